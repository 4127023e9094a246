"""Where an eigenvalue is on the imaginary axis, in the equilibrium's own coordinates. Nothing is eliminated."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.matrices import imaginary_pair
from allee_sym.algebra.polynomials import (
    FALSE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    TRUE,
    ZERO,
    Atom,
    Fraction,
    Polynomial,
    Statement,
    all_of,
    distinct,
    factors,
    product,
    term_count,
    tidied,
)
from allee_sym.analysis.points import Starring, hurwitz_minor, minor_is_positive
from allee_sym.model.display import width

_LARGEST_NARROWED, _LARGEST_WRITTEN_OUT = 24, 120  # terms


@dataclass(frozen=True)
class Crossing:
    """`quantity` vanishes. For a pair, `square` is its frequency squared.

    `monic` is the factor of the characteristic polynomial that has the pair, if it can have one in no other way.
    """

    quantity: Polynomial
    square: Fraction | None = None
    monic: tuple[Fraction, ...] = ()


class Site:
    """An equilibrium on one of its thresholds."""

    def __init__(self, starring: Starring, crossing: Crossing) -> None:
        self.anywhere, self.crossing = starring, crossing

    @cached_property
    def _on_equation(self) -> Starring:
        return self.anywhere.narrowed([self.crossing.quantity])

    @cached_property
    def is_imaginary(self) -> Statement:
        """The equation of a pair also holds where two real eigenvalues add up to zero."""
        if self.crossing.square is None:
            return TRUE
        monic = self.crossing.monic
        # For a cubic, a1*a2 = a3 there.
        options = [self.crossing.square, *([monic[0] * monic[2]] if len(monic) == 3 else [])]
        clause = min((tidied(Atom.of(each, POSITIVE), self.anywhere.signs) for each in options), key=term_count)
        if isinstance(clause, Atom):
            clause = self.anywhere.shortest_clause(clause)
        is_short = len(self.crossing.quantity) <= _LARGEST_NARROWED
        return self._on_equation.shortest_clause(clause) if is_short and isinstance(clause, Atom) else clause

    @cached_property
    def starring(self) -> Starring:
        return self.anywhere.narrowed([self.crossing.quantity], self.is_imaginary)

    def is_possible(self) -> bool:
        """False only if it is proved that there is no such point."""
        quantity, clause = self.crossing.quantity, self.is_imaginary
        if clause == FALSE or _keeps_off_zero(self.anywhere, Atom.of(quantity, POSITIVE), clause):
            return False
        return len(quantity) > _LARGEST_NARROWED or not self.starring.variety.rules_out(TRUE)

    @cached_property
    def equation(self) -> sp.Basic:
        """A long Hurwitz minor is shorter in the coefficients, as in a1*a2 = a3."""
        quantity, monic, options = self.crossing.quantity, self.crossing.monic, []
        if len(monic) < 3 or len(quantity) <= _LARGEST_WRITTEN_OUT:
            options.append(self.anywhere.relation(Atom.of(quantity, ZERO)))
        if len(monic) >= 3:
            sides = minor_is_positive(list(map(self.anywhere.express, monic)), len(monic) - 1).args
            options.append(sp.Eq(*sides, evaluate=False))
        return min(options, key=width)

    @cached_property
    def conditions(self) -> sp.Basic:
        clause = self.is_imaginary
        return self.anywhere.relation(clause) if isinstance(clause, Atom) else sp.S(clause == TRUE)

    def frequency(self) -> sp.Expr | None:
        square = self.crossing.square
        return None if square is None else sp.sqrt(self.anywhere.express(square))


def pairs(starring: Starring) -> list[Crossing] | None:
    """Return the ways to have an imaginary pair that cannot be ruled out, or None if the algebra is too large."""
    found: list[Crossing] = []
    for monic in (each for each in starring.factors if len(each) > 1):
        if hurwitz_minor(monic, len(monic) - 1) is None:
            return None
        minor, square = imaginary_pair(monic)
        square = monic[1] if len(monic) == 3 else square  # the same there, and it has no pole
        if not minor or not square:
            return None
        short = _shortened(starring, factors(minor.numerator))
        options = (Crossing(each, square, () if short[1:] else tuple(monic)) for each in short)
        found += [each for each in options if Site(starring, each).is_possible()]
    return found


def zeros(starring: Starring) -> Iterator[tuple[Crossing, bool]]:
    """Yield the factors of the determinant, each with whether it is a state, so that it vanishes on a face."""
    found = factors(starring.charpoly[-1].numerator) if starring.charpoly[-1] else []
    states = [starring.ring.variable(state) for state in starring.setting.states]
    yield from ((Crossing(each), True) for each in found if each in states)
    yield from ((Crossing(each), False) for each in _shortened(starring, [f for f in found if f not in states]))


def _shortened(starring: Starring, irreducibles: Sequence[Polynomial]) -> list[Polynomial]:
    """Drop those that cannot vanish where the states present are positive, and rewrite the others."""
    clauses = (tidied(Atom((each,), ZERO), starring.signs) for each in irreducibles)
    short = (_shortest(starring, each) for each in clauses if isinstance(each, Atom))
    return distinct(product(distinct(each.factors), each.factors[0]) for each in short if isinstance(each, Atom))


def _shortest(starring: Starring, equation: Atom) -> Statement:
    """A search among the forms of a very long equation is slow, and the coefficients give a shorter one."""
    if _keeps_off_zero(starring, equation):
        return FALSE
    return starring.shortest_clause(equation) if term_count(equation) <= _LARGEST_WRITTEN_OUT else equation


def _keeps_off_zero(starring: Starring, quantity: Atom, given: Statement = TRUE) -> bool:
    """Samples refute a sign at once, whereas they can say nothing of an equation."""
    opposites = (Atom(quantity.factors, signs) for signs in (NONPOSITIVE, NONNEGATIVE))
    return any(starring.variety.rules_out(all_of([given, each])) for each in opposites)
