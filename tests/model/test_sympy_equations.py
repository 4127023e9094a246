"""Models from sympy's functions and equations."""

import pytest
import sympy as sp

import allee_sym as al

t, r, K, c, d = sp.symbols("t r K c d")
x, y = sp.Function("x"), sp.Function("y")
X, Y = x(t), y(t)
PREY, PREDATOR = r * X * (1 - X / K) - X * Y, c * X * Y - d * Y
MODEL = al.Model.parse("x' = r*x*(1 - x/K) - x*y; y' = c*x*y - d*y")


@pytest.mark.parametrize(
    "equations",
    [
        [sp.Eq(X.diff(t), PREY), sp.Eq(Y.diff(t), PREDATOR)],
        (sp.Eq(PREY, X.diff(t)), Y.diff(t) - PREDATOR),
        {X: PREY, Y: PREDATOR},
        {X.diff(t): PREY, Y.diff(t): PREDATOR},
        {x: PREY, y: PREDATOR},
        sp.Eq(sp.Matrix([X, Y]).diff(t), sp.Matrix([PREY, PREDATOR])),
        [sp.Eq(X.diff(t), PREY).subs(t, sp.Symbol("tau")), sp.Eq(Y.diff(t), PREDATOR).subs(t, sp.Symbol("tau"))],
    ],
)
def test_each_way_of_writing_gives_the_same_model(equations):
    assert al.Model(equations) == MODEL


def test_an_equation_is_solved_for_its_derivative():
    model = al.Model([sp.Eq(c * Y.diff(t), -X.diff(t) - Y), sp.Eq(X.diff(t) / X, r + sp.sin(t))])
    assert model == al.Model.parse("y' = (-x*(r + sin(t)) - y)/c; x' = x*(r + sin(t))")


def test_a_function_works_wherever_a_states_name_does():
    model = al.Model({X: PREY, Y: PREDATOR}, values={r: 1, K: 3, c: 1, d: 1}, initial={x(0): 1, Y: 0})
    e = al.equilibria(model).interior[0]
    assert e.point[X] == d / c and al.verify(e, X < K)
    assert al.simulate(model, t=50)[X][-1] == pytest.approx(3)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (sp.Eq(X.diff(t, 2), -X), "first order"),
        (sp.Eq(X.diff(t), -x(t - 1)), "Delays"),
        (sp.Eq(X.diff(t), Y), r"y\(t\), which has no formula"),
        (sp.Eq(X.diff(t) ** 2, X), "Solve for it"),
        (sp.Eq(X.diff(t), sp.Symbol("x")), "also names a function"),
        (sp.Eq(x(r).diff(r), t), "kept for time"),
        ([sp.Eq(X.diff(t), 1), sp.Eq(X.diff(t), 2)], "two equations"),
        ([sp.Eq(X.diff(t), 1), sp.Eq(y(r).diff(r), 2)], "one symbol for time"),
        ([X.diff(t) == X], "==? does not make"),
        ([sp.Eq(Y, X)], "not a differential equation"),
    ],
)
def test_what_is_not_a_system_of_rates_is_refused(equations, message):
    with pytest.raises(al.ModelError, match=message):
        al.Model(equations)


@pytest.mark.parametrize("key", ["x'", "dx/dt"])
def test_a_derivative_as_a_key_names_its_state(key):
    assert al.Model({key: "-x"}) == al.Model.parse("x' = -x")


@pytest.mark.parametrize("rate", [sp.ImmutableMatrix([1]), sp.Lambda(sp.Symbol("x"), 1), sp.Float("1e100000")])
def test_a_rate_that_is_no_ordinary_expression_is_refused(rate):
    with pytest.raises(al.ModelError):
        al.Model({"x": rate})
