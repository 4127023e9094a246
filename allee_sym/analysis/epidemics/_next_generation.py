"""The next-generation matrix F V^-1, the conditions on F and V, and its spectral radius."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import not_

import sympy as sp

from allee_sym._errors import UnsupportedError
from allee_sym.algebra.matrices import (
    Matrix,
    characteristic,
    determinant,
    diagonal_blocks,
    echelon,
    polynomial_product,
    submatrix,
)
from allee_sym.algebra.polynomials import Fraction, Ring, Writer, coefficients, factors
from allee_sym.analysis.epidemics._perron_root import PerronRoot, shifted
from allee_sym.analysis.epidemics._premises import Premises, compared


class Fractions:
    """Exact arithmetic on the entries of some matrices."""

    def __init__(self, *matrices: sp.Matrix, symbols: Sequence[sp.Symbol] = ()) -> None:
        self.ring = Ring(symbols, [entry for matrix in matrices for entry in matrix])
        self.one = Fraction.of(self.ring.constant(1))
        self._writer = Writer(self.ring)

    def of(self, matrix: sp.Matrix) -> list[list[Fraction]]:
        return [[self.ring.fraction(entry) for entry in row] for row in matrix.tolist()]

    def written(self, number: Fraction) -> sp.Expr:
        return self._writer.fraction(number) if number else sp.S.Zero

    def signed(self, number: Fraction, operator: str) -> sp.Basic:
        return compared(self.written(number), operator)


class NextGeneration(Fractions):
    """The matrices F and V of van den Driessche and Watmough."""

    def __init__(self, gains: sp.Matrix, transitions: sp.Matrix) -> None:
        super().__init__(gains, transitions)
        self.gains, self.transitions = self.of(gains), self.of(transitions)

    def is_non_negative(self) -> sp.Basic:
        return sp.And(*(self.signed(entry, ">=") for row in self.gains for entry in row))

    def is_m_matrix(self) -> sp.Basic:
        """V is one if nothing off its diagonal is positive, and its leading minors are."""
        matrix = self.transitions
        off = [self.signed(entry, "<=") for i, row in enumerate(matrix) for j, entry in enumerate(row) if i != j]
        minors = [each for block in diagonal_blocks(matrix, not_) for each in leading_minors(submatrix(matrix, block))]
        return sp.And(*off, *(self.signed(each, ">") for each in minors))

    def blocks(self) -> list[Matrix]:
        """Return the irreducible blocks of F V^-1 that are not zero: one for each strain, say."""
        size = len(self.gains)
        unit = [[self.one * int(i == j) for j in range(size)] for i in range(size)]
        rows = echelon([[*row, *extra] for row, extra in zip(self.transitions, unit, strict=True)], not_)
        if set(rows) != set(range(size)):
            raise UnsupportedError("V is singular, so some infections never end and R0 is not defined.")
        matrix = [
            [sum((row[k] * rows[k][size + j] for k in range(size)), self.one * 0) for j in range(size)]
            for row in self.gains
        ]
        blocks = [submatrix(matrix, block) for block in diagonal_blocks(matrix, not_)]
        return [block for block in blocks if len(block) > 1 or block[0][0]]

    def radius(self, premises: Premises) -> tuple[sp.Expr, tuple[sp.Expr, ...]]:
        """Return the spectral radius, and quantities that are all positive exactly when it is below 1.

        It is above 1 exactly when one of them is negative.
        """
        blocks = self.blocks()
        polynomials = [self._perron_factor(block, premises) for block in blocks]
        margins = [each for polynomial in polynomials for each in self._margins(polynomial)]
        roots = [self._closed_form(each, premises) for each in polynomials]
        if None in roots:
            value = PerronRoot(*map(self.written, reduce(polynomial_product, polynomials)))
        else:
            value = _largest(list(dict.fromkeys(roots)), premises)
        return value, tuple(margins)

    def _margins(self, monic: list[Fraction]) -> list[sp.Expr]:
        reduced, _ = _in_a_power(monic)
        return [self.written(each) for each in shifted(reduced, self.one)]

    def _perron_factor(self, block: Matrix, premises: Premises) -> list[Fraction]:
        """Return the characteristic polynomial, or a linear factor that is proved to hold the spectral radius."""
        monic = characteristic(block)
        while len(monic) > 1 and not monic[-1]:
            monic.pop()
        if len(_in_a_power(monic)[0]) == 1:
            return monic
        z = Fraction.of(self.ring.variable(self.ring.spare))
        for each in factors(reduce(lambda total, a: total * z + a, monic, self.one).numerator):
            if len(parts := coefficients(each, self.ring.spare)) == 2:
                root = -Fraction.of(parts[0], parts[1])
                # An eigenvalue is the largest if it lies above the spectral radius of a block one smaller.
                gap = [[root * int(i == j) - a for j, a in enumerate(row[:-1])] for i, row in enumerate(block[:-1])]
                if premises.prove(sp.And(*(self.signed(minor, ">") for minor in leading_minors(gap)))):
                    return [-root]
        return monic

    def _closed_form(self, monic: list[Fraction], premises: Premises) -> sp.Expr | None:
        reduced, power = _in_a_power(monic)
        if len(reduced) > 2:
            return None
        if len(reduced) == 1:
            return self.written(-reduced[0]) ** sp.Rational(1, power)
        trace, det = -reduced[0], reduced[1]
        # The trace's denominator comes out of the square root only if its sign is known.
        bottom = Fraction.of(trace.denominator)
        scale = next((each for each in (bottom, -bottom) if premises.prove(self.signed(each, ">"))), self.one)
        trace, det = trace * scale, det * scale * scale
        top = self.written(trace)
        radicand = min(self.written(trace * trace - det * 4), top**2 + self.written(det * -4), key=sp.count_ops)
        return ((top + sp.sqrt(radicand)) / self.written(scale) / 2) ** sp.Rational(1, power)


def leading_minors(matrix: Matrix) -> list[Fraction]:
    return [determinant(submatrix(matrix, range(size + 1))) for size in range(len(matrix))]


def _in_a_power(monic: list[Fraction]) -> tuple[list[Fraction], int]:
    """Write a polynomial in z^k, as when infection passes through k kinds of host in turn."""
    power = math.gcd(*(index + 1 for index, each in enumerate(monic) if each)) or 1
    return monic[power - 1 :: power], power


def _largest(roots: list[sp.Expr], premises: Premises) -> sp.Expr:
    for root in list(roots):
        if any(other is not root and premises.prove(compared(other, ">=", root)) for other in roots):
            roots.remove(root)
    return sp.Max(*roots, evaluate=False) if roots[1:] else roots[0] if roots else sp.S.Zero
