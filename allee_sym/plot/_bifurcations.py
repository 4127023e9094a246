"""The bifurcation diagram in one parameter."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from allee_sym.model.display import Name
from allee_sym.numerics.floats import Floats
from allee_sym.plot._marks import DASHES, draw_points, require
from allee_sym.plot._style import COLOURS, axes_or_new, finish, label
from allee_sym.studies.diagrams import CycleBranch, Diagram


def bifurcations(
    result: Diagram, state: Name | None = None, *, ax: Axes | None = None, cycles: bool = True, legend: bool = True
) -> Axes:
    """Draw one state's equilibria against the parameter: solid where stable, and dashed where not.

    Special points are marked, and a family of cycles appears as its least and greatest values.

    Parameters
    ----------
    result : Diagram
        What `allee_sym.bifurcations` returned.
    state : str or sympy.Symbol, optional
        The state to draw. If it is left out, the model's first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. If it is left out, a new figure is made.
    cycles : bool, optional
        Whether to follow the cycles from each Hopf point, and draw them.
    legend : bool, optional
        Whether to add a legend.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    A fished stock falls as effort rises, until it meets its Allee threshold in a fold.

    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = N*(N - 1)*(1 - N/4) - E*N")
    >>> ax = al.plot.bifurcations(al.bifurcations(fishery, {"E": (0, 1)}))
    >>> ax.figure.savefig("bifurcations.png")
    """
    require(result, Diagram, "bifurcations")
    model, parameter = result.model, result.parameter
    shown = model.states[0] if state is None else model._state(state)
    families = result.cycles if cycles else ()
    ax = axes_or_new(ax)
    for each in sorted(result.branches, key=lambda branch: not branch.stable):
        stable = each.stable or (False if each.unstable_dimension else None)
        style: dict[str, Any] = {"color": COLOURS[0] if stable else "0.35", "linewidth": 2.2 if stable else 1.3}
        ax.plot(
            each[parameter], each[shown], DASHES[stable], zorder=3 if stable else 2, label=each._stability(), **style
        )
    for stable, name, rows in (piece for each in families for piece in _pieces(each, shown)):
        ax.plot(rows[:, 0], rows[:, 1:], DASHES[stable], color=COLOURS[1], linewidth=1.5, zorder=2.5, label=name)
    points = [*result.points, *(point for each in families for point in each.points)]
    marked = [each.approx()[shown] for each in points]
    top, bottom = _top(ax, marked) or 1, -_top(ax, marked, -1)
    ax.set(
        xlim=tuple(map(float, result.ranges[parameter])), ylim=(1.08 * bottom - 0.03 * top, 1.08 * top - 0.03 * bottom)
    )
    ax.set(xlabel=label(parameter), ylabel=label(shown))
    draw_points(ax, points, parameter, shown)
    if not result.certified:
        ax.plot([], [], " ", label="not certified")
    return finish(ax, model, legend)


def _pieces(family: CycleBranch, state: sp.Symbol) -> Iterator[tuple[bool | None, str, Floats]]:
    """The cycle at a change of stability is neutral, and belongs to the pieces on both sides."""
    pairs = zip(family.values, family.cycles, strict=True)
    birth = family.start.approx()
    rows = np.array([(birth[family.parameter], birth[state], birth[state]), *((v, *c.range[state]) for v, c in pairs)])
    steps = [b if b.stable is not None else a for a, b in pairwise((*family.cycles[:1], *family.cycles))]
    for stable, group in groupby(range(len(steps)), key=lambda index: steps[index].stable):
        indices = list(group)
        yield stable, f"{steps[indices[0]]._stability()} cycle", rows[indices[0] : indices[-1] + 2]


def _top(ax: Axes, marked: list[float], side: int = 1) -> float:
    """Return the greatest height, or with side -1 the depth, to show. A branch that runs away is cut short."""
    lines = [np.asarray(each.get_xydata()) * (1, side) for each in ax.lines if len(np.asarray(each.get_xydata()))]
    if not lines:
        return 0
    middles = (
        np.interp(np.linspace(each[0, 0], each[-1, 0], 7)[1:-1], *each[each[:, 0].argsort()].T).max() for each in lines
    )
    usual, highest = max([0, *middles, *(side * each for each in marked)]), max(each[:, 1].max() for each in lines)
    return max(float(highest if highest < 3 * usual else 1.5 * usual), 0)
