"""The first Lyapunov coefficient by the formula in Kuznetsov, "Elements of Applied Bifurcation Theory".

Adjugates stand in for inverses, so no pivot is chosen and no test for zero is needed. The result is therefore right
wherever the matrix has the imaginary pair, even if its entries are formulas that do not have it identically.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from itertools import combinations_with_replacement, permutations
from operator import add, mul

from allee_sym.algebra.matrices._matrices import Matrix, Number, characteristic, dot
from allee_sym.algebra.matrices._normal_form import Complex
from allee_sym.algebra.runtime import checkpoint

Vector = Sequence[Complex]


class HopfPoint:
    """A Jacobian with the eigenvalues +-i*omega. `partial(i, states)` is rate i's derivative by those states."""

    def __init__(self, matrix: Matrix, square: Number, partial: Callable[[int, tuple[int, ...]], Number]) -> None:
        self._indices, self._square, self._partial = range(len(matrix)), square, cache(partial)
        self._nothing = nothing = square * 0
        self._monic = [nothing + 1, *characteristic(matrix)]
        if len(matrix) % 2:  # the pair gives the last coefficient, in a form that factors
            self._monic[-1] = -self._at(1, [*self._monic[:-1], nothing]).real
        # The adjugate of z - matrix, by falling powers of z, from Faddeev and LeVerrier's recurrence.
        self._terms = [[[nothing + int(i == j) for j in self._indices] for i in self._indices]]
        for coefficient in self._monic[1:-1]:
            columns = list(zip(*self._terms[-1], strict=True))
            self._terms.append(
                [[dot(matrix[i], columns[j]) + coefficient * int(i == j) for j in self._indices] for i in self._indices]
            )
        self._projection = self._adjugate(1)

    def entries(self) -> Iterator[tuple[tuple[int, int], Number]]:
        """Yield places in the adjugate, each with a quantity that vanishes wherever the entry there does."""
        for i, row in enumerate(self._projection):
            for j, entry in enumerate(row):
                yield from (((i, j), part) for part in (entry.scaled, entry.real) if part)

    def cubic(self, place: tuple[int, int]) -> tuple[Number, Number]:
        """Return c and |q|^2, with r' = c*r^3/|q|^2 for the radius. The adjugate must not vanish at `place`."""
        row, column = place
        q = [each[column] for each in self._projection]
        conjugate = [each.conjugate() for each in q]
        mean, double = self._resolved(0, self._form(q, conjugate)), self._resolved(2, self._form(q, q))
        parts = zip(self._form(q, q, conjugate), self._form(q, mean), self._form(conjugate, double), strict=True)
        total = [a + b * 2 + c for a, b, c in parts]
        # The adjugate over the characteristic polynomial's slope projects onto q.
        along = dot(self._projection[row], total) / (self._slope() * q[row])
        return along.real / 2, reduce(add, (each.norm() for each in q))

    def positive_divisors(self, place: tuple[int, int]) -> list[Number]:
        """Return the squared moduli by which `cubic` divides."""
        return [each.norm() for each in (self._slope(), self._at(2, self._monic), self._projection[place[0]][place[1]])]

    def _slope(self) -> Complex:
        return self._at(1, [each * power for power, each in enumerate(reversed(self._monic))][:0:-1])

    def _at(self, turns: int, coefficients: Sequence[Number]) -> Complex:
        """Evaluate a polynomial at turns*i*omega."""
        z = Complex(self._nothing, self._nothing + turns, self._square)
        return reduce(lambda total, c: total * z + c, (Complex(c, self._nothing, self._square) for c in coefficients))

    def _adjugate(self, turns: int) -> list[list[Complex]]:
        return [[self._at(turns, [each[i][j] for each in self._terms]) for j in self._indices] for i in self._indices]

    def _resolved(self, turns: int, vector: Vector) -> list[Complex]:
        """Solve (turns*i*omega - matrix) x = vector."""
        below = self._at(turns, self._monic)
        return [dot(row, vector) / below for row in self._adjugate(turns)]

    def _form(self, *vectors: Vector) -> list[Complex]:
        """Apply the rates' second or third derivatives to as many vectors."""
        found = [vectors[0][0] * 0 for _ in self._indices]
        for states in combinations_with_replacement(self._indices, len(vectors)):
            checkpoint()
            weights = [self._partial(rate, states) for rate in self._indices]
            if any(weights):
                orders = sorted(set(permutations(states)))
                part = reduce(add, (reduce(mul, (v[s] for v, s in zip(vectors, o, strict=True))) for o in orders))
                found = [each + part * weight for each, weight in zip(found, weights, strict=True)]
        return found
