"""Prove or refute a claim."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from allee_sym._errors import ModelError, TimeLimitError, UnknownNameError, suggestion
from allee_sym.algebra._constants import exact_sign
from allee_sym.algebra._domain import NotHolding
from allee_sym.algebra._encoding import Encoding
from allee_sym.algebra._limits import DEFAULT_TIMEOUT, time_limit
from allee_sym.algebra._roots import PolynomialRoot
from allee_sym.algebra._signs import ANY, OPERATOR_OF_SIGNS, Signs
from allee_sym.algebra._spectrum import AmbiguousSign
from allee_sym.analysis._counts import Count
from allee_sym.analysis._equilibrium import Equilibrium
from allee_sym.analysis._locus import Undecided
from allee_sym.analysis._search import Scope
from allee_sym.analysis._verdict import Status, Verdict
from allee_sym.model._exact import is_undefined
from allee_sym.model._model import Model
from allee_sym.model._notation import plain_text
from allee_sym.model._symbol_map import Assignment, Name


def verify(
    subject: Model | Equilibrium,
    claim: Any,
    given: Any = True,
    *,
    over: Iterable[Name] = (),
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Verdict:
    """Prove a claim for all admissible parameters, or find a counterexample.

    Args:
        subject: A model, for a claim about all its feasible states. Or an equilibrium, for a claim about each of its
            feasible points; a state's symbol then stands for that coordinate.
        claim: A sympy condition, text such as "A < K", or a list of them that must all hold.
        given: Hypotheses, in the same forms.
        over: Further symbols that the claim ranges over. Like parameters, they are positive unless they say otherwise.
        timeout: Seconds after which the verdict is "undecided".
    """
    if not isinstance(subject, Model | Equilibrium):
        raise ModelError(f"verify takes a Model or one Equilibrium, not {type(subject).__name__}.")
    model, equilibrium = (subject, None) if isinstance(subject, Model) else (subject.model, subject)
    further = [
        sp.Symbol(each) if isinstance(each, str) else each
        for each in ([over] if isinstance(over, str | sp.Symbol) else over)
    ]
    statement = _condition(model, claim, "The claim", further)
    hypotheses = _condition(model, sp.true if given is True else given, "given", further)
    with time_limit(timeout, "verify"):
        try:
            return _decide(model, equilibrium, statement, hypotheses, further)
        except TimeLimitError as error:
            return Verdict(Status.UNDECIDED, str(error).rstrip("."))


def _condition(model: Model, condition: Any, subject: str, further: Sequence[sp.Symbol]) -> sp.Basic:
    if isinstance(condition, list | tuple):
        return sp.And(*(_condition(model, each, subject, further) for each in condition))
    if isinstance(condition, bool):
        raise ModelError(
            f"{subject} is Python's {condition}. == and != compare how two expressions are written, so use "
            "sympy.Eq(a, b) or sympy.Ne(a, b), and & and | for `and` and `or`."
        )
    result = model._condition(condition, subject).replace(_compares_matrices, _entrywise)
    result = result.xreplace({s: f for s in result.free_symbols for f in further if f.name == s.name and f != s})
    result = result.xreplace(
        {s: model.fixed[s] for s in result.free_symbols if s in model.fixed and s not in model and s not in further}
    )
    known = [*model.states, *model.parameters, *further, *filter(None, [model.time])]
    for symbol in sorted(result.free_symbols - set(known), key=str):
        hint = suggestion(symbol.name, map(str, known), "names")
        raise UnknownNameError(
            f'{subject} mentions "{symbol}", which is not in the model. {hint} List any other in over=[...].'
        )
    for count in result.atoms(Count):
        if count.equilibrium.model.rhs != model.rhs:
            raise ModelError(f"{subject} holds the count of another model's equilibrium.")
    return result


def _compares_matrices(node: sp.Basic) -> bool:
    return isinstance(node, sp.Eq | sp.Ne) and all(isinstance(side, sp.MatrixBase | sp.Tuple) for side in node.args)


def _entrywise(node: Relational) -> sp.Basic:
    same_shape = len(node.lhs) == len(node.rhs) and getattr(node.lhs, "shape", 0) == getattr(node.rhs, "shape", 0)
    equal = (
        sp.And(*(sp.Eq(a, b, evaluate=False) for a, b in zip(node.lhs, node.rhs, strict=True)))
        if same_shape
        else sp.false
    )
    return equal if isinstance(node, sp.Eq) else sp.Not(equal)


def _decide(
    model: Model, equilibrium: Equilibrium | None, claim: sp.Basic, given: sp.Basic, further: Sequence[sp.Symbol]
) -> Verdict:
    mentioned = sp.Tuple(claim, given)
    families = [*filter(None, [equilibrium]), *(count.equilibrium for count in mentioned.atoms(Count))]
    if obstacle := _obstacle(sp.Tuple(mentioned, *(each.exists for each in families))):
        return Verdict(Status.UNDECIDED, obstacle)
    moving = [*model.states, *filter(None, [model.time])]
    states = equilibrium.free if equilibrium else moving if mentioned.has(*moving) else ()
    scope = Scope(model, equilibrium, [*model.parameters, *states, *(each for each in further if each not in model)])
    outcome = scope.search([given, sp.Not(claim)], simplest=True)
    example = outcome.example if outcome.method is None else _complex_mismatch(scope, claim, given)
    if example is not None:
        return Verdict(Status.REFUTED, "a counterexample, checked in exact arithmetic", example)
    if outcome.method is None:
        return Verdict(Status.UNDECIDED, outcome.reason)
    for what, conditions in _must_be_possible(claim, given):
        check = scope.search(conditions)
        if check.method is not None:
            within = "the assumptions" if equilibrium is None else "the assumptions and this equilibrium's existence"
            return Verdict(
                Status.UNDECIDED,
                f"nothing satisfies {what} together with {within}, so the claim says nothing",
                vacuous=True,
            )
        if check.example is None:
            return Verdict(Status.UNDECIDED, f"it cannot fail, but no values were found that satisfy {what}")
    undefined = [
        case
        for case in _undefined_cases(scope, claim)
        if not scope.search([given, case, NotHolding(claim)], briefly=True).method
    ]
    special = dict.fromkeys(case for each in families for case in each._parent._unless_among(each._locus.present))
    anywhere = Scope(model, None, [*scope.variables, *model.states])
    unusual = [case for case in special if not anywhere.search([given, case], briefly=True).method]
    reason = f"by {outcome.method}"
    for cases, why in ((undefined, "the claim is not defined"), (unusual, "the equilibria may take another form")):
        reason += f"; {why} if {' or '.join(map(plain_text, cases))}" if cases else ""
    return Verdict(Status.PROVED, reason, excluded=(*undefined, *unusual), method=outcome.method)


def _complex_mismatch(scope: Scope, claim: sp.Basic, given: sp.Basic) -> Assignment | None:
    """An equation also fails where a formula is not real, unless its two sides agree as complex numbers."""
    for equation in sorted(
        (part for part in sp.And.make_args(claim) if isinstance(part, sp.Eq)), key=sp.default_sort_key
    ):
        for case in _undefined_cases(scope, equation):
            if not isinstance(case, sp.Eq) and not scope.search([given, case], briefly=True).method:
                example = scope.search([given, sp.Lt(*case.args, evaluate=False)], simplest=True).example
                difference = sp.nan if example is None else (equation.lhs - equation.rhs).xreplace(example)
                with suppress(AmbiguousSign):
                    if not is_undefined(difference) and any(map(exact_sign, sp.expand(difference).as_real_imag())):
                        return example
    return None


def _obstacle(formulas: sp.Basic) -> str | None:
    for condition in formulas.atoms(Undecided):
        return f"it rests on a condition that is undecided, because {condition.reason}"
    if formulas.has(PolynomialRoot, sp.I):
        return "it speaks of numbers that may be complex. State it in the trace, determinant, charpoly or stable"
    return None


def _must_be_possible(claim: sp.Basic, given: sp.Basic) -> Iterator[tuple[str, list[sp.Basic]]]:
    """Yield what must happen somewhere for a proof to mean anything."""
    implications = [part for part in sp.And.make_args(claim) if isinstance(part, sp.Implies)]
    for each in sorted(implications, key=sp.default_sort_key):
        yield f"the hypothesis {plain_text(each.args[0])}", [given, *each.args]
    if not implications:
        yield "the hypotheses", [given, claim]


def _undefined_cases(scope: Scope, claim: sp.Basic) -> list[sp.Basic]:
    domain = Encoding(scope.variables, ()).domain
    relations = sorted(claim.atoms(Relational), key=sp.default_sort_key)
    needs = dict.fromkeys(each for relation in relations for side in relation.args for each in domain(side))
    doubtful = ((q, signs) for q, signs in needs if not (q in scope.variables and scope.variables[q] <= signs))
    return [_compared_with_zero(quantity, ANY - signs) for quantity, signs in doubtful]


def _compared_with_zero(quantity: sp.Expr, signs: Signs) -> sp.Basic:
    right = -sp.Add(*(term for term in sp.Add.make_args(quantity) if term.could_extract_minus_sign()))
    return sp.Rel(quantity + right, right, OPERATOR_OF_SIGNS[signs], evaluate=False)
