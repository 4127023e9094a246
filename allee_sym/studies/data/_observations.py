"""Match a table's columns to time and to a model's states."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from allee_sym._errors import ModelError
from allee_sym.model.definition import Model
from allee_sym.model.display import Name
from allee_sym.model.text import TIME
from allee_sym.numerics.floats import Floats
from allee_sym.studies.data._clock import find_clock
from allee_sym.studies.data._tables import find_column, require_column, table_of

_LARGEST = 1e150


@dataclass(frozen=True)
class Observations:
    """`values` has a row for each of the sorted `times` and a column for each state, with NaN for a gap."""

    times: Floats
    values: Floats
    doubts: tuple[str, ...]
    clock: str = ""  # in words


def observations(
    model: Model,
    data: Any,
    columns: Mapping[Name, Any] | None,
    time: Any,
    decimal: str | None,
    dates: str | None = None,
) -> Observations:
    example = f'{{"{model.states[0]}": "the name of its column"}}'
    if not isinstance(columns, Mapping | None):
        raise ModelError(f"columns maps states to column names, as in {example}.")
    named = [*model.states, *(columns or {}).values(), TIME if time is None else time]
    table = table_of(data, decimal, list(map(str, named)))
    header = table.header
    places = _places(model, header, columns or {}, time)
    if all(place is None for place in places.values()):
        raise ModelError(
            f"No column is named after a state ({', '.join(map(str, model.states))}). The columns are "
            f"{', '.join(header)}. Match them, as in columns={example} (--columns)."
        )
    clock = find_clock(table, {place for place in places.values() if place is not None}, time, dates)
    if clock.columns[0] in places.values():
        raise ModelError(f"The column {clock.name} cannot be both time and a state.")
    times = clock.times
    read = [
        np.full(len(times), np.nan) if (place := places[state]) is None else np.array(table.column(place))
        for state in model.states
    ]
    if any(each.shape != times.shape or each.ndim != 1 for each in read):
        raise ModelError("The columns must be flat, and all of one length.")
    values = np.transpose(read)
    seen = ~np.isnan(values).all(axis=1)
    if not np.isfinite(times[seen]).all() or np.isinf(values).any():
        row = int(np.argmax((seen & ~np.isfinite(times)) | np.isinf(values).any(axis=1)))
        raise ModelError(f"{table.place(row)} there is no time under {clock.name}, or an infinity. Mend or remove it.")
    if (abs(values) > _LARGEST).any() or (abs(times[seen]) > _LARGEST).any():
        raise ModelError(f"The data hold a number beyond {_LARGEST:g}, too large to square. Use larger units.")
    if len(np.unique(times[seen])) < 3:
        raise ModelError("A fit needs observations at three times or more.")
    kept = np.flatnonzero(seen | np.isfinite(times))
    order = kept[np.argsort(times[kept], kind="stable")]
    unused = [name for index, name in enumerate(header) if name and index not in (*clock.columns, *places.values())]
    doubts = [*filter(None, [clock.doubt]), *_doubts(model, values, unused)]
    return Observations(times[order], values[order], tuple(doubts), str(clock))


def _places(model: Model, header: list[str], columns: Mapping[Name, Any], time: Any) -> dict[Name, int | None]:
    """Return the column of each state. Letter case does not count, unless that would take another's column."""
    places: dict[Name, int | None] = {model._state(s): require_column(header, name) for s, name in columns.items()}
    exact = {TIME if time is None else str(time), *(state.name for state in model.states)}
    for state in (each for each in model.states if each not in places):
        place = find_column(header, state.name)
        is_anothers = place is not None and (place in places.values() or header[place] in exact - {state.name})
        places[state] = None if is_anothers else place
    return places


def _doubts(model: Model, values: Floats, unused: list[str]) -> Iterator[str]:
    """Yield what was read as the rules say, but may not be what was meant."""
    for state, column in zip(model.states, values.T, strict=True):
        if np.isnan(column).all():
            if unused:
                yield f"{state} has no data, and {', '.join(unused)} went unused. To match them, pass columns=."
        elif np.nanmin(column) < -np.nanmax(column) / 2:  # further below zero than noise would take it
            yield f"{state} has the value {np.nanmin(column):g}. If that marks a gap, write NA instead."
