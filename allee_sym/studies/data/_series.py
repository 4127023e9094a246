"""Find each state's counts in a table: in one column, in replicate columns, or in some rows of a long table."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._errors import ModelError, suggestion
from allee_sym.studies.data._clock import speaks_of_time
from allee_sym.studies.data._headers import (
    columns_named,
    find_column,
    is_logarithm,
    loose,
    replicates_of,
    require_column,
    without_unit,
)
from allee_sym.studies.data._tables import Table

_SPECIES = re.compile(
    r"(?:species|sp|spp|taxon|taxa|organism|animal|variable|var|state|compartment|stage|key|name|type|especie|espece|art)"
    r"(?:[_.]?(?:name|code|id))?|(?:scientific|common)[_.]?name"
)
_REPLICATES = re.compile(r"(?:rep|replicate|run|trial|flask|well|tube|culture|bottle|jar|sample)?[_.]?(?:id|no)?")
_COUNTS = re.compile(
    r"n|y|(?:count|value|number|abundance|density|biomass|population|size|amount|individual|case|concentration|total)s?"
)
Wanted = Mapping[sp.Symbol, list[str] | str | None]  # what the user named for each state; a list is of replicates


@dataclass
class Series:
    """`columns` hold each state's counts. In a long table, only its `rows` do, and the column `key` says which."""

    columns: dict[sp.Symbol, list[int]]
    rows: dict[sp.Symbol, Any] = field(default_factory=dict)
    key: int | None = None
    unused: list[str] = field(default_factory=list)  # species
    doubts: list[str] = field(default_factory=list)

    @property
    def taken(self) -> set[int]:
        return {*(each for its in self.columns.values() for each in its), *([] if self.key is None else [self.key])}


def find_series(table: Table, wanted: Wanted, time: str, value: Any) -> Series:
    found = _long(table, wanted, time, value) or _wide(table.header, wanted, time)
    if value is not None and found.key is None:
        raise ModelError("value= is for a long table, but no column lists the states. Match them by columns=.")
    for name in filter(is_logarithm, (table.header[each] for each in sorted(found.taken))):
        found.doubts.append(f'"{name}" was taken as it stands. If it holds logarithms, undo them first.')
    return found


def _wide(header: list[str], wanted: Wanted, time: str) -> Series:
    """Letter case does not count, unless that would take another's column."""
    found = Series({x: _listed(header, names) for x, names in wanted.items() if names is not None})
    exact = {time, *(state.name for state in wanted)}
    for state in (each for each in wanted if each not in found.columns):
        others = exact - {state.name}
        free = [
            "" if i in found.taken or others & {each, without_unit(each)} else each for i, each in enumerate(header)
        ]
        place = find_column(free, state.name)
        copies, are_said = replicates_of(free, state.name)
        if place is not None:  # pandas and R rename a second N as N.1
            copies = [place, *(each for each in copies if are_said or free[each].startswith(f"{free[place]}."))]
        elif not copies and len(wanted) == 1:
            copies, are_said = replicates_of(free, "")
        elif len(copies) == 1 and not are_said:
            copies = []
        found.columns[state] = copies
        if copies[1:] and not are_said:
            names = ", ".join(header[each] for each in copies)
            found.doubts.append(f"{names} were taken as replicates of {state}. If so, list them in columns=.")
    return found


def _listed(header: list[str], names: list[str] | str) -> list[int]:
    if isinstance(names, str) and not columns_named(header, names):
        if "+" in names:  # a list, on the command line
            return _listed(header, list(filter(None, names.split("+"))))
        if copies := replicates_of(header, names)[0]:
            return copies
    if isinstance(names, str):
        return [require_column(header, names)]
    return sorted({i for name in names for i in columns_named(header, name) or [require_column(header, name)]})


