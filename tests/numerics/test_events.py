import numpy as np
import pytest
import sympy as sp

import allee_sym as al

x, y, k = sp.symbols("x y k")
DECAY = al.Model({x: -k * x, y: k * x}, values={k: 1}, initial={x: 1, y: 0})
PATHS = pytest.mark.parametrize("method", ["compiled", "stiff", "scipy"])


@PATHS
@pytest.mark.parametrize(
    ("stop", "time"),
    [
        (x < 0.01, np.log(100)),
        ("y >= x", np.log(2)),
        (["x < 0.01", "y > 0.75"], np.log(4)),
        ((x < 0.5) & (sp.Symbol("t") > 3 * k), 3),
        ("x < 1e-400", 400 * np.log(10)),
        (x < 2, 0),
    ],
    ids=str,
)
def test_a_run_stops_when_its_condition_first_holds(method, stop, time):
    run = al.simulate(DECAY, t=1000, stop=stop, method=method)
    assert run.stopped and run.t[-1] == pytest.approx(time, rel=1e-6)
    np.testing.assert_allclose(run[y], 1 - np.exp(-run.t), rtol=1e-5)


def test_a_condition_that_never_holds_changes_nothing():
    plain, watched = (al.simulate(DECAY, t=5, stop=stop) for stop in (None, x > 2))
    assert not watched.stopped
    np.testing.assert_array_equal(plain.values, watched.values)


@PATHS
def test_stopping_at_zero_turns_overharvesting_into_a_result(method):
    run = al.simulate(al.Model({x: -1 - x}), {x: 1}, 5, stop="x <= 0", method=method)
    assert run.stopped and (run.t[-1], run.final[x]) == pytest.approx((np.log(2), 0), abs=1e-7)


def test_each_run_of_an_ensemble_stops_at_its_own_time():
    runs = al.ensemble(DECAY, t=[1, 5], parameters={k: [0.1, 1, 10]}, stop=x < 0.1)
    assert runs.ok.all() and runs.stopped.tolist() == [False, True, True]
    np.testing.assert_allclose(runs.end_time, [5, np.log(10), np.log(10) / 10], rtol=1e-7)
    np.testing.assert_allclose(runs.final[x], [np.exp(-0.5), 0.1, 0.1], rtol=1e-7)
    assert np.isnan(runs[x]).tolist() == [[False, False], [False, True], [True, True]]


@PATHS
def test_doses_and_culls_come_at_their_times_and_outputs_follow_them(method):
    pulses = [([1, 2], {"x": "x + 1"}), (2, {x: x / 2, y: 0}), (99, {x: 0})]
    run = al.simulate(DECAY, t=[0.5, 1, 2, 3], pulses=pulses, method=method)
    second = ((np.exp(-1) + 1) / np.e + 1) / 2
    np.testing.assert_allclose(run[x], [np.exp(-0.5), np.exp(-1) + 1, second, second / np.e], rtol=1e-6)
    np.testing.assert_allclose(run[y][2:], [0, second * (1 - 1 / np.e)], rtol=1e-6)


@PATHS
def test_pulses_introduce_remove_and_scale_species_without_losing_a_rare_one(method):
    model = al.Model({x: -x})
    assert al.simulate(model, {x: 0}, [1, 3], pulses={2: {x: 5}}, method=method)[x] == pytest.approx([0, 5 / np.e])
    assert al.simulate(model, {x: 1}, [3], pulses={0: {x: 0}}, method=method).final[x] == 0
    culled = al.simulate(model, {x: 1}, [2000], pulses={1500: {x: x / 2}}, method=method)
    assert culled.log(x) == pytest.approx(-2000 - np.log(2))


def test_a_cull_of_more_than_there_is_fails_that_run_alone():
    runs = al.ensemble(DECAY, {x: [1, 10]}, [2], pulses={1: {x: x - 1}})
    assert runs.ok.tolist() == [False, True] and "pulse at t = 1 would make x negative" in runs.reason[0]
    assert runs.final[x][1] == pytest.approx((10 / np.e - 1) / np.e)


def test_a_brief_season_is_not_stepped_over():
    t = sp.Symbol("t")
    assert al.simulate(al.Model({x: sp.exp(-((t - 60) ** 2))}), {x: 0}, [100]).final[x] == pytest.approx(np.pi**0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stop": sp.Eq(x, 1)}, "takes an inequality"),
        ({"stop": "X < 1"}, 'Did you mean "x"'),
        ({"pulses": [(-1, {x: 0})]}, "A pulse is"),
        ({"pulses": [(1, {k: 0})]}, "not a state"),
        ({"method": "euler"}, "steps=N"),
        ({"steps": 10}, "steps=N"),
    ],
)
def test_a_bad_event_is_named(arguments, message):
    with pytest.raises(al.ModelError, match=message):
        al.simulate(DECAY, **arguments)


@pytest.mark.parametrize(("steps", "end"), [(10_000, (3.15222128, 5.14750147)), (500, (3.38511786, 22.41841341))])
def test_euler_reproduces_the_papers_figures(steps, end):
    run = al.simulate(al.models.lotka_volterra, t=8, method="euler", steps=steps)
    assert (len(run.t), run.method) == (steps + 1, "Euler")
    assert tuple(run.final.values()) == pytest.approx(end, abs=1e-8)


def test_euler_with_a_hundred_steps_overflows():
    with pytest.raises(al.SimulationError, match="overflows") as caught:
        al.simulate(al.models.lotka_volterra, t=8, method="euler", steps=100)
    assert np.nanmin(caught.value.run.values) < 0


def test_euler_converges_at_first_order():
    errors = [al.simulate(DECAY, t=[0.3, 1], method="euler", steps=n)[x] - np.exp([-0.3, -1]) for n in (128, 256)]
    np.testing.assert_allclose(errors[0] / errors[1], 2, rtol=0.01)


def test_euler_marks_the_runs_of_an_ensemble_that_go_negative():
    runs = al.ensemble(DECAY, t=[1], parameters={k: [1, 15]}, method="euler", steps=10)
    assert runs.final[x][0] == pytest.approx(0.9**10) and "below zero at t = 0.1" in runs.reason[1]


def test_the_recurrence_is_symbolic():
    h = sp.Symbol("h")
    assert al.recurrence(DECAY) == {x: x - h * k * x, y: y + h * k * x}
    assert al.latex(al.recurrence(al.Model({x: -x}), "1/2")) == r"\displaystyle {x}_{n+1} = \frac{x_{n}}{2}"
