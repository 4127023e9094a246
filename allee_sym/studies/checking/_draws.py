"""Seeded parameter values on both sides of each of an equilibrium's conditions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from allee_sym.algebra.expressions import NotHolding, compiled
from allee_sym.algebra.runtime import mp
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import Floats
from allee_sym.studies.checking._claimed import Claimed, Instance

_CANDIDATES = 20_000
_POOL = 300
_BISECTIONS = 12
_STEPS_TO_THE_EDGE = (4, 8)
_SIGNIFICANT = 7


class Draws:
    """Rows of admissible parameter values, followed by a value for each state in case it is free."""

    def __init__(self, model: Model, seed: int) -> None:
        self._model = model
        whole = (sp.Eq(sp.Mod(p, 1, evaluate=False), 0, evaluate=False) for p in model.parameters if p.is_integer)
        self._conditions = tuple(
            c.replace(NotHolding, sp.Not) for c in (*model._domain.conditions(model.parameters), *whole)
        )
        random = np.random.default_rng(seed)
        known = {symbol: value for symbol, value in (model.values | model.initial).items() if value.is_number}
        centre = np.array([abs(float(known.get(symbol, 1))) or 1 for symbol in (*model.parameters, *model.states)])
        spread = random.choice([0.3, 1.0, 2.0], size=(_CANDIDATES, 1))
        rows = centre * np.exp(spread * random.standard_normal((_CANDIDATES, len(centre))))
        for column, parameter in enumerate(model.parameters):
            rows[:, column] *= random.choice(sorted(model._signs(parameter) - {0}), size=_CANDIDATES)
            if parameter.is_integer:
                rows[:, column] = np.sign(rows[:, column]) * np.ceil(abs(rows[:, column]))
        self._candidates = rows[self._admissible(rows)]
        self.rows = self._candidates[:_POOL]

    def _admissible(self, rows: Floats, *further: sp.Basic) -> np.ndarray:
        model = self._model
        with np.errstate(all="ignore"):
            function = compiled(model.parameters, (*self._conditions, *further), "numpy")
            truths = function(*rows.T[: len(model.parameters)])
        return np.all(np.broadcast_arrays(np.ones(len(rows), dtype=bool), *truths), axis=0)

    def meeting(self, condition: sp.Basic, count: int) -> list[Floats]:
        """Return up to `count` rows at which a condition holds, and then some that are close inside its boundary."""
        condition = condition.replace(NotHolding, sp.Not)
        holds = self._admissible(self._candidates, condition)
        inside, outside = self._candidates[holds], self._candidates[~holds]
        rows = list(inside[: count if self._model.parameters else 1])
        for near, far, steps in zip(inside, outside, _STEPS_TO_THE_EDGE, strict=False):
            ends = {True: near, False: far}
            for _ in range(steps):
                middle = (ends[True] + ends[False]) / 2
                ends[bool(self._admissible(middle[None], condition)[0])] = middle
            rows.append(ends[True])
        rounded = (np.array([*parameters, *states], dtype=float) for parameters, states in map(self.split, rows))
        return [row for row in rounded if self._admissible(row[None], condition)[0]]

    def split(self, row: Floats) -> tuple[list[Any], list[Any]]:
        """Return a row's parameters and states, as short decimals that a user can type again."""
        numbers = [mp.mpf(f"{value:.{_SIGNIFICANT}g}") for value in row]
        return numbers[: len(self._model.parameters)], numbers[len(self._model.parameters) :]

    def instances(self, claimed: Claimed, count: int) -> list[Instance]:
        """Return `count` points that exist if possible, some that do not, and pairs that straddle each threshold."""
        if not self._model.parameters and not claimed.equilibrium.free:
            return claimed.instances(*self.split(self.rows[0]))
        existing: list[Instance] = []
        missing: list[Instance] = []
        sides: list[dict[bool, Floats]] = [{} for _ in claimed.inequalities]
        for row in self.rows:
            for instance in claimed.instances(*self.split(row)):
                (existing if instance.exists else missing).append(instance)
                for index, seen in enumerate(sides):
                    if (side := _side(claimed, instance, index)) is not None:
                        seen.setdefault(side, row)
            if len(existing) >= count and all(len(seen) == 2 for seen in sides):
                break
        pairs = (self._straddling(claimed, index, seen) for index, seen in enumerate(sides) if len(seen) == 2)
        return [*existing[:count], *missing[:count], *(each for pair in pairs for each in pair)]

    def _straddling(self, claimed: Claimed, index: int, sides: dict[bool, Floats]) -> Iterator[Instance]:
        """Yield points on each side of an inequality: far off, and so near that a slightly wrong threshold shows."""
        ends = dict(sides)
        for _ in range(_BISECTIONS):
            middle = (ends[True] + ends[False]) / 2
            if not self._admissible(middle[None])[0]:
                break
            ends[any(_side(claimed, each, index) for each in claimed.instances(*self.split(middle)))] = middle
        for row in (*sides.values(), *ends.values()):
            yield from claimed.instances(*self.split(row))


def _side(claimed: Claimed, instance: Instance, index: int) -> bool | None:
    """Return which side of an inequality a point is on, where that says something about the condition."""
    name = claimed.inequalities[index][0]
    return instance.truths[index] if name == "existence" or instance.exists else None


def sides_seen(claimed: Claimed, instances: list[Instance], name: str) -> tuple[int, int]:
    """Return how many inequalities of a condition were met on both sides, and how many it has."""
    indices = [index for index, (owner, _) in enumerate(claimed.inequalities) if owner == name]
    both = sum({True, False} <= {_side(claimed, each, index) for each in instances} for index in indices)
    return both, len(indices)
