"""What must hold on a threshold besides its equation, in the parameters and the roots."""

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.expressions import requirements, sign_relation
from allee_sym.algebra.polynomials import (
    NONNEGATIVE,
    POSITIVE,
    ZERO,
    Atom,
    Fraction,
    Polynomial,
    all_of,
    factors,
    term_count,
)
from allee_sym.analysis.points import Family
from allee_sym.analysis.thresholds._critical import Event
from allee_sym.model.values import substituted

_LARGEST_SHORTENED_AT_ONCE = 60  # terms


class Sides:
    """`surface` is None for an event whose roots have not been eliminated."""

    def __init__(self, family: Family, event: Event, surface: Polynomial | None) -> None:
        self._family, self._event, self._surface = family, event, surface

    @cached_property
    def _clauses(self) -> list[Atom]:
        """A branch meets another where a strict inequality fails, so only a Hopf point keeps those."""
        family, square = self._family, self._event.square
        if square is not None:
            return [*family.feasible_clauses, family.clause(square, POSITIVE)]
        clauses = [_closure(each, family, self._surface) for each in family.real_clauses]
        return clauses + [
            family.clause(value, signs)
            for value, signs in zip(family.values, map(family.model._domain.signs_of, family.model.states), strict=True)
        ]

    @cached_property
    def _which_root(self) -> Atom:
        return self._family.clause(Fraction.of(self._event.quantity), ZERO)

    def are_long(self) -> bool:
        """Tell whether it would be slow to shorten them."""
        if self._surface is None or len(self._surface) > _LARGEST_SHORTENED_AT_ONCE:
            return True
        has_roots = bool(self._family.radicals)
        return has_roots and term_count(all_of([*self._clauses, self._which_root])) > _LARGEST_SHORTENED_AT_ONCE

    def fail(self) -> bool:
        """Tell whether one brief attempt proves that they hold nowhere."""
        if self._surface is None or len(self._surface) > _LARGEST_SHORTENED_AT_ONCE:
            return False
        return self._family.admissible.rules_out(
            all_of([Atom((self._surface,), ZERO), *self._clauses, self._which_root])
        )

    def written(self) -> sp.Basic:
        family, surface = self._family, self._surface
        if surface is None:
            found = family.condition(self._clauses, family.admissible) & family.writer.relation(self._which_root)
        elif family.nearby and _is_infinite_on(family, surface):
            return sp.false
        else:
            on_it = family.admissible.narrowed(Atom((surface,), ZERO))
            found = family.condition([*self._clauses, self._which_root], on_it)
        signs_of_roots = {
            sign_relation(root, NONNEGATIVE): sp.true
            for root in family.roots
            if family.equations and root not in family.model.real_states
        }
        return substituted(found, family.closed).xreplace(signs_of_roots)


def _closure(clause: Atom, family: Family, surface: Polynomial) -> Atom:
    """Let a strict inequality reach the surface, or a root reach zero. In rational rates it marks a pole."""
    roots = [family.ring.variable(family.ring.index[root]) for root in family.roots if family.equations]
    reaches = surface in clause.factors or all(each in roots for each in clause.factors)
    return Atom(clause.factors, clause.signs | ZERO) if reaches and family.nearby else clause


def _is_infinite_on(family: Family, surface: Polynomial) -> bool:
    ring = family.ring
    needed = (each for value in family.coordinates() for each in requirements(value) if 0 not in each.signs)
    quantities = (
        ring.fraction(each.quantity) for each in needed if each.unless is sp.false and ring.covers(each.quantity)
    )
    return any(surface in family.plainest(part) for each in quantities if each for part in factors(each.numerator))
