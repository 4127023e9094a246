"""Sensitivity indices as bars."""

import numpy as np
from matplotlib.axes import Axes

from allee_sym.model.display import plain_text
from allee_sym.plot._marks import require
from allee_sym.plot._style import COLOURS, axes_or_new, finish, label
from allee_sym.studies.sensitivity import TITLES, Sensitivity

_LONGEST_FORMULA = 45  # characters
_INCHES_PER_INPUT = 0.3


def sensitivity(result: Sensitivity, *, ax: Axes | None = None, legend: bool = True) -> Axes:
    """Draw each input's indices as bars with their confidence intervals, the largest at the top.

    Parameters
    ----------
    result : Sensitivity
        What `allee_sym.sensitivity` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. If it is left out, a new figure is made.
    legend : bool, optional
        Whether to add a legend, where there are two kinds of index.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import allee_sym as al
    >>> sis = al.Model.parse("I' = b*I*(1 - I) - g*I")
    >>> ax = al.plot.sensitivity(al.sensitivity(sis, "b/g", {"b": (1, 2), "g": (0.2, 1)}))
    >>> [each.get_text() for each in ax.get_yticklabels()]
    ['$g$', '$b$']
    """
    require(result, Sensitivity, "sensitivity")
    is_own, ax = ax is None, axes_or_new(ax)
    places, symbols = zip(*result._ranked(), strict=True)
    rows, kinds = np.arange(len(symbols)), result._indices
    height = 0.75 / len(kinds)
    for number, (kind, indices) in enumerate(kinds.items()):
        value, low, high = indices[:, places]
        ax.barh(
            rows + (number - (len(kinds) - 1) / 2) * height,
            value,
            height,
            xerr=[value - low, high - value],
            color=[COLOURS[int(each < 0)] for each in value] if kind == "prcc" else COLOURS[(5, 0)[number]],
            label=TITLES[kind],
            error_kw={"linewidth": 1, "capsize": 2},
        )
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(rows, [label(each, "@(0)" if each in result.model.states else "@") for each in symbols])
    bounds = np.concatenate(list(kinds.values()), axis=None)
    ax.set_xlim(-1.02 if result.method == "prcc" else min(bounds.min(), 0) - 0.01, max(bounds.max(), 1) + 0.02)
    ax.set_ylim(len(symbols) - 0.4, -0.6)
    ax.set_xlabel(_caption(result), parse_math=False)
    if is_own and (figure := ax.get_figure()) is not None:
        figure.set_figheight(max(figure.get_figheight(), _INCHES_PER_INPUT * len(symbols)))  # type: ignore[union-attr]
    return finish(ax, result.model, legend and len(kinds) > 1)


def _caption(result: Sensitivity) -> str:
    formula = result.name or plain_text(result.output)
    subject = formula if len(formula) <= _LONGEST_FORMULA else "the output"
    when = "" if result.t is None else f" at t = {result.t:g}"
    failures = f"\n{result.failed:,} of {result.runs:,} runs failed, and are left out" if result.failed else ""
    index = "Sobol index of" if result.method == "sobol" else "PRCC with"
    return f"{index} {subject}{when}, with its {100 * result.confidence:g}% interval{failures}"
