"""How results show themselves: each gives rows of words and formulas, which become text or LaTeX."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeAlias, TypeVar

import sympy as sp

from allee_sym._stored import Stored
from allee_sym.model.display._printers import Style, plain_text
from allee_sym.model.display._summary import summarised
from allee_sym.model.display._words import name_latex, words_in_math
from allee_sym.model.values import as_typed

Item = TypeVar("Item")
_WIDEST_ALIGNED_COLUMN = 60
_MOST_ROWS_ON_SCREEN, _ROWS_AT_EACH_END = 60, 12


@dataclass(frozen=True)
class Formula:
    """Mathematics to display. In `text` and `latex`, each @ stands for the next of `parts`."""

    parts: tuple[sp.Basic, ...]
    text: str = "@"
    latex: str = "@"
    starred: tuple[sp.Symbol, ...] = ()

    @classmethod
    def equation(cls, left: sp.Basic, right: sp.Basic, starred: tuple[sp.Symbol, ...] = ()) -> "Formula":
        return cls((left, right), "@ = @", "@ = @", starred)

    @classmethod
    def rate(cls, state: sp.Symbol, rate: sp.Expr) -> "Formula":
        gap = r"\," if name_latex(state.name).startswith(r"\mathit") else ""
        return cls((state, rate), "@' = @", rf"\frac{{d{gap}@}}{{dt}} = @")

    @classmethod
    def point(cls, coordinates: Sequence[sp.Basic], starred: tuple[sp.Symbol, ...] = ()) -> "Formula":
        if len(coordinates) == 1:
            return cls(tuple(coordinates), starred=starred)
        slots = ["@"] * len(coordinates)
        return cls(tuple(coordinates), f"({', '.join(slots)})", r"\left(" + r",\ ".join(slots) + r"\right)", starred)

    def as_text(self, brief: bool = False) -> str:
        return _filled(self.text, [plain_text(summarised(p) if brief else p, self.starred) for p in self.parts])

    def as_latex(self, style: Style, brief: bool = False) -> str:
        return _filled(self.latex, [style.latex(summarised(p) if brief else p, self.starred) for p in self.parts])


Piece: TypeAlias = str | Formula | sp.Basic
Cell = tuple[Piece, ...]


def joined(items: Iterable[Piece | Cell], separator: str) -> Cell:
    """Return the items one after another, with `separator` between them."""
    pieces: list[Piece] = []
    for item in items:
        pieces += [separator, *item] if isinstance(item, tuple) else [separator, item]
    return tuple(pieces[1:])


def rounded(value: float, digits: int) -> sp.Expr:
    return sp.Float(value, digits) if value else sp.S.Zero


def values_cell(values: Mapping[sp.Symbol, sp.Expr]) -> Cell:
    return joined([Formula.equation(symbol, as_typed(value)) for symbol, value in values.items()], ", ")


def as_formula(piece: Formula | sp.Basic) -> Formula:
    return piece if isinstance(piece, Formula) else Formula((piece,))


def cell_text(cell: Cell, brief: bool = False) -> str:
    return "".join(piece if isinstance(piece, str) else as_formula(piece).as_text(brief) for piece in cell)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Lay rows out in columns. A row of one cell spans them all."""
    table = [row for row in rows if len(row) > 1]
    widths = [
        max((len(cell) for cell in column if len(cell) <= _WIDEST_ALIGNED_COLUMN), default=0)
        for column in zip(*table, strict=True)
    ]
    return "\n".join(
        row[0] if len(row) == 1 else "  ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )


class Typeset(Stored):
    """Gives a result its repr, its LaTeX and its Jupyter display from one list of rows."""

    def _rows(self) -> list[list[Cell]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return aligned([[cell_text(cell, brief=True) for cell in row] for row in self._rows()])

    def _style(self) -> Style:
        return self.model._style() if hasattr(self, "model") else Style()

    def _latex(self, printer: Any = None) -> str:
        return _stacked(self._rows(), self._style().under(printer), brief=False)

    def _repr_latex_(self) -> str:
        return on_screen(self._rows(), self._style())


class Listed(Stored, tuple[Item, ...]):
    """A tuple of results or formulas that typesets itself, one under another."""

    def _rows(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = []
        for index, each in enumerate(self):
            (first, *rest), *others = each._rows() if hasattr(each, "_rows") else [[(each,)]]
            rows += [[(f"[{index}] ", *first), *rest], *others]
        return rows

    def _style(self) -> Style:
        return self[0]._style() if self and isinstance(self[0], Typeset) else Style()

    def _repr_latex_(self) -> str | None:
        return on_screen(self._rows(), self._style()) if self else None


class Sectioned(Typeset):
    """A result with titled tables, and notes after them. A report lays out the same parts."""

    def _sections(self) -> list[tuple[str, list[list[Cell]]]]:
        raise NotImplementedError

    def _notes(self) -> list[Cell]:
        raise NotImplementedError

    def _rows(self) -> list[list[Cell]]:
        sections: list[list[list[Cell]]] = [[[(f"{title}:",)], *rows] for title, rows in self._sections() if rows]
        return [*(row for section in sections for row in section), *([note] for note in self._notes())]


def on_screen(rows: list[list[Cell]], style: Style) -> str:
    """Return what Jupyter shows. Long formulas are summarised, and so is a long list."""
    if len(rows) > _MOST_ROWS_ON_SCREEN:
        left_out = len(rows) - 2 * _ROWS_AT_EACH_END
        gap: list[Cell] = [(f"[{left_out:,} more rows; print shows them all]",)]
        rows = [*rows[:_ROWS_AT_EACH_END], gap, *rows[-_ROWS_AT_EACH_END:]]
    return f"$\\displaystyle {_stacked(rows, style, brief=True)}$"


def _stacked(rows: list[list[Cell]], style: Style, brief: bool) -> str:
    """Return an array of the rows, with each run of rows of one width as a table inside it."""
    blocks = []
    for columns, run in groupby(rows, key=len):
        lines = [" & ".join(r"\displaystyle " + _cell_in_math(cell, style, brief) for cell in row) for row in run]
        blocks += lines if columns == 1 else [_array(lines, columns)]
    return blocks[0] if len(blocks) == 1 else _array(blocks, 1)


def _array(rows: list[str], columns: int) -> str:
    return rf"\begin{{array}}{{{'l' * columns}}} " + r" \\[6pt] ".join(rows) + r" \end{array}"


def _cell_in_math(cell: Cell, style: Style, brief: bool) -> str:
    return " ".join(words_in_math(p) if isinstance(p, str) else as_formula(p).as_latex(style, brief) for p in cell)


def _filled(template: str, parts: list[str]) -> str:
    first, *rest = template.split("@")
    return first + "".join(part + after for part, after in zip(parts, rest, strict=True))
