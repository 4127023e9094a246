"""Kernels that are roots of polynomials, such as sqrt(x) and CRootOf."""

from collections.abc import Iterable, Iterator
from math import inf, prod

import sympy as sp

from allee_sym.algebra.polynomials import Fraction, Polynomial, Ring, Tower, degree
from allee_sym.algebra.real_roots._points import RealPoint, real_points

_HIGHEST_INDEX = 64  # a finer root is left to intervals


def is_algebraic(kernel: sp.Expr) -> bool:
    if kernel.is_Pow and kernel.exp.is_Rational and kernel.exp.p == 1 and kernel.exp.q <= _HIGHEST_INDEX:
        # A ring holds sqrt(pi) in place of pi, so there is nothing to tie that root to.
        return isinstance(kernel.base, sp.Symbol | sp.Rational | sp.Add | sp.Mul | sp.Pow)
    return isinstance(kernel, sp.CRootOf)


def combined_index(kernels: Iterable[sp.Expr]) -> int:
    """Return the product of the indices of the roots among these kernels."""
    return prod(kernel.exp.q for kernel in kernels if kernel.is_Pow)


def relation(ring: Ring, kernel: int) -> Polynomial:
    """Return the polynomial that ties an algebraic kernel to what it is a root of."""
    root, unit = ring.generators[kernel], Fraction.of(ring.variable(kernel))
    if root.is_Pow:
        return (unit**root.exp.q - ring.fraction(root.base)).numerator
    return sum(unit.numerator**power * int(c) for (power,), c in root.poly.terms())


def independent_roots(ring: Ring, highest_degree: float = inf) -> tuple[Tower, bool]:
    """Return a tower of the algebraic kernels, and whether it holds them all.

    A root that the others already give, as sqrt(2) and sqrt(3) give sqrt(6), has no place in a tower. Nor has one
    that could raise the tower's degree above `highest_degree`.
    """
    tower, whole = Tower(), True
    for kernel in sorted(ring.kernels, key=lambda each: len(ring.generators[each].atoms(sp.Pow))):  # inner first
        if is_algebraic(ring.generators[kernel]):
            polynomial = tower.remainder(relation(ring, kernel))
            if degree(polynomial, kernel) * prod(level.degree for level in tower.levels) > highest_degree:
                whole = False
                continue
            pieces = tower.factors(polynomial, kernel)
            if degree(pieces[0], kernel) == degree(polynomial, kernel):
                tower = tower.extended(kernel, pieces[0])
            else:
                whole = False
    return tower, whole


def principal_points(ring: Ring, tower: Tower) -> Iterator[RealPoint]:
    """Yield the real points of a tower at which each kernel is the root that sympy means by it."""
    roots = [(kernel, ring.generators[kernel]) for kernel in ring.kernels]
    for point in real_points(tower, ring.second_spare):
        if all(point.sign(ring.variable(k)) >= 0 if root.is_Pow else point.equals(k, root) for k, root in roots):
            yield point
