"""Documents as LaTeX that stays within the margins."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby
from operator import itemgetter

import sympy as sp

from allee_sym._errors import ModelError
from allee_sym.documents.markup._abbreviations import Abbreviations, unused_letter
from allee_sym.documents.markup._blocks import (
    Block,
    Equations,
    Facts,
    Heading,
    Paragraph,
    Picture,
    Table,
    Theorem,
    formulas_in,
)
from allee_sym.documents.markup._tex_lines import breakable, ems, roomy_matrices
from allee_sym.model.display import Cell, Formula, Style, as_formula, collected, words_latex

_PACKAGES = r"\usepackage{amsmath,amssymb,array,graphicx,booktabs,longtable}"
_PREAMBLE = rf"""\documentclass[11pt]{{article}}
\usepackage[T1]{{fontenc}}
\usepackage{{lmodern}}
\usepackage[margin=2.2cm]{{geometry}}
{_PACKAGES}"""
# The penalty keeps an equilibrium's heading on one page with the list under it.
_OPENING = r"""\begingroup\raggedright\csname @beginparpenalty\endcsname=10000
\setlength{\parskip}{4pt}\setlength{\lineskip}{4pt}\setlength{\lineskiplimit}{3pt}"""
_THEOREMS = r"\ifcsname theorem\endcsname\else\newtheorem{theorem}{Theorem}\fi"
# Lengths are in ems. A fragment is set for LaTeX's article class, whose lines are narrow.
_DOCUMENT_LINE, _FRAGMENT_LINE, _NARROWEST_LINE = 44, 32, 18
_INDENT, _COLUMN_GAP, _LETTER, _SMALL_TYPE = 4, 1.3, 0.48, 0.93
_MOST_LINES_KEPT_TOGETHER, _MOST_WRAPPED_COLUMNS = 30, 4


def as_latex(blocks: Sequence[Block], style: Style, standalone: bool, line_width: float | None = None) -> str:
    if line_width is not None and not (isinstance(line_width, int | float) and line_width >= _NARROWEST_LINE):
        raise ModelError(f"line_width is in ems, and must be at least {_NARROWEST_LINE}, not {line_width!r}.")
    writer = _Writer(blocks, style, line_width or (_DOCUMENT_LINE if standalone else _FRAGMENT_LINE))
    body = "\n\n".join([_OPENING, *writer.parts(), r"\endgroup"])
    if any(isinstance(block, Theorem) for block in blocks):
        body = f"{_THEOREMS}\n{body}"
    if not standalone:
        return f"% Needs {_PACKAGES}\n{body}\n"
    # pdflatex stops at a letter that its fonts lack. Other engines do not define this command.
    foreign = sorted({mark for mark in body if not _is_in_latin_fonts(mark)})
    codes = (f"{ord(mark):04X}" for mark in foreign)
    stand_ins = [rf"\ifdefined\DeclareUnicodeCharacter\DeclareUnicodeCharacter{{{c}}}{{[U+{c}]}}\fi" for c in codes]
    return "\n".join([_PREAMBLE, *stand_ins, r"\begin{document}", body, r"\end{document}"]) + "\n"


def _is_in_latin_fonts(mark: str) -> bool:
    is_accented = ord(mark) < 0x180 and unicodedata.normalize("NFD", mark)[0].isascii()
    return ord(mark) < 0x100 or is_accented or mark in "ĐđıŁłŒœ–—‘’“”…†‡•€"


class _Writer:
    def __init__(self, blocks: Sequence[Block], style: Style, line: float) -> None:
        parts = [part for block in blocks for formula in formulas_in(block) for part in formula.parts]
        style = replace(style, falling=[each for part in parts if isinstance(part, sp.Poly) for each in part.gens])
        self._blocks, self._style, self._line, self._room = blocks, style, line, line - _INDENT
        symbols = {symbol for part in parts for symbol in part.atoms(sp.Symbol)}
        self._names = Abbreviations(unused_letter("QZUGHL", symbols, style), style)

    def parts(self) -> Iterator[str]:
        """A heading of the lowest rank is a formula, and shares its names with the facts under it."""
        groups: list[list[Block]] = []
        for block in self._blocks:
            follows_formula = groups and isinstance(groups[-1][-1], Heading) and groups[-1][-1].level == 3
            groups += [[*groups.pop(), block]] if follows_formula else [[block]]
        for group in groups:
            room = self._room / 3 if isinstance(group[0], Table) else self._room
            self._names.survey((_plain(each) for block in group for each in formulas_in(block)), room)
            yield from map(self._block, group)
            if where := self._where():
                yield where

    def _block(self, block: Block) -> str:
        match block:
            case Heading(3, text):
                return rf"\medskip\noindent\hangindent=2em {self._cell(text)}\par\nopagebreak"
            case Heading(level, text):
                return rf"\{'sub' * (level - 1)}section*{{{self._cell(text)}}}"
            case Paragraph(text):
                return self._cell(text)
            case Equations(formulas):
                return self._equations([self._fitted(each, self._room) for each in formulas])
            case Facts(items):
                lines = (rf"\item[{{{words_latex(label)}}}] {self._cell(cell)}" for label, cell in items)
                return _environment("description", r"\setlength{\itemsep}{0pt}", *lines)
            case Table(rows):
                return self._table(rows)
            case Theorem(title, opening, parts, close):
                start = (
                    (rf"\relax\textup{{({self._cell((title,))})}}" if title else r"\relax") + "\n" + self._cell(opening)
                )
                listed = [_environment("enumerate", *(rf"\item\relax {self._cell(p)}" for p in parts))] if parts else []
                body = filter(None, [start, *listed, self._cell(close), self._where()])
                return r"\begin{theorem}" + "\n".join(body) + "\n" + r"\end{theorem}"
            case Picture(location, caption):
                picture = rf"\includegraphics[width=0.9\linewidth]{{{location}}}\\*"
                return _environment("center", picture, words_latex(caption))

    def _fitted(self, formula: Formula, room: float) -> str:
        return self._names.fitted(_plain(formula), room, tight=room < self._room / 2).as_latex(self._style)

    def _cell(self, cell: Cell, room: float | None = None) -> str:
        room = room or self._room
        return "".join(
            words_latex(piece).replace("/", r"\slash{}")
            if isinstance(piece, str)
            else _inline(self._fitted(as_formula(piece), room), room)
            for piece in cell
        )

    def _where(self) -> str:
        definitions = [each.as_latex(self._style) for each in self._names.definitions(self._room)]
        return "Here\n" + self._equations(definitions) if definitions else ""

    def _equations(self, lines: list[str]) -> str:
        sides = [line.partition(" = ") for line in lines]
        if max(ems(left) for left, _, _ in sides) + max(ems(is_ + right) for _, is_, right in sides) > self._line - 1:
            items = (rf"\item[] {_inline(line, self._room)}" for line in lines)
            return _environment("description", r"\setlength{\itemsep}{0pt}", *items)
        if len(lines) == 1:
            return rf"\[ {roomy_matrices(lines[0])} \]"
        rows = (f"{{{left}}} &= {right}" if is_equation else f"& {left}" for left, is_equation, right in sides)
        return "{\\allowdisplaybreaks" + _environment("align*", " \\\\\n".join(rows)) + "}"

    def _table(self, rows: Sequence[Sequence[Cell]]) -> str:
        natural = [[self._ems(cell) for cell in row] for row in rows]
        wanted = [max(column) for column in zip(*natural, strict=True)]
        line, middle = self._line / _SMALL_TYPE, (len(wanted) + 1) // 2
        if len(wanted) > _MOST_WRAPPED_COLUMNS and sum(wanted) + _COLUMN_GAP * len(wanted) > line:
            first = self._table([row[:middle] for row in rows])
            return first + "\n\n" + self._table([[row[0], *row[middle:]] for row in rows])
        given = _shared_out(wanted, line - _COLUMN_GAP * len(wanted))
        columns = "l" * len(wanted)
        if given != wanted:
            shares = (f"{math.floor(1000 * (each + _COLUMN_GAP) / line) / 1000}" for each in given)
            columns = "".join(
                rf">{{\raggedright\arraybackslash}}p{{\dimexpr {s}\linewidth-2\tabcolsep}}" for s in shares
            )
        # The braces keep a leading [ from being read as an option of the \\ before it.
        head, *body = ("{}" + " & ".join(map(self._cell, row, given)) + r" \\" for row in rows)
        if any(r"\frac" in row for row in body):
            body = [row + r" \addlinespace" for row in body[:-1]] + body[-1:]
        heights = [max(math.ceil(a / b) if a else 1 for a, b in zip(row, given, strict=True)) for row in natural[1:]]
        top = [f"{{{columns}}}", r"\toprule", head]
        if sum(heights) > _MOST_LINES_KEPT_TOGETHER and self._line >= _FRAGMENT_LINE:
            return r"{\small" + _environment("longtable", *top, r"\midrule\endhead", *body, r"\bottomrule") + "}"
        # LaTeX has no longtable in two columns, so a narrow table goes in pieces.
        places = ((total - 1) // _MOST_LINES_KEPT_TOGETHER for total in accumulate(heights))
        pieces = ([row for _, row in run] for _, run in groupby(zip(places, body, strict=True), key=itemgetter(0)))
        tables = (_environment("tabular", *top, r"\midrule", *piece, r"\bottomrule") for piece in pieces)
        return "\n\n".join(_environment("center", r"\small", table) for table in tables)

    def _ems(self, cell: Cell) -> float:
        return sum(_LETTER * len(p) if isinstance(p, str) else ems(as_formula(p).as_latex(self._style)) for p in cell)


def _shared_out(wanted: list[float], total: float) -> list[float]:
    """Narrow columns get what they want. The others share the rest, the wider ones getting somewhat more."""
    if sum(wanted) <= total:
        return wanted
    given, left = list(wanted), sorted(range(len(wanted)), key=wanted.__getitem__)
    for place, index in enumerate(left):
        weight = min(wanted[index], total) ** 0.3 / (sum(min(wanted[i], total) ** 0.3 for i in left[place:]) or 1)
        given[index] = min(wanted[index], (total - sum(given[i] for i in left[:place])) * weight)
    return given


def _plain(formula: Formula) -> Formula:
    return replace(formula, parts=tuple(collected(p) if isinstance(p, sp.Poly) else p for p in formula.parts))


def _inline(latex: str, room: float) -> str:
    return "$" + (r"\displaystyle " if r"\frac" in latex else "") + roomy_matrices(breakable(latex, room)) + "$"


def _environment(name: str, *lines: str) -> str:
    return "\n".join([rf"\begin{{{name}}}", *lines, rf"\end{{{name}}}"])
