"""A line on stderr that says how far long work has got."""

import sys
import time
from collections.abc import Callable

Progress = bool | Callable[[int, int], None] | None
_QUIET_SECONDS, _BETWEEN_UPDATES = 2.0, 0.2


class ProgressLine:
    """By default it appears after two seconds, in a terminal or a notebook. A function is called with (done, total)."""

    def __init__(self, wanted: Progress, total: int) -> None:
        self._callback = wanted if callable(wanted) else None
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._shown = wanted is True or (wanted is None and watched)
        self._total, self._started, self._written = total, time.monotonic(), False
        self._due = self._started + (0 if wanted is True else _QUIET_SECONDS)

    def update(self, done: int) -> None:
        if self._callback is not None:
            self._callback(done, self._total)
        now = time.monotonic()
        if self._shown and (now >= self._due or (self._written and done == self._total)):
            left = (
                f", about {(now - self._started) * (self._total - done) / done:.0f} s left"
                if 0 < done < self._total
                else ""
            )
            print(f"\r{done:,} of {self._total:,} runs{left}".ljust(60), end="", file=sys.stderr, flush=True)
            self._due, self._written = now + _BETWEEN_UPDATES, True

    def close(self) -> None:
        if self._written:
            print(file=sys.stderr)
