"""The numerical map: find bifurcations along lines across it, continue them, and count the equilibria in between."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from typing import Any

import numpy as np
import sympy as sp
from scipy.ndimage import distance_transform_edt

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.runtime import seconds_left, time_limit
from allee_sym.analysis.bifurcations import Curve, Portrait, Regimes, Region, SpecialPoint
from allee_sym.analysis.thresholds import Bifurcation
from allee_sym.model.definition import Model
from allee_sym.model.display import Listed, SymbolMap
from allee_sym.numerics.floats import Floats
from allee_sym.studies.diagrams._borders import Border
from allee_sym.studies.diagrams._crossings import Crossing, Line, distance
from allee_sym.studies.diagrams._float_normal_forms import Expansion
from allee_sym.studies.diagrams._raster import PIXELS, Census, Raster, admitted, in_runs, pieces, pixels
from allee_sym.studies.diagrams._surfaces import omissions

_LEVELS = (0.5113, 0.0137, 0.9871, 0.2417, 0.7591, 0.0931)  # not round, since special values tend to be
_PROBES, _ROUNDS, _ROOMY, _SAME = 14, 3, 2.5, 2e-3


class TracedMap:
    """A *spot* is a pair of parameter values, each as a part of its range."""

    def __init__(self, model: Model, ranges: Mapping[sp.Symbol, tuple[sp.Rational, sp.Rational]]) -> None:
        self._model, self._ranges, self._parameters = model, ranges, tuple(ranges)
        self._sides = np.array(list(ranges.values()), dtype=float)
        self._census = Census(model, self._parameters, self._sides)
        self._expansion = Expansion(model, self._parameters)
        self._borders: list[Border] = []
        self._gaps: list[Floats] = []  # a spot between each two crossings of a line
        self._doubts = set(omissions(self._census.surfaces, len(model.states)))
        centres = (np.indices((PIXELS, PIXELS)).reshape(2, -1).T + 0.5) / PIXELS
        self._allowed = self._admits(centres).reshape(PIXELS, PIXELS)
        lines = [(axis, level) for level in _LEVELS for axis in (0, 1)]
        self._reserve = 0.25 * seconds_left()  # kept back for the regions
        for _ in range(_ROUNDS):
            in_time = self._search(lines)
            strays = self._survey()
            if not (in_time and len(strays)):
                break
            lines = [(axis, spot[1 - axis]) for spot in strays[:: -(-len(strays) // 2)] for axis in (0, 1)]
        if len(strays):
            self._doubts.add("some regions meet where no curve was found, so their borders are rough")

    def _values(self, spots: Floats) -> Floats:
        return self._sides[:, 0] + spots * (self._sides[:, 1] - self._sides[:, 0])

    def _admits(self, spots: Floats) -> Any:
        return admitted(self._model, self._parameters, self._values(spots))

    def _search(self, lines: list[tuple[int, float]]) -> bool:
        """Add the curves that these lines cross. Tell whether there was time for all."""
        spare = seconds_left() - self._reserve if np.isfinite(self._reserve) else None
        try:
            with time_limit(spare and max(spare, 0), "Tracing the curves"):
                for axis, level in lines:
                    crossings = list(self._crossings(axis, level))
                    cuts = sorted({0, 1, *(each.place[axis - 2] for each in crossings)})
                    middles = [(low + high) / 2 for low, high in pairwise(cuts) if high - low > 2e-4]
                    self._gaps += [np.roll([middle, level], axis) for middle in middles]
                    for crossing in sorted(crossings, key=lambda each: each.test == "exit"):
                        self._follow(crossing)
        except TimeLimitError:
            self._doubts.add("the search for curves reached its time limit")
            return False
        return True

    def _crossings(self, axis: int, level: float) -> Iterator[Crossing]:
        for index, surface in enumerate(self._census.surfaces):
            line = Line(surface, axis, level)
            for seed in np.vstack(self._census.equilibria(index, line.spots())):
                line.trace(seed)
            self._census.paths[index] += line.branches
            yield from line.crossings

    def _follow(self, crossing: Crossing) -> None:
        if crossing.test == "exit":  # through a smaller face, it is the invasion seen from there
            if any(distance(crossing.place[-2:], each.path[:, -2:]) < _SAME for each in self._borders):
                return
        else:
            alike = (each for each in self._borders if (each.surface, each.test) == (crossing.surface, crossing.test))
            if any(each.index == crossing.index and distance(crossing.place, each.path) < _SAME for each in alike):
                return
        border = Border(crossing, self._expansion)
        if (first := border.start()) is None:
            return  # if it matters, the survey will miss it
        border.follow(first)
        if len(border.nodes) < 3:
            return
        self._borders.append(border)
        self._census.paths[self._census.surfaces.index(border.surface)].append(border.path)
        for kind, place, _ in border.points:
            if kind == Bifurcation.BOGDANOV_TAKENS:  # a Hopf curve starts here, which may be too short to meet a line
                for beside in Border(Crossing(border.surface, "hopf", 0, place, 0), self._expansion).beside():
                    self._follow(beside)

    def _survey(self) -> Floats:
        """Count equilibria all over each part between the curves. Return spots that differ from their part's centre."""
        self._parts, self._room, centres = pieces([each.path[:, -2:] for each in self._borders], self._allowed)
        ticks = (1 - np.cos(np.pi * (np.arange(_PROBES) + 0.5) / _PROBES)) / 2
        probes = np.array([*product(0.99 * ticks + 0.004, 0.99 * ticks + 0.006)])
        self._spots = np.vstack([centres, probes[self._room[pixels(probes)] > _ROOMY]])
        self._portraits = self._census.portraits(self._spots)
        # A start that Newton's method missed would make a false region, so a portrait seen seldom is checked.
        counts = Counter(self._portraits)
        for index in [index for index, each in enumerate(self._portraits) if counts[each] < 4]:
            self._portraits[index] = self._census.portrait(self._spots[index])
        parts = self._parts[pixels(self._spots)]
        return self._spots[
            [each != self._portraits[part - 1] for each, part in zip(self._portraits, parts, strict=True)]
        ]

    def _regions(self) -> tuple[list[tuple[Portrait, Floats]], Any]:
        """Return each region's portrait and sample, and the region of each pixel."""
        found: list[tuple[Portrait, Floats]] = []
        owners = np.full((PIXELS, PIXELS), -1)
        parts, rooms = self._parts[pixels(self._spots)], self._room[pixels(self._spots)]
        for centre in np.argsort(-rooms[: self._parts.max()], kind="stable"):
            members, inside = np.flatnonzero(parts == centre + 1), np.argwhere(self._parts == centre + 1)
            nearest = np.linalg.norm(inside[:, None] - self._spots[members] * PIXELS, axis=2).argmin(axis=1)
            for portrait in dict.fromkeys(self._portraits[each] for each in members):
                alike = np.array([self._portraits[each] == portrait for each in members])
                spot = self._spots[max(members[alike], key=rooms.__getitem__)]
                known = [index for index, (other, _) in enumerate(found) if other == portrait]
                if rooms[centre] > _ROOMY or not known:
                    known = [len(found)]
                    found.append((portrait, spot))
                # Pixels break the narrow tip of a region into crumbs, which go back to it.
                index = min(known, key=lambda each, spot=spot: np.linalg.norm(found[each][1] - spot))  # type: ignore[misc]
                owners[tuple(inside[alike[nearest]].T)] = index
        owners = owners[tuple(distance_transform_edt(owners < 0, return_distances=False, return_indices=True))]
        gaps = np.vstack([np.empty((0, 2)), *self._gaps, *(_banks(each.path[:, -2:]) for each in self._borders)])
        if len(gaps := gaps[(self._room[pixels(gaps)] <= _ROOMY) & self._admits(gaps)]):
            for portrait, spot in zip(self._census.portraits(gaps), gaps, strict=True):
                is_new = all(portrait != other for other, _ in found)
                if is_new and portrait == self._census.portrait(spot):  # a region thinner than a pixel
                    owners[pixels(spot[None])] = len(found)
                    found.append((portrait, spot))
        order = sorted(range(len(found)), key=lambda i: (len(found[i][0]), found[i][0], tuple(found[i][1])))
        return [found[each] for each in order], np.where(self._allowed, np.argsort([*order, len(order)])[owners], -1)

    def _sample(self, spot: Floats) -> SymbolMap[sp.Rational]:
        """Round a spot to short decimals, by much less than its distance from any curve."""
        room = self._room[pixels(spot[None])][0]
        slack = (0.4 * (room - 1) / PIXELS if room > _ROOMY else 1e-7) * np.ptp(self._sides, axis=1)
        units = (sp.Integer(10) ** int(each) for each in np.floor(np.log10(slack)))
        values = (round(value / float(unit)) * unit for value, unit in zip(self._values(spot), units, strict=True))
        return SymbolMap(zip(self._parameters, values, strict=True))

    def _curves(self) -> Iterator[Curve]:
        drawn: list[tuple[Bifurcation, Floats]] = []
        for border in sorted(self._borders, key=lambda each: each.test == "exit"):
            kind, spots = border.kind(), border.path[:, -2:]
            # Mirror images share a curve, and so do an invasion and the exit of the branch that it starts.
            others = [path for other, path in drawn if kind in (other, Bifurcation.BOUNDARY)]
            if all(any(distance(spot, path) < _SAME / 2 for path in others) for spot in spots):
                continue
            drawn.append((kind, spots))
            allowed = self._admits(spots)
            runs = np.split(np.arange(len(spots)), np.flatnonzero(np.diff(allowed)) + 1)
            if arcs := [self._values(spots[run]) for run in runs if allowed[run[0]] and len(run) > 1]:
                yield Curve(kind, None, partial(list, arcs), self._parameters)

    def _points(self) -> list[SpecialPoint]:
        found: list[SpecialPoint] = []
        for border in self._borders:
            for kind, place, pair in border.points:
                *states, across, up = border.surface.whole(place[None])[0].tolist()
                values = dict(zip((*self._parameters, *self._model.states), (across, up, *states), strict=True))
                point = SpecialPoint._numerical(kind, values, pair)
                if self._admits(place[None, -2:])[0] and not any(_is_same(point, each) for each in found):
                    found.append(point)
        return sorted(found, key=lambda each: tuple(each.approx().values()))

    def filling_in(self, exact: Regimes) -> Regimes:
        """Give an exact map the points, and the names of curves, for which its time ran out."""

        def named(curve: Curve) -> Curve:
            if curve.kind != Bifurcation.DEGENERATE:
                return curve
            arc = max(curve.arcs, key=len)
            spot = (arc[len(arc) // 2] - self._sides[:, 0]) / np.ptp(self._sides, axis=1)
            near = (each for each in self._borders if distance(spot, each.path[:, -2:]) < _SAME)
            return next((replace(curve, kind=each.kind()) for each in near), curve)

        others = [each for each in self._points() if not any(_is_same(each, known) for known in exact.points)]
        return replace(
            exact,
            curves=Listed(map(named, exact.curves)),
            points=Listed([*exact.points, *others]),
            reason=f"{exact.reason}, so what was left was found numerically",
        )

    def result(self, why: str) -> Regimes:
        found, owners = self._regions()
        regions = Listed(Region(self._model, self._sample(spot), portrait, ()) for portrait, spot in found)
        portraits = tuple(portrait for portrait, _ in found)
        paths: list[list[Any]] = [[path[::2].astype(np.float32) for path in each] for each in self._census.paths]
        raster = Raster(self._model, self._parameters, self._sides, in_runs(owners), portraits, paths)
        if not all(each.is_whole for each in self._borders):
            self._doubts.add("a curve could not be followed to its end")
        doubts = [f"{why}, so the curves were traced numerically, which can miss some", *sorted(self._doubts)]
        curves, points = Listed(self._curves()), Listed(self._points())
        ranges = SymbolMap(self._ranges)
        return Regimes(self._model, ranges, regions, curves, points, False, "; ".join(doubts), raster, certified=False)


def _banks(arc: Floats) -> Floats:
    """Return spots just to either side of a curve, where a thin region would lie."""
    chords = arc[2:] - arc[:-2]
    lengths = np.linalg.norm(chords, axis=1, keepdims=True)
    kept = np.flatnonzero((lengths[:, 0] > 1e-3) & (abs(arc[1:-1] - 0.5).max(axis=1) < 0.499))[::2]
    shifts = 1e-5 * chords[kept, ::-1] * (1, -1) / lengths[kept]
    return np.vstack([arc[kept + 1] + shifts, arc[kept + 1] - shifts])


def _is_same(first: SpecialPoint, second: SpecialPoint) -> bool:
    return bool(np.allclose(list(first.approx().values()), list(second.approx().values()), rtol=1e-4, atol=0))
