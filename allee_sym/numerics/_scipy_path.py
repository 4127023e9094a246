"""Integrate with scipy and the analytic Jacobian: the reference, and the path for stiff runs."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy import integrate

from allee_sym.algebra._codegen import compiled
from allee_sym.numerics._coordinates import Coordinates, Density
from allee_sym.numerics._dop853 import BISECTIONS, PROBES
from allee_sym.numerics._events import Margins
from allee_sym.numerics._inputs import Floats
from allee_sym.numerics._job import SCIPY_METHODS, Job
from allee_sym.numerics._layout import (
    CURSOR,
    END,
    LARGEST_LOG,
    NO_FLOOR,
    OVERFLOWING_LOG,
    STATUS,
    TIME,
    VARIABLES,
    Status,
)

_IMPLICIT = ("LSODA", "Radau", "BDF")
_IN_MATH = (Density, sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.tanh, sp.Abs, sp.Piecewise)
_FINEST_RTOL = 3e-14  # scipy's own floor
_MOST_STEPS, _TRIAL_STEPS = 500_000, 3000
_TOO_SLOW = -1


class ScipyRun:
    """Advances one column of the table to its END, as the compiled path would."""

    def __init__(
        self, job: Job, system: Coordinates, margins: Margins, column: Floats, values: Floats, check: Callable[[], None]
    ) -> None:
        self._job, self._system, self._margins = job, system, margins
        self._column, self._values, self._check = column, values, check
        n, logs = len(system.variables), system.logarithmic
        self._y, self._floor = column[VARIABLES : VARIABLES + n], column[VARIABLES + n : VARIABLES + 2 * n]
        self._parameters = column[VARIABLES + 2 * n :].tolist()
        self._absent = logs & (self._y == -np.inf)  # the solver sees these as constant zeros
        self._lowest = np.where(logs, -np.inf, 0.0)  # a trial step may dip below zero, where sqrt(x) is not real
        self._ceiling = np.where(logs, LARGEST_LOG, np.exp(LARGEST_LOG))
        simple = all(isinstance(call, _IN_MATH) for rate in system.rates for call in rate.atoms(sp.Function))
        self._rates = compiled(system.arguments, system.rates, "math" if simple else "numpy")

    def advance(self, pace: float = 0) -> str:
        """Return the name of the method that ran. LSODA is quick, but gives up where a trial step is undefined."""
        for method in (self._job.method,) if self._job.method in SCIPY_METHODS else ("LSODA", "Radau"):
            self._column[STATUS] = Status.RUNNING
            while self._column[STATUS] == Status.RUNNING:
                if (status := self._integrate(method, pace)) == _TOO_SLOW:
                    return method
                self._column[STATUS] = status
            if self._column[STATUS] != Status.SINGULAR:
                break
        return method

    def _integrate(self, method: str, pace: float) -> int:
        column, times = self._column, self._job.times
        first = np.where(self._absent, 0, self._y)
        if not np.isfinite(self._f(column[TIME], first)).all():
            return Status.UNDEFINED
        solver = getattr(integrate, method)(self._f, column[TIME], first, column[END], **self._options(method))
        began = column[TIME]
        for count in range(_MOST_STEPS):
            self._check()
            if count >= _TRIAL_STEPS and column[TIME] - began < pace * count:
                return _TOO_SLOW
            if not _stepped(solver) or solver.t <= column[TIME] or not np.isfinite(solver.y).all():
                return Status.SINGULAR
            done = int(column[CURSOR])
            path: Any = (
                solver.dense_output()
                if self._margins.parts or (done < len(times) and times[done] <= solver.t)
                else None
            )
            event = self._first_event(path, column[TIME], solver.t) if self._margins.parts else None
            column[TIME], self._y[:] = (
                (solver.t, self._whole(solver.y)) if event is None else (event, self._whole(path(event)))
            )
            column[CURSOR] = reached = max(done, int(np.searchsorted(times, column[TIME], side="right")))
            if reached > done:
                self._values[done:reached] = self._whole(path(times[done:reached]).T)
            if event is not None:
                return Status.STOPPED
            if (self._y > self._ceiling).any():
                return Status.UNBOUNDED
            if solver.status == "finished":
                return Status.ARRIVED
            if (risen := (self._floor < 0) & (self._y > -self._floor)).any():
                self._floor[risen] = NO_FLOOR
                return Status.RUNNING  # a new solver takes the new tolerances
        return Status.TOO_MANY_STEPS

    def _options(self, method: str) -> dict[str, Any]:
        logs, rtol = self._system.logarithmic, self._job.rtol
        return {
            # An absolute error in a logarithm is a relative error in the density. Radau and BDF take one rtol only.
            "rtol": rtol if method in ("Radau", "BDF") else np.where(logs, _FINEST_RTOL, rtol),
            "atol": np.where(logs, rtol, np.maximum(abs(self._floor), 1e-140)),  # scipy squares its reciprocal
            "max_step": self._job.max_step,
        } | ({"jac": self._jacobian} if method in _IMPLICIT else {})

    def _first_event(self, path: Any, start: float, end: float) -> float | None:
        function = compiled(self._system.arguments, self._margins.parts, "numpy")

        def have_happened(times: Floats) -> Any:
            found = function(times, *self._whole(path(times).T).T, *self._parameters)
            return (np.array(np.broadcast_arrays(*found, times)[:-1]) < 0).any(axis=0)

        for attempt in range(BISECTIONS // 3):
            probes = np.linspace(start, end, PROBES + 1)
            happened = np.flatnonzero(have_happened(probes[1:]))
            if not happened.size:
                return end if attempt else None
            start, end = probes[happened[0]], probes[happened[0] + 1]
        return end

    def _whole(self, y: Floats) -> Floats:
        return np.where(self._absent, -np.inf, y)

    def _f(self, t: float, y: Floats) -> Floats:
        """An undefined value is NaN, which makes the solver try a shorter step."""
        if (self._system.logarithmic & (y > OVERFLOWING_LOG)).any():
            return np.full(len(y), np.nan)
        try:
            rates = self._rates(float(t), *np.maximum(self._whole(y), self._lowest).tolist(), *self._parameters)
            return np.where(self._absent, 0.0, _real(rates))
        except (ArithmeticError, ValueError, TypeError):
            return np.full(len(y), np.nan)

    def _jacobian(self, t: float, y: Floats) -> Floats:
        point = np.array([t, *np.maximum(self._whole(y), self._lowest), *self._parameters])
        # The Jacobian only steers Newton's iteration, so an infinite slope can be left out.
        matrix = np.nan_to_num(_real(self._slopes(*point)), posinf=0, neginf=0).reshape(len(y), len(y))
        return np.where(self._absent[:, None], 0.0, matrix)

    @cached_property
    def _slopes(self) -> Callable[..., list[Any]]:
        return compiled(self._system.arguments, self._system.jacobian, "numpy")


def _real(values: list[Any]) -> Floats:
    array = np.array(values)
    return np.where(array.imag == 0, array.real, np.nan) if array.dtype.kind == "c" else array.astype(float)


def _stepped(solver: Any) -> bool:
    try:
        solver.step()
    except (ValueError, UserWarning):  # NaN reached its linear algebra, or LSODA's warning is an error here
        return False
    return bool(solver.status != "failed")
