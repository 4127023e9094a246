"""A tape as straight machine code."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from llvmlite import ir

from allee_sym.algebra.runtime import checkpoint
from allee_sym.numerics.compiler._host import vector_width
from allee_sym.numerics.compiler._lanes import DOUBLE, POINTER, Lanes, Machine, Rows
from allee_sym.numerics.compiler._operations import OPERATIONS, exp
from allee_sym.numerics.compiler._tape import Node, Routine, Tape
from allee_sym.numerics.compiler._translator import Translator

_LONGEST_PART = 250  # operations


def routine_arguments(lanes: int) -> list[Any]:
    """Return the types of the time, the point, the run's memory and the result."""
    return [ir.VectorType(DOUBLE, lanes), POINTER, POINTER, POINTER]


def write_routine(module: Any, name: str, tape: Tape, routine: Routine, lanes: int) -> Any:
    """LLVM's time grows faster than a function's length, so a long routine is written in parts."""
    nodes = routine.nodes
    parts = [nodes[first : first + _LONGEST_PART] for first in range(0, len(nodes) or 1, _LONGEST_PART)]
    homes = {node: number for number, part in enumerate(parts) for node in part}
    passed_on = {each for node in nodes for each in tape.operands(node) if homes.get(each, homes[node]) != homes[node]}
    results: list[list[tuple[int, Node]]] = [[] for _ in parts]
    kept: list[list[tuple[int, Node]]] = [[(node, node) for node in part if node in passed_on] for part in parts]
    for lists, pairs in ((results, enumerate(routine.results)), (kept, routine.kept)):
        for place, node in pairs:
            lists[homes.get(node, 0)].append((place, node))
    functions = [
        _write_part(Machine(module, f"{name}{number}", routine_arguments(lanes), lanes), tape, *part)
        for number, part in enumerate(zip(parts, results, kept, strict=True))
    ]
    if len(functions) == 1:
        return functions[0]
    m = Machine(module, name, routine_arguments(lanes), lanes)
    for function in functions:
        m.builder.call(function, m.function.args)
    m.builder.ret_void()
    return m.function


def _write_part(
    m: Machine, tape: Tape, nodes: Sequence[Node], results: list[tuple[int, Node]], kept: list[tuple[int, Node]]
) -> Any:
    m.function.linkage, lanes = "internal", m.lanes
    point, memory, result = (Rows(m, pointer, lanes) for pointer in m.function.args[1:])
    values: dict[Node, Lanes] = {}

    def value(node: Node) -> Lanes:
        if node not in values:
            values[node] = m.lift(tape.steps[node][1]) if tape.steps[node][0] == "constant" else memory[node]
        return values[node]

    # With one lane, the processor's vectors are free to take several densities from their logarithms at once.
    steps, width = tape.steps, vector_width()
    densities = [node for node in nodes if steps[node][0] == "exp" and steps[steps[node][1]][0] == "point"]
    for first in range(0, len(densities) if lanes == 1 else 0, width):
        group = densities[first : first + width]
        logarithms = [point[steps[steps[node][1]][1]] for node in group]
        values.update(zip(group, m.side_by_side(exp, logarithms), strict=True))
    for node in nodes:
        checkpoint()
        if node in values:
            continue
        kind, *operands = tape.steps[node]
        if kind in OPERATIONS:
            values[node] = OPERATIONS[kind].write(m, *map(value, operands))
        elif kind != "constant":
            values[node] = point[operands[0]] if kind == "point" else Lanes(m, m.function.args[0])
    for index, node in results:
        result[index] = value(node)
    for place, node in kept:
        memory[place] = value(node)
    m.builder.ret_void()
    return m.function


def write_formula(machine: Machine, formula: sp.Expr, given: Mapping[sp.Symbol, Any]) -> Lanes:
    """Write a formula in place, given the values of its symbols."""
    tape, values = Tape(), [machine.lift(each) for each in given.values()]
    end = Translator(tape, {symbol: tape.cell() for symbol in given})(formula)
    for kind, *operands in tape.steps[len(values) :]:
        is_constant = kind == "constant"
        values.append(
            machine.lift(*operands) if is_constant else OPERATIONS[kind].write(machine, *(values[i] for i in operands))
        )
    return values[end]
