"""The phase portrait of a model with two states."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from contourpy import contour_generator
from matplotlib.axes import Axes

from allee_sym._errors import ModelError
from allee_sym._keywords import either
from allee_sym.analysis.dynamics import Property
from allee_sym.analysis.equilibria import nullclines
from allee_sym.model.definition import Model
from allee_sym.model.display import Name
from allee_sym.numerics.floats import Floats, broadcast, start_values
from allee_sym.plot._marks import draw_cycles
from allee_sym.plot._scene import Box, Scene, require_states
from allee_sym.plot._style import COLOURS, axes_or_new, finish, label, marker_style
from allee_sym.plot._theorems import absorbing_region, draw_level_sets, draw_region, lyapunov_function, widened
from allee_sym.studies.attractors import cycles_in

Initial = Mapping[Name, Any] | Sequence[Mapping[Name, Any] | Sequence[float]]
_CONTOUR_GRID, _FLOW_GRID, _ARROW_GRID = 500, 60, 22
_MARGIN = 0.025
_SPREAD_STARTS = np.array([(0.92, 0.55), (0.12, 0.8), (0.45, 0.06)])


def phase_portrait(
    model: Model,
    *,
    ax: Axes | None = None,
    parameters: Mapping[Name, Any] | None = None,
    initial: Initial | None = None,
    t: float | None = None,
    box: Box | None = None,
    flow: bool = True,
    manifolds: bool = True,
    cycles: bool = False,
    absorbing: bool | Property = False,
    lyapunov: bool | Property | sp.Expr | str = False,
    legend: bool = True,
    starts: Initial | None = None,
    limits: Box | None = None,
) -> Axes:
    """Draw the plane of two states, with the nullclines, the flow, the equilibria and some trajectories.

    A nullcline is a curve on which one state does not change. Stable equilibria are filled, unstable ones open, and
    saddles half filled. Foci are diamonds.

    Parameters
    ----------
    model : Model
        A model with two states, which does not depend on time.
    ax : matplotlib.axes.Axes, optional
        Where to draw. If it is left out, a new figure is made.
    parameters : mapping, optional
        Values in place of the reference values.
    initial : mapping or list, optional
        Where trajectories begin. Give one start, as in `{"X": 3, "Y": 1}`, or arrays that broadcast as for `ensemble`,
        or a list of starts, each a mapping or a pair. An empty list draws none. If it is left out, they begin at the
        reference start and three others.
    t : float, optional
        How long the trajectories run. If it is left out, it follows from the eigenvalues.
    box : mapping, optional
        The range of each state, as in `{"X": (0, 5)}`. If it is left out, every equilibrium is in view.
    flow : bool, optional
        Whether to draw streamlines in the background.
    manifolds : bool, optional
        Whether to draw each saddle's stable and unstable manifolds, which are the paths that run into it and out of it.
    cycles : bool, optional
        Whether to search for limit cycles, and draw them.
    absorbing : bool or Property, optional
        Whether to shade a region that every positive solution is proved to approach. True takes the one that `dynamics`
        finds for boundedness at these values, and a property gives its own.
    lyapunov : bool, Property or expression, optional
        Whether to draw level sets of a Lyapunov function. True takes the one that proves an equilibrium globally stable
        at these values, and a property gives its own. An expression of yours is drawn as it is, and not checked.
    legend : bool, optional
        Whether to add a legend.
    starts : mapping or list, optional
        An older spelling of `initial`.
    limits : mapping, optional
        An older spelling of `box`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    UnsupportedError
        If the model does not have two states, or depends on time.
    UndecidedError
        If a region or a Lyapunov function is asked for, and none is proved at these values.

    Examples
    --------
    Predator and prey spiral in to coexistence from two starts.

    >>> import allee_sym as al
    >>> ax = al.plot.phase_portrait(al.models.logistic_prey, initial={"X": [2, 4], "Y": 1}, box={"Y": (0, 3)})
    >>> ax.figure.savefig("phase_portrait.png")

    Every run approaches the shaded region, and crosses the level sets inwards.

    >>> ax = al.plot.phase_portrait(al.models.logistic_prey, absorbing=True, lyapunov=True, flow=False)
    """
    require_states(model, 2, "phase_portrait")
    initial, box = either(initial=initial, starts=starts), either(box=box, limits=limits)
    scene = Scene(model, parameters)
    region, function = absorbing_region(scene, absorbing), lyapunov_function(scene, lyapunov)
    duration = scene.duration if t is None else t
    given = [scene.start] * (scene.start is not None) if initial is None else _starts(scene.model, initial)
    paths = [scene.path(start, duration) for start in given if start is not None]
    window = scene.window(widened(scene, region, default_extent(scene, paths)), box)
    if initial is None:
        paths += spread_paths(scene, window, duration)
    ax = axes_or_new(ax)
    if flow:
        _draw_flow(ax, scene, window)
    if region:
        draw_region(ax, scene, region, window)
    if function is not None:
        draw_level_sets(ax, scene, function, window)
    draw_portrait(ax, scene, window, paths, manifolds)
    if cycles:
        draw_cycles(ax, cycles_in(scene.landscape), *model.states)
    return finish(ax, model, legend)


def draw_portrait(ax: Axes, scene: Scene, window: Floats, paths: list[Floats], manifolds: bool) -> None:
    _draw_nullclines(ax, scene, window)
    for path in paths:
        _draw_path(ax, path, window)
    if manifolds:
        _draw_manifolds(ax, scene, window)
    _draw_equilibria(ax, scene, window)
    margins = _MARGIN * np.diff(window) * (window[:, :1] == 0) * [-1, 0]
    ax.set(xlim=(window + margins)[0], ylim=(window + margins)[1])
    ax.set(xlabel=label(scene.model.states[0]), ylabel=label(scene.model.states[1]))


def spread_paths(scene: Scene, window: Floats, duration: float) -> list[Floats]:
    starts = np.maximum(window[:, 0], scene.lowest) * (1 - _SPREAD_STARTS) + window[:, 1] * _SPREAD_STARTS
    return [scene.path(start, duration) for start in starts]


def _starts(model: Model, initial: Initial) -> list[Floats]:
    """Return a point for each trajectory. The arrays in a dict broadcast, as they do for `ensemble`."""
    points: list[Floats] = []
    for each in initial if isinstance(initial, Iterable) and not isinstance(initial, Mapping) else [initial]:
        if isinstance(each, str) or not isinstance(each, Mapping | Sequence | np.ndarray):
            x, y = model.states
            raise ModelError(
                f'initial takes a start such as {{"{x}": 1, "{y}": 2}}, or a list of starts such as '
                f"[(1, 2), (0.5, 3)], not {initial!r}."
            )
        named = each if isinstance(each, Mapping) else dict(zip(model.states, each, strict=False))
        arrays = broadcast(dict(zip(model.states, start_values(model, named, ()), strict=True)))
        points.extend(np.stack(arrays, axis=-1).reshape(-1, 2))
    return points


def default_extent(scene: Scene, paths: list[Floats]) -> Floats:
    """Cover the equilibria and starts, and the trajectories too unless they run far away."""
    extent = scene.extent([path[0] for path in paths])
    extent = np.where(extent > 0, extent, extent.max() or 1)
    paths = paths or [scene.path(extent * (0.8, 0.5), scene.duration)]
    reach = np.max([abs(path).max(axis=0) for path in paths], axis=0)
    comes_back = all((abs(path[-1]) < 0.9 * reach).all() or (abs(path[-1]) <= extent).all() for path in paths)
    return 1.15 * np.clip(reach, extent, (30 if comes_back else 6) * extent)


def _grid(scene: Scene, window: Floats, points: int) -> tuple[Floats, ...]:
    lows = np.maximum(window[:, 0], scene.lowest)
    return tuple(np.meshgrid(*np.linspace(lows, window[:, 1], points, axis=1)))


def _zero_curves(scene: Scene, expression: Any, window: Floats) -> list[Any]:
    x, y = _grid(scene, window, _CONTOUR_GRID)
    return list(contour_generator(x, y, np.ma.masked_invalid(scene.evaluate(expression, x, y))).lines(0))


def _draw_flow(ax: Axes, scene: Scene, window: Floats) -> None:
    x, y = _grid(scene, window, _FLOW_GRID)
    rates = np.ma.masked_invalid(scene.evaluate(scene.model.rhs, x, y))
    ax.streamplot(x, y, rates[..., 0], rates[..., 1], color="0.8", linewidth=0.6, arrowsize=0.8, zorder=1)


def draw_arrows(ax: Axes, scene: Scene, window: Floats) -> None:
    """Show the flow as arrows of one length, which are much quicker to draw than streamlines."""
    x, y = (each[1:-1, 1:-1] for each in _grid(scene, window, _ARROW_GRID))
    rates = scene.evaluate(scene.model.rhs, x, y)
    with np.errstate(all="ignore"):
        steps = rates / np.linalg.norm(rates / np.diff(window)[:, 0], axis=-1, keepdims=True)
    options: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1.6 * _ARROW_GRID, "pivot": "middle"}
    ax.quiver(x, y, steps[..., 0], steps[..., 1], color="0.75", width=0.003, zorder=1, **options)


def _draw_nullclines(ax: Axes, scene: Scene, window: Floats) -> None:
    """Contour each irreducible factor alone, since a whole rate changes sign at poles and not at double zeros."""
    states = scene.model.states
    for (state, branches), colour, dashes in zip(nullclines(scene.model).items(), COLOURS, ("-", "--"), strict=False):
        style: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 1.8, "zorder": 2}
        ax.plot([], [], label=label(state, "d@/dt = 0"), **style)
        for branch in branches:
            if branch in states:  # an axis, which a contour would miss at the grid's edge
                ax.plot(*(([0, 0], window[1]) if branch == states[0] else (window[0], [0, 0])), **style)
            else:
                for line in _zero_curves(scene, branch, window):
                    ax.plot(*np.transpose(line), **style)


def _draw_path(ax: Axes, path: Floats, window: Floats) -> None:
    ax.plot(*path.T, color="0.2", linewidth=0.9, zorder=3, label="trajectory")
    scaled = (path - window[:, 0]) / np.diff(window).T
    travelled = np.cumsum(np.hypot(*np.diff(scaled, axis=0).T))
    index = int(np.searchsorted(travelled, min(0.12, travelled[-1] / 2))) if len(travelled) else 0
    if len(travelled) and travelled[index] > 0 and (abs(scaled[index + 1] - 0.5) <= 0.5).all():
        arrow = {"arrowstyle": "-|>", "color": "0.2", "shrinkA": 0, "shrinkB": 0, "linewidth": 0.9}
        ax.annotate("", xy=path[index + 1], xytext=path[index], arrowprops=arrow, zorder=3)


def _draw_manifolds(ax: Axes, scene: Scene, window: Floats) -> None:
    for is_stable, line in scene.manifolds(window):
        name, colour = ("stable", COLOURS[2]) if is_stable else ("unstable", COLOURS[4])
        ax.plot(*line.T, color=colour, linewidth=1.5, zorder=2.5, label=f"{name} manifold")


def _draw_equilibria(ax: Axes, scene: Scene, window: Floats) -> None:
    for point, equilibrium in scene.points:
        if ((window[:, 0] <= point) & (point <= window[:, 1])).all():
            ax.plot(*point, **marker_style(equilibrium))
    band: dict[str, Any] = {"color": COLOURS[2], "linewidth": 6, "alpha": 0.5, "zorder": 1.5, "label": "continuum"}
    for continuum in (each for each in scene.equilibria if each.dimension == 1):
        if continuum.defining:
            lines = _zero_curves(scene, continuum.defining[0], window)
        else:
            along = [np.linspace(low, high, _CONTOUR_GRID) for low, high in window]
            line = scene.evaluate(list(continuum.point.values()), *along)
            lines = [np.where(scene.evaluate(continuum.exists, *along)[:, None] == 1, line, np.nan)]
        for each in lines:
            ax.plot(*np.transpose(each), **band)
    if not scene.equilibria.complete:
        ax.plot([], [], " ", label="equilibria may be missing")
