"""Decide one question, in one case."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp
from sympy.core.relational import Relational

from allee_sym.algebra.expressions import NotHolding, as_float, exact_sign, requirements, stand_in
from allee_sym.algebra.matrices import AmbiguousSign
from allee_sym.algebra.polynomials import ANY, NEGATIVE, OPERATOR_OF_SIGNS, POSITIVE, Signs
from allee_sym.algebra.prover import Method
from allee_sym.algebra.real_roots import PolynomialRoot
from allee_sym.analysis.claims._in_own_coordinates import proof_that_none_satisfies
from allee_sym.analysis.claims._question import Question
from allee_sym.analysis.claims._verdict import Status, Verdict
from allee_sym.analysis.counterexamples import Outcome, Scope
from allee_sym.analysis.equilibria import Count, Distinct, Equilibrium, distinct_count
from allee_sym.analysis.points import Undecided
from allee_sym.model.display import Assignment, plain_text
from allee_sym.model.values import MAX_EXPONENT, is_undefined, substituted

NOT_DEFINED = "the claim is not defined"


class Trial:
    def __init__(self, question: Question) -> None:
        self._model, self._equilibrium = model, equilibrium = question.model, question.equilibrium
        totals = {each: distinct_count(each.equilibria) for each in question.both.atoms(Distinct)}
        self._claim, self._given = (substituted(each, totals) for each in question.both)
        self._both = sp.Tuple(self._claim, self._given)
        self._adds_counts = len(question.both.atoms(Count)) > 1
        self._families = [*filter(None, [equilibrium]), *(count.equilibrium for count in self._both.atoms(Count))]
        moving = [*model.states, *filter(None, [model.time])]
        states = equilibrium.free if equilibrium else moving if self._both.has(*moving) else ()
        self._scope = Scope(model, equilibrium, [*model.parameters, *states], question.further)
        self.method: Method | None = None

    def failure(self) -> Verdict | None:
        """Return a refutation, or the reason for a doubt; or None if it is proved that the claim cannot fail."""
        if obstacle := _obstacle(self._both, self._families):
            return Verdict(Status.UNDECIDED, obstacle)
        failing = [self._given, sp.Not(self._claim)]
        method = self._equilibrium and proof_that_none_satisfies(sp.And(*failing), self._equilibrium)
        outcome = Outcome(method=method) if method else self._scope.search(failing, simplest=True)
        example = outcome.example if outcome.method is None else self._complex_mismatch()
        if example is not None:
            return Verdict(Status.REFUTED, self.reason("a counterexample, checked in exact arithmetic"), example)
        if outcome.method is None:
            return Verdict(Status.UNDECIDED, _undecided_part(self._both) or outcome.reason)
        self.method = outcome.method
        return self._not_real()

    def exclusions(self) -> dict[str, list[sp.Basic]]:
        """Return the cases that a proof does not speak for, under the reason."""
        positive = (state for state in self._model.states if self._scope.variables.get(state) == POSITIVE)
        return {
            NOT_DEFINED: [case for case, _ in self._undefined(self._claim) if self._may_spoil(case)],
            "the states are declared positive, so nothing is said": [sp.Eq(s, 0, evaluate=False) for s in positive],
        }

    def is_nowhere_defined(self) -> bool:
        return bool(self._scope.search([self._given, self._claim], briefly=True).method)

    def reason(self, *parts: str) -> str:
        notes = list(parts)
        if self._claim in (sp.true, sp.false):
            absent = (
                [s for s, v in self._equilibrium.point.items() if s.is_positive and v == 0] if self._equilibrium else []
            )
            caution = f", and takes {absent[0]} as positive although it is zero here" if absent else ""
            notes.append(f"sympy had already evaluated the claim to {self._claim}{caution}")
        if self._adds_counts:
            notes.append("a point at which two families meet counts in both")
        return "; ".join(notes)

    def emptiness(self) -> Verdict | None:
        """Return None if the hypotheses are shown to hold somewhere."""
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
        for case in filter(self._may_spoil, self._negative_radicands(inequalities)):
            if not self.is_nowhere_defined():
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

    def _may_spoil(self, case: sp.Basic) -> bool:
        return not self._scope.search([self._given, case, NotHolding(self._claim)], briefly=True).method

    def _negative_radicands(self, condition: sp.Basic) -> list[sp.Basic]:
        return [negative for _, negative in self._undefined(condition) if negative is not sp.false]

    def _undefined(self, condition: sp.Basic) -> Iterator[tuple[sp.Basic, sp.Basic]]:
        """Yield each case in which a condition is not defined, with the part of it in which a quantity is negative."""
        signs = self._scope.variables
        stand_ins = {symbol: stand_in(symbol, its) for symbol, its in signs.items()}
        relations = sorted(condition.atoms(Relational), key=sp.default_sort_key)
        needs = (each for relation in relations for side in relation.args for each in requirements(side, stand_ins))
        for quantity, allowed, unless in dict.fromkeys(needs):
            if not (quantity in signs and signs[quantity] <= allowed) and not (quantity.is_Rational and quantity > 0):
                reached = sp.Not(unless.replace(NotHolding, sp.Not))
                negative = sp.false if -1 in allowed else _compared_with_zero(quantity, NEGATIVE) & reached
                yield _compared_with_zero(quantity, ANY - allowed) & reached, negative


def _undecided_part(formulas: sp.Basic) -> str | None:
    reasons = sorted(each.reason for each in formulas.atoms(Undecided))
    return f"it rests on a condition that is undecided, because {reasons[0]}" if reasons else None


def _obstacle(both: sp.Tuple, families: Sequence[Equilibrium]) -> str | None:
    existence = sp.Tuple(*(each.exists for each in families))
    formulas = sp.Tuple(both, existence)
    if reason := _undecided_part(formulas if isinstance(both[0], Undecided) else existence):
        return reason
    constants = (
        each for each in formulas.atoms(sp.Function, sp.CRootOf) if isinstance(each, sp.Expr) and each.is_number
    )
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
