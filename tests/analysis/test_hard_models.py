"""Models with values on which exact algebra is slow still get an answer."""

import pickle
from itertools import islice

import mpmath
import numpy as np
import pytest
import sympy as sp

import allee_sym as al
from allee_sym.analysis.points import VectorField
from allee_sym.analysis.solvers import Finder, _finder
from allee_sym.analysis.solvers._certified import Certifier

THETA_LOGISTIC = "x' = r*x*(1 - (x/K)^theta) - m*x*y/(a + x); y' = y*(c*x/(a + x) - d)"


def too_slow(*_, **__):
    raise al.TimeLimitError("out of time")


@pytest.fixture
def numerically(monkeypatch):
    """Solve as if each method that finds everything had run out of time."""

    def solve(model, **options):
        with monkeypatch.context() as patch, pytest.warns(al.IncompleteWarning, match="sought numerically"):
            for method in ("rational", "in_boxes", "algebraic", "transcendental"):
                patch.setattr(Finder, f"_solve_{method}", too_slow)
            return al.equilibria(model, timeout=None, **options)

    return solve


def places(found):
    return np.array([list(each.approx().values()) for each in found])


def test_a_decimal_exponent_gives_the_carrying_capacity_exactly():
    found = al.equilibria(al.Model.parse("x' = x*(1 - (x/6.8)^2.7)"))
    assert found.complete
    assert [(each.point["x"], each.kind) for each in found] == [
        (0, "unstable node"),
        (sp.Rational(34, 5), "stable node"),
    ]


@pytest.mark.parametrize(("capacity", "theta"), [(6.8, 2.7), (4.4, 0.31), (0.66, 2.2), (0.83, 8.2), (12.34, 1.648)])
def test_theta_logistic_prey_match_the_formulas(capacity, theta):
    r, m, a, c, d = 1.9, 0.13, 0.12, 1.1, 0.83
    found = al.equilibria(al.Model.parse(THETA_LOGISTIC).at(r=r, m=m, a=a, c=c, d=d, K=capacity, theta=theta))
    x = a * d / (c - d)
    crowding = (x / capacity) ** theta
    assert found.complete
    assert places(found) == pytest.approx(np.array([[0, 0], [capacity, 0], [x, r * (1 - crowding) * (a + x) / m]]))
    assert [bool(each.stable) for each in found] == [False, False, crowding * (1 + theta * c / d) > 1]


@pytest.mark.parametrize(
    "text",
    [
        "x' = x*(1 - x/3) - x*y/(1 + x); y' = y*(2*x/(1 + x) - 0.7 - 0.3*y) - y*z/(2 + y); z' = z*(y/(2 + y) - 0.1)",
        "u' = 0.5*u*(1 - u/10) - u^2/(1 + u^2)",
        "S' = 20 - 0.0004*S*I - 0.002*S; E' = 0.0004*S*I - 0.3*E; I' = 0.25*E - 0.7*I",
        "x' = x*(1 - x) - 1.3*x*y/(x + y); y' = y*(x/(x + y) - 0.5)",
        "x' = 4/(1 + y^3) - x; y' = 5/(1 + x^3) - y",
        "x' = 8*x^2*exp(-x) - x - x*y; y' = y*(x - 2 - y)",
        "x' = x*(1 - x) - y*min(x, 0.3); y' = y*(2*x - 1 - y)",
        "x' = x*log(5/x) - y*sqrt(x); y' = y*(sqrt(x) - 1)",
    ],
)
def test_the_numerical_search_agrees_with_elimination_and_bisection(text, numerically):
    model = al.Model.parse(text)
    exact, found = al.equilibria(model), numerically(model)
    assert not found.complete and "certified" in found.reason
    assert places(found) == pytest.approx(places(exact), rel=1e-12)
    assert [(each.kind, each.stable) for each in found] == [(each.kind, each.stable) for each in exact]


def test_a_certified_point_has_any_number_of_digits_and_can_be_stored(numerically):
    found = pickle.loads(pickle.dumps(numerically(al.Model.parse("x' = 2 - x^3; y' = x - y^2"))))
    with mpmath.workdps(60):
        assert abs(found[0].approx(50)["y"] - mpmath.root(2, 6)) < 1e-49
        assert abs(found[0].point["x"].evalf(40) - mpmath.cbrt(2)) < 1e-39


def test_negative_points_are_found_if_asked_for(numerically):
    found = numerically(al.Model.parse("x' = x*(2 - x^2)"), feasible=False)
    assert places(found).ravel() == pytest.approx([0, -(2**0.5), 2**0.5])
    assert [bool(each.exists) for each in found] == [True, False, True]


