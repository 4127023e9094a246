"""A threshold has a name only if its normal form has been checked."""

import pytest
import sympy as sp

import allee_sym as al

parse = al.Model.parse


def kinds(text, index):
    return [each.kind for each in al.thresholds(al.equilibria(parse(text))[index])]


@pytest.mark.parametrize(
    ("power", "kind"),
    [(1, "transcritical"), (2, "pitchfork"), (3, "degenerate"), ("n", "transcritical"), ("0.5", "transcritical")],
)
def test_the_first_nonlinear_term_names_the_threshold(power, kind):
    text = f"x' = r*x*(1 - x^{power}) - h*x"
    assert kinds(text, 0) == kinds(text, 1) == [kind]


def test_a_switch_in_the_parameters_gives_each_side_its_own_name():
    model = parse("x' = x*(a - 1 - x^2 + x*max(b - 1, 0))")
    found = al.thresholds(al.equilibria(model)[0])
    for b, kind in ((2, "transcritical"), (sp.S.Half, "pitchfork")):
        assert [each.kind for each in found if each.conditions.subs(model["b"], b)] == [kind]


@pytest.mark.parametrize("text", ["x' = r*x*(1 - x/K) - x^n/(1 + x^n); assume n > 1", "x' = s + x^n/(K^n + x^n) - x"])
def test_a_hill_term_folds(text):
    assert kinds(text, -1) == ["fold"]


@pytest.mark.parametrize("text", ["x' = x*(r*exp(-x) - d - x)", "x' = x*(r - d - x^2 - x^p)"])
def test_an_implicit_root_meets_a_face_at_a_condition_on_the_parameters(text):
    model = parse(text)
    (found,) = al.thresholds(al.equilibria(model)[1])
    assert found.kind == "transcritical" and sp.solve(found.equation, model["r"]) == [model["d"]]


def test_a_line_of_equilibria_is_no_transcritical_point():
    (found,) = al.thresholds(al.equilibria(parse("x' = x*(1 - x - a*y); y' = y*(1 - y - a*x)")).interior[0])
    assert (found.kind, found.solved) == ("degenerate", {"a": 1}) and "vanish" in found.reason


@pytest.mark.parametrize(
    "text",
    [
        "x' = x*((a - 1)^2 - x)",  # the eigenvalue touches zero
        "x' = (a - 1)^2*(x - 1) - (y - 1); y' = x - 1",  # and here the pair touches the axis
    ],
)
def test_an_eigenvalue_that_does_not_cross_is_degenerate(text):
    assert kinds(text, 0) == ["degenerate"]


def test_two_eigenvalues_that_vanish_together_are_degenerate():
    assert kinds("x' = x*(a - 1 - x); y' = y*(a - 1 - 2*y)", 0) == ["degenerate"]


@pytest.mark.parametrize("text", ["x' = x*(r*exp(-x) - d)", "x' = r*x*(1 - x)^n - d*x", "x' = x*(r - d*2^x)"])
def test_a_closed_form_with_a_log_or_a_power_keeps_its_threshold(text):
    model = parse(text)
    (found,) = al.thresholds(al.equilibria(model).interior[0])
    assert found.kind == "transcritical" and sp.solve(found.equation, model["r"]) == [model["d"]]


def test_a_place_where_a_closed_form_is_infinite_is_no_threshold():
    ivlev = "x' = x*(1 - x/K) - y*(1 - exp(-a*x)); y' = y*(c*(1 - exp(-a*x)) - d)"
    assert kinds(ivlev, 2) == ["transcritical", "hopf"]


def test_a_hopf_point_is_checked_with_a_symbolic_exponent():
    assert kinds("x' = r*x*(1 - (x/K)^theta) - m*x*y/(a + x); y' = y*(c*x/(a + x) - d)", 2) == ["transcritical", "hopf"]


def test_an_implicit_root_with_a_symbolic_exponent_has_its_fold_and_hopf_point():
    assert kinds("S' = L - b*S*I^q - m*S; I' = b*S*I^q - (g + m)*I", 1) == ["fold", "hopf"]


def test_a_transcendental_root_can_both_fold_and_meet_a_face():
    model = parse("u' = 3*u*(1 - u) - p*(1 - exp(-5*u))")
    found = al.thresholds(al.equilibria(model)[1])
    assert [(each.kind, each.conditions) for each in found] == [
        ("fold", model["u"] > 0),
        ("transcritical", sp.Eq(model["u"], 0)),
    ]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("S' = 1 - S - a*S*x - 2*S*y; x' = x*(a*S - 1); y' = y*(2*S - 1)", "a = 2"),
        ("x' = (a - 2)*x*(1 - x)", "a = 2"),
        ("x' = (a^2 - 5)*(1 - x)", "a**2 = 5"),
    ],
)
def test_a_diagram_that_leaves_out_a_line_of_equilibria_is_not_certified(text, place):
    diagram = al.bifurcations(parse(text), {"a": ("3/2", 3)})
    assert not diagram.certified and f"continuum of equilibria is left out, where {place}" in diagram.reason
    assert al.bifurcations(parse(text), {"a": (3, 4)}).certified


def test_a_line_that_is_not_feasible_does_not_spoil_a_diagram():
    assert al.bifurcations(parse("x' = 1 + x + a*y; y' = y*(2 + a*x + 4*y)"), {"a": (1, 3)}).certified


def test_a_map_names_its_curves_by_their_normal_forms():
    found = al.regimes(parse("x' = x*(1 - x - a*y/b); y' = y*(1 - y - a*x/b)"), {"a": (1, 2), "b": (1, 2)})
    assert [each.kind for each in found.curves] == ["degenerate"] and not found.complete
