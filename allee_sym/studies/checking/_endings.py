"""Where a simulated run ends up, as far as floating point can tell."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy import optimize

from allee_sym._errors import AlleeError, SimulationError, TimeLimitError
from allee_sym.algebra.expressions import compiled
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.equilibria import jacobian
from allee_sym.model.definition import Confined, Model
from allee_sym.numerics.floats import Floats
from allee_sym.numerics.simulation import Run, simulate

_HORIZONS = (60, 500, 4000, 30_000)  # in units of the model's time scale
_OUTPUTS, _MOST_TURNS_BY_SCIPY = 600, 20
_FAR, _RARE, _CLOSE, _NEUTRAL = 1e9, 1e-6, 1e-7, 1e-9
_SECONDS_FOR_A_RUN = 0.5


class Fate(Enum):
    REST, CYCLE, ESCAPE, UNSETTLED = auto(), auto(), auto(), auto()


@dataclass(frozen=True)
class Ending:
    """`limit` holds the point of rest, or points round the cycle.

    A run may linger for any length of time near a saddle, or on a slow spiral. So an ending counts against a theorem
    only if it `is_firm`: the point or the cycle attracts at a rate that is clear of rounding, or the escape keeps pace.
    """

    fate: Fate
    path: Floats
    limit: Floats
    is_firm: bool = False


class Flow:
    """A model at given parameter values. `scale` is a typical size for each state."""

    def __init__(self, model: Model, parameters: Floats, scale: Floats) -> None:
        self.model, self.parameters, self.scale = model, parameters, scale
        self.written = model._original if isinstance(model, Confined) else model
        given = dict(zip(model.parameters, parameters, strict=True))
        self._values = {p: given.get(p, 1.0) for p in self.written.parameters}
        laws = model._laws if isinstance(model, Confined) else ()
        weights = tuple(law.diff(x) for law, _ in laws for x in model.states)
        self._weights = self.evaluate(weights, scale).reshape(len(laws), len(scale))
        self._totals = self.evaluate(tuple(total for _, total in laws), scale)
        self.dimension = len(scale) - len(laws)
        self._far = _FAR * 10 ** np.ceil(np.log10(max(1, *(abs(float(v)) for v in _references(model))) / 1e3).clip(0))
        speeds = abs(np.linalg.eigvals(np.nan_to_num(self._jacobian(scale), posinf=0, neginf=0)))
        self._time = 1 / (np.median(speeds) or speeds.max() or 1)
        self._is_too_stiff = False
        self._run(scale, np.array([0, 1e-9 * self._time]), seconds=None)  # compiling must not count as a slow run

    def evaluate(self, expressions: tuple[sp.Basic, ...], point: Floats) -> Floats:
        function = compiled((*self.model.parameters, *self.model.states), expressions, "numpy")
        values = np.array(function(*self.parameters, *point), dtype=complex)
        return np.where(values.imag == 0, values.real, np.nan)

    def on_level_set(self, point: Floats) -> Floats | None:
        """Stretch a point onto the level set, so that its zeros and signs stay. Return None if that fails."""
        if not len(self._totals):
            return point

        def moved(powers: Floats) -> Floats:
            return point * np.exp(powers @ self._weights / abs(self._weights).max())

        def excess(powers: Floats) -> Floats:
            gains, losses = ((sign * self._weights).clip(0) @ moved(powers) for sign in (1, -1))
            return np.log((gains + (-self._totals).clip(0)) / (losses + self._totals.clip(0)))

        powers = optimize.root(excess, np.zeros(len(self._totals)), tol=1e-14).x
        return moved(powers) if (abs(excess(powers)) < 1e-13).all() else None

    def ending(self, start: Floats) -> Ending:
        path = start[None]
        for horizon in self._time * np.array(_HORIZONS):
            # Each run begins afresh, since a rare species may have been rounded to zero in the last one's output.
            if (run := self._run(start, horizon * np.linspace(0, 1, _OUTPUTS) ** 2)) is None:
                break
            path = run.values
            if run.stopped or run.t[-1] < 0.999 * horizon:
                if self._escapes(path):
                    return Ending(Fate.ESCAPE, path, path[:0], is_firm=True)
                break
            turns = np.count_nonzero(np.diff(path > path[_OUTPUTS // 2 :].mean(axis=0), axis=0), axis=0).max() / 2
            if found := self._rest(path) or (self._cycle(path, horizon) if turns > 2 else None):
                return found
            if turns > _MOST_TURNS_BY_SCIPY and not run.method.startswith("compiled"):
                break
        return Ending(Fate.UNSETTLED, path, path[:0])

    def _run(self, start: Floats, times: Floats, seconds: float | None = _SECONDS_FOR_A_RUN) -> Run | None:
        """One run that takes too long ends the trials at these values, so that the others get their turn."""
        checkpoint()
        if self._is_too_stiff:
            return None
        initial, stop = dict(zip(self.model.states, start, strict=True)), sp.Add(*self.model.states) > self._far
        try:
            with time_limit(seconds, "A run"):
                return simulate(
                    self.written.without_events(), initial, times, parameters=self._values, stop=stop, rtol=1e-10
                )
        except SimulationError as error:
            return error.run if len(error.run.t) else None
        except AlleeError as error:
            checkpoint()
            self._is_too_stiff = isinstance(error, TimeLimitError)
            return None

    def _jacobian(self, point: Floats) -> Floats:
        return self.evaluate(_slopes(self.model), point).reshape(len(point), -1)

    def _rest(self, path: Floats) -> Ending | None:
        """Put the rarest states to zero, and see whether Newton's method would leave the others where they are."""
        shares = path[-1] / np.maximum(path.max(axis=0), 1e-300)
        for level in sorted({0.0, *shares[shares < _RARE]}, reverse=True):
            point, present = np.where(shares > level, path[-1], 0), shares > level
            rates, matrix = self.evaluate(self.model.rhs, point), self._jacobian(point)
            if not np.isfinite([*rates, *matrix.flat]).all() or rates[~present].any():
                continue
            relative = matrix[np.ix_(present, present)] * point[present] / point[present, None]
            growth, norm = rates[present] / point[present], abs(np.linalg.eigvals(matrix)).max()
            step = np.linalg.lstsq(relative, growth, rcond=1e-13)[0] if present.any() else growth
            if (abs(step) < _CLOSE).all() and (abs(relative @ step - growth) <= 1e-12 * norm).all():
                leading = np.linalg.eigvals(matrix).real.max()
                if leading <= _NEUTRAL * norm:
                    return Ending(Fate.REST, path, point[None], is_firm=bool(leading < -_NEUTRAL * norm))
        return None

    def _escapes(self, path: Floats) -> bool:
        """A large excursion is no escape: the total's relative growth must not slacken, nor end much further out."""

        def growth(point: Floats) -> float:
            return float(self.evaluate(self.written.rhs, point).sum() / point.sum())

        last, earlier = path[-1], path[path.sum(axis=1) < 1e-3 * self._far]
        if last.sum() < 0.5 * self._far or not len(earlier):
            return False
        beyond = np.where(last > _RARE * last.max(), 1e30 * last, last)
        return min(growth(last), growth(beyond)) >= (1 - _NEUTRAL) * growth(earlier[-1]) > 0

    def _cycle(self, path: Floats, horizon: float) -> Ending | None:
        """Follow the last point until it comes back, and measure the multipliers if it does so exactly."""
        start = path[-1]
        if not (start > 1e-200).all() or (loop := self._loop(start, horizon)) is None:
            return None
        period, points = loop
        gap, size = abs(np.log(points[-1] / start)).max(), np.ptp(np.log(points), axis=0).max()
        if not (size > 1e-3 and gap < _CLOSE * size):
            return None
        # Among neutral orbits the differences are ill-conditioned, so two sizes of push must agree.
        return Ending(Fate.CYCLE, path, points, all(self._attracts(start, period, push) for push in (1e-5, -2e-6)))

    def _attracts(self, start: Floats, period: float, push: float) -> bool:
        """One multiplier along the cycle is 1, as is one for each conserved total. The others must be well below."""
        shifts = np.vstack([np.zeros(len(start)), push * np.eye(len(start))])
        runs = [self._run(start * np.exp(each), np.array([0, period])) for each in shifts]
        ends = np.log([each.values[-1] for each in runs if each is not None])
        if len(ends) < len(runs) or not np.isfinite(ends).all():
            return False
        multipliers = np.sort(abs(np.linalg.eigvals((ends[1:] - ends[0]) / push)))
        across, along = np.split(multipliers, [self.dimension - 1])
        return bool((across < 0.95).all() and (abs(along - 1) < 0.01).all())

    def _loop(self, start: Floats, longest: float) -> tuple[float, Floats] | None:
        """Return the time and the way to the next crossing of the plane through `start` that is normal to the flow."""
        normal = self.evaluate(self.written.rhs, start) / start
        for span in longest / 4.0 ** np.arange(6, -1, -1):
            if (run := self._run(start, np.linspace(0, span, _OUTPUTS))) is None:
                return None
            offsets = np.log(run.values / start)
            heights, distances = offsets @ normal, abs(offsets).max(axis=1)
            is_near = np.minimum(distances[1:-1], distances[2:]) < 0.3 * np.maximum.accumulate(distances)[1:-1]
            if len(crossings := 1 + np.flatnonzero((heights[1:-1] < 0) & (heights[2:] >= 0) & is_near)):
                index = crossings[0]
                fine = self._run(run.values[index], np.linspace(0, run.t[1], _OUTPUTS))
                if fine is None:
                    return None
                heights = np.log(fine.values / start) @ normal
                after = max(int(np.argmax(heights >= 0)), 1)
                share = heights[after - 1] / (heights[after - 1] - heights[after])
                last = fine.values[after - 1] + share * (fine.values[after] - fine.values[after - 1])
                return run.t[index] + (after - 1 + share) * fine.t[1], np.vstack([run.values[: index + 1], last])
        return None


@lru_cache(maxsize=8)
def _slopes(model: Model) -> tuple[sp.Expr, ...]:
    return tuple(jacobian(model))


def _references(model: Model) -> list[sp.Expr]:
    """The numbers that a model holds, which tell the size of its units."""
    given = (each for each in (model.values | model.initial).values() if each.is_number)
    return [sp.S.One, *given, *(1 / n if 0 < abs(n) < 1 else n for n in sp.Tuple(*model.rhs).atoms(sp.Rational))]
