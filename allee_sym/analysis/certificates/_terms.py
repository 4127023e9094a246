"""Rates as sums of terms, each a coefficient in the parameters times a shape in the states."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, product

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from allee_sym.algebra.expressions import factored, hurwitz_quantities, lowest_terms
from allee_sym.analysis.theorems import Facts, Grade, Known, Values, compare, defined, regular
from allee_sym.model.values import is_undefined

States = tuple[sp.Symbol, ...]
_LARGEST_SIPHON_SEARCH = 12


@lru_cache(maxsize=1024)
def terms(expression: sp.Expr, states: States) -> dict[sp.Expr, sp.Expr]:
    """Return the coefficient of each shape. Numerators are multiplied out, and denominators are left whole."""
    found: dict[sp.Expr, sp.Expr] = {}
    for coefficient, shape in _expanded(expression, states):
        found[shape] = found.get(shape, 0) + coefficient
    return {shape: each for shape, each in found.items() if lowest_terms(each) != 0}


def _expanded(node: sp.Expr, states: States) -> list[tuple[sp.Expr, sp.Expr]]:
    if not node.has(*states):
        return [(node, sp.S.One)]
    if node.is_Add:
        return [pair for part in node.args for pair in _expanded(part, states)]
    if node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0):
        parts = (_expanded(each, states) for each in (node.args if node.is_Mul else [node.base] * int(node.exp)))
        return [(sp.Mul(*(c for c, _ in each)), sp.Mul(*(s for _, s in each))) for each in product(*parts)]
    if node.is_Pow and node.exp.is_Integer and not node.base.is_Symbol:
        scale, powers = factored(node)
        above = sp.Mul(scale, *(each**k for each, k in powers if k > 0 or not each.has(*states)))
        below = sp.Mul(*(each**k for each, k in powers if k < 0 and each.has(*states)))
        return [(coefficient, shape * below) for coefficient, shape in _expanded(above, states)]
    return [(sp.S.One, node)]


def signed_terms(expression: sp.Expr, states: States, facts: Facts) -> Iterator[tuple[int, sp.Expr, sp.Expr]]:
    """Yield a sign, a size and a shape. The sign is 0 for a coefficient whose sign is unknown, even when split."""
    for shape, whole in terms(expression, states).items():
        is_plain = sign_of(whole, facts) != 0
        for each in [lowest_terms(whole)] if is_plain else sp.Add.make_args(sp.expand(whole)):
            sign = sign_of(each, facts)
            yield sign, (sign or 1) * each, shape


def sign_of(quantity: sp.Expr, facts: Facts) -> int:
    """Return 1 if it is proved not negative, -1 if not positive, and else 0."""
    return next((sign for sign in (1, -1) if facts.prove(compare(sign * quantity, ">="))), 0)


def above(shape: sp.Expr) -> set[sp.Expr]:
    """Return the bases that stand in a shape's numerator."""
    powers = (each.as_base_exp() for each in sp.Mul.make_args(shape))
    return {base for base, exponent in powers if not exponent.is_negative}


def siphons(known: Known) -> list[States]:
    """Return the least groups of states that stay absent once all are: a species, or all its stages."""
    return _siphons(known.states, known.model._original.rhs if hasattr(known.model, "_original") else known.model.rhs)


@lru_cache(maxsize=64)
def _siphons(states: States, rates: tuple[sp.Expr, ...]) -> list[States]:
    found: list[States] = []
    positive = {each: sp.Dummy(positive=True) for each in sp.Tuple(*rates).free_symbols}
    for size in range(1, len(states) + 1 if len(states) <= _LARGEST_SIPHON_SEARCH else 2):
        for group in combinations(states, size):
            values = positive | dict.fromkeys(group, sp.S.Zero)
            is_new = not any(set(each) <= set(group) for each in found)
            if is_new and all(_vanishes(rates[states.index(x)], values, x) for x in group):
                found.append(group)
    return found


def _vanishes(rate: sp.Expr, values: Values, x: sp.Symbol) -> bool:
    there = rate.xreplace(values)
    return there == 0 or (there.has(sp.nan, sp.zoo) and x in above(lowest_terms(rate)))


def blocks(known: Known, states: Sequence[sp.Symbol]) -> list[States]:
    """Return the groups of states that depend on one another, each after those that it depends on."""
    needs = {x: known.limit.depends_on(known.rates[x]) for x in states}
    links = [(i, j) for i, x in enumerate(states) for j, y in enumerate(states) if y in needs[x]]
    return [
        tuple(states[i] for i in sorted(each)) for each in strongly_connected_components((range(len(states)), links))
    ]


def rates_within(known: Known, core: States, facts: Facts) -> dict[sp.Symbol, sp.Expr]:
    """Return some rates, without the states that the facts determine."""
    states = Facts(facts.signs, (), {x: each for x, each in facts.values.items() if x in known.states})
    return {x: states.put(known.rates[x]) for x in core}


def stability_quantities(facts: Facts, rates: Values, point: Values) -> list[sp.Expr]:
    """Return quantities that are positive if a point is linearly stable, and not negative if it is stable at all."""
    at = Facts(facts.signs, tuple(each for each in facts.in_force if not each.has(*rates)), facts.values).where(point)
    if not at.prove(defined(rates.values(), at) & regular(rates.values(), list(rates), Grade.SMOOTH)):
        return []
    matrix = [[at.put(rate.diff(x)) for x in rates] for rate in rates.values()]
    is_finite = not any(is_undefined(each) for row in matrix for each in row)
    return [each for each in hurwitz_quantities(matrix) if each != 0] if is_finite else []
