import pickle

import numpy as np
import pytest
import sympy as sp
from helpers import FOOD_CHAIN, points, same

import allee_sym as al

X, Y, a, K, A, C1, C2, b = sp.symbols("X Y a K A C1 C2 b")
x, y, r, k, m, q, n = sp.symbols("x y r k m q n")
SALAS_QUARTIC = (
    r * x**4
    + (b - k) * r * x**3
    + (a * r + k * (m + n * q - b * r)) * x**2
    + (b * k * n * q + a * (b - k) * r) * x
    + a * k * (m - b * r)
)


def is_multiple(condition, positive):
    """Tell whether a condition is the one inequality `positive > 0`, however its terms are arranged."""
    return isinstance(condition, sp.Gt | sp.Lt) and sp.expand(condition.gts - condition.lts - positive) == 0


def test_weak_allee_conditions_read_as_a_paper_prints_them():
    origin, prey_only, coexistence = eqs = al.equilibria(al.models.weak_allee)
    assert eqs.complete and eqs.unless == () and eqs.interior == (coexistence,)
    assert coexistence.point == {X: b / C2, Y: a * b * (K * C2 - b) / (C1 * C2 * K * (b + A * C2))}
    assert coexistence.exists == (b < C2 * K).reversed
    assert coexistence.stable == (A * C2 * (C2 * K - 2 * b) < b**2)
    assert (origin.exists, origin.stable, prey_only.stable) == (sp.true, sp.false, sp.Lt(C2 * K, b))


def test_weak_allee_trace_and_determinant_match_the_hand_derivation():
    e = al.equilibria(al.models.weak_allee).interior[0]
    prey, predator = e.point.values()
    assert same(e.trace, -a * prey * (prey**2 + 2 * A * prey - A * K) / (K * (prey + A) ** 2))
    assert same(e.det, b * C1 * predator)
    assert sp.simplify(e.jacobian - al.jacobian(e.model).subs(e.point)).is_zero_matrix
    assert e.charpoly.all_coeffs()[0] == 1 and same(e.charpoly.all_coeffs()[1], -e.trace)
    assert same(sum(e.eigenvalues), e.trace)


def test_the_harvested_models_four_points_have_nothing_else_attached():
    model = al.models.harvested_allee
    beta, gamma, alpha1, loss = model["beta"], model["gamma"], model["alpha1"], model["d0"] + model["E"]
    origin, full, threshold, coexistence = al.equilibria(model)
    assert (origin.exists, origin.stable) == (sp.true, beta > 0)
    assert (threshold.point["W"], threshold.exists, threshold.stable) == (beta, beta > 0, sp.false)
    invades = gamma - (1 + alpha1) * loss
    for condition, expected in (
        (full.stable, [1 - beta, -invades]),
        (coexistence.exists, [invades, loss * (1 + alpha1 * beta) - gamma * beta]),
    ):
        assert len(condition.args) == 2
        assert all(any(is_multiple(clause, each) for clause in condition.args) for each in expected)
    assert isinstance(coexistence.stable, sp.Lt | sp.Gt)


def test_the_salas_coexistence_family_is_implicit_in_the_papers_quartic():
    (e,) = al.equilibria(al.models.leslie_gower_allee).interior
    assert e.point == {x: x, y: n * x}
    assert [sp.expand(each - SALAS_QUARTIC) for each in e.defining] == [0]
    assert e.exists == (x > 0)
    assert not e.trace.has(y) and not e.stable.has(y)
    assert "x*" in repr(e) and "x^{*}" in al.latex(e)


def test_the_two_patch_eliminant_has_degree_nine():
    polynomial = al.eliminant(al.models.two_patch_scaled, "x")
    assert polynomial.gens == (x,)
    assert sorted(sp.degree(f, x) for f, _ in sp.factor_list(polynomial.as_expr())[1]) == [1, 1, 7]
    first, second = al.models.two_patch_scaled.rhs
    assert sp.cancel(second.subs(y, sp.solve(first, y)[0]) / polynomial.as_expr()).has(x) is False


