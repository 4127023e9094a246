"""Before scipy 1.17, LSODA keeps its work in global storage, so only one thread at a time may use it."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import scipy

from allee_sym.numerics.floats import turn_at

_IS_SHARED = tuple(int(part) for part in scipy.__version__.split(".")[:2]) < (1, 17)
_in_use = threading.Lock()


def lsoda_turn(check: Callable[[], None]) -> AbstractContextManager[None]:
    """Wait for LSODA to be free. `check` is called meanwhile, and may raise."""
    return turn_at(_in_use, check) if _IS_SHARED else nullcontext()
