"""Read a sheet of an .xlsx workbook. Its formulas are not run: their saved results are read."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from datetime import date, time, timedelta
from typing import Any
from xml.parsers import expat

from allee_sym._errors import AlleeError, FileError, suggestion
from allee_sym._extras import optional
from allee_sym.algebra.runtime import checkpoint
from allee_sym.studies.data._headers import loose
from allee_sym.studies.data._sheet import LARGEST_FILE, Number, Row, Sheet, layout_of, matches, plain_text

_LARGEST_UNPACKED = 4 * LARGEST_FILE
_MOST_CELLS = LARGEST_FILE // 5


def read_workbook(data: bytes, name: str, decimal: str | None, wanted: Collection[str], sheet: str | None) -> Sheet:
    try:
        sheets = _sheets(data, name, sheet)
    except (AlleeError, MemoryError):
        raise
    except Exception:  # openpyxl meets a damaged file with errors of every kind
        raise FileError(f"{name} is damaged, or is not an .xlsx workbook. Save it again as .xlsx or CSV.") from None
    layouts = {title: found for title, rows in sheets.items() if (found := layout_of(rows, wanted))}
    if not layouts:
        raise FileError(
            f"{name} has no row of two or more column names with numbers under it. Add a header such as t, X, Y."
        )
    merits = {
        title: matches(list({*header, *(cell for _, row in rows for cell in row if cell[:1].isalpha())}), wanted)
        for title, (_, header, rows) in layouts.items()
    }
    title, *rivals = (each for each in merits if merits[each] == max(merits.values()))
    if rivals:
        titles = " or ".join(f'"{each}"' for each in (title, *rivals))
        raise FileError(f"{name}: the data could be on the sheet {titles}. Say which, with sheet= (--sheet).")
    _, header, rows = layouts[title]
    return Sheet(f'{name}, sheet "{title}"', header, rows, "", decimal)


def _sheets(data: bytes, name: str, chosen: str | None) -> dict[str, list[Row]]:
    _require_harmless(data, name)
    load = optional("openpyxl", "excel").load_workbook
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and drawings
        results, formulas = (
            load(io.BytesIO(data), read_only=True, data_only=only, keep_links=False) for only in (True, False)
        )
        with closing(results), closing(formulas):
            every = [each.title for each in results.worksheets]
            titles = [each.title for each in results.worksheets if each.sheet_state == "visible"]
            if chosen is not None and not (titles := [each for each in every if loose(each) == loose(str(chosen))]):
                raise FileError(f'{name} has no sheet "{chosen}". {suggestion(str(chosen), every, "sheets")}')
            sheets: dict[str, list[Row]] = {}
            cells = 0
            for title in titles:
                for number, row in enumerate(_rows(results[title], formulas[title]), 1):
                    checkpoint()
                    if (cells := cells + len(row) + 1) > _MOST_CELLS:
                        raise FileError(f"{name} has over {_MOST_CELLS:,} cells. Save the table that you want alone.")
                    sheets.setdefault(title, []).extend([(number, row)] * any(row))
            return sheets


def _rows(results: Any, formulas: Any) -> Iterator[list[str]]:
    """A formula with no saved result stays as its text, so that it is not taken for a gap."""
    for each in (results, formulas):
        each.reset_dimensions()  # some programs write wrong ones
    for found, typed in zip(results.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        yield [
            _text(formula if cell.value is None and cell.data_type == "n" else cell.value)
            for cell, formula in zip(found, typed, strict=True)
        ]


def _text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(repr(value).removesuffix(".0"))
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else " ".join(plain_text(str(value)).split())


def _require_harmless(data: bytes, name: str) -> None:
    def refuse(*_: Any) -> None:
        raise FileError(f"{name} has a DOCTYPE or an XML entity, which is not read. Save it again from a spreadsheet.")

    def stop(*_: Any) -> None:
        raise StopIteration

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _LARGEST_UNPACKED:
            raise FileError(f"{name} unpacks to over {_LARGEST_UNPACKED // 10**6} MB. Save the one table alone.")
        for part in archive.infolist():
            checkpoint()
            parser = expat.ParserCreate()
            parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, stop
            with archive.open(part) as file, suppress(StopIteration, expat.ExpatError):  # pictures are not XML
                parser.ParseFile(file)
