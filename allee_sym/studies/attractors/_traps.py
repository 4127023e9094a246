"""Neighbourhoods of attractors that runs do not leave, each tested numerically before it is used."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_continuous_lyapunov
from scipy.spatial import KDTree

from allee_sym.numerics.continuation import Face
from allee_sym.numerics.floats import Floats
from allee_sym.numerics.simulation import ensemble, lambdify
from allee_sym.studies.attractors._landscape import Landscape, Rest
from allee_sym.studies.attractors._shooting import Cycle

Trap = Callable[[Floats], NDArray[np.bool_]]  # takes a row for each point
_SHELLS, _DIRECTIONS = np.geomspace(1e-7, 3, 120), 400
_SLOW_RADIUS, _WIDEST_TUBE, _LONGEST_OUTLINE = 1e-3, 0.05, 200_000


def equilibrium_trap(landscape: Landscape, rest: Rest, face: Face) -> Trap | None:
    """Return an ellipsoid on which a quadratic Lyapunov function falls, for runs that stay within a face."""
    kept, model = np.array(face), landscape.model
    if rest.place[~kept].any():
        return None
    if not kept.any():
        return lambda points: np.ones(len(points), dtype=bool)
    is_real = np.array(model._is_real)
    is_log = ((rest.place > 0) & ~is_real)[kept]  # orbits are nearer to ellipses in logarithms
    sizes = np.where(is_log, rest.place[kept], landscape.extent[kept])
    matrix = rest.jacobian[np.ix_(kept, kept)] * sizes / sizes[:, None]
    if not rest.is_smooth or np.linalg.eigvals(matrix).real.max() >= -1e-9 * abs(matrix).max():
        return _slow_trap(landscape, rest) if rest.equilibrium.attracting else None
    form = solve_continuous_lyapunov(matrix.T, -np.eye(len(matrix)))
    root = np.linalg.cholesky(form / np.linalg.eigvalsh(form)[0])
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS * len(matrix), len(matrix)))
    offsets = _SHELLS[:, None, None] * (directions / np.linalg.norm(directions, axis=1)[:, None]) @ np.linalg.inv(root)
    centre = rest.place[kept]
    points = np.zeros((*offsets.shape[:2], len(kept)))
    points[..., kept] = np.where(is_log, centre * np.exp(offsets), centre + offsets * sizes)
    rates = lambdify(model)(dict(zip(model.states, np.moveaxis(points, -1, 0), strict=True))).real[..., kept]
    rates /= np.where(is_log, points[..., kept], sizes)
    falls = ((offsets @ form * rates).sum(axis=-1) < 0) | ((points < 0) & ~is_real).any(axis=-1)
    radius = 0.8 * np.append(0, _SHELLS)[np.logical_and.accumulate(falls.all(axis=1)).sum()]

    def holds(points: Floats) -> NDArray[np.bool_]:
        scaled = (points[:, kept] - np.where(is_log, 0, centre)) / sizes
        scaled[:, is_log] = np.log(np.maximum(scaled[:, is_log], 1e-300))
        return np.linalg.norm(scaled @ root, axis=1) <= radius

    return holds


def _slow_trap(landscape: Landscape, rest: Rest) -> Trap:
    """For a point that attracts by its nonlinear terms, take a small ball, well clear of the other equilibria."""
    sizes = landscape.extent
    gaps = (np.linalg.norm((each.place - rest.place) / sizes) for each in landscape.points if each is not rest)
    radius = min(_SLOW_RADIUS, float(min(gaps, default=1.0)) / 100)
    return lambda points: np.linalg.norm((points - rest.place) / sizes, axis=1) < radius


def cycle_trap(landscape: Landscape, cycle: Cycle, face: Face) -> Trap | None:
    """Return a tube round a cycle, narrowed until runs from twice its radius are all drawn into it."""
    present, kept, sizes = cycle.values.any(axis=0), np.array(face), landscape.extent
    if (present & ~kept).any():
        return None

    is_real = np.array(landscape.model._is_real)
    is_log, sizes = present & ~is_real, np.where(is_real & present, abs(cycle.values).max(axis=0), sizes)

    def spread(points: Floats) -> Floats:
        return np.where(is_log, np.log(np.maximum(points, 1e-300)), points / sizes)

    line, draws, states = spread(cycle.values), np.random.default_rng(0), landscape.model.states
    length = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    slowest = np.sort(abs(cycle.multipliers))[abs(cycle.multipliers) < 1].max(initial=0)
    laps = float(np.clip(-3 / np.log(max(slowest, 1e-9)), 3, 300))
    radius = min(_WIDEST_TUBE, length[-1] / 100)
    while length[-1] / radius * 4 < _LONGEST_OUTLINE:
        along = np.arange(0, length[-1], radius / 4)
        outline = np.transpose([np.interp(along, length, column) for column in line.T])
        tree, pushes = KDTree(outline), draws.normal(size=(_DIRECTIONS, len(kept))) * kept
        near = draws.choice(outline, _DIRECTIONS) + 2 * radius * pushes / np.linalg.norm(pushes, axis=1)[:, None]
        starts = np.where(is_log, np.exp(near), np.where(is_real, near, abs(near)) * sizes)
        ends = ensemble(
            landscape.model, dict(zip(states, starts.T, strict=True)), [laps * cycle.period], progress=False
        )

        def holds(points: Floats, tree: KDTree = tree, radius: float = radius) -> NDArray[np.bool_]:
            return np.isfinite(tree.query(spread(points), distance_upper_bound=radius, workers=-1)[0])

        if ends.ok.all() and holds(ends.values[:, -1]).all():
            return holds
        radius /= 4
    return None
