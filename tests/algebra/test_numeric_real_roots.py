"""Real roots at working precision, for polynomials built from known roots."""

import pytest

from allee_sym.algebra.real_roots import numeric_real_roots, numeric_roots
from allee_sym.algebra.runtime import mp


def test_roots_closer_than_floats_can_tell_are_both_found():
    with mp.workdps(60):
        first, second = mp.mpf(1) / 3, mp.mpf(1) / 3 + mp.mpf("1e-15")
        found = numeric_real_roots([1, -first - second, first * second])
        assert len(found) == 2 and max(abs(found[0] - first), abs(found[1] - second)) < 1e-40
        assert numeric_real_roots([1, -2 * first, first**2 + mp.mpf("1e-30")]) == []


@pytest.mark.parametrize(
    ("coefficients", "roots"),
    [([0, 2, -1], [0.5]), ([1, 0, -4, 0], [-2, 0, 2]), ([1, -2, 1], [1]), ([0, 3], []), ([0], []), ([1, mp.inf], [])],
)
def test_degenerate_polynomials(coefficients, roots):
    assert numeric_real_roots(coefficients) == roots


def test_a_vanishingly_small_coefficient_is_harmless():
    assert numeric_real_roots([1, mp.exp(-1e9), -4]) == [-2, 2]


@pytest.mark.parametrize(
    ("coefficients", "roots"),
    [([1, -3, 3, -1], [1, 1, 1]), ([2, 0, 8, 0], [-2j, 0, 2j]), ([1, -1 - 1j, 1j], [1, 1j]), ([2, 1j], [-0.5j])],
)
def test_all_roots_come_with_their_multiplicity(coefficients, roots):
    assert sorted(map(complex, numeric_roots(coefficients)), key=lambda z: round(z.imag, 6)) == pytest.approx(roots)
