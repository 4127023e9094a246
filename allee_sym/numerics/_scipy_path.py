"""Integrate with scipy and the analytic Jacobian: the reference, and the path for stiff runs."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import integrate, optimize

from allee_sym.algebra._codegen import compiled
from allee_sym.numerics._coordinates import Coordinates
from allee_sym.numerics._inputs import Floats

METHODS = ("LSODA", "Radau", "BDF", "DOP853", "RK45", "RK23")
_IMPLICIT = ("LSODA", "Radau", "BDF")
_FINEST_RTOL = 3e-14  # scipy's own floor
_LARGEST_LOG = 690.0
_LARGE = 1e8  # times the start: a stalled run this big has blown up
_MOST_STEPS = 1_000_000


class RunFailure(Exception):
    """A run stopped at `time`. `state` is the index of the state to blame, where there is one."""

    def __init__(self, cause: str, time: float, state: int | None = None) -> None:
        self.cause, self.time, self.state = cause, time, state


class _Field:
    """The rates as scipy calls them. An undefined value is NaN, which makes the solver try a shorter step."""

    def __init__(self, coordinates: Coordinates, parameters: Sequence[float]) -> None:
        self._coordinates, self._parameters = coordinates, parameters
        self._rates = compiled(coordinates.arguments, coordinates.rates, "math")
        # A trial step may dip below zero, where sqrt(x) and the like are not real.
        self._floor = np.where(coordinates.logarithmic, -np.inf, 0.0)

    def rates(self, t: float, y: Floats) -> Floats:
        try:
            return np.array(self._rates(float(t), *np.maximum(y, self._floor).tolist(), *self._parameters), dtype=float)
        except (ArithmeticError, ValueError, TypeError):
            return np.full(len(y), np.nan)

    def jacobian(self, t: float, y: Floats) -> Floats:
        values = np.array(self._slopes(*np.array([t, *np.maximum(y, self._floor), *self._parameters])), dtype=float)
        # The Jacobian only steers Newton's iteration, so an infinite slope can be left out.
        return np.nan_to_num(values, posinf=0, neginf=0).reshape(len(y), len(y))

    @cached_property
    def _slopes(self) -> Callable[..., list[Any]]:
        return compiled(self._coordinates.arguments, self._coordinates.jacobian, "numpy")


def integrate_with_scipy(
    coordinates: Coordinates,
    start: Floats,
    parameters: Sequence[float],
    times: Floats,
    method: str,
    rtol: float,
    atol: float,
) -> Floats:
    """Return the densities at `times`, or raise RunFailure."""
    field = _Field(coordinates, parameters)
    logs = np.array(coordinates.logarithmic)
    outputs = np.tile(start, (len(times), 1))
    done = int(np.searchsorted(times, 0, side="right"))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # LSODA warns before it fails, and the failure is reported
        first = np.where(logs, np.log(start), start)
        if not np.isfinite(field.rates(0, first)).all():
            raise RunFailure("undefined", 0)
        if done == len(times):
            return outputs
        # An absolute error in a logarithm is a relative error in the density.
        tolerances: dict[str, Any] = {"rtol": np.where(logs, _FINEST_RTOL, rtol), "atol": np.where(logs, rtol, atol)}
        if method in ("Radau", "BDF"):  # these take one rtol only
            tolerances["rtol"] = rtol
        options = {"jac": field.jacobian} if method in _IMPLICIT else {}
        solver = getattr(integrate, method)(field.rates, 0.0, first, times[-1], **tolerances, **options)
        for _ in range(_MOST_STEPS):
            before, previous = solver.t, solver.y.copy()
            solver.step()
            if solver.status == "failed" or solver.t <= before or not np.isfinite(solver.y).all():
                raise _diagnosis(before, np.where(logs, np.exp(previous), previous), start)
            if (np.where(logs, solver.y, np.log(solver.y)) > _LARGEST_LOG).any():
                raise RunFailure("unbounded", solver.t, int(np.argmax(np.where(logs, np.exp(solver.y), solver.y))))
            _check_orthant(solver, field, ~logs & (solver.y < -10 * atol), before)
            reached = int(np.searchsorted(times, solver.t, side="right"))
            if reached > done:
                values = solver.dense_output()(times[done:reached]).T
                outputs[done:reached] = np.where(logs, np.exp(values), np.maximum(values, 0))
                done = reached
            if solver.status == "finished":
                return outputs
    raise RunFailure("too many steps", solver.t)


def _check_orthant(solver: Any, field: _Field, negative: Any, before: float) -> None:
    """A state below zero has really left if its rate at zero is negative; otherwise it is rounding."""
    if negative.any() and (leaving := np.flatnonzero(negative & (field.rates(solver.t, solver.y) < 0))).size:
        path = solver.dense_output()

        def crossing(state: int) -> float:
            return optimize.brentq(lambda t: path(t)[state], before, solver.t) if path(before)[state] > 0 else before

        time, state = min((crossing(state), state) for state in leaving.tolist())
        raise RunFailure("negative", time, state)


def _diagnosis(time: float, densities: Floats, start: Floats) -> RunFailure:
    if densities.max() > _LARGE * start.max() > 0:
        return RunFailure("unbounded", time, int(np.argmax(densities)))
    return RunFailure("singular", time)
