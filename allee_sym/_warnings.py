"""Warnings that one thread can silence without touching another's. `warnings.catch_warnings` acts on them all."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_silenced: ContextVar[tuple[type[Warning], ...]] = ContextVar("silenced", default=())


def warn(message: str, category: type[Warning]) -> None:
    """Give a warning that points at the user's own line."""
    if issubclass(category, _silenced.get()):
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_OVER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


_PASSED_OVER = (__package__, "contextlib", "functools")


@contextmanager
def silenced(category: type[Warning]) -> Iterator[None]:
    """Drop the package's own warnings of one kind, in this thread alone."""
    token = _silenced.set((*_silenced.get(), category))
    try:
        yield
    finally:
        _silenced.reset(token)
