"""Conserved quantities: linear ones, and those of Lotka-Volterra type.

H is a first integral of x' = f(x) if its derivative along the flow, grad H . f, is identically zero. No general method
finds one, so three special ones are tried in turn.

1. Undetermined coefficients. For H = c_1 h_1 + c_2 h_2 + ... with chosen functions h_k, the condition is linear in the
   constants c_k. Taking logarithms of polynomials among the h_k is Darboux's method.
2. In the plane, an integrating factor. If M = x^a y^b makes (M f, M g) free of divergence, then M f dy - M g dx is
   closed, and so is dH on the positive quadrant. The condition is linear in a and b.
3. In the plane, separation of the variables in dy/dx = g/f.

See Goriely, "Integrability and Nonintegrability of Dynamical Systems". The first method is exact linear algebra, and
what the other two propose is checked by differentiation. All three treat the parameters as independent unknowns, so
they miss an integral that exists only at special values.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations_with_replacement
from math import lcm
from typing import NamedTuple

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

_MOST_STATES_FOR_PRODUCTS = 4
_X, _Y = 0, 1  # the ring's variables for the two states of a planar model


def first_integrals(model: Model, *, timeout: float | None = DEFAULT_TIMEOUT) -> tuple[sp.Expr, ...]:
    """Find conserved quantities: functions of the states that stay constant along every run.

    Such a function is called a first integral. A run never leaves the level at which it starts, so a model that has
    one keeps a memory of its starting state. Total population in an epidemic without births or deaths is an example.

    Parameters
    ----------
    model : Model
        A model that does not depend on time. Its parameters need no values.
    timeout : float or None
        The time limit in seconds, or None for no limit.

    Returns
    -------
    tuple of sympy expressions
        Conserved quantities, each verified exactly, of which none is a function of the others. An empty tuple does not
        show that the model has none.

    Raises
    ------
    UnsupportedError
        If the rates depend on time.
    TimeLimitError
        If the time runs out.

    Notes
    -----
    It tries weighted sums of the states, of their products in pairs (with up to four states), and of the logarithms of
    the states, their total and the rates' factors that hold one state. If that finds nothing and there are two states
    with rational rates, it tries an integrating factor x^a y^b, and then separating the variables. See Goriely,
    "Integrability and Nonintegrability of Dynamical Systems".

    A formula holds where it is defined. Read log(u) as log(abs(u)) where u is negative. At special parameter values a
    formula may break down, or a further integral may appear: set them with `Model.at` and ask again.

    Examples
    --------
    Lotka and Volterra's predator and prey go round the level curves of one function for ever.

    >>> import allee_sym as al
    >>> al.first_integrals(al.Model.parse("x' = x*(a - b*y); y' = y*(d*x - c)"))
    (-a*log(y) + b*y - c*log(x) + d*x,)

    An epidemic keeps its total, and a second quantity that fixes how many escape infection.

    >>> al.first_integrals(al.Model.parse("S' = -b*S*I; I' = b*S*I - g*I; R' = g*I"))
    (I + R + S, I*b + S*b - g*log(S))
    """
    require_autonomous(model, "first_integrals")
    with time_limit(timeout, "Looking for first integrals"):
        field = VectorField(model)
        return Listed(_by_undetermined_coefficients(field) or _in_the_plane(field))


def linear_laws(field: VectorField) -> list[list[Fraction]]:
    """Return a basis of the weights with which the rates add up to zero."""
    moving = [index for index, each in enumerate(field.ring.generators) if each.has(*field.model.states)]
    return _linear_relations(field.rates, moving, field.ring)


class _TrialFunction(NamedTuple):
    """One of the h_k: a polynomial, or its logarithm."""

    polynomial: Polynomial
    is_logarithm: bool = False

    def gradient(self, states: Sequence[int]) -> list[Fraction]:
        denominator = self.polynomial if self.is_logarithm else None
        return [Fraction.of(self.polynomial.derivative(state), denominator) for state in states]

    def written(self, writer: Writer) -> sp.Expr:
        if not self.is_logarithm:
            return writer.polynomial(self.polynomial)
        # log(p) and log(-p) have one gradient. Prefer log(K - x), which is real at low densities, to log(x - K).
        sign = 1 if self.polynomial.coeffs()[-1] > 0 else -1
        return sp.log(writer.polynomial(sign * self.polynomial))


def _by_undetermined_coefficients(field: VectorField) -> list[sp.Expr]:
    """Solve c_1 h_1' + c_2 h_2' + ... = 0, where ' is the derivative along the flow."""
    # Functions such as exp(x) count as further variables. An identity that holds then is true of the functions too.
    moving = [index for index, each in enumerate(field.ring.generators) if each.has(*field.model.states)]
    trials = _trial_functions(field, moving)
    gradients = [trial.gradient(field.states) for trial in trials]
    derivatives = [dot(gradient, field.rates) for gradient in gradients]

    writer = Writer(field.ring)
    integrals: list[sp.Expr] = []
    known_gradients: list[list[Fraction]] = []
    for weights in _linear_relations(derivatives, moving, field.ring):
        gradient = [dot(weights, column) for column in zip(*gradients, strict=True)]
        # A function of earlier integrals, such as the square of a total, adds nothing to the gradients' rank.
        if _rank([*known_gradients, gradient]) > len(known_gradients):
            known_gradients.append(gradient)
            terms = zip(whole_weights(weights), trials, strict=True)
            integrals.append(sp.Add(*(writer.polynomial(weight) * trial.written(writer) for weight, trial in terms)))
    return integrals


