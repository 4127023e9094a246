"""One theorem that may be asked about a model, and the searches for it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from allee_sym._errors import IncompleteWarning, TimeLimitError
from allee_sym._warnings import silenced
from allee_sym.algebra.runtime import checkpoint, seconds_left
from allee_sym.analysis.certificates import Quest, parameter_facts, routes
from allee_sym.analysis.dynamics._proof import Case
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
_LONGEST_WAIT_FOR_EQUILIBRIA, _MOST_PROOFS = 8.0, 12


@dataclass(frozen=True)
class Question:
    """`subject` is the state that may die out, or the equilibrium that may attract."""

    model: Model
    name: str
    subject: sp.Symbol | Equilibrium | None = None

    @property
    def target(self) -> Equilibrium | None:
        return self.subject if isinstance(self.subject, Equilibrium) else None

    def equilibria(self) -> Equilibria:
        return self.target._parent if self.target and self.target._parent._feasible else equilibria_of(self.model)

    def quest(self, narrows: bool, hypothesis: sp.Basic | None = None) -> Quest:
        return Quest(self.equilibria, narrows, self.target, hypothesis)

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


def gather(cases: list[Case], known: Known, proofs: Iterator[Known], is_enough: Callable[[sp.Basic], bool]) -> None:
    """Add each proof that covers new parameters, so that a time limit leaves those found so far."""
    base = parameter_facts(known)
    for count, proof in enumerate(proofs):
        whole = sp.And(*proof.given[len(known.given) :])
        short = base.shortest(whole)
        condition = short if base.given(short).prove(whole) else whole
        if condition is not sp.false and not base.given(condition).prove(union(cases)):
            cases[:] = [each for each in cases if not base.given(each.condition).prove(condition)]
            cases.append(Case.of(condition, proof))
            if base.prove(union(cases)) or is_enough(union(cases)):
                return
        if count == _MOST_PROOFS:
            return


def union(cases: list[Case] | tuple[Case, ...]) -> sp.Basic:
    return sp.Or(*(each.condition for each in cases))


def condition_of(known: Known, proofs: Iterator[Known]) -> sp.Basic:
    """Return where some of these proofs hold, as far as they were found in time."""
    cases: list[Case] = []
    try:
        gather(cases, known, proofs, lambda _: False)
    except TimeLimitError:
        checkpoint()
    return union(cases)
