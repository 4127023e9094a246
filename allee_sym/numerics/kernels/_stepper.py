"""Step control, events and the choice of method, as vector code. Each lane has its own time and step size."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from allee_sym.numerics.compiler import Cell, Lanes, Rows
from allee_sym.numerics.kernels._lane_switches import Switcher
from allee_sym.numerics.kernels._method import Method
from allee_sym.numerics.kernels._output import Output
from allee_sym.numerics.systems import (
    BISECTIONS,
    END,
    GENTLEST_POWER,
    LARGEST_LOG,
    NO_FLOOR,
    OVERFLOWING_LOG,
    PATIENCE,
    PROBES,
    SPENT,
    STATUS,
    STEP,
    STIFFNESS,
    TIME,
    VARIABLES,
    Status,
    Stiffness,
)

_LEAST_GROWTH, _MOST_GROWTH = 0.2, 10.0


@dataclass(frozen=True)
class Variables:
    """What is known of the variables when the code is written. The defaults suit any.

    Attributes:
        are_logarithms: None if only some are, which a floor of zero then marks.
        may_rise: Whether any may have a floor that lasts only until it has risen above it.
    """

    are_logarithms: bool | None = None
    may_rise: bool = True


class Stepper:
    """Advances those runs, in one vector's worth of columns of the table, that are with this method."""

    def __init__(
        self, method: Method, variables: Variables, table: Rows, switcher: Switcher | None, rtol: Lanes
    ) -> None:
        self.method, self.variables, self.table, self.switcher, self.rtol = method, variables, table, switcher, rtol
        self.m, self.n, self.margin = method.m, method.n, method.routines.get("margin")
        self.y, self.slope, self.new = method.y, method.slope, method.new
        self.saved = table.after(VARIABLES)
        self.floor = self.saved.after(self.n)

    def run(self, longest: Lanes, budget: Any, output: Output) -> None:
        m, table, method, end = self.m, self.table, self.method, self.table[END]
        t, h, status, spent, stiffness = (Cell(m, table[row]) for row in (TIME, STEP, STATUS, SPENT, STIFFNESS))
        just_rejected, evidence = Cell(m, False), Cell(m, 0)

        def is_active() -> Lanes:
            return are_with(method, status.now, stiffness.now)

        for i in m.range(self.n):
            self.y[i] = self.saved[i]
        self.begin(is_active(), t.now, h.now, status)
        h.update(is_active() & h.now.equals(0), self.first_step(t.now))
        for _ in m.range(budget):
            active = is_active()
            m.leave_unless(m.any(active))
            spent.update(active, spent.now + 1)
            wanted = m.smaller(h.now, longest)
            is_last = t.now + 1.01 * wanted >= end
            step = m.where(active, m.where(is_last, end - t.now, wanted), 0)
            error, is_misplaced = method.attempt(t.now, step, self.weight)
            is_sound = self.is_finite(method.new_slope) & ~self.is_above(self.new, OVERFLOWING_LOG)
            accepted = active & (error <= 1) & is_sound
            growth = m.larger(method.SAFETY * m.rough_power(error, -0.5 / method.ERROR_ORDER), _LEAST_GROWTH)
            growth = m.smaller(growth, m.where(just_rejected.now, 1, _MOST_GROWTH))
            following = m.where(is_sound, step * growth, step * _LEAST_GROWTH)
            reached = Cell(m, m.where(is_last, end, t.now + step))
            status.update(accepted & is_last, Status.ARRIVED)
            is_broken = self.follow(accepted, t.now, step, reached, status, output)
            self.keep(accepted, reached.now)
            t.update(accepted, reached.now)
            h.update(active & ~(accepted & is_last), following)
            if self.switcher:
                with m.builder.if_then(m.any(is_broken)):
                    self.begin(is_broken & is_active(), t.now, h.now, status)
            just_rejected.now = ~accepted
            stuck = ~accepted & (h.now <= 4e-16 * abs(t.now) + 1e-300)
            status.update(active & stuck, Status.SINGULAR)
            status.update(accepted & self.is_above(self.y, LARGEST_LOG), Status.UNBOUNDED)
            evidence.update(accepted, m.larger(evidence.now + m.where(is_misplaced, 1, -1), 0))
            is_worth_it = (evidence.now >= method.EVIDENCE) & (end - t.now > table[PATIENCE] * step)
            stiffness.update(accepted & is_worth_it, Stiffness.PAST if method.IS_STIFF else Stiffness.NOW)
        output.close()
        for row, cell in ((TIME, t), (STEP, h), (STATUS, status), (SPENT, spent), (STIFFNESS, stiffness)):
            table[row] = cell.now
        for i in m.range(self.n):
            self.saved[i] = self.y[i]

    def begin(self, which: Lanes, t: Lanes, h: Lanes, status: Cell) -> None:
        """Take the modes and the slope afresh, at the start or just past a switch."""
        fresh = self.method.spare
        if self.switcher:
            self.switcher.set_modes(which, t, self.y)
        self.method.f(t, self.y, fresh)
        for i in self.m.range(self.n):
            self.slope[i] = self.m.where(which, fresh[i], self.slope[i]) if self.switcher else fresh[i]
        status.update(which & ~self.is_finite(self.slope), Status.UNDEFINED)
        if self.switcher:
            self.switcher.set_slack(which, t, h, self.y, self.slope, self.floor, self.rtol)

    def follow(self, accepted: Lanes, t: Lanes, h: Lanes, reached: Cell, status: Cell, output: Output) -> Lanes:
        """Go through a step as far as its first switch or event. Return where the rates must then be taken afresh."""
        m = self.m
        switched, is_cut = Cell(m, False), Cell(m, False)
        with m.builder.if_then(
            m.any(accepted if self.margin or self.switcher else accepted & output.is_due(reached.now))
        ):
            self.method.prepare_interpolant(t, h)
            if self.switcher:
                switched.now, is_cut.now = self.locate_switch(accepted, t, h, reached, status)
            if self.margin:
                share = m.where(is_cut.now, (reached.now - t) / h, 1)
                status.update(accepted & self.locate_event(t, h, share, reached), Status.STOPPED)
            output.write(accepted, reached.now, partial(self.point_at, t, h))
        return switched.now | is_cut.now

    def point_at(self, t: Lanes, h: Lanes, time: Lanes) -> Rows:
        return self.method.interpolate((time - t) / h)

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
            self.margin(t + fraction * h, self.method.interpolate(fraction), self.method.spare)
            return self.method.spare[0] < 0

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
            point = self.method.interpolate(high.now)
            for i in m.range(self.n):
                self.new[i] = m.where(found.now, point[i], self.new[i])
            reached.update(found.now, m.smaller(t + high.now * h, reached.now))
        return found.now

    def keep(self, accepted: Lanes, t: Lanes) -> None:
        m = self.m
        for i in m.range(self.n):
            self.y[i] = m.where(accepted, self.new[i], self.y[i])
            self.slope[i] = m.where(accepted, self.method.new_slope[i], self.slope[i])
            if self.variables.may_rise:  # a negative floor lasts until the state is above it, or rises gently
                y, floor = self.y[i], self.floor[i]
                has_risen = (y > -floor) | (abs(self.slope[i]) * t < GENTLEST_POWER * y)
                self.floor[i] = m.where(accepted & (floor < 0) & has_risen, NO_FLOOR, floor)

    def first_step(self, t: Lanes) -> Lanes:
        m, speed = self.m, Cell(self.m, 1e-300)
        for i in m.range(self.n):
            speed.now = m.larger(abs(self.slope[i]) * self.rtol / self.tolerance(i, t, abs(self.y[i])), speed.now)
        return m.larger(m.sqrt(m.sqrt(m.sqrt(self.rtol))) / speed.now, 1e-280)

    def weight(self, i: Any, t: Lanes) -> Lanes:
        return 1 / self.tolerance(i, t, self.m.larger(abs(self.y[i]), abs(self.new[i])))

    def tolerance(self, i: Any, t: Lanes, size: Lanes) -> Lanes:
        """An absolute error in a logarithm is a relative error in the density."""
        floor = abs(self.floor[i]) + self.switcher.slack(i, t) if self.switcher else abs(self.floor[i])
        return self.m.where(self.is_logarithm(i), self.rtol, self.m.fma(self.rtol, size, floor))

    def is_logarithm(self, i: Any) -> Lanes:
        known = self.variables.are_logarithms
        return self.floor[i].equals(0) if known is None else self.m.lift(known)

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


def are_with(method: Method | type[Method], status: Lanes, stiffness: Lanes) -> Lanes:
    is_stiff = stiffness.equals(Stiffness.NOW)
    return status.equals(Status.RUNNING) & (is_stiff if method.IS_STIFF else ~is_stiff)
