"""Read a column of dates. Every cell must follow one layout, and where two layouts fit the user is asked."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import islice, pairwise

from allee_sym._errors import ModelError
from allee_sym.algebra.runtime import checkpoint

LAYOUTS = {
    "dmy": "day-month-year",
    "mdy": "month-day-year",
    "ymd": "year-month-day",
    "ym": "year-month",
    "my": "month-year",
    "yw": "year-week",
    "yj": "year and day of the year",
}
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TIME_OF_DAY = re.compile(
    r"(?:^|[t\s]+)(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(?:z|utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?$"
)
_SMALL_NUMBER = re.compile(r"-?\d{1,3}(?![.,]\d{4}$)([.,]\d*)?(e-\d+)?")  # but not 01.2020
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+")
_MARKED = {"w": ("yw", "ywu"), "q": ("yq", "qy"), "m": ("ym",)}
_SEPARATED = ("ymd", "dmy", "mdy", "ym", "my", "yj")
# The widths of the fields in dates that are all digits. Only a column's name can vouch for the second set.
_PLAIN_DIGITS: dict[str, list[tuple[int, ...]]] = {"ymd": [(4, 2, 2)], "ym": [(4, 2)], "yw": [(4, 2)]}
_ANY_DIGITS: dict[str, list[tuple[int, ...]]] = {
    "ym": [(4, 2)],
    "ymd": [(4, 2, 2), (2, 2, 2)],
    "yw": [(4, 2)],
    "yj": [(4, 3)],
    "dmy": [(2, 2, 4), (2, 2, 2)],
    "mdy": [(2, 2, 4), (2, 2, 2)],
}
_UNITS = (("dju", "days"), ("w", "weeks"), ("q", "quarters"), ("m", "months"))
_FIRST_YEAR, _LAST_YEAR, _LAST_SHORT_YEAR = 1600, 2200, 2068


@dataclass(frozen=True)
class Dates:
    """`counts` are in `unit` from some fixed origin, with NaN for a gap."""

    counts: list[float]
    unit: str
    layout: str = ""


@dataclass(frozen=True)
class _Cell:
    fields: tuple[str, ...]
    seconds: float | None = None  # into the day
    mark: str = ""  # the W, Q or M of 2020-W05, or the point of 29.01.2020


def month_number(text: str) -> int | None:
    word = text.casefold().rstrip(".")
    return next((n for n, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)), None)


def looks_like_date(text: str) -> bool:
    cell = _cell(text) if len(text) < 50 else None
    if cell is None or re.fullmatch(r"\d*[.,]\d*", text):
        return False
    if len(cell.fields) == 2:  # 2020-01 and 29 Jan, but not the range 1-5 or the name dec1
        longest = max(len(field) * field.isdigit() for field in cell.fields)
        return longest == 4 or (longest == 2 and any(map(month_number, cell.fields)))
    return cell.seconds is not None or (len(cell.fields) == 3 and any(len(field) > 1 for field in cell.fields))


def read_dates(cells: Sequence[str], layout: str | None, hint: str, place: Callable[[int], str]) -> Dates | None:
    """Return the dates in some cells, or None if they are something else. A gap is an empty cell.

    `hint` is "date", "week" or "month" if the column's name says so. `place` words the place of a cell.
    """
    if all(_SMALL_NUMBER.fullmatch(text) for text in islice(filter(None, cells), 50)):
        return None  # spares a long column of plain times the work below
    parsed = {}
    for row, text in enumerate(cells):
        checkpoint()
        if text:
            parsed[row] = _cell(text)
    good = {row: cell for row, cell in parsed.items() if cell is not None}
    if not good:
        return None
    if all(cell is not None and not cell.fields for cell in parsed.values()):
        hours = [(good[row].seconds or 0) / 3600 if row in good else float("nan") for row in range(len(cells))]
        return Dates(hours, "hours")
    readings: dict[tuple[str, int], dict[int, float]] = {}
    for name, fields in _layouts(good, hint, layout):
        checkpoint()
        readings[name, len(readings)] = _counted(name, fields, good)
    whole = {key: found for key, found in readings.items() if len(found) == len(parsed)}
    if not whole:
        most = max(readings.values(), key=len, default={})
        is_digits = all(len(cell.fields) == 1 for cell in good.values())
        if len(most) * 2 <= len(parsed) or (is_digits and not hint and len(most) < 0.8 * len(parsed)):
            return None
        row = next(row for row in parsed if row not in most)
        raise ModelError(f'{place(row)} "{cells[row][:40]}" is not a date like the others. Mend it.')
    candidates = [
        Dates([found.get(row, float("nan")) for row in range(len(cells))], unit_of(name), name)
        for (name, _), found in whole.items()
    ]
    return _only(candidates, next(iter(good.values())), cells, place)


def _only(candidates: list[Dates], sample: _Cell, cells: Sequence[str], place: Callable[[int], str]) -> Dates:
    rows = [row for row, text in enumerate(cells) if text]

    def steps(dates: Dates) -> list[float]:
        return [dates.counts[row] - dates.counts[rows[0]] for row in rows]

    def span(dates: Dates) -> float:
        return (max(steps(dates)) - min(steps(dates))) * {"days": 1, "weeks": 7}.get(dates.unit, 30)

    if all(len(field) < 4 for field in sample.fields):
        # 29/01/20 and 30/01/20 could be a year apart, but a year that comes first is the rarer spelling.
        usual = [span(each) for each in candidates if each.layout[0] != "y"]
        candidates = [c for c in candidates if c.layout[0] != "y" or span(c) < min(usual, default=float("inf"))]
    elif len(sample.fields) == 1 and len(sample.fields[0]) <= 6:
        # Likewise 200129 and 200130 are no years apart, and 202011 and 202012 are months.
        least = min(map(span, candidates))
        kept = [c for c in candidates if c.layout not in ("dmy", "mdy") or span(c) <= least]
        candidates = [c for c in kept if c.layout != "yw" or not any(each.layout in ("ym", "ymd") for each in kept)]
    distinct = [c for i, c in enumerate(candidates) if all(steps(c) != steps(other) for other in candidates[:i])]
    if len(distinct) > 1:
        options = ", or ".join(f'dates="{each.layout}" for {LAYOUTS[each.layout]}' for each in distinct)
        raise ModelError(
            f'{place(rows[0])} "{cells[rows[0]]}" and the dates after it can be read in more than one way. '
            f"Say {options} (--dates)."
        )
    return distinct[0]


def _cell(text: str) -> _Cell | None:
    text, seconds = _WEEKDAY.sub("", text.strip().casefold()), None
    text = re.sub(r"^(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$", r"\1", text)  # pandas writes a week as a range
    text = re.sub(r"^((?:19|20)\d{6})t?(\d\d)(\d\d)(\d\d)?z?$", lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}", text)
    if clock := _TIME_OF_DAY.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        ahead = 3600 * int(clock[5]) + 60 * int(clock[5][0] + (clock[6] or "0")) if clock[5] else 0
        seconds, text = 3600 * hours + 60 * int(clock[2]) + float(clock[3] or 0) - ahead, text[: clock.start()]
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text)
    if len(text) > 40 or not re.fullmatch(r"(?:[0-9a-z][-0-9a-z/.,_ ']*)?", text):
        return None
    fields = re.findall("[0-9]+|[a-z]+", text)
    marks = [field[0] for field in fields if field in (*_MARKED, "wk", "week")]
    fields = [field for field in fields if field not in (*_MARKED, "wk", "week")]
    if len(fields) > 3 or not all(field.isdigit() or month_number(field) for field in fields):
        return None
    if marks == ["w"] and len(fields) == 2 and len(fields[1]) == 3:  # 2020W053
        fields[1:] = fields[1][:2], fields[1][2]
    is_dotted = re.fullmatch(r"\d+[.,]\d+|\d+\. ?\d+\. ?\d+\.?", text)
    return _Cell(tuple(fields), seconds, marks[0] if marks else "." if is_dotted else "")


Fields = dict[int, tuple[str, ...]]  # by row


def _layouts(cells: dict[int, _Cell], hint: str, chosen: str | None) -> Iterator[tuple[str, Fields]]:
    """Yield each layout that the cells' shape allows, with their fields."""
    (size, mark), _ = Counter((len(cell.fields), cell.mark) for cell in cells.values()).most_common(1)[0]
    fields = {row: cell.fields for row, cell in cells.items() if len(cell.fields) == size}
    if size == 1:
        yield from _digit_layouts({row: each[0] for row, each in fields.items() if each[0].isdigit()}, hint, chosen)
    elif mark in _MARKED:
        yield from ((name, fields) for name in _MARKED[mark] if len(name) == size)
    elif mark == "." and size == 2:
        # 2020.11, 2020.12, 2021.01 are months, though 2020.25 is a number. So 2020.1 is October.
        months: Fields = {row: (year, part.ljust(2, "0")) for row, (year, part) in fields.items() if len(year) == 4}
        are_months = len(months) == len(cells) and all(len(m) == 2 and "01" <= m <= "12" for _, m in months.values())
        is_known = chosen == "ym" or all(len({each[i] for each in months.values()}) > 1 for i in (0, 1))
        if are_months and is_known:
            yield "ym", months
        elif all(len(each[1]) == 4 and len(each[0]) == 2 for each in fields.values()) and hint:
            yield "my", fields
    else:
        names = [name for name in _SEPARATED if len(name) == size and (name != "mdy" or mark != ".")]
        if size == 2 and (hint == "week" or chosen == "yw"):
            names = ["yw"]
        for name in [chosen] if chosen and len(chosen) == size else names:
            if size == 3 or chosen or _has_year(name, fields):
                yield name, fields


