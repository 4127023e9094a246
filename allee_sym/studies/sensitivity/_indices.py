"""The two methods: where each takes its samples, and what it makes of them.

A design has the shape (samples, runs in a sample, inputs), and holds quantiles between 0 and 1.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from allee_sym.numerics.floats import Floats

_HEAVIEST_SHARE, _HEAVIEST_RUNS = 0.25, 0.001  # of the variance, that so small a share of the runs may hold
_LEAST_EXPLAINED = 0.6  # of the variance of the output's ranks
_EXACT = 1e-20


class Estimates(NamedTuple):
    """`indices` has for each kind an array of shape (3, inputs): the estimates, and their lower and upper bounds."""

    indices: dict[str, Floats]
    doubts: list[str]
    p_values: Floats | None = None


def sobol_design(inputs: int, samples: int, seed: int) -> Floats:
    """Saltelli's design: two independent points A and B, and then for each input A with that input taken from B."""
    points = stats.qmc.Sobol(2 * inputs, bits=52, seed=seed).random_base2((samples - 1).bit_length())[:samples]
    a, b = points[:, None, :inputs], points[:, None, inputs:]
    return np.concatenate([a, b, np.where(np.eye(inputs, dtype=bool), b, a)], axis=1)


def sobol_indices(_: Floats, outputs: Floats, confidence: float) -> Estimates:
    """Saltelli's estimator of the first-order indices and Jansen's of the total ones.

    Both are in Saltelli and others, "Variance based sensitivity analysis of model output". Each is a ratio of two
    means, so its error follows from the delta method.
    """
    scaled = outputs / abs(outputs).max()
    centred = scaled - scaled[:, :2].mean()
    a, b, mixed = centred[:, :1], centred[:, 1:2], centred[:, 2:]
    variance, width = (a * a + b * b) / 2, stats.norm.ppf(0.5 + confidence / 2) / np.sqrt(len(outputs))
    indices = {}
    for kind, part in (("first", b * (mixed - a)), ("total", (mixed - a) ** 2 / 2)):
        ratio = part.mean(axis=0) / variance.mean()
        error = width * (part - ratio * variance).std(axis=0, ddof=1) / variance.mean()
        indices[kind] = np.array([ratio, ratio - error, ratio + error])
    few = max(int(_HEAVIEST_RUNS * len(outputs)), 1)
    share = np.sort(variance, axis=None)[-few:].sum() / variance.sum()
    doubt = (
        f"A few extreme runs hold {share:.0%} of the variance, so the indices and their intervals cannot be trusted. "
        "Take the logarithm of the output, narrow the ranges, or use more samples."
    )
    return Estimates(indices, [doubt] * bool(share > _HEAVIEST_SHARE))


def prcc_design(inputs: int, samples: int, seed: int) -> Floats:
    return np.asarray(stats.qmc.LatinHypercube(inputs, seed=seed).random(samples)[:, None])


def prcc_indices(inputs: Floats, outputs: Floats, confidence: float) -> Estimates:
    """The correlation of an input's ranks with the output's, once the other inputs' share of both is taken out.

    See Marino and others, "A methodology for performing global uncertainty and sensitivity analysis in systems
    biology". The interval is normal in Fisher's z. Its error is measured, since the usual one assumes normal data.
    """
    ranks = (stats.rankdata(np.column_stack([inputs[:, 0], outputs]), axis=0) - 0.5) / len(outputs) - 0.5
    (count, columns), products = ranks.shape, ranks.T @ ranks
    levels = [np.unique(column, return_inverse=True)[1] for column in ranks.T]
    found, freedom = [_partial_correlation(ranks, products, levels, i) for i in range(columns - 1)], count - columns
    r, errors = np.array(found).T
    spare = np.maximum(1 - r * r, _EXACT)
    z, width = np.arctanh(r), stats.norm.ppf(0.5 + confidence / 2) * errors / spare
    fitted = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=None)[0]
    explained = fitted @ products[:-1, -1] / products[-1, -1]
    doubt = (
        f"Steady rises and falls explain only {explained:.0%} of the variation in the output's ranks, so an input with "
        'a small PRCC may still matter. Use method="sobol".'
    )
    return Estimates(
        {"prcc": np.array([r, np.minimum(np.tanh(z - width), r), np.maximum(np.tanh(z + width), r)])},
        [doubt] * bool(explained < _LEAST_EXPLAINED),
        2 * stats.t.sf(abs(r) * np.sqrt(freedom / spare), freedom),
    )


def _partial_correlation(ranks: Floats, products: Floats, levels: list[Any], index: int) -> tuple[float, float]:
    """Return it for one column and the last, with its standard error. `levels` numbers each column's values."""
    count, columns = ranks.shape
    pair, others = [index, columns - 1], [each for each in range(columns - 1) if each != index]
    weights = np.eye(columns)[:, pair]  # of the columns, in what is left of the pair after regression on the others
    weights[others] = -np.linalg.lstsq(products[np.ix_(others, others)], products[np.ix_(others, pair)], rcond=None)[0]
    sizes = np.sqrt(np.mean((ranks @ weights) ** 2, axis=0))
    if sizes.min() ** 2 <= _EXACT:  # the others leave nothing to explain
        return 0.0, 0.0
    weights /= sizes
    u, v = (ranks @ weights).T
    r = float(np.clip(np.mean(u * v), -1, 1))
    # A sample moves r by its own place, and by raising the rank of every sample above it.
    influence = u * v - r * (u * u + v * v) / 2
    for level, (in_u, in_v) in zip(levels, weights, strict=True):
        slopes = np.bincount(level, in_u * (v - r * u) + in_v * (u - r * v))
        influence += (slopes[::-1].cumsum()[::-1] - slopes / 2)[level] / count
    return r, float(influence.std() / np.sqrt(count - columns - 1))


class Method(NamedTuple):
    runs: Callable[[int], int]  # in a sample, for so many inputs
    design: Callable[[int, int, int], Floats]
    estimates: Callable[[Floats, Floats, float], Estimates]


METHODS = {
    "sobol": Method(lambda inputs: inputs + 2, sobol_design, sobol_indices),
    "prcc": Method(lambda _: 1, prcc_design, prcc_indices),
}
