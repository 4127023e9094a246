"""A model with one or two parameters free within ranges, and the rest at values."""

from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import ModelError
from allee_sym.algebra.elimination import Component, SpecialCase, decompose
from allee_sym.algebra.polynomials import (
    NONNEGATIVE,
    POSITIVE,
    TRUE,
    ZERO,
    Atom,
    Polynomial,
    Writer,
    all_of,
    atoms,
    distinct,
    variables,
)
from allee_sym.algebra.prover import Region
from allee_sym.algebra.real_roots import real_points
from allee_sym.analysis.bifurcations._locator import Ranges
from allee_sym.analysis.points import AlgebraicPoint, VectorField, require_autonomous
from allee_sym.analysis.solvers import families, real_components, special_conditions
from allee_sym.analysis.thresholds import Critical
from allee_sym.model.definition import Model
from allee_sym.model.display import Name, entries_for, plain_text


def sliced(
    model: Model, ranges: Mapping[Name, Any], parameters: Mapping[Name, Any] | None, count: int, function: str
) -> tuple[Model, Ranges]:
    """Return the model with all but the varied parameters put in, and their exact ranges."""
    require_autonomous(model, function)
    if not isinstance(ranges, Mapping) or len(ranges) != count:
        example = ", ".join(f'"{parameter}": (0, 2)' for parameter in model.parameters[:count])
        raise ModelError(
            f"{function} takes the range of {('one parameter', 'two parameters')[count - 1]}, as in {{{example}}}."
        )
    exact: Ranges = {}
    for name, side in ranges.items():
        parameter = model._parameter(name)
        ends = range_ends(model, parameter, side)
        if len(ends) != 2 or not all(each.is_Rational for each in ends) or not ends[0] < ends[1]:
            raise ModelError(f"The range of {parameter} must be two rational numbers, the lower first, not {side!r}.")
        for each in ends:
            model._signs.check(parameter, each)
        exact[parameter] = ends[0], ends[1]
    given = {model._parameter(name): value for name, value in entries_for(parameters, model.parameters).items()}
    result = model.at({p: value for p, value in (model.values | given).items() if p not in exact})
    if missing := [p.name for p in result.parameters if p not in exact]:
        raise ModelError(f'{function} needs a value for {", ".join(missing)}. Pass parameters={{"{missing[0]}": ...}}.')
    if unused := [p.name for p in exact if p not in result.parameters]:
        raise ModelError(f"With these values the rates do not depend on {unused[0]}. Vary another parameter.")
    return result, exact


def range_ends(model: Model, name: Name, side: Any) -> list[sp.Expr]:
    """Return the exact values in a range as a user gave it, or none if it is not a list of them."""
    return [model._expression(each, f"The range of {name}") for each in side] if isinstance(side, tuple | list) else []


class Slice:
    """The isolated equilibria of a rational model, as irreducible components over its free parameters."""

    def __init__(self, field: VectorField, ranges: Ranges) -> None:
        self.field, self.ranges = field, ranges
        self.variables = [field.ring.index[parameter] for parameter in ranges]
        outcomes = list(real_components(field, True, None))
        found = [each for each in outcomes if isinstance(each, Component)]
        self._special = [each for each in outcomes if isinstance(each, SpecialCase)]
        continua = self._continua = [each for each in found if each.free]
        self.sheets: list[tuple[Component, Critical]] = []
        for component in found:
            if not component.free and not any(component.lies_in(each) for each in continua):
                possible = [each for each in families(field, component, True) if each.is_possible()]
                self.sheets += [(component, Critical(each)) for each in possible[:1]]  # conjugates share their events

    def omissions(self) -> list[str]:
        """Say which continua there are, since the sheets leave them out."""
        field = self.field
        cases = (field.ring.fraction(c.lhs - c.rhs).numerator for c in special_conditions(field, self._special))
        places = [
            plain_text(Writer(field.ring).relation(Atom((each,), ZERO)))
            for each in cases
            if self._has_continuum_on(each)
        ]
        always = ["a continuum of equilibria is left out"] * bool(self._continua)
        return always or [f"a continuum of equilibria is left out, where {place}" for place in places]

    def _has_continuum_on(self, case: Polynomial) -> bool:
        """Solve again with one parameter tied to the case. False only if proved."""
        field, ring = self.field, self.field.ring
        margins = [
            Atom.of(margin, NONNEGATIVE)
            for variable, (low, high) in zip(self.variables, self.ranges.values(), strict=True)
            for margin in (ring.variable(variable) - ring.constant(low), ring.constant(high) - ring.variable(variable))
        ]
        signs = field.signs(NONNEGATIVE)
        signs = [each | ZERO if variable in self.variables else each for variable, each in enumerate(signs)]
        region = Region(signs, facts=all_of([field.assumptions, *margins, Atom((case,), ZERO)]))
        if region.rules_out(TRUE):
            return False
        equations = [*(rate.numerator for rate in field.rates), case]
        for each in decompose(equations, [*field.states, max(variables(case))], signs, field.poles):
            if isinstance(each, Component) and each.free:
                # One that only touches the feasible states has no point at which all its own are positive.
                bounded = (ring.variable(state) for state in field.states if not field.model._is_real[state])
                inside = [Atom.of(x, POSITIVE) for x in bounded if not each.tower.vanishes(x)]
                inside += [Atom.of(level.polynomial, ZERO) for level in each.tower.levels]
                if not region.rules_out(all_of(inside)) or self._lies_on_faces(each, region):
                    return True
        return False

    def _lies_on_faces(self, continuum: Component, region: Region) -> bool:
        """A surface can meet a face in a curve, and have no other feasible point."""
        on_it = [Atom.of(level.polynomial, ZERO) for level in continuum.tower.levels]
        return len(continuum.free) > 1 and not region.rules_out(all_of(on_it))

    @cached_property
    def assumed(self) -> list[Polynomial]:
        return distinct(each for atom in atoms(self.field.assumptions) for each in atom.factors)

    def admits(self, values: Mapping[int, Any]) -> bool:
        """Tell whether rational values, which are on no critical curve, meet the assumptions."""
        signs = (
            [1 if each.subs(dict(values)).leading_coefficient() > 0 else -1 for each in atom.factors]
            for atom in atoms(self.field.assumptions)
        )
        return all(prod(found) in atom.signs for found, atom in zip(signs, atoms(self.field.assumptions), strict=True))

    def points(self, component: Component, values: Mapping[int, Any]) -> Iterator[AlgebraicPoint]:
        """Yield a component's feasible points at rational values that are on no critical curve."""
        field, ring = self.field, self.field.ring
        equations = [ring.variable(variable) - value for variable, value in values.items()]
        equations += [rate.numerator for rate in field.rates] + [level.polynomial for level in component.tower.levels]
        guards = [*field.poles, *map(ring.variable, component.nonzero)]
        for each in decompose(equations, [*field.states, *values], field.signs(NONNEGATIVE), guards, spare=ring.spare):
            found = real_points(each.tower, ring.second_spare) if isinstance(each, Component) and not each.free else ()
            yield from (point for point in (AlgebraicPoint(field, root) for root in found) if point.exists())
