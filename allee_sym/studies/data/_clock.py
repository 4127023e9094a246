"""Find time in a table, by the names of its columns, and ask when that is unclear."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from allee_sym._errors import FileError, ModelError
from allee_sym.numerics.floats import Floats
from allee_sym.studies.data._dates import LAYOUTS, Dates, count, looks_like_date, month_number, read_dates, unit_of
from allee_sym.studies.data._headers import require_column
from allee_sym.studies.data._tables import Table, durations

_ROLES = {
    "time": "t time times tau elapsed timepoint timestep tp zeit temps tiempo tempo tijd tid",
    "date": "date dates datetime timestamp datum fecha yyyymmdd ymd yyyymm yearmonth yearmon yearweek yyyyww",
    "year": "year years yr yrs yyyy jahr annee an ano anno jaar",
    "quarter": "quarter qtr",
    "month": "month months mon mo monat mois mes",
    "week": "week weeks wk wks isoweek epiweek woche semaine semana",
    "day": "day days doy jday yday julian dpi tag tage jour jours dia dias dag giorno",
    "hour": "hour hours hr hrs hpi stunde stunden heure heures hora horas",
    "other": "minute minutes second seconds sec secs generation generations gen season decade",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_FILLERS = re.compile(
    r"of|in|the|no|nr|num|number|index|iso|epi|calendar|decimal|utc|point|step|stamp|[dhsy]|min|mins"
    r"|sampl(e|ed|ing)|obs|observation|census|survey|collection|report(ed)?|study|experiment|incubation|culture"
)
_ROW_NUMBERS = re.compile(
    r"(?:|#|x|i|n|no|nr|num|number|idx?|index|rows?|rowid|obs|observation|record|case|sample|site|plot|rep|replicate"
    r"|unnamed|level)(?: (?:id|no|number|\d+))?|.* id"
)
_CYCLES = {"month": [(11, 12)], "week": [(48, 53)], "day": [(25, 31), (335, 366)], "hour": [(20, 24)]}
_PARTS = {"month": "m", "week": "w", "quarter": "q", "day": "j"}
_ASK = "Say which column is time, with time= (--time)."


@dataclass(frozen=True)
class Clock:
    """`unit` is that of dates, which count from the first. `doubt` is a warning to give."""

    columns: tuple[int, ...]
    times: Floats
    name: str
    unit: str = ""
    origin: str = ""
    doubt: str = ""

    def __str__(self) -> str:
        return f"{self.name}, in {self.unit} since {self.origin}" if self.origin else self.name


def find_clock(table: Table, taken: set[int], time: Any, dates: str | None, key: int | None) -> Clock:
    """Return the time of each row. The columns that are `taken` hold states, and a long table's `key` their names."""
    clock = _found(table, taken, time, dates)
    return _checked(table, clock, time is not None, key)


def speaks_of_time(name: str) -> bool:
    return bool(_role(name, strictly=True))


def _found(table: Table, taken: set[int], time: Any, dates: str | None) -> Clock:
    if dates not in (None, "numbers", *LAYOUTS):
        raise ModelError(f'dates must be "numbers" or one of {", ".join(LAYOUTS)}, not {dates!r}.')
    if time is not None:
        return _read(table, require_column(table.header, time), dates)
    free = [index for index in range(len(table.header)) if index not in taken]
    named = [i for i in free if _role(table.header[i], strictly=True)]
    # T is as often a temperature.
    named = [i for i in named if table.header[i] != "T"] or [i for i in named if i == 0 or len(free) == 1]
    dated = [i for i in free if _holds_dates(table, i)]
    if not (named := named or dated):
        return _unnamed(table, free, dates)
    named += [index for index in dated if index not in named]
    if len({len(table.texts(index)) for index in named}) > 1:
        raise ModelError("The columns must be flat, and all of one length.")
    clocks, rest = _composed(table, named, dates)
    # A column of words, such as "day" with Mon and Tue, is no rival to the real one.
    rivals = [index for index in rest if any(re.search(r"\d", text) for text in table.texts(index))]
    clocks += [_read(table, index, dates) for index in (rivals if rivals or clocks else rest[:1])]
    return _chosen(table, clocks)


def _words(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).casefold()
    return re.findall(r"[^\W\d_]+|\d+|[#/]", "".join(mark for mark in plain if not unicodedata.combining(mark)))


def _role(name: str, strictly: bool = False) -> str:
    """Return the kind of time that a name speaks of. `strictly`, it must speak of nothing else, as day_length does."""
    outside = re.sub(r"[(\[].*[)\]]|\.\..*\.$", " ", name)
    words = _words(re.split(r"(?i)[\s_.](?:since|after|post|from)", outside)[0])
    if re.search(r"(?i)[(\[].*(°|deg|celsius)", name) or "per" in words or ("/" in words and words[0] not in _ROLE_OF):
        return ""
    roles = [_ROLE_OF[word] for word in words if word in _ROLE_OF]
    if words in (["h"], ["d"], ["s"], ["min"]) and name.strip().islower():
        return "" if strictly else "other"
    if strictly and not all(word in _ROLE_OF or word == "/" or _FILLERS.fullmatch(word) for word in words):
        return "date" if "dates" in _words(name) else ""
    if "dates" in _words(name) or (roles[:1] == ["year"] and len(roles) > 1):
        return "date"
    return roles[0] if roles else ""


