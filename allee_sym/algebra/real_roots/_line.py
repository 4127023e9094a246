"""Cut an interval at the real roots of some polynomials."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import flint

from allee_sym.algebra.elimination import univariate
from allee_sym.algebra.polynomials import Polynomial
from allee_sym.algebra.real_roots._number_field import NumberField, bounds, precisions
from allee_sym.algebra.runtime import ball_precision, engine_call

Rational = Any  # flint.fmpq


@dataclass(frozen=True)
class Cut:
    """A root, alone between two close rationals. `source` is the number of a polynomial that has it."""

    low: Rational
    high: Rational
    source: int | None = None

    def __float__(self) -> float:
        return float((self.low + self.high) / 2)


def cuts(polynomials: Iterable[Polynomial], variable: int, low: Rational, high: Rational) -> list[Cut]:
    """Return the two ends, and between them each distinct root of polynomials in one variable, in order."""
    fields: list[tuple[NumberField, int]] = []
    for source, each in enumerate(polynomials):
        dense = univariate(each, variable)
        for piece, _ in engine_call("factor", dense, heavy=dense.degree() > 400)[1] if dense.degree() > 0 else ():
            if piece(low) and piece(high) and all(piece != field.modulus for field, _ in fields):
                fields.append((NumberField(piece), source))
    ends = [Cut(low, low), Cut(high, high)]
    for precision in precisions():
        roots = (Cut(*bounds(ball), source) for field, source in fields for ball in field.real_roots(precision))
        found = sorted([*ends, *(each for each in roots if each.high >= low and each.low <= high)], key=lambda c: c.low)
        if all(a.high < b.low for a, b in pairwise(found)):
            break
    return found


def between(left: Cut, right: Cut) -> Rational:
    """Return the simplest rational in the middle half of a gap."""
    quarter = (right.low - left.high) / 4
    return simplest(left.high + quarter, right.low - quarter)


def simplest(low: Rational, high: Rational) -> Rational:
    """Return the rational of least denominator in a closed interval, by continued fractions."""
    if low.ceil() <= high:
        return flint.fmpq(0 if low <= 0 <= high else low.ceil() if low > 0 else high.floor())
    whole = low.floor()
    return whole + 1 / simplest(1 / (high - whole), 1 / (low - whole))


def from_float(value: float) -> Rational:
    return flint.fmpq(*value.as_integer_ratio())


def close_roots(polynomial: Polynomial, variable: int, bits: int = 100) -> list[Rational]:
    """Return a rational close to each distinct real root of a polynomial in one variable, in order."""
    dense = univariate(polynomial, variable)
    if dense.degree() < 2:
        return [-dense[0] / dense[1]] if dense.degree() == 1 else []
    return [ball.mid().fmpq() for ball in engine_call("real_root_balls", dense, bits, heavy=dense.degree() > 100)]


def clear_between(polynomial: Polynomial, variable: int, low: Rational, high: Rational) -> bool:
    """Tell whether it is certain that a polynomial in one variable has no root in a narrow interval."""
    with ball_precision(1024):
        ball = flint.arb(low).union(flint.arb(high))
        return not flint.arb_poly(univariate(polynomial, variable).coeffs())(ball).contains(0)
