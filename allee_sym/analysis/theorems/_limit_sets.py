"""Steps that narrow down the compact invariant sets, without a Lyapunov function."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import sympy as sp

from allee_sym.algebra.expressions import as_written
from allee_sym.algebra.polynomials import POSITIVE
from allee_sym.analysis.theorems._facts import Facts, compare
from allee_sym.analysis.theorems._known import Check, Known, Shown
from allee_sym.analysis.theorems._regularity import Grade, defined, regular
from allee_sym.analysis.theorems._wording import in_words, rate_of


@dataclass(frozen=True)
class Constant:
    """On a compact invariant set, a function's derivative vanishes at its maximum and at its minimum.

    So if the derivative vanishes only at one `value` of the function, the function has that value throughout.
    """

    function: sp.Expr
    value: sp.Expr

    def check(self, known: Known) -> Known:
        check, function = Check(known, "limit", Shown.LIMIT_SETS), self.function
        check.insist(not self.value.has(*known.states), "the value holds no state")
        check.need(known.limit, defined([function], known.limit) & regular([function], known.states, Grade.SMOOTH))
        change, equation = known.derivative(function), compare(function, "==", self.value)
        check.need(known.limit.given(compare(change, "==")), equation, function, " is at rest only at ", self.value)
        limit = known.limit.where({function: self.value}) if function.is_Symbol else known.limit.given(equation)
        pinned = {x: its for x, its in known.limit.values.items() if x in known.states}
        shown = rate_of(function, "=", as_written(change.xreplace(pinned)))
        words = ("On a limit set ", shown, ", which vanishes where ", function, " is largest and where it is least. ")
        return check.concludes(*words, "Hence ", equation, " there.", limit=limit)


@dataclass(frozen=True)
class Elimination:
    """Use an equation that is already known, to write one state in terms of the others."""

    state: sp.Symbol
    formula: sp.Expr

    def check(self, known: Known) -> Known:
        check, equation = Check(known, "limit"), compare(self.state, "==", self.formula)
        check.need(known.limit, equation, equation)
        return check.concludes("So we may put ", equation, ".", limit=known.limit.where({self.state: self.formula}))


@dataclass(frozen=True)
class Presence:
    """A state is positive on every compact invariant set, if the flow leaves each face on which it is zero."""

    states: tuple[sp.Symbol, ...]

    def check(self, known: Known) -> Known:
        check = Check(known, "persistence", Shown.LIMIT_SETS)
        for absent, facts in faces(known):
            if not absent.isdisjoint(self.states):
                check.need(facts, sp.false, "no solution stays where ", *in_words(compare(x, "==") for x in absent))
        zeros, verb = in_words((compare(x, "==") for x in self.states), " or "), " are" if self.states[1:] else " is"
        words = ("No limit set has a point with ", *zeros, ", since the flow leaves such points at once. So ")
        words += (*in_words(self.states), verb, " eventually bounded away from zero.")
        return check.concludes(*words, limit=known.limit.positive(self.states))


def faces(known: Known) -> Iterator[tuple[frozenset[sp.Symbol], Facts]]:
    """Yield the absent states of each open face that may meet an invariant set, with what is known there.

    Along an orbit that is non-negative for all time, a state that is zero is at its minimum, so its rate is zero too.
    """
    Check(known, "limit").insist(len(known.free) == len(known.states), "no state has been eliminated")
    doubtful = [x for x in known.states if known.limit.signs[x] != POSITIVE]
    for absent in (each for size in range(len(doubtful), 0, -1) for each in combinations(doubtful, size)):
        facts = known.limit.positive(x for x in doubtful if x not in absent).where(dict.fromkeys(absent, sp.S.Zero))
        facts = facts.given(*(compare(known.rates[x], "==") for x in absent))
        if sp.false not in facts.in_force:
            yield frozenset(absent), facts


def on_face(known: Known, absent: frozenset[sp.Symbol], facts: Facts) -> Known:
    """Return what is known of the recurrent points of a face. They need not form a compact set."""
    return replace(known, limit=facts, at_rest=absent, shown=frozenset({Shown.RECURRENT}), lines=(), certificate={})


@dataclass(frozen=True)
class OnCycles:
    """From here on, the facts are about the periodic orbits along which all states are positive."""

    def check(self, known: Known) -> Known:
        check, inside, rates = Check(known, "plane"), known.space.positive(known.states), known.rates.values()
        smooth = defined(rates, inside) & regular(rates, known.states, Grade.LIPSCHITZ)
        check.need(inside, smooth, "the rates are Lipschitz at all positive states")
        return replace(known, limit=known.limit.positive(known.states), shown=frozenset({Shown.RECURRENT}))
