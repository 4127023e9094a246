"""Conditions as a paper prints them: short, and exactly equivalent to the long ones."""

import random
from collections import Counter

import numpy as np
import pytest
import sympy as sp

import allee_sym as al
from allee_sym.algebra.polynomials import Fraction, Ring
from allee_sym.analysis.counting._tarski import hankel_minors, signature

parse = al.Model.parse
HOLLING_TANNER = parse("x' = x*(1 - x) - x*y/(a + x); y' = y*(delta - beta*y/x)")
BUDWORM = parse("u' = r*u*(1 - u/q) - u^2/(1 + u^2)")
GROWTH = ["r*x*(1 - x)", "x*(1 - x/K)", "x*(1 - x)*(x - r)", "r - x", "x*(1 - x) - r*x/(1 + x)", "r*x*(1 - x^2)"]
RESPONSE = ["a*x", "x/(a + x)", "a*x^2/(1 + x^2)", "x/(a + x^2)", "a*x/(1 + x + y)", "a*x/(x + y)"]
PREDATOR = ["y*(c*F - d)", "y*(F - d - c*y)", "y*(d - c*y/x)", "y*(F - d) + c", "c*y*(1 - y/(x + d))"]


def generated(seed):
    draws = random.Random(seed)
    growth, response, predator = (draws.choice(each) for each in (GROWTH, RESPONSE, PREDATOR))
    return parse(f"x' = {growth} - y*({response}); y' = {predator.replace('F', f'({response})')}")


def interior(model):
    return al.equilibria(model).interior[0]


def holds(condition, values):
    return bool(condition.xreplace(values).doit())


def is_member(family, point, values):
    place = {**values, **point}
    gaps = [*(family.point[state] - state for state in point), *family.defining]
    return all(abs(complex(each.xreplace(place))) < 1e-20 for each in gaps)


def check_against_solving_at_values(model, seed, samples):
    """Small fractions often lie on a boundary, where a strict inequality differs from a weak one."""
    families, draws, checked = al.equilibria(model), random.Random(seed), 0
    for _ in range(samples):
        values = {each: sp.Rational(draws.randint(1, 4), draws.choice([1, 2, 4, 12])) for each in model.parameters}
        if any(holds(case, values) for case in families.unless):
            continue
        found = Counter()
        for point in al.equilibria(model.at(values)):
            place = {state: sp.Float(value, 40) for state, value in point.approx(40).items()}
            for family in (each for each in families if is_member(each, place, values)):
                if not any(value for state, value in place.items() if family.point[state] == 0) and holds(
                    family.exists, {**values, **point.point}
                ):
                    found[family] += 1
                    jacobian = np.array(al.jacobian(model).xreplace(values | place), dtype=float)
                    starred = family.starred
                    assert np.allclose(np.array(starred.jacobian.xreplace(values | place), dtype=float), jacobian)
                    coefficients = [float(each.xreplace(values | place)) for each in starred.charpoly.all_coeffs()]
                    assert np.allclose(coefficients, np.poly(jacobian))
                    if abs(growth := np.linalg.eigvals(jacobian).real.max()) > 1e-6:
                        assert (
                            holds(starred.stable, values | place)
                            == holds(family.stable, values | place)
                            == (growth < 0)
                        )
        for family in families:
            assert holds(family.occurs, values) == bool(found[family]), (model, values, family)
            assert [number for number, each in family.counts.items() if holds(each, values)] == [found[family]]
            assert all(
                number == found[family] for number, each in family.counts.sufficient.items() if holds(each, values)
            )
        checked += 1
    assert checked


@pytest.mark.parametrize("seed", range(8))
def test_short_conditions_agree_with_solving_at_values(seed):
    check_against_solving_at_values(generated(seed), seed, samples=6)


def test_short_conditions_agree_with_solving_at_values_in_three_species():
    chain = parse("x' = x*(1 - x) - x*y/(a + x); y' = y*(c*x/(a + x) - d - z); z' = z*(y - 1/2)")
    check_against_solving_at_values(chain, seed=0, samples=8)


def test_starred_forms_keep_to_a_level_set():
    e = al.equilibria(parse("S' = g*I - b*S*I; I' = b*S*I - g*I"), totals=True).interior[0]
    assert e.starred.jacobian.shape == (1, 1)
    assert sp.simplify(e.starred.trace.xreplace(dict(e.point)) - e.trace) == 0


def test_holling_tanner_has_the_condition_of_hsu_and_huang():
    e = interior(HOLLING_TANNER)
    x, a, delta = (HOLLING_TANNER[name] for name in ("x", "a", "delta"))
    published = 2 * x**2 + (a + delta - 1) * x + a * delta
    assert sp.expand(e.starred.stable.gts - e.starred.stable.lts) == sp.expand(published)
    assert al.verify(e, sp.Equivalent(e.stable, published > 0)).status == "proved"
    assert al.verify(e, sp.Equivalent(e.stable, published > a)).status == "refuted"
    assert "(x*)" in repr(e) and "x^{*}" in al.latex(e)
    assert e.occurs is sp.true


