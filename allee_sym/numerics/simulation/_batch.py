"""Integrate a batch of runs, from pulse to pulse, each by the path that suits it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from allee_sym._errors import UnsupportedError
from allee_sym.model.definition import Model
from allee_sym.numerics.compiler import exponentials
from allee_sym.numerics.floats import Floats
from allee_sym.numerics.integrators import ScipyRun, onset_slack
from allee_sym.numerics.kernels import Kernel, kernel
from allee_sym.numerics.simulation._floors import set_floors
from allee_sym.numerics.systems import (
    CURSOR,
    END,
    NO_FLOOR,
    PATIENCE,
    SPENT,
    STATUS,
    STEP,
    STEPS_WORTH_A_CHANGE,
    STIFFNESS,
    TIME,
    VARIABLES,
    Changes,
    Coordinates,
    Job,
    Status,
    Stiffness,
    coordinates,
    margins,
    slides,
    with_time,
)

EXPLICIT, STIFF = "compiled DOP853", "compiled Rodas5P"
_HALTS_BETWEEN_LOOKS, _MOST_HALTS = 100, 100_000  # at switches; a run fails once it is on course for too many
_EARLY_HALTS = 2000
_STEPS_WORTH_SCIPY = 10_000  # that a stiff run must have before it
_LEAST_GAIN = 5  # how much longer scipy's steps must be
_WORK_PER_CALL = 1024  # states, over all runs in one call, so that Ctrl-C is noticed soon
_ALL = slice(None)
_NO_HALTS = np.zeros((2, 0))
_ALL_BUT_ZERO = 1e-8  # of the largest state
_BY_RUN = ("values", "last", "time", "status", "culprit", "was_stiff")
_BLOWN_UP = 1e8  # times the start


@dataclass
class Outcome:
    """The runs of a batch, along the first axis. `values` and `last` hold logarithms where `logarithmic` says so."""

    values: Floats
    last: Floats
    time: Floats
    status: NDArray[np.int8]
    culprit: NDArray[np.int32]  # the state to blame for a failure
    was_stiff: NDArray[np.bool_]  # whether a run changed to the compiled stiff method
    logarithmic: NDArray[np.bool_] | None
    method: str
    handed_over: dict[int, str]

    def take(self, runs: NDArray[np.intp], other: "Outcome") -> None:
        """Put in another outcome of some runs, which has fewer logarithms, wherever that was not stuck."""
        assert self.logarithmic is not None and other.logarithmic is not None
        better = np.flatnonzero(~is_stuck(other.status))
        for name in _BY_RUN:
            new = getattr(other, name)[better]
            if name in ("values", "last"):
                with np.errstate(all="ignore"):
                    new = np.where(self.logarithmic & ~other.logarithmic, np.log(np.maximum(new, 0)), new)
            getattr(self, name)[runs[better]] = new
        for index in better.tolist():
            self.handed_over.pop(int(runs[index]), None)
            if index in other.handed_over:
                self.handed_over[int(runs[index])] = other.handed_over[index]

    @classmethod
    def joined(cls, parts: Sequence[tuple[NDArray[np.intp], "Outcome"]]) -> "Outcome":
        """Return the outcome of a batch from those of its parts, each after the numbers of its runs."""
        order, first = np.concatenate([runs for runs, _ in parts]).argsort(), parts[0][1]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for _, each in parts])[order] for name in _BY_RUN
        }
        handed_over = {int(runs[index]): method for runs, each in parts for index, method in each.handed_over.items()}
        return replace(first, handed_over=handed_over, **arrays)


def is_stuck(status: NDArray[np.generic]) -> NDArray[np.bool_]:
    return np.isin(status, (Status.SINGULAR, Status.UNDEFINED))


class Begun(NamedTuple):
    """A run with no pulses, after its first call of the kernel."""

    system: Coordinates
    kernel: Kernel
    table: Floats
    values: Floats


class Batch:
    """`starts` and `parameters` have a column for each run. `check` is called now and then, and may raise."""

    def __init__(
        self,
        job: Job,
        starts: Floats,
        parameters: Floats,
        lanes: int,
        check: Callable[[], None],
        to_zero: bool = False,
        begun: Begun | None = None,
    ) -> None:
        self.job, self._starts, self._check = job, starts, check
        system = self.system = coordinates(job.model, to_zero)
        self.margins = margins(system, job.stop)
        is_wanted = job.method in ("auto", "compiled", "stiff")
        self._begun = begun
        self._kernel = begun.kernel if begun else kernel(system, self.margins.least, lanes) if is_wanted else None
        if self._kernel is None and job.method in ("compiled", "stiff"):
            raise UnsupportedError('This model cannot be compiled here. Use method="auto", which then takes scipy.')
        n, runs = starts.shape
        self._whole = np.zeros((VARIABLES + 2 * n + len(system.parameters), -(-runs // lanes) * lanes))
        self._whole[STATUS] = Status.BAD_START  # the lanes that pad the last vector
        table = self.table = self._whole[:, :runs]
        table[PATIENCE] = STEPS_WORTH_A_CHANGE if job.method == "auto" else np.inf
        if job.method == "stiff":
            table[STIFFNESS] = Stiffness.NOW
        self.status, self.y = table[STATUS], table[VARIABLES : VARIABLES + n]
        self.floor, self.parameters = table[VARIABLES + n : VARIABLES + 2 * n], table[VARIABLES + 2 * n :]
        self.parameters[: len(parameters)] = parameters
        self.values = np.empty((runs, len(job.times), n))
        self._times = np.concatenate((job.times, (np.inf,)))
        self._time = table[TIME] = job.start  # of the runs that have arrived
        self._halts = np.zeros((2, runs)) if system.switches else _NO_HALTS  # how many, and the time at the last look
        self._culprit = np.zeros(runs, dtype=np.int32)
        self._handed_over: dict[int, str] = {}

    def run(self) -> Outcome:
        with np.errstate(all="ignore"):
            if self._begun:
                self.table[:], self.values, self._time = self._begun.table, self._begun.values, self.job.times.item(-1)
                self._integrate()
                self._settle()
            else:
                self._begin()
                for time, changes in self.job.pulses:
                    self._advance_to(time)
                    self._apply(changes)
                self._advance_to(self.job.times.item(-1))
            if self._arrived() is not _ALL:
                self._diagnose()
        first = "" if self._kernel is None else STIFF if self.job.method == "stiff" else EXPLICIT
        was_stiff = self.table[STIFFNESS] > (np.inf if first == STIFF else Stiffness.NEVER)
        by_run = self.values, self.y.T, self.table[TIME], self.status.astype(np.int8), self._culprit, was_stiff
        return Outcome(*by_run, self.system.logarithmic, first, self._handed_over)

    def _arrived(self) -> Any:
        """Return an index of the runs that are waiting at END. A slice is much quicker than a mask."""
        arrived = self.status == Status.ARRIVED
        return _ALL if np.count_nonzero(arrived) == len(arrived) else arrived

    def _begin(self) -> None:
        starts, system = self._starts, self.system
        logarithms = np.log(starts)
        self.y[:] = (
            logarithms if system.is_all_logarithmic else np.where(system.logarithmic[:, None], logarithms, starts)
        )
        self.status[:] = Status.ARRIVED
        if np.count_nonzero(np.isfinite(logarithms)) < starts.size:
            invalid = ~(np.isfinite(starts) & ((starts >= 0) | np.array(system.model._is_real)[:, None]))
            self._fail(system.is_hidden_pole(self._time, starts, self.parameters), Status.UNDEFINED)
            self._fail(invalid.any(axis=0), Status.BAD_START, invalid)
        set_floors(system, self.job, abs(starts), self.floor, self.parameters)
        self._settle()

    def _settle(self) -> None:
        """Record the runs that have arrived, and stop those that are past a margin."""
        arrived = self._arrived()
        first, last = self._times.searchsorted(self._time), self._times.searchsorted(self._time, "right")
        self.values[arrived, first:last] = self.y.T[arrived, None]
        self.table[CURSOR, arrived] = last
        if self.margins.stop is not None:
            past = self._evaluate((self.margins.stop,))[0] < 0
            self.status[past & (self.status == Status.ARRIVED)] = Status.STOPPED

    def _advance_to(self, end: float) -> None:
        if end == self._time:
            return
        self._time = self.table[END] = end
        self.status[self._arrived()] = Status.RUNNING
        self._integrate()
        self._settle()

    def _integrate(self) -> None:
        """Take each running column to its END."""
        for run in list(self._handed_over) if self._kernel else range(len(self.status)):
            self._by_scipy(run)
        if self._kernel:
            width = max(1, _WORK_PER_CALL // (self._kernel.lanes * len(self.y))) * self._kernel.lanes
            for first in range(0, self._whole.shape[1], width):
                self._by_kernel(self._kernel, range(first, min(first + width, self._whole.shape[1])))

    def _by_kernel(self, integrator: Kernel, columns: range) -> None:
        job, part = self.job, self._whole[:, columns.start : columns.stop]
        status, part[SPENT] = part[STATUS], 0
        while True:
            self._check()
            integrator.advance(self._whole, columns, self._times, self.values, job.rtol, job.max_step)
            if self.system.switches:
                self._slide(columns.start + np.flatnonzero(status == Status.AT_SWITCH), columns)
                self._resume(columns.start + np.flatnonzero(status == Status.AT_SWITCH))
            if integrator.is_too_full:
                self._hand_over(columns.start + np.flatnonzero(part[STIFFNESS] == Stiffness.NOW))
            if np.count_nonzero(status) == len(columns):
                return
            status[(part[SPENT] >= job.most_steps) & (status == Status.RUNNING)] = Status.TOO_MANY_STEPS

    def _hand_over(self, runs: NDArray[np.intp]) -> None:
        """Give scipy the stiff runs that the compiled method cannot take, if they have far enough to go."""
        if self.job.method == "stiff":
            raise UnsupportedError(
                'This model has too many links between its states for method="stiff". Use method="auto".'
            )
        for run in runs.tolist():
            column = self.table[:, run]
            column[STIFFNESS], patience = Stiffness.NEVER, _STEPS_WORTH_SCIPY
            if (to_go := (column[END] - column[TIME]) / column[STEP]) > patience:
                self._by_scipy(run, _LEAST_GAIN * column[STEP])
                patience = 10 * to_go  # if it comes back, it is not offered again until it is much stiffer
            column[PATIENCE] = patience

    def _slide(self, runs: NDArray[np.intp], columns: range | None, pace: float = 0) -> None:
        """Carry those of the halted runs that slide along a switch: in these columns' lanes, or else by scipy."""
        job, rows = self.job, len(self.table)
        for along, sliders, offsets in slides(self.system, self.table, runs, job.rtol):
            limits = margins(self.system, job.stop, along)
            integrator = columns and self._kernel and kernel(along, limits.least, self._kernel.lanes)
            table = np.vstack([self._whole, np.zeros((len(offsets), self._whole.shape[1]))])
            table[STATUS] = Status.BAD_START
            table[STATUS, sliders], table[rows:, sliders] = Status.RUNNING, offsets
            if columns and integrator:
                integrator.advance(table, columns, self._times, self.values, job.rtol, job.max_step)
            else:
                for run in sliders:
                    ScipyRun(job, along, limits, table[:, run], self.values[run], self._check).advance(pace)
            self.table[:, sliders] = table[:rows, sliders]

    def _resume(self, runs: NDArray[np.intp]) -> None:
        """Let halted runs go on, unless at their present pace they would never finish."""
        counts, marks = self._halts
        self.status[runs] = Status.RUNNING
        marks[runs] = np.where(counts[runs] == 0, self.table[TIME, runs], marks[runs])
        counts[runs] += 1
        due = runs[counts[runs] % _HALTS_BETWEEN_LOOKS == 0]
        time = self.table[TIME, due]
        allowed = _MOST_HALTS * np.maximum(_EARLY_HALTS / counts[due], 1) ** 3  # an early burst may well pass
        is_hopeless = (self._times[-2] - time) * _HALTS_BETWEEN_LOOKS > allowed * (time - marks[due])
        self.status[due[is_hopeless]], marks[due] = Status.CHATTERING, time

    def _by_scipy(self, run: int, pace: float = 0) -> None:
        """A run comes back unfinished if scipy's mean step falls below `pace`, as on a cycle that only looked stiff."""
        if self.status[run] != Status.RUNNING:
            return
        path = ScipyRun(self.job, self.system, self.margins, self.table[:, run], self.values[run], self._check)
        while self.status[run] == Status.RUNNING:
            method = path.advance(pace)
            if self.status[run] == Status.AT_SWITCH:
                self._slide(np.array([run]), None, pace)
            if self.status[run] == Status.RUNNING:
                return
            if self.status[run] == Status.AT_SWITCH:
                self._resume(np.array([run]))
        self._handed_over[run] = method

    def _apply(self, changes: Changes) -> None:
        system, arrived = self.system, self.status == Status.ARRIVED
        indices = [system.model.states.index(state) for state, _ in changes]
        formulas = (with_time(system, formula) for _, formula in changes)
        converted = (
            system.logarithm(f) if system.logarithmic[i] else system.converted(f)
            for i, f in zip(indices, formulas, strict=True)
        )
        np.maximum(self.y, system.lowest[:, None], out=self.y, where=arrived)  # at most an error below it
        new = self.y.copy()
        new[indices] = self._evaluate(tuple(converted))
        invalid = ~(new < np.inf) | (new < system.lowest[:, None]) | ((new == -np.inf) & ~system.logarithmic[:, None])
        self._fail(arrived & invalid.any(axis=0), Status.BAD_PULSE, invalid)
        arrived &= ~invalid.any(axis=0)
        np.copyto(self.y, new, where=arrived)
        self.table[STEP] = 0
        densities = abs(self._densities())
        set_floors(system, self.job, densities, self.floor, self.parameters)
        if system.inflow.any() and (self.y[system.inflow] < _ALL_BUT_ZERO * densities.max(axis=0)).any():
            self._allow_for_onsets(densities < _ALL_BUT_ZERO * densities.max(axis=0))
        self._settle()

    def _allow_for_onsets(self, is_small: NDArray[np.bool_]) -> None:
        """A pulse may begin to feed states that are all but zero. They get a floor until they have risen above it."""
        system, time = self.system, self.table[TIME]
        rates = tuple(map(system.clamped, system.rates))
        fastest = np.nan_to_num(abs(self._evaluate(system.diagonal)), posinf=0).max(axis=0)
        slack = onset_slack(
            lambda t, y: system.evaluate(rates, t, y, self.parameters),
            time,
            self.y,
            is_small & (self.floor == NO_FLOOR),
            1 / fastest,
            self.job.rtol,
        )
        np.copyto(self.floor, -slack, where=slack > NO_FLOOR)

    def _evaluate(self, expressions: tuple[sp.Expr, ...], runs: NDArray[np.intp] | slice = _ALL) -> Floats:
        return self.system.evaluate(expressions, self.table[TIME, runs], self.y[:, runs], self.parameters[:, runs])

    def _densities(self) -> Floats:
        return np.where(
            self.system.logarithmic[:, None], np.exp(self.y), np.maximum(self.y, self.system.lowest[:, None])
        )

    def _fail(self, which: Any, status: int, blame: NDArray[np.generic] | None = None) -> None:
        self.status[which] = status
        if blame is not None:
            self._culprit[which] = blame.argmax(axis=0)[which]

    def _diagnose(self) -> None:
        """Blank what was not reached, say which margin stopped a run, and tell a blow-up from a pole."""
        self.values[np.arange(len(self.job.times)) >= self.table[CURSOR][:, None]] = np.nan
        status, densities = self.status, abs(self._densities())
        if self.margins.orthant:
            found = np.nan_to_num(self._evaluate(self.margins.parts), nan=np.inf)
            wanted = found[0] < 0 if self.margins.stop is not None else False
            blame = np.full(self.y.shape, -np.inf)
            blame[[index for index, _ in self.margins.orthant]] = -found[-len(self.margins.orthant) :]
            self._fail((status == Status.STOPPED) & ~np.asarray(wanted), Status.NEGATIVE, blame)
        huge = densities.max(axis=0) > _BLOWN_UP * np.where(self._starts.any(axis=0), abs(self._starts).max(axis=0), 1)
        self._fail((status == Status.UNBOUNDED) | ((status == Status.SINGULAR) & huge), Status.UNBOUNDED, densities)


def as_densities(variables: Floats, logarithmic: NDArray[np.bool_], model: Model) -> Floats:
    """Convert along the last axis. A plain state is at most a rounding error below zero."""
    kinds = set(logarithmic.tolist())
    if False not in kinds:
        return exponentials(variables)
    plain: Floats = np.maximum(variables, np.where(model._is_real, -np.inf, 0) if model.real_states else 0.0)
    if True in kinds:
        np.copyto(plain, exponentials(variables), where=logarithmic)
    return plain
