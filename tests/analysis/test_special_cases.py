"""Claims in the cases that a family's formulas leave out, and about implicit roots."""

import pickle

import pytest
import sympy as sp

import allee_sym as al

x, y, a, b, d, h, s = sp.symbols("x y a b d h s")
parse = al.Model.parse
QUADRATIC = parse("x' = s - x + (b - d)*x^2")  # at b = d its one equilibrium is x = s
COMPETITION = parse("x' = x*(1 - x - a*y); y' = y*(1 - y - b*x)")  # at a = b = 1 the line x + y = 1 is at rest
CUBIC = parse("x' = x*(1 - x) - h - x^2*y; y' = y*(1 - y/x)")  # y = x and x - x^2 - x^3 = h, which peaks at 5/27
QUOTA = parse("x' = x*(1 - x) - h")


def total(model):
    return sum(e.count for e in al.equilibria(model))


def test_counts_are_right_where_the_degree_drops():
    assert al.verify(QUADRATIC, sp.Eq(total(QUADRATIC), 1), given=b <= d)
    example = al.verify(QUADRATIC, sp.Eq(total(QUADRATIC), 0), given="b = d").counterexample
    assert example[b] == example[d] and len(al.equilibria(QUADRATIC.at(example))) == 1


def test_only_the_root_that_stays_finite_exists_where_the_degree_drops():
    lower, upper = al.equilibria(QUADRATIC)
    assert al.verify(QUADRATIC, lower.exists & ~upper.exists, given="b = d")
    assert not al.verify(QUADRATIC, ~lower.exists, given="b = d")
    assert al.verify(upper, x >= 2 * s) and al.verify(lower, lower.stable, given=b <= d)
    example = al.verify(lower, x > s, given=b >= d).counterexample
    assert example[b] == example[d] and example[x] == example[s]


def test_an_implicit_family_is_counted_in_its_special_case():
    model = parse("u' = u*(1-u)*(u+A) - u*v/(1+beta*u) - E*u; v' = beta*u*v/(1+beta*u) - gamma*v^2/(1+eta*v)")
    example = al.verify(model, al.equilibria(model).interior[0].count < 3, given="eta = gamma").counterexample
    assert len(al.equilibria(model.at(example)).interior) == 3


def test_a_continuum_in_a_special_case_refutes_uniqueness():
    eqs = al.equilibria(COMPETITION)
    for claim in (eqs[3].count <= 1, eqs.distinct <= 4):
        verdict = al.verify(COMPETITION, claim)
        assert (verdict.counterexample[a], verdict.counterexample[b]) == (1, 1) and "continuum" in verdict.reason
        assert al.verify(COMPETITION, claim, given="a != 1")


def test_a_claim_that_also_holds_in_the_special_case_is_proved_outright():
    inner = al.equilibria(COMPETITION)[3]
    for claim in (x < 1, sp.Equivalent(inner.stable, (a < 1) & (b < 1))):
        verdict = al.verify(inner, claim)
        assert verdict and not verdict.excluded
    assert not al.verify(inner, sp.Ne(x, 2 * y), given=["a = 1", "b = 1"])


def test_a_case_that_cannot_be_solved_leaves_the_claim_undecided():
    model = parse("x' = s - x + (b^2 + d^2 - 1)*x^2")
    verdict = al.verify(model, total(model) >= 1, given="b^2 + d^2 <= 1")
    assert verdict.status == "undecided" and "b**2 + d**2 = 1" in verdict.reason


def test_distinct_counts_a_fold_once():
    eqs = al.equilibria(QUOTA)
    assert al.verify(QUOTA, sp.Equivalent(sp.Eq(eqs.distinct, 1), sp.Eq(4 * h, 1)))
    assert al.verify(QUOTA, sp.Eq(total(QUOTA), 2), given="h = 1/4")
    assert [al.equilibria(QUOTA.at(h=each)).distinct for each in ("1/8", "1/4", 1)] == [2, 1, 0]


def test_distinct_needs_a_complete_list_of_isolated_points():
    with pytest.raises(al.UnsupportedError, match="continuum"):
        _ = al.equilibria(COMPETITION.at(a=1, b=1)).distinct
    with pytest.raises(al.UndecidedError, match="cannot be counted"):
        _ = al.equilibria(parse("x' = a - x - exp(x)")).distinct


def test_an_implicit_familys_existence_is_about_its_roots():
    e = al.equilibria(CUBIC).interior[0]
    assert e.exists == (x > 0)
    assert al.verify(CUBIC, e.exists).counterexample[h] > sp.Rational(5, 27)
    assert al.verify(CUBIC, ~e.exists).counterexample[h] <= sp.Rational(5, 27)
    assert al.verify(CUBIC, h <= sp.Rational(5, 27), given=e.exists)
    assert al.verify(CUBIC, sp.Implies(e.exists, x < 1))
    assert al.verify(CUBIC, x > 0)  # typed by the user, this is about the states, and y/x needs it


def test_an_implicit_familys_formulas_fail_only_at_its_points():
    e = al.equilibria(CUBIC).interior[0]
    for claim in (e.stable, e.det > 0):
        example = al.verify(CUBIC, claim).counterexample
        assert all(abs(rate.subs(example).evalf(30)) < 1e-25 for rate in CUBIC.rhs)