def _trial_functions(field: VectorField, moving: Sequence[int]) -> list[_TrialFunction]:
    """List the simplest first, since each relation is solved for its last function in terms of earlier ones."""
    states = [field.ring.variable(state) for state in field.states]
    arguments = distinct([*states, *_factors_in_one_state(field, moving), sum(states)])
    trials = [*map(_TrialFunction, states), *(_TrialFunction(each, is_logarithm=True) for each in arguments)]
    if len(states) <= _MOST_STATES_FOR_PRODUCTS:
        trials += [_TrialFunction(first * second) for first, second in combinations_with_replacement(states, 2)]
    return trials


def _factors_in_one_state(field: VectorField, moving: Sequence[int]) -> Iterator[Polynomial]:
    """Yield the rates' factors such as 1 - x, whose logarithms arise from partial fractions."""
    single_states = [{state} for state in field.states]
    for rate in field.rates:
        for piece in (*factors(rate.numerator), *factors(rate.denominator)):
            if variables(piece).intersection(moving) in single_states:
                yield piece


def _linear_relations(fractions: Sequence[Fraction], moving: Sequence[int], ring: Ring) -> list[list[Fraction]]:
    """Return a basis of the weights, free of the moving variables, with which the fractions add up to zero."""
    # Over a common denominator, the coefficient of each monomial must vanish on its own.
    columns = [by_monomials(numerator, moving) for numerator in over_common_denominator(fractions)]
    monomials = sorted(set().union(*columns)) or [()]  # a row of zeros, if all the fractions vanish
    zero, one = ring.constant(0), ring.constant(1)
    matrix = [[Fraction.of(column.get(monomial, zero)) for column in columns] for monomial in monomials]
    return list(null_space(matrix, Fraction.of(one), _is_zero).values())


def whole_weights(weights: Sequence[Fraction]) -> list[Polynomial]:
    """Return a multiple of the weights that has whole coefficients, the first of them positive."""
    numerators = over_common_denominator(weights)
    sign = 1 if next(filter(None, numerators)).leading_coefficient() > 0 else -1
    multiple = lcm(*(int(coefficient.q) for each in numerators for coefficient in each.coeffs()))
    return [sign * multiple * each for each in numerators]


def _rank(matrix: Sequence[Sequence[Fraction]]) -> int:
    return len(echelon(matrix, _is_zero))


def _is_zero(fraction: Fraction) -> bool:
    return not fraction


class _Candidate(NamedTuple):
    """A quantity that may be conserved, and the fractional powers that all the terms of its gradient share."""

    quantity: sp.Expr
    common_factor: sp.Expr = sp.S.One


def _in_the_plane(field: VectorField) -> list[sp.Expr]:
    """Return one integral at most, since in the plane any other is a function of it."""
    if len(field.states) == 2 and field.is_rational and all(field.rates):
        for candidate in chain(_by_integrating_factor(field), _by_separation(field)):
            if _is_conserved(field.model, candidate):
                return [candidate.quantity]
    return []


