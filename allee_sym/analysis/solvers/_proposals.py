"""Guess at equilibria in floating point. Nothing here is trusted: each guess is certified or dropped.

The work is in the logarithms of the states that are present, and with their per-capita rates. A search on one face
then cannot slide into an equilibrium of a smaller face, and states of very different sizes are treated alike.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from allee_sym.algebra.expressions import compiled
from allee_sym.algebra.runtime import checkpoint
from allee_sym.model.definition import Model

Array = Any  # a row for each point
_ALL_FACES_UP_TO = 10  # states
_ROUNDS, _IDLE_ROUNDS, _NEWTON_STEPS, _FLOW_STEPS = 12, 2, 50, 60
_MOST_GUESSES = 2000  # divided by the number of states, since each must be certified and classified
_NUDGE, _CONVERGED, _SAME, _EXTINCT = 1e-7, 1e-10, 1e-6, 1e-12


def proposals(model: Model, feasible: bool) -> Iterator[list[float]]:
    """Yield distinct points at which the rates seem to vanish, with the absent states exactly zero."""
    size = len(model.states)
    known, idle = np.zeros((1, size)), 0
    yield known[0].tolist()
    search = _Search(model, feasible)
    for turn in range(_ROUNDS):
        before = len(known)
        for point in search.round(known[1:], turn):
            if not (abs(known - point) <= _SAME * abs(point)).all(axis=1).any():
                known = np.vstack([known, point])
                yield point.tolist()
                if len(known) > _MOST_GUESSES / size:
                    return
        idle = 0 if len(known) > before else idle + 1
        if idle == _IDLE_ROUNDS:
            return


class _Search:
    def __init__(self, model: Model, feasible: bool) -> None:
        self._function = compiled(tuple(model.states), tuple(model.rhs), "numpy")
        self._size, self._is_signed = len(model.states), np.logical_or(model._is_real, not feasible)
        self._batch = int(np.clip(40_000 // self._size**2, 24, 400))
        self._random = np.random.default_rng(0)
        with np.errstate(all="ignore"):
            self._faces = self._invariant_faces()

    def round(self, known: Array, turn: int) -> Array:
        """Return where Newton's method converges, from fresh starts, the ends of runs, and blends of known points."""
        with np.errstate(all="ignore"):
            starts = [self._flowed(self._starts(self._batch // 3, turn)), self._starts(self._batch, turn)]
            return self._newton(np.vstack([*starts, self._blends(known)] if len(known) else starts))

    def _rates(self, points: Array) -> Array:
        rates = self._function(*np.moveaxis(points, -1, 0))
        return np.stack([np.broadcast_to(np.real(each), points.shape[:-1]) for each in rates], axis=-1).astype(float)

    def _invariant_faces(self) -> Array:
        """Return sets of present states that give rise to no other state."""
        size = self._size
        if size <= _ALL_FACES_UP_TO:
            faces = np.array(list(product((False, True), repeat=size)))
        else:
            alone, drawn = np.eye(size, dtype=bool), self._random.random((500, size)) < self._random.random((500, 1))
            faces = np.vstack([alone, ~alone, drawn, np.ones((1, size), dtype=bool)])
        for _ in range(size):
            checkpoint()
            faces = np.unique(faces, axis=0)
            faces |= abs(self._rates(faces * self._random.uniform(0.1, 1, size))) > 0
        return np.unique(faces[faces.any(axis=1)], axis=0)

    def _starts(self, count: int, turn: int) -> Array:
        """Spread over the faces and over orders of magnitude. Some have all states equal, as like patches often do."""
        random, shape = self._random, (count, self._size)
        faces = self._faces[random.permutation(max(count, len(self._faces)))[:count] % len(self._faces)]
        faces[: count // 4] = True
        decades = random.uniform(-2, 2, (count, 1)) * (1 + turn % 2 * 2) + turn % 2 * 2
        decades = decades + random.choice([0, 0.5, 1, 2], (count, 1)) * random.normal(size=shape)
        return (
            faces
            * 10.0**decades
            * (np.where(self._is_signed, random.choice([-1, 1], shape), 1) if self._is_signed.any() else 1)
        )

    def _blends(self, known: Array) -> Array:
        """A saddle often lies between two attractors, and a network's equilibria mix the states of others."""
        random, count = self._random, self._batch
        first, second = known[random.integers(len(known), size=(2, count))]
        shares = random.random((count, 1))
        mixed = random.random((count, self._size)) < shares
        shares = np.where(random.random((count, 1)) < 0.5, shares, mixed)
        return shares * first + (1 - shares) * second

    def _step(self, points: Array, inertia: float) -> Array:
        """Return the change in the logarithms: Newton's step, or with inertia a step of implicit Euler."""
        checkpoint()
        unit, present = np.eye(self._size), points != 0
        nearby = points[:, None, :] * (1 + _NUDGE * np.vstack([np.zeros(self._size), unit]))
        growth = np.where(nearby != 0, self._rates(nearby) / nearby, 0)
        slopes = (growth[:, 1:] - growth[:, :1]).transpose(0, 2, 1) / _NUDGE
        matrix = (inertia * abs(growth[:, 0]).max(axis=1)[:, None] + ~present)[:, :, None] * unit - slopes
        usable = np.isfinite(matrix).all(axis=(1, 2)) & (np.linalg.slogdet(np.nan_to_num(matrix))[0] != 0)
        step = np.linalg.solve(np.where(usable[:, None, None], matrix, unit), growth[:, 0, :, None])[..., 0]
        return np.where(usable[:, None], step * present, np.nan)

    def _flowed(self, points: Array) -> Array:
        """Follow the flow roughly, and drop the states that die out."""
        for _ in range(_FLOW_STEPS):
            points = points * np.exp(np.clip(np.nan_to_num(self._step(points, inertia=1)), -2, 2))
        return np.where(abs(points) > _EXTINCT * abs(points).max(axis=1, keepdims=True), points, 0)

    def _newton(self, points: Array) -> Array:
        found = []
        for _ in range(_NEWTON_STEPS):
            step = self._step(points, inertia=0)
            length = abs(step).max(axis=1)
            points = points * np.exp(step / np.maximum(1, length / 2)[:, None])
            found.append(points[length < _CONVERGED])
            points = points[length >= _CONVERGED]
            if not len(points):
                break
        return np.vstack(found)
