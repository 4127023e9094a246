"""The scalings of states, time and parameters that leave a model as it is.

Multiply each symbol z_i by s^(w_i), for any s > 0. An expression that is then multiplied by s^(d . w) has the dimension
d, a row with an entry for each symbol. Dimensions add in a product. The model keeps its form if

- the terms of each sum, and the arguments of each abs, min and max, have one dimension;
- exponents, and the arguments of all other functions, have none;
- each rate has the dimension of its state over time.

Each of these is a balance b . w = 0, so the exponents w of the scalings are the null space of the matrix of balances.
See Hubert and Labahn, "Scaling Invariants and Symmetry Reduction of Dynamical Systems".

The rules read the rates as they are written. They are sufficient but not necessary, so a scaling that rests on an
identity between functions can be missed.
"""

from typing import TypeAlias

import sympy as sp

from allee_sym.model.definition import Model
from allee_sym.model.text import TIME

Dimension: TypeAlias = sp.ImmutableMatrix  # one row


def symmetries(model: Model) -> tuple[tuple[sp.Symbol, ...], sp.Matrix]:
    """Return the states, time and parameters, and a row of their exponents for each scaling that keeps the model."""
    time = model.time or sp.Symbol(TIME)
    symbols = (*model.states, time, *model.parameters)
    analysis = _DimensionalAnalysis(symbols)
    for state, rate in zip(model.states, model.rhs, strict=True):
        if rate != 0:  # zero has every dimension
            analysis.balances.add(analysis.dimension(rate) + analysis.dimension(time) - analysis.dimension(state))
    balances = sp.Matrix([row for balance in analysis.balances for row in _for_every_exponent(balance)])
    return symbols, balances.to_DM().to_field().nullspace().to_Matrix()


class _DimensionalAnalysis:
    """Finds dimensions, and collects in `balances` those that must vanish for them to be right."""

    def __init__(self, symbols: tuple[sp.Symbol, ...]) -> None:
        identity = sp.ImmutableMatrix(sp.eye(len(symbols)))
        self._of_symbol = {symbol: identity.row(index) for index, symbol in enumerate(symbols)}
        self._dimensionless = sp.ImmutableMatrix.zeros(1, len(symbols))
        self.balances = {self._dimensionless}  # so that the matrix has a row

    def dimension(self, expression: sp.Basic) -> Dimension:
        if expression.is_number:
            return self._dimensionless
        if expression in self._of_symbol:
            return self._of_symbol[expression]
        if expression.is_Mul:
            return sum(map(self.dimension, expression.args), self._dimensionless)
        if expression.is_Pow:
            self._demand_dimensionless(expression.exp)
            return self.dimension(expression.base) * expression.exp
        if expression.is_Add and len(logarithms := _logarithmic_terms(expression)) > 1:
            return self._of_sum_with_logarithms(expression, logarithms)
        if isinstance(expression, sp.Add | sp.Abs | sp.Min | sp.Max):
            return self._shared_by(expression.args)
        self._demand_dimensionless(*expression.args)
        return self._dimensionless

    def _demand_dimensionless(self, *expressions: sp.Basic) -> None:
        for expression in expressions:
            self.balances.add(self.dimension(expression))

    def _shared_by(self, terms: tuple[sp.Basic, ...]) -> Dimension:
        first, *others = (self.dimension(term) for term in terms if term != 0)
        self.balances.update(other - first for other in others)
        return first

    def _of_sum_with_logarithms(self, total: sp.Expr, logarithms: list[tuple[sp.Expr, sp.log]]) -> Dimension:
        """log(K) - log(N) is log(K/N), so only that quotient need be dimensionless."""
        self._demand_dimensionless(total - sp.Add(*(weight * logarithm for weight, logarithm in logarithms)))
        of_factors = (weight * self.dimension(logarithm.args[0]) for weight, logarithm in logarithms)
        self.balances.add(sum(of_factors, self._dimensionless))
        return self._dimensionless


def _logarithmic_terms(total: sp.Expr) -> list[tuple[sp.Expr, sp.log]]:
    """Return the terms that are a number times a logarithm, as pairs."""
    terms = (term.as_coeff_Mul() for term in total.args)
    return [(weight, rest) for weight, rest in terms if isinstance(rest, sp.log)]


def _for_every_exponent(balance: Dimension) -> list[list[sp.Expr]]:
    """x^n + K^n balances for every n only if x and K do, so each symbol in an exponent gives a balance of its own."""
    entries = [sp.expand(entry).as_coefficients_dict() for entry in balance]
    monomials = set().union(*entries)
    return [[entry.get(monomial, sp.S.Zero) for entry in entries] for monomial in monomials]
