"""Prove a box round all the feasible equilibria of a rational model with values.

A weighted total of the rates vanishes at an equilibrium. If its terms in several states are all negative, what is left
is a sum of functions of one state each. When each of those falls without bound, none can go far.
"""

from collections.abc import Iterator, Sequence

import sympy as sp

from allee_sym.algebra.runtime import checkpoint
from allee_sym.model.definition import Model

Terms = dict[sp.Expr, list[sp.Rational]]  # each term's coefficient in each rate


def proved_bounds(model: Model) -> list[float] | None:
    terms: Terms = {}
    for index, rate in enumerate(model.rhs):
        for term in sp.Add.make_args(sp.expand(rate)):
            if not all(each.is_polynomial(*model.states) for each in sp.fraction(term)):
                return None
            top, bottom = (sp.Poly(each, *model.states, domain=sp.QQ) for each in sp.fraction(term))
            lowest = bottom.coeff_monomial(1)
            if not lowest or any(each / lowest < 0 for each in bottom.coeffs()):
                return None
            shape = top.monic().as_expr() / (bottom.as_expr() / lowest)
            terms.setdefault(shape, [sp.S.Zero] * len(model.rhs))[index] += top.LC() / lowest
    return next(filter(None, (_bounds(model.states, terms, each) for each in _weights(model.states, terms))), None)


def _degree(shape: sp.Expr, state: sp.Symbol) -> int:
    top, bottom = sp.fraction(shape)
    return int(sp.degree(top, state) - sp.degree(bottom, state))


def _weights(states: Sequence[sp.Symbol], terms: Terms) -> Iterator[list[sp.Rational]]:
    """Yield guesses. Equal weights cancel migration; others are needed to cancel predation."""
    yield [sp.S.One] * len(states)
    from scipy.optimize import linprog

    rows = [row for shape, row in terms.items() if len(shape.free_symbols) > 1 and max(row) > 0]
    for state in states:
        own = {shape: _degree(shape, state) for shape in terms if shape.free_symbols == {state}}
        leading = [terms[shape] for shape, degree in own.items() if degree == max(own.values())]
        rows.append([sum(column) for column in zip(*leading, strict=True)] or [sp.S.Zero] * len(states))
    scaled = [[float(each / (max(map(abs, row)) or 1)) for each in row] for row in rows]
    found = linprog([1] * len(states), scaled, [-0.01] * len(rows), bounds=(1, None))
    if found.success:
        yield [sp.Rational(round(each * 10**4), 10**4) for each in found.x]


def _bounds(states: Sequence[sp.Symbol], terms: Terms, weights: Sequence[sp.Rational]) -> list[float] | None:
    parts = dict.fromkeys(states, sp.S.Zero)
    for shape, row in terms.items():
        coefficient = sum(w * each for w, each in zip(weights, row, strict=True))
        if len(shape.free_symbols) <= 1:
            parts[next(iter(shape.free_symbols), states[0])] += coefficient * shape
        elif coefficient > 0:
            return None
    fractions, peaks = [], []
    for state, part in parts.items():
        checkpoint()
        top, bottom = (sp.Poly(each, state) for each in sp.fraction(sp.cancel(part)))
        if top.degree() <= bottom.degree() or top.LC() * bottom.LC() > 0:
            return None
        peak = sp.Rational(1, 1024)
        while (top - bottom * peak).count_roots(0):  # the part tends to minus infinity, so with no root it stays below
            peak *= 2
        fractions.append((top, bottom))
        peaks.append(peak)
    floors = ((top + bottom * (sum(peaks) - peak)) for (top, bottom), peak in zip(fractions, peaks, strict=True))
    ends = (max([sp.S.Zero, *(high for (_, high), _ in each.intervals(eps=sp.Rational(1, 100)))]) for each in floors)
    return [float(end) * 1.01 + 0.01 for end in ends]
