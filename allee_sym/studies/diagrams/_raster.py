"""The regions of a traced map, as a grid of pixels that its curves divide."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isqrt
from typing import Any

import numpy as np
import sympy as sp
from scipy.ndimage import distance_transform_edt, label, maximum_position

from allee_sym._caching import cached_property
from allee_sym.algebra.expressions import compiled
from allee_sym.analysis.bifurcations import Portrait
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import Floats
from allee_sym.studies.diagrams._surfaces import SPREAD, Surface, evaluated, faces

PIXELS = 400
_TRIES, _HINTS = 10, 24


class Census:
    """Count the equilibria at any parameters, by Newton's method from places on the branches already traced."""

    def __init__(self, model: Model, parameters: Sequence[sp.Symbol], sides: Floats) -> None:
        self.surfaces = [Surface(model, face, parameters, sides) for face in faces(model)]
        self.paths: list[list[Floats]] = [[] for _ in self.surfaces]

    def equilibria(self, index: int, spots: Floats, tries: int = _TRIES) -> list[Floats]:
        surface, paths = self.surfaces[index], self.paths[index]
        if not (paths and surface.n):
            return surface.equilibria(spots, 3 * tries)
        # A path can pass a spot several times, as it turns at folds, so each stretch of it offers a start.
        stretches = [path[start : start + 8] for path in paths for start in range(0, len(path), 8)]
        padded = np.array([each[np.minimum(np.arange(8), len(each) - 1)] for each in stretches])
        gaps = np.linalg.norm(padded[None, :, :, -2:] - spots[:, None, None], axis=3)
        chosen = np.argsort(gaps.min(axis=2), axis=1)[:, :_HINTS]
        hints = padded[chosen, np.take_along_axis(gaps.argmin(axis=2), chosen, axis=1), :-2]
        nudges = np.random.default_rng(0).normal(0, 0.15 / SPREAD, hints.shape)
        return surface.equilibria(spots, tries, np.concatenate([hints, hints + nudges], axis=1))

    def portraits(self, spots: Floats, tries: int = _TRIES) -> list[Portrait]:
        found: list[list[Any]] = [[] for _ in spots]
        for index, surface in enumerate(self.surfaces):
            groups = self.equilibria(index, spots, tries)
            if len(places := np.vstack(groups)):
                growth = np.hstack(surface.growth(places))
                owners = np.repeat(np.arange(len(spots)), list(map(len, groups)))
                for owner, row in zip(owners, growth, strict=True):
                    found[owner].append((0, surface.face, int((row > 0).sum()), bool((row < 0).all())))
        return [tuple(sorted(each)) for each in found]

    def portrait(self, spot: Floats) -> Portrait:
        """Search much harder at one spot."""
        return self.portraits(spot[None], 30 * _TRIES)[0]


def pixels(spots: Floats) -> tuple[Any, Any]:
    across, up = np.clip((spots * PIXELS).astype(int), 0, PIXELS - 1).T
    return across, up


def admitted(model: Model, parameters: Sequence[sp.Symbol], values: Floats) -> Any:
    """Tell which rows of parameter values meet the model's assumptions."""
    tests = compiled(tuple(parameters), (*model.assumptions, sp.S.One), "numpy")
    return evaluated(tests, list(values.T)).all(axis=1)


def pieces(arcs: Sequence[Floats], allowed: Any) -> tuple[Any, Floats, Floats]:
    """Return the parts into which arcs cut the square, from 1 up; each pixel's room; and each part's roomiest spot."""
    free = allowed.copy()
    for arc in arcs:
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(arc, axis=0), axis=1)))
        steps = np.linspace(0, along[-1], int(3 * PIXELS * along[-1]) + 2)
        free[pixels(np.column_stack([np.interp(steps, along, column) for column in arc.T]))] = False
        for i, j in zip(*pixels(arc[[0, -1]]), strict=True):  # seal the place where it ends on another
            free[max(i - 1, 0) : i + 2, max(j - 1, 0) : j + 2] = False
    parts, count = label(free)
    room = distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1]
    centres = np.array(maximum_position(room, parts, range(1, count + 1))).reshape(count, 2)
    return parts, room, (centres + 0.5) / PIXELS


def in_runs(owners: Any) -> Any:
    flat = owners.ravel()
    starts = np.flatnonzero(np.diff(flat, prepend=-2))
    return np.array([flat[starts], np.diff(starts, append=len(flat))], dtype=np.int32)


@dataclass
class Raster:
    """`runs` holds the regions of the pixels briefly, as a row of indices and a row of how often each repeats."""

    model: Model
    parameters: tuple[sp.Symbol, ...]
    sides: Floats
    runs: Any
    portraits: tuple[Portrait, ...]
    paths: list[list[Floats]]

    @cached_property
    def owners(self) -> Any:
        """The index of the region at each pixel, or -1 where the assumptions fail."""
        flat = np.repeat(*self.runs)
        return flat.reshape(isqrt(len(flat)), -1)

    @cached_property
    def _census(self) -> Census:
        census = Census(self.model, self.parameters, self.sides)
        census.paths = self.paths
        return census

    def owner(self, across: sp.Rational, up: sp.Rational) -> int | None:
        """Pixels are too coarse beside a curve, so the equilibria at the values themselves decide."""
        values = np.array([[float(across), float(up)]])
        if not admitted(self.model, self.parameters, values)[0]:
            return None
        spot = (values - self.sides[:, 0]) / (self.sides[:, 1] - self.sides[:, 0])
        portrait = self._census.portrait(np.clip(spot[0], 1e-9, 1 - 1e-9))

        def gap(index: int) -> float:
            offsets = np.argwhere(self.owners == index) + 0.5 - spot * PIXELS
            return float(np.linalg.norm(offsets, axis=1).min(initial=PIXELS))

        return min((index for index, each in enumerate(self.portraits) if each == portrait), key=gap, default=None)
