"""A threshold has a name only if its normal form has been checked."""

import pickle
import random
from functools import cache

import pytest
import sympy as sp

import allee_sym as al
from allee_sym.algebra.matrices import Field, HopfPoint, ImaginaryPair, Linearisation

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
    found = al.thresholds(al.equilibria(model)[1], timeout=300)  # so that a busy machine gives the same names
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


TANNER = "x' = x*(1 - x) - x*y/(a + x); y' = y*(delta - beta*y/x)"
HOLLING_IV = "x' = x*(1 - x/K) - x*y/(a + x^2); y' = y*(mu*x/(a + x^2) - D)"
CHEMOSTAT = "S' = 1 - S - m*S*x; x' = x*(m*S - 1) - c*x*y/(b + x); y' = y*(c*x/(b + x) - 1)"
LORENZ = "x' = s*(y - x); y' = r*x - y - x*z; z' = x*y - b*z"


@cache
def hopf_of(text):
    (found,) = (each for point in al.equilibria(parse(text)).interior for each in al.thresholds(point).hopf)
    return found


def test_a_starred_threshold_is_the_one_that_a_paper_prints():
    found = hopf_of(TANNER)
    x, a, delta = (parse(TANNER)[name] for name in ("x", "a", "delta"))
    equation = found.starred.equation
    assert sp.cancel((equation.lhs - equation.rhs) / (2 * x**2 + (a + delta - 1) * x + a * delta)).is_number
    assert not found.equation.has(x)
    assert "x*" in str(found) and "A star marks" in al.latex([found], "theorem")


@pytest.mark.parametrize(
    ("text", "direction"),
    [
        ("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y", sp.true),
        ("x' = x*(1 - x) - sqrt(x)*y; y' = -s*y + c*sqrt(x)*y", sp.true),
        ("x' = x*(1 - x) - A*x*y/(1 + B*x + C*y); y' = E*x*y/(1 + B*x + C*y) - D*y", sp.true),
        (LORENZ, sp.false),
    ],
)
def test_a_direction_that_never_changes_is_proved(text, direction):
    assert hopf_of(text).supercritical is direction


@pytest.mark.parametrize(
    ("text", "along", "values", "directions"),
    [
        (TANNER, "beta", [{"a": "1/10", "delta": "1/5"}, {"a": "1/100", "delta": "7/10"}], 2),
        (HOLLING_IV, "D", [{"a": 1, "mu": 1, "K": k} for k in ("7/4", 3)], 2),
        (CHEMOSTAT, "m", [{"b": "1/20", "c": 2}], 1),
    ],
)
def test_starred_forms_and_directions_agree_with_exact_hopf_points(text, along, values, directions):
    model, found, seen = parse(text), hopf_of(text), set()
    for given in values:
        given = {model[name]: sp.Rational(value) for name, value in given.items()}
        diagram = al.bifurcations(model.at(given), {along: ("1/1000", 40)})
        for point in (each for each in diagram.points if each.kind == "hopf"):
            at = given | {model[str(name)]: value for name, value in point.approx().items()}
            for equation in (found.starred.equation, found.equation):
                assert float(equation.lhs.xreplace(at)) == pytest.approx(float(equation.rhs.xreplace(at)), abs=1e-9)
            assert found.starred.conditions.subs(at)
            assert float(found.lyapunov.xreplace(at)) == pytest.approx(float(point.lyapunov), rel=1e-6)
            assert bool(found.supercritical.subs(at)) == (point.criticality == "supercritical")
            seen.add(point.criticality)
    assert len(seen) == directions, seen


def test_the_coefficient_agrees_with_the_centre_manifold_on_random_systems():
    draws, states = random.Random(0), sp.symbols("x y z w")
    for size in (2, 3, 3, 4):
        u, frequency = sp.Matrix(states[:size]), draws.randint(1, 3)
        change = sp.Matrix(size, size, lambda i, j: 7 * (i == j) + draws.randint(-2, 2))
        linear = change * sp.diag(sp.Matrix([[0, -frequency], [frequency, 0]]), *[-1, -3][: size - 2]) * change.inv()
        rates = [
            row + sum(draws.randint(-3, 3) * sp.prod(draws.choices(u, k=k)) for k in (2, 2, 3)) for row in linear * u
        ]
        origin, square = dict.fromkeys(u, sp.S.Zero), sp.Integer(frequency**2)

        def partial(rate, by, rates=rates, u=u, origin=origin):
            return rates[rate].diff(*(u[each] for each in by)).xreplace(origin)

        point = HopfPoint(linear.tolist(), square, partial)
        top, bottom = point.cubic(next(point.entries())[0])
        field = Field(lambda each, origin=origin: each.xreplace(origin), lambda each: each == 0)
        manifold = ImaginaryPair(Linearisation(rates, list(u), linear.tolist(), field), square)
        assert (3, top / bottom) == next(manifold.coefficients(3))


def test_a_point_that_is_always_stable_has_no_hopf_threshold():
    text = "N' = D*(N0 - N) - a*N*P/(k + N); P' = a*N*P/(k + N) - c*P*Z - m*P; Z' = e*P*Z - d*Z"
    assert kinds(text, -1) == ["transcritical"]


def test_formulas_that_were_never_asked_for_can_be_worked_out_after_pickling():
    found = al.thresholds(al.equilibria(parse(HOLLING_IV)).interior[0]).hopf[0]
    loaded = pickle.loads(pickle.dumps(found))
    for name in ("equation", "conditions", "frequency", "starred", "supercritical"):
        assert getattr(loaded, name) == getattr(hopf_of(HOLLING_IV), name)


def test_a_direction_is_in_the_parameters_alone_where_the_threshold_has_a_closed_form():
    hopf = hopf_of("x' = r*x*(1 - x/K) - x*y/(a + x^2); y' = y*(mu*x/(a + x^2) - D)")
    assert {each.name for each in hopf.lyapunov.free_symbols | hopf.supercritical.free_symbols} <= {"D", "K", "mu", "r"}
