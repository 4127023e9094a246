"""What reports and audits share: their written forms, and saving them."""

import base64
import io
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from allee_sym._errors import ModelError, UnknownNameError, UnsupportedError, suggestion
from allee_sym._files import write_files
from allee_sym._stored import Stored
from allee_sym.documents.markup._blocks import Block, Picture, formulas_in
from allee_sym.documents.markup._html import as_page
from allee_sym.documents.markup._pdf import as_pdf
from allee_sym.documents.markup._tex import as_latex
from allee_sym.documents.markup._text import as_markdown, as_text
from allee_sym.model.display import Name, Style, name_latex, name_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names = Mapping[Name, str] | None


def with_names(style: Style, names: Names, known: Sequence[str] | None = None) -> Style:
    """Return a style with the author's LaTeX for some symbols. If the symbols are `known`, any other is refused."""
    if names is None:
        return style
    if not isinstance(names, Mapping) or not all(isinstance(text, str) and text.strip() for text in names.values()):
        raise ModelError(f'names must be a dict from symbols to LaTeX, such as {{"C1": r"\\gamma"}}, not {names!r}.')
    for name in map(name_of, names):
        if known is not None and name not in known:
            raise UnknownNameError(f'names has "{name}", which is not in the model. {suggestion(name, known, "names")}')
    chosen = {name_of(symbol): text for symbol, text in names.items()}
    for name, text in chosen.items():
        for other in (each for each in known or chosen if each != name and chosen.get(each, name_latex(each)) == text):
            raise ModelError(f'names would write both {name} and {other} as "{text}". Give {other} another name too.')
    return replace(style, names=chosen)


