"""A user's certificate goes to the same checker, which says what fails and where."""

import re

import pytest
import sympy as sp

import allee_sym as al

PREY = al.Model.parse("x' = x*(r - q*x - a*y); y' = y*(b*x - d)")
E = al.equilibria(PREY).interior[0]
FOUND = al.dynamics(PREY)
STABLE, EXISTS = FOUND.globally_stable(E), "r*b > q*d"
RADIUS = "((x - 2)^2 + (y - 2)^2)"
SIS = al.Model.parse("S' = L - k*S*I - mu*S + g*I; I' = k*S*I - (mu + g)*I")


def volterra(name):
    x, value = PREY[name], E.point[name]
    return x - value - value * sp.log(x / value)


@pytest.mark.parametrize(
    ("claim", "given", "certificate"),
    [
        (STABLE, EXISTS, PREY["b"] * volterra("x") + PREY["a"] * volterra("y")),
        (STABLE, EXISTS, "b*(x - x_star*log(x)) + a*(y - y_star*log(y))"),
        (STABLE, EXISTS, {"B": "1/(x*y)"}),
        (FOUND.no_cycles, True, "1/(x*y)"),
        (FOUND.bounded, True, "b*x + a*y"),
        (FOUND.extinct("y"), "r*b <= q*d", "y"),
        (FOUND.permanent, EXISTS, "x^(2*d)*y^r"),
        (al.dynamics(SIS).no_cycles, True, "1/I"),
        (al.dynamics(al.models.lotka_volterra).has_cycle, True, "d*x - c*log(x) + b*y - a*log(y)"),
    ],
)
def test_a_right_certificate_proves_the_theorem(claim, given, certificate):
    assert al.verify(claim.model, claim, given, certificate=certificate).status == "proved"


@pytest.mark.parametrize(
    "claim", [STABLE, FOUND.bounded, FOUND.extinct("y"), FOUND.permanent, FOUND.no_cycles], ids=lambda p: p.name
)
def test_a_certificate_that_was_found_is_accepted(claim):
    assert al.verify(PREY, claim, claim.condition, certificate=claim.certificate).status == "proved"


def test_wrong_weights_fail_at_a_point_where_the_function_rises():
    V = volterra("x") + volterra("y")
    verdict = al.verify(PREY, STABLE, EXISTS, certificate=V)
    assert verdict.status == "undecided"
    assert "V' <= 0" in verdict.reason
    place = {PREY[name]: sp.Rational(value) for name, value in re.findall(r"\b([a-z]) = ([\d/]+)", verdict.reason)}
    assert sum(V.diff(x) * rate for x, rate in zip(PREY.states, PREY.rhs, strict=True)).subs(place) > 0


@pytest.mark.parametrize(
    ("claim", "given", "certificate", "hypothesis"),
    [
        (FOUND.no_cycles, True, "1", "divergence"),
        (FOUND.bounded, True, "x - y", "weights are positive"),
        (FOUND.permanent, EXISTS, "-x^(2*d)*y^r", "positive at positive states"),
        (FOUND.bounded, True, "x^2 + y", "weighted sum"),
        (FOUND.permanent, EXISTS, "x*y^(2*r/d)", "growth rate is positive"),
        (STABLE, EXISTS, "-b*(x - x_star*log(x)) - a*(y - y_star*log(y))", "V' <= 0"),
        (al.dynamics(al.models.lotka_volterra).has_cycle, True, "x + y", "conserved"),
    ],
)
def test_a_wrong_certificate_is_not_replaced_by_a_search(claim, given, certificate, hypothesis):
    verdict = al.verify(claim.model, claim, given, certificate=certificate)
    assert verdict.status == "undecided"
    assert hypothesis in verdict.reason


def test_a_divergence_that_vanishes_everywhere_proves_nothing():
    model = al.models.lotka_volterra
    verdict = al.verify(model, al.dynamics(model).no_cycles, certificate="1/(x*y)")
    assert verdict.status == "refuted"
    assert "vanish identically" in verdict.reason


@pytest.mark.parametrize(
    ("text", "multiplier"),
    [
        ("x' = x*(10 - x^2/10000 - z); y' = x - y; z' = y - z", "x_star/x"),  # it oscillates, through z
        (f"x' = (x - 2)*(1 - {RADIUS}) - (y - 2); y' = (y - 2)*(1 - {RADIUS}) + (x - 2)", f"3^(-log({RADIUS}))"),
    ],
)
def test_no_multiplier_rules_out_a_cycle_that_exists(text, multiplier):
    model = al.Model.parse(text)
    assert al.verify(model, al.dynamics(model).no_cycles, certificate=multiplier, timeout=5).status != "proved"


def test_a_function_that_does_not_grow_at_the_edges_proves_nothing():
    model = al.Model.parse("x' = x*(1 - x)*(x - 2)")
    claim = al.dynamics(model).globally_stable(al.equilibria(model)[0])
    assert al.verify(model, claim, certificate="x^2/2*(x^2/2 - 2*x + 2)").status != "proved"


def test_hypotheses_may_be_in_the_equilibriums_coordinates():
    model = al.Model.parse("x' = x*(1 - e*x) - x*y/(1 + a*x); y' = y*(x/(1 + a*x) - g - s*y)")
    e = al.equilibria(model).interior[0]
    claim = al.dynamics(model).globally_stable(e)
    assert al.verify(e, claim, given="a*y <= e*(1 + a*x)").status == "proved"


def test_bad_certificates_get_clear_errors():
    with pytest.raises(al.UnknownNameError, match='"z"'):
        al.verify(PREY, FOUND.bounded, certificate="x + z")
    with pytest.raises(al.ModelError, match="holds no state"):
        al.verify(PREY, FOUND.bounded, certificate="a")
    with pytest.raises(al.ModelError, match="no certificate for positive"):
        al.verify(PREY, FOUND.positive, certificate="x")
    with pytest.raises(al.ModelError, match="Name the function W"):
        al.verify(PREY, FOUND.bounded, certificate={"V": "-x"})
    with pytest.raises(al.ModelError, match="goes with a property"):
        al.verify(PREY, "a > 0", certificate="x")
