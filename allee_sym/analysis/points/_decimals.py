"""Decimals in place of exact numbers that are too long to read."""

import mpmath
import sympy as sp

from allee_sym._errors import UnsupportedError
from allee_sym.algebra.intervals import IsolatedRoot
from allee_sym.algebra.real_roots import PolynomialRoot, with_decimal_roots
from allee_sym.model.display import width

_WIDEST_EXACT_NUMBER = 16


def readable(numbers: sp.Basic) -> sp.Basic:
    """Round a number, each number in a tuple, or a whole matrix if any entry needs it."""
    if isinstance(numbers, sp.Tuple):
        return sp.Tuple(*map(readable, numbers))
    entries = numbers if isinstance(numbers, sp.MatrixBase) else [numbers]
    return with_decimal_roots(numbers, 30).evalf(8) if any(map(_is_long, entries)) else numbers


def _is_long(number: sp.Expr) -> bool:
    return width(number) > _WIDEST_EXACT_NUMBER or bool(number.has(sp.CRootOf, IsolatedRoot, PolynomialRoot, sp.Float))


def bits_for(digits: int | None) -> int:
    """Return the precision that gives so many digits, or a float's if none are asked for."""
    if digits is not None and (not isinstance(digits, int) or digits < 1):
        raise UnsupportedError(f"digits must be a positive whole number, not {digits!r}.")
    return mpmath.libmp.dps_to_prec(digits or 20) + 8
