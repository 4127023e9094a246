"""Before scipy 1.17, LSODA keeps its work in global storage, so only one thread at a time may use it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import scipy

_IS_SHARED = tuple(int(part) for part in scipy.__version__.split(".")[:2]) < (1, 17)
_POLL_SECONDS = 0.05
_in_use = threading.Lock()


@contextmanager
def lsoda_turn(check: Callable[[], None]) -> Iterator[None]:
    """Wait for LSODA to be free. `check` is called meanwhile, and may raise."""
    if not _IS_SHARED:
        yield
        return
    while not _in_use.acquire(timeout=_POLL_SECONDS):
        check()
    try:
        yield
    finally:
        _in_use.release()
