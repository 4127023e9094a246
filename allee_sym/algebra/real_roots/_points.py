"""The real points of a component that has no parameters."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import flint
import mpmath
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.elimination import solve_by_eigenvalues, univariate
from allee_sym.algebra.matrices import (
    AmbiguousSign,
    Number,
    Spectrum,
    characteristic,
    diagonal_blocks,
    spectrum,
    submatrix,
)
from allee_sym.algebra.polynomials import Fraction, Polynomial, Tower, coefficients, generator, initial
from allee_sym.algebra.real_roots._discs import is_symmetric, spectrum_by_discs
from allee_sym.algebra.real_roots._number_field import (
    FIRST_PRECISION,
    Algebraic,
    Ball,
    NumberField,
    ball_sign,
    first_accurate,
    precisions,
)
from allee_sym.algebra.runtime import ball_precision

_LARGEST_EXACT_BLOCK = 24  # beyond this, telling a node from a focus is not worth exact arithmetic


def real_points(tower: Tower, spare: int) -> list["RealPoint"]:
    """Return each real zero of a tower whose variables are the only ones in it."""
    nonlinear = tower.nonlinear
    if len(nonlinear.levels) > 1:
        tower = Tower((*_with_primitive_element(nonlinear, spare).levels, *tower.linear.levels))
    conjugates = _Conjugates(tower)
    return [RealPoint(conjugates, root) for root in range(len(conjugates.field.real_roots()))]


def _with_primitive_element(tower: Tower, spare: int) -> Tower:
    """Rewrite several nonlinear levels as one, since no single coordinate need tell the roots apart."""
    monic = Tower()
    for variable, polynomial in tower.levels:
        lead = initial(monic.remainder(polynomial), variable)
        if not lead.is_constant():
            # Where an initial vanishes, the levels would have common zeros that are not the tower's.
            relation = coefficients(monic.norm(generator(lead, spare) - lead), spare)
            polynomial *= sum((c * lead**k for k, c in enumerate(relation[1:])), lead * 0)
        monic = monic.extended(variable, monic.remainder(polynomial))
    towers = solve_by_eigenvalues([level.polynomial for level in monic.levels], sorted(tower.variables), spare)
    assert towers is not None and len(towers) == 1
    return towers[0]


class _Conjugates:
    """What all the roots of a tower with at most one nonlinear level share."""

    def __init__(self, tower: Tower) -> None:
        self.tower = tower
        nonlinear = tower.nonlinear.levels
        self.primitive = nonlinear[0].variable if nonlinear else None
        modulus = univariate(nonlinear[0].polynomial, nonlinear[0].variable) if nonlinear else flint.fmpq_poly([0, 1])
        self.field = NumberField(modulus)
        self.linear = [
            (level.variable, coefficients(level.polynomial, level.variable)) for level in tower.linear.levels
        ]
        # Evaluating a polynomial near its roots can cancel as many bits as its coefficients have.
        heights = (c.height_bits() for _, parts in self.linear for part in parts for c in part.coeffs())
        self.guard_bits = 64 * (max(heights, default=0) // 64)
        self._vanishing: dict[str, bool] = {}

    def vanishes(self, polynomial: Polynomial) -> bool:
        key = str(polynomial)
        if key not in self._vanishing:
            self._vanishing[key] = self.tower.vanishes(polynomial)
        return self._vanishing[key]

    def coordinates(self, root: Number, lift: Callable[[Any], Number]) -> dict[int, Number]:
        values = {} if self.primitive is None else {self.primitive: root}
        for variable, (rest, lead) in self.linear:
            values[variable] = -evaluate(rest, values, lift) / evaluate(lead, values, lift)
        return values

    @cached_property
    def exact(self) -> dict[int, Algebraic]:
        return self.coordinates(self.field.element([0, 1]), self.field.element)


def evaluate(polynomial: Polynomial, values: Mapping[int, Number], lift: Callable[[Any], Number]) -> Number:
    """Evaluate with any kind of number; `lift` makes one from a rational."""
    powers: dict[int, list[Number]] = {}
    total = lift(flint.fmpq(0))
    for monomial, coefficient in polynomial.terms():
        term = lift(coefficient)
        for variable, exponent in enumerate(monomial):
            if exponent:
                known = powers.setdefault(variable, [values[variable]])
                while len(known) < exponent:
                    known.append(known[-1] * known[0])
                term = term * known[int(exponent) - 1]
        total = total + term
    return total


class RealPoint:
    """A point with real algebraic coordinates. Balls settle most questions; exact arithmetic settles the rest."""

    def __init__(self, conjugates: _Conjugates, root: int) -> None:
        self._conjugates = conjugates
        self.root = root
        self.degree = int(conjugates.field.modulus.degree())
        self._balls: dict[int, dict[int, Ball]] = {}

    @classmethod
    def of(cls, tower: Tower, root: int) -> "RealPoint":
        """Return a real zero, counted from the left, of a tower with at most one nonlinear level."""
        return cls(_Conjugates(tower), root)

    @property
    def tower(self) -> Tower:
        return self._conjugates.tower

    def sign(self, polynomial: Polynomial) -> int:
        for precision in precisions():
            with suppress(AmbiguousSign):
                return ball_sign(self._ball(polynomial, precision))
            if precision == 2 * FIRST_PRECISION and self._conjugates.vanishes(polynomial):
                break
        return 0

    def value(self, fraction: Fraction) -> Algebraic:
        """Return the exact value. Raises ZeroDivisionError at a pole."""
        exact, lift = self._conjugates.exact, self._conjugates.field.element
        return evaluate(fraction.numerator, exact, lift) / evaluate(fraction.denominator, exact, lift)

    def approximation(self, polynomial: Polynomial, bits: int) -> mpmath.mpf:
        """Return the value with at least this many bits right."""
        if self.sign(polynomial) == 0:
            return mpmath.mpf(0)
        return first_accurate((self._ball(polynomial, precision) for precision in precisions()), bits)

    def equals(self, variable: int, root: sp.CRootOf) -> bool:
        """Tell which root of its polynomial a coordinate is, given that it is one of them."""
        return bool(
            NumberField.of(root).which_root(lambda precision: self._coordinates(precision)[variable]) == root.index
        )

    def spectrum(self, matrix: Sequence[Sequence[Fraction]]) -> Spectrum:
        """Locate the eigenvalues of a matrix of rational functions that have no pole here."""
        blocks = diagonal_blocks(matrix, lambda entry: not entry or self.sign(entry.numerator) == 0)
        return Spectrum.combined(self._block_spectrum(submatrix(matrix, block)) for block in blocks)

    def _block_spectrum(self, block: list[list[Fraction]]) -> Spectrum:
        for precision in (FIRST_PRECISION, 8 * FIRST_PRECISION):
            self._coordinates(precision)  # may be slow, so it comes before this thread takes its turn
            with ball_precision(precision):
                balls = [[self._quotient(entry, precision) for entry in row] for row in block]
                try:
                    found = spectrum_by_discs(balls, is_symmetric(block)) or spectrum(characteristic(balls), ball_sign)
                except AmbiguousSign:
                    continue
            if found.real is not None or len(block) > _LARGEST_EXACT_BLOCK:
                return found
        exact = [[self.value(entry) for entry in row] for row in block]
        return spectrum(characteristic(exact), lambda number: number.sign(self.root))

    def _coordinates(self, precision: int) -> dict[int, Ball]:
        if precision not in self._balls:
            working = precision + self._conjugates.guard_bits
            root = self._conjugates.field.real_roots(working)[self.root]
            with ball_precision(working):
                self._balls[precision] = self._conjugates.coordinates(root, flint.arb)
        return self._balls[precision]

    def _quotient(self, fraction: Fraction, precision: int) -> Ball:
        top, bottom = self._ball(fraction.numerator, precision), self._ball(fraction.denominator, precision)
        with ball_precision(precision):
            return top / bottom

    def _ball(self, polynomial: Polynomial, precision: int) -> Ball:
        coordinates = self._coordinates(precision)
        with ball_precision(precision):
            return evaluate(polynomial, coordinates, flint.arb)
