"""Read a CSV file as a spreadsheet saves it, and refuse what could be read in two ways."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from allee_sym._errors import FileError
from allee_sym._files import decoded, read_bytes
from allee_sym.algebra.runtime import checkpoint
from allee_sym.studies.data._dates import looks_like_date

_DELIMITERS = (",", ";", "\t", "|", " ")
MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", ".", "?", "—", "–"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,]*(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # could be thousands
_BOTH_MARKS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)([.,])\d+")
_DOTTED = re.compile(r"\d+\.\d\d?\.\d+")  # a date, which says nothing of the decimal mark
_SPREADSHEET_ERROR = re.compile(r"""[" \t]*(#N/A|#[A-Z/0]+[!?]|#{4,}[,;\t]\d)""", re.IGNORECASE)
_LARGEST = 50_000_000

Row = tuple[int, list[str]]  # with its line number


@dataclass(frozen=True)
class Sheet:
    """Cells stay text until their column is wanted, so that a column of notes does no harm."""

    source: str
    header: list[str]
    rows: list[Row]
    delimiter: str
    decimal: str | None

    def texts(self, index: int) -> list[str]:
        cells = (row[index] if index < len(row) else "" for _, row in self.rows)
        return ["" if cell.lower() in MISSING else cell for cell in cells]

    def place(self, row: int) -> str:
        return f"{self.source}, line {self.rows[row][0]}:"

    def column(self, index: int) -> list[float]:
        cells = [(line, row[index] if index < len(row) else "") for line, row in self.rows]
        # In 1,127.5 the last mark is the decimal one, whatever the other cells hold.
        certain = self.decimal or next((both[2] for _, cell in cells if (both := _BOTH_MARKS.fullmatch(cell))), None)
        mark = certain or self._decimal_mark([cell for _, cell in cells], self.header[index])
        grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{'.' if mark == ',' else ','}\d{{3}})+(\{mark}\d*)?")
        values = []
        for line, cell in cells:
            checkpoint()
            plain = cell.replace("." if mark == "," else ",", "") if certain and grouped.fullmatch(cell) else cell
            plain = plain.translate({ord(","): ".", ord("."): ","}) if mark == "," else plain
            if cell.lower() in MISSING:
                values.append(math.nan)
            elif _NUMBER.fullmatch(plain):
                values.append(float(plain))
            else:
                raise FileError(
                    f'{self.source}, line {line}: "{cell[:40]}" under {self.header[index]} is not a number with '
                    f'"{mark}" as its decimal mark. {_remedy(cell)}'
                )
        return values

    def _decimal_mark(self, cells: list[str], name: str) -> str:
        def marked(mark: str, among: list[str]) -> list[str]:
            return [cell for cell in among if mark in cell and _NUMERIC.fullmatch(cell) and not _DOTTED.fullmatch(cell)]

        everywhere = [cell for _, row in self.rows for cell in row]
        mark = "," if marked(",", cells) else "."
        has_whole = any(cell.lstrip("+-").isdigit() and cell != "0" for cell in cells)
        other = marked("." if mark == "," else ",", everywhere)
        doubtful = marked(mark, cells) and all(map(_GROUPED.fullmatch, marked(mark, everywhere)))
        is_usual = (mark == ",") == (self.delimiter == ";")
        is_padded = has_whole and any(cell.endswith("0") for cell in marked(mark, cells))  # as 1,200 is beside 950
        if doubtful and (other or is_padded or (not is_usual and (mark == "," or has_whole))):
            raise FileError(
                f'{self.source}: in "{marked(mark, cells)[0]}" under {name}, the "{mark}" could mark decimals or '
                'thousands. Say which mark is the decimal one, with decimal="," or "." (--decimal).'
            )
        return mark


def _remedy(cell: str) -> str:
    if _NUMERIC.fullmatch(cell):
        return "If the other mark is the decimal one, say so with decimal= (--decimal). Use one of them throughout."
    if re.search(r"\d", cell) and not _SPREADSHEET_ERROR.match(cell):  # such as <1 or 5%, which NA would hide
        return "Write it as a plain number, in the units of the others."
    return "Write a number, 0 if none were found, or NA if none were looked for."


