"""The range of one slider."""

import math
from typing import NamedTuple

_LEAST_POSITIONS = 100


class Slider(NamedTuple):
    low: float
    high: float

    @property
    def digits(self) -> int:
        """The decimal places of one step."""
        return -math.floor(math.log10((self.high - self.low) / _LEAST_POSITIONS))
