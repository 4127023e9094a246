"""The equilibria on each face over a rectangle of parameters, in floating point and for many places at once.

A *place* holds the present states' logarithms over `SPREAD`, and then each parameter as a part of its range.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from allee_sym._caching import cached_property
from allee_sym.algebra.expressions import compiled
from allee_sym.algebra.runtime import checkpoint
from allee_sym.model.definition import Model
from allee_sym.model.values import derivatives, per_capita
from allee_sym.numerics.continuation import Face, is_invariant, on_face
from allee_sym.numerics.floats import Floats
from allee_sym.studies.diagrams._closed_cycles import held_by_present

SPREAD = 8.0  # makes a step in the logarithms comparable with one across the range
_MOST_STATES_FOR_FACES = 6
_ITERATIONS, _LARGEST_LOGARITHM, _JUST_INSIDE = 45, 45, 1e-40
_REACHES = np.outer([1, -1], [0.01, 0.04, 0.15, 0.5, 1.5]).ravel()


def faces(model: Model) -> Iterator[Face]:
    """Yield the invariant faces. A large model has too many, so it gets those with at most one state in or out."""
    n = len(model.states)
    for count in range(n + 1):
        for present in (
            combinations(range(n), count) if n <= _MOST_STATES_FOR_FACES or min(count, n - count) < 2 else ()
        ):
            checkpoint()
            face = tuple(index in present for index in range(n))
            if model._face_of(face) == face and is_invariant(held_by_present(model, face), face):
                yield face


def omissions(surfaces: Sequence["Surface"], states: int) -> Iterator[str]:
    if states > _MOST_STATES_FOR_FACES:
        yield "on the boundary, only equilibria with at most one state present or absent were sought"
    if any(each.is_singular for each in surfaces):
        yield "a continuum of equilibria is left out"


def evaluated(function: Any, columns: Sequence[Floats]) -> Floats:
    """Return a row of a compiled function's values for each entry of the columns."""
    count = len(columns[0])
    with np.errstate(all="ignore"):
        if count == 1:  # scalars are several times quicker
            return np.array([function(*(column[0] for column in columns))], dtype=float)
        values = function(*columns)
    found = np.empty((len(values), count))
    for row, value in zip(found, values, strict=True):
        row[:] = value
    return found.T


