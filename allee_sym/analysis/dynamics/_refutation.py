"""Refute a property: guess values of the parameters, and find an exact witness there."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import sympy as sp

from allee_sym._errors import AlleeError
from allee_sym.algebra.expressions import Unknown, value_at
from allee_sym.algebra.matrices import AmbiguousSign
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
from allee_sym.analysis.certificates import Cloud, Quest, near_hopf_points, parameter_facts
from allee_sym.analysis.claims import Status, Verdict
from allee_sym.analysis.counterexamples import Scope, instance
from allee_sym.analysis.dynamics._necessity import Necessity
from allee_sym.analysis.dynamics._question import Name, Question, equilibria_of
from allee_sym.analysis.dynamics._survey import Survey
from allee_sym.analysis.dynamics._witnesses import first_witness
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.theorems import Grade, Known, Values, compare, defined, occurrence, regular
from allee_sym.model.definition import Confined
from allee_sym.model.display import Assignment, cell_text, plain_text

Found = TypeVar("Found")
_SECONDS_FOR_A_GUESS, _SAMPLES_FOR_A_HINT, _BLIND_SAMPLES = 3.0, 2, 10


@dataclass(frozen=True)
class Refuter:
    """`hypothesis` is what is given of the coordinates of `place`, beyond the conditions on the parameters."""

    question: Question
    known: Known
    place: Equilibrium | None = None
    hypothesis: sp.Basic | None = None

    def quickly(self) -> Verdict | None:
        if self.question.name == Name.POSITIVE:
            return self._outflow()
        target, necessity = self.question.target, Necessity(self.question, self.known)
        hints = [sp.true, *necessity.obstacles]
        if target is not None:
            hints += [sp.Not(occurrence(target)), occurrence(target) & sp.Not(target._plain("stable"))]
        elif self.question.name == Name.PERMANENT:
            hints.append(sp.Not(sp.Or(*(occurrence(each) for each in self.question.equilibria().interior))))
        return self._first(hints)

    def by_attractors(self) -> Verdict | None:
        """Look for a singular point or a cycle that takes some starts."""
        if self.question.name in (Name.POSITIVE, Name.BOUNDED, Name.HAS_CYCLE):
            return None
        singular = _briefly(lambda: [each.exists & each.attracts_some for each in self.question.equilibria().singular])
        found = self._first(each for each in singular or () if isinstance(each, sp.Basic))
        return self._past_a_hopf_point() if found is None else found

    def by_theorems(self, survey: Survey) -> Verdict | None:
        """Try values that the survey has not proved, and then those at which a contrary theorem holds."""
        if self.question.name == Name.POSITIVE:
            return None
        found = self._first([sp.Not(survey.condition)], _BLIND_SAMPLES)
        rivals = map(survey.condition_of, Necessity(self.question, self.known).rivals())
        return self._first(rivals) if found is None else found

    def _first(
        self, hints: Iterator[sp.Basic] | Sequence[sp.Basic], samples: int = _SAMPLES_FOR_A_HINT
    ) -> Verdict | None:
        decided = (each.xreplace(dict.fromkeys(each.atoms(Unknown), sp.false)) for each in hints)
        usable = (each for each in decided if each is not sp.false and not each.has(*self.known.states))
        seen: list[Values] = []
        for values in (each for hint in usable for each in self._guesses(hint, samples)):
            if values not in seen and self._is_covered(values):
                seen.append(values)
                if witness := _briefly(partial(first_witness, self.question, values)):
                    return _refuted(witness[0], {**values, **witness[1]})
        return None

    def _guesses(self, hint: sp.Basic, samples: int) -> Iterator[Values]:
        model = self.known.model
        scope = Scope(model, None, model.parameters, {})
        outcome = _briefly(lambda: scope.search([*self.known.given, hint], simplest=True))
        if outcome is not None and outcome.method is not None:
            return
        yield from [] if outcome is None or outcome.example is None else [dict(outcome.example)]
        cloud = Cloud(parameter_facts(self.known).given(hint), rows=samples)
        for row in cloud.table(model.parameters) if model.parameters else ():
            roundings = (
                {p: sp.Rational(f"{each:.{digits}g}") for p, each in zip(model.parameters, row, strict=True)}
                for digits in (1, 2, 6)
            )
            yield from [*(each for each in roundings if instance(model, None, [*self.known.given, hint], each, {}))][:1]

    def _is_covered(self, values: Values) -> bool:
        """Check exactly that these values are among those that the claim is about."""
        model = self.known.model
        signs = {each: model._signs(each) for each in model.parameters}
        conditions = [*self.known.given, *([] if self.hypothesis is None else [self.hypothesis])]
        return instance(model, self.place, conditions, values, signs) is not None

    def _outflow(self) -> Verdict | None:
        known, model = self.known, self.known.model
        scope = Scope(model, None, [*model.parameters, *model.states], {}, on_faces=True)
        rates = known.rates.values()
        facts = [*known.space.conditions, defined(rates, known.space), regular(rates, known.states, Grade.CONTINUOUS)]
        for x, rate in known.rates.items():
            example = scope.search([*facts, compare(x, "=="), compare(rate, "<")], simplest=True).example
            if example is not None and self._is_covered({each: example[each] for each in model.parameters}):
                return _refuted(
                    f"the rate of {x} is {plain_text(value_at(rate, example))}, so it turns negative", example
                )
        return None

    def _past_a_hopf_point(self) -> Verdict | None:
        model, name = self.known.model, self.question.name
        if name not in (Name.NO_CYCLES, Name.GLOBALLY_STABLE) or len(model.states) != 2 or isinstance(model, Confined):
            return None
        for values, barrier in (
            near_hopf_points(self.known, outward_only=name != Name.NO_CYCLES) if model.parameters else ()
        ):
            if self._is_covered(values):
                there = model.at(values)
                if proof := Quest(partial(equilibria_of, there), False).take(Known.start(there), barrier):
                    return _refuted(f"{cell_text(proof.lines[-1].cell)}, born at a nearby Hopf point", values)
        return None


def _refuted(witness: str, values: Values) -> Verdict:
    return Verdict(Status.REFUTED, witness, Assignment(values), witness=witness)


def _briefly(work: Callable[[], Found]) -> Found | None:
    """A guess that is slow or awkward is dropped, and others are tried."""
    try:
        with time_limit(max(_SECONDS_FOR_A_GUESS, seconds_left() * 0.75), "One guess"):
            return work()
    except (AlleeError, AmbiguousSign):
        checkpoint()
        return None
