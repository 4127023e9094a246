"""Everything about a simulation that all its runs share, checked once. It pickles, for other processes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._errors import ModelError, UnsupportedError, suggestion
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import Floats, numeric, output_times, stacked
from allee_sym.numerics.systems._events import Changes, schedule, stop_condition

SCIPY_METHODS = ("LSODA", "Radau", "BDF", "DOP853", "RK45", "RK23")
_METHODS = {name.lower(): name for name in ("auto", "compiled", "stiff", "scipy", "euler", *SCIPY_METHODS)}
_FORCED_STEPS = 100


@dataclass
class Job:
    model: Model
    times: Floats
    rtol: float
    atol: float | None
    max_step: float
    method: str
    steps: int
    stop: sp.Basic | None
    pulses: tuple[tuple[float, Changes], ...]
    start: float = 0.0
    most_steps: int = 20_000_000


def longest_step(model: Model, duration: float) -> float:
    """From rest, an unlimited step could pass over a whole smooth season."""
    return math.inf if model.time is None else duration / _FORCED_STEPS or math.inf


def with_events(work: Job, parameters: Floats) -> Iterator[tuple[Any, Job]]:
    """Yield each group of runs whose events come at the same times, and a job that has those as pulses."""
    model = work.model
    with np.errstate(all="ignore"):
        found = numeric(model.parameters, tuple(time for time, _ in model.events))(*parameters)
    timetables, groups = np.unique(stacked(found, parameters.shape[1:]), axis=1, return_inverse=True)
    if np.isnan(timetables).any():
        raise ModelError("The time of an event is not a real number at these values of the parameters.")
    for index, times in enumerate(timetables.T.tolist()):
        own = [(time, tuple(its.items())) for time, (_, its) in zip(times, model.events, strict=True)]
        due = [pulse for pulse in own if work.start <= pulse[0] <= work.times[-1]]
        pulses = tuple(sorted([*due, *work.pulses], key=lambda pulse: pulse[0]))
        yield np.flatnonzero(groups == index), replace(work, pulses=pulses)


def _number(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    try:
        return math.nan if isinstance(value, str) or np.ndim(value) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def job(
    model: Model,
    t: Any,
    rtol: float,
    atol: float | None,
    max_step: float | None,
    method: str,
    steps: int | None,
    stop: Any,
    pulses: Any,
) -> Job:
    name = _METHODS.get(str(method).lower())
    if name is None:
        raise UnsupportedError(
            f'There is no method "{method}". {suggestion(str(method), _METHODS.values(), "methods")}'
        )
    rtol, atol, max_step = (
        _number(rtol),
        None if atol is None else _number(atol),
        None if max_step is None else _number(max_step),
    )
    if not (1e-13 <= rtol < 1 and (atol is None or 0 < atol < math.inf) and (max_step is None or max_step > 0)):
        raise ModelError("rtol must lie between 1e-13 and 1, and atol and max_step must be positive numbers.")
    if (name == "euler") != (steps is not None) or (
        steps is not None and not (isinstance(steps, Integral) and steps > 0)
    ):
        raise ModelError('method="euler" goes with steps=N, a positive whole number; other methods choose their own.')
    if name == "euler" and (stop is not None or model.events or schedule(model, pulses)):
        raise UnsupportedError(
            "Euler's method is the bare recurrence, with no stop, pulses or events. Use the default method."
        )
    times = output_times(t, None if steps is None else int(steps) + 1)
    max_step = longest_step(model, float(times[-1])) if max_step is None else max_step
    timetable = tuple(pulse for pulse in schedule(model, pulses) if pulse[0] <= times[-1]) if pulses is not None else ()
    return Job(model, times, rtol, atol, max_step, name, steps or 0, stop_condition(model, stop), timetable)
