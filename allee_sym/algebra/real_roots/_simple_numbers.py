"""Small rationals to try in place of an awkward number."""

from collections.abc import Iterator
from fractions import Fraction

import sympy as sp

from allee_sym.algebra.polynomials import Signs
from allee_sym.algebra.real_roots._number_field import with_decimal_roots

_FAVOURITES = ("1", "2", "1/2", "0", "-1", "3")
_DENOMINATORS = (1, 2, 5, 10, 100, 10**3, 10**5)


def simpler_than(number: sp.Expr, signs: Signs) -> Iterator[sp.Rational]:
    """Yield rationals with these signs, simplest first: a few favourites, then ever closer approximations."""
    close = Fraction(str(with_decimal_roots(number, 30).evalf(25)))
    roundings = (Fraction(f"{float(close):.{digits}g}") for digits in (1, 2))
    nearby = {*roundings, *(close.limit_denominator(limit) for limit in _DENOMINATORS)}
    for each in map(sp.Rational, dict.fromkeys([*map(Fraction, _FAVOURITES), *sorted(nearby, key=_height)])):
        if each == number:
            return
        if int(sp.sign(each)) in signs and not (number.is_Rational and _height(each) > max(_height(number), (3, 3))):
            yield each


def _height(number: Fraction | sp.Rational) -> tuple[int, int]:
    return abs(number.numerator) * number.denominator, number.numerator
