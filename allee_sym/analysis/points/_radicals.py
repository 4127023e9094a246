"""Cubic and quartic roots in radicals, checked against numerical roots."""

import random

import sympy as sp

from allee_sym._errors import UnsupportedError
from allee_sym.algebra.polynomials import Fraction, coefficients
from allee_sym.algebra.real_roots import numeric_roots, radical_roots, to_mpmath
from allee_sym.algebra.runtime import mp
from allee_sym.analysis.points._family import Family
from allee_sym.analysis.points._locus import Locus

_DIGITS = 60
_TRIALS = 3


def in_radicals(locus: Locus) -> list[list[sp.Expr]]:
    """Return the coordinates in radicals, once for each root that the locus stands for."""
    coordinates = [each.xreplace(locus.closed) for each in locus.coordinates()]
    if not locus.defining():
        return [coordinates]
    if not isinstance(locus, Family):
        roots = set().union(*(each.atoms(sp.CRootOf) for each in coordinates))
        if not roots:
            raise _no_radicals("is not a polynomial")
        return [[each.xreplace({root: _matching_radical(root) for root in roots}) for each in coordinates]]
    if locus.equations:
        raise _no_radicals("is not a polynomial")
    points = [coordinates]
    for level in reversed(locus.solved.levels):
        if level.degree > 2:
            *lower, lead = coefficients(level.polynomial, level.variable)
            monic = [locus.express(Fraction.of(each, lead)).xreplace(locus.closed) for each in reversed(lower)]
            state = locus.model.states[level.variable]
            points = [[each.xreplace({state: r}) for each in point] for point in points for r in _checked_roots(monic)]
    return points


def _no_radicals(problem: str) -> UnsupportedError:
    return UnsupportedError(
        f"Radicals are given for roots of degree 3 and 4, but this equilibrium's equation {problem}. "
        "Work with .defining, or give the parameters values and use .approx(digits=...)."
    )


def _matching_radical(root: sp.CRootOf) -> sp.Expr:
    candidates = _checked_roots(root.poly.monic().all_coeffs()[1:])
    with mp.workdps(_DIGITS + 2 * len(str(root.poly.max_norm()))):
        return min(candidates, key=lambda each: abs(to_mpmath(each) - to_mpmath(root)))


def _checked_roots(monic: list[sp.Expr]) -> list[sp.Expr]:
    if len(monic) > 4:
        raise _no_radicals(f"has degree {len(monic)}")
    roots = radical_roots(monic)
    symbols = sorted(sp.Tuple(*monic).free_symbols, key=str)
    draws = random.Random(0)
    with mp.workdps(_DIGITS):
        for _ in range(_TRIALS if symbols else 1):
            values = {symbol: sp.Float(draws.uniform(0.1, 3), 2 * _DIGITS) for symbol in symbols}
            expected = numeric_roots([1, *(to_mpmath(each.xreplace(values)) for each in monic)])
            found = [to_mpmath(root.xreplace(values)) for root in roots]
            if not all(min(abs(a - b) for b in found) <= 1e-15 * abs(a) for a in expected):
                raise UnsupportedError("The radicals failed their numerical check. Work with .defining instead.")
    return roots
