"""Rational functions, kept in lowest terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from allee_sym.algebra.polynomials._polynomials import (
    Polynomial,
    coefficients,
    constant,
    degree,
    gcd,
    power,
    substitute,
    times,
    variables,
)


@dataclass(frozen=True)
class Fraction:
    """A quotient of polynomials with no common factor."""

    numerator: Polynomial
    denominator: Polynomial

    @classmethod
    def of(cls, numerator: Polynomial, denominator: Polynomial | None = None) -> "Fraction":
        if denominator is None:
            return cls(numerator, constant(numerator, 1))
        if denominator.is_zero():
            raise ZeroDivisionError
        common = gcd(numerator, denominator) * denominator.leading_coefficient()
        return cls(numerator / common, denominator / common)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __neg__(self) -> "Fraction":
        return Fraction(-self.numerator, self.denominator)

    def __add__(self, other: "Fraction | int") -> "Fraction":
        other = self._lifted(other)
        if not other or not self:
            return self or other
        common = gcd(self.denominator, other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        total = times(self.numerator, theirs) + times(other.numerator, mine)
        # Only the denominators' common part can cancel.
        cancelled = gcd(total, common) if not total.is_zero() else times(mine, other.denominator)
        return Fraction(total / cancelled, times(mine, other.denominator) / cancelled)

    def __sub__(self, other: "Fraction | int") -> "Fraction":
        return self + -other

    def __mul__(self, other: "Fraction | int") -> "Fraction":
        other = self._lifted(other)
        if not other or not self:
            return self._lifted(0)
        first, second = gcd(self.numerator, other.denominator), gcd(other.numerator, self.denominator)
        return Fraction(
            times(self.numerator / first, other.numerator / second),
            times(self.denominator / second, other.denominator / first),
        )

    def __truediv__(self, other: "Fraction | int") -> "Fraction":
        return self * self._lifted(other) ** -1

    def __pow__(self, exponent: int) -> "Fraction":
        if exponent >= 0:
            return Fraction(power(self.numerator, exponent), power(self.denominator, exponent))
        if not self:
            raise ZeroDivisionError
        lead = self.numerator.leading_coefficient()
        return Fraction(self.denominator / lead, self.numerator / lead) ** -exponent

    @property
    def variables(self) -> frozenset[int]:
        return variables(self.numerator) | variables(self.denominator)

    def derivative(self, variable: int) -> "Fraction":
        top, bottom = self.numerator, self.denominator
        if degree(bottom, variable) <= 0:
            return Fraction.of(top.derivative(variable), bottom)
        change = times(top.derivative(variable), bottom) - times(top, bottom.derivative(variable))
        return Fraction.of(change, times(bottom, bottom))

    def at(self, values: Mapping[int, "Fraction"]) -> "Fraction":
        """Substitute for each variable in turn. Raises ZeroDivisionError at a pole."""
        result = self
        for variable, value in values.items():
            if variable in result.variables:
                parts = result.numerator, result.denominator
                top, bottom = (substitute(part, variable, value.numerator, value.denominator) for part in parts)
                excess = max(degree(parts[0], variable), 0) - degree(parts[1], variable)
                result = Fraction.of(top, bottom) * Fraction.of(value.denominator) ** -excess
        return result

    def _lifted(self, other: "Fraction | int") -> "Fraction":
        return other if isinstance(other, Fraction) else Fraction.of(constant(self.numerator, other))


def over_common_denominator(fractions: Sequence[Fraction]) -> list[Polynomial]:
    """Return the numerators."""
    common = fractions[0].denominator
    for each in fractions[1:]:
        common = times(common, each.denominator / gcd(common, each.denominator))
    return [times(each.numerator, common / each.denominator) for each in fractions]


def linear_root(polynomial: Polynomial, variable: int) -> Fraction:
    """Return the value of `variable` at which a polynomial of degree 1 in it vanishes."""
    rest, lead = coefficients(polynomial, variable)
    return Fraction.of(-rest, lead)
