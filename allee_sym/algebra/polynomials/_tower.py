"""Triangular sets of polynomials, each irreducible over those before it."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from allee_sym.algebra.polynomials._fractions import Fraction
from allee_sym.algebra.polynomials._polynomials import (
    Polynomial,
    constant,
    degree,
    factor,
    factors,
    generator,
    initial,
    product,
    pseudo_divide,
    resultant,
    substitute,
    times,
)


class Level(NamedTuple):
    """A variable, and the polynomial of which it is a root."""

    variable: int
    polynomial: Polynomial

    @property
    def degree(self) -> int:
        return degree(self.polynomial, self.variable)

    @property
    def initial(self) -> Polynomial:
        return initial(self.polynomial, self.variable)


@dataclass(frozen=True)
class Tower:
    """A tower of field extensions over the rational functions in all other variables.

    Because every level is irreducible, a polynomial vanishes on the tower exactly when its remainder is zero.
    """

    levels: tuple[Level, ...] = ()

    @property
    def variables(self) -> frozenset[int]:
        return frozenset(level.variable for level in self.levels)

    @property
    def nonlinear(self) -> "Tower":
        return Tower(tuple(level for level in self.levels if level.degree > 1))

    @property
    def linear(self) -> "Tower":
        return Tower(tuple(level for level in self.levels if level.degree == 1))

    def within(self, variables: Container[int]) -> "Tower":
        return Tower(tuple(level for level in self.levels if level.variable in variables))

    def extended(self, variable: int, polynomial: Polynomial) -> "Tower":
        return Tower((*self.levels, Level(variable, polynomial)))

    def remainder(self, polynomial: Polynomial) -> Polynomial:
        """Reduce a polynomial, up to a factor that does not vanish on the tower."""
        for level in reversed(self.levels):
            polynomial = pseudo_divide(polynomial, level.polynomial, level.variable)[0]
        return polynomial

    def reduced(self, polynomial: Polynomial) -> Fraction:
        """Return a fraction of the same value on the tower, with a reduced numerator."""
        scale = constant(polynomial, 1)
        for level in reversed(self.levels):
            polynomial, multiplier = pseudo_divide(polynomial, level.polynomial, level.variable)
            scale = times(scale, multiplier)
        return Fraction.of(polynomial, scale)

    def vanishes(self, polynomial: Polynomial) -> bool:
        return bool(self.remainder(polynomial).is_zero())

    def norm(self, polynomial: Polynomial) -> Polynomial:
        """Eliminate the tower's variables: the result is zero wherever the polynomial is at some root."""
        for level in reversed(self.levels):
            if degree(polynomial, level.variable) > 0:
                polynomial = resultant(polynomial, level.polynomial, level.variable)
        return polynomial

    def gcd(self, left: Polynomial, right: Polynomial, variable: int) -> Polynomial:
        """Return the greatest common divisor of two polynomials in `variable` over the tower."""
        left, right = self.remainder(left), self.remainder(right)
        while degree(right, variable) > 0:
            left, right = right, _primitive(self.remainder(pseudo_divide(left, right, variable)[0]), variable)
        return left if right.is_zero() else constant(left, 1)

    def factors(self, polynomial: Polynomial, variable: int) -> list[Polynomial]:
        """Return the distinct irreducible factors, over the tower, of a polynomial whose initial does not vanish."""
        found: list[Polynomial] = []
        for each in factors(polynomial):
            if degree(each, variable) > 0:
                pieces = self._split(each, variable) if degree(each, variable) > 1 and self.nonlinear.levels else [each]
                found += [piece for piece in pieces if not self._is_among(piece, found, variable)]
        return found

    def _is_among(self, piece: Polynomial, others: list[Polynomial], variable: int) -> bool:
        return any(self.vanishes(pseudo_divide(piece, other, variable)[0]) for other in others)

    def _split(self, polynomial: Polynomial, variable: int) -> list[Polynomial]:
        """Trager's method: shift until the norm is squarefree; its factors then pick out the polynomial's."""
        polynomial = self._squarefree(polynomial, variable)
        unit, one = generator(polynomial, variable), constant(polynomial, 1)
        for shift in self.linear_forms(one):
            shifted = substitute(polynomial, variable, unit - shift, one)
            pairs = [pair for pair in factor(self._full_norm(shifted))[1] if degree(pair[0], variable)]
            if all(multiplicity == 1 for _, multiplicity in pairs):
                break
        if len(pairs) == 1:
            return [polynomial]
        return [self.gcd(substitute(each, variable, unit + shift, one), polynomial, variable) for each, _ in pairs]

    def _full_norm(self, polynomial: Polynomial) -> Polynomial:
        for level in reversed(self.nonlinear.levels):
            polynomial = resultant(polynomial, level.polynomial, level.variable)
        return polynomial

    def _squarefree(self, polynomial: Polynomial, variable: int) -> Polynomial:
        repeated = self.gcd(polynomial, polynomial.derivative(variable), variable)
        if degree(repeated, variable) == 0:
            return polynomial
        remainder, multiplier = pseudo_divide(polynomial, repeated, variable)
        return _primitive(self.remainder((times(polynomial, multiplier) - remainder) / repeated), variable)

    def linear_forms(self, like: Polynomial) -> Iterator[Polynomial]:
        """Yield combinations of the nonlinear levels' variables; all but a few tell the roots apart."""
        units = [generator(like, level.variable) for level in self.nonlinear.levels]
        for weight in count(1):
            yield sum((weight ** (index + 1) * unit for index, unit in enumerate(units)), constant(like, 0))


def _primitive(polynomial: Polynomial, variable: int) -> Polynomial:
    """Drop the factors that do not hold `variable`."""
    if degree(polynomial, variable) <= 0:
        return polynomial
    pairs = factor(polynomial)[1]
    return product((each**multiplicity for each, multiplicity in pairs if degree(each, variable)), polynomial)
