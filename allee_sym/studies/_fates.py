"""How the fate of one start depends on parameters."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from allee_sym._errors import IncompleteWarning, ModelError
from allee_sym.analysis._slices import sliced
from allee_sym.model._display import Cell, Formula, Typeset
from allee_sym.model._model import Model
from allee_sym.model._symbol_map import Name, SymbolMap, entries_for
from allee_sym.numerics._ensemble import ensemble
from allee_sym.numerics._inputs import Floats, as_floats
from allee_sym.numerics._lambdify import lambdify
from allee_sym.studies._landscape import Landscape

_MAP_TIME, _TIPPING_TIME = 1000, 10_000  # in units of the model's time scale
_SCAN, _PARTS, _ROUNDS, _SAMPLES = 257, 17, 7, 400
_JUMP, _BESIDE = 0.05, np.array([-1e-5, -1e-6, 1e-6, 1e-5])


@dataclass(frozen=True, repr=False, eq=False)
class Fates(Typeset):
    """`labels` holds an index into `names`, or -1 for unresolved, with an axis for each parameter in `grid`."""

    model: Model
    grid: SymbolMap[Floats]
    labels: NDArray[np.int_]
    names: tuple[str, ...]
    t: float
    certified = False

    def _rows(self) -> list[list[Cell]]:
        named = (*enumerate(self.names), (-1, "unresolved"))
        return [[(name,), (f"{np.mean(self.labels == index):.2%}",)] for index, name in named]


@dataclass(frozen=True, repr=False, eq=False)
class Tip(Typeset):
    """A value at which a start's fate changes, with the states' long-run means just `below` it and just `above`."""

    parameter: sp.Symbol
    value: float
    below: SymbolMap[float]
    above: SymbolMap[float]
    certified = False

    def _rows(self) -> list[list[Cell]]:
        below, above = (
            Formula.point([sp.Float(v, 4) if v > 1e-12 else sp.S.Zero for v in each.values()])
            for each in (self.below, self.above)
        )
        return [[("at ", Formula.equation(self.parameter, sp.Float(self.value, 6)), " from ", below, " to ", above)]]


def fates(
    model: Model,
    initial: Mapping[Name, Any] | None,
    grid: Mapping[Name, Any],
    outcomes: Mapping[str, Any],
    *,
    parameters: Mapping[Name, Any] | None = None,
    t: float | None = None,
) -> Fates:
    """Name the fate of one start for every combination of the parameters' values in `grid`.

    `outcomes` maps names to conditions on the states, such as {"lost": "X < 0.001"}. A run takes the first that holds
    all through the second half of its time `t`, and is unresolved if there is none.
    """
    if not (isinstance(grid, Mapping) and grid and isinstance(outcomes, Mapping) and outcomes):
        raise ModelError('fates takes a grid such as {"K": values}, and outcomes such as {"lost": "X < 0.001"}.')
    axes = {model._parameter(name): np.asarray(as_floats(model, values, str(name))) for name, values in grid.items()}
    if any(each.ndim != 1 or not each.size for each in axes.values()):
        raise ModelError("Each parameter in the grid needs a flat list of values.")
    tests = [lambdify(model, model._condition(each, f'The outcome "{name}"')) for name, each in outcomes.items()]
    others = {model._parameter(name): value for name, value in entries_for(parameters, model.parameters).items()}
    t = t or _MAP_TIME * _time_scale(model, others | {p: float(f"{np.median(each):.3g}") for p, each in axes.items()})
    values = others | dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    runs = ensemble(model, initial, np.linspace(t / 2, t, 12), parameters=values, rtol=1e-7)
    at = {p: each[..., None] for p, each in runs.parameters.items()} | {s: runs[s] for s in model.states}
    holds = [runs.ok & test(at).all(axis=-1) for test in tests]
    return Fates(model, SymbolMap(axes), np.select(holds, range(len(holds)), -1), tuple(map(str, outcomes)), t)


def tipping(
    model: Model,
    initial: Mapping[Name, Any] | None,
    ranges: Mapping[Name, tuple[Any, Any]],
    *,
    outcome: Any = None,
    parameters: Mapping[Name, Any] | None = None,
    t: float | None = None,
) -> tuple[Tip, ...]:
    """Locate each value of one parameter at which a start's long-run state jumps. This is numerical.

    With `outcome`, a condition on the states, it is where that changes its truth for their long-run means. The range is
    scanned in 256 parts, so two changes within one part can be missed.
    """
    valued, exact = sliced(model, ranges, parameters, 1, "tipping")
    ((parameter, (low, high)),) = exact.items()
    t = t or _TIPPING_TIME * max(
        _time_scale(valued, {parameter: low + (high - low) * k / 101}) for k in (9, 30, 51, 72, 93)
    )
    test = None if outcome is None else lambdify(valued, model._condition(outcome, "outcome").xreplace(valued.fixed))
    return tuple(_Tipping(valued, initial, (float(low), float(high)), t, test).tips())


def _time_scale(model: Model, values: Mapping[Any, Any]) -> float:
    if model.time is not None:
        raise ModelError("The rates depend on time, so say how long to run with t=.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IncompleteWarning)
        return Landscape(model, values, "A start's fate", timeout=3).time_scale


class _Tipping:
    def __init__(self, model: Model, initial: Any, side: tuple[float, float], t: float, test: Any) -> None:
        self._model, self._initial, self._side, self._test = model, initial, side, test
        # Uneven times, which cannot keep step with a cycle.
        self._times = np.sort(t * np.random.default_rng(0).uniform(0.9, 1, _SAMPLES))
        margin = 1e-9 * (side[1] - side[0])  # a rate may be undefined at the very end
        self._scan = np.linspace(side[0] + margin, side[1] - margin, _SCAN)
        self._means = self._run(self._scan)
        largest = np.nan_to_num(self._means).max(axis=0)
        self._sizes = np.maximum(largest, 1e-6 * largest.max() + 1e-12)

    def _run(self, values: Floats) -> Floats:
        varied = {self._model.parameters[0]: values}
        runs = ensemble(self._model, self._initial, self._times, parameters=varied, rtol=1e-9, progress=False)
        return runs.values.mean(axis=1)

    def _marks(self, values: Floats, means: Floats) -> Floats:
        """Return numbers that differ between fates. A run that fails has a fate of its own."""
        if self._test is None:
            return np.nan_to_num(means / self._sizes, nan=-1)
        at = dict(zip((*self._model.parameters, *self._model.states), (values, *means.T), strict=True))
        return self._test(at).astype(float)[:, None]

    def _changes(self, values: Floats, means: Floats) -> Floats:
        return abs(np.diff(self._marks(values, means), axis=0)).max(axis=1)

    def tips(self) -> Iterator[Tip]:
        times = self._times
        for index in np.flatnonzero(self._changes(self._scan, self._means) > _JUMP):
            for patience in (1, 10):  # a slow passage blurs a jump, until the runs are long enough
                self._times = times * patience
                value = self._located(self._scan[index : index + 2])
                if value is None:
                    break
                if tip := self._confirmed(value):
                    yield tip
                    break

    def _confirmed(self, value: float) -> Tip | None:
        """Tell a jump from a steep slope, and from the scatter of a cycle's mean."""
        beside = np.clip(value + _BESIDE * (self._side[1] - self._side[0]), self._scan[0], self._scan[-1])
        means = self._run(beside)
        before, across, after = self._changes(beside, means)
        below, above = (SymbolMap(zip(self._model.states, each.tolist(), strict=True)) for each in means[1:3])
        return (
            Tip(self._model.parameters[0], value, below, above) if across > max(_JUMP, 3 * before, 3 * after) else None
        )

    def _located(self, ends: Sequence[float] | Floats) -> float | None:
        for number in range(_ROUNDS):
            values = np.linspace(ends[0], ends[1], _PARTS)
            changes = self._changes(values, self._run(values))
            if changes.max() < _JUMP and number == 0:
                return None
            ends = values[changes.argmax() :][:2]
        return float(np.mean(ends))
