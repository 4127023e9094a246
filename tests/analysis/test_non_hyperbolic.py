import pytest
import sympy as sp
from helpers import same, valued
from hypothesis import given, settings, strategies as st

import allee_sym as al

STATES = x, y, z = sp.symbols("x y z")
u, v, w = sp.symbols("u v w")
RADIUS = u**2 + v**2
NORMAL_FORMS = [
    ([u**2, -v], "saddle-node", False),
    ([-(u**3), -v], "degenerate node", True),
    ([u**3, v], "degenerate node", False),
    ([u**3, -v], "degenerate saddle", False),
    ([u * v, -v - u**2], "degenerate node", True),  # the centre manifold's curvature decides
    ([u * v - u**3, -v + 2 * u**2], "degenerate saddle", False),
    ([u * v - u**3 - u**5, -v + u**2, u**2 - 2 * w], "degenerate node", True),
    ([u**4, -v, w], "saddle-node", False),
    ([-v - u * RADIUS, u - v * RADIUS], "weak focus", True),
    ([-2 * v + u * RADIUS, 2 * u + v * RADIUS], "weak focus", False),
    ([-v - u * RADIUS**2, u - v * RADIUS**2], "weak focus", True),
    ([-v - u * w, u - v * w, RADIUS - w], "weak focus", True),
    ([-v - u * RADIUS, u - v * RADIUS, w], "weak focus", False),
    ([-v, u], "center", False),
    ([v, -u - u**2], "center", False),
]


def hidden(rates, change):
    """Move a system's origin to (1, 1, ...), behind a linear change of coordinates, and return that equilibrium."""
    states = sp.Matrix(STATES[: len(rates)])
    inner = dict(zip((u, v, w), change * (states - sp.ones(len(rates), 1)), strict=False))
    model = al.Model(dict(zip(states, change.inv() * sp.Matrix(rates).xreplace(inner), strict=True)))
    return next(e for e in al.equilibria(model) if set(e.point.values()) == {1})


@pytest.mark.parametrize(("rates", "kind", "attracting"), NORMAL_FORMS, ids=str)
@settings(max_examples=3)
@given(data=st.data())
def test_a_textbook_normal_form_keeps_its_kind_in_any_coordinates(rates, kind, attracting, data):
    order = len(rates)
    entries = st.lists(st.integers(-2, 2), min_size=order**2, max_size=order**2)
    change = data.draw(entries.map(lambda flat: sp.Matrix(order, order, flat)).filter(lambda m: m.det() != 0))
    e = hidden(rates, change)
    assert (e.kind, e.attracting, e.stable) == (kind, attracting, sp.false)


@pytest.mark.parametrize(
    ("text", "frequency", "lyapunov"),
    [
        ("n' = n*(1 - n/3) - p*n/(n + 1); p' = p*(2*n/(n + 1) - 1)", 0.5773502691896, -0.1237179148263),
        ("R' = 0.5*R*(1 - R/0.1) - 5*R*C/(1 + 15*R); C' = 2.5*R*C/(1 + 15*R) - C/30", 0.1054092553389, -162.6314225229),
        (
            "u' = 3*u*(1 - u) - u*v - p1*(1 - exp(-5*u)); v' = -v + 3*u*v; p1 = 1/(3 - 8*exp(-5/3))",
            0.6047822219421,
            -0.7098006065659,
        ),
    ],
)
def test_published_first_lyapunov_coefficients(text, frequency, lyapunov):
    (e,) = al.equilibria(valued(text)).interior
    assert (e.kind, e.attracting) == ("weak focus", True)
    assert (float(e.normal_form.frequency), float(e.lyapunov)) == pytest.approx((frequency, lyapunov), rel=1e-11)


def test_the_lorenz_hopf_point_is_subcritical():
    lorenz = al.Model({x: 10 * (y - x), y: x * (sp.Rational(470, 19) - z) - y, z: x * y - 8 * z / 3})
    (e,) = al.equilibria(lorenz).interior
    assert (e.kind, e.attracting, e.normal_form.frequency**2) == ("weak focus", False, sp.Rational(1760, 19))


