"""Simulate many runs."""

import math
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from allee_sym._errors import ModelError
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Name, SymbolMap
from allee_sym.numerics.floats import (
    Floats,
    Progress,
    ProgressLine,
    broadcast,
    completed,
    cores,
    parameter_values,
    require_room,
    start_values,
)
from allee_sym.numerics.kernels import lanes_for
from allee_sym.numerics.simulation._batch import STIFF, Outcome, as_densities
from allee_sym.numerics.simulation._euler import warn_of_a_missed_dose
from allee_sym.numerics.simulation._runs import Runs
from allee_sym.numerics.simulation._simulate import integrate
from allee_sym.numerics.systems import Job, Status, coordinates, job

_LARGEST_CHUNK, _VALUES_PER_CHUNK = 4096, 2_000_000
_CHUNKS_PER_WORKER = 4
_LARGEST_UNASKED = 250_000_000  # values, when only an end time was given


def ensemble(
    model: Model,
    initial: Mapping[Name, Any] | None = None,
    t: Any = (100.0,),
    *,
    parameters: Mapping[Name, Any] | None = None,
    stop: Any = None,
    pulses: Any = None,
    rtol: float = 1e-8,
    atol: float | None = None,
    max_step: float | None = None,
    method: str = "auto",
    steps: int | None = None,
    threads: int | None = None,
    executor: Any = None,
    chunk: int | None = None,
    progress: Progress = None,
) -> Runs:
    """Simulate many runs at once, over arrays of starts and parameter values.

    The arrays broadcast as numpy's do, and there is one run for each element. For a grid, give one array as a column,
    `a[:, None]`. A run that fails is marked in the result's `ok`, and spoils no other.

    Parameters
    ----------
    model : Model
        The model.
    initial : mapping, optional
        A number or an array for each state. A state that is left out has its reference start.
    t : float or array_like, optional
        An end time, for 1,001 evenly spaced outputs, or the sorted times wanted. Give `[end]` to keep the end states
        alone.
    parameters : mapping, optional
        Numbers or arrays in place of the reference values.
    stop : inequality, str or list of them, optional
        A condition such as `"X < 0.001"`. Each run ends when one first holds.
    pulses : list of pairs, optional
        Sudden changes in every run, as in `[([10, 20], {"X": "X/2"})]`.
    rtol : float, optional
        The relative error allowed in each step.
    atol : float, optional
        The absolute error allowed, as for `simulate`.
    max_step : float, optional
        The longest step, as for `simulate`.
    method : str, optional
        The integrator, as for `simulate`.
    steps : int, optional
        The number of steps, for "euler".
    threads : int, optional
        How many threads to use. If it is left out, one for each core.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Workers to use in place of threads.
    chunk : int, optional
        How many runs a worker takes at a time.
    progress : bool or callable, optional
        Whether to show progress, or a function to call with `(done, total)`. If it is left out, long work shows a line
        in a terminal or a notebook.

    Returns
    -------
    Runs
        The trajectories, in the shape to which the arrays broadcast.

    Raises
    ------
    ModelError
        If the arrays do not broadcast, or the output would not fit in memory.

    Notes
    -----
    Results do not depend on `threads`, `executor` or `chunk`.

    Examples
    --------
    Three starts, in rows, under two Allee thresholds, in columns. A population survives only if it starts above the
    threshold.

    >>> import allee_sym as al
    >>> import numpy as np
    >>> starts = np.array([0.5, 1.5, 2.5])
    >>> runs = al.ensemble(al.models.strong_allee, {"X": starts[:, None]}, [100], parameters={"A": [1, 2]})
    >>> runs.final["X"].round(3).tolist()
    [[0.0, 0.0], [4.0, 0.0], [4.0, 4.0]]
    """
    require_model(model, "ensemble")
    work = job(model, t, rtol, atol, max_step, method, steps, stop, pulses)
    for name, count in (("threads", threads), ("chunk", chunk)):
        if count is not None and not (isinstance(count, Integral) and count > 0):
            raise ModelError(f"{name} must be a positive whole number, not {count!r}.")
    values = parameter_values(model, parameters)
    symbols, n = (*model.states, *model.parameters), len(model.states)
    inputs = broadcast(dict(zip(symbols, (*start_values(model, initial, values), *values), strict=True)))
    shape, total, per_run = inputs[0].shape, inputs[0].size, len(work.times) * n
    if np.ndim(t) == 0 and total * per_run > _LARGEST_UNASKED:
        raise ModelError(
            f"{total:,} runs with {len(work.times):,} times each need {8e-9 * total * per_run:.0f} GB. "
            f"Give the times that you want, such as [{work.times[-1]:g}] for the end alone."
        )
    workers = threads or cores()
    in_flight = 3 * per_run * min(total, 2 * workers * (chunk or lanes_for(n)))
    request = f"{total:,} runs with {len(work.times):,} times each"
    require_room(total * (per_run + n + 2) + in_flight, request, "Ask for fewer runs or times.")
    share = total if workers == 1 and executor is None else math.ceil(total / (_CHUNKS_PER_WORKER * workers))
    size = chunk or lanes_for(n) * math.ceil(
        max(1, min(share, _LARGEST_CHUNK, _VALUES_PER_CHUNK // per_run)) / lanes_for(n)
    )
    if executor is None and work.method != "euler":
        coordinates(model)  # once, and not in each thread
    collected = _Collected(total, len(work.times), n)
    chunks = (
        (first, (work, np.array([each.flat[first : first + size] for each in inputs])))
        for first in range(0, total, size)
    )
    with (
        closing(ProgressLine(progress, total)) as line,
        closing(completed(run_chunk, chunks, workers if total > size else 1, executor)) as outcomes,
    ):
        for finished in outcomes:
            if finished is not None:
                collected.add(*finished)
            line.update(collected.count)
    if total and (collected.status == Status.BAD_START).all():
        raise ModelError(f"The start of {model.states[collected.culprit[0]]} must be finite and not negative.")
    if work.method == "euler" and total:
        leader = np.array([each.flat[0] for each in inputs])
        warn_of_a_missed_dose(work, leader[:n], leader[n:])
    return Runs(
        model,
        work.times,
        collected.values.reshape(*shape, len(work.times), n),
        collected.time.reshape(shape),
        SymbolMap(zip(model.states, inputs[:n], strict=True)),
        SymbolMap(zip(model.parameters, inputs[n:], strict=True)),
        " and ".join(sorted(collected.methods, key=str.lower)) or work.method,
        collected.by_scipy.reshape(shape),
        collected.last.reshape(*shape, n),
        collected.status.reshape(shape),
        collected.culprit.reshape(shape),
    )


def run_chunk(work: Job, columns: Floats, check: Callable[[], None] = lambda: None) -> Outcome:
    n = len(work.model.states)
    outcome = integrate(work, columns[:n], columns[n:], lanes_for(n), check)
    last = np.where((outcome.status <= Status.STOPPED)[:, None], outcome.last, np.nan)
    if outcome.logarithmic is None:
        return replace(outcome, last=last)
    values, last = (as_densities(each, outcome.logarithmic, work.model) for each in (outcome.values, last))
    return replace(outcome, values=values, last=last)


class _Collected:
    """The whole output, flat."""

    def __init__(self, total: int, times: int, states: int) -> None:
        self.values = np.empty((total, times, states))
        self.last, self.time = np.empty((total, states)), np.empty(total)
        self.status, self.culprit = np.empty(total, dtype=np.int8), np.empty(total, dtype=np.int32)
        self.by_scipy = np.zeros(total, dtype=bool)
        self.methods: set[str] = set()
        self.count = 0

    def add(self, first: int, outcome: Outcome) -> None:
        place = slice(first, first + len(outcome.status))
        for name in ("values", "last", "time", "status", "culprit"):
            getattr(self, name)[place] = getattr(outcome, name)
        self.by_scipy[[first + run for run in outcome.handed_over]] = True
        self.methods |= {outcome.method, STIFF * bool(outcome.was_stiff.any()), *outcome.handed_over.values()} - {""}
        self.count += len(outcome.status)
