"""Search for Lyapunov functions: weighted sums of one function for each coordinate.

The weights solve linear equations, from a pool of those that authors use. Each choice from the pool is tried on
samples, and only the best are worked out exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any

import numpy as np
import sympy as sp

from allee_sym.algebra.expressions import as_written, factored, lowest_terms, solution_of
from allee_sym.analysis.certificates._cloud import Cloud
from allee_sym.analysis.certificates._decomposition import decompositions
from allee_sym.analysis.certificates._quest import Quest
from allee_sym.analysis.certificates._terms import States, above, rates_within, siphons, terms
from allee_sym.analysis.theorems import Facts, Known, Lyapunov, Values, defined, is_affine

_MOST_CHOICES, _OFFERED, _ROUNDING = 4000, 3, 1e-9
Row = tuple[sp.Expr, ...]


@dataclass(frozen=True)
class _Frame:
    """Rates and equilibrium in some coordinates. `meaning` gives any that is not a state."""

    rates: Values
    point: Values
    meaning: Values

    @property
    def coordinates(self) -> States:
        return tuple(self.rates)


def lyapunov_functions(quest: Quest, known: Known, core: States, is_trap: bool) -> Iterator[Lyapunov]:
    """Yield steps for functions of the `core` states, which depend on no other free state."""
    facts = known.space if is_trap else known.limit
    facts = facts.positive(x for x in core if known.target[x] != 0)
    cloud = Cloud(
        quest.worth_trying(facts, rates_within(known, core, facts), {x: known.target[x] for x in core}),
        known.states,
        known.target,
    )
    if not cloud.rows:
        return
    candidates: list[tuple] = []
    for frame in _frames(known, core, facts):
        for slopes in _slopes(frame, known):
            for share, rows in _weightings(frame, slopes, cloud):
                candidates.append((-share, len(candidates), frame, slopes, rows))
            if candidates and min(candidates)[0] == -1:
                yield from _steps(known, facts, cloud, [each for each in candidates if each[0] == -1], is_trap)
                candidates = [each for each in candidates if each[0] > -1]
    hopeful = sorted(each for each in candidates if -each[0] >= quest.least_share)[:2]
    yield from _steps(known, facts, cloud, hopeful, is_trap)


def _steps(known: Known, facts: Facts, cloud: Cloud, candidates: Sequence[tuple], is_trap: bool) -> Iterator[Lyapunov]:
    for *_, frame, slopes, rows in candidates[:_OFFERED]:
        unknowns = [sp.Dummy() for _ in slopes]
        found = solution_of([unknowns[0] - 1, *(sum(map(sp.Mul, row, unknowns)) for row in rows)], unknowns)
        if found is not None:
            weights = [min(found[w], as_written(lowest_terms(facts.put(found[w]))), key=sp.count_ops) for w in unknowns]
            pieces = (w * _integral(slopes[z], z, frame.point[z]) for w, z in zip(weights, slopes, strict=True))
            yield from with_function(known, sp.Add(*pieces), is_trap, frame, cloud)


def with_function(
    known: Known, function: sp.Expr, is_trap: bool, frame: _Frame | None = None, cloud: Cloud | None = None
) -> Iterator[Lyapunov]:
    """Yield steps for one function, each with its derivative in a form that may show the sign."""
    facts = known.space if is_trap else known.limit
    if frame is None:
        frame = _Frame(
            rates_within(known, tuple(x for x in known.states if x not in facts.values), facts), known.target, {}
        )
        function = function.xreplace({x: each for x, each in facts.values.items() if x in known.states})
    whole = function.xreplace(frame.meaning)
    inside = Facts(facts.signs).positive(known.states)
    singular = [
        x
        for x in known.states
        if whole.has(x) and not inside.with_symbols({x: known.space.signs[x]}).prove(defined([whole.diff(x)], inside))
    ]
    facts = facts.positive(singular)
    cloud = cloud or Cloud(facts, known.states, known.target)
    gradient = {z: function.diff(z) for z in frame.coordinates if function.has(z)}
    goal = {x: known.target[x] for x in known.states if whole.has(x)}
    for parts, ratios in decompositions(gradient, frame.rates, frame.point, frame.meaning, facts, cloud):
        yield Lyapunov(whole, goal, parts, ratios, tuple(singular) if is_trap else None)


def _frames(known: Known, core: States, facts: Facts) -> Iterator[_Frame]:
    """Yield the states themselves, and then with their total in place of one that has an inflow."""
    rates, point = rates_within(known, core, facts), {x: known.target[x] for x in core}
    yield _Frame(rates, point, {})
    total = sp.Dummy("total")
    if len(core) > 1 and is_affine(sum(rates.values()), core):
        for x in (x for x in core if sp.S.One in terms(rates[x], core)):
            others = {
                y: each.xreplace({x: total + x - sum(core)})
                for y, each in (rates | {total: sp.Add(*rates.values())}).items()
                if y != x
            }
            yield _Frame(others, {y: point.get(y, sum(point.values())) for y in others}, {total: sum(core)})


def _slopes(frame: _Frame, known: Known) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Yield the derivative of each coordinate's function: Volterra's, Hsu's, a square's, or Korobeinikov's."""
    point, coordinates = frame.point, frame.coordinates
    present = [z for z in coordinates if point[z] != 0]
    volterra = {z: 1 - point[z] / z if z in present else sp.S.One for z in coordinates}
    shapes = dict.fromkeys(shape for rate in frame.rates.values() for shape in terms(rate, coordinates))
    responses: dict[sp.Symbol, list[sp.Expr]] = {z: [] for z in present}
    cleared = {}
    for z in present:
        for shape in (each for each in shapes if z in above(each) and len(above(each)) > 1):
            own = sp.Mul(*(each for each in sp.Mul.make_args(shape) if each.has(z))).xreplace(
                {y: point[y] for y in coordinates if y != z}
            )
            slope = 1 - own.xreplace({z: point[z]}) / own
            if not own.has(sp.nan, sp.zoo) and own != 0 and lowest_terms(own / z).has(z):
                responses[z].append(slope)
        below = (each**-count for each, count in factored(frame.rates[z] / z)[1] if count < 0 and each != z)
        cleared[z] = sp.Mul(*(each for each in below if each.free_symbols & set(coordinates) == {z}))
    squares = {z: z - point[z] for z in present if (z,) not in siphons(known)}
    options = [] if frame.meaning else [volterra, volterra | {z: each[0] for z, each in responses.items() if each}]
    options += [volterra | {z: each} for z in present for each in responses[z] if not frame.meaning]
    options += [volterra | squares, volterra | {z: each * volterra[z] for z, each in cleared.items()} | squares]
    options += [volterra | {z: each} for z in present for each in _harrison(frame, z) if not frame.meaning]
    if any(1 / z in sp.Mul.make_args(shape) for z in present for shape in shapes):
        options.append(volterra | {z: (z - point[z]) / z**2 for z in present})
    yield from (each for index, each in enumerate(options) if each not in options[:index])


