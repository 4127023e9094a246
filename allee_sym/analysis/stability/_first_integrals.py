"""Conserved quantities: linear ones, and those of Lotka-Volterra type."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, islice
from math import lcm

import sympy as sp

from allee_sym.algebra.matrices import dot, echelon, null_space
from allee_sym.algebra.polynomials import (
    Fraction,
    Polynomial,
    Ring,
    Writer,
    by_monomials,
    degree,
    distinct,
    factor,
    factors,
    gcd,
    over_common_denominator,
    variables,
)
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.points import VectorField, require_autonomous
from allee_sym.model.definition import Model
from allee_sym.model.display import Listed

_MOST_STATES_FOR_SQUARES = 4


def first_integrals(model: Model, *, timeout: float | None = DEFAULT_TIMEOUT) -> tuple[sp.Expr, ...]:
    """Return independent functions of the states that are constant along every run, each verified exactly.

    It tries sums of states, their products in pairs, and logarithms of their total and of the rates' factors. With two
    states it also tries separating the variables, and an integrating factor x^a y^b. Finding none
    does not show that there is none.
    """
    require_autonomous(model, "first_integrals")
    with time_limit(timeout, "Looking for first integrals"):
        field = VectorField(model)
        found = list(_sums(field))
        if not found and len(model.states) == 2 and field.is_rational and all(field.rates):
            candidates = (each for method in (_by_integrating_factor, _by_separation) for each in method(field))
            found = list(islice((each for each, scale in candidates if _is_conserved(model, each, scale)), 1))
        return Listed(found)


def _sums(field: VectorField) -> Iterator[sp.Expr]:
    """Solve for the constants in c1*f1 + c2*f2 + ..., a linear problem."""
    ring, writer = field.ring, Writer(field.ring)
    moving = [v for v, each in enumerate(ring.generators) if each.has(*field.model.states)]
    units = [ring.variable(state) for state in field.states]
    pieces = (piece for rate in field.rates for part in (rate.numerator, rate.denominator) for piece in factors(part))
    alone = [{state} for state in field.states]
    insides = distinct(
        [*units, *(piece for piece in pieces if variables(piece).intersection(moving) in alone), sum(units)]
    )
    products = (
        [a * b for a, b in combinations_with_replacement(units, 2)] if len(units) <= _MOST_STATES_FOR_SQUARES else []
    )
    # Each is a polynomial, and whether to take its logarithm.
    basis = [
        *((each, False) for each in units),
        *((each, True) for each in insides),
        *((each, False) for each in products),
    ]
    gradients = [[Fraction.of(p.derivative(v), p if log else None) for v in field.states] for p, log in basis]
    independent: list[list[Fraction]] = []
    for weights in _relations([dot(gradient, field.rates) for gradient in gradients], moving, ring):
        gradient = [dot(weights, column) for column in zip(*gradients, strict=True)]
        if len(echelon([*independent, gradient], _is_zero)) > len(independent):
            independent.append(gradient)
            functions = (
                sp.log(writer.polynomial(_positive_at_zero(p))) if log else writer.polynomial(p) for p, log in basis
            )
            yield sp.Add(*(writer.polynomial(c) * each for c, each in zip(_tidied(weights), functions, strict=True)))


def _relations(fractions: Sequence[Fraction], moving: Sequence[int], ring: Ring) -> list[list[Fraction]]:
    """Return a basis of the constant weights with which the fractions add up to zero."""
    columns = [by_monomials(each, moving) for each in over_common_denominator(fractions)]
    monomials = sorted(set().union(*columns)) or [()]
    matrix = [[Fraction.of(column.get(each, ring.constant(0))) for column in columns] for each in monomials]
    return list(null_space(matrix, Fraction.of(ring.constant(1)), _is_zero).values())


def _tidied(weights: Sequence[Fraction]) -> list[Polynomial]:
    whole = over_common_denominator(weights)
    sign = 1 if next(each for each in whole if each).leading_coefficient() > 0 else -1
    scale = lcm(*(int(c.q) for each in whole for c in each.coeffs()))
    return [sign * scale * each for each in whole]


def _positive_at_zero(polynomial: Polynomial) -> Polynomial:
    return polynomial if polynomial.coeffs()[-1] > 0 else -polynomial


def _by_integrating_factor(field: VectorField) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """If x^a y^b makes the flow free of divergence, integrate term by term."""
    ring, writer, (x, y) = field.ring, Writer(field.ring), field.model.states
    f, g = over_common_denominator(field.rates)  # a change of time, which keeps the orbits
    f, g = f / gcd(f, g), g / gcd(f, g)
    parts = [
        ring.variable(1) * f,
        ring.variable(0) * g,
        ring.variable(0) * ring.variable(1) * (f.derivative(0) + g.derivative(1)),
    ]
    for a, b, one in _relations(list(map(Fraction.of, parts)), field.states, ring):
        if not one:
            continue
        terms = []
        for (i, j), c in by_monomials(f, field.states).items():
            terms.append(x ** writer.fraction(a + i) * _integral_of_power(Fraction.of(c), y, b + j, writer))
        for (i, j), c in by_monomials(g, field.states).items():
            if not b + j:  # the terms that are left are free of y
                terms.append(-_integral_of_power(Fraction.of(c), x, a + i, writer))
        yield sp.Add(*terms), x ** writer.fraction(a) * y ** writer.fraction(b)


def _integral_of_power(scale: Fraction, symbol: sp.Symbol, exponent: Fraction, writer: Writer) -> sp.Expr:
    if not exponent + 1:
        return writer.fraction(scale) * sp.log(symbol)
    return writer.fraction(scale / (exponent + 1)) * symbol ** writer.fraction(exponent + 1)


def _by_separation(field: VectorField) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """If dy/dx is a function of x times a function of y, integrate each."""
    slope, writer = field.rates[1] / field.rates[0], Writer(field.ring)
    of_y = Fraction.of(field.ring.constant(1))
    for part, direction in ((slope.numerator, 1), (slope.denominator, -1)):
        for each, count in factor(part)[1]:
            if degree(each, 0) + degree(each, 1) > 2 and direction * (1 if degree(each, 0) else -1) < 0:
                return  # its integral would need the roots of a cubic
            of_y *= Fraction.of(each) ** (count * direction * (degree(each, 1) > 0))
    if 0 not in of_y.variables:
        x, y = field.model.states
        yield sp.integrate(writer.fraction(slope / of_y), x) - sp.integrate(writer.fraction(of_y**-1), y), sp.S.One


def _is_conserved(model: Model, quantity: sp.Expr, factor_out: sp.Expr) -> bool:
    """Check a candidate. Dividing by its integrating factor leaves whole powers only."""

    def slope(term: sp.Expr, state: sp.Symbol) -> sp.Expr:
        merged = sp.powsimp(term.diff(state) / factor_out, combine="exp")
        return merged.replace(lambda node: node.is_Pow, lambda node: node.base ** sp.cancel(node.exp))

    terms = sp.Add.make_args(quantity)
    change = sp.Add(*(slope(term, s) * rate for term in terms for s, rate in zip(model.states, model.rhs, strict=True)))
    return not quantity.has(sp.I) and quantity.has(*model.states) and not Ring((), [change]).fraction(change)


def _is_zero(fraction: Fraction) -> bool:
    return not fraction
