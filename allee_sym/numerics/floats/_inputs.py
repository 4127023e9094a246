"""Turn the values, starts and times that users give into floats, or arrays of them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from allee_sym._errors import ModelError
from allee_sym.algebra.expressions import as_float
from allee_sym.model.definition import Model
from allee_sym.model.display import Name, entries_for
from allee_sym.model.text import TIME
from allee_sym.model.values import exact
from allee_sym.numerics.floats._formulas import numeric, stacked
from allee_sym.numerics.floats._memory import count_of, require_room

Floats = NDArray[np.float64]
Numbers: TypeAlias = Any  # a float, or an array with at least one axis
DEFAULT_OUTPUTS = 1001


def as_floats(model: Model, value: Any, subject: str) -> Numbers:
    """Convert a number, text such as "1/3", or an array of numbers."""
    if type(value) is float:
        return value
    if isinstance(value, int) and abs(value) > 1e308:
        raise ModelError(f"{subject} is too large for a float.")
    if isinstance(value, float | int):
        return float(value)
    if isinstance(value, str | sp.Expr):
        value = model._expression(value, subject)
        if not value.is_number:
            raise ModelError(f"{subject} must be a number here, not {value}. Use model.at(...) for an expression.")
        return as_float(value)
    require_room(2 * count_of(value), f"{subject} holds so many values that they", "Give fewer.")
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{subject} must be a real number or an array of them, not {value!r}.") from None
    return array if array.ndim else float(array)


@lru_cache(maxsize=256)
def _references(model: Model) -> dict[sp.Symbol, float]:
    return {symbol: as_float(value) for symbol, value in (model.values | model.initial).items() if value.is_number}


@lru_cache(maxsize=256)
def _usual_values(model: Model) -> tuple[float, ...] | None:
    known = _references(model)
    return tuple(map(known.__getitem__, model.parameters)) if known.keys() >= set(model.parameters) else None


def parameter_values(model: Model, given: Mapping[Name, Any] | None) -> list[Numbers]:
    """Return every parameter's value, from `given` or else the model's reference values, checked."""
    if given is None and (usual := _usual_values(model)) is not None:
        return list(usual)
    values = known_values(model, given, model.parameters)
    return [values[parameter] for parameter in model.parameters]


def known_values(
    model: Model, given: Mapping[Name, Any] | None, needed: Iterable[sp.Symbol]
) -> dict[sp.Symbol, Numbers]:
    """Do the same where only some parameters must have a value."""
    named = {model._parameter(name): value for name, value in entries_for(given, model.parameters).items()}
    named = {parameter: as_floats(model, value, parameter.name) for parameter, value in named.items()}
    values = _references(model) | named
    if missing := [p.name for p in needed if p not in values]:
        raise ModelError(
            f'There is no value for {", ".join(missing)}. Pass parameters={{"{missing[0]}": ...}}, or give the '
            f'model reference values with lines such as "{missing[0]} = 1".'
        )
    for parameter, value in named.items():
        _check_sign(model, parameter, value)
    for assumption in model.assumptions if named else ():
        if assumption.free_symbols <= values.keys():
            _check_assumption(model, assumption, values)
    return values


def _check_sign(model: Model, parameter: sp.Symbol, value: Numbers) -> None:
    if isinstance(value, float) and 0 < value < np.inf and not parameter.is_real:
        return
    array = np.atleast_1d(value)
    if not np.isfinite(array).all():
        raise ModelError(f"{parameter} must be finite, but holds {array[~np.isfinite(array)][0]}.")
    if (assumed := model._signs.relation(parameter)) is not None:
        wrong = {">": array < 0, ">=": array < 0, "!=": array == 0}.get(assumed.rel_op, array > 0)
        if wrong.any():
            model._signs.check(parameter, exact(float(array[wrong][0]), parameter.name))


def _check_assumption(model: Model, assumption: sp.Basic, values: Mapping[sp.Symbol, Numbers]) -> None:
    """Floats only point at suspects; the exact check has the last word."""
    symbols = tuple(sorted(assumption.free_symbols, key=lambda symbol: symbol.name))
    arrays = broadcast({symbol: values[symbol] for symbol in symbols})
    with np.errstate(all="ignore"):
        holds = np.asarray(numeric(symbols, (assumption,))(*arrays)[0])
    for index in np.flatnonzero(~holds)[:100]:
        model._signs.remaining(
            [assumption], {s: exact(float(a.flat[index]), s.name) for s, a in zip(symbols, arrays, strict=True)}
        )


def broadcast(values: Mapping[sp.Symbol, Numbers]) -> Sequence[Floats]:
    """Return views of one shape."""
    try:
        arrays = np.broadcast_arrays(*values.values())
    except ValueError:
        shapes = ", ".join(
            f"{symbol} has shape {np.shape(value)}" for symbol, value in values.items() if np.ndim(value)
        )
        raise ModelError(
            f"The arrays do not broadcast: {shapes}. For a grid, give one of them as a[:, None]."
        ) from None
    size = math.prod(arrays[0].shape) if arrays else 1
    require_room(2 * size, f"The {size:,} combinations of these values", "Use a coarser grid.")
    return arrays


def start_values(model: Model, given: Mapping[Name, Any] | None, parameters: Sequence[Numbers]) -> list[Numbers]:
    """Return every state's start, from `given` or else the model's reference start."""
    named = {model._state(name): value for name, value in entries_for(given, model.states).items()}
    starts, known = [], _references(model)
    for state in model.states:
        if state in named:
            starts.append(as_floats(model, named[state], "The start of " + state.name))
        elif state in known:
            starts.append(known[state])
        elif state in model.initial:
            arrays = broadcast(dict(zip(model.parameters, parameters, strict=True)))
            with np.errstate(all="ignore"):
                value = numeric(model.parameters, (model.initial[state],))(*arrays)[0]
            starts.append(as_floats(model, value, f"The start of {state.name}"))
        else:
            raise ModelError(
                f'There is no start for {state}. Pass {{"{state}": ...}}, or give the model a line such as '
                f'"init {state} = 1".'
            )
    return starts


def auxiliary_values(model: Model, name: Name, times: Floats, states: Floats, parameters: Iterable[Numbers]) -> Floats:
    """`states` has them along its last axis, and the times along the one before."""
    formula = model.auxiliary[name]
    time = next((each for each in formula.free_symbols if each.name == TIME), sp.Symbol(TIME))
    function = numeric((time, *model.states, *model.parameters), (formula,))
    with np.errstate(all="ignore"):
        return stacked(function(times, *np.moveaxis(states, -1, 0), *parameters), states.shape[:-1])[0]


def _is_sorted(times: Floats) -> bool:
    return b"\0" not in (times[:-1] <= times[1:]).tobytes()  # a third of the cost of all()


def _evenly(end: float, count: int) -> Floats:
    """Return what numpy's linspace does, which takes as long as a short run."""
    times = np.arange(count, dtype=float) * (end / max(count - 1, 1))
    times[-1] = end
    return times


def output_times(t: Any, count: int | None = None) -> Floats:
    """Return the times wanted, given them, or an end time and how many."""
    size = t.size if type(t) is np.ndarray else max(count_of(t), count or 0 if np.isscalar(t) else 0)
    if size > DEFAULT_OUTPUTS:
        require_room(4 * size, f"{size:,} times", "Ask for fewer.")
    try:
        times = np.array(t, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"t must be an end time or a list of times, not {t!r}.") from None
    if times.ndim == 0 and 0 <= (end := times.item()) < np.inf:
        return _evenly(end, (count or DEFAULT_OUTPUTS) if end else 1)
    if times.ndim == 1 and times.size and times.item(0) >= 0 and times.item(-1) < np.inf and _is_sorted(times):
        return times
    if times.ndim > 1 or not times.size or not np.isfinite(times).all():
        raise ModelError("t must be a finite end time, or a flat list of finite times.")
    if times.min() < 0:
        raise ModelError(f"Runs start at time 0 and go forward, so t cannot hold {times.min():g}.")
    first = np.flatnonzero(np.diff(times) < 0)[0]
    raise ModelError(f"Times must be sorted, but {times[first + 1]:g} comes after {times[first]:g}.")
