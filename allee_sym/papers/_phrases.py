"""Kinds of statement that several papers make."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

import allee_sym as al


def equilibria_are(model: al.Model, points: Sequence[Sequence[Any]]) -> sp.Basic:
    """A feasible state is an equilibrium exactly when it is one of these points."""
    at_rest = sp.And(*(sp.Eq(rate, 0) for rate in model.rhs))
    return sp.Equivalent(at_rest, sp.Or(*(sp.And(*map(sp.Eq, model.states, point)) for point in points)))


def matrix_is(matrix: sp.Matrix, printed: Sequence[Sequence[Any]]) -> list[sp.Basic]:
    return [sp.Eq(entry, shown, evaluate=False) for entry, shown in zip(matrix, sp.Matrix(printed), strict=True)]


def equilibrium_at(equilibria: al.Equilibria, **coordinates: Any) -> al.Equilibrium:
    return next(e for e in equilibria if all(e.point[state] == value for state, value in coordinates.items()))


def correction(text: str, subject: Any, statement: Any, given: Any = True, **options: Any) -> al.Claim:
    return al.Claim("correction", subject, statement, given, text=text, **options)


def part(subject: Any, statement: Any, given: Any = True, **options: Any) -> al.Claim:
    return al.Claim("part", subject, statement, given, **options)