def test_the_eliminant_leaves_out_poles():
    assert al.eliminant(al.models.leslie_gower_allee, x).eval(0) != 0
    assert al.eliminant(al.Model({x: (x**2 - 1) / (x - 1)}), x) == sp.Poly(x + 1, x)


def test_the_eliminant_refuses_a_state_that_varies_along_a_continuum():
    with pytest.raises(al.UnsupportedError, match="continuum"):
        al.eliminant(al.Model({x: x - y, y: y - x}), x)


def test_quadratic_roots_get_closed_forms_and_a_condition_without_radicals():
    h = sp.Symbol("h")
    lower, upper = al.equilibria(al.Model({x: r * x * (1 - x / K) - h}))
    values = {r: 1, K: 10, h: sp.Rational(8, 5)}
    assert (lower.point[x].subs(values), upper.point[x].subs(values)) == (2, 8)
    assert lower.defining == () and lower.stable is sp.false
    assert lower.exists == upper.exists and sp.expand(upper.exists.gts - upper.exists.lts) == K * r - 4 * h
    assert is_multiple(upper.stable, K * r - 4 * h) and upper.exists.subs({K: 4, h: 1, r: 1})


def test_roots_that_follow_one_from_another_stay_in_closed_form():
    (e,) = al.equilibria(al.Model({x: a - x**2, y: x + b - y**2}))
    assert e.point == {x: sp.sqrt(a), y: sp.sqrt(b + sp.sqrt(a))}


def test_a_quadratic_that_splits_over_an_earlier_root_is_split():
    eqs = al.equilibria(al.Model({x: a - x**2, y: a - y**2}), feasible=False)
    assert points(eqs) == {(i * sp.sqrt(a), j * sp.sqrt(a)) for i in (1, -1) for j in (1, -1)}


def test_a_point_that_can_reach_an_axis_alone_exists_there_too():
    (e,) = al.equilibria(al.Model({x: a - b - x}))
    assert e.exists.subs({a: 1, b: 1}) and not e.exists.subs({a: 1, b: 2})


def test_families_that_are_never_feasible_are_listed_only_on_request():
    model = al.Model({x: (x + a) * (b - x)})
    assert points(al.equilibria(model)) == {(b,)}
    assert {e.point[x]: e.exists for e in al.equilibria(model, feasible=False)} == {b: sp.true, -a: sp.false}


def test_an_assumption_settles_a_condition():
    model = al.Model({X: a * X * (X / A - 1) * (1 - X / K)}, assume=[A < K])
    assert {e.point[X]: e.stable for e in al.equilibria(model)} == {0: sp.true, A: sp.false, K: sp.true}


def test_competition_excludes_the_case_of_parallel_nullclines():
    eqs = al.equilibria(al.Model({x: x * (1 - x - a * y), y: y * (1 - y - b * x)}))
    assert eqs.unless == (sp.Eq(a * b, 1),)
    assert eqs.interior[0].stable.subs({a: "1/2", b: "1/2"}) and not eqs.interior[0].stable.subs({a: 2, b: 2})


def test_a_case_with_a_continuum_is_excluded():
    model = al.models.lotka_volterra_pesticide
    assert al.equilibria(model).unless == (sp.Eq(model["a"], model["epsilon"]),)
    assert [e.dimension for e in al.equilibria(model.at(epsilon=model["a"]))] == [1]


def test_routh_hurwitz_gives_goodwins_secant_condition():
    # Three equal first-order steps in a negative loop lose stability at a gain of 8.
    z = sp.Symbol("z")
    (e,) = al.equilibria(al.Model({x: 1 - x - k * z, y: x - y, z: y - z}))
    assert e.stable == (k < 8)


