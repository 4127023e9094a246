"""Rates that are not smooth, or not defined, everywhere. Expected values are derived by hand."""

import pickle

import pytest
import sympy as sp
from helpers import points

import allee_sym as al

x, y, a, b, h, A, K = sp.symbols("x y a b h A K")
whole = sp.Symbol("n", integer=True, positive=True)
parse = al.Model.parse


def origin(model):
    return next(e for e in al.equilibria(model) if not any(e.point.values()))


def is_undecided(condition):
    with pytest.raises(al.UndecidedError):
        bool(condition)
    return True


def test_an_origin_with_no_jacobian_is_not_called_stable():
    """On x = y the rate is x**(2p) - x, which is positive near 0."""
    e = origin(parse("x' = -x + x^p*y^p; y' = -y + x^p*y^p; assume p < 1/2"))
    assert is_undecided(e.stable) and al.verify(e, e.stable).status == "undecided"
    with pytest.raises(al.UndecidedError):
        _ = e.eigenvalues


@pytest.mark.parametrize("values", [{}, {"p": "1/2"}, {"p": 0.123456789}])
def test_an_infinite_entry_off_the_diagonal_leaves_no_jacobian(values):
    e = origin(parse("x' = -x; y' = x^p - y; assume p < 1").at(values))
    assert is_undecided(e.stable)


@pytest.mark.parametrize(
    ("n", "gain", "stable"), [(3, 5, True), (1, "1/2", True), (1, 2, False), ("1/2", "1/9", False)]
)
def test_a_hill_function_settles_the_origin_for_every_exponent(n, gain, stable):
    model = parse("x' = a*x^n/(1 + x^n) - x")
    values = {model["n"]: sp.Rational(n), a: sp.Rational(gain)}
    assert bool(origin(model).stable.subs(values)) is stable
    assert origin(model.at(values)).attracting is stable


def test_a_jacobian_has_no_value_for_exponents_at_which_there_is_none():
    model = parse("x' = a*x^n/(1 + x^n) - x")
    slope = origin(model).jacobian[0, 0]
    assert [slope.subs(model["n"], n) for n in (2, 1, sp.S.Half)] == [-1, a - 1, sp.nan]


def test_a_population_that_dies_in_finite_time_leaves_the_rest_to_decide():
    model = parse("x' = x*(1 - x) - sqrt(x); y' = y*(a - 1 - y) + sqrt(x)*y")
    assert origin(model).stable == (a < 1)
    assert [origin(model.at(a=each)).attracting for each in ("1/2", 2)] == [True, False]


@pytest.mark.parametrize("values", [{}, {"p": 0.37}])
def test_a_root_inside_a_per_capita_rate_leaves_the_jacobian(values):
    e = origin(parse("x' = x*(x^p/(A + x^p) - d - x)").at(values))
    assert e.jacobian == sp.Matrix([[-e.model["d"]]]) and e.stable is sp.true


@pytest.mark.parametrize(
    "rates",
    [
        {x: x * (1 - x) - x**a * y, y: 2 * x**b * y - y},
        {x: x * (1 - x) - sp.Heaviside(x - sp.S.Half) / 10 - x * y, y: y * (x - sp.Rational(1, 4))},
    ],
    ids=["two exponents", "a step"],
)
def test_a_model_that_is_not_smooth_can_be_written_up(rates, tmp_path):
    assert al.report(al.Model(rates), check=False, timeout=4).save(tmp_path / "report.tex")[0].stat().st_size > 1000


def test_a_vanishing_factor_smooths_a_kink():
    (e,) = al.equilibria(al.Model({x: (1 - x) * (1 + abs(x - 1))}))
    assert e.jacobian == sp.Matrix([[-1]])
    assert is_undecided(al.equilibria(al.Model({x: 2 * (1 - x) + abs(x - 1)}))[0].stable)


@pytest.mark.parametrize(
    "text", ["x^(p-1)*(1-x); assume p > 1", "x^(1-q)*(1-x); assume q < 1", "x^p*(1-x); real p; assume p > 0"]
)
def test_assumptions_decide_a_power_of_zero(text):
    eqs = al.equilibria(parse(f"x' = {text}"))
    assert [(e.point[x], e.exists) for e in eqs] == [(0, True), (1, True)] and eqs.complete and not eqs.unless


def test_zero_is_an_equilibrium_only_for_a_positive_exponent():
    model = parse("x' = x^(-q)*(1 - x); real q")
    assert origin(model).exists == (model["q"] < 0)


def test_a_base_that_can_be_negative_makes_whole_exponents_a_special_case():
    model = parse("x' = r*x*(1 - x/K)^n - h*x")
    (case,) = al.equilibria(model).unless
    assert [bool(case.subs(model["n"], n)) for n in (2, sp.Rational(5, 2))] == [True, False]
    assert "n is a whole number" in repr(al.equilibria(model))
    assert not al.equilibria(parse("x' = r*x*(1 - x/K)^n - h*x; assume n < 1")).unless


@pytest.mark.parametrize(("n", "expected"), [(2, {0, sp.S.Half, sp.Rational(3, 2)}), (1, {0, sp.Rational(3, 4)})])
def test_a_whole_exponent_has_equilibria_beyond_a_zero_of_its_base(n, expected):
    eqs, values = al.equilibria(al.Model({x: x * (1 - x) ** whole - h * x})), {whole: n, h: sp.Rational(1, 4)}
    assert {e.point[x].subs(values) for e in eqs if e.exists.subs(values)} == expected
    assert eqs.complete and not eqs.unless


