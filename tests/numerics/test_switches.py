"""Rates that change branch, against closed forms and against integration piece by piece."""

from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from scipy.special import gammainc

import allee_sym as al

x, y, c, t, a, b, w = sp.symbols("x y c t a b w")
H = sp.Heaviside
PATHS = pytest.mark.parametrize("method", ["compiled", "stiff", "scipy"])
METHODS = pytest.mark.parametrize("method", ["auto", "stiff", "LSODA", "Radau", "BDF", "DOP853", "RK45", "RK23"])


def during(condition, value=1):
    return sp.Piecewise((value, condition), (0, True))


@METHODS
def test_every_method_takes_a_brief_dose_and_a_late_onset(method):
    model = al.Model({x: during((t >= 21.4) & (t <= 21.401), 1000), y: sp.Max(0, t - 50) - y})
    run = al.simulate(model, {x: 1, y: 1}, [21.4005, 49, 100], method=method)
    np.testing.assert_allclose(run[x], [1.5, 2, 2], rtol=1e-7)
    np.testing.assert_allclose(run[y], [np.exp(-21.4005), np.exp(-49), 49], rtol=2e-5)


AREAS = [  # under each curve, from 0 to 100
    (H(t - 7.3) - H(t - 7.31), 0.01),
    (H(t - 7.3) * H(7.31 - t), 0.01),
    ((sp.sign(t - 3.3) - sp.sign(t - 3.31)) / 2, 0.01),
    (during(abs(t - 61.7) < 0.005), 0.01),
    (during(abs(abs(t - 50) - 20.3) < 0.001), 0.004),
    (during((t - 50.3) ** 2 < 1e-4), 0.02),
    (during(t**2 - 101 * t + 2550.2499 < 0), 0.02),
    (during((t - 50.2) * (t - 50.21) * (t - 50.22) * (t - 50.23) < 0), 0.02),
    (during(sp.sin(t) > 0.999999), 16 * 2 * np.arccos(0.999999)),
    (during(sp.cos(2 * sp.pi * t) < 1), 100),
    (during(sp.tan(t) > 1000), 32 * np.arctan(1e-3)),
    (during(sp.exp(-(10**6) * (t - 33.33) ** 2) > 0.5), 2e-3 * np.log(2) ** 0.5),
    (during(1 / (t - 40.5) > 100), 0.01),
    (during(sp.tanh(1000 * (t - 20.1)) - sp.tanh(1000 * (t - 20.2)) > 1), 0.1),
    (during(2**t > 2**99.5), 0.5),
    (during(sp.Mod(t, 7) < 0.01), 0.15),
    (during(sp.frac(t + 0.5) < 1e-4), 0.01),
    (during(sp.Eq(sp.floor(3 * t), 123)), 1 / 3),
    (during(sp.Xor(t > 5.5, t > 5.51)), 0.01),
    (during(~((t < 5.5) | (t > 5.51))), 0.01),
    (sp.floor(t), 4950),
    (sp.ceiling(sp.sqrt(t)), sum(k * (2 * k - 1) for k in range(1, 11))),
    (H(sp.Max(0, 0.01 - abs(t - 12.5)), 0), 0.02),
    (sp.Max(0, 1e-4 - (t - 50.3) ** 2), 4e-6 / 3),
    (sp.sqrt(sp.Max(0, 1e-4 - (t - 50.3) ** 2)), np.pi * 1e-4 / 2),
    (sp.Piecewise((sp.sqrt(5 - t), t < 5), (1, True)), 95 + 2 / 3 * 5**1.5),
    (during(t > 60, sp.Max(sp.log(t - 60), 0)), 40 * np.log(40) - 39),
    (1 + (t - 5) / abs(t - 5), 190),
    (sp.SingularityFunction(t, 99, 1), 0.5),
]


@PATHS
@pytest.mark.parametrize(("rate", "area"), AREAS, ids=[str(rate) for rate, _ in AREAS])
def test_a_switch_in_time_is_found(method, rate, area):
    assert al.simulate(al.Model({x: rate}), {x: 0}, [100], method=method).final[x] == pytest.approx(area, rel=2e-6)


