import pickle

import pytest
import sympy as sp
from helpers import FOOD_CHAIN

import allee_sym as al

X, Y, a, K, A, C1, C2, b = sp.symbols("X Y a K A C1 C2 b")
x, y = sp.symbols("x y")
MODEL = al.models.weak_allee
E3 = al.equilibria(MODEL).interior[0]
SALAS = al.models.leslie_gower_allee
(QUARTIC,) = al.equilibria(SALAS).interior
BUDWORM = al.Model.parse("u' = r*u*(1 - u/q) - u^2/(1 + u^2)")


def test_a_true_claim_is_proved_and_says_by_what():
    verdict = al.verify(E3, E3.det > 0)
    assert verdict and (verdict.status, verdict.counterexample, verdict.excluded) == ("proved", None, ())
    assert "exact algebra" in verdict.reason
    motzkin = a**4 * b**2 + a**2 * b**4 + 1 >= 3 * a**2 * b**2
    assert "decision procedure" in al.verify(MODEL, motzkin).reason


def test_a_counterexample_has_small_rationals_for_parameters_and_states():
    verdict = al.verify(E3, sp.Equivalent(E3.stable, A < b**2 / (C2 * (C2 * K - 2 * b))))
    assert not verdict and verdict.status == "refuted"
    assert verdict.counterexample == {"K": sp.Rational(3, 2), "Y": sp.Rational(1, 6)} | dict.fromkeys(
        (X, a, A, C1, C2, b), 1
    )


def test_a_counterexample_goes_straight_to_at_and_simulate():
    example = pickle.loads(pickle.dumps(al.verify(E3, E3.stable))).counterexample
    assert al.equilibria(MODEL.at(example)).interior[0].stable is sp.false
    for run in (al.simulate(MODEL, example, 1), al.simulate(MODEL.at(example), t=1)):
        assert list(run.final.values()) == pytest.approx([float(example[X]), float(example[Y])])


def test_hypotheses_narrow_the_claim():
    claim = sp.Equivalent(E3.stable, A < b**2 / (C2 * (C2 * K - 2 * b)))
    assert al.verify(E3, claim, given=K > 2 * b / C2)
    assert al.verify(MODEL, MODEL.rhs[0] <= 0, given=X >= K)
    assert not al.verify(MODEL, MODEL.rhs[0] <= 0, given=X >= K / 2)


def test_a_claim_that_fails_only_at_an_irrational_value_is_refuted_there():
    assert al.verify(MODEL, sp.Ne(a**2, 2)).counterexample[a] == sp.sqrt(2)
    assert al.verify(MODEL, (a**3 - a - 1) ** 2 > 0).counterexample[a] == sp.CRootOf(x**3 - x - 1, 0)


def test_a_claim_that_fails_only_in_a_tiny_window_is_refuted():
    example = al.verify(MODEL, (a - 7) ** 2 > sp.Rational(1, 10**60) * b / (1 + b)).counterexample
    assert abs(example[a] - 7) < sp.Rational(1, 10**30)


def test_states_can_be_zero_and_parameters_cannot():
    assert al.verify(MODEL, X * a > 0).counterexample[X] == 0
    assert al.verify(MODEL, X + a > 0)


def test_square_roots_in_a_closed_form_are_decided_exactly():
    model = al.models.weak_allee_pesticide
    _, lower, upper, _ = al.equilibria(model)
    assert al.verify(upper, [sp.Eq(model.rhs[0], 0), X < K, upper.jacobian[0, 0] <= 0])
    assert al.verify(lower, X <= upper.point[X])
    meeting = al.verify(lower, X < upper.point[X]).counterexample
    assert (K * (a - model["P1"]) ** 2 - 4 * A * model["P1"] * a).subs(meeting) == 0


def test_an_implicit_family_is_decided_at_each_of_its_roots():
    assert al.verify(QUARTIC, [x < SALAS["k"], sp.Eq(SALAS.rhs[0], 0)])
    example = al.verify(QUARTIC, QUARTIC.det > 0).counterexample
    assert any(e.det <= 0 and e.point[x] == example[x] for e in al.equilibria(SALAS.at(example)).interior)


def test_the_food_chains_lower_coexistence_point_is_never_stable():
    lower, upper = al.equilibria(al.Model.parse(FOOD_CHAIN)).interior
    assert al.verify(lower, lower.det >= 0) and not al.verify(upper, upper.det >= 0)


def test_a_claim_about_a_continuum_ranges_along_it():
    model = al.Model.parse("S' = -beta*S*I; I' = beta*S*I - gamma*I")
    (line,) = al.equilibria(model)
    assert al.verify(line, line.trace < 0, given="beta*S < gamma") and not al.verify(line, line.trace < 0)


