"""Name an equilibrium's coordinates, and use its equations."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.expressions import Unknown, is_identically_zero
from allee_sym.algebra.polynomials import POSITIVE
from allee_sym.algebra.prover import Equations
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.claims import Status, verify
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.points import Point, Undecided
from allee_sym.analysis.theorems._facts import Facts, Values, compare
from allee_sym.analysis.theorems._known import Check, Known, Shown
from allee_sym.analysis.theorems._regularity import defined
from allee_sym.analysis.theorems._wording import balanced, in_words
from allee_sym.model.display import Cell, Formula, Star
from allee_sym.model.values import substituted

_LONGEST_WAIT = 2.0


@dataclass(frozen=True)
class Target:
    """Show that an equilibrium exists, with its own species positive. From then on its coordinates are symbols.

    What is proved of those symbols holds for every point with these species that satisfies the equations. So it holds
    for this one, whose formula may be long or lacking.
    """

    equilibrium: Equilibrium
    hypothesis: sp.Basic | None = None  # if given, the theorem is about any point of the family at which it holds

    def check(self, known: Known) -> Known:
        check, equilibrium = Check(known, "equilibrium"), self.equilibrium
        check.insist(not equilibrium.free and not known.target, "the equilibrium is one point")
        formulas = {x: sp.sympify(each) for x, each in equilibrium.point.items()}
        present = [x for x, here in zip(known.states, equilibrium._locus.present, strict=True) if here]
        is_rational = not sp.Tuple(*formulas.values()).has(*known.states) and all(map(_is_rational, formulas.values()))
        laws = [each.lhs - each.rhs for each in equilibrium._parent.totals]
        if is_rational:
            at = known.space.where(formulas)
            check.need(known.space, sp.And(*(compare(formulas[x], ">") for x in present)), "the equilibrium exists")
            smooth = defined(known.rates.values(), known.space)
            check.need(at, smooth, "the rates are defined")
            check.insist(all(map(at.is_zero, (*known.rates.values(), *laws))), "the point is an equilibrium")
        else:
            self._exists(check, known, present)
        is_brief = len(present) < len(formulas) or not known.model.parameters
        if is_rational and is_brief and not sp.Tuple(*formulas.values()).has(sp.Add):
            return check.concludes(target=formulas)

        target = {x: Star.of(x) if x in present else sp.S.Zero for x in known.states}
        stars = {target[x]: formulas[x] for x in present}
        equations = [each.xreplace(target) for each in (*known.rates.values(), *laws)]
        vanishes = (lambda factor: is_identically_zero(factor.xreplace(stars))) if is_rational else None
        rivals = (each for each in equilibrium._parent if each._locus.present == equilibrium._locus.present)
        has_formula = not sp.Tuple(*stars.values()).has(*known.states)
        which = stars if has_formula and not is_rational and len(list(rivals)) > 1 else {}
        facts: dict[str, Any] = {}
        for name in ("space", "limit"):
            its = getattr(known, name).with_symbols(dict.fromkeys(stars, POSITIVE))
            its = its.given(*(compare(star, "==", each) for star, each in which.items()))
            its = its.given(*(substituted(each, target) for each in [self.hypothesis] if each is not None))
            facts[name] = satisfying(its, equations, known.states, vanishes)
        words: Cell = ("Write the equilibrium as ", Formula.point(list(target.values())), ". It exists, and satisfies ")
        words += (*in_words(balanced(each) for each in equations if not is_identically_zero(each)), ".")
        named = {star.name: each for star, each in stars.items()} if has_formula else {}
        rates = vanishing_at(known.rates, target, facts["space"])
        return check.concludes(*words, target=target, rates=rates, named=named, **facts)

    def _exists(self, check: Check, known: Known, present: list[sp.Symbol]) -> None:
        equilibrium, found = self.equilibrium, self.equilibrium._parent
        if isinstance(equilibrium._locus, Point):
            check.insist(equilibrium.exists is sp.true, "the equilibrium exists")
            return
        at_rest = known.space.where({x: sp.S.Zero for x in known.states if x not in present})
        at_rest = at_rest.positive(known.states[index] for index in equilibrium._locus.surely_present)
        at_rest = at_rest.given(*(compare(each, "==") for each in known.rates.values()))
        check.need(at_rest, sp.And(*(compare(x, ">") for x in present)), "the equilibrium's species are positive")
        if self.hypothesis is not None:
            return
        ordinary = sp.And(*map(sp.Not, found._unless_among(equilibrium._locus.present)))
        is_permanent = Shown.UNIFORMLY in known.shown and all(known.limit.signs[x] == POSITIVE for x in known.states)
        is_the_only_one = found.complete and list(found.interior) == [equilibrium]
        if is_permanent and is_the_only_one and check.tries(known.space, ordinary):
            return  # a permanent system has an interior equilibrium, by Brouwer's theorem
        check.insist(not occurrence(equilibrium).has(Unknown), "the equilibrium exists")
        check.need(known.space, equilibrium.occurs, "the equilibrium exists")
        if not check.tries(known.space, ordinary):
            verdict = verify(known.model, compare(equilibrium.count, ">=", 1), sp.And(*known.given), timeout=3)
            if verdict.status != Status.PROVED or verdict.excluded:
                check.need(known.space, ordinary, "the formulas for the equilibrium apply")


def occurrence(equilibrium: Equilibrium) -> sp.Basic:
    """Return `occurs`, or an undecided condition if that would take long."""
    if "_brief_occurrence" not in vars(equilibrium):
        try:
            with time_limit(_LONGEST_WAIT, "Working out when an equilibrium occurs"):
                found = equilibrium.occurs
        except TimeLimitError:
            checkpoint()
            found = Undecided("it takes too long to work out when the equilibrium occurs")
        vars(equilibrium)["_brief_occurrence"] = found
    return vars(equilibrium)["_brief_occurrence"]


def _is_rational(formula: sp.Expr) -> bool:
    nodes = sp.preorder_traversal(formula)
    return all(n.is_Symbol or n.is_Rational or n.is_Add or n.is_Mul or (n.is_Pow and n.exp.is_Integer) for n in nodes)


def satisfying(
    facts: Facts,
    equations: Iterable[sp.Expr],
    states: Iterable[sp.Symbol],
    vanishes: Callable[[sp.Expr], bool] | None = None,
) -> Facts:
    """Add equations, each solved if possible for a symbol that occurs linearly in it. That may be a parameter."""
    moved = [facts.put(each) for each in equations]
    facts = facts.given(defined(moved, facts))
    values, unsolved = Equations(moved, facts.signs, vanishes).solved(states, sp.Tuple(*moved).atoms(Star))
    return facts.where(values).given(*(compare(each, "==") for each in unsolved))


def vanishing_at(rates: Values, point: Values, facts: Facts) -> dict[sp.Symbol, sp.Expr]:
    """Return equal rates that vanish identically at the point, even if some of its equations could not be solved."""
    residuals = {x: rates[x].xreplace(point) for x in point if point[x] != 0}
    lacking = {x: each for x, each in residuals.items() if not facts.is_zero(each)}
    return {x: rate - lacking[x] * x / point[x] if x in lacking else rate for x, rate in rates.items()}
