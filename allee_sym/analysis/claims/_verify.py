"""Prove or refute a claim."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, TimeLimitError
from allee_sym.algebra.expressions import canonical, with_values
from allee_sym.algebra.prover import Method
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.claims._level_sets import model_meant
from allee_sym.analysis.claims._question import Question, about_another_root, with_roots_bound
from allee_sym.analysis.claims._special_questions import Instance, in_every_case
from allee_sym.analysis.claims._statements import as_statement, further_symbols, widened_by
from allee_sym.analysis.claims._trial import NOT_DEFINED, Trial
from allee_sym.analysis.claims._verdict import Status, Theorem, Verdict, combined
from allee_sym.analysis.counterexamples import is_taken_by
from allee_sym.analysis.equilibria import Equilibrium, owners_of_formulas
from allee_sym.model.definition import Model
from allee_sym.model.display import Assignment, Name, cell_text, plain_text
from allee_sym.model.domains import declared_signs


def verify(
    subject: Model | Equilibrium,
    statement: Any,
    given: Any = True,
    *,
    over: Iterable[Name] = (),
    certificate: Any = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Verdict:
    """Prove a claim for all admissible parameters, or find a counterexample.

    Parameters are admissible if they meet the model's assumptions; by default each is positive. A proof covers all
    such values at once, and a counterexample is exact.

    Parameters
    ----------
    subject : Model or Equilibrium
        A model, for a claim about all its non-negative states. Or an equilibrium, for a claim about each of its
        feasible points; a state's symbol then stands for that coordinate. A claim about `e.exists` belongs to the
        model, since a claim about `e` already assumes it.
    statement : condition, str, Property or list of them
        A sympy condition, text such as "A < K", or a list of them that must all hold. Write an equation between sympy
        expressions as `sympy.Eq(a, b)`, and not with `==`. A `Property`, from `dynamics`, claims a theorem about
        trajectories.
    given : condition, str or list of them, optional
        Hypotheses, in the same forms.
    over : list of str or sympy.Symbol, optional
        Further symbols that the claim ranges over. Like parameters, they are positive unless they say otherwise.
    certificate : expression, str or mapping, optional
        For a `Property`, your own function, to be checked in place of a search: see `Property.certificate`. If it
        fails, the verdict's reason says which hypothesis fails, and where.
    timeout : float or None, optional
        Seconds after which the verdict is "undecided". None lifts the limit.

    Returns
    -------
    Verdict
        "proved", "refuted" with a counterexample, or "undecided" with the reason.

    Raises
    ------
    UnknownNameError
        If the claim mentions a name that is neither in the model nor in `over`.
    ModelError
        If the claim or a hypothesis is not a condition.

    See Also
    --------
    audit : Decide a list of claims, and tabulate the verdicts.

    Notes
    -----
    A proof shows that no point satisfies the hypotheses and breaks the claim, by exact algebra or by z3's decision
    procedure for polynomial statements, nlsat. Hypotheses that nothing satisfies give "undecided", and not an empty
    proof. Every counterexample is checked again in exact arithmetic.

    `exp`, `log` and symbolic powers are known only by their signs, monotonicity and tangents, so a true claim about
    them may stay undecided. So may one with large polynomials in many parameters.

    Examples
    --------
    >>> import allee_sym as al
    >>> model = al.models.weak_allee
    >>> coexistence = al.equilibria(model).interior[0]
    >>> al.verify(coexistence, "X < K").status  # predators hold the prey below their carrying capacity
    'proved'
    >>> al.verify(coexistence, coexistence.stable).status
    'refuted'
    >>> al.verify(coexistence, coexistence.stable, given="C2*K < 2*b").status
    'proved'
    """
    if not isinstance(subject, Model | Equilibrium):
        raise ModelError(f"verify takes a Model or one Equilibrium, not {type(subject).__name__}.")
    parts = list(statement) if isinstance(statement, list | tuple) else [statement]
    if any(isinstance(each, Theorem) for each in parts):
        return _with_theorems(subject, parts, given, over, certificate, timeout)
    if certificate is not None:
        raise ModelError("certificate= goes with a property of trajectories, such as dynamics(model).bounded.")
    model, equilibrium = (subject, None) if isinstance(subject, Model) else (subject.model, subject)
    typed = sp.Tuple(*_sympy_parts([statement, given]))
    model = model_meant(model, typed, may_change=equilibrium is None)
    further = further_symbols(model, over)
    try:
        with time_limit(timeout, "verify"):
            claim = as_statement(model, statement, "The claim", further)
            hypotheses = as_statement(model, sp.true if given is True else given, "given", further)
            wider = widened_by(hypotheses, claim)
            question = Question(
                model, equilibrium, claim, hypotheses, {s: wider.get(s, declared_signs(s)) for s in further}
            )
            return _with_formulas_traced(question, typed)
    except TimeLimitError as error:
        return Verdict(Status.UNDECIDED, str(error).rstrip("."))


def _with_theorems(
    subject: Model | Equilibrium, parts: list[Any], given: Any, over: Any, certificate: Any, timeout: float | None
) -> Verdict:
    verdicts: list[Verdict] = []
    with time_limit(timeout, "verify"):
        try:
            for each in parts:
                if isinstance(each, Theorem):
                    verdicts.append(each._verdict(subject, given, certificate))
                else:
                    verdicts.append(verify(subject, each, given, over=over, timeout=timeout))
        except TimeLimitError as error:
            verdicts.append(Verdict(Status.UNDECIDED, str(error).rstrip(".")))
    return combined(verdicts)


def _sympy_parts(given: Any) -> Iterator[sp.Basic]:
    if isinstance(given, list | tuple):
        yield from (part for each in given for part in _sympy_parts(each))
    elif isinstance(given, sp.Basic):
        yield given


def _with_formulas_traced(question: Question, typed: sp.Basic) -> Verdict:
    """An expression such as an implicit family's determinant might be meant at that root, or at every state."""
    owners = (
        [e for e in each if e.model.rhs == question.model.rhs] for each in owners_of_formulas(typed, question.model)
    )
    foreign = [each[0] for each in owners if each and not any(map(question.is_about, each))]
    if foreign and question.equilibrium is not None:
        raise about_another_root(foreign[0])
    questions = list(with_roots_bound(question))
    verdict = _decided(questions)
    if not foreign or verdict.status != Status.REFUTED or questions[0].equilibrium is not None:
        return verdict  # what holds at every state holds at the root
    if len({each._key for each in foreign}) == 1:
        at_root = _decided([replace(questions[0], equilibrium=foreign[0])])
        if at_root.status == Status.REFUTED:
            return at_root
    return Verdict(
        Status.UNDECIDED,
        f"it fails at some states, but holds a formula of equilibrium [{foreign[0]._index}], in which a state stands "
        "for that equilibrium's own root. Make that equilibrium the subject, or write a claim about all states as text",
    )


