"""R0 and its companions, against published formulas, hand derivations and numpy's eigenvalues."""

import json
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq, least_squares

import allee_sym as al
from allee_sym.cli import main

parse = al.Model.parse
SIR = "S' = L - b*S*I - mu*S; I' = b*S*I - (g + mu)*I; R' = g*I - mu*R"
STRAINS = "S' = mu - b1*S*x - b2*S*y - mu*S; x' = b1*S*x - g1*x; y' = b2*S*y - g2*y"
CHOLERA = "S' = n*(H - S) - a*S*B/(K + B); I' = a*S*B/(K + B) - g*I; B' = B*(b - d) + e*I"
PREDATED = "S' = r*S*(1 - S/K) - b*S*I - a*S*P; I' = b*S*I - c*I*P - m*I; P' = e*S*P - d*P"
CHAIN = """x' = b1*x*(1 - x) - g*x + m*(y - x); y' = b2*y*(1 - y) - g*y + m*(x + z - 2*y)
    z' = b3*z*(1 - z) - g*z + m*(y - z)"""
KNOWN = {
    "mass action": (SIR, "I", "b*L/(mu*(g + mu))"),
    "standard": ("S' = L - b*S*I/(S + I) - mu*S; I' = b*S*I/(S + I) - (mu + a)*I", "I", "b/(mu + a)"),
    "saturated": ("S' = 1 - S*(1 - exp(-b*I)) - S; I' = S*(1 - exp(-b*I)) - g*I", "I", "b/g"),
    "factored": ("S' = 1 - b*S*I - S; I' = I*(b*S - g - mu)", "I", "b/(g + mu)"),
    "vector": ("x' = a*y*(1 - x) - r*x; y' = c*x*(1 - y) - mu*y", "x y", "sqrt(a*c/(r*mu))"),
    "three hosts": ("x' = a*z*(1 - x) - x; y' = b*x*(1 - y) - y; z' = c*y*(1 - z) - z", "x y z", "(a*b*c)^(1/3)"),
    "environment": (CHOLERA, "I B", "a*e*H/(K*g*(d - b))"),
    "virus": ("T' = s - d*T - b*T*V; I' = b*T*V - a*I; V' = p*I - c*V - b*T*V", "I V", "p*b*s/(a*(c*d + b*s))"),
    "vertical": (
        "S' = b - c*S*I - p*b*E - q*b*I - b*S; E' = c*S*I + p*b*E + q*b*I - (e + b)*E; I' = e*E - (g + b)*I",
        "E I",
        "p*b/(e + b) + e*(c + q*b)/((e + b)*(g + b))",
    ),
    "failed treatment": (
        "S' = d - b*S*I - d*S + (1 - q)*r*I; E' = b*S*I + q*r*I - (d + k)*E; I' = k*E - (d + r)*I; assume q < 1",
        "E I",
        "b*k/((d + k)*(d + r) - k*q*r)",
    ),
    "fast and slow": (
        "S' = d - b*S*I - d*S; E' = (1 - p)*b*S*I - (d + k)*E; I' = p*b*S*I + k*E - g*I",
        "E I",
        "b*(p + (1 - p)*k/(d + k))/g",
    ),
    "migration": (
        "x' = b1*x*(1 - x) - g*x + m*(y - x); y' = b2*y*(1 - y) - g*y + m*(x - y)",
        "x y",
        "((b1 + b2)*(g + m) + sqrt((b1 - b2)^2*(g + m)^2 + 4*b1*b2*m^2))/(2*g*(g + 2*m))",
    ),
    "strains": (STRAINS, "x y", "max(b1/g1, b2/g2)"),
    "limited treatment": ("S' = 1 - S - b*S*I; I' = b*S*I - I - min(r*I, k)", "I", "b/(1 + r)"),
    "infected births": (
        "X' = a*X*(1 - X - Y) - u*X - b*X*Y; Y' = c*Y*(1 - X - Y) - v*Y + b*X*Y",
        "Y",
        "(c*u/a + b*(1 - u/a))/v",
    ),
    "logistic host": ("S' = r*S*(1 - S/K) - b*S*I; I' = b*S*I - m*I", "I", "b*K/m"),
}


