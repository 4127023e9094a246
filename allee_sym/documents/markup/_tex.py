"""Documents as LaTeX that stays within the margins."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby
from operator import itemgetter

import sympy as sp

from allee_sym._errors import ModelError
from allee_sym.documents.markup._abbreviations import Abbreviations, unused_letter
from allee_sym.documents.markup._blocks import (
    Bibliography,
    Block,
    Equations,
    Facts,
    Heading,
    Paragraph,
    Picture,
    Reference,
    Table,
    Theorem,
    formulas_in,
)
from allee_sym.documents.markup._flow import Display, flowed, is_a_paper
from allee_sym.documents.markup._tex_lines import breakable, ems, roomy_matrices
from allee_sym.model.display import Cell, Formula, Style, as_formula, collected, words_latex

_PACKAGES = r"\usepackage{amsmath,amssymb,array,graphicx,booktabs,longtable}"
_PREAMBLE = rf"""\documentclass[10pt]{{article}}
\usepackage[T1]{{fontenc}}
\usepackage{{lmodern}}
\usepackage[margin=2.2cm]{{geometry}}
{_PACKAGES}"""
# The penalty keeps an equilibrium's heading on one page with the list under it.
_OPENING = r"""\begingroup\raggedright\csname @beginparpenalty\endcsname=10000
\setlength{\parskip}{4pt}\setlength{\lineskip}{4pt}\setlength{\lineskiplimit}{3pt}"""
_THEOREMS = r"\ifcsname theorem\endcsname\else\newtheorem{theorem}{Theorem}\fi"
_PAPER_OPENING = r"""\begingroup\tolerance=4000 \emergencystretch=4em \allowdisplaybreaks"""
_PROOFS = (
    r"\ifcsname proof\endcsname\else\newenvironment{proof}{\par\noindent\textit{Proof.}\ \ignorespaces}"
    r"{\unskip\nobreak\hfill$\square$\par\medskip}\fi"
)
# Lengths are in ems. A fragment is set for LaTeX's article class, whose lines are narrow.
_DOCUMENT_LINE, _FRAGMENT_LINE, _NARROWEST_LINE = 48, 32, 18
_INDENT, _COLUMN_GAP, _LETTER, _SMALL_TYPE = 4, 1.3, 0.48, 0.93
_MOST_LINES_KEPT_TOGETHER, _MOST_WRAPPED_COLUMNS = 30, 4


def as_latex(blocks: Sequence[Block], style: Style, standalone: bool, line_width: float | None = None) -> str:
    if line_width is not None and not (isinstance(line_width, int | float) and line_width >= _NARROWEST_LINE):
        raise ModelError(f"line_width is in ems, and must be at least {_NARROWEST_LINE}, not {line_width!r}.")
    writer = _Writer(blocks, style, line_width or (_DOCUMENT_LINE if standalone else _FRAGMENT_LINE), standalone)
    body = "\n\n".join(
        [_PAPER_OPENING if is_a_paper(blocks) else _OPENING, *filter(None, writer.parts()), r"\endgroup"]
    )
    body = re.sub(
        r"\n\n(\\begin\{equation\}.*?\\end\{equation\})\n\n", r"\n\1\n", body, flags=re.DOTALL
    )  # it is part of a sentence
    if theorems := [block for block in blocks if isinstance(block, Theorem)]:
        body = "\n".join([_THEOREMS, *[_PROOFS] * any(each.proof for each in theorems), body])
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
    def __init__(self, blocks: Sequence[Block], style: Style, line: float, standalone: bool) -> None:
        self._standalone, self._flows = standalone, is_a_paper(blocks)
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
            is_beside = groups and _is_half_wide(block) and len(groups[-1]) == 1 and _is_half_wide(groups[-1][0])
            groups += [[*groups.pop(), block]] if follows_formula or is_beside else [[block]]
        for group in groups:
            room = self._room / 3 if isinstance(group[0], Table) else self._room
            self._names.survey((_plain(each) for block in group for each in formulas_in(block)), room)
            pictures = [each for each in group if isinstance(each, Picture)]
            yield from [self._figure(pictures)] if len(pictures) == len(group) else map(self._block, group)
            if where := self._where():
                yield where

    def _block(self, block: Block) -> str:
        match block:
            case Heading(3, text):
                return rf"\medskip\noindent\hangindent=2em {self._cell(text)}\par\nopagebreak"
            case Heading(1, text, True):
                return _environment("center", rf"\Large {self._cell(text)}") if self._standalone else ""
            case Heading(_, text, True):
                return rf"\section{{{self._cell(text)}}}"
            case Heading(level, text):
                return rf"\{'sub' * (level - 1)}section*{{{self._cell(text)}}}"
            case Paragraph(text):
                return self._running(text)
            case Equations(formulas, reference):
                return self._equations([self._fitted(each, self._room) for each in formulas], reference)
            case Facts(items):
                lines = (rf"\item[{{{words_latex(label)}}}] {self._cell(cell)}" for label, cell in items)
                return _environment("description", r"\setlength{\itemsep}{0pt}", *lines)
            case Table(rows, caption, reference):
                return self._table(rows) if reference is None else self._captioned(rows, caption, reference)
            case Theorem():
                return self._theorem(block)
            case Picture():
                return self._figure([block])
            case Bibliography(works):
                entries = (rf"\bibitem{{{key}}} {words_latex(entry)}" for key, _, entry in works)
                return _environment("thebibliography", r"{99}\small\setlength{\itemsep}{0pt}", *entries)

    def _theorem(self, theorem: Theorem) -> str:
        label = rf"\label{{{theorem.reference.label}}}" if theorem.reference else ""
        title = rf"\textup{{({self._cell((theorem.title,))})}}" if theorem.title else ""
        items = (rf"\item\relax {self._running(each)}" for each in theorem.parts)
        listed = (
            _environment("enumerate", *[r"\setlength{\itemsep}{0pt}"] * self._flows, *items) if theorem.parts else ""
        )
        start = rf"\relax{label}{title}" + "\n" + self._running(theorem.opening)
        body = "\n".join(filter(None, [start, listed, self._running(theorem.close), self._where()]))
        written = rf"\begin{{theorem}}{body}" + "\n" + r"\end{theorem}"
        if not theorem.proof:
            return written
        paragraphs = ["\n".join(filter(None, [self._running(each), self._where()])) for each in theorem.proof]
        return written + "\n" + _environment("proof", r"\relax " + "\n\n".join(paragraphs))

    def _figure(self, pictures: Sequence[Picture]) -> str:
        share = "0.9" if pictures[0].is_wide or self._line < _FRAGMENT_LINE else "0.48"
        panels = []
        for each in pictures:
            image = [rf"\includegraphics[width=\linewidth]{{{each.location}}}"] if each.location else []
            caption = rf"\caption{{{self._cell(each.caption, self._room / 2)}}}\label{{{each.reference.label}}}"
            panels.append(
                _environment("minipage", rf"[t]{{{share}\linewidth}}\centering\small\sloppy", *image, caption)
            )
        body = ("\\hfill\n" if share == "0.48" else "\n\n").join(panels).replace("{minipage}\n[", "{minipage}[")
        return _environment("figure", "[!htbp]\\centering", body).replace("{figure}\n[", "{figure}[")

    def _captioned(self, rows: Sequence[Sequence[Cell]], caption: Cell, reference: Reference) -> str:
        """A table that may need several pages cannot float."""
        body, words, label = self._table(rows), self._cell(caption), rf"\label{{{reference.label}}}"
        if "{longtable}" in body or body.count(r"\toprule") > 1:
            return (
                rf"\medskip\noindent\refstepcounter{{table}}{label}Table~\thetable: {words}\par\nopagebreak"
                + f"\n{body}"
            )
        return rf"\begin{{table}}[!htbp]\caption{{{words}}}{label}" + f"\n{body}\n" + r"\end{table}"

    def _running(self, cell: Cell) -> str:
        """In a paper, long formulas are displayed."""
        if not self._flows:
            return self._cell(cell)
        runs = flowed(cell, self._style)
        return "\n".join(
            self._display(each) if isinstance(each, Display) else self._cell(each, is_small=True) for each in runs
        )

    def _display(self, display: Display) -> str:
        lines: list[str] = []
        for formula, mark, word in display.items:
            item = self._fitted(formula, self._room) + mark + (rf" \quad\text{{{word}}}" if word else "")
            if lines and ems(lines[-1]) + ems(item) + 4 < self._room:
                lines[-1] += rf" \quad {item}"
            else:
                lines.append(item)
        if max(map(ems, lines)) > self._room:  # only a formula in running text can break over lines
            rows = (rf"\noindent\hangindent=2em {_inline(each, self._room)}\par" for each in lines)
            return (
                r"{\par\smallskip\raggedright\leftskip=2em\lineskip=4pt\lineskiplimit=3pt "
                + "".join(rows)
                + r"\smallskip}\noindent\ignorespaces"
            )
        if len(lines) == 1:
            return rf"\[ {roomy_matrices(lines[0])} \]"
        return _environment("gather*", " \\\\\n".join(f"{{{roomy_matrices(each)}}}" for each in lines))

    def _fitted(self, formula: Formula, room: float) -> str:
        return self._names.fitted(_plain(formula), room, tight=room < self._room / 2).as_latex(self._style)

    def _cell(self, cell: Cell, room: float | None = None, is_small: bool = False) -> str:
        room = room or self._room
        return "".join(
            _words(piece) if isinstance(piece, str) else _inline(self._fitted(as_formula(piece), room), room, is_small)
            for piece in cell
        )

    def _where(self) -> str:
        definitions = [each.as_latex(self._style) for each in self._names.definitions(self._room)]
        return "Here\n" + self._equations(definitions) if definitions else ""

    def _equations(self, lines: list[str], reference: Reference | None = None) -> str:
        label = rf"\label{{{reference.label}}}" if reference else ""
        sides = [line.partition(" = ") for line in lines]
        if max(ems(left) for left, _, _ in sides) + max(
            ems(is_ + right) for _, is_, right in sides
        ) > self._line - 1 - 2 * bool(label):
            items = [rf"\item[] {_inline(line, self._room)}" for line in lines]
            items[-1] += rf"\refstepcounter{{equation}}{label}\hfill(\theequation)" if label else ""
            return _environment("description", r"\setlength{\itemsep}{0pt}", *items)
        rows = [f"{{{left}}} &= {right}" if is_equation else f"& {left}" for left, is_equation, right in sides]
        if label and len(rows) <= _MOST_LINES_KEPT_TOGETHER / 2:
            return _environment("equation", label, _environment("aligned", " \\\\\n".join(rows)))
        if len(lines) == 1:
            return rf"\[ {roomy_matrices(lines[0])} \]"
        rows[-1] += rf"\stepcounter{{equation}}\tag{{\theequation}}{label}" if label else ""
        return "{\\allowdisplaybreaks" + _environment("align*", " \\\\\n".join(rows)) + "}"

    def _table(self, rows: Sequence[Sequence[Cell]]) -> str:
        natural = [[self._ems(cell) for cell in row] for row in rows]
        wanted = [max(column) for column in zip(*natural, strict=True)]
        line, middle = self._line / _SMALL_TYPE, (len(wanted) + 1) // 2
        if (
            len(wanted) > _MOST_WRAPPED_COLUMNS + (self._flows and self._line >= _FRAGMENT_LINE)
            and sum(wanted) + _COLUMN_GAP * len(wanted) > line
        ):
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


def _is_half_wide(block: Block) -> bool:
    return isinstance(block, Picture) and not block.is_wide


def _words(text: str) -> str:
    if not isinstance(text, Reference):
        return words_latex(text).replace("/", r"\slash{}")
    commands = {"equation": r"\eqref", "citation": r"\cite"}
    return commands.get(text.kind, rf"{text.kind}~\ref") + f"{{{text.label}}}"


def _inline(latex: str, room: float, is_small: bool = False) -> str:
    size = r"\displaystyle " if r"\frac" in latex and not is_small else ""
    return "$" + size + (latex if is_small and ems(latex) > 7 else roomy_matrices(breakable(latex, room))) + "$"


def _environment(name: str, *lines: str) -> str:
    return "\n".join([rf"\begin{{{name}}}", *lines, rf"\end{{{name}}}"])
