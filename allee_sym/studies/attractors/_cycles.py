"""Search for limit cycles: loops of trajectories, run forwards and backwards, are closed by shooting."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, checkpoint, time_limit
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Name, Typeset
from allee_sym.numerics.continuation import Face, Flow, Node, corrected, flow, is_invariant
from allee_sym.numerics.floats import Floats
from allee_sym.studies.attractors._landscape import Landscape, with_values
from allee_sym.studies.attractors._shooting import SEGMENTS, Cycle, Shooting

_RADII, _SCATTERED, _SAMPLES = np.geomspace(0.02, 5, 12), 16, 1500
_STAGES = (4, 30, 60)  # the lengths of the runs, one after another, in typical periods
_OUT_OF_TIME = "The search reached its time limit."
_MOST_LAPS = 400
_SMALLEST = 1e-4  # amplitude, in logarithms


@dataclass(frozen=True, repr=False)
class Cycles(Typeset, Sequence[Cycle]):
    """The limit cycles that `cycles` found: a sequence of `Cycle`, by rising period. There may be others.

    Attributes
    ----------
    model : Model
        The model, with its values put in.
    reason : str or None
        Any known gap in the search, such as the time limit.
    certified : bool
        Always False, since the search is numerical.

    Examples
    --------
    At a low carrying capacity predator and prey settle down, and no cycle is found.

    >>> import allee_sym as al
    >>> found = al.cycles(al.models.weak_allee, parameters={"K": 2})
    >>> len(found), found.reason
    (0, None)
    """

    model: Model
    _items: tuple[Cycle, ...]
    reason: str | None
    certified = False

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def __len__(self) -> int:
        return len(self._items)

    def _rows(self) -> list[list[Cell]]:
        note = f"{'These' if self else 'None'} were found by a numerical search, which can miss cycles."
        rows: list[list[Cell]] = [row for each in self for row in each._rows()]
        return [*rows, [(f"{note} {self.reason or ''}".strip(),)]]


def cycles(
    model: Model, *, parameters: Mapping[Name, Any] | None = None, timeout: float | None = DEFAULT_TIMEOUT
) -> Cycles:
    """Search for a model's limit cycles, both stable and unstable.

    A limit cycle is an isolated closed orbit: an oscillation that repeats exactly. Only those with no negative state
    are sought.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    parameters : mapping, optional
        Values in place of the reference values.
    timeout : float or None, optional
        Seconds allowed, or None for no limit. At the limit the cycles found so far are returned, and `reason` says so.

    Returns
    -------
    Cycles
        The cycles that were found, by rising period.

    See Also
    --------
    bifurcations : Follow cycles as a parameter varies.

    Notes
    -----
    Loops of runs, forwards and backwards in time, are closed by multiple shooting. The search can miss cycles, above
    all saddle cycles in three or more states. Closed orbits that neither attract nor repel, as round a centre, are left
    out.

    Examples
    --------
    With a weak Allee effect and a high carrying capacity, predator and prey oscillate for ever.

    >>> import allee_sym as al
    >>> (cycle,) = al.cycles(al.models.weak_allee, parameters={"K": 4})
    >>> round(cycle.period, 2), cycle.stable
    (26.67, True)
    """
    with time_limit(timeout, "The search for cycles"):
        try:
            return cycles_in(Landscape(model, parameters, "cycles"), None)
        except TimeLimitError:
            return Cycles(with_values(model, parameters), (), _OUT_OF_TIME)


def cycles_in(landscape: Landscape, timeout: float | None = DEFAULT_TIMEOUT) -> Cycles:
    model = landscape.model
    faces = {(True,) * len(model.states), *(model._face_of(each.place) for each in landscape.points)}
    found: list[Cycle] = []
    reason = None
    try:
        with time_limit(timeout, "The search for cycles"), np.errstate(all="ignore"):
            for face in sorted(face for face in faces if sum(face) > 1 and is_invariant(model, face)):
                for each in _on_face(landscape, face):
                    if each.stable is not None:
                        found.append(each)
                    elif np.ptp(_ends(each, flow(model, face)), axis=0).max() > 0.1:
                        reason = "Closed orbits that neither attract nor repel, as round a centre, are left out."
    except TimeLimitError:
        reason = _OUT_OF_TIME
    return Cycles(model, tuple(sorted(found, key=lambda each: each.period)), reason)


def _on_face(landscape: Landscape, face: Face) -> Iterator[Cycle]:
    shooting = Shooting(flow(landscape.model, face))
    tried: list[Floats] = []
    known: list[Floats] = []
    for points, period in _loops(shooting.flow, _starts(landscape, shooting.flow), 2 * np.pi * landscape.time_scale):
        checkpoint()
        spread = points.std(axis=0)
        outline = np.array([np.log(period), *points.mean(axis=0), *np.log(spread + 1e-3 * spread.max())])
        node = (
            _closed(shooting, points, period) if np.isfinite(outline).all() and _is_new(outline, tried, 0.02) else None
        )
        if node is not None:
            cycle = shooting.cycle(node, samples=64)
            if _is_new(np.append(np.log(cycle.period), _ends(cycle, shooting.flow)), known, 2e-4):
                yield cycle


def _ends(cycle: Cycle, motion: Flow) -> Floats:
    """Return the least and the greatest of each coordinate."""
    return motion.placed(np.transpose(list(cycle.range.values()))[:, motion.face] + 1e-300)


def _is_new(mark: Floats, seen: list[Floats], tolerance: float) -> bool:
    is_new = not seen or abs(np.array(seen) - mark).max(axis=1).min() > tolerance
    if is_new:
        seen.append(mark)
    return bool(is_new)


def _starts(landscape: Landscape, motion: Flow) -> Floats:
    """Spread starts along a ray from each equilibrium that a cycle could surround, and scatter some more."""
    face = tuple(motion.face.tolist())
    scatter = np.random.default_rng(0).uniform(-3, 1, (_SCATTERED, sum(face)))
    starts = [motion.placed(landscape.extent[list(face)]) + scatter]
    for each in (each for each in landscape.points if landscape.model._face_of(each.place) == face and each.is_smooth):
        values, vectors = np.linalg.eig(each.jacobian[np.ix_(face, face)])
        place = each.place[list(face)]
        for value, vector in zip(values, vectors.T, strict=True):
            if value.imag > 0 or (not value.imag and value.real > 0):
                ray = vector.real / motion.stretch(place) / np.linalg.norm(vector.real / motion.stretch(place))
                starts.append(motion.placed(place) - np.outer(_RADII, ray * np.sign(ray.sum())))
    return np.vstack(starts)


def _loops(motion: Flow, starts: Floats, typical: float) -> Iterator[tuple[Floats, float]]:
    for direction in (1, -1):
        places = starts
        for stage, length in enumerate(_STAGES):
            checkpoint()
            paths = motion.paths(places, direction * length * typical, 0, _SAMPLES, rtol=1e-7)
            for path in paths:
                for first, count in _returns(path[np.isfinite(path).all(axis=1)], from_start=stage == 0):
                    period = count * length * typical / _SAMPLES
                    yield motion.paths(first[None], direction * period, 0, SEGMENTS, 1e-8)[0, ::direction], period
            places = paths[np.isfinite(paths[:, -1]).all(axis=1), -1]
            if not len(places):
                break


def _returns(path: Floats, from_start: bool) -> Iterator[tuple[Floats, float]]:
    """Yield the start and the length, in samples, of a loop at one end of a path: the first, and the best closed."""
    line = path if from_start else path[::-1]
    if len(line) < 8:
        return
    offsets = line - line[0]
    ahead, distance = offsets @ offsets[1], np.linalg.norm(offsets, axis=1)
    reach = np.maximum.accumulate(distance)
    found = []
    for index in np.flatnonzero((ahead[:-1] < 0) & (ahead[1:] >= 0))[:8]:
        part = ahead[index] / (ahead[index] - ahead[index + 1])
        gap = np.linalg.norm(offsets[index] * (1 - part) + offsets[index + 1] * part) / reach[index]
        if gap < 0.3 and reach[index] > 10 * _SMALLEST:
            found.append((gap, index + part))
    best = [min(found)] if found and path.shape[1] > 2 and min(found)[0] < found[0][0] / 10 else []
    for _, count in found[:1] + best:
        yield line[0 if from_start else round(count)], count


def _closed(shooting: Shooting, points: Floats, period: float) -> Node | None:
    guess = shooting.packed(points, period, 0)

    def bounded(place: Floats) -> tuple[Floats, Floats]:
        lost = np.linalg.norm(shooting.swing(place)) < _SMALLEST or abs(place[-2] - guess[-2]) > 1.5
        return (place * np.nan, place) if lost or not np.isfinite(place).all() else shooting(place)

    reach = max(0.4 * float(np.linalg.norm(shooting.swing(guess))), 0.02)
    node = corrected(bounded, guess, np.eye(len(guess))[-1], tries=14, reach=reach)
    if node is None:
        return None
    points, period, _ = shooting.unpacked(node.place)
    laps = np.arange(_MOST_LAPS, 1, -1)  # an orbit that is gone round several times closes too
    gaps = abs(shooting.flow.paths(np.tile(points[0], (len(laps), 1)), period / laps, 0, 1)[:, 0] - points[0])
    for count in laps[gaps.max(axis=1) < 1e-4 * np.ptp(points, axis=0).max()][:1]:
        return _closed(shooting, shooting.flow.paths(points[:1], period / count, 0, SEGMENTS)[0], period / count)
    return node
