"""Patil, Bade and Sai Nikhil, "Study of Predator-Prey Model with Weak Allee Effect and Pesticide Usage"."""

from collections.abc import Iterator

import sympy as sp

import allee_sym as al
from allee_sym.papers._phrases import correction, equilibria_are, matrix_is, part

X, Y, a, K, A, C1, C2, b, P1, P2 = sp.symbols("X Y a K A C1 C2 b P1 P2")


def claims() -> Iterator[al.Claim]:
    yield from _without_a_weak_allee_effect()
    yield from _weak_allee_effect()
    yield from _with_pesticide()
    yield from _in_the_long_run()


def _without_a_weak_allee_effect() -> Iterator[al.Claim]:
    logistic, dosed, strong = al.models.logistic_prey, al.models.logistic_prey_pesticide, al.models.strong_allee
    points = [(0, 0), (K, 0), (b / C2, a * (K * C2 - b) / (K * C1 * C2))]
    yield al.Claim("patil/logistic-equilibria", logistic, equilibria_are(logistic, points), text="The points of 2.1")

    predators = a / C1 * (1 - (b + P2) / (K * C2)) - P1 / C1
    points = [(0, 0), (K * (1 - P1 / a), 0), ((b + P2) / C2, predators)]
    yield al.Claim("patil/pesticide-equilibria", dosed, equilibria_are(dosed, points), text="The points of 2.2")

    plain, poisoned = (al.equilibria(model).interior[0] for model in (logistic, dosed))
    yield al.Claim(
        "patil/logistic-settles",
        plain,
        plain.stable,
        also=[part(poisoned, poisoned.stable)],
        text="Coexistence is locally stable in 2.1 and 2.2",
    )

    (rate,) = strong.rhs
    signs = [
        sp.Implies((X > 0) & (X < A), rate < 0),
        sp.Implies((X > A) & (X < K), rate > 0),
        sp.Implies(X > K, rate < 0),
    ]
    yield al.Claim(
        "patil/phase-line", strong, signs, A < K, text="Decline below A, growth between A and K, given A < K"
    )


def _weak_allee_effect() -> Iterator[al.Claim]:
    model = al.models.weak_allee
    origin, prey_only, e = al.equilibria(model)
    hump = a * X**2 + (C1 * K * Y - a * K) * X + C1 * K * A * Y
    on_nullcline = sp.Equivalent(sp.Eq(model.rhs[0], 0), sp.Eq(X, 0) | sp.Eq(hump, 0))
    yield al.Claim("patil/weak-nullcline", model, on_nullcline, text="The prey nullcline of 3.1")

    points = [(0, 0), (K, 0), (b / C2, a * b * (K * C2 - b) / (C1 * C2 * K * (b + A * C2)))]
    yield al.Claim("patil/weak-equilibria", model, equilibria_are(model, points), text="The points of 3.1")

    form = origin.normal_form
    fold = [sp.false] if form is None else [sp.Eq(form.order % 2, 0), sp.Ne(form.coefficient, 0)]
    yield al.Claim("patil/origin", origin, [sp.Eq(origin.det, 0), origin.trace < 0, *fold], text="E1 is a saddle-node")

    regimes = [sp.Implies(C2 < b / K, prey_only.stable), sp.Implies(C2 > b / K, prey_only.det < 0)]
    yield al.Claim("patil/prey-only", prey_only, regimes, text="E2 is stable for C2 < b/K, and a saddle above")

    trace = -a * X * (X**2 + 2 * A * X - A * K) / (K * (X + A) ** 2)
    yield al.Claim("patil/trace", e, sp.Eq(e.trace, trace), text="The trace at E3")

    yield al.Claim(
        "patil/determinant",
        e,
        sp.Eq(e.det, -b * C1 * Y),
        text="The determinant at E3 is -b C1 y*",
        correction=correction("It is +b C1 y*", e, sp.Eq(e.det, b * C1 * Y)),
    )

    threshold, excess = b**2 / (C2 * (C2 * K - 2 * b)), A * C2 * (C2 * K - 2 * b) - b**2
    yield al.Claim(
        "patil/threshold",
        e,
        sp.Equivalent(e.stable, A < threshold),
        text="E3 is stable iff A < b^2/(C2 (C2 K - 2b))",
        correction=correction("It is stable iff A C2 (C2 K - 2b) < b^2", e, sp.Equivalent(e.stable, excess < 0)),
    )

    source = [e.trace > 0, e.det > 0]
    yield al.Claim(
        "patil/unstable-node",
        e,
        [*source, e.trace**2 >= 4 * e.det],
        excess > 0,
        text="Beyond the threshold, E3 is an unstable node",
        correction=correction("It is an unstable node or an unstable focus", e, source, excess > 0),
    )


