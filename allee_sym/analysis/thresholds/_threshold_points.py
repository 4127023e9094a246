"""Exact points of a threshold. Parameter values are drawn at random, and one parameter is solved for."""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, count, cycle, islice

import sympy as sp

from allee_sym._errors import IncompleteWarning, ModelError, UnsupportedError
from allee_sym._warnings import silenced
from allee_sym.algebra.expressions import (
    Condition,
    is_fractional_power,
    requirements,
    sign_at_zero,
    sign_relation,
    truth_at,
    with_values,
)
from allee_sym.algebra.matrices import AmbiguousSign, Field, Number
from allee_sym.algebra.polynomials import NONNEGATIVE, POSITIVE, ZERO, Fraction, Polynomial, degree, to_flint, variables
from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.equilibria import equilibria
from allee_sym.analysis.points import AlgebraicPoint, Family, Locus, in_sympy
from allee_sym.analysis.solvers import substitutions
from allee_sym.analysis.thresholds._critical import Event
from allee_sym.model.definition import Model
from allee_sym.model.values import is_undefined

Values = Mapping[sp.Symbol, sp.Expr]
_MOST_DRAWS, _DRAWS_FOR_A_FEASIBLE_POINT = 40, 4
_MOST_DRAWS_BY_INTERVALS = 12


class ThresholdPoint:
    """Exact arithmetic at one point. `along` is the parameter solved for, and `values` are put into every formula."""

    def __init__(self, system: "_System", values: Values, along: sp.Symbol, solution: Locus) -> None:
        self._family = family = system.family
        self.model, self.values, self.along = family.model, values, along
        if (
            isinstance(solution, AlgebraicPoint)
            and not _exponents(self.model)
            and all(map(solution.field.ring.covers, self._parts()))
        ):
            exact = solution.arithmetic()
            value, self.sign = exact.field.value, exact.sign
        else:
            value, self.sign = self._among_sympy_numbers(system, solution)
        point = self._point()

        def evaluated(expression: sp.Expr) -> Number:
            placed = with_values(with_values(expression, self.values), point)
            if is_undefined(placed):
                raise ZeroDivisionError
            return value(placed)

        self.field = Field(evaluated, lambda number: self.sign(number) == 0)

    def _point(self) -> dict[sp.Symbol, sp.Expr]:
        pairs = zip(self.model.states, self._family.values, strict=True)
        return {state: _written(self._family, value, self.values) for state, value in pairs}

    def _parts(self) -> list[sp.Expr]:
        """Return each part of the rates alone, since a factor that is zero at the point would hide the others."""
        point, rates = self._point(), with_values(sp.Tuple(*self.model.rhs), self.values)
        parts = rates.atoms(sp.Function, sp.Pow, sp.NumberSymbol, sp.Min, sp.Max)
        needed = (_written(self._family, quantity, self.values) for quantity, _ in self._family.requirements)
        return [*point.values(), *needed, *(with_values(each, point) for each in parts if isinstance(each, sp.Expr))]

    def _among_sympy_numbers(
        self, system: "_System", solution: Locus
    ) -> tuple[Callable[[sp.Expr], sp.Expr], Callable[[sp.Expr], int]]:
        """Return how to evaluate, and how to take a sign. At an irrational point symbols stay, so that zeros show."""
        whole = {**self.values, **dict(zip(solution.model.states, solution.coordinates(), strict=True))}
        is_rational = all(each.is_Rational for each in whole.values())
        exponents = _exponents(self.model)
        self.values = {s: v for s, v in self.values.items() if is_rational or v == 0 or exponents.has(s)}
        closed = {s: v for s, v in whole.items() if s not in self.values and (is_rational or v == 0)}
        kept = {s: v for s, v in whole.items() if s not in self.values and s not in closed}
        equations = [with_values(each, closed) for each in system.equations(self.values)]
        plain = in_sympy(closed, []).field.value

        def sign(number: sp.Expr) -> int:
            return sign_at_zero(number, equations, kept)

        def value(expression: sp.Expr) -> sp.Expr:
            result = plain(expression)
            if any(sign(each.quantity) not in each.signs for each in requirements(result) if each.unless is sp.false):
                raise ZeroDivisionError
            return result

        return value, sign

    def sign_of(self, expression: sp.Expr) -> int:
        return self.sign(self.field.value(expression))

    def is_feasible(self) -> bool:
        """The edges of the feasible set count, since branches meet there."""
        family, model = self._family, self.model
        one_sided = ((quantity, signs) for quantity, signs in family.requirements if len(signs - ZERO) <= 1)
        needed = [
            *((parameter, model._signs(parameter)) for parameter in model.parameters),
            *((state, model._domain.signs_of(state)) for state in model.states),
            *(
                (root, model._domain.signs_of(root, POSITIVE))
                for root in family.roots
                if family.equations and self.values.get(root) != 0
            ),
            *((each.gts - each.lts, NONNEGATIVE) for each in model.assumptions if each.rel_op != "!="),
            *((_written(family, quantity, self.values), signs | ZERO) for quantity, signs in one_sided),
        ]
        return all(self.sign_of(quantity) in signs for quantity, signs in needed)