DOSED = al.Model({x: during((t > a) & (t < a + w), 1 / w) - b * x, y: b * x - y / 10})


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_each_lane_takes_its_own_dose(seed):
    draws = np.random.default_rng(seed)
    starts, widths, rates = draws.uniform(0, 90, 40), 10 ** draws.uniform(-6, 0.5, 40), 10 ** draws.uniform(-2, 1, 40)
    values = {a: starts, w: widths, b: rates}
    runs = al.ensemble(DOSED, {x: 1, y: 0}, [100], parameters=values, rtol=1e-10)
    for start, width, rate, found in zip(starts, widths, rates, runs.values[:, 0], strict=True):
        off = np.array([[-rate, 0, 0], [rate, -0.1, 0], [0, 0, 0]])
        on = off + np.eye(3, k=2) / width
        expected = expm(off * (100 - start - width)) @ expm(on * width) @ expm(off * start) @ [1, 0, 1]
        np.testing.assert_allclose(found, expected[:2], rtol=1e-6, atol=1e-250)
    alone = al.simulate(DOSED, {x: 1, y: 0}, [100], parameters={p: v[0] for p, v in values.items()}, rtol=1e-10)
    np.testing.assert_array_equal(alone.values, runs.values[0])


@PATHS
@settings(max_examples=4)
@given(st.floats(0.7, 5), st.floats(0.001, 0.6), st.floats(0.1, 3))
def test_a_fishing_season_follows_integration_piece_by_piece(method, period, season, effort):
    model = al.Model({x: x * (1 - x - y / 2) - during(sp.Mod(t, a) < w, b * x), y: y * (x - 0.3)})
    edges = np.unique(np.minimum([k * period + part for k in range(30) for part in (0, season)], 12))
    point = [0.5, 0.5]
    for index, span in enumerate(pairwise(edges)):
        loss = effort * (index % 2 == 0)
        rates = lambda _, u, loss=loss: [u[0] * (1 - u[0] - u[1] / 2 - loss), u[1] * (u[0] - 0.3)]  # noqa: E731
        point = solve_ivp(rates, span, point, "DOP853", rtol=1e-12, atol=1e-30).y[:, -1]
    run = al.simulate(model, {x: 0.5, y: 0.5}, [12], parameters={a: period, w: season, b: effort}, method=method)
    np.testing.assert_allclose(run.values[0], point, rtol=1e-5)


@PATHS
def test_a_long_schedule_is_followed(method):
    model = al.Model({x: sp.Piecewise(*((k % 7, t < k + 1) for k in range(40)), (0, True))})
    assert al.simulate(model, {x: 0}, [50], method=method).final[x] == pytest.approx(sum(k % 7 for k in range(40)))


@pytest.mark.parametrize("rate", [sp.frac(10**9 * t), during(sp.sin(1 / (t - 1)) > 0)], ids=str)
def test_switches_without_end_are_refused(rate):
    with pytest.raises(al.SimulationError, match="switch back and forth"):
        al.simulate(al.Model({x: rate}), {x: 0}, 100)


@PATHS
def test_a_state_on_every_branch_is_not_lost_when_rare(method):
    model = al.Model({x: sp.Piecewise((-20 * x, t < 50), (20 * x, True))})
    assert al.simulate(model, {x: 1}, [100], method=method).final[x] == pytest.approx(1, rel=1e-6)


@PATHS
@pytest.mark.parametrize("power", [0, sp.S.Half, 1, 3, 10])
@pytest.mark.parametrize("rtol", [1e-8, 1e-12])
def test_feeding_a_state_that_is_all_but_zero_is_no_pole(method, power, rtol):
    model = al.Model({x: during(t > 50, (t - 50) ** power) - 8 * x})
    expected = quad(lambda s: s ** float(power) * np.exp(8 * (s - 2)), 0, 2)[0]
    run = al.simulate(model, {x: 1}, [50, 52], method=method, rtol=rtol)
    # Only a feed that is plainly not negative makes the error in x a relative one.
    np.testing.assert_allclose(run[x], [np.exp(-400), expected], rtol=1e-5, atol=rtol / 1e4 if power else 1e-139)


@PATHS
@pytest.mark.parametrize("by_pulse", [False, True])
def test_a_late_dose_passes_down_a_chain_of_emptied_compartments(method, by_pulse):
    chain = sp.symbols("u:8")
    rates = {state: chain[i - 1] * int(i > 0) - state for i, state in enumerate(chain)}
    rates[chain[0]] += 0 if by_pulse else H(t - 300)
    pulses = {300: {chain[0]: 1}} if by_pulse else None
    run = al.simulate(al.Model(rates), dict.fromkeys(chain, 1), [305], pulses=pulses, method=method)
    assert run.final[chain[-1]] == pytest.approx(5**7 / 5040 / np.e**5 if by_pulse else gammainc(8, 5), rel=1e-6)


