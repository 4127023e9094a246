"""Blow up the corner of a quadrant, and list the orbits that end or begin there.

The field is u' = u*A, v' = v*B, in u, v > 0. Each edge of the Newton polygon of (A, B) gives weights p and q, and
u = r**p, v = r**q * w turns the corner into an arc, r = 0 and 0 < w < oo. Each vertex is a corner between two arcs, or
between an arc and an axis. An orbit can only reach the point at one of those corners, or where w' = 0 on an arc.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, pairwise
from math import comb, gcd
from typing import NamedTuple

import sympy as sp

from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.blow_up._signs import OutOfReach, Root, Sign, W, polynomial, positive_roots, tidy

Power = tuple[int, int]
Terms = dict[Power, sp.Expr]
_MOST_BLOW_UPS = 6
_MOST_SERIES_TERMS = 8
_MAY_BE_A_CURVE = "a curve of equilibria may pass through it"
IN, OUT = -1, 1


class Orbits(NamedTuple):
    """Orbits that tend to the point (IN) or come from it (OUT): a whole "sector", one "curve", or an "axis".

    A direction of 0 marks a place that is not settled, and `shape` is then the reason.
    """

    shape: str
    direction: int


class Side(NamedTuple):
    """The flow at an axis: `along` it, away from the corner, or if that is 0, `across` it into the quadrant."""

    along: int
    across: int


@dataclass(frozen=True)
class Quadrant:
    first: Side  # the axis v = 0
    inside: list[Orbits]  # in order, from the first axis to the last
    last: Side


def vertices(support: Collection[Power]) -> list[Power]:
    """Return the vertices of the Newton polygon, from the one that rules near v = 0 to the one near u = 0."""
    found = [min(support, key=lambda power: power[::-1])]
    while further := [power for power in support if power[0] < found[-1][0]]:
        i, j = found[-1]
        found.append(min((Fraction(b - j, i - a), a, b) for a, b in further)[1:])
    return found


def weights(first: Power, second: Power) -> Power:
    p, q = second[1] - first[1], first[0] - second[0]
    return p // gcd(p, q), q // gcd(p, q)


def on_edge(terms: Terms, first: Power, second: Power) -> dict[int, sp.Expr]:
    """Return the terms on an edge, by their number of lattice steps from its first end."""
    p, q = weights(first, second)
    level = p * first[0] + q * first[1]
    return {(j - first[1]) // p: each for (i, j), each in terms.items() if p * i + q * j == level}


def cleaned(terms: Terms) -> Terms:
    return {power: each for power, raw in terms.items() if (each := tidy(raw)) != 0}


def resolved(a: Terms, b: Terms, sign: Sign, depth: int = 0) -> Quadrant:
    """Return what happens in the quadrant. `sign` returns 0 only for a coefficient that is identically zero."""
    if not a and not b:
        raise OutOfReach("every point near it is at rest")
    corners = vertices(a.keys() | b.keys())
    for corner in corners:
        # Asking for a sign splits off the values of parameters at which this would not be a vertex.
        sign(min((each[corner] for each in (a, b) if corner in each), key=sp.count_ops))
    first = _side(a, b, corners[0], 1, sign)
    last = _side(b, a, corners[-1], 0, sign)
    inside: list[Orbits] = []
    before = first.along
    for edge in pairwise(corners):
        start, on_arc, end = _arc(a, b, edge, sign, depth)
        inside += [*_sector(before, start), *on_arc]
        before = end
    return Quadrant(first, inside + _sector(before, last.along), last)


def _sector(one_side: int, other_side: int) -> list[Orbits]:
    """A corner with an eigenvalue other than zero is a node if the flow on its two sides agrees, or else a saddle."""
    return [Orbits("sector", one_side)] if one_side and one_side == other_side else []


def _side(along: Terms, across: Terms, corner: Power, normal: int, sign: Sign) -> Side:
    nearest = [power for power in along if power[normal] == corner[normal]]
    return Side(sign(along[min(nearest)]), 0) if nearest else Side(0, sign(across[corner]))


def _arc(a: Terms, b: Terms, edge: tuple[Power, Power], sign: Sign, depth: int) -> tuple[int, list[Orbits], int]:
    """Return the flow away from the arc's first end, the orbits that meet the arc, and the flow away from its last."""
    p, q = weights(*edge)
    radial, of_b = on_edge(a, *edge), on_edge(b, *edge)
    turning = {k: c for k in radial.keys() | of_b if (c := tidy(sp.S(p * of_b.get(k, 0) - q * radial.get(k, 0)))) != 0}
    if not turning:
        return 0, list(_crossing(radial, sign)), 0
    # In W = w**step the polynomials have the lowest degree.
    step = gcd(*radial, *turning) or 1
    turn, rise = (polynomial({k // step: c for k, c in each.items()}) for each in (turning, radial))
    start, end = sign(turning[min(turning)]), -sign(turning[max(turning)])
    found: list[Orbits] = []
    for root in positive_roots(turn, sign):
        order, after = next((n, s) for n in count(1) if (s := root.sign_of(turn.diff(W, n))))
        try:
            direction = root.sign_of(rise)
            if not direction:
                chart = _chart(a, b, (p, q), _value(root, p * step))
                if order > 1:
                    found += _blown_up_again(*chart, sign, depth)
                    continue
                direction = _on_centre_manifold(*chart, sign)
        except OutOfReach as error:
            found.append(Orbits(str(error), 0))
            continue
        left = after if order % 2 else -after
        found += [*_sector(left, direction), Orbits("curve", direction), *_sector(after, direction)]
    return start, found, end


def _crossing(radial: dict[int, sp.Expr], sign: Sign) -> Iterator[Orbits]:
    """Where w' = 0 along the whole arc, orbits cross it, one from each direction."""
    first, last, rise = sign(radial[min(radial)]), sign(radial[max(radial)]), polynomial(radial)
    yield Orbits("sector", first)
    for root in positive_roots(rise, sign):
        yield Orbits("orbits arrive from every direction but one, which was not resolved", 0)
        yield Orbits("sector", next(s for n in count(1) if (s := root.sign_of(rise.diff(W, n)))))
    yield Orbits("sector", last)


def _value(root: Root, index: int) -> sp.Expr:
    if root.value is None:
        raise OutOfReach("a direction that needs a further blow-up has no formula")
    return root.value ** sp.Rational(1, index)


def _chart(a: Terms, b: Terms, weight: Power, centre: sp.Expr) -> tuple[Terms, Terms]:
    """Return r'/r and s', up to one positive factor, where u = r**p and v = r**q * (centre + s)."""
    p, q = weight
    support = a.keys() | b.keys()
    level, lowest = min(p * i + q * j for i, j in support), min(j for _, j in support)
    radial = {(p * i + q * j - level, j - lowest): each for (i, j), each in a.items()}
    turning = {(p * i + q * j - level, j - lowest + 1): p * b.get((i, j), 0) - q * a.get((i, j), 0) for i, j in support}
    return _shifted(radial, centre, 0), _shifted(turning, centre, 0)


def _shifted(terms: Terms, coefficient: sp.Expr, power: int) -> Terms:
    """Put s + coefficient * r**power for s."""
    result: Terms = defaultdict(lambda: sp.S.Zero)
    for (i, j), each in terms.items():
        checkpoint()
        for k in range(j + 1):
            result[i + power * (j - k), k] += each * comb(j, k) * coefficient ** (j - k)
    return cleaned(result)


def _on_centre_manifold(radial: Terms, turning: Terms, sign: Sign) -> int:
    """Return the sign of r' on the curve s' = 0, which to leading order is that on the centre manifold."""
    for _ in range(_MOST_SERIES_TERMS):
        leading = min((i for i, j in radial if not j), default=None)
        error = min((i for i, j in turning if not j), default=None)  # on the curve, s is of this order in r
        if leading is not None and (error is None or all(leading < i + j * error for i, j in radial if j)):
            return sign(radial[leading, 0])
        if error is None:
            break
        term = tidy(-turning[error, 0] / turning[0, 1])
        radial, turning = _shifted(radial, term, error), _shifted(turning, term, error)
    raise OutOfReach(_MAY_BE_A_CURVE)


def _blown_up_again(radial: Terms, turning: Terms, sign: Sign, depth: int) -> list[Orbits]:
    """Resolve the quadrants s < 0 and s > 0 of a point on an arc."""
    if depth >= _MOST_BLOW_UPS:
        raise OutOfReach(f"{_MOST_BLOW_UPS} blow-ups did not resolve it")
    if all(j for _, j in radial.keys() | turning.keys()):
        raise OutOfReach(_MAY_BE_A_CURVE)
    below, above = (
        resolved(
            {(i, j): each * side**j for (i, j), each in radial.items()},
            {(i, j - 1): each * side ** (j + 1) for (i, j), each in turning.items()},
            sign,
            depth + 1,
        )
        for side in (-1, 1)
    )
    between = [Orbits("curve", above.first.along)] if above.first.along else []
    return [*reversed(below.inside), *between, *above.inside]
