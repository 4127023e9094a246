"""The widget that `explore` returns."""

import base64
import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as widgets
import sympy as sp

from allee_sym._errors import AlleeError, IncompleteWarning
from allee_sym._warnings import silenced
from allee_sym.analysis.equilibria import Equilibria
from allee_sym.documents.markup import Block, Paragraph, as_html
from allee_sym.documents.sections import equilibria_table
from allee_sym.interactive._slider import Slider
from allee_sym.model.display import SymbolMap
from allee_sym.plot._live import LiveFigure

_CELL_STYLE = (
    "<style>.allee-sym :is(th, td) { padding: 0 0.8em; text-align: left } .allee-sym math { font-size: 120% }</style>"
)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A redraw makes so many short-lived objects that it would often set off a full collection, which takes longer."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Explorer(widgets.VBox):
    """The widget that `explore` returns: sliders, a figure and a table of equilibria.

    Attributes
    ----------
    sliders : mapping
        Each parameter's `FloatSlider`. Setting its `value` redraws.
    values : mapping
        Every parameter's exact value now, ready for `Model.at`.
    equilibria : Equilibria or None
        The equilibria there, or None if the values break an assumption.

    Examples
    --------
    >>> import allee_sym as al
    >>> widget = al.explore(al.models.strong_allee, {"A": (0.5, 3)})
    >>> widget.sliders["A"].value = 1.5
    >>> widget.values["A"], [each.point["X"] for each in widget.equilibria]
    (3/2, [0, 3/2, 4])
    """

    def __init__(
        self, figure: LiveFigure, values: Mapping[sp.Symbol, sp.Expr], sliders: Mapping[sp.Symbol, Slider]
    ) -> None:
        self._figure = figure
        self.values: SymbolMap[sp.Expr] = SymbolMap(values)
        self.equilibria: Equilibria | None = None
        self.sliders = SymbolMap((p, self._slider(p, slider)) for p, slider in sliders.items())
        self._picture = widgets.Image(format="png", layout={"max_width": "100%", "align_self": "flex-start"})
        self._table = widgets.HTML()
        self._table.add_class("allee-sym")
        self._show()
        super().__init__(
            [widgets.Box(list(self.sliders.values()), layout={"flex_flow": "row wrap"}), self._picture, self._table]
        )

    def _slider(self, parameter: sp.Symbol, slider: Slider) -> widgets.FloatSlider:
        control = widgets.FloatSlider(
            value=float(self.values[parameter]),
            min=slider.low,
            max=slider.high,
            step=10.0**-slider.digits,
            description=parameter.name,
            readout_format=f".{max(slider.digits, 0)}f",
        )
        control.observe(lambda change: self._move(parameter, change["new"]), "value")
        return control

    def _move(self, parameter: sp.Symbol, value: float) -> None:
        self.values = SymbolMap(self.values | {parameter: sp.Rational(f"{value:.12g}")})
        try:
            self._show()
        except AlleeError as error:  # no cell is running that could show it
            self.equilibria = None
            self._table.value = f"<p>{escape(str(error))}</p>"
            self._picture.layout.visibility = "hidden"

    @_collector_paused()
    def _show(self) -> None:
        with silenced(IncompleteWarning):  # the table says so itself
            picture, found = self._figure.draw(self.values)
        blocks: list[Block] = [equilibria_table(found, decimals=True)] if found else []
        self._table.value = _CELL_STYLE + as_html(
            [*blocks, *map(Paragraph, found._notes())], found._style(), brief=True
        )
        self._picture.value, self._picture.layout.visibility, self.equilibria = picture, None, found

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """A notebook that is read with no kernel shows the figure."""
        still = {"image/png": base64.b64encode(self._picture.value).decode(), "text/plain": repr(self)}
        return super()._repr_mimebundle_(**options) | still

    def __repr__(self) -> str:
        return f"<sliders for {', '.join(parameter.name for parameter in self.sliders)}>"
