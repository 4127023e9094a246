"""Write polynomials, fractions and inequalities as a paper would: factored, and grouped where that is shorter."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import sympy as sp

from allee_sym.algebra.polynomials._formulas import Atom
from allee_sym.algebra.polynomials._fractions import Fraction
from allee_sym.algebra.polynomials._polynomials import Polynomial, coefficients, distinct, factor, generator, variables
from allee_sym.algebra.polynomials._ring import Ring, to_sympy
from allee_sym.algebra.polynomials._signs import OPERATOR_OF_SIGNS, Signs, scaled

_LARGEST_GROUPED = 120  # terms
_Meaning = tuple[sp.Expr, ...]


class Writer:
    """Converts to sympy, with `meaning` in place of the ring's generators.

    A polynomial in one of the `roots` is written by powers of it. `usual_sign` gives 1 or -1 for a factor that keeps
    its sign, so that it can be written the way round in which it is positive.
    """

    def __init__(
        self,
        ring: Ring,
        meaning: Sequence[sp.Expr] | None = None,
        roots: Sequence[int] = (),
        usual_sign: Callable[[Polynomial], int] = lambda _: 0,
    ) -> None:
        self._ring = ring
        self.meaning = tuple(meaning or ring.generators)
        self._roots = roots
        self._usual_sign = usual_sign
        self._written: dict[tuple[str, _Meaning], sp.Expr] = {}

    def fraction(self, fraction: Fraction) -> sp.Expr:
        return self.product([(fraction.numerator, 1), (fraction.denominator, -1)])

    def polynomial(self, polynomial: Polynomial) -> sp.Expr:
        return self.product([(polynomial, 1)])

    def product(
        self, powers: Sequence[tuple[Polynomial, int]], meaning: _Meaning | None = None, avoid_minus: bool = False
    ) -> sp.Expr:
        meaning = meaning or self.meaning
        scale, pairs = sp.S.One, []
        for polynomial, exponent in powers:
            content, found = factor(polynomial)
            scale *= to_sympy(content) ** exponent
            pairs += [(each, count * exponent) for each, count in found]
        reversible = []
        for index, (each, count) in enumerate(pairs):
            if min(each.coeffs()) < 0:
                sign = self._usual_sign(each) if meaning == self.meaning else 0
                if sign < 0:
                    pairs[index], scale = (-each, count), scale * sp.S.NegativeOne**count
                if count % 2 and (avoid_minus or not sign):
                    reversible.append(index)
        if scale < 0 and reversible:  # b - a reads better than -(a - b)
            index = max(reversible, key=lambda i: (pairs[i][1] > 0, len(pairs[i][0])))
            pairs[index], scale = (-pairs[index][0], pairs[index][1]), -scale
        return sp.Mul(scale, *(self._irreducible(each, meaning) ** count for each, count in pairs))

    def relation(self, atom: Atom) -> sp.Basic:
        """Write a sign condition. A sum is split over the two sides, so that it needs no leading minus."""
        if len(atom.factors) != 1 or len(atom.factors[0]) > _LARGEST_GROUPED:
            powers = [(each, atom.factors.count(each)) for each in distinct(atom.factors)]
            return _compared(self.product(powers), sp.S.Zero, atom.signs)
        polynomial = atom.factors[0]
        left = min(self._sides(polynomial), key=lambda side: written_length(side) + written_length(side - polynomial))
        sides, signs = [left, left - polynomial], atom.signs
        if _has_a_minus(self.polynomial(sides[1] if sides[1] else sides[0])):
            sides, signs = [-side for side in sides], scaled(signs, -1)
        written = [self.product([(side, 1)], avoid_minus=True) for side in sides]
        if _has_a_minus(written[0]):
            written, signs = [written[1] - written[0], sp.S.Zero], scaled(signs, -1)
        return _compared(written[0], written[1], signs)

    def against_zero(self, atom: Atom) -> sp.Basic:
        """Write the sign of one polynomial, the way round in which most of its terms are positive."""
        (polynomial,) = atom.factors
        sign = 1 if 2 * sum(each > 0 for each in polynomial.coeffs()) >= len(polynomial) else -1
        return _compared(self._irreducible(polynomial * sign, self.meaning), sp.S.Zero, scaled(atom.signs, sign))

    def _sides(self, polynomial: Polynomial) -> Iterator[Polynomial]:
        """Yield the parts of a polynomial that might stand on the left of an inequality."""
        context = polynomial.context()
        positive = context.from_dict({monomial: c for monomial, c in polynomial.terms() if c > 0})
        yield max(positive, polynomial - positive, key=lambda part: (part.total_degree(), -len(part)))
        for variable in sorted(variables(polynomial)):
            yield polynomial - coefficients(polynomial, variable)[0]

    def _irreducible(self, polynomial: Polynomial, meaning: _Meaning) -> sp.Expr:
        if len(polynomial) <= 2:
            return self._ring.expanded(polynomial, meaning)
        key = str(polynomial), meaning
        if key not in self._written:
            self._written[key] = self._grouped(polynomial, meaning)
        return self._written[key]

    def _grouped(self, polynomial: Polynomial, meaning: _Meaning) -> sp.Expr:
        present = sorted(variables(polynomial))
        variable = next((root for root in reversed(self._roots) if root in present), None)
        if variable is None:
            variable = next((v for v in present if meaning[v].is_Add), None)
        if variable is None:
            if len(polynomial) > _LARGEST_GROUPED:
                return self._ring.expanded(polynomial, meaning)
            slopes = {v: polynomial.derivative(v) for v in present}
            for first, second in combinations(present, 2):
                if slopes[first] == slopes[second] and not slopes[first].is_constant():  # only their sum matters
                    summed = (*meaning[:first], meaning[first] + meaning[second], *meaning[first + 1 :])
                    return self.product([(coefficients(polynomial, second)[0], 1)], summed)
            length, variable = min((sum(map(written_length, _by_powers(polynomial, v))), v) for v in present)
            if length >= _spelled_out(polynomial):
                return self._ring.expanded(polynomial, meaning)
        return sp.Add(*(self.product([(part, 1)], meaning) for part in _by_powers(polynomial, variable)))


def _compared(left: sp.Expr, right: sp.Expr, signs: Signs) -> sp.Basic:
    # Unevaluated, since a state declared positive=True would make sympy drop a condition on a root.
    return sp.Rel(left, right, OPERATOR_OF_SIGNS[signs], evaluate=False)


def _has_a_minus(expression: sp.Expr) -> bool:
    return all(term.as_coeff_Mul()[0] < 0 for term in sp.Add.make_args(expression))


def _by_powers(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    unit = generator(polynomial, variable)
    return [part * unit**exponent for exponent, part in enumerate(coefficients(polynomial, variable))]


def written_length(polynomial: Polynomial) -> int:
    """Count the symbols and numbers in the factored form."""
    if len(polynomial) <= 1:
        return _spelled_out(polynomial)
    content, pairs = factor(polynomial)
    return (abs(content) != 1) + sum(_spelled_out(each) + (count > 1) for each, count in pairs)


def _spelled_out(polynomial: Polynomial) -> int:
    return sum(
        max(1, (abs(coefficient) != 1) + sum(min(int(exponent), 2) for exponent in monomial))
        for monomial, coefficient in polynomial.terms()
    )
