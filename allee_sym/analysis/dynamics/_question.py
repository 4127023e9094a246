"""One theorem that may be asked about a model, and the searches for it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from allee_sym._errors import IncompleteWarning
from allee_sym._warnings import silenced
from allee_sym.algebra.runtime import checkpoint, seconds_left
from allee_sym.analysis.certificates import Quest, routes
from allee_sym.analysis.equilibria import Equilibria, Equilibrium, equilibria
from allee_sym.analysis.theorems import Known
from allee_sym.model.definition import Model


class Name:
    POSITIVE, BOUNDED, PERMANENT = "positive", "bounded", "permanent"
    NO_CYCLES, HAS_CYCLE, EXTINCT, GLOBALLY_STABLE = "no_cycles", "has_cycle", "extinct", "globally_stable"


_ROUTES: dict[str, Callable[..., Iterator[Known]]] = {
    Name.POSITIVE: routes.positive,
    Name.BOUNDED: routes.bounded_for_ever,
    Name.PERMANENT: routes.permanent,
    Name.NO_CYCLES: routes.no_cycles,
    Name.HAS_CYCLE: routes.has_cycle,
    Name.EXTINCT: routes.extinct,
    Name.GLOBALLY_STABLE: routes.globally_stable,
}
_LONGEST_WAIT_FOR_EQUILIBRIA = 8.0
Route = Callable[[Quest, Known], Iterator[Known]]


@dataclass(frozen=True)
class Question:
    """`subject` is the state that may die out, or the equilibrium that may attract."""

    model: Model
    name: str
    subject: sp.Symbol | Equilibrium | None = None

    @property
    def target(self) -> Equilibrium | None:
        return self.subject if isinstance(self.subject, Equilibrium) else None

    @property
    def lost(self) -> set[sp.Symbol]:
        """The states that are said to die out."""
        if self.target is not None:
            return set(self.model.states) - set(routes.present_at(self.target))
        return set() if self.subject is None else {self.subject}

    @property
    def key(self) -> tuple[object, ...]:
        """The same for the same question, also if the model was solved again."""
        return self.name, self.subject if self.target is None else (self.target._key, tuple(self.target.point.values()))

    def equilibria(self) -> Equilibria:
        return self.target._parent if self.target and self.target._parent._feasible else equilibria_of(self.model)

    def proofs(self, quest: Quest, known: Known) -> Iterator[Known]:
        return _ROUTES[self.name](quest, known, *([] if self.subject is None else [self.subject]))


def equilibria_of(model: Model) -> Equilibria:
    seconds = min(max(seconds_left(), 0) / 2, _LONGEST_WAIT_FOR_EQUILIBRIA)
    if not (kept := _solved(model)) or (not kept[-1][1].complete and seconds > 2 * kept[-1][0]):
        with silenced(IncompleteWarning):  # no proof rests on the list, unless it says that it is complete
            found = equilibria(model, timeout=seconds)
        checkpoint()
        kept.append((seconds, found))
    return kept[-1][1]


@lru_cache(maxsize=16)
def _solved(_model: Model) -> list[tuple[float, Equilibria]]:
    return []
