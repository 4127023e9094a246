import numpy as np
import pytest

import allee_sym as al

LOGISTIC = al.Model.parse("x' = r*x*(1 - x/K); r = 1, K = 10; init x = K/100")


@pytest.mark.parametrize("method", ["auto", "stiff", "LSODA", "Radau", "BDF", "DOP853"])
def test_the_logistic_run_follows_its_closed_form(method):
    run = al.simulate(LOGISTIC, t=8, parameters={"r": 2}, method=method)
    np.testing.assert_allclose(run["x"], 10 / (1 + 99 * np.exp(-2 * run.t)), rtol=2e-6)
    assert (run.t[0], run.t[-1], run.parameters) == (0, 8, {"r": 2, "K": 10})


def test_the_lotka_volterra_state_at_time_eight():
    final = al.simulate(al.models.lotka_volterra, t=[8], rtol=1e-11).final
    assert (final["x"], final["y"]) == pytest.approx((3.29646225, 5.01463548), abs=1e-8)


def test_a_zero_start_stays_exactly_zero_unless_migrants_arrive():
    assert not al.simulate(al.models.weak_allee, {"Y": 0}, 20)["Y"].any()
    assert al.simulate(al.models.two_patch, t=300).final["y"] == pytest.approx(0.010330665)


def test_a_stiff_model_is_solved():
    robertson = "a' = -0.04*a + 1e4*b*c; b' = 0.04*a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2"
    final = al.simulate(al.Model.parse(robertson), {"a": 1, "b": 0, "c": 0}, 40).final
    assert list(final.values()) == pytest.approx([0.7158270687, 9.185534765e-6, 0.2841637457], rel=1e-6)


def test_explicit_time_forces_the_model():
    run = al.simulate(al.Model.parse("x' = x*cos(t)"), {"x": 1}, [0, 1, 1, 5])
    np.testing.assert_allclose(run["x"], np.exp(np.sin([0, 1, 1, 5])), rtol=1e-6)


def test_a_start_at_a_pole_is_refused():
    with pytest.raises(al.SimulationError, match="not defined at t = 0"):
        al.simulate(al.models.leslie_gower_allee, {"x": 0, "y": 0})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initial": {"x": np.nan}}, "start of x is nan"),
        ({"initial": {"x": -1}}, "not negative"),
        ({"initial": {"X": 1}}, 'Did you mean "x"'),
        ({"initial": [1]}, "must be a dict"),
        ({"t": [0, 2, 1]}, "1 comes after 2"),
        ({"t": -1}, "go forward"),
        ({"parameters": {"r": -1}}, "positive by default"),
        ({"parameters": {"r": [1, 2]}}, "one run"),
        ({"method": "RK4"}, "no method"),
        ({"rtol": 0}, "rtol must"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(al.AlleeError, match=message):
        al.simulate(LOGISTIC, **arguments)


def test_missing_values_and_broken_assumptions_are_named():
    with pytest.raises(al.ModelError, match="no value for r"):
        al.simulate(al.Model.parse("x' = r*x"), {"x": 1})
    with pytest.raises(al.ModelError, match="breaks the assumption beta <= 1"):
        al.simulate(al.models.harvested_allee, parameters={"beta": 2})
