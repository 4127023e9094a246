"""Equilibria of large rational systems, such as networks of patches, where elimination would take too long."""

from collections.abc import Iterator, Sequence
from fractions import Fraction as Ratio
from math import prod
from typing import Any

import mpmath
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.intervals import BallZero, BoxSearch, CertifiedZero, IsolatedRoot, System, intervals
from allee_sym.algebra.matrices import AmbiguousSign, Matrix, Spectrum, submatrix
from allee_sym.algebra.polynomials import Fraction, Tower, Writer, factors
from allee_sym.algebra.real_roots import real_points
from allee_sym.analysis.points import AlgebraicPoint, Point, VectorField
from allee_sym.analysis.solvers._bounds import proved_bounds

_FEWEST_STATES, _FEWEST_ROOTS = 4, 50
_DISPLAY_BITS = 128


def is_large(field: VectorField) -> bool:
    """Judge by Bézout's bound, once the rates have been split into factors."""
    if len(field.states) < _FEWEST_STATES or field.ring.kernels:
        return False
    degrees = (
        max((int(each.total_degree()) for each in factors(rate.numerator)), default=0) if rate else 0
        for rate in field.rates
    )
    return prod(degrees) >= _FEWEST_ROOTS


class Bisection:
    """The search of a box that is proved to hold every feasible equilibrium. It can be taken up again."""

    def __init__(self, field: VectorField) -> None:
        self._field = field
        self._search: BoxSearch | None = None
        self._faces: dict[tuple[int, ...], Face] = {}

    def run(self) -> bool:
        """Tell whether every zero is now isolated."""
        model = self._field.model
        if self._search is None and (bounds := proved_bounds(model)) is not None:
            self._search = BoxSearch([sp.collect(each, model.states) for each in model.rhs], model.states, bounds)
        return self._search is not None and self._search.run()

    def points(self) -> Iterator[Point | None]:
        """Yield the feasible points isolated so far, and None for each that may or may not be feasible."""
        field = self._field
        for (low, high), wider in self._search.zeros if self._search else ():
            sides = list(zip(low.tolist(), high.tolist(), strict=True))
            if min(high) >= 0:
                present = tuple(state for state in field.states if low[state] > 0)
                face = self._faces[present] = self._faces.get(present) or Face(field, present)
                yield rational_point(field, sides) or face.point(sides, wider)


def rational_point(field: VectorField, sides: Sequence[tuple[float, float]]) -> AlgebraicPoint | None:
    """Return the equilibrium in a narrow box, if its coordinates are simple fractions."""
    guesses = [Ratio((low + high) / 2).limit_denominator(10**4) for low, high in sides]
    if not all(low <= each <= high for each, (low, high) in zip(guesses, sides, strict=True)):
        return None
    tower = Tower()
    for state, each in zip(field.states, guesses, strict=True):
        tower = tower.extended(state, field.ring.variable(state) * each.denominator - each.numerator)
    is_zero = all(tower.vanishes(rate.numerator) for rate in field.rates) and not any(map(tower.vanishes, field.poles))
    return AlgebraicPoint(field, real_points(tower, field.ring.second_spare)[0]) if is_zero else None


class Face:
    """The rates with the absent states at zero."""

    def __init__(self, field: VectorField, present: tuple[int, ...]) -> None:
        self.field, self.present = field, present
        zeros = {state: Fraction.of(field.ring.constant(sp.S.Zero)) for state in field.states if state not in present}
        rates = [rate.at(zeros) for rate in field.rates]
        self.is_invariant = not any(rates[state] for state in zeros)
        self.rates = [rates[state] for state in present]
        self.jacobian = [[entry.at(zeros) if entry else entry for entry in row] for row in field.jacobian]
        self.poles = [Fraction.of(pole).at(zeros) for pole in field.poles]
        self.units = [Fraction.of(field.ring.variable(state)).at(zeros) for state in field.states]
        self.writer = Writer(field.ring)

    @cached_property
    def system(self) -> System:
        return System(
            [self.writer.fraction(each) for each in self.rates], [self.field.model.states[i] for i in self.present]
        )

    def point(self, sides: Sequence[tuple[float, float]], wider: Any) -> "BoxedPoint | None":
        """A zero that straddles a face lies in it if the face's own rates have one there, since there is only one."""
        box = {state: sides[state] for state in self.present}
        if len(box) < len(sides):
            arithmetic = intervals(80)
            near = {
                i: (max(low * (1 - 1e-9), wider[0][i]), min(high * (1 + 1e-9), wider[1][i]))
                for i, (low, high) in box.items()
            }
            enclosure = [arithmetic.context.mpf(list(map(float, each))) for each in near.values()]
            if not (box and self.is_invariant and self.system.has_one_zero(enclosure, arithmetic)):
                return None
        return BoxedPoint(self, box)


class BoxedPoint(Point):
    def __init__(self, face: Face, box: dict[int, tuple[float, float]], zero: BallZero | None = None) -> None:
        self.model, self._face, self._box = face.field.model, face, box
        self._zero = zero or BallZero(face.rates, submatrix(face.jacobian, list(face.present)), box)
        self.present = tuple(state in box for state in face.field.states)

    def is_certified(self) -> bool:
        """Put a box that was only guessed to the test."""
        return self._face.is_invariant and self._zero.is_certified(self._face.poles)

    @cached_property
    def _numbers(self) -> dict[sp.Symbol, sp.Expr]:
        system = self._face.system
        zero = CertifiedZero(system, [intervals(80).context.mpf(list(side)) for side in self._box.values()])
        return {unknown: IsolatedRoot(zero, index) for index, unknown in enumerate(system.unknowns)}

    def coordinates(self) -> list[sp.Expr]:
        return list(map(self.express, self._face.units))

    def defining(self) -> Sequence[sp.Expr]:
        return self._face.system.equations

    def exists(self) -> sp.Basic:
        return (
            sp.true if all(low > 0 or self.model._is_real[state] for state, (low, _) in self._box.items()) else sp.false
        )

    def express(self, number: Fraction) -> sp.Expr:
        return self._face.writer.fraction(number).xreplace(self._numbers)

    def approximation(self, bits: int) -> list[mpmath.mpf]:
        return [self._zero.approximation(unit, bits) for unit in self._face.units]

    def for_display(self) -> Point:
        return _DecimalPoint(self._face, self._box, self._zero)

    def _jacobian(self) -> Matrix:
        return self._face.jacobian

    def _spectrum(self) -> Spectrum | str:
        try:
            return self._zero.spectrum(self._face.jacobian)
        except AmbiguousSign:
            return "an eigenvalue is too near the imaginary axis for intervals to tell its side"


class _DecimalPoint(BoxedPoint):
    """The same point in floating point, for display."""

    def coordinates(self) -> list[sp.Expr]:
        return list(map(self._decimal, self._face.units))

    def express(self, number: Any) -> sp.Expr:
        return number

    def _decimal(self, number: Fraction) -> sp.Expr:
        ball = self._zero.ball(number, _DISPLAY_BITS)
        return sp.S.Zero if ball.contains(0) else sp.Float(ball.mid().str(30, radius=False), 30)

    def _jacobian(self) -> Matrix:
        return [list(map(self._decimal, row)) for row in self._face.jacobian]
