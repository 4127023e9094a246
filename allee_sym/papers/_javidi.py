"""Javidi and Nyamorady, "Allee effects in a predator-prey system with a saturated recovery function and harvesting"."""

from collections.abc import Iterator

import sympy as sp

import allee_sym as al
from allee_sym.papers._phrases import correction, equilibrium_at, matrix_is, part

MODEL = al.models.harvested_allee
W, V, alpha, alpha1, beta, gamma, d0, E = (
    MODEL[name] for name in ("W", "V", "alpha", "alpha1", "beta", "gamma", "d0", "E")
)
STRONG = beta > 0


def R0(prey: sp.Expr | int) -> sp.Expr:
    return gamma * prey / ((1 + alpha1 * prey) * (d0 + E))


def claims() -> Iterator[al.Claim]:
    equilibria = al.equilibria(MODEL)
    yield from _coexistence_point(equilibria.interior[0])
    yield from _boundary_points(*(equilibrium_at(equilibria, W=prey, V=0) for prey in (0, beta, 1)))
    yield from _coexistence_stability(equilibria.interior[0])


def _coexistence_point(e: al.Equilibrium) -> Iterator[al.Claim]:
    scale = R0(1) + alpha1 * (R0(1) - 1)
    levels = [sp.Eq(W, (d0 + E) / (gamma - alpha1 * (d0 + E))), sp.Eq(W, 1 / scale)]
    yield al.Claim("javidi/prey-level", e, levels, text="W*, in both forms")

    level = (W - beta) * (1 - W) * (1 + alpha1 * W) / alpha
    in_r0 = R0(1) * (R0(1) - 1) * (1 + alpha1) ** 2 / (alpha * scale**3) * (R0(1) * (1 + alpha1) - (alpha1 - beta))
    yield al.Claim(
        "javidi/predator-level",
        e,
        sp.Eq(V, W * level) | sp.Eq(V, in_r0),
        text="V*, in either form",
        correction=correction("It is (W* - β)(1 - W*)(1 + α1 W*)/α", e, sp.Eq(V, level)),
    )

    h1, h2 = R0(1) > alpha1 / (alpha1 + 1), R0(1) <= (1 + alpha1 * beta) / ((alpha1 + 1) * beta)
    yield al.Claim(
        "javidi/existence",
        MODEL,
        e.exists,
        [STRONG, h1, h2],
        text="P3 exists under H1 and H2",
        correction=correction(
            "It exists iff R0(1) > 1 and, with a strong effect, R0(β) < 1",
            MODEL,
            sp.Equivalent(e.exists, (R0(1) > 1) & (~STRONG | (R0(beta) < 1))),
        ),
    )


def _boundary_points(p0: al.Equilibrium, p1: al.Equilibrium, p2: al.Equilibrium) -> Iterator[al.Claim]:
    saturation = 1 + alpha1 * W
    general = [
        [(W - beta) * (1 - W) + W * (1 + beta - 2 * W) - alpha * V / saturation**2, -alpha * W / saturation],
        [gamma * V / saturation**2, gamma * W / saturation - d0 - E],
    ]
    invasion = [gamma * prey / (1 + alpha1 * prey) - d0 - E for prey in (beta, 1)]
    at_p1 = [[beta * (1 - beta), -alpha * beta / (1 + alpha1 * beta)], [0, invasion[0]]]
    yield al.Claim(
        "javidi/jacobian",
        MODEL,
        matrix_is(al.jacobian(MODEL), general),
        also=[part(p0, matrix_is(p0.jacobian, [[-beta, 0], [0, -d0 - E]])), part(p1, matrix_is(p1.jacobian, at_p1))],
        text="(4), (5) and (8)",
    )

    def at_p2(stray: sp.Expr | int) -> list[sp.Basic]:
        return matrix_is(p2.jacobian, [[beta - 1, -alpha * stray / (1 + alpha1)], [0, invasion[1]]])

    yield al.Claim(
        "javidi/prey-only-jacobian",
        p2,
        at_p2(beta),
        text="(10)",
        correction=correction("It holds without the β at top right", p2, at_p2(1)),
    )

    yield al.Claim(
        "javidi/invasion",
        p1,
        sp.Equivalent(p1.invasion[V] > 0, R0(beta) > 1),
        also=[part(p2, sp.Equivalent(p2.invasion[V] > 0, R0(1) > 1))],
        text="Rare predators grow at P1 iff R0(β) > 1, and at P2 iff R0(1) > 1",
    )

    first = [sp.Implies(~STRONG, p0.det < 0), sp.Implies(STRONG, p0.stable)]
    yield al.Claim(
        "javidi/theorem-1",
        p0,
        first,
        text="P0 is a saddle with a weak effect, and stable with a strong one",
        correction=correction("It holds except at β = 0", p0, first, sp.Ne(beta, 0)),
    )

    def second(ratio: sp.Expr) -> list[sp.Basic]:
        return [sp.Implies(ratio < 1, p1.det < 0), sp.Implies(ratio > 1, (p1.det > 0) & (p1.trace > 0))]

    yield al.Claim(
        "javidi/theorem-2",
        p1,
        second(R0(1)),
        STRONG,
        text="P1 is a saddle if R0(1) < 1, and a source if R0(1) > 1",
        correction=correction("It holds with R0(β) for R0(1), if β < 1", p1, second(R0(beta)), [STRONG, beta < 1]),
    )

    third = [sp.Implies(R0(1) < 1, p2.stable), sp.Implies(R0(1) > 1, p2.det < 0)]
    yield al.Claim(
        "javidi/theorem-3",
        p2,
        third,
        STRONG,
        text="P2 is stable if R0(1) < 1, and a saddle if R0(1) > 1",
        correction=correction("It holds except at β = 1, and with a weak effect too", p2, third, beta < 1),
    )


def _coexistence_stability(e: al.Equilibrium) -> Iterator[al.Claim]:
    growth = (W - beta) * (1 - W)
    trace = alpha1 / gamma * growth * (d0 + E) + W * (1 + beta - 2 * W)
    printed = [[trace, -alpha * (d0 + E) / gamma], [growth * (d0 + E) / (alpha * W), 0]]
    yield al.Claim("javidi/coexistence-jacobian", e, matrix_is(e.jacobian, printed), text="(12)")

    formulas = [sp.Eq(e.det, growth * (d0 + E) ** 2 / (gamma * W)), sp.Eq(e.trace, trace)]
    yield al.Claim("javidi/trace-determinant", e, formulas, text="(13)")
    yield al.Claim("javidi/positive-determinant", e, e.det > 0, text="The determinant at P3 is positive")

    figure_2 = [sp.Eq(parameter, value) for parameter, value in MODEL.values.items() if parameter != E]
    yield al.Claim(
        "javidi/never-stable",
        e,
        ~e.stable,
        text="P3 is never stable",
        correction=correction(
            "It is stable iff the trace (13) is negative, as in figure 2 from E = 0.34 on",
            e,
            sp.Equivalent(e.stable, trace < 0),
            also=[part(e, e.stable, [*figure_2, E >= sp.Rational("0.34")])],
        ),
    )