def _with_pesticide() -> Iterator[al.Claim]:
    model = al.models.weak_allee_pesticide
    origin, lower, upper, e = al.equilibria(model)

    def axial_points(capacity: sp.Expr) -> list[sp.Basic]:
        spread = sp.sqrt(capacity**2 * (a - P1) ** 2 - 4 * capacity * A * P1 * a)
        return [sp.Eq(X, (capacity * (a - P1) + sign * spread) / (2 * a)) for sign in (-1, 1)]

    (alpha, beta), (true_alpha, true_beta) = axial_points(sp.S.One), axial_points(K)
    yield al.Claim(
        "patil/axial-points",
        lower,
        alpha,
        also=[part(upper, beta)],
        text="α and β of 3.2",
        correction=correction(
            "They are (K (a - P1) ± sqrt(K^2 (a - P1)^2 - 4 K A P1 a))/(2a), as printed for K = 1",
            lower,
            true_alpha,
            also=[part(upper, true_beta)],
        ),
    )

    def interior_point(capacity: sp.Expr) -> list[sp.Basic]:
        predators = (-A * P1 - P1 * X - X**2 * a / capacity + X * a) / (C1 * (A + X))
        return [sp.Eq(X, (P2 + b) / C2), sp.Eq(Y, predators)]

    yield al.Claim(
        "patil/interior-point",
        e,
        interior_point(sp.S.One),
        text="X* and Y* of 3.2",
        correction=correction("The term in X*^2 needs dividing by K", e, interior_point(K)),
    )

    growth = a * (1 - X / K) / (A + X)
    corner = -C1 * Y - P1 + X * growth + X * (-X * growth / (A + X) + growth - X * a / (K * (A + X)))
    at_a_point = (
        -K * (A + X) ** 2 * (C1 * Y + P1) + X * a * (A + X) * (K - X) - X * a * (X * (K - X) + (A + X) * (2 * X - K))
    ) / (K * (A + X) ** 2)
    bottom = [C2 * Y, C2 * X - P2 - b]
    yield al.Claim(
        "patil/pesticide-jacobians",
        model,
        matrix_is(al.jacobian(model), [[corner, -C1 * X], bottom]),
        also=[
            part(origin, matrix_is(origin.jacobian, [[-P1, 0], [0, -P2 - b]])),
            *(part(each, matrix_is(each.jacobian, [[at_a_point, -C1 * X], bottom])) for each in (lower, upper, e)),
        ],
        text="The Jacobians of 3.2",
    )


def _in_the_long_run() -> Iterator[al.Claim]:
    def settles(model: al.Model) -> tuple[al.Model, al.Property, sp.Basic]:
        (coexistence,) = al.equilibria(model).interior
        return model, al.dynamics(model).globally_stable(coexistence), coexistence.exists

    yield al.Claim(
        "patil/every-run-settles",
        *settles(al.models.logistic_prey),
        also=[part(*settles(al.models.logistic_prey_pesticide))],
        text="In 2.1 and 2.2 every positive start tends to coexistence, where that exists",
    )

    model = al.models.weak_allee_pesticide
    theorems = al.dynamics(model)
    yield al.Claim(
        "patil/predator-lost",
        model,
        theorems.extinct(Y),
        C2 * K <= b + P2,
        text="Predators die out if K is low: C2 K <= b + P2",
    )
    yield al.Claim(
        "patil/both-lost",
        model,
        [theorems.extinct(X), theorems.extinct(Y)],
        4 * A * P1 * a > K * (a - P1) ** 2,
        text="Both die out if A is high: 4 a A P1 > K (a - P1)^2",
    )
