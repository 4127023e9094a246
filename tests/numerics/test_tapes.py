"""Tapes: their derivatives against sympy's, and the interpreter against compiled code."""

import ctypes

import numpy as np
import pytest
import sympy as sp
from helpers import CATALOGUE, by_name
from llvmlite import ir

import allee_sym as al
from allee_sym.numerics import compiler
from allee_sym.numerics.compiler._operations import OPERATIONS
from allee_sym.numerics.floats import Pick
from allee_sym.numerics.kernels import _kernel

x, y = sp.symbols("x y", real=True)
FUNCTIONS = (sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.tanh, sp.sinh, sp.cosh, sp.asin, sp.acos, sp.exp, sp.sqrt)
SMOOTH = [
    *(f(x * y) for f in FUNCTIONS),
    x**y,
    x / y - x * y + 3,
    (x + y) ** -3,
    abs(x - y),
    sp.Max(x, y),
    sp.Min(x, y),
]


def evaluated(tape, results, point):
    module, routine = ir.Module(), tape.routine(results)
    functions = [
        compiler.write_routine(module, *each, 1)
        for each in (("a", tape, tape.preparation([routine])), ("b", tape, routine))
    ]
    m = compiler.Machine(module, "apply", [compiler.POINTER] * 3, 1)
    for function in functions:
        m.builder.call(function, [m.lift(0).value, *m.function.args])
    m.builder.ret_void()
    assert compiler.can_compile()
    engine, arrays = compiler.machine_code(str(module)), [np.array(point), np.zeros(len(tape)), np.zeros(len(results))]
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(engine.get_function_address("apply"))(*map(compiler.address, arrays))
    return arrays[-1]


@pytest.mark.parametrize("point", [(0.3, 0.8), (0.9, 0.2)])
def test_every_operation_has_the_derivative_that_sympy_gives(point):
    tape, at = compiler.Tape(), dict(zip((x, y), point, strict=True))
    variables = [tape.point(0), tape.point(1)]
    steps = [y * sp.floor(5 * x) + sp.ceiling(5 * y) * x, Pick(x - y, x * x, y * x), x * sp.sign(x - y)]
    branches = [y * int(5 * point[0]) + int(np.ceil(5 * point[1])) * x, x * x if point[0] > point[1] else y * x]
    branches.append(x if point[0] > point[1] else -x)
    ends = list(map(compiler.Translator(tape, {x: variables[0], y: variables[1]}), SMOOTH + steps))
    assert {step[0] for step in tape.steps} >= set(OPERATIONS)
    rows = compiler.gradients(tape, ends, variables, 10**4)
    found = evaluated(tape, [*ends, *(row[index] for row in rows for index in (0, 1))], point)
    formulas = SMOOTH + branches
    expected = [float(each.subs(at)) for each in (*formulas, *(f.diff(s) for f in formulas for s in (x, y)))]
    np.testing.assert_allclose(found, expected, rtol=1e-13)


def test_a_star_is_eliminated_from_its_tips_so_that_nothing_fills_in():
    tape, n = compiler.Tape(), 500
    rows = [dict.fromkeys(range(n) if i == 0 else (0, i), tape.point(i)) for i in range(n)]
    assert len(compiler.Factors(tape, rows, n).kept) == 3 * n - 2


STATES = sp.symbols("u:80")
RING = al.Model(
    {u: u * (1 - u) + sp.sin(STATES[i - 1]) ** 2 for i, u in enumerate(STATES)}, initial=dict.fromkeys(STATES, 1)
)


@pytest.mark.parametrize("model", [*CATALOGUE[:3], RING], ids=by_name)
@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_the_interpreter_and_compiled_code_agree_to_the_last_bit(model, method, monkeypatch):
    _kernel._place.cache_clear()
    monkeypatch.setattr(_kernel, "_SMALL", 10**4)
    special, compiled = _kernel.special, []
    monkeypatch.setattr(_kernel, "special", lambda *parts: compiled.append(parts) or special(*parts))
    first = al.simulate(model, t=20, method=method)
    assert not compiled
    np.testing.assert_array_equal(al.simulate(model, t=20, method=method).values, first.values)
    assert compiled


@pytest.mark.parametrize(("width", "states", "lanes"), [(2, 2, 8), (4, 2, 16), (8, 2, 32), (8, 100, 8)])
def test_any_width_of_vector_gives_the_same_results(monkeypatch, width, states, lanes):
    model, starts = al.models.weak_allee, {"X": np.linspace(0.5, 3, 37)}
    usual = al.ensemble(model, starts, [30]).values
    monkeypatch.setattr(_kernel, "vector_width", lambda: width)
    assert _kernel.lanes_for(states) == lanes
    np.testing.assert_array_equal(al.ensemble(model, starts, [30]).values, usual)
