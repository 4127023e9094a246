"""The exact diagram of a rational model's equilibria in one parameter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from allee_sym.algebra.elimination import Component
from allee_sym.algebra.polynomials import Polynomial, Tower, to_flint
from allee_sym.algebra.real_roots import Cut, between, close_roots, cuts, from_float
from allee_sym.analysis.bifurcations._locator import Locator
from allee_sym.analysis.bifurcations._slices import Slice
from allee_sym.analysis.bifurcations._special_point import SpecialPoint
from allee_sym.analysis.thresholds import Bifurcation, Critical
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Name, Typeset, name_of

Floats = NDArray[np.float64]
_NODES, _FEWEST_NODES = 90, 10


@dataclass(frozen=True, repr=False, eq=False)
class Branch(Typeset):
    """A curve of feasible equilibria along which the stability does not change: one line of a `Diagram`.

    `branch["X"]` is an array of the state X along it, and the varied parameter's name gives that parameter.

    Attributes
    ----------
    model : Model
        The model, with values in place of the other parameters.
    parameter : sympy.Symbol
        The parameter that varies.
    values : numpy.ndarray
        A row for each point: the parameter, then the states.
    stable : bool
        Whether every eigenvalue has a negative real part.
    unstable_dimension : int
        How many eigenvalues have a positive real part.

    Examples
    --------
    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = N*(1 - N/100) - H")
    >>> for branch in al.bifurcations(fishery, {"H": (0, 40)}).branches:
    ...     print(branch.stable, round(branch["N"].min()), round(branch["N"].max()))
    False 0 50
    True 50 100
    """

    model: Model
    parameter: sp.Symbol
    values: Floats  # a row for each point: the parameter, then the states
    stable: bool
    unstable_dimension: int

    def __getitem__(self, name: Name) -> Floats:
        is_parameter = name_of(name) == self.parameter.name
        return self.values[:, 0 if is_parameter else 1 + self.model.states.index(self.model._state(name))]

    __iter__ = None

    def _stability(self) -> str:
        return "stable" if self.stable else "unstable" if self.unstable_dimension else "neutral"

    def _rows(self) -> list[list[Cell]]:
        def place(row: Floats) -> Cell:
            rounded = [sp.Float(value, 5) if abs(value) > 1e-9 * abs(self.values).max() else sp.S.Zero for value in row]
            return Formula.point(rounded[1:]), " at ", Formula.equation(self.parameter, rounded[0])

        return [[(self._stability(),), ("from ", *place(self.values[0]), " to ", *place(self.values[-1]))]]


def special_points(space: Slice) -> Iterator[SpecialPoint]:
    locator = Locator(space.field, space.ranges)
    for component, critical in space.sheets:
        for event in (*critical.zero_eigenvalues, *critical.imaginary_pairs):
            for each in (
                locator.new_points(component, event.quantity) if _may_happen(space, critical, event.quantity) else ()
            ):
                if each.axis == (1, 0):
                    yield each.named(each.unfolding.branching())
                elif each.axis == (0, 2) and event.square is not None:
                    focus = each.focus_coefficients()
                    crosses = focus is not None and each.pair_crosses()
                    yield each.named(Bifurcation.HOPF if crosses else Bifurcation.DEGENERATE, focus and focus[0])
                elif each.axis not in ((0, 0), (0, 2)):  # with none on the axis, it is a neutral saddle
                    yield each.named(Bifurcation.DEGENERATE)


def _may_happen(space: Slice, critical: Critical, quantity: Polynomial) -> bool:
    ((low, high),), (variable,) = space.ranges.values(), space.variables
    norm = critical.family.solved.nonlinear.norm(critical.family.solved.remainder(quantity))
    return any(float(low) - 1e-9 <= float(root) <= float(high) + 1e-9 for root in close_roots(norm, variable))


def branches(space: Slice, points: Sequence[SpecialPoint]) -> Iterator[Branch]:
    """Between critical values, a component's real roots keep their number, order, feasibility and stability."""
    ((parameter, (low, high)),), (variable,) = space.ranges.items(), space.variables
    marks = [np.array(list(each.approx().values())) for each in points]
    for component, critical in space.sheets:
        events = (*critical.zero_eigenvalues, *critical.imaginary_pairs)
        changes = [each for event in events for each in critical.in_parameters(event.quantity)]
        found = cuts(
            [*changes, *critical.turning, *critical.exits, *space.assumed], variable, to_flint(low), to_flint(high)
        )
        pieces: list[Branch] = []
        for left, right in pairwise(found):
            for piece in _pieces(space, component, left, right, float(high - low)):
                _join(pieces, Branch(space.field.model, parameter, *piece), marks)
        yield from pieces


def _pieces(
    space: Slice, component: Component, left: Cut, right: Cut, whole: float
) -> Iterator[tuple[Floats, bool, int]]:
    (variable,), sample = space.variables, between(left, right)
    exact = list(space.points(component, {variable: sample})) if space.admits({variable: sample}) else []
    if not exact:
        return
    # Nodes crowd towards the ends, where a branch turns like a square root.
    count = max(_FEWEST_NODES, round(_NODES * math.sqrt((float(right) - float(left)) / whole)))
    fractions = np.clip((1 - np.cos(np.linspace(0, np.pi, count))) / 2, 1e-15, 1 - 1e-15)
    nodes = [left.high + (right.low - left.high) * from_float(each) for each in fractions.tolist()]
    at_sample = _real_points(space, component.tower, sample)
    rows = [
        found
        for found in (_real_points(space, component.tower, node) for node in nodes)
        if len(found) == len(at_sample)
    ]
    for point in exact:
        place = np.array([float(sample), *map(float, point.approximation(60))])
        index = int(np.argmin(abs(np.array(at_sample) - place).sum(axis=1)))
        values = np.array([row[index] for row in rows])
        values[:, 1:] = np.where(
            point.present, np.maximum(values[:, 1:], np.where(point.model._is_real, -np.inf, 0)), 0
        )
        assert not isinstance(point.spectrum, str)
        yield values, bool(point.stable()), point.spectrum.right


def _real_points(space: Slice, tower: Tower, value: Any) -> list[list[float]]:
    """Return the parameter and states at each real root, in the order of the roots."""
    found = [{space.variables[0]: value}]
    for variable, polynomial in tower.levels:
        found = [known | {variable: root} for known in found for root in close_roots(polynomial.subs(known), variable)]
    return [[float(known[v]) for v in (*space.variables, *space.field.states)] for known in found]


def _join(pieces: list[Branch], new: Branch, marks: Sequence[Floats]) -> None:
    """Add a piece, as the continuation of an earlier one if nothing happens where they meet."""

    def meet(first: Floats, second: Floats) -> bool:
        return bool(np.allclose(first, second, rtol=1e-6, atol=1e-6 * abs(second).max()))

    if not any(meet(new.values[0], mark) for mark in marks):
        for index, old in enumerate(pieces):
            if meet(old.values[-1], new.values[0]) and (old.stable, old.unstable_dimension) == (
                new.stable,
                new.unstable_dimension,
            ):
                pieces[index] = replace(old, values=np.concatenate([old.values, new.values]))
                return
    pieces.append(new)
