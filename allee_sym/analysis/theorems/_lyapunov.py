"""Lyapunov functions, with LaSalle's invariance principle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from allee_sym.algebra.expressions import end_behaviour, lowest_terms, rational_factors, summands
from allee_sym.analysis.theorems._facts import Facts, Values, compare
from allee_sym.analysis.theorems._known import Check, Known, Shown
from allee_sym.analysis.theorems._regularity import Grade, defined, regular
from allee_sym.analysis.theorems._wording import by_states, in_order, in_words, rate_of
from allee_sym.model.display import Cell, Formula

_DIFFERENTIATIONS = 2


def entropy(ratio: sp.Expr) -> sp.Expr:
    """Return u - 1 - log(u), which is positive for u > 0, except that it vanishes at 1."""
    return ratio - 1 - sp.log(ratio)


@dataclass(frozen=True)
class Lyapunov:
    """If V' <= 0 on a compact invariant set, each orbit there runs between invariant subsets of {V' = 0}.

    Those subsets are shown to have some states at their values in `goal`. If V is then constant on them, it is constant
    along each orbit, and so the whole set has these values.

    V' is the sum of `terms`, each not positive, less c*entropy(u) for each (c, u) in `ratios`.

    If `trapping` is given, V' <= 0 wherever those states are positive, and V grows without bound as one of them tends
    to zero. Then V itself keeps each solution in a compact set where they are positive.
    """

    function: sp.Expr
    goal: Values
    terms: tuple[sp.Expr, ...]
    ratios: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    trapping: tuple[sp.Symbol, ...] | None = None

    def check(self, known: Known) -> Known:
        is_trap = self.trapping is not None
        check = Check(known, "lyapunov", Shown.POSITIVE if is_trap else Shown.LIMIT_SETS)
        check.insist(not sp.Tuple(*self.goal.values()).has(*known.states), "the goal is one point")
        name = known.letter("V", "L", "U")
        facts, limit = (each.positive(self.trapping or ()) for each in (known.space, known.limit))
        facts = facts if is_trap else limit
        slopes = [self.function.diff(x) for x in known.states]
        smooth = defined(slopes, facts) & regular(slopes, known.states, Grade.LIPSCHITZ)
        check.need(facts, smooth & defined([self.function], facts), name, " is defined and smooth")
        letter, argument = sp.Function(known.letter("g", "G", "Phi").name), known.letter("u", "z", "w")
        parts = by_states(self.function, {x: self.goal.get(x, sp.S.Zero) for x in known.states}, letter)
        words: Cell = ("Consider ", in_order(parts, name), ". ")
        if self.ratios or sp.Tuple(*parts).has(letter):
            meaning = Formula(
                (letter(argument), argument, argument), "@ = @ - 1 - log(@) >= 0", r"@ = @ - 1 - \log @ \geq 0"
            )
            words = ("Write ", meaning, ", and consider ", *words[1:])
        words += self._traps(check, known, facts, name) if is_trap else ()

        total = sp.Add(*self.terms, *(-weight * entropy(ratio) for weight, ratio in self.ratios))
        check.insist(facts.is_zero(known.derivative(self.function) - total), "the derivative has the stated form")
        vanishing = [*self._vanishing_terms(check, known, facts, name), *self._vanishing_ratios(check, facts, name)]
        pinned, reasons = self._invariant_part(check, known, limit, vanishing, name)

        is_level = not pinned.depends_on(self.function) & set(known.states)
        check.insist(is_level or is_trap, name, " is constant where it is stationary")
        values = {x: self.goal[x] for x in known.free if x in pinned.values}
        shown = known.shown | {Shown.LIMIT_SETS} | (set() if is_level else {Shown.LIMITS_ALONE})
        if not set(self.trapping or ()) <= set(pinned.values):
            shown -= {Shown.UNIFORMLY}
        words += ("Along solutions, " if is_trap else "On a limit set, ", *self._derivative_in_words(name, letter))
        words += (
            *reasons,
            " By LaSalle's invariance principle, in both directions of time, this holds on every limit set.",
        )
        return replace(check.concludes(*words, named={"V": self.function}, limit=limit.where(values)), shown=shown)

    def _traps(self, check: Check, known: Known, facts: Facts, name: sp.Symbol) -> Cell:
        """V is a sum of functions of one state each, and of a part that is not negative."""
        rates, own = known.rates.values(), dict.fromkeys(known.states, sp.S.Zero)
        smooth = defined(rates, facts) & regular(rates, known.states, Grade.LIPSCHITZ)
        check.need(facts, smooth, "the rates are Lipschitz wherever ", name, " is defined")
        for part in summands(self.function, known.states):
            if len(held := part.free_symbols & set(known.states)) == 1:
                own[min(held)] += part
            elif held:
                check.need(facts, compare(part, ">="), name, " is bounded below")
        for x in self.trapping or ():
            grows = _is_unbounded(own[x], x, at_zero=True)
            check.need(facts, grows, name, " grows without bound as ", x, " tends to 0")
        ends: list[Cell] = [("as ", *in_words(self.trapping, " or "), " tends to zero")] if self.trapping else []
        if Shown.BOUNDED not in known.shown:
            for x in known.states:
                check.need(facts, _is_unbounded(own[x], x, at_zero=False), name, " grows without bound with ", x)
            ends.append(("as any state grows",))
        return ("It grows without bound ", *in_words(ends, ", and "), ". ") if ends else ()

    def _vanishing_terms(self, check: Check, known: Known, facts: Facts, name: sp.Symbol) -> Iterator[sp.Basic]:
        falls = (rate_of(name, "<=", sp.S.Zero),)
        for term in self.terms:
            held = term.free_symbols & set(known.states)
            if len(held) == 1 and term.has(sp.log) and not lowest_terms(term.diff(x := min(held))).has(sp.log):
                # It rises to zero at the goal and falls after, so where it vanishes its slope does.
                line, slope = known.space.positive([x]), term.diff(x)
                check.need(line, defined([term], line) & compare(self.goal[x], ">"), *falls)
                check.need(facts, compare(x, ">"), *falls)
                check.insist(facts.is_zero(term.xreplace({x: self.goal[x]})), *falls)
                check.need(line, compare((x - self.goal[x]) * slope, "<="), *falls)
                yield compare(slope, "==")
            else:
                check.need(facts, compare(term, "<="), *falls)
                yield compare(term, "==")

    def _vanishing_ratios(self, check: Check, facts: Facts, name: sp.Symbol) -> Iterator[sp.Basic]:
        for weight, ratio in self.ratios:
            check.need(facts, compare(weight, ">=") & compare(ratio, ">"), rate_of(name, "<=", sp.S.Zero))
            yield compare(weight * (ratio - 1), "==")

    def _invariant_part(
        self, check: Check, known: Known, facts: Facts, vanishing: list[sp.Basic], name: sp.Symbol
    ) -> tuple[Facts, Cell]:
        """A function that is constant on an invariant set has no derivative there. Nor has one at its extremes."""
        facts, waiting = facts.given(*vanishing), [x for x in known.free if x in self.goal]
        zeros, spare, stages = [each.lhs for each in vanishing], _DIFFERENTIATIONS, []
        while waiting:
            found = [x for x in waiting if check.tries(facts, compare(x, "==", self.goal[x]))]
            by_extremes = not found
            at_extremes = (x for x in waiting if self._is_pinned_at_extremes(check, known, facts, x))
            if found := found or [x for x in [next(at_extremes, None)] if x is not None]:
                stages.append((by_extremes, found))
                facts = facts.where({x: self.goal[x] for x in found})
                facts = facts.given(*(compare(known.rates[x], "==") for x in found))
                waiting = [x for x in waiting if x not in found]
            elif spare and (zeros := _derivatives(known, facts, zeros)):
                facts, spare = facts.given(*(compare(each, "==") for each in zeros)), spare - 1
            else:
                break
        if lacking := [x for x in waiting if self.function.has(x)]:
            only = ("no orbit but the equilibrium stays where ", rate_of(name, "=", sp.S.Zero))
            check.need(facts, compare(lacking[0], "==", self.goal[lacking[0]]), *only)
        words: Cell = ()
        for number, (by_extremes, found) in enumerate(stages):
            values = in_words(compare(x, "==", self.goal[x]) for x in found)
            if by_extremes:
                words += (" The rate of ", *found, " vanishes at its extremes, so ", *values, ".")
            elif number:
                words += (" Then ", *in_words(rate_of(x, "=", sp.S.Zero) for x in stages[number - 1][1]), " give")
                words += ("s " if len(stages[number - 1][1]) == 1 else " ", *values, ".")
            else:
                words += (" On an invariant set where ", rate_of(name, "=", sp.S.Zero), " we have ", *values, ".")
        return facts, words

    def _is_pinned_at_extremes(self, check: Check, known: Known, facts: Facts, x: sp.Symbol) -> bool:
        return check.tries(facts.given(compare(known.rates[x], "==")), compare(x, "==", self.goal[x]))

    def _derivative_in_words(self, name: sp.Symbol, letter: sp.FunctionClass) -> Cell:
        shown = [*self.terms, *(sp.Mul(-1, weight, letter(ratio)) for weight, ratio in self.ratios)]
        words: Cell = (rate_of(name, "=", in_order(shown)),)
        if any(each.has(sp.log) for each in self.terms):
            words += (". A term with logarithms is largest, and zero, at the equilibrium, by the sign of its slope",)
        several = len(self.terms) + len(self.ratios) > 1
        return (*words, ". No term is positive." if several else ", which is not positive.")


def _is_unbounded(function: sp.Expr, x: sp.Symbol, at_zero: bool) -> sp.Basic:
    """If the slope behaves like c*x**k, the function tends to +infinity just if that integral does."""
    if (end := end_behaviour(function.diff(x), x, at_zero)) is None:
        return sp.false
    coefficient, power = end
    if at_zero:
        return compare(coefficient, "<") if power <= -1 else sp.false
    return compare(coefficient, ">") if power >= -1 else sp.false


def _derivatives(known: Known, facts: Facts, zeros: list[sp.Expr]) -> list[sp.Expr]:
    """Differentiate what vanishes, without its squares and its factors that cannot vanish."""
    changes = []
    for each in zeros:
        factors = rational_factors(facts.put(each), above_only=True)
        product = sp.Mul(*(factor for factor in factors if not facts.prove(compare(factor, "!="))))
        if product.has(*known.states) and regular([product], known.states, Grade.SMOOTH) is sp.true:
            changes.append(known.derivative(product))
    return changes
