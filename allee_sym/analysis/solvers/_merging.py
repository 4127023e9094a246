"""Join the partial lists that several methods leave, so that no point is listed twice."""

from collections.abc import Sequence
from typing import Any

from allee_sym.analysis.points import Locus, Point

Found = list[tuple[Any, Locus]]  # each with its key for sorting, which ends with a point's coordinates
_SAME = 1e-7


class Known:
    """Tells whether a point may be in a list. Two that are very close count as one, which is safe in a partial list."""

    def __init__(self, found: Found) -> None:
        self._places = [list(map(float, key[-1])) for key, locus in found if isinstance(locus, Point)]
        self.has_continuum = len(self._places) < len(found)

    def holds(self, place: Sequence[Any]) -> bool:
        here = list(map(float, place))
        return any(all(abs(a - b) <= _SAME * abs(a) for a, b in zip(here, each, strict=True)) for each in self._places)

    def may_cover(self, point: Point) -> bool:
        """A point on a continuum has a zero eigenvalue."""
        return self.has_continuum and (isinstance(point.spectrum, str) or point.spectrum.zero > 0)


def merged(first: Found, second: Found) -> Found:
    """Where one list has a continuum, the other's points might lie on it, so they are left out."""
    if not (first and second):
        return first or second
    known = Known(first)
    if known.has_continuum or Known(second).has_continuum:
        return first if known.has_continuum else second
    return first + [(key, locus) for key, locus in second if not known.holds(key[-1])]
