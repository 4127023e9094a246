"""The rates near one equilibrium: their formulas there, and their Jacobian if they have one.

The Jacobian exists if each partial derivative has a finite limit, from every direction in which the states can move.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from allee_sym.algebra.expressions import Case, is_fractional_power, plain_signs
from allee_sym.algebra.polynomials import ANY, NONNEGATIVE, POSITIVE, Signs
from allee_sym.model.domains._domain import Domain
from allee_sym.model.domains._switches import Jump, NotDefined, Resolver
from allee_sym.model.values import derivatives, is_undefined, per_capita

_MOST_STATES_IN_STEPS = 5
_BOUNDED = sp.Dummy("bounded")  # as sign(x) is near 0: no limit, but zero when multiplied by something that vanishes


@dataclass(frozen=True)
class LinearPart:
    """`matrix` is None if nothing is known. Where it is not the Jacobian, its eigenvalues still decide stability."""

    matrix: sp.ImmutableMatrix | None
    is_jacobian: bool = False
    rates: tuple[sp.Expr, ...] = ()


@dataclass(frozen=True)
class Place:
    """An equilibrium. `value` evaluates an expression there, and `is_zero` tells if a value is zero identically."""

    states: Sequence[sp.Symbol]
    absent: Collection[sp.Symbol]
    feasible: bool  # whether no state can be negative
    value: Callable[[sp.Expr], sp.Expr]
    is_zero: Callable[[sp.Expr], bool]


class _NoLimit(Exception):
    pass


def linear_part(domain: Domain, place: Place, case: Case) -> LinearPart:
    near = _Neighbourhood(domain, place, case)
    with suppress(_NoLimit):
        rates = [near.formula(rate) for rate in domain.rates]
        return LinearPart(near.jacobian(rates, place.states), True, tuple(rates))
    with suppress(_NoLimit):
        return LinearPart(near.with_infinite_growth_rates() if place.feasible else None)
    return LinearPart(None)


class _Neighbourhood:
    def __init__(self, domain: Domain, place: Place, case: Case) -> None:
        self._domain, self._place, self._case = domain, place, case
        self._edges: set[sp.Expr] = set()  # those that pass through the point
        symbols = sp.Tuple(*domain.rates, *place.states).free_symbols
        self._positive = domain.stand_ins(symbols, POSITIVE if place.feasible else ANY)
        self._signs = self._positive | domain.stand_ins(place.absent, NONNEGATIVE if place.feasible else ANY)

    # ---- one formula for a rate

    def formula(self, rate: sp.Expr, zero: Sequence[sp.Symbol] = ()) -> sp.Expr:
        """Return a rate near the point, with some states at zero. A step on a face must not change its value."""
        with suppress(Jump):
            return self._resolved(rate, zero, ())
        steps = rate.atoms(sp.Piecewise, sp.sign, sp.Heaviside)
        stepping = [s for s in self._place.absent if s not in zero and any(each.has(s) for each in steps)]
        if not self._place.feasible or len(stepping) > _MOST_STATES_IN_STEPS:
            raise _NoLimit
        inside = self._on_one_face(rate, zero, stepping)
        for face in (each for count in range(len(stepping)) for each in combinations(stepping, count + 1)):
            on_face = self._on_one_face(rate, (*zero, *face), [s for s in stepping if s not in face])
            gap = inside.xreplace(dict.fromkeys(face, sp.S.Zero)) - on_face
            if is_undefined(gap) or sp.expand(gap.xreplace(self._signs)) != 0:
                raise _NoLimit
        return inside

    def _on_one_face(self, rate: sp.Expr, zero: Sequence[sp.Symbol], positive: Sequence[sp.Symbol]) -> sp.Expr:
        try:
            return self._resolved(rate, zero, positive)
        except Jump:
            raise _NoLimit from None

    def _resolved(self, rate: sp.Expr, zero: Sequence[sp.Symbol], positive: Sequence[sp.Symbol]) -> sp.Expr:
        stand_ins = self._signs | {state: self._positive[state] for state in positive}

        def side(edge: sp.Expr, options: Sequence[Signs]) -> Signs | None:
            if not edge.has(*self._place.states):
                return self._case.among(edge, options)
            possible = plain_signs(edge, self._signs)
            if len(possible) > 1:
                value = self._finite_limit(edge)
                possible = frozenset({0 if self._place.is_zero(value) else self._case.sign(value)})
            if possible == {0}:
                self._edges.add(edge)
                possible = plain_signs(edge, stand_ins)
            return next((option for option in options if possible <= option), None)

        try:
            return Resolver(dict.fromkeys(zero, sp.S.Zero), side)(rate)
        except NotDefined:
            raise _NoLimit from None

    # ---- the linear part

    def jacobian(self, rates: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
        """For a state that is present, its per-capita rate is zero and drops out."""
        rows = []
        for state, rate in zip(states, rates, strict=True):
            self._finite_limit(rate)
            growth = None if state in self._place.absent else per_capita(rate, state)
            row = derivatives([rate], states) if growth is None else state * derivatives([growth], states)
            if row.has(sp.Derivative, sp.Subs, sp.DiracDelta):
                raise _NoLimit
            rows.append([self._finite_limit(entry) for entry in row])
        return sp.ImmutableMatrix(rows)

    def with_infinite_growth_rates(self) -> sp.ImmutableMatrix:
        """Return a matrix with 1 or -1 for each absent state whose per-capita rate tends to plus or minus infinity.

        The first kind leaves every neighbourhood. The second dies out at once, whatever the others do, so if their
        rates are continuous the face without it decides.
        """
        states, rates = self._place.states, dict(zip(self._place.states, self._domain.rates, strict=True))
        dying = []
        for state in self._place.absent:
            with suppress(_NoLimit):
                inside = sp.expand_mul(self._on_one_face(rates[state], (), [state]))
                growth = self._limit(sp.Add(*(term / state for term in sp.Add.make_args(inside))))
                if growth is sp.oo:
                    return sp.ImmutableMatrix(sp.eye(len(states)))
                if growth is -sp.oo and self.formula(rates[state], [state]) == 0:
                    dying.append(state)
        if not dying:
            raise _NoLimit
        others = [state for state in states if state not in dying]
        for state in others:
            self._finite_limit(self.formula(rates[state]))
        face = self.jacobian([self.formula(rates[state], dying) for state in others], others) if others else sp.zeros(0)
        return sp.ImmutableMatrix(sp.diag(face, -sp.eye(len(dying))))

    # ---- limits at the point

    def _finite_limit(self, expression: sp.Expr) -> sp.Expr:
        value = self._limit(expression)
        if is_undefined(value) or value.has(_BOUNDED):
            raise _NoLimit
        return value

    def _limit(self, expression: sp.Expr) -> sp.Expr:
        if not self._is_delicate(expression):
            return self._place.value(expression)
        if expression.is_Add:
            terms = list(map(self._limit, expression.args))
            return sp.Add(*([each for each in terms if is_undefined(each)] or terms))
        try:
            return self._limit_of_product(expression)
        except _NoLimit:  # as in x*(1 + x**-0.5), where a bracket is infinite but no term of the product is
            bracket = next(
                (each for each in sp.Mul.make_args(expression) if each.is_Add and self._is_delicate(each)), None
            )
            if bracket is None:
                raise
            rest = sp.Mul(*(each for each in expression.args if each is not bracket))
            return self._limit(sp.Add(*(rest * term for term in bracket.args), evaluate=False))

    def _limit_of_product(self, expression: sp.Expr) -> sp.Expr:
        scale, orders = self._leading_term(expression)
        signs = {self._case.sign(order) for order in orders.values()} - {0}
        if not signs:
            return scale
        if signs == {1}:
            return sp.S.Zero
        if signs == {-1} and not scale.has(_BOUNDED) and all(map(self._is_nonnegative, orders)):
            return sp.oo * self._case.sign(scale)
        raise _NoLimit

    def _is_delicate(self, expression: sp.Expr) -> bool:
        """Tell whether it is not enough to put the point in."""
        for node in expression.atoms(sp.Pow, sp.sign, sp.log):
            may_fail = not node.is_Pow or is_fractional_power(node) or node.exp < 0
            if may_fail and self._vanishes(node.args[0]):
                return True
        return False

    def _vanishes(self, expression: sp.Expr) -> bool:
        if expression in self._edges or -expression in self._edges or expression in self._place.absent:
            return True
        if not self._edges and not expression.has(*self._place.absent):
            return False
        if 0 not in plain_signs(expression, self._signs) and not self._is_delicate(expression):
            return False
        value = self._limit(expression)
        return not is_undefined(value) and self._place.is_zero(value)

    def _is_nonnegative(self, factor: sp.Expr) -> bool:
        return plain_signs(factor, self._signs) <= NONNEGATIVE

    def _leading_term(self, node: sp.Expr) -> tuple[sp.Expr, Mapping[sp.Expr, sp.Expr]]:
        """Write an expression as a product of powers of things that vanish, and a factor with the limit returned."""
        if node.is_Mul:
            scale, orders = sp.S.One, dict[sp.Expr, sp.Expr]()
            for its_scale, its_orders in map(self._leading_term, node.args):
                scale *= its_scale
                orders |= {factor: orders.get(factor, 0) + order for factor, order in its_orders.items()}
            return scale, orders
        if node.is_Pow and not node.exp.has(*self._place.states):
            scale, inner = self._leading_term(node.base)
            if scale.has(_BOUNDED) and not (node.exp.is_Integer and node.exp > 0):
                raise _NoLimit
            splits = all(map(self._is_nonnegative, inner)) and plain_signs(scale, self._signs) == POSITIVE
            if node.exp.is_Integer or not inner or splits:
                return scale**node.exp, {factor: order * node.exp for factor, order in inner.items()}
            if self._vanishes(node.base):
                return sp.S.One, {node.base: node.exp}
            raise _NoLimit
        if isinstance(node, sp.sign) and self._vanishes(node.args[0]):
            return _BOUNDED, {}
        if node.is_Add or node.is_Atom:
            value = sp.S.Zero if node in self._edges else self._limit(node)
        elif node.is_Pow and self._vanishes(node.base):
            raise _NoLimit
        else:
            value = node.func(*map(self._finite_limit, node.args))
        if is_undefined(value):
            raise _NoLimit
        return (sp.S.One, {node: sp.S.One}) if self._place.is_zero(value) else (value, {})
