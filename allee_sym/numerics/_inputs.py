"""Turn the values, starts and times that users give into arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from allee_sym._errors import ModelError
from allee_sym.algebra._codegen import compiled
from allee_sym.model._assumptions import check_sign, remaining, sign_assumption
from allee_sym.model._exact import exact
from allee_sym.model._model import Model
from allee_sym.model._symbol_map import Name, entries_for

Floats = NDArray[np.float64]
DEFAULT_OUTPUTS = 1001


def as_floats(model: Model, value: Any, subject: str) -> Floats:
    """Return a number, text such as "1/3", or an array of numbers as an array."""
    if isinstance(value, str | sp.Expr):
        value = model._expression(value, subject)
        if not value.is_number:
            raise ModelError(f"{subject} must be a number here, not {value}. Use model.at(...) for an expression.")
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"{subject} must be a real number or an array of them, not {value!r}.") from None


def parameter_values(model: Model, given: Mapping[Name, Any] | None) -> dict[sp.Symbol, Floats]:
    """Return every parameter's value, from `given` or else the model's reference values, checked."""
    values = dict(model.values) | {
        model._parameter(name): value for name, value in entries_for(given, model.parameters).items()
    }
    if missing := [p.name for p in model.parameters if p not in values]:
        raise ModelError(
            f'There is no value for {", ".join(missing)}. Pass parameters={{"{missing[0]}": ...}}, or give the '
            f'model reference values with lines such as "{missing[0]} = 1".'
        )
    arrays = {parameter: as_floats(model, values[parameter], parameter.name) for parameter in model.parameters}
    if given:
        _check_assumptions(model, arrays)
    return arrays


def _check_assumptions(model: Model, values: dict[sp.Symbol, Floats]) -> None:
    for parameter, array in values.items():
        if not np.isfinite(array).all():
            raise ModelError(f"{parameter} must be finite, but holds {array[~np.isfinite(array)].flat[0]}.")
        if array.size and (assumed := sign_assumption(parameter)) is not None:
            wrong = {">": array < 0, ">=": array < 0, "!=": array == 0}.get(assumed.rel_op, array > 0)
            if wrong.any():
                check_sign(parameter, exact(float(array[wrong].flat[0]), parameter.name))
    for assumption in model.assumptions:
        symbols = tuple(p for p in model.parameters if assumption.has(p))
        arrays = np.broadcast_arrays(*(values[symbol] for symbol in symbols))
        with np.errstate(all="ignore"):
            holds = np.asarray(compiled(symbols, (assumption,), "numpy")(*arrays)[0])
        # Floats only point at suspects; the exact check has the last word.
        for index in np.flatnonzero(~holds)[:100]:
            remaining(
                [assumption], {s: exact(float(a.flat[index]), s.name) for s, a in zip(symbols, arrays, strict=True)}
            )


def start_values(model: Model, given: Mapping[Name, Any] | None, parameters: dict[sp.Symbol, Floats]) -> list[Floats]:
    """Return every state's start, from `given` or else the model's reference start."""
    named = {model._state(name): value for name, value in entries_for(given, model.states).items()}
    if missing := [state.name for state in model.states if state not in named and state not in model.initial]:
        raise ModelError(
            f'There is no start for {", ".join(missing)}. Pass {{"{missing[0]}": ...}}, or give the model a line '
            f'such as "init {missing[0]} = 1".'
        )
    starts = []
    for state in model.states:
        if state in named:
            starts.append(as_floats(model, named[state], f"The start of {state}"))
        else:
            function = compiled(model.parameters, (model.initial[state],), "numpy")
            starts.append(np.asarray(function(*parameters.values())[0], dtype=float))
    return starts


def output_times(t: Any) -> Floats:
    """Return the times wanted, given them or an end time."""
    try:
        times = np.array(t, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"t must be an end time or a list of times, not {t!r}.") from None
    if times.ndim > 1 or not times.size or not np.isfinite(times).all():
        raise ModelError("t must be a finite end time, or a flat list of finite times.")
    if times.min() < 0:
        raise ModelError(f"Runs start at time 0 and go forward, so t cannot hold {times.min():g}.")
    if times.ndim == 0:
        return np.linspace(0, float(times), DEFAULT_OUTPUTS if times else 1)
    if (backward := np.flatnonzero(np.diff(times) < 0)).size:
        first = backward[0]
        raise ModelError(f"Times must be sorted, but {times[first + 1]:g} comes after {times[first]:g}.")
    return times
