"""sympy expressions as operations on a tape. A truth is 1 or 0."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce

import sympy as sp

from allee_sym.algebra.expressions import as_float
from allee_sym.numerics.compiler._operations import LIBRARY_FUNCTIONS
from allee_sym.numerics.compiler._tape import Node, Tape
from allee_sym.numerics.floats import Pick
from allee_sym.numerics.systems import Density

_OF_ONE = {getattr(sp, name): name for name in LIBRARY_FUNCTIONS}
_OF_ONE |= {sp.exp: "exp", Density: "exp", sp.Abs: "abs", sp.floor: "floor", sp.ceiling: "ceil"}
_OF_MANY = {sp.Max: "maximum", sp.Min: "minimum", sp.Or: "maximum", sp.And: "minimum"}


class NoVectorForm(Exception):
    """An expression holds something that only the scipy path can evaluate."""


class Translator:
    """`known` has the node of each symbol."""

    def __init__(self, tape: Tape, known: Mapping[sp.Basic, Node]) -> None:
        self._tape = tape
        self.known = dict(known)

    def __call__(self, expression: sp.Basic) -> Node:
        node = self.known.get(expression)
        if node is None:
            node = self.known[expression] = self._translate(expression)
        return node

    def _translate(self, expression: sp.Basic) -> Node:
        tape = self._tape
        if expression is sp.true or expression is sp.false:
            return tape.constant(bool(expression))
        if expression is sp.nan:
            return tape.constant(math.nan)
        if expression.is_number:
            return tape.constant(as_float(expression))
        if expression.is_Add:
            return self._in_turn(tape.plus, map(self, expression.args))
        if expression.is_Mul:
            return self._product(expression.args)
        if expression.is_Pow:
            return self._power(expression.base, expression.exp)
        if isinstance(expression, sp.Piecewise):
            return self._first([(self(test), self(value)) for value, test in expression.args], tape.constant(math.nan))
        return self._call(expression, [self(part) for part in expression.args])

    def _call(self, call: sp.Basic, parts: list[Node]) -> Node:
        tape, put = self._tape, self._tape.put
        if call.func in _OF_ONE:
            return put(_OF_ONE[call.func], *parts)
        if call.func in _OF_MANY:
            return reduce(partial(put, _OF_MANY[call.func]), parts)
        if isinstance(call, Pick):
            return self._first(list(zip(parts[:-1:2], parts[1::2], strict=True)), parts[-1])
        zero, one = tape.constant(0), tape.constant(1)
        if isinstance(call, sp.sign | sp.Heaviside):
            below = tape.constant(-1) if call.func is sp.sign else zero
            level = put("if_equal", parts[0], zero, (*parts, zero)[1], parts[0])
            return put("if_less", zero, parts[0], one, put("if_less", parts[0], zero, below, level))
        if isinstance(call, sp.frac | sp.Mod):
            value, period = (*parts, one)[:2]
            return tape.minus(value, tape.times(period, put("floor", put("div", value, period))))
        if isinstance(call, sp.Not):
            return put("if_equal", parts[0], zero, one, zero)
        if isinstance(call, sp.Rel):
            tests = {"<": ("if_less", *parts), ">": ("if_less", *reversed(parts)), "=": ("if_equal", *parts)}
            signs = {"!=": "<>", "==": "="}.get(call.rel_op, call.rel_op)
            return reduce(lambda rest, sign: put(*tests[sign], one, rest), signs, zero)
        raise NoVectorForm

    def _first(self, cases: list[tuple[Node, Node]], otherwise: Node) -> Node:
        """Return the value after the first positive test."""
        tape = self._tape
        return reduce(lambda rest, case: tape.put("if_less", tape.constant(0), *case, rest), reversed(cases), otherwise)

    def _in_turn(self, join: Callable[[Node, Node], Node], nodes: Iterable[Node]) -> Node:
        """Join the earliest first. What is fixed in a run is then computed once, and the rest waits least."""
        return reduce(join, sorted(nodes, key=self._tape.delays.__getitem__))

    def _product(self, factors: Iterable[sp.Expr]) -> Node:
        tape, above, below = self._tape, [], []
        for factor in factors:
            is_reciprocal = factor.is_Pow and factor.exp.is_Rational and factor.exp.p < 0
            if is_reciprocal and tape.delays[self(factor.base)]:
                below.append(self._power(factor.base, -factor.exp))
            else:
                above.append(self(factor))
        top = self._in_turn(tape.times, above or [tape.constant(1)])
        return tape.put("div", top, self._in_turn(tape.times, below)) if below else top

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Node:
        tape = self._tape
        if not (exponent.is_Rational and exponent.q <= 2):
            return tape.put("pow", self(base), self(exponent))
        if exponent.p < 0:
            return tape.put("div", tape.constant(1), self._power(base, -exponent))
        result = unit = self(base) if exponent.q == 1 else tape.put("sqrt", self(base))
        for bit in f"{exponent.p:b}"[1:]:
            result = tape.times(result, result)
            result = tape.times(result, unit) if bit == "1" else result
        return result
