"""The result of one simulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._extras import optional
from allee_sym._files import csv_text
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Name, SymbolMap, Typeset, joined, name_of
from allee_sym.numerics.floats import Floats, auxiliary_values


@dataclass(frozen=True, repr=False, eq=False)
class Run(Typeset):
    """One trajectory, as `simulate` returns it. `run["X"]` is a state, or an auxiliary quantity, at the times `t`.

    Attributes
    ----------
    model : Model
        The model that was simulated.
    t : numpy.ndarray
        The times.
    values : numpy.ndarray
        Every state at every time, with shape (times, states).
    method : str
        The integrator that ran.
    stopped : bool
        Whether the `stop` condition ended the run. The last time is then the moment at which it did.

    Examples
    --------
    >>> import allee_sym as al
    >>> model = al.Model.parse("N' = N*(1 - N/100)")
    >>> run = al.simulate(model, {"N": 10}, [0, 2, 4, 20])
    >>> run["N"].round(1).tolist()
    [10.0, 45.1, 85.8, 100.0]
    """

    model: Model
    t: Floats
    values: Floats
    method: str
    stopped: bool
    _parameters: Floats
    _variables: Floats  # logarithms, for the states in `_logarithmic`
    _logarithmic: Any

    def __getitem__(self, state: Name) -> Floats:
        if name_of(state) in self.model.auxiliary:
            return auxiliary_values(self.model, state, self.t, self.values, self._parameters)
        return self.values[:, self.model.states.index(self.model._state(state))]

    __iter__ = None

    def log(self, state: Name) -> Floats:
        """Return a state's natural logarithm, which is right even where its density is too small for a float.

        Parameters
        ----------
        state : str or sympy.Symbol
            The state.

        Returns
        -------
        numpy.ndarray
            The logarithm at each time in `t`.

        Examples
        --------
        >>> import allee_sym as al
        >>> run = al.simulate(al.Model.parse("N' = -N"), {"N": 1}, 1000)
        >>> print(run.final["N"], round(run.log("N")[-1]))
        0.0 -1000
        """
        index = self.model.states.index(self.model._state(state))
        if self._logarithmic is not None and self._logarithmic[index]:
            return self._variables[:, index].copy()
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.values[:, index])

    @property
    def final(self) -> SymbolMap[float]:
        """Each state at the last time."""
        return SymbolMap(zip(self.model.states, self.values[-1].tolist(), strict=True))

    @cached_property
    def parameters(self) -> SymbolMap[float]:
        """The parameter values that were used."""
        return SymbolMap(zip(self.model.parameters, self._parameters.tolist(), strict=True))

    def _rescaled(self, model: Model, sizes: list[float]) -> "Run":
        """Return the run as one of a model at its reference values, given the unit of each state and then of time."""
        logarithms = np.column_stack([self.log(state) for state in self.model.states]) + np.log(sizes[:-1])
        values = np.array([float(model.values.get(each, np.nan)) for each in model.parameters])
        times, states = self.t * sizes[-1], self.values * sizes[:-1]
        return Run(model, times, states, self.method, self.stopped, values, logarithms, [True] * len(model.states))

    def to_csv(self) -> str:
        """Write the run as CSV text.

        Returns
        -------
        str
            A header and then a row for each time, with a column for time and one for each state and auxiliary quantity.

        Examples
        --------
        >>> import allee_sym as al
        >>> run = al.simulate(al.Model.parse("N' = N"), {"N": 10}, 2, method="euler", steps=2)
        >>> print(run.to_csv(), end="")
        t,N
        0,10
        1,20
        2,40
        """
        names = [each.name for each in (*self.model.states, *self.model.auxiliary)]
        further = (self[name] for name in self.model.auxiliary)
        return csv_text([["t", *names], *np.column_stack([self.t, self.values, *further])])

    def to_pandas(self) -> Any:
        """Convert the run to a table. This needs the `tables` extra.

        Returns
        -------
        pandas.DataFrame
            A column for each state, indexed by time.

        Examples
        --------
        >>> import allee_sym as al
        >>> table = al.simulate(al.models.lotka_volterra, t=[0, 1, 2]).to_pandas()
        >>> table.columns.tolist(), table.index.tolist()
        (['x', 'y'], [0.0, 1.0, 2.0])
        """
        pandas = optional("pandas", "tables")
        return pandas.DataFrame(
            self.values, pandas.Index(self.t, name="t"), [s.name for s in self.model.states], copy=True
        )

    def to_xarray(self) -> Any:
        """Convert the run to labelled arrays. This needs the `tables` extra.

        Returns
        -------
        xarray.Dataset
            A variable for each state, over the coordinate `t`, with the parameters as attributes.

        Examples
        --------
        >>> import allee_sym as al
        >>> data = al.simulate(al.models.strong_allee).to_xarray()
        >>> data["X"].dims, data.attrs["K"]
        (('t',), 4.0)
        """
        variables = {state.name: ("t", self[state].copy()) for state in self.model.states}
        attributes = {parameter.name: value for parameter, value in self.parameters.items()}
        return optional("xarray", "tables").Dataset(variables, coords={"t": self.t}, attrs=attributes)

    def _rows(self) -> list[list[Cell]]:
        ends = [Formula.equation(state, sp.Float(value, 8)) for state, value in self.final.items()]
        ending = f"{'stopped' if self.stopped else 'ending'} at t = {self.t[-1]:g}"
        return [[(f"A run of {len(self.t)} times by {self.method}, {ending} with ", *joined(ends, ", "))]]
