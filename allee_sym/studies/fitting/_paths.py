"""Runs for a fit that its compiled sensitivity equations cannot make. They start at the data's first time."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from allee_sym.algebra.runtime import checkpoint
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import Floats
from allee_sym.numerics.integrators import lsoda_turn
from allee_sym.numerics.simulation import run_chunk
from allee_sym.numerics.systems import Job, Status, longest_step

_STEPS_BETWEEN_TIMES, _MOST_COMPILED_STEPS = 2500, 200_000
_BLOWN_UP = 1e150


class _GivenUp(Exception):
    pass


def path_by_scipy(
    model: Model,
    rates: Callable[[Floats, float], list[float]],
    start: Floats,
    times: Floats,
    rtol: float,
    floors: Floats,
) -> Floats:
    """Integrate rates with no switches from the first of the times, and return a row for each of the others, or NaN.

    A hopeless run is given up here, before odeint would give it up with a warning that no one thread can silence.
    """
    latest, goal, steps = np.nan, -np.inf, 0.0

    def guarded(y: Floats, t: float) -> Floats:
        nonlocal latest, goal, steps
        found = np.asarray(rates(y, t), dtype=float)
        if t > goal:
            goal, steps = np.append(times, np.inf)[times.searchsorted(t)], 0
        latest, steps = t, steps + (1 if t != latest else 0.02)  # a step's further calls count for little
        if steps > _STEPS_BETWEEN_TIMES or not found @ found < _BLOWN_UP:
            raise _GivenUp
        checkpoint()
        return found

    longest = longest_step(model, times[-1] - times[0])
    options = {"rtol": rtol, "atol": floors, "mxstep": 10**6, "hmax": longest if longest < np.inf else 0}
    try:
        with lsoda_turn(checkpoint):
            path, report = odeint(guarded, start, times, full_output=True, **options)
        if ("successful" in report["message"] or "Nothing" in report["message"]) and np.isfinite(path).all():
            return path[1:]
    except (_GivenUp, ODEintWarning):  # the second, where warnings are errors
        pass
    return np.full((len(times) - 1, len(start)), np.nan)


def switching_paths(model: Model, numbers: Floats, times: Floats, rtol: float) -> Floats:
    """Do the same with the simulator, which finds every switch, for each column of starts and parameters."""
    first, longest = float(times[0]), longest_step(model, times[-1] - times[0])
    work = Job(model, times[1:].copy(), rtol, None, longest, "auto", 0, None, (), first, _MOST_COMPILED_STEPS)
    outcome = run_chunk(work, numbers, checkpoint)
    return np.where((outcome.status == Status.ARRIVED)[:, None, None], outcome.values, np.nan)
