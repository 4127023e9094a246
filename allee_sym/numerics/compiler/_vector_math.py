"""sympy expressions as vector code."""

import math
from collections.abc import Mapping
from functools import reduce
from operator import and_, or_

import sympy as sp
from llvmlite import ir

from allee_sym.algebra.expressions import as_float
from allee_sym.numerics.compiler._lanes import INTEGER, Lanes, Machine, Repeated
from allee_sym.numerics.floats import Pick
from allee_sym.numerics.systems import Density

LIBRARY_FUNCTIONS = {sp.log: "log", sp.sin: "sin", sp.cos: "cos", sp.tan: "tan", sp.atan: "atan", sp.tanh: "tanh"}
LIBRARY_FUNCTIONS |= {each: each.__name__ for each in (sp.sinh, sp.cosh, sp.asin, sp.acos)}
_ROUNDER = 1.5 * 2**52 + 1023  # adding it leaves the nearest integer, with an exponent's bias, in the lowest bits
# A Chebyshev fit of (exp(r) - 1 - r)/r^2 on |r| <= log(2)/2, lowest power first.
_EXP_TAIL = (
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662404,
    0.008333333333330055,
    0.0013888888917258759,
    0.00019841269863088255,
    2.4801521225986432e-05,
    2.7557268406190795e-06,
    2.7620121717381933e-07,
    2.51004110820149e-08,
)


class NoVectorForm(Exception):
    """An expression holds something that only the scipy path can evaluate."""


def exp(machine: Machine, x: Lanes) -> Lanes:
    """exp(x) = 2^k exp(r), inline, since a call to the C library for each lane would cost more than all the rest.

    The relative error is below (2 + |x|/2)*2^-52, as if x had been rounded.
    The result is 0 below x = -708, and infinite above 708.
    """
    shifted = machine.fma(x, 1 / math.log(2), _ROUNDER)
    k = shifted - _ROUNDER
    r = machine.fma(k, -math.log(2), x)
    # Estrin's scheme pairs the terms, so that few operations wait for each other.
    terms, power = [machine.lift(c) for c in (1, 1, *_EXP_TAIL)], r
    while len(terms) > 1:
        pairs = [machine.fma(high, power, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, power = pairs + terms[2 * len(pairs) :], power * power
    integers = ir.VectorType(INTEGER, machine.lanes)
    bits = machine.builder.shl(machine.builder.bitcast(shifted.value, integers), Repeated(INTEGER(52), machine.lanes))
    two_to_k = machine.emit("bitcast", bits, machine.vector)
    return machine.where(abs(x) > 708, machine.where(x < 0, 0, math.inf), terms[0] * two_to_k)


class Translator:
    """Writes each subexpression once."""

    def __init__(self, machine: Machine, known: Mapping[sp.Basic, Lanes]) -> None:
        self._machine = machine
        self.known = dict(known)

    def __call__(self, node: sp.Basic) -> Lanes:
        if node not in self.known:
            self.known[node] = self._translate(node)
        return self.known[node]

    def _translate(self, node: sp.Basic) -> Lanes:
        machine = self._machine
        if node is sp.true or node is sp.false:
            return machine.lift(bool(node))
        if node is sp.nan:
            return machine.lift(math.nan)
        if node.is_number:
            return machine.lift(as_float(node))
        if node.is_Add:
            return reduce(self._add_term, node.args[1:], self(node.args[0]))
        if node.is_Mul:
            return self._product(node)
        if node.is_Pow:
            return self._power(node.base, node.exp)
        if isinstance(node, sp.Piecewise):
            cases = reversed(node.args)
            return reduce(
                lambda rest, case: machine.where(self(case[1]), self(case[0]), rest), cases, machine.lift(math.nan)
            )
        parts = [self(part) for part in node.args]
        if isinstance(node, Pick):
            picks = reversed(list(zip(parts[:-1:2], parts[1::2], strict=True)))
            return reduce(lambda rest, case: machine.where(case[0] > 0, case[1], rest), picks, parts[-1])
        if isinstance(node, sp.sign):
            return machine.where(parts[0] > 0, 1, machine.where(parts[0] < 0, -1, parts[0]))
        if isinstance(node, sp.Heaviside):
            return machine.where(parts[0].equals(0), parts[1], (self(sp.sign(node.args[0], evaluate=False)) + 1) * 0.5)
        if isinstance(node, sp.floor | sp.ceiling):
            return machine.intrinsic("floor" if node.func is sp.floor else "ceil", parts[0])
        if isinstance(node, sp.frac | sp.Mod):
            value, period = (*parts, machine.lift(1))[:2]
            return value - period * machine.intrinsic("floor", value / period)
        if isinstance(node, sp.exp | Density):
            return exp(machine, parts[0])
        if isinstance(node, sp.Abs):
            return abs(parts[0])
        if isinstance(node, sp.Max | sp.Min):
            return reduce(lambda a, b: machine.intrinsic("maximum" if node.func is sp.Max else "minimum", a, b), parts)
        if isinstance(node, sp.And | sp.Or):
            return reduce(and_ if node.func is sp.And else or_, parts)
        if isinstance(node, sp.Not):
            return ~parts[0]
        if isinstance(node, sp.Rel):
            return machine.emit("fcmp_ordered", node.rel_op, parts[0].value, parts[1].value)
        if node.func in LIBRARY_FUNCTIONS:
            return machine.intrinsic(LIBRARY_FUNCTIONS[node.func], *parts)
        raise NoVectorForm

    def _add_term(self, total: Lanes, term: sp.Expr) -> Lanes:
        if term.is_Mul and not any(_is_reciprocal(factor) for factor in term.args):
            return self._machine.fma(self(term.args[0]), self(sp.Mul(*term.args[1:])), total)
        return total + self(term)

    def _product(self, node: sp.Mul) -> Lanes:
        below = [1 / factor for factor in node.args if _is_reciprocal(factor)]
        above = [factor for factor in node.args if not _is_reciprocal(factor)] or [sp.S.One]
        top, *bottom = (reduce(Lanes.__mul__, map(self, factors)) for factors in (above, below) if factors)
        return top / bottom[0] if bottom else top

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Lanes:
        if not (exponent.is_Rational and exponent.q <= 2):
            return self._machine.intrinsic("pow", self(base), self(exponent))
        if exponent < 0:
            return 1 / self(sp.Pow(base, -exponent))
        unit = self(base) if exponent.q == 1 else self._machine.sqrt(self(base))
        result = unit
        for bit in f"{exponent.p:b}"[1:]:
            result = result * result * unit if bit == "1" else result * result
        return result


def _is_reciprocal(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)