@PATHS
@pytest.mark.parametrize(
    "rate", [during(t > 1, 1 / (3 - t) ** 2), H(t - 1) / (3 - t), sp.Max(0, 1 / (3 - t)), during(t > 3, 1 / (t - 3))]
)
def test_a_pole_beside_a_switch_is_still_a_pole(method, rate):
    with pytest.raises(al.SimulationError, match=r"pole|blows up") as caught:
        al.simulate(al.Model({x: rate}), {x: 1}, 5, method=method)
    assert caught.value.time == pytest.approx(3, rel=1e-4)


@PATHS
@pytest.mark.parametrize(
    ("rate", "area"),
    [
        (during((c > 7.3) & (c < 7.31)), 0.01),
        (during((c - 50.3) ** 2 < 1e-4), 0.02),
        (during(sp.sin(c) > 0.9999), 32 * np.arccos(0.9999)),
        (during((c + t - 100.6) ** 2 < 1e-4), 0.01),
        (during(sp.Mod(c, 7) < 0.01), 0.15),
        (sp.sqrt(sp.Max(0, 1 - c)), 2 / 3),
    ],
    ids=str,
)
def test_a_brief_switch_on_a_state_is_found(method, rate, area):
    run = al.simulate(al.Model({c: 1, x: rate}), {c: 0, x: 0}, [100], method=method)
    assert run.final[x] == pytest.approx(area, rel=2e-6)


@METHODS
def test_a_rate_with_a_floor_in_it_falls_stair_by_stair(method):
    run = al.simulate(al.Model({x: -x * sp.floor(x)}), {x: 2.5}, [0.1, 0.5, 3], method=method)
    np.testing.assert_allclose(run[x], [2.5 * np.exp(-0.2), 2 * np.exp(np.log(1.25) / 2 - 0.5), 1], rtol=1e-6)


@PATHS
def test_switches_pulses_and_a_stop_work_together(method):
    model = al.Model({x: during(sp.Mod(t, 10) < 0.01, 100)})
    run = al.simulate(model, {x: 0}, 100, pulses={10: {x: 0}, 20.005: {x: x / 3}}, stop=x > 2.25, method=method)
    assert run.stopped and run.t[-1] == pytest.approx(40.0025, abs=1e-8)


@PATHS
def test_states_that_stay_on_a_kink_are_not_held_up(method):
    twins = al.Model({x: x * (sp.cos(t) + sp.Min(x, y) - x), y: y * (sp.cos(t) + (x - y + abs(x - y)) / 2)})
    assert al.simulate(twins, {x: 1, y: 1}, [20], method=method).final[x] == pytest.approx(np.exp(np.sin(20)), 1e-5)
    conserved = al.Model({x: y - x + sp.Max(0, 1 - x - y), y: x - y})
    assert al.simulate(conserved, {x: 0.9, y: 0.1}, [50], method=method).final[x] == pytest.approx(0.5)
    equal = al.Model({x: 2 + sp.Max(a * sp.sin(t), b * sp.sin(t))})
    run = al.simulate(equal, {x: 0}, [20], parameters={a: 1, b: 1}, method=method)
    assert run.final[x] == pytest.approx(41 - np.cos(20))


@METHODS
def test_a_stock_harvested_above_a_threshold_slides_along_it(method):
    model = al.Model({x: x * (1 - x) - during(x > 0.4, x), y: during(x > 0.4, x)})
    run = al.simulate(model, {x: 0.1, y: 0}, [1, 10], method=method)
    # The yield is then the stock's growth, 0.24, from the time log(6) at which the logistic curve gets there.
    np.testing.assert_allclose(run.values, [[1 / (1 + 9 / np.e), 0], [0.4, 0.24 * (10 - np.log(6))]], rtol=2e-6)


@PATHS
def test_a_slide_ends_when_either_side_lets_go(method):
    model = al.Model({x: 2 * sp.sin(t) - sp.sign(x - 5)})
    run = al.simulate(model, {x: 5}, [0.5, 2], method=method)
    np.testing.assert_allclose(run[x], [5, 5 + 3**0.5 - 2 * np.cos(2) - 2 + np.pi / 6], rtol=1e-7)


