"""One time limit, shared out among the parts of a report."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.runtime import checkpoint, time_limit

_QUIET_SECONDS, _QUIET_SECONDS_IN_A_LOG, _MOMENT = 2.0, 5.0, 0.02


class Budget:
    """Each part gets a share of the time that is left. Those that do not finish are named in `omitted`."""

    def __init__(self, seconds: float | None, progress: bool | None = False) -> None:
        with time_limit(seconds, "report"):  # it refuses what is no number of seconds
            self.seconds = math.inf if seconds is None else seconds
        self._started = time.monotonic()
        self._overwrites = sys.stderr is not None and sys.stderr.isatty()
        self._is_shown = bool(progress) or (progress is None and (self._overwrites or "ipykernel" in sys.modules))
        self._is_written = False
        self.omitted: list[str] = []

    def share(self, fraction: float) -> float | None:
        """Return a time limit for one call."""
        left = max(self._started + self.seconds - time.monotonic(), 0)
        return None if math.isinf(left) else round(fraction * left, 1)

    @contextmanager
    def part(self, name: str, fraction: float) -> Iterator[None]:
        self.announce(name)
        has_started = False
        while not has_started:  # a block cannot be skipped, so it gets a moment even when no time is left
            limit = self.share(fraction)
            try:
                with time_limit(None if limit is None else max(limit, _MOMENT), "This part"):
                    has_started = True
                    yield
            except TimeLimitError:
                checkpoint()
                self.omitted += [name] * (has_started and name not in self.omitted)

    def announce(self, name: str) -> None:
        spent = time.monotonic() - self._started
        if self._is_shown and spent >= (_QUIET_SECONDS if self._overwrites else _QUIET_SECONDS_IN_A_LOG):
            line = f"Working on {name} ({spent:.0f} s)"
            print(
                f"\r{line:<70}" if self._overwrites else line,
                end="" if self._overwrites else "\n",
                file=sys.stderr,
                flush=True,
            )
            self._is_written = True

    def close(self) -> None:
        if self._is_written and self._overwrites:
            print(f"\r{'':<70}\r", end="", file=sys.stderr, flush=True)
