"""Take the switches out of formulas: min, max, abs, sign, steps, Piecewise, floor and the like.

Each becomes a *mode*, a number that says which branch is in force: the sign of a function, or its floor. While the
modes are held the formulas are smooth, even a little way past a switch, so an integrator needs only to find the time at
which a mode stops being right.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import BooleanFunction

from allee_sym._errors import UnsupportedError
from allee_sym.model.values import derivatives, is_arithmetic

JUMPS = (sp.Piecewise, sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.SingularityFunction)
_HALF = sp.S.Half


@dataclass(frozen=True)
class Switch:
    """`mode` is the floor of `function` if `is_floor`, and otherwise its sign. The function may hold earlier modes."""

    mode: sp.Symbol
    function: sp.Expr
    is_floor: bool = False

    @property
    def formula(self) -> sp.Expr:
        return (sp.floor if self.is_floor else sp.sign)(self.function, evaluate=False)


class Pick(sp.Function):
    """Pick(c1, v1, c2, v2, ..., otherwise) is the value after the first positive c.

    Unlike Piecewise, sympy leaves it alone, and it may stand inside a condition.
    """

    @property
    def tests(self) -> tuple[sp.Expr, ...]:
        return self.args[:-1:2]

    @property
    def values(self) -> tuple[sp.Expr, ...]:
        return *self.args[1::2], self.args[-1]

    def with_values(self, values: Iterable[sp.Expr]) -> sp.Expr:
        *chosen, otherwise = values
        if all(each == otherwise for each in chosen):
            return otherwise
        return Pick(*(part for pair in zip(self.tests, chosen, strict=True) for part in pair), otherwise)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.with_values(each.diff(symbol) if each.has(symbol) else sp.S.Zero for each in self.values)

    def _eval_evalf(self, precision: int) -> None:
        return None

    @staticmethod
    def _imp_(*arguments: Any) -> Any:
        result = arguments[-1]
        for index in range(len(arguments) - 3, -1, -2):
            holds = arguments[index] > 0
            if isinstance(holds, np.ndarray):
                result = np.where(holds, arguments[index + 1], result)
            elif holds:
                result = arguments[index + 1]
        return np.float64(result) if isinstance(result, int) else result  # so that 1/0 is infinite, and no error


class Holder:
    """Rewrites formulas in terms of modes, and lists the switches that it met, each after those that it depends on."""

    def __init__(self, moving: Iterable[sp.Symbol]) -> None:
        self._moving = set(moving)
        self._switches: dict[tuple[sp.Expr, bool], Switch] = {}
        self._done: dict[sp.Basic, sp.Expr] = {}

    @property
    def switches(self) -> tuple[Switch, ...]:
        return tuple(self._switches.values())

    def __call__(self, node: sp.Expr) -> sp.Expr:
        if node not in self._done:
            is_smooth = node.is_Atom or (is_arithmetic(node) and not any(map(_is_root_of_square, node.atoms(sp.Pow))))
            self._done[node] = node if is_smooth or self._is_constant(node) else self._held(node)
        return self._done[node]

    def _is_constant(self, node: sp.Basic) -> bool:
        return self._moving.isdisjoint(node.free_symbols)

    def _held(self, node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.SingularityFunction | sp.KroneckerDelta):
            return self(node.rewrite(sp.Piecewise))
        if isinstance(node, sp.Piecewise):
            cases = [(self._truth(condition), self(value)) for value, condition in node.args]
            otherwise = cases.pop()[1] if cases[-1][0] == 1 else sp.nan
            return Pick(*(part for case in cases for part in case), otherwise)
        if _is_root_of_square(node):
            return self._absolute(self(node.base.base)) ** (node.base.exp * self(node.exp))
        if not all(isinstance(part, sp.Expr) for part in node.args):
            return node
        parts = [self(part) for part in node.args]
        if isinstance(node, sp.Max | sp.Min):
            return reduce(lambda a, b: self._by_sign(a - b if node.func is sp.Max else b - a, a, b), parts)
        if isinstance(node, sp.Abs):
            return self._absolute(parts[0])
        if isinstance(node, sp.sign):
            return self._sign(parts[0])
        if isinstance(node, sp.Heaviside):
            mode = self._sign(parts[0])
            return Pick(mode, 1, -mode, 0, mode + 1, parts[1], sp.nan)
        if isinstance(node, sp.floor):
            return self._mode(parts[0], True)
        if isinstance(node, sp.ceiling):
            return -self._mode(-parts[0], True)
        if isinstance(node, sp.frac | sp.Mod):
            value, period = (*parts, sp.S.One)[:2]
            return value - period * self._mode(value / period, True)
        return node if tuple(parts) == node.args else node.func(*parts)

    def _absolute(self, value: sp.Expr) -> sp.Expr:
        return self._by_sign(value, value, -value)

    def _by_sign(self, function: sp.Expr, unless_negative: sp.Expr, if_negative: sp.Expr) -> sp.Expr:
        mode = self._sign(function)
        return Pick(mode + _HALF, unless_negative, -mode, if_negative, sp.nan)

    def _truth(self, condition: sp.Basic) -> sp.Expr:
        """Return 1 where a condition holds, and 0 elsewhere."""
        if self._is_constant(condition):
            return sp.Piecewise((1, condition), (0, True))
        if isinstance(condition, sp.Rel):
            mode = self._sign(self(condition.lhs) - self(condition.rhs))
            tests = {">": mode, ">=": mode + 1, "<": -mode, "<=": 1 - mode, "==": 1 - mode**2, "!=": mode**2}
            return Pick(tests[condition.rel_op], 1, 0)
        if isinstance(condition, sp.And):
            return sp.Mul(*map(self._truth, condition.args))
        if isinstance(condition, sp.Or):
            return Pick(sp.Add(*map(self._truth, condition.args)), 1, 0)
        if isinstance(condition, sp.Contains):
            return self._truth(condition.args[1].as_relational(condition.args[0]))
        if isinstance(condition, BooleanFunction) and (plain := condition.to_nnf(simplify=False)) != condition:
            return self._truth(plain)
        raise UnsupportedError(f"The condition {condition} cannot be followed in a run. Write it with inequalities.")

    def _sign(self, function: sp.Expr) -> sp.Expr:
        if function.could_extract_minus_sign():
            return -self._mode(-function, False)
        return self._mode(function, False)

    def _mode(self, function: sp.Expr, is_floor: bool) -> sp.Expr:
        if (function, is_floor) not in self._switches:
            mode = sp.Dummy(f"mode{len(self._switches):05}", real=True)
            self._switches[function, is_floor] = Switch(mode, function, is_floor)
        return self._switches[function, is_floor].mode


def _is_root_of_square(node: sp.Expr) -> bool:
    return bool(node.is_Pow and node.base.is_Pow and not node.exp.is_integer and node.base.exp.is_even)


def has_switches(expressions: Sequence[sp.Expr], moving: Iterable[sp.Symbol]) -> bool:
    holder = Holder(moving)
    for each in expressions:
        holder(each)
    return bool(holder.switches)


def branch_slopes(expressions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> sp.Matrix:
    """Return the partial derivatives on whichever branches are in force, which leaves out the jumps between them."""
    holder = Holder(symbols)
    slopes = derivatives([holder(each) for each in expressions], symbols)
    formulas: dict[sp.Symbol, sp.Expr] = {}
    for switch in holder.switches:
        formulas[switch.mode] = Switch(switch.mode, switch.function.xreplace(formulas), switch.is_floor).formula
    return slopes.xreplace(formulas)
