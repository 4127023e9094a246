"""Find the typed numbers behind a float.

A float holds about 16 digits. If a quotient of two decimals with 9 digits between them agrees with it, that is no
accident: by chance it happens to a few floats in a million, and those move by their last binary digits only.
"""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

_ROUNDING = 2.0**-53  # the largest relative error of one operation
_PLAINLY_TYPED, _ALWAYS_KEPT = 10, 15  # digits
_LARGEST_DENOMINATOR, _LARGEST_FRACTION = 10**5, 10**10
_MOST_COMPLEXITY = 10**9


def meant_by(value: float, *, computed: bool) -> Fraction:
    """Return the number that a finite float stands for.

    A float that is `computed` comes out of a sympy expression, where 0.3*x/0.07 has become one rounded coefficient.
    Any other may have been chosen to lie just beside a round number, and is never moved onto it.
    """
    digits = _digits(value)
    if digits <= _PLAINLY_TYPED or not 1e-290 < abs(value) < 1e290:
        return Fraction(repr(value))
    roundings = (4 if digits <= _ALWAYS_KEPT else 8) if computed else (1 if digits <= _ALWAYS_KEPT else 3)
    quotient = simple_quotient(Fraction(value), _ROUNDING, roundings)
    if quotient is not None and (computed or not _terminates(quotient)):
        return quotient
    divisor = f"{1 / value:.{_PLAINLY_TYPED - 1}e}"
    if 1 / float(divisor) == value:
        return 1 / Fraction(divisor)
    rounded = f"{value:.{_PLAINLY_TYPED - 1}e}"
    if computed and abs(float(rounded) / value - 1) <= 3 * _ROUNDING:
        return Fraction(rounded)
    fraction = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    is_short = abs(fraction.numerator) * fraction.denominator <= _LARGEST_FRACTION
    return fraction if is_short and float(fraction) == value else Fraction(repr(value))


def simple_quotient(value: Fraction, rounding: float, roundings: int) -> Fraction | None:
    """Return the simplest p/q times a power of ten that is within some roundings of a value, if any is simple."""
    size = abs(value)
    decade = (Decimal(size.numerator) / size.denominator).adjusted()
    found = []
    for shift in range(decade - 9, decade + 11):
        scaled = size / Fraction(10) ** shift
        top, bottom = scaled.numerator, scaled.denominator
        for p, q in _convergents(top, bottom):
            if p * q > _MOST_COMPLEXITY:
                break
            error = abs(p * bottom - q * top) / (q * top) / rounding
            # The longer the quotient, the closer it must be.
            if error <= roundings and p * q * error <= 2 * _MOST_COMPLEXITY:
                found.append((p * q, Fraction(p, q) * Fraction(10) ** shift))
    return min(found)[1] * (1 if value > 0 else -1) if found else None


def _convergents(top: int, bottom: int) -> Iterator[tuple[int, int]]:
    p, q, earlier_p, earlier_q = 1, 0, 0, 1
    while bottom:
        whole, rest = divmod(top, bottom)
        p, q, earlier_p, earlier_q = whole * p + earlier_p, whole * q + earlier_q, p, q
        top, bottom = bottom, rest
        yield p, q


def _digits(value: float) -> int:
    return len(repr(abs(value)).partition("e")[0].replace(".", "").strip("0"))


def _terminates(fraction: Fraction) -> bool:
    return pow(10, fraction.denominator.bit_length(), fraction.denominator) == 0
