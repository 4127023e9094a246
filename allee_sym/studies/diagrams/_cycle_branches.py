"""Follow the cycle born at each Hopf point, round folds, to where it ends."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np
import sympy as sp

from allee_sym._errors import TimeLimitError
from allee_sym.analysis.bifurcations import Branch, SpecialPoint
from allee_sym.analysis.equilibria import jacobian
from allee_sym.analysis.thresholds import Bifurcation
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Typeset
from allee_sym.numerics.continuation import Node, bracketed, corrected, flow, followed, is_invariant
from allee_sym.numerics.floats import Floats
from allee_sym.numerics.simulation import lambdify
from allee_sym.studies.attractors import SEGMENTS, Cycle, Shooting
from allee_sym.studies.diagrams._closed_cycles import held_by_present, within_level_set

_FIRST_AMPLITUDES, _MOST_NODES = (1e-2, 1e-3, 1e-4), 1500
_STALLED = 1e-9  # the parameter's change, as a part of its range, for each e-fold of the period
_ENDINGS = {
    "range": "the end of the range",
    "unresolved": "a place past which they could not be followed",
    "hopf": "another Hopf point",
    "boundary": "the loss of a species",
    "saddle-node loop": "near a saddle-node loop",
}


@dataclass(frozen=True, repr=False, eq=False)
class CycleBranch(Typeset):
    """A family of cycles, followed numerically from a Hopf point. `Diagram.cycles` holds them.

    Attributes
    ----------
    parameter : sympy.Symbol
        The parameter that varies.
    start : SpecialPoint
        The Hopf point at which the family is born.
    values : numpy.ndarray
        The parameter's values along the family.
    cycles : tuple of Cycle
        The cycle at each of those values.
    points : tuple of SpecialPoint
        Where its stability changes, and where it ends in a connection between saddles.
    end : str
        How it ends: in another "hopf" point, a "homoclinic" or "heteroclinic" connection, a "saddle-node loop", the
        loss of a species ("boundary"), or the end of the "range". It is "unresolved" if it could not be followed
        further.
    certified : bool
        Always False, since the family is numerical.

    Examples
    --------
    Enrichment makes the oscillations slower.

    >>> import allee_sym as al
    >>> (family,) = al.bifurcations(al.models.weak_allee, {"K": (2, 3.5)}).cycles
    >>> family.end, round(family.cycles[0].period), round(family.cycles[-1].period)
    ('range', 11, 18)
    """

    parameter: sp.Symbol
    start: SpecialPoint
    values: Floats
    cycles: tuple[Cycle, ...]
    points: tuple[SpecialPoint, ...]
    end: str
    certified = False

    def _rows(self) -> list[list[Cell]]:
        def at(value: float) -> Formula:
            return Formula.equation(self.parameter, sp.Float(value, 7))

        first = self.start.approx()[self.parameter]
        ending = _ENDINGS.get(self.end, f"a {self.end} connection")
        return [[("cycles",), ("from ", at(first), f" to {ending}, ", at(self.values[-1] if self.cycles else first))]]


def cycle_branches(
    model: Model, side: tuple[float, float], points: Sequence[SpecialPoint], branches: Sequence[Branch]
) -> Iterator[CycleBranch]:
    waiting = [each for each in points if each.kind == Bifurcation.HOPF and each.criticality != "degenerate"]
    folds = [each for each in points if each.kind == Bifurcation.FOLD]
    while waiting:
        start = waiting.pop(0)
        face = model._face_of(_place(start)[1:])
        held = held_by_present(model, face)
        if not is_invariant(held, face) or sum(face) < 2:
            continue
        with np.errstate(all="ignore"):
            family = _Family(Shooting(flow(held, face), side[1] - side[0]), side, start, folds, branches)
            found = family.followed()
        if found.end == Bifurcation.HOPF:
            last = np.array([found.values[-1], *found.cycles[-1].values[0]])
            waiting = [
                each for each in waiting if not np.allclose(_place(each), last, rtol=2e-2, atol=1e-3 * last.max())
            ]
        yield replace(found, cycles=tuple(map(within_level_set, found.cycles)))


def _place(point: SpecialPoint) -> Floats:
    return np.array(list(point.approx().values()))


def _instability(cycle: Cycle) -> int:
    return int(np.count_nonzero(abs(cycle.multipliers) > 1))


def _others(cycle: Cycle) -> Floats:
    return np.delete(cycle.multipliers, np.argmin(abs(cycle.multipliers - 1)))


class _Family:
    def __init__(
        self,
        shooting: Shooting,
        side: tuple[float, float],
        start: SpecialPoint,
        folds: Sequence[SpecialPoint],
        branches: Sequence[Branch],
    ) -> None:
        self._shooting, self._side, self._start, self._folds = shooting, side, start, folds
        self._model = shooting.flow.whole
        self._saddles = [each for each in branches if 0 < each.unstable_dimension < len(self._model.states)]
        self._nodes: list[Node] = []
        self._cycles: list[Cycle] = []
        self._points: list[SpecialPoint] = []

    def followed(self) -> CycleBranch:
        try:
            end = self._follow()
        except TimeLimitError:
            end = "unresolved"
        values = np.array([self._value(each) for each in self._nodes])
        (parameter,) = self._model.parameters
        return CycleBranch(parameter, self._start, values, tuple(self._cycles), tuple(self._points), end)

    def _value(self, node: Node) -> float:
        return float(node.place[-1] * self._shooting.width)

    def _amplitude(self, node: Node) -> float:
        return float(np.linalg.norm(self._shooting.swing(node.place)))

    def _first(self) -> Node | None:
        shooting, face, (value, *state) = self._shooting, self._shooting.flow.face, _place(self._start)
        matrix = lambdify(self._model, jacobian(self._model))(self._start.approx())[np.ix_(face, face)]
        eigenvalues, vectors = np.linalg.eig(matrix)
        index = np.argmin(np.where(eigenvalues.imag > 0, abs(eigenvalues.real), np.inf))
        centre, period = np.array(state)[face], 2 * np.pi / eigenvalues[index].imag
        circle = np.outer(
            np.exp(2j * np.pi * np.arange(SEGMENTS) / SEGMENTS), vectors[:, index] / shooting.flow.stretch(centre)
        ).real
        outwards = shooting.packed(circle, 1, 0) / np.linalg.norm(shooting.packed(circle, 1, 0))
        at_rest = shooting.packed(np.tile(shooting.flow.placed(centre), (SEGMENTS, 1)), period, value)
        for amplitude in _FIRST_AMPLITUDES:
            node = corrected(shooting, at_rest + amplitude * outwards, outwards)
            if node is not None and abs(node.place - at_rest)[-2:].max() < 2e-3:
                return node
        return None

    def _longest(self, node: Node) -> float:
        amplitude = self._amplitude(node)
        return min(0.5 * amplitude, 0.06 * (1 + amplitude), 0.02 / max(abs(node.tangent[-1]), 1e-9))

    def _follow(self) -> str:
        first = self._first()
        if first is None:
            return "unresolved"
        self._add(first)
        for node in islice(followed(self._shooting, first, self._longest), _MOST_NODES):
            if not self._is_in_range(node):
                self._add(bracketed(self._shooting, self._nodes[-1], node, self._is_in_range)[0])
                return "range"
            self._add(node)
            if end := self._ending(node, self._cycles[-1]):
                return end
        # Rounding may stop the steps before the parameter has settled to the last digit.
        return (self._has_stalled(self._nodes[-1], 1e-5) and self._connection()) or "unresolved"

    def _is_in_range(self, node: Node) -> bool:
        return self._side[0] <= self._value(node) <= self._side[1]

    def _add(self, node: Node) -> None:
        cycle = self._shooting.cycle(node)
        if self._cycles and None not in (cycle.stable, self._cycles[-1].stable):
            before = _instability(self._cycles[-1])
            if _instability(cycle) != before:
                self._mark_change(node, before)
        self._nodes.append(node)
        self._cycles.append(cycle)

    def _mark_change(self, after: Node, instability: int) -> None:
        shooting, before = self._shooting, self._nodes[-1]
        node, _ = bracketed(shooting, before, after, lambda each: _instability(shooting.cycle(each)) == instability)
        cycle = shooting.cycle(node)
        critical = min(_others(cycle), key=lambda each: abs(abs(each) - 1))
        if abs(abs(critical) - 1) > 1e-3:  # a jump, which only rounding makes
            return
        turns = before.tangent[-1] * after.tangent[-1] < 0
        at_one = (
            Bifurcation.FOLD_OF_CYCLES if turns or abs(node.tangent[-1]) < 1e-7 else Bifurcation.BRANCHING_OF_CYCLES
        )
        real = at_one if critical.real > 0 else Bifurcation.PERIOD_DOUBLING
        self._nodes.append(node)
        self._cycles.append(cycle)
        self._mark(Bifurcation.TORUS if abs(critical.imag) > 1e-4 else real, self._value(node), None)

    def _mark(self, kind: Bifurcation, value: float, state: Floats | None) -> Bifurcation:
        """A point of a cycle stands at the place on it where the first state is greatest."""
        values = self._cycles[-1].values
        state = values[values[:, self._shooting.flow.face.argmax()].argmax()] if state is None else state
        symbols = (*self._model.parameters, *self._model.states)
        self._points.append(SpecialPoint._numerical(kind, dict(zip(symbols, (value, *state.tolist()), strict=True))))
        return kind

    def _ending(self, node: Node, cycle: Cycle) -> str | None:
        if self._amplitude(node) < min(0.6 * self._amplitude(self._nodes[0]), 5e-3):
            return Bifurcation.HOPF
        species = self._shooting.flow.face & ~np.array(self._model._is_real)
        if (cycle.values.max(axis=0) < 1e-9 * self._cycles[0].values.max(axis=0))[species].any():
            return Bifurcation.BOUNDARY
        if cycle.period < 1.5 * min(each.period for each in self._cycles) or node.tangent[-2] <= 0:
            return None
        edge = self._side[bool(node.tangent[-1] > 0)]
        gap = abs(edge - self._value(node)) / self._shooting.width
        if gap < 1e-3 and abs(node.tangent[-1]) > gap / 4 * node.tangent[-2]:  # the period diverges at the edge itself
            return "range"
        settled = all(self._has_stalled(each, _STALLED) for each in self._nodes[-3:])
        return self._connection() if settled else self._saddle_node_loop(node)

    @staticmethod
    def _has_stalled(node: Node, tolerance: float) -> bool:
        return bool(abs(node.tangent[-1]) < tolerance * node.tangent[-2])

    @staticmethod
    def _distance(cycle: Cycle, state: Floats) -> float:
        size = np.ptp(cycle.values, axis=0)
        return float(np.linalg.norm((cycle.values - state) / np.where(size > 0, size, size.max()), axis=1).min())

    def _connection(self) -> Bifurcation | None:
        """The parameter also stalls while a slow-fast cycle swells, so the cycle must be closing in on saddles."""
        value, last = self._value(self._nodes[-1]), self._cycles[-1]
        earlier = next((each for each in reversed(self._cycles) if each.period < 0.8 * last.period), last)
        states = (
            before[1:] + (after - before)[1:] * (value - before[0]) / (after[0] - before[0])
            for branch in self._saddles
            for before, after in pairwise(branch.values)
            if min(before[0], after[0]) <= value < max(before[0], after[0])
        )
        met = [s for s in states if self._distance(last, s) < min(0.05, max(2e-3, 0.8 * self._distance(earlier, s)))]
        if not met:
            return None
        return self._mark(
            Bifurcation.HOMOCLINIC if len(met) == 1 else Bifurcation.HETEROCLINIC, value, max(met, key=tuple)
        )

    def _saddle_node_loop(self, node: Node) -> Bifurcation | None:
        """Such a loop's period goes as one over the square root of the distance to the fold."""
        for place in map(_place, self._folds):
            gap = (place[0] - self._value(node)) / self._shooting.width
            follows_law = abs(node.tangent[-1] / node.tangent[-2] / (2 * gap) - 1) < 0.1
            if abs(gap) < 1e-4 and follows_law and self._distance(self._cycles[-1], place[1:]) < 0.02:
                return self._mark(Bifurcation.SADDLE_NODE_LOOP, float(place[0]), place[1:])
        return None
