"""Match a table's columns to time and to a model's states."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from allee_sym._errors import ModelError, suggestion
from allee_sym.model._model import Model
from allee_sym.model._symbol_map import Name
from allee_sym.model._text import TIME
from allee_sym.numerics._inputs import Floats
from allee_sym.studies._csv import loose, read_sheet

_CLOCKS = (TIME, "time")


@dataclass(frozen=True)
class Observations:
    """`values` has a row for each of the sorted `times` and a column for each state, with NaN for a gap."""

    times: Floats
    values: Floats
    doubts: tuple[str, ...]


def observations(
    model: Model, data: Any, columns: Mapping[Name, Any] | None, time: Any, decimal: str | None
) -> Observations:
    named = [*model.states, *(columns.values() if isinstance(columns, Mapping) else ()), time or TIME]
    header, column = _table(data, decimal, list(map(str, named)))
    clock = next(i for i, name in enumerate(header) if name) if time is None else _place(header, time, required=True)
    assert clock is not None
    if time is None and clock and np.isfinite(column(0)).any():
        raise ModelError(
            f'The first column has no name, so it may be row numbers. Say which is time, as in time="{header[clock]}".'
        )
    if not isinstance(columns, Mapping | None):
        raise ModelError(f'columns maps states to column names, as in {{"{model.states[0]}": "{header[-1]}"}}.')
    places = {model._state(state): _place(header, name, required=True) for state, name in (columns or {}).items()}
    exact = {state.name for state in model.states}
    for state in (each for each in model.states if each not in places):
        place = _place(header, state.name, required=False)
        is_anothers = place is not None and (place in places.values() or header[place] in exact - {state.name})
        places[state] = None if is_anothers else place
    if clock in places.values():
        raise ModelError(
            f'The column "{header[clock]}" cannot be both time and a state. Say which is time, with time= (--time).'
        )
    if all(place is None for place in places.values()):
        raise ModelError(
            f"No column is named after a state ({', '.join(map(str, model.states))}). The columns are "
            f'{", ".join(header)}. Match them, as in columns={{"{model.states[0]}": "{header[-1]}"}} (--columns).'
        )
    times = column(clock)
    read = [
        np.full(len(times), np.nan) if (place := places[state]) is None else column(place) for state in model.states
    ]
    if any(each.shape != times.shape or each.ndim != 1 for each in read):
        raise ModelError("The columns must be flat, and all of one length.")
    values = np.transpose(read)
    seen = ~np.isnan(values).all(axis=1)
    if not np.isfinite(times[seen]).all() or np.isinf(values).any():
        row = 1 + np.argmax((seen & ~np.isfinite(times)) | np.isinf(values).any(axis=1))
        raise ModelError(
            f'Row {row} of the data has no time under "{header[clock]}", or an infinity. Mend or remove it.'
        )
    if len(np.unique(times[seen])) < 3:
        raise ModelError("A fit needs observations at three times or more.")
    kept = np.flatnonzero(seen | np.isfinite(times))
    order = kept[np.argsort(times[kept], kind="stable")]
    unused = [name for index, name in enumerate(header) if name and index not in (clock, *places.values())]
    doubts = _doubts(model, values, unused, header[clock] if time is None else None)
    return Observations(times[order], values[order], tuple(doubts))


def _doubts(model: Model, values: Floats, unused: list[str], assumed_clock: str | None) -> Iterator[str]:
    """Yield what was read as the rules say, but may not be what was meant."""
    clocks = [name for name in unused if loose(name) in _CLOCKS]
    if clocks and assumed_clock is not None and loose(assumed_clock) not in _CLOCKS:
        yield f'The first column, "{assumed_clock}", was taken as time. If "{clocks[0]}" is time, say so with time=.'
    for state, column in zip(model.states, values.T, strict=True):
        if np.isnan(column).all():
            if unused:
                yield f"{state} has no data, and {', '.join(unused)} went unused. To match them, pass columns=."
        elif np.nanmin(column) < -np.nanmax(column) / 2:  # further below zero than noise would take it
            yield f"{state} has the value {np.nanmin(column):g}. If that marks a gap, write NA instead."


def _table(data: Any, decimal: str | None, wanted: list[str]) -> tuple[list[str], Callable[[int], Floats]]:
    if isinstance(data, str | os.PathLike):
        sheet = read_sheet(Path(data), decimal, wanted)
        return sheet.header, lambda index: np.array(sheet.column(index))
    if getattr(getattr(data, "index", None), "name", None) is not None:  # a DataFrame indexed by time
        data = data.reset_index()
    if not hasattr(data, "keys") or not len(keys := list(data.keys())):
        raise ModelError("data must be the path of a CSV file, a DataFrame, or a mapping from names to columns.")

    def column(index: int) -> Floats:
        given = data[keys[index]]
        try:
            if getattr(getattr(given, "dtype", None), "kind", "") in ("M", "m"):
                raise TypeError
            return np.atleast_1d(
                np.array(given.to_numpy(float, na_value=np.nan) if hasattr(given, "iloc") else given, float)
            )
        except (TypeError, ValueError):
            raise ModelError(f'The column "{keys[index]}" must hold numbers. Give dates as years or days.') from None

    return [str(key).strip() for key in keys], column


def _place(header: list[str], name: Any, required: bool) -> int | None:
    found = [i for i, each in enumerate(header) if each == str(name)]
    found = found or [i for i, each in enumerate(header) if loose(each) == loose(str(name))]
    if len(found) > 1:
        raise ModelError(f'{len(found)} columns could be "{name}". Rename all but one.')
    if required and not found:
        raise ModelError(f'There is no column "{name}". {suggestion(str(name), header, "columns")}')
    return found[0] if found else None
