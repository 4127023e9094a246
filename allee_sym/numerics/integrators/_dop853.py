"""Dormand and Prince's adaptive Runge-Kutta method of order 8, with dense output, written as vector code.

Each lane has its own time and step size. The method is from Hairer, Nørsett and Wanner, "Solving Ordinary Differential
Equations I", and the coefficients are scipy's.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from scipy.integrate import DOP853

from allee_sym.numerics.compiler import DOUBLE, INTEGER, Cell, Lanes, Machine, Rows
from allee_sym.numerics.integrators._lane_switches import Function, Switcher
from allee_sym.numerics.systems import (
    CURSOR,
    END,
    LARGEST_LOG,
    NO_FLOOR,
    OVERFLOWING_LOG,
    STATUS,
    STEP,
    TIME,
    VARIABLES,
    Form,
    Status,
    System,
)

ARRAYS = 16 + 7 + 4  # scratch vectors for each state: the slopes, the interpolant, and four points
# The usual safety factor is 0.9. This one rejects fewer steps, and so takes a quarter fewer for the same worst error.
SAFETY, LEAST_GROWTH, MOST_GROWTH = 0.65, 0.2, 10.0
PROBES, BISECTIONS = 8, 50


class Stepper:
    """Advances the runs in one vector's worth of columns of the table."""

    def __init__(
        self,
        machine: Machine,
        system: System,
        table: Rows,
        scratch: Rows,
        f: Function,
        margin: Function | None,
        switcher: Switcher | None,
    ) -> None:
        self.switcher = switcher
        self.m, self.system, self.table, self.f, self.margin = machine, system, table, f, margin
        n = self.n = len(system.variables)
        self.saved, self.floor = table.after(VARIABLES), table.after(VARIABLES + n)
        arrays = [scratch.after(index * n) for index in range(ARRAYS)]
        self.k, self.interpolant, (self.y, self.z, self.change, self.new) = arrays[:16], arrays[16:23], arrays[23:]

    def run(self, rtol: Lanes, longest: Lanes, budget: Any, output: "Output") -> None:
        m, table = self.m, self.table
        t, h, status, end = Cell(m, table[TIME]), Cell(m, table[STEP]), Cell(m, table[STATUS]), table[END]
        just_rejected = Cell(m, False)
        for i in m.range(self.n):
            self.y[i] = self.saved[i]
        self.begin(status.now.equals(Status.RUNNING), t.now, h.now, status, rtol)
        h.update(h.now.equals(0), self.first_step(t.now, rtol))
        for _ in m.range(budget):
            active = status.now.equals(Status.RUNNING)
            m.leave_unless(m.any(active))
            wanted = m.smaller(h.now, longest)
            is_last = t.now + 1.01 * wanted >= end
            step = m.where(active, m.where(is_last, end - t.now, wanted), 0)
            error = self.attempt(t.now, step, rtol)
            accepted = active & (error <= 1)
            reached = Cell(m, m.where(is_last, end, t.now + step))
            switched, is_cut = Cell(m, False), Cell(m, False)
            status.update(accepted & is_last, Status.ARRIVED)
            is_watched = self.margin or self.switcher
            with m.builder.if_then(m.any(accepted if is_watched else accepted & output.is_due(reached.now))):
                self.prepare_interpolant(t.now, step)
                if self.switcher:
                    switched.now, is_cut.now = self.locate_switch(accepted, t.now, step, reached, status)
                if self.margin:
                    share = m.where(is_cut.now, (reached.now - t.now) / step, 1)
                    stopped = accepted & self.locate_event(t.now, step, share, reached)
                    status.update(stopped, Status.STOPPED)
                output.write(accepted, reached.now, partial(self.point_at, t.now, step))
            self.keep(accepted)
            t.update(accepted, reached.now)
            growth = m.larger(SAFETY / m.sqrt(m.sqrt(m.sqrt(error))), LEAST_GROWTH)  # the error goes as step^8
            growth = m.smaller(growth, m.where(just_rejected.now, 1, MOST_GROWTH))
            h.update(active & ~(accepted & is_last), step * growth)
            if self.switcher:
                with m.builder.if_then(m.any(is_cut.now | switched.now)):
                    self.begin(
                        (is_cut.now | switched.now) & status.now.equals(Status.RUNNING), t.now, h.now, status, rtol
                    )
            just_rejected.now = ~accepted
            stuck = ~accepted & (h.now <= 4e-16 * abs(t.now) + 1e-300)
            status.update(active & stuck, Status.SINGULAR)
            status.update(accepted & self.is_above(self.y, LARGEST_LOG), Status.UNBOUNDED)
        table[TIME], table[STEP], table[STATUS] = t.now, h.now, status.now
        for i in m.range(self.n):
            self.saved[i] = self.y[i]

    def begin(self, which: Lanes, t: Lanes, h: Lanes, status: Cell, rtol: Lanes) -> None:
        """Take the modes and the slope afresh, at the start or just past a switch."""
        if self.switcher:
            self.switcher.set_modes(which, t, self.y)
        self.f(t, self.y, self.k[1])
        for i in self.m.range(self.n):
            self.k[0][i] = self.m.where(which, self.k[1][i], self.k[0][i]) if self.switcher else self.k[1][i]
        status.update(which & ~self.is_finite(self.k[0]), Status.UNDEFINED)
        if self.switcher:
            self.switcher.set_slack(which, t, h, self.y, self.k[0], self.floor, rtol)

    def attempt(self, t: Lanes, h: Lanes, rtol: Lanes) -> Lanes:
        """Take one step to `new`, and return its error in units of the tolerance."""
        m, y, k = self.m, self.y, self.k
        for stage in range(1, 12):
            self.stage(stage, t + DOP853.C[stage] * h, h, DOP853.A[stage])
        for i in m.range(self.n):
            self.change[i] = h * self.combination(DOP853.B, i)
            self.new[i] = y[i] + self.change[i]
        self.f(t + h, self.new, k[12])
        fifth, third = Cell(m, 0), Cell(m, 0)
        for i in m.range(self.n):
            weight = 1 / self.tolerance(i, t, m.larger(abs(y[i]), abs(self.new[i])), rtol)
            for total, estimate in ((fifth, DOP853.E5), (third, DOP853.E3)):
                scaled = self.combination(estimate, i) * weight
                total.now = m.fma(scaled, scaled, total.now)
        error = h * fifth.now / m.sqrt(self.n * (fifth.now + 0.01 * third.now) + 1e-300)
        return m.where(self.is_finite(k[12]) & ~self.is_above(self.new, OVERFLOWING_LOG), error, math.nan)

    def stage(self, number: int, time: Lanes, h: Lanes, weights: Sequence[float]) -> None:
        for i in self.m.range(self.n):
            self.z[i] = self.m.fma(h, self.combination(weights, i), self.y[i])
        self.f(time, self.z, self.k[number])

    def combination(self, weights: Sequence[float], i: Any) -> Lanes:
        (first, slope), *rest = ((weight, k) for weight, k in zip(weights, self.k, strict=False) if weight)
        total = slope[i] * first
        for weight, slope in rest:
            total = self.m.fma(weight, slope[i], total)
        return total

    def prepare_interpolant(self, t: Lanes, h: Lanes) -> None:
        for extra in range(3):
            self.stage(13 + extra, t + DOP853.C_EXTRA[extra] * h, h, DOP853.A_EXTRA[extra])
        for i in self.m.range(self.n):
            change, first, last = self.change[i], h * self.k[0][i], h * self.k[12][i]
            terms = [change, first - change, 2 * change - first - last, *(h * self.combination(d, i) for d in DOP853.D)]
            for row, term in zip(self.interpolant, terms, strict=True):
                # An extra stage can land where the rates are not defined; Hermite's cubic is then what is left.
                row[i] = self.m.where(abs(term) < math.inf, term, 0)

    def point_at(self, t: Lanes, h: Lanes, time: Lanes) -> Rows:
        return self.interpolate((time - t) / h, self.z)

    def interpolate(self, fraction: Lanes, point: Rows) -> Rows:
        rest = 1 - fraction
        for i in self.m.range(self.n):
            total = self.interpolant[6][i]
            for index in range(5, -1, -1):
                total = self.m.fma(total, fraction if index % 2 else rest, self.interpolant[index][i])
            point[i] = self.m.fma(total, fraction, self.y[i])
        return point

    def locate_switch(self, accepted: Lanes, t: Lanes, h: Lanes, reached: Cell, status: Cell) -> tuple[Lanes, Lanes]:
        """Cut the step short at its first switch. Return in which lanes there is one, and in which it is shorter."""
        assert self.switcher is not None
        m, whole = self.m, reached.now
        found, is_handed_back = self.switcher.locate(accepted, t, h, reached, partial(self.point_at, t, h))
        is_cut, point = accepted & (reached.now < whole), self.point_at(t, h, reached.now)
        for i in m.range(self.n):
            self.new[i] = m.where(is_cut | found, point[i], self.new[i])
        status.update(is_cut, Status.RUNNING)
        status.update(is_handed_back & status.now.equals(Status.RUNNING), Status.AT_SWITCH)
        return found, is_cut

    def locate_event(self, t: Lanes, h: Lanes, share: Lanes, reached: Cell) -> Lanes:
        """Cut the step short where the margin first goes negative within a share of it. Return where it does."""
        m = self.m

        def has_happened(fraction: Lanes) -> Lanes:
            assert self.margin is not None
            self.margin(t + fraction * h, self.interpolate(fraction, self.z), self.k[13])
            return self.k[13][0] < 0

        low, high, found = Cell(m, 0), Cell(m, 1), Cell(m, False)
        for _ in m.range(PROBES):
            probe = low.now + share * (1 / PROBES)
            happened = ~found.now & has_happened(probe)
            found.now = found.now | happened
            high.update(happened, probe)
            low.update(~found.now, probe)
        with m.builder.if_then(m.any(found.now)):
            for _ in m.range(BISECTIONS):
                middle = (low.now + high.now) / 2
                happened = has_happened(middle)
                high.update(happened, middle)
                low.update(~happened, middle)
            self.interpolate(high.now, self.z)
            for i in m.range(self.n):
                self.new[i] = m.where(found.now, self.z[i], self.new[i])
            reached.update(found.now, m.smaller(t + high.now * h, reached.now))
        return found.now

    def keep(self, accepted: Lanes) -> None:
        m = self.m
        for i in m.range(self.n):
            self.y[i] = m.where(accepted, self.new[i], self.y[i])
            self.k[0][i] = m.where(accepted, self.k[12][i], self.k[0][i])
            if Form.INFLOW in self.system.forms:  # a negative floor lasts only until the state has risen above it
                self.floor[i] = m.where((self.floor[i] < 0) & (self.y[i] > -self.floor[i]), NO_FLOOR, self.floor[i])

    def first_step(self, t: Lanes, rtol: Lanes) -> Lanes:
        speed = Cell(self.m, 1e-300)
        for i in self.m.range(self.n):
            speed.now = self.m.larger(abs(self.k[0][i]) * rtol / self.tolerance(i, t, abs(self.y[i]), rtol), speed.now)
        return self.m.larger(self.m.sqrt(self.m.sqrt(self.m.sqrt(rtol))) / speed.now, 1e-280)

    def tolerance(self, i: Any, t: Lanes, size: Lanes, rtol: Lanes) -> Lanes:
        """An absolute error in a logarithm is a relative error in the density."""
        floor = abs(self.floor[i]) + self.switcher.slack(i, t) if self.switcher else abs(self.floor[i])
        return self.m.where(self.is_logarithm(i), rtol, self.m.fma(rtol, size, floor))

    def is_logarithm(self, i: Any) -> Lanes:
        kinds = set(self.system.logarithmic.tolist())
        return self.m.lift(kinds.pop()) if len(kinds) == 1 else self.floor[i].equals(0)

    def is_finite(self, rows: Rows) -> Lanes:
        finite = Cell(self.m, True)
        for i in self.m.range(self.n):
            finite.now = finite.now & (abs(rows[i]) < math.inf)
        return finite.now

    def is_above(self, point: Rows, logarithm: float) -> Lanes:
        huge = Cell(self.m, False)
        for i in self.m.range(self.n):
            huge.now = huge.now | (point[i] > self.m.where(self.is_logarithm(i), logarithm, math.exp(logarithm)))
        return huge.now


