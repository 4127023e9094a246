"""The conditions that the search finds are those of the literature, derived here by hand."""

import pytest
import sympy as sp

import allee_sym as al

RM = "x' = r*x*(1 - x/K) - a*x*y/(h + x); y' = b*x*y/(h + x) - d*y"
SEIR = "S' = L - k*S*I - mu*S; E' = k*S*I - (mu + s)*E; I' = s*E - (mu + g)*I"
SATURATED = "S' = L - k*S*I/(1 + c*I) - mu*S; I' = k*S*I/(1 + c*I) - (mu + g)*I; R' = g*I - mu*R"
STANDARD = "S' = L - k*S*I/(S + I + R) - mu*S; I' = k*S*I/(S + I + R) - (mu + g)*I; R' = g*I - mu*R"
SIRS = "S' = L - k*S*I - mu*S + w*R; I' = k*S*I - (mu + g + a)*I; R' = g*I - (mu + w)*R"
VACCINE = "S' = L - k*S*I - (mu + p)*S + w*V; V' = p*S - (mu + w)*V; I' = k*S*I - g*I"
VECTORS = "S' = L - a*S*Y - mu*S; I' = a*S*Y - g*I; X' = A - b*X*I - m*X; Y' = b*X*I - m*Y"
STAGES = "J' = b*A - (m + d)*J; A' = m*J - mu*A - q*A^2"
COMPETITION = "x' = x*(1 - x - a*y); y' = r*y*(1 - y - b*x)"
CHAIN = "x' = x*(r - q*x - a*y); y' = y*(b*x - d1 - c*z); z' = z*(g*y - d2)"
HOLLING_3 = "x' = x*(1 - x/K) - x^2*y/(1 + x^2); y' = b*x^2*y/(1 + x^2) - y"
ROSS = "x' = a*y*(1 - x) - r*x; y' = c*x*(1 - y) - mu*y"


def property_of(model, name, of=None):
    found = al.dynamics(model)
    if name == "globally_stable":
        (e,) = (e for e in al.equilibria(model) if " ".join(x.name for x in model.states if e.point[x] != 0) == of)
        return found.globally_stable(e)
    return found.extinct(of) if name == "extinct" else getattr(found, name)


@pytest.mark.parametrize(
    ("text", "name", "of", "expected"),
    [
        (RM, "extinct", "y", ["b*K <= d*(h + K)"]),
        (RM, "permanent", None, ["b*K > d*(h + K)"]),
        (RM, "globally_stable", "x y", ["b*K > d*(h + K)", "K*(b - d) <= h*(b + d)"]),
        (RM, "has_cycle", None, ["K*(b - d) > h*(b + d)"]),
        (RM, "no_cycles", None, ["K*(b - d) <= h*(b + d)"]),
        (SEIR, "globally_stable", "S", ["k*L*s <= mu*(mu + s)*(mu + g)"]),
        (SEIR, "globally_stable", "S E I", ["k*L*s > mu*(mu + s)*(mu + g)"]),
        (SEIR, "permanent", None, ["k*L*s > mu*(mu + s)*(mu + g)"]),
        (SATURATED, "globally_stable", "S I R", ["k*L > mu*(mu + g)"]),
        (STANDARD, "globally_stable", "S I R", ["k > mu + g"]),
        (SIRS, "globally_stable", "S I R", ["k*L > mu*(mu + g + a)"]),
        (VACCINE, "extinct", "I", ["k*L*(mu + w) <= g*mu*(mu + w + p)"]),
        (VECTORS, "globally_stable", "S I X Y", ["a*b*L*A > mu*g*m^2"]),
        (STAGES, "globally_stable", "J A", ["b*m > mu*(m + d)"]),
        (ROSS, "extinct", "x", ["a*c <= r*mu"]),
        (COMPETITION, "globally_stable", "x y", ["a < 1", "b < 1"]),
        (CHAIN, "permanent", None, ["r*b*g > q*d1*g + a*b*d2"]),
        (HOLLING_3, "extinct", "y", ["b*K^2 <= 1 + K^2"]),
        ("x' = x*(1 - x + a*y); y' = y*(1 + b*x - y)", "bounded", None, ["a*b < 1"]),
        ("S' = (1 - p)*L - S; V' = p*L - V", "positive", None, ["p <= 1"]),
        ("N' = p*N*exp(-a*N) - d*N", "extinct", "N", ["p <= d"]),
    ],
)
def test_the_sharp_condition_is_found(text, name, of, expected):
    model = al.Model.parse(text)
    found = property_of(model, name, of)
    assert found.sharp
    assert al.verify(model, found.condition, given=expected).status == "proved"
    assert al.verify(model, expected, given=found.condition).status == "proved"


