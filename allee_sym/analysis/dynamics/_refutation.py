"""Refute a property: guess values of the parameters, and find an exact witness there."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import sympy as sp

from allee_sym._errors import AlleeError
from allee_sym.algebra.expressions import Unknown, exact_sign, truth_at, value_at
from allee_sym.algebra.matrices import AmbiguousSign, Spectrum
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
from allee_sym.analysis.certificates import Cloud, Quest, near_hopf_points, parameter_facts, routes, siphons
from allee_sym.analysis.claims import Status, Verdict
from allee_sym.analysis.counterexamples import Scope, instance, points_at
from allee_sym.analysis.dynamics._necessity import Necessity, permanence_quantities
from allee_sym.analysis.dynamics._question import Name, Question, equilibria_of
from allee_sym.analysis.dynamics._survey import Survey
from allee_sym.analysis.equilibria import Equilibria, Equilibrium
from allee_sym.analysis.points import Point, readable
from allee_sym.analysis.stability import first_integrals
from allee_sym.analysis.theorems import Grade, Known, Values, compare, defined, regular
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Assignment, Formula, cell_text, plain_text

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
            hints += [sp.Not(target.occurs), target.occurs & sp.Not(target._plain("stable"))]
        elif self.question.name == Name.PERMANENT:
            hints.append(sp.Not(sp.Or(*(each.occurs for each in self.question.equilibria().interior))))
        return self._first(hints)

    def by_attractors(self) -> Verdict | None:
        """Look for a singular point or a cycle that takes some starts."""
        if self.question.name in (Name.POSITIVE, Name.BOUNDED, Name.HAS_CYCLE):
            return None
        singular = _briefly(lambda: [each.exists & each.attracts_some for each in self.question.equilibria().singular])
        found = self._first(each for each in singular or () if isinstance(each, sp.Basic))
        return found or self._past_a_hopf_point()

    def by_theorems(self, survey: Survey) -> Verdict | None:
        """Try values that the survey has not proved, and then those at which a contrary theorem holds."""
        if self.question.name == Name.POSITIVE:
            return None
        found = self._first([sp.Not(survey.condition)], _BLIND_SAMPLES)
        return found or self._first(map(survey.condition_of, Necessity(self.question, self.known).rivals()))

    def _first(
        self, hints: Iterator[sp.Basic] | Sequence[sp.Basic], samples: int = _SAMPLES_FOR_A_HINT
    ) -> Verdict | None:
        usable = (each for each in hints if each is not sp.false and not each.has(Unknown, *self.known.states))
        seen: list[Values] = []
        for values in (each for hint in usable for each in self._guesses(hint, samples)):
            if values not in seen and self._is_covered(values):
                seen.append(values)
                if witness := _briefly(lambda values=values: next(_Witnesses(self.question, values).all(), None)):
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
                if proof := Quest(lambda there=there: equilibria_of(there), False).take(Known.start(there), barrier):
                    return _refuted(f"{cell_text(proof.lines[-1].cell)}, born at a nearby Hopf point", values)
        return None


def _refuted(witness: str, values: Values) -> Verdict:
    return Verdict(Status.REFUTED, witness, Assignment(values), witness=witness)


def _briefly(work: Callable[[], Found]) -> Found | None:
    """A guess that is slow or awkward is dropped, and others are tried."""
    try:
        with time_limit(min(_SECONDS_FOR_A_GUESS, max(seconds_left(), 0)), "One guess"):
            return work()
    except (AlleeError, AmbiguousSign):
        checkpoint()
        return None


Witness = tuple[str, Values]  # what goes wrong, and a start from which it does, if one is known


class _Witnesses:
    """Exact reasons why a property fails in a model whose parameters all have values."""

    def __init__(self, question: Question, values: Values) -> None:
        self._question, self._name, self._values = question, question.name, values
        self._model: Model = question.model.at(values)
        self._known = Known.start(self._model)
        self._quest = Quest(self._equilibria, narrows=False)

    def _equilibria(self) -> Equilibria:
        return equilibria_of(self._model)

    def all(self) -> Iterator[Witness]:
        quest, known, name, target = self._quest, self._known, self._name, self._question.target
        if name in (Name.GLOBALLY_STABLE, Name.PERMANENT, Name.EXTINCT):
            yield from self._among_equilibria()
        if name in (Name.BOUNDED, Name.PERMANENT, Name.GLOBALLY_STABLE):
            proofs = routes.unbounded(quest, known, from_inside=name != Name.BOUNDED)
            yield from ((cell_text(each.lines[-1].cell), {}) for each in proofs)
        if name == Name.PERMANENT or (target is not None and target.is_interior):
            yield from ((cell_text(each.lines[-1].cell), {}) for each in routes.drawn_to_the_boundary(quest, known))
        if name == Name.NO_CYCLES:
            for each in routes.has_cycle(quest, known):
                integral = each.certificate.get("H")
                yield ("a trapping region holds a cycle" if integral is None else _conserved(integral)), {}
        if name == Name.HAS_CYCLE:
            for each in routes.no_cycles(quest, known):
                multiplier = each.certificate.get("B")
                yield (
                    (
                        "no cycle is possible"
                        if multiplier is None
                        else f"the Dulac multiplier {plain_text(multiplier)} rules out cycles"
                    ),
                    {},
                )
        for group in (each for each in siphons(known) if self._question.lost.intersection(each)):
            yield from ((f"{sp.Add(*group)} persists", {}) for _ in routes.lasting(quest, known, group))

    def _among_equilibria(self) -> Iterator[Witness]:
        found, target, states = self._equilibria(), self._question.target, self._model.states
        own = None
        if target is not None:
            if any(
                truth_at(case, self._values) is not False
                for case in target._parent._unless_among(target._locus.present)
            ):
                return
            points = list(points_at(target, self._values))
            if not points:
                yield "the equilibrium does not exist", {}
                return
            if len(points) > 1:
                yield from [(f"the family has {len(points)} points, which cannot all attract", {})]
                return
            (own,) = points
        for each in found:
            yield from self._from_a_continuum(each, own) if each.free else self._from_a_point(each, own)
        if self._name == Name.PERMANENT and found.complete and not any(all(e._locus.present) for e in found):
            inside = self._known.space.positive(states)
            if inside.prove(defined(self._model.rhs, inside) & regular(self._model.rhs, states, Grade.LIPSCHITZ)):
                yield "no equilibrium has all states positive, as one must in a permanent system", {}
        for each in found.singular:
            if each.attracts_some is True and self._is_forbidden(each.point, own):
                yield f"a region of positive starts tends to {_written(each.point, states)}", {}

    def _is_forbidden(self, point: Values, own: Values | None) -> bool:
        """Tell whether the property fails if a positive start tends to this point."""
        if self._name == Name.EXTINCT:
            return exact_sign(point[self._question.subject]) > 0
        return any(each == 0 for each in point.values()) if own is None else _differ(point, own)

    def _from_a_point(self, each: Equilibrium, own: Values | None) -> Iterator[Witness]:
        assert isinstance(each._locus, Point)
        place, spectrum = _written(each.point, self._model.states), each._locus.spectrum
        if self._is_forbidden(each.point, own):
            if each.is_interior:
                yield (
                    f"{place} is {'another' if own and all(own.values()) else 'a positive'} equilibrium",
                    dict(each.point),
                )
            elif each.stable is sp.true or each.attracting is True:
                yield f"{place} attracts nearby starts", {}
        elif own is not None and isinstance(spectrum, Spectrum) and spectrum.right:
            yield f"the equilibrium {place} is unstable", {}
        elif own is not None and each.is_interior and each.attracting is False:
            yield f"the equilibrium {place} does not attract all nearby starts, since {each.explanation}", {}
        elif own is not None and each.is_interior and not isinstance(self._model, Confined):
            yield from self._from_a_first_integral(each)
        elif self._name == Name.PERMANENT and not isinstance(self._model, Confined):
            if any(exact_sign(q.xreplace(dict(each.point))) <= 0 for q in permanence_quantities(self._known)):
                yield f"the Jacobian at {place} has a trace or determinant that permanence does not allow", {}

    def _from_a_first_integral(self, each: Equilibrium) -> Iterator[Witness]:
        inside = self._known.space.positive(self._model.states)
        for integral in first_integrals(self._model, timeout=None) if each.stable is not sp.true else ():
            if inside.prove(defined([integral], inside) & regular([integral], self._model.states, Grade.SMOOTH)):
                yield _conserved(integral), {}

    def _from_a_continuum(self, each: Equilibrium, own: Values | None) -> Iterator[Witness]:
        states = self._model.states
        scope = Scope(self._model, each, each.free, {})
        if self._name != Name.PERMANENT:
            other = sp.true if own is None else sp.Or(*(compare(x, "!=", own[x]) for x in states))
            example = scope.search([other, *(compare(x, ">") for x in states)], simplest=True).example
            if example is not None:
                yield f"{_written(example, states)} is one of a continuum of positive equilibria", dict(example)
        elif all(each._locus.present) and not isinstance(self._model, Confined) and permanence_quantities(self._known):
            if scope.search([compare(x, ">") for x in states]).example is not None:
                yield "a line of positive equilibria runs to the boundary or to infinity", {}


def _differ(first: Values, second: Values) -> bool:
    """Raises AmbiguousSign if two coordinates cannot be told apart."""
    return any(first[x] != second[x] and exact_sign(first[x] - second[x]) != 0 for x in second)


def _conserved(integral: sp.Expr) -> str:
    return f"{plain_text(integral)} is conserved"


def _written(point: Values, states: Sequence[sp.Symbol]) -> str:
    return Formula.point([readable(point[x]) for x in states]).as_text()
