"""Tell new infections from transitions.

The equations do not say which is which, so the default is a reading of them. Any split that meets the method's
hypotheses has the same threshold, and those are checked exactly.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError
from allee_sym.analysis.epidemics._premises import put, reads_as_positive, tidy
from allee_sym.model.definition import Model
from allee_sym.model.values import derivatives, is_undefined


@dataclass(frozen=True)
class _Gain:
    """A term of `target`'s rate that is `slope*source` while infection is rare."""

    term: sp.Expr
    target: sp.Symbol
    source: sp.Symbol
    slope: sp.Expr


class Reading:
    """The terms in the rates of a model's infected states."""

    def __init__(self, model: Model, infected: Sequence[sp.Symbol]) -> None:
        self.model, self.infected = model, infected
        self.rates = dict(zip(model.states, model.rhs, strict=True))
        self.uninfected = [state for state in model.states if state not in infected]
        self.healthy = dict.fromkeys(infected, sp.S.Zero)

    def by_default(self) -> dict[sp.Symbol, sp.Expr]:
        """Return the rate of new infections in each infected state."""
        gains = [each for each in self._gains() if self._is_drawn_from_uninfected(each) or not self._is_a_move(each)]
        # A reservoir, such as water or free virus, is filled by shedding and never by contact.
        shed_into = {each.target for each in gains if each.source != each.target}
        reservoirs = shed_into - {each.target for each in gains if self._is_incidence(each)}
        new = [each for each in gains if each.target not in reservoirs] or gains
        return {state: sp.Add(*{each.term for each in new if each.target == state}) for state in self.infected}

    def as_given(self, new: Any) -> dict[sp.Symbol, sp.Expr]:
        """Return the same from a user's mapping, or from terms that are looked for in the rates."""
        found = dict.fromkeys(self.infected, sp.S.Zero)
        if isinstance(new, Mapping):
            for name, term in new.items():
                if (state := self.model._state(name)) not in found:
                    raise ModelError(f"new has an entry for {state}, which is not infected. Add it to infected.")
                found[state] = self._read(term)
            return found
        for given in new if isinstance(new, Iterable) and not isinstance(new, str) else [new]:
            for piece in self._terms(self._read(given)):
                for state, term in self._places(piece):
                    found[state] += term
        return found

    def _read(self, given: Any) -> sp.Expr:
        term = self.model._expression(given, "A term of new")
        for symbol in term.free_symbols:
            if symbol.name not in self.model.fixed:
                self.model[symbol]
        term = term.xreplace({s: self.model.fixed[s] for s in term.free_symbols if s.name not in self.model})
        if not self._vanishes(term):
            raise ModelError(f"{term} cannot be a rate of new infections, since it is not zero when none is infected.")
        return term

    def _places(self, piece: sp.Expr) -> list[tuple[sp.Symbol, sp.Expr]]:
        if piece == 0:
            return []
        ratios = [(s, term, tidy(term / piece)) for s in self.infected for term in self._terms(self.rates[s])]
        if same := [(state, term) for state, term, ratio in ratios if ratio == 1]:
            return same
        # Incidence may be shared out, as p*beta*S*I and (1 - p)*beta*S*I.
        shares = [
            (s, term)
            for s, term, ratio in ratios
            if not self._has_states(ratio) and reads_as_positive(self.model, ratio)
        ]
        if shares and self._has_states(tidy(piece / next(s for s in self.infected if piece.has(s)))):
            return shares
        holders = [s for s in self.infected if set(_monomials(piece)) <= set(_monomials(self.rates[s]))]
        if len(holders) != 1:
            raise ModelError(
                f"{piece} is not a term in the rate of one infected state. Say where it belongs, as in "
                f'new={{"{self.infected[0]}": "{piece}"}}.'
            )
        return [(holders[0], piece)]

    # ---- terms

    def _terms(self, expression: sp.Expr) -> list[sp.Expr]:
        """Multiply out, but keep whole such factors as 1 - p, N - I - R and 1 - exp(-I)."""
        factors = sp.Mul.make_args(expression)
        for index, each in enumerate(factors):
            rest = sp.Mul(*factors[:index], *factors[index + 1 :])
            if each.is_Add and not self._is_one_quantity(each, rest):
                parts = [part * rest for part in each.args]
                if rest == 1 or all(map(self._vanishes, parts)):
                    return [term for part in parts for term in self._terms(part)]
        return [expression]

    def _is_one_quantity(self, total: sp.Expr, rest: sp.Expr) -> bool:
        if not self._has_states(total):
            return any(part.is_number for part in total.args) or not rest.as_coeff_Mul()[1].is_Symbol
        # Those who are left to infect: a constant, less some states.
        is_reversed = rest.could_extract_minus_sign()
        signs = {(self._has_states(part), part.could_extract_minus_sign() != is_reversed) for part in total.args}
        return rest.has(*self.infected) and signs == {(False, False), (True, True)}

    def _gains(self) -> Iterator[_Gain]:
        for target in self.infected:
            for term in self._terms(self.rates[target]):
                for source in self.infected:
                    slope = self._slope(term, source)
                    if slope != 0 and reads_as_positive(self.model, slope):
                        yield _Gain(term, target, source, slope)

    def _slope(self, term: sp.Expr, source: sp.Symbol) -> sp.Expr:
        return put(self.model, derivatives([term], [source])[0], self.healthy)

    def _vanishes(self, term: sp.Expr) -> bool:
        value = put(self.model, term, self.healthy)
        return not is_undefined(value) and tidy(value) == 0

    def _has_states(self, expression: sp.Expr) -> bool:
        return expression.has(*self.model.states)

    # ---- what a gain is

    def _is_incidence(self, gain: _Gain) -> bool:
        others = [state for state in self.model.states if state != gain.source]
        return sp.fraction(gain.term)[0].has(*others) or self._is_drawn_from_uninfected(gain)

    def _is_drawn_from_uninfected(self, gain: _Gain) -> bool:
        for state in self.uninfected:
            rising, falling = _by_sign(self._slope(self.rates[state], gain.source))
            for each in _by_sign(gain.slope)[0]:
                if self._has_states(each):
                    if any(not self._has_states(sp.cancel(each / loss)) for loss in falling):
                        return True
                elif each in falling and not any(self._is_share(each, whole) for whole in rising):
                    return True  # as when infected births are taken from the susceptible ones
        return False

    def _is_a_move(self, gain: _Gain) -> bool:
        """Progression, treatment and migration bring to one state what they take from another."""
        if gain.source == gain.target:
            return False
        terms = self._terms(self.rates[gain.source])
        losses = [loss for term in terms for loss in _by_sign(self._slope(term, gain.source))[1]]
        parts = _by_sign(gain.slope)[0]
        if self._is_incidence(gain):
            return -gain.term in terms
        is_exchange = -gain.slope * gain.target in self._terms(self.rates[gain.target])  # m*(I2 - I1)
        return is_exchange or all(any(self._is_share(part, loss) for loss in losses) for part in parts)

    def _is_share(self, part: sp.Expr, whole: sp.Expr) -> bool:
        if whole.is_number:
            return bool(part.is_number)
        return not (part / whole).has(*whole.free_symbols, *self.model.states)


def _monomials(expression: sp.Expr) -> tuple[sp.Expr, ...]:
    return sp.Add.make_args(sp.expand(expression))


def _by_sign(expression: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Return the terms that are added, and those that are taken away."""
    terms = [each for each in _monomials(expression) if each != 0]
    taken = [each for each in terms if each.could_extract_minus_sign()]
    return [each for each in terms if each not in taken], [-each for each in taken]
