"""Exact signs of coefficients, and of polynomials at the positive roots of another."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cmp_to_key, lru_cache, partial
from itertools import pairwise

import sympy as sp

from allee_sym.algebra.expressions import exact_sign
from allee_sym.algebra.matrices import AmbiguousSign
from allee_sym.algebra.runtime import checkpoint

Sign = Callable[[sp.Expr], int]
# Each case of the parameters starts the blow-up again, and repeats most of its algebra.
remembered = lru_cache(maxsize=2048, typed=True)
factored, _remainder = remembered(sp.factor), remembered(sp.rem)
W = sp.Dummy("w", positive=True)
_IN_THE_REMAINDER = "it turns on high terms in the series of a function"
_TOO_HIGH = "the directions of approach are roots of a polynomial that could not be solved"


class OutOfReach(Exception):
    """The method cannot settle this, for the reason given."""


class Remainder(sp.Dummy):
    """The unknown, bounded factor in the remainder of a Taylor polynomial."""


def sign_of_number(number: sp.Expr) -> int:
    checkpoint()
    if number.has(Remainder):
        raise OutOfReach(_IN_THE_REMAINDER)
    try:
        return int(sp.sign(number)) if number.is_Rational else exact_sign(number)
    except AmbiguousSign:
        raise OutOfReach("a coefficient could not be told from zero") from None


@remembered
def tidy(coefficient: sp.Expr) -> sp.Expr:
    """Return a coefficient in a form in which zero is written as 0."""
    if coefficient.is_Rational:
        return coefficient
    if coefficient.is_number:
        return sp.expand(coefficient) if sign_of_number(coefficient) else sp.S.Zero
    return sp.cancel(coefficient)


def polynomial(terms: Mapping[int, sp.Expr]) -> sp.Expr:
    return sp.Add(*(coefficient * W**power for power, coefficient in terms.items()))


@remembered
def _coefficients(expression: sp.Expr) -> list[sp.Expr]:
    return [tidy(each) for each in sp.Poly(expression, W).all_coeffs()]


@dataclass(frozen=True)
class Root:
    """A positive root. `value` is None if it has no formula that later steps could compute with."""

    value: sp.Expr | None
    sign_of: Sign  # of a polynomial in W


def positive_roots(expression: sp.Expr, sign: Sign) -> list[Root]:
    """Return the distinct positive roots of a polynomial in W, in increasing order."""
    if expression.has(Remainder):
        raise OutOfReach(_IN_THE_REMAINDER)
    if not expression.has(W):
        return []
    whole = sp.Poly(sp.numer(sp.together(expression)), W)
    if whole.domain.is_ZZ or whole.domain.is_QQ:
        factors = [each for each, _ in whole.factor_list()[1]]
        roots = [_real_root(root, each, sign) for each in factors for root in each.real_roots() if root.is_positive]
        pairs = [(root, sp.S.One) for root in roots]
    else:
        parts = [each.as_base_exp()[0] for each in sp.Mul.make_args(factored(whole.as_expr())) if each.has(W)]
        pairs = [(root, part) for part in parts for root in _roots_of_factor(part, sign)]

    def order(first: Root, second: Root) -> int:
        if second.value is not None:
            return first.sign_of(W - second.value)
        if first.value is not None:
            return -second.sign_of(W - first.value)
        if len({part for root, part in pairs if root in (first, second)}) > 1:
            raise OutOfReach(_TOO_HIGH)
        return 0  # the two roots of one quadratic are in order already

    return sorted((root for root, _ in pairs), key=cmp_to_key(order))


def _sign_changes(expression: sp.Expr, sign: Sign) -> int:
    """Count them, for Descartes' rule of signs."""
    terms = _coefficients(expression)
    return sum(a != b for a, b in pairwise(filter(None, map(sign, terms))))


def _real_root(root: sp.Expr, minimal: sp.Poly, sign: Sign) -> Root:
    def sign_of(expression: sp.Expr) -> int:
        return sign(_remainder(expression, minimal.as_expr(), W).xreplace({W: root}))

    return Root(root, sign_of)


def _roots_of_factor(factor: sp.Expr, sign: Sign) -> Iterator[Root]:
    terms = _coefficients(factor)
    changes = _sign_changes(factor, sign)
    if not changes:
        return
    if len(terms) == 2:
        values = [-terms[1] / terms[0]]
    elif len(terms) == 3:
        a, b, c = terms
        sides = {1: (-1, 1), 0: (0,), -1: ()}[sign(b**2 - 4 * a * c)] if changes == 2 else (1,)
        if any(each.free_symbols for each in terms):
            yield from (Root(None, partial(_sign_at_quadratic_root, terms, side, sign)) for side in sides)
            return
        values = [-b / (2 * a) + side * sp.sqrt(b**2 - 4 * a * c) / (2 * a * sign(a)) for side in sides]
    elif changes == 1:
        yield Root(None, partial(_sign_at_only_root, factor, sign))
        return
    else:
        raise OutOfReach(_TOO_HIGH)
    for value in values:
        yield Root(tidy(value), lambda expression, at=value: sign(expression.xreplace({W: at})))  # type: ignore[misc]


def _sign_at_quadratic_root(terms: Sequence[sp.Expr], side: int, sign: Sign, expression: sp.Expr) -> int:
    """The root is -b/(2a) + side*sqrt(spread), so the value is p + q*sqrt(spread)."""
    a, b, c = terms
    slope, constant = [0, *_coefficients(_remainder(expression, a * W**2 + b * W + c, W))][-2:]
    if slope == 0:
        return sign(constant)
    p, q, spread = constant - slope * b / (2 * a), side * slope, (b**2 - 4 * a * c) / (4 * a**2)
    if excess := sign(p**2 - q**2 * spread):
        return sign(p if excess > 0 else q)
    return sign(p) if sign(p) == sign(q) else 0


def _sign_at_only_root(factor: sp.Expr, sign: Sign, expression: sp.Expr) -> int:
    """The factor has one positive root, and beyond it has the sign of its leading coefficient."""
    beyond, rest = sign(_coefficients(factor)[0]), _remainder(expression, factor, W)
    if not any(each != 0 for each in _coefficients(rest)):
        return 0
    if not any(each != 0 for each in _coefficients(_remainder(expression - factor.diff(W), factor, W))):
        return beyond
    for each in (expression, rest):
        terms = _coefficients(each)
        if not _sign_changes(each, sign):
            return sign(terms[0])
        if len(terms) == 2:
            return -sign(terms[0]) * beyond * sign(factor.xreplace({W: -terms[1] / terms[0]}))
    raise OutOfReach(_TOO_HIGH)
