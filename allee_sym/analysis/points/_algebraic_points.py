"""Equilibria with real algebraic coordinates, for models whose parameters all have values."""

from collections.abc import Iterator
from typing import Any

import mpmath
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.elimination import Component, decompose
from allee_sym.algebra.matrices import Field, Matrix, Spectrum
from allee_sym.algebra.polynomials import ANY, NONNEGATIVE, Fraction
from allee_sym.algebra.real_roots import (
    Algebraic,
    RealPoint,
    combined_index,
    integer_polynomial,
    is_algebraic,
    principal_points,
    relation,
)
from allee_sym.analysis.points._arithmetic import Arithmetic
from allee_sym.analysis.points._field import VectorField
from allee_sym.analysis.points._locus import Point

_HIGHEST_INDEX = 16
_DISPLAY_BITS = 200


def is_exactly_solvable(field: VectorField) -> bool:
    """Tell whether all that is not rational in the rates is a root, and of a degree that exact algebra can bear."""
    kernels = [field.ring.generators[index] for index in field.ring.kernels]
    return all(map(is_algebraic, kernels)) and combined_index(kernels) <= _HIGHEST_INDEX


def algebraic_components(field: VectorField, feasible: bool) -> Iterator[Component]:
    """Decompose with each root in the rates as one more unknown, tied to the others by its polynomial."""
    ring = field.ring
    equations = [*(rate.numerator for rate in field.rates), *(relation(ring, kernel) for kernel in ring.kernels)]
    bases = (ring.generators[kernel].base for kernel in ring.kernels if ring.generators[kernel].is_Pow)
    poles = [*field.poles, *(pole for base in bases for pole in ring.poles(base))]
    signs = field.signs(NONNEGATIVE if feasible else ANY)
    found = decompose(equations, [*field.states, *ring.kernels], signs, poles, spare=ring.spare)
    return (each for each in found if isinstance(each, Component))


def real_equilibria(field: VectorField, component: Component, feasible: bool) -> Iterator["AlgebraicPoint"]:
    found = (AlgebraicPoint(field, point) for point in principal_points(field.ring, component.tower))
    return (each for each in found if each.exists() or not feasible)


class AlgebraicPoint(Point):
    def __init__(self, field: VectorField, point: RealPoint) -> None:
        self.model = field.model
        self.field = field
        self.point = point
        self._units = [field.ring.variable(state) for state in field.states]
        self._signs = [point.sign(unit) for unit in self._units]
        self.present = tuple(map(bool, self._signs))

    @cached_property
    def values(self) -> list[Algebraic]:
        return [self.point.value(Fraction.of(unit)) for unit in self._units]

    @property
    def is_on_an_edge(self) -> bool:
        """Whether a root that holds a state is zero here."""
        ring = self.field.ring
        roots = (ring.variable(k) for k in ring.kernels if ring.generators[k].has(*self.model.states))
        return not all(map(self.point.sign, roots))

    def coordinates(self) -> list[sp.Expr]:
        return [self.express(value) for value in self.values]

    def defining(self) -> list[sp.Expr]:
        pairs = zip(self.model.states, (value.minimal_polynomial() for value in self.values), strict=True)
        return [integer_polynomial(minimal, state).as_expr() for state, minimal in pairs if minimal.degree() > 2]

    def exists(self) -> sp.Basic:
        return sp.true if self.model._is_feasible(self._signs) else sp.false

    def express(self, number: Algebraic) -> sp.Expr:
        return number.to_sympy(self.point.root)

    def arithmetic(self) -> Arithmetic:
        field = Field(lambda each: self.point.value(self.field.ring.fraction(each)), lambda number: not number)
        return Arithmetic(field, self.matrix, self.express, lambda number: number.sign(self.point.root))

    def for_display(self) -> Point:
        return self if self.point.degree <= 2 else _DecimalPoint(self.field, self.point)

    def approximation(self, bits: int) -> list[mpmath.mpf]:
        return [self.point.approximation(unit, bits) for unit in self._units]

    def _jacobian(self) -> Matrix:
        return [[self.point.value(entry) for entry in row] for row in self.field.jacobian]

    def _spectrum(self) -> Spectrum | str:
        return self.point.spectrum(self.field.jacobian)


class _DecimalPoint(AlgebraicPoint):
    """The same point in floating point, for display."""

    def coordinates(self) -> list[sp.Expr]:
        return [self._decimal(Fraction.of(unit)) for unit in self._units]

    def express(self, number: Any) -> sp.Expr:
        return number

    def _jacobian(self) -> Matrix:
        return [[self._decimal(entry) for entry in row] for row in self.field.jacobian]

    def _decimal(self, number: Fraction) -> sp.Expr:
        top, bottom = (self.point.approximation(part, _DISPLAY_BITS) for part in (number.numerator, number.denominator))
        if not bottom:
            raise ZeroDivisionError
        return sp.Float(top, precision=_DISPLAY_BITS) / sp.Float(bottom, precision=_DISPLAY_BITS) if top else sp.S.Zero