def draws(model, count=20):
    rng = np.random.default_rng(0)
    return {each: rng.uniform(0.1, 0.9, count) for each in model.parameters}


def same(model, first, second):
    second = model._expression(second, "expected")
    return np.allclose(*(al.lambdify(model, each)(draws(model)) for each in (first, second)))


@pytest.mark.parametrize("name", KNOWN)
def test_the_default_split_gives_the_usual_formula(name):
    text, infected, expected = KNOWN[name]
    model = parse(text)
    assert same(model, al.reproduction_number(model, infected.split()).value, expected)


@pytest.mark.parametrize("name", ["vector", "migration", "strains", "vertical"])
def test_elasticities_match_finite_differences(name):
    model = parse(KNOWN[name][0])
    r = al.reproduction_number(model, KNOWN[name][1].split())
    value, at = al.lambdify(model, r.value), draws(model)
    for parameter, formula in r.elasticities.items():
        expected = np.log(value(at | {parameter: at[parameter] * (1 + 1e-7)}) / value(at)) / 1e-7
        assert np.allclose(al.lambdify(model, formula)(at), expected, atol=1e-5)


def test_a_root_of_a_cubic_can_be_evaluated_differentiated_compared_and_stored():
    model = parse(CHAIN)
    r = al.reproduction_number(model, ["x", "y", "z"])
    values = {"b1": 1, "b2": 2, "b3": 5, "g": 3, "m": 1}
    moves = np.array([[4, -1, 0], [-1, 5, -1], [0, -1, 4]])
    expected = max(np.linalg.eigvals(np.diag([1, 2, 5]) @ np.linalg.inv(moves)).real)
    assert al.lambdify(model, r.value)(values) == pytest.approx(expected)
    assert float(al.reproduction_number(model.at(values), ["x", "y", "z"]).value) == pytest.approx(expected)
    assert sum(al.lambdify(model, r.elasticities[b])(values) for b in ("b1", "b2", "b3")) == pytest.approx(1)
    assert al.verify(model, r.value < 1, given=["b1 < g", "b2 < g", "b3 < g"]).status == "proved"
    assert al.verify(model, r.value > 1, given="b1 > g").status == "refuted"
    assert pickle.loads(pickle.dumps(r)).value == r.value


def test_a_maximum_can_be_verified():
    model = parse(STRAINS)
    r = al.reproduction_number(model, ["x", "y"])
    assert al.verify(model, sp.Equivalent(r.value < 1, r.disease_free.stable)).status == "proved"


@pytest.mark.parametrize("new", [["a*S*B/(K + B)", "e*I"], {"I": "a*S*B/(K + B)", "B": "e*I"}])
def test_new_overrides_the_split(new):
    model = parse(CHOLERA).at(b=0)
    assert same(model, al.reproduction_number(model, ["I", "B"], new=new).value, "sqrt(a*e*H/(K*g*d))")


def test_a_listed_term_is_found_where_it_is_shared_out():
    text, _, expected = KNOWN["fast and slow"]
    assert same(parse(text), al.reproduction_number(parse(text), ["E", "I"], new=["b*S*I"]).value, expected)


@pytest.mark.parametrize(
    ("text", "infected", "expected"),
    [
        (  # Kribs-Zaleta and Velasco-Hernandez
            "S' = mu - b*S*I - (mu + f)*S + g*I + h*V; I' = b*S*I + s*b*V*I - (mu + g)*I\n"
            "V' = f*S - s*b*V*I - (mu + h)*V; assume s < 1",
            "I",
            "(mu + h + s*f)^2 < (mu + g)*s*(1 - s)*f",
        ),
        (  # reinfection, from the slope at I = 0 of the endemic equation
            "S' = L - b*S*I - mu*S; E' = b*S*I - p*b*E*I - (mu + k)*E; I' = p*b*E*I + k*E - (mu + r)*I",
            "E I",
            "p*mu^2 > k*(k + mu)",
        ),
    ],
)
def test_the_condition_for_a_backward_bifurcation_is_the_known_one(text, infected, expected):
    model = parse(text)
    found = al.reproduction_number(model, infected.split()).backward
    assert al.verify(model, sp.Equivalent(found, model._condition(expected, "expected"))).status == "proved"


