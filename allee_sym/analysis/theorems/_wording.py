"""How the steps are put into words. Nothing here bears on whether a step holds."""

from collections.abc import Iterable, Sequence

import sympy as sp

from allee_sym.algebra.expressions import as_written, is_identically_zero, lowest_terms, rational_factors, summands
from allee_sym.algebra.prover import Equations
from allee_sym.analysis.theorems._facts import Facts, Values, compare
from allee_sym.model.display import Cell, Formula, Piece

_LATEX = {"<=": r"\leq", ">=": r"\geq"}


def rate_of(name: sp.Expr, operator: str, value: sp.Expr | Formula) -> Formula:
    """Return a formula such as W' <= 1 - W."""
    left, right = "@'" if name.is_Symbol else "(@)'", value if isinstance(value, Formula) else Formula((value,))
    latex = f"{left} {_LATEX.get(operator, operator)} {right.latex}"
    return Formula((name, *right.parts), f"{left} {operator} {right.text}", latex)


def in_words(items: Iterable[Piece | Cell], last: str = " and ") -> Cell:
    """Return a list as in a sentence: a, b and c."""
    cells = [each if isinstance(each, tuple) else (each,) for each in items]
    gaps = [*[", "] * (len(cells) - 2), last][: max(len(cells) - 1, 0)]
    return tuple(piece for cell, gap in zip(cells, [*gaps, ""], strict=False) for piece in (*cell, gap) if piece != "")


def in_order(terms: Sequence[sp.Expr], name: sp.Symbol | None = None) -> Formula:
    """Return a sum whose terms stay apart, in this order, and equal to `name` if there is one."""
    signs = [each.could_extract_minus_sign() and not each.is_Add for each in terms] or [False]
    template = "".join(f"{' - ' if is_minus else ' + '}@" for is_minus in signs)[3:]
    template = f"{'@ = ' * (name is not None)}{'-' * signs[0]}{template}"
    parts = [-each if is_minus else each for each, is_minus in zip(terms or [sp.S.Zero], signs, strict=True)]
    return Formula((*([] if name is None else [name]), *parts), template, template)


def by_states(function: sp.Expr, point: Values, entropy: sp.FunctionClass) -> list[sp.Expr]:
    """Return a Lyapunov function's part for each state. Volterra's is a multiple of entropy(x/x*)."""
    pieces = list(summands(function, tuple(point)))
    shown, rest = [], sp.Add(*(each for each in pieces if len(each.free_symbols & set(point)) != 1))
    for x, value in point.items():
        own = sp.Add(*(each for each in pieces if each.free_symbols & set(point) == {x}))
        weight = lowest_terms(own.diff(x) * x / (x - value))
        if value != 0 and own != 0 and not weight.has(x):
            own, rest = as_written(weight * value) * entropy(x / value), rest + own.xreplace({x: value})
        shown += [own] if own != 0 else []
    if not any(each.has(entropy) for each in shown):
        return list(sp.Add.make_args(function))
    linked = [each for each in sp.Add.make_args(rest) if each.has(*point)]
    constant = rest - sp.Add(*linked)
    return [*shown, *linked, *([] if is_identically_zero(constant) else [as_written(constant)])]


def balanced(equation: sp.Expr) -> sp.Basic:
    """Write an equation with gains on one side and losses on the other, without a factor that all terms share."""
    terms = sp.Add.make_args(sp.factor_terms(equation).as_independent(sp.Add, as_Add=False)[1])
    if len(terms) == 1:
        terms = sp.Add.make_args(max(rational_factors(lowest_terms(equation)), key=sp.count_ops))
    losses = [each for each in terms if each.could_extract_minus_sign()]
    return compare(sp.Add(*terms) - sp.Add(*losses), "==", -sp.Add(*losses))


def solved_states(facts: Facts, states: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Return the states that some equations give in the parameters."""
    equations = [each.lhs - each.rhs for each in facts.in_force if isinstance(each, sp.Eq) and each.has(*states)]
    values = Equations(equations, facts.signs).solved(set(facts.signs) - set(states), ())[0] if equations else {}
    return {x: as_written(values[x]) for x in states if x in values and not values[x].has(*states)}
