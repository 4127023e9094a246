"""Cycles, basins of attraction, and maps of fates."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from allee_sym._errors import ModelError, UnsupportedError
from allee_sym.model.display import Name, cell_text
from allee_sym.plot._marks import draw_cycles, require
from allee_sym.plot._style import axes_or_new, finish, label, marker_style, tint
from allee_sym.studies.attractors import Basins, Cycle, Cycles, Fates

_UNRESOLVED = (0.45, 0.45, 0.45)


def cycles(
    result: Cycles, states: Sequence[Name] | None = None, *, ax: Axes | None = None, legend: bool = True
) -> Axes:
    """Draw cycles in the plane of two states, by default the first two: solid if stable, and dashed if not."""
    require(result, Cycles, "cycles")
    shown = result.model.states[:2] if states is None else tuple(map(result.model._state, states))
    if len(shown) != 2:
        raise ModelError("plot.cycles draws in the plane of two states.")
    ax = axes_or_new(ax)
    draw_cycles(ax, result, shown[0], shown[1])
    if not result:
        ax.plot([], [], " ", label="no cycle was found")
    ax.set(xlabel=label(shown[0]), ylabel=label(shown[1]))
    return finish(ax, result.model, legend)


def fates(result: Fates, *, ax: Axes | None = None, legend: bool = True) -> Axes:
    """Colour each pair of parameter values by the start's fate, with grey for unresolved."""
    require(result, Fates, "fates")
    return finish(_draw_labels(ax, result, [name.replace("$", r"\$") for name in result.names]), result.model, legend)


def _draw_labels(ax: Axes | None, result: Basins | Fates, names: Sequence[str]) -> Axes:
    if len(result.grid) != 2:
        raise UnsupportedError(f"The figure needs a grid with two axes, but this one has {len(result.grid)}.")
    (across, xs), (up, ys) = result.grid.items()
    ax = axes_or_new(ax)
    colours = [_UNRESOLVED, *map(tint, range(len(names)))]
    cells = (np.sort(xs), np.sort(ys), result.labels[np.ix_(xs.argsort(), ys.argsort())].T)
    ax.pcolormesh(*cells, cmap=ListedColormap(colours), vmin=-1.5, vmax=len(colours) - 1.5, rasterized=True)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim(), xlabel=label(across), ylabel=label(up))
    for name, colour in zip(names, colours[1:], strict=True):
        ax.fill([], [], color=colour, label=name)
    if (result.labels < 0).any():
        ax.fill([], [], color=_UNRESOLVED, label="unresolved")
    return ax


def basins(result: Basins, *, ax: Axes | None = None, legend: bool = True) -> Axes:
    """Colour each start by its fate, with grey for unresolved, and draw the attractors."""
    require(result, Basins, "basins")
    names = [f"to {cell_text(result._name(index))}" for index in range(len(result.attractors))]
    ax = _draw_labels(ax, result, names)
    across, up = result.grid
    for each in result.attractors:
        if isinstance(each, Cycle):
            draw_cycles(ax, [each], across, up, "black")
        elif abs(ax.transLimits.transform(place := (each.approx()[across], each.approx()[up])) - 0.5).max() < 0.52:
            ax.plot(*place, **marker_style(each))
    return finish(ax, result.model, legend)
