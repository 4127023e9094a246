"""Tell whether every switch keeps its mode all through a stretch of a step.

Each switching function is enclosed in a line plus a remainder, so no brief excursion can hide between samples. The code
is written once, over any arithmetic: it runs on numpy arrays for scipy, and writes vector code for the compiled path.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial, reduce
from operator import and_
from typing import Any, NamedTuple, Protocol

import sympy as sp

from allee_sym.numerics.floats import Pick, Switch
from allee_sym.numerics.systems._system import Density, System

PARTS = 4  # the fewest stretches in a step, few enough that three points outline a state over each
# So many switches on the states in a row, each after so small a share of a step, look like sliding.
CHATTER_COUNT, CHATTER_SHARE = 4, 1e-3
# A function is past its switch once it is beyond the rounding error in its terms. A state's is the larger.
_TIME_NOISE, _STATE_NOISE = 2.0**-53, 2.0**-46
_WAVES, _SIGMOIDS = (sp.sin, sp.cos), (sp.tanh, sp.atan, sp.sinh, sp.asinh, sp.erf)
_ENCLOSED = (sp.Add, sp.Mul, sp.Pow, sp.exp, Density, sp.log, sp.tan, *_WAVES, *_SIGMOIDS)
_U, _P = sp.Dummy("u"), sp.Dummy("p")
Samples = Any  # the values of `Watch.sampled` at one time, by row
Reader = Callable[[Samples, int], Any]


class Arithmetic(Protocol):
    def where(self, condition: Any, then: Any, otherwise: Any) -> Any: ...

    def apply(self, formula: sp.Expr, values: dict[sp.Symbol, Any]) -> Any: ...

    def every(self, count: int, test: Callable[[Reader], Any]) -> Any:
        """Tell whether a test holds for each i below `count`, given a reader of the row i places after a given one."""


class Line(NamedTuple):
    """A function is within `spread` of centre + slope*u, as u goes from -1 to 1 over the stretch."""

    centre: Any
    slope: Any
    spread: Any

    @property
    def radius(self) -> Any:
        return abs(self.slope) + self.spread

    def plus(self, other: "Line") -> "Line":
        return Line(self.centre + other.centre, self.slope + other.slope, self.spread + other.spread)

    def times(self, other: "Line") -> "Line":
        spread = abs(self.centre) * other.spread + abs(other.centre) * self.spread + self.radius * other.radius
        return Line(self.centre * other.centre, self.centre * other.slope + other.centre * self.slope, spread)


def shortest(time: Any, step: Any) -> Any:
    """Return the stretch that is not worth dividing: one or two floats."""
    return 2.3e-16 * abs(time) + 1e-19 * step


def onset_time(time: Any, root_of_rtol: Any) -> Any:
    """Return how long after a switch it takes for the rounding of time to be harmless.

    A state that is all but zero, and is then fed, cannot be followed to a relative error at first. It is held instead
    to `rtol` of what it gains in this time.
    """
    return 1e-11 * abs(time) / root_of_rtol


class _Group(NamedTuple):
    """Switches that one loop can test. From `row` on come all their functions, then their noises, then their modes."""

    row: int
    members: tuple[Switch, ...]
    on_states: bool

    def read(self, m: Arithmetic, reader: Reader, at: Samples) -> tuple[Any, Any, Any]:
        value, noise, mode = (reader(at, self.row + part * len(self.members)) for part in range(3))
        return value, m.where(noise < math.inf, noise, 0.0), mode

    def is_within(self, mode: Any, low: Any, high: Any) -> Any:
        """Tell whether `low` is not below the values that have this mode, and `high` not above them."""
        if self.members[0].is_floor:
            return (low >= mode) & ((high < mode + 1) | (high <= mode))
        is_zero = (low >= 0) & (high <= 0) & (abs(mode) < 1)
        return ((mode > 0) & (low > 0)) | ((mode < 0) & (high < 0)) | is_zero

    def holds(self, m: Arithmetic, at: Samples, reader: Reader) -> Any:
        value, noise, mode = self.read(m, reader, at)
        is_defined = (abs(value) >= 0) | (abs(mode) >= 0)
        return ~is_defined | self.is_within(mode, value + noise, value - noise)


class Watch:
    """`sampled` lists what must be evaluated at the start, middle and end of a stretch."""

    def __init__(self, system: System) -> None:
        self._time, self._moving = system.time, {system.time, *system.variables}
        self._parts: dict[sp.Expr, tuple[sp.Expr, ...]] = {}
        self.on_states = [each.function.has(*system.variables) for each in system.switches]
        # A schedule may have hundreds of plain switches, which then share their code.
        kinds: dict[tuple[bool, bool, Switch | None], list[Switch]] = {}
        for switch, on_states in zip(system.switches, self.on_states, strict=True):
            own = switch if self.parts(switch.function) else None
            kinds.setdefault((on_states, switch.is_floor, own), []).append(switch)
        self._groups: list[_Group] = []
        sampled: list[sp.Expr] = []
        for (on_states, _, _), members in kinds.items():
            self._groups.append(_Group(len(sampled), tuple(members), on_states))
            noise = sp.Float(_STATE_NOISE if on_states else _TIME_NOISE, 17)
            sampled += [each.function for each in members]
            sampled += [noise * self._magnitude(each.function) for each in members]
            sampled += [each.mode for each in members]
        leaves = [leaf for switch in system.switches for leaf in self._leaves(switch.function)]
        self.sampled = (*sampled, *(leaf for leaf in dict.fromkeys(leaves) if leaf not in sampled))
        self.rows = {node: row for row, node in enumerate(self.sampled)}

    def has_left(self, m: Arithmetic, at: Samples, on_states: bool = False) -> Any:
        """Tell whether any mode is wrong at a point, or any of those that depend on the states."""
        chosen = (group for group in self._groups if group.on_states or not on_states)
        return ~reduce(and_, (m.every(len(each.members), partial(each.holds, m, at)) for each in chosen))

    def is_clear(self, m: Arithmetic, first: Samples, middle: Samples, last: Samples) -> Any:
        """Tell whether every mode is sure to be right all through a stretch."""
        enclosed = _Enclosures(self, m, (first, middle, last))

        def verdict(group: _Group, line: Line | None, reader: Reader) -> Any:
            (b, noise, mode), a, c = group.read(m, reader, middle), reader(first, group.row), reader(last, group.row)
            line = _through(a, b, c) if line is None else line
            is_inside = group.is_within(mode, line.centre - line.radius + noise, line.centre + line.radius - noise)
            # No enclosure settles a function that lies along its switch, or that is infinite or undefined.
            is_flat = (abs(a - b) + abs(c - b) < 16 * noise) & (line.radius < 1e12 * noise)
            is_flat = is_flat & ~group.is_within(mode, b - 32 * noise, b + 32 * noise)
            is_lost = ~((abs(a) < math.inf) | (abs(b) < math.inf) | (abs(c) < math.inf))
            return (is_inside | is_flat | is_lost) & group.holds(m, middle, reader) & group.holds(m, last, reader)

        verdicts = []
        for group in self._groups:
            function = group.members[0].function
            line = enclosed(function) if self.parts(function) else None
            verdicts.append(m.every(len(group.members), partial(verdict, group, line)))
        return reduce(and_, verdicts)

    def _magnitude(self, node: sp.Expr) -> sp.Expr:
        """Return the size of which an expression's rounding error is a share. It is large where terms cancel."""
        if node.is_Add:
            return sp.Add(*map(self._magnitude, node.args))
        if isinstance(node, Pick):
            return node.with_values(map(self._magnitude, node.values))
        sums = [factor for factor in node.args if factor.is_Add or isinstance(factor, Pick)] if node.is_Mul else []
        terms = (self._magnitude(each) * _size(sp.Mul(*(f for f in node.args if f != each))) for each in sums)
        return sp.Add(*terms) if sums else _size(node)

    def is_constant(self, node: sp.Basic) -> bool:
        return self._moving.isdisjoint(node.free_symbols)

    def parts(self, node: sp.Expr) -> tuple[sp.Expr, ...]:
        """Return what an enclosure is built from, or nothing if it comes from samples of the expression itself.

        Samples suit a parabola in time, and sums and products of states, which a step has already resolved. They also
        let the terms of x - y cancel.
        """
        if node not in self._parts:
            is_plain = self._degree(node) <= 2 and all(map(self.is_constant, node.atoms(*_WAVES, sp.tan, sp.exp)))
            is_known = isinstance(node, _ENCLOSED) or (
                isinstance(node, Pick) and all(map(self.is_constant, node.tests))
            )
            self._parts[node] = node.args if is_known and not is_plain else ()
        return self._parts[node]

    def _degree(self, node: sp.Expr) -> float:
        """Return the degree in time, which is infinite for all but polynomials."""
        if node == self._time or not node.has(self._time):
            return int(node == self._time)
        if node.is_Pow and node.exp.is_Integer and node.exp > 0:
            return self._degree(node.base) * int(node.exp)
        if node.is_Mul:
            return sum(map(self._degree, node.args))
        return max(map(self._degree, node.args)) if node.is_Add or isinstance(node, Pick) else math.inf

    def _leaves(self, node: sp.Expr) -> list[sp.Expr]:
        return [leaf for part in self.parts(node) for leaf in self._leaves(part)] or [node]


