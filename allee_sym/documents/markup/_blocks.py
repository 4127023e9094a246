"""The parts that a document is made of, in whatever format it is then written."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from allee_sym._stored import Stored
from allee_sym.model.display import Cell, Formula, as_formula


class Reference(Stored, str):
    """Words that point to a numbered thing or to a cited work. LaTeX and HTML make a link of them."""

    kind: str  # "Theorem", "Table", "Figure", "equation" or "citation"
    number: int | str
    key: str

    def __new__(cls, kind: str, number: int | str, key: str) -> "Reference":
        text = {"equation": f"({number})", "citation": f"[{number}]"}.get(kind, f"{kind} {number}")
        reference = super().__new__(cls, text)
        reference.kind, reference.number, reference.key = kind, number, key
        return reference

    @property
    def label(self) -> str:
        return self.key if self.kind == "citation" else f"{self.kind[:3].lower()}:{self.key}"


@dataclass(frozen=True)
class Heading:
    level: int
    text: Cell
    is_numbered: bool = False  # as in a paper, whose heading of level 1 is its title


@dataclass(frozen=True)
class Paragraph:
    text: Cell


@dataclass(frozen=True)
class Equations:
    """Formulas that are set apart, one a line."""

    formulas: Sequence[Formula]
    reference: Reference | None = None


@dataclass(frozen=True)
class Facts:
    """Labelled lines. The formulas in them may be long."""

    items: Sequence[tuple[str, Cell]]


@dataclass(frozen=True)
class Table:
    """Cells under a first row of headings."""

    rows: Sequence[Sequence[Cell]]
    caption: Cell = ()
    reference: Reference | None = None


@dataclass(frozen=True)
class Theorem:
    """A statement: its opening, its numbered parts and its close. The proof is in paragraphs."""

    title: str
    opening: Cell
    parts: Sequence[Cell] = ()
    close: Cell = ()
    proof: Sequence[Cell] = ()
    reference: Reference | None = None


@dataclass(frozen=True)
class Picture:
    """`name` says which of a document's figures this is. With no `location`, only the caption is written."""

    location: str | None
    caption: Cell
    name: str
    reference: Reference
    is_wide: bool = False


@dataclass(frozen=True)
class Bibliography:
    works: Sequence[tuple[str, str, str]]  # a key, a short name and the entry


Block = Heading | Paragraph | Equations | Facts | Table | Theorem | Picture | Bibliography


def formulas_in(block: Block) -> Iterator[Formula]:
    cells: Sequence[Cell] = ()
    match block:
        case Heading(_, text) | Paragraph(text):
            cells = [text]
        case Equations(formulas):
            cells = [tuple(formulas)]
        case Facts(items):
            cells = [cell for _, cell in items]
        case Table(rows, caption):
            cells = [caption, *(cell for row in rows for cell in row)]
        case Picture(_, caption):
            cells = [caption]
        case Theorem(_, opening, parts, close, proof):
            cells = [opening, *parts, close, *proof]
    return (as_formula(piece) for cell in cells for piece in cell if not isinstance(piece, str))
