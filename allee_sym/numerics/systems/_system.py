"""Differential equations in the form that every integrator takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from allee_sym._caching import cached_property
from allee_sym.model.values import derivatives, symbols_in
from allee_sym.numerics.floats import Floats, Pick, Switch, numeric, stacked


class Form(Enum):
    LOGARITHM = "the rate is the state times a per-capita rate"
    INFLOW = "the rate is that plus terms that are not negative, so a positive state stays positive"
    BOUNDED = "the rate is not negative where the state is zero"
    FREE = "the state might go below zero"
    REAL = "the state may have either sign"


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


@dataclass(eq=False)
class System:
    """Rates that are smooth in time and the variables, for as long as the modes of the switches are held.

    Attributes:
        halts: Whether a run is handed back at its first switch, instead of going on with new modes.
    """

    time: sp.Symbol
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    forms: tuple[Form, ...]
    rates: tuple[sp.Expr, ...]
    switches: tuple[Switch, ...] = ()
    halts: bool = False

    @cached_property
    def modes(self) -> tuple[sp.Symbol, ...]:
        return tuple(switch.mode for switch in self.switches)

    @cached_property
    def arguments(self) -> tuple[sp.Symbol, ...]:
        return self.time, *self.variables, *self.parameters, *self.modes

    @cached_property
    def logarithmic(self) -> NDArray[np.bool_]:
        return np.array([form is Form.LOGARITHM for form in self.forms])

    @cached_property
    def lowest(self) -> Floats:
        """The least value of each variable."""
        return np.array([-np.inf if form in (Form.LOGARITHM, Form.REAL) else 0.0 for form in self.forms])

    @cached_property
    def links(self) -> list[list[int]]:
        """For each rate, the numbers of the variables that it holds."""
        places = {variable: index for index, variable in enumerate(self.variables)}
        return [sorted(places[each] for each in symbols_in(rate) if each in places) for rate in self.rates]

    @cached_property
    def jacobian(self) -> tuple[sp.Expr, ...]:
        """The derivative along each link, row by row."""
        rows = zip(self.rates, self.links, strict=True)
        return tuple(slope for rate, row in rows for slope in derivatives([rate], [self.variables[j] for j in row]))

    @cached_property
    def diagonal(self) -> tuple[sp.Expr, ...]:
        """Each rate's derivative by its own variable."""
        return tuple(derivatives([rate], [own])[0] for rate, own in zip(self.rates, self.variables, strict=True))

    def clamped(self, expression: sp.Expr) -> sp.Expr:
        """A trial step or a rounding error may dip below zero, where sqrt(x) and the like are not real."""
        plain = (v for v, lowest in zip(self.variables, self.lowest, strict=True) if lowest == 0)
        return expression.xreplace({v: Pick(-v, 0, v) for v in plain})

    @cached_property
    def continued_rates(self) -> tuple[sp.Expr, ...]:
        """The rates, such that a root whose argument turns negative just past a switch is zero there."""

        def is_at_risk(node: sp.Basic) -> bool:
            is_root = node.is_Pow and not node.exp.is_integer and node.base.has(self.time, *self.variables)
            return bool(is_root and not node.base.is_nonnegative and node.base not in self.variables)

        if not (self.switches and any(rate.find(is_at_risk) for rate in self.rates)):
            return self.rates
        past = sp.Add(*(Pick(abs(each.formula - each.mode), 1, 0) for each in self.switches))
        return tuple(
            rate.replace(is_at_risk, lambda root: Pick(-past * root.base, 0, root.base) ** root.exp)
            for rate in self.rates
        )

    @cached_property
    def _mode_functions(self) -> list[Any]:
        return [numeric(self.arguments, (switch.formula,)) for switch in self.switches]

    def modes_at(self, time: Any, variables: Floats, parameters: Floats) -> Floats:
        """Return the modes that are right at a point, or at each of several along the last axis."""
        modes = np.zeros((len(self.switches), *np.shape(time)))
        for index, function in enumerate(self._mode_functions):
            modes[index] = stacked(function(time, *variables, *parameters, *modes), np.shape(time))[0]
        return modes

    def evaluate(self, expressions: Sequence[sp.Expr], time: Any, variables: Floats, parameters: Floats) -> Floats:
        """Return some expressions' values, with the modes that are right there."""
        modes = self.modes_at(time, variables, parameters)
        values = numeric(self.arguments, tuple(expressions))(time, *variables, *parameters, *modes)
        return stacked(values, np.shape(time))
