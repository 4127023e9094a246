"""The equilibria of a model whose rates are rational functions of the states."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import sympy as sp

from allee_sym.algebra.elimination import Component, SpecialCase, decompose
from allee_sym.algebra.matrices import Matrix
from allee_sym.algebra.polynomials import (
    ANY,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    Atom,
    Fraction,
    Level,
    Polynomial,
    Signs,
    Tower,
    all_of,
    coefficients,
    evident_sign,
    factor,
    factors,
    generator,
    linear_root,
    to_sympy,
    variables,
)
from allee_sym.algebra.prover import Region
from allee_sym.analysis.points import Family, Radical, VectorField
from allee_sym.model.definition import Confined

_LONGEST_SUBSTITUTED = 4  # terms


def components(
    field: VectorField, feasible: bool, further: Sequence[Polynomial] = (), spare: int | None = None
) -> Iterator[Component | SpecialCase]:
    """Decompose the common zeros of the rates and of `further`, away from the poles."""
    equations = [*(rate.numerator for rate in field.rates), *_implied(field), *further]
    signs = field.signs(NONNEGATIVE if feasible else ANY)
    yield from (SpecialCase(Tower(), pole) for pole in field.poles if variables(pole).isdisjoint(field.states))
    yield from decompose(equations, field.states, signs, field.poles, field.constants, spare)


def _implied(field: VectorField) -> list[Polynomial]:
    """On a level set, an eliminated species' own rate vanishes too. Its factor tells where that species is absent."""
    model = field.model
    if not isinstance(model, Confined):
        return []
    rates = ((model._original.rhs[index], model.states[index]) for index in model._eliminated)
    own = (rate for rate, state in rates if rate != 0 and rate.xreplace({state: sp.S.Zero}) == 0)
    return [field.ring.fraction(rate).numerator for rate in own if field.ring.covers(rate)]


def real_components(field: VectorField, feasible: bool, spare: int | None) -> Iterator[Component | SpecialCase]:
    """Like `components`, but a continuum is given only if it has as many real, feasible dimensions as it seems to.

    The line x + y = 0 is a single feasible point, and x^2 + y^2 = 0 a single real one.
    """
    waiting: list[Sequence[Polynomial]] = [()]
    while waiting:
        for found in components(field, feasible, waiting.pop(), spare):
            edges = _edges_if_thin(field, found, feasible) if isinstance(found, Component) and found.free else None
            if edges is None:
                yield found
            else:
                waiting += [[edge, *(level.polynomial for level in found.tower.levels)] for edge in edges]


def _edges_if_thin(field: VectorField, continuum: Component, feasible: bool) -> list[Polynomial] | None:
    """If the continuum has no smooth real point off the orthant's faces, return what vanishes at those it has."""
    levels = continuum.tower.levels
    slopes = [each for level in levels for each in factors(level.polynomial.derivative(level.variable))]
    bounded = (field.ring.variable(state) for state in field.states if feasible and not field.model._is_real[state])
    states = [x for x in bounded if not continuum.tower.vanishes(x)]
    inside = [*(Atom.of(x, POSITIVE) for x in states), *(Atom.of(each, NONZERO) for each in slopes)]
    if not Region(field.signs(ANY), levels, field.assumptions).rules_out(all_of(inside), continuum.tower.variables):
        return None
    return [each for each in (*states, *slopes) if not variables(each).isdisjoint(field.states)]