def threshold_points(
    family: Family,
    event: Event,
    surface: Polynomial,
    draws: Iterable[Values] | None,
    zero: sp.Symbol | None,
    within: Sequence[Condition],
) -> Iterator[ThresholdPoint]:
    """Yield feasible points. Rational rates have one formula everywhere, so failing those any real point serves."""
    spare: list[ThresholdPoint] = []
    found_any = False
    for number, values in enumerate(_draws(family, surface, within, zero is None) if draws is None else draws):
        for point in _System(family, event, surface).points({**values, **({} if zero is None else {zero: sp.S.Zero})}):
            with suppress(AmbiguousSign, ZeroDivisionError):
                if any(point.sign_of(quantity) not in signs for quantity, signs in within):
                    continue
                if point.is_feasible():
                    found_any = True
                    yield point
                    break
                spare += [point] * (draws is None and not family.nearby)
        if draws is None and number >= _DRAWS_FOR_A_FEASIBLE_POINT and (spare or found_any):
            break
    yield from () if found_any else spare


def _written(family: Family, fraction: Fraction, values: Values) -> sp.Expr:
    """Put the values in first, since flint does that far faster than sympy."""
    ring = family.ring
    plain = {ring.index[symbol]: to_flint(value) for symbol, value in values.items() if value.is_Rational}
    top, bottom = (ring.expanded(part.subs(plain)) for part in (fraction.numerator, fraction.denominator))
    return with_values(top, values) / with_values(bottom, values)


@dataclass(frozen=True)
class _System:
    family: Family
    event: Event
    surface: Polynomial

    def equations(self, values: Values) -> list[sp.Expr]:
        """Where two roots meet, the event's own quantity cuts the family simply, and the surface does not."""
        family, levels = self.family, self.family.solved.nonlinear.levels
        linear = {level.variable: family.values[level.variable] for level in family.solved.linear.levels}
        cut = Fraction.of(self.event.quantity).at(linear).numerator if levels else self.surface
        polynomials = (_written(family, Fraction.of(p), values) for p in (*(each.polynomial for each in levels), cut))
        return [each for each in (*(with_values(e, values) for e in family.equations), *polynomials) if each != 0]

    def points(self, values: Values) -> Iterator[ThresholdPoint]:
        checkpoint()
        family, model, levels = self.family, self.family.model, self.family.solved.nonlinear.levels
        roots = [model.states[level.variable] for level in levels] or family.roots
        *_, along = unknowns = [each for each in (*roots, *model.parameters) if each not in values]
        equations = self.equations(values)
        if len(equations) != len(unknowns) or any(each.is_number for each in equations):
            return
        try:
            with silenced(IncompleteWarning):
                is_signed = (
                    bool(family.nearby)
                    and not model.real_states
                    and all(-1 not in model._signs(each) for each in unknowns)
                )
                found = equilibria(Model(dict(zip(unknowns, equations, strict=True))), feasible=is_signed, timeout=None)
        except (ModelError, UnsupportedError):
            return
        checkpoint()
        for solution in (each._locus for each in found if not each.free):
            with suppress(AmbiguousSign, ZeroDivisionError):
                point = ThresholdPoint(self, values, along, solution)
                if not levels or not point.sign_of(_written(family, Fraction.of(self.surface), values)):
                    yield point


