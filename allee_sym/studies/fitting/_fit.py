"""Fit a model to a time series."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import FitWarning, ModelError, TimeLimitError, UnsupportedError
from allee_sym._warnings import warn
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Cell, Name, SymbolMap, Typeset
from allee_sym.model.text import TIME
from allee_sym.model.values import exact
from allee_sym.numerics.floats import Floats, as_floats, parameter_values
from allee_sym.studies.data import Observations, observations
from allee_sym.studies.fitting._optimum import Guesses, Optimum, is_hopeless, matched_gradients, trajectory_optima
from allee_sym.studies.fitting._residuals import FAILED, Gradients, Problem


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Typeset):
    """The best fit that `fit` found.

    Attributes
    ----------
    values : mapping
        Every parameter, fitted or fixed.
    initial : mapping
        Every state at the first time.
    errors : mapping
        The standard error of each fitted parameter, and of each fitted start under its state's name.
    ssr : float
        The sum of squared residuals, on the fit's scale. For gradient matching they are those of the slopes.
    unidentified : tuple of sympy.Symbol
        What the data cannot separate or determine.
    converged : bool
        Whether the optimiser converged.
    method : str
        "trajectory" or "gradient".
    scale : str
        "linear" or "log".
    notes : tuple of str
        The warnings that were given.

    Examples
    --------
    >>> import allee_sym as al
    >>> counts = {"year": [0, 1, 2, 3, 4], "N": [10, 16, 26, 46, 73]}
    >>> result = al.fit(al.Model.parse("N' = r*N"), counts, scale="log")
    >>> print(f"r = {result.values['r']:.3f}, with standard error {result.errors['r']:.3f}")
    r = 0.503, with standard error 0.010
    """

    values: SymbolMap[float]
    initial: SymbolMap[float]
    errors: SymbolMap[float]
    ssr: float
    unidentified: tuple[sp.Symbol, ...]
    converged: bool
    method: str
    scale: str
    notes: tuple[str, ...]
    _problem: Problem

    @cached_property
    def model(self) -> Model:
        """The model with the fit as its reference values and start. Its time 0 is the data's first time."""
        own = self._problem.model
        first = exact(self.t[0], "The first time")

        def shifted(formula: sp.Expr) -> sp.Expr:
            return formula.xreplace({each: each + first for each in formula.free_symbols if each.name == TIME})

        rates, further = dict(zip(own.states, map(shifted, own.rhs), strict=True)), own._further(shifted)
        further["events"] = [(time - first, changes) for time, changes in further["events"]]
        values, initial = dict(self.values), dict(self.initial)
        return Model(rates, own.assumptions, values=values, initial=initial, name=own.name, **further)

    @property
    def t(self) -> Floats:
        """The times of the data, in order."""
        return self._problem.data.times

    @property
    def time(self) -> str:
        """Which column was taken as time and, if it held dates, their unit and origin."""
        return self._problem.data.clock

    @property
    def observed(self) -> SymbolMap[Floats]:
        """The data for each state at the times `t`, with NaN where there are none."""
        return SymbolMap(zip(self.initial, self._problem.data.values.T, strict=True))

    def predict(self, t: Any = None) -> SymbolMap[Floats]:
        """Return the fitted trajectory at some times.

        Parameters
        ----------
        t : float or list of float, optional
            Times on the data's own clock, from its first time on. If they are left out, the data's times.

        Returns
        -------
        mapping
            An array for each state, with a value for each time.

        Examples
        --------
        A population that doubles each year, two years after the last count:

        >>> import allee_sym as al
        >>> counts = {"year": [2020, 2021, 2022], "N": [5, 10, 20]}
        >>> result = al.fit(al.Model.parse("N' = r*N"), counts)
        >>> result.predict([2023, 2024])["N"].round(1).tolist()
        [40.0, 80.0]
        """
        times = np.atleast_1d(as_floats(self._problem.model, self.t if t is None else t, "t"))
        if times.ndim != 1 or not len(times) or not (np.isfinite(times) & (times >= self.t[0])).all():
            raise ModelError(f"predict takes a flat list of times from {self.t[0]:g} on.")
        numbers, order = np.array([*self.initial.values(), *self.values.values()]), times.argsort()
        steps = np.union1d(times, np.linspace(self.t[0], times.max(), 500))  # no gap is then too long for the solver
        with np.errstate(all="ignore"):
            path = self._problem.path(numbers, steps)[np.searchsorted(steps, times[order])]
        return SymbolMap(
            zip(
                self.initial,
                np.maximum(path[order.argsort()], np.where(self._problem.model._is_real, -np.inf, 0)).T,
                strict=True,
            )
        )

    def _rows(self) -> list[list[Cell]]:
        count = int(self._problem.seen.sum())
        rows: list[list[Cell]] = [
            [(f"{self.method.capitalize()} fit to {count} values on the {self.scale} scale; ssr = {self.ssr:.6g}",)]
        ]
        for symbol, value in (self.values | self.initial).items():
            name: Cell = (symbol, f"({self.t[0]:g})") if symbol in self.initial else (symbol,)
            error = f"± {self.errors[symbol]:.2g}" if symbol in self.errors else "not fitted"
            rows.append([name, (f"{value:.6g}",), ("not determined" if symbol in self.unidentified else error,)])
        if self.time:
            rows.append([(f"Time is {self.time}.",)])
        rows.extend([(note,)] for note in self.notes)
        return rows