class Surface:
    """The equations on one face. `sides` has a row for each parameter that varies, with the ends of its range."""

    def __init__(self, model: Model, face: Face, parameters: Sequence[sp.Symbol], sides: Floats) -> None:
        self.face, self.n, self._low, self._width = face, sum(face), sides[:, 0], sides[:, 1] - sides[:, 0]
        model = held_by_present(model, face)
        present = [state for state, here in zip(model.states, face, strict=True) if here]
        rates = [rate for rate, here in zip(on_face(model, face, model.rhs), face, strict=True) if here]
        self._is_real = np.array([state in model.real_states for state in present], dtype=bool)
        divided = [
            None if state in model.real_states else per_capita(rate, state)
            for rate, state in zip(rates, present, strict=True)
        ]
        self._is_divided = np.array([each is not None for each in divided], dtype=bool)
        rates = [rate if each is None else each for rate, each in zip(rates, divided, strict=True)]
        self._is_still = np.array([rate == 0 for rate in rates], dtype=bool)
        symbols = (*present, *parameters)
        self._function = compiled(symbols, (*rates, *_slopes(rates, symbols), sp.S.Zero), "numpy")
        absent = [state for state in model.states if state not in present]
        growth = _slopes([rate for rate, here in zip(model.rhs, face, strict=True) if not here], absent)
        self._growth = compiled((*model.states, *parameters), (*growth, sp.S.Zero), "numpy")
        links = np.array([each != 0 for each in on_face(model, face, growth)]).reshape(len(absent), len(absent))
        labels = connected_components(links, connection="strong")[1] if absent else ()
        self._groups = [np.flatnonzero(labels == each) for each in sorted(set(labels))]

    def _values(self, places: Floats) -> Floats:
        with np.errstate(all="ignore"):
            spread = SPREAD * places[:, : self.n]
            states = np.where(self._is_real, np.sinh(spread), np.exp(spread))
            return np.hstack([states, self._low + self._width * places[:, self.n :]])

    def _stretch(self, states: Floats) -> Floats:
        """Return each state's derivative by its logarithm or, if it is real, by its inverse sinh."""
        return np.where(self._is_real, np.hypot(states, 1), states)

    def whole(self, places: Floats) -> Floats:
        """Return all the states and then the parameters, in the model's own units."""
        found = np.zeros((len(places), len(self.face) + len(self._low)))
        found[:, [*self.face, *[True] * len(self._low)]] = self._values(places)
        return found

    def __call__(self, places: Floats) -> tuple[Floats, Floats]:
        """Return the residuals and their Jacobians."""
        values, n = self._values(places), self.n
        found = evaluated(self._function, list(values.T))
        values[:, :n] = SPREAD * self._stretch(values[:, :n])
        values[:, n:] = self._width
        with np.errstate(all="ignore"):
            return found[:, :n], found[:, n:-1].reshape(len(places), n, places.shape[1]) * values[:, None]

    def within(self, places: Floats, slopes: Floats) -> Any:
        """Return the eigenvalues along the face, at equilibria."""
        with np.errstate(all="ignore"):
            divisors = SPREAD * np.where(self._is_divided, 1, self._stretch(self._values(places)[:, : self.n]))
            return np.linalg.eigvals(np.nan_to_num(slopes[:, :, : self.n] / divisors[:, :, None]))

    def across(self, places: Floats) -> Any:
        """Return the absent states' eigenvalues. Each group that invades together keeps its own columns, in order."""
        absent = len(self.face) - self.n
        if not absent:
            return np.zeros((len(places), 0))
        whole = self.whole(places)
        found = evaluated(self._growth, list(whole.T))
        if not np.isfinite(found).all():  # as with sqrt(x) at 0
            found = np.nan_to_num(evaluated(self._growth, list(np.where(whole, whole, _JUST_INSIDE).T)))
        matrices = found[:, :-1].reshape(-1, absent, absent)
        blocks = (matrices[:, group][:, :, group] for group in self._groups)
        return np.hstack([b[:, 0] if b.shape[1] == 1 else np.sort(np.linalg.eigvals(b)) for b in blocks])

    def solved(self, starts: Floats, iterations: int = _ITERATIONS) -> tuple[Floats, Any]:
        """Run Newton's method at fixed parameters. Return the regular equilibria reached, and each one's start."""
        n, places = self.n, starts.copy()
        done, active = np.full(len(places), not n), np.arange(len(places) if n else 0)
        for _ in range(iterations):
            checkpoint()
            if not len(active):
                break
            residuals, slopes = self(places[active])
            with np.errstate(all="ignore"):
                sizes = abs(slopes[:, :, :n]).max(axis=2)
                matrices, residuals = slopes[:, :, :n] / sizes[:, :, None], residuals / sizes
                usable = np.isfinite(residuals).all(axis=1) & (abs(np.linalg.det(matrices)) > 1e-200)
            active, matrices = active[usable], matrices[usable]
            steps = np.linalg.solve(matrices, -residuals[usable, :, None])[:, :, 0]
            lengths = SPREAD * abs(steps).max(axis=1)
            places[active, :n] += steps / np.maximum(1, lengths / 1.5)[:, None]
            if (settled := lengths < 1e-8).any():
                columns = matrices[settled] / abs(matrices[settled]).max(axis=1, keepdims=True)
                done[active[settled]] = np.linalg.cond(columns) < 1e10
            active = active[~settled & (SPREAD * abs(places[active, :n]).max(axis=1) < _LARGEST_LOGARITHM)]
        return places[done], np.flatnonzero(done)

    def equilibria(self, spots: Floats, tries: int, hints: Floats | None = None) -> list[Floats]:
        """Return the places found at each row of parameters, from scattered starts and from its row of `hints`."""
        if self.is_singular:
            return [np.empty((0, self.n + spots.shape[1]))] * len(spots)
        n, draws = self.n, np.random.default_rng(0)
        shape = (len(spots), tries if n else 1)
        # States tend to share their units, so half the scatter is common to them.
        scatter = draws.normal(0, 2, (*shape, n)) + draws.normal(0, 2, (*shape, 1)) * draws.integers(0, 3, (*shape, 1))
        guesses = scatter / SPREAD if hints is None else np.concatenate([hints, scatter / SPREAD], axis=1)
        count = guesses.shape[1]
        places, origins = self.solved(np.hstack([guesses.reshape(len(spots) * count, n), spots.repeat(count, axis=0)]))
        places, owners = _distinct(places, origins // count)
        if n and len(places):  # near a fold an equilibrium has a twin, which lies along its softest direction
            matrices = self(places)[1][:, :, :n]
            soft = np.linalg.svd(matrices / abs(matrices).max(axis=2, keepdims=True))[2][:, -1]
            starts = places.repeat(len(_REACHES), axis=0)
            starts[:, :n] += (soft[:, None] * _REACHES[:, None]).reshape(-1, n) / SPREAD
            twins, origins = self.solved(starts, _ITERATIONS // 3)
            places, owners = _distinct(np.vstack([places, twins]), np.append(owners, owners[origins // len(_REACHES)]))
        return np.split(places, np.searchsorted(owners, np.arange(1, len(spots))))

    def growth(self, places: Floats) -> tuple[Floats, Floats]:
        """Return the eigenvalues' real parts within the face and across it. Those lost in rounding are zero."""
        within, across = self.within(places, self(places)[1]), self.across(places)
        return np.where(abs(within.real) > 1e-11 * abs(within), within.real, 0), across.real

    @cached_property
    def is_singular(self) -> bool:
        """Tell whether the equations depend on each other, as in a closed system, so that no solution is isolated."""
        slopes = self(np.random.default_rng(0).uniform(0.01, 0.1, (3, self.n + len(self._low))))[1][:, :, : self.n]
        if not self.n or not np.isfinite(slopes).all():
            return False
        rows = slopes / np.maximum(abs(slopes).max(axis=2, keepdims=True), 1e-300)
        return bool((np.linalg.matrix_rank(rows) < self.n).all() and (slopes.any(axis=2) | self._is_still).all())


def _distinct(places: Floats, owners: Any) -> tuple[Floats, Any]:
    """Drop each owner's repeated places, and sort the rest by owner."""
    order = np.argsort(owners, kind="stable")
    places, owners = places[order], owners[order]
    groups = np.split(places, np.flatnonzero(np.diff(owners)) + 1)
    kept = np.concatenate([~np.tril((abs(g[:, None] - g) < 1e-7).all(axis=2), -1).any(axis=1) for g in groups])
    return places[kept], owners[kept]


def _slopes(rates: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> list[sp.Expr]:
    return list(derivatives(rates, symbols).replace(sp.DiracDelta, lambda *_: sp.S.Zero)) if rates else []
