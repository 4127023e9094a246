"""What a fit minimises: the misfit of a trajectory, or of the rates to the slopes of splines through the data.

The unknowns are the free parameters and starts. Those that must be positive are handled as logarithms.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from scipy.interpolate import CubicSpline

from allee_sym._caching import cached_property
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import Floats, has_switches, numeric, stacked
from allee_sym.studies.data import Observations
from allee_sym.studies.fitting._paths import switching_paths
from allee_sym.studies.fitting._tangents import tangents

_NUDGE = 1e-5
FAILED = 1e30  # each residual of a run that could not be finished


class Problem:
    """A vector of `numbers` holds the starts and then the parameters, fixed ones included."""

    def __init__(self, model: Model, data: Observations, is_log: bool, fixed: Mapping[sp.Symbol, float]) -> None:
        self.model, self.data, self.is_log = model, data, is_log
        self.symbols, self.n = (*model.states, *model.parameters), len(model.states)
        self.free = np.array([each not in fixed for each in self.symbols])
        self._fixed = np.array([fixed.get(each, np.nan) for each in self.symbols])
        self.seen = np.isfinite(data.values)
        self.observed = self.seen.any(axis=0)
        largest = np.where(self.seen, abs(data.values), 0).max(axis=0)
        self.sizes = np.where(largest > 0, largest, largest.max() or 1)
        self.first = np.array(
            [column[ok][0] if ok.any() else np.nan for column, ok in zip(data.values.T, self.seen.T, strict=True)]
        )
        signs = model._signs.stand_ins(model.parameters)
        self.lowest = np.where(model._is_real, -np.inf, 0)
        # A start that was seen at zero must be free to stay there.
        self.logged = np.array(
            [*(~(self.first <= 0) & (self.lowest == 0)), *(bool(signs[p].is_nonnegative) for p in model.parameters)]
        )
        self.least = np.where(self.logged, -np.inf, np.append(self.lowest, np.full(len(model.parameters), -np.inf)))
        self._has_switches = bool(model.events) or has_switches(model.rhs, [model.time or sp.Dummy(), *model.states])
        self._latest: tuple[Any, Floats] = None, np.empty(0)
        self._target = self._scaled(data.values[self.seen])

    def _scaled(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 1e-300)) if self.is_log else values

    def unknowns(self, numbers: Floats) -> Floats:
        return np.where(self.logged, np.log(np.maximum(numbers, 1e-300)), np.maximum(numbers, self.least))[self.free]

    def numbers(self, unknowns: Floats) -> Floats:
        found = self._fixed.copy()
        found[self.free] = np.where(self.logged[self.free], np.exp(_within(unknowns, 300)), unknowns)
        return found

    def stretch(self, numbers: Floats) -> Floats:
        """Return each number's derivative by its unknown."""
        return np.where(self.logged, numbers, 1)

    def path(self, numbers: Floats, times: Floats, rtol: float = 1e-10) -> Floats:
        """Return the states at sorted times, none before the data's first, or NaN if the run fails."""
        return self._paths(numbers[:, None], times, rtol)[0]

    def _paths(self, numbers: Floats, times: Floats, rtol: float) -> Floats:
        if self._has_switches:
            return switching_paths(self.model, numbers, np.append(self.data.times[0], times), rtol)
        return self._with_tangents(numbers, np.zeros(numbers.shape), times, rtol)[..., : self.n]

    def _with_tangents(self, numbers: Floats, directions: Floats, times: Floats, rtol: float) -> Floats:
        floors = rtol * (1e-8 if self.is_log else 1e-4) * self.sizes
        return tangents(self.model)(numbers, directions, np.concatenate((self.data.times[:1], times)), rtol, floors)

    def _residuals(self, path: Floats) -> Floats:
        found = self._scaled(path[self.seen[: len(path)]])
        return _within(found - self._target[: len(found)], FAILED)

    def distances(self, guesses: Sequence[Floats], rtol: float) -> list[float]:
        """Return the size of the residuals for each of many vectors of unknowns."""
        paths = self._paths(np.transpose([self.numbers(each) for each in guesses]), self.data.times, rtol)
        return [float(np.linalg.norm(self._residuals(path))) for path in paths]

    def misfit(self, unknowns: Floats, rows: int, rtol: float) -> Floats:
        """Return the residuals in the data's first rows."""
        if self._has_switches:
            return self._residuals(self.path(self.numbers(unknowns), self.data.times[:rows], rtol))
        return self._residuals(self._linearised(unknowns, rows, rtol)[0, :, : self.n])

    def sensitivity(self, unknowns: Floats, rows: int, rtol: float) -> Floats:
        """Return the residuals' derivatives, by integrating the sensitivity equations beside the states."""
        if self._has_switches:
            return self._by_differences(unknowns, rows, rtol)
        runs, n = self._linearised(unknowns, rows, rtol), self.n
        if np.isnan(runs[1:]).any() and not np.isnan(runs[0]).any():  # as where sqrt(x) takes a state to zero
            return self._by_differences(unknowns, rows, rtol)
        found = runs[1:, :, n:] / np.maximum(runs[0, :, :n], 1e-300) if self.is_log else runs[1:, :, n:]
        return _slopes(found[:, self.seen[:rows]].T)

    def _linearised(self, unknowns: Floats, rows: int, rtol: float) -> Floats:
        """Return a run with no tangent, and then one for each unknown. The optimiser asks for both at each point."""
        key, (latest, runs) = (unknowns.tobytes(), rows, rtol), self._latest
        if key != latest:
            numbers = self.numbers(unknowns)
            directions = self._directions * self.stretch(numbers)[:, None]
            runs = self._with_tangents(numbers[:, None], directions, self.data.times[:rows], rtol)
            self._latest = key, runs
        return runs

    @cached_property
    def _directions(self) -> Floats:
        return np.column_stack([np.zeros(len(self.free)), np.eye(len(self.free))[:, self.free]])

    def _by_differences(self, unknowns: Floats, rows: int, rtol: float) -> Floats:
        """An unknown may move the time of a jump, which the sensitivity equations do not know."""
        units = np.append(self.sizes, np.full(len(self.symbols) - self.n, 1e-3))[self.free]
        nudges = np.diag(_NUDGE * np.where(self.logged[self.free], 1, np.maximum(abs(unknowns), units)))
        above, below = unknowns + nudges, np.maximum(unknowns - nudges, self.least[self.free])
        numbers = np.transpose([self.numbers(each) for each in (*above, *below)])
        times = np.append(self.data.times[0], self.data.times[:rows])
        paths = self._scaled(switching_paths(self.model, numbers, times, max(1e-4 * rtol, 1e-12))[:, self.seen[:rows]])
        found = (paths[: len(unknowns)] - paths[len(unknowns) :]).T / (above - below).diagonal()
        return _slopes(found)


