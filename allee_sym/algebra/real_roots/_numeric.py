"""Roots and eigenvalues at mpmath's working precision. Coefficients come highest first."""

from collections.abc import Sequence
from typing import Any

import flint

from allee_sym.algebra.runtime import ball_precision, engine_call, mp

_WIDEST_RANGE_IN_BITS = 1000


def numeric_real_roots(coefficients: Sequence[Any]) -> list[Any]:
    """Return the distinct real roots in order, from real coefficients.

    flint isolates the roots of the polynomial as given, so close ones are neither lost nor taken for complex.
    """
    numbers = list(map(mp.mpf, coefficients))
    if not all(map(mp.isfinite, numbers)) or not any(numbers[:-1]):
        return []
    dense = flint.fmpq_poly(_whole_multiples(numbers))
    return list(map(_middle, engine_call("real_root_balls", dense, mp.prec, heavy=dense.degree() > 100)))


def numeric_roots(coefficients: Sequence[Any]) -> list[Any]:
    """Return all the roots, repeated by multiplicity. Rounded coefficients leave a multiple root fewer digits."""
    numbers = list(map(mp.mpmathify, coefficients))
    is_real = all(mp.isfinite(each) and not mp.im(each) for each in numbers)
    if is_real and max(map(mp.mag, numbers)) - mp.mag(numbers[0]) < _WIDEST_RANGE_IN_BITS:
        with ball_precision(mp.prec):
            found = flint.fmpz_poly(_whole_multiples(list(map(mp.re, numbers)))).complex_roots()
        roots = [mp.mpc(_middle(ball.real), _middle(ball.imag)) for ball, count in found for _ in range(count)]
    else:  # with complex coefficients, flint takes simple roots only
        companion = mp.matrix([[-each / numbers[0] for each in numbers[1:]], *mp.eye(len(numbers) - 1).tolist()[:-1]])
        roots = numeric_eigenvalues(companion)
    noise = mp.mpf(10) ** (-mp.dps // 3)
    return [mp.re(root) if abs(mp.im(root)) <= noise * abs(root) else root for root in roots]


def numeric_eigenvalues(matrix: Any) -> list[Any]:
    if matrix.rows == 1:
        return [matrix[0, 0]]
    try:
        return list(mp.eig(matrix, left=False, right=False))
    except RuntimeError:  # QR iteration can cycle on a very symmetric matrix, so disguise it
        disguise = mp.hilbert(matrix.rows) + mp.eye(matrix.rows) * mp.mpc(1, 1)
        with mp.extradps(mp.dps):
            return list(mp.eig(disguise * matrix * disguise**-1, left=False, right=False))


def _whole_multiples(numbers: Sequence[Any]) -> list[int]:
    """Scale to whole numbers, lowest first. One such as exp(-1e9) must not make the others a billion bits long."""
    magnitudes = [mp.mag(each) for each in numbers if each]
    shift = mp.prec - max(min(magnitudes), max(magnitudes) - _WIDEST_RANGE_IN_BITS)
    return [int(mp.ldexp(each, shift)) for each in reversed(numbers)]


def _middle(ball: Any) -> Any:
    return +mp.ldexp(*map(int, ball.mid().man_exp()))