def _has_year(layout: str, fields: Fields) -> bool:
    """Of two fields, 01/29 has no year, and Jan-20 has one only if its months change more often than that field."""
    year = layout.index("y")
    if layout == "yj" and any(len(each[1]) != 3 for each in fields.values()):
        return False
    if all(len(each[year]) == 4 for each in fields.values()):
        return True
    years, months = ([each[i] for each in fields.values()] for i in (year, 1 - year))
    is_slow = 2 * sum(a != b for a, b in pairwise(years)) < sum(a != b for a, b in pairwise(months))
    return layout == "my" and not months[0].isdigit() and len(set(years)) > 1 and is_slow


def _digit_layouts(digits: dict[int, str], hint: str, chosen: str | None) -> Iterator[tuple[str, Fields]]:
    for name, shapes in (_ANY_DIGITS if hint or chosen else _PLAIN_DIGITS).items():
        if name != (chosen or name) or (not chosen and name == {"week": "ym", "month": "yw"}.get(hint)):
            continue
        for widths in shapes:
            total, ends = sum(widths), [sum(widths[:i]) for i in range(len(widths) + 1)]
            is_short = widths[name.index("y")] == 2
            # A spreadsheet drops a leading zero. Five digits throughout are its own count of days.
            if is_short and not chosen and (hint != "date" or all(len(text) < 6 for text in digits.values())):
                continue
            padded = {row: text.zfill(total) for row, text in digits.items() if total - 1 <= len(text) <= total}
            fields = {row: tuple(text[a:b] for a, b in pairwise(ends)) for row, text in padded.items()}
            if name == "yw" and not (hint or chosen) and len({each[0] for each in fields.values()}) < 2:
                continue
            yield name, fields


