"""The coordinates in which a model is integrated, chosen so that a rare species is never lost.

A state whose rate has it as a factor is integrated as its logarithm, which is -inf for a state that is absent. It then
cannot go negative, and comes back from densities far below the smallest float.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import UnsupportedError
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import Floats, Holder, Pick, Switch, numeric, stacked
from allee_sym.numerics.systems._factors import can_vanish, per_head, with_powers_joined
from allee_sym.numerics.systems._plain_signs import inflow_sign, plain_sign
from allee_sym.numerics.systems._system import Density, Form, System


class Coordinates(System):
    """A model's rates in terms of time, one variable for each state, the parameters and the modes of its switches.

    Args:
        to_zero: Whether to do without the logarithm of a state that might reach zero in a finite time.

    Attributes:
        leeway: Two further parameters, if a state might go below zero: the errors in time, as a share, and in a state
            that can explain its being there.
    """

    def __init__(self, model: Model, to_zero: bool = False) -> None:
        self.model, states, rhs = model, model.states, model.rhs
        if any(rate.has(sp.DiracDelta) for rate in rhs):
            raise UnsupportedError(
                f'A rate cannot hold DiracDelta. Give the jump as pulses=[(10, {{"{states[0]}": "{states[0]} + 1"}})].'
            )
        time = model.time or sp.Dummy("t")
        variables = tuple(sp.Dummy(state.name, real=True) for state in states)
        signs = self._signs = model._signs.stand_ins(model.parameters) | model._domain.stand_ins(states)
        real = model._domain.real
        self.mortal = [
            state
            for state, rate in zip(states, rhs, strict=True)
            if state not in real and can_vanish(rate, state, signs)
        ]
        plain = self.mortal if to_zero else []
        rhs = self.rhs = tuple(with_powers_joined(rate, plain) for rate in rhs)
        forms = tuple(
            Form.REAL if state in real else Form.FREE if state in plain else _form(rate, state, signs)
            for state, rate in zip(states, rhs, strict=True)
        )
        self.leeway: tuple[sp.Symbol, ...] = (sp.Dummy("lag"), sp.Dummy("depth")) if Form.FREE in forms else ()
        super().__init__(time, variables, (*model.parameters, *self.leeway), forms, ())
        self.is_all_logarithmic = bool(self.logarithmic.all())
        self.inflow = np.array([form is Form.INFLOW for form in forms])
        pairs = list(zip(states, variables, strict=True))
        self._logs = {state: variable for (state, variable), log in zip(pairs, self.logarithmic, strict=True) if log}
        self._plain = {state: variable for state, variable in pairs if state not in self._logs}
        self._converted: dict[sp.Basic, sp.Basic] = self._plain | {s: Density(v) for s, v in self._logs.items()}
        self._own = [per_head(rate, s) if s in self._logs else rate for s, rate in zip(states, rhs, strict=True)]
        held = Holder((time, *states))
        self.rates = tuple(self.converted(held(rate)) for rate in self._own)
        self.switches = tuple(Switch(each.mode, self._watched(each), each.is_floor) for each in held.switches)

    @cached_property
    def _rates_with_poles(self) -> tuple[sp.Expr, ...]:
        states = set(self.model.states)

        def is_constant(node: sp.Basic) -> bool:
            return states.isdisjoint(node.free_symbols)

        def is_harmless(power: sp.Pow) -> bool:
            base, exponent = (plain_sign(each, self._signs) for each in power.args)
            terms = sp.Add.make_args(power.base)
            is_above_zero = base == 1 and any(map(is_constant, terms))
            return is_above_zero or (exponent == 1 and (base == 1 or power.exp.is_Integer))

        def may_have_one(node: sp.Basic) -> bool:
            if node.is_Add or node.is_Mul or isinstance(node, sp.exp) or (node.is_Pow and is_harmless(node)):
                return any(map(may_have_one, node.args))
            return not (node.is_Atom or is_constant(node))

        return tuple(filter(may_have_one, self.rhs))

    def is_hidden_pole(self, time: float, starts: Floats, parameters: Floats) -> Any:
        """Tell for each column whether a rate is undefined there, which a state that is held at zero would hide."""
        if not self._rates_with_poles or starts[self.logarithmic].all():
            return False
        rates = numeric((self.time, *self.model.states, *self.model.parameters), self._rates_with_poles)
        with np.errstate(all="ignore"):
            values = rates(np.float64(time), *starts, *parameters[: len(self.model.parameters)])
        return ~np.isfinite(stacked(values, starts[0].shape)).all(axis=0)

    def rates_without_modes(self) -> list[sp.Expr]:
        return [self.converted(rate) for rate in self._own]

    def _watched(self, switch: Switch) -> sp.Expr:
        function = switch.function
        state = function.as_independent(*self.model.states, as_Add=False)[1]
        if state in self._plain and self.forms[self.model.states.index(state)] is Form.FREE:
            return self.converted(function)  # a loss may stop only below zero, as h*Heaviside(x) does
        exponent, rest = self._split(function)
        if exponent != 0 and not (switch.is_floor or function.has(self.time)):
            # The sign of x - y, or of x, is known even where the densities underflow.
            return self.clamped(Pick(exponent + sp.Float(1e299), rest, 0).xreplace(self._plain))
        return self.clamped(self.converted(function))

    def converted(self, expression: sp.Expr) -> sp.Expr:
        """Return an expression in the states as one in the variables, safe from underflow in ratios, logs and roots."""
        return self._convert(expression)

    def logarithm(self, expression: sp.Expr) -> sp.Expr:
        """Return the converted logarithm of an expression."""
        exponent, rest = self._split(expression)
        return -sp.oo if rest == 0 else (exponent + sp.log(rest)).xreplace(self._plain)

    def _convert(self, node: sp.Basic) -> sp.Basic:
        if node.args and node not in self._converted:
            self._converted[node] = self._rebuilt(node)
        return self._converted.get(node, node)

    def _rebuilt(self, node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.log) and self._has_logs(node):
            return self.logarithm(node.args[0])
        if (node.is_Mul or node.is_Pow) and any(map(self._is_delicate, sp.Mul.make_args(node))):
            exponent, rest = self._split(node)
            if exponent != 0:
                return (Density(exponent) * rest).xreplace(self._plain)
        parts = tuple(map(self._convert, node.args))
        if parts == node.args:
            return node
        # New names leave nothing to simplify in plain arithmetic, and sympy would take long to find that.
        is_plain = node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)
        return node.func(*parts, evaluate=False) if is_plain else node.func(*parts)

    def _has_logs(self, node: sp.Basic) -> bool:
        return bool(self._logs) and not self._logs.keys().isdisjoint(node.free_symbols)

    def _is_delicate(self, factor: sp.Expr) -> bool:
        """Tell whether a factor is a root or a reciprocal of something that vanishes with the densities."""
        is_whole_power = not factor.is_Pow or (factor.exp.is_Integer and factor.exp > 0)
        return not is_whole_power and self._may_vanish(factor.base) and self._split(factor.base)[0] != 0

    def _may_vanish(self, node: sp.Expr) -> bool:
        return all(map(self._has_logs, sp.Add.make_args(node)))

    def _split(self, node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Return (e, c) with node = exp(e)*c, where c stays of ordinary size as the densities vanish."""
        if node in self._logs:
            return self._logs[node], sp.S.One
        if node.is_Pow and not self._has_logs(node.exp):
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
        return sp.S.Zero, node.func(*map(self._convert, node.args)) if self._has_logs(node) else node


@lru_cache(maxsize=256)
def coordinates(model: Model, to_zero: bool = False) -> Coordinates:
    return Coordinates(model, to_zero)


def _form(rate: sp.Expr, state: sp.Symbol, signs: dict[sp.Symbol, sp.Dummy]) -> Form:
    inflow = inflow_sign(rate, state, signs)
    if inflow in (0, 1):
        return Form.INFLOW if inflow else Form.LOGARITHM
    try:
        return Form.BOUNDED if plain_sign(rate.xreplace({state: sp.S.Zero}), signs) in (0, 1) else Form.FREE
    except (TypeError, ValueError, ZeroDivisionError):  # sympy will not compare what is undefined at zero
        return Form.FREE
