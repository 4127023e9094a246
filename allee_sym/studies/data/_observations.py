"""Match a table's columns to time and to a model's states."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from allee_sym._errors import ModelError
from allee_sym.model.definition import Model
from allee_sym.model.display import Name
from allee_sym.model.text import TIME
from allee_sym.numerics.floats import Floats
from allee_sym.studies.data._clock import find_clock
from allee_sym.studies.data._series import Series, find_series, pooling_doubts, wanted_by
from allee_sym.studies.data._tables import Table, table_of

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
    value: Any = None,
    sheet: str | None = None,
) -> Observations:
    example = f'{{"{model.states[0]}": "the name of its column"}}'
    if not isinstance(columns, Mapping | None):
        raise ModelError(f"columns maps states to column names, as in {example}.")
    wanted = wanted_by(model.states, {model._state(state): names for state, names in (columns or {}).items()})
    clock_name = TIME if time is None else str(time)
    named = [name for its in wanted.values() if its for name in ([its] if isinstance(its, str) else its)]
    table = table_of(data, decimal, sheet, [*map(str, model.states), *named, clock_name])
    header, series = table.header, find_series(table, wanted, clock_name, value)
    if not series.taken:
        raise ModelError(
            f"No column is named after a state ({', '.join(map(str, model.states))}). The columns are "
            f"{', '.join(header)}. Match them, as in columns={example} (--columns). For a long table, give each "
            "state the name that its rows have."
        )
    clock = find_clock(table, series.taken, time, dates, series.key)
    if clock.columns[0] in series.taken:
        raise ModelError(f"The column {clock.name} cannot be both time and a state.")
    times, values = _in_order(table, series, clock.times, clock.name)
    if (abs(values) > _LARGEST).any() or (abs(times[~np.isnan(values).all(axis=1)]) > _LARGEST).any():
        raise ModelError(f"The data hold a number beyond {_LARGEST:g}, too large to square. Use larger units.")
    if len(np.unique(times[~np.isnan(values).all(axis=1)])) < 3:
        raise ModelError("A fit needs observations at three times or more.")
    unused = [name for index, name in enumerate(header) if name and index not in (*clock.columns, *series.taken)]
    doubts = (
        *table.doubts,
        *series.doubts,
        *filter(None, [clock.doubt]),
        *pooling_doubts(table, series, clock.times, clock.columns),
        *_doubts(model, values, unused if series.key is None else series.unused),
    )
    return Observations(times, values, doubts, str(clock))


def _in_order(table: Table, series: Series, times: Floats, clock: str) -> tuple[Floats, Floats]:
    """Return sorted times, each as often as it has replicates, and a column of values for each state."""
    read = {index: np.array(table.column(index)) for index in series.taken - {series.key}}
    if any(each.shape != times.shape for each in (*read.values(), *series.rows.values())):
        raise ModelError("The columns must be flat, and all of one length.")
    found: dict[float, list[list[float]]] = {}
    for place, (state, columns) in enumerate(series.columns.items()):
        for index in columns:
            for row in np.flatnonzero(series.rows.get(state, np.ones(len(times)))).tolist():
                time, count = times[row], read[index][row]
                if np.isinf(count) or not (np.isfinite(time) or np.isnan(count)):
                    problem = (
                        f"an infinity under {table.header[index]}" if np.isinf(count) else f"no time under {clock}"
                    )
                    raise ModelError(f"{table.place(row)} there is {problem}. Mend or remove it.")
                if np.isfinite(time):
                    found.setdefault(time, [[] for _ in series.columns])[place].append(count)
    rows = [(time, *row) for time in sorted(found) for row in zip_longest(*found[time], fillvalue=np.nan)]
    whole = np.array(rows, dtype=float).reshape(len(rows), len(series.columns) + 1)
    return whole[:, 0], whole[:, 1:]


def _doubts(model: Model, values: Floats, unused: list[str]) -> Iterator[str]:
    """Yield what was read as the rules say, but may not be what was meant."""
    for state, column in zip(model.states, values.T, strict=True):
        if np.isnan(column).all():
            if unused:
                yield f"{state} has no data, and {', '.join(unused)} went unused. To match them, pass columns=."
        elif np.nanmin(column) < -np.nanmax(column) / 2:  # further below zero than noise would take it
            yield f"{state} has the value {np.nanmin(column):g}. If that marks a gap, write NA instead."
