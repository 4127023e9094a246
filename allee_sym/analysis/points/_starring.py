"""An equilibrium in its own coordinates, worked as an author does.

The absent states are put to zero. Each rate is then a product with a factor that vanishes, which is the equilibrium's
equation, and only that factor is differentiated. The Jacobian is split into its diagonal blocks and their
characteristic polynomials into factors. Each stability criterion is rewritten with the equations, and dropped if it is
proved to hold.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import reduce

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.matrices import (
    Matrix,
    characteristic,
    determinant,
    diagonal_blocks,
    polynomial_product,
    submatrix,
)
from allee_sym.algebra.polynomials import (
    ANY,
    FALSE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    Atom,
    Fraction,
    Polynomial,
    Statement,
    Writer,
    all_of,
    distinct,
    evident_sign,
    factors,
    negated,
    term_count,
    tidied,
    variables,
)
from allee_sym.algebra.prover import Variety
from allee_sym.algebra.real_roots import is_algebraic, relation
from allee_sym.analysis.points._field import Setting, VectorField
from allee_sym.analysis.points._hurwitz import Criterion, hurwitz_minor, minor_is_positive, monic_factors
from allee_sym.model.definition import Model
from allee_sym.model.display import width
from allee_sym.model.values import derivatives

_LARGEST_BLOCK = 6
_LARGEST_WRITTEN_OUT = 120  # terms


@dataclass(frozen=True)
class Place:
    """What is known of an equilibrium. `vanishes` and `equations` are in the ring of the model's own vector field."""

    present: Sequence[bool]
    positive: Collection[int]
    feasible: bool
    vanishes: Callable[[Polynomial], bool] = lambda _: False
    equations: Sequence[Polynomial] = ()


def starring(model: Model, rates: Sequence[sp.Expr], place: Place, field: Setting | None = None) -> "Starring | None":
    """Return None if the Jacobian's general formula may not hold there, as under a root of an absent state."""
    is_rational = isinstance(field, VectorField) and field.is_rational
    setting = field if field and is_rational else Setting(model, [*rates, *derivatives(tuple(rates), model.states)])
    ring = setting.ring
    absent = [state for state, here in zip(model.states, place.present, strict=True) if not here]
    kernels = [ring.generators[index] for index in ring.kernels]
    if any(each.has(*absent) or not all(ring.covers(each.diff(x)) for x in model.states) for each in kernels):
        return None
    try:
        found = Starring(setting, rates, place)
        below = [each.denominator for each in (*found.rates, *(entry for row in found.jacobian for entry in row))]
    except ZeroDivisionError:
        return None
    return found if is_rational or not kernels or all(evident_sign(each, found.signs) for each in below) else None


