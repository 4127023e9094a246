"""The numerical diagram of a model that exact algebra cannot do, traced from its equilibria at several values."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import sympy as sp

from allee_sym._errors import IncompleteWarning, ModelError
from allee_sym._warnings import silenced
from allee_sym.algebra.runtime import seconds_left
from allee_sym.analysis.bifurcations import Branch, SpecialPoint
from allee_sym.analysis.equilibria import equilibria
from allee_sym.analysis.thresholds import Bifurcation
from allee_sym.model.definition import Model
from allee_sym.numerics.continuation import Face, Node, bracketed, corrected, followed, is_invariant
from allee_sym.numerics.floats import Floats
from allee_sym.studies.diagrams._closed_cycles import held_by_present
from allee_sym.studies.diagrams._float_normal_forms import Expansion
from allee_sym.studies.diagrams._sheets import Sheet
from allee_sym.studies.diagrams._surfaces import Surface, faces, omissions

_SEEDS = [sp.Rational(n, 101) for n in (50, 2, 99, 18, 83, 34, 67)]
_STEP, _MOST_NODES, _FAR, _SEED_SECONDS = 0.01, 3000, 1e3, 3
_VALUES, _TRIES = 60, 24


class Traced:
    """Places here are the states and then the parameter."""

    def __init__(self, model: Model, low: sp.Rational, high: sp.Rational, is_hard: bool) -> None:
        self._model, self._side = model, (float(low), float(high))
        self._expansion = Expansion(model, model.parameters)
        self.branches: list[Branch] = []
        self.points: list[SpecialPoint] = []
        self.doubts: set[str] = set()
        self._is_slow = is_hard  # then Newton's method alone gives the seeds
        self._sheets: dict[Face, Sheet] = {}
        seeds = [place for part in _SEEDS for place in self._seeds(low + part * (high - low))]
        guessed = list(self._newton_seeds())
        known = np.array([np.zeros(len(model.states) + 1), *(seeds or guessed)])[:, :-1]
        known = abs(known)
        largest = known.max(axis=0) if seeds else np.quantile(known, 0.9, axis=0)
        self._sizes = np.append(np.where(largest > 0, largest, largest.max() or 1), float(high - low))
        for seed in (*seeds, *(each for each in guessed if (abs(each) < _FAR * self._sizes)[:-1].all())):
            self._trace(seed)
        for point in [each for each in self.points if each.kind not in (Bifurcation.FOLD, Bifurcation.HOPF)]:
            part = sp.Rational(round(1000 * (point.approx()[model.parameters[0]] - low) / (high - low)), 1000)
            for beside in (part - sp.Rational(1, 997), part + sp.Rational(1, 997)):  # a new branch may be short
                for seed in self._seeds(low + beside * (high - low)) if 0 < beside < 1 else ():
                    self._trace(seed)
        if not self._expansion.is_smooth:
            self.doubts.add("where the rates have no derivative, stability is judged from just inside")

    def _seeds(self, value: sp.Rational) -> Iterator[Floats]:
        if self._is_slow:
            return
        try:
            valued = self._model.at({self._model.parameters[0]: value})
        except ModelError:  # the assumptions rule this value out
            return
        with silenced(IncompleteWarning):
            found = equilibria(valued, timeout=min(_SEED_SECONDS, max(0, seconds_left()) / 5))
        if "time limit" in (found.reason or ""):
            self._is_slow = True
            self.doubts.add("the search for every equilibrium at sample values ran out of time")
        if any(each.free for each in found):
            self.doubts.add("a continuum of equilibria is left out")
        yield from (np.array([*each.approx().values(), float(value)]) for each in found if not each.free)

    def _newton_seeds(self) -> Iterator[Floats]:
        model, spots = self._model, (np.arange(_VALUES)[:, None] + 0.4871) / _VALUES
        surfaces = [Surface(model, face, model.parameters, np.array([self._side])) for face in faces(model)]
        self.doubts.update(omissions(surfaces, len(model.states)) if self._is_slow else ())
        for surface in surfaces:
            yield from surface.whole(np.vstack(surface.equilibria(spots, _TRIES)))

    def _is_known(self, place: Floats) -> bool:
        for branch in self.branches:
            rows = branch.values[np.argsort(branch.values[:, 0])]
            if rows[0, 0] - 1e-9 <= place[-1] <= rows[-1, 0] + 1e-9 and self._model._face_of(
                np.atleast_1d(rows[:, 1:].any(axis=0))
            ) == self._model._face_of(place[:-1]):
                near = np.array([np.interp(place[-1], rows[:, 0], column) for column in rows.T[1:]])
                if (abs(near - place[:-1]) < 2e-3 * np.maximum(self._sizes, abs(place))[:-1]).all():
                    return True
        return False

    def _trace(self, seed: Floats) -> None:
        face = self._model._face_of(seed[:-1])
        if self._is_known(seed):
            return
        face = face if is_invariant(held_by_present(self._model, face), face) else (True,) * len(face)
        sheet = self._sheets[face] = self._sheets.get(face) or Sheet(
            held_by_present(self._model, face), face, self._sizes
        )
        place = sheet.scaled(seed)
        halves: list[list[list[Node]]] = []
        for direction in (1, -1):
            node = corrected(sheet, place, direction * np.eye(len(place))[-1])
            if node is None:
                self.doubts.add("a branch could not be followed")
                return
            pieces, is_closed = self._half(sheet, node)
            halves.append(pieces)
            if is_closed:
                break
        forwards, backwards = halves[0], halves[1] if len(halves) == 2 else [halves[0][0][:1]]
        for piece in (*backwards[1:], backwards[0][:0:-1] + forwards[0], *forwards[1:]):
            if len(piece) > 2:
                rows = np.array([sheet.whole(each) for each in piece])
                growth = self._expansion.eigenvalues(rows[len(rows) // 2]).real
                values = np.column_stack(
                    [rows[:, -1], np.maximum(rows[:, :-1], np.where(self._model._is_real, -np.inf, 0))]
                )
                values = values if values[0, 0] <= values[-1, 0] else values[::-1]
                stable, unstable = bool((growth < 0).all()), int((growth > 0).sum())
                self.branches.append(Branch(self._model, self._model.parameters[0], values, stable, unstable))

    def _half(self, sheet: Sheet, first: Node) -> tuple[list[list[Node]], bool]:
        """Return the nodes in one direction, cut where something happens, and whether they came back to the first."""

        def state(node: Node) -> tuple[bool, bool, int]:
            place = sheet.whole(node)
            inside = self._side[0] <= place[-1] <= self._side[1] and self._model._is_feasible(place[:-1])
            return bool(inside), bool(node.tangent[-1] > 0), int((self._expansion.eigenvalues(place).real > 0).sum())

        def longest(node: Node) -> float:
            return _STEP * max(1, abs(node.place[:-1]).max(initial=0))

        pieces = [[first]]
        for node in islice(followed(sheet, first, longest), _MOST_NODES):
            last = pieces[-1][-1]
            while (was := state(last)) != state(node):
                before, after = bracketed(sheet, last, node, lambda each, was=was: state(each) == was)  # type: ignore[misc]
                pieces[-1].append(before)
                # Rounding can part changes that belong together, so look a little beyond.
                last = corrected(sheet, after.place + 1e-6 * after.tangent, after.tangent) or node
                if not state(last)[0]:
                    return pieces, False
                self._mark(sheet.whole(before), turns=state(last)[1] != was[1])
                pieces.append([before, last])
                if last.tangent @ (node.place - last.place) <= 0:
                    break
            pieces[-1].append(node)
            if (
                len(pieces) > 2
                and np.linalg.norm(node.place - first.place) < longest(node)
                and node.tangent @ first.tangent > 0.9
            ):
                pieces[-1].append(first)
                return pieces, True
            if abs(node.place[:-1]).max(initial=0) > _FAR:
                return pieces, False
        end = pieces[-1][-1]
        at_edge = min(abs(sheet.whole(end)[-1] - each) for each in self._side) < 1e-3 * self._sizes[-1]
        if not at_edge and (self._model.real_states or end.place[:-1].min(initial=1) > 1e-3):
            self.doubts.add("a branch could not be followed to its end")
        return pieces, False

    def _mark(self, place: Floats, turns: bool) -> None:
        known = (np.roll(list(each.approx().values()), -1) for each in self.points)
        if not any((abs(each - place) < 1e-4 * self._sizes).all() for each in known):
            kind, oscillation = self._expansion.named(place, self._sizes, turns)
            symbols = (*self._model.parameters, *self._model.states)
            values = dict(zip(symbols, np.roll(place, 1).tolist(), strict=True))
            self.points.append(SpecialPoint._numerical(kind, values, oscillation))
