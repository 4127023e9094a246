"""Krawczyk's test, which proves that a box holds exactly one zero of a system, and the numbers that it certifies.

Let f be smooth on a box X with centre c, let J enclose its Jacobian throughout X, and let Y be any matrix. By the mean
value theorem, the Newton-like map x -> x - Y f(x) sends X into Krawczyk's box

    K = c - Y f(c) + (I - Y J)(X - c).

A zero of f is a fixed point of that map, so K holds every zero in X. If K lies strictly inside X, then Brouwer's
theorem gives a fixed point, and Y and every matrix in J are regular, so X holds exactly one zero. With Y near the
inverse of J, replacing X by its intersection with K closes in on that zero quadratically.

See Krawczyk, "Newton-Algorithmen zur Bestimmung von Nullstellen mit Fehlerschranken", and Neumaier, "Interval Methods
for Systems of Equations".

All rounding is outwards, so the test can fail only by proving nothing. It does so at a multiple zero, on a curve of
zeros, and on a box that is too wide, is unbounded or holds a point where f is undefined or infinitely steep.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import mul
from typing import Any

import sympy as sp

from allee_sym._stored import Stored
from allee_sym.algebra.intervals._boxes import Box, intersection, is_bounded, is_strictly_inside
from allee_sym.algebra.intervals._intervals import Discontinuous, Interval, Intervals, holds_zero, intervals
from allee_sym.algebra.matrices import dot
from allee_sym.algebra.runtime import checkpoint, mp, to_bits

SEARCH_BITS = 80
_STALLED = 0.999  # a side that keeps this share of its width has stopped shrinking

IntervalMatrix = list[list[Interval]]


class System:
    """Equations in as many unknowns, or more equations, in which case zeros can only be ruled out."""

    def __init__(self, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> None:
        self.equations, self.unknowns = list(equations), list(unknowns)
        self._slopes = [equation.diff(unknown) for equation in equations for unknown in unknowns]
        # Expanded polynomials give inf - inf on unbounded boxes; nested forms often do not.
        self._forms = [*equations, *(_horner_form(equation, unknowns) for equation in equations)]
        self.is_square = len(equations) == len(unknowns)

    def excludes(self, box: Box, arithmetic: Intervals) -> bool:
        """Tell whether some equation certainly keeps away from zero throughout the box."""
        return not all(map(holds_zero, arithmetic.enclose(self._forms, self.unknowns, box)))

    def jacobian(self, box: Box, arithmetic: Intervals) -> IntervalMatrix | None:
        """Enclose the Jacobian, provided that the system is continuous in the box, as the mean value theorem needs."""
        try:
            arithmetic.enclose(self.equations, self.unknowns, box, total=True)
        except Discontinuous:
            return None
        slopes = arithmetic.enclose(self._slopes, self.unknowns, box)
        width = len(self.unknowns)
        return [slopes[row * width : (row + 1) * width] for row in range(len(self.equations))]

    def krawczyk_box(self, box: Box, arithmetic: Intervals) -> Box | None:
        """Return K, which holds every zero in `box`, or None if it cannot be formed."""
        if not (self.is_square and is_bounded(box)):
            return None
        jacobian = self.jacobian(box, arithmetic)
        if jacobian is None or not all(map(is_bounded, jacobian)):
            return None
        inverse = _approximate_inverse(jacobian, arithmetic)
        if inverse is None:
            return None
        centre = [side.mid for side in box]
        residual = arithmetic.enclose(self.equations, self.unknowns, centre)
        offsets = [side - middle for side, middle in zip(box, centre, strict=True)]
        newton_point = [middle - dot(row, residual) for middle, row in zip(centre, inverse, strict=True)]
        contraction = _identity_minus_product(inverse, jacobian)
        return [sum(map(mul, row, offsets), start) for start, row in zip(newton_point, contraction, strict=True)]

    def has_one_zero(self, box: Box, arithmetic: Intervals) -> bool:
        """Apply Krawczyk's test. False proves nothing."""
        image = self.krawczyk_box(box, arithmetic)
        return image is not None and is_strictly_inside(image, box)