def _holds_dates(table: Table, index: int) -> bool:
    with suppress(ModelError):
        cells = [text for text in table.texts(index)[:20] if text]
        return bool(cells) and all(map(looks_like_date, cells))
    return False


def _read(table: Table, index: int, layout: str | None) -> Clock:
    name = table.header[index]
    if (days := durations(table, index)) is not None:
        return Clock((index,), days, f'"{name}", in days', "days")
    texts, roles = table.texts(index), {_ROLE_OF.get(word) for word in _words(name)}
    spelt = "".join(_words(name))
    hint = "week" if "week" in roles or "week" in spelt else "month" if "month" in roles or spelt == "yearmonth" else ""
    hint = hint or ("date" if "date" in roles else "")
    found = None if layout == "numbers" else read_dates(texts, layout, hint, table.place)
    if found is not None:
        return _from_dates((index,), found, texts, table)
    try:
        return Clock((index,), np.array(table.column(index)), f'"{name}"')
    except (FileError, ModelError):
        rows = [row for row, text in enumerate(texts) if text]
        if all(
            month_number(texts[row]) or re.search(r"\d[-/ .][\da-zA-Z]|[a-zA-Z][-/ ]\d", texts[row]) for row in rows
        ):
            raise ModelError(
                f'{table.place(rows[0])} "{texts[rows[0]][:40]}" under {name} is neither a number nor a whole date. '
                "Write dates with their years, as in 2020-01-29 or 2020-01."
            ) from None
        raise


def _from_dates(columns: tuple[int, ...], found: Dates, texts: Sequence[str], table: Table) -> Clock:
    counts = np.array(found.counts, dtype=float)
    first = int(np.argmin(np.nan_to_num(counts, nan=np.inf)))
    name = " and ".join(f'"{table.header[index]}"' for index in columns)
    order = f" ({LAYOUTS[found.layout]})" if found.layout in ("dmy", "mdy") else ""
    origin = re.sub(r"[T ]00:00:00(\.0+)?$", "", texts[first]) + order
    return Clock(columns, counts - counts[first], name, found.unit, origin)


def _composed(table: Table, named: list[int], layout: str | None) -> tuple[list[Clock], list[int]]:
    """Join columns that are the parts of one date. Return that clock if there is one, and the other columns."""
    parts = {role: index for index in reversed(named) if (role := _role(table.header[index]))}
    clock_time = next((i for i in named if all(re.match(r"\d+:\d\d|$", text) for text in table.texts(i))), None)
    day = next((i for i in named if i != clock_time and (_holds_dates(table, i) or i == parts.get("date"))), None)
    if day is not None and clock_time is not None and any(table.texts(clock_time)):
        texts = [a and f"{a} {b}".strip() for a, b in zip(table.texts(day), table.texts(clock_time), strict=False)]
        if (found := read_dates(texts, layout, "date", table.place)) is not None:
            return [_from_dates((day, clock_time), found, texts, table)], [
                i for i in named if i not in (day, clock_time)
            ]
    keys = {"m": parts["month"], "d": parts["day"]} if {"month", "day"} <= parts.keys() else {}
    keys = keys or next(({_PARTS[r]: parts[r]} for r in ("day", "week", "month", "quarter") if r in parts), {})
    if "year" not in parts or not keys or day is not None or layout == "numbers":
        return [], named
    columns = (parts["year"], *keys.values())
    rows = list(zip(*map(table.texts, columns), strict=False))
    counts, failed = [], []
    for row, cells in enumerate(rows):
        try:
            year, *numbers = (month_number(cell) or int(cell.upper().lstrip("WQ")) for cell in cells)
            counts.append(count(year, dict(zip(keys, numbers, strict=True))))
        except (ValueError, OverflowError):
            counts.append(np.nan)
            failed += [row] * all(cells)
    if len(keys) == 1 and all(re.fullmatch(r"[\d.,]*", cells[1]) for cells in rows):
        # A count that runs on from year to year, or that stays within one, is a clock by itself.
        steps = np.diff(table.column(columns[1]))
        years = np.diff(table.column(columns[0]))
        if not (years[np.isfinite(years)] != 0).any() or (failed and not (steps * years < 0).any()):
            return [], named
        if not failed and (steps[years > 0] > 0).all() and (steps[years < 0] < 0).all():
            raise ModelError(
                f'"{table.header[columns[1]]}" may count within each year, or on through the years. If it runs on, '
                "say that it is time, with time= (--time). Otherwise give the dates in one column."
            )
    if failed:
        names = ", ".join(table.header[index] for index in columns)
        raise ModelError(f'{table.place(failed[0])} "{" ".join(rows[failed[0]])}" under {names} is no date. {_ASK}')
    dates = Dates(counts, unit_of("".join(keys)))
    if "hour" in parts and dates.unit == "days":
        columns, dates = (
            (*columns, parts["hour"]),
            replace(dates, counts=list(counts + np.array(table.column(parts["hour"])) / 24)),
        )
    clock = _from_dates(columns, dates, ["-".join(cells) for cells in rows], table)
    return [clock], [index for index in named if index not in columns]


