"""The equations of a closed orbit, by multiple shooting, and the orbit's Floquet multipliers.

The unknowns are points at equal times round the orbit, the logarithm of the period, and the parameter over `width`.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import sympy as sp
from scipy.linalg import expm

from allee_sym.algebra._codegen import compiled
from allee_sym.model._calculus import derivatives
from allee_sym.model._display import Cell, Typeset
from allee_sym.model._model import Model
from allee_sym.model._symbol_map import Name, SymbolMap
from allee_sym.numerics._continuation import Node
from allee_sym.numerics._flow import Flow, on_face
from allee_sym.numerics._inputs import Floats

SEGMENTS = 32
_WEIGHT = SEGMENTS**-0.5
_NEUTRAL = 1e-7


@dataclass(frozen=True, repr=False, eq=False)
class Cycle(Typeset):
    """A periodic orbit, found numerically. `cycle["X"]` is a state at the times `t`.

    Attributes:
        multipliers: Floquet multipliers, by rising modulus. One of them is 1, along the orbit.
        stable: None if another is within 1e-7 of the unit circle and none is beyond.
        range: The least and greatest value of each state.
    """

    model: Model
    period: float
    multipliers: Floats
    stable: bool | None
    range: SymbolMap[tuple[float, float]]
    values: Floats
    certified = False

    @property
    def t(self) -> Floats:
        return np.linspace(0, self.period, len(self.values))

    def __getitem__(self, name: Name) -> Floats:
        return self.values[:, self.model.states.index(self.model._state(name))]

    __iter__ = None

    def _stability(self) -> str:
        return {True: "stable", False: "unstable", None: "neutral"}[self.stable]

    def _rows(self) -> list[list[Cell]]:
        ranges = (
            piece for s, (low, high) in self.range.items() for piece in (", ", s, f" from {low:.6g} to {high:.6g}")
        )
        multipliers = ", ".join(f"{each if each.imag else each.real:.6g}" for each in self.multipliers)
        return [
            [(f"{self._stability()} cycle",), (f"period {self.period:.8g}", *ranges, f"; multipliers {multipliers}")]
        ]


class Shooting:
    def __init__(self, flow: Flow, width: float = 1) -> None:
        self.flow, self.width = flow, width
        model = flow.whole
        absent = [i for i, here in enumerate(flow.face) if not here]
        across = derivatives([model.rhs[i] for i in absent], [model.states[i] for i in absent])
        entries = tuple(on_face(model, tuple(flow.face), list(across)))
        self._across = (
            compiled((*model.states, (*model.parameters, sp.Dummy())[0]), entries, "numpy") if absent else None
        )

    def packed(self, points: Floats, period: float, value: float) -> Floats:
        return np.array([*points.ravel() * _WEIGHT, np.log(period), value / self.width])

    def unpacked(self, place: Floats) -> tuple[Floats, float, float]:
        return place[:-2].reshape(SEGMENTS, -1) / _WEIGHT, float(np.exp(place[-2])), float(place[-1] * self.width)

    def swing(self, place: Floats) -> Floats:
        """Return the points less their mean. Its length is the orbit's amplitude, in logarithms."""
        points = place[:-2].reshape(SEGMENTS, -1)
        return (points - points.mean(axis=0)).ravel()

    def __call__(self, place: Floats) -> tuple[Floats, Floats]:
        points, period, value = self.unpacked(place)
        n, span, each = self.flow.size, period / SEGMENTS, np.arange(SEGMENTS)
        ends, slopes = self.flow.linearised(points, span, value)
        blocks = np.zeros((SEGMENTS, n, SEGMENTS, n))
        blocks[each, :, each], blocks[each, :, (each + 1) % SEGMENTS] = slopes[..., :n], -np.eye(n)
        jacobian = np.zeros((len(place) - 1, len(place)))
        jacobian[:-1, :-2] = blocks.reshape(SEGMENTS * n, -1)
        jacobian[:-1, -2] = self.flow.velocity(ends, value).ravel() * span * _WEIGHT
        jacobian[:-1, -1] = slopes[..., n].ravel() * self.width * _WEIGHT
        along = self.flow.velocity(points, value).ravel()
        jacobian[-1, :-2] = along / np.linalg.norm(along)  # no sliding round the orbit
        return np.append((ends - np.roll(points, -1, axis=0)).ravel() * _WEIGHT, 0), jacobian

    def cycle(self, node: Node, samples: int = 8) -> Cycle:
        points, period, value = self.unpacked(node.place)
        path = self.flow.paths(points, period / SEGMENTS, value, samples).reshape(-1, self.flow.size)
        values = self.flow.densities(np.vstack([path[-1:], path]))
        others = np.concatenate([self._within(node), self._transverse(values[1:], period, value)])
        largest = abs(others).max()
        multipliers = np.array(sorted([*others, 1], key=abs))
        extremes = self.flow.densities(np.array([-_peak(-path), _peak(path)])).T.tolist()
        return Cycle(
            self.flow.whole,
            period,
            multipliers if multipliers.imag.any() else multipliers.real,
            None if abs(largest - 1) < _NEUTRAL else bool(largest < 1),
            SymbolMap(zip(self.flow.whole.states, map(tuple, extremes), strict=True)),
            values,
        )

    def _within(self, node: Node) -> Floats:
        """Leave out the direction of flow in each segment, as the whole product would drown small multipliers."""
        (points, _, value), n, each = self.unpacked(node.place), self.flow.size, np.arange(SEGMENTS)
        segments = node.jacobian[:-1, :-2].reshape(SEGMENTS, n, SEGMENTS, n)[each, :, each]
        if n == 2:  # Liouville's formula, which also holds up beside a saddle
            return np.array([abs(np.prod(np.linalg.det(segments)))])
        frames = np.linalg.qr(self.flow.velocity(points, value)[..., None], mode="complete")[0][..., 1:]
        return _eigenvalues_of_product(np.roll(frames, -1, axis=0).transpose(0, 2, 1) @ segments @ frames)

    def _transverse(self, values: Floats, period: float, value: float) -> Floats:
        """Return the factors by which absent species grow in one period."""
        if self._across is None:
            return np.empty(0)
        count = len(self.flow.face) - self.flow.size
        entries = np.broadcast_arrays(*self._across(*values.T, value), values[:, 0])[:-1]
        steps = np.transpose(entries).reshape(-1, count, count) * period / len(values)
        if not (steps * (1 - np.eye(count))).any():
            return np.exp(np.minimum(steps.sum(axis=0).diagonal(), 700))
        return _eigenvalues_of_product(expm(steps))


def _eigenvalues_of_product(matrices: Floats) -> Floats:
    return np.linalg.eigvals(np.nan_to_num(reduce(lambda total, each: each @ total, matrices)))


def _peak(path: Floats) -> Floats:
    """Return each column's maximum, from a parabola through its three highest points."""
    top, columns = path.argmax(axis=0), np.arange(path.shape[1])
    before, at, after = (path[(top + shift) % len(path), columns] for shift in (-1, 0, 1))
    return at + (after - before) ** 2 / np.maximum(8 * (2 * at - before - after), 1e-300)
