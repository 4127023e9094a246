"""Simulate one run."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from allee_sym._errors import ModelError, SimulationError
from allee_sym.algebra.runtime import checkpoint
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Assignment, Name
from allee_sym.numerics.floats import Floats, parameter_values, require_room, start_values
from allee_sym.numerics.integrators import failure_message
from allee_sym.numerics.simulation._batch import STIFF, Batch, Begun, Outcome, as_densities, is_stuck
from allee_sym.numerics.simulation._euler import euler, warn_of_a_missed_dose
from allee_sym.numerics.simulation._quick import begun, finished
from allee_sym.numerics.simulation._run import Run
from allee_sym.numerics.systems import Job, Status, job, with_events


def simulate(
    model: Model,
    initial: Mapping[Name, Any] | None = None,
    t: Any = 100.0,
    *,
    parameters: Mapping[Name, Any] | None = None,
    stop: Any = None,
    pulses: Any = None,
    rtol: float = 1e-8,
    atol: float | None = None,
    max_step: float | None = None,
    method: str = "auto",
    steps: int | None = None,
) -> Run:
    """Follow a model through time from one start.

    A run begins at time 0. Starts and parameters that are left out take the model's reference values. The model's
    own timed events are applied.

    Parameters
    ----------
    model : Model
        The model. Its rates may depend on time, and may hold steps and thresholds.
    initial : mapping, optional
        The start of each state, as in `{"X": 1, "Y": 2}`. A counterexample from `verify` gives the parameters too.
    t : float or array_like, optional
        An end time, for 1,001 evenly spaced outputs, or the sorted times wanted.
    parameters : mapping, optional
        Values in place of the reference values.
    stop : inequality, str or list of them, optional
        A condition such as `"X < 0.001"`. The run ends when one first holds.
    pulses : list of pairs, optional
        Sudden changes. Each is its times and the new states, as in `[([10, 20], {"X": "X/2"})]`. An output at a pulse's
        time shows the states after it.
    rtol : float, optional
        The relative error allowed in each step.
    atol : float, optional
        The absolute error allowed in states that are not integrated as logarithms. If it is left out, there is none for
        a state that cannot reach zero, and otherwise it is rtol/10,000 of the largest start.
    max_step : float, optional
        The longest step. If it is left out, there is no limit, or a hundredth of the run if the rates depend on time.
    method : str, optional
        "auto" compiles the model, and moves to a stiff method where a run needs one. The others are "compiled" and
        "stiff", which each keep to one compiled method, "scipy", a method of scipy's `solve_ivp` such as "Radau", and
        "euler".
    steps : int, optional
        The number of steps, for "euler". An end time then gives an output at every step.

    Returns
    -------
    Run
        The trajectory.

    Raises
    ------
    SimulationError
        If the run blows up, meets a pole, or takes a state below zero. The error has the `time`, and the `run` up to
        then.
    ModelError
        If a start or a parameter has no value, or one that is not allowed.

    Warns
    -----
    ModelWarning
        If Euler's steps pass over a brief dose.

    See Also
    --------
    ensemble : Many runs at once.
    stochastic : Runs with random harvests or noise.

    Notes
    -----
    The compiled methods are DOP853, an explicit Runge-Kutta method of order 8 (Hairer, Nørsett and Wanner, "Solving
    Ordinary Differential Equations I"), and for stiff runs Rodas5P, a Rosenbrock method of order 5. A state that is a
    factor of its own rate is integrated as a logarithm, so a rare species is not lost. A smooth but very narrow peak in
    the rates can be stepped over; set `max_step` to its width.

    Examples
    --------
    With a strong Allee effect, a population above the threshold of 1 grows to its carrying capacity of 4.

    >>> import allee_sym as al
    >>> model = al.models.strong_allee
    >>> round(al.simulate(model, {"X": 1.5}, 50).final["X"], 3)
    4.0

    A cull at time 20 takes it below the threshold, and it dies out soon after.

    >>> run = al.simulate(model, {"X": 1.5}, 50, pulses=[(20, {"X": "X/5"})], stop="X < 0.01")
    >>> print(run.stopped, f"{run.t[-1]:.1f}")
    True 26.4
    """
    require_model(model, "simulate")
    work = job(model, t, rtol, atol, max_step, method, steps, stop, pulses)
    values = parameter_values(model, initial if parameters is None and isinstance(initial, Assignment) else parameters)
    starts = start_values(model, initial, values)
    numbers, n, size = [*starts, *values], len(starts), len(work.times)
    if set(map(type, numbers)) != {float}:
        symbol = next(
            s for s, x in zip((*model.states, *model.parameters), numbers, strict=True) if type(x) is not float
        )
        raise ModelError(f"simulate makes one run, so {symbol} must be one number. For arrays, use ensemble.")
    require_room(size * (3 + 2 * n), f"A run with {size:,} times", "Ask for fewer.")
    first = begun(work, starts, values)
    if first and (run := finished(work, first)):
        return run
    column = np.array(numbers)[:, None]
    outcome = integrate(work, column[:n], column[n:], 1, checkpoint, first)
    status = outcome.status[0]
    if status == Status.BAD_START:
        state = outcome.culprit[0]
        raise ModelError(
            f"The start of {model.states[state]} is {numbers[state]:g}, but must be finite and not negative."
        )
    if work.method == "euler":
        warn_of_a_missed_dose(work, column[:n, 0], column[n:, 0])
    run = _as_run(work, outcome, column[n:, 0])
    if status > Status.STOPPED:
        time = float(outcome.time[0])
        raise SimulationError(failure_message(model, status, time, outcome.culprit[0]), time=time, run=run)
    return run


def integrate(
    work: Job, starts: Floats, parameters: Floats, lanes: int, check: Callable[[], None], first: Begun | None = None
) -> Outcome:
    if work.method == "euler":
        return euler(work, starts, parameters, check)
    if not work.model.events:
        return _adaptively(work, starts, parameters, lanes, check, first)
    parts = [
        (runs, _adaptively(timed, starts[:, runs], parameters[:, runs], lanes, check))
        for runs, timed in with_events(work, parameters)
    ]
    return Outcome.joined(parts)


def _adaptively(
    work: Job, starts: Floats, parameters: Floats, lanes: int, check: Callable[[], None], first: Begun | None = None
) -> Outcome:
    batch = Batch(work, starts, parameters, lanes, check, begun=first)
    outcome = batch.run()
    if batch.system.mortal and (runs := np.flatnonzero(is_stuck(outcome.status))).size:
        # A logarithm cannot follow a state all the way to zero.
        again = Batch(work, starts[:, runs], parameters[:, runs], lanes, check, to_zero=True).run()
        outcome.take(runs, again)
    return outcome


def _as_run(work: Job, outcome: Outcome, parameters: Floats) -> Run:
    times, variables, status = work.times, outcome.values[0], outcome.status[0]
    if status != Status.ARRIVED and outcome.logarithmic is not None:
        before = times < outcome.time[0]
        times, variables = np.append(times[before], outcome.time), np.concatenate([variables[before], outcome.last])
    values = variables if outcome.logarithmic is None else as_densities(variables, outcome.logarithmic, work.model)
    methods = outcome.method, STIFF if outcome.was_stiff[0] else "", *outcome.handed_over.values()
    method = ", then ".join(filter(None, methods)) or work.method
    return Run(
        work.model, times, values, method, bool(status == Status.STOPPED), parameters, variables, outcome.logarithmic
    )
