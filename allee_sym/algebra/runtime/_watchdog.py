"""Stop a thread that is still inside sympy or mpmath after its deadline. They never look at a clock."""

import ctypes
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_GRACE, _POLL_SECONDS, _PAUSE_AFTER_STOPPING = 0.2, 0.1, 0.5
_SAFE_TO_STOP = ("sympy", "mpmath")

_watched: dict[object, tuple[int, float, type[BaseException]]] = {}
_starting = threading.Lock()
_watcher: threading.Thread | None = None


@contextmanager
def watched(deadline: float, error: type[BaseException]) -> Iterator[None]:
    """Raise `error` in this thread, as Ctrl-C would be, if it overruns."""
    global _watcher
    key = object()
    try:
        with _starting:
            _watched[key] = threading.get_ident(), deadline + _GRACE, error
            if _watcher is None or not _watcher.is_alive():  # a forked process inherits no threads
                _watcher = threading.Thread(target=_watch, name="allee_sym time limits", daemon=True)
                _watcher.start()
        yield
    finally:
        _watched.pop(key, None)


def _watch() -> None:
    global _watcher
    last_stopped: dict[int, float] = {}
    while True:
        time.sleep(_POLL_SECONDS)
        with _starting:
            if not _watched:
                _watcher = None
                return
        for key, (thread, deadline, error) in _watched.copy().items():
            now = time.monotonic()
            is_due = now > max(deadline, last_stopped.get(thread, 0) + _PAUSE_AFTER_STOPPING)
            if is_due and _can_be_stopped(sys._current_frames().get(thread)) and key in _watched:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(error))
                last_stopped[thread] = now


def _can_be_stopped(frame: FrameType | None) -> bool:
    """The package's own code stops at its checkpoints, and an import must never be left half done."""
    packages = []
    while frame is not None:
        packages.append(frame.f_globals.get("__name__", "").partition(".")[0])
        frame = frame.f_back
    ours = __name__.partition(".")[0]
    inside = packages[: packages.index(ours)] if ours in packages else packages
    return any(each in _SAFE_TO_STOP for each in inside) and not any("importlib" in each for each in inside)
