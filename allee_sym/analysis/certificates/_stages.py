"""Search for linear Lyapunov functions, which show that a species or an infection dies out in all its stages."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import sympy as sp

from allee_sym.algebra.expressions import as_written, lowest_terms, solution_of
from allee_sym.analysis.certificates._terms import States, above, rates_within, terms
from allee_sym.analysis.theorems import Known, Lyapunov, Values, compare
from allee_sym.model.values import is_undefined


def linear_functions(known: Known, group: States, references: Sequence[Values]) -> Iterator[Lyapunov]:
    """Yield weighted sums of a group that may die out. At a reference point, all but one state drop out of V'."""
    rates, unknowns = rates_within(known, group, known.limit), [sp.Dummy() for _ in group]
    functions = [sp.Add(*group)] if len(group) == 1 else []
    for reference in references if len(group) > 1 else ():
        at = {**reference, **dict.fromkeys(group, sp.S.Zero)}
        columns = [sum(w * rates[x].diff(y).xreplace(at) for w, x in zip(unknowns, group, strict=True)) for y in group]
        for kept in reversed(range(len(group))):
            if found := solution_of([unknowns[0] - 1, *columns[:kept], *columns[kept + 1 :]], unknowns):
                functions.append(sp.Add(*(found[w] * x for w, x in zip(unknowns, group, strict=True))))
    yield from (sum_of_stages(known, group, each, references) for each in dict.fromkeys(functions))


def sum_of_stages(known: Known, group: States, function: sp.Expr, references: Sequence[Values]) -> Lyapunov:
    """Return the step for a linear function, whose derivative has one term for each stage."""
    rates, parts = rates_within(known, group, known.limit), dict.fromkeys(group, sp.S.Zero)
    for shape, c in terms(sum(function.diff(x) * rates[x] for x in group), known.states).items():
        parts[next((x for x in group if x in above(shape)), group[0])] += c * shape
    growth = {x: sp.Add(*(term / x for term in sp.Add.make_args(each))) for x, each in parts.items()}
    found = [
        x * each for x in group if not known.limit.is_zero(growth[x]) for each in _split(growth[x], known, references)
    ]
    return Lyapunov(function, dict.fromkeys(group, sp.S.Zero), tuple(found))


def _split(growth: sp.Expr, known: Known, references: Sequence[Values]) -> list[sp.Expr]:
    """Write a growth rate as its value at a reference point, less what each state takes away from that."""
    held = [x for x in known.states if growth.has(x)]
    for point in references if not growth.has(sp.Function) else ():
        order = sorted(held, key=lambda x: point[x] == 0)
        stages = [growth.xreplace({x: point[x] for x in order[k:]}) for k in range(len(order) + 1)]
        steps = [as_written(lowest_terms(after - before)) for before, after in pairwise(stages)]
        if not is_undefined(sp.Tuple(*stages)) and all(known.limit.prove(compare(each, "<=")) for each in steps):
            return [each for each in (*steps, as_written(stages[0])) if not known.limit.is_zero(each)]
    return [as_written(growth)]
