"""An equilibrium as a function of parameters or free states, with its conditions."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf, prod
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import TimeLimitError, UndecidedError
from allee_sym.algebra.expressions import exact_sign
from allee_sym.algebra.matrices import AmbiguousSign, Field, Matrix, hurwitz_determinant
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
    degree,
    distinct,
    evident_sign,
    factor,
    negated,
    term_count,
    variables,
)
from allee_sym.algebra.prover import Region, shortened, without_evident
from allee_sym.algebra.runtime import seconds_left, time_limit
from allee_sym.analysis.points._arithmetic import Arithmetic
from allee_sym.analysis.points._field import Setting, VectorField
from allee_sym.analysis.points._locus import NOT_SMOOTH, Locus, Undecided

# Sizes in terms. Past them, a formula reads better in the root or the coefficients that it is made from.
_LARGEST_IN_RADICALS = 24
_LARGEST_REDUCED = 80
_LARGEST_EXPANDED_MINOR = 60
_LARGEST_COMPUTED_MINOR = 300_000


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
    strict: frozenset[int]  # states that must be positive, since another family holds the points where they vanish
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
        found = []
        z = Fraction.of(self.ring.variable(self.ring.spare))
        for block in self.blocks:
            block = [self._zero_if_vanishing(each) for each in block]
            whole = sum((c * z**k for k, c in enumerate(reversed(block))), z ** len(block))
            for each, count in factor(whole.numerator)[1]:
                if degree(each, self.ring.spare) > 0:
                    *lower, lead = coefficients(each, self.ring.spare)
                    found += [[Fraction.of(part, lead) for part in reversed(lower)]] * count
        return found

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
        return POSITIVE if state in self.strict else NONNEGATIVE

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
        return self._written(self.existence)

    def stable(self) -> sp.Basic:
        return sp.false if self.free else self.transversally_stable()

    def transversally_stable(self) -> sp.Basic:
        """The Liénard-Chipart form of the Routh-Hurwitz conditions, on each factor of the characteristic polynomial.

        A continuum has one zero eigenvalue for each of its dimensions, and those are left out.
        """
        try:
            factors = list(self.factors)
        except UndecidedError:
            return Undecided(NOT_SMOOTH)
        along = [each for each in factors if not each[-1]][: len(self.free)]
        if len(along) < len(self.free):
            return Undecided("the zero eigenvalues along the continuum could not be told from the others")
        for each in along:
            factors.remove(each)
        clauses = [self.clause(coefficient, POSITIVE) for each in factors for coefficient in each]
        unexpanded = []
        for each in factors:
            for order in range(len(each) - 1, 1, -2):
                minor = self._minor(each, order)
                if minor is not None and term_count(minor) <= _LARGEST_EXPANDED_MINOR:
                    clauses.append(minor)
                else:
                    unexpanded.append((each, order, minor))
        kept = self._shortened(clauses, self.region)
        if kept is None:
            return sp.false
        region, relations = self.region.narrowed(*kept), []
        for each, order, minor in unexpanded:
            if minor is not None and region.proves(negated(minor)):
                return sp.false
            if minor is None or not region.proves(minor):
                relations.append(_minor_is_positive([self.express(coefficient) for coefficient in each], order))
        return sp.And(self._written(kept), *relations)

    def condition(self, clauses: list[Atom], region: Region) -> sp.Basic:
        return self._written(self._shortened(clauses, region))

    def _minor(self, monic: list[Fraction], order: int) -> Atom | None:
        lengths = sorted(len(each.numerator) * len(each.denominator) for each in monic)
        if prod(lengths[-order:]) > _LARGEST_COMPUTED_MINOR:
            return None
        return self.clause(hurwitz_determinant(monic, order), POSITIVE)

    def _shortened(self, clauses: list[Atom], region: Region) -> list[Atom] | None:
        radicals = [radical.root for radical in self.radicals]
        radicals += [level for level in self.tower.levels if level.variable not in self.setting.states]
        try:
            with time_limit(max(seconds_left(), 0) / 2, "Shortening a condition"):
                return shortened(clauses, region, radicals)
        except TimeLimitError:  # the long form is just as true
            return without_evident(clauses, region.signs)

    def _written(self, clauses: list[Atom] | None) -> sp.Basic:
        return sp.false if clauses is None else sp.And(*map(self.writer.relation, clauses))


def _factored_terms(fraction: Fraction) -> int:
    return sum(len(each) for part in (fraction.numerator, fraction.denominator) for each, _ in factor(part)[1])


def _minor_is_positive(monic: list[sp.Expr], order: int) -> sp.Basic:
    """Write a Hurwitz minor's condition in the coefficients, as in a1*a2 > a3."""
    names = sp.symbols(f"a:{len(monic)}", cls=sp.Dummy)
    terms = sp.Add.make_args(sp.expand(hurwitz_determinant(names, order)))
    sides = (sp.Add(*(sign * t for t in terms if t.could_extract_minus_sign() == (sign < 0))) for sign in (1, -1))
    return sp.Gt(*(side.xreplace(dict(zip(names, monic, strict=True))) for side in sides), evaluate=False)
