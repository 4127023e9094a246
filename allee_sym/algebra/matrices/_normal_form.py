"""The flow on the centre manifold of a simple zero eigenvalue, or of one imaginary pair.

This is the parametrisation method. The manifold is x = K(z) and the flow on it z' = R(z), so f(K) = DK R. At each
degree that is one linear system for each monomial, and R keeps only the resonant terms.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import sympy as sp

from allee_sym.algebra.matrices._linear import null_space, solve
from allee_sym.algebra.matrices._matrices import Matrix, Number, characteristic, dot
from allee_sym.algebra.matrices._series import Exponents, Field, Series, expand
from allee_sym.algebra.matrices._spectrum import remainder


@dataclass(frozen=True)
class Complex:
    """real + i*omega*scaled, where `square` is omega squared. omega itself need not be in the field."""

    real: Number
    scaled: Number
    square: Number

    def __bool__(self) -> bool:
        return bool(self.real) or bool(self.scaled)

    def __neg__(self) -> "Complex":
        return self * -1

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.scaled + other.scaled, self.square)

    def __sub__(self, other: "Complex") -> "Complex":
        return self + -other

    def __mul__(self, other: Any) -> "Complex":
        if not isinstance(other, Complex):
            return Complex(self.real * other, self.scaled * other, self.square)
        real = self.real * other.real - self.scaled * other.scaled * self.square
        return Complex(real, self.real * other.scaled + self.scaled * other.real, self.square)

    def __truediv__(self, other: "Complex") -> "Complex":
        top, norm = self * other.conjugate(), other.norm()
        return Complex(top.real / norm, top.scaled / norm, self.square)

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.scaled, self.square)

    def norm(self) -> Number:
        return self.real * self.real + self.scaled * self.scaled * self.square


@dataclass(frozen=True)
class Linearisation:
    """Rates in some states, at a point where they vanish."""

    rates: Sequence[sp.Expr]
    states: Sequence[sp.Symbol]
    matrix: Matrix
    field: Field


class ZeroEigenvalue:
    """u' = c u^k + ..., where u is the change in the state at index `coordinate`."""

    def __init__(self, point: Linearisation) -> None:
        self._point = point
        self._one = point.field.value(sp.S.One)
        ((self.coordinate, self.vector),) = null_space(point.matrix, self._one, point.field.is_zero).items()

    def coefficients(self, highest: int) -> Iterator[tuple[int, Number]]:
        manifold = _Manifold(self._point, self._one * 0, [self.vector], self.coordinate)
        return ((order, manifold.extend(order)[(order,)]) for order in range(2, highest + 1))

    def gradient(self) -> list[Number]:
        """Return the left null vector p, scaled so that u is p times the displacement, to first order."""
        (left,) = null_space(list(zip(*self._point.matrix, strict=True)), self._one, self._point.field.is_zero).values()
        overlap = dot(left, self.vector)
        return [each / overlap for each in left]


class ImaginaryPair:
    """r' = c r^k + ..., for the radius r in the plane x = z q + conj(z q), with q a unit eigenvector."""

    def __init__(self, point: Linearisation, square: Number) -> None:
        real, nothing = point.field, square * 0
        self.square = square
        field = Field(
            lambda expression: Complex(real.value(expression), nothing, square),
            lambda number: real.is_zero(number.real) and real.is_zero(number.scaled),
        )
        matrix = [[Complex(entry, nothing, square) for entry in row] for row in point.matrix]
        self._point = Linearisation(point.rates, point.states, matrix, field)
        self._eigenvalue = Complex(nothing, nothing + 1, square)
        vectors = null_space(_shifted(matrix, self._eigenvalue), field.value(sp.S.One), field.is_zero)
        ((self._coordinate, self.vector),) = vectors.items()

    def coefficients(self, highest: int) -> Iterator[tuple[int, Number]]:
        vectors = [self.vector, [each.conjugate() for each in self.vector]]
        manifold = _Manifold(self._point, self._eigenvalue, vectors, self._coordinate)
        length_squared, scale = reduce(add, (each.norm() for each in self.vector)), self.square * 0 + 1
        for half in range(1, highest // 2 + 1):
            manifold.extend(2 * half)
            scale = scale * length_squared
            yield 2 * half + 1, manifold.extend(2 * half + 1)[half + 1, half].real / scale


def frequency_squared(matrix: Matrix, field: Field) -> Number | None:
    """Return omega squared, if +-i*omega is the only pair of eigenvalues that add up to zero."""
    polynomial = [field.value(sp.S.One), *characteristic(matrix)]
    # With p(z) = E(z^2) + z*O(z^2), both E and O vanish at z^2 = -omega^2.
    first, second = polynomial[0::2], polynomial[1::2]
    while second := next((second[i:] for i, each in enumerate(second) if not field.is_zero(each)), []):
        first, second = second, remainder(first, second)
    return first[1] / first[0] if len(first) == 2 else None


class _Manifold:
    """K and R, known up to some degree."""

    def __init__(
        self, point: Linearisation, eigenvalue: Number, vectors: Sequence[Sequence[Number]], coordinate: int
    ) -> None:
        self._point, self._eigenvalue, self._vectors, self._coordinate = point, eigenvalue, vectors, coordinate
        self._count = len(vectors)
        units = [tuple(int(i == j) for i in range(self._count)) for j in range(self._count)]
        self._shape: list[dict[Exponents, Number]] = [
            {(0,) * self._count: point.field.value(state)}
            | {unit: q[row] for unit, q in zip(units, vectors, strict=True)}
            for row, state in enumerate(point.states)
        ]
        self._flow: list[dict[Exponents, Number]] = [{} for _ in vectors]  # the nonlinear terms only

    def extend(self, order: int) -> dict[Exponents, Number]:
        """Solve for the terms of this degree, and return the flow of the first variable."""
        point, nothing = self._point, self._eigenvalue * 0
        shape = [Series(dict(terms), order) for terms in self._shape]
        rates = expand(point.rates, dict(zip(point.states, shape, strict=True)), point.field, self._count)
        carried = [reduce(add, (k.derivative(j) * Series(r, order) for j, r in enumerate(self._flow))) for k in shape]
        for exponents in [(order,)] if self._count == 1 else [(order - j, j) for j in range(order + 1)]:
            turns = exponents[0] - sum(exponents[1:])
            matrix = _shifted(point.matrix, self._eigenvalue * turns)
            resonant = 0 if self._count == 1 else {1: 0, -1: 1}.get(turns)
            if resonant is not None:  # the matrix is singular, so one unknown is the flow's term instead
                for row, entry in zip(matrix, self._vectors[resonant], strict=True):
                    row[self._coordinate] = -entry
            target = [
                c.terms.get(exponents, nothing) - r.terms.get(exponents, nothing)
                for c, r in zip(carried, rates, strict=True)
            ]
            solution = solve(matrix, target, point.field.is_zero)
            if resonant is not None:
                self._flow[resonant][exponents], solution[self._coordinate] = solution[self._coordinate], nothing
            for terms, value in zip(self._shape, solution, strict=True):
                terms[exponents] = value
        return self._flow[0]


def _shifted(matrix: Matrix, by: Number) -> list[list[Number]]:
    return [[entry - by if i == j else entry for j, entry in enumerate(row)] for i, row in enumerate(matrix)]
