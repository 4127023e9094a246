"""Krawczyk's test, and the search that rests on it."""

import math

import pytest
import sympy as sp

from allee_sym.algebra.intervals import CertifiedZero, IsolatedRoot, Search, System, intervals
from allee_sym.algebra.runtime import time_limit

x, y = sp.symbols("x y", real=True)
ARITHMETIC = intervals(80)


def box(*sides):
    return [ARITHMETIC.context.mpf(list(side)) for side in sides]


def test_krawczyks_box_is_the_one_worked_by_hand():
    # On [1, 3]: c = 2, f(c) = 2, J = [2, 6] and Y = 1/4, so K = 3/2 + [-1/2, 1/2]*[-1, 1].
    (side,) = System([x**2 - 2], [x]).krawczyk_box(box((1, 3)), ARITHMETIC)
    assert (side.a, side.b) == (1, 2)


@pytest.mark.parametrize("equation", [(x - 1) ** 2, (x - 1) ** 2 - sp.Rational(1, 100), 1 / (x - 1)])
def test_a_double_zero_a_pair_and_a_pole_are_not_certified(equation):
    assert not System([equation], [x]).has_one_zero(box((0.5, 1.6)), ARITHMETIC)


def test_shrinking_ends_when_a_side_becomes_a_point():
    zero = CertifiedZero(System([x - 1, y**2 - 2], [x, y]), box((0.5, 1.5), (1.3, 1.5)))
    with time_limit(5, "Shrinking"):
        assert float(IsolatedRoot(zero, 0)) == 1
        assert abs(IsolatedRoot(zero, 1).evalf(50) - sp.sqrt(2)) < 1e-48


def test_the_search_finds_each_crossing_of_a_circle_and_a_hyperbola_once():
    search = Search(System([x**2 + y**2 - 5, x * y - 2], [x, y]), [])
    search.run([((-math.inf, math.inf),) * 2])
    found = sorted((float(IsolatedRoot(zero, 0)), float(IsolatedRoot(zero, 1))) for zero in search.zeros)
    assert (found, search.unresolved) == ([(-2, -1), (-1, -2), (1, 2), (2, 1)], [])


def test_a_side_that_is_the_single_point_zero_is_left_uncut():
    search = Search(System([x**2], [x]), [])
    search.run([((0.0, 0.0),)])
    assert not search.zeros
