"""A tape as data for an interpreter, which is compiled once for all models.

An instruction is a row of integers: what to do, where to put it, and four operands. Each node has its own place in a
run's memory.
"""

import struct
from typing import Any

from llvmlite import ir

from allee_sym.numerics.compiler._lanes import DOUBLE, INTEGER, POINTER, Lanes, Machine, Rows
from allee_sym.numerics.compiler._lowering import routine_arguments
from allee_sym.numerics.compiler._operations import OPERATIONS
from allee_sym.numerics.compiler._tape import Routine, Tape

WORD, _WORDS = ir.IntType(32), 6
_CODES = {name: code for code, name in enumerate(("end", "constant", "time", "point", "result", "keep", *OPERATIONS))}


def instructions(tape: Tape, routine: Routine) -> list[int]:
    """Return a routine's words. Like operations are brought together, so that the processor foresees the next."""
    steps, delays = tape.steps, tape.delays
    rows: list[tuple[Any, ...]] = []
    for node in sorted(routine.nodes, key=lambda node: (delays[node], steps[node][0] if delays[node] else "")):
        name, *operands = steps[node]
        rows.append(
            (name, node, *(struct.unpack("ii", struct.pack("d", *operands)) if name == "constant" else operands))
        )
    rows += [("result", index, node) for index, node in enumerate(routine.results)]
    rows += [("keep", place, node) for place, node in routine.kept if place != node]
    rows.append(("end",))
    return [word for name, *rest in rows for word in (_CODES[name], *rest, *[0] * _WORDS)[:_WORDS]]


def write_interpreter(module: Any, lanes: int) -> Any:
    """Return a function that takes a routine's arguments, and then its instructions."""
    m = Machine(module, "interpret", [*routine_arguments(lanes), POINTER], lanes)
    m.function.linkage = "internal"
    builder, before = m.builder, m.builder.block
    point, memory, result = (Rows(m, pointer, lanes) for pointer in m.function.args[1:4])
    top, end = m.function.append_basic_block(), m.function.append_basic_block()
    builder.branch(top)
    builder.position_at_end(top)
    at = builder.phi(POINTER)
    at.add_incoming(m.function.args[4], before)

    def address(word: int) -> Any:
        return builder.gep(at, [INTEGER(word)], source_etype=WORD)

    def read(word: int) -> Any:
        return builder.zext(builder.load(address(word), typ=WORD), INTEGER)

    def value(name: str) -> Lanes:
        if name == "constant":
            return m.lift(builder.load(address(2), typ=DOUBLE, align=4))
        if name in ("time", "point"):
            return point[read(2)] if name == "point" else Lanes(m, m.function.args[0])
        if name in ("result", "keep"):
            return memory[read(2)]
        return OPERATIONS[name].write(m, *(memory[read(2 + i)] for i in range(OPERATIONS[name].operands)))

    following, choice = address(_WORDS), builder.switch(read(0), end)
    for name, code in list(_CODES.items())[1:]:
        case = m.function.append_basic_block()
        choice.add_case(code, case)
        builder.position_at_end(case)
        (result if name == "result" else memory)[read(1)] = value(name)
        at.add_incoming(following, builder.block)
        builder.branch(top)
    builder.position_at_end(end)
    builder.ret_void()
    return m.function
