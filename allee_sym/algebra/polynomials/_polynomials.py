"""Operations on flint's multivariate polynomials, all under the time limit. Variables are their indices."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from allee_sym.algebra.runtime import engine_call, too_large

Polynomial: TypeAlias = Any  # flint.fmpq_mpoly

# Below these sizes an operation takes a small part of a second, and is not worth a process.
_QUICK_PRODUCT = 5_000_000
_QUICK_FACTORING = 3000
_QUICK_DEGREE = 120
_QUICK_RESULTANT = 20_000
_HOPELESS_PRODUCT = 5_000_000_000
_LONGEST_REMEMBERED = 500  # terms


def degree(polynomial: Polynomial, variable: int) -> int:
    return int(polynomial.degrees()[variable])


def variables(polynomial: Polynomial) -> frozenset[int]:
    return frozenset(index for index, power in enumerate(polynomial.degrees()) if power > 0)


def size(polynomial: Polynomial) -> tuple[int, int, int]:
    """Return a key that sorts simple polynomials first."""
    return len(polynomial), int(polynomial.total_degree()), len(variables(polynomial))


def constant(like: Polynomial, value: Any) -> Polynomial:
    return like.context().constant(value)


def generator(like: Polynomial, variable: int) -> Polynomial:
    return like.context().gen(variable)


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    work = _words(left) * _words(right)
    if len(left) * len(right) > _HOPELESS_PRODUCT:
        raise too_large()
    return engine_call("__mul__", left, right, heavy=work > _QUICK_PRODUCT and min(len(left), len(right)) > 20)


def product(factors: Iterable[Polynomial], like: Polynomial) -> Polynomial:
    result = constant(like, 1)
    for each in factors:
        result = times(result, each)
    return result


def power(base: Polynomial, exponent: int) -> Polynomial:
    if exponent < 2:
        return base**exponent
    half = power(base, exponent // 2)
    return times(times(half, half), base) if exponent % 2 else times(half, half)


def gcd(left: Polynomial, right: Polynomial) -> Polynomial:
    return engine_call("gcd", left, right, heavy=min(len(left), len(right)) > 20 and _is_large(left, right))


def factor(polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
    """Return a rational constant, and the irreducible factors with their multiplicities, simplest first."""
    if len(polynomial) > _LONGEST_REMEMBERED:
        return _factor(polynomial)
    content, pairs = _remembered_factors(_Key(polynomial))
    return content, list(pairs)


class _Key:
    """flint's polynomials have no hash."""

    def __init__(self, polynomial: Polynomial) -> None:
        self.polynomial = polynomial

    def __hash__(self) -> int:
        return hash((len(self.polynomial), *self.polynomial.degrees(), *self.polynomial.coeffs()[:8]))

    def __eq__(self, other: Any) -> bool:
        return self.polynomial.context() is other.polynomial.context() and self.polynomial == other.polynomial


@lru_cache(maxsize=4096)
def _remembered_factors(key: _Key) -> tuple[Any, list[tuple[Polynomial, int]]]:
    return _factor(key.polynomial)


def _factor(polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
    content, pairs = engine_call("factor", polynomial, heavy=len(polynomial) > 1 and _is_large(polynomial))
    return content, sorted(((each, int(count)) for each, count in pairs), key=lambda pair: reading_order(pair[0]))


def factors(polynomial: Polynomial) -> list[Polynomial]:
    return [each for each, _ in factor(polynomial)[1]]


def resultant(left: Polynomial, right: Polynomial, variable: int) -> Polynomial:
    order = degree(left, variable) + degree(right, variable)
    others = len((variables(left) | variables(right)) - {variable})
    work = (_words(left) + _words(right)) * order ** min(2 + others, 6)
    return engine_call("resultant", left, right, variable, heavy=work > 50 * _QUICK_RESULTANT)


def coefficients(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    """Return the coefficient of each power of `variable`, lowest first."""
    unit = generator(polynomial, variable)
    found = []
    while not polynomial.is_zero():
        polynomial, lowest = divmod(polynomial, unit)
        found.append(lowest)
    return found


def by_monomials(polynomial: Polynomial, chosen: Sequence[int]) -> dict[tuple[int, ...], Polynomial]:
    """Return the non-zero coefficient of each monomial in the chosen variables."""
    if not chosen:
        return {(): polynomial} if polynomial else {}
    parts = enumerate(coefficients(polynomial, chosen[0]))
    return {(power, *rest): c for power, part in parts for rest, c in by_monomials(part, chosen[1:]).items()}


def initial(polynomial: Polynomial, variable: int) -> Polynomial:
    """Return the coefficient of the highest power of `variable`."""
    return polynomial // generator(polynomial, variable) ** max(degree(polynomial, variable), 0)


def pseudo_divide(dividend: Polynomial, divisor: Polynomial, variable: int) -> tuple[Polynomial, Polynomial]:
    """Return (remainder, multiplier), where multiplier * dividend - remainder is a multiple of the divisor.

    The multiplier divides a power of the divisor's initial.
    """
    order, lead = degree(divisor, variable), initial(divisor, variable)
    unit = generator(divisor, variable)
    multiplier = constant(divisor, 1)
    while (excess := degree(dividend, variable) - order) >= 0:
        top = initial(dividend, variable)
        common = lead if lead.is_constant() else gcd(top, lead)
        scale = lead / common
        dividend = times(dividend, scale) - times(top / common * unit**excess, divisor)
        multiplier = times(multiplier, scale)
    return dividend, multiplier


def substitute(polynomial: Polynomial, variable: int, numerator: Polynomial, denominator: Polynomial) -> Polynomial:
    """Put numerator/denominator for a variable, and multiply by the denominator to the polynomial's degree."""
    result, scale = constant(polynomial, 0), constant(polynomial, 1)
    for index, part in enumerate(reversed(coefficients(polynomial, variable))):
        if index:
            result, scale = times(result, numerator), times(scale, denominator)
        result += times(part, scale)
    return result


def distinct(polynomials: Iterable[Polynomial]) -> list[Polynomial]:
    """Drop repeats, keeping the order. flint's polynomials cannot go in a set."""
    kept: list[Polynomial] = []
    for each in polynomials:
        if each not in kept:
            kept.append(each)
    return kept


def _words(polynomial: Polynomial) -> int:
    """Estimate the memory that a polynomial takes."""
    if polynomial.is_zero():
        return 0
    middle = polynomial.coefficient(len(polynomial) // 2)
    return len(polynomial) * math.ceil((1 + middle.height_bits()) / 256)


def _is_large(*polynomials: Polynomial) -> bool:
    return any(_words(each) > _QUICK_FACTORING or each.total_degree() > _QUICK_DEGREE for each in polynomials)


def reading_order(polynomial: Polynomial) -> tuple[Any, ...]:
    return *size(polynomial), sorted(variables(polynomial)), str(polynomial) if len(polynomial) < 50 else ""