def test_a_papers_own_form_is_recognised_in_a_food_chain():
    """The Routh-Hurwitz conditions, written by hand in the Jacobian's entries."""
    chain = parse(
        "x' = x*(1 - x) - a*x*y/(1 + b*x); y' = a*x*y/(1 + b*x) - c*y*z/(1 + h*y) - d*y; z' = c*y*z/(1 + h*y) - m*z"
    )
    x, y, z, a, b, c, h, m = (chain[name] for name in "xyzabchm")
    prey, predator = x * (a * b * y / (1 + b * x) ** 2 - 1), c * h * y * z / (1 + h * y) ** 2
    lower, upper = a**2 * x * y / (1 + b * x) ** 3, m * c * z / (1 + h * y) ** 2
    a1, a2, a3 = -prey - predator, prey * predator + lower + upper, -prey * upper
    e = al.equilibria(chain).interior[-1]
    assert al.verify(e, sp.Equivalent(e.stable, (a1 > 0) & (a3 > 0) & (a1 * a2 > a3))).status == "proved"


def test_a_starred_condition_is_about_its_own_point():
    e = interior(HOLLING_TANNER)
    assert al.verify(HOLLING_TANNER, e.starred.stable, given="a > 1").status == "proved"
    assert al.verify(HOLLING_TANNER, e.starred.stable).status == "refuted"


@pytest.mark.parametrize(
    "text",
    [
        "S' = L - b*S*I - m*S; E' = b*S*I - (s + m)*E; I' = s*E - (g + m)*I",
        "N' = D*(N0 - N) - a*N*P/(k + N) + (1 - f)*c*P*Z + g*P + h*Z; P' = a*N*P/(k + N) - c*P*Z - (g + D)*P\n"
        "Z' = f*c*P*Z - (h + D)*Z; assume f < 1",
        "u' = a*u*(1 - u) - g*u + m*(v - u); v' = b*v*(1 - v) - h*v + m*(u - v)",
    ],
)
def test_a_point_that_is_always_stable_is_said_to_be(text):
    assert al.equilibria(parse(text)).interior[-1].stable is sp.true


def test_the_budworm_has_three_points_inside_its_cusp():
    e, (q, r) = interior(BUDWORM), BUDWORM.parameters
    assert e.occurs is sp.true and set(e.counts) == {1, 2, 3}
    at = [{q: 10, r: sp.Rational(each, 100)} for each in (30, 50, 60)]  # the folds are at 0.384 and 0.560
    assert [next(k for k, each in e.counts.items() if holds(each, values)) for values in at] == [1, 3, 1]


def test_a_quartic_gets_sufficient_conditions_that_are_marked_so():
    e = interior(al.models.leslie_gower_allee)
    assert e.counts.sufficient and all(len(str(each)) < 600 for each in e.counts.sufficient.values())


def test_points_with_values_and_continua():
    e = interior(BUDWORM.at(r=1, q=10))
    assert (e.occurs, dict(e.counts), e.starred.stable) == (sp.true, {1: sp.true}, sp.true)
    assert float(e.starred.trace.xreplace(dict(e.approx()))) == pytest.approx(float(e.trace))
    with pytest.raises(al.UnsupportedError, match="continuum"):
        _ = al.equilibria(parse("S' = -b*S*I; I' = b*S*I - g*I"))[0].counts


def test_a_root_of_an_equation_that_is_no_polynomial_is_not_counted():
    e = interior(parse("x' = a*exp(-x) - x^2 - b"))
    with pytest.raises(al.UndecidedError):
        bool(e.occurs)
    with pytest.raises(al.UndecidedError, match="one polynomial"):
        dict(e.counts)


@pytest.mark.parametrize("seed", range(20))
def test_tarski_queries_add_up_signs_at_known_roots(seed):
    draws, z = random.Random(seed), sp.Symbol("z")
    roots = [draws.randint(-2, 2) for _ in range(draws.randint(0, 3))]
    p = sp.prod(z - each for each in roots) * draws.choice([z**2 + 1, z**4 + 1, -2 * z**2 - 2 * z - 1])
    q, ring = draws.choice([sp.S.One, z, z**2 - 1, z**3]), Ring([z])
    p_list, q_list = ([Fraction.of(ring.constant(c)) for c in sp.Poly(each, z).all_coeffs()[::-1]] for each in (p, q))
    signs = [int(sp.sign(ring.expanded(each.numerator))) for each in hankel_minors(p_list, q_list)]
    assert signature(signs) == sum(sp.sign(q.subs(z, each)) for each in set(roots))
