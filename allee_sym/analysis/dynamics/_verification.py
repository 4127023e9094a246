"""Decide a property under hypotheses, by a search or with the user's own certificate."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, TimeLimitError, UnknownNameError, suggestion
from allee_sym.algebra.expressions import Unknown
from allee_sym.algebra.prover import Method
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
from allee_sym.analysis.certificates import Quest, parameter_facts, supplied
from allee_sym.analysis.claims import Status, Verdict, about_another_root, as_statement
from allee_sym.analysis.counterexamples import Scope
from allee_sym.analysis.dynamics._proof import Case, Proof
from allee_sym.analysis.dynamics._question import Name, Question
from allee_sym.analysis.dynamics._refutation import Refuter
from allee_sym.analysis.dynamics._survey import Survey, patience_for, survey_of
from allee_sym.analysis.equilibria import Count, Distinct, Equilibrium, is_marked, origins_in, with_meanings
from allee_sym.analysis.points import readable
from allee_sym.analysis.theorems import Known, Unproved, occurrence, without_abs
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Formula, Star, cell_text, joined, plain_text
from allee_sym.model.values import substituted

# For each property, the name of each function that can be supplied. The first needs no name.
_FUNCTIONS: dict[str, dict[str, Callable[..., Iterator[Known]]]] = {
    Name.POSITIVE: {},
    Name.BOUNDED: {"W": supplied.bounded_by},
    Name.PERMANENT: {"P": supplied.permanent_by},
    Name.NO_CYCLES: {"B": supplied.no_cycles_by},
    Name.HAS_CYCLE: {"H": supplied.cycle_by},
    Name.EXTINCT: {"V": supplied.extinct_by},
    Name.GLOBALLY_STABLE: {"V": supplied.stable_by, "B": supplied.stable_in_the_plane_by},
}
ONLY_IN_THE_ORTHANT = "the theorems about trajectories are for models with no real state"
_THEOREMS = {
    "lyapunov": "a Lyapunov function and LaSalle's principle",
    "plane": "the theory of flows in the plane",
    "persistence": "average Lyapunov functions",
    "limit": "comparison on limit sets",
    "bounds": "differential inequalities",
    "positivity": "Nagumo's theorem",
}


def decided(question: Question, subject: Model | Equilibrium, given: Any, certificate: Any) -> Verdict:
    if question.model.real_states:
        return Verdict(Status.UNDECIDED, ONLY_IN_THE_ORTHANT)
    known, place, hypothesis = _hypotheses(question, subject, given)
    function = None if certificate is None else _supplied(question, certificate)
    if sp.Tuple(*known.given).has(Unknown, Count, Distinct):
        return Verdict(Status.UNDECIDED, "a hypothesis is undecided, or holds a count. Use .occurs or .counts instead")
    if (empty := _emptiness(known, place, hypothesis)) is not None:
        return empty
    is_about_target = place is not None and question.target is not None and place._key == question.target._key
    at_target = hypothesis if is_about_target else None
    refuter = Refuter(question, known, place, hypothesis)
    if function is not None:
        return _checked(
            question, Quest(question.equilibria, False, question.target, at_target), known, refuter, *function
        )

    survey = survey_of(question, known.given) if at_target is None else Survey(question, known, at_target)

    def search(narrows: bool) -> Verdict | None:
        is_proved = parameter_facts(known).prove(survey.search(narrows, patience_for(2 * seconds_left())).condition, 2)
        return _proved([Case.of(*each) for each in survey.found], known) if is_proved else None

    stages: list[tuple[float, Callable[[], Verdict | None]]] = [
        (0.6, lambda: search(narrows=False)),
        (0.4, refuter.quickly),
        (0.5, refuter.by_attractors),
        (0.5, lambda: search(narrows=True)),
        (0.95, lambda: refuter.by_theorems(survey)),
    ]
    is_cut_short = False
    for share, stage in stages:
        try:
            with time_limit(share * max(seconds_left(), 0), "verify"):
                if (verdict := stage()) is not None:
                    return verdict
        except TimeLimitError:
            checkpoint()
            is_cut_short = True
    reason = "no certificate and no counterexample was found" + " within the time limit" * is_cut_short
    partly = parameter_facts(known).shortest(survey.condition)
    return Verdict(Status.UNDECIDED, reason + (f". It is proved if also {plain_text(partly)}" if survey.found else ""))


def _proved(cases: list[Case], known: Known) -> Verdict:
    lines = [line for each in cases for line in each.lines]
    used = [words for topic, words in _THEOREMS.items() if any(line.topic == topic for line in lines)]
    method = Method.NLSAT if any(line.by_machine for line in lines) else Method.ALGEBRA
    reason = f"by {used[0] if used else 'the order in which the states depend on one another'}"
    return Verdict(Status.PROVED, reason, method=method, proof=Proof.of(cases, known.states))


def _hypotheses(
    question: Question, subject: Model | Equilibrium, given: Any
) -> tuple[Known, Equilibrium | None, sp.Basic | None]:
    """Return what is given of the parameters, and any equilibrium with what is given of its coordinates."""
    model, (other, place) = question.model, (subject, None) if isinstance(subject, Model) else (subject.model, subject)
    if _as_written(other) != _as_written(model) or not set(model.assumptions) <= set(other.assumptions):
        raise ModelError("The property is about another model. Take it from dynamics(model), with this model.")
    if isinstance(other, Confined) and other != model:
        raise ModelError("The subject is held to a level set. Take the property from dynamics(model, totals=True).")
    condition = as_statement(model, sp.true if given is True else given, "given", [])
    for origin, is_whole in origins_in(condition, model).items():
        if origin.binds_states and is_whole and origin.name == "exists":
            condition = with_meanings(condition, {origin: occurrence(origin.equilibrium)})
        elif origin.binds_states:
            if place is not None and place._key != origin.equilibrium._key:
                raise about_another_root(origin.equilibrium)
            place = origin.equilibrium
    condition = condition.replace(is_marked, lambda each: each.unmarked)
    conditions = [each for each in other.assumptions if each not in model.assumptions]
    hypothesis = None
    if place is not None:
        if place.free:
            raise ModelError("A continuum cannot be the subject of a property. Make the model the subject.")
        conditions += [] if occurrence(place).has(Unknown) else [occurrence(place)]
        if not place._implicit_roots:
            condition = substituted(condition, dict(place.point))
        else:
            hypothesis = sp.And(*(each for each in sp.And.make_args(condition) if each.has(*model.states)))
            condition = sp.And(*(each for each in sp.And.make_args(condition) if not each.has(*model.states)))
    if states := sorted(map(str, condition.free_symbols & set(model.states))):
        raise ModelError(
            f"given mentions the state {states[0]}, but a property is about all starts. State it in the parameters, or "
            f"make an equilibrium the subject, so that {states[0]} stands for its coordinate."
        )
    parts = (part for each in (*conditions, condition) for part in sp.And.make_args(each) if part is not sp.true)
    return Known.start(model).assuming(*parts), place, hypothesis


def _as_written(model: Model) -> tuple[Any, ...]:
    return model.states, (model._original if isinstance(model, Confined) else model).rhs


def _emptiness(known: Known, place: Equilibrium | None, hypothesis: sp.Basic | None) -> Verdict | None:
    if not known.given and hypothesis is None:
        return None
    scope = Scope(known.model, None if hypothesis is None else place, known.model.parameters, {})
    outcome = scope.search([*known.given, *([] if hypothesis is None else [hypothesis])])
    if outcome.method is not None:
        reason = "nothing satisfies the hypotheses together with the assumptions, so the claim says nothing"
        return Verdict(Status.UNDECIDED, reason, vacuous=True)
    if outcome.example is None:
        return Verdict(Status.UNDECIDED, "no values were found that satisfy the hypotheses")
    return None


def _supplied(question: Question, certificate: Any) -> tuple[str, sp.Expr] | None:
    """Return the name of the user's function, and the function. A whole `Property.certificate` may be passed."""
    model, names = question.model, _FUNCTIONS[question.name]
    entries = dict(certificate) if isinstance(certificate, Mapping) else {next(iter(names), ""): certificate}
    name = next((each for each in names if each in entries), None)
    if name is None:
        if isinstance(certificate, Mapping) and _was_found(question, entries):
            return None  # it has none of these functions, and its steps are found again
        advice = f"Name the function {' or '.join(names)}." if names else "Leave it out."
        raise ModelError(f"That is no certificate for {question.name}. {advice}")
    function = model._expression(entries[name], "The certificate")
    stars = {Star.of(x).name: Star.of(x) for x in model.states}
    meanings = {p.name: value for p, value in model.fixed.items() if p not in model}
    meanings |= {key: star for key, star in stars.items() if key not in model}
    function = function.xreplace({each: meanings[each.name] for each in function.free_symbols if each.name in meanings})
    for symbol in sorted(function.free_symbols - {*model.states, *model.parameters, *stars.values()}, key=str):
        hint = suggestion(symbol.name, [*map(str, (*model.states, *model.parameters)), *stars], "names")
        raise UnknownNameError(f'The certificate mentions "{symbol}", which is not in the model. {hint}')
    if name != "B" and not function.has(*model.states):
        raise ModelError(f"The certificate {function} holds no state, so it says nothing about solutions.")
    return name, without_abs(function)


