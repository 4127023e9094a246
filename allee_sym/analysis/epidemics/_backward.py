"""The direction of the bifurcation at R0 = 1.

Castillo-Chavez and Song's coefficient is a = sum of v[k] w[i] w[j] d2 f[k]/dx[i] dx[j], where v and w are the left and
right null vectors of the Jacobian, with no negative entry for an infected state. It is backward if a > 0.
"""

from collections.abc import Iterator, Sequence
from operator import not_

import sympy as sp

from allee_sym.algebra.matrices import determinant, diagonal_blocks, dot, echelon, solve, submatrix
from allee_sym.algebra.polynomials import Fraction, coefficients, factor, over_common_denominator, to_sympy
from allee_sym.analysis.epidemics._disease_free import DiseaseFree
from allee_sym.analysis.epidemics._next_generation import Fractions, leading_minors
from allee_sym.analysis.epidemics._premises import Premises, compared, put
from allee_sym.analysis.points import Undecided
from allee_sym.model.display import width
from allee_sym.model.values import derivatives, is_undefined

_MOST_SHORTENED = 2


def backward_condition(
    infected: Sequence[sp.Symbol], point: DiseaseFree, gains: sp.Matrix, transitions: sp.Matrix, premises: Premises
) -> sp.Basic:
    """Return a condition that, where R0 = 1 and the premises hold, is equivalent to a > 0."""
    model = premises.model
    states = [*infected, *(state for state in model.states if state not in infected)]
    rates = [model.rhs[model.states.index(state)] for state in states]
    slopes = derivatives(rates, states)
    hessians = [put(model, derivatives(list(slopes.row(k)), states), point.point) for k in range(len(infected))]
    if any(is_undefined(each) or each.has(sp.DiracDelta, sp.Derivative, sp.Subs) for each in hessians):
        return Undecided("the rates have no second derivatives at the disease-free point")
    laws = _conservation_laws(rates) if point.on_continuum else []
    centre = _Centre(put(model, slopes, point.point), hessians, laws, premises)
    if centre.response is None:
        return sp.false
    if isinstance(centre.response, Undecided):
        return centre.response
    transmission = (gains.free_symbols - transitions.free_symbols) & set(model.parameters)
    transmission -= sp.Tuple(*point.point.values(), *point.defining).free_symbols
    strains = [block for block in centre.blocks if any(gains[i, j] != 0 for i in block for j in block)]
    if not strains:
        return Undecided("R0 is zero, so it is never 1")
    strains = [block for block in strains if centre.can_be_critical(block)]
    if not strains:
        return Undecided("R0 is not 1 at these values; leave a rate of transmission as a symbol")
    cases = [(centre.is_critical(block), centre.condition(block, transmission)) for block in strains]
    if undecided := [condition for _, condition in cases if isinstance(condition, Undecided)]:
        return undecided[0]
    return cases[0][1] if len(cases) == 1 else sp.Or(*(sp.And(*case) for case in cases))