@pytest.mark.parametrize(
    ("text", "name", "of"),
    [
        ("x' = x*(1 - x) - x*y/(a + x); y' = s*y*(1 - y/x)", "permanent", None),
        ("x' = x*(r - q*x - a*y); y' = y*(s - n*y/x)", "globally_stable", "x y"),
        ("x' = r*x*(1 - x/K) + D*(y - x); y' = s*y*(1 - y) + D*(x - y)", "globally_stable", "x y"),
        ("x' = x*(1 - x/2) + (y - x)/3; y' = 2*y*(1 - y) + (x - y)/3", "globally_stable", "x y"),
        ("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y", "bounded", None),
        ("x' = L - d*x - k*x*v; y' = k*x*v - a*y; v' = p*y - u*v", "bounded", None),
        ("x' = r*x*(x/a - 1)*(1 - x/k) - m*x + n*y; y' = r*y*(y/b - 1)*(1 - y/k) + m*x - n*y", "bounded", None),
        ("x' = r*x*log(K/x) - h*x", "bounded", None),
        ("S' = -b*S*I; I' = b*S*I - g*I; R' = g*I", "extinct", "I"),
        ("u' = a/(1 + v^2) - u; v' = b/(1 + u^2) - v", "no_cycles", None),
        ("x' = x*(r - a*y); y' = y*(b*x - d)", "has_cycle", None),
    ],
)
def test_what_always_holds_needs_no_condition(text, name, of):
    found = property_of(al.Model.parse(text), name, of)
    assert found.condition is sp.true
    assert found.sharp and found.reason is None and len(found.proof) > 0


@pytest.mark.parametrize(
    ("text", "name", "of", "given"),
    [
        ("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y", "has_cycle", None, "b > 1 + a^2"),
        ("x' = a*x^2*(1 - x)/(x + A) - x*y; y' = y*(x - b)", "has_cycle", None, "A*(1 - 2*b) > b^2"),
        ("x' = x*(1 - x)*(x - A) - x*y; y' = c*y*(x - m); assume A < 1", "extinct", "x", "m < A"),
        ("x' = x*(1 - x) - s*x*y/(x + y); y' = c*y*(x/(x + y) - d)", "permanent", None, ["s < 1", "d < 1"]),
        ("x' = x*(1 - x) - x*y/(a + x); y' = s*y*(1 - y/x)", "globally_stable", "x y", "a + s >= 1"),
        (HOLLING_3, "no_cycles", None, "K^2 <= 27"),
        (
            "x' = x*(1 - x - a*y - b*z); y' = y*(1 - b*x - y - a*z); z' = z*(1 - a*x - b*y - z)",
            "permanent",
            None,
            ["a < 1", "b > 1", "a + b < 2"],
        ),
    ],
)
def test_a_published_theorem_is_proved_under_its_hypotheses(text, name, of, given):
    model = al.Model.parse(text)
    verdict = al.verify(model, property_of(model, name, of), given)
    assert verdict.status == "proved"
    assert verdict.proof


def test_a_closed_population_is_studied_on_its_level_set():
    model = al.Model.parse("S' = -b*S*I + g*I; I' = b*S*I - g*I")
    endemic = al.equilibria(model, totals=True).interior[0]
    b, g, total = (endemic.model[name] for name in ("b", "g", "total"))
    for found in (al.dynamics(model), al.dynamics(model, totals=True)):
        assert sp.simplify(found.globally_stable(endemic).condition.canonical) == sp.simplify((b * total > g).canonical)
    assert al.dynamics(model).permanent.condition is sp.false


def test_the_absorbing_region_is_the_textbooks():
    model = al.Model.parse(SEIR)
    S, E, I, L, mu = (model[name] for name in ("S", "E", "I", "L", "mu"))
    assert al.dynamics(model).bounded.region == (S + E + I <= L / mu)


def test_the_certificate_is_a_function_that_decreases():
    model = al.Model.parse(CHAIN)
    V = property_of(model, "globally_stable", "x y z").certificate["V"]
    change = sum(V.diff(x) * rate for x, rate in zip(model.states, model.rhs, strict=True))
    x, q, r, a, d2, g = (model[name] for name in ("x", "q", "r", "a", "d2", "g"))
    assert sp.cancel(change + q * (x - (r - a * d2 / g) / q) ** 2) == 0


def test_a_proof_names_its_theorems_and_typesets_its_formulas():
    proof = property_of(al.Model.parse(SEIR), "globally_stable", "S E I").proof
    assert all(name in " ".join(proof) for name in ("Nagumo", "LaSalle", "grows without bound", "It exists"))
    assert r"S^{*}" in proof._repr_markdown_()


def test_at_a_time_limit_nothing_is_claimed():
    found = al.dynamics(al.Model.parse(VECTORS.replace("mu", "nu")), timeout=0.001)
    assert found.permanent.condition is sp.false
    assert not found.permanent.sharp
    assert "time limit" in found.permanent.reason


def test_bad_input_gets_a_clear_error():
    model = al.Model.parse(RM)
    found = al.dynamics(model)
    with pytest.raises(al.UnknownNameError, match='"z" is not a state'):
        found.extinct("z")
    with pytest.raises(al.ModelError, match="another model"):
        found.globally_stable(al.equilibria(al.models.logistic_prey)[0])
    with pytest.raises(al.ModelError, match="one Equilibrium"):
        found.globally_stable(al.equilibria(model))
    with pytest.raises(al.UnsupportedError, match="depend on time"):
        al.dynamics(al.Model.parse("x' = x*sin(t)"))
    with pytest.raises(al.UndecidedError, match="neither true nor false"):
        bool(found.bounded)
    with pytest.raises(al.ModelError, match="mentions the state x"):
        al.verify(model, found.bounded, given="x < K")
    with pytest.raises(al.ModelError, match="another model"):
        al.verify(al.models.logistic_prey, found.bounded)
