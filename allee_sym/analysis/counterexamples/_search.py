"""Find values at which some conditions hold, or prove that there are none."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, product
from math import prod

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import TimeLimitError
from allee_sym.algebra.expressions import canonical
from allee_sym.algebra.polynomials import ANY, NONNEGATIVE, POSITIVE, Fraction, Signs, all_of, substituted as with_value
from allee_sym.algebra.prover import ROUNDS, Decision, Encoding, Method, Witness, brief_witness, promising_values
from allee_sym.algebra.real_roots import simpler_than
from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.counterexamples._count_bounds import CountBounds
from allee_sym.analysis.counterexamples._count_guesses import guesses_for_counts
from allee_sym.analysis.counterexamples._instances import instance
from allee_sym.analysis.equilibria import Count, Equilibrium
from allee_sym.model.definition import Model
from allee_sym.model.display import Assignment
from allee_sym.model.values import substituted

_MOST_COUNT_CASES, _MOST_SPLIT = 400, 5
_SOLVED_AGAIN = 8  # how many simple values of a variable are worth moving the others for
_SAMPLES_CHECKED, _BLIND_TRIES = 4, 25


@dataclass(frozen=True)
class Outcome:
    """One of three: an `example`, the `method` that proved that there is none, or the `reason` for neither."""

    example: Assignment | None = None
    method: Method | None = None
    reason: str = ""


class Scope:
    """What a claim ranges over: the admissible parameters, and a model's feasible states or an equilibrium's points."""

    def __init__(
        self,
        model: Model,
        equilibrium: Equilibrium | None,
        symbols: Sequence[sp.Symbol],
        further: Mapping[sp.Symbol, Signs],
        on_faces: bool = False,
    ) -> None:
        """Unless `on_faces`, a state that is declared positive is so, since sympy has simplified the claim by that."""
        self.model, self.equilibrium = model, equilibrium
        positive = () if on_faces or equilibrium else [symbol for symbol in symbols if symbol.is_positive]
        moving = {
            s: model._domain.signs_of(s, POSITIVE if s in positive else NONNEGATIVE)
            for s in (*model.states, model.time)
        }
        self.variables = {symbol: moving.get(symbol) or model._signs(symbol) for symbol in symbols} | dict(further)
        self.roots = equilibrium._implicit_roots if equilibrium else ()

    @cached_property
    def facts(self) -> list[sp.Basic]:
        """What holds throughout, apart from the variables' signs and the defining equations."""
        if self.equilibrium is None:
            return self.model._domain.conditions(self.variables)
        return [*self.model._domain.conditions(self.model.parameters), self.equilibrium._plain("exists")]

    def at_the_point(self, condition: sp.Basic) -> sp.Basic:
        point = self.equilibrium.point if self.equilibrium else {}
        return substituted(condition, {state: value for state, value in point.items() if value != state})

    def search(self, conditions: Sequence[sp.Basic], *, briefly: bool = False, simplest: bool = False) -> Outcome:
        """`briefly` only tries for a quick proof that there is no example. `simplest` prefers small rationals."""
        search = _Search(self, conditions)
        outcome = search.prove_briefly() if briefly else search.run()
        return Outcome(search.simplified(outcome.example)) if simplest and outcome.example is not None else outcome


class _Attempt:
    """The conditions as one statement. If it is `sound`, they hold nowhere when it does not."""

    def __init__(self, scope: Scope, conditions: Sequence[sp.Basic], further: Sequence[sp.Symbol], sound: bool) -> None:
        self.scope, self.sound = scope, sound
        defining = scope.equilibrium.defining if scope.roots and scope.equilibrium else ()
        equations = [sp.Eq(each, 0, evaluate=False) for each in defining]
        conditions = [scope.at_the_point(condition) for condition in conditions]
        signs = scope.variables | {root: scope.model._domain.signs_of(root) for root in scope.roots}
        signs |= {each: ANY if each.is_real else NONNEGATIVE for each in further}
        encoding = self.encoding = Encoding(signs, [*scope.facts, *equations, *conditions])
        given = all_of(map(encoding.holds, equations))
        if all(each.is_polynomial(*scope.roots) for each in defining):
            encoding.take_as_zero(defining, scope.roots)
        self.inequalities = all_of(map(encoding.holds, (*scope.facts, *conditions)))
        self.statement = all_of([encoding.definitions, given, self.inequalities])
        self.decision = Decision(self.statement, encoding.signs)

    def values(self, witness: Witness) -> dict[sp.Symbol, sp.Expr]:
        return {symbol: witness[self.encoding.ring.index[symbol]] for symbol in self.scope.variables}

    def sampled(self, count: int, blind: bool = False) -> Iterator[dict[sp.Symbol, sp.Expr]]:
        """Yield rational values near floating-point samples that seem to satisfy the conditions."""
        statement = all_of(map(self.encoding.holds, self.scope.model.assumptions)) if blind else self.inequalities
        return promising_values(self.encoding, statement, list(self.scope.variables), count)

    def with_fixed(self, fixed: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr] | None:
        """Return a solution in which some variables have given rational values."""
        ring, statement = self.encoding.ring, self.statement
        for symbol, value in fixed.items():
            statement = with_value(statement, ring.index[symbol], Fraction.of(ring.constant(value)))
        witness = brief_witness(statement, self.encoding.signs)
        return None if witness is None else self.values(witness) | dict(fixed)


