"""Conditions on the parameters that follow from a bound on the number of points in a family."""

from collections.abc import Iterator
from itertools import combinations, pairwise, permutations
from math import comb, prod

import sympy as sp
from sympy.core.relational import Relational

from allee_sym._caching import cached_property
from allee_sym.algebra.expressions import NotHolding
from allee_sym.algebra.real_roots import coefficients_in
from allee_sym.analysis.equilibria import Count
from allee_sym.model.values import substituted

_MOST_SUBSETS = 300


class CountBounds:
    """Conditions on the parameters, and on further symbols that may take any value that makes them true."""

    def __init__(self, count: Count) -> None:
        equilibrium = count.equilibrium
        self._exists = count.condition
        self._defining: tuple[sp.Expr, ...] = equilibrium.defining if equilibrium._implicit_roots else ()
        self._roots: tuple[sp.Symbol, ...] = equilibrium._implicit_roots
        self._real = equilibrium.model._real_among(self._roots)
        self.symbols: list[sp.Dummy] = []

    @cached_property
    def most(self) -> int | None:
        """The bound that the degrees give, if the defining equations are polynomials."""
        pairs = zip(self._defining, self._roots, strict=False)
        found = [coefficients_in(equation, root) for equation, root in pairs]
        return (
            None if None in found or len(self._defining) != len(self._roots) else prod(len(c) - 1 for c in found if c)
        )

    def at_least(self, count: int, strength: str) -> sp.Basic:
        """Return what follows from that many points ("weak"), is the same as it ("exact"), or suggests it ("hint")."""
        if count <= 0 or not self._roots:
            return self._exists if count == 1 else sp.true if count <= 0 else sp.false
        single = len(self._roots) == 1 and self.most is not None
        if strength == "exact" or (strength == "weak" and count == 1):
            return self._distinct_roots(count) if single else self._distinct_points(count)
        if not single:
            return sp.true
        return self._sign_changes(count) if strength == "weak" else self._alternation(count)

    def at_most(self, count: int) -> sp.Basic:
        """Return what follows from having no more points: the polynomial cannot change sign more often."""
        if self.most is not None and count >= self.most:
            return sp.true
        if not self._roots:
            return NotHolding(self._exists)
        if len(self._roots) > 1 or self.most is None:
            return sp.true
        return sp.And(*(self._no_alternation(chain) for chain in self._chains(count + 2)))

    @cached_property
    def _coefficients(self) -> list[sp.Expr]:
        return coefficients_in(self._defining[0], self._roots[0]) or []

    def _fresh(self, count: int, root: sp.Symbol | None = None) -> list[sp.Dummy]:
        """A place is not negative unless its symbol is real."""
        is_real = (self._roots[0] if root is None else root) in self._real
        self.symbols += (new := [sp.Dummy("place", real=is_real or None) for _ in range(count)])
        return new

    def _at(self, formula: sp.Basic, place: sp.Expr) -> sp.Basic:
        return substituted(formula, {self._roots[0]: place})

    def _value(self, place: sp.Expr) -> sp.Expr:
        return self._coefficients[-1] if place is sp.oo else self._at(self._defining[0], place)

    def _sign_changes(self, count: int) -> sp.Basic:
        """Descartes' rule: there are no more positive roots than changes of sign in the coefficients."""
        if self._real or comb(len(self._coefficients), count + 1) > _MOST_SUBSETS:
            return sp.true

        def changes(number: int) -> sp.Basic:
            subsets = combinations(self._coefficients, number + 1)
            return sp.Or(*(sp.And(*(a * b < 0 for a, b in pairwise(subset))) for subset in subsets))

        zero_is_a_root = sp.And(sp.Eq(self._coefficients[0], 0), self._at(self._exists, sp.S.Zero))
        return sp.Or(changes(count), sp.And(zero_is_a_root, changes(count - 1)))

    def _distinct_roots(self, count: int) -> sp.Basic:
        """Dividing out each root in turn leaves equations of falling degree."""
        places, remaining, equations = self._fresh(count), self._coefficients[::-1], []
        for place in places:
            partial_sums = remaining[:1]
            for coefficient in remaining[1:]:
                partial_sums.append(partial_sums[-1] * place + coefficient)
            remaining = partial_sums[:-1]
            equations.append(sp.Eq(partial_sums[-1], 0, evaluate=False))
        return sp.And(*equations, *self._feasible_and_increasing(places))

    def _distinct_points(self, count: int) -> sp.Basic:
        points = [{root: self._fresh(1, root)[0] for root in self._roots} for _ in range(count)]
        is_point = sp.And(self._exists, *(sp.Eq(each, 0, evaluate=False) for each in self._defining))
        differ = (sp.Or(*(sp.Ne(a[root], b[root]) for root in self._roots)) for a, b in combinations(points, 2))
        return sp.And(*(substituted(is_point, point) for point in points), *differ)

    def _alternation(self, count: int) -> sp.Basic:
        """Far easier to solve than equations, but blind to multiple roots, so it serves only to find examples."""
        places = self._fresh(count + 1)
        signs = (sp.And(*(self._value(p) * s * (-1) ** i > 0 for i, p in enumerate(places))) for s in (1, -1))
        return sp.And(sp.Or(*signs), *self._feasible_and_increasing(places))

    def _feasible_and_increasing(self, places: list[sp.Dummy]) -> list[sp.Basic]:
        return [*(self._at(self._exists, place) for place in places), *(a < b for a, b in pairwise(places))]

    def _chains(self, length: int) -> Iterator[tuple[sp.Expr, ...]]:
        """Yield sequences of telling places: the ends of the feasible range, and a cubic's turning points."""
        margins = (coefficients_in(each.lhs - each.rhs, self._roots[0]) for each in self._exists.atoms(Relational))
        inner = {-line[0] / line[1] for line in margins if line and len(line) == 2} - {sp.S.Zero}
        if len(self._coefficients) == 4:
            _, c, b, a = self._coefficients
            turning = ((sign * sp.sqrt(b**2 - 3 * a * c) - b) / (3 * a) for sign in (1, -1))
            inner |= {place for place in turning if not place.has(sp.I)}
        for chain in permutations([sp.S.Zero, *sorted(inner, key=sp.default_sort_key)[:4], sp.oo], length):
            if sp.S.Zero not in chain[1:] and sp.oo not in chain[:-1]:
                yield chain

    def _no_alternation(self, chain: tuple[sp.Expr, ...]) -> sp.Basic:
        """If the signs do alternate along the chain, some place between its ends must be infeasible."""
        (gap,) = self._fresh(1)
        finite = [place for place in chain if place is not sp.oo]
        increasing = [*[finite[0] >= 0] * (not self._real), *(a < b for a, b in pairwise(finite))]
        alternating = (self._value(a) * self._value(b) < 0 for a, b in pairwise(chain))
        between = [gap > chain[0], *([] if chain[-1] is sp.oo else [gap < chain[-1]])]
        return sp.Or(
            NotHolding(sp.And(*increasing, *alternating)), sp.And(*between, NotHolding(self._at(self._exists, gap)))
        )
