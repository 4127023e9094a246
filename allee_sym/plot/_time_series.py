"""States against time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from allee_sym._errors import ModelError
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Name
from allee_sym.numerics.simulation import Run, simulate
from allee_sym.plot._scene import typical_duration
from allee_sym.plot._style import COLOURS, LINE_STYLES, axes_or_new, finish, label
from allee_sym.studies.attractors import with_values

DRAWN_TIMES = 4000


def time_series(
    source: Run | Model,
    initial: Mapping[Name, Any] | None = None,
    t: Any = None,
    *,
    ax: Axes | None = None,
    parameters: Mapping[Name, Any] | None = None,
    states: Sequence[Name] | None = None,
    log: bool = False,
    legend: bool = True,
) -> Axes:
    """Draw the states against time, from a run or by simulating a model.

    Parameters
    ----------
    source : Run or Model
        A run to draw, or a model to simulate. `initial`, `t` and `parameters` are for a model only.
    initial : mapping, optional
        The start of each state. A state that is left out has its reference start.
    t : float or array_like, optional
        An end time, or the sorted times wanted. If it is left out, it follows from the eigenvalues, or is 100 if the
        rates depend on time.
    ax : matplotlib.axes.Axes, optional
        Where to draw. If it is left out, a new figure is made.
    parameters : mapping, optional
        Values in place of the reference values.
    states : list of str or sympy.Symbol, optional
        Which states to draw. If it is left out, all of them.
    log : bool, optional
        Whether the states' axis is logarithmic.
    legend : bool, optional
        Whether to add a legend when there are several states.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    SimulationError
        If the model's run cannot be finished.

    Examples
    --------
    The predators' peaks follow those of their prey.

    >>> import allee_sym as al
    >>> ax = al.plot.time_series(al.models.lotka_volterra, {"x": 4, "y": 10}, 8)
    >>> ax.figure.savefig("time_series.png")
    """
    if not isinstance(source, Run):
        require_model(source, "time_series")
        valued = with_values(source, parameters)
        source = simulate(valued, initial, np.linspace(0, typical_duration(valued), DRAWN_TIMES) if t is None else t)
    elif initial is not None or t is not None or parameters is not None:
        raise ModelError("A run already has its start, times and parameters. Pass a Model to simulate anew.")
    model = source.model
    listed = states if isinstance(states, Iterable) and not (isinstance(states, str) and states in model) else [states]
    chosen = model.states if states is None else [model._state(name) for name in listed]
    ax = axes_or_new(ax)
    for index, state in enumerate(chosen):
        colour, dashes = COLOURS[index % len(COLOURS)], LINE_STYLES[index % len(LINE_STYLES)]
        ax.plot(source.t, source[state], color=colour, linestyle=dashes, linewidth=1.6, label=label(state))
    ax.set(xlabel="$t$", ylabel=label(chosen[0]) if len(chosen) == 1 else "density", yscale="log" if log else "linear")
    ax.margins(x=0)
    return finish(ax, model, legend and len(chosen) > 1)
