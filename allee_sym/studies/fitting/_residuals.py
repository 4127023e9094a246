"""What a fit minimises: the misfit of a trajectory, or of the rates to the slopes of splines through the data.

The unknowns are the free parameters and starts. Those that must be positive are handled as logarithms.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from scipy.interpolate import CubicSpline

from allee_sym._caching import cached_property
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import Floats, branch_slopes, has_switches, numeric
from allee_sym.studies.data import Observations
from allee_sym.studies.fitting._paths import smooth_path, switching_paths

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
        slopes = branch_slopes(model.rhs, self.symbols)
        arguments = (model.time or sp.Dummy(), *self.symbols)
        self.rates, self.slopes = (numeric(arguments, tuple(each)) for each in (model.rhs, slopes))
        self._has_switches = bool(model.events) or has_switches(model.rhs, arguments[: self.n + 1])
        self._target = self._scaled(data.values[self.seen])

    def _scaled(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 1e-300)) if self.is_log else values

    def unknowns(self, numbers: Floats) -> Floats:
        return np.where(self.logged, np.log(np.maximum(numbers, 1e-300)), np.maximum(numbers, self.least))[self.free]

    def numbers(self, unknowns: Floats) -> Floats:
        found = self._fixed.copy()
        found[self.free] = np.where(self.logged[self.free], np.exp(np.clip(unknowns, -300, 300)), unknowns)
        return found

    def stretch(self, numbers: Floats) -> Floats:
        """Return each number's derivative by its unknown."""
        return np.where(self.logged, numbers, 1)

    def path(self, numbers: Floats, times: Floats, rtol: float = 1e-10) -> Floats:
        """Return the states at sorted times, none before the data's first, or NaN if the run fails."""
        if self._has_switches:
            return switching_paths(self.model, numbers[:, None], np.append(self.data.times[0], times), rtol)[0]
        start, values = numbers[: self.n], numbers[self.n :]
        return self._solved(
            lambda y, t: self.rates(t, *np.maximum(y, self.lowest), *values), start, times, rtol, self._floors(rtol)
        )

    def _floors(self, rtol: float) -> Floats:
        return rtol * self.sizes * (1e-8 if self.is_log else 1e-4)

    def _solved(self, rates: Any, start: Floats, times: Floats, rtol: float, floors: Floats) -> Floats:
        return smooth_path(self.model, rates, start, np.append(self.data.times[0], times), rtol, floors)

    def misfit(self, unknowns: Floats, rows: int, rtol: float) -> Floats:
        """Return the residuals in the data's first rows."""
        seen = self.seen[:rows]
        found = self._scaled(self.path(self.numbers(unknowns), self.data.times[:rows], rtol)[seen])
        return np.clip(np.nan_to_num(found - self._target[: len(found)], nan=FAILED), -FAILED, FAILED)

    def sensitivity(self, unknowns: Floats, rows: int, rtol: float) -> Floats:
        """Return the residuals' derivatives, by integrating the sensitivity equations beside the states."""
        if self._has_switches:
            return self._by_differences(unknowns, rows, rtol)
        numbers, n = self.numbers(unknowns), self.n
        values, directions = numbers[n:], np.diag(self.stretch(numbers))[:, self.free]

        def rates(y: Floats, t: float) -> Floats:
            state = np.maximum(y[:n], self.lowest + 1e-300)
            slopes = np.array(self.slopes(t, *state, *values), dtype=float).reshape(n, -1)
            change = slopes[:, :n] @ y[n:].reshape(n, -1) + slopes[:, n:] @ directions[n:]
            return np.concatenate([self.rates(t, *state, *values), change.ravel()])

        floors = np.concatenate([self._floors(rtol), np.repeat(100 * self._floors(rtol), len(unknowns))])
        path = self._solved(rates, np.append(numbers[:n], directions[:n]), self.data.times[:rows], rtol, floors)
        found = path[:, n:].reshape(rows, n, -1) / (np.maximum(path[:, :n, None], 1e-300) if self.is_log else 1)
        return np.clip(np.nan_to_num(found[self.seen[:rows]]), -FAILED, FAILED)

    def _by_differences(self, unknowns: Floats, rows: int, rtol: float) -> Floats:
        """An unknown may move the time of a jump, which the sensitivity equations do not know."""
        units = np.append(self.sizes, np.full(len(self.symbols) - self.n, 1e-3))[self.free]
        nudges = np.diag(_NUDGE * np.where(self.logged[self.free], 1, np.maximum(abs(unknowns), units)))
        above, below = unknowns + nudges, np.maximum(unknowns - nudges, self.least[self.free])
        numbers = np.transpose([self.numbers(each) for each in (*above, *below)])
        times = np.append(self.data.times[0], self.data.times[:rows])
        paths = self._scaled(switching_paths(self.model, numbers, times, max(1e-4 * rtol, 1e-12))[:, self.seen[:rows]])
        found = (paths[: len(unknowns)] - paths[len(unknowns) :]).T / (above - below).diagonal()
        return np.clip(np.nan_to_num(found), -FAILED, FAILED)


class Gradients:
    """Gradient matching. On the log scale it matches per-capita rates. It leaves the starts alone."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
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
        return np.array(np.broadcast_arrays(*found, self.times)[:-1], dtype=float), numbers

    def misfit(self, unknowns: Floats) -> Floats:
        found = self._evaluate(self._problem.rates, unknowns)[0] / self._divisor - self._slopes
        return np.clip(np.nan_to_num(found.ravel(), nan=FAILED), -FAILED, FAILED)

    def sensitivity(self, unknowns: Floats) -> Floats:
        problem = self._problem
        slopes, numbers = self._evaluate(problem.slopes, unknowns)
        found = (
            slopes.reshape(problem.n, len(numbers), -1).transpose(0, 2, 1)
            * problem.stretch(numbers)
            / self._divisor[..., None]
        )
        return np.clip(np.nan_to_num(found.reshape(-1, len(numbers))[:, problem.free][:, self.moving]), -FAILED, FAILED)
