"""Documents as plain text and as Markdown."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import sympy as sp

from allee_sym.documents.markup._blocks import (
    Bibliography,
    Block,
    Equations,
    Facts,
    Heading,
    Paragraph,
    Picture,
    Table,
    Theorem,
)
from allee_sym.documents.markup._flow import Display, flowed, is_a_paper
from allee_sym.model.display import Cell, Formula, Style, aligned, as_formula, cell_text, one_line

_LINE = 100
# The marks that Markdown would act on even inside a formula.
_SPELLED_OUT = str.maketrans({"|": r"\vert ", "<": r"\lt ", ">": r"\gt ", "*": r"\ast ", "`": "'"})


def as_text(blocks: Sequence[Block]) -> str:
    """Formulas too long to read are summarised."""

    def written(cell: Cell) -> str:
        return cell_text(cell, brief=True)

    def running(cell: Cell, indent: str = "") -> str:
        """Lines break between words, and never inside a formula."""
        pieces = (each if isinstance(each, str) else written((each,)).replace(" ", "\0") for each in cell)
        options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False, "subsequent_indent": indent}
        return (
            textwrap.fill("".join(pieces), _LINE, **options).replace("\0", " ") if is_a_paper(blocks) else written(cell)
        )

    parts = []
    for earlier, block in zip((None, *blocks), blocks, strict=False):
        if isinstance(block, Paragraph) and isinstance(earlier, Theorem | Picture):
            parts.append("")
        match block:
            case Heading(level, text):
                title = written(text)
                parts.append(f"\n{title}" + (f"\n{'=-'[level - 1] * min(len(title), 100)}" if level < 3 else ""))
            case Paragraph(text):
                parts.append(running(text))
            case Equations(formulas, reference):
                parts += (f"  {written((each,))}" for each in formulas)
                parts[-1] += f"    {reference}" if reference else ""
            case Theorem(_, opening, items, close, proof, reference):
                parts.append("\n" + running((f"{reference or 'Theorem'}. ", *opening)))
                parts += (running((f"  {number}. ", *each), "     ") for number, each in enumerate(items, 1))
                parts += [running(close)] * bool(close)
                parts += ("\n" + running(each) for each in _marked(proof, ("Proof. ",), (" QED",)))
            case Picture(_, caption, _, reference):
                parts.append(running((f"{reference}. ", *caption)))
            case Bibliography(works):
                parts += [
                    "\nReferences\n----------",
                    *(running((f"[{short}] {entry}",), "  ") for _, short, entry in works),
                ]
            case Facts(items):
                rows = [[f"  {label}", written(cell)] if label else [f"  {written(cell)}"] for label, cell in items]
                parts.append(aligned(rows))
            case Table(table, caption, reference):
                parts += ["\n" + running((f"{reference}. ", *caption))] if reference else []
                parts.append(aligned([list(map(written, row)) for row in table]))
    return "\n".join(parts).strip() + "\n"


def _marked(proof: Sequence[Cell], start: Cell, end: Cell) -> list[Cell]:
    last = len(proof) - 1
    return [(*start * (number == 0), *each, *end * (number == last)) for number, each in enumerate(proof)]


def as_markdown(blocks: Sequence[Block], style: Style, brief: bool = False) -> str:
    def math(piece: Formula | sp.Basic) -> str:
        return as_formula(piece).as_latex(style, brief).translate(_SPELLED_OUT).rstrip()

    def written(cell: Cell, size: str = r"\displaystyle ") -> str:
        return "".join(_words(piece) if isinstance(piece, str) else f"${size}{math(piece)}$" for piece in cell)

    def displayed(display: Display) -> str:
        lines = (
            f"$${math(formula)}{mark}" + (rf" \quad\text{{{word}}}" if word else "") + "$$"
            for formula, mark, word in display.items
        )
        return "\n\n".join(lines)

    def running(cell: Cell, indent: str = "") -> str:
        if not is_a_paper(blocks):
            return written(cell)
        runs = (
            displayed(each) if isinstance(each, Display) else written(each, "").strip() for each in flowed(cell, style)
        )
        return "\n\n".join(runs).replace("\n\n", f"\n\n{indent}")

    parts = []
    for block in blocks:
        match block:
            case Heading(level, text):
                parts.append(f"{'#' * level} {written(text)}")
            case Paragraph(text):
                parts.append(running(text))
            case Equations(formulas, None):
                parts += (written((each,)) for each in formulas)
            case Equations(formulas, reference):
                parts += (
                    f"$${math(each)}" + rf" \qquad {reference}" * (each is formulas[-1]) + "$$" for each in formulas
                )
            case Theorem(_, opening, items, close, proof, reference):
                parts.append(f"**{reference or 'Theorem'}.** {running(opening)}")
                parts += (
                    f"{number}. {running(each, '   ' + ' ' * (number > 9))}" for number, each in enumerate(items, 1)
                )
                parts += [running(close)] * bool(close)
                parts += (
                    "*Proof.* " * (number == 0) + running(each)
                    for number, each in enumerate(_marked(proof, (), (" ∎",)))
                )
            case Bibliography(works):
                parts += ["## References", "\n".join(f"- {_words(f'[{short}] {entry}')}" for _, short, entry in works)]
            case Facts(items):
                lines = (f"- {f'**{label}** ' if label.strip() else ''}{written(cell)}" for label, cell in items)
                parts.append("\n".join(lines))
            case Table(rows, caption, reference):
                parts += [f"**{reference}.** {written(caption, '')}"] if reference else []
                head, *body = ("| " + " | ".join(map(written, row)) + " |" for row in rows)
                parts.append("\n".join([head, "|" + "---|" * len(rows[0]), *body]))
            case Picture(location, caption, _, reference):
                parts += [f"![{reference}]({location})"] if location else []
                parts.append(f"**{reference}.** {written(caption, '')}")
    return "\n\n".join(parts) + "\n"


def _words(text: str) -> str:
    text = one_line(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_{}\[\]#|$~!])", r"\\\1", text)
