"""Count a matrix's eigenvalues on each side of the imaginary axis, from signs alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from allee_sym.algebra.matrices._matrices import Number

SignOf = Callable[[Number], int]


class AmbiguousSign(Exception):
    """An enclosure holds zero, and so do all that were tried."""


@dataclass(frozen=True)
class Spectrum:
    """How many eigenvalues lie where, with multiplicity. `real` says whether all are real, if that is known."""

    left: int
    right: int
    zero: int
    imaginary: int
    real: bool | None

    @classmethod
    def combined(cls, blocks: Iterable["Spectrum"]) -> "Spectrum":
        parts = list(blocks)
        reality = [part.real for part in parts]
        return cls(
            sum(part.left for part in parts),
            sum(part.right for part in parts),
            sum(part.zero for part in parts),
            sum(part.imaginary for part in parts),
            False if False in reality else None if None in reality else True,
        )


def spectrum(coefficients: Sequence[Number], sign: SignOf) -> Spectrum:
    """Locate the roots of z^n + a1 z^(n-1) + ... + an, given as [a1, ..., an].

    Write p(iw)/i^n = A(w) - iB(w). The Cauchy index of B/A is the number of roots on the left less that on the right,
    and the roots on the axis are the real roots of gcd(A, B). Unlike Routh's table, this has no special cases.
    """
    nothing = coefficients[0] * 0
    polynomial = [nothing + 1, *coefficients]
    while sign(polynomial[-1]) == 0:
        polynomial.pop()
    order = len(polynomial) - 1
    alternated = [-c if index % 4 >= 2 else c for index, c in enumerate(polynomial)]
    even = [c if index % 2 == 0 else nothing for index, c in enumerate(alternated)]
    odd = [c if index % 2 == 1 else nothing for index, c in enumerate(alternated)]
    balance, common = _cauchy_index(odd, even, sign)
    imaginary = _real_root_count(common, sign)
    right = (order - imaginary - balance) // 2
    try:
        real = _real_root_count(polynomial, sign) == order
    except AmbiguousSign:
        real = None
    return Spectrum(order - imaginary - right, right, len(coefficients) - order, imaginary, real)


def _cauchy_index(numerator: list[Number], denominator: list[Number], sign: SignOf) -> tuple[int, list[Number]]:
    """Return the Cauchy index over the real line, by Sturm's theorem, and the two polynomials' gcd."""
    sequence = [denominator]
    following = _stripped(numerator, sign)
    while following:
        sequence.append(following)
        following = _stripped([-c for c in remainder(*sequence[-2:])], sign)
    # Neighbours whose degrees differ by an even number change sign at both ends of the line or at neither.
    steps = (sign(a[0]) * sign(b[0]) for a, b in pairwise(sequence) if (len(a) - len(b)) % 2)
    return sum(steps), sequence[-1]


def _real_root_count(polynomial: list[Number], sign: SignOf) -> int:
    total = 0
    while (order := len(polynomial) - 1) > 0:
        derivative = [c * (order - index) for index, c in enumerate(polynomial[:-1])]
        distinct, polynomial = _cauchy_index(derivative, polynomial, sign)
        total += distinct
    return total


def remainder(dividend: list[Number], divisor: list[Number]) -> list[Number]:
    while len(dividend) >= len(divisor):
        ratio = dividend[0] / divisor[0]
        head = [a - ratio * b for a, b in zip(dividend[1:], divisor[1:], strict=False)]
        dividend = head + dividend[len(divisor) :]
    return dividend


def _stripped(polynomial: list[Number], sign: SignOf) -> list[Number]:
    return next((polynomial[index:] for index, c in enumerate(polynomial) if sign(c)), [])
