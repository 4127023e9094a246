"""Share work among threads or an executor, in a way that Ctrl-C and time limits can stop."""

import math
import os
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import islice
from typing import Any, TypeVar

from allee_sym._errors import ModelError
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit

Result = TypeVar("Result")
_POLL_SECONDS = 0.1


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def completed(
    function: Callable[..., Result], tasks: Iterator[tuple[int, tuple[Any, ...]]], workers: int, executor: Any
) -> Generator[tuple[int, Result] | None, None, None]:
    """Yield each task's key and result, and None while waiting. Few are in flight, so memory follows the output.

    In this process, `function` gets one more argument: a check to call now and then, which raises if it should stop.
    """
    if executor is None and workers == 1:
        yield from ((key, function(*arguments, checkpoint)) for key, arguments in tasks)
        return
    cancelled = threading.Event()

    def check() -> None:
        if cancelled.is_set():
            raise CancelledError

    def in_time(*arguments: Any) -> Result:
        """A thread does not inherit the time limit, and needs it to stop while it prepares a model."""
        with time_limit(None if deadline == math.inf else max(deadline - time.monotonic(), 0), "The simulation"):
            return function(*arguments)

    deadline = time.monotonic() + seconds_left()
    pending: dict[Future[Result], int] = {}
    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(workers)) if executor is None else _as_executor(executor)
        further = (check,) if isinstance(pool, ThreadPoolExecutor) else ()
        task = in_time if further else function
        window = 2 * workers if executor is None else 256
        try:
            while True:
                for key, arguments in islice(tasks, window - len(pending)):
                    pending[pool.submit(task, *arguments, *further)] = key
                if not pending:
                    return
                # With a timeout, since Windows cannot interrupt an endless wait.
                done, _ = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
                checkpoint()
                yield from ((pending.pop(future), future.result()) for future in done)
                if not done:
                    yield None
        finally:
            cancelled.set()
            for future in pending:
                future.cancel()


def _as_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise ModelError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}.")
    return executor