def _chosen(table: Table, clocks: list[Clock]) -> Clock:
    """Of several clocks, drop those that only repeat a part of another, as a year does beside a date."""
    known = np.isfinite([clock.times for clock in clocks])
    clocks = [clock for clock, here in zip(clocks, known, strict=True) if here.any()] or clocks[:1]
    rows = np.isfinite([clock.times for clock in clocks]).all(axis=0)

    def is_part(clock: Clock, whole: Clock) -> bool:
        pairs = np.unique(np.transpose([whole.times[rows], clock.times[rows]]), axis=0)
        follows = len(pairs) == len(np.unique(pairs[:, 0]))
        steps = np.diff(pairs[:, 1])
        is_coarser = (steps >= 0).all() and (steps == 0).any()
        return bool(
            len(steps) and follows and (is_coarser or (bool(whole.unit) and not clock.unit and (steps < 0).any()))
        )

    kept = [clock for clock in clocks if not any(is_part(clock, other) for other in clocks)] or clocks
    # Clocks that differ only in their origin give one fit. The numbers are the user's own.
    first = min(kept, key=lambda clock: (bool(clock.unit), clock.columns))
    rivals = [c for c in kept if not rows.any() or np.ptp((c.times - first.times)[rows]) > 1e-9]
    if not rivals or len(kept) == 1:
        return first
    if first.columns == (0,) and _role(table.header[0]) == "time":
        return replace(first, doubt=f"{first.name} was taken as time. If {rivals[0].name} is time, say so with time=.")
    raise ModelError(
        f"Time could be {' or '.join(clock.name for clock in kept)}. {_ASK} If it takes several columns to tell the "
        "time, join them into one first."
    )


def _unnamed(table: Table, free: list[int], layout: str | None) -> Clock:
    """With no name to go by, take a column only if no other could be time, and warn."""
    rising = []
    for index in free:
        try:
            clock = _read(table, index, layout)
        except (FileError, ModelError):
            continue
        steps = np.diff(clock.times[np.isfinite(clock.times)])
        if steps.any() and ((steps >= 0).all() or len(free) == 1):
            rising.append(clock)
    hinted = [clock for clock in rising if _role(table.header[clock.columns[0]])]
    found = hinted or rising
    if len(found) == 1 and (hinted or not any(table.header[: found[0].columns[0]])):
        clock, name = found[0], table.header[found[0].columns[0]]
        is_measured = name in ("x", "X") and (np.diff(clock.times) != 1).any()  # R calls its row numbers X
        if clock.unit or is_measured or not _ROW_NUMBERS.fullmatch(" ".join(_words(name))):
            doubt = f"No column is named as time, so {clock.name} was taken. If that is right, say so with time=."
            return replace(clock, doubt=doubt)
    names = ", ".join(f'"{name}"' for name in table.header)
    raise ModelError(
        f"No column is named as time, as t, day or date would be, and row numbers are not taken for it. The columns "
        f"are {names}. {_ASK}"
    )


def _checked(table: Table, clock: Clock, is_chosen: bool, key: int | None) -> Clock:
    """Catch a clock that starts again, as the months 11, 12, 1, 2 do. Rows are sorted by time, which would hide it."""
    names = np.array(table.texts(key) if key is not None else [])
    is_first = names == names[0] if len(names) == len(clock.times) > 0 else True  # each species starts again
    times = clock.times[np.isfinite(clock.times) & is_first]
    role = "hour" if clock.unit == "hours" else "" if clock.unit else _role(table.header[clock.columns[0]])
    steps = np.diff(times)
    drops = np.flatnonzero(steps < 0)
    if not len(drops) or 2 * len(drops) > np.count_nonzero(steps > 0) + 1:
        return clock
    before, after = times[drops[0] : drops[0] + 2]
    ends = _CYCLES.get(role, [])
    if not any(low <= before and times.max() <= high and after <= high / 3 for low, high in ends):
        return clock
    if role != "hour" and times.min() < 1:  # no calendar counts from 0
        return clock
    problem = f"Time, under {clock.name}, goes back from {before:g} to {after:g}. If that count starts again,"
    remedy = "give whole dates, or a count that runs on."
    if is_chosen or after >= times[0]:  # as replicates do
        return replace(clock, doubt=f"{problem} the fit is wrong: {remedy}")
    raise ModelError(f"{problem} {remedy} If the rows are only out of order, name the column with time= (--time).")
