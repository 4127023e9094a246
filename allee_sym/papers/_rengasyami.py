"""Rengasyami Sankar and Maucher, on Lotka-Volterra dynamics with pesticide and deforestation."""

from collections.abc import Iterator

import sympy as sp

import allee_sym as al
from allee_sym.papers._phrases import correction, equilibria_are, part

x, y, a, b, c, d, epsilon, K = sp.symbols("x y a b c d epsilon K")


def claims() -> Iterator[al.Claim]:
    yield from _without_pesticide()
    yield from _with_pesticide()
    yield from _with_limited_prey()
    yield from _in_the_long_run()


def _without_pesticide() -> Iterator[al.Claim]:
    model = al.models.lotka_volterra
    time, start = sp.symbols("time start")
    prey, predators = start * sp.exp(a * time), start * sp.exp(-c * time)
    solutions = [
        sp.Eq(prey.diff(time), model.rhs[0].subs({x: prey, y: 0}), evaluate=False),
        sp.Eq(predators.diff(time), model.rhs[1].subs({x: 0, y: predators}), evaluate=False),
    ]
    yield al.Claim("rengasyami/alone", model, solutions, over=[time, start], text="Each species alone is exponential")

    # Bounded slopes on a square give a Lipschitz constant there.
    bound = sp.Symbol("bound")
    slopes = [abs(entry) <= a + c + (b + d) * bound for entry in al.jacobian(model)]
    yield al.Claim(
        "rengasyami/unique-solutions",
        model,
        slopes,
        [x <= bound, y <= bound],
        over=[bound],
        text="Picard-Lindelöf applies: the field is Lipschitz on every bounded set",
    )

    points = [(0, 0), (c / d, a / b)]
    yield al.Claim("rengasyami/equilibria", model, equilibria_are(model, points), text="The points of B.3")

    h = sp.Symbol("h")
    printed = [x + h * x * (a - b * y), y + h * y * (d * x - c)]
    steps = al.recurrence(model, h).values()
    recurrence = [sp.Eq(step, shown, evaluate=False) for step, shown in zip(steps, printed, strict=True)]
    yield al.Claim("rengasyami/euler", model, recurrence, over=[h], text="The recurrence of B.4")


def _with_pesticide() -> Iterator[al.Claim]:
    model = al.models.lotka_volterra_pesticide
    yield al.Claim("rengasyami/overdose", model, model.rhs[0] < 0, [epsilon > a, x > 0], text="Prey decline when ε > a")

    # This grows with the distance from the coexistence point, so it measures a cycle's amplitude.
    amplitude = d * x - (c + epsilon) * sp.log(x) + b * y - (a - epsilon) * sp.log(y)
    change = amplitude.diff(x) * model.rhs[0] + amplitude.diff(y) * model.rhs[1]
    cycling = [epsilon < a, x > 0, y > 0, sp.Ne(model.rhs[0], 0), sp.Ne(model.rhs[1], 0)]
    yield al.Claim(
        "rengasyami/damping",
        model,
        change < 0,
        cycling,
        text="Pesticide damps the oscillation",
        correction=correction(
            "For ε < a, d x - (c + ε) log x + b y - (a - ε) log y is conserved, so no cycle shrinks",
            model,
            sp.Eq(change, 0),
            cycling[:3],
        ),
    )


def _with_limited_prey() -> Iterator[al.Claim]:
    model = al.models.lotka_volterra_logistic
    origin, prey_only, _ = al.equilibria(model)
    points = [(0, 0), (K, 0), (c / d, a / b * (1 - c / (K * d)))]
    yield al.Claim("rengasyami/logistic-equilibria", model, equilibria_are(model, points), text="The points of D.2")
    yield al.Claim("rengasyami/unstable-origin", origin, origin.det < 0, text="The origin of S3 is unstable")
    yield al.Claim(
        "rengasyami/capacity", model, model.rhs[0] <= 0, x >= K, text="Prey that start at or below K cannot exceed it"
    )
    yield al.Claim(
        "rengasyami/collapse",
        prey_only,
        [prey_only.invasion[y] <= 0, origin.invasion[x] <= 0],
        K < c,
        text="Both species collapse when K < c",
        correction=correction(
            "Rare predators grow iff K > c/d, and rare prey always do",
            prey_only,
            sp.Equivalent(prey_only.invasion[y] > 0, K > c / d),
            also=[part(origin, origin.invasion[x] > 0)],
        ),
    )


def _in_the_long_run() -> Iterator[al.Claim]:
    dosed = al.models.lotka_volterra_pesticide
    yield al.Claim(
        "rengasyami/prey-die-out", dosed, al.dynamics(dosed).extinct(x), epsilon > a, text="Prey die out when ε > a"
    )

    model = al.models.lotka_volterra_logistic
    theorems = al.dynamics(model)
    _, prey_only, coexistence = map(theorems.globally_stable, al.equilibria(model))
    yield al.Claim(
        "rengasyami/settles",
        model,
        coexistence,
        [K > c, K * d > c],
        also=[part(model, prey_only, [K > c, K * d <= c])],
        text="Every positive start tends to an equilibrium when K > c",
    )
    yield al.Claim(
        "rengasyami/both-die-out",
        model,
        [theorems.extinct(x), theorems.extinct(y)],
        K < c,
        text="Runs tend to the origin when K < c",
        correction=correction(
            "They tend to (K, 0) if K <= c/d, and to coexistence otherwise",
            model,
            prey_only,
            K * d <= c,
            also=[part(model, coexistence, K * d > c)],
        ),
    )