class _Search:
    def __init__(self, scope: Scope, conditions: Sequence[sp.Basic]) -> None:
        self._scope, self._conditions = scope, conditions
        self._counts = sorted(
            set().union(*(each.atoms(Count) for each in conditions)),
            key=lambda c: (c.equilibrium._index, sp.default_sort_key(c.where)),
        )
        self._fruitful: _Attempt | None = None

    def prove_briefly(self) -> Outcome:
        attempt = next(self._attempts())
        attempt.decision.try_algebra()
        attempt.decision.advance(*ROUNDS[0])
        return Outcome(method=attempt.decision.method if attempt.sound and attempt.decision.is_empty else None)

    def run(self) -> Outcome:
        attempts: list[_Attempt] = []
        if self._counts:
            conditions = [*self._scope.facts, *map(self._scope.at_the_point, self._conditions)]
            if example := self._first_example(
                None, guesses_for_counts(self._scope.variables, conditions, _SAMPLES_CHECKED)
            ):
                return example
        for attempt in self._attempts():
            attempts.append(attempt)
            if not attempt.decision.is_empty and (
                example := self._first_example(attempt, attempt.sampled(_SAMPLES_CHECKED))
            ):
                return example
            attempt.decision.try_algebra()
            if outcome := self._advance(attempt, 0):
                return outcome
        # Samples cannot tell the roots of an equation that is not a polynomial, nor count those of several.
        families = [*filter(None, [self._scope.equilibrium]), *(count.equilibrium for count in self._counts)]
        unseen = any(len(each._implicit_roots) > 1 or CountBounds(Count(each)).most is None for each in families)
        if unseen and (example := self._first_example(attempts[0], attempts[0].sampled(_BLIND_TRIES, blind=True))):
            return example
        for number, attempt in product(range(1, len(ROUNDS)), attempts):
            if attempt.decision.witness is None and (outcome := self._advance(attempt, number)):
                return outcome
        return Outcome(reason=self._why_not(attempts))

    def _advance(self, attempt: _Attempt, number: int) -> Outcome | None:
        decision = attempt.decision
        decision.advance(*ROUNDS[number])
        if decision.witness is not None:
            return self._first_example(attempt, [attempt.values(decision.witness)])
        return Outcome(method=decision.method) if decision.is_empty and attempt.sound else None

    def _why_not(self, attempts: Sequence[_Attempt]) -> str:
        if any(attempt.sound and attempt.decision.witness is None for attempt in attempts):
            return "the decision procedure used up its budget, and no counterexample was found"
        if any(symbol.is_integer for symbol in self._scope.variables):
            return "the prover takes whole-number symbols as real, and no counterexample in whole numbers was found"
        if attempts[0].encoding.is_exact and self._counts:
            return "the known bounds on the number of roots do not settle it, and no counterexample was found"
        return (
            "it turns on more about exp, log or other functions than the prover knows, and no counterexample was found"
        )

    def _first_example(
        self, attempt: _Attempt | None, candidates: Iterable[Mapping[sp.Symbol, sp.Expr]]
    ) -> Outcome | None:
        for values in (each for candidate in candidates for each in self._with_whole_numbers(candidate)):
            if (example := self._checked(values)) is not None:
                self._fruitful = attempt
                return Outcome(example)
        return None

    def _with_whole_numbers(self, values: Mapping[sp.Symbol, sp.Expr]) -> Iterator[Mapping[sp.Symbol, sp.Expr]]:
        """Yield the values, and roundings of those that may have to be whole."""
        yield values
        floors = sp.Tuple(*self._scope.facts, *self._conditions).atoms(sp.floor)
        whole = [
            s for s, value in values.items() if not value.is_Integer and (s.is_integer or any(f.has(s) for f in floors))
        ]
        for rounded in (sp.ceiling, sp.floor) if whole else ():
            yield {**values, **{symbol: rounded(values[symbol]) for symbol in whole}}

    def _checked(self, values: Mapping[sp.Symbol, sp.Expr]) -> Assignment | None:
        checkpoint()
        return instance(self._scope.model, self._scope.equilibrium, self._conditions, values, self._scope.variables)

    def _attempts(self) -> Iterator[_Attempt]:
        conditions, counts = self._conditions, self._counts
        if not counts:
            yield _Attempt(self._scope, conditions, (), sound=True)
            return
        explicit = [count for count in counts if not count.equilibrium._implicit_roots]
        # A case for each combination of counts is easiest to decide, as long as there are few.
        known = {
            count: _indicator(count.condition)
            for count in explicit
            if len(explicit) > _MOST_SPLIT or count.condition is sp.true
        }
        whole, counts = substituted(sp.And(*conditions), known), [count for count in counts if count not in known]
        for strength in ("weak", "hint", "exact") if len(explicit) < len(self._counts) else ("exact",):
            bounds = {count: CountBounds(count) for count in counts}
            cases = sp.Or(*self._count_cases(whole, bounds, strength)) if bounds else whole
            further = [symbol for each in bounds.values() for symbol in each.symbols]
            yield _Attempt(self._scope, [cases], further, sound=strength != "hint")

    def _count_cases(self, whole: sp.Basic, counts: Mapping[Count, CountBounds], strength: str) -> Iterator[sp.Basic]:
        """Yield, for each combination of counts, the conditions with what those counts imply."""
        bounds = list(counts.values())
        if (
            any(each.most is None for each in bounds)
            or prod(1 + (each.most or 0) for each in bounds) > _MOST_COUNT_CASES
        ):
            yield sp.true
            return
        *first, last = (range(1 + (each.most or 0)) for each in bounds)

        def with_counts(numbers: Sequence[int]) -> sp.Basic:
            known = substituted(whole, dict(zip(counts, map(sp.Integer, numbers), strict=True)))
            settled = (each for each in known.atoms(sp.Rel) if all(side.is_Rational for side in each.args))
            return known.xreplace({each: each.func(*each.args) for each in settled})

        for numbers in product(*first):
            # Neighbouring values of the last count that leave the same condition make one case.
            for condition, run in groupby(last, key=lambda number: with_counts((*numbers, number))):
                span = list(run)
                ranges = zip(bounds, (*((n, n) for n in numbers), (span[0], span[-1])), strict=True)
                if condition is not sp.false:
                    yield sp.And(
                        condition, *(each.at_least(low, strength) & each.at_most(high) for each, (low, high) in ranges)
                    )

    def simplified(self, example: Assignment) -> Assignment:
        """Give each variable in turn the simplest value that still leaves an example."""
        symbols = list(self._scope.variables)
        fixed: dict[sp.Symbol, sp.Expr] = {}
        with suppress(TimeLimitError):  # an untidy example is still an example
            for symbol in symbols:
                for rank, value in enumerate(simpler_than(example[symbol], self._scope.variables[symbol])):
                    if (
                        better := self._with_value(example, symbol, value, fixed if rank < _SOLVED_AGAIN else None)
                    ) is not None:
                        example = better
                        break
                fixed |= {symbol: example[symbol]} if example[symbol].is_Rational else {}
            example = Assignment({symbol: canonical(value) for symbol, value in example.items()})
        return example

    def _with_value(
        self, example: Assignment, symbol: sp.Symbol, value: sp.Rational, fixed: dict[sp.Symbol, sp.Expr] | None
    ) -> Assignment | None:
        """Return an example with one value changed, and if need be those that are not yet fixed."""
        symbols, attempt = list(self._scope.variables), self._fruitful
        better = self._checked({each: value if each == symbol else example[each] for each in symbols})
        if (
            better is not None
            or fixed is None
            or len(fixed) + 1 == len(symbols)
            or not (attempt and attempt.encoding.is_exact)
        ):
            return better
        values = attempt.with_fixed(fixed | {symbol: value})
        if values is None or _irrationals(values, symbols) > _irrationals(example, symbols):
            return None
        return self._checked(values)


def _indicator(condition: sp.Basic) -> sp.Expr:
    return sp.S.One if condition is sp.true else sp.Piecewise((1, condition), (0, True), evaluate=False)


def _irrationals(values: Mapping[sp.Symbol, sp.Expr], symbols: Sequence[sp.Symbol]) -> int:
    return sum(not values[symbol].is_Rational for symbol in symbols)
