"""The result of many simulations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee_sym._caching import cached_property
from allee_sym._extras import optional
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Name, SymbolMap, Typeset, name_of
from allee_sym.numerics.floats import Floats, auxiliary_values
from allee_sym.numerics.integrators import failure_message
from allee_sym.numerics.systems import Status


@dataclass(frozen=True, repr=False, eq=False)
class Runs(Typeset):
    """Many trajectories, as `ensemble` returns them.

    The batch is the shape to which the starts and parameters broadcast. `runs["X"]` has shape `(*batch, times)`, with
    NaN after a run has stopped or failed.

    Attributes
    ----------
    model : Model
        The model that was simulated.
    t : numpy.ndarray
        The times, which all runs share.
    values : numpy.ndarray
        Every state, with shape `(*batch, times, states)`.
    end_time : numpy.ndarray
        When each run ended.
    initial : mapping
        For each state, its start in each run.
    parameters : mapping
        For each parameter, its value in each run.
    method : str
        The integrators that ran.
    by_scipy : numpy.ndarray of bool
        Which runs scipy took over.

    Examples
    --------
    A fixed quota above the greatest growth, which is 25 here, empties the stock. That run fails.

    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = N*(1 - N/100) - quota")
    >>> runs = al.ensemble(fishery, {"N": 100}, [50], parameters={"quota": [16, 24, 30]})
    >>> runs.ok.tolist()
    [True, True, False]
    >>> runs.final["N"].round(1).tolist()
    [80.0, 60.0, nan]
    """

    model: Model
    t: Floats
    values: Floats
    end_time: Floats
    initial: SymbolMap[Floats]
    parameters: SymbolMap[Floats]
    method: str
    by_scipy: NDArray[np.bool_]
    _last: Floats
    _status: NDArray[np.int8]
    _culprit: NDArray[np.int32]

    def __getitem__(self, state: Name) -> Floats:
        if name_of(state) in self.model.auxiliary:
            parameters = [each[..., None] for each in self.parameters.values()]
            return auxiliary_values(self.model, state, self.t, self.values, parameters)
        return self.values[..., self.model.states.index(self.model._state(state))]

    __iter__ = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch's shape."""
        return self._status.shape

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Which runs reached the last time, or their `stop` condition."""
        return self._status <= Status.STOPPED

    @property
    def stopped(self) -> NDArray[np.bool_]:
        """Which runs their `stop` condition ended."""
        return self._status == Status.STOPPED

    @property
    def final(self) -> SymbolMap[Floats]:
        """Each state where its run ended, or NaN if it failed."""
        return SymbolMap((state, self._last[..., index]) for index, state in enumerate(self.model.states))

    @cached_property
    def reason(self) -> NDArray[np.object_]:
        """Why each run failed, or "" if it did not."""
        reasons = np.full(self.shape, "", dtype=object)
        for index in np.flatnonzero(~self.ok):
            reasons.flat[index] = self._reason(index)
        return reasons

    def _reason(self, index: Any) -> str:
        return failure_message(
            self.model, self._status.flat[index], self.end_time.flat[index], self._culprit.flat[index]
        )

    def _varying(self) -> dict[str, Floats]:
        """Return the inputs that are not the same in every run."""
        inputs = {f"{state}(0)": array for state, array in self.initial.items()} | {
            p.name: a for p, a in self.parameters.items()
        }
        return {name: array for name, array in inputs.items() if any(array.strides)}

    def to_pandas(self) -> Any:
        """Convert the runs to one long table. This needs the `tables` extra.

        Returns
        -------
        pandas.DataFrame
            A row for each run and time. The columns are the states, the inputs that vary, and whether the run is `ok`.

        Examples
        --------
        >>> import allee_sym as al
        >>> runs = al.ensemble(al.models.strong_allee, {"X": [0.5, 1.5]}, [1, 2, 3])
        >>> table = runs.to_pandas()
        >>> len(table), table.columns.tolist()
        (6, ['X', 'X(0)', 'ok'])
        """
        pandas = optional("pandas", "tables")
        columns = {state.name: self[state].ravel() for state in self.model.states}
        columns |= {name: np.repeat(each, len(self.t)) for name, each in (self._varying() | {"ok?": self.ok}).items()}
        index = pandas.MultiIndex.from_product([range(self._status.size), self.t], names=["run", "t"])
        return pandas.DataFrame(columns, index).rename(columns={} if "ok" in columns else {"ok?": "ok"})

    def to_xarray(self) -> Any:
        """Convert the runs to labelled arrays. This needs the `tables` extra.

        Returns
        -------
        xarray.Dataset
            A variable for each state, over `batch_0`, `batch_1` and so on, and `t`. The inputs that vary, and `ok`, are
            coordinates.

        Examples
        --------
        >>> import allee_sym as al
        >>> data = al.ensemble(al.models.strong_allee, parameters={"K": [3, 4, 5]}).to_xarray()
        >>> data["X"].dims, data["K"].values.tolist()
        (('batch_0', 't'), [3.0, 4.0, 5.0])
        """
        axes = [f"batch_{axis}" for axis in range(len(self.shape))]
        variables = {state.name: ([*axes, "t"], self[state]) for state in self.model.states}
        inputs = self._varying() | {"ok?" if "ok" in self.model else "ok": self.ok}
        return optional("xarray", "tables").Dataset(
            variables, {"t": self.t} | {k: (axes, v) for k, v in inputs.items()}
        )

    def _rows(self) -> list[list[Cell]]:
        failed = np.flatnonzero(~self.ok)
        counts = f"{self._status.size:,} runs of shape {self.shape} by {self.method}, to t = {self.t[-1]:g}"
        stopped = f", {self.stopped.sum():,} stopped" if self.stopped.any() else ""
        rows: list[list[Cell]] = [[(f"{counts}{stopped}, {len(failed):,} failed.",)]]
        return rows + [[(f"The first failure: {self._reason(index)}",)] for index in failed[:1]]
