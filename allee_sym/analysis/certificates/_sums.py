"""Weighted sums of states in which what one gains, another loses."""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from allee_sym.algebra.expressions import as_written, factored, lowest_terms
from allee_sym.analysis.certificates._terms import above, signed_terms
from allee_sym.analysis.theorems import Known
from allee_sym.model.definition import Model

Transfer = tuple[sp.Symbol, sp.Symbol, sp.Expr, sp.Expr]  # source, receiver, shape, and gain for each unit lost


def weighted_sums(known: Known) -> list[sp.Expr]:
    """Return sums over each state and all that feed it, plain and with weights for the conversions."""
    return _weighted_sums(known.model)


@lru_cache(maxsize=32)
def _weighted_sums(model: Model) -> list[sp.Expr]:
    known = Known.start(model)
    transfers = list(_transfers(known))
    flows = [each for each in transfers if each[2] not in known.states or not each[3].is_zero]
    groups = [_feeding(x, links) for links in (flows, transfers) for x in known.states]
    groups += [set().union(*(other for other in groups[: len(known.states)] if other & each)) for each in groups]
    distinct = dict.fromkeys(tuple(x for x in known.states if x in each) for each in (*groups, set(known.states)))
    found = []
    for group in sorted((each for each in distinct if len(each) > 1), key=len):
        inside = [each for each in transfers if each[0] in group and each[1] in group]
        weights = {x: _weight(x, inside, known, ()) for x in group}
        below = {each for weight in weights.values() for each, count in factored(weight)[1] if count < 0}
        found += [sp.Add(*group), sp.Add(*(as_written(w * sp.Mul(*below)) * x for x, w in weights.items()))]
    is_total = {
        each: not any(len(above(shape)) > 1 for _, _, shape in _signed(known.derivative(each), known)) for each in found
    }
    # The largest total that nothing is born into comes first.
    return sorted(
        dict.fromkeys(found), key=lambda each: -len(each.args) * (is_total[each] and _is_fed_alone(each, known))
    )


def _signed(rate: sp.Expr, known: Known) -> list[tuple[int, sp.Expr, sp.Expr]]:
    return list(signed_terms(rate, known.states, known.space))


def _is_fed_alone(total: sp.Expr, known: Known) -> bool:
    return all(sign < 0 or shape == 1 for sign, _, shape in _signed(known.derivative(total), known))


def _transfers(known: Known) -> Iterator[Transfer]:
    """A linear gain that exceeds its source's loss is reproduction, and has 0 in place of a conversion."""
    signed = {x: _signed(rate, known) for x, rate in known.rates.items()}
    for y, (sign, gain, shape) in [(state, term) for state in known.states for term in signed[state]]:
        losses = [(x, size) for x in known.states if x != y for s, size, its in signed[x] if s < 0 and its == shape]
        if sign >= 0 and shape in known.states and shape != y:
            is_flow = any(x == shape and not size.free_symbols.isdisjoint(gain.free_symbols) for x, size in losses)
            yield shape, y, shape, sp.Integer(is_flow or not known.model.parameters)
        elif sign > 0 and losses and shape != 1:
            x, size = max(losses, key=lambda pair: pair[0] in above(shape))
            yield x, y, shape, lowest_terms(gain / size)


def _feeding(x: sp.Symbol, links: list[Transfer]) -> set[sp.Symbol]:
    found = {x}
    while new := {source for source, receiver, *_ in links if receiver in found} - found:
        found |= new
    return found


def _weight(x: sp.Symbol, transfers: list[Transfer], known: Known, path: tuple[sp.Symbol, ...]) -> sp.Expr:
    """A state must weigh at least what is made from each unit of it. A sum of those amounts is enough."""
    demands: dict[sp.Expr, sp.Expr] = {}
    stages = []
    for source, receiver, shape, conversion in transfers:
        if source == x and receiver not in path and conversion != 0:
            weight = _weight(receiver, transfers, known, (*path, x))
            if shape in known.states:
                stages.append(weight)
            else:
                demands[shape] = demands.get(shape, 0) + conversion * weight
    amounts = dict.fromkeys(map(lowest_terms, demands.values() or stages))
    return sp.Add(*amounts) if amounts else sp.S.One
