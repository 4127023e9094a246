"""Solve a system with finitely many solutions and no parameters by linear algebra in its quotient ring.

Multiplication by a linear form is a matrix whose eigenvalues are the form's values at the solutions. If they are
distinct, the form's powers are a basis, and each unknown is a polynomial in it (the shape lemma).
"""

from collections.abc import Sequence
from itertools import count
from typing import Any

import flint

from allee_sym.algebra.polynomials import Level, Polynomial, Tower, constant, factors, generator
from allee_sym.algebra.runtime import checkpoint, engine_call

_Monomial = tuple[int, ...]
_QUICK_DIMENSION = 30


def solve_by_eigenvalues(equations: Sequence[Polynomial], unknowns: Sequence[int], spare: int) -> list[Tower] | None:
    """Return one tower over `spare` for each irreducible set of solutions, or None if there are infinitely many."""
    like = equations[0]
    graded = flint.fmpq_mpoly_ctx.get(("u", len(unknowns)), "degrevlex")
    system = [graded.from_dict({tuple(m[v] for v in unknowns): c for m, c in each.terms()}) for each in equations]
    quotient = _Quotient.of(system)
    if quotient is None:
        return None
    for weight in count(1):
        if not quotient.basis:
            return []
        units = graded.gens()
        form = sum((weight**index * unit for index, unit in enumerate(units)), graded.constant(0))
        shape = quotient.shape(form)
        if shape is not None:
            break
        if weight == 2:  # repeated solutions, most likely: Seidenberg's lemma removes them
            quotient = _Quotient.of([*quotient.relations, *filter(None, map(quotient.squarefree_eliminant, units))])
            assert quotient is not None
    assert shape is not None
    minimal, coordinates = shape
    towers, root = [], generator(like, spare)
    for piece in factors(_in_variable(minimal, root)):
        modulus = univariate(piece, spare)
        # Over the modulus's derivative, the coordinates have far smaller coefficients.
        scale = modulus.derivative()
        levels = [
            Level(variable, generator(like, variable) * _in_variable(scale, root) - _in_variable(top, root))
            for variable, top in zip(unknowns, (value * scale % modulus for value in coordinates), strict=True)
        ]
        towers.append(Tower((Level(spare, piece), *levels)))
    return towers


def univariate(polynomial: Polynomial, variable: int) -> Any:
    """Convert a polynomial in one variable to flint's dense type."""
    dense = [flint.fmpq(0)] * (int(polynomial.degrees()[variable]) + 1)
    for monomial, coefficient in polynomial.terms():
        dense[int(monomial[variable])] = coefficient
    return flint.fmpq_poly(dense)


def _in_variable(dense: Any, unit: Polynomial) -> Polynomial:
    return sum((c * unit**exponent for exponent, c in enumerate(dense.coeffs())), constant(unit, 0))


class _Quotient:
    """The polynomials modulo a Gröbner basis, as a vector space."""

    def __init__(self, relations: list[Polynomial]) -> None:
        self.relations = relations
        self._context = relations[0].context()
        self._leads = [tuple(map(int, each.monomial(0))) for each in relations]
        self.basis: list[_Monomial] = []
        waiting = [(0,) * self._context.nvars()]
        seen = set(waiting)
        for monomial in waiting:
            checkpoint()
            if not any(all(a >= b for a, b in zip(monomial, lead, strict=True)) for lead in self._leads):
                self.basis.append(monomial)
                above = (tuple(e + (i == v) for i, e in enumerate(monomial)) for v in range(len(monomial)))
                waiting += [each for each in above if each not in seen]
                seen.update(waiting)
        self._heavy = len(self.basis) > _QUICK_DIMENSION

    @classmethod
    def of(cls, system: list[Polynomial]) -> "_Quotient | None":
        heavy = sum(len(each) * each.total_degree() for each in system) > 40
        relations = engine_call("groebner_basis", system, heavy=heavy)
        leads = [each.monomial(0) for each in relations]
        finite = all(any(sum(lead) == lead[v] for lead in leads) for v in range(len(leads[0])))
        return cls(relations) if finite else None

    def shape(self, form: Polynomial) -> tuple[Any, list[Any]] | None:
        """Return the form's minimal polynomial and each unknown as a polynomial in it, if it separates solutions."""
        matrix = self._multiplication(form)
        minimal = engine_call("charpoly", matrix, heavy=self._heavy)
        if minimal.gcd(minimal.derivative()).degree() > 0:
            return None
        powers = [flint.fmpq_mat([self._vector(self._context.constant(1))])]
        while len(powers) < len(self.basis):
            checkpoint()
            powers.append(powers[-1] * matrix)
        krylov = flint.fmpq_mat([power.entries() for power in powers]).transpose()
        targets = flint.fmpq_mat([self._vector(unit) for unit in self._context.gens()]).transpose()
        solution = engine_call("solve", krylov, targets, heavy=self._heavy)
        return minimal, [flint.fmpq_poly(row) for row in solution.transpose().tolist()]

    def squarefree_eliminant(self, unit: Polynomial) -> Polynomial:
        eliminant = engine_call("charpoly", self._multiplication(unit), heavy=self._heavy)
        return self._normal(_in_variable(eliminant // eliminant.gcd(eliminant.derivative()), unit))

    def _multiplication(self, form: Polynomial) -> Any:
        return flint.fmpq_mat([self._vector(form * self._context.from_dict({each: 1})) for each in self.basis])

    def _vector(self, polynomial: Polynomial) -> list[Any]:
        normal = self._normal(polynomial)
        return [normal[monomial] for monomial in self.basis]

    def _normal(self, polynomial: Polynomial) -> Polynomial:
        previous = None
        while previous is None or previous != polynomial:
            checkpoint()
            previous = polynomial
            for relation in self.relations:
                polynomial %= relation
        return polynomial
