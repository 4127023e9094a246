"""The lines of an XPPAUT file, joined where they are continued and with their arrays written out."""

import re
from collections.abc import Iterator

import sympy as sp

from allee_sym._errors import ParseError
from allee_sym.model.text import at_line, lines_of, parse_expression
from allee_sym.model.values import MAX_CHARACTERS

_RANGE = re.compile(r"\[\s*(-?\d{1,6})\s*\.\.\s*(-?\d{1,6})\s*\]")
_INDEX = re.compile(r"\[([-+*/()\sjJ\d]{1,40})\]")


def statements_in(text: str, source: str | None) -> Iterator[tuple[int, str]]:
    """Yield each statement before "done", after the number of its line."""
    block: tuple[range, list[tuple[int, str]]] | None = None
    length = 0
    for number, line in _joined(text, source):
        found = _RANGE.search(line)
        indices = range(int(found[1]), int(found[2]) + 1) if found else None
        if line.startswith("%"):
            lines = ((at, each, j) for j in block[0] for at, each in block[1]) if block else ()
            block = None if indices is None else (indices, [])
        elif block is not None:
            block[1].append((number, line))
            continue
        elif indices is None:
            yield number, re.sub(r"(?<=\w)\[(\d+)\]", r"\1", line)
            continue
        else:
            lines = ((number, _RANGE.sub("[j]", line, count=1), j) for j in indices)
        for at, each, j in lines:
            with at_line(source, at):
                if (length := length + len(each)) > MAX_CHARACTERS:
                    raise ParseError(
                        f"with its arrays written out, the text is longer than {MAX_CHARACTERS:,} characters."
                    )
                written = _INDEX.sub(lambda index, j=j: _value(index[1], j), each)  # type: ignore[misc]
            yield at, written
    if block is not None:
        with at_line(source, number):
            raise ParseError('a block that begins with "%[" has no end. Add a line "%".')


def _value(formula: str, j: int) -> str:
    value = int(parse_expression(formula.lower(), lambda _: sp.Integer(j)))
    return str(value) if value >= 0 else f"({value})"


def _joined(text: str, source: str | None) -> Iterator[tuple[int, str]]:
    start, parts = 1, list[str]()
    for number, line in enumerate([*lines_of(text), ""], 1):
        start, line = start if parts else number, line.strip()
        if not parts and line.lower().startswith("#include"):
            with at_line(source, number):
                raise ParseError("#include is not followed. Paste that file's lines here.")
        if not parts and line.startswith(("#", '"')):
            continue
        parts.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            whole, parts = "".join(parts), []
            whole = whole if re.search(r"(?i)\bint\b", whole) else whole.partition("#")[0].strip()
            if re.fullmatch(r"(?i)d\w*", whole):
                return
            yield from [(start, whole)] * bool(whole)
