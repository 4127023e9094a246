"""Find switches within a step, and cross them, with numpy. It needs of a method only its dense output."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from allee_sym.numerics.floats import Floats, numeric, stacked
from allee_sym.numerics.systems import Reader, System, onset_time, shortest, watch

_STRETCHES = 64  # into which each doubtful one is cut, and how many of those are taken at once
_FRACTIONS = np.linspace(0, 1, 2 * _STRETCHES + 1)
_THIRDS = np.s_[:-1:2, 1::2, 2::2]  # the starts, middles and ends among those
Path = Callable[[Floats], Floats]  # gives a row for each variable, and a column for each time


class _ArrayArithmetic:
    def where(self, condition: Any, then: Any, otherwise: Any) -> Any:
        return np.where(condition, then, otherwise)

    def apply(self, formula: sp.Expr, values: dict[sp.Symbol, Any]) -> Any:
        return numeric(tuple(values), (formula,))(*values.values())[0]

    def every(self, count: int, test: Callable[[Reader], Any]) -> Any:
        return test(lambda rows, first: rows[first : first + count]).all(axis=0)


def first_switch(
    system: System, path: Path, start: float, end: float, parameters: Floats, modes: Floats, check: Callable[[], None]
) -> tuple[float, bool] | None:
    """Return a time just past the first switch in a step, and whether that switch depends on the states."""
    watching, arithmetic, held = watch(system), _ArrayArithmetic(), list(modes)
    sample = numeric(system.arguments, watching.sampled)
    waiting = np.array([[start, end]])  # the stretches that are still in doubt, in order of time
    past = None  # the earliest point known to be past a switch
    while len(waiting):
        check()
        is_fine = np.diff(waiting[:_STRETCHES])[:, 0] <= _STRETCHES * shortest(waiting[:_STRETCHES, 0], end - start)
        count = int(np.logical_and.accumulate(is_fine == is_fine[0]).sum())
        (low, high), waiting = waiting[:count].T[..., None], waiting[count:]
        times = np.where(_FRACTIONS < 1, np.minimum(low + (high - low) * _FRACTIONS, high), high)
        samples = stacked(sample(times.ravel(), *path(times.ravel()), *parameters, *held), (times.size,))
        first, middle, last = (samples.reshape(-1, *times.shape)[..., part] for part in _THIRDS)
        has_left = watching.has_left(arithmetic, last)
        if has_left.any():
            index = has_left.argmax()
            on_states = any(watching.on_states) and watching.has_left(arithmetic, last, True).flat[index]
            past, waiting = (float(times[:, 2::2].flat[index]), bool(on_states)), waiting[:0]
        if not is_fine[0]:
            is_doubtful = ~watching.is_clear(arithmetic, first, middle, last)
            if has_left.any():  # nothing later can be the first
                is_doubtful.flat[has_left.argmax() + 1 :] = False
            closer = np.column_stack([times[:, :-1:2][is_doubtful], times[:, 2::2][is_doubtful]])
            waiting = np.vstack([closer, waiting])
    return past


def onset_slack(
    f: Callable[[Any, Floats], Floats], time: Any, y: Floats, is_plain: Any, longest: Any, rtol: float
) -> Floats:
    """Return the absolute error allowed in each state while it rises from next to nothing, or zero.

    The gains are passed down any chain of states, each of which is fed by the one before.
    """
    span = np.minimum(onset_time(time, rtol**0.5), longest)
    slack, ahead = np.zeros(y.shape), y + span * f(time, y)
    while True:
        gain = span * f(time + span, ahead)
        is_new = is_plain & (slack == 0) & (gain > abs(y)) & (gain < 1e300) & (rtol * gain > 0)
        if not is_new.any():
            return slack
        slack, ahead = np.where(is_new, rtol * gain, slack), np.where(is_new, y + gain, ahead)
