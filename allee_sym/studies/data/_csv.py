"""Read a text file of columns, as a spreadsheet or R saves it."""

import csv
import io
import re
from collections.abc import Collection, Iterator

from allee_sym._errors import FileError
from allee_sym._files import decoded
from allee_sym.algebra.runtime import checkpoint
from allee_sym.studies.data._sheet import SPREADSHEET_ERROR, Row, Sheet, layout_of, plain_text

_DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_LINES_IN_A_ROW = 100


def read_csv(data: bytes, name: str, decimal: str | None, wanted: Collection[str]) -> Sheet:
    text = decoded(data)
    text = plain_text(data.decode("cp1252", errors="replace") if "\ufffd" in text else text)
    lines = [line.strip(" \n") for line in io.StringIO(text, newline=None)]
    layouts = {each: found for each in _DELIMITERS if (found := layout_of(_rows(lines, each), wanted))}
    if not layouts:
        raise FileError(
            f"{name} has no row of two or more column names with numbers under it. Add a header such as t,X,Y."
        )

    def merit(delimiter: str) -> tuple[bool, int]:
        """Spaces also come inside dates and notes, so they part the columns only if they do it evenly."""
        numbers, header, rows = layouts[delimiter]
        is_even = all(len(row) <= len(header) for _, row in rows) or has_row_names(delimiter)
        return delimiter != " " or is_even, numbers

    def has_row_names(delimiter: str) -> bool:
        """R's write.table begins each row with its name, for which the header has no cell."""
        _, header, rows = layouts[delimiter]
        names = [row[0] for _, row in rows]
        is_counted = delimiter != "," and names == [str(n + 1) for n in range(len(rows))]
        are_quoted = all(lines[line - 1].startswith(f'"{row[0]}"{delimiter}') for line, row in rows)
        is_one_short = max(len(row) for _, row in rows) == len(header) + 1
        is_full = all(len(row) > len(header) or lines[line - 1].endswith(delimiter) for line, row in rows)
        return is_one_short and is_full and len(set(names)) == len(names) and (is_counted or are_quoted)

    delimiter = max(layouts, key=merit)
    (_, header, rows), doubts = layouts[delimiter], []
    if has_row_names(delimiter):
        if not lines[rows[0][0] - 1].startswith('"'):
            doubts.append(f"The header of {name} is one name short, so its first column was taken for R's row numbers.")
        rows = [(line, row[1:]) for line, row in rows]
    for line, row in rows:
        if len(row) > len(header):
            raise FileError(
                f"{name}, line {line}: there are {len(row)} cells under {len(header)} names. Give every column "
                "a name, unless the extra cells come from commas in numbers: then save the file with semicolons."
            )
        if delimiter == " " and len(row) < len(header) and not lines[line - 1].endswith('""'):
            raise FileError(f"{name}, line {line}: a cell is missing, and spaces do not show which. Write NA there.")
    return Sheet(name, header, rows, delimiter, decimal, tuple(doubts))


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    rows = []
    for number, line in _records(lines, delimiter):
        checkpoint()
        is_comment = line.lstrip('" \t').startswith("#") and not SPREADSHEET_ERROR.match(line)
        reader = csv.reader([line.lstrip("# ") if is_comment else line], delimiter=delimiter, skipinitialspace=True)
        try:
            rows.append((-number if is_comment else number, [cell.strip() for cell in next(reader, [])]))
        except csv.Error:
            return []
    return rows


def _records(lines: list[str], delimiter: str) -> Iterator[tuple[int, str]]:
    """Join the lines of a quoted cell. A quotation mark that is never properly closed swallows nothing."""
    mark = re.escape(delimiter)
    cell = rf'(?> *"(?:[^"]|"")*+" *?(?={mark}|$)|(?! *")[^{mark}]*)'
    is_open = re.compile(rf'(?:{cell}{mark})*+ *"(?:[^"]|"")*+').fullmatch
    is_whole = re.compile(rf"(?:{cell}{mark})*+{cell}").fullmatch
    start = 0
    while start < len(lines):
        end, joined = start + 1, lines[start]
        while '"' in joined and is_open(joined) and end < min(len(lines), start + _MOST_LINES_IN_A_ROW):
            checkpoint()
            end, joined = end + 1, f"{joined} {lines[end]}"
        if end > start + 1 and not is_whole(joined):
            end, joined = start + 1, lines[start]
        yield start + 1, joined
        start = end