@pytest.mark.parametrize(("steps", "gain"), [(4, 4), (6, sp.Rational(64, 27))])
def test_routh_hurwitz_holds_in_higher_dimensions(steps, gain):
    states = sp.symbols(f"s:{steps}")
    rates = {states[0]: 1 - states[0] - k * states[-1]} | {
        states[i]: states[i - 1] - states[i] for i in range(1, steps)
    }
    (e,) = al.equilibria(al.Model(rates))
    tiny = sp.Rational(1, 10**30)
    assert [bool(e.stable.subs(k, value)) for value in (tiny, gain - tiny, gain, 1000)] == [True, True, False, False]


def test_the_seir_endemic_point_is_stable_whenever_it_exists():
    model = al.Model.parse(
        "S' = deg*N - beta*S*I/N - deg*S; E' = beta*S*I/N - (deg + lambda)*E\n"
        "I' = lambda*E - (deg + gamma)*I; R' = gamma*I - deg*R"
    )
    free, endemic = al.equilibria(model)
    excess = model["beta"] * model["lambda"] - (model["deg"] + model["lambda"]) * (model["deg"] + model["gamma"])
    assert is_multiple(endemic.exists, excess) and is_multiple(free.stable, -excess)
    assert endemic.stable is sp.true
    assert endemic.charpoly.gen != model["lambda"]


def test_the_food_chain_has_hastings_and_powells_coexistence_point():
    model = al.Model.parse(FOOD_CHAIN)
    feasible = [e for e in al.equilibria(model).interior if e.exists.subs(model.values)]
    assert [[float(value.subs(model.values)) for value in e.point.values()] for e in feasible] == [
        pytest.approx([0.8192, 0.125, 9.8082], abs=1e-4)
    ]


def test_the_sir_plane_is_one_continuum():
    model = al.Model.parse("S' = -beta*S*I/N; I' = beta*S*I/N - gamma*I; R' = gamma*I")
    S, R, N, beta, gamma = (model[name] for name in ("S", "R", "N", "beta", "gamma"))
    (plane,) = al.equilibria(model)
    assert (plane.dimension, plane.free, plane.point) == (2, (S, R), {"S": S, "I": 0, "R": R})
    assert sorted(map(sp.expand, plane.eigenvalues), key=sp.count_ops) == [0, 0, S * beta / N - gamma]
    assert plane.stable is sp.false and is_multiple(plane.transversally_stable, gamma * N - S * beta)


@pytest.mark.parametrize(
    "text", ["u' = r*u*(1 - u/q) - u^2/(1 + u^2)", "u' = q + r*u^2 - u^4 - u", "u' = q - r*u^3 - u^4"]
)
def test_radicals_are_the_roots_of_the_defining_polynomial(text):
    model = al.Model.parse(text)
    e, values = al.equilibria(model)[-1], {model["r"]: sp.Rational(1, 2), model["q"]: 11}
    expected = np.roots(np.array(sp.Poly(e.defining[0].subs(values)).all_coeffs(), float))
    found = [complex(point["u"].subs(values).evalf(30)) for point in e.radicals()]
    assert len(found) == len(expected)
    assert all(min(abs(root - each) for each in found) < 1e-12 for root in expected)


def test_the_salas_quartic_has_radicals_and_the_two_patch_septic_has_none():
    (e,) = al.equilibria(al.models.leslie_gower_allee).interior
    values = {r: "494/4725", k: "39/2", m: 1, n: 1, b: "19/2", q: "32/405", a: 19}
    values = {symbol: sp.Rational(value) for symbol, value in values.items()}
    roots = sorted(complex(point[x].xreplace(values).evalf()).real for point in e.radicals())
    assert roots == pytest.approx([1, 2, 3, 4])
    with pytest.raises(al.UnsupportedError, match="has degree 7"):
        al.equilibria(al.models.two_patch_scaled)[-1].radicals()


def test_nullclines_are_the_factors_that_can_vanish():
    curves = al.nullclines(al.models.weak_allee)
    assert curves["Y"] == (Y, C2 * X - b)
    assert curves[X][0] == X
    assert sp.expand(curves[X][1] ** 2 - (a * X**2 + (C1 * K * Y - a * K) * X + C1 * K * A * Y) ** 2) == 0
    assert al.nullclines(al.Model({x: (x + 1) * (2 - x)}))[x] == (x - 2,)


