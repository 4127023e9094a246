"""The fate of one start over a grid of parameter values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee_sym._errors import IncompleteWarning, ModelError, TimeLimitError
from allee_sym._warnings import warn
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Cell, Name, SymbolMap, Typeset, entries_for
from allee_sym.numerics.floats import Floats, as_floats, require_room
from allee_sym.numerics.simulation import Runs, ensemble, lambdify
from allee_sym.studies.attractors._landscape import end_time, time_scale

_MAP_TIME = 1000  # in units of the model's time scale
_STRETCHES, _SAMPLES = (1, 10, 100, 1000), 12


@dataclass(frozen=True, repr=False, eq=False)
class Fates(Typeset):
    """The fate of one start over a grid of parameter values, as `fates` returns it. It prints each fate's share.

    Attributes
    ----------
    model : Model
        The model that was simulated.
    grid : mapping
        The values of each parameter that was varied.
    labels : numpy.ndarray of int
        An index into `names`, or -1 for unresolved, with an axis for each parameter in `grid`.
    names : tuple of str
        The names of the outcomes, in the order given.
    t : float
        How long the runs were, apart from those that were repeated for longer.
    certified : bool
        Always False, since the result is numerical.

    Examples
    --------
    >>> import allee_sym as al
    >>> outcomes = {"lost": "X < 0.001", "persists": "X > 1"}
    >>> al.fates(al.models.strong_allee, {"X": 2}, {"A": [0.5, 1, 1.5, 2.5]}, outcomes)
    lost        25.00%
    persists    75.00%
    unresolved  0.00%
    """

    model: Model
    grid: SymbolMap[Floats]
    labels: NDArray[np.int_]
    names: tuple[str, ...]
    t: float
    certified = False

    def _rows(self) -> list[list[Cell]]:
        named = (*enumerate(self.names), (-1, "unresolved"))
        return [[(name,), (f"{np.mean(self.labels == index):.2%}",)] for index, name in named]


def fates(
    model: Model,
    initial: Mapping[Name, Any] | None,
    grid: Mapping[Name, Any],
    outcomes: Mapping[str, Any],
    *,
    parameters: Mapping[Name, Any] | None = None,
    t: float | None = None,
    timeout: float | None = 4 * DEFAULT_TIMEOUT,
) -> Fates:
    """Name the fate of one start for every combination of some parameters' values.

    A run takes the first outcome whose condition holds all through the second half of its time. It is unresolved if
    there is none.

    Parameters
    ----------
    model : Model
        The model. Its rates may depend on time.
    initial : mapping or None
        The start of each state, or None for the reference start.
    grid : mapping
        A flat list of values for each parameter that varies.
    outcomes : mapping
        A condition on the states for each name, as in `{"lost": "X < 0.001"}`.
    parameters : mapping, optional
        Values for the other parameters, in place of the reference values.
    t : float, optional
        How long each run is. If it is left out, 1,000 of the model's time scales, and a run that is still drifting then
        is repeated for up to a thousand times as long.
    timeout : float or None, optional
        Seconds allowed, or None for no limit.

    Returns
    -------
    Fates
        A label for each combination. `plot.fates` draws a grid of two parameters.

    Warns
    -----
    IncompleteWarning
        If time runs out. The runs that are left stay unresolved.

    See Also
    --------
    basins : The fates of many starts at one set of parameter values.

    Notes
    -----
    An oscillation that grows or fades very slowly does not count as drifting. Pass a longer `t` to check for one.

    Examples
    --------
    Predators persist only where the prey's carrying capacity K exceeds their own death rate b.

    >>> import allee_sym as al
    >>> outcomes = {"prey alone": "Y < 0.001", "both": "Y > 0.001"}
    >>> result = al.fates(al.models.logistic_prey, None, {"K": [1, 2, 3], "b": [1.5, 2.5]}, outcomes)
    >>> [[result.names[label] for label in row] for row in result.labels]
    [['prey alone', 'prey alone'], ['both', 'prey alone'], ['both', 'both']]
    """
    require_model(model, "fates")
    t = end_time(t, "fates")
    if not (isinstance(grid, Mapping) and grid and isinstance(outcomes, Mapping) and outcomes):
        raise ModelError('fates takes a grid such as {"K": values}, and outcomes such as {"lost": "X < 0.001"}.')
    axes = {model._parameter(name): np.asarray(as_floats(model, values, str(name))) for name, values in grid.items()}
    if any(each.ndim != 1 or not each.size for each in axes.values()):
        raise ModelError("Each parameter in the grid needs a flat list of values.")
    tests = [lambdify(model, model._condition(each, f'The outcome "{name}"')) for name, each in outcomes.items()]
    others = {model._parameter(name): value for name, value in entries_for(parameters, model.parameters).items()}
    size = math.prod(map(len, axes.values()))
    require_room(
        size * (len(axes) + 4 * _SAMPLES * len(model.states)), f"A grid of {size:,} runs", "Use a coarser one."
    )
    cells = np.meshgrid(*axes.values(), indexing="ij")
    varied = {parameter: each.ravel() for parameter, each in zip(axes, cells, strict=True)}
    with time_limit(timeout, "The map of fates"):
        middle = others | {p: float(f"{np.median(v):.3g}") for p, v in axes.items()}
        end = t or _MAP_TIME * time_scale(model, middle)
        labels = _labels(model, initial, varied, others, tests, [end * each for each in ((1,) if t else _STRETCHES)])
    return Fates(model, SymbolMap(axes), labels.reshape(cells[0].shape), tuple(map(str, outcomes)), end)


def _labels(
    model: Model,
    initial: Any,
    varied: Mapping[Name, Floats],
    others: dict[Name, Any],
    tests: Sequence[Any],
    ends: Sequence[float],
) -> NDArray[np.int_]:
    size = len(next(iter(varied.values())))
    labels, waiting = np.full(size, -1), np.arange(size)
    for end in ends:
        values = others | {parameter: each[waiting] for parameter, each in varied.items()}
        try:
            runs = ensemble(model, initial, np.linspace(0.5, 1, _SAMPLES) * end, parameters=values, rtol=1e-7)
        except TimeLimitError as error:
            warn(f"Some fates are unresolved. {error}", IncompleteWarning)
            labels[waiting] = -1
            break
        at = {p: each[..., None] for p, each in runs.parameters.items()} | {s: runs[s] for s in model.states}
        at |= {} if model.time is None else {model.time: runs.t}
        found = np.select([runs.ok & test(at).all(axis=-1) for test in tests], range(len(tests)), -1)
        is_drifting = _are_drifting(runs) & (len(ends) > 1)
        if end == ends[-1]:  # one that never settles, as in endless growth, must at least keep its label
            found[is_drifting & (found != labels[waiting])] = -1
        labels[waiting], waiting = found, waiting[is_drifting]
        if not len(waiting):
            break
    return labels


def _are_drifting(runs: Runs) -> NDArray[np.bool_]:
    """Find the runs in which a state keeps moving one way, either far or without slowing down."""
    steps = np.diff(runs.values, axis=1)
    size = np.maximum(abs(runs.values).max(axis=1), abs(np.transpose(list(runs.initial.values()))))
    one_way = (steps > 0).all(axis=1) | (steps < 0).all(axis=1)
    is_unsettled = (abs(steps.sum(axis=1)) > 1e-6 * size) | (abs(steps[:, -1]) > abs(steps[:, 0]) / 2)
    return (one_way & is_unsettled).any(axis=1)
