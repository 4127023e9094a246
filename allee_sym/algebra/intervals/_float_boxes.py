"""Isolate every zero of a rational system in a box, by Krawczyk's test on many boxes at once.

The arithmetic is in floats, rounded outwards. NaN stands for a value that may be undefined, and settles nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from allee_sym.algebra.runtime import checkpoint

Array = Any
Span = tuple[Array, Array]  # lower and upper bounds
_BATCH, _MOST_BOXES, _NARROWEST, _OFF_CENTRE = 4000, 6_000_000, 1e-8, 0.4871
_MOST_SLOPES = 400_000  # in one batch, to bound its memory and the time between looks at the clock
_EPSILON = 2.0**-52


def _outwards(low: Array, high: Array) -> Span:
    return low - (abs(low) * _EPSILON + 1e-300), high + (abs(high) * _EPSILON + 1e-300)


def _plus(a: Span, b: Span) -> Span:
    return _outwards(a[0] + b[0], a[1] + b[1])


def _times(a: Span, b: Span) -> Span:
    corners = [x * y for x in a for y in b]
    return _outwards(reduce(np.minimum, corners), reduce(np.maximum, corners))


def _enclose(expressions: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], box: Span) -> Span:
    """Return bounds with a row for each box and a column for each expression."""
    known: dict[sp.Expr, Span] = {each: (box[0][:, i], box[1][:, i]) for i, each in enumerate(unknowns)}

    def value(node: sp.Expr) -> Span:
        if node in known:
            return known[node]
        if node.is_Rational:
            found = _outwards(*[np.float64(node.p / node.q)] * 2)
        elif node.is_Pow:
            found = low, high = reduce(_times, [value(node.base)] * abs(int(node.exp)))
            if node.exp < 0:
                safe = np.where((low > 0) | (high < 0), 1, np.nan)
                found = _outwards(safe / high, safe / low)
        else:
            found = reduce(_plus if node.is_Add else _times, map(value, node.args))
        return known.setdefault(node, found)

    spans = [value(each) for each in expressions]
    low, high = (np.stack([np.broadcast_to(span[side], len(box[0])) for span in spans], axis=1) for side in (0, 1))
    return low, high


def _ball(span: Span) -> Span:
    middle = (span[0] + span[1]) / 2
    return middle, np.maximum(span[1] - middle, middle - span[0]) * (1 + 4 * _EPSILON) + 1e-300


@dataclass
class BoxSearch:
    """Searches from 0 to the `bounds`. Zeros just outside may be listed.

    `zeros` holds, for each zero, a tight box round it and a wider one in which it is the only zero.
    """

    equations: Sequence[sp.Expr]
    unknowns: Sequence[sp.Symbol]
    bounds: Sequence[float]
    zeros: list[tuple[Span, Span]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._waiting = [(np.zeros((1, len(self.bounds))), np.array([self.bounds]))]
        self._tried, self._is_stuck = 0, False
        self._slopes = [
            equation.diff(unknown) if unknown in held else sp.S.Zero
            for equation, held in ((each, each.free_symbols) for each in self.equations)
            for unknown in self.unknowns
        ]

    def run(self) -> bool:
        """Tell whether all of the region was settled. After a time limit, another call carries on."""
        sizes, batch = np.array(self.bounds), min(_BATCH, 1 + _MOST_SLOPES // len(self._slopes))
        with np.errstate(all="ignore"):
            while self._waiting and self._tried < _MOST_BOXES:
                checkpoint()
                lows, highs = self._waiting[-1]  # it stays there until it is dealt with, in case time runs out
                low, high, stuck = self._narrowed(lows[:batch], highs[:batch], sizes)
                self._tried += len(lows[:batch])
                self._is_stuck |= stuck
                left = (lows[batch:], highs[batch:]), _halves(low, high, sizes)
                self._waiting[-1:] = [each for each in left if len(each[0])]
        return not (self._is_stuck or self._waiting)

    def _narrowed(self, low: Array, high: Array, sizes: Array) -> tuple[Array, Array, bool]:
        least, most = _enclose(self.equations, self.unknowns, (low, high))
        possible = ~((least > 0) | (most < 0)).any(axis=1)
        low, high = low[possible], high[possible]
        if not len(low):
            return low, high, False
        margin = 0.1 * (high - low) + 1e-10 * sizes  # so that a zero on a side is inside
        wider = low - margin, high + margin
        inner = self.contracted(wider)
        single = ((inner[0] > wider[0]) & (inner[1] < wider[1])).all(axis=1)
        single[single] = self._record(*((span[0][single], span[1][single]) for span in (inner, wider)))
        was_tiny = ((high - low) / sizes).max(axis=1) < _NARROWEST
        low, high = np.fmax(low, inner[0]), np.fmin(high, inner[1])
        left = ~single & (low <= high).all(axis=1)
        return low[left & ~was_tiny], high[left & ~was_tiny], bool((left & was_tiny).any())

    def contracted(self, box: Span) -> Span:
        """Return Krawczyk's box, which holds every zero in `box`. If strictly inside, it holds exactly one."""
        (centre, radius), n = _ball(box), len(self.unknowns)
        slopes, slope_radii = (each.reshape(-1, n, n) for each in _ball(_enclose(self._slopes, self.unknowns, box)))
        residual, residual_radii = (
            each[..., None] for each in _ball(_enclose(self.equations, self.unknowns, (centre, centre)))
        )
        regular = np.isfinite(slopes).all(axis=(1, 2)) & (np.linalg.det(np.nan_to_num(slopes)) != 0)
        inverse = np.linalg.inv(np.where(regular[:, None, None], slopes, np.eye(n)))
        rounding = 4 * (n + 2) * _EPSILON  # bounds the relative error of a sum of n products, with room to spare
        spread = (
            abs(np.eye(n) - inverse @ slopes)
            + abs(inverse) @ (slope_radii + rounding * abs(slopes))
            + rounding * np.eye(n)
        )
        reach = spread @ radius[..., None] + abs(inverse) @ (residual_radii + rounding * abs(residual))
        middle = centre - (inverse @ residual)[..., 0]
        reach = reach[..., 0] * (1 + rounding) + _EPSILON * abs(middle)
        return _outwards(middle - reach, middle + reach)

    def _record(self, tight: Span, wider: Span) -> list[bool]:
        """Keep the new zeros, and tell for each box whether its zero is now accounted for."""
        for _ in range(12 if len(tight[0]) else 0):
            inner = self.contracted(tight)
            tight = np.fmax(tight[0], inner[0]), np.fmin(tight[1], inner[1])
        known: Array = np.array(self.zeros).reshape(-1, 4, len(self.unknowns))
        accounted = []
        for row in np.stack([*tight, *wider], axis=1):
            low, high, outer_low, outer_high = row
            same = ((known[:, 2] <= low) & (high <= known[:, 3])).all(axis=1)
            same |= ((outer_low <= known[:, 0]) & (known[:, 1] <= outer_high)).all(axis=1)
            is_apart = ((high < known[:, 0]) | (known[:, 1] < low)).any(axis=1).all()
            is_new = not same.any() and is_apart and (high - low).max() < 1e-9 * (1 + abs(high).max())
            if is_new:
                self.zeros.append(((low, high), (outer_low, outer_high)))
                known = np.concatenate([known, row[None]])
            accounted.append(bool(is_new or same.any()))
        return accounted


def _halves(low: Array, high: Array, sizes: Array) -> Span:
    cut = np.eye(len(sizes), dtype=bool)[((high - low) / sizes).argmax(axis=1)]
    place = low + _OFF_CENTRE * (high - low)
    return np.concatenate([low, np.where(cut, place, low)]), np.concatenate([np.where(cut, place, high), high])
