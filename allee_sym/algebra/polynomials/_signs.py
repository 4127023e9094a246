"""Sets of signs, and what the signs of variables say about a polynomial's."""

from collections.abc import Sequence
from typing import TypeAlias

from allee_sym.algebra.polynomials._polynomials import Polynomial

Signs: TypeAlias = frozenset[int]

POSITIVE: Signs = frozenset({1})
NEGATIVE: Signs = frozenset({-1})
ZERO: Signs = frozenset({0})
NONNEGATIVE = POSITIVE | ZERO
NONPOSITIVE = NEGATIVE | ZERO
NONZERO = POSITIVE | NEGATIVE
ANY = NONZERO | ZERO

SIGNS_OF_OPERATOR = {">": POSITIVE, "<": NEGATIVE, "==": ZERO, ">=": NONNEGATIVE, "<=": NONPOSITIVE, "!=": NONZERO}
OPERATOR_OF_SIGNS = {signs: operator for operator, signs in SIGNS_OF_OPERATOR.items()}


def scaled(signs: Signs, sign: int) -> Signs:
    return frozenset(sign * each for each in signs)


def product_signs(left: Signs, right: Signs) -> Signs:
    return frozenset(a * b for a in left for b in right)


def evident_signs(polynomial: Polynomial, signs: Sequence[Signs]) -> Signs:
    """Return the signs that a polynomial may take, judging each term alone from its variables' `signs`."""
    delicate = [v for v, power in enumerate(polynomial.degrees()) if power > 0 and signs[v] != POSITIVE]
    monomials = polynomial.monoms() if delicate else ()
    seen: set[int] = set()
    may_vanish = True
    for index, coefficient in enumerate(polynomial.coeffs()):
        term = POSITIVE if coefficient > 0 else NEGATIVE
        for variable in delicate:
            if exponent := monomials[index][variable]:
                each = signs[variable] if exponent % 2 else frozenset(map(abs, signs[variable]))
                term = product_signs(term, each)
        seen |= term - ZERO
        may_vanish &= 0 in term
        if len(seen) == 2:
            return NONZERO if len(polynomial) == 1 and not may_vanish else ANY
    return frozenset(seen) | (ZERO if may_vanish else frozenset())


def evident_sign(polynomial: Polynomial, signs: Sequence[Signs]) -> int | None:
    """Return 1 or -1 if the polynomial evidently always has that sign."""
    return {POSITIVE: 1, NEGATIVE: -1}.get(evident_signs(polynomial, signs))
