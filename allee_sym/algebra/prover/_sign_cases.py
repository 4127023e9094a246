"""Run a computation that asks for the signs of polynomials in every case, and say briefly when it gives each answer.

The cases cover the region, and a case is left out only if it is proved empty. The condition for an answer starts as
the list of its cases. Each is then widened for as long as it is proved to meet no case with another answer, as in the
Espresso method for Boolean formulas (Brayton and others, "Logic Minimization Algorithms for VLSI Synthesis").
"""

from collections.abc import Callable, Container, Iterator
from itertools import islice
from math import prod

from allee_sym.algebra.polynomials import (
    ANY,
    FALSE,
    Atom,
    Fraction,
    Polynomial,
    Signs,
    Statement,
    all_of,
    any_of,
    evident_signs,
    factor,
    negated,
    size,
    term_count,
)
from allee_sym.algebra.prover._region import Region
from allee_sym.algebra.runtime import checkpoint, too_large

Case = dict[int, Signs]  # the signs of some polynomials, by their numbers
_MOST_CASES, _MOST_SHORTENED_BY_PROOF = 5000, 60
_MOST_PROOFS, _MOST_EXCLUSIONS = 80, 20
_MOST_MET = 12
_LARGEST_PROVED = 80  # terms


class SignCases:
    """`compute` gets this object, and calls `sign` for whatever it needs to know."""

    def __init__(self, region: Region, compute: Callable[["SignCases"], int]) -> None:
        self._region = region.thrifty()
        self._polynomials: list[Polynomial] = []
        self._evident: list[Signs] = []
        self._factored: dict[int, tuple[Fraction, int, list[tuple[int, int]]]] = {}
        self._proofs = 0
        self._case: Case = {}
        self._asked: Case = {}  # the part of the case that the computation has met so far
        self._excluded: dict[frozenset[tuple[int, Signs]], bool] = {}
        self._waiting: list[Case] = [{}]
        self.answers: list[tuple[Case, int]] = []
        while self._waiting:
            checkpoint()
            self._case, self._asked = self._waiting.pop(), {}
            answer = compute(self)
            self.answers.append((self._case, answer))
            if len(self.answers) > _MOST_CASES:
                raise too_large()

    # ---- for the computation

    def sign(self, quantity: Fraction) -> int:
        """Return the sign in the present case, splitting the case if need be. The denominator must not be zero."""
        sign, powers = self._factors(quantity)
        for number, count in powers:
            sign = sign and sign * self._sign(number) ** count
        return sign

    def known_sign(self, quantity: Fraction) -> int | None:
        """Return the sign if it is known already."""
        sign, powers = self._factors(quantity)
        known = [(self._asked.get(number, self._evident[number]), count) for number, count in powers]
        return sign * prod(min(s) ** count for s, count in known) if all(len(s) == 1 for s, _ in known) else None

    def is_excluded_by(self, rules_out: Callable[[Statement], bool]) -> bool:
        """Ask about the signs that were given so far. Many cases share those, and so share the answer."""
        key = frozenset(self._asked.items())
        if key not in self._excluded:
            self._excluded[key] = len(self._excluded) < _MOST_EXCLUSIONS and rules_out(self._statement(self._asked))
        return self._excluded[key]

    def _factors(self, quantity: Fraction) -> tuple[int, list[tuple[int, int]]]:
        if id(quantity) not in self._factored:
            (top, above), (bottom, below) = factor(quantity.numerator), factor(quantity.denominator)
            powers = [(self._number(each), count) for each, count in (*above, *(p for p in below if p[1] % 2))]
            self._factored[id(quantity)] = quantity, (top * bottom > 0) - (top * bottom < 0), powers
        return self._factored[id(quantity)][1:]

    def _number(self, polynomial: Polynomial) -> int:
        if polynomial not in self._polynomials:
            self._polynomials.append(polynomial)
            self._evident.append(evident_signs(polynomial, self._region.signs))
        return self._polynomials.index(polynomial)

    def _sign(self, number: int) -> int:
        signs = self._case.get(number, self._evident[number])
        if len(signs) > 1:
            first, *others = self._possible(number, signs) or [max(signs)]
            self._waiting += [self._case | {number: frozenset({each})} for each in others]
            signs = self._case[number] = frozenset({first})
        if number in self._case:
            self._asked[number] = signs
        return min(signs)

    def _possible(self, number: int, signs: Signs) -> list[int]:
        def can_be(sign: int) -> bool:
            return sign in signs and not self._is_empty(self._statement(self._case | {number: frozenset({sign})}))

        found = list(filter(can_be, (1, -1)))
        return [*found, 0] if (len(found) == 2 and 0 in signs) or can_be(0) else found

    def _is_empty(self, statement: Statement) -> bool:
        """A fixed number of proofs is tried, so that a slow machine gets the same formula."""
        region = self._region
        if self._proofs >= _MOST_PROOFS or term_count(statement) > _LARGEST_PROVED:
            return False
        if region.samples.satisfy(all_of([region.facts, statement])).any():
            return False
        self._proofs += 1
        return region.rules_out(statement)

    def _statement(self, case: Case) -> Statement:
        return all_of(Atom((self._polynomials[number],), signs) for number, signs in case.items())

    # ---- the conditions

    def condition(self, wanted: Container[int]) -> Statement:
        """Return a short statement that holds, within the region, exactly where the answer is one of these."""
        self._proofs = 0 if len(self.answers) <= _MOST_SHORTENED_BY_PROOF else _MOST_PROOFS
        others = [(self._bits(case), case) for case, answer in self.answers if answer not in wanted]
        cover: list[Case] = []
        for case in sorted((case for case, answer in self.answers if answer in wanted), key=self._generality):
            if not any(_is_within(case, each) for each in cover) and not self._adds_nothing(case, cover):
                cover.append(self._widened(case, others))
        for case in sorted(cover, key=self._generality, reverse=True):
            rest = [each for each in cover if each is not case]
            cover = rest if self._adds_nothing(case, rest) else cover
        return self._with_common_parts_out(cover)

    def _bits(self, case: Case) -> int:
        """Three bits for each polynomial say which signs it may have, so that cases are compared at a stroke."""
        return sum(
            1 << 3 * number + sign + 1 for number in range(len(self._polynomials)) for sign in case.get(number, ANY)
        )

    def _generality(self, case: Case) -> tuple[int, int]:
        return sum(signs == {0} for signs in case.values()), sum(len(self._polynomials[each]) for each in case)

    def _adds_nothing(self, case: Case, cover: list[Case]) -> bool:
        return self._is_empty(all_of([self._statement(case), *(negated(self._statement(each)) for each in cover)]))

    def _widened(self, case: Case, others: list[tuple[int, Case]]) -> Case:
        checkpoint()
        lowest = sum(1 << 3 * number for number in range(len(self._polynomials)))
        for number in sorted(case, key=lambda each: size(self._polynomials[each]), reverse=True):
            for wider in _wider(case, number):
                own = self._bits(wider)
                shared = ((own & bits, each) for bits, each in others)
                meeting = (each for bits, each in shared if (bits | bits >> 1 | bits >> 2) & lowest == lowest)
                met = list(islice(meeting, _MOST_MET + 1))
                beyond = (self._statement({n: s for n, s in each.items() if wider.get(n) != s}) for each in met)
                if not met or (
                    len(met) <= _MOST_MET and self._is_empty(all_of([self._statement(wider), any_of(beyond)]))
                ):
                    case = wider
                    break
        return case

    def _with_common_parts_out(self, cover: list[Case]) -> Statement:
        literals = [literal for case in cover for literal in case.items()]
        if not literals or not all(cover):
            return any_of(map(self._statement, cover)) if cover else FALSE
        number, signs = max(literals, key=lambda each: (literals.count(each) - 1) * len(self._polynomials[each[0]]))
        sharing = [{n: s for n, s in each.items() if n != number} for each in cover if each.get(number) == signs]
        rest = [each for each in cover if each.get(number) != signs]
        first = all_of([self._statement({number: signs}), self._with_common_parts_out(sharing)])
        return any_of([first, self._with_common_parts_out(rest)])


def _wider(case: Case, number: int) -> Iterator[Case]:
    """A strict inequality is made weak only if that takes in other cases, which `_adds_nothing` then drops."""
    yield {each: signs for each, signs in case.items() if each != number}
    for sign in sorted(ANY - case[number], key=abs):
        yield case | {number: case[number] | {sign}}


def _is_within(inner: Case, outer: Case) -> bool:
    return all(inner.get(number, ANY) <= signs for number, signs in outer.items())
