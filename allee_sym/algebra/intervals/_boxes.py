"""Boxes: an interval for each unknown. An interval's `a` and `b` are its ends, and `delta` encloses its width."""

from allee_sym.algebra.intervals._intervals import Interval

Box = list[Interval]


def is_bounded(box: Box) -> bool:
    return all(side.ctx.ninf < side.a and side.b < side.ctx.inf for side in box)


def is_inside(inner: Box, outer: Box) -> bool:
    return all(small in large for small, large in zip(inner, outer, strict=True))


def is_strictly_inside(inner: Box, outer: Box) -> bool:
    return all(large.a < small.a and small.b < large.b for small, large in zip(inner, outer, strict=True))


def overlap(first: Box, second: Box) -> bool:
    return all(one.a <= other.b and other.a <= one.b for one, other in zip(first, second, strict=True))


def intersection(first: Box, second: Box) -> Box:
    """The boxes must overlap."""
    sides = zip(first, second, strict=True)
    return [one.ctx.mpf([max(one.a, other.a), min(one.b, other.b)]) for one, other in sides]


def inflated(box: Box, share: float) -> Box:
    """Move each end outwards by a share of its side's width."""
    return [side + side.delta.b * side.ctx.mpf([-share, share]) for side in box]
