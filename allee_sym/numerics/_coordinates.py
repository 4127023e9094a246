"""The coordinates in which a model is integrated, chosen so that a rare species is never lost.

A state whose rate has it as a factor is integrated as its logarithm, or held at zero if it starts there. It then
cannot go negative, and comes back from densities far below the smallest float.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp

from allee_sym.model._calculus import derivatives, per_capita
from allee_sym.model._model import Model


@dataclass(frozen=True)
class Coordinates:
    """The rates of `variables`, one for each state, in terms of those, time and the parameters."""

    time: sp.Symbol
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    rates: tuple[sp.Expr, ...]
    logarithmic: tuple[bool, ...]

    @property
    def arguments(self) -> tuple[sp.Symbol, ...]:
        return self.time, *self.variables, *self.parameters

    @cached_property
    def jacobian(self) -> tuple[sp.Expr, ...]:
        return tuple(derivatives(self.rates, self.variables).replace(sp.DiracDelta, lambda *_: sp.S.Zero))


@lru_cache(maxsize=256)
def coordinates(model: Model, absent: tuple[bool, ...]) -> Coordinates:
    """Return the coordinates for starts at which just the `absent` states are zero."""
    variables = tuple(sp.Dummy(state.name, real=True) for state in model.states)
    growth = [per_capita(rate, state) for state, rate in zip(model.states, model.rhs, strict=True)]
    logarithmic = tuple(g is not None and not zero for g, zero in zip(growth, absent, strict=True))
    densities = {
        state: variable if g is None else sp.S.Zero if zero else sp.exp(variable)
        for state, variable, g, zero in zip(model.states, variables, growth, absent, strict=True)
    }
    rates = tuple(
        sp.S.Zero if g is not None and zero else _without_underflow((rate if g is None else g).xreplace(densities))
        for rate, g, zero in zip(model.rhs, growth, absent, strict=True)
    )
    return Coordinates(model.time or sp.Dummy("t"), variables, model.parameters, rates, logarithmic)


def _without_underflow(rate: sp.Expr) -> sp.Expr:
    """Take exp(u) out of logarithms and real powers, as in Gompertz's log(K/x), where it might underflow."""

    def split(node: sp.Expr) -> sp.Expr:
        factors = sp.Mul.make_args(node.args[0])
        exponent = sp.Add(*(factor.exp for factor in factors if isinstance(factor, sp.exp)))
        rest = sp.Mul(*(factor for factor in factors if not isinstance(factor, sp.exp)))
        return sp.log(rest) + exponent if isinstance(node, sp.log) else rest**node.exp * sp.exp(exponent * node.exp)

    return rate.replace(lambda node: isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Integer), split)
