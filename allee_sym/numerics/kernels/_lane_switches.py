"""Find switches within a step, and cross them, as vector code. It needs of a method only its dense output."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import sympy as sp

from allee_sym.numerics.compiler import Cell, Lanes, Machine, Rows, write_formula
from allee_sym.numerics.kernels._method import Function
from allee_sym.numerics.systems import CHATTER_COUNT, CHATTER_SHARE, PARTS, Reader, System, onset_time, shortest, watch

_SWITCHES_PER_CALL = 200  # after which a run is handed back, to see whether it can ever finish
_MOST_STRETCHES = 1000  # in one step, after which the step ends where the search has got to


class _VectorArithmetic:
    def __init__(self, machine: Machine) -> None:
        self._machine, self.where = machine, machine.where

    def apply(self, formula: sp.Expr, values: dict[sp.Symbol, Any]) -> Lanes:
        return write_formula(self._machine, formula, values)

    def every(self, count: int, test: Callable[[Reader], Lanes]) -> Lanes:
        holds = Cell(self._machine, True)
        for index in self._machine.range(count):
            holds.now = holds.now & test(partial(_read, index))
        return holds.now


def _read(index: Any, rows: Rows, first: int) -> Lanes:
    return rows.after(first)[index]


def switcher_rows(system: System) -> int:
    return 3 * len(system.variables) + 3 * len(watch(system).sampled) if system.switches else 0


class Switcher:
    """The routine `sample` writes what the watch needs, and `classify` the modes that are right at a point."""

    def __init__(
        self, machine: Machine, system: System, modes: Rows, scratch: Rows, routines: Mapping[str, Function]
    ) -> None:
        self._m, self._system, self._watch = machine, system, watch(system)
        self._f, self._sample, self._classify = (routines[name] for name in ("rates", "sample", "classify"))
        self._modes, self._slack = modes, scratch
        n = self._n = len(system.variables)
        self._ahead, self._rates, self._samples = (self._slack.after(index * n) for index in (1, 2, 3))
        self._count, self._quick, self._slack_ends = (Cell(machine, 0) for _ in range(3))
        for i in machine.range(n):
            self._slack[i] = 0

    def set_modes(self, which: Lanes, t: Lanes, y: Rows) -> None:
        self._classify(t, y, self._samples)
        for i in self._m.range(len(self._system.switches)):
            self._modes[i] = self._m.where(which, self._samples[i], self._modes[i])

    def set_slack(self, which: Lanes, t: Lanes, h: Lanes, y: Rows, slope: Rows, floor: Rows, rtol: Lanes) -> None:
        """Pass the gains down any chain of states, each of which is fed by the one before."""
        if self._system.logarithmic.all():
            return
        m = self._m
        self._slack_ends.update(which, t + onset_time(t, m.sqrt(rtol)))
        span = m.smaller(m.where(h > 0, h, float("inf")), onset_time(t, m.sqrt(rtol)))
        for i in m.range(self._n):
            self._ahead[i] = y[i] + span * slope[i]
            self._slack[i] = m.where(which, 0, self._slack[i])
        with m.loop():
            self._f(t + span, self._ahead, self._rates)
            has_grown = Cell(m, False)
            for i in m.range(self._n):
                gain = span * self._rates[i]
                is_new = which & self._slack[i].equals(0) & (abs(floor[i]) > 0) & (gain > abs(y[i]))
                is_new = is_new & (gain < 1e300) & (rtol * gain > 0)
                self._slack[i] = m.where(is_new, rtol * gain, self._slack[i])
                self._ahead[i] = m.where(is_new, y[i] + gain, self._ahead[i])
                has_grown.now = has_grown.now | is_new
            m.leave_unless(m.any(has_grown.now))

    def slack(self, i: Any, t: Lanes) -> Lanes:
        """Return the absolute error that is allowed in a state while it rises from next to nothing."""
        return self._m.where(t < self._slack_ends.now, self._slack[i], 0)

    def locate(
        self, accepted: Lanes, t: Lanes, h: Lanes, reached: Cell, point_at: Callable[[Lanes], Rows]
    ) -> tuple[Lanes, Lanes]:
        """Bring `reached` back to just past the first switch. Return where there is one, and where to hand back."""
        m, arithmetic, size = self._m, _VectorArithmetic(self._m), len(self._watch.sampled)
        end, (first, middle, last) = reached.now, (self._samples.after(index * size) for index in range(3))
        start, width, past = Cell(m, t), Cell(m, h / PARTS), Cell(m, float("inf"))
        found, on_states = Cell(m, False), Cell(m, False)
        for _ in m.range(_MOST_STRETCHES):
            going = accepted & ~found.now & (start.now < end)
            m.leave_unless(m.any(going))
            least = shortest(start.now, h)
            length = m.larger(m.smaller(width.now, (past.now - start.now) * 0.5), least)
            stop = m.smaller(start.now + length, m.smaller(end, past.now))
            for time, samples in ((start.now, first), ((start.now + stop) * 0.5, middle), (stop, last)):
                self._sample(time, point_at(time), samples)
            passes = going & (self._watch.is_clear(arithmetic, first, middle, last) | (length <= least))
            has_left = going & self._watch.has_left(arithmetic, last)
            found.now = found.now | (passes & has_left)
            if any(self._watch.on_states):
                on_states.update(passes & has_left, self._watch.has_left(arithmetic, last, on_states=True))
            past.update(has_left, stop)
            start.update(passes, stop)
            width.now = m.where(passes, m.smaller(2 * length, h / PARTS), m.where(has_left, length, length * 0.5))
        reached.update(accepted, start.now)
        is_quick = on_states.now & (start.now - t < CHATTER_SHARE * h + 1e-12 * abs(t))
        self._quick.update(accepted, m.where(is_quick, self._quick.now + 1, 0))
        self._count.update(found.now, self._count.now + 1)
        is_due = (self._quick.now >= CHATTER_COUNT) | (self._count.now >= _SWITCHES_PER_CALL)
        return found.now, found.now if self._system.halts else found.now & is_due
