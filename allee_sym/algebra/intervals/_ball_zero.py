"""A certified simple zero of a rational system, refined in ball arithmetic."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import flint
import mpmath

from allee_sym.algebra.intervals._boxes import is_bounded
from allee_sym.algebra.intervals._intervals import Interval
from allee_sym.algebra.matrices import AmbiguousSign, Spectrum, characteristic, diagonal_blocks, spectrum, submatrix
from allee_sym.algebra.polynomials import Fraction
from allee_sym.algebra.real_roots import (
    Ball,
    ball_sign,
    evaluate,
    first_accurate,
    is_symmetric,
    precisions,
    spectrum_by_discs,
)
from allee_sym.algebra.runtime import ball_precision

_FIRST, _LAST = 128, 1024


class BallZero:
    """`box` has the sides of the variables that are not zero, and the equations are theirs."""

    def __init__(
        self,
        equations: Sequence[Fraction],
        slopes: Sequence[Sequence[Fraction]],
        box: Mapping[int, tuple[float, float]],
    ) -> None:
        self._equations, self._slopes, self._box, self._bits = equations, slopes, box, 0
        self._balls = {variable: flint.arb(low).union(flint.arb(high)) for variable, (low, high) in box.items()}

    def ball(self, number: Fraction, bits: int) -> Ball:
        with ball_precision(bits):
            if bits > self._bits:
                self._refine()
                self._bits = bits
            return _value(number, self._balls)

    def approximation(self, number: Fraction, bits: int) -> mpmath.mpf:
        """The number must not be zero, unless identically."""
        return first_accurate((self.ball(number, p) for p in precisions(_FIRST)), bits) if number else mpmath.mpf(0)

    def is_certified(self, poles: Sequence[Fraction]) -> bool:
        """Tell whether the box is proved to hold exactly one zero, and no point at which one of `poles` vanishes.

        It does if an interval Newton step exists and lands strictly inside it.
        """
        with ball_precision(_FIRST):
            if any(_value(pole, self._balls).contains(0) for pole in poles):
                return False
            try:
                image = self._newton_step()
            except ZeroDivisionError:
                return False
            return all(low < image[variable] < high for variable, (low, high) in self._box.items())

    def _newton_step(self) -> dict[int, Ball]:
        centre = {variable: ball.mid() for variable, ball in self._balls.items()}
        slopes = flint.arb_mat([[_value(each, self._balls) for each in row] for row in self._slopes])
        step = slopes.solve(flint.arb_mat([[_value(each, centre)] for each in self._equations]))
        return {variable: middle - step[i, 0] for i, (variable, middle) in enumerate(centre.items())}

    def _refine(self) -> None:
        """Take interval Newton steps for as long as they gain much."""
        while True:
            before = max(ball.rad() for ball in self._balls.values())
            self._balls = self._newton_step()
            after = max(ball.rad() for ball in self._balls.values())
            if not after < before / 16 or (
                after < before * before * 2**20 and after < flint.arb(2) ** (24 - flint.ctx.prec)
            ):
                return

    def spectrum(self, matrix: Sequence[Sequence[Fraction]]) -> Spectrum:
        """Raises AmbiguousSign if an eigenvalue cannot be told from the imaginary axis."""
        blocks = diagonal_blocks(matrix, lambda entry: not entry)
        return Spectrum.combined(self._block_spectrum(submatrix(matrix, block)) for block in blocks)

    def _block_spectrum(self, block: list[list[Fraction]]) -> Spectrum:
        for bits in (_FIRST, _LAST):
            balls = [[self.ball(entry, bits) for entry in row] for row in block]
            with suppress(AmbiguousSign):
                return _ball_spectrum(balls, bits, is_symmetric(block))
        raise AmbiguousSign


def interval_spectrum(matrix: Sequence[Sequence[Interval]], symmetric: bool) -> Spectrum:
    """Raises AmbiguousSign if an eigenvalue cannot be told from the imaginary axis."""

    def end(raw: tuple[int, int, int, int]) -> Ball:
        sign, mantissa, exponent, _ = raw
        return flint.arb(((-1) ** sign * int(mantissa), int(exponent)))

    if not all(map(is_bounded, map(list, matrix))):
        raise AmbiguousSign
    bits = matrix[0][0].ctx.prec
    with ball_precision(bits):
        balls = [[end(entry._mpi_[0]).union(end(entry._mpi_[1])) for entry in row] for row in matrix]
    return _ball_spectrum(balls, bits, symmetric)


def _ball_spectrum(balls: list[list[Any]], bits: int, symmetric: bool) -> Spectrum:
    if (quick := spectrum_by_discs(balls, symmetric)) is not None:
        return quick
    with ball_precision(bits):
        with suppress(AmbiguousSign):
            found = spectrum(characteristic(balls), ball_sign)
            return replace(found, real=True) if symmetric else found
        with suppress(ValueError):  # a symmetry can make one of those signs exactly zero
            signs = [ball_sign(each.real) for each in flint.acb_mat(balls).eig(multiple=True)]
            if all(signs):
                return Spectrum(signs.count(-1), signs.count(1), 0, 0, symmetric or None)
    raise AmbiguousSign


def _value(number: Fraction, values: Mapping[int, Ball]) -> Ball:
    if not number:
        return flint.arb(0)
    return evaluate(number.numerator, values, flint.arb) / evaluate(number.denominator, values, flint.arb)
