"""An equilibrium as a function of parameters or free states, with its conditions."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import TimeLimitError, UndecidedError
from allee_sym.algebra.expressions import exact_sign
from allee_sym.algebra.matrices import AmbiguousSign, Field, Matrix
from allee_sym.algebra.polynomials import (
    ANY,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Atom,
    Fraction,
    Level,
    Polynomial,
    Signs,
    Tower,
    Writer,
    all_of,
    coefficients,
    distinct,
    evident_sign,
    factor,
    linear_root,
    negated,
    variables,
)
from allee_sym.algebra.prover import Region, shortened, without_evident
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
from allee_sym.analysis.points._arithmetic import Arithmetic
from allee_sym.analysis.points._field import Setting, VectorField
from allee_sym.analysis.points._hurwitz import Criterion, hurwitz_minor, minor_is_positive, monic_factors
from allee_sym.analysis.points._locus import NOT_SMOOTH, Locus, Undecided
from allee_sym.analysis.points._starring import Place, Starring, starring

# Sizes in terms. Past them, a formula reads better in the root or the coefficients that it is made from.
_LARGEST_IN_RADICALS = 24
_LARGEST_REDUCED = 80
_LARGEST_EXPANDED_MINOR = 60
_LARGEST_BROUGHT_BACK = 400
_LONGEST_HELPFUL_EQUATION = 12


@dataclass(frozen=True)
class Radical:
    """The closed form of a quadratic root: `value` is linear in the square root that `root` defines."""

    state: int
    root: Level
    value: Fraction

    @property
    def radicand(self) -> Polynomial:
        return -coefficients(self.root.polynomial, self.root.variable)[0]


@dataclass(eq=False)
class Family(Locus):
    """`values` are the coordinates, in parameters, free states, and the states that are roots of `tower`.

    The tower's linear levels are coordinates with long formulas, which keep their symbols in other formulas.
    """

    setting: Setting
    values: Sequence[Fraction]
    jacobian: Callable[[], Matrix]
    signs: Sequence[Signs]
    requirements: Sequence[tuple[Fraction, Signs]]  # for being real and defined
    strict: frozenset[int]  # states that cannot be zero, since another family holds the points where they vanish
    feasible_only: bool
    tower: Tower = field(default_factory=Tower)
    radicals: Sequence[Radical] = ()
    equations: Sequence[sp.Expr] = ()  # defining equations that are not polynomial
    free: tuple[sp.Symbol, ...] = ()
    roots: tuple[sp.Symbol, ...] = ()
    nearby: Sequence[sp.Expr] = ()  # the rates here, if they have switches

    def __post_init__(self) -> None:
        self.model = self.setting.model
        self.ring = self.setting.ring
        self.values = [self._zero_if_vanishing(value) for value in self.values]
        self.solved = self.tower.within(self.setting.states)  # the other levels are constants such as sqrt(2)
        self.present = tuple(map(bool, self.values))

    # ---- formulas

    @property
    def surely_present(self) -> frozenset[int]:
        return self.strict

    @property
    def rates(self) -> Sequence[sp.Expr]:
        return self.nearby or self.model.rhs

    def smooth_parts(self) -> list[tuple[sp.Basic, "Family"]]:
        """Return the parts that have a Jacobian, each after the condition for being in it."""
        return [(sp.true, self)]

    @cached_property
    def writer(self) -> Writer:
        meaning = list(self.ring.generators)
        roots = [level.variable for level in self.solved.nonlinear.levels]
        for radical in self.radicals:
            meaning[radical.root.variable] = sp.sqrt(Writer(self.ring, meaning, roots).polynomial(radical.radicand))
        return Writer(
            self.ring, meaning, [*roots, *(radical.root.variable for radical in self.radicals)], self._usual_sign
        )

    def _usual_sign(self, polynomial: Polynomial) -> int:
        if len(polynomial) > _LARGEST_EXPANDED_MINOR:
            return 0
        seen = self.admissible.samples.signs(polynomial)[self._feasible_samples]
        return int((seen > 0).any()) - int((seen < 0).any())

    @cached_property
    def _feasible_samples(self) -> Any:
        return self.admissible.samples.satisfy(all_of([self.admissible.facts, *self.feasible_clauses]))

    @cached_property
    def closed(self) -> dict[sp.Symbol, sp.Expr]:
        found: dict[sp.Symbol, sp.Expr] = {}
        for radical in self.radicals:
            found[self.model.states[radical.state]] = self.writer.fraction(radical.value).xreplace(found)
        for level in self.tower.linear.levels:
            found[self.model.states[level.variable]] = self.express(self.values[level.variable]).xreplace(found)
        return found

    def coordinates(self) -> list[sp.Expr]:
        return [self.express(value) for value in self.values]

    def defining(self) -> list[sp.Expr]:
        solved = {radical.state for radical in self.radicals}
        implicit = (level for level in self.solved.nonlinear.levels if level.variable not in solved)
        polynomials = (each.polynomial * (1 if each.initial.leading_coefficient() > 0 else -1) for each in implicit)
        return [*map(self.writer.polynomial, polynomials), *self.equations]

    def express(self, number: Fraction) -> sp.Expr:
        return self.writer.fraction(self.simplified(number))

    def simplified(self, number: Fraction, in_radicals: int = 0) -> Fraction:
        """Use the defining equations on each factor, where that shortens it or leaves at most `in_radicals` terms."""
        number = self._zero_if_vanishing(number, _LARGEST_REDUCED)
        if not (self.tower.levels and number):
            return number
        result = Fraction.of(self.ring.constant(1))
        for polynomial, direction in ((number.numerator, 1), (number.denominator, -1)):
            content, pairs = factor(polynomial)
            result *= Fraction.of(self.ring.constant(1) * content) ** direction
            for each, count in pairs:
                result *= self._shortest_form(each, in_radicals) ** (count * direction)
        return result

    def _shortest_form(self, irreducible: Polynomial, in_radicals: int) -> Fraction:
        best = Fraction.of(irreducible)
        if not variables(irreducible) & self.tower.variables or len(irreducible) > _LARGEST_REDUCED:
            return best
        reduced = self.tower.reduced(irreducible)
        best = min(best, self.tower.linear.reduced(irreducible), reduced, key=_factored_terms)
        if self.radicals:
            explicit = reduced.at({radical.state: radical.value for radical in reversed(self.radicals)})
            if _factored_terms(explicit) <= max(in_radicals, _factored_terms(best)):
                return explicit
        return best

    def _zero_if_vanishing(self, number: Fraction, largest: float = inf) -> Fraction:
        # Missing a zero in a huge formula leaves that formula true, if longer than it need be.
        return number * 0 if len(number.numerator) <= largest and self.tower.vanishes(number.numerator) else number

    def _jacobian(self) -> Matrix:
        return [[self._zero_if_vanishing(entry) for entry in row] for row in self.jacobian()]

    @cached_property
    def factors(self) -> list[list[Fraction]]:
        """The monic factors of the characteristic polynomial, each without its leading 1."""
        blocks = (list(map(self._zero_if_vanishing, block)) for block in self.blocks)
        return [each for block in blocks for each in monic_factors(block, self.ring)]

    def eigenvalues(self) -> list[sp.Expr]:
        return [root for each in self.factors for root in self._roots_of(each)]

    def arithmetic(self) -> Arithmetic:
        if not isinstance(self.setting, VectorField):
            return super().arithmetic()
        point = dict(enumerate(self.values))
        return Arithmetic(
            Field(
                lambda each: self.ring.fraction(each).at(point), lambda number: self.tower.vanishes(number.numerator)
            ),
            self.matrix,
            lambda number: self.express(number).xreplace(self.closed),
        )

    # ---- in its own coordinates

    @cached_property
    def starring(self) -> Starring | None:
        return self._starring(self.feasible_only)

    @cached_property
    def feasible_starring(self) -> Starring | None:
        return self.starring if self.feasible_only else self._starring(True)

    def _starring(self, feasible: bool) -> Starring | None:
        place = Place(self.present, self.strict if feasible else (), feasible)
        if isinstance(self.setting, VectorField):
            point = dict(enumerate(self.values))
            known = [
                (Fraction.of(self.ring.variable(state)) - value).numerator for state, value in point.items() if value
            ]
            known += [level.polynomial for level in self.solved.nonlinear.levels]
            place = replace(
                place,
                vanishes=lambda each: self.tower.vanishes(Fraction.of(each).at(point).numerator),
                equations=[each for each in known if len(each) <= _LONGEST_HELPFUL_EQUATION],
            )
        elif self.smooth_parts() != [(sp.true, self)] or not self.has_jacobian:
            return None
        return starring(self.model, self.rates, place, self.setting)

    @cached_property
    def has_starred_criteria(self) -> bool:
        """Work them out, unless that would take much of the time that is left."""
        if self.starring is None or self.free:
            return False
        try:
            with time_limit(max(seconds_left(), 0) / 3, "Rewriting a condition"):
                return self.starring.is_small and isinstance(self.starring.criteria, list | None)
        except TimeLimitError:
            checkpoint()
            return False

    @property
    def branch_clauses(self) -> list[Atom]:
        """Say which root of each quadratic is meant: its square root, written in the state, is not negative."""
        ties = (
            (each.value - Fraction.of(self.ring.variable(each.state)), each.root.variable) for each in self.radicals
        )
        return [Atom.of(linear_root(tie.numerator, root), NONNEGATIVE) for tie, root in ties]

    @cached_property
    def starred_criteria(self) -> list[Criterion]:
        """Those that are not known to hold on this branch of a square root."""
        criteria = (self.starring and self.starring.criteria) or []
        short = (each for each in criteria if self.radicals and each.size() <= _LARGEST_IN_RADICALS)
        region = self.region.thrifty()
        known = [each for each in short if (clause := self._brought_back(each).clause) and region.proves(clause)]
        return [each for each in criteria if each not in known]

    # ---- conditions

    @cached_property
    def admissible(self) -> Region:
        """The admissible parameters, with the roots over them."""
        by_state = {radical.state: radical for radical in self.radicals}
        levels = []
        for level in self.tower.levels:
            if radical := by_state.get(level.variable):
                tie = Fraction.of(self.ring.variable(level.variable)) - radical.value
                levels += [radical.root, Level(level.variable, tie.numerator)]
            else:
                levels.append(level)
        return Region(self.signs, levels, self.setting.assumptions)

    @cached_property
    def real_clauses(self) -> list[Atom]:
        radicands = [(Fraction.of(radical.radicand), NONNEGATIVE) for radical in self.radicals]
        defined = [(Fraction.of(value.denominator), NONZERO) for value in self.values]
        return [self.clause(quantity, signs) for quantity, signs in (*radicands, *defined, *self.requirements)]

    @cached_property
    def feasible_clauses(self) -> list[Atom]:
        return self.real_clauses + [self.clause(v, self._feasible_signs(state)) for state, v in enumerate(self.values)]

    def _feasible_signs(self, state: int) -> Signs:
        return self.model._domain.signs_of(self.model.states[state], POSITIVE if state in self.strict else NONNEGATIVE)

    def clause(self, quantity: Fraction, signs: Signs) -> Atom:
        return Atom.of(self.simplified(quantity, _LARGEST_IN_RADICALS), signs).replaced(self._same_sign)

    def _same_sign(self, irreducible: Polynomial) -> Fraction | None:
        """log(z) and z**n - 1 have the sign of z - 1, exp(z) - 1 that of z, and a real power that of its base."""
        for radical in self.radicals:
            if irreducible == self.ring.variable(radical.root.variable):
                return Fraction.of(radical.radicand)
        if all(self.ring.generators[variable].is_number for variable in variables(irreducible)):
            with suppress(AmbiguousSign):
                return Fraction.of(self.ring.constant(exact_sign(self.ring.expanded(irreducible))))
        variable = min(variables(irreducible))
        kernel, unit = self.ring.generators[variable], self.ring.variable(variable)
        same = None
        if irreducible == unit and isinstance(kernel, sp.log):
            same = kernel.args[0] - 1
        elif (
            irreducible == unit and kernel.is_Pow and self.signs[variable] == NONNEGATIVE and not kernel.exp.is_integer
        ):
            same = kernel.base
        elif irreducible == unit - 1 and isinstance(kernel, sp.exp):
            same = kernel.args[0]
        elif irreducible == unit - 1 and kernel.is_Pow and not kernel.exp.is_integer:
            signs = self.model._domain.possible_signs(kernel.exp, ANY)
            same = (kernel.base - 1) * min(signs) if len(signs) == 1 else None
        return self.ring.fraction(same) if same is not None and self.ring.covers(same) else None

    def plainest(self, irreducible: Polynomial) -> list[Polynomial]:
        """Return polynomials that between them vanish where this one does, without log or powers if that can be."""
        atom = Atom((irreducible,), ZERO).replaced(self._same_sign)
        return [each for each in distinct(atom.factors) if not evident_sign(each, self.signs)]

    def is_possible(self) -> bool:
        """False only if it is proved that the family has no point of the kind that was asked for."""
        clauses = self.feasible_clauses if self.feasible_only else self.real_clauses
        return not self.admissible.rules_out(all_of(clauses), involving=self.tower.variables)

    @cached_property
    def existence(self) -> list[Atom] | None:
        return self._shortened(self.feasible_clauses, self.admissible)

    @cached_property
    def region(self) -> Region:
        """Where the family has a point of the kind that was asked for."""
        if not self.feasible_only or self.existence is None:
            return self.admissible.narrowed(*self.real_clauses)
        roots = (Atom((self.ring.variable(state),), self._feasible_signs(state)) for state in self.solved.variables)
        return self.admissible.narrowed(*self.existence, *roots)

    def exists(self) -> sp.Basic:
        return self.condition_as_written(self.existence)

    def stable(self) -> sp.Basic:
        return sp.false if self.free else self.transversally_stable()

    def transversally_stable(self) -> sp.Basic:
        """The Routh-Hurwitz conditions in the parameters, and in the roots that have no closed form."""
        criteria = self._criteria()
        if criteria is None or isinstance(criteria, Undecided):
            return sp.false if criteria is None else criteria
        long = [each for each in criteria if each.monic and each.size() > _LARGEST_EXPANDED_MINOR]
        # What the starred form could not drop is seldom worth a long attempt here.
        region = self.region.thrifty() if self.has_starred_criteria else self.region
        kept = self._shortened([each.clause for each in criteria if each.clause and each not in long], region)
        if kept is None:
            return sp.false
        region, relations = region.narrowed(*kept), []
        for each in long:
            if each.clause is not None and region.proves(negated(each.clause)):
                return sp.false
            if each.clause is None or not region.proves(each.clause):
                relations.append(minor_is_positive(list(map(self.express, each.monic)), each.order))
        return sp.And(self.condition_as_written(kept), *relations)

    def _criteria(self) -> list[Criterion] | Undecided | None:
        """Liénard and Chipart's criteria on each factor of the characteristic polynomial, or None if they never hold.

        A continuum has one zero eigenvalue for each of its dimensions, and those are left out.
        """
        if self.starring is not None and self.has_starred_criteria:
            if not self.starring.criteria:
                return self.starring.criteria
            if self.starring.setting is self.setting:
                return list(map(self._brought_back, self.starring.criteria))
        try:
            factors = list(self.factors)
        except UndecidedError:
            return Undecided(NOT_SMOOTH)
        along = [each for each in factors if not each[-1]][: len(self.free)]
        if len(along) < len(self.free):
            return Undecided("the zero eigenvalues along the continuum could not be told from the others")
        for each in along:
            factors.remove(each)
        criteria = [Criterion(self.clause(coefficient, POSITIVE)) for each in factors for coefficient in each]
        for each in factors:
            for order in range(len(each) - 1, 1, -2):
                minor = hurwitz_minor(each, order)
                criteria.append(Criterion(None if minor is None else self.clause(minor, POSITIVE), each, order))
        return criteria

    def _brought_back(self, starred: Criterion) -> Criterion:
        """Put the coordinates into a criterion."""
        values = {state: value for state, value in enumerate(self.values) if state not in self.tower.variables}
        monic, clause = [each.at(values) for each in starred.monic], starred.clause
        if clause is None or (monic and starred.size() > _LARGEST_BROUGHT_BACK):
            return Criterion(None, monic, starred.order)
        moved = clause.replaced(lambda each: self.simplified(Fraction.of(each).at(values), _LARGEST_IN_RADICALS))
        return Criterion(moved.replaced(self._same_sign), monic, starred.order)

    def condition(self, clauses: list[Atom], region: Region) -> sp.Basic:
        return self.condition_as_written(self._shortened(clauses, region))

    def _shortened(self, clauses: list[Atom], region: Region) -> list[Atom] | None:
        radicals = [radical.root for radical in self.radicals]
        radicals += [level for level in self.tower.levels if level.variable not in self.setting.states]
        try:
            with time_limit(max(seconds_left(), 0) / 2, "Shortening a condition"):
                return shortened(clauses, region, radicals)
        except TimeLimitError:  # the long form is just as true
            return without_evident(clauses, region.signs)

    def condition_as_written(self, clauses: list[Atom] | None) -> sp.Basic:
        return sp.false if clauses is None else sp.And(*map(self.writer.relation, clauses))


def _factored_terms(fraction: Fraction) -> int:
    return sum(len(each) for part in (fraction.numerator, fraction.denominator) for each, _ in factor(part)[1])
