"""Rigorous enclosures of expressions over boxes, which may be unbounded."""

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any, TypeAlias

import sympy as sp
from mpmath.ctx_iv import MPIntervalContext

from allee_sym._errors import UnsupportedError
from allee_sym.algebra.matrices import AmbiguousSign
from allee_sym.algebra.real_roots import NumberField

Interval: TypeAlias = Any  # mpmath's ivmpf


class Undefined(Exception):
    """An expression is not real anywhere in a box."""


class Discontinuous(Exception):
    """An expression may be undefined somewhere in a box."""


def interval_sign(interval: Interval) -> int:
    if interval.a > 0 or interval.b < 0:
        return 1 if interval.a > 0 else -1
    if interval.a == 0 and interval.b == 0:
        return 0
    raise AmbiguousSign


def holds_zero(interval: Interval) -> bool:
    return not (interval.a > 0 or interval.b < 0)


class Intervals:
    """Interval arithmetic at one precision."""

    def __init__(self, bits: int) -> None:
        self.context = MPIntervalContext()
        self.context.prec = bits

    def enclose(
        self, expressions: Sequence[sp.Expr], symbols: Sequence[sp.Expr], box: Sequence[Interval], total: bool = False
    ) -> list[Interval]:
        """Enclose each expression's values at those points of the box where it is real.

        With `total`, raise Discontinuous unless every expression is real and finite throughout the box.
        """
        known = dict(zip(symbols, box, strict=True))

        def value(node: sp.Expr) -> Interval:
            if node not in known:
                known[node] = self._apply(node, value, total)
            return known[node]

        return [value(expression) for expression in expressions]

    def _apply(self, node: sp.Expr, value: Callable[[sp.Expr], Interval], total: bool) -> Interval:
        context = self.context
        if node.is_Rational:
            return context.mpf(node.p) / node.q
        if node.is_Add or node.is_Mul:
            return reduce(operator.add if node.is_Add else _times, map(value, node.args))
        if node.is_Pow and node.exp.is_Integer:
            power = value(node.base) ** abs(int(node.exp))
            return power if node.exp > 0 else self._reciprocal(power, total)
        if node.is_Pow:
            exponent = value(node.exp)
            return self._exp(_times(exponent, self._log(value(node.base), total, closed=exponent.a > 0)))
        if isinstance(node, sp.log):
            return self._log(value(node.args[0]), total, closed=False)
        if node in (sp.pi, sp.E):
            return +(context.pi if node is sp.pi else context.e)
        if isinstance(node, sp.CRootOf) and node.index < len(NumberField.of(node).real_roots()):
            ball = NumberField.of(node).real_roots(context.prec)[node.index]
            middle, radius = (context.ldexp(*map(int, part.man_exp())) for part in (ball.mid(), ball.rad()))
            return middle + radius * context.mpf([-1, 1])
        if hasattr(node, "enclose"):
            return node.enclose(self)
        functions: dict[Any, Callable[[Interval], Interval]] = {
            sp.exp: self._exp,
            sp.sin: context.sin,
            sp.cos: context.cos,
            sp.tan: lambda x: context.sin(x) * self._reciprocal(context.cos(x), total),
            sp.tanh: lambda x: 1 - 2 / (1 + self._exp(2 * x)),
            sp.sinh: lambda x: (self._exp(x) - self._exp(-x)) / 2,
            sp.cosh: lambda x: (self._exp(x) + self._exp(-x)) / 2,
            sp.atan: lambda x: context.mpf([self._atan(x.a).a, self._atan(x.b).b]),
        }
        if node.func not in functions:
            raise UnsupportedError(
                f"Equilibria cannot be certified for rates that hold {node}. Write it with exp, log, powers, "
                "trigonometric functions, abs, min and max."
            )
        return functions[node.func](value(node.args[0]))

    def _reciprocal(self, x: Interval, total: bool) -> Interval:
        if x.a == 0 and x.b == 0:
            raise Undefined
        if total and holds_zero(x):
            raise Discontinuous
        if x.a == 0 or x.b == 0:
            return self.context.mpf([(1 / x.b).a, "inf"] if x.a == 0 else ["-inf", (1 / x.a).b])
        return 1 / x

    def _log(self, x: Interval, total: bool, closed: bool) -> Interval:
        if x.b < 0 or (x.b == 0 and not closed):
            raise Undefined
        if total and (x.a < 0 or (x.a == 0 and not closed)):
            raise Discontinuous
        return self.context.log(self.context.mpf([max(x.a, 0), x.b]))

    def _exp(self, x: Interval) -> Interval:
        # Beyond this range the exponent of the result would itself be a huge number.
        low, high = (self.context.mpf(bound) for bound in (-1e9, 1e9))
        bounds = ["-inf" if x.a < low else min(x.a, high), "inf" if x.b > high else max(x.b, low)]
        return self.context.exp(self.context.mpf(bounds))

    def _atan(self, x: Interval) -> Interval:
        if abs(x) == self.context.inf:
            return self.context.pi / (2 if x > 0 else -2)
        return self.context.atan2(x, 1)


@lru_cache(maxsize=32)
def intervals(bits: int) -> Intervals:
    """Return a shared instance, since mpmath is slow to make a context."""
    return Intervals(bits)


def _times(x: Interval, y: Interval) -> Interval:
    """Multiply, with 0 times an infinite bound as 0: the numbers inside are all finite."""
    result = x * y
    if result.a != result.ctx.ninf or result.b != result.ctx.inf:
        return result
    corners = [a * b if a != 0 and b != 0 else a.ctx.zero for a in (x.a, x.b) for b in (y.a, y.b)]
    return result.ctx.mpf([min(corner.a for corner in corners), max(corner.b for corner in corners)])
