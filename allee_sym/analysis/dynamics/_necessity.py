"""What each property demands of the parameters. A sufficient condition that follows from this is sharp."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.expressions import Unknown, end_behaviour, lowest_terms
from allee_sym.algebra.polynomials import POSITIVE
from allee_sym.analysis.certificates import Quest, parameter_facts, routes, siphons, stability_quantities
from allee_sym.analysis.dynamics._question import Name, Question, Route
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.theorems import (
    Facts,
    Grade,
    Known,
    compare,
    defined,
    is_affine,
    occurrence,
    regular,
    satisfying,
)
from allee_sym.model.display import Star


class Necessity:
    def __init__(self, question: Question, known: Known) -> None:
        self._question, self._known, self._name = question, known, question.name

    def implies(self, condition: sp.Basic, *against: sp.Basic) -> bool:
        """Tell whether the property needs a condition. Each of `against` is known to rule the property out."""
        return bool(self._facts.given(*map(sp.Not, (*self.obstacles, *against))).prove(condition, 1 + bool(against)))

    def rivals_behind(self, condition: sp.Basic) -> list[Equilibrium]:
        """Return the other equilibria because of which a condition is needed: none or one, if that is enough."""
        fewest = ([], *([each] for each in self._rival_equilibria))
        enough = (each for each in fewest if self._facts.given(*(sp.Not(its) for _, its in each)).prove(condition))
        return [family for family, _ in next(enough, self._rival_equilibria)]

    @cached_property
    def obstacles(self) -> list[sp.Basic]:
        """Conditions on the parameters, each of which rules the property out."""
        if self._name not in (Name.GLOBALLY_STABLE, Name.PERMANENT, Name.EXTINCT):
            return list(self._outflows()) if self._name == Name.POSITIVE else []
        return [condition for _, condition in self._rival_equilibria]

    @cached_property
    def _rival_equilibria(self) -> list[tuple[Equilibrium, sp.Basic]]:
        """Each equilibrium that the property does not allow to be positive, or to attract, with where it does."""
        found, target = [], self._question.target
        for each in self._question.equilibria():
            if each.free or (target is not None and each.point == target.point):
                continue
            if each.is_interior:
                is_other = self._name == Name.EXTINCT or (target is not None and not target.is_interior)
                found += [(each, occurrence(each))] if is_other else []
            elif not each._implicit_roots and self._may_not_attract(each):
                found.append((each, each._plain("exists") & each._plain("stable")))
        return [(each, its) for each, its in found if its is not sp.false and not its.has(Unknown, *self._known.states)]

    def _may_not_attract(self, family: Equilibrium) -> bool:
        """A family counts only if it is sure to differ from what the property asks for."""
        target, sure = self._question.target, {self._known.states[index] for index in family._locus.surely_present}
        if self._name == Name.EXTINCT:
            return self._question.subject in sure
        if target is None:
            return True
        own = {self._known.states[index] for index in target._locus.surely_present}
        return bool(sure - set(routes.present_at(target)) or own - set(routes.present_at(family)))

    def _outflows(self) -> Iterator[sp.Basic]:
        """A rate that is negative near the origin, or far along an axis, points out of the orthant."""
        known = self._known
        if (
            regular(known.rates.values(), known.states, Grade.CONTINUOUS) is sp.false
            or known.space.in_force != parameter_facts(known).in_force
        ):
            return
        for x, y in [(x, y) for x in known.states for y in known.states if x != y or len(known.states) == 1]:
            line = known.space.where({z: sp.S.Zero for z in known.states if z != y or z == x})
            if line.positive([y] * (x != y)).prove(defined(known.rates.values(), line)):
                ends = (end_behaviour(line.put(known.rates[x]), y, at_zero) for at_zero in (True, False))
                yield from (
                    compare(lowest_terms(end[0]), "<")
                    for end in ends
                    if end and known.space.prove(defined([end[0]], line))
                )

    @cached_property
    def _facts(self) -> Facts:
        """A stable equilibrium has no eigenvalue on the right, and a permanent system has an equilibrium."""
        known, target = self._known, self._question.target
        if target is not None and not occurrence(target).has(Unknown):
            quest = Quest(self._question.equilibria, narrows=False)
            if aimed := quest.aim(known.assuming(occurrence(target)), target):
                return aimed.space.given(
                    *(compare(each, ">=") for each in stability_quantities(aimed.space, aimed.rates, aimed.target))
                )
        inside = known.space.positive(known.states)
        smooth = defined(known.rates.values(), inside) & regular(known.rates.values(), known.states, Grade.LIPSCHITZ)
        if (
            self._name != Name.PERMANENT
            or not inside.prove(smooth)
            or known.space.in_force != parameter_facts(known).in_force
        ):
            return known.space
        stars = {x: Star.of(x) for x in known.states}
        facts = known.space.with_symbols(dict.fromkeys(stars.values(), POSITIVE))
        facts = satisfying(facts, [each.xreplace(stars) for each in known.rates.values()], known.states)
        return facts.given(*(compare(each.xreplace(stars), ">") for each in permanence_quantities(known)))

    def rivals(self) -> Iterator[Question | Route]:
        """Yield other theorems that contradict the property."""
        question, target = self._question, self._question.target
        if self._name == Name.BOUNDED:
            yield routes.unbounded
        for group in (each for each in siphons(self._known) if question.lost.intersection(each)):
            yield partial(routes.lasting, group=group)
        if self._name == Name.HAS_CYCLE:
            yield Question(question.model, Name.NO_CYCLES)
        if self._name == Name.NO_CYCLES or target is not None:
            yield Question(question.model, Name.HAS_CYCLE)
        if self._name in (Name.PERMANENT, Name.GLOBALLY_STABLE):
            yield partial(routes.unbounded, from_inside=True)
            yield from [] if question.lost else [routes.drawn_to_the_boundary]


def permanence_quantities(known: Known) -> list[sp.Expr]:
    """A permanent Lotka-Volterra system has -trace J and det(-J) positive at its interior equilibrium.

    See Hofbauer and Sigmund, "Evolutionary Games and Population Dynamics", chapter 13.
    """
    growth = {x: lowest_terms(rate / x) for x, rate in known.rates.items()}
    if not all(is_affine(each, known.states) for each in growth.values()):
        return []
    matrix = -sp.Matrix([[x * each.diff(y) for y in known.states] for x, each in growth.items()])
    return [lowest_terms(matrix.trace()), lowest_terms(matrix.det(method="berkowitz"))]
