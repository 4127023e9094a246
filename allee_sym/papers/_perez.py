"""Pérez, Woodward and Walji, "Modelling Human Induced Allee Effects on Biological Invasion in a Two Patch Model"."""

from collections.abc import Iterator

import sympy as sp

import allee_sym as al
from allee_sym.papers._phrases import correction, equilibria_are, matrix_is, part

x, y, r, k, a1, a2, m12, m21, m = sp.symbols("x y r k a1 a2 m12 m21 m")
LOCAL = (r * (x / a1 - 1) * (1 - x / k) * x, r * (y / a2 - 1) * (1 - y / k) * y)
PRINTED = al.Model({x: LOCAL[0] - m12 * x + m21 * y, y: LOCAL[1] + m12 * y - m21 * y})
PRINTED_SCALED = al.Model({x: (x / a1 - 1) * (1 - x) * x - m * (y - x), y: (y / a2 - 1) * (1 - y) * y + m * (y - x)})


def claims() -> Iterator[al.Claim]:
    model, scaled = al.models.two_patch, al.models.two_patch_scaled
    yield al.Claim(
        "perez/migration",
        PRINTED,
        sp.Eq(sum(PRINTED.rhs), sum(LOCAL)),
        text="The migration terms of (1-2) only move individuals",
        correction=correction("They do with m12 x for m12 y in (2)", model, sp.Eq(sum(model.rhs), sum(LOCAL))),
    )

    # Densities in units of k, time in units of 1/r, and equal migration both ways.
    units = {x: k * x, y: k * y, a1: k * a1, a2: k * a2, m12: r * m, m21: r * m}
    rescaled = [rate.xreplace(units) / (r * k) for rate in model.rhs]
    is_scaled_form = list(map(sp.Eq, scaled.rhs, rescaled))
    yield al.Claim(
        "perez/scaled-form",
        PRINTED_SCALED,
        list(map(sp.Eq, PRINTED_SCALED.rhs, rescaled)),
        over=[r, k],
        text="(3-4) is the scaled symmetric model",
        correction=correction("It is with the sign of migration reversed", scaled, is_scaled_form, over=[r, k]),
    )

    no_others = [sp.Eq(rate.diff(unit), 0, evaluate=False) for rate in rescaled for unit in (r, k)]
    yield al.Claim(
        "perez/three-parameters",
        scaled,
        no_others,
        over=[r, k],
        text="Given m12 = m21, scaling leaves three parameters",
    )

    total = sum(each.count for each in al.equilibria(scaled))
    nine = al.equilibria(scaled.at(scaled.values))
    yield al.Claim(
        "perez/only-origin",
        PRINTED_SCALED,
        equilibria_are(PRINTED_SCALED, [(0, 0)]),
        text="The origin is the only equilibrium",
        correction=correction(
            "(1, 1) always is one too. The corrected model has at most nine, and nine at (1/5, 3/10, 1/100)",
            PRINTED_SCALED,
            [sp.Eq(rate, 0) for rate in (*PRINTED_SCALED.rhs, *scaled.rhs)],
            [sp.Eq(x, 1), sp.Eq(y, 1)],
            also=[part(scaled, total <= 9), part(nine.model, sp.Eq(sum(each.count for each in nine), 9))],
        ),
    )

    polynomial = al.eliminant(scaled, x)
    is_a_root = sp.Implies(sp.And(*(sp.Eq(rate, 0) for rate in scaled.rhs)), sp.Eq(polynomial.as_expr(), 0))
    yield al.Claim(
        "perez/degree-nine",
        scaled,
        [is_a_root, sp.Eq(polynomial.degree(), 9), sp.Ne(polynomial.LC(), 0)],
        text="Elimination gives a polynomial of degree 9",
    )

    at_origin = {x: 0, y: 0}
    printed = [[[-m12 + r, 0], [m12, corner]] for corner in (r, r * (a2 - k) / k)]
    matrices = [al.jacobian(each).subs(at_origin) for each in (PRINTED, model)]
    yield al.Claim(
        "perez/origin-jacobian",
        model,
        sp.Or(*(sp.And(*matrix_is(matrix, form)) for matrix in matrices for form in printed)),
        text="The Jacobian at the origin, in either form",
        correction=correction(
            "It is [[-r - m12, m21], [m12, -r - m21]]",
            model,
            matrix_is(matrices[1], [[-r - m12, m21], [m12, -r - m21]]),
        ),
    )
