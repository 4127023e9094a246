"""Write out the points that were asked for, as vector code."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from allee_sym.numerics.compiler import DOUBLE, INTEGER, Cell, Lanes, Machine, Rows
from allee_sym.numerics.systems import CURSOR, END


class Output:
    """Writes each run's points at the times wanted, short of END. `times` ends in infinity."""

    def __init__(self, machine: Machine, table: Rows, times: Any, values: Any, per_run: Any, states: Any) -> None:
        m = self._m = machine
        self._table, self._times, self._values, self._per_run, self._states = table, times, values, per_run, states
        self._next, self._end = Cell(m, 0), table[END]
        self._cursors = Cell(m, m.emit("fptosi", table[CURSOR].value, ir.VectorType(INTEGER, m.lanes)))
        for lane in m.range(m.lanes):
            self._look_ahead(lane)

    def is_due(self, reached: Lanes) -> Lanes:
        return (self._next.now <= reached) & (self._next.now < self._end)

    def write(self, accepted: Lanes, reached: Lanes, point_at: Callable[[Lanes], Rows]) -> None:
        m, builder = self._m, self._m.builder
        with m.loop():
            due = accepted & self.is_due(reached)
            m.leave_unless(m.any(due))
            point = point_at(self._next.now)
            for lane in map(m.integer, m.range(m.lanes)):
                with builder.if_then(builder.extract_element(due.value, lane)):
                    cursor = self._cursor(lane)
                    start = builder.add(builder.mul(lane, self._per_run), builder.mul(cursor, m.integer(self._states)))
                    for i in m.range(self._states):
                        value = builder.load(m.offset(point.address(i), lane), typ=DOUBLE)
                        builder.store(value, m.offset(self._values, builder.add(start, m.integer(i))))
                    following = builder.add(cursor, INTEGER(1))
                    self._cursors.now = m.emit("insert_element", self._cursors.now.value, following, lane)
                    self._look_ahead(lane)

    def close(self) -> None:
        self._table[CURSOR] = self._m.emit("sitofp", self._cursors.now.value, self._m.vector)

    def _cursor(self, lane: Any) -> Any:
        return self._m.builder.extract_element(self._cursors.now.value, self._m.integer(lane))

    def _look_ahead(self, lane: Any) -> None:
        time = self._m.builder.load(self._m.offset(self._times, self._cursor(lane)), typ=DOUBLE)
        self._next.now = self._m.emit("insert_element", self._next.now.value, time, self._m.integer(lane))
