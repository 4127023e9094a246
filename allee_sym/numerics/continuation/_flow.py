"""The flow on one invariant face, in logarithms, with its derivatives by the start and by a parameter.

A face is the set of points at which some species are absent and the rest are present. In the logarithms u of the
densities that are present, the model reads u' = f(u, p), where f holds the per-capita rates. A rare species then keeps
its relative accuracy, and no Newton step on u can make a density negative. A real state is sinh(u) instead.

Where f is smooth, so is the end u(T) of a run as a function of its start and of p. The matrix of derivatives
S = [du/du(0) | du/dp] obeys the variational equations

    S' = (df/du) S + [0 | df/dp],    S(0) = [I | 0],

which are integrated together with u. See Hairer, Nørsett and Wanner, "Solving Ordinary Differential Equations I".
Time is measured in units of T, so that every run ends at 1 and runs of different spans can share one compiled kernel.

The variational equations are wrong where f jumps, so central differences stand in for them there, with fewer digits
right. A run that blows up, needs too many steps or has a derivative too large for the kernel gives NaN from there on.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, count
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from allee_sym.algebra.polynomials import POSITIVE
from allee_sym.algebra.runtime import checkpoint
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import JUMPS, Floats, branch_slopes, numeric
from allee_sym.numerics.kernels import kernel
from allee_sym.numerics.systems import (
    CURSOR,
    END,
    PATIENCE,
    STATUS,
    VARIABLES,
    Density,
    Form,
    Status,
    System,
    coordinates,
)

Face = tuple[bool, ...]  # which states are present

_LANES = 8  # the runs that the kernel advances at once
_MOST_STEPS = 20_000
_RATES_PER_STEP = 12  # the evaluations in one step of DOP853
_DIFFERENCE_STEP = 1e-5
# The kernel takes every variable for a logarithm, and ends a run at some hundreds. So it is given S times this.
_DERIVATIVE_SCALE = 1e-3
_PARAMETER_ROW, _SPAN_ROW = -2, -1  # the kernel's table ends with the system's parameters


def on_face(model: Model, face: Face, expressions: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Return the expressions with the absent states at zero."""
    absent = {state: sp.S.Zero for state, is_present in zip(model.states, face, strict=True) if not is_present}
    return [each.xreplace(absent) for each in expressions]


def is_invariant(model: Model, face: Face) -> bool:
    """Tell whether the rates are defined on a face, and the absent species plainly stay absent."""
    rates = on_face(model, face, model.rhs)
    if any(rate.has(sp.nan, sp.zoo) for rate in rates):
        return False
    signs = model._domain.stand_ins((*model.states, *model.parameters), POSITIVE)  # they settle such terms as 0**n
    return all(is_present or rate.xreplace(signs) == 0 for rate, is_present in zip(rates, face, strict=True))


