"""The map of equilibria in two parameters, and the exact method for rational models."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, Protocol

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.utilities.iterables import connected_components

from allee_sym._caching import cached_property
from allee_sym._errors import ModelError, TimeLimitError
from allee_sym.algebra.elimination import Component
from allee_sym.algebra.polynomials import ZERO, Atom, Polynomial, Writer, degree, distinct, to_flint, to_sympy
from allee_sym.algebra.real_roots import Cell as PlaneCell, Plane, from_float
from allee_sym.analysis.bifurcations._codimension_two import organising_points
from allee_sym.analysis.bifurcations._locator import Ranges
from allee_sym.analysis.bifurcations._slices import Slice
from allee_sym.analysis.bifurcations._special_point import SpecialPoint
from allee_sym.analysis.equilibria import Equilibria, equilibria
from allee_sym.analysis.points import VectorField
from allee_sym.analysis.thresholds import Bifurcation, Critical, Event, checked_name
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Listed, Name, Sectioned, SymbolMap, Typeset, joined

Floats = NDArray[np.float64]
Portrait = tuple[
    tuple[int, tuple[bool, ...], int, bool], ...
]  # each point's component, species, instability, stability
_NODES, _FEWEST_NODES = 120, 9
_UNNAMED = "the check of a curve's kind reached its time limit"


@dataclass(frozen=True, repr=False, eq=False)
class Region(Typeset):
    """A connected part of a `Regimes` map, in which the equilibria keep their number, species and stability.

    Attributes
    ----------
    model : Model
        The model, with values in place of all but the two parameters of the map.
    sample : SymbolMap
        Rational values of those two, inside the region.

    Examples
    --------
    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = N*(1 - N/K) - H")
    >>> region = al.regimes(fishery, {"K": (50, 150), "H": (1, 40)}).region_at(K=100, H=10)
    >>> [each.kind for each in region.equilibria]
    ['unstable node', 'stable node']
    """

    model: Model
    sample: SymbolMap[sp.Rational]
    _portrait: Portrait
    _cells: tuple[PlaneCell, ...]

    @cached_property
    def equilibria(self) -> Equilibria:
        """The equilibria at `sample`."""
        return equilibria(self.model.at(self.sample))

    def _summary(self) -> str:
        states, count = self.model.states, len(self._portrait)
        stable = Counter(
            " + ".join(s.name for s, here in zip(states, p, strict=True) if here) or "extinction"
            for _, p, _, ok in self._portrait
            if ok
        )
        kinds = ", ".join(name if times == 1 else f"{name} ({times})" for name, times in stable.items())
        return f"{count} equilibri{'um' if count == 1 else 'a'}; " + (f"stable: {kinds}" if kinds else "all unstable")

    def _rows(self) -> list[list[Cell]]:
        return [
            [(self._summary(),), ("as at ", *joined([Formula.equation(*pair) for pair in self.sample.items()], ", "))]
        ]


@dataclass(frozen=True, repr=False, eq=False)
class Curve(Typeset):
    """A curve that divides regions of a `Regimes` map.

    Attributes
    ----------
    kind : Bifurcation
        What happens on crossing it, such as "fold" or "hopf".
    equation : sympy.Eq or None
        Its exact equation in the two parameters, or None if it was traced numerically.

    Examples
    --------
    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = N*(1 - N/K) - H")
    >>> (curve,) = al.regimes(fishery, {"K": (50, 150), "H": (1, 40)}).curves
    >>> curve.kind, curve.equation
    ('fold', Eq(4*H, K))
    """

    kind: Bifurcation
    equation: sp.Basic | None
    _arcs: Any
    _parameters: tuple[sp.Symbol, ...] = ()

    @cached_property
    def arcs(self) -> tuple[Floats, ...]:
        """The parts that divide regions, for drawing. Each is an array with a column for each of the two parameters."""
        return tuple(self._arcs())

    def _rows(self) -> list[list[Cell]]:
        if self.equation is not None:
            return [[(self.kind._in_words(),), (self.equation,)]]
        start, end = (Formula.point([sp.Float(x, 4) for x in row]) for row in (self.arcs[0][0], self.arcs[-1][-1]))
        return [[(self.kind._in_words(),), ("from ", Formula.point(self._parameters), " = ", start, " to ", end)]]


class Layout(Protocol):
    def owner(self, across: sp.Rational, up: sp.Rational) -> int | None:
        """Return the index of the region that holds these values."""


@dataclass(frozen=True, repr=False, eq=False)
class Regimes(Sectioned):
    """A map of two parameters, divided into regions by their equilibria, as `regimes` returns it.

    Attributes
    ----------
    model : Model
        The model, with values in place of the other parameters.
    ranges : SymbolMap
        The lower and upper end of each of the two parameters.
    regions : tuple of Region
        The regions, those with fewer equilibria first.
    curves : tuple of Curve
        The curves that divide them.
    points : tuple of SpecialPoint
        The cusp, Bogdanov-Takens and Bautin points, and degenerate ones like them.
    complete : bool
        False if anything may be missing, as on a traced map, or if the model has a continuum of equilibria.
    certified : bool
        True if the regions and curves are exact, and False if they were traced numerically.
    reason : str or None
        Why the map may be incomplete.

    Examples
    --------
    >>> import allee_sym as al
    >>> budworm = al.Model.parse("u' = r*u*(1 - u/q) - u^2/(1 + u^2)")
    >>> found = al.regimes(budworm, {"r": (0.1, 1), "q": (1, 20)})
    >>> [len(region.equilibria) for region in found.regions]
    [2, 4]
    >>> (cusp,) = found.points  # the smallest q at which outbreaks are possible
    >>> print(cusp.kind, round(cusp.approx()["q"], 3))
    cusp 5.196
    """

    model: Model
    ranges: SymbolMap[tuple[sp.Rational, sp.Rational]]
    regions: tuple[Region, ...]
    curves: tuple[Curve, ...]
    points: tuple[SpecialPoint, ...]
    complete: bool
    reason: str | None
    _drawing: Layout
    certified: bool = True

    def region_at(self, values: Mapping[Name, Any] | None = None, /, **named: Any) -> Region | None:
        """Return the region that holds a pair of parameter values.

        Parameters
        ----------
        values : mapping, optional
            A value for each of the map's two parameters, by name or symbol.
        **named : number or str
            Values by name. They override the mapping.

        Returns
        -------
        Region or None
            None if the values are on a critical curve, or break the model's assumptions. On a traced map, it is None
            too if the equilibria there match no region that was found.

        Raises
        ------
        ModelError
            If a value is missing, irrational or outside the map.

        Examples
        --------
        >>> import allee_sym as al
        >>> fishery = al.Model.parse("N' = N*(1 - N/K) - H")
        >>> found = al.regimes(fishery, {"K": (50, 150), "H": (1, 40)})
        >>> len(found.region_at(K=100, H=24).equilibria), len(found.region_at(K=100, H=26).equilibria)
        (2, 0)
        """
        given = self.model._substitution(values, named)
        if not all(
            p in given and given[p].is_Rational and low <= given[p] <= high for p, (low, high) in self.ranges.items()
        ):
            raise ModelError(
                f"region_at needs rational values of {' and '.join(map(str, self.ranges))}, within the map."
            )
        index = self._drawing.owner(*(given[parameter] for parameter in self.ranges))
        return None if index is None else self.regions[index]

    def _sections(self) -> list[tuple[str, list[list[Cell]]]]:
        regions = [
            [(f"[{index}] ", *row[0]), row[1]] for index, each in enumerate(self.regions) for row in each._rows()
        ]
        others = (("Curves", self.curves), ("Points", self.points))
        return [
            ("Regions", regions),
            *((title, [row for each in found for row in each._rows()]) for title, found in others),
        ]

    def _notes(self) -> list[Cell]:
        if not self.certified:
            return [(f"Not certified: {self.reason}.",)]
        return [] if self.complete else [(f"The map may be incomplete: {self.reason}.",)]


def exact_regimes(vector_field: VectorField, exact: Ranges) -> Regimes:
    """Map a model whose rates are rational, and whose only parameters are the two with ranges."""
    space = Slice(vector_field, exact)
    critical = _critical_curves(space)
    (across, up), sides = space.variables, [(to_flint(low), to_flint(high)) for low, high in exact.values()]
    plane = Plane(critical, across, up, *sides)
    regions = _regions(space, plane)
    drawing = Drawing(plane, {cell: index for index, each in enumerate(regions) for cell in each._cells}, sides)
    writer = Writer(vector_field.ring)
    doubts = space.omissions()
    curves = []
    for index in filter(drawing.divides, range(len(critical))):
        kind, is_late = _kind(space, critical[index], drawing.places(index))
        curves.append(Curve(kind, writer.relation(Atom((critical[index],), ZERO)), partial(drawing.arcs, index)))
        if is_late and _UNNAMED not in doubts:
            doubts.append(_UNNAMED)
    points: list[SpecialPoint] = []
    try:
        points.extend(organising_points(space, _events_to_follow(space)))
    except TimeLimitError:
        doubts.append("the search for cusp, Bogdanov-Takens and Bautin points reached its time limit")
    return Regimes(
        vector_field.model,
        SymbolMap(exact),
        Listed(regions),
        Listed(curves),
        Listed(points),
        not doubts,
        "; ".join(doubts) or None,
        drawing,
    )


def _events(space: Slice) -> list[tuple[Component, Critical, Event]]:
    """Zero eigenvalues come first."""
    found = [
        (part, each, event) for part, each in space.sheets for event in (*each.zero_eigenvalues, *each.imaginary_pairs)
    ]
    return sorted(found, key=lambda each: each[2].square is not None)


def _critical_curves(space: Slice) -> list[Polynomial]:
    with_events = (curve for _, critical, event in _events(space) for curve in critical.genuine(event))
    return distinct([*with_events, *(curve for _, each in space.sheets for curve in each.exits), *space.assumed])


def _kind(space: Slice, curve: Polynomial, places: Sequence[tuple[int, Any]]) -> tuple[Bifurcation, bool]:
    """Also tell whether time ran out. A curve is a boundary if no feasible point has an eigenvalue on the axis."""
    draws = [{space.field.ring.generators[variable]: to_sympy(value)} for variable, value in places]
    for _, critical, event in _events(space):
        if curve in critical.genuine(event) and (name := checked_name(critical.family, event, curve, draws)):
            return name.kind, "time allowed" in (name.reason or "")
    return Bifurcation.BOUNDARY, False


def _events_to_follow(space: Slice) -> list[tuple[Component, Event]]:
    return [
        (component, event)
        for component, critical, event in _events(space)
        if any(event.square is not None or curve in critical.turning for curve in critical.genuine(event))
    ]


def _regions(space: Slice, plane: Plane) -> tuple[Region, ...]:
    """Cells that touch across no curve share one portrait, so only one of them needs solving."""
    samples = {cell: dict(zip(space.variables, point, strict=True)) for cell, *point in plane.cells()}
    cells = [cell for cell, values in samples.items() if space.admits(values)]
    admitted = set(cells)
    pairs = [(a, b) for a, b in plane.neighbours if {a, b} <= admitted]
    upright = {
        n
        for n, strip in enumerate(plane.strips)
        if any(plane.has_root(c, strip.right) for c in range(len(plane.curves)))
    }
    portraits: dict[PlaneCell, Portrait] = {}
    for group in connected_components((cells, [(a, b) for a, b in pairs if a[0] != b[0] and a[0] not in upright])):
        portraits |= dict.fromkeys(group, _portrait(space, samples[max(group, key=plane.roominess)]))
    groups = connected_components((cells, [(a, b) for a, b in pairs if portraits[a] == portraits[b]]))
    groups.sort(key=lambda group: (len(portraits[group[0]]), portraits[group[0]], min(group)))
    return tuple(
        Region(
            space.field.model,
            SymbolMap(zip(space.ranges, map(to_sympy, samples[max(group, key=plane.roominess)].values()), strict=True)),
            portraits[group[0]],
            tuple(sorted(group)),
        )
        for group in groups
    )


def _portrait(space: Slice, values: Mapping[int, Any]) -> Portrait:
    points = (
        (index, point) for index, (component, _) in enumerate(space.sheets) for point in space.points(component, values)
    )
    return tuple(
        sorted(
            (index, p.model._face_of(p.present), getattr(p.spectrum, "right", 0), bool(p.stable()))
            for index, p in points
        )
    )


@dataclass
class Drawing:
    """The cells' outlines in floating point."""

    plane: Plane
    owners: dict[PlaneCell, int]
    sides: list[tuple[Any, Any]]

    @cached_property
    def outlines(self) -> list[tuple[Floats, Floats]]:
        """For each strip, some abscissas and the height of each cut at them."""
        found, whole = [], float(self.sides[0][1] - self.sides[0][0])
        for strip in self.plane.strips:
            width = strip.right.low - strip.left.high
            count = max(_FEWEST_NODES, round(_NODES * (float(width) / whole) ** 0.5))
            fractions = np.clip((1 - np.cos(np.linspace(0, np.pi, count))) / 2, 1e-9, 1 - 1e-9).tolist()
            nodes = [strip.left.high + width * from_float(each) for each in fractions]
            heights = [list(map(float, self.plane.stack_at(node))) for node in nodes]
            found.append((np.array(list(map(float, nodes))), np.array(heights)))
        return found

    def owner(self, across: sp.Rational, up: sp.Rational) -> int | None:
        cell = self.plane.locate(to_flint(across), to_flint(up))
        return None if cell is None else self.owners.get(cell)

    def _dividing(self, curve: int) -> Iterator[PlaneCell]:
        """Yield the cuts of a curve that have different regions on their two sides."""
        for number, strip in enumerate(self.plane.strips):
            for place, cut in enumerate(strip.stack):
                if cut.source == curve and self.owners.get((number, place - 1)) != self.owners.get((number, place)):
                    yield number, place

    def _upright(self, curve: int) -> Iterator[tuple[PlaneCell, PlaneCell]]:
        plane = self.plane
        for a, b in plane.neighbours if degree(plane.curves[curve], plane.up) <= 0 else ():
            if (
                a[0] != b[0]
                and self.owners.get(a) != self.owners.get(b)
                and plane.has_root(curve, plane.strips[a[0]].right)
            ):
                yield a, b

    def places(self, curve: int) -> list[tuple[int, Any]]:
        """Return a variable and its value for each line that meets a dividing part of the curve, roomiest first."""
        plane = self.plane
        cells = sorted(
            self._dividing(curve),
            key=lambda cell: -float(plane.strips[cell[0]].right.low - plane.strips[cell[0]].left.high),
        )
        samples = {cell: ordinate for cell, _, ordinate in plane.cells()}
        found = [(plane.across, plane.strips[number].sample) for number, _ in cells]
        return list(
            dict.fromkeys([*found, *((plane.up, samples[cell]) for pair in self._upright(curve) for cell in pair)])
        )

    def divides(self, curve: int) -> bool:
        return any(True for _ in chain(self._dividing(curve), self._upright(curve)))

    def arcs(self, curve: int) -> Iterator[Floats]:
        for number, place in self._dividing(curve):
            abscissas, heights = self.outlines[number]
            yield np.column_stack([abscissas, heights[:, place]])
        for (number, i), (_, j) in self._upright(curve):
            (abscissas, before), (_, after) = self.outlines[number : number + 2]
            low, high = max(before[-1, i], after[0, j]), min(before[-1, i + 1], after[0, j + 1])
            yield np.array([[abscissas[-1], low], [abscissas[-1], high]])