@pytest.mark.parametrize(
    ("text", "infected"),
    [
        (
            "S' = 1 - b*S*V/(S + I) - m*S; I' = b*S*V/(S + I) - (m + d)*I\n"
            "U' = 1 - c*U*I/(S + I) - n*U; V' = c*U*I/(S + I) - n*V",
            "I V",
        ),
        ("S' = 1 - m*S - b*S*I/(1 + k*I); I' = b*S*I/(1 + k*I) - m*I - r*I/(1 + a*I)", "I"),
        (
            "S' = m - b*S*I - m*S; E' = b*S*I + c*T*I - (m + k)*E; I' = k*E - (m + r)*I; T' = r*I - c*T*I - m*T",
            "E I",
        ),
    ],
)
def test_backward_agrees_with_the_endemic_branch_found_by_newtons_method(text, infected):
    model = parse(text)
    r = al.reproduction_number(model, infected.split())
    rates, value, backward, place = (
        al.lambdify(model, each) for each in (list(model.rhs), r.value, r.backward, r.point)
    )
    rng, others, seen = np.random.default_rng(0), [s for s in model.states if s.name != "I"], set()

    def check(at):
        critical = brentq(lambda b: value(at, b=b) - 1, 1e-9, 1e9)
        start = np.array([critical, *(place(at)[s] or 1e-5 for s in others)])

        def residual(scaled):
            b, *states = scaled * start
            return 1e5 * rates(at | dict(zip(others, states, strict=True)), b=b, I=1e-5)

        scaled = least_squares(residual, np.ones(len(start)), method="lm", xtol=1e-14).x
        assert abs(residual(scaled)).max() < 1e-7
        found = scaled * start
        assert bool(backward(at, b=critical)) == (found[0] < critical)
        return found[0] < critical

    for _ in range(20):
        seen.add(check({p: 10 ** rng.uniform(-1, 1) for p in model.parameters if p.name != "b"}))
    assert seen == {True, False}


@pytest.mark.parametrize("name", ["mass action", "vector", "migration", "strains", "environment"])
def test_a_forward_bifurcation_is_proved(name):
    assert al.reproduction_number(parse(KNOWN[name][0]), KNOWN[name][1].split()).backward is sp.false


def test_backward_is_undecided_where_the_coefficient_cannot_tell():
    for text in ("I' = b*I - g*I + I^3", "I' = 2*I*(1 - I) - I"):
        with pytest.raises(al.UndecidedError):
            bool(al.reproduction_number(parse(text), "I").backward)


def test_a_closed_population_keeps_its_size_as_a_symbol():
    model = parse("S' = -b*S*I; I' = b*S*I - g*I; R' = g*I")
    r = al.reproduction_number(model, ["I"])
    assert (r.value, r.point["R"], r.backward) == (model["b"] * model["S"] / model["g"], 0, sp.false)
    assert r.disease_free.free
    assert al.reproduction_number(model.at(b=2, g=4), ["I"], disease_free={"S": 10}).value == 5


def test_an_equilibrium_at_a_fixed_total_can_be_the_disease_free_point():
    model = parse("S' = -b*S*I + g*I; I' = b*S*I - g*I; init S = 9, I = 1")
    r = al.reproduction_number(model, "I", disease_free=al.equilibria(model, totals=True)[0])
    assert r.value == 10 * model["b"] / model["g"]


def test_backward_in_a_closed_population_is_at_a_fixed_total():
    # With S = 1 - I, the rate per head has slope a*c - b at I = 0, and b = g + c.
    model = parse("S' = -b*S*I + g*I + c*I/(1 + a*I); I' = b*S*I - g*I - c*I/(1 + a*I)")
    found = al.reproduction_number(model, "I", disease_free={"S": 1}).backward
    assert al.verify(model, sp.Equivalent(found, model._condition("a*c > g + c", "expected"))).status == "proved"