@pytest.mark.parametrize(
    "quota",
    [sp.Piecewise((h, x > 0), (0, True)), h * sp.sign(x), h * sp.Heaviside(x, 0)],
    ids=["piecewise", "sign", "step"],
)
def test_a_harvest_that_stops_at_extinction_keeps_the_origin(quota):
    model = al.Model({x: x * (1 - x) - quota})
    assert origin(model).stable is sp.true
    assert points(al.equilibria(model.at(h="3/16"))) == {(0,), (sp.Rational(1, 4),), (sp.Rational(3, 4),)}


def test_a_step_that_changes_nothing_on_the_face_keeps_the_jacobian():
    eaten = sp.Piecewise((x * y / (x + y), x > 0), (0, True))
    eqs = al.equilibria(al.Model({x: x * (1 - x) - a * eaten, y: y * (1 - y)}))
    assert next(e for e in eqs if tuple(e.point.values()) == (0, 1)).stable == (a > 1)


def test_an_equilibrium_on_a_threshold_is_a_special_case():
    model = al.Model({x: x * (1 - x) - h * x * sp.Heaviside(x - a)})
    assert al.equilibria(model).unless == (sp.Eq(2 * a + h, 2),)
    assert (sp.Rational(3, 4),) in points(al.equilibria(model.at(a="3/4", h="1/2")))


def test_an_exponent_with_many_digits_is_solved():
    for capacity in (2139.258, 24):
        (_, e) = al.equilibria(parse(f"x' = x*(1 - (x/{capacity})^1.648773)"))
        assert e.approx()[x] == pytest.approx(capacity) and e.stable
    (_, e) = al.equilibria(parse("x' = x*(1 - (x/K)^n) - x/2").at(K=24, n=1.2345678901234))
    assert e.approx()[x] == pytest.approx(24 * 0.5 ** (1 / 1.2345678901234))


@pytest.mark.parametrize(
    "rate", ["(a - 2)^(1/3) - x", "log(a - 2) - x", "(a - 2)^(b/2) - x", "min(sqrt(a - 2), x) - x"]
)
def test_values_at_which_a_rate_is_not_real_are_refused(rate):
    model = parse(f"x' = {rate}")
    with pytest.raises(al.ModelError, match="not real"):
        model.at(dict.fromkeys(model.parameters, 1))


def test_a_branch_that_is_not_taken_need_not_be_real():
    model = al.Model({x: sp.Piecewise((sp.sqrt(a - 2), a > 2), (1 / (a - 3), True)) - x})
    assert (model.at(a=1).rhs, model.at(a=3).rhs) == ((-x - sp.S.Half,), (1 - x,))


def test_a_whole_number_takes_no_fraction():
    with pytest.raises(al.ModelError, match="whole number"):
        al.Model({x: x * (whole - x)}).at(n=0.5)


@pytest.mark.parametrize("values", [{"a": 10, "b": 10, "c": 10}, {"a": 10**900, "b": 900, "c": 1}])
def test_values_obey_the_size_limits(values):
    with pytest.raises(al.ModelError, match="Choose smaller"):
        parse("x' = a^b^c*x").at(values)


@pytest.mark.parametrize(
    "bound", ["-K < A < K", "abs(A) < K", "A + 1 > 0, A < K", "abs(2*A - 1) < 3, A < K", "-1 < A < K"]
)
def test_a_bound_below_zero_lets_a_parameter_be_negative(bound):
    model = parse(f"x' = r*x*(1 - x/K)*(x - A); assume {bound}")
    assert origin(model).stable == (A > 0)
    for each in (model, pickle.loads(pickle.dumps(model)), parse(model.to_text())):
        assert origin(each.at(K="a - b").at(A="-1/2", a=2, b=1, r=1)).kind == "unstable node"
    assert al.simulate(model, {x: 0.1}, 80, parameters={"r": 1, K: 1, A: -0.5}).final[x] == pytest.approx(1)


def test_a_bound_at_zero_lets_a_parameter_be_zero():
    model = al.Model({x: x * (1 - x) - h}, assume=h >= 0)
    assert al.verify(model, h > 0).counterexample == {h: 0}
    with pytest.raises(al.ModelError, match="breaks the assumption"):
        model.at(h=-1)


def test_a_substitution_does_not_widen_a_sign():
    model = parse("x' = x*(a - x) + b; assume abs(a - b) < 1").at(b=0)
    assert al.verify(model, a > 0)


def test_scaling_keeps_a_negative_range():
    scaled = al.nondimensionalize(parse("x' = r*x*(1 - x/K)*(x - A); assume A > -1")).model
    assert origin(scaled).stable is not sp.true


def test_an_assumption_that_says_nothing_is_reported():
    with pytest.warns(al.ModelWarning, match="always holds, because a and b are taken as positive"):
        parse("x' = x*(a + b - x); assume a + b > 0")


@pytest.mark.parametrize("arguments", [{"assume": 5}, {"values": [1]}, {"initial": [1]}])
def test_an_argument_of_the_wrong_kind_gets_the_packages_own_error(arguments):
    with pytest.raises(al.ModelError):
        al.Model({x: -a * x}, **arguments)
