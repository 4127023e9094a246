"""One view of data, whether they come from a file, a DataFrame or a mapping."""

import math
import os
from datetime import timedelta
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from allee_sym._errors import FileError, ModelError
from allee_sym._files import read_bytes
from allee_sym.algebra.runtime import checkpoint
from allee_sym.studies.data._csv import read_csv
from allee_sym.studies.data._sheet import LARGEST_FILE, MISSING
from allee_sym.studies.data._workbook import read_workbook

_UNNAMED_INDEX = "index (dates)"


class Table(Protocol):
    @property
    def header(self) -> list[str]: ...

    @property
    def doubts(self) -> tuple[str, ...]: ...

    def column(self, index: int) -> Any:
        """Return a column as floats, with NaN for a gap."""

    def texts(self, index: int) -> list[str]:
        """Return a column as text, with "" for a gap."""

    def place(self, row: int) -> str:
        """Word the place of a row, to begin a message."""


class _Columns:
    doubts: tuple[str, ...] = ()

    def __init__(self, data: Any) -> None:
        index = getattr(data, "index", None)
        if any(name is not None for name in getattr(index, "names", ())):
            levels = [(name, index.get_level_values(i)) for i, name in enumerate(index.names) if name is not None]  # type: ignore[union-attr]
        else:
            kind = getattr(index, "inferred_type", "")
            levels = [(_UNNAMED_INDEX, index)] if kind.startswith(("date", "period", "timedelta")) else []
        if hasattr(data, "to_frame"):  # a Series
            pairs = [(data.name, data)]
        elif hasattr(data, "iloc"):
            pairs = list(data.items())
        else:
            pairs = [(key, data[key]) for key in data.keys()] if callable(getattr(data, "keys", None)) else []  # noqa: SIM118
        if not pairs:
            raise ModelError(
                "data must be a CSV or .xlsx file's path, a DataFrame, or a mapping from names to columns."
            )
        pairs = [level for level in levels if all(level[0] != name for name, _ in pairs)] + pairs
        self.header = [str(name).strip() for name, _ in pairs]
        self._texts: dict[int, list[str]] = {}
        self._columns = [column for _, column in pairs]

    def _cells(self, index: int) -> Any:
        given = self._columns[index]
        try:
            cells = np.atleast_1d(given if np.ma.isMaskedArray(given) else np.asarray(given))
        except (TypeError, ValueError):
            cells = None
        if cells is None or cells.ndim != 1:
            raise ModelError(f'The columns must be flat, and all of one length, but "{self.header[index]}" is not.')
        return cells

    def is_duration(self, index: int) -> bool:
        cells = self._cells(index)
        return bool(cells.dtype.kind == "m" or (len(cells) and all(isinstance(cell, timedelta) for cell in cells)))

    def days(self, index: int) -> Any:
        return self._cells(index).astype("timedelta64[us]") / np.timedelta64(1, "D")

    def column(self, index: int) -> Any:
        cells = self._cells(index)
        if cells.dtype.kind in "fiub":
            return np.ma.filled(cells.astype(float), np.nan)
        numbers = []
        for row, (cell, text) in enumerate(zip(cells, self.texts(index), strict=True)):
            try:
                if cells.dtype.kind in "cMm":
                    raise TypeError
                numbers.append(float(cell) if text else math.nan)
            except (TypeError, ValueError, OverflowError):
                raise ModelError(
                    f'{self.place(row)} the column "{self.header[index]}" must hold numbers, not "{text[:40]}".'
                ) from None
        return np.array(numbers)

    def texts(self, index: int) -> list[str]:
        if index not in self._texts:
            checkpoint()
            self._texts[index] = self._as_texts(index)
        return self._texts[index]

    def _as_texts(self, index: int) -> list[str]:
        cells = self._cells(index)
        if cells.dtype.kind == "f":  # a gap makes floats of whole numbers such as 20200129
            return ["" if math.isnan(cell) else str(cell).removesuffix(".0") for cell in self.column(index).tolist()]
        texts = (str(cell).strip() for cell in cells)
        return ["" if text.lower() in (*MISSING, "nat", "<na>", "--") else text for text in texts]

    def place(self, row: int) -> str:
        return f"In row {row + 1} of the data,"


def table_of(data: Any, decimal: str | None, sheet: str | None, wanted: list[str]) -> Table:
    if not isinstance(data, str | os.PathLike):
        return _Columns(data)
    if decimal not in (None, ".", ","):
        raise FileError(f'decimal must be "." or ",", not {decimal!r}.')
    content, name = read_bytes(Path(data), LARGEST_FILE + 1, "data"), Path(data).name
    if len(content) > LARGEST_FILE:
        raise FileError(f"{name} is over {LARGEST_FILE // 10**6} MB. Save the columns and rows that you want alone.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(f"{name} is an old .xls workbook, or has a password. Save it as plain .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, name, decimal, wanted, sheet)
    if sheet is not None:
        raise FileError(f"{name} is no workbook, so it has no sheets. Leave out sheet= (--sheet).")
    return read_csv(content, name, decimal, wanted)


def durations(table: Table, index: int) -> Any:
    """Return a column of timedeltas in days, or None for any other."""
    return table.days(index) if isinstance(table, _Columns) and table.is_duration(index) else None