def test_a_point_with_values_is_decided_exactly():
    (e,) = al.equilibria(al.Model({x: 2 - x**5}))
    assert al.verify(e, [sp.Eq(x**10, 4), sp.Eq(e.trace * x, -10)])
    assert not al.verify(e, x**5 > 2)


def test_salas_has_at_most_four_coexistence_points_and_can_have_four():
    assert al.verify(SALAS, QUARTIC.count <= 4)
    example = al.verify(SALAS, QUARTIC.count <= 3).counterexample
    assert len(example) == 8 and all(value.is_Rational for value in example.values())
    assert len(al.equilibria(SALAS.at(example)).interior) == 4


def test_existence_and_uniqueness_theorems():
    e, r, q = al.equilibria(BUDWORM).interior[0], BUDWORM["r"], BUDWORM["q"]
    assert al.verify(BUDWORM, e.count >= 1)
    assert al.verify(BUDWORM, sp.Eq(e.count, 1), given=q**2 < 27)  # below the cusp
    assert al.verify(BUDWORM, sp.Eq(e.count, 3), given=[sp.Eq(q, 10), r > 0.384, r < 0.559])  # between the folds
    assert not al.verify(BUDWORM, sp.Eq(e.count, 3), given=[sp.Eq(q, 10), r > 0.383, r < 0.559])
    assert al.verify(SALAS, QUARTIC.count >= 1, given="m < b*r") and not al.verify(SALAS, QUARTIC.count >= 1)


def test_a_count_that_only_a_double_root_gives_is_found():
    e = al.equilibria(BUDWORM).interior[0]
    example = al.verify(BUDWORM, sp.Ne(e.count, 2), given="q = 10").counterexample
    assert float(example["r"]) in (pytest.approx(0.5595250124456), pytest.approx(0.3839707316275))


def test_a_closed_form_counts_one_where_it_exists():
    assert al.verify(MODEL, sp.Equivalent(sp.Eq(E3.count, 1), C2 * K > b))


@pytest.mark.parametrize(
    ("subject", "claim", "given"),
    [
        (MODEL, a < 0, [A < K, K < A]),
        (E3, E3.det < 0, C2 * K < b),
        (MODEL, sp.Implies((a > 1) & (a**2 < 1), K > 5), True),
        (MODEL, sp.Implies(a > 1, sp.Implies(a < 1, b < 0)), True),
        (SALAS, x < 0, QUARTIC.count > 4),
        (MODEL, sp.sqrt(-a) > 0, True),
    ],
)
def test_hypotheses_that_nothing_satisfies_are_not_a_proof(subject, claim, given):
    verdict = al.verify(subject, claim, given)
    assert (verdict.status, verdict.vacuous) == ("undecided", True) and "nothing satisfies" in verdict.reason
    with pytest.raises(al.UndecidedError):
        bool(verdict)


def test_a_zero_denominator_is_named_and_is_no_counterexample():
    verdict = al.verify(MODEL, (a**2 - b**2) / (a - b) > 0)
    assert verdict and verdict.excluded == (sp.Eq(a, b),) and "not defined if a = b" in verdict.reason
    assert al.verify(MODEL, (a**2 - b**2) / (a - b) > 0, given=a > b).excluded == ()
    assert al.verify(MODEL, sp.Ne(1 / (a - b), 0))


def test_special_parameter_cases_are_named_for_the_families_that_they_touch():
    model = al.Model({x: x * (1 - x - a * y), y: y * (1 - y - b * x)})
    origin, *_, inner = al.equilibria(model)
    assert al.verify(inner, inner.trace < 0).excluded == (sp.Eq(a * b, 1),)
    assert (
        al.verify(inner, inner.trace < 0, given=a * b < 1).excluded == al.verify(origin, origin.det > 0).excluded == ()
    )


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        (sp.sqrt(a * b) <= (a + b) / 2, "proved"),
        (sp.sqrt(a * b) < (a + b) / 2, "refuted"),
        (sp.Eq(sp.sqrt((a - b) ** 2), a - b), "refuted"),
        (sp.Eq(sp.sqrt(a - b) ** 3, abs(a - b) * sp.sqrt(a - b)), "refuted"),  # where it is not real
        (abs(a - b) < sp.Max(a, b), "proved"),
        (sp.Piecewise((a, a > b), (b, True)) >= a, "proved"),
        (sp.Xor(a > b, a <= b), "proved"),
        (sp.Piecewise((sp.sqrt(a - 1), a > 1), (-1, True)) >= 0, "refuted"),
        (sp.Piecewise((sp.sqrt(a - 1), a > 1), (1, True)) > 0, "proved"),
        (sp.Piecewise((1 / X, X > 0), (-1, True)) > 0, "refuted"),
        (sp.Eq(sp.log(a * b**2) + sp.exp(a + b), sp.log(a) + 2 * sp.log(b) + sp.exp(a) * sp.exp(b)), "proved"),
        (sp.Implies(X < 1, X**a < 1), "proved"),
        (sp.sign(a) > 0, "proved"),
        (sp.sqrt(a - b) >= 0, "undecided"),  # not real for a < b
        (sp.Ne(a, sp.asin(2), evaluate=False), "undecided"),
        (a**100_000 + b > a, "undecided"),
        (sp.exp(a) > 1 + a, "proved"),
        (sp.log(a) < a, "proved"),
        (sp.exp(a) > a**3, "refuted"),
        (sp.exp(a) > a**2, "undecided"),  # true, but beyond the inequalities that the prover knows
        (sp.Eq(sp.Matrix([a * (a + 1), b]), sp.Matrix([a**2 + a, b])), "proved"),
        ("a + 0.1 + 0.2 = a + 0.3", "proved"),
    ],
    ids=str,
)
def test_other_functions_and_connectives(claim, status):
    assert al.verify(MODEL, claim).status == status


