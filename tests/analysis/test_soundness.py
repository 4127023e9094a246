"""No false claim is proved, and no counterexample is spurious."""

from itertools import product

import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st

import allee_sym as al

x, a, b = sp.symbols("x a b")
c = sp.Symbol("c", real=True)
MODEL = al.Model({x: a * x - b * x**2 + c})
GRID = {a: ["1/3", 1, 2], b: ["1/2", 1, 4], c: [-2, -1, 0, 1], x: [0, "1/2", 1, 3]}
POINTS = [dict(zip(GRID, map(sp.Rational, values), strict=True)) for values in product(*GRID.values())]

monomials = st.lists(st.sampled_from([a, b, c, x]), max_size=2).map(lambda factors: sp.Mul(*factors))
terms = st.builds(lambda scale, monomial: scale * monomial, st.sampled_from([1, 1, 2, -1]), monomials)
polynomials = st.lists(terms, min_size=1, max_size=3).map(lambda each: sp.Add(*each))
expressions = st.one_of(
    polynomials,
    st.builds(lambda p, q: p * q, polynomials, polynomials),
    st.builds(lambda p, q: p**2 + q, polynomials, terms),
    st.builds(lambda p, q: p / q, polynomials, polynomials.filter(lambda q: q != 0)),
    st.builds(lambda p, q: sp.sqrt(p) + q, polynomials.filter(lambda p: p.free_symbols), terms),
    st.builds(lambda p, q: abs(p) + q, polynomials, terms),
)
relations = st.builds(
    lambda e, operator: sp.Rel(e, 0, operator, evaluate=False),
    expressions,
    st.sampled_from([">", ">=", ">=", "<", "!=", "=="]),
)


def truth(relation, point):
    """Evaluate with sympy alone: None where the relation is not defined."""
    inner = [power.base.xreplace(point) for power in relation.atoms(sp.Pow) if power.exp == sp.S.Half]
    value = relation.lhs.xreplace(point)
    if value.has(sp.nan, sp.zoo) or any(each < 0 for each in inner):
        return None
    return bool(relation.func(value if value.is_Rational else value.evalf(60, chop=1e-50), 0))


@settings(max_examples=80)
@given(st.lists(relations, max_size=2), st.lists(relations, min_size=1, max_size=2))
def test_no_point_contradicts_a_verdict(hypotheses, alternatives):
    verdict = al.verify(MODEL, sp.Or(*alternatives), given=hypotheses, timeout=10)

    def admitted(point):
        return all(truth(each, point) for each in hypotheses)

    def fails(point):
        return admitted(point) and all(truth(each, point) is False for each in alternatives)

    if verdict.status == "refuted":
        assert fails({x: sp.S.One} | dict(verdict.counterexample))
    else:
        reasons = ("wherever it is real", "be negative, but the model does not")
        assert verdict.status == "proved" or verdict.vacuous or any(each in verdict.reason for each in reasons)
        assert not any(map(fails, POINTS))
    if verdict.vacuous:
        assert not any(admitted(point) and any(truth(each, point) for each in alternatives) for point in POINTS)


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([0, 1, -1, 3, a, -a, b, -b, a - b]), min_size=3, max_size=3),
    st.integers(0, 3),
    st.booleans(),
)
def test_no_parameter_values_contradict_a_proved_bound_on_a_count(coefficients, bound, upper):
    model = al.Model({x: x**3 + sum(each * x**power for power, each in enumerate(coefficients)) - a / 7})
    (e,) = al.equilibria(model)[-1:] or [None]
    if e is None or not e.defining:
        return
    verdict = al.verify(model, e.count <= bound if upper else e.count >= bound, timeout=10)

    def holds(values):
        count = sum(1 for root in set(sp.Poly(model.rhs[0].xreplace(values), x).real_roots()) if root >= 0)
        return count <= bound if upper else count >= bound

    if verdict.status == "proved":
        assert all(holds({a: p, b: q}) for p, q in product(map(sp.Rational, ("1/9", "1/2", 2, 7, 30)), repeat=2))
    elif verdict.status == "refuted" and all(value.is_Rational for value in verdict.counterexample.values()):
        assert not holds(dict(verdict.counterexample))


def mutations(formula):
    """Yield the formula with one term's sign, or one term's coefficient, changed."""
    for node in sp.preorder_traversal(formula):
        for term in node.args if node.is_Add else ():
            for change in (-2 * term, term / 100):
                yield formula.xreplace({node: node + change})


def proved_formulas():
    weak = al.equilibria(al.models.weak_allee).interior[0]
    axial = al.equilibria(al.models.weak_allee_pesticide)[2]
    (quartic,) = al.equilibria(al.models.leslie_gower_allee).interior
    return {
        "trace": (weak, weak.trace, lambda formula: sp.Eq(weak.trace, formula)),
        "threshold": (weak, weak.stable.lhs - weak.stable.rhs, lambda formula: sp.Equivalent(weak.stable, formula < 0)),
        "square root": (axial, axial.point["X"], lambda formula: sp.Eq(axial.model["X"], formula)),
        "quartic": (
            quartic,
            quartic.defining[0].args[-1],
            lambda formula: sp.Eq(sp.Add(*quartic.defining[0].args[:-1], formula), 0),
        ),
    }


@pytest.mark.parametrize("name", ["trace", "threshold", "square root", "quartic"])
def test_changing_a_sign_or_a_coefficient_in_a_proved_formula_refutes_it(name):
    e, formula, claim = proved_formulas()[name]
    changed = [*mutations(formula), -formula]
    assert al.verify(e, claim(formula)) and len(changed) > 1
    assert {al.verify(e, claim(each)).status for each in changed} == {"refuted"}
