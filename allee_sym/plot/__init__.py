"""Figures. Each function takes matplotlib Axes as `ax`, or makes its own, and returns them."""

from allee_sym.plot._attractors import basins, cycles, fates
from allee_sym.plot._bifurcations import bifurcations
from allee_sym.plot._fit import fit
from allee_sym.plot._phase_line import phase_line
from allee_sym.plot._phase_portrait import phase_portrait
from allee_sym.plot._regimes import regimes
from allee_sym.plot._sensitivity import sensitivity
from allee_sym.plot._time_series import time_series

__all__ = [
    "basins",
    "bifurcations",
    "cycles",
    "fates",
    "fit",
    "phase_line",
    "phase_portrait",
    "regimes",
    "sensitivity",
    "time_series",
]
