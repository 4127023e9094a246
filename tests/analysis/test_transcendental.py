import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from helpers import floats, same, valued

import allee_sym as al

x, y = sp.symbols("x y")
PP2 = "u' = 3*u*(1 - u) - u*v - p1*(1 - exp(-5*u)); v' = -v + 3*u*v"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = r*x*log(K/x) - h*x", "K*exp(-h/r)"),
        ("x' = p*x*exp(-x/c) - d*x", "c*log(p/d)"),
        ("x' = r*x*(1 - (x/K)^theta)", "K"),
        ("x' = a*sqrt(x) - b*x^(1/2)*x^(1/2)*y; y' = y*(sqrt(x) - m)", "m^2"),
    ],
)
def test_closed_forms_are_found(text, expected):
    model = al.Model.parse(text)
    eqs = al.equilibria(model)
    assert eqs.complete
    assert same(eqs.interior[0].point["x"], al.Model.parse(f"x' = {expected}").rhs[0])


def test_nicholsons_blowflies_persist_when_births_exceed_deaths():
    model = al.Model.parse("N' = p*N*exp(-N/c) - d*N")
    extinct, persistent = al.equilibria(model)
    p, d = model["p"], model["d"]
    assert (extinct.stable.canonical, persistent.exists.canonical) == ((p < d).canonical, (p > d).canonical)
    assert persistent.stable is sp.true and same(persistent.trace, -d * sp.log(p / d))


def test_the_jacobian_with_a_symbolic_exponent_is_right_on_and_off_the_axis():
    model = al.Model.parse("x' = r*x*(1 - (x/K)^theta)")
    assert [e.trace for e in al.equilibria(model)] == [model["r"], -model["r"] * model["theta"]]


def test_a_family_with_no_closed_form_is_not_called_complete():
    eqs = al.equilibria(al.Model.parse(PP2))
    assert not eqs.complete and "no closed form" in eqs.reason
    assert [len(e.defining) for e in eqs] == [0, 1, 0]


def test_intervals_find_every_root_and_rule_out_the_rest():
    eqs = al.equilibria(valued(PP2, p1="0.7"))
    axis = [float(mpmath.findroot(lambda u: 3 * u * (1 - u) - 0.7 * (1 - mpmath.exp(-5 * u)), g)) for g in (0.1, 0.7)]
    inner = (1 / 3, 2 - 2.1 * (1 - math.exp(-5 / 3)))
    np.testing.assert_allclose(floats(eqs), sorted([(0, 0), (axis[0], 0), (axis[1], 0), inner]), atol=1e-14)
    assert eqs.complete and eqs.box["u"][0] == 0
    assert [e.kind for e in eqs] == ["stable node", "saddle", "saddle", "unstable focus"]


def test_the_auto_hopf_point_separates_a_stable_focus_from_an_unstable_one():
    kinds = [al.equilibria(valued(PP2, p1=p1)).interior[0].kind for p1 in ("0.6715938474788", "0.6715938474789")]
    assert kinds == ["stable focus", "unstable focus"]


def test_an_enclosed_root_is_a_number_of_any_precision():
    (e,) = al.equilibria(al.Model({x: sp.exp(-x) - x}))
    with mpmath.workdps(80):
        omega = mpmath.lambertw(1)
        assert abs(e.approx(digits=70)[x] - omega) < 1e-70
        assert abs(e.point[x].evalf(70) - omega) < 1e-68
    assert float(e.trace) == pytest.approx(-1 - float(omega))


def test_two_unknowns_are_searched_together():
    model = al.Model({x: sp.exp(-x - y) - x * sp.exp(y), y: sp.exp(-x * y) - y - sp.sin(x) / 3})
    eqs = al.equilibria(model, box={x: (0, 5), y: (0, 5)})
    expected = sp.nsolve(model.rhs, (x, y), (0.2, 0.8))
    np.testing.assert_allclose(floats(eqs), np.array(expected.T, float))


def test_a_box_that_leaves_a_root_out_is_not_complete():
    model = al.Model({x: sp.sin(x) - x / 10})
    whole, part = al.equilibria(model), al.equilibria(model, box={"x": (0, 5)})
    assert (len(whole), whole.complete) == (4, True)
    assert (len(part), part.complete, part.box) == (2, False, {x: (0, 5)})
    assert "outside the box" in part.reason


def test_endless_roots_are_not_complete():
    eqs = al.equilibria(al.Model({x: sp.sin(x)}), box={x: (0, 10)})
    np.testing.assert_allclose(floats(eqs)[:, 0], np.pi * np.arange(4))
    assert not eqs.complete


def test_a_double_root_that_intervals_cannot_certify_is_not_passed_over():
    eqs = al.equilibria(al.Model({x: sp.exp(x - 1) - x}))
    assert not eqs.complete and "multiple root" in eqs.reason
    assert "There may be equilibria" in repr(eqs)


def test_roots_in_the_rates_are_solved_exactly_with_values():
    (e,) = al.equilibria(al.Model({x: x - 2 * sp.sqrt(x) + 1}))
    assert (e.point[x], e.trace) == (1, 0)
    assert [e.point[x] for e in al.equilibria(al.Model({x: x - sp.sqrt(x) - 2}))] == [4]  # and not 1


def test_a_point_without_a_derivative_has_undecided_stability():
    origin = al.equilibria(al.Model.parse("x' = x*(1 - x) - sqrt(x)*y; y' = y*(sqrt(x) - 1/2)"))[0]
    assert origin.kind == "undecided"
    with pytest.raises(al.UndecidedError, match="no derivative"):
        bool(origin.stable)


def test_min_splits_into_cases():
    model = al.Model.parse("x' = x*(1 - x/3) - y*min(x, 2); y' = y*(min(x, 2) - d)")
    assert [tuple(e.point.values()) for e in al.equilibria(model.at(d=1))] == [(0, 0), (3, 0), (1, sp.Rational(2, 3))]
    assert len(al.equilibria(model.at(d=3))) == 2


def test_a_function_that_intervals_do_not_know_is_named():
    with pytest.raises(al.UnsupportedError, match="erf"):
        al.equilibria(al.Model({x: sp.erf(x) - x / 2}))


def test_an_equation_in_a_root_of_the_state_has_closed_forms():
    a, b = sp.symbols("a b")
    assert al.equilibria(al.Model({x: a * x ** sp.Rational(2, 3) - b * x})).interior[0].point[x] == a**3 / b**3
    (e,) = al.equilibria(al.Model({x: sp.sqrt(x) + a - x}))
    assert (e.point[x].subs(a, 2), e.exists) == (4, sp.true)


def test_an_assumption_on_a_hill_exponent_settles_the_origin():
    assert al.equilibria(al.Model.parse("x' = x^n/(k^n + x^n) - d*x; assume n > 1"))[0].stable is sp.true


def test_a_box_must_name_its_states():
    with pytest.raises(al.ModelError, match="box must be a dict"):
        al.equilibria(al.Model({x: sp.sin(x)}), box=(0, 1))
