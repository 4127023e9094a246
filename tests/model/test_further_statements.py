"""Real states, events, auxiliary quantities, and the functions that the text format has for them."""

import math
import pickle

import pytest
import sympy as sp
from helpers import EVERY_STATEMENT, points, valued

import allee_sym as al

PITCHFORK = al.Model.parse("x' = a*x - x^3; real x")


@pytest.mark.parametrize(
    ("formula", "at_three"),
    [
        ("heaviside(x - 2) + sign(1 - x) + floor(x/2)", 1),
        ("cosh(x)^2 - sinh(x)^2", 1),
        ("(x > 2)*5 + (x <= 2)*7", 5),
        ("1 if x < 1 else 2 if x < 4 and x != 2 else 3", 2),
        ("Piecewise((1, x < 1), (x, True))", 3),
        ("piecewise(1, x < 1, x)", 3),
        ("f(x, 2); f(u, v) = u^v", 9),
        ("x +\n 1", 4),
        ("x\n - 1.", 2),
    ],
)
def test_a_formula_has_its_value(formula, at_three):
    model = al.Model.parse(f"x' = {formula}")
    assert float(model.rhs[0].subs(model["x"], 3)) == pytest.approx(at_three)
    assert al.Model.parse(model.to_text()) == model


@pytest.mark.parametrize("name", ["sign", "floor", "heaviside", "sinh", "piecewise", "aux", "at"])
def test_a_new_word_can_still_name_a_parameter(name):
    assert al.Model.parse(f"x' = {name}*x; {name} = 2").values[name] == 2


def test_events_are_applied_in_every_run():
    model = al.Model.parse("N' = N; at t = 1, T: N = N/2; aux twice = 2*N; N(0) = 4; T = 2")
    assert al.simulate(model, t=[0, 3])["twice"][-1] == pytest.approx(2 * math.e**3)
    assert al.ensemble(model, t=[3], parameters={"T": [2, 4]}).final["N"] == pytest.approx([math.e**3, 2 * math.e**3])


def test_a_real_state_has_negative_equilibria():
    assert points(al.equilibria(PITCHFORK.at(a=4))) == {(-2,), (0,), (2,)}
    assert points(al.equilibria(valued("x' = 4*x - x^3"))) == {(0,), (2,)}


def test_the_lorenz_system_loses_its_outer_points_at_the_known_value():
    text = "x' = 10*(y - x); y' = x*(r - z) - y; z' = x*y - 8*z/3; real x, y, z"
    for r, stable in ((sp.Rational(470, 19) - sp.Rational(1, 100), 2), (sp.Rational(470, 19) + sp.Rational(1, 100), 0)):
        found = al.equilibria(valued(text, r=r))
        assert (len(found), sum(bool(each.stable) for each in found)) == (3, stable)


def test_a_real_state_runs_through_zero_and_is_stored():
    run = al.simulate(al.Model.parse("x' = -y; y' = x; real x, y"), {"x": 1, "y": 0}, [0, math.pi])
    assert pickle.loads(pickle.dumps(run))["x"][-1] == pytest.approx(-1)
    assert pickle.loads(pickle.dumps(EVERY_STATEMENT)) == EVERY_STATEMENT


def test_no_theorem_about_the_orthant_is_claimed_for_real_states():
    assert al.dynamics(PITCHFORK).permanent.condition is sp.false
