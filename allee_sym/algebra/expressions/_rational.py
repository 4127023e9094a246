"""sympy expressions as rational functions, worked on in flint. exp(x), roots and the like count as variables."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import sympy as sp

from allee_sym.algebra.matrices import (
    characteristic,
    determinant,
    diagonal_blocks,
    echelon,
    hurwitz_determinant,
    submatrix,
)
from allee_sym.algebra.polynomials import Fraction, Ring, Writer, by_monomials, coefficients, factor, to_sympy

_LARGEST_BLOCK, _LONGEST_QUANTITY = 4, 120
_UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo)


@lru_cache(maxsize=4096)
def _converted(expression: sp.Expr) -> tuple[Ring, Fraction] | None:
    if expression.has(*_UNDEFINED):
        return None
    ring = Ring([], [expression])
    try:
        return ring, ring.fraction(expression)
    except ZeroDivisionError:
        return None


@lru_cache(maxsize=4096)
def _powers(expression: sp.Expr) -> tuple[sp.Rational, tuple[tuple[sp.Expr, int], ...]]:
    """Return a number and the irreducible factors. Those of the denominator have negative exponents."""
    if (found := _converted(expression)) is None:
        return sp.nan, ()
    ring, fraction = found
    scale, powers = sp.S.One, []
    for polynomial, side in ((fraction.numerator, 1), (fraction.denominator, -1)):
        content, pairs = factor(polynomial)
        scale *= to_sympy(content) ** side
        powers += [(ring.expanded(each), count * side) for each, count in pairs]
    return scale, tuple(powers)


def factored(expression: sp.Expr) -> tuple[sp.Rational, tuple[tuple[sp.Expr, int], ...]]:
    """Return a number, and each irreducible factor with its exponent."""
    return _powers(sp.sympify(expression))


def lowest_terms(expression: sp.Expr) -> sp.Expr:
    """Return an expression as a product of irreducible factors, or nan if it is nowhere defined."""
    scale, powers = factored(expression)
    return sp.Mul(scale, *(each**count for each, count in powers))


def as_written(expression: sp.Expr) -> sp.Expr:
    """Return the shorter of an expression and its lowest terms, grouped as a paper would."""
    if (found := _converted(expression)) is None or not found[1]:
        return lowest_terms(expression)
    return min(Writer(found[0]).fraction(found[1]), expression, key=lambda each: len(list(sp.preorder_traversal(each))))


def rational_factors(expression: sp.Expr, above_only: bool = False) -> list[sp.Expr]:
    return [each for each, count in factored(expression)[1] if count > 0 or not above_only]


def is_identically_zero(expression: sp.Expr) -> bool:
    """True only if it vanishes wherever it is defined. The logarithm of a product counts as the sum."""
    logarithms = {each: _split_logarithm(each.args[0]) for each in expression.atoms(sp.log)}
    found = _converted(expression.xreplace(logarithms))
    return found is not None and not found[1]


def _split_logarithm(argument: sp.Expr) -> sp.Expr:
    """A real logarithm is that of its argument's size, which is the product of its factors' sizes."""
    scale, powers = factored(argument)
    if not scale.is_Rational or scale == 0:
        return sp.nan
    return sp.Add(*(count * _LOG_SIZE(each) for each, count in (*powers, *abs(scale).factors(limit=2**15).items())))


_LOG_SIZE = sp.Function("log of the size")


def numerator_coefficients(expression: sp.Expr, variables: Sequence[sp.Symbol]) -> list[sp.Expr] | None:
    """Return the coefficients of the numerator as a polynomial in these variables, or None if it is not one."""
    found = numerator_terms(expression, variables)
    return None if found is None else list(found.values())


def numerator_terms(expression: sp.Expr, variables: Sequence[sp.Symbol]) -> dict[tuple[int, ...], sp.Expr] | None:
    """Return the coefficient of each monomial of the numerator, by its exponents."""
    ring = Ring(list(variables), [expression])
    if expression.has(*_UNDEFINED) or any(ring.generators[index].has(*variables) for index in ring.kernels):
        return None
    parts = by_monomials(ring.fraction(expression).numerator, range(len(variables)))
    return {powers: ring.expanded(each) for powers, each in parts.items()}


def end_behaviour(expression: sp.Expr, x: sp.Symbol, at_zero: bool) -> tuple[sp.Expr, int] | None:
    """Return c and k with expression ~ c*x**k at zero or infinity, wherever c is finite and not zero."""
    ring = Ring([x], [expression])
    if any(ring.generators[index].has(x) for index in ring.kernels) or not (fraction := ring.fraction(expression)):
        return None
    (high, top), (low, bottom) = (
        [(power, each) for power, each in enumerate(coefficients(part, 0)) if each][0 if at_zero else -1]
        for part in (fraction.numerator, fraction.denominator)
    )
    # Not cancelled, since either may vanish at special parameters.
    return sp.Mul(ring.expanded(top), sp.Pow(ring.expanded(bottom), -1), evaluate=False), high - low


def determinant_of(matrix: Sequence[Sequence[sp.Expr]]) -> sp.Expr:
    ring = Ring([], [each for row in matrix for each in row])
    found = determinant([[ring.fraction(each) for each in row] for row in matrix])
    return Writer(ring).fraction(found) if found else sp.S.Zero


def hurwitz_quantities(matrix: Sequence[Sequence[sp.Expr]]) -> list[sp.Expr]:
    """Return quantities that are not negative unless an eigenvalue has a positive real part."""
    ring = Ring([], [each for row in matrix for each in row])
    entries, found = [[ring.fraction(each) for each in row] for row in matrix], []
    for block in diagonal_blocks(entries, lambda entry: not entry):
        monic = characteristic(submatrix(entries, block)) if len(block) <= _LARGEST_BLOCK else []
        found += [*monic, hurwitz_determinant(monic, 2)] if len(monic) == 3 else monic
    short = (each for each in found if len(each.numerator) <= _LONGEST_QUANTITY)
    return [ring.expanded(each.numerator) / ring.expanded(each.denominator) for each in short]


def solution_of(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr] | None:
    """Solve linear equations, for generic values of the other symbols. Return None unless there is one solution."""
    if sp.Tuple(*equations).has(*_UNDEFINED):
        return None
    ring = Ring(list(unknowns), equations)
    origin = {index: Fraction.of(ring.constant(0)) for index in range(len(unknowns))}
    try:
        rows = [
            [*(each.derivative(index) for index in origin), -each.at(origin)] for each in map(ring.fraction, equations)
        ]
    except ZeroDivisionError:
        return None
    solved = echelon(rows, lambda entry: not entry)
    if set(solved) != set(origin):
        return None
    return {x: Writer(ring).fraction(solved[k][-1]) if solved[k][-1] else sp.S.Zero for k, x in enumerate(unknowns)}


def without_square_root(relation: sp.Rel) -> sp.Basic:
    """Return an inequality that holds one square root as polynomial conditions, valid where that root is real."""
    roots = {each.base for each in relation.atoms(sp.Pow) if each.exp.is_Rational and each.exp.q == 2}
    if len(roots) != 1 or relation.rel_op in ("==", "!="):
        return relation
    (radicand,), root = roots, sp.Dummy()
    powers = {each: root**each.exp.p for each in relation.atoms(sp.Pow) if each.base == radicand and each.exp.q == 2}
    scale, factors = factored((relation.gts - relation.lts).xreplace(powers))
    whole = sp.Mul(scale, *(each for each, count in factors if count % 2))
    parts = numerator_terms(whole, [root]) or {}
    u, v = (sp.Add(*(c * radicand ** (k // 2) for (k,), c in parts.items() if k % 2 == odd)) for odd in (0, 1))
    operator = ">" if relation.rel_op in ("<", ">") else ">="

    def sign(quantity: sp.Expr, its: str = operator) -> sp.Basic:
        return sp.Rel(lowest_terms(quantity), 0, its, evaluate=False)

    # u + v*sqrt(D) has the sign of whichever term is larger.
    excess = u**2 - v**2 * radicand
    return sp.Or(sign(u) & sign(v, ">="), sign(u) & sign(excess), sign(v) & sign(-excess))


def summands(function: sp.Expr, variables: Sequence[sp.Symbol]) -> Iterator[sp.Expr]:
    """Yield the terms of a sum, multiplying out only factors that hold none of the variables."""
    for part in sp.Add.make_args(function):
        weight, rest = part.as_independent(*variables, as_Add=False)
        yield from (weight * each for each in summands(rest, variables)) if rest.is_Add else [part]