class _Centre(Fractions):
    """The Jacobian and the infected states' Hessians at the disease-free point. Infected states come first."""

    def __init__(
        self, jacobian: sp.Matrix, hessians: list[sp.Matrix], laws: list[list[sp.Expr]], premises: Premises
    ) -> None:
        self.size, self.premises = len(hessians), premises
        self.weights = [sp.Dummy("w", positive=True) for _ in range(2 * self.size)]
        super().__init__(jacobian, *hessians, symbols=self.weights)
        whole = self.of(jacobian)
        self.hessians = [self.of(each) for each in hessians]
        self.decay = [[-entry for entry in row[: self.size]] for row in whole[: self.size]]  # V - F
        self.blocks = diagonal_blocks(self.decay, not_)
        self.response = self._response([*whole[self.size :], *(self.of(sp.Matrix(laws)) if laws else [])], len(whole))

    def _response(self, rows: list[list[Fraction]], states: int) -> list[list[Fraction]] | Undecided | None:
        """Return how each uninfected state settles for a little of each infected one, or None if it cannot settle."""
        others = states - self.size
        # A state such as the recovered, which infection only fills, is at rest only without infection.
        if any(not any(row[self.size :]) and self._has_one_sign(row[: self.size]) for row in rows):
            return None
        # On a continuum some rows are sums of the others and of the infected states' rows, so they are passed over.
        kept: list[list[Fraction]] = []
        for row in rows:
            if len(echelon([each[self.size :] for each in (*kept, row)], not_)) > len(kept):
                kept.append(row)
        if len(kept) < others:
            return Undecided("the disease-free equilibria form a continuum that no conserved total cuts to a point")
        reduced = echelon([[*row[self.size :], *row[: self.size]] for row in kept], not_)
        return [[-entry for entry in reduced[column][others:]] for column in range(others)]

    def _has_one_sign(self, row: Sequence[Fraction]) -> bool:
        """Tell whether row . w cannot vanish. w is positive on its block and on all that the block feeds."""
        if not any(row) or any(not any(row[i] for i in self._fed_by(block)) for block in self.blocks):
            return False
        return any(
            all(self.premises.evidently(self.signed(entry, sign)) for entry in row if entry) for sign in (">", "<")
        )

    def _fed_by(self, block: list[int]) -> set[int]:
        reached = set(block)
        for _ in range(self.size):
            reached |= {i for i in range(self.size) for j in reached if self.decay[i][j]}
        return reached

    def can_be_critical(self, block: list[int]) -> bool:
        det = self.written(determinant(submatrix(self.decay, block)))
        return bool(det.free_symbols) or sp.simplify(det) == 0

    def is_critical(self, block: list[int]) -> sp.Basic:
        return self.signed(Fraction.of(determinant(submatrix(self.decay, block)).numerator), "==")

    def condition(self, block: list[int], transmission: set[sp.Symbol]) -> sp.Basic:
        """Return the condition for a > 0, where this block is the one with the zero eigenvalue."""
        minors = leading_minors(submatrix(self.decay, block))
        critical = self.premises.given(*(self.signed(each, ">") for each in minors[:-1]), self.is_critical(block))
        # Often the signs of v and w are enough.
        weights = [self.ring.fraction(each) for each in self.weights]
        general = self._coefficient(weights[: self.size], weights[self.size :])
        if general and self.premises.evidently(self.signed(general, "<")):
            return sp.false
        forms = [form for pivot in block for form in self._forms(pivot, minors[-1], transmission)]
        if any(not number for _, number in forms):
            return Undecided("the quadratic terms vanish at R0 = 1, so higher ones decide")
        conditions = [(rank, self._is_positive(number)) for rank, number in forms]
        for _, condition in conditions:
            if (truth := self.premises.evidently(condition)) is not None:
                return sp.true if truth else sp.false
        conditions.sort(key=lambda pair: (pair[0], width(pair[1])))
        best = [condition for rank, condition in conditions[:_MOST_SHORTENED] if rank == conditions[0][0]]
        return min(map(critical.shortest, best), key=width)

    def _coefficient(self, left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
        assert isinstance(self.response, list)
        w = [*right, *(dot(row, right) for row in self.response)]
        return dot(left, [dot(w, [dot(row, w) for row in hessian]) for hessian in self.hessians])

    def _null_vector(self, matrix: Sequence[Sequence[Fraction]], pivot: int) -> list[Fraction]:
        """Without the pivot, V - F is a non-singular M-matrix, so no entry is negative."""
        rest = [i for i in range(self.size) if i != pivot]
        found = solve(submatrix(matrix, rest), [-matrix[i][pivot] for i in rest], not_)
        return [*found[:pivot], self.one, *found[pivot:]]

    def _forms(self, pivot: int, critical: Fraction, transmission: set[sp.Symbol]) -> Iterator[tuple[int, Fraction]]:
        """Yield a, as it is and with R0 = 1 solved for each parameter. Papers remove a rate of transmission."""
        transposed = list(zip(*self.decay, strict=True))
        number = self._coefficient(self._null_vector(transposed, pivot), self._null_vector(self.decay, pivot))
        yield 1, number
        for index in sorted(critical.variables):
            parts = coefficients(critical.numerator, index)
            # If either coefficient is not zero, nor is the slope, so the division is safe.
            if len(parts) == 2 and any(self.premises.evidently(self.signed(Fraction.of(p), "!=")) for p in parts):
                try:
                    solved = number.at({index: -Fraction.of(parts[0], parts[1])})
                except ZeroDivisionError:
                    continue
                yield (0 if self.ring.generators[index] in transmission else 2), solved

    def _is_positive(self, number: Fraction) -> sp.Basic:
        """The denominator is not zero at R0 = 1, so only its odd powers count."""
        scale, pairs = factor(number.denominator)
        top = number.numerator * scale
        for each, count in pairs:
            top *= each ** (count % 2)
        return compared(self.written(Fraction.of(top)), ">")


def _conservation_laws(rates: Sequence[sp.Expr]) -> list[list[sp.Expr]]:
    """Return the numerical weights of sums of states that never change."""
    fractions = Fractions(sp.Matrix(rates))
    numerators = over_common_denominator([fractions.ring.fraction(rate) for rate in rates])
    terms = [{monomial: to_sympy(c) for monomial, c in each.terms()} for each in numerators]
    table = [[each.get(monomial, 0) for each in terms] for monomial in sorted(set().union(*terms))]
    return [list(vector) for vector in sp.Matrix(table).nullspace()]
