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
    """Return the Jacobian: the matrix of the rates' partial derivatives by the states.

    At an equilibrium it is the community matrix, whose eigenvalues tell whether small disturbances die away.

    Parameters
    ----------
    model : Model
        Any model.

    Returns
    -------
    sympy.Matrix
        Row i and column j hold the effect of state j on the rate of state i, in the order of `model.states`.

    See Also
    --------
    Equilibrium.jacobian : The same matrix at an equilibrium.

    Examples
    --------
    >>> import allee_sym as al
    >>> al.jacobian(al.Model.parse("x' = a*x - b*x*y; y' = d*x*y - c*y"))
    Matrix([
    [a - b*y,     -b*x],
    [    d*y, -c + d*x]])
    """
    require_model(model, "jacobian")
    return briefly_shown(derivatives(model.rhs, model.states))


class Nullclines(Typeset, SymbolMap[tuple[sp.Expr, ...]]):
    """The curves on which each state stops changing, as `nullclines` returns them.

    It maps each state, by symbol or name, to a tuple of irreducible expressions. The state's rate vanishes where one
    of them is zero.

    Examples
    --------
    >>> import allee_sym as al
    >>> al.nullclines(al.models.lotka_volterra)["y"]
    (y, -c + d*x)
    """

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
    """Find the nullclines: the curves on which one state stops changing.

    Each rate is factored, and each factor that can vanish is one branch. Equilibria lie where the nullclines of all
    the states cross.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    feasible : bool, optional
        Whether to leave out factors that evidently have no zero at non-negative states.
    timeout : float or None, optional
        Seconds allowed. None lifts the limit.

    Returns
    -------
    Nullclines
        For each state, the factors of its rate. A rate that is always zero has the single branch 0.

    Raises
    ------
    UnsupportedError
        If a rate depends on time.
    TimeLimitError
        If time runs out.

    Examples
    --------
    >>> import allee_sym as al
    >>> al.nullclines(al.models.logistic_prey)
    X' = 0 on   X = 0, or Y = a*(K - X)/(C1*K)
    Y' = 0 on   Y = 0, or X = b/C2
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
    """Return the polynomial whose roots are one state's values at the equilibria.

    The other states are eliminated from the equations. Each value is a simple root. Complex and negative equilibria
    count; points at which a rate divides by zero do not.

    Parameters
    ----------
    model : Model
        A model whose rates are ratios of polynomials in the states, and do not depend on time.
    state : str or sympy.Symbol
        The state to keep.
    timeout : float or None, optional
        Seconds allowed. None lifts the limit.

    Returns
    -------
    sympy.Poly
        A polynomial in that state.

    Raises
    ------
    UnsupportedError
        If the rates are not of that form, or the state varies along a continuum of equilibria.
    TimeLimitError
        If time runs out.

    Notes
    -----
    With symbolic parameters, the result holds outside the cases in `equilibria(model, feasible=False).unless`.

    Examples
    --------
    >>> import allee_sym as al
    >>> al.eliminant(al.models.logistic_prey, "X").as_expr().factor()
    X*(K - X)*(-C2*X + b)
    >>> al.eliminant(al.models.two_patch_scaled, "x").degree()
    9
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
