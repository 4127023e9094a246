"""Cut rates into smooth parts at their switches: abs, sign, min, max, steps, Piecewise and the bases of powers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanFunction

from allee_sym.algebra.expressions import Case, Condition, in_every_case, is_fractional_power, own_conditions, raised
from allee_sym.algebra.polynomials import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    SIGNS_OF_OPERATOR,
    ZERO,
    Signs,
)
from allee_sym.model.domains._domain import Domain
from allee_sym.model.values import is_undefined

EACH_SIGN = (POSITIVE, ZERO, NEGATIVE)
# Given an edge, and the sets of its signs on each of which a switch has one formula, return the set that holds.
Side = Callable[[sp.Expr, Sequence[Signs]], Signs | None]


class NotDefined(Exception):
    """The expression is not real and finite."""


class Jump(Exception):
    """The side of a step is not known."""


class Resolver:
    """Replaces each switch by its formula on one side. A kink or a power whose side is None is left as it is."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr], side: Side) -> None:
        self._known, self._side = dict(values), side
        self.conditions: list[Condition] = []  # for the formulas to be defined

    def __call__(self, node: sp.Expr) -> sp.Expr:
        if node not in self._known:
            result = node if node.is_Atom or isinstance(node, sp.CRootOf) else self._resolved(node)
            if result.is_Atom and is_undefined(result):
                raise NotDefined
            self._known[node] = result
        return self._known[node]

    def _resolved(self, node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Piecewise):
            return next((self(value) for value, condition in node.args if self._holds(condition)), sp.nan)
        parts = tuple(map(self, node.args))
        if isinstance(node, sp.Abs | sp.Min | sp.Max):
            return self._kink(node.func, (parts[0], -parts[0]) if isinstance(node, sp.Abs) else parts)
        if isinstance(node, sp.sign | sp.Heaviside):
            return node.func(min(self._step(parts[0], EACH_SIGN)), *parts[1:])
        if is_fractional_power(node) and not parts[1].is_Integer:
            return self._power(*parts)
        needed = own_conditions(node.func, parts)
        if any(quantity == 0 and 0 not in signs for quantity, signs in needed):
            raise NotDefined
        self.conditions += needed
        return node if parts == node.args else node.func(*parts)

    def _holds(self, condition: sp.Basic) -> bool:
        if isinstance(condition, Relational):
            signs = SIGNS_OF_OPERATOR[condition.rel_op]
            try:
                return self._step(self(condition.lhs) - self(condition.rhs), (signs, ANY - signs)) == signs
            except NotDefined:
                return False
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self._holds, condition.args))
        if isinstance(condition, BooleanFunction):
            return bool(condition.func(*map(self._holds, condition.args)))
        return bool(condition)

    def _step(self, edge: sp.Expr, options: Sequence[Signs]) -> Signs:
        side = self._side(edge, options)
        if side is None:
            raise Jump
        return side

    def _kink(self, function: type, options: Sequence[sp.Expr]) -> sp.Expr:
        best = options[0]
        for other in options[1:]:
            lead = other - best if function is sp.Min else best if function is sp.Abs else best - other
            side = self._side(lead, (NONNEGATIVE, NONPOSITIVE))
            if side is None:  # written with abs, whose derivative is simplest
                spread = sp.Abs(lead, evaluate=False)
                best = (
                    spread if function is sp.Abs else (best + other + (spread if function is sp.Max else -spread)) / 2
                )
            elif side == NONPOSITIVE:
                best = other
        return best

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        side = self._side(base, EACH_SIGN)
        if side is None or side == POSITIVE:
            return raised(base, exponent)
        if side == ZERO:
            return sp.S.Zero ** min(self._step(exponent, EACH_SIGN))
        if not exponent.is_integer:
            raise NotDefined
        is_odd = self._step(sp.Mod(exponent, 2), (NONPOSITIVE, POSITIVE)) == POSITIVE
        return (-1 if is_odd else 1) * (-base) ** exponent


@dataclass(frozen=True)
class Part:
    """The rates where each of `edges` is zero and each condition holds. Every other edge has one sign there."""

    rates: tuple[sp.Expr, ...]
    edges: tuple[sp.Expr, ...]
    conditions: tuple[Condition, ...]


def parts_of_face(
    domain: Domain, absent: Sequence[sp.Symbol], others: Sequence[sp.Symbol], signs: Signs
) -> Iterator[Part]:
    """Yield the parts, which do not overlap, of the set where some states are zero and the others have these signs."""

    def side(case: Case, edge: sp.Expr, options: Sequence[Signs]) -> Signs:
        if edge.has(*others):  # the rates may have no derivative on the edge, so it is a part of its own
            sign = case.sign(edge)
            return next(option for option in options if sign in option)
        if options[-1] == NONPOSITIVE and not domain.possible_signs(edge) <= NONPOSITIVE:
            return NONNEGATIVE if case.among(edge, (NONNEGATIVE, NEGATIVE)) == NONNEGATIVE else NONPOSITIVE
        return case.among(edge, options)

    def resolved(case: Case) -> tuple[tuple[sp.Expr, ...], list[Condition]] | None:
        resolver = Resolver(dict.fromkeys(absent, sp.S.Zero), partial(side, case))
        try:
            return tuple(map(resolver, domain.rates)), resolver.conditions
        except NotDefined:
            return None

    for taken, found in in_every_case(resolved, lambda quantity: domain.possible_signs(quantity, signs)):
        if found is not None:
            edges = tuple(edge for edge, its in taken.items() if its == ZERO and not isinstance(edge, sp.Mod))
            sides = (each for each in taken.items() if each[0] not in edges)
            yield Part(found[0], edges, tuple(dict.fromkeys([*found[1], *sides])))
