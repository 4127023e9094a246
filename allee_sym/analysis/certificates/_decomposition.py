"""Write a Lyapunov function's derivative as a sum whose terms each have an evident sign."""

from collections.abc import Iterator, Sequence
from itertools import islice, permutations

import sympy as sp

from allee_sym.algebra.expressions import as_written, factored, lowest_terms
from allee_sym.analysis.certificates._cloud import Cloud
from allee_sym.analysis.certificates._terms import States, terms
from allee_sym.analysis.theorems import Facts, Values, compare

Ratio = tuple[sp.Expr, sp.Expr]  # c and u, for the term -c*(u - 1 - log u)
Form = tuple[tuple[sp.Expr, ...], tuple[Ratio, ...]]
_MOST_ORDERS = 6


def decompositions(
    gradient: Values, rates: Values, point: Values, meaning: Values, facts: Facts, cloud: Cloud
) -> Iterator[Form]:
    """Yield the first form that is as good on the samples as the derivative itself, or else the best one."""
    writer = _Writer(gradient, rates, point, meaning, facts, cloud)
    best = cloud.share_not_positive([writer.change.xreplace(meaning)])
    ranked: list[tuple[float, int, tuple[sp.Expr, ...], tuple[Ratio, ...]]] = []
    for parts, ratios in writer.forms():
        parts, ratios = [each.xreplace(meaning) for each in parts], [(c, u.xreplace(meaning)) for c, u in ratios]
        share = cloud.share_not_positive([*parts, *(-c for c, _ in ratios)])
        if share >= best > 0:
            yield tuple(parts), tuple(ratios)
            return
        if share:
            ranked.append((-share, len(ranked), tuple(parts), tuple(ratios)))
    yield from [min(ranked)[2:]] if ranked else []
    yield (writer.tidy(writer.change).xreplace(meaning),), ()


