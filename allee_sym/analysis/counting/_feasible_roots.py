"""Count a family's feasible points, as the roots of one polynomial at which some inequalities hold.

The coordinate is chosen so that the inequalities are linear in it, if that can be done. They then mark out intervals.
The roots in an interval are counted from the polynomial's signs at its ends, by Descartes' rule, by the discriminant,
and last by Tarski queries, which also deal with inequalities that are not linear.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from math import prod
from typing import Any, TypeVar

from allee_sym._caching import cached_property
from allee_sym.algebra.polynomials import (
    FALSE,
    POSITIVE,
    ZERO,
    Atom,
    Fraction,
    Polynomial,
    all_of,
    coefficients,
    conjuncts,
    degree,
    distinct,
    generator,
    linear_root,
    tidied,
    variables,
    variables_of,
    written_length,
)
from allee_sym.algebra.prover import Chart, Region, SignCases, Variety
from allee_sym.algebra.runtime import too_large
from allee_sym.analysis.counting._tarski import hankel_minors, signature
from allee_sym.analysis.points import Family, VectorField

_MOST_FACTORS, _MOST_NONLINEAR = 6, 2
UNKNOWN = -1
Made = TypeVar("Made")


def feasible_roots(family: Family) -> "FeasibleRoots | None":
    """Return None unless the family's points are given by the roots of one polynomial."""
    levels = family.solved.nonlinear.levels
    starring = None if family.existence is None else family.feasible_starring
    if not isinstance(family.setting, VectorField) or starring is None or len(levels) != 1 or family.free:
        return None
    variety, states = starring.variety, frozenset(family.setting.states)
    solved = {s: value for s, value in enumerate(family.values) if family.present[s] and s != levels[0].variable}
    options = []
    for chart in (*variety.charts_solving_for(states, leaving=1), Chart((levels[0].polynomial,), solved)):
        if len(chart.unsolved) == 1 and len(left := variables(chart.unsolved[0]) & states) == 1:
            (root,) = left
            own = Atom((family.ring.variable(root),), variety.signs[root])
            needed = tidied(
                all_of([variety.conditions_in(chart), *map(chart.of, family.branch_clauses)]), variety.signs
            )
            if degree(chart.unsolved[0], root) == levels[0].degree and variables_of(needed) & states <= left:
                clauses = [own, *(each for each in conjuncts(needed) if isinstance(each, Atom))]
                options.append(FeasibleRoots(chart.unsolved[0], root, clauses, variety, needed == FALSE))
    return min(options, key=FeasibleRoots.difficulty, default=None)


