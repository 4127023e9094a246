"""The catalogue: the models of the five source papers, in the papers' notation.

Each is a `Model` with a `citation`, reference `values` and a start. Where a paper gives no values, they were chosen
here to show the model's typical behaviour. Under an Allee effect, growth per head falls when a population is small. A
strong one makes it negative below a threshold, and a weak one does not.

Attributes
----------
logistic_prey : Model
    Logistic prey X, and a predator Y.
logistic_prey_pesticide : Model
    The same, with a pesticide that kills both.
strong_allee : Model
    One species X, with the Allee threshold A and the carrying capacity K.
strong_allee_pesticide : Model
    Prey with a strong Allee effect, a predator and a pesticide.
weak_allee : Model
    Prey with a weak Allee effect, and a predator.
weak_allee_pesticide : Model
    The same, with a pesticide.
two_patch : Model
    One species in two patches x and y, each with its own Allee threshold, linked by migration.
two_patch_scaled : Model
    The same without units, and with equal migration both ways.
lotka_volterra : Model
    The classical prey x and predator y, whose cycles neither grow nor die away.
lotka_volterra_pesticide : Model
    The same, with a further death rate for both.
lotka_volterra_logistic : Model
    The classical model, with a carrying capacity for the prey.
leslie_gower_allee : Model
    Prey x with an additive Allee effect, and a predator y whose carrying capacity is proportional to the prey.
harvested_allee : Model
    Prey W with an Allee effect, and a predator V that saturates and is harvested with the effort E.

Examples
--------
>>> import allee_sym as al
>>> print(al.models.weak_allee)
X' = X**2*a*(1 - X/K)/(A + X) - C1*X*Y
Y' = C2*X*Y - Y*b
A = 1, a = 1, b = 1, C1 = 1, C2 = 1, K = 4
init X = 2, Y = 0.5
# assuming X, Y >= 0; A, a, b, C1, C2, K > 0
"""

import sympy as _sp

from allee_sym.model.definition import Model as _Model

__all__ = [
    "harvested_allee",
    "leslie_gower_allee",
    "logistic_prey",
    "logistic_prey_pesticide",
    "lotka_volterra",
    "lotka_volterra_logistic",
    "lotka_volterra_pesticide",
    "strong_allee",
    "strong_allee_pesticide",
    "two_patch",
    "two_patch_scaled",
    "weak_allee",
    "weak_allee_pesticide",
]


def _patil() -> tuple[_Model, ...]:
    X, Y, a, K, A, C1, C2, b, P1, P2 = _sp.symbols("X Y a K A C1 C2 b P1 P2")
    paper = 'Patil, Bade and Sai Nikhil, "Study of Predator-Prey Model with Weak Allee Effect and Pesticide Usage"'
    chosen = {a: 1, K: 4, A: 1, C1: 1, C2: 1, b: 1, P1: "0.1", P2: "0.5"}
    logistic = a * X * (1 - X / K)
    weak, strong = logistic * X / (X + A), logistic * (X / A - 1)
    predator = C2 * X * Y - b * Y
    poisoned = C2 * X * Y - (b + P2) * Y

    def declare(name: str, place: str, equations: dict[_sp.Symbol, _sp.Expr]) -> _Model:
        used = _sp.Tuple(*equations.values()).free_symbols
        return _Model(
            equations,
            values={parameter: value for parameter, value in chosen.items() if parameter in used},
            initial={state: start for state, start in {X: 2, Y: "0.5"}.items() if state in used},
            name=name,
            citation=f"{paper}, {place}",
        )

    return (
        declare("logistic_prey", "equations 1-2", {X: logistic - C1 * X * Y, Y: predator}),
        declare("logistic_prey_pesticide", "equations 3-4", {X: logistic - C1 * X * Y - P1 * X, Y: poisoned}),
        declare("strong_allee", "equation 5", {X: strong}),
        declare("weak_allee", "equations 6-7", {X: weak - C1 * X * Y, Y: predator}),
        declare("weak_allee_pesticide", "equations 8-9", {X: weak - C1 * X * Y - P1 * X, Y: poisoned}),
        declare(
            "strong_allee_pesticide",
            "introduction, with the predator's loss to pesticide corrected from P2*X to P2*Y",
            {X: strong - C1 * X * Y - P1 * X, Y: poisoned},
        ),
    )


