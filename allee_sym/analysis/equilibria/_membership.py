"""Conditions on the states, for being an equilibrium and for belonging to a family."""

from collections.abc import Iterable

import sympy as sp

from allee_sym.algebra.expressions import NotHolding
from allee_sym.analysis.equilibria._counts import Count
from allee_sym.analysis.equilibria._equilibrium import Equilibrium
from allee_sym.model.definition import Model


def _vanishes(expression: sp.Expr) -> sp.Basic:
    return sp.Eq(expression, 0, evaluate=False)


def is_equilibrium(model: Model) -> sp.Basic:
    return sp.And(*map(_vanishes, model.rhs))


def has_species_of(family: Equilibrium) -> sp.Basic:
    pairs = zip(family.model.states, family._locus.present, strict=True)
    absent = (_vanishes(state) for state, here in pairs if not here)
    sure = (family.model.states[index] for index in family._locus.surely_present)
    return sp.And(*absent, *((sp.Ne if x in family.model.real_states else sp.Gt)(x, 0, evaluate=False) for x in sure))


def can_share_points(first: Equilibrium, second: Equilibrium) -> bool:
    return all(b._locus.present[i] for a, b in ((first, second), (second, first)) for i in a._locus.surely_present)


def is_given_by(family: Equilibrium) -> sp.Basic:
    """The states are one of the points that the family's formulas give."""
    coordinates = (sp.Eq(state, value, evaluate=False) for state, value in family.point.items() if value != state)
    defining = map(_vanishes, family.defining) if family._implicit_roots else ()
    return sp.And(family._plain("exists"), *coordinates, *defining)


def is_given_by_none(families: Iterable[Equilibrium]) -> sp.Basic:
    return sp.And(*(NotHolding(is_given_by(each)) for each in families))


def continues(family: Equilibrium) -> sp.Basic:
    """The states meet the family's equations, cleared of denominators, as every limit of its points does."""
    fractions = ((state, sp.fraction(sp.together(value))) for state, value in family.point.items() if value != state)
    equations = [
        *(bottom * state - top for state, (top, bottom) in fractions),
        *(family.defining if family._implicit_roots else ()),
    ]
    return sp.And(has_species_of(family), *(NotHolding(sp.Ne(each, 0, evaluate=False)) for each in equations))


def distinct_count(families: Iterable[Equilibrium]) -> sp.Expr:
    """Count each isolated point in the first family that has it. Implicit ones are hard to narrow, so go first."""
    ordered = sorted((each for each in families if not each.free), key=lambda each: not each._implicit_roots)
    terms = []
    for index, family in enumerate(ordered):
        earlier = [each for each in ordered[:index] if can_share_points(each, family)]
        terms.append(
            Count(family, is_given_by_none(earlier)) if earlier and not family.count.is_Integer else family.count
        )
    return sp.Add(*terms)
