"""The parameter values at which the fate of one start jumps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from allee_sym._errors import IncompleteWarning, TimeLimitError
from allee_sym._warnings import warn
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.bifurcations import sliced
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Listed, Name, SymbolMap, Typeset
from allee_sym.numerics.floats import Floats
from allee_sym.numerics.simulation import ensemble, lambdify
from allee_sym.studies.attractors._landscape import end_time, time_scale

_DURATION = 10_000  # in units of the model's time scale
_SCAN, _PARTS, _ROUNDS = 257, 17, 7
_WINDOW, _BLOCKS, _SAMPLES = 0.1, 8, 4000  # the share of a run that is averaged, in how many blocks and samples
_LEAST_SIZE = 0.01  # of a state's largest mean
_JUMP, _BESIDE = 0.05, np.array([-1e-5, -1e-6, 1e-6, 1e-5])


@dataclass(frozen=True, repr=False, eq=False)
class Tip(Typeset):
    """A parameter value at which a start's fate changes, as `tipping` finds it.

    Attributes
    ----------
    parameter : sympy.Symbol
        The parameter that was varied.
    value : float
        Its value at the change.
    below : mapping
        Each state's long-run mean just below that value.
    above : mapping
        Each state's long-run mean just above it.
    certified : bool
        Always False, since the search is numerical.

    Examples
    --------
    A population of 2 is lost once the Allee threshold passes 2.

    >>> import allee_sym as al
    >>> (tip,) = al.tipping(al.models.strong_allee, {"X": 2}, {"A": (0.5, 3)})
    >>> round(tip.value, 3), round(tip.below["X"], 3), round(tip.above["X"], 3)
    (2.0, 4.0, 0.0)
    """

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


def tipping(
    model: Model,
    initial: Mapping[Name, Any] | None,
    ranges: Mapping[Name, tuple[Any, Any]],
    *,
    outcome: Any = None,
    parameters: Mapping[Name, Any] | None = None,
    t: float | None = None,
    timeout: float | None = 4 * DEFAULT_TIMEOUT,
) -> tuple[Tip, ...]:
    """Find the values of one parameter at which the fate of a start jumps.

    The fate is each state's long-run mean, and its spread if it oscillates. It jumps where an attractor vanishes, or
    where the start passes from one attractor's basin to another's.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    initial : mapping or None
        The start of each state, or None for the reference start.
    ranges : mapping
        The range of one parameter, as in `{"K": (0, 8)}`.
    outcome : condition or str, optional
        A condition on the states, such as `"X > 1"`. The search is then for where it changes its truth at their
        long-run means, with or without a jump.
    parameters : mapping, optional
        Values for the other parameters, in place of the reference values.
    t : float, optional
        How long each run of the scan is. If it is left out, 10,000 of the model's time scales.
    timeout : float or None, optional
        Seconds allowed, or None for no limit.

    Returns
    -------
    tuple of Tip
        The tipping points, by rising value of the parameter.

    Raises
    ------
    TimeLimitError
        If time runs out before the range has been scanned.

    Warns
    -----
    IncompleteWarning
        If time runs out after that. The points found so far are returned.

    See Also
    --------
    fates : The fate of a start over a grid of parameter values.

    Notes
    -----
    The search is numerical. It scans the range in 256 parts and narrows down each change, so it can miss two changes
    within one part, or a jump of under 5%.

    Examples
    --------
    A fished stock with an Allee effect does not fade away as effort rises. It collapses from 2.5 to nothing.

    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = N*(N - 1)*(1 - N/4) - E*N")
    >>> (tip,) = al.tipping(fishery, {"N": 4}, {"E": (0, 1)})
    >>> round(tip.value, 4), round(tip.below["N"], 1), round(tip.above["N"], 1)
    (0.5625, 2.5, 0.0)
    """
    valued, exact = sliced(model, ranges, parameters, 1, "tipping")
    ((parameter, (low, high)),) = exact.items()
    t = end_time(t, "tipping")
    test = None if outcome is None else lambdify(valued, model._condition(outcome, "outcome").xreplace(valued.fixed))
    found: list[Tip] = []
    with time_limit(timeout, "The search for tipping points"):
        if not t:
            scales = [time_scale(valued, {parameter: low + (high - low) * k / 101}) for k in (9, 30, 51, 72, 93)]
            t = _DURATION * min(max(scales), 10 * float(np.median(scales)))  # one may lie beside a bifurcation
        search = _Tipping(valued, initial, (float(low), float(high)), t, test)
        try:
            found.extend(search.tips())
        except TimeLimitError as error:
            warn(f"There may be other tipping points. {error}", IncompleteWarning)
    return Listed(sorted(found, key=lambda tip: tip.value))


def _moments(samples: Floats) -> Floats:
    """Return each state's mean and then its spread over time, which is the last axis but one.

    Weights that fade out smoothly at both ends make a part of a period count for almost nothing.
    """
    place = (np.arange(samples.shape[-2]) + 0.5) / samples.shape[-2]
    weights = np.exp(-1 / (place * (1 - place)))
    mean = np.average(samples, axis=-2, weights=weights)
    spread = np.sqrt(np.average((samples - mean[..., None, :]) ** 2, axis=-2, weights=weights))
    return np.concatenate([mean, spread], axis=-1)


class _Ends(NamedTuple):
    """How the runs at some values of the parameter end. `errors` are those of the `moments`."""

    values: Floats
    moments: Floats
    errors: Floats

    @property
    def means(self) -> Floats:
        return self.moments[:, : self.moments.shape[1] // 2]


class _Tipping:
    def __init__(self, model: Model, initial: Any, side: tuple[float, float], t: float, test: Any) -> None:
        self._model, self._initial, self._side, self._t, self._test = model, initial, side, t, test
        margin = 1e-9 * (side[1] - side[0])  # a rate may be undefined at the very end
        self._scan = self._run(np.linspace(side[0] + margin, side[1] - margin, _SCAN), t)
        largest = abs(np.nan_to_num(self._scan.means)).max(axis=0)
        self._largest = np.maximum(largest, 1e-6 * largest.max() + 1e-12)

    def tips(self) -> Iterator[Tip]:
        """Take the clearest jumps first, in case time runs out."""
        excess = self._changes(self._scan) - self._scatter(self._scan) - _JUMP
        for index in np.argsort(-excess)[: np.count_nonzero(excess > 0)]:
            for t in (self._t, 10 * self._t):  # a slow passage blurs and shifts a jump, until the runs are long enough
                value = self._located(self._scan.values[index : index + 2], t)
                if value is None:
                    break
                if tip := self._confirmed(value):
                    yield tip
                    break

    def _run(self, values: Floats, t: float) -> _Ends:
        times, varied = np.linspace(t - _WINDOW * self._t, t, _SAMPLES), {self._model.parameters[0]: values}
        samples = ensemble(self._model, self._initial, times, parameters=varied, rtol=1e-9, progress=False).values
        blocks = _moments(samples.reshape(len(values), _BLOCKS, _SAMPLES // _BLOCKS, -1))
        return _Ends(values, _moments(samples), blocks.std(axis=1) / np.sqrt(_BLOCKS - 1))

    def _sizes(self, ends: _Ends) -> Floats:
        """Measure a change against the states on its two sides, so that a wide range hides no jump.

        An oscillation's means are too rough for that, and are measured against the largest in the scan.
        """
        sizes = np.fmax(ends.means, _LEAST_SIZE * self._largest)
        is_oscillating = (ends.moments[:, len(self._largest) :] > _JUMP * sizes).any(axis=1, keepdims=True)
        sizes = np.where(is_oscillating, self._largest, sizes)
        return np.tile(np.maximum(sizes[:-1], sizes[1:]), 2)

    def _changes(self, ends: _Ends) -> Floats:
        """Return how much each fate differs from the next. A run that fails has a fate of its own."""
        if self._test is None:
            has_failed = np.isnan(ends.moments).any(axis=1)
            changes = np.nan_to_num(abs(np.diff(ends.moments, axis=0)) / self._sizes(ends)).max(axis=1)
            return np.where(np.diff(has_failed), 1, changes)
        at = dict(zip((*self._model.parameters, *self._model.states), (ends.values, *ends.means.T), strict=True))
        return abs(np.diff(self._test(at).astype(float)))

    def _scatter(self, ends: _Ends) -> Floats | float:
        """Return how much of each change could come from averaging over a limited time, as in chaos."""
        errors = np.nan_to_num(np.hypot(ends.errors[:-1], ends.errors[1:]) / self._sizes(ends)).max(axis=1)
        return 0 if self._test is not None else np.minimum(4 * errors, 10 * _JUMP)

    def _located(self, bracket: Floats, t: float) -> float | None:
        for number in range(_ROUNDS):
            ends = self._run(np.linspace(bracket[0], bracket[1], _PARTS), t)
            changes = self._changes(ends)
            if changes.max() < _JUMP:
                return float(np.mean(bracket)) if number else None
            bracket = ends.values[changes.argmax() :][:2]
        return float(np.mean(bracket))

    def _confirmed(self, value: float) -> Tip | None:
        """Tell a jump from a steep slope."""
        beside = np.clip(value + _BESIDE * (self._side[1] - self._side[0]), *self._scan.values[[0, -1]])
        ends = self._run(beside, 10 * self._t)
        before, across, after = self._changes(ends)
        if across <= max(_JUMP + np.max(self._scatter(ends)), 3 * before, 3 * after):
            return None
        below, above = (SymbolMap(zip(self._model.states, each.tolist(), strict=True)) for each in ends.means[1:3])
        return Tip(self._model.parameters[0], value, below, above)
