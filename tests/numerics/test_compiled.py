"""The compiled path against the scipy path, closed forms and mpmath."""

import ctypes

import mpmath
import numpy as np
import pytest
import sympy as sp
from helpers import CATALOGUE, by_name
from hypothesis import given, settings, strategies as st
from llvmlite import ir
from scipy.integrate import solve_ivp
from scipy.special import ive

import allee_sym as al
from allee_sym.numerics.compiler import POINTER, Machine, Rows, _host, _operations

x, y, a, t = sp.symbols("x y a t")
CYCLE = al.models.harvested_allee.at(beta="-0.1", alpha="0.1", alpha1="0.1", gamma=1, d0="0.14", E="0.2")
PATHS = pytest.mark.parametrize("method", ["compiled", "stiff", "scipy"])


@pytest.mark.parametrize("model", CATALOGUE, ids=by_name)
def test_both_paths_agree_on_a_catalogue_model(model):
    fast, reference = (al.simulate(model, t=20, rtol=1e-11, method=each) for each in ("auto", "scipy"))
    assert (fast.method, reference.method) == ("compiled DOP853", "LSODA")
    np.testing.assert_allclose(fast.values, reference.values, rtol=2e-6)
    np.testing.assert_array_equal(al.ensemble(model, t=fast.t, rtol=1e-11).values, fast.values)


leaves = st.sampled_from([x, y, a, t, x * y, x + y, sp.Rational(1, 3), sp.S(2)])
positive_expressions = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.builds(lambda p, q: p + q, inner, inner),
        st.builds(lambda p, q: p * q, inner, inner),
        st.builds(lambda p, q: p / (q + x), inner, inner),
        st.builds(
            lambda p, n: (p + y) ** n,
            inner,
            st.sampled_from([3, -2, sp.S.Half, sp.Rational(-3, 2), sp.Rational(2, 3), a]),
        ),
        st.builds(lambda p: sp.exp(-p), inner),
        st.builds(lambda p: sp.log(1 + p) + abs(sp.log(p + x)), inner),
        st.builds(lambda p, f: 2 + f(p), inner, st.sampled_from([sp.sin, sp.cos, sp.tanh, sp.atan])),
        st.builds(lambda p, f: f(p, y), inner, st.sampled_from([sp.Min, sp.Max])),
    ),
    max_leaves=4,
)


@settings(max_examples=12)
@given(positive_expressions, positive_expressions, st.booleans())
def test_generated_expressions_follow_an_independent_integration(first, second, migrants):
    model = al.Model({x: x * (first / (1 + first) - x * a), y: y * (1 / (1 + second) - y) + (x / 5 if migrants else 0)})
    rates = sp.lambdify((t, (x, y)), [rate.subs(a, 0.7) for rate in model.rhs])
    expected = solve_ivp(rates, (0, 2), (0.4, 1.3), "DOP853", [0.7, 2], rtol=1e-12, atol=1e-14).y.T
    for method in ("compiled", "stiff", "scipy"):
        run = al.simulate(model, {x: 0.4, y: 1.3}, [0.7, 2], parameters={a: 0.7}, rtol=1e-11, method=method)
        np.testing.assert_allclose(run.values, expected, rtol=1e-6)


def test_steps_converge_at_order_eight_and_dense_output_at_least_at_order_seven():
    model = al.Model({x: x * (1 - x)})
    times = np.linspace(0, 4, 161)
    with mpmath.workdps(30):
        exact = [float(1 / (1 + 9 * mpmath.exp(-mpmath.mpf(time)))) for time in times]
    coarse, fine = (abs(al.simulate(model, {x: 0.1}, times, rtol=0.9, max_step=h)[x] - exact) for h in (0.5, 0.25))
    inside, at_end = np.log2(coarse.max() / fine.max()), np.log2(coarse[-1] / fine[-1])
    assert 7.3 < at_end < 9 and inside > 6.5


def test_the_inline_exp_agrees_with_mpmath():
    assert _host.can_compile()
    module = ir.Module()
    machine = Machine(module, "apply", [POINTER], 4)
    rows = Rows(machine, machine.function.args[0], 4)
    points = np.concatenate(
        [np.linspace(-1, 1, 1000), np.linspace(-707, 707, 1000), [0, -np.inf, -750, 750, np.inf, np.nan, 0, 0]]
    )
    for row in machine.range(len(points) // 4):
        rows[row] = _operations.exp(machine, rows[row])
    machine.builder.ret_void()
    engine, found = _host.machine_code(str(module)), points.copy()
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address("apply"))(found.ctypes.data)
    with mpmath.workdps(40):
        errors = [float(abs(value / mpmath.exp(point) - 1)) for point, value in zip(points[:2000], found, strict=False)]
    assert (errors < (2 + abs(points[:2000]) / 2) * 2.0**-52).all()
    np.testing.assert_array_equal(found[2000:2006], [1, 0, 0, np.inf, np.inf, np.nan])


def test_a_model_compiles_at_its_second_run_and_for_all_parameter_values(monkeypatch):
    model, compiled = al.Model({x: a - x**5}), []
    al.simulate(al.Model({x: 1 - x**5}), {x: 0}, 1)  # the interpreter, which all models share
    compile_, ends, counts = _host._engine, [], []
    monkeypatch.setattr(_host, "_engine", lambda source: compiled.append(source) or compile_(source))
    for value in (1, 32, 243, 1024):
        ends.append(al.simulate(model, {x: 0}, 2, parameters={a: value}).final[x])
        counts.append(len(compiled))
    assert ends[1:] == pytest.approx([2, 3, 4]) and counts == [0, 1, 1, 1]


