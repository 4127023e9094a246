"""What a model may have besides its rates: real states, timed events and auxiliary quantities."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, UnknownNameError, suggestion
from allee_sym.model.definition._equations import Equations
from allee_sym.model.display import Name, SymbolMap, name_of
from allee_sym.model.text import TIME

Event = tuple[sp.Expr, SymbolMap[sp.Expr]]


class Further:
    def __init__(self, equations: Equations, real: Any, events: Any, auxiliary: Any) -> None:
        self._equations, self._states = equations, {each.name: each for each in equations.states}
        signed = {self._state(name, "real") for name in _listed(real or ())}
        self.real = tuple(each for each in equations.states if each in signed)
        for state in (each for each in self.real if each.is_nonnegative or each.is_nonpositive):
            raise ModelError(f"{state} is to be a real state, but its symbol has a sign. Create it without one.")
        pairs = events.items() if isinstance(events, Mapping) else _listed(events or ())
        self.events = tuple(each for pair in pairs for each in self._events(pair))
        if not isinstance(auxiliary, Mapping | None):
            raise ModelError(f'auxiliary is a dict such as {{"total": "S + I"}}, not {auxiliary!r}.')
        named = ((sp.Symbol(name_of(key)), formula) for key, formula in (auxiliary or {}).items())
        self.auxiliary = SymbolMap((name, equations.formula(each, f"The formula of {name}")) for name, each in named)
        formulas = [*(each for time, its in self.events for each in (time, *its.values())), *self.auxiliary.values()]
        self.symbols: set[sp.Symbol] = sp.Tuple(*formulas).free_symbols
        used = sp.Tuple(*equations.states, *equations.rates, *formulas).free_symbols if self.auxiliary else ()
        for name in sorted({each.name for each in self.auxiliary} & {TIME, *(each.name for each in used)}):
            raise ModelError(f"{name} is in the model already, so it cannot name an auxiliary quantity too.")

    def _state(self, key: Name, where: str) -> sp.Symbol:
        if (name := name_of(key)) not in self._states:
            hint = suggestion(name, self._states, "states")
            raise UnknownNameError(f'{where} has "{name}", which is not a state. {hint}', about=f"The event in {name}")
        return self._states[name]

    def _events(self, pair: Any) -> Iterator[Event]:
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], Mapping) and pair[1]):
            raise ModelError(
                f'An event is its times and the new states, as in ([10, 20], {{"X": "X/2"}}), not {pair!r}.'
            )
        new = {
            self._state(key, "An event"): self._equations.formula(each, f"The event in {name_of(key)}")
            for key, each in pair[1].items()
        }
        changes = SymbolMap((state, new[state]) for state in self._equations.states if state in new)
        for time in (self._equations.formula(each, "An event's time") for each in _listed(pair[0])):
            if any(each.name in (TIME, *self._states) for each in time.free_symbols):
                problem = f"An event's time is {time}, but may depend on parameters only."
                raise ModelError(problem, about=f"The event in {next(iter(changes))}")
            yield time, changes


def _listed(given: Any) -> Iterable[Any]:
    return given if isinstance(given, Iterable) and not isinstance(given, str | sp.Expr) else [given]