def _size(node: sp.Expr) -> sp.Expr:
    return abs(node) if node.is_number else sp.Abs(node, evaluate=False)


def _through(first: Any, middle: Any, last: Any) -> Line:
    """Enclose a function from three samples, with twice the spread that a parabola would need."""
    return Line(middle, (last - first) * 0.5, abs(first + last - 2 * middle))


class _Enclosures:
    def __init__(self, watch: Watch, m: Arithmetic, samples: tuple[Samples, Samples, Samples]) -> None:
        self._watch, self._m, self._samples = watch, m, samples
        self._known: dict[sp.Expr, Line] = {}

    def __call__(self, node: sp.Expr) -> Line:
        if node not in self._known:
            self._known[node] = self._enclose(node)
        return self._known[node]

    def _enclose(self, node: sp.Expr) -> Line:
        parts = [self(part) for part in self._watch.parts(node)]
        if not parts:
            return _through(*(each[self._watch.rows[node]] for each in self._samples))
        if node.is_Add or node.is_Mul:
            return reduce(Line.plus if node.is_Add else Line.times, parts)
        if isinstance(node, Pick):
            cases = reversed(list(zip(parts[:-1:2], parts[1::2], strict=True)))
            return reduce(lambda rest, case: self._choose(case[0].centre > 0, case[1], rest), cases, parts[-1])
        if node.is_Pow and self._watch.is_constant(node.exp):
            return self._power(parts[0], parts[1].centre, node.exp if node.exp.is_Rational else _P)
        if node.is_Pow:
            return self._bent(sp.exp(_U), parts[1].times(self._bent(sp.log(_U), parts[0])))
        if isinstance(node, sp.tan):
            secant = self._power(self._wave(sp.cos(_U), parts[0]), parts[0].centre, sp.S.NegativeOne)
            return self._wave(sp.sin(_U), parts[0]).times(secant)
        if isinstance(node, _WAVES):
            return self._wave(node.func(_U), parts[0])
        if isinstance(node, _SIGMOIDS):
            return self._either_side(node.func(_U), parts[0])
        return self._bent(node.func(_U), parts[0])

    def _choose(self, condition: Any, then: Sequence[Any], otherwise: Sequence[Any]) -> Line:
        return Line(*(self._m.where(condition, a, b) for a, b in zip(then, otherwise, strict=True)))

    def _chord(self, formula: sp.Expr, x: Line, power: Any) -> tuple[Any, Any]:
        """Return the height at its middle, and the slope, of the chord over the range of x."""
        low, high = (self._m.apply(formula, {_U: x.centre + side * x.radius, _P: power}) for side in (-1, 1))
        return (low + high) * 0.5, self._m.where(x.radius > 0, (high - low) / (2 * x.radius), 0.0)

    def _bent(self, formula: sp.Expr, x: Line, power: Any = 0.0) -> Line:
        """A convex or concave function is nowhere more than twice as far from its chord as at the middle."""
        height, slope = self._chord(formula, x, power)
        centre = self._m.apply(formula, {_U: x.centre, _P: power})
        return Line(centre, slope * x.slope, abs(centre - height) + abs(slope) * x.spread)

    def _wave(self, formula: sp.Expr, x: Line) -> Line:
        height, slope = self._chord(formula, x, 0.0)
        near = Line(height, slope * x.slope, 0.5 * x.radius * x.radius + abs(slope) * x.spread)
        return self._choose(x.radius < 1, near, (0.0, 0.0, 1.0))

    def _either_side(self, formula: sp.Expr, x: Line, power: Any = 0.0) -> Line:
        """For a function that is bent one way on each side of zero, and grows in size away from there."""
        largest = abs(self._m.apply(formula, {_U: abs(x.centre) + x.radius, _P: power}))
        return self._choose(abs(x.centre) < x.radius, (0.0, 0.0, largest), self._bent(formula, x, power))

    def _power(self, x: Line, power: Any, exponent: sp.Expr) -> Line:
        line = self._either_side(_U**exponent, x, power)
        if exponent.is_positive:
            return line
        has_pole = abs(x.centre) < x.radius if exponent.is_negative else (abs(x.centre) < x.radius) & (power < 0)
        return self._choose(has_pole, (0.0, 0.0, math.inf), line)


watch = lru_cache(maxsize=256)(Watch)
