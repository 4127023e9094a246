"""Documents as plain text and as Markdown."""

import re
from collections.abc import Sequence

from allee_sym.documents.markup._blocks import Block, Equations, Facts, Heading, Paragraph, Picture, Table
from allee_sym.model.display import Cell, Style, aligned, as_formula, cell_text, one_line

# The marks that Markdown would act on even inside a formula.
_SPELLED_OUT = str.maketrans({"|": r"\vert ", "<": r"\lt ", ">": r"\gt ", "*": r"\ast ", "`": "'"})


def as_text(blocks: Sequence[Block]) -> str:
    """Formulas too long to read are summarised."""

    def written(cell: Cell) -> str:
        return cell_text(cell, brief=True)

    parts = []
    for block in blocks:
        match block:
            case Heading(level, text):
                title = written(text)
                parts.append(f"\n{title}" + (f"\n{'=-'[level - 1] * min(len(title), 100)}" if level < 3 else ""))
            case Paragraph(text):
                parts.append(written(text))
            case Equations(formulas):
                parts += (f"  {written((each,))}" for each in formulas)
            case Facts(items):
                rows = [[f"  {label}", written(cell)] if label else [f"  {written(cell)}"] for label, cell in items]
                parts.append(aligned(rows))
            case Table(table):
                parts.append(aligned([list(map(written, row)) for row in table]))
    return "\n".join(parts).strip() + "\n"


def as_markdown(blocks: Sequence[Block], style: Style, brief: bool = False) -> str:
    def written(cell: Cell) -> str:
        return "".join(
            _words(piece)
            if isinstance(piece, str)
            else rf"$\displaystyle {as_formula(piece).as_latex(style, brief).translate(_SPELLED_OUT).rstrip()}$"
            for piece in cell
        )

    parts = []
    for block in blocks:
        match block:
            case Heading(level, text):
                parts.append(f"{'#' * level} {written(text)}")
            case Paragraph(text):
                parts.append(written(text))
            case Equations(formulas):
                parts += (written((each,)) for each in formulas)
            case Facts(items):
                lines = (f"- {f'**{label}** ' if label.strip() else ''}{written(cell)}" for label, cell in items)
                parts.append("\n".join(lines))
            case Table(rows):
                head, *body = ("| " + " | ".join(map(written, row)) + " |" for row in rows)
                parts.append("\n".join([head, "|" + "---|" * len(rows[0]), *body]))
            case Picture(location, caption):
                parts.append(f"![{_words(caption)}]({location})")
    return "\n\n".join(parts) + "\n"


def _words(text: str) -> str:
    text = one_line(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_{}\[\]#|$~!])", r"\\\1", text)