def fit(
    model: Model,
    data: Any,
    *,
    columns: Mapping[Name, Any] | None = None,
    time: Any = None,
    scale: str = "linear",
    method: str = "trajectory",
    fixed: Mapping[Name, Any] | None = None,
    guess: Mapping[Name, Any] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    value: Any = None,
    sheet: str | None = None,
    timeout: float | None = 4 * DEFAULT_TIMEOUT,
) -> Fit:
    """Estimate a model's parameters from a time series, by least squares.

    The start, which is the state at the first time, is fitted too. The data may have gaps, and may leave out some
    states altogether. No guess is needed.

    Parameters
    ----------
    model : Model
        The model to fit. If its rates depend on time, that is the data's own clock.
    data : path, pandas.DataFrame or mapping
        A CSV or .xlsx file, a table, or a mapping from names to columns.
    columns : mapping, optional
        The column of each state, as in `{"N": "count"}`, unless they share a name. A state with none is unobserved.
        A list of columns gives replicates. For a long table, give the name that the state's rows have.
    time : str, optional
        The column of times. If it is left out, the one whose name says so, such as "day" or "year". Dates count from
        the first, in their smallest part, and the fitted rates are per that unit.
    scale : {"linear", "log"}, optional
        Where errors are measured. Choose "log" if they grow in proportion to the values.
    method : {"trajectory", "gradient"}, optional
        "trajectory" matches simulated runs to the data. "gradient" matches the rates to the slopes of cubic splines
        through the data, which is quicker and rougher, and needs every state.
    fixed : mapping, optional
        Values to hold, for parameters, or for starts under their states' names.
    guess : mapping, optional
        Values to begin the search from, named in the same way.
    decimal : {".", ","}, optional
        The decimal mark, for a file in which that is in doubt.
    dates : str, optional
        The order of a date's parts if that is in doubt, such as "dmy" or "mdy", or "numbers" for no dates.
    value : str, optional
        The column of counts in a long table, if that is in doubt.
    sheet : str, optional
        The sheet of a workbook, if that is in doubt.
    timeout : float or None, optional
        Seconds allowed, or None for no limit.

    Returns
    -------
    Fit
        The estimates, their standard errors, and the fitted trajectory.

    Raises
    ------
    ModelError
        If the data can be read in two ways or do not match the model, or no guess leads to a run that can be finished.
    TimeLimitError
        If time runs out before there is any fit.

    Warns
    -----
    FitWarning
        If the fit is in doubt, as when the data cannot separate some parameters, or time ran out and the fit is only
        the best so far.

    Notes
    -----
    The search begins from gradient matching, from the reference values, and from the best of many seeded draws. It
    cannot promise the global optimum. Standard errors come from the linearised model, and assume independent errors of
    one variance. For gradient matching they are only a guide.

    Examples
    --------
    Recover the growth rate and the carrying capacity from counts of a growing population.

    >>> import allee_sym as al
    >>> model = al.Model.parse("N' = r*N*(1 - N/K)")
    >>> data = {"day": [0, 2, 4, 6, 8, 10, 12, 14], "count": [20, 52, 127, 272, 467, 634, 729, 773]}
    >>> result = al.fit(model, data, columns={"N": "count"}, scale="log")
    >>> round(result.values["r"], 2), round(result.values["K"], -1), round(result.initial["N"])
    (0.5, 800.0, 20)
    """
    require_model(model, "fit")
    if scale not in ("linear", "log") or method not in ("trajectory", "gradient"):
        raise UnsupportedError('scale is "linear" or "log", and method is "trajectory" or "gradient".')
    with np.errstate(all="ignore"), time_limit(timeout, "The fit"):
        seen = observations(model, data, columns, time, decimal, dates, value, sheet)
        if scale == "log":
            _require_positive(model, seen)
        held = _numbers(model, fixed, "fixed")
        notes = list(seen.doubts)
        problem = Problem(model, seen, scale == "log", held)
        reference = {s: float(value) for s, value in (model.values | model.initial).items() if value.is_number}
        guesses = Guesses(problem, _numbers(model, guess, "guess") | held, reference)
        if method == "gradient":
            unknowns, best, fitted = _by_gradients(problem, guesses)
        else:
            best, fitted = _by_trajectories(problem, guesses, notes), np.flatnonzero(problem.free)
            unknowns = best.unknowns
        if _has_failed(best):
            raise ModelError("No guess led to a run that could be finished. Give a guess= nearer to the truth.")
        numbers = problem.numbers(unknowns)
        errors, tied = best.errors()
    symbols = [problem.symbols[index] for index in fitted]
    vague = is_hopeless(errors, problem.logged[fitted]) & ~tied
    values = list(zip(problem.symbols, numbers.tolist(), strict=True))
    notes += _doubts(model, symbols, tied, vague, dict(values[problem.n :]))
    notes += ["The optimiser stopped before it converged."] * (not best.converged)
    for note in notes:
        warn(note, FitWarning)
    return Fit(
        SymbolMap(values[problem.n :]),
        SymbolMap(values[: problem.n]),
        SymbolMap(zip(symbols, (errors * problem.stretch(numbers)[fitted]).tolist(), strict=True)),
        best.ssr,
        tuple(symbol for symbol, lost in zip(symbols, tied | vague, strict=True) if lost),
        best.converged,
        method,
        scale,
        tuple(notes),
        problem,
    )


