"""Answers to the questions that two of the papers leave open, as claims for the prover."""

from collections.abc import Iterator

import sympy as sp

import allee_sym as al
from allee_sym.papers._phrases import correction, part

X, Y, a, K, A, C1, C2, b, P1, P2 = sp.symbols("X Y a K A C1 C2 b P1 P2")
x, y, c, d, epsilon = sp.symbols("x y c d epsilon")

NEEDED = (b + P2) / C2  # the prey density at which dosed predators break even
PREY_CAN_LAST = (a > P1) & (K * (a - P1) ** 2 >= 4 * a * A * P1)


def _growth(density: sp.Expr) -> sp.Expr:
    return a * density * (1 - density / K) / (density + A)


def claims() -> Iterator[al.Claim]:
    yield from _pesticide()
    yield from _six_conclusions()
    yield from _deforestation()


def _beyond_the_prey() -> sp.Basic:
    """The predators need more than the prey's stable density, which is the larger root of growth = P1."""
    return (_growth(NEEDED) < P1) & (2 * a * NEEDED > K * (a - P1))


def _pesticide() -> Iterator[al.Claim]:
    model = al.models.weak_allee_pesticide
    origin, lower, upper, both = al.equilibria(model)
    yield al.Claim(
        "pesticide/coexistence",
        model,
        sp.Equivalent(both.exists, _growth(NEEDED) > P1),
        also=[part(both, sp.Equivalent(both.stable, A * C2**2 * K < (b + P2) * (2 * A * C2 + b + P2)))],
        text="Coexistence exists iff g(N) > P1, and is stable iff A (K - 2N) < N^2",
    )
    yield al.Claim(
        "pesticide/predator-lost",
        upper,
        sp.Equivalent(upper.stable, _beyond_the_prey() & (K * (a - P1) ** 2 > 4 * a * A * P1)),
        also=[part(model, sp.Equivalent(upper.exists, PREY_CAN_LAST)), part(lower, ~lower.stable)],
        text="The prey alone are stable iff they can last, g(N) < P1 and 2 a N > K (a - P1)",
    )
    yield al.Claim(
        "pesticide/both-lost",
        model,
        model.rhs[0] < 0,
        [~PREY_CAN_LAST, X > 0],
        also=[part(origin, origin.stable)],
        text="If the prey cannot last they decline from every state; and small populations are always lost",
    )


def _six_conclusions() -> Iterator[al.Claim]:
    model = al.models.weak_allee_pesticide
    _, _, upper, both = al.equilibria(model)
    undosed = al.equilibria(al.models.weak_allee).interior[0]
    before = undosed.point[Y]
    yield al.Claim(
        "conclusion/1a",
        model,
        upper.exists,
        [a > P1, K < NEEDED],
        text="With low dose and K, the prey outlast the predators for any A",
        correction=correction(
            "They do, and at less than K, if also 4 a A P1 < K (a - P1)^2",
            upper,
            [upper.stable, X < K],
            [K < NEEDED, K * (a - P1) ** 2 > 4 * a * A * P1],
        ),
    )
    yield al.Claim(
        "conclusion/1b",
        both,
        [X > b / C2, Y < before, both.stable],
        [undosed.exists, undosed.stable],
        text="Where undosed coexistence is stable, any dose that leaves some gives more prey and fewer predators",
    )
    yield al.Claim(
        "conclusion/1c",
        both,
        [Y < before, both.stable],
        undosed.exists,
        text="With high K and A, there are fewer predators, and they settle",
        correction=correction(
            "They settle iff A (K - 2N) < N^2, and are fewer iff g(N) - P1 < g(b/C2)",
            both,
            [
                sp.Equivalent(both.stable, A * (K - 2 * NEEDED) < NEEDED**2),
                sp.Equivalent(Y < before, _growth(NEEDED) - P1 < _growth(b / C2)),
            ],
        ),
    )
    yield al.Claim(
        "conclusion/2a",
        upper,
        [upper.stable, X < K],
        [K < NEEDED, K * (a - P1) ** 2 > 4 * a * A * P1],
        text="With low K and A, the prey alone remain, reduced: for K < N and 4 a A P1 < K (a - P1)^2",
    )
    yield al.Claim(
        "conclusion/2b",
        model,
        model.rhs[0] < 0,
        [4 * a * A * P1 > K * (a - P1) ** 2, X > 0],
        text="For any K, both are lost once A > K (a - P1)^2/(4 a P1)",
    )
    yield al.Claim(
        "conclusion/2c",
        upper,
        sp.Equivalent(X > b / C2, (_growth(b / C2) > P1) | (2 * a * b < C2 * K * (a - P1))),
        upper.stable,
        text="Prey alone exceed their undosed level b/C2 iff g(b/C2) > P1 or 2 a b < C2 K (a - P1)",
    )


def _deforestation() -> Iterator[al.Claim]:
    """Each Lyapunov function is a weighted sum of u - u* log u over the species, so it grows towards every boundary."""
    model = al.Model({x: x * (a * (1 - x / K) - b * y - epsilon), y: y * (d * x - c - epsilon)})
    for name, dosed, dose in (
        ("deforestation", al.models.lotka_volterra_logistic, 0),
        ("both-threats", model, epsilon),
    ):
        _, alone, both = al.equilibria(dosed)
        enough = K * d * (a - dose) > a * (c + dose)

        def change(point: al.Equilibrium, dosed: al.Model = dosed) -> sp.Expr:
            height = d * (x - point.point[x] * sp.log(x)) + b * (y - point.point[y] * sp.log(y))
            return sp.cancel(height.diff(x) * dosed.rhs[0] + height.diff(y) * dosed.rhs[1])

        yield al.Claim(
            f"{name}/coexistence",
            dosed,
            sp.Equivalent(both.exists, enough),
            also=[part(both, both.stable), part(dosed, change(both) < 0, [enough, sp.Ne(x, both.point[x])])],
            text="Both last, from every positive start, iff " + ("K d (a - ε) > a (c + ε)" if dose else "K > c/d"),
        )
        yield al.Claim(
            f"{name}/predator-lost",
            dosed,
            change(alone) < 0,
            [~enough, a > dose, sp.Ne(x, alone.point[x])],
            text="Otherwise the prey alone remain" + (", if ε < a" if dose else ": both are never lost"),
        )
    yield al.Claim(
        "both-threats/both-lost", model, model.rhs[0] < 0, [epsilon >= a, x > 0], text="Both are lost if ε ≥ a"
    )