class Flow:
    """The flow of a model that has at most one parameter left.

    In every method, points are rows of logarithms, `value` is the parameter's, and `span` is the time T.

    Attributes:
        whole: The model, with its absent states too.
        face: Which states are present.
        size: How many are.
        variables: The logarithms u, and then the entries of S by rows.
    """

    def __init__(self, model: Model, face: Face) -> None:
        self.whole, self.face, self.size = model, np.array(face), sum(face)
        self._is_real = np.array(model._is_real)[self.face]
        time, logarithms, rates = _in_logarithms(_restricted(model, face))
        parameter = model.parameters[0] if model.parameters else sp.Dummy()
        derivatives, derivative_rates = _variational_equations(rates, logarithms, parameter)
        self.variables = (*logarithms, *derivatives)
        self._rates = numeric((*logarithms, parameter), tuple(rates))
        self._has_jumps = any(jump.has(*logarithms) for jump in sp.Tuple(*rates).atoms(*JUMPS))

        span = sp.Dummy()
        rates_per_span = tuple(span * rate for rate in (*rates, *derivative_rates))
        forms = (Form.LOGARITHM,) * len(self.variables)  # the one form that the kernel lets take either sign freely
        self._system = System(time, self.variables, (parameter, span), forms, rates_per_span)
        self._kernel = kernel(self._system, None, _LANES)

    def velocity(self, points: Floats, value: float) -> Floats:
        """Return f at each point."""
        rates = self._rates(*points.T, np.float64(value))
        # A constant rate comes back as one number.
        return np.transpose([np.broadcast_to(rate, len(points)) for rate in rates])

    def densities(self, points: Floats) -> Floats:
        """Return all the model's states, along the last axis."""
        densities = np.zeros((*points.shape[:-1], len(self.face)))
        densities[..., self.face] = np.where(self._is_real, np.sinh(points), np.exp(points))
        return densities

    def placed(self, states: Floats) -> Floats:
        """Return the points at which the states on the face have these values."""
        with np.errstate(all="ignore"):
            return np.where(self._is_real, np.arcsinh(states), np.log(states))

    def stretch(self, states: Floats) -> Floats:
        """Return the derivative of each state on the face by its coordinate."""
        return np.where(self._is_real, np.hypot(states, 1), states)

    def paths(self, starts: Floats, span: Any, value: float, samples: int, rtol: float = 1e-11) -> Floats:
        """Return evenly spaced points after each start. Each run may have its own span, which may be negative."""
        no_derivatives = np.zeros((len(starts), len(self.variables) - self.size))
        return self._integrated(np.hstack([starts, no_derivatives]), span, value, samples, rtol)[..., : self.size]

    def linearised(self, starts: Floats, span: float, value: float) -> tuple[Floats, Floats]:
        """Return the end of each run, and S there: the end's derivatives by the start and then by the parameter."""
        method = self._by_central_differences if self._has_jumps else self._by_variational_equations
        return method(starts, span, value)

    def _by_variational_equations(self, starts: Floats, span: float, value: float) -> tuple[Floats, Floats]:
        shape = self.size, self.size + 1
        identities = np.tile(_DERIVATIVE_SCALE * np.eye(*shape).ravel(), (len(starts), 1))
        finals = self._integrated(np.hstack([starts, identities]), span, value, samples=1, rtol=1e-12)[:, 0]
        ends, derivatives = finals[:, : self.size], finals[:, self.size :]
        return ends, derivatives.reshape(-1, *shape) / _DERIVATIVE_SCALE

    def _by_central_differences(self, starts: Floats, span: float, value: float) -> tuple[Floats, Floats]:
        """Neighbouring runs meet a jump at different times, which the variational equations do not know."""

        def ends(shift: Floats) -> Floats:
            return self.paths(starts + shift[:-1], span, value + shift[-1], samples=1, rtol=1e-13)[:, 0]

        # A step in a logarithm is a relative one already. The parameter's is made so.
        steps = _DIFFERENCE_STEP * np.append(np.ones(self.size), abs(value) or 1)
        shifts = np.diag(steps)
        columns = [(ends(shift) - ends(-shift)) / (2 * step) for shift, step in zip(shifts, steps, strict=True)]
        return ends(np.zeros_like(steps)), np.stack(columns, axis=-1)

    def _integrated(self, starts: Floats, span: Any, value: float, samples: int, rtol: float) -> Floats:
        """Return all the variables, indexed by run, sample and variable."""
        checkpoint()
        times = np.arange(1, samples + 1) / samples
        if self._kernel is not None:
            return self._by_kernel(starts, span, value, times, rtol)
        spans = np.broadcast_to(span, len(starts))
        return np.array([self._by_scipy(*run, value, times, rtol) for run in zip(starts, spans, strict=True)])

    def _by_kernel(self, starts: Floats, span: Any, value: float, times: Floats, rtol: float) -> Floats:
        assert self._kernel is not None
        runs, width = starts.shape
        table = _table_of_runs(starts, span, value)
        columns = table.shape[1]
        values = np.empty((columns, len(times), width))
        self._kernel.advance(table, range(columns), np.append(times, np.inf), values, rtol, np.inf, _MOST_STEPS)

        not_reached = np.arange(len(times)) >= table[CURSOR][:, None]
        values[not_reached] = np.nan
        # The end of a run that has arrived stands in the table itself, and needs no interpolation.
        arrived = table[STATUS] == Status.ARRIVED
        values[arrived, -1] = table[VARIABLES : VARIABLES + width].T[arrived]
        return values[:runs]

    def _by_scipy(self, start: Floats, span: float, value: float, times: Floats, rtol: float) -> Floats:
        rates = numeric((*self.variables, *self._system.parameters), self._system.rates)
        calls = count()

        def limited_rates(_time: float, variables: Floats) -> Any:
            checkpoint()
            if next(calls) >= _RATES_PER_STEP * _MOST_STEPS:  # solve_ivp has no limit on steps, but gives up at NaN
                return np.full(len(variables), np.nan)
            return rates(*variables, value, span)

        values = np.full((len(times), len(start)), np.nan)
        with np.errstate(all="ignore"):
            if np.isfinite(rates(*start, value, span)).all():
                run = solve_ivp(limited_rates, (0, 1), start, "DOP853", times, rtol=rtol, atol=rtol)
                values[: len(run.t)] = np.reshape(run.y, (len(start), -1)).T
        return values