def _require_positive(model: Model, seen: Observations) -> None:
    for row, column in np.argwhere(seen.values <= 0)[:1]:
        raise ModelError(
            f"The log scale needs positive data, but {model.states[column]} is {seen.values[row, column]:g} at time "
            f"{seen.times[row]:g}. Use the linear scale, or mark it as missing if it was not measured."
        )


def _numbers(model: Model, given: Mapping[Name, Any] | None, subject: str) -> dict[sp.Symbol, float]:
    if not isinstance(given, Mapping | None):
        raise ModelError(f'{subject} maps names to numbers, as in {{"{model.states[0]}": 1}}.')
    found, signs = (
        {},
        {x: x not in model.real_states for x in model.states}
        | {p: p.is_nonnegative or not p.is_real for p in model.parameters},
    )
    for name, value in (given or {}).items():
        symbol, number = model._find(name, tuple(signs), "name"), as_floats(model, value, str(name))
        if np.ndim(number) or not np.isfinite(number) or (signs[symbol] and number < 0):
            raise ModelError(f"In {subject}, {symbol} must be one finite number of the right sign, not {value!r}.")
        found[symbol] = float(number)
    return found


def _has_failed(found: Optimum) -> bool:
    return bool(abs(found.residuals).max() >= FAILED / 1e10)


def _by_gradients(problem: Problem, guesses: Guesses) -> tuple[Floats, Optimum, Any]:
    found = matched_gradients(problem, guesses) if Gradients.are_possible(problem) else []
    if not found:
        raise ModelError(
            "Gradient matching needs a free parameter, no events, and every state seen at three times in one period."
        )
    return *found[0], problem.n + np.flatnonzero(problem.free[problem.n :])


def _by_trajectories(problem: Problem, guesses: Guesses, notes: list[str]) -> Optimum:
    found: list[Optimum] = []
    try:
        found.extend(trajectory_optima(problem, guesses))
    except TimeLimitError:
        if not found or _has_failed(found[-1]):
            raise
        notes.append("The search reached its time limit, so there may be a better fit. Raise timeout, or give a guess.")
    return found[-1]


def _doubts(model: Model, symbols: list[sp.Symbol], tied: Any, vague: Any, values: Mapping[Any, float]) -> list[str]:
    def named(which: Any) -> str:
        return ", ".join(
            f"the start of {s}" if s in model.states else s.name for s, here in zip(symbols, which, strict=True) if here
        )

    notes = []
    if tied.sum() > 1:
        notes.append(
            f"The data cannot separate {named(tied)}: other values fit as well. Fix some, or observe more states."
        )
    if (alone := vague | (tied & (tied.sum() == 1))).any():
        notes.append(
            f"The data do not determine {named(alone)}. Fix a value, simplify the model, or declare a parameter real "
            "if it may be negative."
        )
    try:
        parameter_values(model, values)
    except ModelError as error:
        notes.append(f"The fit breaks an assumption. {error}")
    return notes