def families(field: VectorField, component: Component, feasible: bool) -> Iterator[Family]:
    """Yield a component as one family, or as one for each choice of signs in its quadratic roots."""
    values: dict[int, Fraction] = {}
    for variable, polynomial in component.tower.linear.levels:
        values[variable] = linear_root(polynomial, variable).at(values)
    tower = component.tower.nonlinear
    signs = field.signs(dict.fromkeys(component.free, NONNEGATIVE if feasible else ANY))
    values = {state: _rationalised(value, tower, signs) for state, value in values.items()}
    coordinates = [values.get(state, Fraction.of(field.ring.variable(state))) for state in field.states]
    requirements = [(Fraction.of(pole).at(values), NONZERO) for pole in field.poles]
    requirements += [(Fraction.of(level.initial), NONZERO) for level in tower.levels]
    long = [
        state
        for state, value in values.items()
        if _terms_in_roots(value, tower.within(field.states)) > _LONGEST_SUBSTITUTED
    ]
    for state in long:
        tower = tower.extended(state, (Fraction.of(field.ring.variable(state)) - values.pop(state)).numerator)
    quadratics = [level for level in tower.levels if level.degree == 2 and level.variable in field.states]
    for radicals in product(*(_both_roots(field, level, signs) for level in quadratics)):
        yield Family(
            field,
            coordinates,
            partial(_jacobian, field, component.tower, values),
            signs,
            requirements,
            strict=frozenset() if component.free else component.nonzero,
            feasible_only=feasible,
            tower=tower,
            radicals=radicals,
            free=tuple(field.model.states[state] for state in component.free),
            roots=tuple(field.model.states[level.variable] for level in tower.levels if level.variable in field.states),
        )


def _rationalised(value: Fraction, tower: Tower, signs: Sequence[Signs]) -> Fraction:
    """Clear a quadratic root from a denominator, if that is shorter and cannot divide by zero."""
    for level in reversed(tower.levels):
        if level.degree == 2 and level.variable in variables(value.denominator):
            _, b, a = coefficients(level.polynomial, level.variable)
            other_root = Fraction.of(-b, a) - Fraction.of(generator(a, level.variable))
            conjugate = Fraction.of(value.denominator).at({level.variable: other_root}).numerator
            cleared = tower.reduced(value.numerator * conjugate) / tower.reduced(value.denominator * conjugate)
            if evident_sign(cleared.denominator, signs) and len(cleared.numerator) <= len(value.numerator):
                value = cleared
    return value


def _terms_in_roots(value: Fraction, tower: Tower) -> int:
    parts = (each for part in (value.numerator, value.denominator) for each in factors(part))
    return sum(len(each) for each in parts if variables(each) & tower.variables)


def _both_roots(field: VectorField, quadratic: Level, signs: Sequence[Signs]) -> list[Radical]:
    c, b, a = coefficients(quadratic.polynomial, quadratic.variable)
    content, pairs = factor(b * b - 4 * a * c)
    square = sp.sqrt(abs(to_sympy(content))).as_coeff_Mul()[0]
    outside, inside = field.ring.constant(square), field.ring.constant(to_sympy(content) / square**2)
    for each, count in pairs:
        # Where a square vanishes the roots are real whatever the rest's sign, so it must stay under the root.
        taken = count // 2 if evident_sign(each, signs) else 0
        outside, inside = outside * each**taken, inside * each ** (count - 2 * taken)
    variable = field.root_variable(quadratic.variable)
    unit = field.ring.variable(variable)
    root = Level(variable, unit * unit - inside)
    upward = evident_sign(a * outside, signs) or 1
    return [
        Radical(quadratic.variable, root, Fraction.of(sign * outside * unit - b, 2 * a)) for sign in (-upward, upward)
    ]


def _jacobian(field: VectorField, tower: Tower, values: dict[int, Fraction]) -> Matrix:
    """Differentiate only the factor of each rate that vanishes here, as one would by hand.

    For x' = x*g with g = 0, that gives x*dg/dx and drops the term g.
    """
    rows = []
    for rate, plain in zip(field.rates, field.jacobian, strict=True):
        vanishing = next((each for each in factors(rate.numerator) if tower.vanishes(each)), None) if rate else None
        if vanishing is not None and tower.nonlinear.levels:
            rest = rate / Fraction.of(vanishing)
            plain = [rest * Fraction.of(vanishing.derivative(state)) for state in field.states]
        rows.append([entry.at(values) for entry in plain])
    return rows
