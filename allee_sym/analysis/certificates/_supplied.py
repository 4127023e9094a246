"""Build a proof round a function that the user supplies. The searches fill in only the steps that it does not give."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy as sp

from allee_sym.algebra.expressions import lowest_terms
from allee_sym.analysis.certificates._bounds import bounded, staying_positive
from allee_sym.analysis.certificates._dulac import with_multiplier
from allee_sym.analysis.certificates._limit_sets import (
    at_rest,
    average_lyapunov,
    eliminations,
    persistent,
    settled,
    with_ceilings,
)
from allee_sym.analysis.certificates._lyapunov import with_function
from allee_sym.analysis.certificates._quest import Quest
from allee_sym.analysis.certificates._routes import attracting_region, centres, collapsed, converging, present_at
from allee_sym.analysis.certificates._stages import sum_of_stages
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.theorems import (
    AtRest,
    AverageLyapunov,
    Check,
    Extinction,
    GlobalStability,
    Known,
    NoCycles,
    OnCycles,
    OnlyEquilibrium,
    Permanence,
    compare,
)
from allee_sym.model.display import Star

Functions = Mapping[str, sp.Expr]


def bounded_by(quest: Quest, known: Known, function: sp.Expr) -> Iterator[Known]:
    yield from filter(None, [bounded(quest, staying_positive(quest, known), first=function)])


def stable_by(quest: Quest, known: Known, equilibrium: Equilibrium, function: sp.Expr) -> Iterator[Known]:
    for each in _decreasing(quest, known, equilibrium, function):
        yield from filter(None, (quest.take(last, GlobalStability()) for last in converging(quest, each)))


def _decreasing(quest: Quest, known: Known, equilibrium: Equilibrium, function: sp.Expr) -> Iterator[Known]:
    """The function is tried on the whole orthant, and then where solutions end up."""
    start, region = staying_positive(quest, known), attracting_region(quest, known)
    for base in filter(None, [start, start and bounded(quest, start)]):
        if aimed := quest.aim(base, equilibrium):
            yield from quest.supplied.options(
                aimed, with_function(aimed, _in_stars(function, aimed, equilibrium), True)
            )
    for each in persistent(quest, region, present_at(equilibrium)) if region else ():
        if aimed := quest.aim(each, equilibrium):
            aimed = with_ceilings(quest, aimed, aimed.target) if not equilibrium.is_interior else aimed
            for base in filter(None, (quest.take(aimed, *steps) for steps in ([], *eliminations(aimed)))):
                yield from quest.supplied.options(
                    base, with_function(base, _in_stars(function, base, equilibrium), False)
                )


def _in_stars(function: sp.Expr, known: Known, equilibrium: Equilibrium) -> sp.Expr:
    """The author writes the coordinates as formulas or as x_star, and the checker as its target."""
    formulas = {
        each: known.target[x] for x, each in equilibrium.point.items() if not (each.is_Atom or each.has(*known.states))
    }
    return function.xreplace(formulas).xreplace({Star.of(x): each for x, each in known.target.items()})


def stable_in_the_plane_by(
    quest: Quest, known: Known, equilibrium: Equilibrium, multiplier: sp.Expr
) -> Iterator[Known]:
    region = attracting_region(quest, known)
    for each in persistent(quest, region, present_at(equilibrium)) if region else ():
        if aimed := quest.aim(each, equilibrium):
            for base in _planes(quest, settled(quest, aimed, aimed.target), multiplier):
                dulac = with_multiplier(base, _pair(base, multiplier), _in_stars(multiplier, base, equilibrium))
                if after := quest.supplied.take(base, OnlyEquilibrium(dulac)):
                    yield from filter(None, [quest.take(settled(quest, after, after.target), GlobalStability())])


def _planes(quest: Quest, known: Known, multiplier: sp.Expr) -> Iterator[Known]:
    for steps in ([], *eliminations(known)):
        if (after := quest.take(known, *steps)) and not multiplier.has(*set(known.states) - set(after.free)):
            yield from [after] if len(after.free) > 1 else []


def _pair(known: Known, multiplier: sp.Expr) -> tuple[sp.Symbol, sp.Symbol]:
    """Take the states of the multiplier, and then those that others depend on."""
    moving = [x for x in known.free if x not in known.at_rest]
    ranked = sorted(
        moving, key=lambda x: (not multiplier.has(x), not any(known.rates[y].has(x) for y in moving if y != x))
    )
    first, second = (x for x in moving if x in ranked[:2])
    return first, second


def no_cycles_by(quest: Quest, known: Known, multiplier: sp.Expr) -> Iterator[Known]:
    for start in filter(None, (quest.take(each, OnCycles()) for each in (known, attracting_region(quest, known)))):
        for base in _planes(quest, start, multiplier):
            pair = _pair(base, multiplier)
            if after := quest.supplied.take(base, AtRest(pair, with_multiplier(base, pair, multiplier))):
                yield from filter(None, (quest.take(each, NoCycles()) for each, _ in at_rest(quest, after)))


def extinct_by(quest: Quest, known: Known, state: sp.Symbol, function: sp.Expr) -> Iterator[Known]:
    lacking = [each for each in quest.equilibria() if state not in present_at(each) and not each.free][::-1]
    group, zeros = tuple(x for x in known.states if function.has(x)), dict.fromkeys(known.states, sp.S.Zero)
    is_linear = lowest_terms(function - sum(function.diff(x).xreplace(zeros) * x for x in group)) == 0
    if is_linear and (start := attracting_region(quest, known)):
        points = [dict(each.point) for each in lacking if not sp.Tuple(*each.point.values()).has(*known.states)]
        for point in points:
            start = with_ceilings(quest, start, point)
        if after := quest.supplied.take(start, sum_of_stages(start, group, function, points)):
            yield from filter(
                None, [quest.take(collapsed(quest, settled(quest, after, zeros), state), Extinction(state))]
            )
    for each in lacking if not is_linear else ():
        for after in _decreasing(replace(quest, target=each, hypothesis=None), known, each, function):
            yield from filter(None, [quest.take(settled(quest, after, after.target), Extinction(state))])


def permanent_by(quest: Quest, known: Known, function: sp.Expr) -> Iterator[Known]:
    held = tuple(x for x in known.states if function.has(x))
    weights = {x: lowest_terms(sp.expand_log(sp.log(function), force=True).diff(x) * x) for x in held}
    is_product = not sp.Tuple(*weights.values()).has(*held)
    is_sum = not any(function.diff(x).has(*held) for x in held)
    Check(known, "persistence").insist(
        bool(held) and (is_product or is_sum), "it is a product of powers of states, or a sum"
    )
    inside = known.space.positive(known.states)
    Check(known, "persistence").need(inside, compare(function, ">"), "it is positive at positive states")
    if start := attracting_region(quest, known):
        step = AverageLyapunov(weights) if is_product else AverageLyapunov(group=held)
        others = next(persistent(quest, start, [x for x in known.states if x not in held]), start)
        if after := average_lyapunov(quest.supplied, start, step) or average_lyapunov(quest.supplied, others, step):
            yield from filter(None, (quest.take(each, Permanence()) for each in persistent(quest, after, known.states)))


def cycle_by(quest: Quest, known: Known, integral: sp.Expr) -> Iterator[Known]:
    yield from centres(quest, known, integral)
