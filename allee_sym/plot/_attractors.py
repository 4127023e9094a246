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
    """Draw limit cycles in the plane of two states: solid if stable, and dashed if not.

    Parameters
    ----------
    result : Cycles
        What `allee_sym.cycles` returned.
    states : pair of str or sympy.Symbol, optional
        The states across and up. If they are left out, the model's first two.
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
    >>> import allee_sym as al
    >>> ax = al.plot.cycles(al.cycles(al.models.weak_allee))
    >>> ax.figure.savefig("cycles.png")
    """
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
    """Colour each pair of parameter values by the start's fate, with grey for unresolved.

    Parameters
    ----------
    result : Fates
        What `allee_sym.fates` returned for a grid of two parameters. The first runs across, and the second up.
    ax : matplotlib.axes.Axes, optional
        Where to draw. If it is left out, a new figure is made.
    legend : bool, optional
        Whether to add a legend.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    UnsupportedError
        If the grid does not have two axes.

    Examples
    --------
    Predators persist where the prey's carrying capacity K exceeds their own death rate b.

    >>> import allee_sym as al
    >>> import numpy as np
    >>> grid = {"K": np.linspace(1, 4, 16), "b": np.linspace(0.5, 3.5, 16)}
    >>> result = al.fates(al.models.logistic_prey, None, grid, {"prey alone": "Y < 0.001", "both": "Y > 0.001"})
    >>> al.plot.fates(result).figure.savefig("fates.png")
    """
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
    """Colour each start by the attractor that it goes to, with grey for unresolved, and draw the attractors.

    Parameters
    ----------
    result : Basins
        What `allee_sym.basins` returned for a grid of two states. The first runs across, and the second up.
    ax : matplotlib.axes.Axes, optional
        Where to draw. If it is left out, a new figure is made.
    legend : bool, optional
        Whether to add a legend.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    UnsupportedError
        If the grid does not have two axes.

    Examples
    --------
    Which of two strong competitors wins depends on the start.

    >>> import allee_sym as al
    >>> import numpy as np
    >>> rivals = al.Model.parse("x' = x*(1 - x - 2*y); y' = y*(1 - y - 3*x)")
    >>> result = al.basins(rivals, {"x": np.linspace(0.01, 1.2, 40), "y": np.linspace(0.01, 1.2, 40)})
    >>> al.plot.basins(result).figure.savefig("basins.png")
    """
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
