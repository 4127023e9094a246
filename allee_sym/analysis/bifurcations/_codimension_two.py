"""Cusp, Bogdanov-Takens and Bautin points: where one more quantity vanishes along a fold or Hopf curve."""

from collections.abc import Iterator
from contextlib import suppress

from allee_sym.algebra.elimination import Component
from allee_sym.algebra.matrices import Field, ImaginaryPair, Linearisation, ZeroEigenvalue, characteristic
from allee_sym.algebra.polynomials import Fraction, Polynomial, factor, linear_root
from allee_sym.analysis.bifurcations._locator import Candidate, Locator
from allee_sym.analysis.bifurcations._slices import Slice
from allee_sym.analysis.bifurcations._special_point import SpecialPoint
from allee_sym.analysis.thresholds import Bifurcation, Event


def organising_points(space: Slice, events: list[tuple[Component, Event]]) -> Iterator[SpecialPoint]:
    """`events` are the folds and imaginary pairs to follow, each with its component."""
    locator = Locator(space.field, space.ranges)
    for component, event in events:
        equations = [*(level.polynomial for level in component.tower.levels), event.quantity]
        for curve in (each for each in locator.components(equations) if len(each.free) == 1):
            for quantity, simple in _test_functions(space, curve, event):
                for each in locator.new_points(curve, quantity, *equations):
                    if named := _named(each, event, quantity, simple):
                        yield named


def _test_functions(space: Slice, curve: Component, event: Event) -> Iterator[tuple[Polynomial, bool]]:
    """Yield each factor of what vanishes at the special points, and whether it is a simple factor."""
    field = space.field
    values: dict[int, Fraction] = {}
    for variable, polynomial in curve.tower.linear.levels:
        values[variable] = linear_root(polynomial, variable).at(values)
    arithmetic = Field(lambda each: field.ring.fraction(each).at(values), lambda n: curve.tower.vanishes(n.numerator))
    matrix = [[entry.at(values) for entry in row] for row in field.jacobian]
    point = Linearisation(field.model.rhs, field.model.states, matrix, arithmetic)
    quantities: list[Fraction] = []
    with suppress(ValueError, ZeroDivisionError, KeyError):  # the whole curve is degenerate
        if event.square is None:
            quantities += characteristic(matrix)[-2:-1]
            quantities.append(next(ZeroEigenvalue(point).coefficients(2))[1])
        else:
            quantities.append(next(ImaginaryPair(point, event.square.at(values)).coefficients(3))[1])
    for quantity in quantities:
        if not arithmetic.is_zero(quantity):
            yield from ((each, count == 1) for each, count in factor(curve.tower.remainder(quantity.numerator))[1])


def _named(candidate: Candidate, event: Event, quantity: Polynomial, simple: bool) -> SpecialPoint | None:
    if event.square is not None:
        focus = candidate.focus_coefficients() if candidate.axis == (0, 2) else None
        if focus is None or focus[0].sign:
            return None
        generic = next(focus[1]) and simple and candidate.pair_crosses(quantity)
        return candidate.named(Bifurcation.BAUTIN if generic else Bifurcation.DEGENERATE, focus[0])
    if candidate.axis == (2, 0):
        generic = candidate.is_generic_double_zero()
        return candidate.named(Bifurcation.BOGDANOV_TAKENS if generic else Bifurcation.DEGENERATE)
    if candidate.axis == (1, 0) and not next(coefficients := candidate.unfolding.zero_coefficients()):
        generic = next(coefficients) and candidate.unfolding.unfolds_cusp()
        return candidate.named(Bifurcation.CUSP if generic else Bifurcation.DEGENERATE)
    return None
