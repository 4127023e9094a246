"""Find all the zeros of a smooth system by interval bisection.

A box is settled once it is proved to hold no zero that is wanted, or only one that has been certified. Any other box
is cut in two. So every wanted zero ends in `zeros` or inside a box in `unresolved`, and a search that leaves nothing
unresolved is a proof that there are no others. This is the generalised bisection of Moore and Jones, "Safe Starting
Regions for Iterative Methods", with Krawczyk's test as the certificate.

Zeros at which an unknown vanishes are not wanted: the caller finds them on the faces, with fewer unknowns.

Boxes stay unresolved round a multiple zero or a curve of zeros, far out where terms grow alike, and wherever the
allowance of boxes runs out.
"""

import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import sympy as sp

from allee_sym.algebra.intervals._boxes import Box, inflated, is_bounded, is_inside, is_strictly_inside, overlap
from allee_sym.algebra.intervals._intervals import Intervals, Undefined, holds_zero, intervals
from allee_sym.algebra.intervals._krawczyk import SEARCH_BITS, CertifiedZero, System
from allee_sym.algebra.matrices import determinant
from allee_sym.algebra.runtime import checkpoint

Side = tuple[float, float]
Bounds = tuple[Side, ...]  # a box in floats

_BOXES_IN_ONE_UNKNOWN = 2500  # the allowance grows as the square of the number of unknowns
_INFLATION = 0.1
_NARROWEST = 1e-13  # the relative width at which a side is no longer cut
_TINY, _HUGE = 1e-40, 1e40  # nor is one that lies beyond these
_OFF_CENTRE = 0.4871  # so that round roots do not fall on a cut


@dataclass
class Search:
    """Looks for the zeros at which no unknown vanishes and each of `nonnegative` holds. Results fill in as it runs.

    A zero that is just outside the region may be listed too.
    """

    system: System
    nonnegative: Sequence[sp.Expr]
    zeros: list[CertifiedZero] = field(default_factory=list)
    unresolved: list[Bounds] = field(default_factory=list)
    _arithmetic: Intervals = field(default_factory=lambda: intervals(SEARCH_BITS))

    def run(self, starts: Sequence[Bounds], share: float = 1) -> None:
        """Search each start. `share` scales the number of boxes to try."""
        # Breadth first, so that one hard place cannot use up the allowance.
        waiting = deque(part for start in starts for part in _by_orthant(start))
        for _ in range(int(share * _BOXES_IN_ONE_UNKNOWN * len(self.system.unknowns) ** 2)):
            if not waiting:
                return
            checkpoint()
            bounds = waiting.popleft()
            with suppress(Undefined):  # a slope, or a value at one point, may be undefined in a box that holds zeros
                if self._settles(bounds):
                    continue
            if halves := _halves(bounds):
                waiting += halves
            else:
                self.unresolved.append(bounds)
        self.unresolved += waiting

    def _settles(self, bounds: Bounds) -> bool:
        box = [self._arithmetic.context.mpf(list(side)) for side in bounds]
        if self._is_excluded(box):
            return True
        if not is_bounded(box):
            return self._moves_away_from_zero(bounds, box)
        if any(0 in side for side in bounds):
            return self._only_zero_is_on_a_face(bounds, box)
        return self._settles_by_krawczyk(box)

    def _is_excluded(self, box: Box) -> bool:
        """Tell whether a condition or an equation fails throughout the box."""
        try:
            conditions = self._arithmetic.enclose(self.nonnegative, self.system.unknowns, box)
            return any(value.b < 0 for value in conditions) or self.system.excludes(box, self._arithmetic)
        except Undefined:  # at every point of the box
            return True

    def _settles_by_krawczyk(self, box: Box) -> bool:
        # The test cannot pass with a zero on the boundary, so it is put to a slightly larger box.
        wider = inflated(box, _INFLATION)
        image = self.system.krawczyk_box(wider, self._arithmetic)
        if image is None:
            return False
        if not overlap(image, box):
            return True
        # Being inside is the proof. Halving as well means that the iteration will close in quickly.
        is_halved = all(new.delta.b < old.delta.a / 2 for new, old in zip(image, wider, strict=True))
        may_be_on_a_face = any(map(holds_zero, wider))
        if not (is_strictly_inside(image, wider) and is_halved) or may_be_on_a_face:
            return False
        return self._accounts_for(CertifiedZero(self.system, wider))

    def _accounts_for(self, zero: CertifiedZero) -> bool:
        """Keep a zero if it is new, and return False if that cannot be told. Inflated boxes may share a zero."""
        enclosure = zero.enclosure(self._arithmetic)
        if any(is_inside(enclosure, known.box) for known in self.zeros):
            return True  # that box holds one zero only, so this is it
        if any(overlap(enclosure, known.box) for known in self.zeros):
            return False
        self.zeros.append(zero)
        return True

    def _moves_away_from_zero(self, bounds: Bounds, box: Box) -> bool:
        """In one unknown: the function is not zero at the finite end of a half-line, and never turns back."""
        jacobian = self.system.jacobian(box, self._arithmetic) if len(box) == 1 else None
        if jacobian is None:
            return False
        low, high = bounds[0]
        end, outwards = (low, 1) if high == math.inf else (high, -1)
        at_end = [self._arithmetic.context.mpf(end)]
        (value,) = self._arithmetic.enclose(self.system.equations[:1], self.system.unknowns, at_end)
        slope = jacobian[0][0] * outwards
        return bool((value.a > 0 and slope.a >= 0) or (value.b < 0 and slope.b <= 0))

    def _only_zero_is_on_a_face(self, bounds: Bounds, box: Box) -> bool:
        """Show that the box holds one zero at most, and then find one on the face that it touches.

        Two zeros x and y would give 0 = f(x) - f(y) = A (x - y) for some matrix A in the enclosure of the Jacobian.
        """
        jacobian = self.system.jacobian(box, self._arithmetic) if self.system.is_square else None
        if jacobian is None or holds_zero(determinant(jacobian)):
            return False
        unknowns = self.system.unknowns
        face = {unknown: sp.S.Zero for unknown, side in zip(unknowns, bounds, strict=True) if 0 in side}
        free = {unknown: side for unknown, side in zip(unknowns, box, strict=True) if unknown not in face}
        on_face = (equation.xreplace(face) for equation in self.system.equations)
        remaining = [equation for equation in on_face if equation != 0]
        if len(remaining) != len(free) or any(equation.has(sp.nan, sp.zoo) for equation in remaining):
            return False
        return not remaining or System(remaining, list(free)).has_one_zero(list(free.values()), self._arithmetic)


