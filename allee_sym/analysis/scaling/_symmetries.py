"""The scalings of states, time and parameters that leave a model as it is."""

from typing import Any

import sympy as sp

from allee_sym.model.definition import Model
from allee_sym.model.text import TIME


def symmetries(model: Model) -> tuple[tuple[sp.Symbol, ...], sp.Matrix]:
    """Return the states, time and parameters, and a row of their exponents for each scaling that keeps the model."""
    symbols = (*model.states, model.time or sp.Symbol(TIME), *model.parameters)
    units = {symbol: sp.ImmutableMatrix(sp.eye(len(symbols)).row(i)) for i, symbol in enumerate(symbols)}
    none = sp.ImmutableMatrix.zeros(1, len(symbols))
    balances = {none}

    def dimension(node: sp.Basic) -> Any:
        if node.is_number or node in units:
            return units.get(node, none)
        if node.is_Mul:
            return sum(map(dimension, node.args), none)
        if node.is_Pow:
            balances.add(dimension(node.exp))
            return dimension(node.base) * node.exp
        terms = (each.as_coeff_Mul() for each in node.args if node.is_Add)
        if len(logarithms := [(c, each) for c, each in terms if isinstance(each, sp.log)]) > 1:  # as in log(K) - log(N)
            rest = node - sp.Add(*(c * each for c, each in logarithms))
            balances.update([dimension(rest), sum((c * dimension(each.args[0]) for c, each in logarithms), none)])
            return none
        if node.is_Add or isinstance(node, sp.Abs | sp.Min | sp.Max):
            first, *others = (dimension(each) for each in node.args if each != 0)
            balances.update(each - first for each in others)
            return first
        balances.update([dimension(each) for each in node.args])
        return none

    for state, rate in zip(model.states, model.rhs, strict=True):
        if rate != 0:
            balances.add(dimension(rate) + units[symbols[len(model.states)]] - units[state])
    basis = (
        sp.Matrix([row for each in balances for row in _for_every_exponent(each)])
        .to_DM()
        .to_field()
        .nullspace()
        .to_Matrix()
    )
    return symbols, basis


def _for_every_exponent(balance: sp.Matrix) -> list[list[sp.Expr]]:
    """x^n + K^n balances for every n only if x and K do, so each symbol in an exponent gives a balance of its own."""
    entries = [sp.expand(each).as_coefficients_dict() for each in balance]
    return [[each.get(factor, sp.S.Zero) for each in entries] for factor in set().union(*entries)]
