"""Time limits. Our code polls the clock, sympy is interrupted, and long flint calls go to a process that is killed."""

import math
import numbers
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from allee_sym._errors import TimeLimitError, UnsupportedError
from allee_sym.algebra.runtime import _worker
from allee_sym.algebra.runtime._precision import ball_precision
from allee_sym.algebra.runtime._process import Worker
from allee_sym.algebra.runtime._watchdog import watched

DEFAULT_TIMEOUT = 30.0


@dataclass
class _Limit:
    task: str
    seconds: float
    deadline: float
    worker: Worker | None = None

    def stop_worker(self) -> None:
        worker, self.worker = self.worker, None
        if worker is not None:
            worker.stop()


class _Overrun(TimeLimitError):
    """Needs no argument, since the watchdog can name only a class."""

    def __init__(self, message: str = "") -> None:
        limit = _current.get()
        reached = (
            "The time limit was reached"
            if limit is None
            else f"{limit.task} reached its time limit of {limit.seconds:g} s"
        )
        super().__init__(message or f"{reached}. Raise the timeout, or give more of the parameters values.")


_current: ContextVar[_Limit | None] = ContextVar("time_limit", default=None)


@contextmanager
def time_limit(seconds: float | None, task: str) -> Iterator[None]:
    """Make `checkpoint` raise after `seconds`, or sooner if an enclosing limit ends first."""
    if seconds is not None and (not isinstance(seconds, numbers.Real) or seconds < 0 or seconds != seconds):
        raise UnsupportedError(f"timeout must be a number of seconds, or None for no limit, not {seconds!r}.")
    allowed = math.inf if seconds is None or seconds > 1e12 else float(seconds)
    limit = _Limit(task, allowed, time.monotonic() + allowed)
    outer = _current.get()
    if outer is not None and outer.deadline <= limit.deadline:
        yield
        return
    token = _current.set(limit)
    try:
        with nullcontext() if seconds is None else watched(limit.deadline, _Overrun):
            yield
    except _Overrun as error:
        raise TimeLimitError(str(error)) from None
    finally:
        _current.reset(token)
        limit.stop_worker()


def seconds_left() -> float:
    limit = _current.get()
    return math.inf if limit is None else limit.deadline - time.monotonic()


def checkpoint() -> None:
    """Raise if the time is up."""
    limit = _current.get()
    if limit is not None and time.monotonic() >= limit.deadline:
        raise _Overrun


def too_large() -> TimeLimitError:
    limit = _current.get()
    return TimeLimitError(
        f"{'The algebra' if limit is None else limit.task} led to polynomials too large to finish within any "
        "practical time limit. Give more of the parameters values."
    )


def engine_call(operation: str, *arguments: Any, heavy: bool) -> Any:
    """Perform a flint or z3 operation: here if it is sure to be quick, else where the time limit can stop it."""
    checkpoint()
    limit = _current.get()
    if not heavy or limit is None:
        with ball_precision() if operation == "real_root_balls" else nullcontext():
            return _worker.perform(operation, *arguments)
    try:
        request = seconds_left(), operation, _worker.pack(arguments)
        limit.worker = limit.worker or Worker()
        reply = limit.worker.ask(request, checkpoint)
    except _worker.Overflow:
        reply = None
    except BaseException:
        limit.stop_worker()
        raise
    if reply is None:
        limit.stop_worker()
        raise too_large()
    with ball_precision():
        return _worker.unpack(reply)
