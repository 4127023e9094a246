"""Writing files and CSV text."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path

from allee_sym._errors import FileError


def write_files(contents: Mapping[Path, bytes]) -> list[Path]:
    for file, data in contents.items():
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data)
        except OSError as error:
            raise FileError(f"Cannot write {file}: {error.strerror}.") from None
    return list(contents)


def csv_text(rows: Iterable[Iterable[str | float]]) -> str:
    """Words that a spreadsheet would run as a formula get a leading apostrophe, which marks them as text."""

    def field(value: str | float) -> str:
        if not isinstance(value, str):
            return f"{value:.12g}"
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(field, row) for row in rows)
    return text.getvalue()