def _perez() -> tuple[_Model, ...]:
    x, y, r, k, a1, a2, m12, m21, m = _sp.symbols("x y r k a1 a2 m12 m21 m")
    paper = (
        'Pérez, Woodward and Walji, "Modelling Human Induced Allee Effects on Biological Invasion in a Two Patch Model"'
    )
    return (
        _Model(
            {
                x: r * x * (x / a1 - 1) * (1 - x / k) - m12 * x + m21 * y,
                y: r * y * (y / a2 - 1) * (1 - y / k) + m12 * x - m21 * y,
            },
            values={r: 1, k: 1, a1: "0.2", a2: "0.3", m12: "0.01", m21: "0.01"},
            initial={x: 1, y: 0},
            name="two_patch",
            citation=f"{paper}, equations 1-2, with migration corrected to conserve individuals",
        ),
        _Model(
            {x: x * (x / a1 - 1) * (1 - x) + m * (y - x), y: y * (y / a2 - 1) * (1 - y) + m * (x - y)},
            values={a1: "0.2", a2: "0.3", m: "0.01"},
            initial={x: 1, y: 0},
            name="two_patch_scaled",
            citation=f"{paper}, equations 3-4, with migration corrected to run from dense to sparse",
        ),
    )


def _rengasyami() -> tuple[_Model, ...]:
    x, y, a, b, c, d, epsilon, K = _sp.symbols("x y a b c d epsilon K")
    paper = (
        'Rengasyami Sankar and Maucher, "Modelling the evolution of predators and prey taking into account pollution '
        'and ecological factors"'
    )

    def declare(name: str, system: str, prey: _sp.Expr, predator: _sp.Expr, **further: str) -> _Model:
        return _Model(
            {x: x * prey, y: y * predator},
            values={a: 3, b: "0.5", c: 4, d: "0.5", **further},
            initial={x: 4, y: 10},
            name=name,
            citation=f"{paper}, system {system}",
        )

    return (
        declare("lotka_volterra", "S1", a - b * y, d * x - c),
        declare("lotka_volterra_pesticide", "S2", a - b * y - epsilon, d * x - c - epsilon, epsilon="0.5"),
        declare("lotka_volterra_logistic", "S3", a - a * x / K - b * y, d * x - c, K="13"),
    )


def _salas() -> _Model:
    x, y, r, k, m, b, q, a, s, n = _sp.symbols("x y r k m b q a s n")
    return _Model(
        {x: r * x * (1 - x / k) - m * x / (x + b) - q * x * y / (x**2 + a), y: s * y * (1 - y / (n * x))},
        # The paper's example (11), with b and m from its (6). It leaves s open.
        values={a: 3, k: 10, n: 2, q: 2, r: 3, b: "90/49", m: "270/49", s: 1},
        initial={x: 6, y: 5},
        name="leslie_gower_allee",
        citation='Salas, Martínez and Fernández, "Analytic Study of a Prey-Predator Model with Allee Effect", system 1',
    )


def _javidi() -> _Model:
    W, V, alpha, alpha1, gamma, d0, E = _sp.symbols("W V alpha alpha1 gamma d0 E")
    beta = _sp.Symbol("beta", real=True)
    encounters = W * V / (1 + alpha1 * W)
    return _Model(
        {W: W * (W - beta) * (1 - W) - alpha * encounters, V: gamma * encounters - d0 * V - E * V},
        assume=[beta > -1, beta <= 1],
        values={beta: "0.1", alpha: "0.1", alpha1: "0.1", gamma: "0.9", d0: "0.15", E: "0.34"},  # its figure 2(d)
        initial={W: "0.5", V: "2.2"},
        name="harvested_allee",
        citation='Javidi and Nyamorady, "Allee effects in a predator-prey system with a saturated recovery function '
        'and harvesting", system 1',
    )


(logistic_prey, logistic_prey_pesticide, strong_allee, weak_allee, weak_allee_pesticide, strong_allee_pesticide) = (
    _patil()
)
two_patch, two_patch_scaled = _perez()
lotka_volterra, lotka_volterra_pesticide, lotka_volterra_logistic = _rengasyami()
leslie_gower_allee = _salas()
harvested_allee = _javidi()