class Output:
    """Writes each run's points at the times wanted, short of END. `times` ends in infinity."""

    def __init__(self, machine: Machine, table: Rows, times: Any, values: Any, per_run: Any, states: int) -> None:
        self._m, self._table, self._times, self._values = machine, table, times, values
        self._per_run, self._states = per_run, states
        self._next, self._end = Cell(machine, 0), table[END]
        for lane in machine.range(machine.lanes):
            self._look_ahead(lane)

    def is_due(self, reached: Lanes) -> Lanes:
        return (self._next.now <= reached) & (self._next.now < self._end)

    def write(self, accepted: Lanes, reached: Lanes, point_at: Callable[[Lanes], Rows]) -> None:
        m, builder = self._m, self._m.builder
        with m.loop():
            due = accepted & self.is_due(reached)
            m.leave_unless(m.any(due))
            point = point_at(self._next.now)
            for lane in m.range(m.lanes):
                with builder.if_then(builder.extract_element(due.value, m.integer(lane))):
                    cursor = self._cursor(lane)
                    start = builder.add(
                        builder.mul(m.integer(lane), self._per_run), builder.mul(cursor, INTEGER(self._states))
                    )
                    for i in m.range(self._states):
                        value = builder.load(m.offset(point.address(i), lane), typ=DOUBLE)
                        builder.store(value, m.offset(self._values, builder.add(start, m.integer(i))))
                    following = builder.sitofp(builder.add(cursor, INTEGER(1)), DOUBLE)
                    builder.store(following, m.offset(self._table.address(CURSOR), lane))
                    self._look_ahead(lane)

    def _cursor(self, lane: Any) -> Any:
        builder = self._m.builder
        return builder.fptosi(builder.load(self._m.offset(self._table.address(CURSOR), lane), typ=DOUBLE), INTEGER)

    def _look_ahead(self, lane: Any) -> None:
        time = self._m.builder.load(self._m.offset(self._times, self._cursor(lane)), typ=DOUBLE)
        self._next.now = self._m.emit("insert_element", self._next.now.value, time, self._m.integer(lane))
