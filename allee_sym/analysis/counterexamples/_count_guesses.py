"""Guess parameter values at which conditions on counts hold, by counting roots in floating point."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import BooleanFunction

from allee_sym.algebra.expressions import NotHolding, Unknown, compiled
from allee_sym.algebra.polynomials import Signs
from allee_sym.algebra.prover import Floats, random_points, real_roots, rounded_rows
from allee_sym.algebra.real_roots import coefficients_in
from allee_sym.analysis.equilibria import Count

_SAMPLES = 20_000


def guesses_for_counts(
    variables: Mapping[sp.Symbol, Signs], conditions: Sequence[sp.Basic], limit: int
) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Yield nothing if some count is of the roots of anything but one polynomial."""
    symbols = tuple(variables)
    whole = sp.And(*conditions)
    names = {count: sp.Dummy() for count in sorted(whole.atoms(Count), key=lambda each: each.equilibrium._index)}
    points = random_points(list(variables.values()), _SAMPLES, np.random.default_rng(0))
    with np.errstate(all="ignore"):
        counts = [_counts(count, symbols, points) for count in names]
        if any(each is None for each in counts) or whole.has(Unknown) or not whole.free_symbols <= set(symbols):
            return
        holds = _holds(whole.xreplace(names), (*symbols, *names.values()), [*points.T, *counts])
    yield from rounded_rows(points[holds], symbols, limit)


def _holds(condition: sp.Basic, symbols: tuple[sp.Symbol, ...], columns: Iterable[Any]) -> Any:
    """Combine the parts here, since sympy's code fails where one of them is a constant."""
    condition = condition.replace(NotHolding, sp.Not)
    condition = condition.to_nnf(False) if isinstance(condition, BooleanFunction) else condition
    if isinstance(condition, sp.And | sp.Or):
        parts = [_holds(part, symbols, columns) for part in condition.args]
        return np.all(parts, axis=0) if isinstance(condition, sp.And) else np.any(parts, axis=0)
    return np.broadcast_to(compiled(symbols, (condition,), "numpy")(*columns)[0], _SAMPLES)


def _counts(count: Count, symbols: tuple[sp.Symbol, ...], points: Floats) -> Floats | None:
    family = count.equilibrium
    points = points[:, [symbols.index(parameter) for parameter in family.model.parameters]]
    symbols = family.model.parameters
    roots = family._implicit_roots
    exists = partial(_holds, count.condition, (*symbols, *roots))
    if not roots:
        return exists(points.T).astype(float)
    coefficients = coefficients_in(family.defining[0], roots[0]) if len(roots) == 1 else None
    if coefficients is None:
        return None
    values = np.broadcast_arrays(*compiled(symbols, tuple(coefficients), "numpy")(*points.T), np.empty(_SAMPLES))[:-1]
    return np.sum([np.isfinite(root) & exists([*points.T, root]) for root in real_roots(np.array(values)).T], axis=0)