class _Writer:
    def __init__(self, gradient: Values, rates: Values, point: Values, meaning: Values, facts: Facts, cloud: Cloud):
        self._changes = {z: slope * rates[z] for z, slope in gradient.items()}
        self.change = sp.Add(*self._changes.values())
        self._zs: States = tuple(z for z in rates if self.change.has(z) or z in gradient)
        self._point, self._meaning, self._facts, self._cloud = {z: point[z] for z in self._zs}, meaning, facts, cloud

    def tidy(self, expression: sp.Expr) -> sp.Expr:
        return as_written(lowest_terms(self._facts.put(expression)))

    def _shorter(self, coefficient: sp.Expr) -> sp.Expr:
        """A product, as it comes from the rates, reads best. A sum may have terms that cancel."""
        own = as_written(coefficient)
        return (
            min(own, self.tidy(coefficient), key=sp.count_ops)
            if any(each.could_extract_minus_sign() for part in own.atoms(sp.Add) for each in part.args)
            else own
        )

    def _sign(self, expression: sp.Expr) -> int:
        return self._cloud.usual_sign(expression.xreplace(self._meaning))

    def forms(self) -> Iterator[tuple[list[sp.Expr], list[Ratio]]]:
        crossing = self._cross_ratios()
        for ratios, logarithms in self._with_logarithms(crossing):
            rest = self.change + sp.Add(*(c * (u - 1) for c, u in ratios))
            for parts in self._telescoped(rest):
                found = [self._with_own_logarithms(parts.get(z, sp.S.Zero), z, logarithms) for z in self._zs]
                yield [each for each in found if each != 0], [(self._shorter(c), u) for c, u in ratios]
        if squares := self._squares():
            yield squares, []

    def _cross_ratios(self) -> list[Ratio]:
        """A negative term in a ratio of states goes into the inequality of the arithmetic and geometric means."""
        found = []
        for shape, c in terms(self.change, self._zs).items():
            held = [z for z in self._zs if shape.has(z)]
            is_ratio = any(1 / z in sp.Mul.make_args(shape) for z in held) and all(self._point[z] != 0 for z in held)
            if len(held) > 1 and is_ratio and not self._facts.is_zero(c) and self._sign(c) < 0:
                there = shape.xreplace(self._point)
                found.append((-c * there, shape / there))
        return found

    def _with_logarithms(self, ratios: list[Ratio]) -> Iterator[tuple[list[Ratio], dict[sp.Expr, sp.Expr]]]:
        """Yield more ratios, with the coefficient of the logarithm of each factor that is then left over."""
        shared = [p for p, b in self._logarithms(ratios).items() if len(p.free_symbols & set(self._zs)) > 1]
        for frozen in [z for z in self._zs if shared[0].has(z)] if shared else [None]:
            left = self._logarithms(ratios)
            more = ratios + [(left[p], p / p.xreplace({frozen: self._point[frozen]})) for p in shared if p.has(frozen)]
            left, joint = self._logarithms(more), []
            for z in self._zs:
                own = {p: b for p, b in left.items() if p.has(z)}
                unit = next((b * self._sign(b) for b in own.values()), 0)
                powers = {p: lowest_terms(self._facts.put(b / unit)) for p, b in own.items() if unit != 0}
                if powers and all(each.is_Integer for each in powers.values()):
                    joint.append((unit, sp.Mul(*((p / p.xreplace(self._point)) ** k for p, k in powers.items()))))
            yield more + joint, self._logarithms(more + joint)
            yield from [(more, left)] if joint else []

    def _logarithms(self, ratios: Sequence[Ratio]) -> dict[sp.Expr, sp.Expr]:
        found: dict[sp.Expr, sp.Expr] = {}
        for c, u in ratios:
            for factor, count in (pair for pair in factored(u)[1] if pair[0].has(*self._zs)):
                found[factor] = found.get(factor, 0) - c * count
        return {factor: b for factor, b in found.items() if not self._facts.is_zero(b)}

    def _with_own_logarithms(self, part: sp.Expr, z: sp.Symbol, logarithms: Values) -> sp.Expr:
        own = (self._shorter(b) * sp.log(p / p.xreplace(self._point)) for p, b in logarithms.items() if p.has(z))
        return part + sp.Add(*own)

    def _telescoped(self, rest: sp.Expr) -> Iterator[dict[sp.Symbol, sp.Expr]]:
        """Move the coordinates away from the equilibrium one at a time. Each step's change is a term."""
        present = [z for z in self._zs if self._point[z] != 0]
        absent, seen = [z for z in self._zs if z not in present], []
        plain, rest = rest, lowest_terms(self._facts.put(rest))
        for order in islice(permutations(present), _MOST_ORDERS if len(present) < 4 else 1):
            for each in (list(order), list(order)[::-1]):
                steps = self._steps(rest, [*each, *absent])
                if steps not in seen and not sp.Tuple(*steps.values()).has(sp.nan):
                    seen.append(steps)
                    yield {z: self._as_a_square(as_written(step), plain, z) for z, step in steps.items()}
                if all(step.free_symbols & set(present) <= {z} for z, step in steps.items() if z in present):
                    return

    def _as_a_square(self, step: sp.Expr, whole: sp.Expr, z: sp.Symbol) -> sp.Expr:
        """A second divided difference often gives a shorter term, since it uses none of the equations."""
        value, others = self._point[z], {y: each for y, each in self._point.items() if y != z}
        if value == 0 or step == 0 or step.has(*others):
            return step
        own = whole.xreplace(others)
        gap = own - own.xreplace({z: value}) - own.diff(z).xreplace({z: value}) * (z - value)
        square = as_written(lowest_terms(gap))
        return square if sp.count_ops(square) < sp.count_ops(step) and self._facts.is_zero(square - step) else step

    def _steps(self, whole: sp.Expr, order: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        stages = [
            whole.xreplace({z: self._facts.put(self._point[z]) for z in order[k:]}) for k in range(len(order) + 1)
        ]
        return {z: lowest_terms(stages[k + 1] - stages[k]) for k, z in enumerate(order)}

    def _squares(self) -> list[sp.Expr] | None:
        """Write the derivative as a quadratic form in the deviations, by divided differences, and complete squares."""
        zs, put = self._zs, self._facts.put
        gaps = {z: put(z - self._point[z]) for z in zs}
        slopes = {z: lowest_terms(put(self._changes.get(z, sp.S.Zero)) / gaps[z]) for z in zs}
        at_point = {z: put(self._point[z]) for z in zs}
        if sp.Tuple(*slopes.values()).xreplace(at_point).has(sp.nan, sp.zoo):
            slopes = {z: lowest_terms(step / gaps[z]) for z, step in self._steps(put(self.change), zs).items()}
        rows = {z: {y: lowest_terms(step / gaps[y]) for y, step in self._steps(slopes[z], zs).items()} for z in zs}
        form = {(y, z): lowest_terms(-(rows[y][z] + rows[z][y]) / 2) for y in zs for z in zs}
        parts = [self.tidy(slopes[z].xreplace(at_point)) * gaps[z] for z in zs]
        if sp.Tuple(*form.values(), *parts).xreplace(at_point).has(sp.nan, sp.zoo):
            return None
        waiting = list(zs)
        while pivots := [z for z in waiting if form[z, z] != 0]:
            z = min(
                pivots,
                key=lambda each: (
                    not self._facts.prove(compare(form[each, each].xreplace(self._meaning), ">")),
                    sp.count_ops(form[each, each]),
                ),
            )
            waiting.remove(z)
            line = gaps[z] + sp.Add(*(as_written(lowest_terms(form[z, y] / form[z, z])) * gaps[y] for y in waiting))
            parts.append(-as_written(form[z, z]) * line**2)
            form |= {
                (x, y): lowest_terms(form[x, y] - form[x, z] * form[z, y] / form[z, z])
                for x in waiting
                for y in waiting
            }
        parts += [-2 * form[x, y] * gaps[x] * gaps[y] for x in waiting for y in waiting if zs.index(x) < zs.index(y)]
        return [each for each in parts if each != 0]
