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
    """Draw a run, or simulate a model as `simulate` would and draw that.

    Args:
        states: Which states to draw; by default, all.
        log: Use a logarithmic axis for the states.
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
