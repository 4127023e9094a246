"""Search for Dulac multipliers: powers of the two states and of the rates' denominators."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import sympy as sp

from allee_sym.algebra.expressions import as_written, lowest_terms, rational_factors
from allee_sym.algebra.polynomials import POSITIVE
from allee_sym.analysis.certificates._cloud import Cloud
from allee_sym.analysis.certificates._quest import Quest
from allee_sym.analysis.certificates._terms import terms
from allee_sym.analysis.theorems import Dulac, Known, Pair, compare, divergence, planar_region
from allee_sym.model.display import Star

_POWERS, _POWERS_OF_DENOMINATORS, _MOST_DENOMINATORS = (0, -1, -2, 1, -3), (0, 1, -1, 2), 2
_OFFERED, _ROUNDING = 3, 1e-9


def multipliers(quest: Quest, known: Known, pair: Pair) -> Iterator[Dulac]:
    """Yield those whose divergence keeps its sign in most samples. Only values with an equilibrium count."""
    facts, rates = planar_region(known, pair, with_stars=True)
    point = {x: known.target.get(x, Star.of(x)) for x in pair}
    cloud = Cloud(quest.worth_trying(facts, rates, point), known.states, point, rows=150)
    if not cloud.rows and quest.gambles:
        return
    if not cloud.rows:
        facts, rates = planar_region(known, pair, with_stars=False)
        cloud, point = Cloud(facts, known.states, rows=150), {}
    below = (
        each.base
        for rate in rates.values()
        for shape in terms(rate, pair)
        for each in shape.atoms(sp.Pow)
        if each.exp.is_negative
    )
    responses = (each for x, y in (pair, pair[::-1]) for each in rational_factors(rates[x].diff(y)))
    below = (
        each for whole in (*below, *responses) for each in (whole, -whole) if whole not in pair and whole.has(*pair)
    )
    bases = [x for x in pair if facts.signs[x] == POSITIVE]
    bases += [each for each in dict.fromkeys(below) if facts.prove(compare(each, ">"))][:_MOST_DENOMINATORS]
    # div(B*f)/B is linear in the exponents.
    parts = [divergence(sp.S.One, rates), *(sum(each.diff(x) * rates[x] for x in pair) / each for each in bases)]
    values, sizes = (
        np.array(np.broadcast_arrays(*each, cloud.inside)[:-1])
        for each in zip(*map(cloud.numbers.with_size, parts), strict=True)
    )
    candidates: list[tuple] = []

    def consider(exponents: list, cost: float, tangent: tuple[int, sp.Symbol] | None) -> None:
        with np.errstate(all="ignore"):
            total = values[0] + sum(k * each for k, each in zip(exponents, values[1:], strict=True))
            slack = _ROUNDING * (sizes[0] + sum(abs(k) * each for k, each in zip(exponents, sizes[1:], strict=True)))
            is_alive = ((abs(total) > slack) & cloud.inside).any(axis=1)
            for sign in (-1, 1):
                share = cloud.mean(cloud.throughout(sign * total >= -slack) & is_alive)
                candidates.append((-share, cost, len(candidates), exponents, tangent, sign))

    slopes = {x: [each.diff(x).xreplace(point) for each in parts] for x in point}
    for exponents in product(*(_POWERS if each in pair else _POWERS_OF_DENOMINATORS for each in bases)):
        consider(list(exponents), sum(map(abs, exponents)), None)
        # One exponent may be chosen to make the divergence stationary at the equilibrium.
        for index, y in ((index, y) for index, y in enumerate(bases) if y in point and exponents[index] == 0):
            x = pair[1 - pair.index(y)]
            at_point = [cloud.numbers(each) for each in slopes[x]]
            with np.errstate(all="ignore"):
                chosen = -(at_point[0] + sum(map(np.multiply, exponents, at_point[1:]))) / at_point[1 + index]
            consider([*exponents[:index], chosen, *exponents[index + 1 :]], 20 + sum(map(abs, exponents)), (index, x))
    ranked = sorted(candidates)
    plain = next(each for each in ranked if each[4] is None)
    # A multiplier with whole exponents gives a short condition quickly, so the best of those always comes first.
    for share, _, _, powers, tangent, sign in [plain, *(each for each in ranked[:_OFFERED] if each is not plain)]:
        if -share >= quest.least_share or not cloud.rows:
            exact = [sp.S.Zero if tangent and tangent[0] == index else sp.Integer(k) for index, k in enumerate(powers)]
            if tangent:
                first, *rest = slopes[tangent[1]]
                exact[tangent[0]] = as_written(
                    lowest_terms(facts.put(-(first + sum(map(sp.Mul, exact, rest))) / rest[tangent[0]]))
                )
            yield with_multiplier(known, pair, sp.Mul(*map(sp.Pow, bases, exact)), sign)


def with_multiplier(known: Known, pair: Pair, multiplier: sp.Expr, sign: int | None = None) -> Dulac:
    """Return the step for one multiplier, with its divergence in a form that shows the sign."""
    facts, rates = planar_region(known, pair, multiplier.has(Star))
    quotient = divergence(multiplier, rates)
    if sign is None:
        sign = Cloud(facts, known.states).usual_sign(quotient) or -1
    by_terms = sp.Add(*(as_written(c) * shape for shape, c in terms(quotient, known.states).items()))
    forms = [by_terms, as_written(lowest_terms(quotient)), as_written(lowest_terms(facts.put(quotient)))]
    return Dulac(pair, multiplier, min(forms, key=sp.count_ops), sign)
