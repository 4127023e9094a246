"""Ensembles under chance, and the risk of extinction."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._errors import ModelError, UnsupportedError
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Cell, Name, Typeset
from allee_sym.numerics.floats import (
    Floats,
    Progress,
    ProgressLine,
    as_floats,
    completed,
    cores,
    output_times,
    parameter_values,
    require_room,
    start_values,
)
from allee_sym.numerics.simulation._noise_step import default_step
from allee_sym.numerics.simulation._random_batch import BLOCK, Experiment, Harvest, run_block
from allee_sym.numerics.systems import job

_OUTPUTS, _MOST_EVENTS = 101, 1e7


@dataclass(frozen=True, repr=False, eq=False)
class RandomRuns(Typeset):
    """Runs under chance, as `stochastic` returns them.

    `runs["X"]` has a row for each run and a column for each time. It is NaN once that run has ended.

    Attributes
    ----------
    model : Model
        The model that was simulated.
    t : numpy.ndarray
        The times, which all runs share.
    values : numpy.ndarray
        Every state, with shape (runs, times, states).
    extinction_times : numpy.ndarray
        When each run went extinct. It is infinite if the run survived to the end, and NaN if it failed, as by blowing
        up.
    seed : int
        The seed that repeats these runs.
    step : float or None
        The time between kicks of noise, or None if there was no noise.

    Examples
    --------
    Environmental noise spreads a population round its carrying capacity of 4.

    >>> import allee_sym as al
    >>> runs = al.stochastic(al.models.strong_allee, {"X": 4}, [5, 10], runs=200, noise={"X": 0.1})
    >>> runs["X"].shape
    (200, 2)
    >>> print(f"{runs['X'].mean():.1f} +- {runs['X'].std():.1f}")
    4.0 +- 0.2
    """

    model: Model
    t: Floats
    values: Floats
    extinction_times: Floats
    seed: int
    step: float | None
    _has_threshold: bool

    def __getitem__(self, name: Name) -> Floats:
        return self.values[..., self.model.states.index(self.model._state(name))]

    __iter__ = None

    @property
    def extinct(self) -> Any:
        """Whether each run fell below a level in `extinct_below`. With no level, this raises `UnsupportedError`."""
        if not self._has_threshold:
            example = f'{{"{self.model.states[0]}": 0.01}}'
            raise UnsupportedError(
                f"Extinction needs a level, since no run reaches zero. Pass extinct_below={example}."
            )
        return np.isfinite(self.extinction_times)

    @property
    def probability(self) -> float:
        """The share of runs that went extinct by the end."""
        return float(self.extinct.mean())

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval for the probability of extinction.

        It measures the doubt that comes from making a limited number of runs. If some runs failed, it is wide enough
        for either fate of those.

        Parameters
        ----------
        confidence : float, optional
            The confidence level, between 0 and 1.

        Returns
        -------
        tuple of float
            The lower and upper ends.

        Raises
        ------
        UnsupportedError
            If the runs were made without `extinct_below`.

        Notes
        -----
        This is the exact binomial interval of Clopper and Pearson, "The use of confidence or fiducial limits
        illustrated in the case of the binomial".

        Examples
        --------
        No extinction in 100 runs still allows a risk of 3.6%.

        >>> import allee_sym as al
        >>> model = al.models.strong_allee
        >>> risk = al.stochastic(model, {"X": 4}, 10, runs=100, noise={"X": 0.05}, extinct_below={"X": 0.01})
        >>> risk.probability, [round(end, 3) for end in risk.interval()]
        (0.0, [0.0, 0.036])
        """
        if not (isinstance(confidence, Real) and 0 < float(confidence) < 1):
            raise ModelError(f"confidence must lie between 0 and 1, as 0.95 does, not {confidence!r}.")
        from scipy.stats import binomtest  # slow to load

        total = len(self.extinct)
        # A failed run counts as alive for the lower end, and as extinct for the upper.
        fewest, most = int(self.extinct.sum()), total - int(np.isinf(self.extinction_times).sum())
        lower, upper = (binomtest(lost, total).proportion_ci(float(confidence), "exact") for lost in (fewest, most))
        return float(lower.low), float(upper.high)

    def _rows(self) -> list[list[Cell]]:
        lines = [f"{len(self.values):,} runs to t = {self.t[-1]:g}, with seed {self.seed}"]
        if self._has_threshold:
            low, high = self.interval()
            lines.append(f"extinction probability {self.probability:.4g} (95% interval {low:.4g} to {high:.4g})")
        if len(times := self.extinction_times[np.isfinite(self.extinction_times)]):
            lines.append(f"median time among those that went extinct: {np.median(times):.4g}")
        if failed := int(np.isnan(self.extinction_times).sum()):
            lines.append(f"{failed:,} runs failed: they blew up, met a pole or went negative")
        return [[(line,)] for line in lines]


