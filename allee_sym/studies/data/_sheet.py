"""Find a table among rows of cells, and read its numbers. What could be read in two ways is refused."""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from allee_sym._errors import FileError
from allee_sym.algebra.runtime import checkpoint
from allee_sym.studies.data._dates import looks_like_date
from allee_sym.studies.data._headers import loose, without_unit

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", ".", "?", "—", "–"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,]*(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # could be thousands
_BOTH_MARKS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)([.,])\d+")
_DOTTED = re.compile(r"\d+\.\d\d?\.\d+")  # a date, which says nothing of the decimal mark
_MILLIONS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?")
SPREADSHEET_ERROR = re.compile(r"""[" \t]*(#N/A|#[A-Z/0]+[!?]|#{4,}[,;\t]\d)""", re.IGNORECASE)
LARGEST_FILE = 50_000_000

Row = tuple[int, list[str]]  # with its line number, which is negative for a comment


class Number(str):
    """A cell that a workbook holds as a number, so that its decimal mark is in no doubt."""


class Layout(NamedTuple):
    numbers: int  # how many cells hold one
    header: list[str]
    rows: list[Row]


@dataclass(frozen=True)
class Sheet:
    """Cells stay text until their column is wanted, so that a column of notes does no harm."""

    source: str
    header: list[str]
    rows: list[Row]
    delimiter: str  # "" for a workbook
    decimal: str | None
    doubts: tuple[str, ...] = ()

    def texts(self, index: int) -> list[str]:
        cells = (row[index] if index < len(row) else "" for _, row in self.rows)
        return ["" if cell.lower() in MISSING else cell for cell in cells]

    def place(self, row: int) -> str:
        return f"{self.source}, {'line' if self.delimiter else 'row'} {self.rows[row][0]}:"

    def column(self, index: int) -> list[float]:
        cells = list(map(_unspaced, self.texts(index)))
        typed = [cell for cell in cells if not isinstance(cell, Number)]
        certain = self.decimal or _certain_mark(typed)
        mark = certain or self._likely_mark(typed, cells, self.header[index])
        grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{_other(mark)}\d{{3}})+(\{mark}\d*)?")
        values = []
        for row, cell in enumerate(cells):
            checkpoint()
            plain = cell.replace(_other(mark), "") if certain and grouped.fullmatch(cell) else cell
            plain = plain.translate({ord(","): ".", ord("."): ","}) if mark == "," else plain
            if not cell or isinstance(cell, Number):
                values.append(float(cell or math.nan))
            elif _NUMBER.fullmatch(plain):
                values.append(float(plain))
            else:
                raise FileError(f'{self.place(row)} "{cell[:40]}" under {self.header[index]} {_fault(cell, mark)}')
        return values

    def _likely_mark(self, typed: list[str], cells: list[str], name: str) -> str:
        everywhere = [_unspaced(cell) for _, row in self.rows for cell in row if not isinstance(cell, Number)]
        # The commoner mark is the decimal one, so that a stray cell gets the blame.
        mark = "," if len(_marked(",", typed)) > len(_marked(".", typed)) else "."
        has_whole = any(cell.lstrip("+-").isdigit() and cell != "0" for cell in cells)
        other = _marked(_other(mark), everywhere)
        doubtful = _marked(mark, typed) and all(map(_GROUPED.fullmatch, _marked(mark, everywhere)))
        is_usual = (mark == ",") == (self.delimiter == ";")
        is_padded = has_whole and any(cell.endswith("0") for cell in _marked(mark, typed))  # as 1,200 is beside 950
        if doubtful and (other or is_padded or (not is_usual and (mark == "," or has_whole))):
            cell = _marked(mark, typed)[0]
            raise FileError(
                f'{self.place(cells.index(cell))} in "{cell}" under {name}, the "{mark}" could mark decimals or '
                'thousands. Say which mark is the decimal one, with decimal="," or "." (--decimal).'
            )
        return mark


def _unspaced(cell: str) -> str:
    return cell.replace(" ", "") if _SPACED.fullmatch(cell) else cell


def _other(mark: str) -> str:
    return "." if mark == "," else ","


def _marked(mark: str, cells: list[str]) -> list[str]:
    return [cell for cell in cells if mark in cell and _NUMERIC.fullmatch(cell) and not _DOTTED.fullmatch(cell)]


def _certain_mark(cells: list[str]) -> str | None:
    """In 1,127.5 the last mark is the decimal one, and in 1,127,000 the other is, whatever the other cells hold."""
    marks = [both[2] for cell in cells if (both := _BOTH_MARKS.fullmatch(cell))]
    marks += [_other(groups[1]) for cell in cells if (groups := _MILLIONS.fullmatch(cell))]
    return max(".,", key=marks.count) if marks else None


def _fault(cell: str, mark: str) -> str:
    if _NUMERIC.fullmatch(cell):
        return (
            f'is not a number with "{mark}" as its decimal mark. If the other mark is the decimal one, say so with '
            "decimal= (--decimal). Use one of them throughout."
        )
    if cell.startswith("="):
        return "is not a number, but a formula whose result was not saved. Open the file in a spreadsheet and save it."
    if re.search(r"\d", cell) and not SPREADSHEET_ERROR.match(cell):  # such as <1 or 5%, which NA would hide
        return "is not a number. Write it as a plain number, in the units of the others."
    return "is not a number. Write a number, 0 if none were found, or NA if none were looked for."


def plain_text(text: str) -> str:
    text = re.sub("(?<=[0-9])(?=[⁰¹²³⁴-⁹⁻])", "^", text)  # or 10² would become 102
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("\ufeff", "").replace("\u200b", "")


def matches(cells: list[str], wanted: Collection[str]) -> int:
    return len(
        set(map(loose, wanted)).intersection(loose(name) for cell in cells for name in (cell, without_unit(cell)))
    )


def layout_of(rows: list[Row], wanted: Collection[str]) -> Layout | None:
    """The names that are `wanted` tell the header from other rows of words, such as units."""
    for _, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
    rows = [row for row in rows if row[1]]
    start = next((i for i, (_, cells) in enumerate(rows) if _is_words(cells)), len(rows))
    # A title may hold a year, so the data begin at the first row of numbers that has a header above it.
    first = next((i for i in range(start, len(rows)) if rows[i][0] > 0 and _is_data(rows[i][1])), None)
    if first is None:
        return None
    # Of several rows of words, a row of units is in brackets, and a comment is the last resort.
    *_, head = max(
        (matches(cells, wanted), line > 0, not all(c[:1] in "([" for c in cells), i)
        for i, (line, cells) in enumerate(rows[:first])
        if _is_words(cells)
    )
    first = next(i for i in range(head, first + 1) if rows[i][0] > 0 and _numbers(rows[i][1]))  # such as 0,NA,NA
    body = [(line, cells) for line, cells in rows[first:] if line > 0]
    while sum(map(bool, body[-1][1])) == 1 and not _numbers(body[-1][1]):  # a note under the table
        body.pop()
    return Layout(sum(_numbers(cells) for _, cells in body), rows[head][1], body)


def _numbers(cells: list[str]) -> int:
    checkpoint()
    return sum(bool(_NUMERIC.fullmatch(cell) or _SPACED.fullmatch(cell)) or looks_like_date(cell) for cell in cells)


def _is_words(cells: list[str]) -> bool:
    return len(cells) > 1 and not _numbers(cells)


def _is_data(cells: list[str]) -> bool:
    return 2 * _numbers(cells) >= min(sum(map(bool, cells)), 3)