def test_the_numerical_search_keeps_to_the_box(numerically):
    found = numerically(al.Model.parse("x' = x*(x^2 - 2)*(30 - x^2)"), box={"x": (0, 3)})
    assert places(found).ravel() == pytest.approx([0, 2**0.5])


@pytest.mark.parametrize(
    ("text", "guess"),
    [
        ("x' = (x - 1)^2 + 1e-30", [1.0]),
        ("x' = (x - 1)^2*exp(x) + 1e-30", [1.0]),
        ("x' = 2 - x^2; y' = 1e-30 + y*(1 - y)", [2**0.5, 0.0]),
        ("x' = 2 - x^2; y' = 1e-30 + y*exp(x)", [2**0.5, 0.0]),
        ("x' = x*(1 - y/x); y' = -y", [0.0, 0.0]),
        ("x' = (x^4 - 4)/(x^2 - 2) - 4", [2**0.5]),
    ],
)
def test_a_near_miss_or_a_pole_is_not_certified(text, guess):
    assert Certifier(VectorField(al.Model.parse(text)), feasible=True).point(guess) is None


def test_what_exact_algebra_had_found_is_kept_and_not_listed_twice(monkeypatch):
    whole = _finder._rational.real_components

    def cut_short(*arguments):
        yield from islice(whole(*arguments), 2)
        too_slow()

    model = al.Model.parse("x' = x*(2 - x^2 - y); y' = y*(3 - y^2 - 2*x)")
    exact = al.equilibria(model)
    monkeypatch.setattr(_finder._rational, "real_components", cut_short)
    monkeypatch.setattr(Finder, "_solve_in_boxes", too_slow)
    with pytest.warns(al.IncompleteWarning, match="time limit of 30 s"):
        found = al.equilibria(model)
    assert places(found) == pytest.approx(places(exact))
    assert any(sp.sqrt(n) in each.point.values() for each in found for n in (2, 3))


def test_the_list_is_complete_if_bisection_rules_out_the_rest(monkeypatch):
    monkeypatch.setattr(Finder, "_solve_rational", too_slow)
    found = al.equilibria(al.Model.parse("x' = 4/(1 + y^3) - x; y' = 5/(1 + x^3) - y"), timeout=None)
    assert [each.kind for each in found] == ["stable node", "saddle", "stable node"]


def test_a_large_ring_has_its_uniform_states_and_the_stability_that_numpy_finds(numerically, monkeypatch):
    monkeypatch.setattr("allee_sym.analysis.solvers._proposals._ROUNDS", 1)
    size, rate = 12, 0.01
    found = numerically(al.patches(al.Model.parse("x' = x*(x - 0.3)*(1 - x)"), f"ring {size}", migration=rate))
    uniform = {each.point["x_1"]: each.kind for each in found if len(set(each.approx().values())) == 1}
    assert uniform == {0: "stable node", sp.Rational(3, 10): "unstable node", 1: "stable node"}
    assert len(found) > 20
    unit = np.eye(size)
    mixing = rate * (np.roll(unit, 1, 0) + np.roll(unit, -1, 0) - 2 * unit)
    for each, x in zip(found, places(found), strict=True):
        assert x * (x - 0.3) * (1 - x) + mixing @ x == pytest.approx(0, abs=1e-14)
        assert bool(each.stable) == (np.linalg.eigvalsh(np.diag(-3 * x**2 + 2.6 * x - 0.3) + mixing).max() < 0)


@pytest.mark.parametrize(("gain", "kind"), [(0.5, "stable focus"), (3, "saddle")])
def test_a_long_loop_is_classified_by_its_complex_eigenvalues(gain, kind):
    # The eigenvalues are -1 + gain*w, for each tenth root w of -1.
    text = "; ".join([f"x0' = 10 - x0 - {gain}*x9", *(f"x{i}' = {gain}*x{i - 1} - x{i}" for i in range(1, 10))])
    assert [each.kind for each in al.equilibria(al.Model.parse(text))] == [kind]


def test_a_three_gene_loop_with_its_proteins_is_solved_in_full(monkeypatch):
    monkeypatch.setattr(_finder, "_BRIEF_SECONDS", 1.0)
    genes = "a' = 10/(1 + z^3) - a; b' = 10/(1 + x^3) - b; c' = 10/(1 + y^3) - c"
    found = al.equilibria(al.Model.parse(f"{genes}; x' = a - x; y' = b - y; z' = c - z"))
    assert found.complete
    assert places(found) == pytest.approx(np.full((1, 6), max(np.roots([1, 0, 0, 1, -10]).real)))
    assert found[0].kind == "saddle"
