"""Steinebach's Rosenbrock method of order 5 for stiff runs, with dense output of order 4.

The coefficients are from Steinebach, "Construction of Rosenbrock-Wanner method Rodas5P and numerical benchmarks within
the Julia Differential Equations package". The form is that of Hairer and Wanner, "Solving Ordinary Differential
Equations II", section IV.7. With J the exact Jacobian at the start of the step, stage s solves

    (I/(h gamma) - J) k_s = f(t + c_s h, y + sum_j a_sj k_j) + sum_j C_sj k_j/h + h d_s df/dt.

There is no Newton iteration, so every lane does the same work.
"""

from typing import Any

from allee_sym.numerics.compiler import Cell, Lanes
from allee_sym.numerics.kernels._method import Method, Weight
from allee_sym.numerics.systems import NO_FLOOR

_GAMMA = 0.21193756319429014
# fmt: off
_SIXTH = (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946)
_A = (
    (),
    (3.0,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    _SIXTH,
    (*_SIXTH, 1.0),
    (*_SIXTH, 1.0, 1.0),
)
_B = (*_SIXTH, 1.0, 1.0, 1.0)  # the last stage's point is of order 4, so k_8 estimates its error
_C = (
    (),
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627),
)
_TIMES = (0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1.0, 1.0, 1.0)
_D = (_GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0.0, 0.0, 0.0)
# Within a step the solution is y + s (new - y) + s (1 - s) (q1 + s q2 + s^2 q3), and these weights give the q.
_Q = (
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
     1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
     15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
     -59.78993625266729, -0.15582684282751913, 4.883087185713722),
)
# fmt: on
_TOO_SMALL_TO_SEE = 30  # tolerances
_WELL_WITHIN_STABILITY = 3.0  # of the explicit method, as the step times the fastest rate of decay


class Rodas5P(Method):
    """Three routines do the linear algebra.

    `factor` takes 1/(h gamma) from the row after its point, factors the matrix, and writes df/dt. `solve` then applies
    the matrix's inverse, and `diagonal` writes the Jacobian's.
    """

    IS_STIFF, STAGES, DEGREE, ERROR_ORDER, EVIDENCE, SAFETY = True, 10, 4, 5, 200, 0.8

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._by_time = self.k[8]

    def attempt(self, t: Lanes, h: Lanes, weight: Weight) -> tuple[Lanes, Lanes]:
        m, y, z, right = self.m, self.y, self.z, self.spare
        over_h = 1 / h
        for i in m.range(self.n):
            z[i] = y[i]
        z[self.n] = over_h * (1 / _GAMMA)
        self.routines["factor"](t, z, self._by_time)
        for stage in range(8):
            if stage:
                for i in m.across(self.n):
                    z[i] = y[i] + self.combination(_A[stage], i)
                self.f(t + _TIMES[stage] * h, z, right)
            for i in m.across(self.n):
                side = m.fma(over_h, self.combination(_C[stage], i), right[i]) if stage else self.slope[i]
                right[i] = m.fma(h * _D[stage], self._by_time[i], side) if _D[stage] else side
            self.routines["solve"](t, right, self.k[stage])
        for i in m.across(self.n):
            change = self.combination(_B, i)
            self.new[i] = y[i] + change
            q1, q2, q3 = (self.combination(row, i) for row in _Q)
            self.set_interpolant(i, [change, q1, q2 + q3, -q3])
        self.f(t + h, self.new, self.new_slope)
        error, (fastest, unseen) = self._error(t, h, over_h, weight), self._rates_of_change(t, weight)
        # A long step damps growth as well as decay. The error shows that, unless the state is too small to be seen.
        growth = h * unseen * h * unseen
        return m.larger(growth * growth * growth * growth * growth, error), h * fastest < _WELL_WITHIN_STABILITY

    def _rates_of_change(self, t: Lanes, weight: Weight) -> tuple[Lanes, Lanes]:
        """Return the largest size on the Jacobian's diagonal, and its largest entry for a state near its tolerance."""
        m, fastest, unseen = self.m, Cell(self.m, 0), Cell(self.m, 0)
        self.routines["diagonal"](t, self.z, self.spare)
        for i in m.range(self.n):
            rate, size = self.spare[i], abs(self.y[i])
            fastest.now = m.larger(abs(rate), fastest.now)
            unseen.update((size * weight(i, t) < _TOO_SMALL_TO_SEE) & (size > NO_FLOOR), m.larger(rate, unseen.now))
        return fastest.now, unseen.now

    def _error(self, t: Lanes, h: Lanes, over_h: Lanes, weight: Weight) -> Lanes:
        """A very stiff state is right at the end of any step, however long. So the middle is tested as well.

        The interpolant's defect there, through the step's matrix, estimates its error.
        """
        m, defect, middle = self.m, self.spare, self.k[9]
        self.f(t + 0.5 * h, self.interpolate(m.lift(0.5)), defect)
        for i in m.range(self.n):
            defect[i] = defect[i] - over_h * m.fma(0.25, self.interpolant[2][i], self.interpolant[0][i])
        self.routines["solve"](t, defect, middle)
        total = Cell(m, 0)
        for i in m.range(self.n):
            scale = weight(i, t)
            for scaled in (scale * self.k[7][i], scale * middle[i]):
                total.now = m.fma(scaled, scaled, total.now)
        return total.now / m.lift(self.n)

    def prepare_interpolant(self, t: Lanes, h: Lanes) -> None:
        """Each step has done so already, to test it."""
