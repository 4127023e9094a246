"""Choose the method that suits a model's rates, and run it."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, TimeLimitError
from allee_sym.algebra.elimination import Component, SpecialCase
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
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
from allee_sym.analysis.solvers._certified import Certifier
from allee_sym.analysis.solvers._merging import Found, Known, merged
from allee_sym.analysis.solvers._proposals import proposals
from allee_sym.analysis.solvers._reduction import Assumed, reduce_rates
from allee_sym.analysis.solvers._special_cases import special_conditions
from allee_sym.model.definition import Model
from allee_sym.model.display import Name, SymbolMap

_DEFAULT_BOUND = 1e12
_ORDERING_BITS = 100
_BRIEF_SECONDS = 3.0
_MOST_STATES_TO_BISECT = 10

# Takes the seconds that it may use, and tells whether it saw the problem through.
Method = Callable[[float | None], bool]


class Finder:
    """Chooses the method, and keeps what it finds as it goes, so that a time limit loses nothing."""

    def __init__(self, model: Model, feasible: bool, box: SymbolMap[tuple[float, float]]) -> None:
        self.model, self.feasible, self.box = model, feasible, box
        self.field: VectorField | None = None
        self.found: Found = []
        self.special: list[SpecialCase | Assumed] = []
        self.doubts: list[str] = []
        self.searched = False
        self.interruption: TimeLimitError | None = None  # what cut short the methods that find everything
        self._left_boxes = False  # whether bisection gave up on some region

    def run(self) -> None:
        field = self.field = VectorField(self.model)
        field.require_consistent()
        if has_values(self.model):
            self._solve_with_values(field)
        elif field.is_rational:
            self._solve_rational(field, numeric=False)
            if field.has_dependent_roots:
                self.doubts.append("some of the roots among the coefficients depend on the others")
        else:
            self._solve_transcendental(numeric=False)
        if field.ring.kernels and self.special and sp.true in special_conditions(field, self.special):
            self.doubts.append("a quantity that was taken to be non-zero is always zero")

    def _solve_with_values(self, field: VectorField) -> None:
        """Try each method that could find everything. If none does, add what a numerical search can certify."""
        if len(field.states) > _MOST_STATES_TO_BISECT and (origin := Certifier(field, self.feasible).origin()):
            self._keep(origin)  # at once, since merely setting up a method may take all of a short time limit
        kept = self.found
        finished: list[Method] = []
        try:
            for method, share, most in self._attempts(field):
                if method in finished:
                    continue
                self.found, self.doubts, self.special = [], [], []
                seconds = min(most, share * max(0, seconds_left()))
                try:
                    if method(None if seconds == math.inf else seconds):
                        self.interruption = None
                        kept = kept if self.doubts else []
                        break
                    finished.append(method)
                except TimeLimitError as error:
                    self.interruption = error
                kept, self.found = merged(self.found, kept), []
                checkpoint()
        finally:
            self.found = merged(self.found, kept)
        if self.interruption or self._left_boxes:
            self._add_certified(field)

    def _attempts(self, field: VectorField) -> list[tuple[Method, float, float]]:
        """Return the methods in order, each with its share of the time then left, and its most seconds."""

        def limited(solve: Callable[[], bool | None]) -> Method:
            def method(seconds: float | None) -> bool:
                with time_limit(seconds, "the search"):
                    return solve() is not False

            return method

        if field.ring.kernels:
            in_roots = limited(partial(self._solve_algebraic, field)), 1 / 6, math.inf
            general = limited(partial(self._solve_transcendental, numeric=True)), 2 / 3, math.inf
            return [in_roots, general] if is_exactly_solvable(field) else [general]
        exact = limited(partial(self._solve_rational, field, numeric=True))
        boxes: Method = partial(self._solve_in_boxes, _boxed_points.Bisection(field))
        if not self.feasible or self.model.real_states:
            return [(exact, 2 / 3, math.inf)]
        if not _boxed_points.is_large(field):
            return [(exact, 1 / 2, math.inf), (boxes, 1 / 2, math.inf)]
        # Either may be quick where the other is hopeless, so each has a brief turn before a long one.
        brief = [(boxes, 1 / 8, _BRIEF_SECONDS), (exact, 1 / 8, _BRIEF_SECONDS)]
        again = [(boxes, 2 / 3, math.inf)] if len(field.states) <= _MOST_STATES_TO_BISECT else []
        return [*brief, *again, (exact, 1 / 2 if again else 1 / 4, math.inf)]

    def _solve_in_boxes(self, bisection: _boxed_points.Bisection, seconds: float | None) -> bool:
        """Return False if intervals leave a doubt, as a multiple root does."""
        try:
            with time_limit(seconds, "the search"):
                is_settled = bisection.run()
        finally:  # at the time limit too
            is_whole = True
            for point in bisection.points():
                is_whole &= point is not None
                if point is not None:
                    self._keep(point)
        return is_settled and is_whole

    def _add_certified(self, field: VectorField) -> None:
        certifier, known = Certifier(field, self.feasible), Known(self.found)
        sides = [self.box[state] for state in self.model.states]
        for guess in proposals(self.model, self.feasible):
            checkpoint()
            is_wanted = all(not x or low <= x <= high for x, (low, high) in zip(guess, sides, strict=True))
            if (
                is_wanted
                and not known.holds(guess)
                and (point := certifier.point(guess))
                and not known.may_cover(point)
            ):
                self._keep(point)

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
                        self._left_boxes |= each.startswith(_transcendental.UNSETTLED)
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
    is_signed = {state: not feasible or state in model.real_states for state in model.states}
    box = {state: (-_DEFAULT_BOUND if each else 0.0, _DEFAULT_BOUND) for state, each in is_signed.items()}
    if not isinstance(given, Mapping):
        raise ModelError(f'box must be a dict such as {{"{model.states[0]}": (0, 50)}}, not {given!r}.')
    for name, side in given.items():
        state = model._state(name)
        try:
            low, high = map(float, side)
        except (TypeError, ValueError):
            low = high = math.nan
        if not low < high or (not is_signed[state] and high <= 0):
            raise ModelError(f"The box for {state} must be a pair (low, high) with low < high, not {side!r}.")
        box[state] = low if is_signed[state] else max(low, 0.0), high
    return SymbolMap(box)
