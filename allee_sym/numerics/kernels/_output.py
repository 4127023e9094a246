"""Write out the points that were asked for, as vector code."""

from collections.abc import Callable
from typing import Any

from allee_sym.numerics.compiler import DOUBLE, INTEGER, Cell, Lanes, Machine, Rows
from allee_sym.numerics.systems import CURSOR, END


class Output:
    """Writes each run's points at the times wanted, short of END. `times` ends in infinity."""

    def __init__(self, machine: Machine, table: Rows, times: Any, values: Any, per_run: Any, states: Any) -> None:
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
                        builder.mul(m.integer(lane), self._per_run), builder.mul(cursor, m.integer(self._states))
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
