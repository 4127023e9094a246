import dataclasses

import pytest
import sympy as sp
from helpers import CATALOGUE, by_name

import allee_sym as al

X, Y, a, K, A, C1, C2, b = sp.symbols("X Y a K A C1 C2 b")
MODEL = al.models.weak_allee
COEXISTENCE = al.equilibria(MODEL).interior[0]


@pytest.mark.parametrize("model", CATALOGUE, ids=by_name)
def test_every_catalogue_model_passes(model):
    result = al.crosscheck(model, samples=3)
    assert result.ok, result
    assert result.untested == ()
    assert {check.name for check in result.checks} >= {"residual", "jacobian", "eigenvalues", "perturbed run"}


@pytest.mark.parametrize(
    "text",
    [
        "x' = r*x*(1 - x/K) - c*y*(1 - exp(-a*x)); y' = y*(e*(1 - exp(-a*x)) - d)",
        "S' = -beta*S*I; I' = beta*S*I - gamma*I; R' = gamma*I",
        "x' = r*x*(1 - x/K) - y*min(a*x, c); y' = y*(min(a*x, c) - d)",
        "x' = 2 - x^2; y' = x + 1 - y^2; z' = y - z^3 - z",
    ],
)
def test_other_kinds_of_model_pass(text):
    result = al.crosscheck(al.Model.parse(text), samples=3)
    assert result.ok and result.untested == (), result


@pytest.mark.parametrize(
    ("formulas", "caught_by"),
    [
        ({"det": -b * C1 * COEXISTENCE.point[Y]}, {"det"}),
        ({"trace": COEXISTENCE.trace * sp.Rational(1001, 1000)}, {"trace"}),
        ({"jacobian": COEXISTENCE.jacobian.T}, {"jacobian"}),
        ({"eigenvalues": [COEXISTENCE.trace, 0]}, {"eigenvalues"}),
        ({"point": {Y: COEXISTENCE.point[Y] * K}}, {"residual"}),
        ({"exists": C2 * K > 2 * b}, {"existence"}),
        ({"stable": A < b**2 / (C2 * (C2 * K - 2 * b))}, {"stability"}),
        ({"stable": A * C2 * (C2 * K - 2 * b) < b**2 * sp.Rational(101, 100)}, {"stability"}),
        ({"stable": ~COEXISTENCE.stable}, {"stability", "perturbed run"}),
    ],
)
def test_a_planted_wrong_formula_is_caught(formulas, caught_by):
    result = al.crosscheck(MODEL, COEXISTENCE.replace(**formulas))
    assert not result.ok and not result
    assert {check.name for check in result.failures} - {"perturbed run"} == caught_by - {"perturbed run"}
    assert {check.name for check in result.failures} >= caught_by
    assert set(result.failures[0].counterexample) == {*MODEL.parameters, X, Y}
    assert "FAILED" in repr(result)


def test_a_missing_equilibrium_is_caught():
    eqs = al.equilibria(MODEL.at(MODEL.values))
    (failure,) = al.crosscheck(eqs.model, dataclasses.replace(eqs, _loci=eqs._loci[:2])).failures
    assert (failure.name, dict(failure.counterexample)) == ("completeness", {X: 1, Y: 0.375})


def test_both_sides_of_each_condition_are_tried_and_the_seed_fixes_the_result():
    result = al.crosscheck(MODEL, seed=3)
    assert result.straddled == (3, 3)
    assert result == al.crosscheck(MODEL, seed=3) != al.crosscheck(MODEL, seed=4)


def test_checks_that_ran_out_of_time_are_not_ok():
    result = al.crosscheck(MODEL, timeout=0)
    assert not result.ok and "time limit" in result.reason
