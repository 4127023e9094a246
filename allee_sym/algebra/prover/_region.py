"""A set of real points, and cheap questions about it."""

from collections.abc import Sequence
from copy import copy

from allee_sym.algebra.polynomials import (
    FALSE,
    TRUE,
    ZERO,
    Atom,
    Level,
    Signs,
    Statement,
    all_of,
    atoms,
    negated,
    term_count,
    variables,
    variables_of,
)
from allee_sym.algebra.prover._nlsat import BRIEF_EFFORT, Witness, find_point
from allee_sym.algebra.prover._problem import Problem
from allee_sym.algebra.prover._samples import Samples

_SMALL, _LARGEST_FOR_NLSAT = 50, 250  # terms
_THRIFTY_WORK = 4000  # terms, times the degree squared


class Region:
    """The points at which variables have given signs, each level's variable is a root, and `facts` hold.

    A level counts only in questions that involve its variable, so "is this discriminant positive?" is not answered
    by the existence of its square root.
    """

    def __init__(self, signs: Sequence[Signs], levels: Sequence[Level] = (), facts: Statement = TRUE) -> None:
        self._is_thrifty = False
        self.signs = tuple(signs)
        self.levels = tuple(levels)
        self.facts = facts
        self._samples: list[Samples] = []  # drawn on first use, and shared with narrowed copies

    def narrowed(self, *facts: Statement) -> "Region":
        result = copy(self)
        result.facts = all_of([self.facts, *facts])
        return result

    def thrifty(self) -> "Region":
        """Return a copy that spares nlsat high degrees, on which even a brief attempt can take seconds."""
        result = copy(self)
        result._is_thrifty = True
        return result

    @property
    def samples(self) -> Samples:
        if not self._samples:
            self._samples.append(Samples(self.signs, self.levels))
        return self._samples[0]

    def proves(self, statement: Statement) -> bool:
        """Tell whether a brief attempt proves that the statement holds throughout. False means nothing."""
        return self.rules_out(negated(statement))

    def rules_out(self, statement: Statement, involving: frozenset[int] = frozenset()) -> bool:
        """Tell whether a brief attempt proves that the statement holds nowhere. False means nothing."""
        whole = all_of([self.facts, statement])
        problem = Problem.of(self.with_levels(whole, involving), self.signs)
        if problem.statement in (TRUE, FALSE):
            return problem.statement == FALSE
        if self.samples.satisfy(whole)[self.samples.defined(involving)].any():
            return False
        simpler = problem.without_linear_equations()
        size = term_count(problem.statement)
        for_nlsat = simpler if term_count(simpler.statement) < 3 * size else problem
        # nlsat is quickest on small problems, and also tells at once when there is nothing to prove.
        answer = self._ask(for_nlsat) if size <= _SMALL else None
        if answer is not None:
            return answer is False
        if problem.is_evidently_empty() or (simpler is not problem and simpler.is_evidently_empty()):
            return True
        return _SMALL < size <= _LARGEST_FOR_NLSAT and self._ask(for_nlsat) is False

    def _ask(self, problem: Problem) -> Witness | bool | None:
        degrees = (each.total_degree() for atom in atoms(problem.statement) for each in atom.factors)
        if self._is_thrifty and max(degrees, default=0) ** 2 * term_count(problem.statement) > _THRIFTY_WORK:
            return None
        return find_point(problem.statement, problem.signs, BRIEF_EFFORT)

    def dependencies(self, used: frozenset[int]) -> frozenset[int]:
        """Return these variables, with those that their levels define them by."""
        for level in reversed(self.levels):
            if level.variable in used:
                used |= variables(level.polynomial)
        return used

    def with_levels(self, statement: Statement, involving: frozenset[int] = frozenset()) -> Statement:
        """Add the equations of the levels that the statement, or a variable in `involving`, depends on."""
        used = self.dependencies(variables_of(statement) | involving)
        return all_of(
            [*(Atom.of(each, ZERO) for variable, each in reversed(self.levels) if variable in used), statement]
        )