class _Cut(NamedTuple):
    urgency: float  # how badly the side needs cutting
    place: float


def _by_orthant(bounds: Bounds) -> list[Bounds]:
    """Cut at zero, so that an unknown can vanish only on a box's boundary."""
    sides = ([(low, 0.0), (0.0, high)] if low < 0 < high else [(low, high)] for low, high in bounds)
    return list(product(*sides))


def _halves(bounds: Bounds) -> list[Bounds]:
    """Cut the side that needs it most, or return nothing if none can be cut."""
    cuts = [(cut, index) for index, side in enumerate(bounds) if (cut := _cut(*side))]
    if not cuts:
        return []
    cut, index = max(cuts)
    low, high = bounds[index]
    return [(*bounds[:index], side, *bounds[index + 1 :]) for side in ((low, cut.place), (cut.place, high))]


def _cut(low: float, high: float) -> _Cut | None:
    """Choose a cut, by order of magnitude if the side is wide. The choice bears on speed, and never on soundness."""
    if low < 0:
        mirrored = _cut(-high, -low)
        return mirrored and _Cut(mirrored.urgency, -mirrored.place)
    if high < _TINY or low > _HUGE or high - low < _NARROWEST * low:
        return None
    # Towards infinity and zero the cuts go by powers of 1.5, and reach _HUGE or _TINY in a dozen steps.
    if high == math.inf:
        decades = max(1.0, math.log10(max(low, 1)))
        return _Cut(4 / decades, max(1 + _OFF_CENTRE, 4 * low, low**1.5))
    weight = high**0.5  # a side near zero matters less, and must not take every cut
    if low == 0:
        return _Cut(min(2.0, weight), min(1 + _OFF_CENTRE, _OFF_CENTRE * high, high**1.5 if high < 1 else high))
    if high > 4 * low:
        return _Cut(min(2.0, weight), low * (high / low) ** _OFF_CENTRE)
    return _Cut((high - low) / high * min(1.0, weight), low + _OFF_CENTRE * (high - low))
