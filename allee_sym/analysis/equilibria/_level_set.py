"""Judge an equilibrium of a `Confined` model within its level set. For any other model these change nothing."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from allee_sym._errors import AlleeError
from allee_sym.algebra.matrices import Matrix
from allee_sym.algebra.polynomials import Fraction
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.equilibria._laws import conservation_laws
from allee_sym.analysis.points import Locus, Point
from allee_sym.analysis.solvers import Finder, search_box
from allee_sym.analysis.stability import Behaviour, Kind, behaviour
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Cell, joined

_SECONDS_FOR_A_HINT = 2
_SAME_POINT_BITS = 150


def on_level_set(name: str, compute: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Let a field that comes from the Jacobian see the right one. Invasion rates are those of the whole model."""

    def computed(locus: Locus) -> Any:
        model = locus.model
        if not isinstance(model, Confined):
            return compute(locus)
        convert = model._without_decay if name == "invasion" else model._within
        matrix: Matrix = convert(locus.matrix, lambda entry, weight: _times(locus, entry, weight))
        return compute(_twin(locus, matrix=matrix))

    return computed


def _times(locus: Any, entry: Any, weight: sp.Expr) -> Any:
    """Multiply in the arithmetic of the locus."""
    if isinstance(entry, sp.Expr):
        return entry * weight.evalf(60)
    if weight.is_Integer:
        return entry * int(weight)
    if weight.is_Rational:
        return entry * int(weight.p) / (entry * 0 + int(weight.q))
    if isinstance(entry, Fraction):
        return entry * getattr(locus, "general", locus).ring.fraction(weight)
    return entry * locus.point.value(locus.field.ring.fraction(weight))


def _twin(locus: Locus, **known: Any) -> Any:
    twin = object.__new__(type(locus))
    vars(twin).update({name: each for name, each in vars(locus).items() if name not in ("blocks", "factors")}, **known)
    return twin


def behaviour_on_level_set(point: Point) -> Behaviour:
    """Eigenvalues settle a hyperbolic point. Any other is looked at in the model without the eliminated states."""
    model = point.model
    if not isinstance(model, Confined):
        return behaviour(point)
    # Eliminate states that are present if possible, so that the kept ones show every nearby edge of the feasible set.
    eliminated = model._eliminable(point.present)
    spectrum = point.spectrum
    is_hyperbolic = not (isinstance(spectrum, str) or spectrum.zero or spectrum.imaginary)
    if is_hyperbolic and not isinstance(spectrum, str):
        found = behaviour(_twin(point, spectrum=replace(spectrum, left=spectrum.left - len(eliminated))))
    else:
        found = _in_reduced_model(point, model, eliminated)
    is_cornered = not all(point.present[index] for index in eliminated)
    if found.attracting is False and is_cornered and not (is_hyperbolic and _starts_inside(model)):
        doubt = "but the level set meets the feasible states in a corner here, which may hold no start that leaves"
        return replace(found, attracting=None, explanation=f"{found.explanation}, {doubt}")
    return found


def _starts_inside(model: Confined) -> bool:
    """Tell whether the reference start shows that the level set has points at which every state is positive."""
    start = model.initial
    is_positive = all(state in start and start[state].is_positive for state in model.states)
    return is_positive and all(sp.expand(law.xreplace(dict(start)) - total) == 0 for law, total in model._laws)


def _in_reduced_model(point: Point, model: Confined, eliminated: list[int]) -> Behaviour:
    reduced, feasible = model._reduced(eliminated), point.exists() is sp.true
    place = [each for index, each in enumerate(point.approximation(_SAME_POINT_BITS)) if index not in eliminated]
    finder = Finder(reduced, feasible, search_box(reduced, {}, feasible))
    finder.run()
    same = [
        other
        for _, other in finder.found
        if isinstance(other, Point)
        and all(
            abs(a - b) <= abs(a) * 2.0 ** (8 - _SAME_POINT_BITS)
            for a, b in zip(place, other.approximation(_SAME_POINT_BITS), strict=True)
        )
    ]
    if len(same) != 1:
        if isinstance(point.spectrum, str):
            return Behaviour(Kind.UNDECIDED, None, point.spectrum)
        return Behaviour(Kind.NON_HYPERBOLIC, None, "the point could not be isolated without the eliminated states")
    found = behaviour(same[0])
    if not isinstance(point.spectrum, str) and point.spectrum.imaginary:
        # A radius is measured in all the states, as at a Hopf point of a diagram.
        return replace(found, normal_form=lambda: behaviour(point).normal_form())
    return found


def level_set_notes(model: Model, has_continuum: bool) -> list[Cell]:
    """Say which level set this is, or suggest one where it may cut a continuum down to points."""
    if isinstance(model, Confined):
        kept = joined([model.states[index] for index in model._kept], ", ")
        return [("On the level set ", *model._level_set(), ". Stability is judged within it, in ", *kept, ".")]
    rows = []
    if has_continuum:
        with suppress(AlleeError), time_limit(_SECONDS_FOR_A_HINT, "Looking for conservation laws"):
            rows = conservation_laws(model)
        checkpoint()
    if not 0 < len(rows) < len(model.states):
        return []
    sums = joined([sp.Add(*(w * x for w, x in zip(row, model.states, strict=True))) for row in rows], " and ")
    verb, totals = ("are", "their totals") if rows[1:] else ("is", "its total")
    return [("Since ", *sums, f" {verb} conserved, totals=True gives the equilibria with {totals} fixed.")]
