"""The figure that goes with a report."""

from typing import Any

from matplotlib.figure import Figure

from allee_sym._errors import IncompleteWarning, UnsupportedError
from allee_sym._warnings import silenced
from allee_sym.analysis.bifurcations import Regimes
from allee_sym.analysis.equilibria import Equilibria
from allee_sym.model.definition import Confined
from allee_sym.plot._bifurcations import bifurcations
from allee_sym.plot._phase_line import phase_line
from allee_sym.plot._phase_portrait import phase_portrait
from allee_sym.plot._regimes import regimes
from allee_sym.plot._scene import nearby_start
from allee_sym.plot._style import new_figure
from allee_sym.plot._time_series import time_series
from allee_sym.studies.diagrams import Diagram

_MOST_PANELS = 3
_HALF_A_PAGE = (4.2, 3.5)  # inches, a little more than a figure gets


def variation_figure(result: Diagram | Regimes) -> Figure:
    figure, ax = new_figure()
    if isinstance(result, Regimes):
        regimes(result, ax=ax)
        return figure
    figure.clear()
    states = result.model.states[:_MOST_PANELS]
    figure.set_figheight(max(figure.get_figheight(), 2.5 * len(states)))
    for state, ax in zip(states, figure.subplots(len(states), sharex=True, squeeze=False).flat, strict=True):
        bifurcations(result, state, ax=ax, legend=state == states[0]).label_outer()
        ax.set_title(ax.get_title() if state == states[0] else "", parse_math=False)
    legend = figure.axes[0].get_legend()
    if legend is not None:  # on the figure, so that a long one does not push the panels apart
        texts = [each.get_text() for each in legend.texts]
        figure.legend([each for each in legend.legend_handles if each], texts, loc="outside right upper", frameon=False)
        legend.remove()
    return figure


def report_figure(equilibria: Equilibria, name: str) -> Figure:
    model = equilibria.model
    figure, ax = new_figure()
    figure.set_size_inches(*_HALF_A_PAGE)
    with silenced(IncompleteWarning):  # the report says so itself
        if name == "phase_line":
            phase_line(model, ax=ax)
        elif name == "phase_portrait":
            phase_portrait(model, ax=ax)
        elif isinstance(model, Confined):
            time_series(model._original.without_events(), _start_on_level_set(equilibria, model), ax=ax)
        else:
            time_series(model.without_events(), nearby_start(equilibria), ax=ax)
    ax.set_title("")  # the caption says what it is
    if (legend := ax.get_legend()) is not None:
        texts, handles = [each.get_text() for each in legend.texts], [each for each in legend.legend_handles if each]
        legend.remove()
        figure.legend(
            handles,
            texts,
            loc="outside lower center",
            ncols=3,
            frameon=False,
            fontsize=7.5,
            columnspacing=1,
            handlelength=1.6,
        )
    return figure


def _start_on_level_set(equilibria: Equilibria, model: Confined) -> dict[Any, Any]:
    """Return the reference start, or else the equilibria's mean, which has the same totals."""
    if all(state in model.initial for state in model.states):
        return dict(model.initial)
    places = [each.approx() for each in equilibria if not each.free and each.exists]
    if len(places) < 2:
        raise UnsupportedError("It needs a start for every state.")
    return {state: sum(each[state] for each in places) / len(places) for state in model.states}
