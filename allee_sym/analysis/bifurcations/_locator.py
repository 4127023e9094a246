"""Exact special points, each named only after its non-degeneracy has been checked."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import prod

import mpmath
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.elimination import Component, decompose
from allee_sym.algebra.matrices import (
    ImaginaryPair,
    Number,
    characteristic,
    determinant,
    dot,
    imaginary_pair,
    null_space,
)
from allee_sym.algebra.polynomials import ANY, NONNEGATIVE, Fraction, Polynomial, atoms, distinct, factors
from allee_sym.algebra.real_roots import real_points
from allee_sym.analysis.bifurcations._special_point import Oscillation, SpecialPoint
from allee_sym.analysis.points import AlgebraicPoint, Arithmetic, VectorField
from allee_sym.analysis.stability import pair_frequency_squared
from allee_sym.analysis.thresholds import Bifurcation, Unfolding

Ranges = dict[sp.Symbol, tuple[sp.Rational, sp.Rational]]
_SAME_POINT_BITS = 200


class Locator:
    """Solves for points at which some polynomials vanish together with the rates, with the parameters as unknowns."""

    def __init__(self, field: VectorField, ranges: Ranges) -> None:
        self.field, self.ranges = field, ranges
        self.parameters = [field.ring.index[parameter] for parameter in ranges]
        self.unknowns = [*field.states, *self.parameters]
        self._seen: list[list[mpmath.mpf]] = []

    def components(self, equations: Iterable[Polynomial]) -> Iterator[Component]:
        return self._solve([*(rate.numerator for rate in self.field.rates), *equations], ())

    def _solve(self, equations: Sequence[Polynomial], guards: Iterable[Polynomial]) -> Iterator[Component]:
        """There are few unknowns left here, for which remainders give smaller numbers than a Groebner basis does."""
        signs = self.field.signs(NONNEGATIVE)
        for variable in self.parameters:
            signs[variable] = ANY if len(signs[variable]) > 1 else signs[variable] | {0}
        found = decompose(equations, self.unknowns, signs, [*self.field.poles, *guards])
        return (each for each in found if isinstance(each, Component))

    def new_points(self, part: Component, quantity: Polynomial, *implied: Polynomial) -> Iterator["Candidate"]:
        """Yield a component's feasible points, within the ranges and not yet claimed, at which a quantity vanishes."""
        equations = [*(level.polynomial for level in part.tower.levels), quantity]
        initials = distinct(each for level in part.tower.levels for each in factors(level.initial))
        yield from self._candidates(self._solve(equations, initials))
        for each in initials:  # there the component's formulas fail, and the rates must settle the rest
            yield from self._candidates(self.components([each, *implied, *equations]))

    def _candidates(self, components: Iterable[Component]) -> Iterator["Candidate"]:
        ring = self.field.ring
        for component in components:
            for point in () if component.free else real_points(component.tower, ring.second_spare):
                units = map(ring.variable, self.parameters)
                margins = (
                    m
                    for u, (low, high) in zip(units, self.ranges.values(), strict=True)
                    for m in (u - ring.constant(low), ring.constant(high) - u)
                )
                signs = (point.sign(ring.variable(state)) for state in self.field.states)
                if all(point.sign(each) >= 0 for each in margins) and self.field.model._is_feasible(signs):
                    candidate = Candidate(self, AlgebraicPoint(self.field, point))
                    if candidate.is_admissible() and not self._is_claimed(candidate):
                        yield candidate

    def claim(self, candidate: "Candidate") -> None:
        self._seen.append(candidate.digits(_SAME_POINT_BITS))

    def _is_claimed(self, candidate: "Candidate") -> bool:
        place = candidate.digits(_SAME_POINT_BITS)
        return any(
            all(abs(a - b) <= abs(a) * 2.0 ** (8 - _SAME_POINT_BITS) for a, b in zip(place, each, strict=True))
            for each in self._seen
        )


