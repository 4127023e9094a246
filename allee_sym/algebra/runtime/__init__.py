"""Run long or delicate calls safely: time limits, the worker process, and working precision."""

from allee_sym.algebra.runtime._limits import (
    DEFAULT_TIMEOUT,
    checkpoint,
    engine_call,
    seconds_left,
    time_limit,
    too_large,
)
from allee_sym.algebra.runtime._precision import ball_precision, mp, to_bits