def test_the_user_chooses_among_disease_free_equilibria():
    model = parse(PREDATED)
    with pytest.raises(al.ModelError, match="2 disease-free equilibria"):
        al.reproduction_number(model, "I")
    alone = al.reproduction_number(model, "I", disease_free={"P": 0})
    assert same(model, alone.value, "b*K/m")
    stable = alone.hypotheses["the disease-free point is stable without disease"]
    assert al.verify(model, sp.Equivalent(stable, model["e"] * model["K"] < model["d"])).status == "proved"
    hunted = next(e for e in alone.equilibria if e.point["I"] == 0 and e.point["P"] != 0)
    r = al.reproduction_number(model, "I", disease_free=hunted)
    assert same(model, r.value, "b*d/e/(m + c*r*(1 - d/(e*K))/a)")


def test_a_disease_free_point_without_a_closed_form_moves_with_the_parameters():
    model = parse("S' = L - S - S^3 - b*S*I; I' = b*S*I - I")
    r = al.reproduction_number(model, "I")
    assert r.value == model["b"] * model["S"]
    assert r.elasticities["L"].subs({model["S"]: 1, model["L"]: 2}) == sp.Rational(1, 2)


def test_a_hypothesis_that_may_fail_has_its_condition():
    model = parse(KNOWN["fast and slow"][0])
    condition = al.reproduction_number(model, ["E", "I"]).hypotheses["F is non-negative"]
    assert al.verify(model, sp.Equivalent(condition, model["p"] <= 1)).status == "proved"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("I' = h + b*I*(1 - I) - g*I", {}, "not invariant"),
        ("I' = b*I*(1 - I)", {}, "M-matrix fails"),
        (SIR, {"new": {"I": "-g*I"}}, "F is non-negative fails"),
        ("S' = L - b*S*I; I' = b*S*I - g*I", {}, "no disease-free equilibrium"),
        (SIR, {"new": ["b*R*I"]}, "not a term"),
        (SIR, {"new": ["c*S*I"]}, '"c" is not'),
        (SIR, {"new": ["b*S"]}, "not zero when none"),
        (SIR, {"new": {"R": "g*I"}}, "not infected"),
        (SIR, {"disease_free": {"S": 3}}, "matches no"),
        (SIR, {"disease_free": 0}, "an equilibrium, or a dict"),
        (SIR, {"infected": []}, "at least one"),
        (SIR, {"infected": ["b"]}, "not a state"),
    ],
)
def test_an_error_says_what_fails(text, options, message):
    with pytest.raises(al.AlleeError, match=message):
        al.reproduction_number(parse(text), **{"infected": ["I"], **options})


def test_an_unstable_disease_free_point_warns_and_is_no_threshold():
    with pytest.warns(al.ModelWarning, match="stable without disease fails"):
        r = al.reproduction_number(parse("S' = S*(S - 1) - b*S*I; I' = b*S*I - I"), "I", disease_free={"S": 1})
    assert "R0 < 1" not in str(r)


def test_conditions_are_shown_by_r0_only_where_they_are_equivalent():
    r = al.reproduction_number(parse(SIR), "I")
    assert [line.split("  if ")[-1][:6] for line in str(r).splitlines()[-2:]] == ["R0 < 1", "R0 > 1"]
    assert "R_{0} > 1" in al.latex(r)
    assert "R_{0} > 1" in al.latex(r, "table")
    assert "R0 > 1" not in str(al.reproduction_number(parse(STRAINS), ["x", "y"]))


def test_the_report_and_the_command_take_infected(tmp_path, capsys):
    text = "I' = b*I*(1 - I) - g*I; b = 3; g = 2"
    report = al.report(parse(text), infected=["I"], check=False)
    assert "if R0 > 1" in report.to_text()
    assert "R0 = 3/2" in report.to_text()
    assert json.loads(report.to_json())["reproduction_number"]["value"] == "b/g"
    (tmp_path / "sis.model").write_text(text)
    assert main(["analyze", str(tmp_path / "sis.model"), "--infected", "I", "--no-check"]) == 0
    assert "if R0 > 1" in capsys.readouterr().out
