"""A symbolic result, once substituted, agrees with the result at those values, and both with the rates themselves."""

import mpmath
import sympy as sp
from hypothesis import assume, given, settings, strategies as st

import allee_sym as al

x, y, a, b, n = sp.symbols("x y a b n")
whole = sp.Symbol("n", integer=True, positive=True)
VALUES = st.fixed_dictionaries(
    {
        "a": st.sampled_from(["1/4", "1/2", "1", "2"]),
        "b": st.sampled_from(["1/4", "1/2", "1", "3"]),
        "n": st.sampled_from(["1/2", "1", "3/2", "2", "3"]),
    }
)
FACTORS = [
    *(x**n, x ** (n - 1), (1 - x) ** n, (1 - x) ** whole, (x - a) ** whole, 1 - x**n, x**n - a, (x / a) ** n - b),
    *(sp.sqrt(x), sp.sqrt(x) - a, sp.sqrt(2 - x) - b, sp.sqrt(abs(x - a)), x, 1 - x, a - x),
    *(sp.sign(x), sp.sign(x - a), sp.Heaviside(x) - b, sp.Heaviside(x - 1) - x, abs(x - a) - b, abs(x - 1)),
    *(sp.Min(x, a) - b, sp.Max(x, 1) - a * x, sp.Piecewise((a - x, x > 0), (0, True))),
    *(sp.Piecewise((1 - x, x <= a), (b - x, True)), a * sp.exp(-x) - b),
]
products = st.lists(st.sampled_from(FACTORS), min_size=1, max_size=2, unique=True).map(lambda each: sp.Mul(*each))
rates = st.builds(lambda sign, rate: sign * rate, st.sampled_from([1, -1]), products)
partners = st.sampled_from([None, None, y * (x - b - y), x - y, sp.sqrt(x) - y, x**n * y - y])


def exact(model, texts):
    return {p: sp.Rational(texts[p.name]) for p in model.parameters}


def is_true(condition, values):
    try:
        return condition.subs(values) is sp.true
    except TypeError:  # a comparison of something that is not real
        return False


def key(point):
    return tuple(round(float(each), 9) for each in point)


def slope_on_each_side(rate, place):
    step = sp.Rational(1, 10**24)
    ends = [rate.subs(x, place + side * step).evalf(80) / (side * step) for side in (1, -1) if place or side > 0]
    return [each for each in ends if each.is_real and each.is_finite]


@settings(max_examples=60)
@given(rates, partners, VALUES)
def test_formulas_agree_with_values_where_rates_have_powers_and_switches(rate, partner, texts):
    equations = {x: rate} if partner is None else {x: rate, y: partner}
    assume(not (sp.Tuple(*equations.values()).has(n) and rate.has(whole)))
    model = al.Model(equations)
    values = exact(model, texts)
    assume(not rate.has(whole) or values[whole].is_Integer)
    general, particular = al.equilibria(model), al.equilibria(model.at(values))
    assume(particular.complete and not any(e.free for e in (*general, *particular)))
    found = {key(e.approx().values()): e for e in particular}
    for e in particular:
        assert all(abs(each.subs(values).subs(dict(e.point)).evalf(30)) < 1e-20 for each in model.rhs)
        if partner is None and e.stable in (sp.true, sp.false):
            slopes = slope_on_each_side(rate.subs(values), e.point[x])
            assert not slopes or bool(e.stable) == all(each < -1e-4 for each in slopes)
    if not general.complete or not model.parameters or any(is_true(case, values) for case in general.unless):
        return
    existing = {key(v.subs(values) for v in e.point.values()): e for e in general if is_true(e.exists, values)}
    assert set(existing) == set(found)
    for place, e in existing.items():
        stable = e.stable.subs(values)
        assert stable not in (sp.true, sp.false) or found[place].stable is stable


@settings(max_examples=80)
@given(rates, VALUES)
def test_no_zero_on_a_grid_is_missing_from_a_complete_list(rate, texts):
    assume(not (rate.has(n) and rate.has(whole)))
    model = al.Model({x: rate})
    values = exact(model, texts)
    assume(not rate.has(whole) or values[whole].is_Integer)
    valued = model.at(values)
    eqs = al.equilibria(valued)
    assume(eqs.complete and not any(e.free for e in eqs))
    for place in (sp.Rational(k, 4) for k in range(17)):
        parts = [each.subs(x, place) for each in sp.preorder_traversal(valued.rhs[0]) if isinstance(each, sp.Expr)]
        if all(each.is_real for each in parts) and parts[0] == 0:
            assert any(mpmath.almosteq(e.approx()[x], float(place)) for e in eqs)


coefficients = st.sampled_from([1, -1, 2, a, -a, b, a - b, a - 1, 1 - a * b])
quadratics = st.builds(lambda p, q, r: {x: p * x**2 + q * x + r}, coefficients, coefficients, coefficients)
pairs = st.builds(
    lambda p, q, r: {x: x * (1 - x - p * y), y: y * (r - y - q * x)},
    coefficients,
    coefficients,
    st.sampled_from([1, a]),
)
ON_SURFACES = [{"a": 1, "b": 1}, {"a": 2, "b": 2}, {"a": 1, "b": 3}, {"a": 2, "b": "1/2"}, {"a": "1/2", "b": "1/2"}]


@settings(max_examples=20)
@given(st.one_of(quadratics, pairs), st.sampled_from(ON_SURFACES))
def test_a_count_on_a_special_surface_is_that_of_the_model_there(equations, texts):
    model = al.Model(equations)
    values, general = exact(model, texts), al.equilibria(model)
    assume(any(is_true(case, values) for case in general.unless) and not any(e.free for e in general))
    particular = al.equilibria(model.at(values))
    there = [sp.Eq(parameter, value) for parameter, value in values.items()]
    if any(e.free for e in particular):
        assert al.verify(model, general.distinct <= 9, given=there).status == "refuted"
    else:
        assert al.verify(model, sp.Eq(general.distinct, len(particular)), given=there)
        assert not al.verify(model, sp.Ne(general.distinct, len(particular)), given=there)
