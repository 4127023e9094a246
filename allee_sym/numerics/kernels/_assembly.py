"""Join a method, the stepper and a system's routines into one function of machine code.

A special function has one system's routines compiled into it. The general one suits every system without switches: it
is handed the routines as instructions, for its interpreter. The two give the same results, to the last bit.
"""

import ctypes
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from allee_sym.numerics.compiler import (
    DOUBLE,
    INTEGER,
    POINTER,
    UNROLLED,
    WORD,
    Machine,
    Routine,
    Rows,
    Tape,
    instructions,
    machine_code,
    write_interpreter,
    write_routine,
)
from allee_sym.numerics.kernels._lane_switches import Switcher, switcher_rows
from allee_sym.numerics.kernels._method import Function, Method
from allee_sym.numerics.kernels._output import Output
from allee_sym.numerics.kernels._stepper import Stepper, Variables, are_with
from allee_sym.numerics.systems import STATUS, STIFFNESS, VARIABLES, Form, System

_ARGUMENTS = [POINTER, INTEGER, INTEGER, POINTER, POINTER, INTEGER, POINTER, DOUBLE, DOUBLE, INTEGER, POINTER]
_C_TYPES = {POINTER: ctypes.c_void_p, INTEGER: ctypes.c_int64, DOUBLE: ctypes.c_double}
_LONGEST_INLINE = 100  # operations
_SIGNATURE = ctypes.CFUNCTYPE(None, *(_C_TYPES[each] for each in _ARGUMENTS))


@dataclass(frozen=True)
class Executable:
    """A function, and what it needs beside the runs.

    Attributes:
        program: For the general function: the numbers of variables and of parameters, where each routine begins, and
            the routines.
    """

    function: Callable[..., None]
    engine: Any  # which owns the machine code
    program: NDArray[np.int32] | None


def special(
    method: type[Method], system: System, tape: Tape, routines: Mapping[str, Routine], lanes: int
) -> Executable:
    module = ir.Module()
    functions = {name: (write_routine(module, name, tape, each, lanes),) for name, each in routines.items()}
    m = Machine(module, "integrate", _ARGUMENTS, lanes)
    n, is_short = len(system.variables), len(routines["rates"].nodes) <= _LONGEST_INLINE
    # One small run waits on a single chain of operations. Memory and calls would lengthen that by a quarter.
    in_registers = lanes == 1 and n <= UNROLLED and is_short and not system.switches
    for name in {"rates", "solve", "diagonal"} & functions.keys() if in_registers else ():
        functions[name][0].attributes.add("alwaysinline")
    _write_body(m, method, system, n, len(system.parameters), functions, in_registers)
    return Executable(*_compiled(module), None)


def general(
    method: type[Method], system: System, tape: Tape, routines: Mapping[str, Routine], lanes: int
) -> Executable:
    words = [len(system.variables), len(system.parameters), *[0] * len(routines)]
    for index, routine in enumerate(routines.values()):
        words[2 + index] = len(words)
        words += instructions(tape, routine)
    function = _general_function(method, tuple(routines), lanes)
    return Executable(*function, np.array(words, dtype=np.int32))


@lru_cache(maxsize=64)
def _general_function(method: type[Method], names: tuple[str, ...], lanes: int) -> tuple[Any, Any]:
    module = ir.Module()
    interpreter, m = write_interpreter(module, lanes), Machine(module, "integrate", _ARGUMENTS, lanes)

    def address(word: Any) -> Any:
        return m.builder.gep(m.function.args[-1], [m.integer(word)], source_etype=WORD)

    n, parameters, *starts = (
        m.builder.zext(m.builder.load(address(i), typ=WORD), INTEGER) for i in range(2 + len(names))
    )
    functions = {name: (interpreter, address(start)) for name, start in zip(names, starts, strict=True)}
    _write_body(m, method, None, n, parameters, functions)
    return _compiled(module)


def _compiled(module: Any) -> tuple[Any, Any]:
    engine = machine_code(str(module))
    return _SIGNATURE(engine.get_function_address("integrate")), engine


def scratch_rows(method: type[Method], system: System, tape: Tape) -> int:
    """Return how many vectors of working memory a function takes."""
    return method.array_count() * (len(system.variables) + 1) + switcher_rows(system) + len(tape)


def _write_body(
    m: Machine,
    kind: type[Method],
    system: System | None,
    n: Any,
    parameters: Any,
    functions: Mapping[str, tuple[Any, ...]],
    in_registers: bool = False,
) -> None:
    """Each of `functions` comes with any arguments that it takes after those of a routine."""
    columns, stride, groups, times, values, per_run, scratch, rtol, longest, budget, _ = m.function.args
    # Each array has a row to spare, for a routine that takes one number more.
    arrays = Rows(m, scratch, m.lanes).arrays(n + 1 if isinstance(n, int) else m.builder.add(n, INTEGER(1)))
    own = (m.local_rows(n + 1) for _ in range(kind.array_count())) if in_registers else arrays

    def calling(function: Any, *further: Any) -> Function:
        return lambda t, point, result: m.builder.call(
            function, [t.value, point.pointer, memory.pointer, result.pointer, *further]
        )

    routines = {name: calling(*each) for name, each in functions.items()}
    method, for_switches = kind(m, n, own, routines), next(arrays)
    memory = for_switches.after(switcher_rows(system) if system else 0)
    for group in m.range(groups):
        first = m.builder.mul(group, INTEGER(m.lanes))
        table = Rows(m, m.offset(columns, first), stride)
        with m.builder.if_then(m.any(are_with(method, table[STATUS], table[STIFFNESS]))):
            given = table.after(VARIABLES).after(n).after(n)
            for index in m.range(parameters):
                memory[index] = given[index]
            routines["prepare"](m.lift(0), method.y, method.z)
            output = Output(m, table, times, m.offset(values, m.builder.mul(first, per_run)), per_run, n)
            modes = memory.after(parameters)
            switcher = Switcher(m, system, modes, for_switches, routines) if system and system.switches else None
            Stepper(method, _variables(system), table, switcher, m.lift(rtol)).run(m.lift(longest), budget, output)
    m.builder.ret_void()


def _variables(system: System | None) -> Variables:
    if system is None:
        return Variables()
    kinds = set(system.logarithmic.tolist())
    return Variables(kinds.pop() if len(kinds) == 1 else None, Form.INFLOW in system.forms)
