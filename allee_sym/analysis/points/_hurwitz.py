"""The parts of the Routh-Hurwitz conditions. A monic polynomial is the list of its coefficients after the first."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, prod

import sympy as sp

from allee_sym.algebra.matrices import hurwitz_determinant
from allee_sym.algebra.polynomials import Atom, Fraction, Ring, coefficients, degree, factor, term_count

_LARGEST_COMPUTED_MINOR = 300_000  # terms


@dataclass(frozen=True, eq=False)
class Criterion:
    """One inequality that stability needs. A Hurwitz minor keeps its polynomial, and has no clause if it is huge."""

    clause: Atom | None
    monic: Sequence[Fraction] = ()
    order: int = 0

    def size(self) -> float:
        return inf if self.clause is None else term_count(self.clause)


def monic_factors(monic: Sequence[Fraction], ring: Ring) -> list[list[Fraction]]:
    """Return the irreducible factors, repeated by multiplicity."""
    z = Fraction.of(ring.variable(ring.spare))
    whole = sum((c * z**k for k, c in enumerate(reversed(monic))), z ** len(monic))
    found = []
    for each, count in factor(whole.numerator)[1]:
        if degree(each, ring.spare) > 0:
            *lower, lead = coefficients(each, ring.spare)
            found += [[Fraction.of(part, lead) for part in reversed(lower)]] * count
    return found


def hurwitz_minor(monic: Sequence[Fraction], order: int) -> Fraction | None:
    """Return None if it would be too large."""
    lengths = sorted(len(each.numerator) * len(each.denominator) for each in monic)
    return None if order > 1 and prod(lengths[-order:]) > _LARGEST_COMPUTED_MINOR else hurwitz_determinant(monic, order)


def minor_is_positive(monic: Sequence[sp.Expr], order: int) -> sp.Basic:
    """Write a Hurwitz minor's condition in the coefficients, as in a1*a2 > a3."""
    names = sp.symbols(f"a:{len(monic)}", cls=sp.Dummy)
    terms = sp.Add.make_args(sp.expand(hurwitz_determinant(names, order)))
    sides = (sp.Add(*(sign * t for t in terms if t.could_extract_minus_sign() == (sign < 0))) for sign in (1, -1))
    return sp.Gt(*(side.xreplace(dict(zip(names, monic, strict=True))) for side in sides), evaluate=False)
