"""Dormand and Prince's explicit Runge-Kutta method of order 8, with dense output of order 7.

The method and its test for stiffness are from Hairer, Nørsett and Wanner, "Solving Ordinary Differential Equations I",
and the coefficients are scipy's. Stage s is k_s = f(t + c_s h, y + h sum_j a_sj k_j).
"""

import math
from collections.abc import Sequence
from typing import Any

from scipy.integrate import DOP853 as TABLEAU

from allee_sym.numerics.compiler import Cell, Lanes, Rows
from allee_sym.numerics.kernels._method import Method, Weight

_NEAR_INSTABILITY = 3.5  # the step times the fastest rate of decay; the method is stable up to 6.4


class Dop853(Method):
    IS_STIFF, STAGES, DEGREE, ERROR_ORDER, EVIDENCE = False, 14, 7, 8, 15
    SAFETY = 0.65  # the usual 0.9 has more steps refused, and so takes a third more for the same worst error

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.k = [self.slope, *self.k[:11], self.new_slope, *self.k[11:]]

    def attempt(self, t: Lanes, h: Lanes, weight: Weight) -> tuple[Lanes, Lanes]:
        m = self.m
        for stage in range(1, 12):
            self._stage(stage, t + TABLEAU.C[stage] * h, h, TABLEAU.A[stage], self.z)
        self._stage(12, t + h, h, TABLEAU.B, self.new)
        fifth, third, rise, run = (Cell(m, 0) for _ in range(4))
        for i in m.range(self.n):
            # The last two stages are at the same time, so the slope between them estimates the largest eigenvalue.
            parts = (
                (fifth, self.combination(TABLEAU.E5, i)),
                (third, self.combination(TABLEAU.E3, i)),
                (rise, self.k[12][i] - self.k[11][i]),
                (run, m.where(self.z[i] > -math.inf, self.new[i] - self.z[i], 0)),  # an absent species does not move
            )
            scale = weight(i, t)
            for total, part in parts:
                scaled = part * scale
                total.now = m.fma(scaled, scaled, total.now)
        error = h * h * fifth.now * (fifth.now / (m.lift(self.n) * (fifth.now + 0.01 * third.now) + 1e-300))
        return error, h * h * rise.now > _NEAR_INSTABILITY**2 * run.now

    def _stage(self, number: int, time: Lanes, h: Lanes, weights: Sequence[float], point: Rows) -> None:
        newest = h * weights[number - 1]
        for i in self.m.across(self.n):
            # The newest slope comes in last, since all else can be done while it is awaited.
            earlier = self.m.fma(h, self.combination(weights[: number - 1], i), self.y[i]) if number > 1 else self.y[i]
            point[i] = self.m.fma(newest, self.k[number - 1][i], earlier)
        self.f(time, point, self.k[number])

    def prepare_interpolant(self, t: Lanes, h: Lanes) -> None:
        for extra in range(3):
            self._stage(13 + extra, t + TABLEAU.C_EXTRA[extra] * h, h, TABLEAU.A_EXTRA[extra], self.z)
        for i in self.m.across(self.n):
            change, first, last = h * self.combination(TABLEAU.B, i), h * self.slope[i], h * self.new_slope[i]
            hermite = [change, first - change, 2 * change - first - last]
            self.set_interpolant(i, [*hermite, *(h * self.combination(row, i) for row in TABLEAU.D)])
