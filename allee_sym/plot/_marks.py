"""Special points and cycles, as every figure draws them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from allee_sym._errors import ModelError
from allee_sym.analysis.bifurcations import SpecialPoint
from allee_sym.analysis.thresholds import Bifurcation
from allee_sym.plot._style import COLOURS
from allee_sym.studies.attractors import Cycle

DASHES = {True: "-", False: "--", None: ":"}  # by stability
HALO = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.6}
_MARKS = {
    Bifurcation.FOLD: ("F", "o"),
    Bifurcation.TRANSCRITICAL: ("T", "s"),
    Bifurcation.PITCHFORK: ("P", "p"),
    Bifurcation.HOPF: ("H", "D"),
    Bifurcation.CUSP: ("C", "^"),
    Bifurcation.BOGDANOV_TAKENS: ("BT", "s"),
    Bifurcation.BAUTIN: ("B", "D"),
    Bifurcation.DEGENERATE: ("D", "X"),
    Bifurcation.FOLD_OF_CYCLES: ("FC", "h"),
    Bifurcation.BRANCHING_OF_CYCLES: ("BC", "P"),
    Bifurcation.PERIOD_DOUBLING: ("PD", "v"),
    Bifurcation.TORUS: ("NS", "<"),
    Bifurcation.HOMOCLINIC: ("Hom", "*"),
    Bifurcation.HETEROCLINIC: ("Het", "*"),
    Bifurcation.SADDLE_NODE_LOOP: ("SNL", "*"),
}


def require(result: object, kind: type, function: str) -> None:
    if not isinstance(result, kind):
        raise ModelError(f"plot.{function} draws a result: write plot.{function}(allee_sym.{function}(model, ...)).")


def draw_points(ax: Axes, points: Iterable[SpecialPoint], across: sp.Symbol, up: sp.Symbol) -> None:
    """Call this once the limits are set. A label that would cover another goes below its point, or is left out."""
    taken: list[Any] = []
    for each in points:
        (letters, marker), place = _MARKS[each.kind], (each.approx()[across], each.approx()[up])
        ax.plot(
            *place,
            marker=marker,
            markersize=10 if marker == "*" else 6,
            markerfacecolor="white" if each.criticality == "subcritical" else "black",
            markeredgecolor="black",
            linestyle="none",
            zorder=6,
            clip_on=False,
            label=f"{letters}: {each._name()}",
        )
        spot = ax.transLimits.transform(place)
        for side in (1, -1):
            centre = np.add(spot, (0, 0.03 * side))
            if all((abs(centre - other) > (0.055, 0.045)).any() for other in taken) and centre[1] > 0:
                taken.append(centre)
                style: dict[str, Any] = {"va": "center", "fontsize": 9, "bbox": HALO, "zorder": 7}
                ax.annotate(letters, place, xytext=(4, 9 * side), textcoords="offset points", **style)
                break


def draw_cycles(ax: Axes, cycles: Iterable[Cycle], across: sp.Symbol, up: sp.Symbol, colour: str = COLOURS[3]) -> None:
    for each in cycles:
        style: dict[str, Any] = {"color": colour, "linewidth": 2, "zorder": 4, "label": f"{each._stability()} cycle"}
        ax.plot(each[across], each[up], linestyle=DASHES[each.stable], **style)
