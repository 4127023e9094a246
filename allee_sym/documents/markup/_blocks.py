"""The parts that a document is made of, in whatever format it is then written."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from allee_sym.model.display import Cell, Formula, as_formula


@dataclass(frozen=True)
class Heading:
    level: int
    text: Cell


@dataclass(frozen=True)
class Paragraph:
    text: Cell


@dataclass(frozen=True)
class Equations:
    """Formulas that are set apart, one a line."""

    formulas: Sequence[Formula]


@dataclass(frozen=True)
class Facts:
    """Labelled lines. The formulas in them may be long."""

    items: Sequence[tuple[str, Cell]]


@dataclass(frozen=True)
class Table:
    """Cells under a first row of headings."""

    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Theorem:
    """A statement: its opening, its numbered parts and its close. Only LaTeX has this block."""

    title: str
    opening: Cell
    parts: Sequence[Cell] = ()
    close: Cell = ()


@dataclass(frozen=True)
class Picture:
    location: str
    caption: str


Block = Heading | Paragraph | Equations | Facts | Table | Theorem | Picture


def formulas_in(block: Block) -> Iterator[Formula]:
    cells: Sequence[Cell] = ()
    match block:
        case Heading(_, text) | Paragraph(text):
            cells = [text]
        case Equations(formulas):
            cells = [tuple(formulas)]
        case Facts(items):
            cells = [cell for _, cell in items]
        case Table(rows):
            cells = [cell for row in rows for cell in row]
        case Theorem(_, opening, parts, close):
            cells = [opening, *parts, close]
    return (as_formula(piece) for cell in cells for piece in cell if not isinstance(piece, str))
