"""Search for bounds: a cascade of states and weighted sums, each held down by a comparison equation."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, product

import sympy as sp

from allee_sym._errors import AlleeError
from allee_sym.algebra.expressions import as_written, factored, lowest_terms, numerator_terms, solution_of
from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.certificates._estimates import Estimates
from allee_sym.analysis.certificates._quest import Quest
from allee_sym.analysis.certificates._sums import weighted_sums
from allee_sym.analysis.certificates._terms import sign_of, signed_terms
from allee_sym.analysis.equilibria import equilibria
from allee_sym.analysis.theorems import (
    LEVEL,
    Boundedness,
    Ceilings,
    Comparison,
    Facts,
    Known,
    Positivity,
    Step,
    Unproved,
    Values,
    compare,
    defined,
    is_affine,
    singular_states,
)
from allee_sym.model.definition import Confined, Model
from allee_sym.model.values import is_undefined

_MOST_CORNERS = 9


def bounded(quest: Quest, known: Known | None, first: sp.Expr | None = None) -> Known | None:
    """Bound every state, with the sum `first` among the steps if there is one."""
    has_floors = False
    while known is not None and (first is not None or known.bounded != set(known.states)):
        if first is not None and (after := quest.strict.first(known, _for_a_sum(known, first))):
            known, first = after, None
        elif after := quest.strict.first(known, _upper_bounds(known, first)):
            known = after
        elif not has_floors:
            known, has_floors = with_floors(quest, known), True
        elif first is not None:
            known, first = quest.first(known, _for_a_sum(known, first, hoping=True)), None
        else:
            known = quest.first(known, _hopeful_bounds(known))
    return known and quest.take(known, Boundedness(least_growth(known)))


def staying_positive(quest: Quest, known: Known) -> Known | None:
    undefined = [x for x, rate in known.rates.items() if not known.space.prove(defined([rate], known.space))]
    floors = {x: Estimates(known).least_growth(x, known.rates[x]) for x in undefined}
    return quest.take(known, Positivity({x: each for x, each in floors.items() if each is not None}))


def least_growth(known: Known) -> dict[sp.Symbol, sp.Expr]:
    """Return a continuous lower bound on the growth rate of each state that the rates divide by."""
    try:
        delicate = singular_states(known)
    except Unproved:
        return {}
    estimates = Estimates(Known.start(known.model))
    found = {x: estimates.least_growth(x, known.rates[x]) for x in delicate}
    return {x: each for x, each in found.items() if each is not None}


def with_floors(quest: Quest, known: Known) -> Known:
    """Add a positive lower bound for each state that has a steady inflow."""
    for x in known.states:
        if x not in (estimates := Estimates(known)).floors and (pair := estimates.inflow_and_loss(x)):
            inflow, loss = pair
            known = (
                quest.strict.take(known, Comparison(x, as_written(inflow / loss), inflow - loss * LEVEL, side=-1))
                or known
            )
    return known


def _upper_bounds(known: Known, sparing: sp.Expr | None) -> Iterator[Step]:
    """Totals come first, as in an epidemic, and then single states and sums that cancel their interactions."""
    waiting = [
        x for x in known.states if x not in known.bounded and not (sparing is not None and len(known.states) == 1)
    ]
    for law, total in known.model._laws if isinstance(known.model, Confined) else ():
        yield from [Comparison(law, total, total - LEVEL)] if law.has(*waiting) else ()
    sums = [each for each in weighted_sums(known) if each.has(*waiting)]
    for each in (each for each in sums if is_affine(known.derivative(each), known.states)):
        if len(each.free_symbols & known.bounded) == 0:
            yield from _for_a_sum(known, each, inflow_only=True)
    for x in waiting:
        yield from _for_a_state(known, x)
    for each in sums:
        yield from _for_a_sum(known, each)
    yield from _boxes(known, waiting, hoping=False)
    for each in (*sums, *waiting):
        yield Comparison(each, None)


def _hopeful_bounds(known: Known) -> Iterator[Step]:
    """Bounds that hold for some parameters only."""
    waiting = [x for x in known.states if x not in known.bounded]
    yield from _boxes(known, waiting, hoping=True)
    for each in (*waiting, *weighted_sums(known)):
        yield from _for_a_sum(known, each, hoping=True) if each.has(*waiting) else ()


def _for_a_state(known: Known, x: sp.Symbol) -> Iterator[Step]:
    """The comparison is the state's own rate, with each other state at one end of its range."""
    rate, estimates, facts = known.rates[x], Estimates(known), known.cascade
    gains = sp.Add(*(each for each in sp.Add.make_args(rate) if sign_of(each, facts.positive(known.states)) >= 0))
    others = [y for y in known.states if y != x and rate.has(y)]
    ends = ([estimates.floors.get(y, sp.S.Zero), *filter(None, [estimates.ceilings.get(y)])] for y in others)
    corners = [facts.where(dict(zip(others, each, strict=True))) for each in islice(product(*ends), _MOST_CORNERS)]
    for own in dict.fromkeys(corner.put(each) for each in (gains, rate) for corner in corners):
        if not is_undefined(own) and (bound := _last_root(own, x, facts)) is not None:
            yield Comparison(x, bound, own.xreplace({x: LEVEL}))
    yield from _for_a_sum(known, x)