def _by_integrating_factor(field: VectorField) -> Iterator[_Candidate]:
    """Solve div(M f, M g) = 0 for M = x^a y^b. Times x y/M, that reads a y f + b x g + x y (f_x + g_y) = 0."""
    # Multiplying both rates by one function changes the speed but keeps the orbits, so take coprime polynomials.
    f, g = over_common_denominator(field.rates)
    common = gcd(f, g)
    f, g = f / common, g / common
    x, y = field.ring.variable(_X), field.ring.variable(_Y)
    divergence = f.derivative(_X) + g.derivative(_Y)
    terms = [Fraction.of(each) for each in (y * f, x * g, x * y * divergence)]
    for a, b, last_weight in _linear_relations(terms, field.states, field.ring):
        if last_weight:  # it is then 1
            yield _potential(field, f, g, a, b)


def _potential(field: VectorField, f: Polynomial, g: Polynomial, a: Fraction, b: Fraction) -> _Candidate:
    """Solve H_y = M f and H_x = -M g, term by term."""
    x, y = field.model.states
    writer = Writer(field.ring)
    terms = []
    for (i, j), coefficient in by_monomials(f, field.states).items():
        terms.append(x ** writer.fraction(a + i) * _integral_of_power(coefficient, y, b + j, writer))
    # That leaves a function of x alone to find, which comes from the terms of M g that are free of y.
    for (i, j), coefficient in by_monomials(g, field.states).items():
        if _is_zero(b + j):
            terms.append(-_integral_of_power(coefficient, x, a + i, writer))
    return _Candidate(sp.Add(*terms), x ** writer.fraction(a) * y ** writer.fraction(b))


def _integral_of_power(coefficient: Polynomial, symbol: sp.Symbol, exponent: Fraction, writer: Writer) -> sp.Expr:
    scale, raised = Fraction.of(coefficient), exponent + 1
    if _is_zero(raised):
        return writer.fraction(scale) * sp.log(symbol)
    return writer.fraction(scale / raised) * symbol ** writer.fraction(raised)


def _by_separation(field: VectorField) -> Iterator[_Candidate]:
    """If dy/dx = P(x) Q(y), then the integral of P dx less that of dy/Q is constant."""
    slope = field.rates[_Y] / field.rates[_X]
    of_y = Fraction.of(field.ring.constant(1))
    for piece, exponent in _factors_with_exponents(slope):
        has_x, has_y = degree(piece, _X) > 0, degree(piece, _Y) > 0
        if has_x and has_y:
            return
        divides_an_integrand = exponent < 0 if has_x else exponent > 0
        if divides_an_integrand and degree(piece, _X if has_x else _Y) > 2:
            return  # its partial fractions would need the roots of a cubic
        if has_y:
            of_y *= Fraction.of(piece) ** exponent
    x, y = field.model.states
    writer = Writer(field.ring)
    yield _Candidate(sp.integrate(writer.fraction(slope / of_y), x) - sp.integrate(writer.fraction(of_y**-1), y))


def _factors_with_exponents(fraction: Fraction) -> Iterator[tuple[Polynomial, int]]:
    yield from factor(fraction.numerator)[1]
    yield from ((piece, -count) for piece, count in factor(fraction.denominator)[1])


def _is_conserved(model: Model, candidate: _Candidate) -> bool:
    """Check exactly that grad H . f = 0, for an H that is real and is not constant."""
    quantity, common_factor = candidate
    if quantity.has(sp.I) or not quantity.has(*model.states):
        return False

    def slope(term: sp.Expr, state: sp.Symbol) -> sp.Expr:
        # Without the common factor only whole powers are left, and the test for zero is one of rational functions.
        merged = sp.powsimp(term.diff(state) / common_factor, combine="exp")
        return merged.replace(lambda node: node.is_Pow, lambda power: power.base ** sp.cancel(power.exp))

    equations = list(zip(model.states, model.rhs, strict=True))
    change = sp.Add(*(slope(term, state) * rate for term in sp.Add.make_args(quantity) for state, rate in equations))
    return _is_zero(Ring((), [change]).fraction(change))