def _decided(questions: Sequence[Question], skipping_safe_cases: bool = True) -> Verdict:
    trials: list[tuple[Instance, Trial]] = []
    doubts: list[Verdict] = []
    for instance in (each for question in questions for each in in_every_case(question, skipping_safe_cases)):
        if instance.question is None:
            doubts.append(_doubt(instance, "the equilibria may take another form there, which could not be worked out"))
            continue
        trial = Trial(instance.question)
        failure = trial.failure()
        if failure is None:
            trials.append((instance, trial))
        elif failure.counterexample is None:
            doubts.append(_doubt(instance, failure.reason))
        elif instance.caveat:
            doubts.append(_doubt(instance, f"it seems to fail {cell_text(failure._detail())}; {instance.caveat}"))
        elif (example := _in_original(questions[0].model, instance, failure.counterexample)) is not None:
            is_a_line = (
                instance.question.equilibrium is not None
                and questions[0].equilibrium is None
                and instance.question.equilibrium.free
            )
            reason = failure.reason + "; there is a continuum of equilibria there" * bool(is_a_line)
            return replace(failure, counterexample=example, reason=reason)
        else:
            doubts.append(_doubt(instance, "it seems to fail, but at values that the model does not take"))
    if doubts:
        return doubts[0]
    empty = _emptiness([trial for _, trial in trials])
    if empty is not None and skipping_safe_cases and any(each.equilibrium for each in questions):
        return _decided(questions, skipping_safe_cases=False)  # the hypotheses may hold in those alone
    return _proof(trials) if empty is None else empty


def _doubt(instance: Instance, reason: str) -> Verdict:
    if instance.case is sp.true:
        return Verdict(Status.UNDECIDED, reason)
    return Verdict(Status.UNDECIDED, f"it holds, except perhaps if {plain_text(instance.case)}: {reason}")


def _in_original(model: Model, instance: Instance, example: Assignment) -> Assignment | None:
    if not instance.values:
        return example
    whole = dict(example) | {p: canonical(with_values(value, example)) for p, value in instance.values.items()}
    found = Assignment({**{p: whole[p] for p in model.parameters}, **whole})
    return found if is_taken_by(model, found) else None


def _emptiness(trials: Sequence[Trial]) -> Verdict | None:
    """A proof means nothing unless its hypotheses hold in some case."""
    verdicts = []
    for trial in trials:
        if (verdict := trial.emptiness()) is None:
            return None
        verdicts.append(verdict)
    return min(verdicts, key=lambda each: each.vacuous)


def _proof(trials: Sequence[tuple[Instance, Trial]]) -> Verdict:
    exclusions: dict[str, dict[sp.Basic, None]] = {}
    for instance, trial in trials:
        for why, cases in trial.exclusions().items():
            if instance.case is sp.true or why == NOT_DEFINED:
                named = (
                    cases
                    if instance.case is sp.true
                    else [instance.case]
                    if trial.is_nowhere_defined()
                    else [instance.case & each for each in cases]
                )
                exclusions.setdefault(why, {}).update(dict.fromkeys(named if cases else ()))
    method = Method.NLSAT if any(trial.method == Method.NLSAT for _, trial in trials) else Method.ALGEBRA
    notes = (f"{why} if {' or '.join(map(plain_text, cases))}" for why, cases in exclusions.items() if cases)
    excluded = tuple(case for cases in exclusions.values() for case in cases)
    return Verdict(Status.PROVED, trials[0][1].reason(f"by {method}", *notes), excluded=excluded, method=method)
