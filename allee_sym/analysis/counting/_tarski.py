"""Count the real roots of a polynomial whose coefficients hold parameters, from the signs of a few determinants.

The Tarski query of q adds up the signs of q at the distinct real roots of p. By Hermite's theorem it is the signature
of the Hankel matrix of the sums of q(x)*x^k over all the roots. That matrix's leading minors are subresultants, and
give its signature even where some vanish (Basu, Pollack and Roy, "Algorithms in Real Algebraic Geometry", chapters 4
and 9). A polynomial is the list of its coefficients, lowest first, of which the last is not zero.
"""

from collections.abc import Sequence
from itertools import pairwise

from allee_sym.algebra.matrices import determinant, dot
from allee_sym.algebra.polynomials import Fraction, over_common_denominator


def hankel_minors(p: Sequence[Fraction], q: Sequence[Fraction]) -> list[Fraction]:
    """Return quantities with the signs of the leading minors. The denominators in p and q must not be zero."""
    order = len(p) - 1
    sums = _power_sums(p, 2 * order - 2 + len(q))
    weighted = [dot(q, sums[k : k + len(q)]) for k in range(2 * order - 1)]
    return [_determinant([weighted[row : row + size] for row in range(size)]) for size in range(1, order + 1)]


def signature(signs_of_minors: Sequence[int]) -> int:
    """Frobenius' rule: permanences less variations, where a run of zeros counts by its length."""
    nonzero = [(place, sign) for place, sign in enumerate([1, *signs_of_minors]) if sign]
    gaps = ((after - before, first * second) for (before, first), (after, second) in pairwise(nonzero))
    return sum((-1) ** (gap // 2) * product for gap, product in gaps if gap % 2)


def _power_sums(p: Sequence[Fraction], count: int) -> list[Fraction]:
    """Newton's identities."""
    monic = [each / p[-1] for each in reversed(p[:-1])]
    sums = [p[-1] * 0 + len(monic)]
    for k in range(1, count):
        terms = [monic[i - 1] * (sums[k - i] if i < k else k) for i in range(1, min(k, len(monic)) + 1)]
        sums.append(-sum(terms[1:], terms[0]))
    return sums


def _determinant(rows: Sequence[Sequence[Fraction]]) -> Fraction:
    """Without denominators, no greatest common divisor is needed along the way."""
    cleared = [over_common_denominator([*row, row[0] * 0 + 1]) for row in rows]
    result = determinant([[Fraction.of(each) for each in row[:-1]] for row in cleared])
    for row in cleared:
        result /= Fraction.of(row[-1])
    return result