@pytest.mark.parametrize(
    ("text", "index", "attracting"),
    [
        ("x' = -x^2", 0, True),
        ("x' = x^2", 0, False),
        ("x' = -(x - 1)^2", 0, False),
        ("x' = x*(1 - x - y); y' = y*(x - 1)", 1, True),  # a predator exactly at its threshold
        ("S' = 1 - S - 4*S*I; E' = 4*S*I - 2*E; I' = E - 2*I", 0, True),  # R0 = 1
        ("x' = -x^2 - y*x; y' = -y - x^3", 0, None),  # y is driven below zero
    ],
)
def test_a_saddle_node_attracts_if_its_repelling_side_is_not_feasible(text, index, attracting):
    e = al.equilibria(al.Model.parse(text))[index]
    assert (e.kind, e.attracting) == ("saddle-node", attracting)


def test_the_weak_allee_origin_is_a_saddle_node_for_all_parameters():
    model = al.models.weak_allee
    form = al.equilibria(model)[0].normal_form
    assert (form.state, form.order, form.coefficient) == (model["X"], 2, model["a"] / model["A"])


@pytest.mark.parametrize(
    "text",
    [
        "x' = x*(3 - y/2); y' = y*(x/2 - 4)",
        "x' = x*(1 - x)*(1 - 2*y); y' = y*(1 - y)*(3*x - 1)",
        "x' = x*(3 - x - 2*y); y' = y*(3*x + y - 4)",
        "x' = (x^2 + 1)*(2 - y^2); y' = (x^2 - 3)*(y + 1)",
        "x' = x*(1 - y); y' = y*(3*x - z - 2); z' = z*(2*y - w - 1); w' = w*(z - 1)",
    ],
)
def test_a_centre_comes_with_its_first_integral(text):
    model = al.Model.parse(text)
    e = al.equilibria(model).interior[0]
    assert (e.kind, e.attracting) == ("center", False)
    values = al.lambdify(model, e.first_integral)
    run = al.simulate(model, {state: 1.05 * value for state, value in e.approx().items()}, 20, rtol=1e-11)
    conserved = values(dict(zip(model.states, run.values.T, strict=True)))
    assert conserved.max() - conserved.min() < 1e-5 * abs(conserved[0] - values(e.approx()))


def test_a_centre_inside_an_invariant_face_is_found():
    model = al.Model({x: x * (1 - y - z), y: y * (x - 1), z: -z})
    assert al.equilibria(model)[-1].kind == "center"


@pytest.mark.parametrize(
    ("rates", "phrase"),
    [
        ([-v, u + v**2], "no first integral was found"),
        ([v - u**3, -(u**3)], "only a simple zero or one imaginary pair"),
    ],
)
def test_what_is_not_settled_says_so(rates, phrase):
    e = hidden(rates, sp.eye(2))
    assert (e.kind, e.attracting, e.first_integral) == ("non-hyperbolic", None, None) and phrase in e.explanation


def test_a_hyperbolic_point_attracts_if_it_is_stable():
    model = al.models.logistic_prey
    assert [(e.attracting, e.normal_form) for e in al.equilibria(model.at(model.values))] == [
        (False, None),
        (False, None),
        (True, None),
    ]


def test_first_integrals_of_textbook_models():
    a, b, c, d = sp.symbols("a b c d")
    (volterra,) = al.first_integrals(al.models.lotka_volterra)
    assert volterra == d * x - c * sp.log(x) + b * y - a * sp.log(y)
    sir = al.Model.parse("S' = -b*S*I; I' = b*S*I - c*I; R' = c*I")
    S, I, R = sir.states
    assert al.first_integrals(sir) == (S + I + R, b * S + b * I - c * sp.log(S))
    assert al.first_integrals(al.models.lotka_volterra_logistic) == ()


def test_invasion_gives_the_harvested_models_reproduction_numbers():
    model = al.models.harvested_allee
    gamma, alpha1, loss = model["gamma"], model["alpha1"], model["d0"] + model["E"]
    origin, full, threshold, coexistence = al.equilibria(model)
    for e in (full, threshold):
        prey = e.point["W"]
        assert same(e.invasion["V"], loss * (gamma * prey / ((1 + alpha1 * prey) * loss) - 1))
    assert (origin.invasion, coexistence.invasion) == ({"W": -model["beta"], "V": -loss}, {})


def test_states_that_invade_together_share_their_leading_eigenvalue():
    free = al.equilibria(al.Model.parse("S' = 1 - S - 8*S*I; E' = 8*S*I - 2*E; I' = 2*E - 2*I; R' = I - R"))[0]
    assert free.invasion == {"E": 2, "I": 2, "R": -1}
