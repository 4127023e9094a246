"""A certified simple zero of a rational system, refined in ball arithmetic."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import flint
import mpmath

from allee_sym.algebra.matrices import AmbiguousSign, Spectrum, characteristic, diagonal_blocks, spectrum, submatrix
from allee_sym.algebra.polynomials import Fraction
from allee_sym.algebra.real_roots import Ball, ball_sign, evaluate, first_accurate, precisions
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
        self._equations, self._slopes, self._bits = equations, slopes, 0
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

    def _refine(self) -> None:
        """Take interval Newton steps for as long as they gain much."""
        while True:
            centre = {variable: ball.mid() for variable, ball in self._balls.items()}
            slopes = flint.arb_mat([[_value(each, self._balls) for each in row] for row in self._slopes])
            step = slopes.solve(flint.arb_mat([[_value(each, centre)] for each in self._equations]))
            before = max(ball.rad() for ball in self._balls.values())
            self._balls = {variable: middle - step[i, 0] for i, (variable, middle) in enumerate(centre.items())}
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
            balls: list[list[Any]] = [[self.ball(entry, bits) for entry in row] for row in block]
            with ball_precision(bits):
                with suppress(AmbiguousSign):
                    return spectrum(characteristic(balls), ball_sign)
                with suppress(AmbiguousSign, ValueError):  # a symmetry can make one of those signs exactly zero
                    signs = [ball_sign(each.real) for each in flint.acb_mat(balls).eig(multiple=True)]
                    if all(signs):
                        return Spectrum(signs.count(-1), signs.count(1), 0, 0, None)
        raise AmbiguousSign


def _value(number: Fraction, values: Mapping[int, Ball]) -> Ball:
    return evaluate(number.numerator, values, flint.arb) / evaluate(number.denominator, values, flint.arb)
