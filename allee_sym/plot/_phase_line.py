"""The phase line of a model with one state."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from allee_sym._keywords import either
from allee_sym.model.definition import Model
from allee_sym.model.display import Name
from allee_sym.numerics.floats import Floats
from allee_sym.plot._scene import Box, Scene, require_states
from allee_sym.plot._style import COLOURS, axes_or_new, finish, label, marker_style

_GRID = 2000


def phase_line(
    model: Model,
    *,
    ax: Axes | None = None,
    parameters: Mapping[Name, Any] | None = None,
    box: Box | None = None,
    legend: bool = True,
    limits: Box | None = None,
) -> Axes:
    """Draw the rate of a model with one state against that state.

    Equilibria lie where the curve meets zero: filled if stable, and open if unstable. Arrows between them show the
    direction of change.

    Parameters
    ----------
    model : Model
        A model with one state, which does not depend on time.
    ax : matplotlib.axes.Axes, optional
        Where to draw. If it is left out, a new figure is made.
    parameters : mapping, optional
        Values in place of the reference values.
    box : mapping, optional
        The range of the state, as in `{"X": (0, 5)}`. If it is left out, every equilibrium is in view.
    legend : bool, optional
        Whether to add a legend.
    limits : mapping, optional
        An older spelling of `box`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    UnsupportedError
        If the model has more than one state, or depends on time.

    Examples
    --------
    With a strong Allee effect, the population declines below its threshold of 1.

    >>> import allee_sym as al
    >>> ax = al.plot.phase_line(al.models.strong_allee, box={"X": (0, 4.5)})
    >>> ax.figure.savefig("phase_line.png")
    """
    require_states(model, 1, "phase_line")
    box = either(box=box, limits=limits)
    scene = Scene(model, parameters)
    window = scene.window(1.15 * scene.extent() if scene.extent().any() else np.ones(1), box)
    ax = axes_or_new(ax)
    draw_phase_line(ax, scene, window)
    return finish(ax, model, legend)


def draw_phase_line(ax: Axes, scene: Scene, window: Floats) -> None:
    ((low, high),), (state,) = window, scene.model.states
    x = np.linspace(low, high, _GRID)
    rate = scene.evaluate(scene.model.rhs[0], x)
    points = [(float(point[0]), each) for point, each in scene.points if low <= point[0] <= high]
    # Where the sign changes with no equilibrium in between, there is a pole. Do not join its two sides.
    jumps = [i for i in np.flatnonzero(rate[:-1] * rate[1:] < 0) if not any(x[i] <= p <= x[i + 1] for p, _ in points)]
    rate[jumps] = np.nan
    ax.axhline(0, color="0.2", linewidth=0.9)
    ax.plot(x, rate, color=COLOURS[0], linewidth=1.8)
    if jumps:
        ax.set_ylim(*1.5 * np.nanquantile(abs(rate), 0.9) * np.array([-1, 1]))
    elif len(points) > 1:  # past the last equilibrium the rate soon dwarfs what lies between them
        height = np.nanmax(abs(rate[x <= max(point for point, _ in points)]), initial=0)
        if 0 < 3 * height < np.nanmax(abs(rate)):
            ax.set_ylim(*np.clip(ax.get_ylim(), -3 * height, 3 * height))
    for left, right in pairwise(sorted({low, high, *x[jumps], *(point for point, _ in points)})):
        middle = np.array([(left + right) / 2])
        direction = scene.evaluate(scene.model.rhs[0], middle)[0]
        if abs(direction) > 0 and right - left > 0.04 * (high - low):
            ax.plot(middle, 0, marker=">" if direction > 0 else "<", color="0.2", markersize=7)
    for point, equilibrium in points:
        ax.plot(point, 0, **marker_style(equilibrium))
    if not scene.equilibria.complete:
        ax.plot([], [], " ", label="equilibria may be missing")
    ax.set(xlabel=label(state), ylabel=label(state, "d@/dt"))
