"""What is taken for granted about a model's parameters, and what follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym.algebra.expressions import Unknown
from allee_sym.algebra.polynomials import (
    FALSE,
    NONNEGATIVE,
    POSITIVE,
    TRUE,
    Atom,
    Ring,
    Writer,
    all_of,
    conjuncts,
    tidied,
)
from allee_sym.algebra.prover import Encoding, Region, shortened
from allee_sym.model.definition import Model


@dataclass(frozen=True)
class Premises:
    """The model's assumptions, and `facts`. States are not negative, and those in `positive` are not zero either."""

    model: Model
    facts: tuple[sp.Basic, ...] = ()
    positive: tuple[sp.Symbol, ...] = ()

    def given(self, *facts: sp.Basic) -> "Premises":
        known = (each for each in facts if each is not sp.true and not each.has(Unknown))
        return Premises(self.model, (*self.facts, *known), self.positive)

    def rule_out(self, condition: sp.Basic) -> bool:
        """Tell whether a brief attempt proves that the condition holds nowhere. False means nothing."""
        encoding, region = self._encoded(condition)
        return region.rules_out(encoding.holds(condition))

    def prove(self, condition: sp.Basic) -> bool:
        """Tell whether a brief attempt proves that the condition holds throughout. False means nothing."""
        encoding, region = self._encoded(condition)
        return region.proves(encoding.holds(condition))

    def evidently(self, condition: sp.Basic) -> bool | None:
        """Decide a condition from the signs of its terms alone, if that is enough."""
        encoding, _ = Premises(self.model, (), self.positive)._encoded(condition)
        statement = tidied(encoding.holds(condition), encoding.signs)
        return True if statement == TRUE else False if statement == FALSE else None

    def shortest(self, condition: sp.Basic) -> sp.Basic:
        """Return a short condition that is equivalent under the premises."""
        if condition is sp.true or condition is sp.false or condition.has(Unknown):
            return condition
        encoding, region = self._encoded(condition)
        statement = tidied(encoding.holds(condition), encoding.signs)
        clauses = [each for each in conjuncts(statement) if isinstance(each, Atom)]
        if len(clauses) < len(conjuncts(statement)):
            return sp.false if region.rules_out(statement) else sp.true if region.proves(statement) else condition
        kept = shortened(clauses, region)
        if kept is None:
            return sp.false
        writer = Writer(encoding.ring, [encoding.meaning(i) for i in range(len(encoding.ring.generators))])
        return sp.And(*map(writer.relation, kept))

    def _encoded(self, condition: sp.Basic) -> tuple[Encoding, Region]:
        facts = (*self.model.assumptions, *self.facts)
        symbols = sorted(sp.Tuple(condition, *facts).free_symbols, key=sp.default_sort_key)
        signs = {
            each: POSITIVE if each in self.positive else NONNEGATIVE if each in self.model.states else None
            for each in symbols
        }
        encoding = Encoding(
            {s: self.model._domain.signs_of(s, its) if its else self.model._signs(s) for s, its in signs.items()},
            [condition, *facts],
        )
        return encoding, Region(encoding.signs, facts=all_of([encoding.definitions, *map(encoding.holds, facts)]))


def compared(left: sp.Expr, operator: str, right: sp.Expr | int = 0) -> sp.Basic:
    """Return an inequality that sympy has not tried to decide, unless it is between rational numbers."""
    return sp.Rel(left, right, operator, evaluate=bool(sp.sympify(left - right).is_Rational))


def tidy(expression: sp.Expr) -> sp.Expr:
    """Return an expression in lowest terms, as a paper would write it."""
    ring = Ring([], [expression])
    fraction = ring.fraction(expression)
    return Writer(ring).fraction(fraction) if fraction else sp.S.Zero


def put(model: Model, formula: Any, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """Put in values for states, knowing the parameters' signs, so that min(r*I, k) is 0 at I = 0."""
    result = formula.xreplace(values)
    if not result.atoms(sp.Function, sp.Min, sp.Max) and all(each.exp.is_number for each in result.atoms(sp.Pow)):
        return result
    signed = model._signs.stand_ins(result.free_symbols & set(model.parameters))
    return result.xreplace(signed).xreplace({dummy: symbol for symbol, dummy in signed.items()})


def reads_as_positive(model: Model, quantity: sp.Expr) -> bool:
    """Guess the sign that an author means: 1 - p and 1 - S/K are positive. No proof rests on it."""
    small = {s: sp.Rational(1, 10**9 if s in model.states else 100) for s in quantity.free_symbols}
    value = quantity.xreplace(small)
    return bool(value.is_positive) if value.is_nonzero else not quantity.could_extract_minus_sign()
