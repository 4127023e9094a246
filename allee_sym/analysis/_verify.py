"""Prove or refute a claim."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from allee_sym._errors import ModelError, TimeLimitError
from allee_sym.algebra._codegen import as_float
from allee_sym.algebra._constants import exact_sign
from allee_sym.algebra._domain import NotHolding
from allee_sym.algebra._encoding import Encoding
from allee_sym.algebra._limits import DEFAULT_TIMEOUT, time_limit
from allee_sym.algebra._roots import PolynomialRoot
from allee_sym.algebra._signs import ANY, OPERATOR_OF_SIGNS, POSITIVE, Signs
from allee_sym.algebra._spectrum import AmbiguousSign
from allee_sym.analysis._counts import Count
from allee_sym.analysis._equilibrium import Equilibrium
from allee_sym.analysis._locus import Undecided
from allee_sym.analysis._search import Scope
from allee_sym.analysis._statements import as_statement, further_symbols
from allee_sym.analysis._verdict import Status, Verdict
from allee_sym.model._exact import is_undefined
from allee_sym.model._model import Model
from allee_sym.model._printers import plain_text
from allee_sym.model._size_limits import MAX_EXPONENT
from allee_sym.model._symbol_map import Assignment, Name


def verify(
    subject: Model | Equilibrium,
    statement: Any,
    given: Any = True,
    *,
    over: Iterable[Name] = (),
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Verdict:
    """Prove a claim for all admissible parameters, or find a counterexample.

    Args:
        subject: A model, for a claim about all its feasible states. Or an equilibrium, for a claim about each of its
            feasible points; a state's symbol then stands for that coordinate.
        statement: A sympy condition, text such as "A < K", or a list of them that must all hold.
        given: Hypotheses, in the same forms.
        over: Further symbols that the claim ranges over. Like parameters, they are positive unless they say otherwise.
        timeout: Seconds after which the verdict is "undecided".
    """
    if not isinstance(subject, Model | Equilibrium):
        raise ModelError(f"verify takes a Model or one Equilibrium, not {type(subject).__name__}.")
    model, equilibrium = (subject, None) if isinstance(subject, Model) else (subject.model, subject)
    further = further_symbols(model, over)
    asserted = as_statement(model, statement, "The claim", further)
    hypotheses = as_statement(model, sp.true if given is True else given, "given", further)
    with time_limit(timeout, "verify"):
        try:
            return _Trial(model, equilibrium, asserted, hypotheses, further).verdict()
        except TimeLimitError as error:
            return Verdict(Status.UNDECIDED, str(error).rstrip("."))


class _Trial:
    def __init__(
        self,
        model: Model,
        equilibrium: Equilibrium | None,
        claim: sp.Basic,
        given: sp.Basic,
        further: Sequence[sp.Symbol],
    ) -> None:
        self._model, self._equilibrium, self._claim, self._given = model, equilibrium, claim, given
        self._both = sp.Tuple(claim, given)
        self._counted = [count.equilibrium for count in self._both.atoms(Count)]
        self._families = [*filter(None, [equilibrium]), *self._counted]
        moving = [*model.states, *filter(None, [model.time])]
        states = equilibrium.free if equilibrium else moving if self._both.has(*moving) else ()
        self._scope = Scope(model, equilibrium, [*model.parameters, *states, *further])

    def verdict(self) -> Verdict:
        if obstacle := _obstacle(sp.Tuple(self._both, *(each.exists for each in self._families))):
            return Verdict(Status.UNDECIDED, obstacle)
        outcome = self._scope.search([self._given, sp.Not(self._claim)], simplest=True)
        example = outcome.example if outcome.method is None else self._complex_mismatch()
        if example is not None:
            return Verdict(Status.REFUTED, self._reason("a counterexample, checked in exact arithmetic"), example)
        if outcome.method is None:
            return Verdict(Status.UNDECIDED, outcome.reason)
        for doubt in (self._emptiness, self._not_real):
            if (verdict := doubt()) is not None:
                return verdict
        exclusions = {
            "the claim is not defined": [case for case in self._undefined(self._claim) if self._may_spoil(case)],
            "the equilibria may take another form": self._special_cases(),
            "the states are declared positive, so nothing is said": [
                sp.Eq(state, 0, evaluate=False)
                for state in self._model.states
                if self._scope.variables.get(state) == POSITIVE
            ],
        }
        named = (f"{why} if {' or '.join(map(plain_text, cases))}" for why, cases in exclusions.items() if cases)
        excluded = tuple(case for cases in exclusions.values() for case in cases)
        return Verdict(
            Status.PROVED, self._reason(f"by {outcome.method}", *named), excluded=excluded, method=outcome.method
        )

    def _reason(self, *parts: str) -> str:
        notes = list(parts)
        if self._claim in (sp.true, sp.false):
            absent = (
                [s for s, v in self._equilibrium.point.items() if s.is_positive and v == 0] if self._equilibrium else []
            )
            caution = f", and takes {absent[0]} as positive although it is zero here" if absent else ""
            notes.append(f"sympy had already evaluated the claim to {self._claim}{caution}")
        if len(self._counted) > 1:
            notes.append("a point at which two families meet counts in both")
        return "; ".join(notes)

    def _emptiness(self) -> Verdict | None:
        """A proof means nothing unless its hypotheses hold somewhere."""
        for what, conditions in _hypotheses(self._claim):
            check = self._scope.search([self._given, *conditions])
            if check.method is not None:
                within = "the assumptions" + ("" if self._equilibrium is None else " and this equilibrium's existence")
                reason = f"nothing satisfies {what} together with {within}, so the claim says nothing"
                return Verdict(Status.UNDECIDED, reason, vacuous=True)
            if check.example is None:
                return Verdict(Status.UNDECIDED, f"it cannot fail, but no values were found that satisfy {what}")
        return None

    def _not_real(self) -> Verdict | None:
        """Poles are thin sets and can be named. An inequality that is not real on a whole region is not proved."""
        inequalities = sp.Tuple(*(each for each in self._claim.atoms(Relational) if not isinstance(each, sp.Eq)))
        for case in self._negative_radicands(inequalities):
            if self._may_spoil(case):
                reason = (
                    f"it holds wherever it is real, but is not real if {plain_text(case)}. Rule that out with given="
                )
                return Verdict(Status.UNDECIDED, reason)
        return None

    def _complex_mismatch(self) -> Assignment | None:
        """An equation also fails where a formula is not real, unless its two sides agree as complex numbers."""
        equations = (part for part in sp.And.make_args(self._claim) if isinstance(part, sp.Eq))
        for equation in sorted(equations, key=sp.default_sort_key):
            for case in filter(self._may_spoil, self._negative_radicands(equation)):
                example = self._scope.search([self._given, case], simplest=True).example
                difference = sp.nan if example is None else (equation.lhs - equation.rhs).xreplace(example)
                with suppress(AmbiguousSign):
                    if not is_undefined(difference) and any(map(exact_sign, sp.expand(difference).as_real_imag())):
                        return example
        return None

    def _special_cases(self) -> list[sp.Basic]:
        cases = (case for each in self._families for case in each._parent._unless_among(each._locus.present))
        anywhere = Scope(self._model, None, [*self._scope.variables, *self._model.states])
        return [case for case in dict.fromkeys(cases) if not anywhere.search([self._given, case], briefly=True).method]

    def _may_spoil(self, case: sp.Basic) -> bool:
        return not self._scope.search([self._given, case, NotHolding(self._claim)], briefly=True).method

    def _negative_radicands(self, condition: sp.Basic) -> list[sp.Basic]:
        return [sp.Lt(*case.args, evaluate=False) for case in self._undefined(condition) if not isinstance(case, sp.Eq)]

    def _undefined(self, condition: sp.Basic) -> list[sp.Basic]:
        signs = self._scope.variables
        domain = Encoding(signs, ()).domain
        relations = sorted(condition.atoms(Relational), key=sp.default_sort_key)
        needs = dict.fromkeys(each for relation in relations for side in relation.args for each in domain(side))
        doubtful = (
            (q, allowed)
            for q, allowed in needs
            if not (q in signs and signs[q] <= allowed) and not (q.is_Rational and q > 0)
        )
        return [_compared_with_zero(quantity, ANY - allowed) for quantity, allowed in doubtful]


def _obstacle(formulas: sp.Basic) -> str | None:
    for condition in formulas.atoms(Undecided):
        return f"it rests on a condition that is undecided, because {condition.reason}"
    constants = (each for each in formulas.atoms(sp.Function, sp.CRootOf) if each.is_number)
    if formulas.has(PolynomialRoot, sp.I, sp.re, sp.im, sp.arg) or any(
        math.isnan(as_float(each)) for each in constants
    ):
        return "it speaks of numbers that may be complex. State it in the trace, determinant, charpoly or stable"
    if any(power.exp.is_Rational and abs(power.exp) > MAX_EXPONENT for power in formulas.atoms(sp.Pow)):
        return f"it has an exponent above {MAX_EXPONENT}"
    return None


def _hypotheses(claim: sp.Basic, outer: tuple[sp.Basic, ...] = ()) -> Iterator[tuple[str, list[sp.Basic]]]:
    """Yield, in words and as conditions, what must happen somewhere for each part of a claim to say something."""
    implications = [part for part in sp.And.make_args(claim) if isinstance(part, sp.Implies)]
    for each in sorted(implications, key=sp.default_sort_key):
        yield from _hypotheses(each.args[1], (*outer, each.args[0]))
    if not implications:
        yield f"the hypothesis {' and '.join(map(plain_text, outer))}" if outer else "the hypotheses", [*outer, claim]


def _compared_with_zero(quantity: sp.Expr, signs: Signs) -> sp.Basic:
    right = -sp.Add(*(term for term in sp.Add.make_args(quantity) if term.could_extract_minus_sign()))
    return sp.Rel(quantity + right, right, OPERATOR_OF_SIGNS[signs], evaluate=False)
