"""The map of two parameters."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import distance_transform_edt

from allee_sym.analysis.bifurcations import Drawing, Regimes
from allee_sym.analysis.thresholds import Bifurcation
from allee_sym.numerics.floats import Floats
from allee_sym.plot._marks import HALO, draw_points, require
from allee_sym.plot._style import COLOURS, axes_or_new, finish, label, tint
from allee_sym.studies.diagrams import Raster

_CURVES = {
    Bifurcation.FOLD: ("black", "-"),
    Bifurcation.TRANSCRITICAL: (COLOURS[0], "-."),
    Bifurcation.PITCHFORK: (COLOURS[2], "-."),
    Bifurcation.HOPF: (COLOURS[1], "--"),
    Bifurcation.BOUNDARY: ("0.4", ":"),
    Bifurcation.DEGENERATE: ("0.4", "-"),
}
_LABEL_GRID = 61


def regimes(result: Regimes, *, ax: Axes | None = None, legend: bool = True) -> Axes:
    """Draw a map of two parameters: its regions, the curves between them, and the special points.

    Each region is shaded, and numbered by its index in `result.regions`.

    Parameters
    ----------
    result : Regimes
        What `allee_sym.regimes` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. If it is left out, a new figure is made.
    legend : bool, optional
        Whether to add a legend.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    The higher its Allee threshold A, the less fishing effort E a stock can bear.

    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = N*(N - A)*(1 - N/4) - E*N")
    >>> ax = al.plot.regimes(al.regimes(fishery, {"A": (0, 3), "E": (0, 1)}))
    >>> ax.figure.savefig("regimes.png")
    """
    require(result, Regimes, "regimes")
    ax = axes_or_new(ax)
    (across, width), (up, height) = result.ranges.items()
    ax.set(xlim=tuple(map(float, width)), ylim=tuple(map(float, height)), xlabel=label(across), ylabel=label(up))
    summaries = [each._summary() for each in result.regions]
    kinds = list(dict.fromkeys(summaries))
    for index, summary in enumerate(summaries):
        shade = tint(kinds.index(summary))
        numbers = ", ".join(str(i) for i, each in enumerate(summaries) if each == summary)
        name = f"[{numbers}] " + summary.replace("; ", ";\n").replace("$", r"\$")
        if isinstance(result._drawing, Raster):
            _shade_pixels(ax, result, index, result._drawing.owners == index, shade, name)
            continue
        cells = list(_cells(result, index))
        for cell in cells:
            ax.fill_between(*cell, color=shade, linewidth=0.4, label=name)
        _number_cells(ax, index, cells)
    for curve in result.curves:
        colour, dashes = _CURVES[curve.kind]
        for arc in _chained(curve.arcs):
            ax.plot(*arc.T, color=colour, linestyle=dashes, linewidth=1.4, label=curve.kind._in_words())
    draw_points(ax, result.points, across, up)
    if not result.complete:
        ax.plot([], [], " ", label="may be incomplete" if result.certified else "traced numerically")
    return finish(ax, result.model, legend, fontsize=8.5)


def _cells(result: Regimes, index: int) -> Iterator[tuple[Floats, Floats, Floats]]:
    assert isinstance(result._drawing, Drawing)
    for strip, place in result.regions[index]._cells:
        abscissas, heights = result._drawing.outlines[strip]
        yield abscissas, heights[:, place], heights[:, place + 1]


def _shade_pixels(ax: Axes, result: Regimes, index: int, inside: Any, shade: Any, name: str) -> None:
    xs, ys = (np.linspace(*side, len(inside)) for side in (ax.get_xlim(), ax.get_ylim()))
    ax.contourf(xs, ys, inside.T.astype(float), levels=[0.4, 2], colors=[shade])
    ax.fill_between([], [], [], color=shade, label=name)
    across, up = map(float, result.regions[index].sample.values())
    _number(ax, index, inside, (across, up))


def _chained(arcs: tuple[Floats, ...]) -> list[Floats]:
    """Join arcs that meet, so that dashes run on evenly."""
    chains: list[Floats] = []
    for arc in arcs:
        meeting = [i for i, each in enumerate(chains) if np.allclose(each[-1], arc[0], rtol=1e-4, atol=1e-7)]
        chains.append(np.vstack([chains.pop(meeting[0]), arc]) if meeting else arc)
    return chains


def _number_cells(ax: Axes, index: int, cells: list[tuple[Floats, Floats, Floats]]) -> None:
    xs, ys = (np.linspace(*side, _LABEL_GRID) for side in (ax.get_xlim(), ax.get_ylim()))
    inside = np.zeros((_LABEL_GRID, _LABEL_GRID), dtype=bool)
    for abscissas, low, high in cells:
        below, above = (np.interp(xs, abscissas, each, left=np.nan, right=np.nan)[:, None] for each in (low, high))
        inside |= (below < ys) & (ys < above)
    abscissas, low, high = max(cells, key=lambda cell: np.ptp(cell[0]) * (cell[2] - cell[1]).max())
    middle = len(abscissas) // 2
    _number(ax, index, inside, (abscissas[middle], (low + high)[middle] / 2))


def _number(ax: Axes, index: int, inside: Any, place: tuple[float, float]) -> None:
    """Write a region's number where it has most room. One that has none gets a pointer to `place`."""
    xs, ys = (np.linspace(*side, len(inside)) for side in (ax.get_xlim(), ax.get_ylim()))
    room = distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    if room.max() > 1.5 * len(inside) / _LABEL_GRID:
        i, j = np.unravel_index(room.argmax(), room.shape)
        ax.text(float(xs[i]), float(ys[j]), f"[{index}]", ha="center", va="center", fontsize=9)
        return
    inwards = np.where(ax.transLimits.transform(place) < 0.5, 1, -1)
    offset = tuple(inwards * ((30, 12), (8, 34), (-22, 22))[index % 3])
    pointer = {"arrowstyle": "-", "linewidth": 0.6, "shrinkB": 0}
    ax.annotate(f"[{index}]", place, offset, textcoords="offset points", arrowprops=pointer, fontsize=9, bbox=HALO)
