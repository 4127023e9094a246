"""The conditions, in parameters alone, for a family to have a feasible point or so many of them."""

from itertools import combinations

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import TimeLimitError
from allee_sym.algebra.polynomials import AllOf, Atom, Fraction, Statement, Writer, all_of, product, term_count
from allee_sym.algebra.prover import SignCases
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
from allee_sym.analysis.counting._feasible_roots import UNKNOWN, FeasibleRoots, feasible_roots
from allee_sym.analysis.points import Family, Undecided
from allee_sym.model.display import width

NOT_ONE_POLYNOMIAL = "its points are not given by the roots of one polynomial"
_LARGEST_MERGED = 40  # terms
_MOST_CASES_FINISHED, _WIDEST_BRIEF = 8, 90


class Counting:
    def __init__(self, family: Family) -> None:
        self._family, self._writer = family, Writer(family.ring)
        self._is_explicit = not family.free and all(root in family.closed for root in family.roots)

    @cached_property
    def _roots(self) -> FeasibleRoots | None:
        return feasible_roots(self._family)

    @property
    def most(self) -> int | None:
        """A bound on the number of points, if one is known."""
        return 1 if self._is_explicit else self._roots.most if self._roots else None

    @cached_property
    def occurs(self) -> sp.Basic:
        family = self._family
        if family.existence is None:
            return sp.false
        exists = family.condition_as_written(self._merged(family.existence)).xreplace(family.closed)
        has_no_root = not exists.has(*family.model.states) and not family.roots
        if has_no_root or (self._is_explicit and self._roots is None):
            return exists
        if self._roots is None:
            return Undecided(NOT_ONE_POLYNOMIAL)
        # Even if it is longer, a condition with no square root can be evaluated at any values.
        try:
            with time_limit(max(seconds_left(), 0) / 2 if self._is_explicit else None, "Counting"):
                return self._written(self._roots.cases(family.admissible, enough=1).condition({1}))
        except TimeLimitError:
            checkpoint()
            if not self._is_explicit:
                raise
            return exists

    def counts(self) -> dict[int, sp.Basic]:
        """For a family whose roots have no closed form. Numbers that are proved impossible are left out."""
        assert self._roots is not None
        return self._by_number(self._roots.cases(self._family.admissible))

    def sufficient(self) -> dict[int, sp.Basic]:
        """Return conditions from the signs of coefficients alone, each of which ensures exactly so many points."""
        assert self._roots is not None
        return self._by_number(self._roots.cases(self._family.admissible, by_signs_alone=True))

    @cached_property
    def brief_occurrence(self) -> tuple[sp.Basic, bool]:
        """A condition that ensures a point and is quick to find, and whether it is necessary too."""
        if self._roots is None:
            return sp.false, False
        cases = self._roots.cases(self._family.admissible, enough=1, by_signs_alone=True)
        unknown = sum(answer == UNKNOWN for _, answer in cases.answers)
        is_near = 0 < unknown <= _MOST_CASES_FINISHED and self._roots.is_settled_by_a_discriminant
        if is_near and width(exact := self.occurs) <= _WIDEST_BRIEF:
            return exact, True
        return self._written(cases.condition({1})), not unknown

    def _by_number(self, cases: SignCases) -> dict[int, sp.Basic]:
        numbers = sorted({answer for _, answer in cases.answers if answer >= 0})
        found = {number: self._written(cases.condition({number})) for number in numbers}
        return {number: condition for number, condition in found.items() if condition is not sp.false}

    def _merged(self, clauses: list[Atom]) -> list[Atom]:
        """Two coordinates p/d and q/d are positive if p*q is, wherever p and q cannot both differ from d in sign."""
        for first, second in combinations(clauses if term_count(all_of(clauses)) <= _LARGEST_MERGED else (), 2):
            own = [
                each
                for each in (*first.factors, *second.factors)
                if (each in first.factors) != (each in second.factors)
            ]
            if len(own) == 2 < len(first.factors) + len(second.factors) and {*first.signs, *second.signs} <= {1, -1}:
                signs = frozenset(a * b for a in first.signs for b in second.signs)
                merged = [
                    Atom.of(Fraction.of(product(own, own[0])), signs),
                    *(c for c in clauses if c not in (first, second)),
                ]
                if self._family.admissible.narrowed(*merged).proves(all_of([first, second])):
                    return merged
        return clauses

    def _written(self, statement: Statement) -> sp.Basic:
        if isinstance(statement, Atom):
            return self._writer.relation(statement)
        return (sp.And if isinstance(statement, AllOf) else sp.Or)(*map(self._written, statement.parts))