def _last_root(rate: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """Return a number beyond which a rate may be negative."""
    roots = []
    if numerator_terms(rate, [x]) is None:
        with suppress(AlleeError):
            roots = [each.point[x] for each in equilibria(Model({x: rate}), timeout=1).interior]
        checkpoint()
        return greatest(roots, facts) if roots and not sp.Tuple(*roots).has(x) else None
    for factor in (each for each, count in factored(rate)[1] if count > 0 and each.has(x) and each != x):
        parts = {power: each for (power,), each in (numerator_terms(factor, [x]) or {}).items()}
        top = max(parts)
        ratios = {top - k: _positive_part(-each / parts[top], facts) for k, each in parts.items() if k < top}
        gaps = [gap for gap, each in ratios.items() if each != 0]
        roots += [sum(ratios.values()), *[sp.S.One] * (max(gaps) > 1)] if gaps else []
    return greatest(roots, facts) if roots else sp.S.Zero


def _positive_part(quantity: sp.Expr, facts: Facts) -> sp.Expr:
    """Return something that is neither negative nor below the quantity."""
    if sign := sign_of(quantity, facts):
        return as_written(quantity) if sign > 0 else sp.S.Zero
    parts = [(sign_of(each, facts), each) for each in sp.Add.make_args(sp.expand(quantity))]
    return as_written(sp.Add(*(each if sign else sp.Abs(each) for sign, each in parts if sign >= 0)))


def greatest(values: Sequence[sp.Expr], facts: Facts, side: int = 1) -> sp.Expr:
    """Return the maximum, or with `side` = -1 the minimum, without the values that cannot be it."""
    kept = list(dict.fromkeys(values))
    for each in list(kept):
        if any(other is not each and facts.prove(compare(side * other, ">=", side * each)) for other in kept):
            kept.remove(each)
    return kept[0] if len(kept) == 1 else (sp.Max if side > 0 else sp.Min)(*kept)


def _for_a_sum(known: Known, function: sp.Expr, hoping: bool = False, inflow_only: bool = False) -> Iterator[Step]:
    """Look for W' <= c - eta*W. Each term is first bounded by a power of one state, or by a constant."""
    facts, estimates = known.cascade, Estimates(known)
    weights = {x: function.diff(x) for x in known.states if function.has(x)}
    constant, own, parts = sp.S.Zero, {x: {1: sp.S.Zero} for x in weights}, []
    for sign, size, shape in signed_terms(known.derivative(function), known.states, facts):
        size, term = (size, sign * size * shape) if sign else (sp.Abs(size), size * shape)
        bound = -size * estimates.at_least(shape) if sign < 0 else estimates.at_most(shape)
        if bound is None:
            return
        bound = bound if sign < 0 else size * bound
        coefficient, power = bound.as_independent(*known.states, as_Add=False)
        x, exponent = power.as_base_exp()
        if bound == 0 or power == 1:
            constant += bound
        elif x in weights and exponent.is_Integer and exponent > 0:
            own[x][int(exponent)] = own[x].get(int(exponent), 0) + coefficient
        elif sign < 0:
            bound = sp.S.Zero
        else:
            return
        parts.append(bound - term)
    if inflow_only and (constant == 0 or any(sign_of(each[1], facts) >= 0 for each in own.values())):
        return
    linear = [x for x in weights if len(own[x]) == 1 and x not in known.bounded]
    losses = [as_written(-own[x][1] / weights[x]) for x in linear]
    if any(each == 0 or not (hoping or facts.prove(compare(each, ">"))) for each in losses):
        return
    decay = greatest(losses, facts, side=-1) if losses else sp.S.One
    for x, weight in weights.items():
        powers = {**own[x], 1: own[x][1] + decay * weight}
        pieces = [(sp.S.Zero, powers[1] * x)] if x in linear else _maxima(powers, x, estimates.ceilings.get(x), facts)
        if pieces is None:
            return
        constant += sum(most for most, _ in pieces)
        parts += [most - piece for most, piece in pieces]
    constant = as_written(constant)
    yield Comparison(function, constant / decay, constant - decay * LEVEL, tuple(each for each in parts if each != 0))


def _maxima(
    powers: dict[int, sp.Expr], x: sp.Symbol, ceiling: sp.Expr | None, facts: Facts
) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """Split a polynomial with no constant term into pieces, each after a constant that bounds it."""
    gains, top = {power: _positive_part(each, facts) for power, each in powers.items()}, max(powers)
    if ceiling is not None:
        return [(gains[power] * ceiling**power, each * x**power) for power, each in powers.items()]
    if not facts.prove(compare(powers[top], "<")):
        return None
    # Each power borrows from the next, since a*x**j - b*x**(j + 1) has a known maximum.
    pieces, owed = [(sp.S.Zero, (powers[j] - gains[j]) * x**j) for j in powers if j < top], sp.S.Zero
    for j in range(1, top):
        a, b = gains.get(j, 0) + owed, -powers[top] if j == top - 1 else gains.get(j + 1, 0) or sp.S.One
        pieces.append((j**j * a ** (j + 1) / ((j + 1) ** (j + 1) * b**j), a * x**j - b * x ** (j + 1)))
        owed = b
    return pieces


def _boxes(known: Known, waiting: Sequence[sp.Symbol], hoping: bool) -> Iterator[Step]:
    """Mutualists stay below a multiple of the point at which their gains and losses balance."""
    balances = []
    for x in waiting:
        parts = signed_terms(lowest_terms(known.rates[x] / x), known.states, known.space)
        balances.append(sp.Add(*(sign * size * shape for sign, size, shape in parts if sign > 0 or shape == x)))
    is_linear = all(is_affine(each, waiting) and not each.has(*known.bounded) for each in balances)
    if len(waiting) > 1 and is_linear:
        lifted = [each if each.xreplace(dict.fromkeys(waiting, 0)) != 0 else each + 1 for each in balances]
        point: Values | None = solution_of(lifted, waiting)
        if point and (hoping or known.space.prove(sp.And(*(compare(each, ">") for each in point.values())))):
            yield Ceilings(point)
