"""The coordinates in which a model is integrated, chosen so that a rare species is never lost.

A state whose rate has it as a factor is integrated as its logarithm, which is -inf for a state that is absent. It then
cannot go negative, and comes back from densities far below the smallest float.
"""

from collections.abc import Iterator
from enum import Enum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from allee_sym.model._calculus import derivatives, per_capita
from allee_sym.model._model import Model


class Form(Enum):
    LOGARITHM = "the rate is the state times a per-capita rate"
    INFLOW = "the rate is that plus terms that are not negative, so a positive state stays positive"
    BOUNDED = "the rate is not negative where the state is zero"
    FREE = "the state might go below zero"


class Coordinates:
    """A model's rates in terms of time, one variable for each state, and the parameters."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.time = model.time or sp.Dummy("t")
        self.variables = tuple(sp.Dummy(state.name, real=True) for state in model.states)
        self.arguments = (self.time, *self.variables, *model.parameters)
        signs = model._signs.stand_ins(model.parameters) | {state: sp.Dummy(nonnegative=True) for state in model.states}
        self.forms = tuple(_form(rate, state, signs) for state, rate in zip(model.states, model.rhs, strict=True))
        self.logarithmic = np.array([form is Form.LOGARITHM for form in self.forms])
        self.is_all_logarithmic = bool(self.logarithmic.all())
        self.inflow = np.array([form is Form.INFLOW for form in self.forms])
        pairs = list(zip(model.states, self.variables, strict=True))
        self._logs = {state: variable for (state, variable), log in zip(pairs, self.logarithmic, strict=True) if log}
        self._plain = {state: variable for state, variable in pairs if state not in self._logs}
        self.rates = tuple(
            self.converted(per_capita(rate, state) if state in self._logs else rate)
            for state, rate in zip(model.states, model.rhs, strict=True)
        )

    @cached_property
    def jacobian(self) -> tuple[sp.Expr, ...]:
        return tuple(derivatives(self.rates, self.variables).replace(sp.DiracDelta, lambda *_: sp.S.Zero))

    def converted(self, expression: sp.Expr) -> sp.Expr:
        """Return an expression in the states as one in the variables, safe from underflow in ratios, logs and roots."""
        return self._convert(expression).xreplace(self._plain)

    def logarithm(self, expression: sp.Expr) -> sp.Expr:
        """Return the converted logarithm of an expression."""
        exponent, rest = self._split(expression)
        return -sp.oo if rest == 0 else (exponent + sp.log(rest)).xreplace(self._plain)

    def _convert(self, node: sp.Basic) -> sp.Basic:
        if not node.has(*self._logs):
            return node
        if node in self._logs:
            return Density(self._logs[node])
        if isinstance(node, sp.log):
            return self.logarithm(node.args[0])
        if (node.is_Mul or node.is_Pow) and any(map(self._is_delicate, sp.Mul.make_args(node))):
            exponent, rest = self._split(node)
            if exponent != 0:
                return Density(exponent) * rest
        return node.func(*map(self._convert, node.args))

    def _is_delicate(self, factor: sp.Expr) -> bool:
        """Tell whether a factor is a root or a reciprocal of something that vanishes with the densities."""
        is_whole_power = not factor.is_Pow or (factor.exp.is_Integer and factor.exp > 0)
        return not is_whole_power and self._split(factor.base)[0] != 0

    def _split(self, node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Return (e, c) with node = exp(e)*c, where c stays of ordinary size as the densities vanish."""
        if node in self._logs:
            return self._logs[node], sp.S.One
        if node.is_Pow and not node.exp.has(*self._logs):
            exponent, rest = self._split(node.base)
            return exponent * node.exp, rest**node.exp
        if node.is_Mul or node.is_Add:
            exponents, rests = zip(*map(self._split, node.args), strict=True)
            if node.is_Mul:
                return sp.Add(*exponents), sp.Mul(*rests)
            if 0 not in exponents:
                # The floor keeps -inf - -inf from being NaN where every term is absent.
                largest = sp.Max(*exponents, -sp.Float(1e300), evaluate=False)
                return largest, sp.Add(*(Density(e - largest) * rest for e, rest in zip(exponents, rests, strict=True)))
        return sp.S.Zero, node.func(*map(self._convert, node.args)) if node.has(*self._logs) else node


class Density(sp.Function):
    """exp, but such that sympy leaves a product of two alone: multiplying is cheaper than another exp."""

    is_positive = True

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return sp.S.One if argument == 0 else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self

    def _pythoncode(self, printer: Any) -> str:
        return str(printer._print(sp.exp(self.args[0], evaluate=False)))

    _numpycode = _pythoncode


@lru_cache(maxsize=256)
def coordinates(model: Model) -> Coordinates:
    return Coordinates(model)


def _form(rate: sp.Expr, state: sp.Symbol, signs: dict[sp.Symbol, sp.Dummy]) -> Form:
    if per_capita(rate, state) is not None:
        return Form.LOGARITHM
    if all(_is_gain(term, signs) for term in _other_terms(rate, state)):
        return Form.INFLOW
    return Form.BOUNDED if _is_gain(rate.xreplace({state: sp.S.Zero}), signs) else Form.FREE


def _other_terms(rate: sp.Expr, state: sp.Symbol) -> Iterator[sp.Expr]:
    """Yield the terms that do not have the state as a factor."""
    for term in sp.Add.make_args(rate):
        if per_capita(term, state) is None:
            parts = sp.Add.make_args(sp.expand_mul(term, deep=False))
            yield from (part for part in parts if per_capita(part, state) is None)


def _is_gain(term: sp.Expr, signs: dict[sp.Symbol, sp.Dummy]) -> bool:
    return all(part.xreplace(signs).is_nonnegative for part in sp.fraction(term))
