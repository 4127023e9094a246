"""Search for steps that narrow down limit sets: persistence, totals, ceilings, and states that come to rest."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

import sympy as sp

from allee_sym.algebra.expressions import as_written, lowest_terms, solution_of
from allee_sym.algebra.polynomials import POSITIVE
from allee_sym.analysis.certificates._bounds import least_growth, with_floors
from allee_sym.analysis.certificates._cloud import Cloud
from allee_sym.analysis.certificates._dulac import multipliers
from allee_sym.analysis.certificates._quest import Quest, parameter_facts
from allee_sym.analysis.certificates._sums import weighted_sums
from allee_sym.analysis.certificates._terms import States, blocks, siphons
from allee_sym.analysis.theorems import (
    AtRest,
    AverageLyapunov,
    Ceilings,
    Check,
    Constant,
    Dulac,
    Elimination,
    Known,
    LimitSets,
    Presence,
    Shown,
    SingularRepeller,
    SlowInvasion,
    Step,
    Unproved,
    Values,
    compare,
    defined,
    faces,
    is_affine,
    on_face,
    per_capita,
)
from allee_sym.model.values import is_undefined

_MOST_ELIMINATIONS = 4


def with_limit_sets(quest: Quest, known: Known | None) -> Known | None:
    """Where the rates are singular on the boundary, solutions must first be shown to keep away from there."""
    if known is None or Shown.LIMIT_SETS in known.shown:
        return known
    if not known.limit.prove(defined(known.rates.values(), known.limit)):
        known = with_floors(quest, known)
        for x, least in least_growth(known).items():
            if not known.limit.prove(defined(known.rates.values(), known.limit)) and (x,) in siphons(known):
                known = quest.first(known, _repellers(known, x, least)) or known
    return quest.strict.take(known, LimitSets()) or quest.take(known, LimitSets())


def _repellers(known: Known, x: sp.Symbol, least: sp.Expr) -> Iterator[Step]:
    correction = -sp.Add(*(y for y in known.states if y != x and is_undefined(known.rates[y].xreplace({x: sp.S.Zero}))))
    change = known.rates[x] / x + known.derivative(correction)
    pole = lowest_terms(lowest_terms(x * change).xreplace({x: sp.S.Zero}))
    if correction != 0 and not is_undefined(pole):
        yield SingularRepeller(x, correction, lowest_terms(change - pole / x), pole)
    yield SingularRepeller(x, sp.S.Zero, least, sp.S.Zero)


def with_totals(quest: Quest, known: Known) -> Known:
    """Add each weighted sum that obeys an equation of its own, and so tends to a constant."""
    level = sp.Dummy()
    used: set[sp.Symbol] = set()
    for total in weighted_sums(known):
        held = [x for x in known.states if total.has(x)]
        if used.issuperset(held) or not set(held) <= set(known.free):
            continue
        change = lowest_terms(known.derivative(total).xreplace(solution_of([total - level], held[:1]) or {}))
        if not change.has(*known.states) and change.has(level) and is_affine(change, [level]):
            value = (solution_of([change], [level]) or {}).get(level)
            if value is not None and (after := quest.strict.take(known, Constant(total, value))):
                known, used = after, used.union(held)
    return known


def eliminations(known: Known) -> Iterator[list[Step]]:
    """Yield ways to remove one state with each linear equation. The last state goes first, then the first."""
    free = known.free
    fixed = {x: each for x, each in known.limit.values.items() if x in known.states}
    equations = ((each.lhs - each.rhs).xreplace(fixed) for each in known.limit.conditions if isinstance(each, sp.Eq))
    linear = [each for each in dict.fromkeys(map(sp.expand, equations)) if len(each.free_symbols & set(free)) > 1]
    linear = [each for each in linear if is_affine(each, free)]
    held = ([x for x in free if each.has(x)] for each in linear)
    choices = (
        each for each in product(*(dict.fromkeys([its[-1], *its]) for its in held)) if len(set(each)) == len(each)
    )
    for chosen in islice(choices, _MOST_ELIMINATIONS):
        if chosen and (found := solution_of(linear, chosen)):
            yield [Elimination(x, sp.expand(each)) for x, each in found.items()]


def settled(quest: Quest, known: Known, goal: Values) -> Known:
    """Pin each state whose rate depends on no other free state, and go on with those that this frees."""
    while ready := [each[0] for each in blocks(known, known.free) if len(each) == 1 and each[0] in goal]:
        alone = (x for x in ready if not known.limit.depends_on(known.rates[x]) & set(known.free) - {x})
        if (after := quest.strict.first(known, (Constant(x, goal[x]) for x in alone))) is None:
            break
        known = after
    return known


def with_ceilings(quest: Quest, known: Known, point: Values) -> Known:
    """Show states to end up below their values at a point, as prey do below the carrying capacity."""
    waiting = [x for x in known.free if point[x] != 0 and not known.limit.prove(compare(x, "<=", point[x]))]
    while waiting:
        groups = [*([x] for x in waiting), *[waiting] * (len(waiting) > 1)]
        steps = [Ceilings({x: point[x] for x in each}) for each in groups]
        done = next(((step, after) for step in steps if (after := quest.strict.take(known, step))), None)
        if done is None:
            break
        known, waiting = done[1], [x for x in waiting if x not in done[0].ceilings]
    return known


def at_rest(quest: Quest, known: Known, briefly: bool = False) -> Iterator[tuple[Known, list[Step]]]:
    """Yield ways to show that recurrent orbits are equilibria. `briefly` yields how far single states get."""
    steps: list[Step] = []
    while moving := [x for x in known.free if x not in known.at_rest]:
        groups = blocks(known, moving)
        singles = [groups[0]] if len(groups[0]) == 1 else [(x,) for x in moving]
        done = next(((each, after) for each in singles if (after := quest.strict.take(known, AtRest(each)))), None)
        if done is None:
            break
        known, steps = done[1], [*steps, AtRest(done[0])]
    if not moving or briefly or known.limit.is_empty():
        yield known, steps
        return
    for first in islice(eliminations(known), 2):
        if after := quest.strict.take(known, *first):
            yield from ((last, [*steps, *first, *more]) for last, more in at_rest(quest, after))
    for step in _for_a_block(quest, known, groups[0]):
        if after := quest.take(known, step):
            yield from ((last, [*steps, step, *more]) for last, more in at_rest(quest, after))
            if after.given == known.given:
                return


def _for_a_block(quest: Quest, known: Known, group: States) -> Iterator[Step]:
    if len(group) == 2:
        pair = group[0], group[1]
        yield from (AtRest(pair, each) for each in multipliers(quest, known, pair))
        yield AtRest(pair, Dulac(pair, None))
    else:
        yield AtRest(group)


def average_lyapunov(quest: Quest, known: Known, step: AverageLyapunov) -> Known | None:
    """Find the steps that each face needs, and then offer the whole to the checker."""
    on_faces: dict[frozenset[sp.Symbol], list[Step]] = {}
    for absent in [absent for absent, _ in faces(known) if step.covers(absent)]:
        if (facts := dict(faces(known)).get(absent)) is None:
            continue
        face = on_face(known, absent, facts)
        brief, steps = next(at_rest(quest, face, briefly=True))
        moving = set(brief.free) - brief.at_rest
        if moving and not _repels(step, brief, absent) and (step.group or not step.obeys_averages(brief, moving)):
            brief, steps = next(at_rest(quest.strict, face), None) or next(at_rest(quest, face), (brief, steps))
            known = known.assuming(*brief.given[len(known.given) :])
        on_faces[absent] = steps
    return quest.take(known, replace(step, on_faces=on_faces))


def _repels(step: AverageLyapunov, face: Known, absent: frozenset[sp.Symbol]) -> bool:
    with suppress(Unproved):
        step.repels(Check(face, "persistence"), face, absent)
        return True
    return False


def persistent(quest: Quest, known: Known, states: Sequence[sp.Symbol]) -> Iterator[Known]:
    """Yield ways to bound these states away from zero: one species after another, or all in one product."""
    needed = [each for each in siphons(known) if set(each) <= set(states) and not _is_present(known, each)]
    in_turn = _in_turn(quest, known, needed)
    options = [in_turn]
    singles = [each[0] for each in needed if len(each) == 1]
    if len(singles) > 2 and (in_turn is None or in_turn.given != known.given):
        together = average_lyapunov(quest, known, AverageLyapunov(dict.fromkeys(singles, sp.S.One)))
        options.append(together and _in_turn(quest, together, [each for each in needed if len(each) > 1]))
    for each in filter(None, options):
        rest = tuple(x for x in states if each.limit.signs[x] != POSITIVE)
        if after := quest.take(each, Presence(rest)) if rest else each:
            yield after


def _is_present(known: Known, group: States) -> bool:
    return bool(known.limit.prove(compare(sp.Add(*group), ">")))


def _in_turn(quest: Quest, known: Known, waiting: list[States]) -> Known | None:
    while waiting:
        done = next(((each, after) for each in waiting if (after := _invading(quest.strict, known, each))), None)
        if done is None and quest.narrows:
            cloud = Cloud(parameter_facts(known), rows=500)
            options = [(each, after) for each in waiting if (after := _invading(quest, known, each))]
            done = max(options, key=lambda pair: cloud.share(sp.And(*pair[1].given)), default=None)
        if done is None:
            return None
        known, waiting = done[1], [each for each in waiting if each != done[0]]
    return known


def _invading(quest: Quest, known: Known, group: States) -> Known | None:
    if len(group) > 1 or is_undefined(per_capita(known.rates[group[0]], group[0]).xreplace({group[0]: sp.S.Zero})):
        return average_lyapunov(quest, known, AverageLyapunov(group=group))
    (x,) = group
    at_origin = known.space.where(dict.fromkeys(known.states, sp.S.Zero))
    is_slow = at_origin.is_zero(as_written(lowest_terms(known.rates[x] / x)))
    slowly = quest.take(known, SlowInvasion(x)) if is_slow else None
    return slowly or average_lyapunov(quest, known, AverageLyapunov({x: sp.S.One}))
