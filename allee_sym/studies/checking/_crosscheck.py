"""Check closed forms against numerics."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from allee_sym._errors import IncompleteWarning, ModelError, TimeLimitError
from allee_sym._stored import Stored
from allee_sym._warnings import silenced
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, checkpoint, mp, time_limit
from allee_sym.analysis.dynamics import Dynamics as Theorems, Property, dynamics as theorems_of
from allee_sym.analysis.equilibria import Equilibria, Equilibrium, equilibria as solved
from allee_sym.analysis.points import require_autonomous
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Cell, Formula, SymbolMap, Typeset, joined
from allee_sym.studies.checking._checks import Dynamics, check_instance
from allee_sym.studies.checking._claimed import DIGITS, Claimed, Instance, Numbers
from allee_sym.studies.checking._draws import Draws, sides_seen
from allee_sym.studies.checking._properties import check_property, label_of

_COLUMNS = ("residual", "existence", "jacobian", "trace", "det", "eigenvalues", "stability", "perturbed run")
_PROPERTY_COLUMNS = {"statement": "", "region": ": region", "V": ": V"}
_SHARE_FOR_EACH_SEARCH = 0.08
_RUNS_PER_VERDICT = 2
_COMPLETENESS_TRIALS = 3


@dataclass(frozen=True)
class Check(Stored):
    """One comparison that `crosscheck` made, over all the points that it was tried at.

    Attributes
    ----------
    equilibrium : int or None
        The equilibrium's index, or None for a property, and for the search for equilibria that are not listed.
    name : str
        What was compared: "residual", "existence", "jacobian", "trace", "det", "eigenvalues", "stability", "perturbed
        run" or "completeness". For a property it is the name, such as "bounded", "extinct(Y)" or
        "globally_stable([2])", followed by ": region" for its absorbing region, or by ": V" for its Lyapunov function.
    trials : int
        How many times it was tried.
    failures : int
        How many of those disagreed with the formula.
    error : float or None
        The largest relative difference, for checks that compare numbers.
    counterexample : mapping or None
        The parameter values and the point of the first failure. For a property, the point is the run's start.

    Examples
    --------
    >>> import allee_sym as al
    >>> check = al.crosscheck(al.Model.parse("N' = r*N*(1 - N/K)")).checks[0]
    >>> check.equilibrium, check.name, check.ok
    (0, 'residual', True)
    """

    equilibrium: int | None
    name: str
    trials: int = 0
    failures: int = 0
    error: float | None = None
    counterexample: SymbolMap[float] | None = None

    @property
    def ok(self) -> bool:
        """Whether every trial agreed with the formula."""
        return not self.failures


@dataclass(frozen=True, repr=False)
class Crosscheck(Typeset):
    """The outcome of `crosscheck`. It is true if `ok`, and prints as a table of the comparisons made.

    Attributes
    ----------
    checks : tuple of Check
        Each comparison, for each equilibrium and each property.
    straddled : tuple of int
        How many of the conditions' inequalities were tried on both sides, and how many there are.
    untested : tuple of int
        The indices of the equilibria that existed at none of the values drawn.
    reason : str or None
        Why the checks did not finish, or None if they did.
    untested_properties : tuple of str
        The names of the proved properties for which floating point settled no trial.

    Examples
    --------
    >>> import allee_sym as al
    >>> result = al.crosscheck(al.models.strong_allee)
    >>> result.ok, result.failures, result.untested
    (True, (), ())
    """

    checks: tuple[Check, ...]
    straddled: tuple[int, int]
    untested: tuple[int, ...]
    reason: str | None
    untested_properties: tuple[str, ...] = ()

    @property
    def failures(self) -> tuple[Check, ...]:
        """The checks that disagreed with a formula at least once."""
        return tuple(check for check in self.checks if not check.ok)

    @property
    def ok(self) -> bool:
        """Whether the checks finished, and none failed."""
        return self.reason is None and not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def _table(self) -> list[list[Cell]]:
        cells = {(check.equilibrium, check.name): _counts(check) for check in self.checks}
        indices = sorted({check.equilibrium for check in self.checks if check.equilibrium is not None})
        rows = [[f"[{index}]", *(cells.get((index, name), "-") for name in _COLUMNS)] for index in indices]
        return [[(text,) for text in row] for row in (["", *_COLUMNS], *rows)] if rows else []

    def _property_table(self) -> list[list[Cell]]:
        cells = {c.name: _counts(c) for c in self.checks if c.equilibrium is None and c.name != "completeness"}
        labels = dict.fromkeys(name.removesuffix(": region").removesuffix(": V") for name in cells)
        rows = [[label, *(cells.get(label + end, "-") for end in _PROPERTY_COLUMNS.values())] for label in labels]
        return [[(text,) for text in row] for row in (["", *_PROPERTY_COLUMNS], *rows)] if rows else []

    def _notes(self) -> list[Cell]:
        notes: list[Cell] = []
        for check in self.failures:
            place = [Formula.equation(s, sp.Float(v, 7)) for s, v in (check.counterexample or {}).items()]
            subject = (
                "An equilibrium is missing"
                if check.name == "completeness"
                else f"Simulation contradicts {check.name}"
                if check.equilibrium is None
                else f"[{check.equilibrium}] fails the {check.name} check"
            )
            notes.append((f"{subject} at ", *joined(place, ", "), "."))
        if self.ok:
            notes.append(
                (f"All {sum(check.trials for check in self.checks)} numerical checks agree with the formulas.",)
            )
        notes += [(f"[{index}] existed at none of the values drawn, so it was not tested.",) for index in self.untested]
        notes += [(f"No trial of {name} was settled, so it was not tested.",) for name in self.untested_properties]
        if self.straddled[1]:
            notes.append(("{} of the {} inequalities were tried on both sides.".format(*self.straddled),))
        return [*notes, (f"The checks did not finish: {self.reason}",)] if self.reason else notes

    def _rows(self) -> list[list[Cell]]:
        rows = [*self._table(), *self._property_table()]
        width = max(map(len, rows), default=0)
        return [*([*row, *[("",)] * (width - len(row))] for row in rows), *([note] for note in self._notes())]


def _counts(check: Check) -> str:
    return f"{check.trials - check.failures}/{check.trials}" + ("" if check.ok else " FAILED")


def crosscheck(
    model: Model,
    equilibria: Iterable[Equilibrium | Property] | Equilibrium | Property | Theorems | None = None,
    *,
    dynamics: bool = False,
    samples: int = 6,
    seed: int = 0,
    timeout: float | None = 2 * DEFAULT_TIMEOUT,
) -> Crosscheck:
    """Test the formulas for equilibria, and theorems about trajectories, against numerical calculations.

    Parameter values are drawn at random, and in pairs close to each side of every inequality in the conditions for
    existence and stability. Agreement is evidence, and not proof.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    equilibria : Equilibria, Equilibrium, Dynamics, Property or list, optional
        What to test. If it is left out, all of the model's equilibria. Use `e.replace(...)` to test other formulas,
        such as a paper's. A list may mix equilibria and properties.
    dynamics : bool, optional
        Whether to test every property that `dynamics` proves, too. Each search gets a small share of `timeout`.
    samples : int, optional
        How many random points to try for each equilibrium or property, besides those at its thresholds.
    seed : int, optional
        Fixes the draws.
    timeout : float or None, optional
        Seconds allowed, or None for no limit. At the limit the result is not `ok`, and its `reason` says so.

    Returns
    -------
    Crosscheck
        The comparisons, with a counterexample for each that failed.

    Notes
    -----
    Points are put into the rates at high precision, with mpmath. Jacobians are compared with finite differences, and
    conditions with numerical eigenvalues and with simulated runs from nearby. Newton's method looks for equilibria that
    a complete list leaves out. A comparison that floating point cannot settle is not made.

    A property is tried at values that meet its condition, some of them close to its boundary, by runs from widely
    spread starts. Positivity is read from the rates on the faces. A run counts against a property only if it reaches an
    attracting point or cycle that the property rules out, or escapes, so slow convergence is no failure.

    Examples
    --------
    The logistic model's formulas pass. A slip in the Jacobian's trace at the carrying capacity, where it should be -r,
    is caught.

    >>> import allee_sym as al
    >>> model = al.Model.parse("N' = r*N*(1 - N/K)")
    >>> al.crosscheck(model).ok
    True
    >>> slip = al.equilibria(model).interior[0].replace(trace=-model["r"] / model["K"])
    >>> [check.name for check in al.crosscheck(model, slip).failures]
    ['trace']

    Simulation agrees that every positive start tends to the carrying capacity.

    >>> al.crosscheck(model, al.dynamics(model).globally_stable(al.equilibria(model).interior[0])).ok
    True
    """
    require_autonomous(model, "crosscheck")
    if not isinstance(samples, int) or samples < 1:
        raise ModelError(f"samples must be a positive whole number, not {samples!r}.")
    if not isinstance(dynamics, bool):
        raise ModelError("dynamics must be True or False. To test a Property or a Dynamics, pass it after the model.")
    model = _as_solved(model, equilibria)
    examiner = _Examiner(model, seed)
    with time_limit(timeout, "crosscheck"), mp.workdps(DIGITS):
        try:
            with silenced(IncompleteWarning):  # the result says so itself
                listed = solved(model, timeout=timeout) if equilibria is None else equilibria
            members = (
                [listed]
                if isinstance(listed, Equilibrium)
                else list(listed)
                if isinstance(listed, Iterable)
                else [listed]
            )
            theorems = [each for each in members if isinstance(each, Property | Theorems)]
            members = [each for each in members if not isinstance(each, Property | Theorems)]
            if not all(_as_written(model).rhs == _as_written(each.model).rhs for each in theorems):
                raise ModelError(
                    "crosscheck takes properties of the model that it is given, as dynamics(model) returns."
                )
            if not all(isinstance(each, Equilibrium) and each.model.rhs == model.rhs for each in members):
                raise ModelError(
                    "crosscheck takes equilibria of the model that it is given, as equilibria(model) returns."
                )
            checkpoint()
            examiner.run(members, samples, isinstance(listed, Equilibria) and listed.complete)
            if dynamics:
                theorems.append(theorems_of(model, timeout=timeout and _SHARE_FOR_EACH_SEARCH * timeout))
            for each in theorems:
                examiner.run_properties(each.properties if isinstance(each, Theorems) else [each], samples)
            if not examiner.checks and not (isinstance(listed, Equilibria) and listed.complete):
                examiner.reason = examiner.reason or "there was no point to test."
        except TimeLimitError as error:
            examiner.reason = str(error)
    checks, untested = tuple(examiner.checks.values()), tuple(examiner.untested)
    return Crosscheck(checks, examiner.straddled, untested, examiner.reason, tuple(examiner.untested_properties))


def _as_written(model: Model) -> Model:
    return model._original if isinstance(model, Confined) else model


def _as_solved(model: Model, listed: object) -> Model:
    """Equilibria that were found with `totals=True` are tested on their level set."""
    members = listed if isinstance(listed, list | tuple) else [listed]
    first = next((each for each in members if not isinstance(each, Property | Theorems)), None)
    held = first.model if isinstance(first, Equilibria | Equilibrium) else None
    return held if isinstance(held, Confined) and held._original.rhs == model.rhs else model


class _Examiner:
    def __init__(self, model: Model, seed: int) -> None:
        self._model, self._seed = model, seed
        self._draws = Draws(model, seed)
        self.checks: dict[tuple[int | None, str], Check] = {}
        self.straddled = 0, 0
        self.untested: list[int] = []
        self.untested_properties: list[str] = []
        self.reason: str | None = None

    def run(self, members: Sequence[Equilibrium], samples: int, complete: bool) -> None:
        if not len(self._draws.rows):
            self.reason = "no random parameter values met the assumptions. Give the model reference values that do."
            return
        claims = [Claimed(each) for each in members]
        for index, claimed in enumerate(claims):
            instances = self._draws.instances(claimed, samples)
            self._examine(index, claims, instances)
            if (index, "residual") not in self.checks and claimed.equilibrium.exists is not sp.false:
                self.untested.append(index)
            for name in ("existence", "stability"):
                both, total = sides_seen(claimed, instances, name)
                self.straddled = self.straddled[0] + both, self.straddled[1] + total
        for row in self._draws.rows[: _COMPLETENESS_TRIALS if self._model.parameters else 1] if complete else ():
            parameters, scale = self._draws.split(row)
            for zero in Dynamics(self._model, parameters).zeros(self._seed, scale):
                checkpoint()
                self._record(None, "completeness", _is_listed(claims, parameters, zero), None, [*parameters, *zero])

    def run_properties(self, properties: Iterable[Property], samples: int) -> None:
        for each in (each for each in properties if each.condition is not sp.false):
            label, symbols = label_of(each), (*each.model.parameters, *each.model.states)
            for part, passed, place in check_property(each, samples, self._seed):
                self._record(None, label + _PROPERTY_COLUMNS[part], passed, None, place, symbols)
            if (None, label) not in self.checks and label not in self.untested_properties:
                self.untested_properties.append(label)

    def _examine(self, index: int, claims: Sequence[Claimed], instances: Sequence[Instance]) -> None:
        runs = dict.fromkeys((True, False, None), 0)
        others = [*claims[:index], *claims[index + 1 :]]
        for instance in instances:
            checkpoint()
            for name, passed, error in check_instance(
                claims[index], instance, runs[instance.stable] < _RUNS_PER_VERDICT
            ):
                runs[instance.stable] += name == "perturbed run"
                # Pieces of a model with min or max can share a formula, and divide its existence between them.
                shared = not (passed or instance.exists) and _is_listed(others, instance.parameters, instance.point)
                self._record(index, name, passed or shared, error, [*instance.parameters, *instance.point])

    def _record(
        self,
        index: int | None,
        name: str,
        passed: bool,
        error: float | None,
        place: Numbers,
        symbols: Sequence[sp.Symbol] = (),
    ) -> None:
        check = self.checks.get((index, name), Check(index, name))
        symbols = symbols or (*self._model.parameters, *self._model.states)
        where = None if passed else SymbolMap(zip(symbols, (float(mp.re(each)) for each in place), strict=True))
        self.checks[index, name] = replace(
            check,
            trials=check.trials + 1,
            failures=check.failures + (not passed),
            error=error if check.error is None or error is None else max(error, check.error),
            counterexample=check.counterexample or where,
        )


def _is_listed(claims: Sequence[Claimed], parameters: Numbers, point: Numbers) -> bool:
    instances = (
        each
        for claimed in claims
        for each in claimed.instances(parameters, point, nearest=True)
        if each.exists is not False
    )
    return any(all(abs(a - b) <= 1e-9 * abs(b) for a, b in zip(each.point, point, strict=True)) for each in instances)
