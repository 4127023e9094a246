"""Time limits. Python code polls the clock; long flint calls go to a process that can be killed."""

import math
import numbers
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from allee_sym._errors import TimeLimitError, UnsupportedError
from allee_sym.algebra import _worker

DEFAULT_TIMEOUT = 30.0
_POLL_SECONDS = 0.05


@dataclass
class _Limit:
    task: str
    seconds: float
    deadline: float
    process: "subprocess.Popen[bytes] | None" = None

    def stop_process(self) -> None:
        if self.process is not None:
            self.process.kill()
            with suppress(OSError), self.process:  # waits, and closes the pipes
                pass
            self.process = None


_current: ContextVar[_Limit | None] = ContextVar("time_limit", default=None)


@contextmanager
def time_limit(seconds: float | None, task: str) -> Iterator[None]:
    """Make `checkpoint` raise after `seconds`, or sooner if an enclosing limit ends first."""
    if seconds is not None and (not isinstance(seconds, numbers.Real) or not float(seconds) >= 0):
        raise UnsupportedError(f"timeout must be a number of seconds, or None for no limit, not {seconds!r}.")
    allowed = math.inf if seconds is None else float(seconds)
    limit = _Limit(task, allowed, time.monotonic() + allowed)
    outer = _current.get()
    if outer is not None and outer.deadline <= limit.deadline:
        yield
        return
    token = _current.set(limit)
    try:
        yield
    finally:
        _current.reset(token)
        limit.stop_process()


def seconds_left() -> float:
    limit = _current.get()
    return math.inf if limit is None else limit.deadline - time.monotonic()


def checkpoint() -> None:
    """Raise if the time is up."""
    limit = _current.get()
    if limit is not None and time.monotonic() >= limit.deadline:
        raise TimeLimitError(
            f"{limit.task} reached its time limit of {limit.seconds:g} s. "
            "Raise the timeout, or give more of the parameters values."
        )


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
        return _worker.perform(operation, *arguments)
    try:
        reply = _ask_worker(limit, (seconds_left(), operation, _worker.pack(arguments)))
    except _worker.Overflow:
        reply = None
    if reply is None:
        limit.stop_process()
        raise too_large()
    return _worker.unpack(reply)


def _ask_worker(limit: _Limit, request: tuple[Any, ...]) -> Any:
    if limit.process is None:
        command = [sys.executable, "-P", _worker.__file__]
        pipe = subprocess.PIPE
        limit.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    requests, answers = limit.process.stdin, limit.process.stdout
    assert requests is not None and answers is not None
    replies = []

    def exchange() -> None:
        with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):  # killed, or out of memory
            pickle.dump(request, requests)
            requests.flush()
            replies.append(pickle.load(answers))

    # A thread does the blocking, since Windows can neither poll nor interrupt a read from a pipe.
    thread = threading.Thread(target=exchange, daemon=True)
    thread.start()
    try:
        while thread.is_alive():
            thread.join(_POLL_SECONDS)
            checkpoint()
    except BaseException:
        limit.stop_process()
        raise
    return replies[0] if replies else None
