"""Simulations under the limits of memory and time, on several threads, and with formulas that numpy lacks."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp

import allee_sym as al
from allee_sym.cli import main

x, y, t, a, b = sp.symbols("x y t a b")
MODEL = al.models.weak_allee
AXIS = np.linspace(1, 2, 10**6)


@pytest.mark.parametrize(
    "request_",
    [
        lambda: al.simulate(MODEL, t=range(10**13)),
        lambda: al.simulate(MODEL, t=np.broadcast_to(1.0, 10**13)),
        lambda: al.simulate(MODEL, method="euler", steps=10**13),
        lambda: al.simulate(MODEL, pulses=[(range(10**13), {"X": 1})]),
        lambda: al.ensemble(MODEL, {"X": AXIS}, AXIS),
        lambda: al.ensemble(MODEL, {"X": AXIS[:, None]}, parameters={"K": AXIS}),
        lambda: al.stochastic(MODEL, runs=10**13, noise={"X": 0.1}),
        lambda: al.lambdify(MODEL)(X=AXIS[:, None], Y=AXIS),
        lambda: al.basins(MODEL, {"X": AXIS, "Y": AXIS}),
        lambda: al.fates(MODEL, None, {"K": AXIS, "b": AXIS}, {"lost": "X < 0.1"}),
    ],
)
def test_more_than_memory_holds_is_refused(request_):
    with pytest.raises(al.ModelError, match="GB of memory"):
        request_()


def test_the_command_refuses_more_points_than_memory_holds(capsys):
    assert main(["simulate", "weak_allee", "--points", str(10**13)]) == 2
    assert "GB of memory" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::allee_sym.IncompleteWarning")
def test_a_study_with_no_time_says_that_it_knows_nothing():
    assert "time limit" in al.cycles(MODEL, timeout=0).reason
    assert al.basins(MODEL, {"X": [1, 2], "Y": [1, 2]}, timeout=0).unresolved.all()
    assert (al.fates(MODEL, None, {"K": [1, 2]}, {"alive": "X > 0"}, timeout=0).labels == -1).all()
    with pytest.raises(al.TimeLimitError):
        al.tipping(MODEL, None, {"K": (1, 2)}, timeout=0)


def test_a_stiff_ensemble_runs_on_two_threads():
    model, speeds = al.Model({x: a * (2 + sp.cos(t) - x)}), np.geomspace(1e7, 1e9, 8)
    runs = al.ensemble(model, {x: 0}, [10], parameters={a: speeds}, threads=2, chunk=1)
    assert "Rodas5P" in runs.method
    np.testing.assert_allclose(runs.final[x], 2 + np.cos(10), rtol=1e-6)


def test_threads_give_what_each_gives_alone():
    def work(case):
        kind, level = case
        model = al.Model({x: x * (1 - x) - x * sp.Heaviside(x - sp.Rational(level, 7)), y: sp.Max(0, x - 0.2) - y})
        if kind == "fit":
            days = np.arange(6.0)
            return list(al.fit(al.Model({x: -a * x}), {"t": days, "x": np.exp(-days / level)}).values.values())
        return al.simulate(model, {x: 0.1, y: 1}, 10, method=kind).values

    cases = [(kind, level) for level in (2, 3) for kind in ("compiled", "LSODA", "fit")] * 2
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, cases))
    for case, found in zip(cases[:6], together, strict=False):
        np.testing.assert_array_equal(found, work(case))


@pytest.mark.parametrize(("rate", "message"), [(sp.polylog(2, x), "polylog"), (sp.DiracDelta(t - 1), "pulses")])
def test_a_function_that_cannot_be_integrated_is_named(rate, message):
    with pytest.raises(al.UnsupportedError, match=message):
        al.simulate(al.Model({x: rate}), {x: 0.5})


def test_the_jacobian_of_steps_and_stairs_is_that_of_the_branch_in_force():
    model = al.Model({x: sp.Heaviside(x - 1) - x * sp.floor(x) + sp.Mod(x, 2), y: sp.frac(x * y) + sp.sign(y - x)})
    np.testing.assert_allclose(al.lambdify(model)(x=2.5, y=1.1), [-3.5, -0.25])
    np.testing.assert_allclose(al.lambdify(model, al.jacobian(model))(x=2.5, y=1.1), [[-1, 0], [1.1, 2.5]])


def test_euler_warns_only_when_its_steps_pass_over_a_dose():
    model = al.Model({x: sp.Piecewise((8, (t > 21.4) & (t < 21.525)), (0, True)) + abs(t - 3.33) / 100})
    with pytest.warns(al.ModelWarning, match="near t = 21.4"):
        al.simulate(model, {x: 1}, 100, method="euler", steps=100)
    with warnings.catch_warnings(action="error"):
        al.simulate(model, {x: 1}, 100, method="euler", steps=2000)


def test_random_runs_take_a_brief_dose():
    model = al.Model({x: sp.Piecewise((1000 * x, (t > 21.4) & (t < 21.401)), (0, True))})
    ends = al.stochastic(model, {x: 1}, 50, noise={x: 0.001}, runs=100)[x][:, -1]
    assert ends.mean() == pytest.approx(np.e, rel=0.005)


def test_a_fit_takes_brief_doses_on_the_datas_own_clock():
    model = al.Model({x: sp.Piecewise((100 * b, sp.Mod(t, 5) < 0.01), (0, True)) - a * x})
    days = np.arange(-10.5, 10)
    doses = sum((days > k) * 1500 * -np.expm1(-0.002) * np.exp(-0.2 * (days - k - 0.01)) for k in (-10, -5, 0, 5))
    found = al.fit(model, {"t": days, "x": 2 * np.exp(-0.2 * (days + 10.5)) + doses})
    assert dict(found.values) == pytest.approx({a: 0.2, b: 3}, rel=1e-6)


def test_a_fit_finds_the_time_of_a_switch():
    days = np.arange(30.0)
    level = 2 * np.exp(-0.2 * days) + (days > 12.4) * 15 * -np.expm1(-0.2 * (days - 12.4))
    found = al.fit(al.Model({x: 3 * sp.Heaviside(t - b) - a * x}), {"t": days, "x": level})
    assert dict(found.values) == pytest.approx({a: 0.2, b: 12.4}, rel=1e-6)