def _counted(layout: str, fields: Fields, cells: dict[int, _Cell]) -> dict[int, float]:
    """Return the count for each row that is a date in this layout."""
    texts = {each[layout.index("y")] for each in fields.values()}
    years = {text: int(text) for text in texts if text.isdigit() and _FIRST_YEAR <= int(text) <= _LAST_YEAR}
    years |= _full_years([text for text in texts if text.isdigit() and len(text) == 2])
    found = {}
    for row, each in fields.items():
        parts = dict(zip(layout, each, strict=True))
        with suppress(ValueError, KeyError, OverflowError):
            year = years[parts.pop("y")]
            numbers = {key: (key == "m" and month_number(text)) or int(text) for key, text in parts.items()}
            found[row] = count(year, numbers) + (cells[row].seconds or 0) / 86400
    return found


def _full_years(texts: list[str]) -> dict[str, int]:
    """Choose the centuries that keep years of two digits together, as 68 and 69 are, and 99 and 00."""
    order = sorted(map(int, texts))
    if not order:
        return {}
    last, _ = max(pairwise([*order, order[0] + 100]), key=lambda pair: pair[1] - pair[0])
    latest = 2000 + last if 2000 + last <= _LAST_SHORT_YEAR else 1900 + last
    return {text: latest - (last - int(text)) % 100 for text in texts}


def count(year: int, parts: dict[str, int]) -> float:
    """Return a date as a count of its smallest part, with strftime's letters for the parts. Raises ValueError."""
    if "d" in parts:
        return date(year, parts["m"], parts["d"]).toordinal()
    if "j" in parts:
        day = date(year, 1, 1) + timedelta(parts["j"] - 1)
        if day.year != year:
            raise ValueError
        return day.toordinal()
    if "w" in parts:
        days = date.fromisocalendar(year, parts["w"], parts.get("u", 1)).toordinal()
        return days if "u" in parts else days // 7
    number, each_year = (parts["q"], 4) if "q" in parts else (parts["m"], 12)
    if not 1 <= number <= each_year:
        raise ValueError
    return year * each_year + number


def unit_of(layout: str) -> str:
    return next(unit for keys, unit in _UNITS if set(keys) & set(layout))
