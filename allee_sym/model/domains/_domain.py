"""Where a model's rates are defined, and what its assumptions allow.

Every analysis asks here. `_switches` cuts the domain into smooth parts, and `_neighbourhood` looks at their edges.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

import sympy as sp
from sympy.core.relational import Relational

from allee_sym._caching import cached_property
from allee_sym.algebra.expressions import (
    Requirement,
    exact_sign,
    is_fractional_power,
    is_whole,
    plain_signs,
    requirements,
    sign_relation,
    stand_in,
    truth_at,
)
from allee_sym.algebra.matrices import AmbiguousSign
from allee_sym.algebra.polynomials import ANY, NEGATIVE, NONNEGATIVE, POSITIVE, Signs, all_of
from allee_sym.algebra.prover import Encoding, Region
from allee_sym.model.domains._assumptions import ParameterSigns
from allee_sym.model.values import within_limits


class Domain:
    """Parameters are admissible if they meet their signs, the assumptions, and what the rates need of them alone."""

    def __init__(
        self,
        moving: Sequence[sp.Symbol],
        rates: Sequence[sp.Expr],
        assumptions: Sequence[Relational],
        real: Iterable[sp.Symbol] = (),
    ) -> None:
        """`moving` holds the states, and time if the rates depend on it. Those in `real` may be negative."""
        self.rates, self._moving, self._assumptions = rates, frozenset(moving), assumptions
        self.signs, self.real = ParameterSigns(assumptions), frozenset(real)
        self._possible: dict[sp.Expr, Signs] = {}

    def signs_of(self, state: sp.Symbol, usual: Signs = NONNEGATIVE) -> Signs:
        """A real state may also have the opposite of the signs that any other has: "positive" becomes "not zero"."""
        return usual | {-sign for sign in usual} if state in self.real else usual

    @cached_property
    def requirements(self) -> list[list[Requirement]]:
        """What each rate needs in order to be real and finite. They hold as well for a parameter set to zero."""
        symbols = sp.Tuple(*self.rates).free_symbols
        loose = {s: stand_in(s, self.signs_of(s) if s in self._moving else self.signs(s) | {0}) for s in symbols}
        return [list(dict.fromkeys(requirements(rate, loose))) for rate in self.rates]

    def conditions(self, symbols: Iterable[sp.Symbol]) -> list[sp.Basic]:
        """Return the assumptions, and what the rates need of these symbols alone."""
        known = set(symbols)
        needed = dict.fromkeys(r.condition() for each in self.requirements for r in each if not self._is_plain(r))
        return [*self._assumptions, *(each for each in needed if each.free_symbols <= known)]

    def _is_plain(self, requirement: Requirement) -> bool:
        symbols = requirement.condition().free_symbols
        stand_ins = self.stand_ins(symbols)
        waived = isinstance(requirement.unless, sp.Ge) and plain_signs(requirement.unless.lhs, stand_ins) <= NONNEGATIVE
        return waived or plain_signs(requirement.quantity, stand_ins) <= requirement.signs

    def stand_ins(self, symbols: Iterable[sp.Symbol], of_states: Signs = NONNEGATIVE) -> dict[sp.Symbol, sp.Dummy]:
        return {
            s: stand_in(s, self.signs_of(s, of_states)) if s in self._moving else self.signs.stand_ins([s])[s]
            for s in symbols
        }

    def broken_rates(self, values: Mapping[sp.Symbol, sp.Expr]) -> Iterator[int]:
        """Yield the index of each rate that these values of parameters plainly leave nowhere real and finite."""
        for index, needed in enumerate(self.requirements):
            if any(self._breaks(each, values) for each in needed if each.condition().has(*values)):
                yield index

    def _breaks(self, requirement: Requirement, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
        numbers = {symbol: value for symbol, value in values.items() if value.is_number}
        with suppress(AmbiguousSign):
            if not requirement.unless.free_symbols <= set(numbers) or truth_at(requirement.unless, numbers):
                return False
            quantity = within_limits(requirement.quantity, values)
            if quantity.is_number:
                return bool(quantity.has(sp.nan, sp.zoo)) or exact_sign(quantity) not in requirement.signs
            return not plain_signs(quantity, self.stand_ins(quantity.free_symbols)) & requirement.signs
        return False

    def rules_out(self, condition: sp.Basic, of_states: Signs = NONNEGATIVE) -> bool:
        """Tell whether a brief attempt proves that a condition holds for no admissible values. False means nothing."""
        conditions = [*self._assumptions, condition]
        symbols = sorted(sp.Tuple(*conditions).free_symbols, key=sp.default_sort_key)
        encoding = Encoding(
            {s: self.signs_of(s, of_states) if s in self._moving else self.signs(s) for s in symbols}, conditions
        )
        return Region(encoding.signs).rules_out(all_of([encoding.definitions, *map(encoding.holds, conditions)]))

    def possible_signs(self, quantity: sp.Expr, of_states: Signs = POSITIVE) -> Signs:
        """Return the signs that a quantity may have, leaving out only those that it is proved not to."""
        if quantity.is_number:
            with suppress(AmbiguousSign):
                return frozenset({exact_sign(quantity)})
            return ANY
        signs = plain_signs(quantity, self.stand_ins(quantity.free_symbols, of_states))
        if len(signs) == 1 or not self._moving.isdisjoint(quantity.free_symbols) or not self._assumptions:
            return signs
        if quantity not in self._possible:
            kept = (sign for sign in signs if not self.rules_out(sign_relation(quantity, frozenset({sign}))))
            self._possible[quantity] = frozenset(kept) or signs
        return self._possible[quantity]

    def whole_exponents(self, of_states: Signs) -> list[sp.Expr]:
        """Return the powers that are real for a negative base too, but only if their exponent happens to be whole."""
        powers = sorted(filter(is_fractional_power, sp.Tuple(*self.rates).atoms(sp.Pow)), key=sp.default_sort_key)
        return [
            each
            for each in powers
            if is_whole(each.exp) not in (sp.true, sp.false)
            and self._moving.isdisjoint(each.exp.free_symbols)
            and -1 in plain_signs(each.base, self.stand_ins(each.base.free_symbols, of_states))
            and not self.rules_out(sign_relation(each.base, NEGATIVE) & is_whole(each.exp), of_states)
        ]
