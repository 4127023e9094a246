"""Running text in a paper: which formulas are set apart from it, in every format alike."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from allee_sym.documents.markup._blocks import Block, Heading
from allee_sym.documents.markup._tex_lines import ems
from allee_sym.model.display import Cell, Formula, Piece, Style, as_formula, width

_WIDEST_INLINE, _WIDEST_INLINE_FRACTION, _SURELY_WIDE = 19, 11, 120
_LINK = re.compile(r"(?P<mark>[,.;:]?) *(?P<word>and|or|)? *")


@dataclass(frozen=True)
class Display:
    """Formulas that follow one another, each with the punctuation and the word that come after it."""

    items: list[tuple[Formula, str, str]]


def is_set_apart(piece: Piece, style: Style) -> bool:
    if isinstance(piece, str):
        return False
    formula = as_formula(piece)
    if sum(map(width, formula.parts)) > _SURELY_WIDE:
        return True
    latex = formula.as_latex(style)
    return r"\begin{" in latex or ems(latex) > (_WIDEST_INLINE_FRACTION if r"\frac" in latex else _WIDEST_INLINE)


def flowed(cell: Cell, style: Style) -> Iterator[Cell | Display]:
    """Yield runs of text and displays in turn. A display takes the punctuation that follows it."""
    waiting: list[Piece] = list(cell)
    run: list[Piece] = []
    while waiting:
        if not is_set_apart(waiting[0], style):
            run.append(waiting.pop(0))
            continue
        yield from [tuple(run)] if any(not isinstance(each, str) or each.strip() for each in run) else []
        run, items = [], []
        while True:
            formula, mark, word = as_formula(waiting.pop(0)), "", ""
            after = waiting[0] if waiting and type(waiting[0]) is str else ""
            link = _LINK.fullmatch(after)
            goes_on = bool(link and link["mark"] != "." and len(waiting) > 1 and is_set_apart(waiting[1], style))
            if link and goes_on:
                mark, word = link["mark"], link["word"] or ""
                waiting.pop(0)
            elif after:
                mark = after[0] if after[0] in ",.;:" else ""
                waiting[0] = after[len(mark) :].lstrip()
            items.append((formula, mark, word))
            if not goes_on:
                break
        yield Display(items)
    yield from [tuple(run)] if any(not isinstance(each, str) or each.strip() for each in run) else []


def is_a_paper(blocks: Sequence[Block]) -> bool:
    return any(isinstance(each, Heading) and each.is_numbered for each in blocks)