def loose(name: str) -> str:
    """Letter case and spaces do not count in a column's name."""
    return "".join(name.split()).casefold()


def read_sheet(path: Path, decimal: str | None, wanted: Collection[str]) -> Sheet:
    """The names that are `wanted` tell the header from other rows of words, such as units."""
    if decimal not in (None, ".", ","):
        raise FileError(f'decimal must be "." or ",", not {decimal!r}.')
    data = read_bytes(path, _LARGEST + 1, "data")
    if len(data) > _LARGEST or data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FileError(f"{path.name} is a workbook, or is over 50 MB. Save the sheet that you want as CSV.")
    text = decoded(data)
    text = data.decode("cp1252", errors="replace") if "\ufffd" in text else text
    text = re.sub("(?<=[0-9])(?=[⁰¹²³⁴-⁹⁻])", "^", text)  # or 10² would become 102
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\ufeff", "").replace("\u200b", "")
    tables = [table for each in _DELIMITERS if (table := _table(text, each, wanted))]
    if not tables:
        raise FileError(
            f"{path.name} has no row of two or more column names with numbers under it. Add a header such as t,X,Y."
        )
    # Spaces also come inside dates and notes, so they part the columns only if they do it evenly.
    _, header, rows, delimiter = max(
        tables, key=lambda table: (table[3] != " " or all(len(row) <= len(table[1]) for _, row in table[2]), table[0])
    )
    for line, row in rows:
        if len(row) > len(header):
            raise FileError(
                f"{path.name}, line {line}: there are {len(row)} cells under {len(header)} names. Give every column "
                "a name, unless the extra cells come from commas in numbers: then save the file with semicolons."
            )
        if delimiter == " " and len(row) < len(header):
            raise FileError(
                f"{path.name}, line {line}: a cell is missing, and spaces do not show which. Write NA there."
            )
    return Sheet(path.name, header, rows, delimiter, decimal)


def _table(text: str, delimiter: str, wanted: Collection[str]) -> tuple[int, list[str], list[Row], str] | None:
    """Return how many numbers this delimiter yields, the header, and the rows under it."""
    rows: list[Row] = []
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        checkpoint()
        is_comment = line.lstrip('" \t').startswith("#") and not _SPREADSHEET_ERROR.match(line)
        content = line.strip(" \n").lstrip("# ") if is_comment else line.strip(" \n")
        try:
            cells = [
                cell.strip() for cell in next(csv.reader([content], delimiter=delimiter, skipinitialspace=True), [])
            ]
        except csv.Error:
            return None
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((-number if is_comment else number, cells))

    def numbers(cells: list[str]) -> int:
        checkpoint()
        return sum(bool(_NUMERIC.fullmatch(cell)) or looks_like_date(cell) for cell in cells)

    def is_words(cells: list[str]) -> bool:
        return not numbers(cells) and len(cells) > 1

    # A title may hold a year, so the data begin at the first row of numbers that has a header above it.
    first = next(
        (
            i
            for i, (line, cells) in enumerate(rows)
            if line > 0
            and 2 * numbers(cells) >= min(sum(map(bool, cells)), 3)
            and any(is_words(c) for _, c in rows[:i])
            and numbers(cells)
        ),
        None,
    )
    if first is None:
        return None
    # Of several rows of words, a row of units is in brackets, and a comment is the last resort.
    names = set(map(loose, wanted))
    *_, head = max(
        (len(names.intersection(map(loose, cells))), line > 0, not all(c[:1] in "([" for c in cells), i)
        for i, (line, cells) in enumerate(rows[:first])
        if is_words(cells)
    )
    header = rows[head][1]
    first = next(i for i in range(head, first + 1) if rows[i][0] > 0 and numbers(rows[i][1]))  # such as 0,NA,NA
    body = [(line, cells) for line, cells in rows[first:] if line > 0]
    while sum(map(bool, body[-1][1])) == 1 and not numbers(body[-1][1]):  # a note under the table
        body.pop()
    return sum(numbers(cells) for _, cells in body), header, body, delimiter
