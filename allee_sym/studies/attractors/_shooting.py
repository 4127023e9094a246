"""The equations of a closed orbit, by multiple shooting, and the orbit's Floquet multipliers.

The unknowns are points at equal times round the orbit, the logarithm of the period, and the parameter over `width`.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import sympy as sp
from scipy.linalg import expm

from allee_sym.algebra.expressions import compiled
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Name, SymbolMap, Typeset
from allee_sym.model.values import derivatives
from allee_sym.numerics.continuation import Flow, Node, on_face
from allee_sym.numerics.floats import Floats

SEGMENTS = 32
_WEIGHT = SEGMENTS**-0.5
_NEUTRAL, _MOST_FILLINGS = 1e-7, 8


@dataclass(frozen=True, repr=False, eq=False)
class Cycle(Typeset):
    """A periodic orbit, found numerically. `cycle["X"]` is a state at the times `t`.

    Attributes
    ----------
    model : Model
        The model that it belongs to.
    period : float
        The time of one lap.
    multipliers : numpy.ndarray
        The Floquet multipliers, by rising modulus: the factors by which small disturbances grow in one lap. One of them
        is 1, along the orbit. They include those for invasion by absent species.
    stable : bool or None
        Whether all the other multipliers lie inside the unit circle. It is None if one is within 1e-7 of the circle and
        none is beyond.
    range : mapping
        The least and greatest value of each state.
    t : numpy.ndarray
        Times through one lap, which crowd where the orbit is quick.
    values : numpy.ndarray
        Every state at those times, with shape (times, states).
    certified : bool
        Always False, since the orbit is numerical.

    Examples
    --------
    How far the prey swing, and how much of a disturbance is left after one lap:

    >>> import allee_sym as al
    >>> (cycle,) = al.cycles(al.models.weak_allee)
    >>> [round(density, 2) for density in cycle.range["X"]]
    [0.09, 3.8]
    >>> abs(cycle.multipliers).round(2).tolist()
    [0.24, 1.0]
    """

    model: Model
    period: float
    multipliers: Floats
    stable: bool | None
    range: SymbolMap[tuple[float, float]]
    t: Floats
    values: Floats
    certified = False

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
        times, path = self._outline(points, period, value, samples)
        values = self.flow.densities(path)
        others = np.concatenate([self._within(node), self._transverse(times, values, value)])
        largest = abs(others).max()
        multipliers = np.array(sorted([*others, 1], key=abs))
        extremes = self.flow.densities(self._extremes(times, path, value)).T.tolist()
        return Cycle(
            self.flow.whole,
            period,
            multipliers if multipliers.imag.any() else multipliers.real,
            None if abs(largest - 1) < _NEUTRAL else bool(largest < 1),
            SymbolMap(zip(self.flow.whole.states, map(tuple, extremes), strict=True)),
            times,
            values,
        )

    def _outline(self, points: Floats, period: float, value: float, samples: int) -> tuple[Floats, Floats]:
        """Sample at even times, then fill in wherever a state jumps, as it does in a relaxation cycle's spike."""
        path = self.flow.paths(points, period / SEGMENTS, value, samples).reshape(-1, self.flow.size)
        times, path = np.linspace(0, period, len(path) + 1), np.vstack([path[-1:], path])
        for _ in range(_MOST_FILLINGS):
            both = np.hstack([path, self.flow.densities(path)[:, self.flow.face]])
            allowed = (np.ptp(both, axis=0) + 1e-6 * abs(both).max(axis=0)) * 8 / (SEGMENTS * samples)
            (gaps,) = np.nonzero((abs(np.diff(both, axis=0)) > allowed).any(axis=1))
            if not gaps.size:
                break
            spans = np.diff(times)[gaps]
            filling = self.flow.paths(path[gaps], spans, value, 4)[:, :-1].reshape(-1, self.flow.size)
            times = np.insert(
                times, np.repeat(gaps + 1, 3), (times[gaps, None] + np.outer(spans, [0.25, 0.5, 0.75])).ravel()
            )
            path = np.insert(path, np.repeat(gaps + 1, 3), filling, axis=0)
        return times, path

    def _extremes(self, times: Floats, path: Floats, value: float) -> Floats:
        """Return each state's least and greatest value, by closing in on the samples that have them."""
        n, gaps = self.flow.size, np.diff(times)
        runs, signs = np.arange(2 * n), np.repeat([-1, 1], n)
        top = (path[:-1, runs % n] * signs).argmax(axis=0)
        starts, spans = path[:-1][top - 1], gaps[top - 1] + gaps[top]
        for _ in range(3):
            closer = np.concatenate([starts[:, None], self.flow.paths(starts, spans, value, 32)], axis=1)
            heights = closer[runs, :, runs % n] * signs[:, None]
            starts, spans = closer[runs, np.maximum(heights.argmax(axis=1) - 1, 0)], spans / 16
        return (heights.max(axis=1) * signs).reshape(2, n)

    def _within(self, node: Node) -> Floats:
        """Leave out the direction of flow in each segment, as the whole product would drown small multipliers."""
        (points, _, value), n, each = self.unpacked(node.place), self.flow.size, np.arange(SEGMENTS)
        segments = node.jacobian[:-1, :-2].reshape(SEGMENTS, n, SEGMENTS, n)[each, :, each]
        if n == 2:  # Liouville's formula, which also holds up beside a saddle
            return np.array([abs(np.prod(np.linalg.det(segments)))])
        frames = np.linalg.qr(self.flow.velocity(points, value)[..., None], mode="complete")[0][..., 1:]
        return _eigenvalues_of_product(np.roll(frames, -1, axis=0).transpose(0, 2, 1) @ segments @ frames)

    def _transverse(self, times: Floats, values: Floats, value: float) -> Floats:
        """Return the factors by which absent species grow in one period."""
        if self._across is None:
            return np.empty(0)
        count = len(self.flow.face) - self.flow.size
        entries = np.broadcast_arrays(*self._across(*values.T, value), values[:, 0])[:-1]
        rates = np.transpose(entries).reshape(-1, count, count)
        steps = (rates[1:] + rates[:-1]) / 2 * np.diff(times)[:, None, None]
        if not (steps * (1 - np.eye(count))).any():
            return np.exp(np.minimum(steps.sum(axis=0).diagonal(), 700))
        return _eigenvalues_of_product(expm(steps))


def _eigenvalues_of_product(matrices: Floats) -> Floats:
    return np.linalg.eigvals(np.nan_to_num(reduce(lambda total, each: each @ total, matrices)))