@lru_cache(maxsize=32)
def flow(model: Model, face: Face) -> Flow:
    """Return a shared flow, since each one compiles a kernel."""
    return Flow(model, face)


def _restricted(model: Model, face: Face) -> Model:
    """Return the model of the species that are present."""
    equations = zip(model.states, on_face(model, face, model.rhs), strict=True)
    return Model(dict(compress(equations, face)), real=model.real_states)


def _in_logarithms(model: Model) -> tuple[sp.Symbol, tuple[sp.Symbol, ...], list[sp.Expr]]:
    """Return time, u and f. With x = exp(u), the equation x' = F(x) becomes u' = F(exp(u))/exp(u)."""
    system = coordinates(model)
    # These coordinates have the logarithm already of each state that is a factor of its own rate.
    remaining = {variable: Density(variable) for variable in compress(system.variables, ~system.logarithmic)}
    real = list(compress(system.variables, model._is_real))
    slopes = remaining | {u: (Density(u) + Density(-u)) / 2 for u in real}
    remaining |= {u: (Density(u) - Density(-u)) / 2 for u in real}
    equations = zip(system.variables, system.rates_without_modes(), strict=True)
    rates = [rate.xreplace(remaining) / slopes.get(variable, 1) for variable, rate in equations]
    return system.time, system.variables, rates


def _variational_equations(
    rates: Sequence[sp.Expr], logarithms: Sequence[sp.Symbol], parameter: sp.Symbol
) -> tuple[sp.Matrix, sp.Matrix]:
    """Return symbols for the scaled S, and their rates."""
    size = len(logarithms)
    slopes = branch_slopes(rates, [*logarithms, parameter])
    by_state, by_parameter = slopes[:, :size], slopes[:, size]
    derivatives = sp.Matrix(size, size + 1, lambda *_: sp.Dummy(real=True))
    forcing = sp.zeros(size, size).row_join(by_parameter * _DERIVATIVE_SCALE)
    return derivatives, by_state * derivatives + forcing


def _table_of_runs(starts: Floats, span: Any, value: float) -> Floats:
    """Lay the runs out for the kernel, a column each, from time 0 to time 1."""
    runs, width = starts.shape
    rows = VARIABLES + 2 * width + 2  # the variables, their absolute tolerances and the two parameters
    table = np.zeros((rows, math.ceil(runs / _LANES) * _LANES))
    table[END], table[PATIENCE] = 1, np.inf
    table[STATUS, runs:] = Status.BAD_START  # the lanes that are left over stay idle
    table[VARIABLES : VARIABLES + width, :runs] = starts.T
    table[_PARAMETER_ROW] = value
    table[_SPAN_ROW, :runs] = span
    return table