class Starring:
    def __init__(self, setting: Setting, rates: Sequence[sp.Expr], place: Place) -> None:
        self.setting, self.ring = setting, setting.ring
        ring, unsure = self.ring, NONNEGATIVE if place.feasible else ANY
        self.signs = setting.signs({s: POSITIVE if s in place.positive else unsure for s in setting.states})
        self._zeros = {s: Fraction.of(ring.constant(0)) for s in setting.states if not place.present[s]}
        self._whole_rates = [ring.fraction(rate) for rate in rates]
        self.rates = [rate.at(self._zeros) for rate in self._whole_rates]
        below = (self.on_face(Fraction.of(each)).numerator for rate in rates for each in ring.poles(rate))
        poles = distinct(each for polynomial in below for each in factors(polynomial))
        for state in (each for each in setting.states if ring.variable(each) in poles):
            self.signs[state] &= NONZERO
        roots = [relation(ring, each) for each in ring.kernels if is_algebraic(ring.generators[each])]
        self.variety = Variety(
            [*(rate.numerator for rate in self.rates), *roots],
            self.signs,
            tidied(all_of([setting.assumptions, *(Atom((each,), NONZERO) for each in poles)]), self.signs),
            place.vanishes,
            place.equations,
        )
        self._writers = Writer(ring), Writer(ring, roots=list(reversed(setting.states)))

    def narrowed(self, equations: Sequence[Polynomial], facts: Statement = TRUE) -> "Starring":
        """Return the same equilibrium where more is known, as on a threshold."""
        result = copy(self)
        result.variety = self.variety.narrowed(equations, facts)
        return result

    def on_face(self, quantity: Fraction) -> Fraction:
        """Put the absent states to zero."""
        return quantity.at(self._zeros)

    # ---- the Jacobian

    def _derivative(self, quantity: Fraction, state: int) -> Fraction:
        """The chain rule, through the kernels such as exp(x)."""
        ring, total = self.ring, quantity.derivative(state)
        for kernel in quantity.variables.intersection(ring.kernels):
            total += quantity.derivative(kernel) * ring.fraction(ring.generators[kernel].diff(ring.generators[state]))
        return total

    @cached_property
    def jacobian(self) -> Matrix:
        return [self._row(whole, rate) for whole, rate in zip(self._whole_rates, self.rates, strict=True)]

    def partial(self, rate: int, states: Sequence[int]) -> Fraction:
        """Return a rate's derivative by each of these states in turn."""
        return reduce(self._derivative, states, self._whole_rates[rate]).at(self._zeros)

    def _row(self, whole: Fraction, on_face: Fraction) -> list[Fraction]:
        """For x' = h*g with g = 0, the derivative is h*g'. That form is kept unless the plain one has fewer terms."""
        row = [self._derivative(whole, state).at(self._zeros) for state in self.setting.states]
        if on_face:
            vanishing = Fraction.of(self.variety.vanishing_part(on_face.numerator))
            for state in (each for each in self.setting.states if each not in self._zeros):
                by_hand = on_face / vanishing * self._derivative(vanishing, state)
                with_rate = row[state] - on_face / Fraction.of(self.ring.variable(state))
                options = [by_hand, row[state], *[with_rate] * (self.signs[state] == POSITIVE)]
                row[state] = min(options, key=lambda each: (len(each.numerator), len(each.denominator)))
        return row

    @cached_property
    def _blocks(self) -> list[Matrix]:
        chart = self.variety.charts[0]
        found = diagonal_blocks(self.jacobian, lambda entry: not entry.at(chart.values))
        return [submatrix(self.jacobian, block) for block in found]

    @cached_property
    def charpoly(self) -> list[Fraction]:
        """The characteristic polynomial's coefficients, without its leading 1."""
        return reduce(polynomial_product, map(characteristic, self._blocks))

    @cached_property
    def factors(self) -> list[list[Fraction]]:
        """The characteristic polynomial's monic factors."""
        return [each for block in self._blocks for each in self._factors(block)]

    def _factors(self, block: Matrix) -> list[list[Fraction]]:
        """In a chart the variables are independent, so a factor such as z + mu shows itself."""
        values = self.variety.charts[0].values
        if len(block) > 1:
            moved = characteristic([[entry.at(values) for entry in row] for row in block])
            if len(found := monic_factors(moved, self.ring)) > 1:
                return found
        return [characteristic(block)]

    # ---- stability

    @property
    def is_small(self) -> bool:
        return max(map(len, self._blocks)) <= _LARGEST_BLOCK

    def _criteria(self, block: Matrix) -> Iterator[Criterion]:
        off_diagonal = (entry for i, row in enumerate(block) for j, entry in enumerate(row) if i != j)
        if len(block) > 2 and all(tidied(Atom.of(each, NONNEGATIVE), self.signs) == TRUE for each in off_diagonal):
            # The negative of such a block is an M-matrix exactly when its leading principal minors are positive.
            for order in range(1, len(block) + 1):
                minor = determinant([[-entry for entry in row[:order]] for row in block[:order]])
                yield Criterion(Atom.of(minor, POSITIVE))
            return
        for monic in self._factors(block):  # Liénard and Chipart's criterion needs every other coefficient and minor
            yield from (Criterion(Atom.of(each, POSITIVE)) for each in monic[::-2])
            for order in range(len(monic) - 1, 0, -2):
                minor = hurwitz_minor(monic, order)
                atom = None if minor is None else Atom.of(minor, POSITIVE)
                yield Criterion(atom, monic, order) if order > 1 else Criterion(atom)

    @cached_property
    def criteria(self) -> list[Criterion] | None:
        """What is left of the stability criteria, each in its shortest form; None if they are proved to fail."""
        kept: list[Criterion] = []
        for criterion in sorted((c for block in self._blocks for c in self._criteria(block)), key=Criterion.size):
            clause = None if criterion.clause is None else self.shortest_clause(criterion.clause)
            if clause == FALSE:
                return None
            if clause is None or (isinstance(clause, Atom) and all(clause != each.clause for each in kept)):
                kept.append(replace(criterion, clause=clause))
        if kept and self.variety.rules_out(_known(kept)):
            return None
        for criterion in sorted(kept, key=Criterion.size, reverse=True):
            others = [each for each in kept if each is not criterion]
            if criterion.clause and self.variety.rules_out(all_of([_known(others), negated(criterion.clause)])):
                kept = others
        return kept

    def shortest_clause(self, clause: Atom) -> Statement:
        """Return TRUE, FALSE, or one clause that is equivalent at the equilibrium."""
        forms = self.variety.short_conditions(clause)
        atoms = [each for each in forms if isinstance(each, Atom)]
        if len(atoms) < len(forms):
            return forms[0]
        best = atoms[0] if term_count(atoms[0]) > _LARGEST_WRITTEN_OUT else min(atoms, key=self._width)
        for each in distinct(best.factors) if best.factors[1:] else ():
            for sign in (1, -1):
                if self.variety.proves(Atom((each,), frozenset({sign}))):
                    best = best.divided(each, sign)
                    break
        return tidied(best, self.signs)

    # ---- in sympy

    def _width(self, clause: Atom) -> int:
        return _awkwardness(self.relation(clause))

    def relation(self, clause: Atom) -> sp.Basic:
        options = [writer.relation(clause) for writer in self._writers]
        if len(clause.factors) == 1 and not variables(clause.factors[0]).isdisjoint(self.setting.states):
            options.append(self._writers[1].against_zero(clause))
        return min(options, key=_awkwardness)

    def express(self, quantity: Fraction) -> sp.Expr:
        """Return the shortest formula that was found for a quantity at the equilibrium."""
        forms = self.variety.short_forms(quantity)
        forms = forms[:1] if len(forms[0].numerator) > _LARGEST_WRITTEN_OUT else forms
        return min(map(self._writers[0].fraction, forms), key=width)

    def written(self, criterion: Criterion) -> sp.Basic:
        """A long Hurwitz minor is shorter in the coefficients, as in a1*a2 > a3."""
        options = []
        if criterion.clause and (not criterion.monic or term_count(criterion.clause) <= _LARGEST_WRITTEN_OUT):
            options.append(self.relation(criterion.clause))
        if criterion.monic:
            options.append(minor_is_positive(list(map(self.express, criterion.monic)), criterion.order))
        return min(options, key=width)


def _awkwardness(relation: sp.Basic) -> int:
    """A minus sign counts as much as a symbol, and a factor with several of them reads worse still."""
    parts = list(sp.preorder_traversal(relation))
    minuses = (sum(term.could_extract_minus_sign() for term in each.args) for each in parts if each.is_Add)
    return sum(each.is_Atom for each in parts) + sum(max(count - 1, 0) for count in minuses)


def _known(criteria: Sequence[Criterion]) -> Statement:
    return all_of(each.clause for each in criteria if each.clause)
