"""Decide whether a statement has a real solution, with a fixed schedule of attempts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice

from allee_sym._stored import Stored
from allee_sym.algebra.polynomials import FALSE, AnyOf, Signs, Statement, all_of, conjuncts, term_count
from allee_sym.algebra.prover._nlsat import BRIEF_EFFORT, Witness, find_point
from allee_sym.algebra.prover._problem import Problem

_MOST_CASES = 24
_LONGER = 6
_LARGEST_FOR_NLSAT = 3000  # terms
# Each round tries every encoding with these seeds. Variable order is luck, so many short tries beat one long one.
ROUNDS = ((1, (0,)), (1, (1, 2, 3)), (_LONGER, (0, 4, 5)), (30, (0, 6)), (120, (7,)))


class Method(Stored, StrEnum):
    """What a proof rests on.

    Attributes
    ----------
    ALGEBRA
        Exact changes of variables, after which the signs of the terms settle the claim.
    NLSAT
        z3's decision procedure for polynomial inequalities.

    Examples
    --------
    >>> import allee_sym as al
    >>> e = al.equilibria(al.Model.parse("N' = r*N*(1 - N/K) - h*N")).interior[0]
    >>> print(al.verify(e, "N < K").method)
    exact algebra
    """

    ALGEBRA = "exact algebra"
    NLSAT = "the decision procedure (z3's nlsat)"


@dataclass(eq=False)
class _Case:
    problem: Problem
    encodings: list[Problem]


class Decision:
    """The state of one question. Call `advance` for each of ROUNDS until `witness` or `is_empty` settles it."""

    def __init__(self, statement: Statement, signs: Sequence[Signs]) -> None:
        self.method = Method.ALGEBRA
        self.witness: Witness | None = None
        problems = _cases(Problem.of(statement, signs).without_linear_equations(), _MOST_CASES)
        self._open = [_Case(each, []) for each in problems if each.statement != FALSE]
        self._original = Problem.of(statement, signs) if len(self._open) == 1 else None

    @property
    def is_empty(self) -> bool:
        return not self._open

    def try_algebra(self, effort: int = 1) -> None:
        self._open = [case for case in self._open if not case.problem.is_evidently_empty(effort)]

    def advance(self, scale: int, seeds: Sequence[int]) -> None:
        if scale == _LONGER:
            self.try_algebra(scale)
        for case in list(self._open):
            for seed, problem in ((seed, problem) for seed in seeds for problem in self._encodings(case)):
                answer = find_point(problem.statement, problem.signs, scale * BRIEF_EFFORT, seed)
                if isinstance(answer, dict):
                    self.witness = problem.restored(answer)
                    return
                if answer is False:
                    self.method = Method.NLSAT
                    self._open.remove(case)
                    break

    def _encodings(self, case: _Case) -> Iterator[Problem]:
        yield from filter(_is_small, [case.problem])
        if not case.encodings:
            changed = islice(case.problem.reparametrised(), 1, 6)
            case.encodings = [*sorted(changed, key=lambda each: term_count(each.statement))[:1], case.problem]
            if self._original is not None and case.problem.solved:
                case.encodings.insert(0, self._original)
        yield from filter(_is_small, case.encodings[:-1])


def brief_witness(statement: Statement, signs: Sequence[Signs]) -> Witness | None:
    """Return a solution, if one short attempt finds it."""
    problem = Problem.of(statement, signs).without_linear_equations()
    answer = problem.statement != FALSE and find_point(problem.statement, problem.signs, BRIEF_EFFORT)
    return problem.restored(answer) if isinstance(answer, dict) else None


def _is_small(problem: Problem) -> bool:
    return term_count(problem.statement) <= _LARGEST_FOR_NLSAT


def _cases(problem: Problem, most: int) -> list[Problem]:
    """Split disjunctions, since an equation or an inequality can only be used where it is sure to hold."""
    parts = conjuncts(problem.statement)
    choices = [part for part in parts if isinstance(part, AnyOf) and 0 < len(part.parts) <= most]
    if not choices:
        return [problem]
    split = min(choices, key=lambda part: len(part.parts))
    rest = [part for part in parts if part is not split]
    narrowed = (problem.with_statement(all_of([*rest, option])).without_linear_equations() for option in split.parts)
    alive = [each for each in narrowed if each.statement != FALSE]
    return [case for each in alive for case in _cases(each, most // len(alive))]
