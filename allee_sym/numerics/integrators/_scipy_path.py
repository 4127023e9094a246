"""Integrate with scipy: the reference, and the path for what cannot be compiled."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
import sympy as sp
from scipy import integrate, sparse

from allee_sym._caching import cached_property
from allee_sym.numerics.floats import Floats, numeric, stacked
from allee_sym.numerics.integrators._array_switches import first_switch, onset_slack
from allee_sym.numerics.integrators._lsoda import lsoda_turn
from allee_sym.numerics.systems import (
    BISECTIONS,
    CHATTER_COUNT,
    CHATTER_SHARE,
    CURSOR,
    END,
    GENTLEST_POWER,
    LARGEST_LOG,
    NO_FLOOR,
    OVERFLOWING_LOG,
    PROBES,
    SCIPY_METHODS,
    STATUS,
    STEP,
    TIME,
    VARIABLES,
    Density,
    Job,
    Margins,
    Status,
    System,
    onset_time,
    watch,
)

_IMPLICIT = ("LSODA", "Radau", "BDF")
_IN_MATH = (Density, sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.tanh, sp.Abs)
_FINEST_RTOL = 3e-14  # scipy's own floor
_FEW_FLOATS = 1e-14  # as a share of the time
_LEAST_ATOL = 1e-140  # scipy squares its reciprocal
_MOST_STEPS, _TRIAL_STEPS = 500_000, 3000
_SWITCHES_PER_CALL = 10  # after which a run is handed back, to see whether it can ever finish
_STEPS_BETWEEN_LOOKS, _FAR_TO_GO = 500, 100_000
_TOO_SLOW = -1
_MOST_ANALYTIC = 1000  # entries of the Jacobian, beyond which sympy takes longer over it than differences do
_SPARSE_FROM, _SPARSE_SHARE = 200, 0.1  # variables, and the share of the Jacobian that may be filled


class ScipyRun:
    """Advances one column of the table to its END, as the compiled path would."""

    def __init__(
        self, job: Job, system: System, margins: Margins, column: Floats, values: Floats, check: Callable[[], None]
    ) -> None:
        self._job, self._system, self._margins = job, system, margins
        self._column, self._values, self._check = column, values, check
        n, logs = len(system.variables), system.logarithmic
        self._y, self._floor = column[VARIABLES : VARIABLES + n], column[VARIABLES + n : VARIABLES + 2 * n]
        self._parameters = column[VARIABLES + 2 * n :]
        self._slack, self._quick, self._switches, self._steps = np.zeros(n), 0, 0, 0
        self._absent = logs & (self._y == -np.inf)  # the solver sees these as constant zeros
        self._lowest = system.lowest  # a trial step may dip below zero, where sqrt(x) is not real
        self._ceiling = np.where(logs, LARGEST_LOG, np.exp(LARGEST_LOG))
        rates, entries = system.continued_rates, sum(map(len, system.links))
        self._is_analytic, self._is_sparse = (
            entries <= _MOST_ANALYTIC,
            n >= _SPARSE_FROM and entries < _SPARSE_SHARE * n * n,
        )
        # Plain floats are quicker, but raise on a branch that is not in force.
        self._is_simple = all(isinstance(call, _IN_MATH) for rate in rates for call in rate.atoms(sp.Function))
        self._rates = numeric(system.arguments, rates, "math" if self._is_simple else "numpy")

    def advance(self, pace: float = 0) -> str:
        """Return the name of the method that ran. LSODA is quick, but gives up where a trial step is undefined."""
        self._began, self._steps = self._column[TIME], 0
        usual = ("BDF" if self._is_sparse else "LSODA", "Radau")
        for method in (self._job.method,) if self._job.method in SCIPY_METHODS else usual:
            self._column[STATUS] = Status.RUNNING
            while self._column[STATUS] == Status.RUNNING:
                with lsoda_turn(self._check) if method == "LSODA" else nullcontext():
                    status = self._integrate(method, pace)
                if status == _TOO_SLOW:
                    return method
                self._column[STATUS] = status
            if self._column[STATUS] != Status.SINGULAR:
                break
        return method

    def _integrate(self, method: str, pace: float) -> int:
        """Go on until the run ends, or needs a new solver because a mode or a tolerance has changed."""
        column, first = self._column, np.where(self._absent, 0, self._y)
        self._modes = self._system.modes_at(column[TIME], self._y, self._parameters)
        self._held = [*self._parameters, *self._modes]
        self._held = list(map(float, self._held)) if self._is_simple else self._held
        if not np.isfinite(self._f(column[TIME], first)).all():
            return Status.UNDEFINED
        if self._system.switches and not self._system.logarithmic.all():
            fastest = abs(self._slopes(self._system.diagonal, column[TIME], first)).max()
            is_plain = ~self._system.logarithmic
            self._slack = onset_slack(self._f, column[TIME], first, is_plain, 1 / fastest, self._job.rtol)
        origin = self._searched = float(column[TIME])
        self._coming: tuple[float, bool] | None = None
        if column[END] - origin <= _FEW_FLOATS * abs(origin):  # too short for a solver to begin
            self._y += (column[END] - origin) * self._f(origin, first)
            done, cursor = int(column[CURSOR]), int(np.searchsorted(self._job.times, column[END], side="right"))
            self._values[done:cursor], column[CURSOR], column[TIME] = self._y, max(done, cursor), column[END]
            return Status.ARRIVED
        solver = getattr(integrate, method)(self._f, origin, first, column[END], **self._options(method))
        most = min(_MOST_STEPS, self._job.most_steps)
        while self._steps < most:
            self._check()
            if self._steps >= _TRIAL_STEPS and column[TIME] - self._began < pace * self._steps:
                return _TOO_SLOW
            self._steps += 1
            if (
                self._steps % _STEPS_BETWEEN_LOOKS == 0
                and method != self._job.method
                and self._has_missed_stiffness(solver)
            ):
                return Status.SINGULAR  # so that the next method takes over
            if not _stepped(solver) or solver.t <= column[TIME] or not np.isfinite(solver.y).all():
                return Status.SINGULAR
            if (status := self._follow(solver, origin)) is not None:
                return status
        return Status.TOO_MANY_STEPS

    def _has_missed_stiffness(self, solver: Any) -> bool:
        """Begun where the fast states have already settled, LSODA may never change to its implicit method."""
        if solver.njev or not solver.step_size or solver.t_bound - solver.t < _FAR_TO_GO * solver.step_size:
            return False
        if self._is_analytic and not self._is_sparse:
            rates = np.linalg.eigvals(self._jacobian(solver.t, solver.y)).real
        else:
            rates = self._slopes(self._system.diagonal, solver.t, solver.y)
        return bool(-rates.min() * solver.step_size > 0.3)

    def _follow(self, solver: Any, origin: float) -> int | None:
        """Take in a step as far as its first switch or event. Return a status if the solver is of no further use."""
        column, times, system = self._column, self._job.times, self._system
        start, end, done = column[TIME], solver.t, int(column[CURSOR])
        is_due = done < len(times) and times[done] <= end
        overflows = self._is_too_large(solver.y)
        dense: Any = solver.dense_output() if self._margins.parts or system.switches or is_due or overflows else None

        def path(when: Any) -> Floats:
            return self._whole(dense(when).T).T

        if overflows:  # one long step may have gone far past the largest float
            end = _first_time(lambda times: self._is_too_large(path(times).T), start, end) or end
        switch = self._first_switch(path, start, end) if system.switches else None
        reached = end if switch is None else switch[0]
        event = self._first_event(path, start, reached) if self._margins.parts else None
        column[TIME] = reached if event is None else event
        self._y[:] = self._whole(solver.y) if event is None and switch is None and not overflows else path(column[TIME])
        column[CURSOR] = cursor = max(done, int(np.searchsorted(times, column[TIME], side="right")))
        if cursor > done:
            self._values[done:cursor] = path(times[done:cursor]).T
        if event is not None:
            return Status.STOPPED
        if self._is_too_large(self._y):
            return Status.UNBOUNDED
        if column[TIME] == column[END]:
            return Status.ARRIVED
        if (has_risen := self._floor < 0).any():
            slopes = self._f(column[TIME], np.where(self._absent, 0, self._y))
            has_risen &= (self._y > -self._floor) | (abs(slopes) * column[TIME] < GENTLEST_POWER * self._y)
        self._floor[has_risen] = NO_FLOOR
        if not system.switches:
            return Status.RUNNING if has_risen.any() else None
        # A new solver starts with short steps, so the scale is the longest that this run has taken.
        column[STEP] = max(column[STEP], end - start)
        if switch is not None:
            is_quick = switch[1] and reached - origin < CHATTER_SHARE * column[STEP] + 1e-12 * abs(start)
            self._quick = (self._quick % CHATTER_COUNT + 1) * is_quick
            self._switches += 1
            is_due = self._quick == CHATTER_COUNT or self._switches % _SWITCHES_PER_CALL == 0
            return Status.AT_SWITCH if system.halts or is_due else Status.RUNNING
        is_slack_spent = self._slack.any() and end > origin + onset_time(origin, self._job.rtol**0.5)
        return Status.RUNNING if has_risen.any() or is_slack_spent else None

    def _first_switch(self, path: Any, start: float, end: float) -> tuple[float, bool] | None:
        held = self._parameters, self._modes, self._check
        if any(watch(self._system).on_states):
            return first_switch(self._system, path, start, end, *held)
        # Switches in time alone need no path, so one search serves many steps.
        if self._coming is None and self._searched < end:
            self._searched = max(end, min(start + self._job.max_step, self._column[END]))
            self._coming = first_switch(self._system, lambda _: self._y, start, self._searched, *held)
        return self._coming if self._coming is not None and self._coming[0] <= end else None

    def _options(self, method: str) -> dict[str, Any]:
        logs, rtol = self._system.logarithmic, self._job.rtol
        return {
            # An absolute error in a logarithm is a relative error in the density. Radau and BDF take one rtol only.
            "rtol": rtol if method in ("Radau", "BDF") else np.where(logs, _FINEST_RTOL, rtol),
            "atol": np.where(logs, rtol, np.maximum(abs(self._floor) + self._slack, _LEAST_ATOL)),
            "max_step": self._job.max_step,
        } | self._linear_algebra(method)

    def _linear_algebra(self, method: str) -> dict[str, Any]:
        """Without a Jacobian scipy takes differences, of many variables at once if it is told where the zeros are."""
        is_sparse = self._is_sparse and method in ("Radau", "BDF")
        if method in _IMPLICIT and self._is_analytic:
            return {"jac": (lambda t, y: sparse.csc_matrix(self._jacobian(t, y))) if is_sparse else self._jacobian}
        if is_sparse:
            n = len(self._y)
            return {"jac_sparsity": sparse.csc_matrix((np.ones(len(self._links[0])), self._links), shape=(n, n))}
        return {}

    def _first_event(self, path: Any, start: float, end: float) -> float | None:
        function = numeric(self._system.arguments, self._margins.parts)

        def have_happened(times: Floats) -> Any:
            found = function(times, *path(times), *self._parameters, *self._modes)
            return (stacked(found, times.shape) < 0).any(axis=0)

        return _first_time(have_happened, start, end)

    def _is_too_large(self, y: Floats) -> Any:
        return (np.where(self._system.logarithmic, y, abs(y)) > self._ceiling).any(axis=-1)

    def _whole(self, y: Floats) -> Floats:
        return np.where(self._absent, -np.inf, y)

    def _f(self, t: float, y: Floats) -> Floats:
        """An undefined value is NaN, which makes the solver try a shorter step."""
        if (self._system.logarithmic & (y > OVERFLOWING_LOG)).any():
            return np.full(len(y), np.nan)
        try:
            point = np.maximum(self._whole(y), self._lowest)
            if self._is_simple:
                rates = self._rates(float(t), *point.tolist(), *self._held)
            else:
                rates = self._rates(np.float64(t), *point, *self._held)
            return np.where(self._absent, 0.0, _real(rates))
        except (ArithmeticError, ValueError, TypeError):
            return np.full(len(y), np.nan)

    def _jacobian(self, t: float, y: Floats) -> Floats:
        matrix = np.zeros((len(y), len(y)))
        matrix[self._links] = self._slopes(self._system.jacobian, t, y)
        return np.where(self._absent[:, None], 0.0, matrix)

    def _slopes(self, derivatives: tuple[sp.Expr, ...], t: float, y: Floats) -> Floats:
        point = np.array([t, *np.maximum(self._whole(y), self._lowest), *self._held])
        # The Jacobian only steers Newton's iteration, so an infinite slope can be left out.
        return np.nan_to_num(_real(numeric(self._system.arguments, derivatives)(*point)), posinf=0, neginf=0)

    @cached_property
    def _links(self) -> tuple[Any, ...]:
        pairs = [(row, column) for row, columns in enumerate(self._system.links) for column in columns]
        return tuple(np.array(pairs, dtype=int).reshape(-1, 2).T)


def _real(values: list[Any]) -> Floats:
    array = np.array(values)
    return np.where(array.imag == 0, array.real, np.nan) if array.dtype.kind == "c" else array.astype(float)


def _first_time(have_happened: Callable[[Floats], Any], start: float, end: float) -> float | None:
    for attempt in range(BISECTIONS // 3):
        probes = np.linspace(start, end, PROBES + 1)
        happened = np.flatnonzero(have_happened(probes[1:]))
        if not happened.size:
            return end if attempt else None
        start, end = probes[happened[0]], probes[happened[0] + 1]
    return end


def _stepped(solver: Any) -> bool:
    try:
        solver.step()
    except (ValueError, UserWarning):  # NaN reached its linear algebra, or LSODA's warning is an error here
        return False
    return bool(solver.status != "failed")
