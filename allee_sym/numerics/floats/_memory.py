"""Refuse a request that memory cannot hold, before any of it is allocated."""

import ctypes
import math
import os
import sys
from collections.abc import Sized
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from allee_sym._errors import ModelError

_ASSUMED_BYTES = 16 * 2**30  # where the system will not say
_ALWAYS_FITS = 1_000_000  # floats
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_room(floats: int, request: str, remedy: str) -> None:
    """`floats` counts working copies as well as the result."""
    if floats > _ALWAYS_FITS and 8 * floats > memory():
        needed = f"{8 * floats // 10**9:,}" if 10**10 < floats < 10**20 else f"{min(floats, 10**300) * 8e-9:.3g}"
        raise ModelError(
            f"{request} would need about {needed} GB of memory, but there are {memory() / 1e9:.3g} GB. {remedy}"
        )


def count_of(values: Any) -> int:
    """Return how many numbers are in an array, a list or a range, without making them."""
    if isinstance(values, range):
        return max(0, (values.stop - values.start) // values.step)
    if isinstance(shape := getattr(values, "shape", None), tuple):
        return math.prod(shape)
    return len(values) if isinstance(values, Sized) else 1


@cache
def memory() -> int:
    """Return the bytes that this process could hope to use."""
    limits = []
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        if ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes)):
            limits.append(1024 * kilobytes.value)
    else:
        import resource

        with suppress(ValueError, OSError):
            limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
        for file in _CONTAINER_LIMITS:
            with suppress(ValueError, OSError):
                limits.append(int(Path(file).read_text()))
    return min((each for each in limits if each > 0), default=_ASSUMED_BYTES)
