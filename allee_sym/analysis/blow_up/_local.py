"""Rates near a point, as ratios of polynomials in the distances from it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from math import lcm

import sympy as sp

from allee_sym.algebra.expressions import is_fractional_power, requirements
from allee_sym.analysis.blow_up._newton import Terms, cleaned, on_edge, vertices, weights
from allee_sym.analysis.blow_up._signs import OutOfReach, Remainder, Sign, polynomial, positive_roots, remembered
from allee_sym.model.display import plain_text
from allee_sym.model.values import is_undefined

U, V = sp.Dummy("u", positive=True), sp.Dummy("v", positive=True)
_TAYLOR_TERMS = 4
_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.atan)  # analytic on the whole real line


def is_undefined_at(rates: Sequence[sp.Expr], place: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Tell whether a rate, as written, is undefined wherever the states have these values."""
    needed = (each for rate in rates for each in requirements(rate) if 0 not in each.signs and each.unless is sp.false)
    return any(each.quantity.xreplace(place) == 0 for each in needed)


def quadrants(point: Sequence[sp.Expr]) -> list[tuple[int, int]]:
    """Return the feasible quadrants round a point, in order, so that each touches the next."""
    order = [(1, -1), (1, 1), (-1, 1), (-1, -1)]
    return [(s, t) for s, t in order if (s > 0 or point[0] != 0) and (t > 0 or point[1] != 0)]


def in_quadrant(
    rates: Sequence[sp.Expr], states: Sequence[sp.Symbol], point: Sequence[sp.Expr], sides: Sequence[int]
) -> list[sp.Expr]:
    """Return the rates of the distances U and V from the point."""
    moved = {state: at + side * own for state, at, side, own in zip(states, point, sides, (U, V), strict=False)}
    return [side * rate.xreplace(moved) for side, rate in zip(sides, rates, strict=False)]


def without_roots(rates: Sequence[sp.Expr]) -> tuple[list[sp.Expr], list[int]]:
    """Put U**m for U and V**n for V, so that their powers are whole. Return the rates, and m and n."""

    def split(power: sp.Expr) -> sp.Expr:
        return sp.expand_power_base(sp.factor_terms(sp.together(power.base)) ** power.exp, deep=False)

    rates = [rate.replace(lambda each: is_fractional_power(each) and each.base.has(U, V), split) for rate in rates]
    powers = sp.Tuple(*rates).atoms(sp.Pow)
    indices = [lcm(*(each.exp.q for each in powers if each.base == own and each.exp.is_Rational)) for own in (U, V)]
    return [rate.xreplace({U: U ** indices[0], V: V ** indices[1]}) for rate in rates], indices


def as_ratio(rate: sp.Expr, sign: Sign) -> tuple[Terms, Terms]:
    """Return a numerator and a denominator that is positive near the corner, inside the quadrant."""
    top, bottom = _parts(_rational(rate, sign, {}))
    corners = vertices(bottom)
    signs = {sign(bottom[corner]) for corner in corners}
    if len(signs) > 1 or any(positive_roots(polynomial(on_edge(bottom, *edge)), sign) for edge in pairwise(corners)):
        raise OutOfReach("a denominator may vanish at positive starts near it")
    (own,) = signs
    return {k: own * each for k, each in top.items()}, {k: own * each for k, each in bottom.items()}


def times(first: Terms, second: Terms, shift: tuple[int, int], scale: sp.Expr) -> Terms:
    result: Terms = defaultdict(lambda: sp.S.Zero)
    for ((i, j), one), ((k, m), other) in product(first.items(), second.items()):
        result[i + k + shift[0], j + m + shift[1]] += scale * one * other
    return cleaned(result)


@remembered
def _parts(ratio: sp.Expr) -> list[Terms]:
    return [cleaned(sp.Poly(each, U, V).as_dict()) for each in sp.together(ratio).as_numer_denom()]


def _rational(expression: sp.Expr, sign: Sign, known: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """Replace each analytic function by its Taylor polynomial, with a remainder whose sign is never known."""
    if expression.is_Symbol or not expression.has(U, V):
        return expression
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        return expression.func(*(_rational(each, sign, known) for each in expression.args))
    is_power = expression.is_Pow and not expression.exp.has(U, V)
    if not (is_power or isinstance(expression, (*_ENTIRE, sp.log))):
        raise OutOfReach(
            f"the rates hold {'a power' if expression.is_Pow else expression.func.__name__}, with no series"
        )
    if expression not in known:
        inner = sp.cancel(_rational(expression.args[0], sign, known))
        top, bottom = (each.xreplace({U: sp.S.Zero, V: sp.S.Zero}) for each in inner.as_numer_denom())
        if not sign(bottom) or (not isinstance(expression, _ENTIRE) and sign(top / bottom) <= 0):
            what = f"a power with exponent {plain_text(expression.exp)}" if is_power else expression.func.__name__
            raise OutOfReach(f"the rates hold {what}, which has no power series there")
        z = sp.Dummy()
        outer, centre = expression.func(z, *expression.args[1:]), top / bottom
        series = [outer.diff(z, n).xreplace({z: centre}) / sp.factorial(n) for n in range(_TAYLOR_TERMS)]
        known[expression] = sp.Add(*(each * (inner - centre) ** n for n, each in enumerate([*series, Remainder()])))
    return known[expression]


def is_continuous(rates: Sequence[sp.Expr], states: Sequence[sp.Symbol], point: Sequence[sp.Expr], sign: Sign) -> bool:
    """Tell whether two rates tend to zero along every feasible path to the point."""
    for sides in quadrants(point):
        for rate in without_roots(in_quadrant(rates, states, point, sides))[0]:
            top, bottom = as_ratio(rate, sign)
            # Along u = r**p, v = r**q, the excess order is concave in (p, q) between the denominator's edges.
            for p, q in [(1, 0), (0, 1), (1, 1), *(weights(*edge) for edge in pairwise(vertices(bottom)))]:
                level = min(p * i + q * j for i, j in bottom) + bool(p and q)
                if any(sign(each) for (i, j), each in top.items() if p * i + q * j < level):
                    return False
    return True


def sign_near_zero(rate: sp.Expr, sign: Sign) -> int:
    """Return the sign of a function of U alone, for small U. It may hold log(U)."""
    if is_undefined(rate):
        raise OutOfReach("a rate has no value along an axis")
    large = sp.Dummy(positive=True)
    rate = sp.expand_log(rate, force=False).xreplace({sp.log(U): -large})
    top, _ = as_ratio(without_roots([rate])[0][0], lambda each: _for_large(each, large, sign))
    return _for_large(top[min(top)], large, sign) if top else 0


def _for_large(coefficient: sp.Expr, large: sp.Symbol, sign: Sign) -> int:
    if not coefficient.has(large):
        return sign(coefficient)
    if not coefficient.is_polynomial(large):
        raise OutOfReach("the rates hold log, which has no power series there")
    return sign(sp.Poly(coefficient, large).LC())
