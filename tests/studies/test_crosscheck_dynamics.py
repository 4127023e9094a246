"""Simulation agrees with true theorems, and contradicts false ones. The thresholds are the textbook ones."""

import dataclasses
import pickle
from types import SimpleNamespace

import pytest
import sympy as sp

import allee_sym as al

x, y, K, h, r, a = sp.symbols("x y K h r a")
# Rosenzweig and MacArthur's model: predators invade at K = 1, and the Hopf point is K = 3.
ENRICHED = al.Model.parse("x' = x*(1 - x/K) - x*y/(1 + x); y' = y*(x/(1 + x) - 1/2)\nK = 2")
HARVESTED = al.Model.parse("x' = r*x*(1 - x) - h*x")


def asserting(true, condition, region=sp.true, function=None):
    """Return a property with a condition, region and Lyapunov function that nothing has proved."""
    cases = (
        () if function is None else [dataclasses.replace(c, certificate={"V": function}) for c in true._findings.cases]
    )
    fields = {"condition": sp.sympify(condition), "region": region, "_findings": SimpleNamespace(cases=cases)}
    return type("Asserted", (type(true),), fields)(true.model, true.name, true.subject, 5)


def coexistence(model):
    return al.dynamics(model).globally_stable(al.equilibria(model).interior[0])


def failed(claim):
    return [check.name for check in al.crosscheck(claim.model, claim, samples=2).failures]


def test_all_seven_kinds_are_tested_and_pass():
    result = al.crosscheck(ENRICHED, dynamics=True, samples=2, timeout=None)
    assert result.ok, result
    assert result.untested_properties == ()
    assert {check.name for check in result.checks} >= {
        *("residual", "positive", "bounded", "bounded: region", "extinct(y)", "permanent", "no_cycles", "has_cycle"),
        *("globally_stable([1])", "globally_stable([2])", "extinct(y): V"),
    }
    assert "extinct(y)" in repr(result)
    assert pickle.loads(pickle.dumps(result)) == result


def test_properties_are_left_out_unless_asked_for():
    assert all(c.equilibrium is not None or c.name == "completeness" for c in al.crosscheck(HARVESTED).checks)


def test_a_list_may_mix_equilibria_and_properties():
    result = al.crosscheck(HARVESTED, [al.dynamics(HARVESTED).permanent, al.equilibria(HARVESTED)[1]], samples=1)
    assert result.ok
    assert {"permanent", "residual"} <= {check.name for check in result.checks}


def test_global_stability_past_the_hopf_point_fails_there():
    result = al.crosscheck(ENRICHED, asserting(coexistence(ENRICHED), K > 1))
    (failure,) = result.failures
    assert failure.counterexample["K"] > 3
    assert "Simulation contradicts globally_stable([2])" in repr(result)


@pytest.mark.parametrize(
    ("text", "name", "condition"),
    [
        ("x' = x*(1 - x) - h", "positive", True),
        ("x' = 1 - x; y' = x - a - y", "positive", True),
        ("x' = x*(1 - x + a*y); y' = y*(1 - y + x)", "bounded", a > 2),
        ("x' = r*x", "bounded", True),
        ("x' = x*(1 - x - a*y); y' = y*(1 - y - x/2)", "permanent", a > 1),
        (None, "no_cycles", K > 4),
        (None, "has_cycle", K < 2),
    ],
)
def test_a_false_property_fails(text, name, condition):
    model = al.Model.parse(text) if text else ENRICHED
    assert failed(asserting(getattr(al.dynamics(model), name), condition)) == [name]


def test_a_threshold_that_is_slightly_wrong_fails_near_its_boundary():
    assert failed(asserting(al.dynamics(HARVESTED).extinct(x), h > 0.9 * r)) == ["extinct(x)"]


def test_a_region_that_is_too_small_fails():
    assert failed(asserting(al.dynamics(HARVESTED).bounded, h < r / 4, x <= sp.Rational(1, 2))) == ["bounded: region"]


def test_a_function_that_rises_fails():
    true = coexistence(HARVESTED)
    assert failed(asserting(true, h < r, function=-((x - 1 + h / r) ** 2))) == ["globally_stable([1]): V"]


@pytest.mark.parametrize(
    "text", ["x' = -(x - 1)^3", "x' = x*(1 - y - x/10^9); y' = y*(x - 1)", "x' = x*(1 - x)/10^12; y' = x - y"]
)
def test_slow_convergence_is_no_failure(text):
    assert failed(asserting(coexistence(al.Model.parse(text)), True)) == []


def test_a_large_excursion_is_no_escape():
    assert failed(asserting(al.dynamics(al.Model.parse("x' = 50*x*y; y' = -y")).bounded, True)) == []


def test_a_property_with_no_settled_trial_is_named():
    result = al.crosscheck(HARVESTED, asserting(al.dynamics(HARVESTED).extinct(x), sp.Eq(h, r)))
    assert result.untested_properties == ("extinct(x)",)
    assert not result.ok
    assert "extinct(x) was settled, so it was not tested" in repr(result)


def test_runs_keep_to_the_level_set():
    model = al.Model.parse("S' = -b*S*I + g*I; I' = b*S*I - g*I")
    result = al.crosscheck(model, al.dynamics(model, totals=True), samples=2)
    assert result.ok, result
    assert {"positive", "extinct(I)", "permanent"} <= {check.name for check in result.checks}


def test_bad_input_is_refused():
    with pytest.raises(al.ModelError, match="properties of the model"):
        al.crosscheck(ENRICHED, al.dynamics(HARVESTED).bounded)
    with pytest.raises(al.ModelError, match="True or False"):
        al.crosscheck(HARVESTED, dynamics=al.dynamics(HARVESTED))


def test_a_run_that_cannot_be_finished_does_not_hold_up_the_rest():
    model = al.Model.parse("x' = x*(3 - x - y); y' = 2*y")
    result = al.crosscheck(model, al.dynamics(model).positive)
    assert result.ok, result