def _was_found(question: Question, entries: Mapping[str, Any]) -> bool:
    """Tell whether each entry is from a certificate that the search itself gives."""
    found = [
        Case.of(*each).certificate.values()
        for each in survey_of(question).search(True, patience_for(seconds_left())).found
    ]
    return bool(found) and all(any(each in its for its in found) for each in entries.values())


def _checked(question: Question, quest: Quest, known: Known, refuter: Refuter, name: str, function: sp.Expr) -> Verdict:
    route = _FUNCTIONS[question.name][name]
    try:
        proof = next(route(quest, known, *([] if question.subject is None else [question.subject]), function), None)
    except Unproved as error:
        proof, refusal = None, error
    else:
        refusal = quest.telling_refusal()
    if proof is not None:
        return _proved([Case.of(sp.true, proof)], known)
    reason = _failure(known, refusal)
    try:
        with time_limit(max(seconds_left(), 0) / 2, "verify"):
            refutation = refuter.quickly()
    except TimeLimitError:
        checkpoint()
        refutation = None
    if refutation is None:
        return Verdict(Status.UNDECIDED, reason)
    both = f"{refutation.witness}; {reason}"
    return Verdict(Status.REFUTED, both, refutation.counterexample, witness=both)


def _failure(known: Known, refusal: Unproved) -> str:
    """Say which hypothesis was not proved, and give exact values at which it fails if there are any."""
    needs = f"the certificate must show that {refusal}"
    if refusal.facts is None or (place := refusal.facts.counterexample(refusal.claim)) is None:
        return f"{needs}, which {'is not so' if refusal.facts is None else 'could not be proved'}"
    order = [*known.model.parameters, *known.states, *sorted(sp.Tuple(*place).atoms(Star), key=str)]
    values = [Formula.equation(each, readable(place[each])) for each in order if each in place]
    return f"{needs}, but that fails" + (f" at {cell_text(joined(values, ', '))}" if values else "")
