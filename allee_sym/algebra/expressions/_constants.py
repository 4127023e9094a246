"""Exact signs of sympy numbers, and exact truth of conditions at given values."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import sympy as sp
from sympy.core.relational import Relational

from allee_sym._errors import UnsupportedError
from allee_sym.algebra.elimination import Component, decompose
from allee_sym.algebra.expressions._domain import NotHolding, Unknown, requirements
from allee_sym.algebra.expressions._powers import with_values
from allee_sym.algebra.intervals import Undefined, interval_sign, intervals
from allee_sym.algebra.matrices import AmbiguousSign
from allee_sym.algebra.polynomials import ANY, SIGNS_OF_OPERATOR, Level, Ring, Tower, factors, variables
from allee_sym.algebra.real_roots import RealPoint, combined_index, is_algebraic, principal_points, relation

Values = Mapping[sp.Symbol, sp.Expr]


def exact_sign(number: sp.Expr) -> int:
    """Return a real number's sign. Raises AmbiguousSign for a transcendental one that may be zero."""
    if number.is_Rational:
        return int(sp.sign(number))
    number = _without_corners(number)
    with suppress(AmbiguousSign):
        return _sign_by_intervals(number, 128)
    ring = Ring((), [number])
    fraction = ring.fraction(number)
    if not fraction:
        return 0
    if (point := _as_point(ring)) is not None:
        return point.sign(fraction.numerator) * point.sign(fraction.denominator)
    if sp.expand(sp.expand_log(number, factor=True)) == 0:
        return 0
    return _sign_by_intervals(number, 2048)


def sign_at_zero(expression: sp.Expr, equations: Sequence[sp.Expr], zero: Values) -> int:
    """Return a sign at a common zero of some equations. It is 0 only if that follows from them exactly."""

    def enclosed(number: sp.Expr) -> int | None:
        arithmetic = intervals(256)
        with suppress(AmbiguousSign, Undefined, UnsupportedError):
            return interval_sign(
                arithmetic.enclose([number], list(zero), arithmetic.enclose(list(zero.values()), (), ()))[0]
            )
        return None

    if not expression.has(*zero):
        return exact_sign(expression)
    if (sign := enclosed(expression)) is not None:
        return sign
    ring, tower = Ring(list(zero), [expression, *equations]), Tower()
    ties = [relation(ring, kernel) for kernel in ring.kernels if is_algebraic(ring.generators[kernel])]
    for polynomial in (*ties, *(ring.fraction(equation).numerator for equation in equations)):
        rest = tower.remainder(polynomial)
        vanishing = [each for each in factors(rest) if not enclosed(ring.expanded(each))] if rest else []
        levels = (
            Level(v, each) for each in vanishing if len(vanishing) == 1 for v in variables(each) - tower.variables
        )
        usable = [level for level in levels if enclosed(ring.expanded(level.initial))]
        if usable:  # a later level is divided by first, so each new one goes in front
            tower = Tower((min(usable, key=lambda level: (level.degree, level.variable)), *tower.levels))
    if tower.vanishes(ring.fraction(expression).numerator):
        return 0
    return exact_sign(with_values(expression, zero))


def canonical(number: sp.Expr) -> sp.Expr:
    """Write an algebraic number as a rational, a square root or one CRootOf."""
    ring = Ring((), [number])
    point = None if number.is_Atom or combined_index(ring.generators[k] for k in ring.kernels) > 4 else _as_point(ring)
    return number if point is None else point.value(ring.fraction(number)).to_sympy(point.root)


def _as_point(ring: Ring) -> RealPoint | None:
    """Return the values of a ring's kernels, if they are all algebraic numbers."""
    if not all(is_algebraic(ring.generators[kernel]) for kernel in ring.kernels):
        return None
    equations = [relation(ring, kernel) for kernel in ring.kernels]
    poles = [p for k in ring.kernels if ring.generators[k].is_Pow for p in ring.poles(ring.generators[k].base)]
    found = decompose(equations, ring.kernels, [ANY] * len(ring.generators), poles, spare=ring.spare)
    return next((p for each in found if isinstance(each, Component) for p in principal_points(ring, each.tower)), None)


def _sign_by_intervals(number: sp.Expr, bits: int) -> int:
    try:
        return interval_sign(intervals(bits).enclose([number], (), ())[0])
    except (Undefined, UnsupportedError):
        raise AmbiguousSign from None


def _without_corners(number: sp.Expr) -> sp.Expr:
    def chosen(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Heaviside):
            return sp.Heaviside(exact_sign(node.args[0]), *node.args[1:])
        if isinstance(node, sp.Abs | sp.sign):
            return exact_sign(node.args[0]) * (node.args[0] if isinstance(node, sp.Abs) else sp.S.One)
        best, better = node.args[0], 1 if isinstance(node, sp.Max) else -1
        for each in node.args[1:]:
            best = each if exact_sign(each - best) == better else best
        return best

    return number.replace(lambda node: isinstance(node, sp.Abs | sp.sign | sp.Heaviside | sp.Min | sp.Max), chosen)


def value_at(expression: sp.Expr, values: Values) -> sp.Expr | None:
    """Return an expression's exact value, or None where, as written, it is not real and finite."""
    expression = expression.replace(lambda node: isinstance(node, sp.Piecewise), lambda node: _branch(node, values))
    for quantity, signs, unless in requirements(expression):
        if exact_sign(with_values(quantity, values)) not in signs and not truth_at(unless, values):
            return None
    value = with_values(expression, values)
    return None if value.has(sp.nan, sp.zoo, sp.I) else value


def _branch(piecewise: sp.Piecewise, values: Values) -> sp.Expr:
    return next((value for value, condition in piecewise.args if truth_at(condition, values)), sp.nan)


def truth_at(condition: sp.Basic, values: Values) -> bool | None:
    """Evaluate a condition exactly, in Kleene's logic: None where it turns on something that is not defined."""
    if condition is sp.true or condition is sp.false:
        return bool(condition)
    if isinstance(condition, Unknown):
        return None
    if isinstance(condition, Relational):
        left, right = (value_at(side, values) for side in condition.args)
        if left is None or right is None:
            return None
        return exact_sign(left - right) in SIGNS_OF_OPERATOR[condition.rel_op]
    if isinstance(condition, sp.And | sp.Or):
        return _settled((truth_at(part, values) for part in condition.args), by=isinstance(condition, sp.Or))
    parts = [truth_at(part, values) for part in condition.args]
    opposites = [None if part is None else not part for part in parts]
    if isinstance(condition, NotHolding):
        return not parts[0]
    if isinstance(condition, sp.Not):
        return opposites[0]
    if isinstance(condition, sp.Implies):
        return _settled([opposites[0], parts[1]], by=True)
    if isinstance(condition, sp.Equivalent):
        return False if True in parts and False in parts else None if None in parts else True
    return truth_at(condition.to_nnf(simplify=False), values)


def _settled(truths: Iterable[bool | None], by: bool) -> bool | None:
    result: bool | None = not by
    for truth in truths:
        if truth is by:
            return by
        result = None if truth is None else result
    return result
