"""The quantity that a study is about, at many values of its inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from allee_sym._errors import ModelError
from allee_sym.analysis.epidemics import ReproductionNumber
from allee_sym.model.definition import Model
from allee_sym.model.display import Name, entries_for
from allee_sym.model.text import TIME
from allee_sym.model.values import exact, substituted
from allee_sym.numerics.floats import Floats, as_floats, known_values
from allee_sym.numerics.simulation import ensemble, lambdify


class Output:
    """A formula in the parameters, or in the states at one time too. A condition counts as 1 where it holds.

    Attributes:
        shown: The formula as it was given.
        name: What to call it instead, if anything.
        t: The time, or None if the formula needs none.
    """

    def __init__(self, model: Model, given: Any, t: Any) -> None:
        self._model = model
        self.name = "R0" if isinstance(given, ReproductionNumber) else None
        self.shown = _formula(model, given.value if self.name else given)
        formula = _by_name(_by_name(self.shown, model.auxiliary), model.fixed)
        self.is_simulated = not formula.free_symbols.isdisjoint(model.states)
        needs_time = self.is_simulated or any(each.name == TIME for each in formula.free_symbols)
        self.t = _time(model, t, self.shown) if needs_time else None
        if self.t is not None:
            formula = _by_name(formula, {TIME: exact(self.t, "t")})
        self._function = lambdify(model, formula)

    def check(self, parameters: Mapping[Name, Any], starts: Mapping[Name, Any]) -> None:
        """Refuse values that the model does not allow, before any run is made."""
        model = self._model
        needed = [p for p in model.parameters if self.is_simulated or p in self._function.arguments]
        try:
            known_values(model, parameters, needed)
        except ModelError as error:
            if all(p in parameters or p in model.values for p in needed):
                raise ModelError(f"The ranges must keep to values that the model allows. {error}") from None
            raise
        for name, values in entries_for(starts, model.states).items():
            state = model._state(name)
            if state not in model.real_states and (least := np.min(as_floats(model, values, state.name))) < 0:
                raise ModelError(f"The start of {state} goes down to {least:g}, but cannot be negative.")

    def __call__(
        self, parameters: Mapping[Name, Any], starts: Mapping[Name, Any], count: int, **options: Any
    ) -> tuple[Floats, str]:
        """Return the values, with NaN where there is none, and the reason for the first of those."""
        values, ok, reason = dict(parameters), np.ones(count, dtype=bool), ""
        if self.is_simulated:
            runs = ensemble(self._model, starts, [self.t], parameters=parameters, **options)
            values |= runs.final
            ok = runs.ok
        found = np.broadcast_to(self._function(values), count)
        found = np.where(ok & np.isfinite(found) & (found.imag == 0), found.real, np.nan)
        for first in np.flatnonzero(np.isnan(found))[:1]:
            reason = "The output is not a finite real number there." if ok[first] else runs._reason(first)
        return found, reason


def _formula(model: Model, given: Any) -> sp.Basic:
    is_comparison = isinstance(given, str) and ("<" in given or ">" in given) and " if " not in given
    if is_comparison or (isinstance(given, Boolean) and not isinstance(given, sp.Symbol)):
        try:
            return model._condition(given, "The output")
        except ModelError:
            if not is_comparison:  # otherwise it may be inside a formula, as in (X > 1)*Y
                raise
    return model._expression(given, "The output")


def _by_name(formula: sp.Basic, values: Mapping[Any, sp.Expr]) -> sp.Basic:
    return substituted(formula, {each: values[each.name] for each in formula.free_symbols if each.name in values})


def _time(model: Model, t: Any, formula: sp.Basic) -> float:
    if t is None:
        raise ModelError(f"The output {formula} changes with time. Say when to take it, as in t=50.")
    time = as_floats(model, t, "t")
    if np.ndim(time) or not 0 <= time < np.inf:
        raise ModelError(f"t must be one time, finite and not negative, not {t!r}. For several, make a study of each.")
    return float(time)
