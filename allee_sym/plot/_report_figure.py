"""The figure that goes with a report."""

import warnings

from matplotlib.figure import Figure

from allee_sym._errors import IncompleteWarning
from allee_sym.analysis._equilibria import Equilibria
from allee_sym.plot._phase_line import phase_line
from allee_sym.plot._phase_portrait import phase_portrait
from allee_sym.plot._style import new_figure
from allee_sym.plot._time_series import time_series


def report_figure(equilibria: Equilibria, name: str) -> Figure:
    figure, ax = new_figure()
    model = equilibria.model
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IncompleteWarning)  # the report says so itself
        if name != "time_series":
            (phase_line if name == "phase_line" else phase_portrait)(model, ax=ax)
            return figure
        # With no reference start, begin a little way from the equilibrium with the most species.
        points = [each.approx() for each in equilibria if not each.free and each.exists]
        nearby = {state: 0.7 * points[-1][state] or 0.1 if points else 1 for state in model.states}
        time_series(model, nearby | model.initial, ax=ax)
    return figure
