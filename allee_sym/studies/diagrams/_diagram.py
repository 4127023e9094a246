"""The bifurcation diagram in one parameter."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.bifurcations import Branch, Slice, SpecialPoint, branches, sliced, special_points
from allee_sym.analysis.equilibria import confined_over, level_set_notes
from allee_sym.analysis.points import VectorField
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Listed, Name, Sectioned, SymbolMap
from allee_sym.studies.diagrams._cycle_branches import CycleBranch, cycle_branches
from allee_sym.studies.diagrams._method import NOT_RATIONAL, Method, exactly
from allee_sym.studies.diagrams._traced import Traced


@dataclass(frozen=True, repr=False, eq=False)
class Diagram(Sectioned):
    """The equilibria of a model as one parameter varies, and the cycles born from them. `bifurcations` returns it.

    Attributes
    ----------
    model : Model
        The model, with the other parameters' values put in.
    parameter : sympy.Symbol
        The parameter that varies.
    ranges : mapping
        Its exact range.
    branches : tuple of Branch
        The curves of feasible equilibria, cut where their stability changes.
    points : tuple of SpecialPoint
        The equilibria's bifurcations, by rising value of the parameter.
    certified : bool
        True if the points are exact and no branch is missing.
    reason : str or None
        Why the diagram is not certified, or None if it is.

    Examples
    --------
    A fished stock and its Allee threshold meet in a fold, past which only extinction is left.

    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = N*(N - 1)*(1 - N/4) - E*N")
    >>> diagram = al.bifurcations(fishery, {"E": (0, 1)})
    >>> (fold,) = diagram.points
    >>> print(fold.kind, fold.point["E"], fold.point["N"], diagram.certified)
    fold 9/16 5/2 True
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
        """The `CycleBranch` from each Hopf point that is not degenerate, followed numerically on first use.

        A family that reaches the time limit ends as "unresolved".
        """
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
        return [
            *level_set_notes(self.model, "continuum" in (self.reason or "")),
            (exact if self.certified else f"Not certified: {self.reason}.",),
        ]


def bifurcations(
    model: Model,
    ranges: Mapping[Name, tuple[Any, Any]],
    *,
    parameters: Mapping[Name, Any] | None = None,
    totals: bool = False,
    timeout: float | None = 2 * DEFAULT_TIMEOUT,
    method: Method = "auto",
) -> Diagram:
    """Follow every equilibrium over one parameter's range, and find where the behaviour changes.

    A bifurcation is a value at which equilibria meet, or one changes its stability. Only feasible equilibria, which
    have no negative state, are followed. There is no guess or step size to give.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    ranges : mapping
        The range of one parameter, as in `{"K": (0, 8)}`.
    parameters : mapping, optional
        Values for the other parameters, in place of the reference values.
    totals : bool, optional
        Whether to fix the sums that a closed model conserves, as for `equilibria`. A named total is a parameter, which
        can be varied or given a value.
    timeout : float or None, optional
        Seconds allowed here, and again for the cycles when they are first used, or None for no limit.
    method : {"auto", "exact", "numerical"}, optional
        With "auto", exact algebra has up to a quarter of the time, and numerical continuation stands in if it does not
        finish or the rates are not rational. The other two insist on one method.

    Returns
    -------
    Diagram
        The branches with their stability, and the special points. `plot.bifurcations` draws it.

    Raises
    ------
    ModelError
        If the range is not two rational numbers that the parameter may take, or another parameter has no value.
    UnsupportedError
        If `method` is "exact" and the rates are not rational.
    TimeLimitError
        If time runs out.

    See Also
    --------
    regimes : The map of two parameters.
    thresholds : Bifurcations as formulas in all the parameters.

    Notes
    -----
    A diagram that is traced numerically can miss a small closed branch. A continuum of equilibria is left out. In
    those two cases the result is not `certified`, and `reason` says why.

    Examples
    --------
    As the prey's carrying capacity rises, predators first invade, and later the two begin to oscillate.

    >>> import allee_sym as al
    >>> diagram = al.bifurcations(al.models.weak_allee, {"K": (0.5, 5)})
    >>> for each in diagram.points:
    ...     print(each.kind, each.point["K"])
    transcritical 1
    hopf 3
    """
    model, parameters = confined_over(model, ranges, parameters, totals, timeout)
    valued, exact = sliced(model, ranges, parameters, 1, "bifurcations")
    ((parameter, side),) = exact.items()

    def by_algebra(field: VectorField) -> tuple[list[SpecialPoint], list[Branch], list[str]]:
        space = Slice(field, exact)
        points = list(special_points(space))
        return points, list(branches(space, points)), space.omissions()

    with time_limit(timeout, "The bifurcation diagram"):
        found = exactly(valued, method, by_algebra)
        if isinstance(found, str):
            traced = Traced(valued, *side, is_hard=found != NOT_RATIONAL)
            why = f"{found}, so the branches were traced numerically, which can miss some"
            found = traced.points, traced.branches, [why, *sorted(traced.doubts)]
    points, curves, doubts = found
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
