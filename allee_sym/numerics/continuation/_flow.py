"""The flow on one invariant face, in logarithms, with its derivatives by the start and by a parameter."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from allee_sym.algebra.runtime import checkpoint
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import JUMPS, Floats, branch_slopes, numeric
from allee_sym.numerics.integrators import kernel
from allee_sym.numerics.systems import CURSOR, END, STATUS, VARIABLES, Density, Form, Status, System, coordinates

Face = tuple[bool, ...]  # which states are present
_LANES, _MOST_STEPS = 8, 20_000
_NUDGE = 1e-5
_UNIT = 1e-3  # the kernel takes derivatives for logarithms, and so needs them to stay below some hundreds


def is_invariant(model: Model, face: Face) -> bool:
    rates = on_face(model, face, model.rhs)
    signs = model._signs.stand_ins((*model.states, *model.parameters))
    defined = not any(rate.has(sp.nan, sp.zoo) for rate in rates)
    return defined and all(here or rate.xreplace(signs) == 0 for rate, here in zip(rates, face, strict=True))


def on_face(model: Model, face: Face, expressions: Sequence[sp.Expr]) -> list[sp.Expr]:
    absent = {state: sp.S.Zero for state, here in zip(model.states, face, strict=True) if not here}
    return [each.xreplace(absent) for each in expressions]


class Flow:
    """For a model with at most one parameter left. Every run takes unit time, at the speed that its span sets."""

    def __init__(self, model: Model, face: Face) -> None:
        self.whole, self.face = model, np.array(face)
        states = [state for state, here in zip(model.states, face, strict=True) if here]
        system = coordinates(
            Model({s: r for s, r in zip(model.states, on_face(model, face, model.rhs), strict=True) if s in states})
        )
        logs, n = system.variables, len(states)
        plain = {v: Density(v) for v, is_log in zip(logs, system.logarithmic, strict=True) if not is_log}
        rates = [
            rate.xreplace(plain) / plain.get(v, 1) for v, rate in zip(logs, system.rates_without_modes(), strict=True)
        ]
        parameter, span = (*model.parameters, sp.Dummy())[0], sp.Dummy()
        slopes = branch_slopes(rates, [*logs, parameter])
        self._has_jumps = any(jump.has(*logs) for rate in rates for jump in rate.atoms(*JUMPS))
        moved = sp.Matrix(n, n + 1, lambda *_: sp.Dummy(real=True))
        spreading = slopes[:, :n] * moved + sp.zeros(n, n).row_join(slopes[:, n] * _UNIT)
        self.size = n
        self._rates = numeric((*logs, parameter), tuple(rates))
        self.variables = (*logs, *moved)
        forms, stretched = (Form.LOGARITHM,) * len(self.variables), tuple(span * each for each in (*rates, *spreading))
        self._system = System(system.time, self.variables, (parameter, span), forms, stretched)
        self._kernel = kernel(self._system, None, _LANES)

    def velocity(self, points: Floats, value: float) -> Floats:
        return np.transpose(np.broadcast_arrays(*self._rates(*points.T, np.float64(value)), points[:, 0])[:-1])

    def densities(self, points: Floats) -> Floats:
        """Return all the model's states, along the last axis."""
        found = np.zeros((*points.shape[:-1], len(self.face)))
        found[..., self.face] = np.exp(points)
        return found

    def paths(self, starts: Floats, span: Any, value: float, samples: int, rtol: float = 1e-11) -> Floats:
        """Return evenly spaced points after each start, and NaN where a run has failed. A span may be negative."""
        still = np.zeros((len(starts), len(self.variables) - self.size))
        return self._run(np.hstack([starts, still]), span, value, samples, rtol)[..., : self.size]

    def linearised(self, starts: Floats, span: float, value: float) -> tuple[Floats, Floats]:
        """Return the ends, and for each its derivatives by the start and then by the parameter."""
        n = self.size
        if self._has_jumps:
            return self._by_differences(starts, span, value)
        identity = np.tile(_UNIT * np.eye(n, n + 1).ravel(), (len(starts), 1))
        ends = self._run(np.hstack([starts, identity]), span, value, 1, 1e-12)[:, 0]
        return ends[:, :n], ends[:, n:].reshape(-1, n, n + 1) / _UNIT

    def _by_differences(self, starts: Floats, span: float, value: float) -> tuple[Floats, Floats]:
        """Neighbouring runs meet a jump at different times, which the variational equations do not know."""

        def ends(shift: Floats) -> Floats:
            return self.paths(starts + shift[:-1], span, value + shift[-1], 1, 1e-13)[:, 0]

        sizes = _NUDGE * np.append(np.ones(self.size), abs(value) or 1)
        slopes = [(ends(shift) - ends(-shift)) / (2 * shift.sum()) for shift in np.diag(sizes)]
        return ends(0 * sizes), np.stack(slopes, axis=-1)

    def _run(self, starts: Floats, span: Any, value: float, samples: int, rtol: float) -> Floats:
        checkpoint()
        runs, width = starts.shape
        times = np.arange(1, samples + 1) / samples
        if self._kernel is None:
            spans = np.broadcast_to(span, runs)
            return np.array([self._by_scipy(*each, value, times, rtol) for each in zip(starts, spans, strict=True)])
        table = np.zeros((VARIABLES + 2 * width + 2, -(-runs // _LANES) * _LANES))
        table[END], table[STATUS, runs:], table[-2], table[-1, :runs] = 1, Status.BAD_START, value, span
        table[VARIABLES : VARIABLES + width, :runs] = starts.T
        values = np.empty((table.shape[1], samples, width))
        self._kernel.advance(table, range(table.shape[1]), np.append(times, np.inf), values, rtol, np.inf, _MOST_STEPS)
        values[np.arange(samples) >= table[CURSOR][:, None]] = np.nan
        arrived = table[STATUS] == Status.ARRIVED
        values[arrived, -1] = table[VARIABLES : VARIABLES + width].T[arrived]
        return values[:runs]

    def _by_scipy(self, start: Floats, span: float, value: float, times: Floats, rtol: float) -> Floats:
        rates, calls = numeric((*self.variables, *self._system.parameters), self._system.rates), count()

        def f(_: float, y: Floats) -> Any:
            checkpoint()
            return rates(*y, value, span) if next(calls) < 12 * _MOST_STEPS else np.full(len(y), np.nan)

        values = np.full((len(times), len(start)), np.nan)
        with np.errstate(all="ignore"):
            if np.isfinite(rates(*start, value, span)).all():
                run = solve_ivp(f, (0, 1), start, "DOP853", times, rtol=rtol, atol=rtol)
                values[: len(run.t)] = np.reshape(run.y, (len(start), -1)).T
        return values


@lru_cache(maxsize=32)
def flow(model: Model, face: Face) -> Flow:
    return Flow(model, face)
