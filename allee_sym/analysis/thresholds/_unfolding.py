"""How a change of parameters acts on a point that has eigenvalues on the imaginary axis.

The conditions are Sotomayor's for a zero eigenvalue, and Hopf's for a pair.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym.algebra.matrices import (
    Field,
    Linearisation,
    Number,
    Series,
    ZeroEigenvalue,
    characteristic,
    diagonal_blocks,
    dot,
    expand,
    hurwitz_determinant,
    solve,
    submatrix,
)
from allee_sym.analysis.points import Arithmetic
from allee_sym.analysis.thresholds._critical import Bifurcation


def slopes(rates: Sequence[sp.Expr], symbols: Sequence[sp.Symbol], field: Field) -> list[list[Number]]:
    """Return each rate's derivative by each symbol, at the field's point."""
    one, units = field.value(sp.S.One), [tuple(int(s == t) for t in symbols) for s in symbols]
    arguments = {
        s: Series({(0,) * len(symbols): field.value(s), u: one}, 1) for s, u in zip(symbols, units, strict=True)
    }
    return [[rate.terms.get(u, one * 0) for u in units] for rate in expand(rates, arguments, field, len(symbols))]


class Unfolding:
    def __init__(
        self,
        rates: Sequence[sp.Expr],
        states: Sequence[sp.Symbol],
        parameters: Sequence[sp.Symbol],
        arithmetic: Arithmetic,
    ) -> None:
        self._parameters, self._arithmetic, self._is_zero = parameters, arithmetic, arithmetic.field.is_zero
        self.point = Linearisation(rates, states, arithmetic.jacobian, arithmetic.field)
        self._one = arithmetic.field.value(sp.S.One)

    def pushes(self) -> list[list[Number]]:
        """Return each rate's derivatives by the parameters."""
        return slopes(self.point.rates, self._parameters, self.point.field)

    def zero_coefficients(self) -> Iterator[Number]:
        """Yield the quadratic and cubic coefficients on the centre manifold."""
        return (value for _, value in ZeroEigenvalue(self.point).coefficients(3))

    def branching(self) -> Bifurcation:
        """Name a simple zero eigenvalue in one parameter, from the equation on the centre manifold."""
        zero, push = ZeroEigenvalue(self.point), [row[0] for row in self.pushes()]
        coefficients = self.zero_coefficients()
        quadratic = next(coefficients)
        if not self._is_zero(dot(zero.gradient(), push)):
            return Bifurcation.DEGENERATE if self._is_zero(quadratic) else Bifurcation.FOLD
        # The equilibrium persists. The quadratic terms then decide whether two branches cross.
        mixed, last = self._persisting(zero, push, [self._one])
        if self._arithmetic.sign(mixed * mixed - quadratic * last * 4) <= 0:
            return Bifurcation.DEGENERATE
        if not self._is_zero(quadratic):
            return Bifurcation.TRANSCRITICAL
        return Bifurcation.DEGENERATE if self._is_zero(next(coefficients)) else Bifurcation.PITCHFORK

    def exchanges_stability(self, highest: int) -> bool:
        """For a point that persists: its eigenvalue must cross zero, and a term up to this order must not vanish."""
        zero = ZeroEigenvalue(self.point)
        mixed, _ = self._persisting(zero, [row[0] for row in self.pushes()], [self._one])
        return not self._is_zero(mixed) and not all(self._is_zero(value) for _, value in zero.coefficients(highest))

    def unfolds_cusp(self) -> bool:
        """One change of parameters must break the equilibrium, and one that keeps it must move the eigenvalue."""
        zero, pushes = ZeroEigenvalue(self.point), self.pushes()
        first, second = (dot(zero.gradient(), column) for column in zip(*pushes, strict=True))
        change = [second, -first]
        return any(change) and bool(self._persisting(zero, [dot(row, change) for row in pushes], change)[0])

    def pair_crosses(self) -> bool:
        """Tell whether just one pair of eigenvalues adds up to zero, and its sum changes along the branch."""
        matrix, nothing = self.point.matrix, self._one * 0
        drift = solve(matrix, [-row[0] for row in self.pushes()], self._is_zero)
        units = ([self._one if i == j else nothing for j in range(len(matrix))] for i in range(len(matrix)))
        changes = [self.second_order([nothing, *unit], [self._one, *drift])[1, 1] for unit in units]
        moving = [[_Moving(entry, changes[j][i]) for j, entry in enumerate(row)] for i, row in enumerate(matrix)]
        blocks = diagonal_blocks(moving, lambda entry: self._is_zero(entry.value) and self._is_zero(entry.slope))
        # By Orlando's formula, this minor is the product of the sums of all pairs.
        minors = (hurwitz_determinant(characteristic(submatrix(moving, b)), len(b) - 1) for b in blocks if b[1:])
        return [self._is_zero(minor.slope) for minor in minors if self._is_zero(minor.value)] == [False]

    def second_order(self, first: Sequence[Number], second: Sequence[Number]) -> dict[tuple[int, int], list[Number]]:
        """Return the rates' quadratic terms along two directions in the parameters and states."""
        field, symbols = self.point.field, (*self._parameters, *self.point.states)
        arguments = {
            s: Series({(0, 0): field.value(s), (1, 0): a, (0, 1): b}, 2)
            for s, a, b in zip(symbols, first, second, strict=True)
        }
        rates = expand(self.point.rates, arguments, field, 2)
        return {e: [rate.terms.get(e, self._one * 0) for rate in rates] for e in ((2, 0), (1, 1), (0, 2))}

    def _persisting(self, zero: ZeroEigenvalue, push: list[Number], change: list[Number]) -> tuple[Number, Number]:
        """Return the mixed and the last quadratic term, for a change of parameters under which the point persists."""
        nothing = self._one * 0
        bordered = [
            [v if j == zero.coordinate else each for j, each in enumerate(row)]
            for row, v in zip(self.point.matrix, zero.vector, strict=True)
        ]
        drift = solve(bordered, [-each for each in push], self._is_zero)
        drift[zero.coordinate] = nothing
        terms, left = self.second_order([*[nothing] * len(change), *zero.vector], [*change, *drift]), zero.gradient()
        return dot(left, terms[1, 1]), dot(left, terms[0, 2])


@dataclass(frozen=True)
class _Moving:
    """A number with its derivative."""

    value: Number
    slope: Number

    def __neg__(self) -> "_Moving":
        return self * -1

    def __add__(self, other: Any) -> "_Moving":
        if isinstance(other, _Moving):
            return _Moving(self.value + other.value, self.slope + other.slope)
        return _Moving(self.value + other, self.slope)

    def __mul__(self, other: Any) -> "_Moving":
        if isinstance(other, _Moving):
            return _Moving(self.value * other.value, self.value * other.slope + self.slope * other.value)
        return _Moving(self.value * other, self.slope * other)