def stochastic(
    model: Model,
    initial: Mapping[Name, Any] | None = None,
    t: Any = 100.0,
    *,
    runs: int = 1000,
    harvest: Any = None,
    noise: Mapping[Name, float] | None = None,
    extinct_below: Mapping[Name, float] | None = None,
    seed: int = 0,
    parameters: Mapping[Name, Any] | None = None,
    step: float | None = None,
    rtol: float = 1e-8,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
) -> RandomRuns:
    """Simulate many runs with random harvests, environmental noise or both, and estimate the risk of extinction.

    A harvest removes a fraction of a population at random times. Noise makes its growth per head fluctuate all the
    time. Every run has the same start and parameters.

    Parameters
    ----------
    model : Model
        The model.
    initial : mapping, optional
        The start of each state. A state that is left out has its reference start.
    t : float or array_like, optional
        An end time, for 101 evenly spaced outputs, or the sorted times wanted.
    runs : int, optional
        How many runs to make.
    harvest : pair or list of pairs, optional
        A rate and the fractions removed, as in `(0.1, {"X": 0.5})`. Events come at Poisson times, with that mean number
        in unit time. A fraction is a number, a pair (low, high) for a uniform draw, or a frozen scipy distribution.
    noise : mapping, optional
        Each state's sigma, which adds `sigma*X*dW` to `dX` in Itô's sense, independently for each state.
    extinct_below : mapping, optional
        A positive level for some states. A run is extinct, and ends, once any of them is below its level.
    seed : int, optional
        Fixes the result for a given number of `runs`, whatever the threads or executor.
    parameters : mapping, optional
        Values in place of the reference values.
    step : float, optional
        The time between kicks of noise. If it is left out, a tenth of the model's time scale, or less.
    rtol : float, optional
        The relative error allowed in each step of the integrator.
    threads : int, optional
        How many threads to use. If it is left out, one for each core.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Workers to use in place of threads.
    progress : bool or callable, optional
        Whether to show progress, or a function to call with `(done, total)`, as for `ensemble`.

    Returns
    -------
    RandomRuns
        The trajectories, with each run's time of extinction.

    Raises
    ------
    ModelError
        If a value is not allowed, a run would have too many events, or the output would not fit in memory.

    Notes
    -----
    Harvests alone are as accurate as any run. Noise is split from the rates, with an error of order `step` squared, and
    a Brownian bridge catches dips between steps. Halve `step` to check a result.

    Examples
    --------
    A catastrophe that kills 80% leaves this population below its Allee threshold, from which it cannot recover. One
    comes every 20 time units on average.

    >>> import allee_sym as al
    >>> model = al.models.strong_allee
    >>> risk = al.stochastic(model, {"X": 4}, 20, harvest=(0.05, {"X": 0.8}), extinct_below={"X": 0.01})
    >>> round(risk.probability, 1)
    0.5
    """
    require_model(model, "stochastic")
    for name, count, least in (("runs", runs, 1), ("seed", seed, 0), ("threads", 1 if threads is None else threads, 1)):
        if not isinstance(count, Integral) or count < least:
            raise ModelError(f"{name} must be a whole number, at least {least}, not {count!r}.")
    if model.events:
        raise UnsupportedError("stochastic does not apply timed events. Pass model.without_events().")
    runs = int(runs)
    times, values = output_times(t, _OUTPUTS), parameter_values(model, parameters)
    start = start_values(model, initial, values)
    if any(np.ndim(each) for each in (*start, *values)) or not (np.isfinite(start).all() and model._is_feasible(start)):
        raise ModelError("stochastic takes one number for each parameter and start, and no start may be negative.")
    sigmas, below = _by_state(model, noise, "noise"), _by_state(model, extinct_below, "extinct_below")
    harvests = _harvests(model, harvest)
    if extinct_below and np.count_nonzero(below) < len(extinct_below):
        raise ModelError("A level in extinct_below must be positive, since no state falls below zero.")
    size = len(times) * len(start) * (runs + min(runs, 2 * BLOCK * (threads or cores()))) + runs
    require_room(size, f"{runs:,} runs with {len(times):,} times each", "Ask for fewer runs or times.")
    if step is None:
        step = default_step(model, np.array(start), np.array(values), sigmas, times[-1])
    step = _number(model, step, "step")
    events = times[-1] * (sum(each.rate for each in harvests) + (1 / step if step else np.inf))
    if events > _MOST_EVENTS:
        raise ModelError("That is too many events in a run. Lower the rate or the time, or raise the step.")
    # Without noise the integrator locates a crossing itself; with it, each step is tested.
    stop = [s < sp.Float(level) for s, level in zip(model.states, below, strict=True) if level and not sigmas.any()]
    work = job(model, times[-1:], rtol, None, None, "auto", None, stop or None, None)
    longest = step if sigmas.any() else np.inf
    experiment = Experiment(
        work, times, np.array(start), np.array(values), harvests, sigmas, below, longest, seed, runs
    )
    count = -(-runs // BLOCK)
    tasks = ((block, (experiment, block)) for block in range(count))
    paths, ends, done = np.empty((runs, len(times), len(start))), np.empty(runs), 0
    with (
        closing(ProgressLine(progress, runs)) as line,
        closing(completed(run_block, tasks, min(count, threads or cores()), executor)) as blocks,
    ):
        for finished in blocks:
            if finished is not None:
                place = slice(finished[0] * BLOCK, (finished[0] + 1) * BLOCK)
                paths[place], ends[place] = finished[1]
                done += len(ends[place])
            line.update(done)
    return RandomRuns(model, times, paths, ends, seed, step if sigmas.any() else None, bool(below.any()))


def _number(model: Model, value: Any, subject: str, most: float = np.finfo(float).max) -> float:
    number = as_floats(model, value, subject)
    if np.ndim(number) or not 0 <= number <= most:
        raise ModelError(
            f"{subject} must be one number, {'from 0 to 1' if most == 1 else 'not negative'}, not {value!r}."
        )
    return float(number)


def _by_state(model: Model, given: Any, subject: str) -> Floats:
    if not isinstance(given, Mapping | None):
        raise ModelError(
            f'{subject} takes a number for each state that it concerns, as in {{"{model.states[0]}": 0.1}}.'
        )
    named = {model._state(name): _number(model, value, subject) for name, value in (given or {}).items()}
    return np.array([named.get(state, 0.0) for state in model.states])


def _harvests(model: Model, given: Any) -> tuple[Harvest, ...]:
    is_one = isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[1], Mapping)
    found = []
    for pair in [given] if is_one or not isinstance(given, tuple | list | None) else given or ():
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], Mapping)):
            raise ModelError(
                f'A harvest is a rate and the fractions removed, as in (0.1, {{"{model.states[0]}": 0.5}}).'
            )
        fractions = {}
        for name, law in pair[1].items():
            ends = law.support() if hasattr(law, "ppf") else law if isinstance(law, tuple | list) else (law, law)
            checked = [_number(model, each, f"The fraction of {name} removed", 1) for each in ends]
            if len(checked) != 2:
                raise ModelError(f"A range of fractions is a pair (low, high), not {law!r}.")
            fractions[model.states.index(model._state(name))] = law if hasattr(law, "ppf") else checked
        found.append(Harvest(_number(model, pair[0], "A harvest's rate"), fractions))
    return tuple(found)
