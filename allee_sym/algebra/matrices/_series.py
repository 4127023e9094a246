"""Truncated power series with coefficients in any field, and sympy expressions evaluated on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, mul

import sympy as sp

from allee_sym.algebra.matrices._matrices import Number
from allee_sym.algebra.runtime import checkpoint

Exponents = tuple[int, ...]


@dataclass(frozen=True)
class Series:
    """The terms up to total degree `order`."""

    terms: Mapping[Exponents, Number]
    order: int

    def __add__(self, other: "Series") -> "Series":
        terms = dict(self.terms)
        for exponents, value in other.terms.items():
            terms[exponents] = terms[exponents] + value if exponents in terms else value
        return Series(terms, self.order)

    def __mul__(self, other: "Series") -> "Series":
        checkpoint()
        terms: dict[Exponents, Number] = {}
        for mine, a in self.terms.items():
            for theirs, b in other.terms.items():
                if sum(mine) + sum(theirs) <= self.order and a and b:
                    exponents = tuple(map(add, mine, theirs))
                    terms[exponents] = terms[exponents] + a * b if exponents in terms else a * b
        return Series(terms, self.order)

    def derivative(self, variable: int) -> "Series":
        lowered = (
            ((*e[:variable], e[variable] - 1, *e[variable + 1 :]), value * e[variable])
            for e, value in self.terms.items()
            if e[variable]
        )
        return Series(dict(lowered), self.order)


@dataclass(frozen=True)
class Field:
    """Arithmetic at one point. `value` evaluates an expression there, and raises ZeroDivisionError if it cannot."""

    value: Callable[[sp.Expr], Number]
    is_zero: Callable[[Number], bool]


def expand(
    expressions: Sequence[sp.Expr], arguments: Mapping[sp.Symbol, Series], field: Field, variables: int
) -> list[Series]:
    """Return the expressions' series, given those of their symbols, whose constant terms are the field's point."""
    known = dict(arguments)
    order = next(iter(arguments.values())).order

    def constant(expression: sp.Expr) -> Series:
        return Series({(0,) * variables: field.value(expression)}, order)

    def composed(outer: sp.Expr, placeholder: sp.Dummy, inner: sp.Expr) -> Series:
        """Taylor's formula for the outer function, by Horner's rule."""
        step = Series({e: value for e, value in series(inner).terms.items() if any(e)}, order)
        coefficients = [outer]
        for power in range(1, order + 1 if any(step.terms.values()) else 1):
            coefficients.append(coefficients[-1].diff(placeholder) / power)
        parts = (constant(each.xreplace({placeholder: inner})) for each in reversed(coefficients) if each != 0)
        return reduce(lambda total, part: total * step + part, parts)

    def convert(node: sp.Expr) -> Series:
        if not node.has(*arguments):
            return constant(node)
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, map(series, node.args))
        u = sp.Dummy("u")
        if node.is_Pow:
            if node.exp.has(*arguments):
                return composed(sp.exp(u), u, node.exp * sp.log(node.base))
            return composed(u**node.exp, u, node.base)
        if len(node.args) != 1 or isinstance(node, sp.Abs | sp.sign):
            raise ZeroDivisionError
        return composed(node.func(u), u, node.args[0])

    def series(node: sp.Expr) -> Series:
        if node not in known:
            known[node] = convert(node)
        return known[node]

    return [series(expression) for expression in expressions]
