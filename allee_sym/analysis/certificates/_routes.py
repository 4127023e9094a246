"""The routes to each theorem. Each yields finished proofs, which may hold under conditions of their own."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, combinations

import sympy as sp

from allee_sym.algebra.expressions import as_written, lowest_terms, solution_of
from allee_sym.analysis.certificates._bounds import bounded, staying_positive
from allee_sym.analysis.certificates._dulac import multipliers
from allee_sym.analysis.certificates._limit_sets import (
    at_rest,
    eliminations,
    persistent,
    settled,
    with_ceilings,
    with_limit_sets,
    with_totals,
)
from allee_sym.analysis.certificates._lyapunov import lyapunov_functions
from allee_sym.analysis.certificates._quest import Quest
from allee_sym.analysis.certificates._stages import linear_functions
from allee_sym.analysis.certificates._sums import weighted_sums
from allee_sym.analysis.certificates._terms import States, blocks, siphons, terms
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.stability import first_integrals
from allee_sym.analysis.theorems import (
    AttractingBoundary,
    Centre,
    Dulac,
    Escape,
    Extinction,
    GlobalStability,
    Known,
    Lyapunov,
    NoCycles,
    OnCycles,
    OnlyEquilibrium,
    Permanence,
    Shown,
    Step,
    ToTheBoundary,
    TrappedCycle,
    Values,
    compare,
    is_affine,
)
from allee_sym.model.definition import Model
from allee_sym.model.values import is_undefined


def positive(quest: Quest, known: Known) -> Iterator[Known]:
    yield from filter(None, [staying_positive(quest, known)])


def bounded_for_ever(quest: Quest, known: Known) -> Iterator[Known]:
    yield from filter(None, [bounded(quest, staying_positive(quest, known))])


def attracting_region(quest: Quest, known: Known) -> Known | None:
    """Return the start of most proofs: solutions have limit sets, and the totals that settle are known."""
    kept = _regions(known.model, known.given)
    if False not in kept:
        kept[False] = _attracting_region(quest.strict, known)
    if kept[False] is None and quest.narrows and True not in kept:
        kept[True] = _attracting_region(quest, known)
    return kept[False] or (kept[True] if quest.narrows else None)


def _attracting_region(quest: Quest, known: Known) -> Known | None:
    after = with_limit_sets(quest, next(bounded_for_ever(quest, known), None))
    return after and with_totals(quest, after)


@lru_cache(maxsize=16)
def _regions(_model: Model, _given: tuple[sp.Basic, ...]) -> dict[bool, Known | None]:
    return {}


def present_at(equilibrium: Equilibrium) -> list[sp.Symbol]:
    return [x for x, here in zip(equilibrium.model.states, equilibrium._locus.present, strict=True) if here]


# ---- global stability


def globally_stable(quest: Quest, known: Known, equilibrium: Equilibrium) -> Iterator[Known]:
    quest = quest if quest.target is equilibrium else replace(quest, target=equilibrium, hypothesis=None)
    routes = [_by_a_trap, _by_limit_sets]
    for route in (
        routes
        if equilibrium.is_interior and not quest.gambles and not _divides_by_a_total(known)
        else [*routes[::-1], _along_the_axes]
    ):
        for each in route(quest, known, equilibrium):
            yield from filter(None, [quest.take(each, GlobalStability())])


def _divides_by_a_total(known: Known) -> bool:
    below = (each.base for rate in known.rates.values() for each in rate.atoms(sp.Pow) if each.exp.is_negative)
    return any(each.is_Add and set(each.args) <= set(known.states) for each in below)


def _by_a_trap(quest: Quest, known: Known, equilibrium: Equilibrium) -> Iterator[Known]:
    """One Lyapunov function does it all, but for states that feed nothing back."""
    if (start := staying_positive(quest, known)) is None:
        return
    core = list(known.states)
    while len(core) > 1 and (sinks := [x for x in core if not any(known.rates[y].has(x) for y in core if y != x)]):
        core.remove(sinks[-1])
    held = bounded(quest.strict, start)
    with_bounds = quest.aim(held, equilibrium)
    without = quest.aim(start, equilibrium) if len(core) == len(known.states) else None
    if aimed := without or with_bounds:
        for step in lyapunov_functions(quest, aimed, tuple(core), True):
            after = quest.strict.take(without, step) or quest.strict.take(with_bounds, step)
            if after := after or quest.take(with_bounds or without, step):
                yield settled(quest, after, after.target)


def _by_limit_sets(quest: Quest, known: Known, equilibrium: Equilibrium) -> Iterator[Known]:
    if (start := attracting_region(quest, known)) is None:
        return
    aimed_first = quest.aim(start, equilibrium)
    start = start.assuming(*aimed_first.given[len(start.given) :]) if aimed_first else start
    for each in persistent(quest, start, present_at(equilibrium)) if aimed_first or equilibrium.is_interior else ():
        if aimed := quest.aim(each, equilibrium):
            yield from converging(quest, aimed)


def converging(quest: Quest, known: Known) -> Iterator[Known]:
    """Yield ways to pin every state at the target, one group that depends on no other after another."""
    known = settled(quest, known, known.target)
    if not known.free:
        yield known
        return
    for group in (each for each in siphons(known) if set(each) <= set(known.free)):
        if all(known.target[x] == 0 for x in group):
            for after in _dying_out(quest, known, group, [known.target]):
                yield from converging(quest, after)
    for steps in eliminations(known):
        if smaller := quest.take(known, *steps):
            yield from converging(quest, smaller)
    group = blocks(known, known.free)[0]
    searches: list[Iterator[Step]] = [lyapunov_functions(quest, known, group, False)] if len(group) > 1 else []
    if len(group) == 2:
        planar = map(OnlyEquilibrium, multipliers(quest, known, (group[0], group[1])))
        if any(known.target[x] == 0 for x in group):
            planar = map(OnlyEquilibrium, [Dulac((group[0], group[1]), None)])
        searches = [planar, *searches] if quest.gambles else [*searches, planar]
    for pinned in (each for steps in searches for each in quest.options(known, steps, most=2)):
        yield from converging(quest, pinned)


def _along_the_axes(quest: Quest, known: Known, equilibrium: Equilibrium) -> Iterator[Known]:
    if len(known.states) == 2 and not equilibrium.is_interior and (start := attracting_region(quest, known)):
        start = next(persistent(quest.strict, start, present_at(equilibrium)), start)
        if aimed := quest.aim(start, equilibrium):
            yield from filter(None, [quest.take(aimed, ToTheBoundary(aimed.target))])


# ---- extinction


def _dying_out(quest: Quest, known: Known, group: States, references: Sequence[Values]) -> Iterator[Known]:
    for each in references:
        known = with_ceilings(quest, known, each)
    yield from quest.options(known, linear_functions(known, group, references))


def extinct(quest: Quest, known: Known, state: sp.Symbol) -> Iterator[Known]:
    for each in _without(quest, known, state):
        yield from filter(None, [quest.take(each, Extinction(state))])


def _without(quest: Quest, known: Known, state: sp.Symbol) -> Iterator[Known]:
    zeros = dict.fromkeys(known.states, sp.S.Zero)
    lacking = [each for each in quest.equilibria() if state not in present_at(each) and not each.free][::-1]
    if start := attracting_region(quest, known):
        for group in sorted(siphons(known), key=lambda each: state not in each):
            others = [each for each in quest.equilibria() if set(group).isdisjoint(present_at(each))]
            if any(state in present_at(each) for each in others):
                continue
            points = [
                dict(each.point) for each in others[::-1] if not sp.Tuple(*each.point.values()).has(*known.states)
            ]
            for after in _dying_out(quest, start, group, points or [zeros]):
                yield collapsed(quest, settled(quest, after, zeros), state)
        yield from _conserved(quest, start, state)
        if len(known.states) == 2:
            other = next(x for x in known.states if x != state)
            ahead = next(persistent(quest.strict, start, [other]), start) if Shown.UNIFORMLY in start.shown else start
            yield from filter(None, [quest.take(ahead, ToTheBoundary({state: sp.S.Zero}))])
    for each in lacking:
        yield from quest.lemma(quest, "globally_stable", each)


def collapsed(quest: Quest, known: Known, state: sp.Symbol) -> Known:
    """Follow a loss up the food chain."""
    zeros = dict.fromkeys(known.states, sp.S.Zero)
    for group in siphons(known):
        if state in known.free and set(group) <= set(known.free):
            known = settled(quest, next(_dying_out(quest.strict, known, group, [zeros]), known), zeros)
    return known


def _conserved(quest: Quest, known: Known, state: sp.Symbol) -> Iterator[Known]:
    """In a closed population, what only drains into a removed class must run out."""

    for total in weighted_sums(known) if Shown.UNIFORMLY not in known.shown else ():
        change = lowest_terms(known.derivative(total))
        goal = {x: sp.S.Zero for x in known.states if change.has(x)}
        if goal and (after := quest.strict.take(known, Lyapunov(total, goal, (change,), (), ()))):
            yield settled(quest, after, dict.fromkeys(known.states, sp.S.Zero))


# ---- permanence and cycles


def permanent(quest: Quest, known: Known) -> Iterator[Known]:
    if start := attracting_region(quest, known):
        yield from filter(None, (quest.take(each, Permanence()) for each in persistent(quest, start, known.states)))
    for equilibrium in quest.equilibria().interior:
        yield from filter(None, (quest.take(each, Permanence()) for each in _attracting(quest, equilibrium)))


def _attracting(quest: Quest, equilibrium: Equilibrium) -> Iterable[Known]:
    return () if equilibrium.free else quest.lemma(quest, "globally_stable", equilibrium)


def lasting(quest: Quest, known: Known, group: States) -> Iterator[Known]:
    """Yield proofs that one species does not die out, whatever becomes of those that feed on it."""
    if start := attracting_region(quest.strict, known):
        for others in ([], [x for each in siphons(known) for x in each if each != group and is_basal(known, each)]):
            yield from persistent(quest, start, [*others, *group])


def is_basal(known: Known, group: States) -> bool:
    origin = known.space.where(dict.fromkeys(known.states, sp.S.Zero))
    return not origin.prove(compare(lowest_terms(known.rates[group[0]] / group[0]), "<"))


def drawn_to_the_boundary(quest: Quest, known: Known) -> Iterator[Known]:
    if len(known.states) > 2 and (start := attracting_region(quest, known)):
        yield from filter(None, [quest.take(start, AttractingBoundary())])


def no_cycles(quest: Quest, known: Known) -> Iterator[Known]:
    """Beyond the plane, a cycle is mostly ruled out because all solutions are known to go elsewhere."""
    plain = _at_rest_on_cycles(quest.strict if len(known.states) > 2 else quest, known)
    yield from filter(None, (quest.take(each, NoCycles()) for each in plain))
    if len(known.states) > 2:
        elsewhere = chain(
            (each for equilibrium in quest.equilibria().interior for each in _attracting(quest, equilibrium)),
            (each for group in siphons(known)[::-1] for each in quest.lemma(quest, "extinct", group[-1])),
            _at_rest_on_cycles(quest, known) if quest.narrows else (),
        )
        yield from filter(None, (quest.take(each, NoCycles()) for each in elsewhere))


def _at_rest_on_cycles(quest: Quest, known: Known) -> Iterator[Known]:
    for start in _for_cycles(quest, known):
        if inside := quest.take(start, OnCycles()):
            yield from (each for each, _ in at_rest(quest, inside))


def _for_cycles(quest: Quest, known: Known) -> Iterator[Known]:
    """Bounds are brought in only if the whole orthant will not do."""
    yield known
    if start := attracting_region(quest.strict, known) or next(bounded_for_ever(quest.strict, known), None):
        yield start


def has_cycle(quest: Quest, known: Known) -> Iterator[Known]:
    start = attracting_region(quest, known)
    for steps in [[]] if len(known.states) == 2 else list(eliminations(start))[:1] if start else []:
        if start and len(known.states) - len(steps) == 2:
            for each in persistent(quest, start, known.states):
                yield from filter(None, [quest.take(each, *steps, TrappedCycle())])
    for integral in first_integrals(known.model, timeout=None)[:1] if len(known.states) == 2 else ():
        yield from centres(quest, known, integral)


def centres(quest: Quest, known: Known, integral: sp.Expr) -> Iterator[Known]:
    for each in quest.equilibria().interior:
        yield from filter(None, [replace(quest, target=each).take(quest.aim(known, each), Centre(integral))])


# ---- the opposite of boundedness


def unbounded(quest: Quest, known: Known, from_inside: bool = False) -> Iterator[Known]:
    """Yield proofs that some solution is unbounded: a positive one, if `from_inside`."""
    if (start := staying_positive(quest.strict, known)) is None:
        return
    groups = [] if from_inside else siphons(known)
    unions = (set().union(*each) for size in range(len(groups), -1, -1) for each in combinations(groups, size))
    for absent in dict.fromkeys(tuple(x for x in known.states if x in each) for each in unions):
        yield from filter(None, (quest.take(start, each) for each in _escapes(start, absent)))


def _escapes(known: Known, absent: States) -> Iterator[Escape]:
    face, present = known.space.where(dict.fromkeys(absent, sp.S.Zero)), [x for x in known.states if x not in absent]
    rates = {x: face.put(known.rates[x]) for x in present}
    if not present or is_undefined(sp.Tuple(*rates.values())):
        return
    growth = {x: lowest_terms(rate / x) for x, rate in rates.items()}
    origin = dict.fromkeys(present, sp.S.Zero)
    options = [{x: sp.S.One} for x in present]
    if len(present) > 1 and all(is_affine(each, present) for each in growth.values()):
        unknowns = [sp.Dummy() for _ in present]
        columns = [sum(w * growth[x].diff(y) for w, x in zip(unknowns, present, strict=True)) for y in present]
        if found := solution_of([unknowns[0] - 1, *columns[1:]], unknowns):
            options.append(dict(zip(present, found.values(), strict=True)))
    for weights in options:
        least = sp.Add(*(w * growth[x] for x, w in weights.items())).xreplace(origin)
        yield from [] if is_undefined(least) or least == 0 else [Escape(absent, weights, as_written(least))]
    for group in (*([x] for x in present), present):
        parts = terms(sum(rates[x] for x in group), known.states)
        for least in (parts[each] for each in (sp.S.One, *group) if each in parts):
            yield Escape(absent, dict.fromkeys(group, sp.S.One), least, is_sum=True)
