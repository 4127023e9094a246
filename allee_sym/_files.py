"""Files as bytes and as text."""

import codecs
import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path

from allee_sym._errors import FileError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most: int, kind: str) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except (OSError, ValueError) as error:  # ValueError is for a name that no file can have
        raise FileError(f"Cannot read the {kind} file {path}: {getattr(error, 'strerror', error)}.") from None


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


def decoded(data: bytes) -> str:
    """Return a file's text, in whichever Unicode encoding it was saved."""
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8-sig"
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), unmarked)
    # A legacy code page does no harm in a comment, and is refused with its line anywhere else.
    return data.decode(encoding, errors="replace")