class Candidate:
    """A point of states and parameters, with exact arithmetic there."""

    def __init__(self, locator: Locator, locus: AlgebraicPoint) -> None:
        self._locator, self.locus, self._field = locator, locus, locator.field
        self._units = [self._field.ring.variable(v) for v in (*locator.parameters, *self._field.states)]

    def digits(self, bits: int) -> list[mpmath.mpf]:
        return [self.locus.point.approximation(unit, bits) for unit in self._units]

    def is_admissible(self) -> bool:
        sign = self.locus.point.sign
        return all(prod(map(sign, atom.factors)) in atom.signs for atom in atoms(self._field.assumptions))

    @cached_property
    def axis(self) -> tuple[int, int]:
        """How many eigenvalues are zero, and how many more are imaginary."""
        spectrum = self.locus.spectrum
        assert not isinstance(spectrum, str)
        return spectrum.zero, spectrum.imaginary

    @cached_property
    def _arithmetic(self) -> Arithmetic:
        return self.locus.arithmetic()

    @cached_property
    def unfolding(self) -> Unfolding:
        model = self._field.model
        return Unfolding(model.rhs, model.states, list(self._locator.ranges), self._arithmetic)

    def named(self, kind: Bifurcation, oscillation: Oscillation | None = None) -> SpecialPoint:
        self._locator.claim(self)
        symbols = (*self._locator.ranges, *self._field.model.states)
        return SpecialPoint(kind, True, symbols, tuple(self._units), self.locus.point, oscillation)

    def is_regular(self, quantities: Sequence[Polynomial]) -> bool:
        """Tell whether the parameters unfold the point: it is a simple solution of the rates and these quantities."""
        equations = (*(rate.numerator for rate in self._field.rates), *quantities)
        value = self.locus.point.value
        return bool(
            determinant(
                [[value(Fraction.of(each.derivative(v))) for v in self._locator.unknowns] for each in equations]
            )
        )

    def pair_crosses(self, *further: Polynomial) -> bool:
        """The whole Hurwitz minor is needed here: one factor would not show a pair that only touches the axis."""
        return self.is_regular([imaginary_pair(characteristic(self._field.jacobian))[0].numerator, *further])

    def is_generic_double_zero(self) -> bool:
        """Check that a Bogdanov-Takens point is unfolded, has one Jordan block, and has both normal form terms."""
        matrix, field = self._arithmetic.jacobian, self._arithmetic.field
        if not self.is_regular([each.numerator for each in characteristic(self._field.jacobian)[-2:]]):
            return False
        chains = [
            _jordan_chain(each, field.value(sp.S.One), field.is_zero)
            for each in (matrix, list(zip(*matrix, strict=True)))
        ]
        if None in chains:
            return False
        (q0, q1), (p1, p0) = filter(None, chains)
        shift = dot(p0, q1) / dot(p1, q1)
        p0 = [a - shift * b for a, b in zip(p0, p1, strict=True)]
        still = [q0[0] * 0] * len(self._locator.parameters)
        terms = self.unfolding.second_order([*still, *q0], [*still, *q1])
        return bool(dot(p1, terms[2, 0])) and bool(dot(p0, terms[2, 0]) * 2 + dot(p1, terms[1, 1]))

    def focus_coefficients(self) -> tuple[Oscillation, Iterator[Number]] | None:
        """Return the first Lyapunov coefficient, and the way to the second."""
        arithmetic = self._arithmetic
        square = pair_frequency_squared(arithmetic)
        if square is None:
            return None
        terms = (value for _, value in ImaginaryPair(self.unfolding.point, square).coefficients(5))
        first = next(terms)

        def values() -> tuple[sp.Expr, sp.Expr]:
            frequency = sp.sqrt(arithmetic.express(square))
            return frequency, arithmetic.express(first) / frequency

        return Oscillation(values, arithmetic.sign(first)), terms


def _jordan_chain(
    matrix: Sequence[Sequence[Number]], one: Number, is_zero: Callable[[Number], bool]
) -> tuple[list[Number], list[Number]] | None:
    """Return a null vector, and a vector that the matrix takes to it."""
    kernel = list(null_space(matrix, one, is_zero).values())
    if len(kernel) != 1:
        return None
    extended = null_space([[*row, -entry] for row, entry in zip(matrix, kernel[0], strict=True)], one, is_zero)
    return (kernel[0], extended[len(matrix)][:-1]) if len(matrix) in extended else None