class FeasibleRoots:
    """The roots of `polynomial` in `root` at which all `clauses` hold. Each is a point of `variety`."""

    def __init__(
        self, polynomial: Polynomial, root: int, clauses: Sequence[Atom], variety: Variety, is_void: bool
    ) -> None:
        self.most = degree(polynomial, root)
        self._polynomial, self._root, self._variety, self._is_void = Fraction.of(polynomial), root, variety, is_void
        self._clauses = self._without_implied(clauses)
        self._factors = distinct(f for c in self._clauses for f in c.factors if root in variables(f))
        # The count between linear bounds starts from zero, or above it.
        self._is_linear = -1 not in variety.signs[root] and all(degree(each, root) == 1 for each in self._factors)
        # Each quantity is made once, since the cases ask for it again and again.
        self._made: dict[object, Any] = {}

    def _without_implied(self, clauses: Sequence[Atom]) -> list[Atom]:
        kept = list(clauses)
        region = Region(self._variety.signs, facts=Atom.of(self._polynomial, ZERO))
        for clause in (each for each in clauses if any(degree(f, self._root) > 1 for f in each.factors)):
            others = [each for each in kept if each is not clause]
            kept = others if region.narrowed(*others).proves(clause) else kept
        return kept

    @property
    def is_settled_by_a_discriminant(self) -> bool:
        return self._is_linear and self.most <= 3

    def difficulty(self) -> tuple[int, ...]:
        return not self._is_linear, len(self._factors), written_length(self._polynomial.numerator)

    def cases(self, region: Region, enough: int | None = None, by_signs_alone: bool = False) -> SignCases:
        """Count in every case, up to `enough`. With `by_signs_alone`, what Descartes' rule leaves is UNKNOWN."""
        if len(self._factors) > _MOST_FACTORS:
            raise too_large()

        def count(case: SignCases) -> int:
            found = []
            for signs in () if self._is_void else self._allowed_signs(case):
                found.append(self._count_with(signs, case, enough == 1, by_signs_alone))
                if enough and sum(each for each in found if each > 0) >= enough:
                    return enough
            return UNKNOWN if UNKNOWN in found else sum(found)

        return SignCases(region, count)

    def _once(self, key: object, make: Callable[[], Made]) -> Made:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def _allowed_signs(self, case: SignCases) -> Iterator[tuple[int, ...]]:
        """Yield each way to give signs to the factors that hold the root, such that the clauses hold."""
        for signs in product((1, -1, 0), repeat=len(self._factors)):

            def sign(each: Polynomial, signs: tuple[int, ...] = signs) -> int:
                if each in self._factors:
                    return signs[self._factors.index(each)]
                return case.sign(self._once(id(each), lambda: Fraction.of(each)))

            if all(prod(map(sign, clause.factors)) in clause.signs for clause in self._clauses):
                yield signs

    def _count_with(self, signs: Sequence[int], case: SignCases, one_is_enough: bool, by_signs_alone: bool) -> int:
        if not self._is_linear:
            return self._by_queries(signs, case, by_signs_alone)
        lows: list[int] = []
        highs: list[int] = []
        places: list[int] = []
        for index, wanted in enumerate(signs):
            rest, lead = self._coefficients(index)
            if slope := case.sign(lead):
                (places if not wanted else lows if wanted == slope else highs).append(index)
            elif case.sign(rest) != wanted:
                return 0
        if places:
            return int(
                not case.sign(self._at(places[0], None))
                and all(case.sign(self._at(places[0], index)) == wanted for index, wanted in enumerate(signs))
            )
        low, high = self._tightest(lows, 1, case), self._tightest(highs, -1, case)
        if low is None or (high is not None and case.sign(self._gap(high, low)) <= 0):
            return 0  # with no lower end the root is negative, which no feasible point is
        return self._positive_roots((low, high), case, one_is_enough, by_signs_alone)

    # ---- the ends of an interval, each known by the number of the linear factor that vanishes there

    def _coefficients(self, index: int | None) -> list[Fraction]:
        polynomial = self._polynomial.numerator if index is None else self._factors[index]
        return self._once(("in root", index), lambda: list(map(Fraction.of, coefficients(polynomial, self._root))))

    def _end(self, index: int) -> Fraction:
        return linear_root(self._factors[index], self._root)

    def _at(self, end: int, index: int | None) -> Fraction:
        quantity = self._polynomial if index is None else Fraction.of(self._factors[index])
        return self._once(("at", end, index), lambda: quantity.at({self._root: self._end(end)}))

    def _gap(self, first: int, second: int) -> Fraction:
        return self._once(("gap", first, second), lambda: self._end(first) - self._end(second))

    def _tightest(self, ends: Sequence[int], direction: int, case: SignCases) -> int | None:
        best = None
        for each in ends:
            best = each if best is None or case.sign(self._gap(each, best)) == direction else best
        return best

    def _stretched(self, low: int, high: int | None) -> list[Fraction]:
        """Return the coefficients in t > 0, where x = (low + high*t)/(1 + t), or else low + t."""
        t = Fraction.of(generator(self._polynomial.numerator, self._root))
        above, below = (
            (self._end(low) + t, t * 0 + 1) if high is None else (self._end(low) + self._end(high) * t, t + 1)
        )
        moved = self._polynomial.at({self._root: above / below}) * below**self.most
        return [Fraction.of(each, moved.denominator) for each in coefficients(moved.numerator, self._root)]

    # ---- counting

    @cached_property
    def _has_one_slope(self) -> bool:
        """If the polynomial crosses zero the same way at every feasible root, an interval holds one at most."""
        slope = self._polynomial.derivative(self._root)
        return any(self._variety.proves(Atom.of(each, POSITIVE)) for each in (slope, -slope))

    def _positive_roots(
        self, ends: tuple[int, int | None], case: SignCases, one_is_enough: bool, by_signs_alone: bool
    ) -> int:
        whole: list[Fraction] = self._once(ends, lambda: self._stretched(*ends))
        first = next((k for k, each in enumerate(whole) if case.sign(each)), None)
        if first is None:
            return 0  # every value is a root, so these parameters are a special case with no isolated point
        last = next(k for k in reversed(range(len(whole))) if case.sign(whole[k]))
        p = whole[first : last + 1]
        odd = int(case.sign(p[0]) != case.sign(p[-1]))
        if (odd and one_is_enough) or _most_variations(list(map(case.known_sign, p))) < 2 or self._has_one_slope:
            return odd
        if not odd and case.is_excluded_by(self._variety.rules_out):
            return 0
        variations = _most_variations(list(map(case.sign, p))) if len(p) <= 4 or by_signs_alone else len(p)
        if variations < 2 or by_signs_alone:
            return variations if variations < 2 else UNKNOWN

        if len(p) <= 4:
            return self._by_discriminant(p, variations, case)

        def minors(power: int) -> list[Fraction]:
            weight = [*[p[0] * 0] * power, p[0] * 0 + 1]
            return self._once((ends, first, last, power), lambda: hankel_minors(p, weight))

        return sum(signature(list(map(case.sign, minors(power)))) for power in (0, 1)) // 2

    def _by_discriminant(self, p: Sequence[Fraction], variations: int, case: SignCases) -> int:
        """Count the positive roots of a quadratic or a cubic. Descartes' rule is exact if all the roots are real."""
        # Stretching the interval multiplies the discriminant by a square.
        source = self._coefficients(None) if len(p) == self.most + 1 else p
        sign = case.sign(self._once(tuple(map(id, source)), lambda: _discriminant(source)))
        if sign:
            return variations if sign > 0 else variations % 2
        if variations == 2:
            return 1
        is_triple = not case.sign(self._once(("triple", id(p[0])), lambda: p[2] * p[2] - p[1] * p[3] * 3))
        return 1 if is_triple else 2

    def _by_queries(self, signs: Sequence[int], case: SignCases, by_signs_alone: bool) -> int:
        """Where q has the sign s, (q^2 + s*q)/2 is 1, taking q for its sign. Where it is zero, 1 - q^2 is."""
        if case.is_excluded_by(self._variety.rules_out):
            return 0
        if by_signs_alone:
            return UNKNOWN
        if sum(degree(each, self._root) > 1 for each in self._factors) > _MOST_NONLINEAR:
            raise too_large()
        whole = self._coefficients(None)
        order = next((k for k in reversed(range(len(whole))) if case.sign(whole[k])), 0)
        indicators = [((2, 1), (1, sign)) if sign else ((0, 2), (2, -2)) for sign in signs]
        total = 0
        for choice in product(*indicators) if order else ():
            powers = tuple(power for power, _ in choice)
            minors = self._once((order, powers), partial(self._minors, whole[: order + 1], powers))
            total += prod(weight for _, weight in choice) * signature(list(map(case.sign, minors)))
        return total // 2 ** len(signs)

    def _minors(self, p: Sequence[Fraction], powers: Sequence[int]) -> list[Fraction]:
        q = prod((each**power for each, power in zip(self._factors, powers, strict=True)), start=self._factors[0] ** 0)
        return hankel_minors(p, list(map(Fraction.of, coefficients(q, self._root))))


def _discriminant(p: Sequence[Fraction]) -> Fraction:
    if len(p) == 3:
        return p[1] * p[1] - p[0] * p[2] * 4
    d, c, b, a = p
    return (b * c) ** 2 - (a * c**3 + b**3 * d) * 4 - (a * d) ** 2 * 27 + a * b * c * d * 18


def _most_variations(signs: Sequence[int | None]) -> int:
    """Return the most changes of sign that there can be, where None is any sign."""
    most = {1: 0, -1: 0} if signs[0] is None else {signs[0]: 0}
    for known in (each for each in signs[1:] if each != 0):
        most = {
            sign: max(count + (sign != before) for before, count in most.items())
            for sign in ((1, -1) if known is None else (known,))
        }
    return max(most.values())