def test_scipy_takes_an_expression_that_the_generator_lacks():
    model = al.Model({x: sp.LambertW(x) + sp.erf(t) - x})
    assert al.simulate(model, {x: 1}, 60).method == "LSODA"
    ends = al.ensemble(model, {x: [1, 2]}, [60]).final[x]
    np.testing.assert_allclose(ends, float(sp.nsolve(sp.LambertW(x) + 1 - x, 2)), rtol=1e-6)
    with pytest.raises(al.UnsupportedError, match="cannot be compiled"):
        al.simulate(model, {x: 1}, method="compiled")


@PATHS
def test_lotka_volterra_never_goes_negative(method):
    model = al.Model({x: x * y - x, y: y - x * y})
    run = al.simulate(model, {x: 1, y: 50}, np.linspace(0, 100, 20001), rtol=1e-10, method=method)
    assert run.values.min(axis=0) == pytest.approx([9.64374924e-21] * 2, rel=1e-4)
    np.testing.assert_allclose(np.log(run.values[-1]), [-40.803164, -6.282945], atol=1e-5)
    np.testing.assert_allclose(run[x] - run.log(x) + run[y] - run.log(y), 47.08797699457, rtol=1e-7)


@pytest.mark.parametrize("method", ["auto", "compiled", "stiff", "scipy"])
def test_prey_that_fall_far_below_the_smallest_float_come_back(method):
    W, V = CYCLE.states
    model = al.Model({W: 10_000 * CYCLE.rhs[0], V: CYCLE.rhs[1]})
    run = al.simulate(model, {W: 0.9, V: 1}, np.linspace(0, 200, 20001), method=method)
    late = run.t > 100
    # With the prey gone, V decays at rate 0.34 and log W changes at 1,000 (1 - V): integrate that from the fold.
    fold = max(np.polyval(np.polymul(np.polymul([1, 0.1], [-1, 1]), [1, 10]), np.linspace(0, 1, 10001)))
    assert run.log(W)[late].min() == pytest.approx(-1000 * (fold - 1 - np.log(fold)) / 0.34, rel=0.02)
    assert run[W][late].max() > 0.9 and run.values.min() == 0


@PATHS
def test_a_rare_state_with_an_inflow_keeps_its_relative_accuracy(method):
    model = al.Model({x: y - 2 * x, y: x - 2 * y})
    run = al.simulate(model, {x: 1, y: 0}, [1, 300], method=method)
    np.testing.assert_allclose(run[y], (np.exp(-run.t) - np.exp(-3 * run.t)) / 2, rtol=1e-4)


@PATHS
def test_ratios_and_logs_of_vanishing_densities_stay_defined(method):
    ratio = al.Model({x: -x * (1 + y / (x + y)), y: -y * (1 + y / (x + y))})
    assert al.simulate(ratio, {x: 1, y: 1}, 1000, method=method).log(x)[-1] == pytest.approx(-1500)
    gompertz = al.Model({x: x * (sp.log(1 / x) - 2000)})
    assert al.simulate(gompertz, {x: 1}, 40, method=method).log(x)[-1] == pytest.approx(-2000)


@PATHS
def test_a_population_that_dies_out_in_finite_time_stays_at_zero(method):
    run = al.simulate(al.Model({x: -sp.sqrt(x)}), {x: 1}, 4, method=method)
    np.testing.assert_allclose(run[x], np.maximum(1 - run.t / 2, 0) ** 2, atol=1e-6)
    assert run[x].min() == 0


@PATHS
@pytest.mark.parametrize(
    ("rate", "message", "time"),
    [
        ("x^2", "x blows up", 1),
        ("1 + x^2", "x blows up", np.pi / 4),
        ("200*x", "x blows up", pytest.approx(3.5, abs=0.05)),
        ("-1 - x", "x reaches zero", np.log(2)),
        ("1/(2 - x)", "pole", 0.5),
        ("1/(3 - t)^2", "blows up|pole", 3),
        ("x*sqrt(2 - t)", "stops being real", 2),
    ],
)
def test_a_run_that_cannot_go_on_says_when_and_why_and_keeps_what_it_had(method, rate, message, time):
    with pytest.raises(al.SimulationError, match=message) as caught:
        al.simulate(al.Model.parse(f"x' = {rate}"), {"x": 1}, 5, method=method)
    error = caught.value
    assert error.time == (pytest.approx(time, rel=1e-4) if isinstance(time, int | float) else time)
    assert error.run.t[-1] == error.time and (error.run.values >= 0).all()


def test_a_hundred_states_run():
    states = sp.symbols("x:100")
    model = al.Model({s: (states[i - 1] + states[(i + 1) % 100] - 2 * s) for i, s in enumerate(states)})
    run = al.simulate(model, dict.fromkeys(states, 0) | {states[0]: 1}, [3])
    np.testing.assert_allclose(run.values[0, :20], ive(np.arange(20), 6), rtol=1e-5)


def test_a_cycle_that_only_looks_stiff_keeps_its_mean():
    model = al.Model.parse("x' = x*(x - 1/5)*(1 - x) - x*y; y' = y*(x - 69/128)")
    run = al.simulate(model, {"x": 0.6, "y": 0.1}, np.linspace(1e5, 1.6e5, 20_000), rtol=1e-9)
    assert run.method == "compiled DOP853" and run["x"].mean() == pytest.approx(69 / 128, abs=0.01)
