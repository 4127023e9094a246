"""Split the solutions of a polynomial system into irreducible triangular pieces.

Variables that are not unknowns are parameters. Each step keeps the solutions exactly, by splitting into cases that
do not overlap, so nothing is lost and nothing spurious is added. The one exception is a polynomial in the parameters
alone, which is taken to be non-zero and reported as a `SpecialCase`.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from allee_sym.algebra.elimination._quotient import solve_by_eigenvalues
from allee_sym.algebra.matrices import determinant
from allee_sym.algebra.polynomials import (
    ZERO,
    Fraction,
    Level,
    Polynomial,
    Signs,
    Tower,
    degree,
    distinct,
    evident_signs,
    factors,
    generator,
    initial,
    product,
    pseudo_divide,
    size,
    variables,
)

_SUBSTITUTION, _ONE_UNKNOWN, _CONTINUATION, _LONE, _COSTLY = range(5)


@dataclass(frozen=True)
class Component:
    """The zeros of a tower. Solutions at which a variable in `nonzero` vanishes belong to other components."""

    tower: Tower
    free: tuple[int, ...]
    nonzero: frozenset[int]

    def lies_in(self, other: "Component") -> bool:
        """Tell whether the other component's formulas describe all of this one's points too."""
        vanishes = self.tower.vanishes
        return all(vanishes(level.polynomial) and not vanishes(level.initial) for level in other.tower.levels)


@dataclass(frozen=True)
class SpecialCase:
    """Parameter values at which `polynomial` vanishes at a root of `tower`. The components may fail there.

    Only solutions at which the variables in `nonzero` are so can be affected.
    """

    tower: Tower
    polynomial: Polynomial
    nonzero: frozenset[int] = frozenset()


@dataclass(frozen=True)
class _Branch:
    equations: tuple[Polynomial, ...]
    guards: tuple[Polynomial, ...]  # irreducible, and non-zero throughout this branch
    signs: tuple[Signs, ...]
    base: Tower  # unknowns that are solved for in terms of parameters alone
    pivots: tuple[Level, ...] = ()  # unknowns that were eliminated, to be solved for last
    focus: int | None = None  # the unknown being eliminated; changing it midway could loop for ever
    cramer: bool = False  # the system is linear, and its determinant is the only special case


def decompose(
    equations: Sequence[Polynomial],
    unknowns: Iterable[int],
    signs: Sequence[Signs],
    guards: Iterable[Polynomial] = (),
    base: Tower | None = None,
    spare: int | None = None,
) -> Iterator[Component | SpecialCase]:
    """Yield the components of the solutions at which no guard vanishes, and the special cases, easiest first.

    Components that evidently have no point with the variables' `signs` are left out. `spare` is a variable that
    occurs nowhere; given one, a hard system without parameters gets it as a primitive element.
    """
    solver = _Solver(frozenset(unknowns), spare)
    order = count()
    waiting = [(0, next(order), _Branch(tuple(equations), tuple(guards), tuple(signs), base or Tower()))]
    while waiting:
        for outcome in solver.step(heapq.heappop(waiting)[2]):
            if isinstance(outcome, _Branch):
                heapq.heappush(waiting, (sum(map(len, outcome.equations)), next(order), outcome))
            else:
                yield outcome


_Outcomes = Iterator[_Branch | Component | SpecialCase]


class _Solver:
    def __init__(self, unknowns: frozenset[int], spare: int | None) -> None:
        self._unknowns = unknowns
        self._spare = spare

    def step(self, branch: _Branch) -> _Outcomes:
        alternatives = []
        for equation in map(branch.base.remainder, branch.equations):
            if equation.is_zero():
                continue
            possible = [each for each in factors(equation) if not self._is_nonzero(each, branch)]
            for each in possible:
                if not self._open(each, branch) and not branch.cramer:
                    yield SpecialCase(branch.base, each, self._nonzero(branch))
            alternatives.append([each for each in possible if self._open(each, branch)])
            if not alternatives[-1]:
                return
        if any(len(choices) > 1 for choices in alternatives):
            yield from self._split(branch, alternatives)
        elif alternatives:
            yield from self._eliminate(replace(branch, equations=tuple(distinct(c[0] for c in alternatives))))
        else:
            yield from self._lift(branch, branch.base, branch.pivots)

    def _nonzero(self, branch: _Branch) -> frozenset[int]:
        return frozenset(variable for variable in self._unknowns if 0 not in branch.signs[variable])

    def _open(self, polynomial: Polynomial, branch: _Branch) -> frozenset[int]:
        return variables(polynomial) & self._unknowns - branch.base.variables

    @staticmethod
    def _is_nonzero(irreducible: Polynomial, branch: _Branch) -> bool:
        return irreducible in branch.guards or 0 not in evident_signs(irreducible, branch.signs)

    def _split(self, branch: _Branch, alternatives: list[list[Polynomial]]) -> _Outcomes:
        """A product vanishes if its first factor does, or that does not and the rest do."""
        index = min((i for i, c in enumerate(alternatives) if len(c) > 1), key=lambda i: size(alternatives[i][0]))
        first, *rest = alternatives[index]
        others = [_product(choices) for i, choices in enumerate(alternatives) if i != index]
        yield replace(branch, equations=(first, *others))
        yield replace(_guarded(branch, [first]), equations=(_product(rest), *others))

    def _eliminate(self, branch: _Branch) -> _Outcomes:
        if not branch.cramer and (scale := self._cramer_determinant(branch)) is not None:
            yield from (SpecialCase(branch.base, each, self._nonzero(branch)) for each in factors(scale))
            branch = replace(branch, cramer=True)
        candidates = [Level(v, each) for each in branch.equations for v in self._open(each, branch)]
        own = self._own_equations(branch)
        candidates = [level for level in candidates if own.get(level.variable, level.polynomial) is level.polynomial]
        rank, pivot = min(((self._rank(level, branch), level) for level in candidates), key=lambda pair: pair[0])
        others = tuple(each for each in branch.equations if each is not pivot.polynomial)
        if rank[0] >= _COSTLY and (towers := self._by_eigenvalues(branch)) is not None:
            yield from (replace(branch, equations=(), base=tower) for tower in towers)
            return
        doubtful = [each for each in factors(pivot.initial) if not self._is_nonzero(each, branch)]
        if not branch.cramer:
            yield from (
                SpecialCase(branch.base, each, self._nonzero(branch))
                for each in doubtful
                if not self._open(each, branch)
            )
        if varying := [each for each in doubtful if self._open(each, branch)]:
            lower_terms = pivot.polynomial - pivot.initial * generator(pivot.polynomial, pivot.variable) ** pivot.degree
            yield replace(branch, equations=(_product(varying), lower_terms, *others))
            branch = _guarded(branch, varying)
        if rank[0] == _ONE_UNKNOWN:
            yield from self._adjoin(replace(branch, equations=others), pivot)
        else:
            yield from self._divide(branch, pivot, others)

    def _own_equations(self, branch: _Branch) -> dict[int, Polynomial]:
        """Find unknowns that follow one from another, as in x^2 = a, y^2 = x. Solving those for x would lose that."""
        own: dict[int, Polynomial] = {}
        while True:
            ready = [
                Level(min(left), each)
                for each in branch.equations
                if len(left := self._open(each, branch) - set(own)) == 1
            ]
            if not ready:
                return own
            first = min(ready, key=lambda level: (level.degree, len(level.polynomial)))
            own[first.variable] = first.polynomial

    def _rank(self, level: Level, branch: _Branch) -> tuple[int, ...]:
        """Order the ways to go on, cheapest first. Ties remove the later unknown, to keep answers in the first."""
        variable, unknowns = level.variable, self._open(level.polynomial, branch)
        lead = level.initial
        doubtful = [] if lead.is_constant() else [e for e in factors(lead) if not self._is_nonzero(e, branch)]
        splits = any(self._open(each, branch) for each in doubtful)
        elsewhere = sorted((degree(each, variable) for each in branch.equations), reverse=True)
        if level.degree == 1 and not splits:
            return _SUBSTITUTION, len(doubtful), len(unknowns), len(level.polynomial), len(lead), -variable
        if len(unknowns) == 1:
            return _ONE_UNKNOWN, level.degree, len(level.polynomial), variable
        if variable == branch.focus:
            return _CONTINUATION, level.degree, splits, len(level.polynomial)
        if len(elsewhere) == 1 or elsewhere[1] <= 0:
            return _LONE, level.degree, splits, -variable
        return _COSTLY, level.degree, splits, elsewhere[0], len(level.polynomial), -variable

    def _adjoin(self, branch: _Branch, pivot: Level) -> _Outcomes:
        for each in branch.base.factors(pivot.polynomial, pivot.variable):
            if each != pivot.polynomial:
                yield SpecialCase(branch.base, initial(each, pivot.variable), self._nonzero(branch))
            base = branch.base.extended(pivot.variable, each)
            if not any(map(base.vanishes, branch.guards)):
                yield replace(branch, base=base)

    def _divide(self, branch: _Branch, pivot: Level, others: Sequence[Polynomial]) -> _Outcomes:
        """Lower the other equations' degree in the pivot's variable, and set the pivot aside once it is alone."""

        def remainder(polynomial: Polynomial) -> Polynomial:
            return pseudo_divide(polynomial, pivot.polynomial, pivot.variable)[0]

        reduced = tuple(map(remainder, others))
        if any(degree(each, pivot.variable) > 0 for each in reduced):
            yield replace(branch, equations=(pivot.polynomial, *reduced), focus=pivot.variable)
            return
        if pivot.degree == 1:
            substituted = [remainder(guard) for guard in branch.guards if degree(guard, pivot.variable) > 0]
            if any(guard.is_zero() for guard in substituted):
                return
            kept = tuple(guard for guard in branch.guards if degree(guard, pivot.variable) <= 0)
            new = [each for guard in substituted for each in factors(guard) if variables(each) & self._unknowns]
            branch = _guarded(replace(branch, guards=kept), new)
        yield replace(branch, equations=reduced, pivots=(*branch.pivots, pivot))

    def _lift(self, branch: _Branch, tower: Tower, pivots: tuple[Level, ...]) -> _Outcomes:
        """Solve for the eliminated unknowns, last first."""
        if any(tower.vanishes(guard) for guard in branch.guards if variables(guard) & tower.variables):
            return
        if not pivots:
            free = tuple(sorted(self._unknowns - tower.variables))
            yield Component(tower, free, self._nonzero(branch))
            return
        variable, polynomial = pivots[-1]
        if tower.vanishes(pivots[-1].initial):
            return
        # Reducing a linear level by the nonlinear ones would only hide its factors.
        reduced = (tower.linear if pivots[-1].degree == 1 else tower).remainder(polynomial)
        for each in tower.factors(reduced, variable):
            lead = initial(each, variable)
            if pivots[-1].degree > 1 and not variables(lead) & self._unknowns - tower.variables:
                yield SpecialCase(tower, lead, self._nonzero(branch))
            yield from self._lift(branch, tower.extended(variable, each), pivots[:-1])

    def _cramer_determinant(self, branch: _Branch) -> Polynomial | None:
        """Return the determinant of a square linear system, if it is not zero."""
        unknowns = sorted(frozenset().union(*(self._open(each, branch) for each in branch.equations)))
        if len(unknowns) != len(branch.equations) or len(unknowns) < 2:
            return None
        matrix = [[each.derivative(variable) for variable in unknowns] for each in branch.equations]
        entries = [entry for row in matrix for entry in row]
        if any(self._open(entry, branch) for entry in entries) or all(entry.is_constant() for entry in entries):
            return None
        scale = branch.base.remainder(determinant([[Fraction.of(entry) for entry in row] for row in matrix]).numerator)
        return None if scale.is_zero() else scale

    def _by_eigenvalues(self, branch: _Branch) -> list[Tower] | None:
        """Solve a system without parameters by linear algebra, where elimination would swell."""
        involved = frozenset().union(*map(variables, branch.equations))
        if self._spare is None or branch.base.levels or not involved <= self._unknowns:
            return None
        if len(involved) == 2 and min(int(each.total_degree()) for each in branch.equations) <= 3:
            return None
        return solve_by_eigenvalues(branch.equations, sorted(involved), self._spare)


def _guarded(branch: _Branch, guards: Sequence[Polynomial]) -> _Branch:
    signs = list(branch.signs)
    for guard in guards:
        if len(guard) == 1:
            signs[min(variables(guard))] -= ZERO
    return replace(branch, guards=tuple(distinct([*branch.guards, *guards])), signs=tuple(signs))


def _product(choices: Sequence[Polynomial]) -> Polynomial:
    return product(choices, choices[0])
