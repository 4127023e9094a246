"""Find a model's linear conservation laws, and hold it to one of their level sets."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, UnsupportedError
from allee_sym.algebra.matrices import echelon
from allee_sym.algebra.polynomials import ANY, Fraction, Writer
from allee_sym.algebra.runtime import time_limit
from allee_sym.analysis.points import VectorField
from allee_sym.analysis.stability import linear_laws, whole_weights
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Name, entries_for, name_of, plain_text
from allee_sym.model.values import substituted

_MOST_COMBINATIONS = 300
Weights = list[sp.Expr]


def confined(model: Model, totals: bool, timeout: float | None) -> Model:
    """Return the model on the level set through its start. One with no linear law is returned as it is."""
    if totals not in (True, False):
        raise ModelError(
            f"totals is True or False, not {totals!r}. To set a total, give the model a start, as in "
            '"init S = 0.9, I = 0.1".'
        )
    if not totals or isinstance(model, Confined):
        return model
    with time_limit(timeout, "Looking for conservation laws"):
        rows = conservation_laws(model)
        if not rows:
            return model
        if len(rows) == len(model.states):
            raise UnsupportedError("Every rate is zero, so a level set is one point. Leave out totals=True.")
        laws = tuple(zip((_sum(model, row) for row in rows), _totals(model, rows), strict=True))
        return Confined._of(model, laws, _eliminated(model, rows))


def confined_for(model: Model, values: Mapping[Name, Any], totals: bool, timeout: float | None) -> Model:
    """Return the model on a level set, ready to take `values`, which may name totals too.

    Values that bring a further law, as a death rate of zero does, are put in at once. Others are not, so that a named
    total keeps the weights that it has in symbols.
    """
    general = confined(model, totals, timeout)
    own = {name: value for name, value in values.items() if name in model and model[name] in model.parameters}
    if not totals or not own or isinstance(model, Confined):
        return general
    special = confined(model.at(own), totals, timeout)
    return special if _law_count(special) > _law_count(general) else general


def confined_at(model: Model, values: Mapping[Name, Any], totals: bool, timeout: float | None) -> Model:
    """Return the model on a level set, with `values` put in."""
    if totals is False:
        return model.at(values) if values else model
    values = entries_for(values, model.parameters)
    held = confined_for(model, values, totals, timeout)
    left = {name: value for name, value in values.items() if name in held or name not in model}
    return held.at(left) if left else held


def confined_over(
    model: Model, ranges: Any, parameters: Mapping[Name, Any] | None, totals: bool, timeout: float | None
) -> tuple[Model, Mapping[Name, Any] | None]:
    """Return a model and the values left to put in, for a study in which the parameters in `ranges` vary."""
    if totals is False or not isinstance(model, Model) or model.time is not None or not isinstance(ranges, Mapping):
        return model, parameters
    varied = set(map(name_of, ranges))
    given = {
        name_of(name): value
        for name, value in (*model.values.items(), *entries_for(parameters, model.parameters).items())
    }
    given = {name: value for name, value in given.items() if name not in varied}
    held = confined_for(model, given, totals, timeout)
    return held, {name: value for name, value in given.items() if name in held or name not in model}


def _law_count(model: Model) -> int:
    return len(model._laws) if isinstance(model, Confined) else 0


def conservation_laws(model: Model) -> list[Weights]:
    """Return a basis as a modeller would write it: short sums, without negative weights where that can be.

    Laws whose total the start settles come first, so that a partial start is used in full.
    """
    field = VectorField(model)
    basis = linear_laws(field)
    unstarted = [index for index, state in enumerate(model.states) if state not in model.initial]
    writer = Writer(field.ring)
    written: dict[tuple[bool, ...], tuple[Weights, list[Fraction]]] = {}
    for row in _short_laws(basis, unstarted) if basis else ():
        if (support := tuple(map(bool, row))) not in written:
            written[support] = list(map(writer.polynomial, whole_weights(row))), row

    def cost(support: tuple[bool, ...]) -> tuple[Any, ...]:
        is_signed = not _is_positive(model, written[support][0])
        return any(support[index] for index in unstarted), is_signed, sum(support), [not each for each in support]

    chosen: list[tuple[Weights, list[Fraction]]] = []
    for law in map(written.__getitem__, sorted(written, key=cost)):
        if len(chosen) < len(basis) and len(echelon([row for _, row in (*chosen, law)], _is_zero)) > len(chosen):
            chosen.append(law)
    return sorted((weights for weights, _ in chosen), key=lambda weights: [each == 0 for each in weights])


def _short_laws(basis: list[list[Fraction]], first: Sequence[int]) -> Iterator[list[Fraction]]:
    """Each row of an echelon form holds as few states as a law can. Other pivots give other such rows."""
    columns = range(len(basis[0]))
    held = [column for column in columns if any(row[column] for row in basis)]
    for pivots in (first, *islice(combinations(held, len(basis) - 1), _MOST_COMBINATIONS)):
        order = [*pivots, *(column for column in columns if column not in pivots)]
        for row in echelon([[row[column] for column in order] for row in basis], _is_zero).values():
            yield [row[order.index(column)] for column in columns]


def _is_zero(number: Fraction) -> bool:
    return not number


def _is_positive(model: Model, weights: Weights) -> bool:
    return all(each == 0 or model._domain.possible_signs(each, ANY) == {1} for each in weights)


def _sum(model: Model, weights: Weights) -> sp.Expr:
    return sp.Add(*(weight * state for weight, state in zip(weights, model.states, strict=True)))


def _totals(model: Model, rows: Sequence[Weights]) -> Iterator[sp.Expr]:
    """Yield each law's value at the start, or else a new parameter, which is positive if the weights are."""
    sums = [_sum(model, row) for row in rows]
    taken = {each.name for each in (*model.states, *model.parameters, *model.fixed)}
    for row, law in zip(rows, sums, strict=True):
        states = [state for state in model.states if law.has(state)]
        if all(state in model.initial for state in states):
            yield sp.factor_terms(sp.expand(substituted(law, model.initial)))
            continue
        own = min(states, key=lambda state: sum(each.has(state) for each in sums))
        stem = name = f"{own.name}_total" if rows[1:] else "total"
        for number in range(2, len(taken) + 3):
            name = f"{stem}{number}" if name in taken else name
        taken.add(name)
        yield sp.Symbol(name) if _is_positive(model, row) else sp.Symbol(name, real=True)


def _eliminated(model: Model, rows: Sequence[Weights]) -> list[int]:
    """Choose a state for each law, with a weight that cannot vanish.

    A pool such as the nutrient goes before a species, whose rate keeps its factor that way.
    """
    is_species = [rate.xreplace({x: sp.S.Zero}) == 0 for x, rate in zip(model.states, model.rhs, strict=True)]
    waiting, chosen = [list(row) for row in rows], []
    while waiting:
        options = [
            (is_species[column], not weight.is_number, -column, index)
            for index, row in enumerate(waiting)
            for column, weight in enumerate(row)
            if weight != 0 and 0 not in model._domain.possible_signs(weight, ANY)
        ]
        if not options:
            raise UnsupportedError(
                f"{plain_text(_sum(model, waiting[0]))} is conserved, but each of its weights may be zero. Give those "
                "parameters values with Model.at, or assume their signs."
            )
        *_, negated, index = min(options)
        pivot, column = waiting.pop(index), -negated
        chosen.append(column)
        waiting = [
            [sp.cancel(a - row[column] * b / pivot[column]) for a, b in zip(row, pivot, strict=True)] for row in waiting
        ]
    return sorted(chosen)
