"""LaTeX for any result: bare mathematics, or a display, a table or theorems for a manuscript."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import sympy as sp
from sympy.printing.latex import LatexPrinter

from allee_sym._errors import UnsupportedError, suggestion
from allee_sym.analysis.epidemics import ReproductionNumber
from allee_sym.analysis.equilibria import Equilibria, Equilibrium
from allee_sym.documents.markup import Block, Document, Equations, Facts, Names, Paragraph, as_latex, with_names
from allee_sym.documents.reports._report import Report
from allee_sym.documents.sections import equilibria_table, labels, matrix_entries, reproduction_table, theorems
from allee_sym.model.definition import Model
from allee_sym.model.display import Formula, Style, SymbolMap, joined, words_in_math

_FORMS = ("math", "display", "table", "theorem")
_MOST_COLUMNS = 6


def latex(
    anything: object,
    form: Literal["math", "display", "table", "theorem"] | None = None,
    *,
    standalone: bool | None = None,
    names: Names = None,
    line_width: float | None = None,
    **settings: Any,
) -> str:
    r"""Write LaTeX for a model, a result, or anything that `sympy.latex` takes.

    With no options, a report gives a whole document, and everything else gives mathematics without dollar signs.

    Parameters
    ----------
    anything : object
        What to write.
    form : {"math", "display", "table", "theorem"}, optional
        "math" is bare mathematics. The others give a fragment for a manuscript, in which long formulas are broken over
        lines and their parts are named. Tables are of equilibria or audits. Theorems are of those, of thresholds, or of
        claims.
    standalone : bool, optional
        True for a whole document, and False for a fragment, whose first line names the packages that it needs.
    names : mapping, optional
        Your own LaTeX for some symbols, as in `{"C1": r"\gamma"}`.
    line_width : float, optional
        The width of the manuscript's lines, in ems. About 22 suits two columns.
    **settings
        Those of `sympy.latex`.

    Returns
    -------
    str
        The LaTeX.

    Raises
    ------
    UnsupportedError
        If the form does not apply to this kind of object, or a setting is not valid.

    Examples
    --------
    The condition for a fished stock to persist, in a paper's own notation:

    >>> import allee_sym as al
    >>> stock = al.equilibria(al.Model.parse("N' = r*N*(1 - N/K) - E*N")).interior[0]
    >>> print(al.latex(stock.exists, names={"r": r"\rho"}))
    E < \rho
    >>> r"\begin{theorem}" in al.latex(stock, "theorem")
    True
    """
    if settings:
        _check_settings(settings)
    if form not in (None, *_FORMS):
        raise UnsupportedError(f'There is no form "{form}". {suggestion(str(form), _FORMS, "forms")}')
    own = anything._style() if hasattr(anything, "_style") else Style()
    style = with_names(Style(own.states, own.written, settings=settings), names, _symbols_known(anything))
    if form is None and isinstance(anything, Report):
        return as_latex(anything._blocks(), style, standalone is not False, line_width)
    if form == "math" and standalone:
        raise UnsupportedError('Bare mathematics is not a document. Use form="display".')
    if form == "math" or (form is None and standalone is None and line_width is None):
        return words_in_math(anything) if isinstance(anything, str) else style.latex(anything)
    if "mode" in settings:
        raise UnsupportedError("mode is for bare mathematics. A fragment has its own environments.")
    if form == "theorem":
        blocks = theorems(anything, style)
    elif not isinstance(anything, Document) and (
        form == "table" or (form is None and isinstance(anything, Equilibria))
    ):
        blocks = _table(anything, style)
    else:
        blocks = _display(anything)
    return as_latex(list(blocks), style, bool(standalone), line_width)


def _check_settings(settings: Mapping[str, Any]) -> None:
    for name in settings:
        if name not in LatexPrinter._default_settings:
            hint = suggestion(name, ("form", "standalone", "names", "line_width"), "options")
            raise UnsupportedError(f'latex has no option "{name}". {hint} It also takes those of sympy.latex.')
    try:
        Style(settings=settings).latex(sp.Symbol("a") + 1)  # sympy checks some only when it prints a sum
    except ValueError as error:
        raise UnsupportedError(f"A setting of sympy.latex is not valid: {error}.") from None


def _symbols_known(anything: object) -> list[str] | None:
    model = anything if isinstance(anything, Model) else getattr(anything, "model", None)
    if not isinstance(model, Model) or hasattr(anything, "groups"):  # a scaling speaks of two models
        return None
    return [symbol.name for symbol in (*model.states, *model.parameters, *model.fixed, *filter(None, [model.time]))]


def _display(anything: Any) -> Iterator[Block]:
    if isinstance(anything, Document):
        yield from anything._blocks()
    elif isinstance(anything, Model):
        yield Equations(anything._equations())
        yield from (Paragraph((str(label).capitalize(), *rest, ".")) for label, *rest in anything._notes())
    elif hasattr(anything, "_rows"):
        if rows := anything._rows():
            yield Facts([("", joined(row, " ")) for row in rows])
    elif isinstance(anything, sp.MatrixBase):
        matrix = sp.ImmutableMatrix(anything)
        yield Equations([Formula((matrix,))] if matrix.cols <= _MOST_COLUMNS else matrix_entries(matrix, ()))
    elif isinstance(anything, sp.Basic):
        yield Equations([Formula((anything,))])
    elif isinstance(anything, Mapping) and all(isinstance(each, sp.Symbol) for each in anything) and anything:
        yield from _display(SymbolMap(anything))
    elif isinstance(anything, list | tuple):
        yield from (block for each in anything for block in _display(each))
    else:
        raise UnsupportedError(f"A display is of a model, a result or a sympy formula, not {type(anything).__name__}.")


def _table(anything: Any, style: Style) -> Iterator[Block]:
    if isinstance(anything, ReproductionNumber):
        yield from reproduction_table(anything)
        return
    listed = [anything] if isinstance(anything, Equilibrium) else anything
    is_listed = isinstance(listed, Sequence) and all(isinstance(each, Equilibrium) for each in listed)
    if not is_listed or not (listed or isinstance(listed, Equilibria)):
        raise UnsupportedError(
            f'A table is of equilibria or an audit, not {type(anything).__name__}. Try form="display".'
        )
    if listed:
        yield equilibria_table(listed, labels(listed, style))
    yield from map(Paragraph, listed._notes() if isinstance(listed, Equilibria) else listed[0]._parent._exceptions())
