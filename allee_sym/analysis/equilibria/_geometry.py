"""The Jacobian, the nullclines and the eliminant."""

from collections.abc import Iterator

import sympy as sp

from allee_sym._errors import UnsupportedError
from allee_sym.algebra.elimination import Component
from allee_sym.algebra.polynomials import (
    ANY,
    NONNEGATIVE,
    Fraction,
    Ring,
    Writer,
    coefficients,
    degree,
    distinct,
    evident_sign,
    factors,
    linear_root,
    product,
)
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.points import VectorField, has_values, require_autonomous
from allee_sym.analysis.solvers import components
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Cell, Formula, Name, Style, SymbolMap, Typeset, briefly_shown, joined
from allee_sym.model.values import derivatives


def jacobian(model: Model) -> sp.Matrix:
    """Return the matrix of the rates' partial derivatives by the states."""
    require_model(model, "jacobian")
    return briefly_shown(derivatives(model.rhs, model.states))


class Nullclines(Typeset, SymbolMap[tuple[sp.Expr, ...]]):
    """For each state, the irreducible expressions on whose zeros its rate vanishes."""

    def _rows(self) -> list[list[Cell]]:
        return [
            [(Formula.rate(state, sp.S.Zero), " on "), joined(map(self._solved, branches), ", or ") or ("no curve",)]
            for state, branches in self.items()
        ]

    def _style(self) -> Style:
        return Style(frozenset(self))

    def _solved(self, branch: sp.Expr) -> Formula | str:
        """Show a branch as a graph over the other states, where it is one."""
        if branch == 0:
            return "every point"
        ring = Ring(list(self), [branch])
        polynomial = ring.fraction(branch).numerator
        for variable, state in reversed(list(enumerate(self))):
            if degree(polynomial, variable) == 1:
                value = Writer(ring).fraction(linear_root(polynomial, variable))
                if not value.has(state):
                    return Formula.equation(state, value)
        return Formula.equation(branch, sp.S.Zero)


def nullclines(model: Model, *, feasible: bool = True, timeout: float | None = DEFAULT_TIMEOUT) -> Nullclines:
    """Return, for each state, the factors of its rate that can vanish.

    With `feasible`, factors that evidently have no zero at non-negative states are left out. A rate that is always
    zero has the single branch 0.
    """
    require_autonomous(model, "nullclines")
    with time_limit(timeout, "Factoring the rates"):
        field = VectorField(model)
        signs = field.signs(NONNEGATIVE if feasible else ANY)
        writer = Writer(field.ring)

        def branches(rate: Fraction) -> Iterator[sp.Expr]:
            for each in factors(rate.numerator):
                if each not in field.poles and evident_sign(each, signs) is None:
                    yield writer.polynomial(each)

        return Nullclines(
            (state, tuple(each for each in branches(rate) if each.has(*model.states)) if rate else (sp.S.Zero,))
            for state, rate in zip(model.states, field.rates, strict=True)
        )


def eliminant(model: Model, state: Name, *, timeout: float | None = DEFAULT_TIMEOUT) -> sp.Poly:
    """Return the polynomial whose roots are this state's values at the equilibria, each once.

    Complex and negative equilibria count; poles do not. With symbolic parameters this holds outside the cases in
    `equilibria(model, feasible=False).unless`.
    """
    require_autonomous(model, "eliminant")
    symbol = model._state(state)
    with time_limit(timeout, f"Eliminating all states but {symbol}"):
        field = VectorField(model)
        if not field.is_rational:
            raise UnsupportedError("eliminant needs rates that are rational in the states. Use equilibria instead.")
        ring = field.ring
        unit = ring.variable(ring.second_spare)
        difference = unit - ring.variable(ring.index[symbol])
        found = []
        for each in components(field, feasible=False, spare=ring.spare if has_values(model) else None):
            if isinstance(each, Component):
                roots = each.tower.nonlinear.within((*field.states, ring.spare))
                norm = field.constants.remainder(roots.norm(each.tower.remainder(difference)))
                found += [piece for piece in factors(norm) if degree(piece, ring.second_spare) > 0]
        if any(degree(piece, variable) > 0 for piece in found for variable in field.states):
            raise UnsupportedError(
                f"{symbol} varies along a continuum of equilibria, so no polynomial has just its values for roots. "
                "Use equilibria to see the continuum."
            )
        parts = coefficients(product(distinct(found), unit), ring.second_spare)
        sign = 1 if parts[-1].leading_coefficient() > 0 else -1
        return briefly_shown(sp.Poly([ring.expanded(sign * part) for part in reversed(parts)], symbol))
