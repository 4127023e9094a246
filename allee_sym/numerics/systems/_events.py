"""Stopping conditions and scheduled pulses."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import ModelError, suggestion
from allee_sym.model.definition import Model
from allee_sym.model.display import Name
from allee_sym.model.text import TIME
from allee_sym.numerics.floats import count_of, require_room
from allee_sym.numerics.systems._coordinates import Coordinates
from allee_sym.numerics.systems._system import Form, System

Changes = tuple[tuple[sp.Symbol, sp.Expr], ...]


@dataclass(frozen=True)
class Margins:
    """Functions of the variables that go negative when a run must end."""

    stop: sp.Expr | None
    orthant: tuple[tuple[int, sp.Expr], ...]  # for each state that might go below zero

    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        return *(() if self.stop is None else (self.stop,)), *(margin for _, margin in self.orthant)

    @cached_property
    def least(self) -> sp.Expr | None:
        return sp.Min(*self.parts, evaluate=False) if self.parts else None


def stop_condition(model: Model, stop: Any) -> sp.Basic | None:
    """Return a condition, text, or list of them of which any may hold, as one Boolean."""
    if stop is None or (isinstance(stop, list | tuple) and not stop):
        return None
    conditions = [model._condition(each, "stop") for each in (stop if isinstance(stop, list | tuple) else [stop])]
    condition = sp.Or(*conditions).to_nnf(simplify=False)
    if condition.has(sp.Eq, sp.Ne) or not condition.atoms(sp.Rel):
        raise ModelError(f"stop takes an inequality such as {model.states[0]} < 0.001, not {condition}.")
    _require_known_names(model, condition, "stop")
    return condition


@lru_cache(maxsize=256)
def margins(system: Coordinates, stop: sp.Basic | None, sliding: System | None = None) -> Margins:
    def margin(condition: sp.Basic) -> sp.Expr:
        if isinstance(condition, sp.And | sp.Or):
            return (sp.Max if isinstance(condition, sp.And) else sp.Min)(*map(margin, condition.args), evaluate=False)
        small, large = (with_time(system, side) for side in (condition.lts, condition.gts))
        if large.is_positive and small in system.model.states and system.logarithmic[system.model.states.index(small)]:
            return system.logarithm(small) - sp.log(large)  # so that the threshold may be below the smallest float
        return system.converted(small - large)

    def inside(index: int) -> sp.Expr:
        """A state has really left only if its rate at zero is negative, and it is further out than errors explain."""
        (lag, depth), rate = system.leeway, system.clamped((sliding or system).continued_rates[index])
        return sp.Max(system.variables[index] + depth - lag * abs(system.time) * rate, rate, evaluate=False)

    orthant = tuple((index, inside(index)) for index, form in enumerate(system.forms) if form is Form.FREE)
    return Margins(None if stop is None else margin(stop), orthant)


def with_time(system: Coordinates, expression: sp.Expr) -> sp.Expr:
    return expression.xreplace({symbol: system.time for symbol in expression.free_symbols if symbol.name == TIME})


def schedule(model: Model, pulses: Any) -> tuple[tuple[float, Changes], ...]:
    """Return pulses, given as (times, changes) pairs or a dict of them, one by one in order of time."""
    found = []
    listed = pulses.items() if isinstance(pulses, Mapping) else pulses if isinstance(pulses, Iterable) else [pulses]
    for pulse in listed if pulses is not None else ():
        size = count_of(pulse[0]) if isinstance(pulse, tuple | list) and pulse else 1
        require_room(20 * size, f"{size:,} pulses", "Give fewer.")
        try:
            when, changes = pulse
            times = np.array(when, dtype=float).ravel()
            if not isinstance(changes, Mapping) or not (np.isfinite(times) & (times >= 0)).all():
                raise ValueError
        except (TypeError, ValueError):
            raise ModelError(
                f'A pulse is its times and the new states, as in pulses=[([10, 20], {{"X": "X/2"}})], not {pulse!r}.'
            ) from None
        parsed = tuple(_change(model, name, value) for name, value in changes.items())
        found += [(float(time), parsed) for time in times]
    return tuple(sorted(found, key=lambda pulse: pulse[0]))


def _change(model: Model, name: Name, value: Any) -> tuple[sp.Symbol, sp.Expr]:
    expression = model._expression(value, f"The pulse in {name}").xreplace(model.fixed)
    _require_known_names(model, expression, f"The pulse in {name}")
    return model._state(name), expression


def _require_known_names(model: Model, expression: sp.Basic, subject: str) -> None:
    names = [symbol.name for symbol in (*model.states, *model.parameters)]
    for name in sorted({symbol.name for symbol in expression.free_symbols} - {*names, TIME}):
        raise ModelError(f'{subject} mentions "{name}", which is not in the model. {suggestion(name, names, "names")}')
