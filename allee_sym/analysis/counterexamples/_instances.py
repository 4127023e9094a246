"""Evaluate conditions about a model exactly, at given values. No solver takes part, so this can check one."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import sympy as sp

from allee_sym._errors import IncompleteWarning, ModelError
from allee_sym._warnings import silenced
from allee_sym.algebra.expressions import Values, exact_sign, truth_at, value_at, with_values
from allee_sym.algebra.matrices import AmbiguousSign
from allee_sym.algebra.polynomials import Signs
from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.equilibria import Count, Equilibrium, equilibria
from allee_sym.model.definition import Model
from allee_sym.model.display import Assignment
from allee_sym.model.values import substituted


def instance(
    model: Model,
    equilibrium: Equilibrium | None,
    conditions: Sequence[sp.Basic],
    values: Values,
    signs: Mapping[sp.Symbol, Signs],
) -> Assignment | None:
    """Return the values with a point of the equilibrium, if they are admissible and all the conditions hold there."""
    with suppress(AmbiguousSign):
        if not _is_admissible(model, values, signs):
            return None
        counts = {each: _counted(each, values) for c in conditions for each in c.atoms(Count)}
        known = [substituted(condition, {c: sp.Integer(n) for c, n in counts.items()}) for condition in conditions]
        for point in [{}] if equilibrium is None else points_at(equilibrium, values):
            whole = {**values, **point}
            if all(truth_at(condition, whole) for condition in known):
                return Assignment(whole) if is_taken_by(model, values) else None
    return None


def is_taken_by(model: Model, values: Values) -> bool:
    try:
        model.at({parameter: values[parameter] for parameter in model.parameters})
    except ModelError:
        return False
    return True


def _counted(count: Count, values: Values) -> int:
    parameters = {symbol: value for symbol, value in values.items() if symbol not in count.model.states}
    return sum(bool(truth_at(count.where, parameters | point)) for point in points_at(count.equilibrium, values))


def _is_admissible(model: Model, values: Values, signs: Mapping[sp.Symbol, Signs]) -> bool:
    if any(symbol.is_integer and not value.is_Integer for symbol, value in values.items()):
        return False
    if any(exact_sign(values[symbol]) not in allowed for symbol, allowed in signs.items()):
        return False
    if not all(truth_at(condition, values) for condition in model._domain.conditions(model.parameters)):
        return False
    return all(value_at(rate, values) is not None for rate in model.rhs if rate.free_symbols <= set(values))


def points_at(equilibrium: Equilibrium, values: Values) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Yield each feasible point at these values of the parameters and free states. Raises AmbiguousSign if unsure."""
    model = equilibrium.model
    known = {symbol: value for symbol, value in values.items() if symbol in (*model.parameters, *equilibrium.free)}
    for roots in _roots_at(equilibrium, known):
        checkpoint()
        if truth_at(equilibrium.exists, known | roots):
            point = {state: value_at(value, known | roots) for state, value in equilibrium.point.items()}
            if None not in point.values() and _is_equilibrium(model, known | point):
                yield point


def _roots_at(equilibrium: Equilibrium, values: Values) -> list[dict[sp.Symbol, sp.Expr]]:
    roots = equilibrium._implicit_roots
    if not roots:
        return [{}]
    if len(roots) != len(equilibrium.defining):
        raise AmbiguousSign
    try:
        system = Model(
            {root: with_values(each, values) for root, each in zip(roots, equilibrium.defining, strict=True)},
            real=equilibrium.model._real_among(roots),
        )
    except ModelError:  # a coefficient is not real here
        return []
    with silenced(IncompleteWarning):
        found = equilibria(system, timeout=None)
    checkpoint()
    if not found.complete or any(each.dimension for each in found):
        raise AmbiguousSign
    return [dict(each.point) for each in found]


def _is_equilibrium(model: Model, values: Values) -> bool:
    for state, rate in zip(model.states, model.rhs, strict=True):
        value = value_at(rate, values)
        if value is None or (state not in model.real_states and exact_sign(values[state]) < 0):
            return False
        with suppress(AmbiguousSign):  # a transcendental zero, which 2,000 bits cannot tell from zero
            if exact_sign(value):
                return False
    return True