class Document(Stored):
    """A result that can be written out whole, as text, Markdown, HTML or LaTeX."""

    _SUFFIXES: ClassVar[tuple[str, ...]] = (".tex", ".md", ".html", ".json", ".txt", ".pdf")

    def _blocks(self) -> Sequence[Block]:
        raise NotImplementedError

    def _style(self) -> Style:
        raise NotImplementedError

    def _figures(self, style: Style) -> Mapping[str, "Figure | str"]:
        """Return each figure by name, or the reason why there is none."""
        return {}

    def to_text(self) -> str:
        """Write it as plain text.

        Returns
        -------
        str
            The text. Formulas too long to read are summarised, as they are on screen.

        Examples
        --------
        >>> import allee_sym as al
        >>> report = al.report(al.Model.parse("N' = r*N*(1 - N/K)"), check=False)
        >>> "Equilibria" in report.to_text().splitlines()
        True
        """
        return as_text(self._blocks())

    def to_markdown(self, *, names: Names = None) -> str:
        r"""Write it as Markdown, without figures.

        Parameters
        ----------
        names : mapping, optional
            Your own LaTeX for some symbols, as in `{"C1": r"\gamma"}`.

        Returns
        -------
        str
            Markdown, with formulas between dollar signs.

        Examples
        --------
        >>> import allee_sym as al
        >>> report = al.report(al.Model.parse("N' = r*N*(1 - N/K)"), check=False)
        >>> r"\rho" in report.to_markdown(names={"r": r"\rho"})
        True
        """
        return as_markdown(self._blocks(), self._named(names))

    def to_html(self, *, names: Names = None) -> str:
        r"""Write it as a web page that holds its own figures, and needs no network.

        Parameters
        ----------
        names : mapping, optional
            Your own LaTeX for some symbols, as in `{"C1": r"\gamma"}`.

        Returns
        -------
        str
            The whole page.

        Examples
        --------
        >>> import allee_sym as al
        >>> report = al.report(al.Model.parse("N' = r*N*(1 - N/K)"), check=False)
        >>> print(report.to_html().splitlines()[0])
        <!DOCTYPE html>
        """
        style = self._named(names)
        return as_page(self._illustrated(style), style)

    def to_latex(self, *, standalone: bool = True, names: Names = None, line_width: float | None = None) -> str:
        r"""Write it as LaTeX, without figures.

        Parameters
        ----------
        standalone : bool, optional
            True for a whole document, and False for a fragment, whose first line names the packages that it needs.
        names : mapping, optional
            Your own LaTeX for some symbols, as in `{"C1": r"\gamma"}`.
        line_width : float, optional
            The width of the lines in ems, to which long formulas are broken. About 22 suits two columns.

        Returns
        -------
        str
            The document or fragment.

        Examples
        --------
        >>> import allee_sym as al
        >>> report = al.report(al.Model.parse("N' = r*N*(1 - N/K)"), check=False)
        >>> print(report.to_latex(standalone=False).splitlines()[0])
        % Needs \usepackage{amsmath,amssymb,array,graphicx,booktabs,longtable}
        """
        return as_latex(self._blocks(), self._named(names), standalone, line_width)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        standalone: bool = True,
        names: Names = None,
        line_width: float | None = None,
    ) -> list[Path]:
        r"""Write a file in the format that its suffix names.

        LaTeX and Markdown get their figures as files beside them. HTML and PDF hold their own.
        A PDF needs a TeX engine.

        Parameters
        ----------
        path : str or path-like
            A name that ends in .pdf, .tex, .md, .html, .json or .txt, or for an audit in .csv. A file of that name is
            replaced.
        standalone : bool, optional
            For LaTeX: True for a whole document, and False for a fragment.
        names : mapping, optional
            Your own LaTeX for some symbols, as in `{"C1": r"\gamma"}`.
        line_width : float, optional
            For LaTeX: the width of the lines, in ems.

        Returns
        -------
        list of pathlib.Path
            The files written, with the document first.

        Raises
        ------
        UnsupportedError
            If the suffix is not one of those.
        FileError
            If a file cannot be written.
        MissingExtraError
            For a PDF, if no TeX engine is installed. The message says what to install.

        Examples
        --------
        >>> import allee_sym as al
        >>> report = al.report(al.models.strong_allee, check=False)
        >>> [file.name for file in report.save("allee.md")][:2]
        ['allee.md', 'allee-phase_line.png']
        """
        file, style = Path(path), self._named(names)
        suffix = file.suffix.lower()
        if suffix not in self._SUFFIXES:
            raise UnsupportedError(f'Cannot tell the format of "{file.name}". End it in {", ".join(self._SUFFIXES)}.')
        if suffix not in (".tex", ".md", ".pdf"):
            text = self.to_html(names=names) if suffix == ".html" else getattr(self, _WRITERS[suffix])()
            return write_files({file: text.encode("utf-8")})
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", file.stem)  # so that TeX and Markdown take the name as it is
        kind, figures = "png" if suffix == ".md" else "pdf", self._figures(style)
        places = {name: f"{stem}-{name}.{kind}" for name, each in figures.items() if not isinstance(each, str)}
        pictures = {places[name]: _drawn(each, kind) for name, each in figures.items() if not isinstance(each, str)}
        blocks = _with_pictures(self._blocks(), figures, places)
        if suffix == ".pdf":
            return write_files({file: as_pdf(as_latex(blocks, style, True, line_width), pictures)})
        text = as_latex(blocks, style, standalone, line_width) if suffix == ".tex" else as_markdown(blocks, style)
        return write_files(
            {file: text.encode("utf-8")} | {file.with_name(name): each for name, each in pictures.items()}
        )

    def _repr_markdown_(self) -> str:
        return as_markdown(self._illustrated(self._style(), dpi=100), self._style(), brief=True)

    def _named(self, names: Names) -> Style:
        if names is None:
            return self._style()
        parts = (part for block in self._blocks() for formula in formulas_in(block) for part in formula.parts)
        return with_names(self._style(), names, sorted({symbol.name for part in parts for symbol in part.free_symbols}))

    def _illustrated(self, style: Style, dpi: int = 160) -> list[Block]:
        figures = self._figures(style)
        data = {
            name: base64.b64encode(_drawn(each, "png", dpi))
            for name, each in figures.items()
            if not isinstance(each, str)
        }
        return _with_pictures(
            self._blocks(), figures, {name: f"data:image/png;base64,{each.decode()}" for name, each in data.items()}
        )


_WRITERS = {".json": "to_json", ".txt": "to_text", ".csv": "to_csv"}


def _with_pictures(
    blocks: Sequence[Block], figures: Mapping[str, "Figure | str"], places: Mapping[str, str]
) -> list[Block]:
    """Give each picture its place, or add to its caption why there is none."""

    def placed(picture: Picture) -> Picture:
        if isinstance(reason := figures.get(picture.name), str):
            return replace(picture, caption=(*picture.caption, f" {reason}"))
        return replace(picture, location=places.get(picture.name))

    return [placed(each) if isinstance(each, Picture) else each for each in blocks]


def _drawn(figure: "Figure", kind: str, dpi: int = 160) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata={"CreationDate": None} if kind == "pdf" else None)
    return buffer.getvalue()
