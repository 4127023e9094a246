"""Runs that meet random harvests and environmental noise. Between those, the usual integrator carries them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from allee_sym.numerics.floats import Floats
from allee_sym.numerics.simulation._batch import Batch, is_stuck
from allee_sym.numerics.systems import END, TIME, Job, Status

BLOCK = 1024  # runs that share a stream of random numbers, whichever worker takes them


@dataclass(frozen=True)
class Harvest:
    """`fractions` maps a state's index to a range for a uniform draw, or to a distribution with a `ppf`."""

    rate: float
    fractions: dict[int, Any]


@dataclass(frozen=True)
class Experiment:
    job: Job
    times: Floats
    start: Floats
    parameters: Floats
    harvests: tuple[Harvest, ...]
    noise: Floats
    below: Floats  # zero for a state with no threshold
    step: float
    seed: int
    runs: int


def run_block(experiment: Experiment, block: int, check: Callable[[], None] = lambda: None) -> tuple[Floats, ...]:
    """Return the runs' values, and their times of extinction: infinite if they survive, and NaN if they fail."""
    with np.errstate(all="ignore"):
        batch = _RandomBatch(experiment, block, check, False)
        outcome = batch.outcome()
        if batch.system.mortal and is_stuck(batch.status).any():  # a logarithm cannot follow a state to zero
            return _RandomBatch(experiment, block, check, True).outcome()
        return outcome


class _RandomBatch(Batch):
    def __init__(self, experiment: Experiment, block: int, check: Callable[[], None], to_zero: bool) -> None:
        self._count = min(BLOCK, experiment.runs - block * BLOCK)
        columns = (np.tile(each[:, None], self._count) for each in (experiment.start, experiment.parameters))
        super().__init__(experiment.job, next(columns), next(columns), 8, check, to_zero)
        self._experiment = experiment
        self._draws = np.random.default_rng([experiment.seed, block])
        self._rates = np.array([each.rate for each in experiment.harvests])

    def outcome(self) -> tuple[Floats, ...]:
        experiment, now, runs = self._experiment, self.table[TIME], np.arange(self._count)
        times = np.append(experiment.times, np.inf)
        values = np.full((self._count, len(experiment.times), len(self.y)), np.nan)
        cursor = np.zeros(self._count, dtype=int)
        self._begin()
        self._end(self._is_below(self._heights()))
        harvest = self._wait()
        while True:
            due = (self.status == Status.ARRIVED) & (now >= times[cursor])
            if due.any():
                values[runs[due], cursor[due]] = self._densities().T[due]
                cursor += due
                continue
            going = (self.status == Status.ARRIVED) & (cursor < len(experiment.times))
            if not going.any():
                break
            self._step(
                going, np.where(going, np.minimum(np.minimum(times[cursor], harvest), now + experiment.step), now)
            )
            struck = going & (self.status == Status.ARRIVED) & (now >= harvest)
            if struck.any():
                self._harvest(struck)
                harvest = np.where(struck, now + self._wait(), harvest)
        return values, np.select([self.status == Status.STOPPED, self.status == Status.ARRIVED], [now, np.inf], np.nan)

    def _wait(self) -> Floats:
        return self._draws.exponential(size=self._count) / self._rates.sum()

    def _step(self, going: Any, ends: Floats) -> None:
        """Strang's splitting: half the noise, which is solved exactly, then the rates, then the other half."""
        length, before = ends - self.table[TIME], self._heights()
        variance = self._experiment.noise[:, None] ** 2 * length
        self._kick(variance / 2)
        self.table[END] = ends
        self.status[going & (length > 0)] = Status.RUNNING
        self._integrate()
        self.table[TIME, self.status == Status.ARRIVED] = ends[self.status == Status.ARRIVED]
        if variance.any():
            self._kick(variance / 2)
            after = self._heights()
            # A Brownian bridge between the two ends may have dipped below the threshold unseen.
            dipped = self._draws.random(after.shape) < np.exp(-2 * before * after / variance)
            lost = going & (self.status == Status.ARRIVED) & (dipped.any(axis=0) | self._is_below(after))
            self.table[TIME, lost] -= length[lost] / 2
            self._end(lost)

    def _kick(self, variance: Floats) -> None:
        if variance.any():
            self._multiply(np.sqrt(variance) * self._draws.normal(size=variance.shape) - variance / 2)

    def _harvest(self, struck: Any) -> None:
        kinds = self._draws.choice(len(self._rates), self._count, p=self._rates / self._rates.sum())
        change = np.zeros(self.y.shape)
        for kind, harvest in enumerate(self._experiment.harvests):
            for state, law in harvest.fractions.items():
                chance = self._draws.random(self._count)
                fraction = law.ppf(chance) if hasattr(law, "ppf") else law[0] + (law[1] - law[0]) * chance
                change[state] += np.where(struck & (kinds == kind), np.log1p(-fraction), 0)
        self._multiply(change)
        self._end(struck & self._is_below(self._heights()))

    def _multiply(self, logarithms: Floats) -> None:
        self.y[:] = np.where(self.system.logarithmic[:, None], self.y + logarithms, self.y * np.exp(logarithms))

    def _heights(self) -> Floats:
        """Return how far each state's logarithm is above its threshold's."""
        below = self._experiment.below[:, None]
        logarithms = np.where(self.system.logarithmic[:, None], self.y, np.log(np.maximum(self.y, 0)))
        return np.where(below > 0, logarithms - np.log(below), np.inf)

    @staticmethod
    def _is_below(heights: Floats) -> Any:
        return (heights < 0).any(axis=0)

    def _end(self, which: Any) -> None:
        self.status[which & (self.status == Status.ARRIVED)] = Status.STOPPED

    def _integrate(self) -> None:
        """A margin stops a run for a threshold, or for a state that leaves the orthant, which is a failure."""
        running = self.status == Status.RUNNING
        self._halts[0] = 0  # every kick may start a new slide, so only those within one step count
        super()._integrate()
        if self.margins.orthant:
            at_threshold = (self._heights() < 1e-6).any(axis=0)
            self.status[running & (self.status == Status.STOPPED) & ~at_threshold] = Status.NEGATIVE
