"""Compile a model's integrator to machine code. Parameters are run-time data, so that happens once."""

import ctypes
import math
import sys
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache, lru_cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np
import sympy as sp
from llvmlite import ir

from allee_sym.algebra.runtime import checkpoint, seconds_left
from allee_sym.numerics.compiler import (
    DOUBLE,
    INTEGER,
    LIBRARY_FUNCTIONS,
    POINTER,
    Lanes,
    Machine,
    NoVectorForm,
    Rows,
    Translator,
)
from allee_sym.numerics.floats import Floats
from allee_sym.numerics.integrators._dop853 import ARRAYS, Output, Stepper
from allee_sym.numerics.integrators._lane_switches import Function, Switcher, scratch_rows
from allee_sym.numerics.systems import VARIABLES, System, watch

_ARGUMENTS = [POINTER, INTEGER, INTEGER, POINTER, POINTER, INTEGER, POINTER, DOUBLE, DOUBLE, INTEGER]
_C_TYPES = {POINTER: ctypes.c_void_p, INTEGER: ctypes.c_int64, DOUBLE: ctypes.c_double}
_PASSES = ("sroa", "simplify_cfg")  # more would double the time to compile, and gain nothing
_compiling = threading.Lock()  # so that threads which want one kernel do not each make it
_in_llvm = threading.Lock()  # its context is shared
_POLL_SECONDS = 0.1


class Kernel:
    """The integrator for one model, one stopping margin and one number of lanes."""

    def __init__(self, system: System, margin: sp.Expr | None, lanes: int) -> None:
        self.lanes = lanes
        self._states = len(system.variables)
        formulas: dict[str, Sequence[sp.Expr]] = {"rates": system.continued_rates}
        if margin is not None:
            formulas["margin"] = [margin]
        if system.switches:
            formulas |= {"sample": watch(system).sampled, "classify": [each.formula for each in system.switches]}
        expressions, constants = _with_constants_hoisted(formulas, system)
        self._scratch_size = (ARRAYS * self._states + len(constants) + scratch_rows(system)) * lanes
        module = ir.Module()
        _write_integrator(module, system, expressions, constants, lanes)
        self._engine = _within_time_limit(str(module))
        signature = ctypes.CFUNCTYPE(None, *(_C_TYPES[each] for each in _ARGUMENTS))
        self._function = signature(self._engine.get_function_address("integrate"))

    def advance(
        self, table: Floats, columns: range, times: Floats, values: Floats, rtol: float, longest: float, budget: int
    ) -> None:
        """Try up to `budget` steps in each of these columns. The call releases the GIL."""
        scratch, per_run = np.empty(self._scratch_size), values[0].size
        first, outputs = _address(table) + 8 * columns.start, _address(values) + 8 * columns.start * per_run
        groups = len(columns) // self.lanes
        self._function(
            first, table.shape[1], groups, _address(times), outputs, per_run, _address(scratch), rtol, longest, budget
        )


def _address(array: Any) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(array))  # several times quicker than array.ctypes.data


def kernel(system: System, margin: sp.Expr | None, lanes: int) -> Kernel | None:
    """Return the compiled integrator, or None if the model or this machine does not allow one."""
    while not _compiling.acquire(timeout=_POLL_SECONDS):
        checkpoint()
    try:
        return _cached_kernel(system, margin, lanes)
    finally:
        _compiling.release()


@lru_cache(maxsize=128)
def _cached_kernel(system: System, margin: sp.Expr | None, lanes: int) -> Kernel | None:
    try:
        return Kernel(system, margin, lanes) if _can_compile() else None
    except NoVectorForm:
        return None


def _with_constants_hoisted(
    formulas: Mapping[str, Sequence[sp.Expr]], system: System
) -> tuple[dict[str, list[sp.Expr]], dict[sp.Expr, sp.Dummy]]:
    """Name each part that depends on parameters alone, so that it is computed once for a run."""
    moving = {system.time, *system.variables, *system.modes}
    constants: dict[sp.Expr, sp.Dummy] = {}

    def hoisted(node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.Expr) and moving.isdisjoint(node.free_symbols):
            return node if node.is_number else constants.setdefault(node, sp.Dummy(f"c{len(constants):06}", real=True))
        if node.is_Add or node.is_Mul:
            fixed = [part for part in node.args if moving.isdisjoint(part.free_symbols)]
            return node.func(hoisted(node.func(*fixed)), *(hoisted(part) for part in node.args if part not in fixed))
        options = {"evaluate": False} if isinstance(node, sp.Max | sp.Min | sp.Abs | sp.sign | sp.floor) else {}
        return node.func(*map(hoisted, node.args), **options) if node.args else node

    return {name: [hoisted(each) for each in group] for name, group in formulas.items()}, constants


