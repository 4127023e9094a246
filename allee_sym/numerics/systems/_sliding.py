"""Runs that slide along a switch, because the rates on both its sides lead back to it.

They follow Filippov's rates: the one mixture of the two sides' that keeps to the switch. That is what ever quicker
switching tends to, as when a stock is harvested only above a threshold.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from allee_sym.numerics.floats import Floats, Pick, Switch
from allee_sym.numerics.systems._layout import STEP, TIME, VARIABLES
from allee_sym.numerics.systems._system import System
from allee_sym.numerics.systems._watch import watch


@lru_cache(maxsize=256)
def _gradient(system: System, index: int) -> tuple[sp.Expr, ...]:
    """Return a switching function's derivatives by time and by each variable. They reach a little below zero."""
    unclamped = {system.clamped(variable): variable for variable in system.variables}
    function = system.switches[index].function.xreplace(unclamped)
    return tuple(function.diff(symbol) for symbol in (system.time, *system.variables))


@lru_cache(maxsize=64)
def sliding(system: System, index: int) -> System:
    """Return the system that slides along one switch, with a small offset across it as further parameters.

    Each side has its own modes, which are those at that offset. So switches that coincide change together, and a run is
    handed back when it meets another switch, drifts from this one, or is let go by either side.
    """
    offsets = tuple(sp.Dummy(f"offset{i:05}", real=True) for i in range(len(system.variables)))
    switches, speeds, sides = [], [], []
    for name, sign in (("below", -1), ("above", 1)):
        modes = {mode: sp.Dummy(name + mode.name, real=True) for mode in system.modes}
        moved = {v: v + sign * offset for v, offset in zip(system.variables, offsets, strict=True)} | modes
        switches += [Switch(modes[s.mode], s.function.xreplace(moved), s.is_floor) for s in system.switches]
        rates = [rate.xreplace(modes) for rate in system.rates]
        by_time, *slopes = (each.xreplace(modes) for each in _gradient(system, index))
        # An absent species may have no per-capita rate.
        terms = (Pick(abs(a), a * b, 0) if a.free_symbols else a * b for a, b in zip(slopes, rates, strict=True))
        speeds.append(by_time + sp.Add(*terms))
        sides.append(rates)
    switches += [Switch(sp.Dummy(f"speed{i}", real=True), system.clamped(speed)) for i, speed in enumerate(speeds)]
    share = speeds[0] / (speeds[0] - speeds[1])
    mixed = tuple(a if a == b else a + share * (b - a) for a, b in zip(*sides, strict=True))
    parameters = (*system.parameters, *offsets)
    return System(system.time, system.variables, parameters, system.forms, mixed, tuple(switches), halts=True)


def slides(
    system: System, table: Floats, runs: NDArray[np.intp], rtol: float
) -> Iterator[tuple[System, NDArray[np.intp], Floats]]:
    """Put each run that slides exactly on its switch, and yield them switch by switch, with their offsets."""
    n = len(system.variables)
    rates = tuple(map(system.clamped, system.rates))
    for index in np.flatnonzero(watch(system).on_states).tolist():
        if not runs.size:
            return
        switch, columns = system.switches[index], table[:, runs]
        time, y, parameters = columns[TIME], columns[VARIABLES : VARIABLES + n], columns[VARIABLES + 2 * n :]
        found = system.evaluate((switch.function, *_gradient(system, index)[1:], *rates), time, y, parameters)
        value, slopes, speeds = found[0], np.nan_to_num(found[1 : n + 1]), np.nan_to_num(found[n + 1 :])
        # Well above both the error of a step and the distance that a state moves between two floats in time.
        sizes = np.clip(10 * rtol, 1e-11, 1e-6) * np.where(system.logarithmic[:, None], 1, abs(y))
        offsets = np.sign(slopes) * (sizes + 1e-13 * abs(speeds) * (abs(time) + columns[STEP]))
        distance = (value - (np.round(value) if switch.is_floor else 0)) / (slopes * offsets).sum(axis=0)
        if not (is_near := abs(distance) < 1).any():
            continue
        y, along = y - distance * offsets, sliding(system, index)
        below, above = along.modes_at(time, y, np.vstack([parameters, offsets]))[-2:]
        if (is_held := is_near & (below > 0) & (above < 0)).any():
            table[VARIABLES : VARIABLES + n, runs[is_held]] = y[:, is_held]
            yield along, runs[is_held], offsets[:, is_held]
        runs = runs[~is_held]
