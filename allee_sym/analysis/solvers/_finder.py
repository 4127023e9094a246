"""Choose the method that suits a model's rates, and run it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, TimeLimitError
from allee_sym.algebra.elimination import Component, SpecialCase
from allee_sym.analysis.points import (
    Locus,
    Point,
    VectorField,
    algebraic_components,
    has_values,
    is_exactly_solvable,
    real_equilibria,
)
from allee_sym.analysis.solvers import _boxed_points, _rational, _transcendental
from allee_sym.analysis.solvers._reduction import Assumed, reduce_rates
from allee_sym.analysis.solvers._special_cases import special_conditions
from allee_sym.model.definition import Model
from allee_sym.model.display import Name, SymbolMap

_DEFAULT_BOUND = 1e12
_ORDERING_BITS = 100


class Finder:
    """Chooses the method, and keeps what it finds as it goes, so that a time limit loses nothing."""

    def __init__(self, model: Model, feasible: bool, box: SymbolMap[tuple[float, float]]) -> None:
        self.model, self.feasible, self.box = model, feasible, box
        self.field: VectorField | None = None
        self.found: list[tuple[Any, Locus]] = []
        self.special: list[SpecialCase | Assumed] = []
        self.doubts: list[str] = []
        self.searched = False

    def run(self) -> None:
        field = self.field = VectorField(self.model)
        field.require_consistent()
        numeric = has_values(self.model)
        if numeric and self.feasible and _boxed_points.is_large(field):
            self._solve_large(field)
        elif field.is_rational and not (numeric and field.ring.kernels):
            self._solve_rational(field, numeric)
            if field.has_dependent_roots:
                self.doubts.append("some of the roots among the coefficients depend on the others")
        elif not (numeric and is_exactly_solvable(field) and self._solve_algebraic(field)):
            self._solve_transcendental(numeric)
        if field.ring.kernels and self.special and sp.true in special_conditions(field, self.special):
            self.doubts.append("a quantity that was taken to be non-zero is always zero")

    def _solve_large(self, field: VectorField) -> None:
        """Try intervals, and turn to elimination if they leave a doubt, as a multiple root does."""
        is_whole = True
        for point in _boxed_points.boxed_points(field):
            is_whole &= point is not None
            if point is not None:
                self._keep(point)
        if not is_whole:
            certified, self.found = self.found, []
            try:
                self._solve_rational(field, numeric=True)
            except TimeLimitError:
                self.found = max(self.found, certified, key=len)
                raise

    def _solve_rational(self, field: VectorField, numeric: bool) -> None:
        seen: list[tuple[Component, list[Locus]]] = []
        for each in _rational.real_components(field, self.feasible, field.ring.spare if numeric else None):
            if isinstance(each, SpecialCase):
                self.special += [] if numeric else [each]
            elif not any(each.lies_in(other) for other, _ in seen):
                inside = [locus for other, loci in seen if each.free and other.lies_in(each) for locus in loci]
                self.found = [pair for pair in self.found if pair[1] not in inside]
                seen.append((each, []))
                for locus in self._loci(field, each, numeric):
                    seen[-1][1].append(locus)
                    self._keep(locus)

    def _loci(self, field: VectorField, component: Component, numeric: bool) -> Iterator[Locus]:
        if numeric and not component.free:
            return real_equilibria(field, component, self.feasible)
        return (each for each in _rational.families(field, component, self.feasible) if each.is_possible())

    def _solve_algebraic(self, field: VectorField) -> bool:
        """Return False, having kept nothing, if there is a continuum."""
        for component in algebraic_components(field, self.feasible):
            if component.free:
                self.found.clear()
                return False
            for point in real_equilibria(field, component, self.feasible):
                at_edge = point.is_on_an_edge
                self._keep(
                    _transcendental.exact_point(self.model, point.coordinates(), self.feasible) if at_edge else point
                )
        return True

    def _solve_transcendental(self, numeric: bool) -> None:
        for piece in reduce_rates(self.model, self.feasible):
            if isinstance(piece, Assumed):
                self.special.append(piece)
            elif numeric and len(piece.equations) >= len(piece.unknowns):
                self.searched |= bool(piece.unknowns)
                for each in _transcendental.enclosed_points(self.model, piece, self.box, self.feasible):
                    if isinstance(each, str):
                        self.doubts.append(each)
                    else:
                        self._keep(each)
            elif (family := _transcendental.family(self.model, piece, self.feasible)) and family.is_possible():
                self._keep(family)
                if piece.equations:
                    self.doubts.append("some are only known as the roots of equations that have no closed form")

    def _keep(self, locus: Locus) -> None:
        place = locus.approximation(_ORDERING_BITS) if isinstance(locus, Point) else []
        self.found.append(((sum(locus.present), [not here for here in locus.present], place), locus))


def search_box(model: Model, given: Mapping[Name, tuple[Any, Any]], feasible: bool) -> SymbolMap[tuple[float, float]]:
    box = dict.fromkeys(model.states, (0.0 if feasible else -_DEFAULT_BOUND, _DEFAULT_BOUND))
    if not isinstance(given, Mapping):
        raise ModelError(f'box must be a dict such as {{"{model.states[0]}": (0, 50)}}, not {given!r}.')
    for name, side in given.items():
        state = model._state(name)
        try:
            low, high = map(float, side)
        except (TypeError, ValueError):
            low = high = math.nan
        if not low < high or (feasible and high <= 0):
            raise ModelError(f"The box for {state} must be a pair (low, high) with low < high, not {side!r}.")
        box[state] = max(low, 0.0) if feasible else low, high
    return SymbolMap(box)