@PATHS
def test_a_run_slides_along_a_moving_and_a_curved_threshold(method):
    moving = al.Model({x: -3 * sp.sign(x - 2 - sp.sin(t))})
    assert al.simulate(moving, {x: 0.5}, [30], method=method).final[x] == pytest.approx(2 + np.sin(30), rel=1e-6)
    push = -sp.sign((x - 3) ** 2 + (y - 3) ** 2 - 1)
    circle = al.Model({x: push * (x - 3) - (y - 3), y: push * (y - 3) + (x - 3)})
    run = al.simulate(circle, {x: 3.1, y: 3}, [6], method=method)
    np.testing.assert_allclose(run.values[0], [3 + np.cos(6), 3 + np.sin(6)], rtol=1e-5)


@PATHS
def test_a_dose_is_taken_during_a_slide(method):
    model = al.Model({x: 1 - 2 * H(x - 1) + during(abs(t - 5.5) < 0.001, 1000)})
    assert al.simulate(model, {x: 0}, [5, 6, 9], method=method)[x] == pytest.approx([1, 2.499, 1])


def test_lanes_slide_or_cross_each_by_itself():
    model, efforts = al.Model({x: x * (1 - x) - a * x * H(x - b)}), np.linspace(0.05, 2, 21)
    values = {a: efforts[:, None], b: [0.2, 0.5]}
    runs = al.ensemble(model, {x: 0.01}, [300], parameters=values)
    np.testing.assert_allclose(runs.final[x], np.maximum(1 - efforts[:, None], [0.2, 0.5]), rtol=1e-6)
    np.testing.assert_array_equal(runs.values, al.ensemble(model, {x: 0.01}, [300], parameters=values, chunk=5).values)


@PATHS
@pytest.mark.parametrize(
    "rate", [-H(x), -sp.sign(x), during(x > 0, -1), 1 - 2 * H(x), 1 + during(x > 0, -2), -H(1 - t)], ids=str
)
def test_a_loss_that_stops_at_zero_leaves_the_state_there(method, rate):
    assert al.simulate(al.Model({x: rate}), {x: 1}, [0.5, 3], method=method)[x] == pytest.approx([0.5, 0], abs=1e-8)


@PATHS
def test_a_run_held_on_two_thresholds_is_refused_where_that_begins(method):
    with pytest.raises(al.SimulationError, match="switch back and forth") as caught:
        al.simulate(al.Model({x: -sp.sign(x - 1), y: -sp.sign(y - 2)}), {x: 0, y: 0}, 10, method=method)
    assert caught.value.time == pytest.approx(2, rel=1e-3)


@METHODS
@pytest.mark.parametrize(("rate", "end"), [(-1, 1), (-1 - x, np.log(2))])
def test_a_run_may_end_just_as_a_state_reaches_zero(method, rate, end):
    assert al.simulate(al.Model({x: rate}), {x: 1}, end, method=method).final[x] == pytest.approx(0, abs=1e-7)
    restocked = al.simulate(al.Model({x: rate}), {x: 1}, 2 * end, pulses={end: {x: x + 2}}, method=method)
    assert restocked.final[x] > 0.4
    with pytest.raises(al.SimulationError, match="reaches zero"):
        al.simulate(al.Model({x: rate}), {x: 1}, end * 1.0001, method=method)


@PATHS
@pytest.mark.parametrize("rate", ["-x*x^p", "-x*(x/4)^p/2", "-x/x^(-p)", "-2*x/(sqrt(x) + x^(-p))", "-x^(p + 1)"])
def test_a_state_that_is_a_factor_of_its_rate_can_still_die_out(method, rate):
    model = al.Model.parse(f"x' = {rate}; y' = y*x; real p")
    runs = al.ensemble(model, {"x": [1, 16], "y": 1}, [1, 3], parameters={"p": -0.5}, method=method)
    np.testing.assert_allclose(runs["x"], [[0.25, 0], [3.5**2, 2.5**2]], rtol=1e-6, atol=1e-9)
    assert runs.final["y"][0] == pytest.approx(np.exp(2 / 3), rel=1e-6)


@PATHS
def test_a_constant_yield_written_per_head_is_no_pole(method):
    with pytest.raises(al.SimulationError, match="reaches zero") as caught:
        al.simulate(al.Model.parse("x' = x*(-1 - 1/x)"), {"x": 1}, 5, method=method)
    assert caught.value.time == pytest.approx(np.log(2), rel=1e-5)
