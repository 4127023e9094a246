"""Working precision that no other thread can see or change. mpmath and flint each keep one for the whole process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import flint
import mpmath


class _OwnContext(threading.local):
    """Stands for an mpmath context that belongs to the calling thread."""

    def __init__(self) -> None:
        self._context: Any = None

    @property
    def context(self) -> Any:
        if self._context is None:
            self._context = mpmath.MPContext()
        return self._context

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)


mp = _OwnContext()
_balls = threading.RLock()


@contextmanager
def ball_precision(bits: int = 53) -> Iterator[None]:
    """Set flint's precision. It has no contexts, so threads take turns, and the work inside must be brief."""
    with _balls, flint.ctx.workprec(bits):
        yield


def to_bits(number: tuple[Any, ...], bits: int) -> mpmath.mpf:
    """Return one of mpmath's raw numbers, rounded, as the kind of number that users have."""
    return mpmath.mp.make_mpf(mpmath.libmp.mpf_pos(number, bits, "n"))
