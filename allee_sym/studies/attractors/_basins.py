"""The fate of each start on a grid."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from allee_sym._errors import ModelError, TimeLimitError
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, checkpoint, time_limit
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.points import require_autonomous
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Name, SymbolMap, Typeset, rounded
from allee_sym.numerics.continuation import Face, is_invariant
from allee_sym.numerics.floats import Floats, require_room, start_values
from allee_sym.numerics.simulation import ensemble
from allee_sym.studies.attractors._cycles import cycles_in
from allee_sym.studies.attractors._landscape import Landscape, with_values
from allee_sym.studies.attractors._shooting import Cycle
from allee_sym.studies.attractors._traps import Trap, cycle_trap, equilibrium_trap

UNRESOLVED = -1
_FIRST_STAGE, _GROWTH, _HORIZON = 4, 1.4, 20_000  # times are in units of the model's time scale
_TESTED_AT_ONCE = 50_000
_MOST_WORK = 3e7  # runs times time, after which the default horizon is cut short


@dataclass(frozen=True, repr=False, eq=False)
class Basins(Typeset):
    """Where each start on a grid goes, as `basins` returns it. It prints each attractor's share.

    Attributes
    ----------
    model : Model
        The model, with its values put in.
    grid : mapping
        The values of each state that was given a list of them.
    labels : numpy.ndarray of int
        An index into `attractors`, or -1 for unresolved, with an axis for each state in `grid`.
    attractors : tuple of Equilibrium or Cycle
        What the starts go to. For starts that lack a species, it need attract only in that species' absence.
    t : float
        How long the last runs were followed.
    certified : bool
        Always False, since the result is numerical.

    Examples
    --------
    >>> import allee_sym as al
    >>> result = al.basins(al.models.strong_allee, {"X": [0.5, 1.5, 2.5, 3.5]})
    >>> [each.approx()["X"] for each in result.attractors], result.fractions
    ([0.0, 4.0], (0.25, 0.75))
    """

    model: Model
    grid: SymbolMap[Floats]
    labels: NDArray[np.int_]
    attractors: tuple[Equilibrium | Cycle, ...]
    t: float
    certified = False

    @property
    def unresolved(self) -> NDArray[np.bool_]:
        """Which starts reached no known attractor, in the shape of `labels`."""
        return self.labels == UNRESOLVED

    @property
    def fractions(self) -> tuple[float, ...]:
        """The share of the starts that goes to each attractor."""
        return tuple(float(np.mean(self.labels == index)) for index in range(len(self.attractors)))

    def _name(self, index: int) -> Cell:
        each = self.attractors[index]
        if isinstance(each, Cycle):
            return (f"cycle of period {each.period:.4g}",)
        return (Formula.point([rounded(value, 4) for value in each.approx().values()]),)

    def _rows(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = [
            [(f"[{i}] ", *self._name(i)), (f"{share:.2%}",)] for i, share in enumerate(self.fractions)
        ]
        return [*rows, [("unresolved",), (f"{self.unresolved.mean():.2%}",)]]


def basins(
    model: Model,
    grid: Mapping[Name, Any],
    *,
    parameters: Mapping[Name, Any] | None = None,
    t: float | None = None,
    rtol: float = 1e-5,
    threads: int | None = None,
    timeout: float | None = 2 * DEFAULT_TIMEOUT,
) -> Basins:
    """Find which attractor each start on a grid goes to.

    An attractor is a stable equilibrium or a stable cycle. Its basin is the set of starts that tend to it.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    grid : mapping
        A flat list of values, or one value, for each state. Every combination is a start. A state that is left out has
        its reference start.
    parameters : mapping, optional
        Values in place of the reference values.
    t : float, optional
        When to give up and call a start unresolved. If it is left out, it follows from the eigenvalues.
    rtol : float, optional
        The relative error allowed in each step.
    threads : int, optional
        How many threads to use. If it is left out, one for each core.
    timeout : float or None, optional
        Seconds after which the runs that are left are called unresolved, or None for no limit.

    Returns
    -------
    Basins
        The attractors, and a label for each start. `plot.basins` draws a grid of two states.

    See Also
    --------
    fates : The fate of one start over a grid of parameter values.

    Notes
    -----
    A run is labelled only once it enters a small region that traps it round a known attractor, so a slow passage by a
    saddle is not taken for the end. It is unresolved if it blows up, or goes to a continuum of equilibria or a chaotic
    attractor.

    Examples
    --------
    Of two strong competitors, the one that starts ahead excludes the other.

    >>> import allee_sym as al
    >>> rivals = al.Model.parse("x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x)")
    >>> result = al.basins(rivals, {"x": [0.2, 0.4, 0.6, 0.8], "y": 0.5})
    >>> [result.attractors[label].approx()["x"] for label in result.labels]
    [0.0, 0.0, 1.0, 1.0]
    """
    require_autonomous(model, "basins")
    valued = with_values(model, parameters, "basins")
    if not isinstance(grid, Mapping) or not (t is None or (isinstance(t, int | float) and 0 < t < np.inf)):
        raise ModelError('basins takes the values of each state, as in {"X": xs, "Y": ys}, and a positive t.')
    given = dict(zip(model.states, map(np.asarray, start_values(valued, grid, ())), strict=True))
    for state, values in given.items():
        if (
            values.ndim > 1
            or not values.size
            or not (np.isfinite(values) & ((values >= 0) | (state in model.real_states))).all()
        ):
            raise ModelError(f"The starts of {state} must be one number or a flat list of them, none negative.")
    axes = {state: given[state] for state in map(model._state, grid) if given[state].ndim}
    size = math.prod(map(len, axes.values()))
    require_room(size * (8 + 10 * len(given)), f"A grid of {size:,} starts", "Use a coarser one.")
    given |= dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    starts = np.stack(np.broadcast_arrays(*given.values()), axis=-1).astype(float)
    with time_limit(timeout, "The basins"):
        try:
            search = _Search(Landscape(model, parameters, "basins"), starts.reshape(-1, len(given)), t, rtol, threads)
        except TimeLimitError:  # before any run was made
            return Basins(valued, SymbolMap(axes), np.full(starts.shape[:-1], UNRESOLVED), (), 0.0)
    used = np.unique(search.labels[search.labels != UNRESOLVED])
    labels = np.where(search.labels == UNRESOLVED, UNRESOLVED, np.searchsorted(used, search.labels))
    attractors = tuple(search.candidates[index] for index in used)
    return Basins(valued, SymbolMap(axes), labels.reshape(starts.shape[:-1]), attractors, search.time)


class _Search:
    def __init__(self, landscape: Landscape, starts: Floats, t: float | None, rtol: float, threads: int | None) -> None:
        self._landscape, self._starts, self._places = landscape, starts, starts.copy()
        self._has_underflowed = np.zeros(len(starts), dtype=bool)
        self.candidates: list[Equilibrium | Cycle] = [each.equilibrium for each in landscape.points]
        self.labels, self.time = np.full(len(starts), UNRESOLVED), 0.0
        self._active = np.arange(len(starts))
        self._faces: list[Face] = []
        self._face_of = np.zeros(len(starts), dtype=int)
        self._sort_by_face(starts)
        self._traps: list[tuple[int, int, Trap | None]] = [
            (index, place, equilibrium_trap(landscape, rest, face))
            for place, face in enumerate(self._faces)
            for index, rest in enumerate(landscape.points)
        ]
        with suppress(TimeLimitError):  # what is left stays unresolved
            self._follow(t, rtol, threads)

    def _follow(self, t: float | None, rtol: float, threads: int | None) -> None:
        scale = self._landscape.time_scale
        horizon, stage, work, knows_cycles = t or _HORIZON * scale, _FIRST_STAGE * scale, 0.0, False
        while self._catch() and self.time < horizon and (t is not None or work < _MOST_WORK):
            self._advance(min(stage, horizon - self.time), rtol, threads)
            work, stage = work + len(self._active) * stage / scale, stage * _GROWTH
            if not knows_cycles and (self.time > 3 * _FIRST_STAGE * scale or self.time >= horizon) and self._catch():
                knows_cycles = True
                self._add_cycles()

    def _sort_by_face(self, starts: Floats) -> None:
        """A start that lacks some species lies in the least invariant face that holds it."""
        model, lacking = self._landscape.model, np.unique(np.flatnonzero(starts == 0) // starts.shape[1])
        present = (starts[lacking] > 0) | model._is_real
        self._faces.append((True,) * starts.shape[1])
        for pattern in np.unique(present, axis=0):
            checkpoint()
            face = tuple(map(bool, pattern))
            while not all(face) and not is_invariant(model, face):
                absent = {state: sp.S.Zero for state, here in zip(model.states, face, strict=True) if not here}
                wider = tuple(here or rate.xreplace(absent) != 0 for here, rate in zip(face, model.rhs, strict=True))
                face = wider if wider != face else self._faces[0]
            self._faces += [face] * (face not in self._faces)
            self._face_of[lacking[(present == pattern).all(axis=1)]] = self._faces.index(face)

    def _add_cycles(self) -> None:
        for cycle in cycles_in(self._landscape):
            self.candidates.append(cycle)
            for place, face in enumerate(self._faces):
                if cycle.stable or not all(face):
                    self._traps.append((len(self.candidates) - 1, place, cycle_trap(self._landscape, cycle, face)))

    def _catch(self) -> bool:
        """Label the runs that are in a trap, and tell whether any are left."""
        for index, face, trap in self._traps:
            if trap is not None:
                runs = self._active[self._face_of[self._active] == face]
                for first in range(0, len(runs), _TESTED_AT_ONCE):
                    checkpoint()
                    some = runs[first : first + _TESTED_AT_ONCE]
                    self.labels[some[trap(self._places[some])]] = index
                self._active = self._active[self.labels[self._active] == UNRESOLVED]
        return bool(self._active.size)

    def _advance(self, duration: float, rtol: float, threads: int | None) -> None:
        """A density that underflows has lost its value, so such a run is made afresh each time, in one piece."""
        model, self.time = self._landscape.model, self.time + duration
        shallow, deep = (self._active[self._has_underflowed[self._active] == each] for each in (False, True))
        finished = []
        for which, starts, end in ((shallow, self._places, duration), (deep, self._starts, self.time)):
            checkpoint()
            before = starts[which]
            initial = dict(zip(model.states, before.T, strict=True))
            runs = ensemble(model, initial, [end], rtol=rtol, threads=threads, progress=False)
            self._places[which] = runs.values[:, -1]
            self._has_underflowed[which] |= ((abs(runs.values[:, -1]) < 1e-290) & (before > 0)).any(axis=1)
            finished.append(which[runs.ok])
        self._active = np.concatenate(finished)
