"""Locate the eigenvalues of a large matrix of balls, where its characteristic polynomial would be slow."""

from collections.abc import Sequence
from typing import Any

import flint
import numpy as np

from allee_sym.algebra.matrices import Spectrum
from allee_sym.algebra.polynomials import Fraction
from allee_sym.algebra.real_roots._number_field import Ball
from allee_sym.algebra.runtime import ball_precision, checkpoint

_FEWEST_ROWS, _BITS = 9, 128


def is_symmetric(block: Sequence[Sequence[Fraction]]) -> bool:
    pairs = ((entry, block[j][i]) for i, row in enumerate(block) for j, entry in enumerate(row[:i]))
    return not any(a - b for a, b in pairs if a or b)


def spectrum_by_discs(balls: list[list[Ball]], symmetric: bool) -> Spectrum | None:
    """Return None if the block is small, or if this does not settle it.

    Approximate eigenvectors make the matrix nearly diagonal. By Gershgorin's theorem, a group of k discs round the
    diagonal that meets no other disc then holds k eigenvalues.
    """
    if len(balls) < _FEWEST_ROWS:
        return None
    checkpoint()
    middle = np.array([[float(entry) for entry in row] for row in balls])
    with ball_precision(_BITS):
        try:
            vectors = flint.acb_mat((np.linalg.eigh if symmetric else np.linalg.eig)(middle)[1].tolist())
            rows = vectors.solve(flint.acb_mat(balls) * vectors).tolist()
        except (ZeroDivisionError, np.linalg.LinAlgError):
            return None
        radii = [sum(abs(entry) for j, entry in enumerate(row) if j != i) for i, row in enumerate(rows)]
        discs = [(row[i], radius) for i, (row, radius) in enumerate(zip(rows, radii, strict=True))]
        left, right = (sum(bool(side * centre.real > radius) for centre, radius in discs) for side in (-1, 1))
        if left + right < len(balls):
            return None
        return Spectrum(left, right, 0, 0, symmetric or _are_real(discs))


def _are_real(discs: Sequence[tuple[Any, Ball]]) -> bool | None:
    reach = sum(radius + centre.rad() for centre, radius in discs) * 2  # no group of discs is wider
    if any(abs(centre.imag) > reach for centre, _ in discs):
        return False
    # An eigenvalue with a strip of the plane to itself is its own conjugate.
    strips = [(centre.real, radius) for centre, radius in discs]
    return all(abs(a - b) > r + s for i, (a, r) in enumerate(strips) for b, s in strips[:i]) or None
