"""Turn triggers that depend on time alone into the times of events."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import sympy as sp

from allee_sym._errors import ModelWarning, ParseError
from allee_sym._warnings import warn
from allee_sym.model.text import TIME, truth

Values = Mapping[sp.Symbol, sp.Expr]
_TIME = sp.Symbol(TIME)


class Timed(NamedTuple):
    time: sp.Expr
    changes: dict[sp.Symbol, sp.Expr]
    priority: sp.Expr
    reads_first: bool  # whether it sees the states as they were before any event at this time


def first_times(test: sp.Expr, values: Values, held_before: bool, lasting: sp.Expr | None, title: str) -> list[sp.Expr]:
    """Return the times at which a test turns true, and then stays so for `lasting`.

    They are formulas in the parameters. Which of them count is settled at the file's values.
    """
    condition, edges = truth(test), {}
    for relation in sorted(condition.atoms(sp.Rel), key=str):
        gap = relation.lhs - relation.rhs
        if gap.has(_TIME):
            if (
                not gap.is_polynomial(_TIME)
                or gap.has(sp.Piecewise)
                or (slope := gap.diff(_TIME)).has(_TIME)
                or slope == 0
            ):
                raise ParseError(f"{title} repeats, or is not a plain comparison of time. List its times one by one.")
            edge = -gap.xreplace({_TIME: sp.S.Zero}) / slope
            edges[edge.xreplace(values)] = edge
    valued = condition.xreplace(values)
    if missing := sorted(map(str, sp.Tuple(valued, *edges).free_symbols - {_TIME})):
        if (
            isinstance(condition, sp.Ge | sp.Gt | sp.Le | sp.Lt)
            and (condition.gts - condition.lts).diff(_TIME).is_positive
        ):
            return list(edges.values())
        raise ParseError(f"{title} needs a value for {missing[0]}.")

    def holds(time: sp.Expr) -> bool:
        return bool(valued.xreplace({_TIME: time}))

    marks = sorted({sp.S.Zero, *(each for each in edges if each.is_positive)})
    found: list[sp.Expr] = []
    for mark, following in pairwise([*marks, marks[-1] + 1]):
        now, after = holds(mark), holds((mark + following) / 2)
        if now and not (held_before or after) and mark != 0:
            problem = f"{title} is not applied: its trigger holds only at the instant t = {float(mark):g}, which "
            warn(f"{problem[0].upper()}{problem[1:]}simulators step over. If it is meant, use >= in it.", ModelWarning)
        else:
            found += [mark] * ((now and not held_before) or (after and not now))
        held_before = after
    if lasting is not None:
        waits = {each: lasting.xreplace({_TIME: each}).xreplace(values) for each in found}
        probes = [*marks, *((a + b) / 2 for a, b in pairwise([*marks, marks[-1] + 1]))]
        found = [
            t for t in found if waits[t] == 0 or all(holds(p) for p in (*probes, t + waits[t]) if t < p <= t + waits[t])
        ]
    return [edges.get(each, each) for each in found]


def in_order(events: Sequence[Timed], values: Values) -> list[tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]]:
    """Put the most urgent first. Events that share a time are made one, if one must not see what another did."""

    def number(formula: sp.Expr) -> float:
        value = formula.xreplace(values)
        return float(value) if value.is_number else 0.0

    ranked = sorted(events, key=lambda each: -number(each.priority))
    merged: dict[int, Timed | None] = {}
    by_time = sorted(enumerate(ranked), key=lambda pair: str(pair[1].time.xreplace(values)))
    for _, group in groupby(by_time, key=lambda pair: pair[1].time.xreplace(values)):
        places, together = zip(*group, strict=True)
        changes: dict[sp.Symbol, sp.Expr] = {}
        clash = False
        for each in together:
            clash |= each.reads_first and sp.Tuple(*each.changes.values()).has(*changes)
            changes |= {x: new if each.reads_first else new.xreplace(changes) for x, new in each.changes.items()}
        if clash:
            merged |= dict.fromkeys(places) | {places[0]: together[0]._replace(changes=changes)}
    kept = (merged.get(index, each) for index, each in enumerate(ranked))
    return [(each.time, each.changes) for each in kept if each is not None]
