"""Find all the zeros of a smooth system by interval bisection, and certify each by Krawczyk's test."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import sympy as sp

from allee_sym.algebra.intervals._intervals import Discontinuous, Interval, Intervals, Undefined, holds_zero, intervals
from allee_sym.algebra.matrices import determinant
from allee_sym.algebra.runtime import checkpoint, mp, to_bits

Bounds = tuple[tuple[float, float], ...]
Box = list[Interval]

_SEARCH_BITS = 80
_NARROWEST = 1e-13  # relative width at which a box is given up
_TINY, _HUGE = 1e-40, 1e40
_OFF_CENTRE = 0.4871  # so that round roots do not fall on a cut
_BOXES_PER_UNKNOWN = 2500


class System:
    """Equations in as many unknowns, or more equations, in which case zeros can only be ruled out."""

    def __init__(self, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> None:
        self.equations, self.unknowns = list(equations), list(unknowns)
        self._slopes = [equation.diff(unknown) for equation in equations for unknown in unknowns]
        # Expanded polynomials give inf - inf on unbounded boxes; nested forms often do not.
        self._forms = [*equations, *(_nested(equation, unknowns) for equation in equations)]
        self.is_square = len(equations) == len(unknowns)

    def excludes(self, box: Box, arithmetic: Intervals) -> bool:
        return not all(map(holds_zero, arithmetic.enclose(self._forms, self.unknowns, box)))

    def jacobian(self, box: Box, arithmetic: Intervals) -> list[Box] | None:
        """Enclose the Jacobian, provided that the system is continuous throughout the box."""
        try:
            arithmetic.enclose(self.equations, self.unknowns, box, total=True)
        except Discontinuous:
            return None
        values = arithmetic.enclose(self._slopes, self.unknowns, box)
        order = len(self.unknowns)
        return [values[row * order : (row + 1) * order] for row in range(len(self.equations))]

    def contracted(self, box: Box, arithmetic: Intervals) -> Box | None:
        """Return Krawczyk's box, which holds every zero in `box`. If strictly inside, it holds exactly one."""
        slopes = self.jacobian(box, arithmetic) if self.is_square and all(map(_is_finite, box)) else None
        if slopes is None or not all(_is_finite(entry) for row in slopes for entry in row):
            return None
        centre = [side.mid for side in box]
        with mp.workprec(arithmetic.context.prec):
            try:
                inverse = mp.inverse([[mp.mpf(entry.mid) for entry in row] for row in slopes]).tolist()
            except (ZeroDivisionError, TypeError):  # mpmath's two ways to say "singular"
                return None
        residual = arithmetic.enclose(self.equations, self.unknowns, centre)
        result = []
        for i, row in enumerate(inverse):
            weights = [arithmetic.context.mpf(each) for each in row]
            side = centre[i] - sum(w * r for w, r in zip(weights, residual, strict=True))
            for j, (span, middle) in enumerate(zip(box, centre, strict=True)):
                side += (int(i == j) - sum(w * s[j] for w, s in zip(weights, slopes, strict=True))) * (span - middle)
            result.append(side)
        return result

    def has_one_zero(self, box: Box, arithmetic: Intervals) -> bool:
        inner = self.contracted(box, arithmetic)
        return inner is not None and all(b.a < i.a and i.b < b.b for i, b in zip(inner, box, strict=True))


@dataclass(frozen=True)
class CertifiedZero:
    """The only zero of a system in a box."""

    system: System
    box: Box
    _shrunk: dict[int, Box] = field(default_factory=dict)

    def enclosure(self, arithmetic: Intervals) -> Box:
        """Return the box, shrunk at least as far as the precision allows."""
        bits = arithmetic.context.prec
        finest = max(self._shrunk, default=0)
        box = [arithmetic.context.mpf(side) for side in self._shrunk.get(finest, self.box)]
        if bits > finest:
            box = self._shrunk[bits] = self._shrink(box, arithmetic)
        return box

    def _shrink(self, box: Box, arithmetic: Intervals) -> Box:
        while True:
            checkpoint()
            inner = self.system.contracted(box, arithmetic) or box
            inner = [arithmetic.context.mpf([max(i.a, b.a), min(i.b, b.b)]) for i, b in zip(inner, box, strict=True)]
            if all(i.delta.b > 0.999 * b.delta.a or not b.delta for i, b in zip(inner, box, strict=True)):
                return inner
            box = inner


