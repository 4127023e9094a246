"""A model's rates and assumptions as polynomials."""

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import ModelError, UnsupportedError
from allee_sym.algebra.polynomials import (
    ANY,
    NONNEGATIVE,
    POSITIVE,
    SIGNS_OF_OPERATOR,
    Fraction,
    Polynomial,
    Ring,
    Signs,
    Statement,
    Tower,
    all_of,
    distinct,
    from_condition,
)
from allee_sym.algebra.prover import Region
from allee_sym.algebra.real_roots import independent_roots
from allee_sym.model.definition import Model, require_model
from allee_sym.model.values import derivatives


def require_autonomous(model: Model, function: str) -> None:
    require_model(model, function)
    if model.time is not None:
        state = next(state for state, rate in zip(model.states, model.rhs, strict=True) if rate.has(model.time))
        raise UnsupportedError(
            f"{function} needs rates that do not depend on time, but the rate of {state} holds {model.time}. "
            f"Use simulate for a forced model; if {model.time} is meant as a parameter, give it another name."
        )


def has_values(model: Model) -> bool:
    """Tell whether the rates hold no parameter."""
    return all(rate.free_symbols <= set(model.states) for rate in model.rhs)


class Setting:
    """A ring for some expressions about a model, with what the model assumes of the ring's variables.

    The states come first, then a variable for a square root in each, then the parameters.
    """

    def __init__(self, model: Model, expressions: Iterable[sp.Expr]) -> None:
        self.model = model
        self.states = range(len(model.states))
        roots = [sp.Dummy("root", nonnegative=True) for _ in model.states]
        assumed = [relation.lhs - relation.rhs for relation in model.assumptions]
        self.ring = Ring([*model.states, *roots, *model.parameters], [*expressions, *assumed])

    def root_variable(self, state: int) -> int:
        return len(self.states) + state

    def signs(self, of_states: Signs | Mapping[int, Signs]) -> list[Signs]:
        """Return each variable's signs, given the states'. A real state, or one left out of a mapping, has either."""
        states = [of_states.get(v, ANY) if isinstance(of_states, Mapping) else of_states for v in self.states]
        states = list(map(self.model._domain.signs_of, self.model.states, states))
        others = self.ring.generators[len(states) :]
        if not self.ring.kernels:
            return [*states, *map(self._symbol_signs, others)]
        known = {POSITIVE: {"positive": True}, NONNEGATIVE: {"nonnegative": True}}
        stand_ins = self.model._signs.stand_ins(self.model.parameters) | {
            state: sp.Dummy(**known.get(signs, {"real": True}))
            for state, signs in zip(self.model.states, states, strict=True)
        }
        return [*states, *(self._symbol_signs(g) if g.is_Symbol else _kernel_signs(g, stand_ins) for g in others)]

    @cached_property
    def assumptions(self) -> Statement:
        return all_of(from_condition(relation, self.ring.fraction) for relation in self.model.assumptions)

    def require_consistent(self) -> None:
        if self.model.assumptions and Region(self.signs(ANY)).rules_out(self.assumptions):
            listed = ", ".join(map(str, self.model.assumptions))
            raise ModelError(f"No parameter values satisfy all the assumptions ({listed}). Drop or correct one.")

    def _symbol_signs(self, symbol: sp.Symbol) -> Signs:
        if isinstance(symbol, sp.Dummy) and not symbol.is_real and symbol not in self.model.parameters:
            return ANY
        return self.model._signs(symbol)


class VectorField(Setting):
    """The rates themselves, in a ring."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, model.rhs)
        try:
            self.rates = [self.ring.fraction(rate) for rate in model.rhs]
        except ZeroDivisionError:
            raise ModelError("A rate divides by an expression that is always zero. Check its denominators.") from None
        self.poles: list[Polynomial] = distinct(pole for rate in model.rhs for pole in self.ring.poles(rate))

    @cached_property
    def is_rational(self) -> bool:
        """Whether no state is inside exp, log, a root or the like."""
        return not any(self.ring.generators[kernel].has(*self.model.states) for kernel in self.ring.kernels)

    @cached_property
    def _roots(self) -> tuple[Tower, bool]:
        return independent_roots(self.ring)

    @property
    def constants(self) -> Tower:
        """The roots among the coefficients of a rational model, such as sqrt(2) or sqrt(K)."""
        return self._roots[0]

    @property
    def has_dependent_roots(self) -> bool:
        return not self._roots[1]

    @cached_property
    def jacobian(self) -> Sequence[Sequence[Fraction]]:
        if self.is_rational:
            return [[rate.derivative(state) for state in self.states] for rate in self.rates]
        matrix = derivatives(self.model.rhs, self.model.states)
        return [[self.ring.fraction(entry) for entry in row] for row in matrix.tolist()]


def _kernel_signs(kernel: sp.Expr, stand_ins: Mapping[sp.Symbol, sp.Expr]) -> Signs:
    value = kernel.xreplace(stand_ins)
    if isinstance(kernel, sp.exp) or value.is_positive:
        return POSITIVE
    if value.is_negative:
        return SIGNS_OF_OPERATOR["<"]
    # A real power is negative only if its exponent is whole, which is a special case unless it is declared so.
    return NONNEGATIVE if (kernel.is_Pow and not kernel.exp.is_integer) or value.is_nonnegative else ANY
