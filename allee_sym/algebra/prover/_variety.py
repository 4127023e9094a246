"""The points at which some equations hold, and the ways in which those equations let a formula be rewritten.

An equation that is linear in a variable, with a coefficient that evidently never vanishes, gives that variable in the
others. It does not matter whether the variable is a state or a parameter. One such *rule* rewrites a formula without
changing its value. One rule for each equation is a *chart*, in which the other variables are free, so that a sign can
often be read off the terms. Searches only choose among the rules, and so every result is exact.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import comb, prod
from typing import TypeVar

from allee_sym._caching import cached_property
from allee_sym.algebra.polynomials import (
    FALSE,
    NEGATIVE,
    POSITIVE,
    TRUE,
    ZERO,
    Atom,
    Fraction,
    Polynomial,
    Signs,
    Statement,
    all_of,
    atoms,
    coefficients,
    degree,
    distinct,
    evident_sign,
    evident_signs,
    factors,
    generator,
    linear_root,
    negated,
    product,
    scaled,
    substituted,
    term_count,
    tidied,
    variables,
    written_length,
)
from allee_sym.algebra.prover._decide import ROUNDS, Decision, Method
from allee_sym.algebra.prover._region import Region
from allee_sym.algebra.runtime import checkpoint

Form = TypeVar("Form")
Rule = tuple[int, Fraction]
_CHARTS_KEPT, _CHARTS_READ, _CHARTS_PROVED_IN = 12, 6, 2
_FORMS_EXPANDED, _FORMS_RETURNED = 5, 4
_LONGEST_RULE, _LARGEST_SEARCHED, _LARGEST_MOVED = 24, 150, 4000  # terms
_MOST_GROWTH = 300_000  # terms, before like ones are collected


@dataclass(frozen=True, eq=False)
class Chart:
    """`values` gives some variables in the others, which are free but for the `unsolved` equations."""

    unsolved: tuple[Polynomial, ...]
    values: dict[int, Fraction] = field(default_factory=dict)

    def of(self, statement: Statement) -> Statement:
        for variable, value in self.values.items():
            statement = substituted(statement, variable, value)
        return statement


def _is_worth_trying(polynomials: Sequence[Polynomial], rules: dict[int, Fraction]) -> bool:
    """Tell whether the rules change something, and will not make it huge: each power of a value multiplies terms."""
    estimates = []
    for each in polynomials:
        powers = [(degree(each, v), len(its.numerator) + len(its.denominator)) for v, its in rules.items()]
        if any(power > 0 for power, _ in powers):
            estimates.append(len(each) * prod(comb(power + terms - 2, power) for power, terms in powers if power > 0))
    return bool(estimates) and max(estimates) <= _MOST_GROWTH


class Variety:
    """The zeros of `equations` at which the variables have `signs` and `facts` hold.

    `vanishes` may tell which factor of a product is zero on the part that is meant. `further` are more equations that
    hold there, and serve as rules only.
    """

    def __init__(
        self,
        equations: Sequence[Polynomial],
        signs: Sequence[Signs],
        facts: Statement = TRUE,
        vanishes: Callable[[Polynomial], bool] = lambda _: False,
        further: Sequence[Polynomial] = (),
    ) -> None:
        self.signs, self.facts, self._vanishes, self._further = tuple(signs), facts, vanishes, further
        self.equations = self._essential(equations)

    def narrowed(self, equations: Sequence[Polynomial], facts: Statement = TRUE) -> "Variety":
        both = all_of([self.facts, facts])
        return Variety([*self.equations, *equations], self.signs, both, self._vanishes, self._further)

    # ---- rules and charts

    def vanishing_part(self, equation: Polynomial) -> Polynomial:
        """Return a divisor that is zero too, without the factors that cannot be."""
        doubtful = [each for each in factors(equation) if 0 in evident_signs(each, self.signs)]
        chosen = next(filter(self._vanishes, doubtful), None) if doubtful[1:] else None
        return product(doubtful, equation) if chosen is None else chosen

    def _essential(self, equations: Iterable[Polynomial]) -> tuple[Polynomial, ...]:
        return tuple(distinct(self.vanishing_part(each) for each in equations if not each.is_zero()))

    def _rules_of(self, equation: Polynomial) -> Iterator[Rule]:
        for variable in sorted(variables(equation)):
            # If the rest of the equation cannot vanish, neither can the variable's coefficient.
            parts = coefficients(equation, variable) if degree(equation, variable) == 1 else ()
            if any(evident_sign(each, self.signs) for each in parts):
                yield variable, linear_root(equation, variable)

    @cached_property
    def rules(self) -> list[Rule]:
        """The rules of the equations, and of the short ones that follow from eliminating a variable between two."""
        direct = [rule for each in self.equations for rule in self._rules_of(each)]
        combined = (
            Fraction.of(each).at({variable: value}).numerator
            for variable, value in direct
            for each in self.equations
            if variable in variables(each)
        )
        derived = self._essential(each for each in (*self._further, *combined) if len(each) <= _LONGEST_RULE)
        shortest = sorted((each for each in derived if each not in self.equations), key=len)[: 2 * len(self.equations)]
        return direct + [rule for each in shortest for rule in self._rules_of(each)]

    @cached_property
    def charts(self) -> list[Chart]:
        """Charts that solve as many equations as possible, those whose values are evidently admissible first."""
        return self.charts_solving_for(range(len(self.signs)))

    def charts_solving_for(self, allowed: Container[int], leaving: int = 0) -> list[Chart]:
        """A beam search, one equation at a time, until `leaving` are unsolved or no rule applies."""
        beam = [Chart(self.equations)]
        while True:
            following: dict[tuple[frozenset[int], str], Chart] = {}
            for chart in (each for each in beam if len(each.unsolved) > leaving):
                for equation in chart.unsolved:
                    for variable, value in self._rules_of(equation):
                        # A whole chart is fixed by its variables. Otherwise it matters which equation is left.
                        key = frozenset({variable, *chart.values}), str(equation) if leaving else ""
                        if variable in allowed and key not in following:
                            following[key] = self._extended(chart, equation, variable, value)
            if not following:
                return beam
            beam = sorted(following.values(), key=self._awkwardness)[:_CHARTS_KEPT]

    def _extended(self, chart: Chart, solved: Polynomial, variable: int, value: Fraction) -> Chart:
        checkpoint()
        rule = {variable: value}
        unsolved: list[Polynomial] = []
        for each in (each for each in chart.unsolved if each is not solved):
            unsolved += (
                self._essential([Fraction.of(each).at(rule).numerator]) if variable in variables(each) else [each]
            )
        return Chart(tuple(unsolved), {known: its.at(rule) for known, its in chart.values.items()} | rule)

    def _awkwardness(self, chart: Chart) -> tuple[int, int]:
        doubtful = sum(not self._is_admissible(variable, value) for variable, value in chart.values.items())
        terms = sum(len(each.numerator) + len(each.denominator) for each in chart.values.values())
        return doubtful, terms + sum(map(len, chart.unsolved))

    def _is_admissible(self, variable: int, value: Fraction) -> bool:
        below = evident_sign(value.denominator, self.signs)
        return below is not None and scaled(evident_signs(value.numerator, self.signs), below) <= self.signs[variable]

    def conditions_in(self, chart: Chart) -> Statement:
        """Return what a chart's free variables must satisfy, apart from its unsolved equations."""
        own = (Atom((generator(value.numerator, v),), self.signs[v]) for v, value in chart.values.items())
        return tidied(chart.of(all_of([self.facts, *own])), self.signs)

    # ---- proofs

    @cached_property
    def _regions(self) -> list[tuple[Chart, Region]]:
        whole = Region(self.signs).thrifty()
        return [
            (chart, whole.narrowed(self.conditions_in(chart), *(Atom.of(each, ZERO) for each in chart.unsolved)))
            for chart in self.charts[:_CHARTS_PROVED_IN]
        ]

    def proves(self, statement: Statement) -> bool:
        """Tell whether a brief attempt proves that the statement holds throughout. False means nothing."""
        return self.rules_out(negated(statement))

    def rules_out(self, statement: Statement) -> bool:
        """Tell whether a brief attempt proves that the statement holds nowhere. False means nothing."""
        if (statement := tidied(statement, self.signs)) == FALSE:
            return True
        for chart, region in self._regions if term_count(statement) <= _LARGEST_MOVED else ():
            moved = chart.of(statement)
            if region.samples.satisfy(all_of([region.facts, moved])).any():
                return False
            if region.rules_out(moved):
                return True
        return False

    def proof_of_emptiness(self, statement: Statement) -> Method | None:
        """Like `rules_out`, with more effort. Return what the proof rests on."""
        for chart, region in self._regions:
            moved = all_of([region.facts, chart.of(statement)])
            if region.samples.satisfy(moved).any() or term_count(moved) > _LARGEST_MOVED:
                return None
            decision = Decision(all_of([moved, *self._fixed_signs(moved, region)]), self.signs)
            decision.try_algebra()
            if term_count(moved) <= _LARGEST_SEARCHED:
                decision.advance(*ROUNDS[0])
            if decision.is_empty or decision.witness is not None:
                return decision.method if decision.is_empty else None
        return None

    def _fixed_signs(self, statement: Statement, region: Region) -> Iterator[Atom]:
        """Two forms of one condition often differ by short factors that keep their sign."""
        in_products = distinct(each for atom in atoms(statement) if atom.factors[1:] for each in atom.factors)
        options = (
            Atom((each,), signs) for each in in_products if len(each) <= _LONGEST_RULE for signs in (POSITIVE, NEGATIVE)
        )
        return filter(region.proves, options)

    # ---- shorter forms

    def short_forms(self, quantity: Fraction) -> list[Fraction]:
        """Return a few short fractions that equal this one on the variety."""

        def rewritten(form: Fraction, rules: dict[int, Fraction]) -> Fraction | None:
            return form.at(rules) if _is_worth_trying([form.numerator, form.denominator], rules) else None

        def length(form: Fraction) -> int:
            return written_length(form.numerator) + written_length(form.denominator) - form.denominator.is_constant()

        return self._search(quantity, rewritten, lambda form: len(form.numerator), length)

    def short_conditions(self, atom: Atom) -> list[Statement]:
        """Return a few short statements that are equivalent on the variety. The first is TRUE or FALSE if one is."""

        def rewritten(form: Statement, rules: dict[int, Fraction]) -> Statement | None:
            parts = [each for atom in atoms(form) for each in atom.factors]
            return tidied(Chart((), rules).of(form), self.signs) if _is_worth_trying(parts, rules) else None

        def length(form: Statement) -> int:
            return sum(map(written_length, distinct(form.factors))) if isinstance(form, Atom) else 0

        return self._search(tidied(atom, self.signs), rewritten, term_count, length)

    def _search(
        self,
        start: Form,
        rewritten: Callable[[Form, dict[int, Fraction]], Form | None],
        terms: Callable[[Form], int],
        length: Callable[[Form], int],
    ) -> list[Form]:
        """Best first, from the form itself and from its form in each of the best charts."""
        found = {str(start): (length(start), start)}
        expanded: set[str] = set()

        def try_all(form: Form, moves: Iterable[dict[int, Fraction]]) -> None:
            for move in moves:
                checkpoint()
                if min(each for each, _ in found.values()) <= 1:
                    return
                new = rewritten(form, move)
                if new is not None and terms(new) <= 2 * terms(start) + _LARGEST_SEARCHED and str(new) not in found:
                    found[str(new)] = length(new), new

        if terms(start) <= _LARGEST_MOVED:
            try_all(start, (chart.values for chart in self.charts[:_CHARTS_READ]))
        for _ in range(_FORMS_EXPANDED):
            waiting = [
                key for key, (_, form) in found.items() if key not in expanded and terms(form) <= _LARGEST_SEARCHED
            ]
            if not waiting:
                break
            key = min(waiting, key=lambda key: (bool(expanded) or key != str(start), found[key][0]))
            expanded.add(key)
            try_all(found[key][1], ({variable: value} for variable, value in self.rules))
        return [form for _, form in sorted(found.values(), key=lambda pair: pair[0])[:_FORMS_RETURNED]]