def test_another_equilibrium_cannot_stand_in_for_an_implicit_root():
    origin, e = al.equilibria(parse("u' = r*u*(1 - u/q) - u^2/(1 + u^2)"))
    assert al.verify(origin, e.exists)
    for claim in (e.stable, e.trace < 0):
        with pytest.raises(al.UnsupportedError, match="own root"):
            al.verify(origin, claim)


def test_a_counterexample_keeps_the_rates_real():
    model = parse("x' = x*(sqrt(a - 2) - x)")
    for subject in (model, al.equilibria(model)[0]):
        assert 2 <= al.verify(subject, a > 3).counterexample[a] <= 3
    assert al.verify(model, a >= 2)


def test_a_whole_exponent_defines_the_rate_beyond_a_zero_of_its_base():
    n = sp.Symbol("n", integer=True, positive=True)
    for model in (al.Model({x: x * (1 - x) ** n}), parse("x' = x*(1 - x)^n")):
        example = al.verify(model, x <= 1).counterexample
        assert example[x] > 1 and example["n"].is_Integer
    assert al.verify(model, x <= 1, given="n < 1")
    assert al.verify(al.Model({x: n - x}), "n >= 1")


def test_a_power_of_a_negative_base_is_not_taken_as_positive():
    assert not al.verify(parse("x' = (1 - x)^n"), "(1 - x)^n >= 0")


def test_a_hypothesis_that_admits_zero_is_honoured():
    lower, upper = al.equilibria(QUOTA)
    assert al.verify(QUOTA, h > 0, given=h >= 0).counterexample == {h: 0}
    assert al.verify(lower, x > 0, given=h >= 0).counterexample == {h: 0, x: 0}
    assert al.verify(upper, "x = 1", given="h = 0")
    assert al.verify(QUOTA, "k > 0", given="k >= 0", over=["k"]).counterexample["k"] == 0


def test_a_hypothesis_that_admits_negative_values_is_proved_there_or_reported():
    upper = al.equilibria(QUOTA)[1]
    assert al.verify(upper, x > 0, given=h > -1)
    verdict = al.verify(upper, x <= 1, given=h > -1)
    assert verdict.status == "undecided" and 'Add the line "real h"' in verdict.reason


def test_two_undecided_conditions_are_not_the_same_condition():
    model = al.Model({x: -abs(x - 1) * (x - 2) - 2 * abs(x - 2) * (x - 1)})
    first, second = (e for e in al.equilibria(model) if e.point[x] in (1, 2))
    assert al.verify(model, sp.Equivalent(first.stable, second.stable)).status == "undecided"


def test_a_theorem_says_what_an_implicit_familys_existence_means():
    claim = al.Claim("small quota", CUBIC, al.equilibria(CUBIC).interior[0].exists, given=h < 0.1)
    assert "be the number of points" in al.latex(claim, "theorem")


def test_a_theorem_does_not_claim_what_is_undecided_for_some_exponents():
    text = al.latex(al.equilibria(parse("x' = -x; y' = x^p - y")), "theorem")
    assert "The rest is undecided" in text and "linearly stable if and only if" not in text


@pytest.mark.parametrize(
    ("text", "claim", "given"),
    [
        ("x' = x*(1 - x)*(x - A)", lambda e: e.stable, "-1 < A < 1"),
        ("x' = x*(a - x)", lambda e: ~e.stable, "a > -1"),
        ("x' = a*x*(b - 1 - x)", lambda e: sp.Implies(b < 1, e.stable), "a > -1"),
        ("x' = s - d*x", lambda e: e.exists, "d = 0"),
    ],
)
def test_a_condition_worked_out_for_positive_parameters_proves_nothing_beyond_them(text, claim, given):
    model = parse(text)
    e = al.equilibria(model)[0]
    assert al.verify(model, claim(e), given).status != "proved"


def test_a_hypothesis_that_holds_in_a_special_case_alone_is_not_vacuous():
    assert al.verify(al.equilibria(QUADRATIC)[0], "x = s", given="b = d")


@pytest.mark.parametrize("rebuilt", [lambda c: ["x > 0", c], lambda c: (x > 0) & c, sp.simplify, lambda c: c.canonical])
def test_an_implicit_root_is_known_after_sympy_has_handled_its_condition(rebuilt):
    assert not al.verify(CUBIC, rebuilt(al.equilibria(CUBIC).interior[0].exists))


def test_a_negation_that_is_written_out_keeps_its_meaning():
    assert not al.verify(QUADRATIC, sp.to_nnf(~al.equilibria(QUADRATIC)[0].exists), given="b = d")


def test_a_familys_condition_pickles():
    exists = al.equilibria(CUBIC).interior[0].exists
    assert pickle.loads(pickle.dumps(exists)) == exists == (x > 0)


@pytest.mark.parametrize(
    "text", ["x' = x*((a - 1)^n - x)", "x' = min(x, b)*abs(a - 1) - abs(x - a) - x*y; y' = y*(x - 1)"]
)
def test_distinct_serves_models_with_powers_and_switches(text):
    model = parse(text)
    assert not al.verify(model, al.equilibria(model).distinct > 9)