def test_states_declared_positive_keep_the_condition_on_their_root():
    u, c = sp.symbols("u c", positive=True)
    origin, cubic = al.equilibria(al.Model({u: u * (u**3 - 3 * u + c)}))
    assert origin.point[u] == 0
    assert cubic.exists.subs(u, -2) is sp.false


def test_a_question_that_needs_values_says_so():
    with pytest.raises(al.UnsupportedError, match=r"kind needs a value for every parameter.*model\.at"):
        _ = al.equilibria(al.models.weak_allee)[0].kind


def test_explicit_time_is_refused_with_the_rate_that_holds_it():
    with pytest.raises(al.UnsupportedError, match="the rate of y holds t"):
        al.equilibria(al.Model.parse("x' = -x; y' = sin(t) - y"))


@pytest.mark.parametrize("second", [x - y**2, x - y**3, b * x - y - y**2])
def test_a_root_nested_in_another_keeps_the_inner_discriminant(second):
    eqs = al.equilibria(al.Model({x: x * (1 - x) - a, y: second}))
    assert len(eqs) == 2
    assert all(e.exists.subs({a: 1, b: 1, y: 1}) is sp.false for e in eqs)
    assert all(e.exists.subs({a: "1/5", b: 1, y: 1}) is sp.true for e in eqs)


def test_roots_are_real_where_a_square_in_the_discriminant_vanishes():
    assert {e.exists for e in al.equilibria(al.Model({x: (x - 1) ** 2 + (a - 1) ** 2}))} == {sp.Eq(a, 1)}
    for e in al.equilibria(al.Model({x: (x - 1) ** 2 - (a - 1) ** 2 * (b - 1)})):
        assert e.exists.subs({a: 1, b: "1/2"}) and e.point[x].subs({a: 1, b: "1/2"}) == 1
    (branch,) = al.equilibria(al.Model({x: y**2 - x**2 * (x - 1), y: 0}))[-1:]
    assert branch.exists.subs({x: 0, y: 0}) and not branch.exists.subs({x: "1/2", y: 0})


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        (a * (x**2 - 2 * sp.sqrt(2) * x + 2), [sp.sqrt(2)]),
        ((x**2 - a) * (x - sp.sqrt(a)), [sp.sqrt(a)]),
        (a * (x**2 - 2) / (x - sp.sqrt(2)), []),
    ],
)
def test_roots_among_the_coefficients_obey_their_equations(rate, expected):
    eqs = al.equilibria(al.Model({x: rate}))
    assert ([e.point[x] for e in eqs], eqs.complete) == (expected, True)


@pytest.mark.parametrize("constant", [sp.sqrt(2), sp.pi])
def test_a_condition_between_constants_is_evaluated(constant):
    eqs = al.equilibria(al.Model({x: a * x * (1 - x) * (x - constant)}))
    assert {e.point[x]: e.stable for e in eqs} == {0: sp.true, 1: sp.false, constant: sp.true}


def test_results_survive_pickling():
    e = al.equilibria(al.models.weak_allee).interior[0]
    assert pickle.loads(pickle.dumps(e)).stable == e.stable
    assert pickle.loads(pickle.dumps(e.replace(det=a))).det == a
    enclosed = al.equilibria(al.Model({x: sp.exp(-x) - x}))[0].trace
    assert pickle.loads(pickle.dumps(enclosed)) == enclosed


def test_a_coordinate_is_cleared_of_a_root_in_its_denominator():
    model = al.Model.parse("s' = D*(S0 - s) - m*s*x/(a + s + s^2/k); x' = x*(m*s/(a + s + s^2/k) - D)")
    for e in al.equilibria(model).interior:
        assert sp.expand(e.point["s"] + e.point["x"]) == model["S0"]