def test_a_theorem_about_a_closed_form_with_logs():
    (_, e) = al.equilibria(al.Model.parse("N' = p*N*exp(-N/c) - d*N"))
    assert al.verify(e, e.trace < 0) and not al.verify(e, "N < c")


def test_what_is_out_of_reach_is_undecided_at_the_time_limit():
    model = al.Model({x: sum(sp.symbols("p:7")) - x})
    p = model.parameters
    hard = sum(each**7 for each in p) >= 7 * sp.prod(p)  # true, by the inequality of the means
    verdict = al.verify(model, hard, timeout=1)
    assert verdict.status == "undecided" and "time limit" in verdict.reason


def test_the_same_call_gives_the_same_verdict():
    assert al.verify(QUARTIC, QUARTIC.stable) == al.verify(QUARTIC, QUARTIC.stable)


def test_a_short_time_limit_does_not_spoil_the_equilibrium():
    e = al.equilibria(MODEL).interior[0]
    assert al.verify(e, X > 0, timeout=0).status == "undecided"
    assert e.exists == E3.exists


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        (E3.det == 0, "use sympy.Eq"),
        (a != b, "sympy.Ne"),
        (sp.Symbol("k") > 0, 'Did you mean "K"'),
        (a, "must be a condition"),
        (a < sp.oo, "infinite"),
        (sp.Contains(a, sp.Interval(0, 1)), "Write it with"),
        (sp.Function("f")(a) > 0, "not worked out"),
    ],
    ids=str,
)
def test_a_malformed_claim_is_refused(claim, message):
    with pytest.raises(al.ModelError, match=message):
        al.verify(E3, claim)


def test_further_symbols_are_declared_with_over():
    h = sp.Symbol("h", real=True)
    assert al.verify(MODEL, a + h**2 > 0, over=[h])
    assert al.verify(MODEL, a + h > 0, over=[h]).counterexample[h] < 0


def test_a_state_declared_positive_can_still_be_zero_at_an_equilibrium():
    N, r = sp.symbols("N r", positive=True)
    model = al.Model({N: r * N * (1 - N)})
    origin = al.equilibria(model)[0]
    assert not al.verify(origin, "N > 0") and al.verify(origin, "N = 0")
    assert "takes N as positive although it is zero here" in al.verify(origin, N > 0).reason
    assert al.verify(model, "N > 0").excluded == (sp.Eq(N, 0, evaluate=False),)


def test_a_focus_is_not_proved_to_be_a_node():
    e = al.equilibria(al.Model.parse("S' = L - b*S*J - mu*S; J' = b*S*J - (g + mu)*J")).interior[0]
    verdict = al.verify(e, [each < 0 for each in e.eigenvalues])
    assert verdict.status == "undecided" and "not real if" in verdict.reason


def test_a_count_under_other_assumptions_is_refused():
    rates = {x: x * (a - 1 - x)}
    with pytest.raises(al.ModelError, match="under other assumptions"):
        al.verify(al.Model(rates), sp.Eq(al.equilibria(al.Model(rates, [a > 1])).interior[0].count, 1))


def test_a_whole_number_symbol_gets_no_fractional_counterexample():
    n = sp.Symbol("n", integer=True, positive=True)
    assert al.verify(MODEL, (n - 1) * (n - 2) + a > a / 2, over=[n]).status != "refuted"


def test_a_cubic_without_turning_points_has_one_root():
    model = al.Model({x: a - x - x**3})
    count = al.equilibria(model)[0].count
    assert al.verify(model, sp.Eq(count, 1)) and al.verify(model, 1 / count > a / (1 + a))
