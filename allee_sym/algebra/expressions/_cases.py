"""Carry out one computation in every case of the signs that it turns on."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TypeVar

import sympy as sp

from allee_sym.algebra.polynomials import NEGATIVE, POSITIVE, ZERO, Signs, scaled
from allee_sym.algebra.runtime import checkpoint

Result = TypeVar("Result")
_EACH_SIGN = (POSITIVE, ZERO, NEGATIVE)


class _Fork(Exception):
    def __init__(self, quantity: sp.Expr, choices: list[Signs]) -> None:
        self.quantity, self.choices = quantity, choices


class Case:
    """Answers questions about signs. `taken` holds the answers that are not certain, and so define the case."""

    def __init__(self, taken: dict[sp.Expr, Signs], possible: Callable[[sp.Expr], Signs]) -> None:
        self.taken, self._possible = taken, possible

    def among(self, quantity: sp.Expr, options: Sequence[Signs]) -> Signs:
        """Return the option that holds. Signs that are in no option get no case."""
        if quantity.could_extract_minus_sign():
            return scaled(self._among(-quantity, [scaled(each, -1) for each in options]), -1)
        return self._among(quantity, options)

    def sign(self, quantity: sp.Expr) -> int:
        return min(self.among(quantity, _EACH_SIGN))

    def _among(self, quantity: sp.Expr, options: Sequence[Signs]) -> Signs:
        known = self.taken.get(quantity) or self._possible(quantity)
        for option in options:
            if known <= option:
                return option
        raise _Fork(quantity, [known & option for option in options if known & option])


def in_every_case(
    compute: Callable[[Case], Result], possible: Callable[[sp.Expr], Signs]
) -> Iterator[tuple[dict[sp.Expr, Signs], Result]]:
    """Yield cases that do not overlap, each with its result. `possible` bounds the signs of a quantity."""
    waiting: list[dict[sp.Expr, Signs]] = [{}]
    possible = cache(possible)
    while waiting:
        checkpoint()
        taken = waiting.pop()
        try:
            result = compute(Case(taken, possible))
        except _Fork as fork:
            waiting += [taken | {fork.quantity: choice} for choice in reversed(fork.choices)]
        else:
            yield taken, result