def _within(values: Floats, largest: float) -> Floats:
    """NaN counts as the largest."""
    return np.fmax(np.fmin(values, largest), -largest)


def _slopes(found: Floats) -> Floats:
    return np.where(np.isnan(found), 0, _within(found, FAILED))


class Gradients:
    """Gradient matching. On the log scale it matches per-capita rates. It leaves the starts alone."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        along = tangents(problem.model)
        self._rates, self._derivatives = (numeric(along.arguments, tuple(f)) for f in (problem.model.rhs, along.slopes))
        data, splines = problem.data, []
        for column, seen in zip(data.values.T, problem.seen.T, strict=True):
            times, place = np.unique(data.times[seen], return_inverse=True)
            splines.append(CubicSpline(times, np.bincount(place, problem._scaled(column[seen])) / np.bincount(place)))
        low, high = max(each.x[0] for each in splines), min(each.x[-1] for each in splines)
        self.times = np.unique(data.times[(low <= data.times) & (data.times <= high)])
        curves, self._slopes = (np.array([each(self.times, order) for each in splines]) for order in (0, 1))
        self._states = np.exp(curves) if problem.is_log else np.maximum(curves, problem.lowest[:, None])
        self._divisor = self._states if problem.is_log else np.ones_like(curves)

    @staticmethod
    def are_possible(problem: Problem) -> bool:
        return not problem.model.events and all(len(np.unique(problem.data.times[seen])) > 2 for seen in problem.seen.T)

    @cached_property
    def moving(self) -> Any:
        """Which of the problem's unknowns are parameters."""
        return np.flatnonzero(self._problem.free) >= self._problem.n

    def _evaluate(self, function: Any, unknowns: Floats) -> tuple[Floats, Floats]:
        whole = np.zeros(len(self.moving))
        whole[self.moving] = unknowns
        numbers = self._problem.numbers(whole)
        found = function(self.times, *self._states, *numbers[self._problem.n :])
        return stacked(found, self.times.shape), numbers

    def misfit(self, unknowns: Floats) -> Floats:
        found = self._evaluate(self._rates, unknowns)[0] / self._divisor - self._slopes
        return _within(found.ravel(), FAILED)

    def sensitivity(self, unknowns: Floats) -> Floats:
        problem = self._problem
        slopes, numbers = self._evaluate(self._derivatives, unknowns)
        found = (
            slopes.reshape(problem.n, len(numbers), -1).transpose(0, 2, 1)
            * problem.stretch(numbers)
            / self._divisor[..., None]
        )
        return _slopes(found.reshape(-1, len(numbers))[:, problem.free][:, self.moving])
