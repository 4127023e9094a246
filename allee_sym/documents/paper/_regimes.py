"""Pick simple parameter values for each regime that the theorems tell apart."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
import sympy as sp

from allee_sym._errors import IncompleteWarning, ModelError
from allee_sym._warnings import silenced
from allee_sym.algebra.expressions import Unknown
from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.certificates import Numbers
from allee_sym.analysis.equilibria import Equilibria, equilibria
from allee_sym.analysis.points import Point
from allee_sym.model.definition import Model

MOST_REGIMES = 6
_FACTORS = (2, 0.5, 1.5, 0.7, 3, 0.3, 5, 0.2, 10, 0.1, 20, 0.05)
_ROUND = (1, 2, 0.5, 3, 0.3, 5, 0.2, 10, 0.1, 1.5, 0.8, 0.05)
_RANDOM_ROWS, _MARGIN, _NUDGES, _SOLVED_BLINDLY = 1500, 0.1, 12, 14
Values = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Regime:
    """The equilibria at some values. `changed` holds those that differ from the first regime's."""

    found: Equilibria
    changed: Mapping[sp.Symbol, sp.Expr]


class Picker:
    """Candidates are told apart in floating point, by which conditions hold. Each one chosen is then solved exactly."""

    def __init__(self, found: Equilibria, conditions: Sequence[sp.Basic]) -> None:
        self._found, self._model = found, found.model
        self._parameters = self._model.parameters
        plain = [
            (each._plain("exists"), each._plain("stable"))
            for each in found
            if not each._implicit_roots and not each.free
        ]
        everything = [*(each for exists, stable in plain for each in (exists, exists & stable)), *conditions]
        self._conditions = [each for each in everything if not each.has(Unknown, *self._model.states)]
        self._is_blind = len(self._conditions) < len(everything) or any(each._implicit_roots for each in found)

    def first_values(self, known: Mapping[sp.Symbol, sp.Expr]) -> Values | None:
        """Complete the given values with round numbers, so that as many species as can be live together."""
        if all(p in known for p in self._parameters):
            return {p: known[p] for p in self._parameters}
        rows = self._random_rows()
        for column, p in enumerate(self._parameters):
            rows[:, column] = float(known[p]) if p in known else rows[:, column]
        inside = [each._plain("exists") for each in self._found.interior if not each._implicit_roots]
        inside += [
            each._counting.brief_occurrence[0]
            for each in self._found.interior
            if each._implicit_roots and not each.free
        ]
        numbers = Numbers(dict(zip(self._parameters, rows.T, strict=True)), {})
        is_rich = np.broadcast_to(numbers.holds(sp.Or(*inside)), len(rows))
        is_admissible, is_firm, _ = self._judged(rows)
        order = np.lexsort((abs(np.log(abs(rows))).sum(axis=1), ~is_firm, ~is_rich))
        return next(
            (
                {**self._exact(rows[k]), **{p: known[p] for p in self._parameters if p in known}}
                for k in order
                if is_admissible[k]
            ),
            None,
        )

    def others(self, base: Values, first: Equilibria) -> Iterator[Regime]:
        """Yield the other regimes, each reached by changing few of the first values, to one more than are drawn."""
        centre = np.array([float(base[p]) for p in self._parameters])
        rows = np.vstack([centre, *self._nearby_rows(centre), self._random_rows()])
        is_admissible, is_firm, signatures = self._judged(rows)
        by_signature: dict[bytes, list[int]] = {}
        for k in map(int, np.flatnonzero(is_admissible & is_firm)):
            by_signature.setdefault(signatures[k].tobytes(), []).append(k)
        # Parameters that reach many regimes on their own are preferred, so that the figures tell one story.
        moved = rows != centre
        reach = [
            len(
                {
                    signatures[k].tobytes()
                    for k in np.flatnonzero(is_admissible & is_firm & moved[:, j] & (moved.sum(axis=1) == 1))
                }
            )
            for j in range(len(centre))
        ]
        cost = (
            moved @ (100 - np.array(reach) - 0.01 * np.arange(len(centre))[::-1])
            + np.arange(len(rows)) / len(rows) / 200
        )
        chosen = [
            min(each, key=cost.__getitem__) for key, each in by_signature.items() if key != signatures[0].tobytes()
        ]
        blind = [int(k) for k in np.flatnonzero(is_admissible & is_firm) if k] if self._is_blind else []
        seen = {(signatures[0].tobytes(), _portrait(first))}
        for k in [
            *sorted(chosen, key=cost.__getitem__),
            *blind[:: max(1, min(len(blind), 12 * len(centre)) // _SOLVED_BLINDLY)][:_SOLVED_BLINDLY],
        ]:
            if len(seen) > MOST_REGIMES:
                return
            changed = {
                p: value
                for (p, value), is_moved in zip(self._exact(rows[k]).items(), moved[k], strict=True)
                if is_moved
            }
            there = solved_at(self._model, base | changed)
            if (
                there is not None
                and _is_plain(there)
                and (key := (signatures[k].tobytes(), _portrait(there))) not in seen
            ):
                seen.add(key)
                yield Regime(there, changed)

    def _nearby_rows(self, centre: np.ndarray) -> Iterator[np.ndarray]:
        columns = range(len(centre))
        changes = [{j: factor} for factor, j in product(_FACTORS, columns)]
        changes += [
            {j: -factor}
            for factor, j in product((1, *_FACTORS), columns)
            if -1 in self._model._signs(self._parameters[j])
        ]
        changes += [
            {i: a, j: b}
            for a, b in product(_FACTORS[:2] + _FACTORS[6:8], repeat=2)
            for i in columns
            for j in columns
            if i < j
        ]
        for change in changes:
            yield np.array(
                [float(f"{(each or 1) * change[j]:.2g}") if j in change else each for j, each in enumerate(centre)]
            )

    def _random_rows(self) -> np.ndarray:
        random, shape = np.random.default_rng(0), (_RANDOM_ROWS, len(self._parameters))
        reach = np.linspace(1, len(_ROUND), _RANDOM_ROWS)[:, None]
        rows = np.array(_ROUND)[(random.random(shape) * reach).astype(int)]
        signs = [random.choice(sorted(self._model._signs(p) - {0}), _RANDOM_ROWS) for p in self._parameters]
        return rows * np.transpose(signs)

    def _judged(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return whether each row is admissible, whether it is well inside its regime, and which conditions hold."""

        def truths(at: np.ndarray, conditions: Sequence[sp.Basic]) -> np.ndarray:
            numbers = Numbers(dict(zip(self._parameters, at.T, strict=True)), {})
            return np.column_stack([np.broadcast_to(numbers.holds(each), len(at)) for each in (sp.true, *conditions)])

        signatures = truths(rows, self._conditions)
        nudges = 1 + _MARGIN * np.random.default_rng(1).uniform(-1, 1, (_NUDGES, rows.shape[1]))
        is_firm = reduce(
            np.logical_and, ((truths(rows * each, self._conditions) == signatures).all(axis=1) for each in nudges)
        )
        is_whole = [rows[:, j] % 1 == 0 for j, p in enumerate(self._parameters) if p.is_integer]
        is_admissible = np.column_stack(
            [truths(rows, self._model._domain.conditions(self._parameters)), *is_whole]
        ).all(axis=1)
        return np.asarray(is_admissible), is_firm, signatures

    def _exact(self, row: np.ndarray) -> Values:
        return {p: sp.Rational(f"{each:.12g}") for p, each in zip(self._parameters, row, strict=True)}


def solved_at(model: Model, values: Values) -> Equilibria | None:
    try:
        with silenced(IncompleteWarning):
            found = equilibria(model.at(values))
    except ModelError:
        return None
    checkpoint()
    return found


def _is_plain(found: Equilibria) -> bool:
    return found.complete or bool(found)


def _portrait(found: Equilibria) -> tuple[tuple[object, ...], ...]:
    points = (each for each in found if isinstance(each._locus, Point) and each.exists)
    return tuple(sorted((tuple(each._locus.absent), each.stable is sp.true) for each in points))