def _exponents(model: Model) -> sp.Tuple:
    return sp.Tuple(*(each.exp for each in sp.Tuple(*model.rhs).atoms(sp.Pow) if is_fractional_power(each)))


def _draws(family: Family, surface: Polynomial, within: Sequence[Condition], may_draw_roots: bool) -> Iterator[Values]:
    model, ring, draws = family.model, family.ring, random.Random(0)
    generators = sp.Tuple(*(ring.generators[variable] for variable in variables(surface)))
    inside = sp.Tuple(*(each for each in generators if not each.is_Symbol))
    exponents = _exponents(model)

    def cost(parameter: sp.Symbol) -> tuple[object, ...]:
        is_awkward = bool(parameter.is_integer) or exponents.has(parameter)
        return is_awkward, inside.has(parameter), degree(surface, ring.index[parameter]), parameter.name

    def equation_cost(parameter: sp.Symbol) -> tuple[object, ...]:
        return cost(parameter)[0], not all(each.is_polynomial(parameter) for each in family.equations), cost(parameter)

    def drawn_root() -> sp.Expr:
        return sp.Rational(draws.randrange(2, 10), draws.choice((5, 7, 11))) ** 3

    def drawn(parameter: sp.Symbol, number: int) -> sp.Expr:
        sign = draws.choice(sorted(model._signs(parameter) - ZERO))
        if parameter.is_integer:
            return sp.Integer(sign * (1 + number % 4))
        if exponents.has(parameter):  # not whole, and yet an easy root
            return sign * sp.Rational(3 * draws.randrange(4) + draws.choice((1, 2)), 3)
        usual = float(abs(model.values.get(parameter, 1))) if number % 2 else 1
        size = sp.Rational(f"{usual or 1:.1g}") * sp.Integer(2) ** round(draws.gauss(0, 1 + number / 12))
        return sign * size * sp.Rational(draws.randrange(7, 30), draws.choice((11, 13, 17, 19)))

    ties = (sp.Eq(_written(family, q, {}), 0, evaluate=False) for q, signs in family.requirements if signs == ZERO)
    fixed = {p: v for tie in ties for each in substitutions(model, tie) or () for p, v in each.items() if v.is_number}
    free = set(model.parameters) - set(fixed)
    in_equations = sorted(sp.Tuple(*family.equations).free_symbols & free, key=equation_cost)
    # Parameters are far easier to solve for than a root that is inside exp or a power.
    draws_roots = may_draw_roots and len(in_equations) > len(family.roots)
    if draws_roots:
        choices = list(islice(combinations(in_equations, len(family.roots) + 1), 3))
    else:
        in_surface = sorted(generators.free_symbols & free, key=cost) if may_draw_roots else []
        choices = [(parameter,) for parameter in (in_surface or in_equations)[:2]]
    choices = [each for each in choices if not any(cost(p)[0] for p in each)] or choices
    tries = (
        {p: drawn(p, number) for p in model.parameters if p not in unknowns}
        | fixed
        | {root: drawn_root() for root in family.roots if draws_roots}
        for number, unknowns in zip(count(), cycle(choices))
    )
    needed = [*model._domain.conditions(model.parameters), *(sign_relation(*each) for each in within)]
    admissible = (
        values
        for values in islice(tries, 20 * _MOST_DRAWS)
        if all(truth_at(each, values) for each in needed if each.free_symbols <= set(values))
    )
    return islice(
        admissible,
        1 if len(free) == 1 else _MOST_DRAWS_BY_INTERVALS if family.equations and not draws_roots else _MOST_DRAWS,
    )
