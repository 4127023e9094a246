"""What is known about some real numbers, and what follows from it. Every answer here is exact."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import TimeLimitError
from allee_sym.algebra.expressions import NotHolding, is_identically_zero, lowest_terms, sign_relation
from allee_sym.algebra.polynomials import ANY, NONZERO, POSITIVE, Signs
from allee_sym.algebra.prover import Method, plain_condition, proof_from, shortest_condition, simple_solution
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.model.values import is_undefined, substituted

_LONGEST_QUESTION = 1.5  # seconds, so that one hard inequality leaves time for other certificates
_KINKS = (sp.Min, sp.Max)
Values = Mapping[sp.Symbol, sp.Expr]


def compare(left: sp.Expr, operator: str, right: sp.Expr | int = 0) -> sp.Basic:
    """Return a relation that sympy has not tried to decide."""
    return sp.Rel(left, right, operator, evaluate=False)


@dataclass(frozen=True, eq=False)
class Facts:
    """The symbols have `signs` and satisfy `conditions`. Those in `values` equal formulas in the others."""

    signs: Mapping[sp.Symbol, Signs]
    conditions: tuple[sp.Basic, ...] = ()
    values: Values = field(default_factory=dict)
    loose: tuple[sp.Basic, ...] = ()  # those of the conditions that are seldom worth their cost

    def given(self, *conditions: sp.Basic) -> "Facts":
        return replace(self, conditions=(*self.conditions, *conditions))

    def bounded_by(self, bound: sp.Basic) -> "Facts":
        """Add a bound. One with a min or max multiplies the cases, and helps only if something else has one too."""
        return replace(self.given(bound), loose=(*self.loose, *[bound] * bound.has(*_KINKS)))

    def with_symbols(self, signs: Mapping[sp.Symbol, Signs]) -> "Facts":
        return replace(self, signs={**self.signs, **signs})

    def positive(self, symbols: Iterable[sp.Symbol]) -> "Facts":
        """Keep some states off zero. Only a real one may then be negative."""
        signs = {each: NONZERO if self.signs.get(each) in (ANY, NONZERO) else POSITIVE for each in symbols}
        free = {each: its for each, its in signs.items() if each not in self.values}
        tied = (compare(each, ">" if its == POSITIVE else "!=") for each, its in signs.items() if each not in free)
        return self.with_symbols(free).given(*tied)

    def where(self, values: Values) -> "Facts":
        """Add equations. What was known of a symbol's sign becomes a condition on its formula."""
        result = self
        for symbol, formula in values.items():
            new = {symbol: result.put(formula)}
            if symbol in result.values or new[symbol].has(symbol):
                result = result.given(compare(symbol, "==", formula))
                continue
            known = {each: its.xreplace(new) for each, its in result.values.items()} | new
            result = replace(result.given(sign_relation(symbol, result.signs[symbol])), values=known)
        return result

    def convex_in(self, states: Collection[sp.Symbol]) -> "Facts":
        """Keep only the conditions that cut out a convex set of these states."""
        kept = (
            each
            for each in self.in_force
            if not each.has(*states)
            or (isinstance(each, sp.Rel) and each.rel_op != "!=" and is_affine(each.lhs - each.rhs, states))
        )
        return replace(self, conditions=tuple(kept))

    def put(self, expression: sp.Expr) -> sp.Expr:
        """Return an expression in the free symbols alone."""
        result = expression.xreplace(self.values)
        powers = (each for each in result.atoms(sp.Pow) if each.base is sp.S.Zero)
        return result.xreplace({each: sp.S.Zero for each in powers if self.prove(compare(each.exp, ">"))})

    def is_zero(self, expression: sp.Expr) -> bool:
        """Tell whether an expression vanishes identically, once the equations in `values` are put in."""
        return is_identically_zero(self.put(expression))

    def depends_on(self, expression: sp.Expr) -> set[sp.Symbol]:
        return set(lowest_terms(self.put(expression)).free_symbols)

    @cached_property
    def in_force(self) -> tuple[sp.Basic, ...]:
        """The conditions in the free symbols, without those that their signs make evident."""
        plain = (self._plain(each) for each in self.conditions)
        return tuple(dict.fromkeys(part for each in plain if each is not sp.true for part in sp.And.make_args(each)))

    def _plain(self, condition: sp.Basic) -> sp.Basic:
        moved = self.moved(condition)
        return sp.true if is_undefined(moved) else plain_condition(moved, self._signs_in([moved]))

    def moved(self, condition: sp.Basic) -> sp.Basic:
        """Return a condition in the free symbols alone."""
        if not self.values or condition.free_symbols.isdisjoint(self.values):
            return condition
        if isinstance(condition, sp.Rel):
            return compare(self.put(condition.lhs), condition.rel_op, self.put(condition.rhs))
        return substituted(condition, self.values)

    def _signs_in(self, conditions: Iterable[sp.Basic]) -> tuple[tuple[sp.Symbol, Signs], ...]:
        used = set().union(*(each.free_symbols for each in conditions))
        return tuple((each, self.signs.get(each, ANY)) for each in sorted(used, key=lambda symbol: symbol.name))

    def prove(self, claim: sp.Basic, effort: int = 1) -> Method | None:
        """Return what a proof of the claim rests on, or None. A claim is false wherever it is not defined."""
        moved = self.moved(claim)
        if moved is sp.true or sp.false in self.in_force:
            return Method.ALGEBRA
        moved = sp.false if is_undefined(moved) else moved
        premises = _connected(self._useful(moved), moved) if moved.free_symbols else self._useful(moved)
        try:
            with time_limit(_LONGEST_QUESTION * effort**2, "One inequality"):
                return _proof(premises, moved, self._signs_in([moved, *premises]), effort)
        except TimeLimitError:
            checkpoint()
            return None

    def _useful(self, claim: sp.Basic) -> tuple[sp.Basic, ...]:
        loose = {self._plain(each) for each in self.loose}
        others = tuple(each for each in self.in_force if each not in loose)
        return self.in_force if sp.Tuple(claim, *others).has(*_KINKS) else others

    def shortest(self, condition: sp.Basic) -> sp.Basic:
        """Return a condition in the free symbols that is equivalent here."""
        premises = _connected(self.in_force, condition)
        return shortest_condition(premises, condition, self._signs_in([condition, *premises]))

    def counterexample(self, claim: sp.Basic) -> dict[sp.Symbol, sp.Expr] | None:
        """Return simple exact values of all the symbols, at which the facts hold and the claim does not."""
        moved = self.moved(claim)
        free = tuple((each, its) for each, its in self.signs.items() if each not in self.values)
        conditions = (*self.in_force, NotHolding(sp.false if is_undefined(moved) else moved))
        found = simple_solution(conditions, (*free, *self._signs_in(conditions)))
        return None if found is None else found | {each: its.xreplace(found) for each, its in self.values.items()}

    def is_empty(self) -> bool:
        """Tell whether it is proved that nothing satisfies the facts."""
        return bool(self.prove(sp.false))


_proof = lru_cache(maxsize=8192)(proof_from)


def _connected(conditions: tuple[sp.Basic, ...], claim: sp.Basic) -> tuple[sp.Basic, ...]:
    """Return the conditions that share symbols with the claim, directly or through one another."""
    reached, symbols = set(claim.free_symbols), [each.free_symbols for each in conditions]
    while new := [each for each in symbols if each & reached and not each <= reached]:
        reached.update(*new)
    return tuple(each for each, its in zip(conditions, symbols, strict=True) if its <= reached)


def is_affine(expression: sp.Expr, states: Collection[sp.Symbol]) -> bool:
    return not any(lowest_terms(expression.diff(each)).has(*states) for each in states if expression.has(each))