def _harrison(frame: _Frame, z: sp.Symbol) -> Iterator[sp.Expr]:
    """Yield slopes that cancel all interaction between a prey and one predator: its growth, over its effect on z."""
    others = {y: each for y, each in frame.point.items() if y != z}
    for y in (y for y in others if frame.rates[z].has(y) and frame.rates[y].has(z) and len(others) == 1):
        growth = lowest_terms(frame.rates[y] / y).xreplace(others)
        slope = lowest_terms((growth.xreplace(frame.point) - growth) / frame.rates[z].diff(y).xreplace(others))
        if not slope.has(sp.nan, sp.zoo) and lowest_terms(slope * z / (z - frame.point[z])).has(z):
            yield slope


def _integral(slope: sp.Expr, z: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """Return the function with this slope that vanishes at the value."""
    if slope == z - value:
        return sp.Mul(sp.S.Half, (z - value) ** 2, evaluate=False) if value.is_number else (z - value) ** 2 / 2
    powers = {shape.as_coeff_exponent(z): c for shape, c in terms(lowest_terms(slope), (z,)).items()}
    if any(rest != 1 or not k.is_Rational for rest, k in powers):
        variable = sp.Symbol("xi" if z.name != "xi" and not slope.has(sp.Symbol("xi")) else "zeta")
        return sp.Integral(slope.xreplace({z: variable}), (variable, value, z))
    parts = (
        as_written(c) * (sp.log(z / value) if k == -1 else (z ** (k + 1) - value ** (k + 1)) / (k + 1))
        for (_, k), c in powers.items()
    )
    return sp.Add(*parts)


def _pool(frame: _Frame, slopes: Values, cloud: Cloud) -> list[Row]:
    """Return linear equations for the weights, each as its row of coefficients."""
    zs, point, rates, zero = frame.coordinates, frame.point, frame.rates, sp.S.Zero
    changes = [slopes[z] * rates[z] for z in zs]
    expansions = [terms(each, zs) for each in changes]
    shapes = sorted(
        dict.fromkeys(shape for each in expansions for shape in each),
        key=lambda each: -len(each.free_symbols & set(zs)),
    )
    # A term that several rates share cancels.
    pool = [tuple(each.get(shape, zero) for each in expansions) for shape in shapes if shape != 1]
    flows = [terms(rates[z], zs) for z in zs]
    pool += [
        tuple(each.get(shape, zero) for each in flows) for shape in dict.fromkeys(s for each in flows for s in each)
    ]
    # Two coordinates do not interact near the equilibrium, or do so symmetrically.
    gradients = {z: [each.diff(z) for each in changes] for z in zs}
    for y, z in combinations(zs, 2):
        mixed = tuple(each.diff(z).xreplace(point) if each.has(z) else zero for each in gradients[y])
        pool += [mixed, tuple(-each if x == y else each for x, each in zip(zs, mixed, strict=True))]
    # An absent state has no linear term, or a present one passes on what it receives, as in Kirchhoff's theorem.
    gains = {
        z: {
            shape: c * shape.xreplace(point)
            for shape, c in terms(rates[z], zs).items()
            if z not in above(shape) and shape != 1 and cloud.usual_sign(c.xreplace(point)) > 0
        }
        for z in zs
    }
    for z in zs:
        if point[z] == 0:
            pool.append(tuple(each.xreplace(point) for each in gradients[z]))
        else:
            passed = (sum((flow for shape, flow in gains[y].items() if y == z or z in above(shape)), zero) for y in zs)
            pool.append(tuple(-each if y == z else each for y, each in zip(zs, passed, strict=True)))
    pool += [tuple(sp.Integer((x == y) - (x == z)) for x in zs) for y, z in combinations(zs, 2)]
    return [row for row in pool if sum(each != 0 for each in row) > 1 and not sp.Tuple(*row).has(sp.nan, sp.zoo)]


def _weightings(frame: _Frame, slopes: Values, cloud: Cloud) -> list[tuple[float, list[Row]]]:
    """Return the best choices of equations, each after the share of samples in which its function decreases."""
    size = len(slopes)
    pool: list[Row] = []
    tables: list[np.ndarray] = []
    seen: set[tuple[str, ...]] = set()
    with np.errstate(all="ignore"):
        for row in _pool(frame, slopes, cloud):
            table = cloud.table(row) * abs(
                np.hstack([np.broadcast_to(cloud.numbers.signs(c), (cloud.rows, 1)) for c in row])
            )
            table /= np.take_along_axis(table, np.argmax(table != 0, axis=1)[:, None], axis=1)
            if np.isfinite(table).all() and (table < 0).any() and (key := _fingerprint(table)) not in seen:
                pool, tables, seen = (
                    [*pool, row],
                    [*tables, table / abs(table).max(axis=1, keepdims=True)],
                    seen | {key},
                )
        changes = [cloud.numbers.with_size((slopes[z] * frame.rates[z]).xreplace(frame.meaning)) for z in slopes]
        choices = np.array(list(islice(combinations(range(len(pool)), size - 1), _MOST_CHOICES)), dtype=int)
        if not len(choices):
            return []
        matrices = np.array(tables).reshape(len(pool), cloud.rows, size)[choices].transpose(0, 2, 1, 3)
        found, seen = [], set()
        for choice, matrix, first in zip(choices, matrices, _null_vectors(matrices[:, :2]), strict=True):
            if not (np.isfinite(first).all() and (first != 0).all()) or (key := _fingerprint(first)) in seen:
                continue
            seen.add(key)
            weights: Any = _null_vectors(matrix).T[:, :, None]
            total: Any = sum(w * value for w, (value, _) in zip(weights, changes, strict=True))
            slack = _ROUNDING * sum(abs(w) * its for w, (_, its) in zip(weights, changes, strict=True))
            is_good = cloud.throughout(total <= slack) & (weights > 0).all(axis=0)[:, 0]
            if share := cloud.mean(is_good & (total < -slack).any(axis=1)):
                found.append((share, [pool[index] for index in choice]))
    return sorted(found, key=lambda pair: -pair[0])[:_OFFERED]


def _null_vectors(matrices: np.ndarray) -> np.ndarray:
    """Solve by Cramer's rule, with the first entry 1. A minor that is lost in rounding counts as zero."""
    minors = [np.delete(matrices, k, axis=-1) for k in range(matrices.shape[-1])]
    vectors = np.stack([(-1) ** k * np.linalg.det(each) for k, each in enumerate(minors)], axis=-1)
    vectors = np.where(abs(vectors) > 1e-13, vectors, 0)
    return vectors / vectors[..., :1]


def _fingerprint(table: np.ndarray) -> tuple[str, ...]:
    return tuple(f"{each + 0.0:.5e}" for each in table[:2].ravel())