class IsolatedRoot(sp.AtomicExpr):
    """One coordinate of a certified zero, as a sympy number that evaluates to any precision."""

    is_number = is_real = is_commutative = True
    zero: CertifiedZero
    coordinate: int

    def __new__(cls, zero: CertifiedZero, coordinate: int) -> "IsolatedRoot":
        number = super().__new__(cls)
        number.zero, number.coordinate = zero, coordinate
        return number

    def __reduce_ex__(self, _protocol: Any) -> tuple[Any, ...]:
        system = self.zero.system
        return _isolated_root, (system.equations, system.unknowns, [s._mpi_ for s in self.zero.box], self.coordinate)

    def enclose(self, arithmetic: Intervals) -> Interval:
        return self.zero.enclosure(arithmetic)[self.coordinate]

    def _hashable_content(self) -> tuple[Any, ...]:
        return *self.zero.system.equations, tuple(side._mpi_ for side in self.zero.box), self.coordinate

    def _eval_evalf(self, precision: int) -> sp.Float:
        side = self.enclose(intervals(256 * (1 + precision // 100)))
        return sp.Float(to_bits(side.mid._mpi_[0], precision), precision=precision)

    def _sympystr(self, _printer: Any) -> str:
        return f"{self.evalf(15)}..."

    def _latex(self, printer: Any) -> str:
        return rf"{printer._print(self.evalf(15))}\ldots"


def _isolated_root(
    equations: list[sp.Expr], unknowns: list[sp.Symbol], box: list[Any], coordinate: int
) -> IsolatedRoot:
    sides = [intervals(_SEARCH_BITS).context.make_mpf(side) for side in box]
    return IsolatedRoot(CertifiedZero(System(equations, unknowns), sides), coordinate)


@dataclass
class Search:
    """Looks for the zeros at which no unknown vanishes and each of `nonnegative` holds. Results fill in as it runs."""

    system: System
    nonnegative: Sequence[sp.Expr]
    zeros: list[CertifiedZero] = field(default_factory=list)
    unresolved: list[Bounds] = field(default_factory=list)
    _arithmetic: Intervals = field(default_factory=lambda: intervals(_SEARCH_BITS))

    def run(self, starts: Sequence[Bounds], share: float = 1) -> None:
        """Search each start, breadth first. `share` scales the number of boxes to try."""
        waiting = deque(part for start in starts for part in product(*map(_split_at_zero, start)))
        for _ in range(int(share * _BOXES_PER_UNKNOWN * len(self.system.unknowns) ** 2)):
            if not waiting:
                return
            checkpoint()
            bounds = waiting.popleft()
            try:
                if self._settles(bounds):
                    continue
            except Undefined:
                pass
            halves = _halves(bounds)
            waiting.extend(halves)
            if not halves:
                self.unresolved.append(bounds)
        self.unresolved += waiting

    def _settles(self, bounds: Bounds) -> bool:
        arithmetic = self._arithmetic
        box = [arithmetic.context.mpf(list(side)) for side in bounds]
        try:
            limits = arithmetic.enclose(self.nonnegative, self.system.unknowns, box)
            if any(value.b < 0 for value in limits) or self.system.excludes(box, arithmetic):
                return True
        except Undefined:
            return True
        if not all(map(_is_finite, box)):
            return self._leaves_zero_behind(bounds, box)
        if any(0 in side for side in bounds):
            return self._only_zero_is_on_a_face(bounds, box)
        wider = [side + side.delta.b * arithmetic.context.mpf([-0.1, 0.1]) for side in box]
        inner = self.system.contracted(wider, arithmetic)
        if inner is None:
            return False
        if any(i.b < b.a or b.b < i.a for i, b in zip(inner, box, strict=True)):
            return True
        tight = all(w.a < i.a and i.b < w.b and i.delta.b < w.delta.a / 2 for i, w in zip(inner, wider, strict=True))
        if not tight or any(map(holds_zero, wider)):
            return False
        zero = CertifiedZero(self.system, wider)
        enclosure = zero.enclosure(arithmetic)
        if any(all(e in side for e, side in zip(enclosure, known.box, strict=True)) for known in self.zeros):
            return True
        if any(_overlap(enclosure, known.box) for known in self.zeros):
            return False
        self.zeros.append(zero)
        return True

    def _leaves_zero_behind(self, bounds: Bounds, box: Box) -> bool:
        """In one unknown: the function is past zero at the finite end of a half-line, and keeps moving away."""
        slopes = self.system.jacobian(box, self._arithmetic) if len(box) == 1 else None
        if slopes is None:
            return False
        (low, high), context = bounds[0], self._arithmetic.context
        end, outward = (low, 1) if high == math.inf else (high, -1)
        value = self._arithmetic.enclose(self.system.equations[:1], self.system.unknowns, [context.mpf(end)])[0]
        slope = slopes[0][0] * outward
        return bool((value.a > 0 and slope.a >= 0) or (value.b < 0 and slope.b <= 0))

    def _only_zero_is_on_a_face(self, bounds: Bounds, box: Box) -> bool:
        """A system whose Jacobian is regular throughout a box has at most one zero there."""
        slopes = self.system.jacobian(box, self._arithmetic) if self.system.is_square else None
        if slopes is None or holds_zero(determinant(slopes)):
            return False
        face = {unknown: sp.S.Zero for unknown, side in zip(self.system.unknowns, bounds, strict=True) if 0 in side}
        left = [rest for equation in self.system.equations if (rest := equation.xreplace(face)) != 0]
        inside = [(u, side) for u, side in zip(self.system.unknowns, box, strict=True) if u not in face]
        if len(left) != len(inside) or any(rest.has(sp.nan, sp.zoo) for rest in left):
            return False
        return not left or System(left, [u for u, _ in inside]).has_one_zero([s for _, s in inside], self._arithmetic)


def _nested(expression: sp.Expr, unknowns: Sequence[sp.Symbol]) -> sp.Expr:
    """Return Horner's form in the unknowns, with whatever is not polynomial as coefficients."""
    if not unknowns:
        return expression
    by_power: dict[int, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(expression, deep=False)):
        power = term.as_powers_dict().get(unknowns[0], sp.S.Zero)
        power = int(power) if sp.S(power).is_Integer and power > 0 else 0
        by_power[power] = by_power.get(power, sp.S.Zero) + term / unknowns[0] ** power
    result = sp.S.Zero
    for power in range(max(by_power), -1, -1):
        result = result * unknowns[0] + _nested(by_power.get(power, sp.S.Zero), unknowns[1:])
    return result


def _is_finite(interval: Interval) -> bool:
    return bool(interval.ctx.ninf < interval.a and interval.b < interval.ctx.inf)


def _overlap(first: Box, second: Box) -> bool:
    return all(a.a <= b.b and b.a <= a.b for a, b in zip(first, second, strict=True))


def _split_at_zero(side: tuple[float, float]) -> list[tuple[float, float]]:
    low, high = side
    return [(low, 0.0), (0.0, high)] if low < 0 < high else [side]


def _halves(bounds: Bounds) -> list[Bounds]:
    """Cut the side that is widest in relation to its distance from zero, or return nothing if all are narrow."""
    cuts = [(*cut, index) for index, side in enumerate(bounds) if (cut := _cut(*side))]
    if not cuts:
        return []
    _, point, index = max(cuts)
    low, high = bounds[index]
    return [(*bounds[:index], side, *bounds[index + 1 :]) for side in ((low, point), (point, high))]


def _cut(low: float, high: float) -> tuple[float, float] | None:
    """Return how badly a side needs cutting, and where. Wide sides are cut by order of magnitude."""
    if high <= 0:
        mirrored = _cut(-high, -low)
        return mirrored and (mirrored[0], -mirrored[1])
    if high < _TINY or low > _HUGE or high - low < _NARROWEST * low:
        return None
    if high == math.inf:
        return 4 / max(1.0, math.log10(max(low, 1))), max(1 + _OFF_CENTRE, 4 * low, low**1.5)
    if low == 0:
        return min(2.0, high**0.5), min(1 + _OFF_CENTRE, _OFF_CENTRE * high, high**1.5 if high < 1 else high)
    if high > 4 * low:
        return min(2.0, high**0.5), low * (high / low) ** _OFF_CENTRE
    return (high - low) / high * min(1.0, high**0.5), low + _OFF_CENTRE * (high - low)