def _approximate_inverse(matrix: IntervalMatrix, arithmetic: Intervals) -> IntervalMatrix | None:
    """Return Y, the inverse of the matrix of midpoints. Any Y is sound, so its rounding errors do not matter."""
    with mp.workprec(arithmetic.context.prec):
        midpoints = [[mp.mpf(entry.mid) for entry in row] for row in matrix]
        try:
            inverse = mp.inverse(midpoints)
        except (ZeroDivisionError, TypeError):  # mpmath's two ways to say "singular"
            return None
    return [list(map(arithmetic.context.mpf, row)) for row in inverse.tolist()]


def _identity_minus_product(left: IntervalMatrix, right: IntervalMatrix) -> IntervalMatrix:
    columns = list(zip(*right, strict=True))
    return [[int(i == j) - dot(row, column) for j, column in enumerate(columns)] for i, row in enumerate(left)]


def _horner_form(expression: sp.Expr, unknowns: Sequence[sp.Symbol]) -> sp.Expr:
    """Nest the powers of each unknown. Unlike sympy's horner, this lets a coefficient be a function of them."""
    if not unknowns:
        return expression
    unknown, *others = unknowns
    coefficients: dict[int, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(expression, deep=False)):
        exponent = sp.S(term.as_powers_dict().get(unknown, 0))
        power = int(exponent) if exponent.is_Integer and exponent > 0 else 0
        coefficients[power] = coefficients.get(power, sp.S.Zero) + term / unknown**power
    nested = sp.S.Zero
    for power in range(max(coefficients), -1, -1):
        nested = nested * unknown + _horner_form(coefficients.get(power, sp.S.Zero), others)
    return nested


@dataclass(frozen=True)
class CertifiedZero:
    """The only zero of a system in a box."""

    system: System
    box: Box
    _shrunk: dict[int, Box] = field(default_factory=dict)  # by the precision in bits

    def enclosure(self, arithmetic: Intervals) -> Box:
        """Return the box, shrunk at least as far as the precision allows."""
        bits = arithmetic.context.prec
        finest = max(self._shrunk, default=0)
        box = [arithmetic.context.mpf(side) for side in self._shrunk.get(finest, self.box)]
        if bits > finest:
            box = self._shrunk[bits] = self._krawczyk_iteration(box, arithmetic)
        return box

    def _krawczyk_iteration(self, box: Box, arithmetic: Intervals) -> Box:
        """Intersect the box with K until rounding errors keep every side from shrinking."""
        while True:
            checkpoint()
            smaller = intersection(box, self.system.krawczyk_box(box, arithmetic) or box)
            if all(map(_has_stalled, box, smaller)):
                return smaller
            box = smaller


def _has_stalled(before: Interval, after: Interval) -> bool:
    # Not a strict inequality: an exact zero can shrink a side to a point, whose width then stays 0.
    return bool(after.delta.b >= _STALLED * before.delta.a)


class IsolatedRoot(Stored, sp.AtomicExpr):
    """One coordinate of a certified zero, as a sympy number that evaluates to any precision."""

    is_number = is_real = is_commutative = True
    zero: CertifiedZero
    coordinate: int

    def __new__(cls, zero: CertifiedZero, coordinate: int) -> "IsolatedRoot":
        number = super().__new__(cls)
        number.zero, number.coordinate = zero, coordinate
        return number

    def enclose(self, arithmetic: Intervals) -> Interval:
        return self.zero.enclosure(arithmetic)[self.coordinate]

    def _hashable_content(self) -> tuple[Any, ...]:
        return *self.zero.system.equations, tuple(side._mpi_ for side in self.zero.box), self.coordinate

    def _eval_evalf(self, precision: int) -> sp.Float:
        # Ample bits, in coarse steps, so that most calls find their enclosure already made.
        side = self.enclose(intervals(256 * (1 + precision // 100)))
        return sp.Float(to_bits(side.mid._mpi_[0], precision), precision=precision)

    def _sympystr(self, _printer: Any) -> str:
        return f"{self.evalf(15)}..."

    def _latex(self, printer: Any) -> str:
        return rf"{printer._print(self.evalf(15))}\ldots"
