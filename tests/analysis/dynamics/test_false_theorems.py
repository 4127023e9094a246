"""False theorems are never proved, and their counterexamples are checked here by independent means."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import allee_sym as al

LOTKA_VOLTERRA = "x' = x*(r - a*y); y' = y*(b*x - d)"
MAY_LEONARD = "x' = x*(1 - x - a*y - b*z); y' = y*(1 - b*x - y - a*z); z' = z*(1 - a*x - b*y - z)"
RM = "x' = x*(1 - x/K) - x*y/(1 + x); y' = b*x*y/(1 + x) - y"


def run(model, values, start, end):
    """Integrate in logarithms, with scipy."""
    fixed = model.at({p: values[p] for p in model.parameters})
    growth = sp.lambdify([fixed.states], [sp.cancel(f / x) for x, f in zip(fixed.states, fixed.rhs, strict=True)])
    times = np.linspace(end / 2, end, 2000)
    found = solve_ivp(lambda _, u: growth(np.exp(u)), (0, end), np.log(start), "LSODA", times, rtol=1e-10, atol=1e-10)
    return np.exp(found.y)


def refuted(model, claim, given=True):
    verdict = al.verify(model, claim, given)
    assert verdict.status == "refuted"
    assert verdict.witness in repr(verdict)
    return verdict.counterexample


def test_a_constant_harvest_leaves_the_orthant():
    model = al.Model.parse("x' = r*x*(1 - x/K) - H")
    example = refuted(model, al.dynamics(model).positive, "4*H < r*K")
    assert example["x"] == 0 and model.rhs[0].subs(dict(example)) < 0
    assert 4 * example["H"] < example["r"] * example["K"]


def test_strong_mutualists_grow_without_bound():
    model = al.Model.parse("x' = x*(1 - x + a*y); y' = y*(1 + b*x - y)")
    example = refuted(model, al.dynamics(model).bounded)
    assert example["a"] * example["b"] >= 1


def test_a_centre_attracts_nothing_and_has_cycles():
    model = al.Model.parse(LOTKA_VOLTERRA)
    found = al.dynamics(model)
    for claim in (found.globally_stable(al.equilibria(model).interior[0]), found.no_cycles, found.permanent):
        refuted(model, claim)
        assert claim.condition is sp.false


def test_that_each_boundary_point_can_be_invaded_is_not_permanence():
    model = al.Model.parse(MAY_LEONARD)
    example = refuted(model, al.dynamics(model).permanent, ["a < 1", "b > 1"])
    assert run(model, example, [0.6, 0.3, 0.1], 300).min() < 1e-12


def test_a_derivative_that_is_not_positive_is_not_enough():
    model = al.Model.parse(MAY_LEONARD).at(a="1/2", b="3/2")
    claim = al.dynamics(model).globally_stable(al.equilibria(model).interior[0])
    verdict = al.verify(model, claim, certificate="x + y + z - log(x*y*z)/3")
    assert verdict.status != "proved"
    assert claim.condition is sp.false


def test_local_stability_is_not_global_under_competition():
    model = al.Model.parse("x' = x*(1 - x - a*y); y' = y*(1 - b*x - y)")
    (winner,) = (e for e in al.equilibria(model) if e.point["x"] == 1)
    example = refuted(model, al.dynamics(model).globally_stable(winner), "b > 1")
    assert example["a"] > 1 and example["b"] > 1


def test_an_equilibrium_must_exist_to_be_globally_stable():
    model = al.models.logistic_prey
    example = refuted(model, al.dynamics(model).globally_stable(al.equilibria(model).interior[0]))
    assert example["C2"] * example["K"] <= example["b"]


def test_a_subcritical_hopf_point_leaves_a_cycle_round_a_sink():
    model = al.Model.parse("x' = x*(1 - x) - (1 - u)*(u + h)*x*y/(u*(x + h)); y' = s*y*(1 - y/x); assume u < 1")
    claim = al.dynamics(model).globally_stable(al.equilibria(model).interior[0])
    example = refuted(model, claim, "u*(1 - h - 2*u) < s*(u + h)")
    u, h, s = (example[name] for name in "uhs")
    assert u * (1 - h - 2 * u) < s * (u + h)
    assert np.ptp(run(model, example, [0.9, 0.1], 6000)[0, -300:]) > 0.1 * u


def test_a_singular_origin_can_take_starts_from_a_stable_equilibrium():
    model = al.Model.parse("x' = x*(1 - x) - 2*x*y/(x + y); y' = y*(x/(x + y) - 4/5)")
    e = al.equilibria(model).interior[0]
    assert e.stable is sp.true
    refuted(model, al.dynamics(model).globally_stable(e))
    assert run(model, {}, [0.01, 1], 60).max() < 1e-6


def test_values_are_found_at_which_a_singular_origin_takes_starts():
    model = al.Model.parse("x' = x*(1 - x) - s*x*y/(x + y); y' = y*(x/(x + y) - d)")
    e = al.equilibria(model).interior[0]
    example = refuted(model, al.dynamics(model).globally_stable(e), [e.exists, e.stable])
    assert run(model, example, [0.001, 1], 400)[:, -1].max() < 1e-6


def test_a_source_does_not_make_a_cycle():
    model = al.Model.parse("x' = x*(1 - x)*(x - A) - x*y; y' = y*(x - m); assume A < 1")
    example = refuted(model, al.dynamics(model).has_cycle, ["A < m", "2*m < 1 + A"])
    m, A = float(example["m"]), float(example["A"])
    assert run(model, example, [m * 1.01, (1 - m) * (m - A)], 3000)[:, -1].max() < 1e-6


@pytest.mark.parametrize(
    ("text", "name", "given"),
    [
        (RM, "permanent", "b*K >= 1 + K"),
        (RM, "has_cycle", "K*(b - 1) >= b + 1"),
        ("x' = x*(1 - x + a*y); y' = y*(1 + b*x - y)", "bounded", "a*b <= 1"),
    ],
)
def test_a_strict_condition_is_not_proved_with_equality(text, name, given):
    model = al.Model.parse(text)
    assert al.verify(model, getattr(al.dynamics(model), name), given, timeout=8).status != "proved"


@pytest.mark.parametrize(
    "text", ["x' = x*(1 - x) - x*y - h; y' = y*(1 - y/x)", "x' = a - x/y; y' = y - 1", "x' = -1/x"]
)
def test_a_state_that_reaches_zero_where_the_rates_are_undefined_is_not_called_positive(text):
    assert al.dynamics(al.Model.parse(text)).positive.condition is sp.false


def test_a_condition_on_one_equilibrium_is_not_read_at_another():
    model = al.Model.parse("x' = x*(a - x - x^3 - y); y' = y*(x - d)")
    origin, prey_alone, _ = al.equilibria(model)
    with pytest.raises(al.UnsupportedError, match="own root"):
        al.verify(origin, al.dynamics(model).extinct("y"), given=prey_alone.stable)


def test_one_point_of_a_family_on_the_boundary_may_attract_all():
    model = al.Model.parse("x' = x*(x^3 - 7*x + a - y); y' = y*(x^4 - 5); assume a > 59/10; assume a < 61/10")
    e = al.equilibria(model)[1]
    assert al.verify(e, al.dynamics(model).globally_stable(e), given="x < 3/2", timeout=3).status != "refuted"


def test_a_kink_is_no_error():
    found = al.dynamics(al.Model.parse("x' = x*(1 - abs(x - 1) - y); y' = y*(x - 3)"), timeout=3)
    assert found.extinct("y").condition is sp.true  # x ends up below 2
    assert found.has_cycle.condition is sp.false


def test_hypotheses_that_nothing_meets_prove_nothing():
    model = al.Model.parse(RM)
    verdict = al.verify(model, al.dynamics(model).has_cycle, ["b < 1", "b > 2"])
    assert verdict.status == "undecided" and verdict.vacuous


def test_an_audit_takes_properties():
    model = al.models.logistic_prey
    found = al.dynamics(model)
    mended = al.Claim("mended", model, found.extinct("Y"), "C2*K <= b")
    audit = al.audit(
        [
            al.Claim("bounds", model, [found.positive, found.bounded]),
            al.Claim("loss", model, found.extinct("Y"), correction=mended),
        ]
    )
    assert [audit["bounds"].status, audit["loss"].status, audit["loss"].correction.status] == [
        "proved",
        "refuted",
        "proved",
    ]
    assert "Y dies out" in repr(audit) and "solutions are bounded" in audit.to_markdown()
