"""Conditions under which formulas are defined, Lipschitz or smooth in the states."""

from collections.abc import Collection, Iterable, Iterator
from enum import IntEnum

import sympy as sp

from allee_sym.algebra.expressions import is_fractional_power, requirements, stand_in
from allee_sym.analysis.theorems._facts import Facts, compare

_ANALYTIC = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh)
_KINKED = (sp.Min, sp.Max, sp.Abs)


class Grade(IntEnum):
    """What a formula may hold besides analytic functions."""

    SMOOTH = 0  # nothing: it has a continuous derivative
    LIPSCHITZ = 1  # min, max and abs
    CONTINUOUS = 2  # also roots of one state, which have no real value outside the orthant


def defined(expressions: Iterable[sp.Expr], facts: Facts) -> sp.Basic:
    """Return the condition for all of them, as written, to be real and finite."""
    expressions = list(expressions)
    roots = [each for whole in expressions for each in whole.atoms(sp.Pow) if is_fractional_power(each)]
    stand_ins = {each: stand_in(each, facts.signs[each]) for each in sp.Tuple(*roots).free_symbols & set(facts.signs)}
    return sp.And(*{need.condition() for each in expressions for need in requirements(each, stand_ins)})


def regular(expressions: Iterable[sp.Expr], states: Collection[sp.Symbol], grade: Grade) -> sp.Basic:
    """Return a condition that makes them this regular, wherever they are defined."""
    return sp.And(*{each for whole in expressions for each in _conditions(whole, states, grade, frozenset())})


def _conditions(
    node: sp.Expr, states: Collection[sp.Symbol], grade: Grade, factors: frozenset[sp.Expr]
) -> Iterator[sp.Basic]:
    """`factors` multiply this node. Although x**q has no derivative at 0 if q < 1, x*F(x**q) has."""
    if node.is_Atom or not node.has(*states):
        return
    if not isinstance(node, _ANALYTIC if grade == Grade.SMOOTH else (*_ANALYTIC, *_KINKED)):
        yield sp.false
        return
    if is_fractional_power(node):
        moving = node.base.as_independent(*states, as_Add=False)[1]
        is_spared = moving in states and (grade == Grade.CONTINUOUS or moving in factors)
        edge = compare(node.exp, ">") if is_spared else compare(node.exp, ">=", 1)
        yield compare(node.base, ">") | (sp.false if node.exp.has(*states) else edge)
        factors = frozenset()
    if node.is_Mul:
        factors |= {each.as_base_exp()[0] for each in node.args if each.is_polynomial(*states)}
    for part in node.args:
        yield from _conditions(part, states, grade, factors)
