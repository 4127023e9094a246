"""The last step of each theorem."""

from dataclasses import dataclass

import sympy as sp

from allee_sym.analysis.theorems._facts import Values, compare
from allee_sym.analysis.theorems._known import Check, Known, Shown
from allee_sym.analysis.theorems._plane import linear_part
from allee_sym.analysis.theorems._regularity import Grade, defined, regular
from allee_sym.analysis.theorems._wording import in_words
from allee_sym.model.display import Cell, Formula


@dataclass(frozen=True)
class GlobalStability:
    """If the equilibrium is the only compact invariant set, it is the global attractor, which is always stable."""

    def check(self, known: Known) -> Known:
        check = Check(known, "conclusion", Shown.LIMIT_SETS)
        check.insist(bool(known.target), "there is an equilibrium")
        for x, value in known.target.items():
            check.need(known.limit, compare(x, "==", value), x, " tends to ", value)
        words: Cell = ("So every positive solution tends to ", Formula.point(list(known.target.values())), ". ")
        if Shown.LIMITS_ALONE not in known.shown:
            return check.concludes(
                *words,
                "By the same steps, no other compact invariant set keeps the same species. "
                "So no orbit leaves the point and returns, and the point is stable.",
            )
        check.insist(len(known.states) == 2, "the equilibrium is stable")
        at, rates = known.space.where(known.target), known.rates.values()
        check.need(at, regular(rates, known.states, Grade.SMOOTH), "the rates are smooth")
        trace, det = linear_part(known.rates)
        check.need(at, compare(trace, "<") & compare(det, ">"), "the equilibrium is stable")
        return check.concludes(*words, "It is stable, since the trace is negative and the determinant positive there.")


@dataclass(frozen=True)
class Extinction:
    state: sp.Symbol

    def check(self, known: Known) -> Known:
        check = Check(known, "conclusion", Shown.LIMIT_SETS)
        check.need(known.limit, compare(self.state, "=="), self.state, " tends to 0")
        return check.concludes("So ", self.state, " tends to 0 from every positive start.")


@dataclass(frozen=True)
class Permanence:
    """Solutions approach one compact set, on which all states are positive."""

    def check(self, known: Known) -> Known:
        check = Check(known, "conclusion", Shown.LIMIT_SETS)
        is_one_point = not any(known.limit.depends_on(x) & set(known.states) for x in known.states)
        is_uniform = Shown.UNIFORMLY in known.shown and Shown.LIMITS_ALONE not in known.shown
        check.insist(is_one_point or is_uniform, Shown.UNIFORMLY.value)
        for x in known.states:
            check.need(known.limit, compare(x, ">"), x, " is bounded away from zero")
        return check.concludes("So all states end up between two positive bounds that do not depend on the start.")


@dataclass(frozen=True)
class NoCycles:
    """A periodic orbit is recurrent, and is its own limit set."""

    def check(self, known: Known) -> Known:
        check = Check(known, "conclusion")
        check.insist(not known.shown.isdisjoint({Shown.RECURRENT, Shown.LIMIT_SETS}), "the rates are Lipschitz")
        if not set(known.free) <= known.at_rest:
            check.need(known.limit.positive(known.states), sp.false, "no state can oscillate")
        if any(line.topic == "plane" for line in known.lines) and len(known.states) == 2:
            return check.concludes()
        if len(known.at_rest) > 2 or (known.at_rest and len(known.states) <= 2):
            return check.concludes(
                "A state that is monotone, or that obeys an equation of its own once others are constant, cannot "
                "oscillate. That settles each state in turn, so there is no periodic orbit."
            )
        return check.concludes("So there is no periodic orbit on which all states are positive.")


@dataclass(frozen=True)
class Escape:
    """Solutions are unbounded if, without the `absent` states, a product of powers grows at a fixed positive rate.

    With `is_sum`, the weighted sum of the states grows so instead, or else at least linearly in time.
    """

    absent: tuple[sp.Symbol, ...]
    weights: Values
    least: sp.Expr
    is_sum: bool = False

    def check(self, known: Known) -> Known:
        check, rates = Check(known, "bounds", Shown.POSITIVE), known.rates.values()
        face = known.space.where(dict.fromkeys(self.absent, sp.S.Zero))
        inside = face.positive(x for x in known.states if x not in self.absent)
        check.insist(not any(each.has(*known.states) for each in known.space.in_force), "no level set")
        check.need(inside, defined(rates, inside) & regular(rates, known.states, Grade.CONTINUOUS), "rates are defined")
        check.insist(all(face.is_zero(known.rates[x]) for x in self.absent), "the face is invariant")
        check.insist(bool(self.weights) and set(self.absent).isdisjoint(self.weights), "some states are weighted")
        check.insist(not sp.Tuple(self.least, *self.weights.values()).has(*known.states), "the weights are constant")
        check.need(
            face, sp.And(*(compare(each, ">") for each in (self.least, *self.weights.values()))), "a positive rate"
        )
        if self.is_sum:
            function = sp.Add(*(weight * x for x, weight in self.weights.items()))
            there = face.given(compare(function, ">=", 1), defined(rates, face))
            check.need(there, compare(known.derivative(function), ">=", self.least), "the sum keeps growing")
        else:
            function = sp.Mul(*(x**weight for x, weight in self.weights.items()))
            growth = sp.Add(*(weight * known.rates[x] / x for x, weight in self.weights.items()))
            there = face.positive(self.weights).given(defined(rates, face))
            check.need(there, compare(growth, ">=", self.least), "the product keeps growing")
        without: Cell = ("without ", *in_words(self.absent), ", ") if self.absent else ()
        return check.concludes(*without, function, " grows without bound")
