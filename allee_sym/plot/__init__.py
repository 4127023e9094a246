"""Figures. Each function takes matplotlib Axes as `ax`, or makes its own, and returns them."""

from allee_sym.plot._phase_line import phase_line
from allee_sym.plot._phase_portrait import phase_portrait
from allee_sym.plot._time_series import time_series

__all__ = ["phase_line", "phase_portrait", "time_series"]
