"""A document as a list of blocks, and its three written forms."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from allee_sym._errors import FileError, UnsupportedError
from allee_sym.model._display import Cell, aligned, as_formula, cell_text
from allee_sym.model._notation import words_latex


@dataclass(frozen=True)
class Heading:
    level: int
    text: Cell


@dataclass(frozen=True)
class Paragraph:
    text: Cell


@dataclass(frozen=True)
class Facts:
    """Labelled lines. The formulas in them may be long."""

    items: Sequence[tuple[str, Cell]]


@dataclass(frozen=True)
class Table:
    """Cells under a first row of headings. With `wraps`, those in the last column may be long."""

    rows: Sequence[Sequence[Cell]]
    wraps: bool = False


@dataclass(frozen=True)
class Picture:
    location: str
    caption: str


Block = Heading | Paragraph | Facts | Table | Picture

_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage[margin=2.2cm]{geometry}
\usepackage{amsmath,amssymb,array,graphicx,booktabs,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{5pt}
\setlength{\lineskip}{5pt}
\setlength{\lineskiplimit}{4pt}
\setcounter{MaxMatrixCols}{40}
\makeatletter\@beginparpenalty=10000\makeatother
\begin{document}
\raggedright"""


def as_text(blocks: Sequence[Block], brief: bool = True) -> str:
    parts = []
    for block in blocks:
        match block:
            case Heading(level, text):
                title = cell_text(text, brief)
                parts.append(f"\n{title}" + (f"\n{'=-'[level - 1] * min(len(title), 100)}" if level < 3 else ""))
            case Paragraph(text):
                parts.append(cell_text(text, brief))
            case Facts(items):
                lines = [
                    [f"  {label}", cell_text(cell, brief)] if label else [f"  {cell_text(cell, brief)}"]
                    for label, cell in items
                ]
                parts.append(aligned(lines))
            case Table(rows):
                parts.append(aligned([[cell_text(cell, brief) for cell in row] for row in rows]))
    return "\n".join(parts).strip() + "\n"


def as_markdown(blocks: Sequence[Block], brief: bool = False) -> str:
    def written(cell: Cell) -> str:
        return "".join(
            _markdown_words(p) if isinstance(p, str) else rf"$\displaystyle {_bars(as_formula(p).as_latex(brief))}$"
            for p in cell
        )

    parts = []
    for block in blocks:
        match block:
            case Heading(level, text):
                parts.append(f"{'#' * level} {written(text)}")
            case Paragraph(text):
                parts.append(written(text))
            case Facts(items):
                parts.append("\n".join(f"- {f'**{label}** ' if label else ''}{written(cell)}" for label, cell in items))
            case Table(rows):
                lines = ["| " + " | ".join(map(written, row)) + " |" for row in rows]
                parts.append("\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]]))
            case Picture(location, caption):
                parts.append(f"![{_markdown_words(caption)}]({location})")
    return "\n\n".join(parts) + "\n"


def as_latex(blocks: Sequence[Block]) -> str:
    def written(cell: Cell) -> str:
        return "".join(
            words_latex(p) if isinstance(p, str) else rf"$\displaystyle {as_formula(p).as_latex(breakable=True)}$"
            for p in cell
        )

    parts = [_PREAMBLE]
    for block in blocks:
        match block:
            case Heading(3, text):
                parts.append(rf"\medskip\hangindent=2em {written(text)}\nopagebreak")
            case Heading(level, text):
                parts.append(rf"\{'sub' * (level - 1)}section*{{{written(text)}}}")
            case Paragraph(text):
                parts.append(written(text))
            case Facts(items):
                lines = (rf"\item[{{{words_latex(label)}}}] {written(cell)}" for label, cell in items)
                parts.append("\n".join([r"\begin{description}\setlength{\itemsep}{0pt}", *lines, r"\end{description}"]))
            case Table(rows, wraps):
                parts.append(_latex_table([[written(cell) for cell in row] for row in rows], wraps))
            case Picture(location, caption):
                picture = rf"\includegraphics[width=0.9\linewidth]{{{location}}}\\*"
                parts.append("\n".join([r"\begin{center}", picture, words_latex(caption), r"\end{center}"]))
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def _latex_table(rows: list[list[str]], wraps: bool) -> str:
    # The braces keep a leading [ from being read as an option of the \\ before it.
    head, *body = ("{}" + " & ".join(row) + r" \\" for row in rows)
    columns = "l" * (len(rows[0]) - 1) + (r">{\raggedright\arraybackslash}p{0.5\linewidth}" if wraps else "l")
    opening = rf"{{\small\begin{{longtable}}{{{columns}}}"
    return "\n".join([opening, r"\toprule", head, r"\midrule\endhead", *body, r"\bottomrule", r"\end{longtable}}"])


def _markdown_words(text: str) -> str:
    text = re.sub(r"([\\`*_{}\[\]#|$~!])", r"\\\1", text.replace("\n", " "))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _bars(formula: str) -> str:
    """Spell out the marks that Markdown would act on even inside a formula."""
    return formula.replace("|", r"\vert ").replace("<", r"\lt ").replace(">", r"\gt ").replace("*", r"\ast ")


def require_known_suffix(file: Path) -> str:
    suffix = file.suffix.lower()
    if suffix not in (".tex", ".md", ".json", ".txt"):
        raise UnsupportedError(f'Cannot tell the format of "{file.name}". End it in .tex, .md, .json or .txt.')
    return suffix


def write_files(contents: Mapping[Path, bytes]) -> list[Path]:
    for file, data in contents.items():
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data)
        except OSError as error:
            raise FileError(f"Cannot write {file}: {error.strerror}.") from None
    return list(contents)
