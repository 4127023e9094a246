"""Run the searches for one question, and gather the cases that they prove."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice
from typing import Any

import sympy as sp

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
from allee_sym.analysis.certificates import Cloud, Quest, parameter_facts, routes, siphons
from allee_sym.analysis.dynamics._necessity import Necessity
from allee_sym.analysis.dynamics._question import Question, Route
from allee_sym.analysis.theorems import Known
from allee_sym.model.display import width

_WIDEST_STATED = 110
_LONGEST_SIDE_QUESTION, _MOST_PROOFS = 4.0, 12
_SHARE_FOR_WIDENING, _LONGEST_WIDENING = 1 / 6, 60.0


@dataclass
class Survey:
    """Proofs, each after the further condition that it needs. They stay if a time limit ends the search."""

    question: Question
    known: Known
    hypothesis: sp.Basic | None = None
    found: list[tuple[sp.Basic, Known]] = field(default_factory=list)
    is_complete: bool = False  # no other parameters can have the property
    gambled: float = 0  # the most seconds that widening has had
    done: set[tuple[bool, bool]] = field(default_factory=set)

    @property
    def condition(self) -> sp.Basic:
        return sp.Or(*(condition for condition, _ in self.found))

    def search(self, narrows: bool, patience: float = 0, route: Route | None = None) -> "Survey":
        """Functions that work for only some of the parameters come last, and get `patience` seconds."""
        if self.known.model.real_states:
            return self
        necessity = Necessity(self.question, self.known) if narrows and route is None else None

        def is_enough() -> bool:
            is_all = bool(parameter_facts(self.known).prove(self.condition))
            return is_all or (necessity is not None and necessity.implies(self.condition))

        quest = Quest(self.question.equilibria, narrows, self.question.target, self.hypothesis, lemma=self._lemma)
        if necessity is not None and not self.done and not self.is_complete:
            self.is_complete = is_enough() or self._is_ruled_out(quest)
        self._run(quest, route or self.question.proofs, is_enough)
        if narrows and patience > self.gambled and self.known.model.parameters:
            with suppress(TimeLimitError), time_limit(patience, "Widening a condition"):
                self._run(replace(quest, gambles=True), route or self.question.proofs, is_enough)
            checkpoint()
            self.gambled = patience
        return self

    def _is_ruled_out(self, quest: Quest) -> bool:
        """A species that always persists cannot die out, and that is quicker to show than to fail at."""
        lost = (each for each in siphons(self.known) if self.question.lost.intersection(each))
        return any(
            next(routes.lasting(quest.strict, self.known, each), None)
            for each in lost
            if routes.is_basal(self.known, each)
        )

    def _run(self, quest: Quest, route: Route, is_enough: Callable[[], bool]) -> None:
        if self.is_complete or (quest.narrows, quest.gambles) in self.done:
            return
        base, quest.covered[:] = parameter_facts(self.known), [self.condition]
        self.is_complete = is_enough()
        for proof in islice(route(quest, self.known), 0 if self.is_complete else _MOST_PROOFS):
            whole = sp.And(*proof.given[len(self.known.given) :])
            if not base.given(whole).prove(self.condition):
                short = base.shortest(whole)
                condition = short if base.given(short).prove(whole) else whole
                kept = [each for each in self.found if not base.given(each[0]).prove(condition)]
                self.found = [*kept, (condition, proof)]
                quest.covered[:], self.is_complete = [self.condition], is_enough()
                if self.is_complete:
                    break
        self.done.add((quest.narrows, quest.gambles))

    def _lemma(self, quest: Quest, name: str, subject: Any) -> list[Known]:
        """Return the proofs of another theorem, from which this one may follow."""
        other = survey_of(Question(self.question.model, name, subject), self.known.given)
        found = other.search(quest.narrows, max(seconds_left(), 0) / 2 if quest.gambles else 0).found
        return [proof for condition, proof in found if quest.narrows or condition is sp.true]

    def worth_stating(self) -> list[tuple[sp.Basic, Known]]:
        """Return the cases that make a condition as short as a paper's, by how much each adds for its length."""
        if self.is_complete or width(self.condition) <= _WIDEST_STATED:
            return self.found
        cloud = Cloud(parameter_facts(self.known), rows=1000)
        kept: list[sp.Basic] = []

        def gain(condition: sp.Basic) -> float:
            return cloud.share(condition & sp.Not(sp.Or(*kept))) / (width(condition) + _WIDEST_STATED / 4)

        def fits(condition: sp.Basic) -> bool:
            return condition not in kept and (not kept or width(sp.Tuple(*kept, condition)) <= _WIDEST_STATED)

        while options := [each for each, _ in self.found if fits(each)]:
            kept.append(max(options, key=gain))
        return [each for each in self.found if each[0] in kept]

    def is_sharp(self, condition: sp.Basic) -> bool:
        """Tell whether it is proved that the property fails wherever a condition does."""
        necessity, against = Necessity(self.question, self.known), []
        for each in () if self.is_complete else necessity.rivals():
            against.append(self.condition_of(each))
            if against[-1] is not sp.false and necessity.implies(condition, *against):
                return True
        return self.is_complete

    def condition_of(self, rival: Question | Route) -> sp.Basic:
        """Return where another theorem holds, as far as that is found in a short time."""
        other = survey_of(rival, self.known.given) if isinstance(rival, Question) else Survey(self.question, self.known)
        try:
            with time_limit(min(_LONGEST_SIDE_QUESTION, max(seconds_left(), 0)), "The search"):
                other.search(True, _LONGEST_SIDE_QUESTION, route=None if isinstance(rival, Question) else rival)
        except TimeLimitError:
            checkpoint()
        return other.condition


def patience_for(timeout: float | None) -> float:
    """Return the seconds for which wider conditions are sought, within a time limit."""
    return _LONGEST_WIDENING if timeout is None else min(_SHARE_FOR_WIDENING * timeout, _LONGEST_WIDENING)


def survey_of(question: Question, given: tuple[sp.Basic, ...] = ()) -> Survey:
    """Return the one survey of a question, since several theorems may draw on it."""
    kept = _surveys(question.model, given)
    return kept.setdefault(question.key, Survey(question, Known.start(question.model).assuming(*given)))


@lru_cache(maxsize=16)
def _surveys(_model: Any, _given: tuple[sp.Basic, ...]) -> dict[tuple[Any, ...], Survey]:
    return {}