def _long(table: Table, wanted: Wanted, time: str, value: Any) -> Series | None:
    header = table.header
    names = {x: [x.name] if its is None else [its] if isinstance(its, str) else its for x, its in wanted.items()}
    in_header = {x: [i for name in its for i in columns_named(header, name)] for x, its in names.items()}
    best: tuple[int, int, list[str], dict[sp.Symbol, list[str]]] = (0, 0, [], {})
    for key in range(len(header)):
        if not (labels := _labels(table, key, with_numbers=_lists_species(header[key]))):
            continue
        # With columns={"X": "count"}, the rows are those that say X.
        sought = {x: [x.name] if in_header[x] and not _among(labels, its, ()) else its for x, its in names.items()}
        own = {x: _among(labels, its, [y.name for y in wanted if y != x]) for x, its in sought.items()}
        best = max(best, (sum(map(bool, own.values())), key, labels, own), key=lambda each: each[0])
    count, key, labels, own = best
    columns = {i for its in in_header.values() for i in its}
    if not count or (count <= len(columns) and not (_lists_species(header[key]) and labels[1:] and len(columns) < 2)):
        return None
    for state in (x for x, its in wanted.items() if its is not None and not own[x]):
        raise ModelError(
            f'No row has "{names[state][0]}" under {header[key]}. {suggestion(names[state][0], labels, "names")}'
        )
    if value is None and len(columns) == 1:
        counts = list(columns)
    else:
        counts = _counts(table, key, time) if value is None else _listed(header, _as_names(value))
    texts = np.array(table.texts(key))
    found = Series({x: counts * bool(its) for x, its in own.items()}, key=key)
    found.rows = {x: np.isin(texts, its) for x, its in own.items()}
    found.unused = [each for each in labels if not any(each in its for its in own.values())]
    for row in np.flatnonzero((texts == "") & (np.array(table.texts(counts[0])) != ""))[:1]:
        raise ModelError(f"{table.place(row)} there is a count, but nothing under {header[key]}. Fill that in.")
    return found


def _as_names(given: Any) -> list[str] | str:
    return list(map(str, given)) if isinstance(given, list | tuple) else str(given)


def _lists_species(name: str) -> bool:
    return bool(_SPECIES.fullmatch(loose(name)))


def _labels(table: Table, index: int, with_numbers: bool = False) -> list[str]:
    """Return the different words in a column, or none if it holds numbers."""
    with suppress(ModelError):
        labels = list(filter(None, dict.fromkeys(table.texts(index))))
        if with_numbers or not any(re.match(r"[-+.]?\d[^a-df-z]*$", each, re.IGNORECASE) for each in labels[:20]):
            return labels
    return []


def _among(labels: list[str], names: list[str], others: Any) -> list[str]:
    """Every spelling of a name counts, unless it is another state's own."""
    folded = set(map(loose, names))
    return [each for each in labels if {loose(each), loose(without_unit(each))} & folded and each not in others]


def _counts(table: Table, key: int, time: str) -> list[int]:
    header = table.header
    clock = columns_named(header, time)
    free = [
        i
        for i, name in enumerate(header)
        if i not in (key, *clock) and name and not speaks_of_time(name) and not _REPLICATES.fullmatch(loose(name))
    ]
    named = [i for i in free if _COUNTS.fullmatch(loose(without_unit(header[i])))]
    found = named or [i for i in free if not _labels(table, i)]
    if len(found) > 1 and (copies := replicates_of(header, "")[0]) == found:
        return copies
    if len(found) != 1:
        choice = " or ".join(f'"{header[i]}"' for i in found)
        raise ModelError(
            f'The states are listed under "{header[key]}", but it is not clear which column has their counts'
            f"{f': {choice}' * bool(choice)}. Say which, with value= (--value)."
        )
    return found


def pooling_doubts(table: Table, series: Series, times: Any, clock: tuple[int, ...]) -> list[str]:
    """Rows at one time are replicates, unless another column says that they count different things."""
    doubts, own = [], table.texts(series.key) if series.key is not None else [""] * len(times)
    for index in (i for i in range(len(table.header)) if i not in (*series.taken, *clock)):
        name = table.header[index]
        labels = _labels(table, index, with_numbers=_lists_species(name))
        if not 1 < len(labels) <= len(times) / 2 or _REPLICATES.fullmatch(loose(name)):
            continue
        rows = [
            row for row in zip(times.tolist(), own, table.texts(index), strict=False) if row[2] and row[0] == row[0]
        ]
        if len({row[:2] for row in rows}) == len(set(rows)):
            continue
        listed = ", ".join(labels[:6]) + ", ..." * bool(labels[6:])
        if _lists_species(name) and series.key is None:
            example = ", ".join(f'"{x}": "{label}"' for x, label in zip(series.columns, labels, strict=False))
            raise ModelError(
                f'The rows are of different kinds ({listed}) under "{name}", and must not be pooled. Say which is '
                f"which state, as in columns={{{example}}} (--columns)."
            )
        doubts.append(
            f'Rows that differ under "{name}" ({listed}) were pooled. Unless they are replicates, fit each alone.'
        )
    return doubts


def wanted_by(states: tuple[sp.Symbol, ...], named: Mapping[sp.Symbol, Any]) -> Wanted:
    return {state: _as_names(named[state]) if state in named else None for state in states}
