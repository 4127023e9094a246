"""What all figures share: colours, markers and labels."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import sympy as sp
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.stability import Kind
from allee_sym.model.definition import Model
from allee_sym.model.display import Style

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_STYLES = ("-", "--", "-.", ":")
_FIGURE_SIZE = (7.2, 4.6)
_names: ContextVar[Mapping[str, str] | None] = ContextVar("symbol_names", default=None)

# Filled is stable, open is unstable, and half filled is a bit of both.
_MARKERS: dict[str, tuple[str, str]] = {
    Kind.STABLE_NODE: ("o", "full"),
    Kind.STABLE_FOCUS: ("D", "full"),
    Kind.SINK: ("p", "full"),
    Kind.UNSTABLE_NODE: ("o", "none"),
    Kind.UNSTABLE_FOCUS: ("D", "none"),
    Kind.SOURCE: ("p", "none"),
    Kind.SADDLE: ("o", "left"),
    Kind.SADDLE_NODE: ("s", "left"),
    Kind.DEGENERATE_SADDLE: ("h", "left"),
    Kind.CENTER: ("P", "none"),
    Kind.UNDECIDED: ("X", "none"),
}


def new_figure() -> tuple[Figure, Axes]:
    """Return a figure that pyplot does not know of, so that no window opens."""
    figure = Figure(figsize=_FIGURE_SIZE, layout="constrained")
    return figure, figure.subplots()


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # picks a backend, which a report should not need

    return pyplot.subplots(figsize=_FIGURE_SIZE, layout="constrained")[1]


def marker_style(equilibrium: Equilibrium) -> dict[str, Any]:
    fill = {True: "full", False: "none", None: "bottom"}[equilibrium.attracting]
    marker, fill = _MARKERS.get(equilibrium.kind, ("d" if equilibrium.kind == Kind.WEAK_FOCUS else "s", fill))
    return {
        "label": equilibrium._kind_in_words(),
        "marker": marker,
        "fillstyle": "full" if fill == "none" else fill,
        "markerfacecolor": "white" if fill == "none" else "black",
        "markerfacecoloralt": "white",
        "markeredgecolor": "black",
        "markersize": 7 if marker == "D" else 8.5,
        "linestyle": "none",
        "zorder": 5,
        "clip_on": False,
    }


def tint(index: int) -> tuple[float, float, float]:
    """Return a pale colour for an area. Past the palette's end, the hues come round again in other strengths."""
    hues = COLOURS[:5]
    strength = (0.38, 0.16, 0.62)[index // len(hues) % 3]
    red, green, blue = (1 - strength * (1 - each) for each in to_rgb(hues[(0, 4, 2, 3, 1)[index % len(hues)]]))
    return red, green, blue


@contextmanager
def symbol_names(names: Mapping[str, str]) -> Iterator[None]:
    """Label the figures drawn meanwhile with an author's own LaTeX."""
    token = _names.set(names)
    try:
        yield
    finally:
        _names.reset(token)


def label(symbol: sp.Symbol, template: str = "@") -> str:
    """Return a typeset label in which @ stands for the symbol, or a plain one if matplotlib cannot typeset it."""
    typeset = "$" + template.replace("@", Style(names=_names.get() or {}).latex(symbol)) + "$"
    return typeset if _can_typeset(typeset) else template.replace("@", symbol.name).replace("$", r"\$")


@lru_cache(maxsize=256)
def _can_typeset(text: str) -> bool:
    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return False
    return True


def finish(ax: Axes, model: Model, legend: bool, **options: Any) -> Axes:
    if model.name and not ax.get_title():
        ax.set_title(model.name, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    entries = {text: handle for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)}
    if legend and entries:
        ax.legend(
            entries.values(), entries.keys(), loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, **options
        )
    return ax
