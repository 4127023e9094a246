"""A fit beside its data."""

import numpy as np
from matplotlib.axes import Axes

from allee_sym.plot._marks import require
from allee_sym.plot._style import COLOURS, LINE_STYLES, axes_or_new, finish, label
from allee_sym.studies.fitting import Fit

_MARKERS = "os^Dv"


def fit(result: Fit, *, ax: Axes | None = None, legend: bool = True) -> Axes:
    """Draw the data as points and the fitted trajectory as lines, on the scale of the fit.

    Parameters
    ----------
    result : Fit
        What `allee_sym.fit` returned.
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
    Exponential growth is a straight line on the log scale.

    >>> import allee_sym as al
    >>> counts = {"year": [0, 1, 2, 3, 4], "N": [10, 16, 26, 46, 73]}
    >>> ax = al.plot.fit(al.fit(al.Model.parse("N' = r*N"), counts, scale="log"))
    >>> ax.get_yscale()
    'log'
    """
    require(result, Fit, "fit")
    ax, times = axes_or_new(ax), np.linspace(result.t[0], result.t[-1], 600)
    for index, (state, line) in enumerate(result.predict(times).items()):
        colour, seen = COLOURS[index % len(COLOURS)], result.observed[state]
        ax.plot(times, line, color=colour, linestyle=LINE_STYLES[index % len(LINE_STYLES)], label=label(state))
        if np.isfinite(seen).any():
            marker = _MARKERS[index % len(_MARKERS)]
            ax.plot(result.t, seen, marker, color=colour, markersize=4.5, label=f"{label(state)} observed")
    ax.set(xlabel="$t$", ylabel="density", yscale=result.scale)
    return finish(ax, result._problem.model, legend)
