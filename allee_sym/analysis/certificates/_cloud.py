"""Floating-point samples of some facts. They rank candidates, and no proof rests on them."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from allee_sym.algebra.expressions import compiled
from allee_sym.algebra.prover import Floats, random_points
from allee_sym.analysis.theorems import Facts, Values, compare

_DRAWN, _NEWTON_STEPS, _ROUNDING = 4000, 25, 1e-9
_COLUMNS = 240


class Numbers:
    """Values of expressions, each with the size of the terms that were added to get it."""

    def __init__(self, known: dict[Any, Any], formulas: Values) -> None:
        self._found = {symbol: (value, abs(value)) for symbol, value in known.items()}
        self._formulas = formulas

    def __call__(self, expression: sp.Expr) -> Floats:
        return self.with_size(expression)[0]

    def with_size(self, expression: sp.Expr) -> tuple[Floats, Floats]:
        if expression not in self._found:
            with np.errstate(all="ignore"):
                self._found[expression] = self._computed(expression)
        return self._found[expression]

    def _computed(self, node: sp.Expr) -> tuple[Any, Any]:
        if node in self._formulas:
            return self.with_size(self._formulas[node])
        if node.is_number:
            value: Any = np.float64(float(node) if node.is_finite and node.is_real is not False else np.nan)
            return value, abs(value)
        if node.is_Add or node.is_Mul:
            values, sizes = zip(*map(self.with_size, node.args), strict=True)
            combine = np.add if node.is_Add else np.multiply
            return reduce(combine, values), reduce(combine, sizes)
        if node.is_Pow:
            (base, size), exponent = self.with_size(node.base), self(node.exp)
            value = base**exponent
            return value, size**exponent if node.exp.is_Number and node.exp > 0 else abs(value * size / base)
        symbols = tuple(sorted(node.free_symbols, key=str))
        if node.is_Symbol or node.has(sp.DiracDelta, sp.Derivative, sp.Subs, sp.Integral):
            return np.float64(np.nan), np.float64(np.nan)
        value = np.asarray(
            compiled(symbols, (node,), "numpy")(*np.broadcast_arrays(*map(self, symbols)))[0], dtype=float
        )
        return value, abs(value) + isinstance(node, sp.log)

    def signs(self, expression: sp.Expr) -> Floats:
        """Return 1 or -1, or 0 where rounding leaves doubt, or NaN."""
        value, size = self.with_size(expression)
        with np.errstate(all="ignore"):
            return np.where(abs(value) <= _ROUNDING * size, 0.0, np.sign(value))

    def holds(self, condition: sp.Basic) -> Any:
        if isinstance(condition, sp.Rel):
            signs = self.signs(sp.Add(condition.lhs, -condition.rhs, evaluate=False))
            allowed = {"<": [-1], ">": [1], "==": [0], "<=": [-1, 0], ">=": [0, 1], "!=": [-1, 1]}
            return np.isin(signs, allowed[condition.rel_op])
        if isinstance(condition, sp.And | sp.Or):
            return reduce(
                np.logical_and if isinstance(condition, sp.And) else np.logical_or, map(self.holds, condition.args)
            )
        if isinstance(condition, sp.Not | sp.Implies | sp.Equivalent | sp.Xor):
            plain = condition.to_nnf(simplify=False)
            return self.holds(plain) if plain != condition else np.False_
        return np.bool_(condition is sp.true)


class Cloud:
    """Rows of parameter values that meet the facts, and for each row many states, spread round `centre`."""

    def __init__(self, facts: Facts, states: Sequence[sp.Symbol] = (), centre: Values | None = None, rows: int = 60):
        random = np.random.default_rng(0)
        moving = [x for x in states if x not in facts.values]
        fixed = sorted(set(facts.signs) - set(facts.values) - set(moving), key=str)
        theirs = [each for each in facts.in_force if not each.has(*moving)]
        points = random_points([facts.signs[each] for each in fixed], _DRAWN, random)
        if equations := [each.lhs - each.rhs for each in theirs if isinstance(each, sp.Eq)]:
            points = _projected(points[: _DRAWN // 8], fixed, equations)
        numbers = Numbers(dict(zip(fixed, points.T, strict=True)), {})
        points = points[reduce(np.logical_and, map(numbers.holds, theirs), np.isfinite(points).all(axis=1))][:rows]
        self.rows = len(points)
        self.parameters = {symbol: column[:, None] for symbol, column in zip(fixed, points.T, strict=True)}
        at_rest, drawn, shape = Numbers(dict(self.parameters), facts.values), {}, (self.rows, _COLUMNS if moving else 1)
        spread = random.choice([0.05, 0.4, 1.5, 4.0], size=shape)
        for x in moving:
            middle = (centre or {}).get(x, sp.S.Zero)
            steps = spread * random.standard_normal(shape) * (random.random(shape) > 0.2)
            steps = steps if middle != 0 else 3 * random.standard_normal(shape) - 6 * (random.random(shape) < 0.2)
            drawn[x] = np.exp(steps) * (abs(at_rest(middle)) if middle != 0 else 1)
        self.numbers = Numbers(self.parameters | drawn, facts.values)
        region = (each for each in facts.in_force if each not in theirs and not isinstance(each, sp.Eq))
        self.inside = reduce(np.logical_and, map(self.numbers.holds, region), np.ones(shape, dtype=bool))

    def throughout(self, truths: Any) -> Any:
        """Return, for each row, whether something holds at all of its states."""
        return (truths | ~self.inside).all(axis=1)

    def share(self, condition: sp.Basic) -> float:
        """Return the share of the rows for which a condition holds at every state."""
        return self.mean(self.throughout(self.numbers.holds(condition)))

    def share_not_positive(self, terms: Iterable[sp.Expr]) -> float:
        return self.share(sp.And(*(compare(each, "<=") for each in terms)))

    def mean(self, truths: Any) -> float:
        return float(np.mean(truths)) if self.rows else 0.0

    def usual_sign(self, expression: sp.Expr) -> int:
        signs = np.broadcast_to(self.numbers.signs(expression), self.inside.shape)[self.inside]
        return int(np.sign(np.nansum(signs)))

    def table(self, expressions: Sequence[sp.Expr]) -> Floats:
        """Return a row of values for each row, of expressions that hold no state."""
        return np.hstack([np.broadcast_to(self.numbers(each), (self.rows, 1)) for each in expressions])


def _projected(points: Floats, symbols: Sequence[sp.Symbol], equations: Sequence[sp.Expr]) -> Floats:
    """Move points on to some equations, by Newton's method in the logarithms, which keeps their signs."""

    def residuals(at: Floats) -> Floats:
        numbers = Numbers(dict(zip(symbols, at.T, strict=True)), {})
        return np.column_stack([np.divide(*numbers.with_size(sp.expand(each))) for each in equations])

    moves = 1 + 1e-7 * np.eye(len(symbols))
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            here = residuals(points)
            slopes = np.stack([(residuals(points * each) - here) / 1e-7 for each in moves], axis=2)
            step = (np.linalg.pinv(np.nan_to_num(slopes, posinf=0, neginf=0)) @ np.nan_to_num(here)[..., None])[..., 0]
            points = points * np.exp(-np.clip(step, -1, 1))
    return points
