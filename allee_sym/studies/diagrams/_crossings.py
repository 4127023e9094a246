"""Follow every equilibrium along a line across a map, and find where it meets a bifurcation curve."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from allee_sym.numerics.continuation import Equations, Node, bracketed, corrected, followed
from allee_sym.numerics.floats import Floats
from allee_sym.studies.diagrams._surfaces import SPREAD, Surface

MARGIN = 1e-4  # rates are often singular on the very edge of a range
_MOST_NODES, _STALLED, _SEEDS = 1500, 2e-5, 12


@dataclass(frozen=True)
class Crossing:
    """`test` is "fold", "branch" or "hopf" within the face, "invasion" by a column of `across`, or a state's "exit"."""

    surface: Surface
    test: str
    index: int
    place: Floats
    axis: int


def is_inside(parameters: Floats) -> bool:
    return bool((abs(parameters - 0.5) <= 0.5 - MARGIN).all())


def normalised(residual: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
    """Scale each equation so that its residual is a distance."""
    sizes = np.maximum(abs(jacobian).max(axis=1, initial=0), 1e-300)
    return residual / sizes, jacobian / sizes[:, None]


def walk(equations: Equations, first: Node, n: int, stride: float) -> Iterator[tuple[Node, str]]:
    """Yield nodes after the first, each with why it is the last: "edge", "closed", "exit", or else nothing.

    At an exit the parameters have come to rest, while a state goes on towards zero or infinity.
    """

    def pace(node: Node) -> float:
        return float(np.linalg.norm(node.tangent[n : n + 2]))

    def longest(node: Node) -> float:
        return min(0.05 if pace(node) > 3e-3 else 0.12, stride / max(pace(node), 1e-9))

    last, resting, gone = first, 0.0, 0.0
    for node in islice(followed(equations, first, longest), _MOST_NODES):
        step = float(np.linalg.norm(node.place - last.place))
        resting, gone = resting + step if pace(node) < _STALLED * SPREAD else 0, gone + step
        if not is_inside(node.place[n : n + 2]):
            yield bracketed(equations, last, node, lambda each: is_inside(each.place[n : n + 2]), 1e-4)[0], "edge"
            return
        if gone > 3 * step and np.linalg.norm(node.place - first.place) < step and node.tangent @ first.tangent > 0.8:
            yield first, "closed"
            return
        if resting > 0.2 and pace(node) < pace(last):
            yield node, "exit"
            return
        yield (last := node), ""


class Line:
    """The branches on one face as parameter `axis` varies, with the other held at `level`."""

    def __init__(self, surface: Surface, axis: int, level: float) -> None:
        self._surface, self._axis, self._level = surface, axis, level
        self.branches: list[Floats] = []
        self.crossings: list[Crossing] = []

    def spots(self) -> Floats:
        """Return the parameters at which to look for branches. They crowd towards the ends."""
        found = np.full((_SEEDS, 2), self._level)
        found[:, self._axis] = (1 - np.cos(np.pi * (np.arange(_SEEDS) + 0.4871) / _SEEDS)) / 2
        return found

    def _equations(self, place: Floats) -> tuple[Floats, Floats]:
        (residual,), (slopes,) = self._surface(place[None])
        held = np.zeros(len(place))
        held[-1 - self._axis] = 1
        return normalised(np.append(residual, held @ place - self._level), np.vstack([slopes, held]))

    def trace(self, seed: Floats) -> None:
        n = self._surface.n
        if any(distance(seed, branch) < 2e-3 for branch in self.branches):
            return
        for direction in (1, -1):
            first = corrected(self._equations, seed, direction * np.eye(n + 2)[n + self._axis])
            if first is None:
                return
            steps = [(first, ""), *walk(self._equations, first, n, 0.04)]
            nodes, (last, end) = [node for node, _ in steps], steps[-1]
            self.branches.append(np.array([node.place for node in nodes]))
            states = self._states(nodes)
            for index in np.flatnonzero((states[1:] != states[:-1]).any(axis=1)):
                self._locate(nodes[index], nodes[index + 1])
            if end == "exit":
                self._add("exit", int(abs(last.tangent[:n]).argmax()), last)
            if end == "closed":
                return

    def _states(self, nodes: list[Node]) -> Floats:
        """Each row: the direction of travel, the unstable dimension within the face, and which invaders grow."""
        surface, places = self._surface, np.array([node.place for node in nodes])
        rising = [node.tangent[surface.n + self._axis] > 0 for node in nodes]
        within, across = surface.growth(places)
        return np.column_stack([rising, (within > 0).sum(axis=1), across > 0])

    def _locate(self, start: Node, end: Node) -> None:
        step = start, end
        for _ in range(4):  # one step may pass several changes
            was, final = self._states([start, end])
            if (was == final).all():
                return

            def is_before(node: Node, was: Floats = was) -> bool:
                return bool((self._states([node])[0] == was).all())

            before, start = bracketed(self._equations, start, end, is_before, 1e-4)
            turns, change, *invaders = self._states([start])[0] - was
            if change % 2:
                # At a branch point a second curve of equilibria crosses, so the equations lose rank.
                least = [np.linalg.svd(each.jacobian, compute_uv=False)[-1] for each in (before, *step)]
                self._add("fold" if turns and least[0] > 0.1 * max(least[1:]) else "branch", 0, before)
            elif change:
                self._add("hopf", 0, before)
            for index in np.flatnonzero(invaders):
                self._add("invasion", int(index), before)

    def _add(self, test: str, index: int, node: Node) -> None:
        self.crossings.append(Crossing(self._surface, test, index, node.place, self._axis))


def distance(place: Floats, path: Floats) -> float:
    """Return how far a place is from the broken line through the rows of `path`."""
    if len(path) == 1:
        return float(np.linalg.norm(place - path[0]))
    chords, offsets = np.diff(path, axis=0), place - path[:-1]
    parts = np.clip((offsets * chords).sum(axis=1) / np.maximum((chords**2).sum(axis=1), 1e-300), 0, 1)
    return float(np.linalg.norm(offsets - parts[:, None] * chords, axis=1).min())
