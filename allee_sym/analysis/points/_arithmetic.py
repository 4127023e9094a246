"""Exact arithmetic at an equilibrium, for work that goes beyond its Jacobian."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy as sp

from allee_sym.algebra.expressions import exact_sign, with_values
from allee_sym.algebra.matrices import Field, Matrix, Number
from allee_sym.algebra.polynomials import Ring, Writer
from allee_sym.model.values import is_undefined


@dataclass(frozen=True)
class Arithmetic:
    """`sign` serves only where every parameter has a value, and may raise AmbiguousSign."""

    field: Field
    jacobian: Matrix
    express: Callable[[Number], sp.Expr]
    sign: Callable[[Number], int] = exact_sign


def in_sympy(point: Mapping[sp.Symbol, sp.Expr], jacobian: Matrix) -> Arithmetic:
    """Compute with sympy's own numbers, as rates that are not rational need."""

    def value(expression: sp.Expr) -> sp.Expr:
        result = normalised(with_values(expression, point))
        if is_undefined(result) or any(power.base == 0 for power in result.atoms(sp.Pow)):
            raise ZeroDivisionError
        return result

    def is_zero(number: sp.Expr) -> bool:
        return exact_sign(number) == 0 if number.is_number else cancelled(number) == 0

    return Arithmetic(Field(value, is_zero), jacobian, cancelled)


def normalised(expression: sp.Expr) -> sp.Expr:
    """Cancel inside exp, log and powers, so that sympy sees exp(log(z)) and (z**(1/n))**n."""
    if is_undefined(expression):
        return sp.nan
    inside = expression.replace(
        lambda node: isinstance(node, sp.exp | sp.log) and node.args[0].has(sp.exp, sp.log),
        lambda node: node.func(cancelled(node.args[0])),
    )
    return inside.replace(
        lambda node: node.is_Pow and not node.exp.is_Integer and node.base.is_Mul and _holds_a_root(node.base),
        lambda node: sp.expand_power_base(node, deep=False),
    )


def cancelled(expression: sp.Expr) -> sp.Expr:
    ring = Ring((), [expression])
    try:
        return Writer(ring).fraction(ring.fraction(expression))
    except ZeroDivisionError:
        return sp.nan


def _holds_a_root(expression: sp.Expr) -> bool:
    return any(not power.exp.is_Integer for power in expression.atoms(sp.Pow))
