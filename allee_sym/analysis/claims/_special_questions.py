"""Put a question again in each case that a family's formulas, or the parameters' usual signs, leave out.

The case is substituted into the model, which is solved anew. A family's heirs there are the equilibria with its species
that meet its equations.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.core.relational import Relational

from allee_sym._errors import IncompleteWarning, ModelError
from allee_sym._warnings import silenced
from allee_sym.algebra.expressions import NotHolding, is_whole, sign_relation
from allee_sym.algebra.polynomials import NEGATIVE, Signs
from allee_sym.analysis.claims._question import Question
from allee_sym.analysis.claims._statements import widened_by
from allee_sym.analysis.counterexamples import Scope
from allee_sym.analysis.equilibria import (
    Count,
    Distinct,
    Equilibria,
    Equilibrium,
    can_share_points,
    continues,
    distinct_count,
    equilibria,
    has_species_of,
    is_equilibrium,
    is_given_by_none,
    origins_in,
)
from allee_sym.analysis.points import Undecided, has_values
from allee_sym.analysis.solvers import substitutions
from allee_sym.model.definition import Model
from allee_sym.model.values import TooLargeError, substituted

_ENDLESS = sp.Integer(10**18)  # the count of a continuum
_WHOLE_EXPONENTS_TRIED = (1, 2, 3)


@dataclass(frozen=True)
class Instance:
    """A question in one case. With no `question`, the case could not be solved.

    Attributes:
        case: The condition that the user is told of; true for the general case.
        values: What was put in for parameters of the original model.
        caveat: Why a counterexample would not refute the original claim.
    """

    question: Question | None
    case: sp.Basic = sp.true
    values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    caveat: str = ""


def in_every_case(question: Question, skipping_safe_ones: bool) -> Iterator[Instance]:
    """Yield the general case first. A safe case is one in which the claim is easily seen not to fail."""
    return _Cases(question, skipping_safe_ones).instances()


class _Cases:
    def __init__(self, question: Question, skipping_safe_ones: bool) -> None:
        self._skipping_safe_ones = skipping_safe_ones
        self._question, self._model = question, question.model
        self._origins = [origin for origin, is_all in origins_in(question.both, question.model).items() if is_all]
        self._counts = sorted(question.both.atoms(Count), key=str)
        self._lists = [each.equilibria for each in question.both.atoms(Distinct)]
        others = [
            *(o.equilibrium for o in self._origins if not question.is_about(o.equilibrium)),
            *(c.equilibrium for c in self._counts),
        ]
        self._families = [*filter(None, [question.equilibrium]), *others, *(e for each in self._lists for e in each)]
        self._is_about_subject_alone = not others and not self._lists
        self._is_total = bool(self._lists) or any(
            self._has_only_the_sum(list(c.equilibrium._parent)) for c in self._counts
        )
        self._widened = {
            p: signs
            for p, signs in widened_by(question.given, question.claim).items()
            if p in self._model.parameters and not signs <= self._model._signs(p)
        }

    def instances(self) -> Iterator[Instance]:
        question = self._question
        lists = [*(each._parent for each in self._families), *self._lists]
        cases = self._cases_that_matter(lists[0], question.given, {}) if lists else []
        # A point that the subject's formulas give is a true one in a special case too.
        outside = [] if self._is_about_subject_alone else map(NotHolding, cases)
        yield Instance(replace(question, given=sp.And(question.given, *outside)))
        yield from self._below(self._model, {}, cases, None)
        if self._widened and question.claim in (sp.true, sp.false) and not self._may_be_stability():
            # It may be a family's condition, which was worked out for the usual signs.
            wider = sp.Or(*(sign_relation(p, signs - self._model._signs(p)) for p, signs in self._widened.items()))
            yield Instance(None, wider)
        if negative := [p for p, signs in self._widened.items() if -1 in signs]:
            yield from self._with_real(negative)

    def _below(
        self, model: Model, values: Mapping[sp.Symbol, sp.Expr], cases: Sequence[sp.Basic], told: sp.Basic | None
    ) -> Iterator[Instance]:
        zeros = [sp.Eq(values.get(p, p), 0, evaluate=False) for p in self._widened if values.get(p, p) == p]
        for case in (*cases, *zeros):
            named = case if told is None else told
            options = substitutions(model, case)
            if options is None and isinstance(case.rhs, sp.floor):
                options = [
                    each for n in _WHOLE_EXPONENTS_TRIED for each in substitutions(model, sp.Eq(case.lhs, n)) or ()
                ]
                yield Instance(None, named)
            elif options is None:
                yield Instance(None, named)
            for option in options or ():
                try:
                    narrower = model.at({p: value for p, value in option.items() if p in model.parameters})
                except TooLargeError:
                    yield Instance(None, named)
                except ModelError:  # not admissible
                    continue
                else:
                    known = {p: value.xreplace(option) for p, value in values.items()} | option
                    yield from self._solved(narrower, known, named, substituted(case, option))

    def _with_real(self, parameters: Sequence[sp.Symbol]) -> Iterator[Instance]:
        model, values = self._model, {p: sp.Symbol(p.name, real=True) for p in parameters}
        rates = {state: rate.xreplace(values) for state, rate in zip(model.states, model.rhs, strict=True)}
        wider = Model(rates, [substituted(each, values) for each in model.assumptions], real=model.real_states)
        case = sp.Or(*(sign_relation(p, NEGATIVE) for p in parameters))
        names = ", ".join(map(str, parameters))
        caveat = f'given lets {names} be negative, but the model does not. Add the line "real {names}" to it'
        return (replace(each, caveat=caveat) for each in self._solved(wider, values, case, sp.true))

    def _solved(
        self, model: Model, values: Mapping[sp.Symbol, sp.Expr], told: sp.Basic, within: sp.Basic
    ) -> Iterator[Instance]:
        admissible = self._model._domain.conditions(self._model.parameters)
        if not self._families and not self._lists:
            yield Instance(self._moved(self._question, model, values, [within, *admissible]), told, values)
            yield from self._below(model, values, [], told)
            return
        with silenced(IncompleteWarning):
            found = equilibria(model, timeout=None)
        given = sp.true if self._question.given.has(Count, Distinct) or self._origins else self._question.given
        cases = self._cases_that_matter(found, substituted(given, values) & within, values)
        for question, caveat in self._inherited(found, values):
            conditions = [within, *admissible, *map(NotHolding, cases)]
            yield Instance(question and self._moved(question, model, values, conditions), told, values, caveat)
        if not found.complete:
            yield Instance(None, told)
        yield from self._below(model, values, cases, told)

    def _further(self, model: Model, values: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, Signs]:
        """A substitution can take a parameter out of the rates, and leave it in the claim."""
        lost = (p for p in self._model.parameters if p not in values and p not in model.parameters)
        return {**{p: self._model._signs(p) for p in lost}, **self._question.further}

    def _moved(
        self, question: Question, model: Model, values: Mapping[sp.Symbol, sp.Expr], conditions: Sequence[sp.Basic]
    ) -> Question:
        signs = [sign_relation(v, self._model._signs(p)) for p, v in values.items() if p not in self._widened]
        claim, given = (substituted(each, values) for each in (question.claim, sp.And(question.given, *conditions)))
        return Question(model, question.equilibrium, claim, sp.And(given, *signs), self._further(model, values))

    # ---- which cases matter

    def _cases_that_matter(
        self, listed: Equilibria, given: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]
    ) -> list[sp.Basic]:
        """Return the cases in which the list may lack a point that the question is about."""
        model, question = listed.model, self._question
        present = [
            self._is_total or any(each._locus.present[i] for each in self._families) for i in range(len(model.states))
        ]
        places = [(case, sp.true) for case in listed._unless_among(present)]
        places += [(is_whole(power.exp), sign_relation(power.base, NEGATIVE)) for power in listed._whole_powers]
        if not places:
            return []
        stray = [is_equilibrium(model)]
        if self._is_about_subject_alone and question.equilibrium is not None:
            stray.append(substituted(continues(question.equilibrium), values))
        elif not self._is_total:
            stray.append(sp.Or(*map(has_species_of, self._families)))
        if (
            not given.has(Count, Distinct)
            and not origins_in(given, model)
            and (question.equilibrium or not given.has(*model.states))
        ):
            stray.append(given if self._is_about_subject_alone or not given.has(*model.states) else sp.true)
        is_plain = self._is_about_subject_alone and not self._origins and not self._may_be_stability()
        if is_plain and self._skipping_safe_ones:
            stray.append(NotHolding(substituted(question.claim, values)))
        akin = [each for each in listed if self._is_total or any(can_share_points(each, f) for f in self._families)]
        unlisted = is_given_by_none(self._families if self._is_about_subject_alone and not values else akin)
        scope = Scope(model, None, [*model.parameters, *model.states], self._further(model, values), on_faces=True)

        def is_empty(*conditions: sp.Basic) -> bool:
            return bool(scope.search([*stray, *conditions], briefly=True).method)

        return list(dict.fromkeys(c for c, place in places if not (is_empty(c, place) or is_empty(c, place, unlisted))))

    def _may_be_stability(self) -> bool:
        """A condition that is always true has no inequality to carry its origin."""
        subject = self._question.equilibrium
        return subject is not None and self._question.claim is sp.true and subject._formulas.get("stable") is sp.true

    # ---- the question in terms of the heirs

    def _inherited(
        self, found: Equilibria, values: Mapping[sp.Symbol, sp.Expr]
    ) -> Iterator[tuple[Question | None, str]]:
        subject = self._question.equilibrium
        others = {
            o: self._condition_of(o.equilibrium, o.name, found, values)
            for o in self._origins
            if not self._question.is_about(o.equilibrium)
        }
        question = self._question.meaning(others)
        counted = sorted(question.both.atoms(Count), key=str)
        counts = {each: self._count_of(each.equilibrium, found, values) for each in counted}
        counts |= {each: Distinct(found) for each in question.both.atoms(Distinct)}
        isolated = replace(
            question, claim=substituted(question.claim, counts), given=substituted(question.given, counts)
        )
        lines = [(line, each) for line in found if line.free for each in counts if self._takes_in(each, line)]
        for line, count in lines:
            endless = counts | {count: _ENDLESS}
            place = sp.true
            if isinstance(count, Count) and not self._is_total:
                place = (has_species_of if self._stands_for_all(count.equilibrium) else continues)(count.equilibrium)
            claim, given = (substituted(each, endless) for each in (question.claim, question.given))
            is_usable = subject is None and not question.both.has(*self._model.states)
            yield (replace(question, equilibrium=line, claim=claim, given=given & place) if is_usable else None), ""
        caveat = "there may be a continuum of equilibria there" if lines else ""
        if subject is None:
            yield from [] if lines and has_values(found.model) else [(isolated, caveat)]
            return
        for heir in (each for each in found if self._is_akin(each, subject)):
            own = {o: sp.true if o.name == "exists" else heir._plain(o.name) for o in self._origins if o not in others}
            inherited = isolated.meaning(own)
            inherited = replace(inherited, equilibrium=heir, given=inherited.given & continues(subject))
            if self._may_be_stability():
                yield replace(inherited, claim=heir._plain("stable")), "the equilibrium is not always stable there"
            else:
                yield inherited, caveat

    @staticmethod
    def _is_akin(heir: Equilibrium, family: Equilibrium) -> bool:
        """A continuum takes in the points that lie on it, whatever their species."""
        if heir.free:
            return can_share_points(heir, family)
        pairs = enumerate(zip(heir._locus.present, family._locus.present, strict=True))
        return all(here == there or (there and i not in family._locus.surely_present) for i, (here, there) in pairs)

    def _takes_in(self, count: sp.Expr, line: Equilibrium) -> bool:
        """Tell whether a continuum that is new in this case makes a count infinite."""
        if isinstance(count, Distinct):
            return True
        family = count.equilibrium
        is_old = any(each.free and each._locus.present == line._locus.present for each in family._parent)
        return not is_old and (
            family._locus.present == line._locus.present or (self._is_total and family is self._group(family)[0])
        )

    def _group(self, family: Equilibrium) -> list[Equilibrium]:
        return [
            e for e in family._parent if not e.free and (self._is_total or e._locus.present == family._locus.present)
        ]

    def _stands_for_all(self, family: Equilibrium) -> bool:
        """Where only a sum of counts matters, it means all the points with those species, however they come about."""
        return len(self._group(family)) == 1 or self._has_only_the_sum(self._group(family))

    def _has_only_the_sum(self, group: Sequence[Equilibrium]) -> bool:
        first, *rest = (each.count for each in group if not each.free)
        shift = {first: first - sp.Add(*rest)}
        gaps = [
            sp.expand((each.lhs - each.rhs).xreplace(shift))
            for each in self._question.both.atoms(Relational)
            if each.has(Count)
        ]
        counts = [each for each in rest if isinstance(each, Count)]
        return self._question.both.has(first) and not any(gap.has(*counts) for gap in gaps)

    def _count_of(self, family: Equilibrium, found: Equilibria, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        isolated = [each for each in found if not each.free]
        if not self._stands_for_all(family):
            place = substituted(continues(family), values)
            return sp.Add(*(Count(each, place) for each in isolated if self._is_akin(each, family)))
        if family._key != self._group(family)[0]._key:
            return sp.S.Zero
        if len(self._group(family)) == 1 and not self._is_total:
            return distinct_count([each for each in isolated if self._is_akin(each, family)])
        return sp.Add(*(each.count for each in isolated if self._is_total or self._is_akin(each, family)))

    def _condition_of(
        self, family: Equilibrium, name: str, found: Equilibria, values: Mapping[sp.Symbol, sp.Expr]
    ) -> sp.Basic:
        if name == "exists" and not family.free:
            return sp.Ge(family.count, 1, evaluate=False)
        heirs = [each for each in found if self._is_akin(each, family)]
        if not heirs:
            return family._plain(name)
        if any(each._implicit_roots or each.free for each in heirs):
            return Undecided("the equilibrium takes another form there", str(family._index))
        there = [each._plain("exists") & substituted(continues(family), each.point) for each in heirs]
        nowhere = sp.And(*map(NotHolding, there), family._plain(name))
        return sp.Or(nowhere, *(place & each._plain(name) for place, each in zip(there, heirs, strict=True)))
