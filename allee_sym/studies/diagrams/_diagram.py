"""The bifurcation diagram in one parameter."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.bifurcations import Branch, Slice, SpecialPoint, branches, sliced, special_points
from allee_sym.analysis.points import VectorField
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Listed, Name, Sectioned, SymbolMap
from allee_sym.studies.diagrams._cycle_branches import CycleBranch, cycle_branches
from allee_sym.studies.diagrams._traced import Traced


@dataclass(frozen=True, repr=False, eq=False)
class Diagram(Sectioned):
    """The equilibria of a model as one parameter varies, and the cycles born from them.

    Attributes:
        points: The equilibria's special points, by rising value of the parameter.
        certified: True if the points are exact and no branch is missing. If not, `reason` says why.
    """

    model: Model
    parameter: sp.Symbol
    ranges: SymbolMap[tuple[sp.Rational, sp.Rational]]
    branches: tuple[Branch, ...]
    points: tuple[SpecialPoint, ...]
    certified: bool
    reason: str | None
    _timeout: float | None

    @cached_property
    def cycles(self) -> tuple[CycleBranch, ...]:
        """The family of cycles from each Hopf point, followed on first use. At the time limit one ends unresolved."""
        low, high = map(float, self.ranges[self.parameter])
        with time_limit(self._timeout, "Following the cycles"):
            return Listed(cycle_branches(self.model, (low, high), self.points, self.branches))

    @property
    def cycle_points(self) -> tuple[SpecialPoint, ...]:
        """The special points of `cycles`, such as folds of cycles and heteroclinic connections."""
        return Listed(point for each in self.cycles for point in each.points)

    def _sections(self) -> list[tuple[str, list[list[Cell]]]]:
        families = [part for each in self.cycles for part in (each, *each.points)]
        parts = (("Special points", self.points), ("Branches", self.branches), ("Cycles, found numerically", families))
        return [(title, [row for each in found for row in each._rows()]) for title, found in parts]

    def _notes(self) -> list[Cell]:
        exact = "The special points are exact, and no branch of equilibria is missing."
        return [(exact if self.certified else f"Not certified: {self.reason}.",)]


def bifurcations(
    model: Model,
    ranges: Mapping[Name, tuple[Any, Any]],
    *,
    parameters: Mapping[Name, Any] | None = None,
    timeout: float | None = 2 * DEFAULT_TIMEOUT,
) -> Diagram:
    """Return every feasible branch of equilibria over one parameter's range, with its stability and special points.

    The other parameters take their reference values, or those in `parameters`. Rational rates get an exact diagram,
    and others a numerical one.
    """
    valued, exact = sliced(model, ranges, parameters, 1, "bifurcations")
    ((parameter, side),) = exact.items()
    with time_limit(timeout, "The bifurcation diagram"):
        field = VectorField(valued)
        if field.ring.kernels:
            traced = Traced(valued, *side)
            points, curves = traced.points, traced.branches
            doubts = [
                "the rates are not rational, so the branches were traced numerically, which can miss some",
                *sorted(traced.doubts),
            ]
        else:
            space = Slice(field, exact)
            points = list(special_points(space))
            curves = list(branches(space, points))
            doubts = space.omissions()
    points.sort(key=lambda each: tuple(each.approx().values()))
    return Diagram(
        valued,
        parameter,
        SymbolMap(exact),
        Listed(curves),
        Listed(points),
        not doubts,
        "; ".join(doubts) or None,
        timeout,
    )
