"""Cut a rectangle into cells along algebraic curves: a cylindrical decomposition, open cells only."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, product

from allee_sym._caching import cached_property
from allee_sym.algebra.polynomials import Polynomial, degree, initial, resultant
from allee_sym.algebra.real_roots._line import Cut, Rational, between, clear_between, cuts, simplest

Cell = tuple[int, int]  # the strip, and the place in its stack from the bottom
Side = tuple[Rational, Rational]


@dataclass(frozen=True)
class Strip:
    """Between two critical abscissas the curves neither cross, turn nor end. `stack` cuts the line at `sample`."""

    left: Cut
    right: Cut
    sample: Rational
    stack: list[Cut]


class Plane:
    """`curves` are distinct irreducible polynomials in the variables `across` and `up`."""

    def __init__(self, curves: Sequence[Polynomial], across: int, up: int, width: Side, height: Side) -> None:
        self.across, self.up, self._height = across, up, height
        self.curves = list(curves)
        slanted = [each for each in curves if degree(each, up) > 0]
        projection = [
            *(each for each in curves if degree(each, up) <= 0),
            *(initial(each, up) for each in slanted),
            *(each.subs({up: edge}) for each in slanted for edge in height),
            *(resultant(each, each.derivative(up), up) for each in slanted if degree(each, up) > 1),
            *(resultant(first, second, up) for first, second in combinations(slanted, 2)),
        ]
        self._slanted = slanted
        self.strips = []
        for left, right in pairwise(cuts(projection, across, *width)):
            sample = between(left, right)
            self.strips.append(Strip(left, right, sample, self.stack_at(sample)))

    def stack_at(self, abscissa: Rational) -> list[Cut]:
        return cuts((each.subs({self.across: abscissa}) for each in self.curves), self.up, *self._height)

    def cells(self) -> Iterator[tuple[Cell, Rational, Rational]]:
        """Yield each cell with a rational point in it."""
        for number, strip in enumerate(self.strips):
            for place, (below, above) in enumerate(pairwise(strip.stack)):
                yield (number, place), strip.sample, between(below, above)

    def roominess(self, cell: Cell) -> float:
        strip = self.strips[cell[0]]
        below, above = strip.stack[cell[1] : cell[1] + 2]
        return float((strip.right.low - strip.left.high) * (above.low - below.high))

    def has_root(self, curve: int, cut: Cut) -> bool:
        """Tell whether a curve is an upright line at this critical abscissa."""
        polynomial = self.curves[curve]
        return degree(polynomial, self.up) <= 0 and not clear_between(polynomial, self.across, cut.low, cut.high)

    @cached_property
    def neighbours(self) -> list[tuple[Cell, Cell]]:
        return list(self._neighbours())

    def _neighbours(self) -> Iterator[tuple[Cell, Cell]]:
        """Yield cells that share a side. Across strips, a short level segment that meets no curve is the proof."""
        for number, strip in enumerate(self.strips):
            yield from (((number, place), (number, place + 1)) for place in range(len(strip.stack) - 2))
        for number, (before, after) in enumerate(pairwise(self.strips)):
            start, end = self._just_inside(before, last=True), self._just_inside(after, last=False)
            for (i, first), (j, second) in product(*(enumerate(pairwise(self.stack_at(x))) for x in (start, end))):
                low, high = max(first[0].high, second[0].high), min(first[1].low, second[1].low)
                if low < high:
                    level = {self.up: between(Cut(low, low), Cut(high, high))}
                    if all(clear_between(each.subs(level), self.across, start, end) for each in self._slanted):
                        yield (number, i), (number + 1, j)

    @staticmethod
    def _just_inside(strip: Strip, last: bool) -> Rational:
        step = (strip.right.low - strip.left.high) / 2**90
        edge = strip.right.low - 2 * step if last else strip.left.high + step
        return simplest(edge, edge + step)

    def locate(self, abscissa: Rational, ordinate: Rational) -> Cell | None:
        """Return the cell that holds a point of the rectangle, or borders it, or None if it is on a curve."""
        point = {self.across: abscissa, self.up: ordinate}
        if any(each.subs(point).is_zero() for each in self.curves):
            return None
        number = min(bisect_left([strip.right.low for strip in self.strips], abscissa), len(self.strips) - 1)
        strip = self.strips[number]
        if not strip.left.high < abscissa < strip.right.low:
            abscissa = self._just_inside(strip, last=abscissa >= strip.right.low)
        stack = self.stack_at(abscissa)
        return number, sum(cut.low < ordinate for cut in stack[1:-1])
