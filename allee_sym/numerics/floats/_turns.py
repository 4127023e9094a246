"""Wait for a lock in a way that Ctrl-C and time limits can stop."""

from _thread import LockType
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from allee_sym.algebra.runtime import checkpoint

_POLL_SECONDS = 0.05


@contextmanager
def turn_at(lock: LockType, check: Callable[[], None] = checkpoint) -> Iterator[None]:
    """Hold the lock. `check` is called while it is awaited, and may raise."""
    while not lock.acquire(timeout=_POLL_SECONDS):
        check()
    try:
        yield
    finally:
        lock.release()
