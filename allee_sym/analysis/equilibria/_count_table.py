"""The Counts result."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import TimeLimitError, UndecidedError
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.counting import NOT_ONE_POLYNOMIAL, Counting
from allee_sym.analysis.points import Undecided
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Typeset, briefly_shown, width

_WIDEST_READ = 150


@dataclass(frozen=True, repr=False, eq=False)
class Counts(Typeset, Mapping[int, sp.Basic]):
    """For each number of distinct feasible points that a family can have, the exact condition in the parameters.

    It is used like a dict. The conditions cover all admissible parameters and do not overlap, outside the cases in
    `Equilibria.unless`. A number that is not a key is impossible.

    Examples
    --------
    >>> import allee_sym as al
    >>> e = al.equilibria(al.Model.parse("N' = r*N - N^3 - h")).interior[0]
    >>> print(e.counts[2])
    4*r**3 > 27*h**2
    """

    _equilibrium: Any

    @property
    def model(self) -> Model:
        """The model."""
        return self._equilibrium.model

    @property
    def _needs_counting(self) -> bool:
        return bool(self._equilibrium._implicit_roots) and self._equilibrium._plain("exists") is not sp.false

    @cached_property
    def _exact(self) -> dict[int, sp.Basic]:
        own = self._equilibrium
        if not self._needs_counting:
            both = {0: sp.to_nnf(sp.Not(own._plain("occurs")), simplify=False), 1: own._plain("occurs")}
            return {number: condition for number, condition in both.items() if condition is not sp.false}
        return self._computed(Counting.counts, "the exact conditions")

    @cached_property
    def sufficient(self) -> Mapping[int, sp.Basic]:
        """Short conditions from Descartes' rule of signs. Each ensures exactly that many points, but is not needed."""
        return (
            self._computed(Counting.sufficient, "the sufficient conditions")
            if self._needs_counting
            else dict(self._exact)
        )

    def _computed(self, compute: Callable[[Counting], dict[int, sp.Basic]], what: str) -> dict[int, sp.Basic]:
        counting = self._equilibrium._counting
        with time_limit(self._equilibrium._timeout, "Counting an equilibrium's points"):
            most = counting.most
        if most is None:
            raise UndecidedError(f"The family cannot be counted, because {NOT_ONE_POLYNOMIAL}. Put values in with at.")
        try:
            with time_limit(self._equilibrium._timeout, f"working out {what}"):
                return compute(counting)
        except TimeLimitError as error:
            checkpoint()
            about = f"{self._equilibrium._index} {what}"
            return {number: Undecided(str(error).rstrip("."), f"{about} {number}") for number in range(most + 1)}

    def __getitem__(self, number: int) -> sp.Basic:
        return briefly_shown(self._exact[number])

    def __iter__(self) -> Iterator[int]:
        return iter(self._exact)

    def __len__(self) -> int:
        return len(self._exact)

    def _rows(self) -> list[list[Cell]]:
        def row(number: int, condition: sp.Basic) -> list[Cell]:
            return [(f"{number} point{'s' * (number != 1)}:",), self._equilibrium._in_words(condition, "counts")]

        rows = [row(*pair) for pair in self._exact.items()]
        if any(width(each) > _WIDEST_READ or isinstance(each, Undecided) for each in self._exact.values()):
            short = [row(*pair) for pair in self.sufficient.items() if not isinstance(pair[1], Undecided)]
            rows += [[("Sufficient conditions, which are not necessary:",)], *short] if short else []
        return rows
