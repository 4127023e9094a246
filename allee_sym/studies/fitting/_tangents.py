"""Runs of a model with no switches, each with its derivative along one direction in the starts and parameters.

With x' = f(x, p), the derivative s along a direction (dx, dp) obeys the sensitivity equations

    s' = (df/dx) s + (df/dp) dp,    s(0) = dx.

Each direction has a lane of its own, so one call of the integrator gives a whole Jacobian.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from allee_sym.algebra.runtime import checkpoint
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import Floats, Pick, branch_slopes, numeric
from allee_sym.numerics.kernels import Kernel, kernel
from allee_sym.numerics.systems import (
    CURSOR,
    END,
    PATIENCE,
    SPENT,
    STATUS,
    STEPS_WORTH_A_CHANGE,
    TIME,
    VARIABLES,
    Form,
    Status,
    System,
    longest_step,
)
from allee_sym.studies.fitting._paths import path_by_scipy

_LANES, _TINY = 8, 1e-300


class Tangents:
    """`slopes` has the rates' derivatives by the states and parameters, as functions of `arguments`."""

    def __init__(self, model: Model) -> None:
        self._model, symbols = model, (*model.states, *model.parameters)
        self.arguments = (model.time or sp.Dummy(), *symbols)
        self.slopes = branch_slopes(model.rhs, symbols)
        n, changes = len(model.states), tuple(sp.Dummy(f"d{i:05}", real=True) for i in range(len(symbols)))
        # The slope of sqrt(x) is infinite at zero, and is multiplied there by a change of zero.
        above_zero = {x: Pick(x, x, sp.Float(_TINY)) for x in model.states if x not in model.real_states}
        rates = (*model.rhs, *self.slopes.xreplace(above_zero) * sp.Matrix(changes))
        forms = (*(Form.BOUNDED if x in above_zero else Form.REAL for x in model.states), *[Form.REAL] * n)
        variables, parameters = (*model.states, *changes[:n]), (*model.parameters, *changes[n:])
        self._system = System(self.arguments[0], variables, parameters, forms, rates)

    def __call__(self, numbers: Floats, directions: Floats, times: Floats, rtol: float, floors: Floats) -> Floats:
        """Return the states and then their derivatives, by run and by time. A run that fails is NaN.

        Args:
            numbers: The starts and parameters, in a column for each run or one for all.
            directions: Their changes, in a column for each run.
            times: That of the start, and then those wanted.
            floors: The absolute error that is allowed in each state.
        """
        n, p, runs = len(floors), len(numbers) - len(floors), directions.shape[1]
        table = np.zeros((VARIABLES + 4 * n + 2 * p, -(-runs // _LANES) * _LANES))
        rows = table[VARIABLES:, :runs]
        rows[:n], rows[n : 2 * n] = numbers[:n], directions[:n]
        rows[2 * n : 3 * n], rows[3 * n : 4 * n] = floors[:, None], 100 * floors[:, None]
        rows[4 * n : 4 * n + p], rows[4 * n + p :] = numbers[n:], directions[n:]
        integrator = kernel(self._system, None, _LANES, is_eager=False)
        if integrator and not integrator.is_too_full:
            paths = self._by_kernel(integrator, table.copy(), runs, times, rtol)
            if not integrator.is_too_full:
                return paths
        together = [rows] if numbers.shape[1] == 1 else np.hsplit(rows, runs)
        return np.concatenate([self._by_scipy(each, times, rtol) for each in together])

    def _by_kernel(self, integrator: Kernel, table: Floats, runs: int, times: Floats, rtol: float) -> Floats:
        first, end, size = times.item(0), times.item(-1), len(self._system.variables)
        wanted, status, values = np.empty(len(times)), table[STATUS], np.empty((table.shape[1], len(times) - 1, size))
        wanted[:-1], wanted[-1] = times[1:], np.inf
        longest, budget = longest_step(self._model, end - first), int(50 * rtol ** (-1 / 6))
        table[TIME], table[END], table[PATIENCE] = first, end, min(STEPS_WORTH_A_CHANGE, budget // 2)
        status[:runs], status[runs:] = Status.RUNNING if end > first else Status.ARRIVED, Status.BAD_START
        while Status.RUNNING in status.tolist():
            checkpoint()
            before = table[CURSOR].copy()
            integrator.advance(table, range(len(status)), wanted, values, rtol, longest, budget)
            # Many guesses are hopeless. One is given up if so many steps take it to no new time.
            table[SPENT] *= table[CURSOR] == before
            status[(status == Status.RUNNING) & (table[SPENT] >= budget)] = Status.TOO_MANY_STEPS
        values[:, wanted.searchsorted(end) :] = table[VARIABLES : VARIABLES + size].T[:, None]
        values[status != Status.ARRIVED] = np.nan
        return values[:runs]

    def _by_scipy(self, columns: Floats, times: Floats, rtol: float) -> Floats:
        """The runs differ only in their directions, so they share their states."""
        n, p, runs = len(self._model.states), len(self._model.parameters), columns.shape[1]
        x, s, x_floors, s_floors, values, changes = np.split(columns, np.cumsum([n, n, n, n, p]))
        rates, slopes = (numeric(self.arguments, tuple(each)) for each in (self._model.rhs, self.slopes))
        lowest, held, is_still = self._system.lowest[:n] + _TINY, values[:, 0], not (changes.any() or s.any())

        def joint_rates(y: Floats, t: float) -> Any:
            point = t, *np.maximum(y[:n], lowest), *held
            if is_still:
                return rates(*point)
            matrix = np.array(slopes(*point), dtype=float).reshape(n, -1)
            change = matrix[:, :n] @ y[n:].reshape(n, -1) + matrix[:, n:] @ changes
            return np.concatenate([rates(*point), change.ravel()])

        start, floors = (np.append(a[:, 0], [] if is_still else b) for a, b in ((x, s), (x_floors, s_floors)))
        path = path_by_scipy(self._model, joint_rates, start, times, rtol, floors)
        found = np.zeros((runs, len(path), 2 * n))
        found[..., :n] = path[:, :n]
        found[..., n:] = 0 if is_still else path[:, n:].reshape(len(path), n, runs).transpose(2, 0, 1)
        return found


tangents = lru_cache(maxsize=32)(Tangents)