def _write_integrator(
    module: Any, system: System, expressions: dict[str, list[sp.Expr]], constants: dict[sp.Expr, sp.Dummy], lanes: int
) -> None:
    n, names = len(system.variables), [*constants.values(), *system.modes]
    functions = {name: _write_function(module, name, system, each, names, lanes) for name, each in expressions.items()}
    m = Machine(module, "integrate", _ARGUMENTS, lanes)
    columns, stride, groups, times, values, per_run, memory, rtol, longest, budget = m.function.args
    scratch = Rows(m, memory, lanes)
    fixed = scratch.after(ARRAYS * n)

    def calling(name: str) -> Function:
        return lambda t, point, result: m.builder.call(
            functions[name], [t.value, point.pointer, fixed.pointer, result.pointer]
        )

    for group in m.range(groups):
        first = m.builder.mul(group, INTEGER(lanes))
        table = Rows(m, m.offset(columns, first), stride)
        translate = Translator(m, {p: table[VARIABLES + 2 * n + i] for i, p in enumerate(system.parameters)})
        for index, constant in enumerate(constants):
            fixed[index] = translate(constant)
        output = Output(m, table, times, m.offset(values, m.builder.mul(first, per_run)), per_run, n)
        f, margin, switcher = calling("rates"), calling("margin") if "margin" in functions else None, None
        if system.switches:
            switcher = Switcher(m, system, fixed.after(len(constants)), f, calling("sample"), calling("classify"))
        stepper = Stepper(m, system, table, scratch, f, margin, switcher)
        stepper.run(m.lift(rtol), m.lift(longest), budget, output)
    m.builder.ret_void()


def _write_function(
    module: Any, name: str, system: System, expressions: list[sp.Expr], constants: list[sp.Dummy], lanes: int
) -> Any:
    m = Machine(module, name, [ir.VectorType(DOUBLE, lanes), POINTER, POINTER, POINTER], lanes)
    m.function.linkage = "internal"
    point, fixed, result = (Rows(m, pointer, lanes) for pointer in m.function.args[1:])
    known = {system.time: Lanes(m, m.function.args[0])} | {each: fixed[i] for i, each in enumerate(constants)}
    raw = [point[i] for i in range(len(system.variables))]
    for variable, value, lowest in zip(system.variables, raw, system.lowest, strict=True):
        # A trial step may dip below zero, where sqrt(x) and the like are not real.
        known[variable] = value if lowest < 0 or name != "rates" else m.where(value < 0, 0, value)
    translate = Translator(m, known)
    # Each mode is used by those after it, so nothing may be computed ahead of them.
    shared, outputs = ([], expressions) if name == "classify" else sp.cse(expressions, order="none")
    for symbol, expression in shared:
        translate.known[symbol] = translate(expression)
    for index, expression in enumerate(outputs):
        checkpoint()
        value = translate(expression)
        if name == "classify":
            translate.known[system.modes[index]] = value
        result[index] = (
            m.where(raw[index].equals(-np.inf), 0, value) if name == "rates" and system.logarithmic[index] else value
        )
    m.builder.ret_void()
    return m.function


@cache
def _can_compile() -> bool:
    """Some systems forbid writing machine code, and on some LLVM must be told where the C maths library is."""
    try:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        for name in (*LIBRARY_FUNCTIONS.values(), "pow", "floor", "ceil"):
            llvm.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)
    except (OSError, RuntimeError, AttributeError):
        return False
    return True


def _within_time_limit(source: str) -> Any:
    """LLVM cannot be interrupted, so under a time limit it works on a thread that can be left to finish alone."""

    def work() -> Any:
        with _in_llvm:
            return _machine_code(source)

    if seconds_left() == math.inf:
        return work()
    checkpoint()
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    while not wait([future], _POLL_SECONDS).done:
        checkpoint()
    return future.result()


def _machine_code(source: str) -> Any:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(cpu=llvm.get_host_cpu_name(), features=features, opt=2, jit=True)
    module = llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = llvm.create_new_module_pass_manager()
    for name in _PASSES:
        getattr(passes, f"add_{name}_pass")()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
