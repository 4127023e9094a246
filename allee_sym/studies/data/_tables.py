"""One view of data, whether they come from a file, a DataFrame or a mapping."""

import math
import os
from datetime import timedelta
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from allee_sym._errors import ModelError, suggestion
from allee_sym.algebra.runtime import checkpoint
from allee_sym.studies.data._csv import MISSING, loose, read_sheet

_UNNAMED_INDEX = "index (dates)"


class Table(Protocol):
    @property
    def header(self) -> list[str]: ...

    def column(self, index: int) -> Any:
        """Return a column as floats, with NaN for a gap."""

    def texts(self, index: int) -> list[str]:
        """Return a column as text, with "" for a gap."""

    def place(self, row: int) -> str:
        """Word the place of a row, to begin a message."""


class _Columns:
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
            raise ModelError("data must be the path of a CSV file, a DataFrame, or a mapping from names to columns.")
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


def table_of(data: Any, decimal: str | None, wanted: list[str]) -> Table:
    return read_sheet(Path(data), decimal, wanted) if isinstance(data, str | os.PathLike) else _Columns(data)


def durations(table: Table, index: int) -> Any:
    """Return a column of timedeltas in days, or None for any other."""
    return table.days(index) if isinstance(table, _Columns) and table.is_duration(index) else None


def find_column(header: list[str], name: Any) -> int | None:
    found = [i for i, each in enumerate(header) if each == str(name)]
    found = found or [i for i, each in enumerate(header) if loose(each) == loose(str(name))]
    if len(found) > 1:
        raise ModelError(f'{len(found)} columns could be "{name}". Rename all but one.')
    return found[0] if found else None


def require_column(header: list[str], name: Any) -> int:
    found = find_column(header, name)
    if found is None:
        raise ModelError(f'There is no column "{name}". {suggestion(str(name), header, "columns")}')
    return found
