"""Remove parameters by the model's scaling symmetries.

Buckingham's theorem says that k independent scalings let k parameters be set to 1, and that each other parameter then
enters only through a group: itself divided by its unit. See Buckingham, "On Physically Similar Systems".

With x = X x' for each state and t = T t', the equation dx/dt = f(x, t, p) becomes

    dx'/dt' = (T/X) f(X x', T t', p).

If X and T have the units of x and t, no scaling changes the right side. So it may be evaluated where the removed
parameters are 1 and the others equal their groups, which takes a substitution and no simplification. The result is
then checked by undoing the substitution.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, UnsupportedError
from allee_sym.algebra.polynomials import POSITIVE
from allee_sym.analysis.points import cancelled
from allee_sym.analysis.scaling._scaling import Scaling
from allee_sym.analysis.scaling._units import Units, simplest_units
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Name, SymbolMap, name_of
from allee_sym.model.text import TIME

Formulas = dict[sp.Symbol, sp.Expr]

_SIGN_FACTS = ("real", "positive", "negative", "nonnegative", "nonpositive", "nonzero")


def nondimensionalize(
    model: Model, scales: Mapping[Name, Any] | None = None, *, names: Mapping[Name, str] | None = None
) -> Scaling:
    """Rescale the states and time so that as few parameters remain as scaling allows.

    Measuring a population in units of its carrying capacity, say, and time in units of 1/r, changes none of a model's
    behaviour, but removes those parameters. The others remain only in *groups*: combinations without units, such as
    h/(r*K). Two populations with the same groups behave alike.

    Parameters
    ----------
    model : Model
        The model, which may depend on time.
    scales : dict, optional
        The units wanted for some states or for time, as in `{"X": "K", "t": "1/r"}`. Each is a positive formula in
        the parameters. Simple units are chosen for the rest.
    names : dict, optional
        What to call the group that stands for a parameter, as in `{"A": "alpha"}`. Otherwise the group for A is Ahat,
        or A if that has no units.

    Returns
    -------
    Scaling
        The scaled model, its groups and its units, with a way to map results back.

    Raises
    ------
    ModelError
        If a scale is not plainly positive or has the wrong units, if a name would stand for two things, or if `names`
        holds a parameter that is scaled away.

    Notes
    -----
    The scalings that leave the equations unchanged are found by linear algebra on exponents, as in Hubert and Labahn,
    "Scaling Invariants and Symmetry Reduction of Dynamical Systems". The scaled rates are checked exactly against the
    original ones.

    Only rescaling is tried, so a sum such as b + d is not merged into one parameter. A parameter that may be zero or
    negative never serves as a unit. An assumption is dropped if it compares quantities with different units.

    Examples
    --------
    The fate of a harvested population turns on one number, not three.

    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = r*N*(1 - N/K) - h")
    >>> scaling = al.nondimensionalize(fishery)
    >>> scaling.model.rhs
    (N*(1 - N) - hhat,)
    >>> scaling.groups["hhat"]
    h/(K*r)

    Choose the units and the names to match a paper. These are the usual ones for the spruce budworm.

    >>> budworm = al.Model.parse("N' = r*N*(1 - N/K) - B*N^2/(A^2 + N^2)")
    >>> scaling = al.nondimensionalize(budworm, {"N": "A", "t": "A/B"}, names={"r": "R", "K": "Q"})
    >>> scaling.groups["R"], scaling.groups["Q"]
    (A*r/B, K/A)
    """
    require_model(model, "nondimensionalize")
    if model.events:
        raise UnsupportedError("nondimensionalize does not scale timed events. Pass model.without_events().")
    time = model.time or sp.Symbol(TIME)
    wanted = _wanted_scales(model, time, scales or {})
    units = simplest_units(model, favoured=sp.Tuple(*wanted.values()).free_symbols)
    new_symbols = _group_symbols(model, units, names or {})
    change = _ChangeOfUnits(
        model,
        time,
        scales={variable: wanted.get(variable, units.of[variable]) for variable in (*model.states, time)},
        groups={symbol: parameter / units.of[parameter] for parameter, symbol in new_symbols.items()},
        to_groups=new_symbols | dict.fromkeys(units.removed, sp.S.One),
    )
    for variable, scale in wanted.items():
        if not change.is_free_of_units(scale / units.of[variable]):
            raise ModelError(f"{scale} does not have the units of {variable}, which are those of {units.of[variable]}.")
    rates = change.scaled_rates()
    change.verify(rates)
    return change.result(rates)


def _wanted_scales(model: Model, time: sp.Symbol, scales: Mapping[Name, Any]) -> Formulas:
    wanted = {}
    for name, scale in scales.items():
        variable = time if name_of(name) == TIME else model._state(name)
        wanted[variable] = model._expression(scale, f"The scale of {name}")
    signs = model._signs.stand_ins(model.parameters)
    for variable, scale in wanted.items():
        if not scale.free_symbols <= set(model.parameters) or not scale.xreplace(signs).is_positive:
            raise ModelError(f"The scale of {variable} must be plainly positive and made of parameters, not {scale}.")
    return wanted


def _group_symbols(model: Model, units: Units, names: Mapping[Name, str]) -> dict[sp.Symbol, sp.Symbol]:
    """Return, for each parameter that is kept, the symbol of its group."""
    given = {parameter: parameter.name for parameter in model.parameters if units.of[parameter] == 1}
    given |= {model._parameter(name): name_of(new) for name, new in names.items()}
    if gone := [parameter for parameter in given if parameter in units.removed]:
        raise ModelError(f"{gone[0]} is scaled away, so it has no group to name. Choose other scales to keep it.")

    # A bound that lets a parameter be negative may be dropped for its units, so the group's symbol must say so itself.
    widened = model._signs.stand_ins(model._signs.widened)
    symbols = {}
    for parameter in model.parameters:
        if parameter not in units.removed:
            facts = _facts_of_group(widened.get(parameter, parameter), units.of[parameter])
            symbols[parameter] = sp.Symbol(given.get(parameter, f"{parameter.name}hat"), **facts)

    taken = Counter([TIME, *(each.name for each in (*model.states, *symbols.values()))])
    # If the model has an Ahat of its own, a group of that name would be mistaken for it.
    taken.update(
        each.name for each in model.parameters if each.name.endswith("hat") and each.name not in given.values()
    )
    if twice := [name for name, count in taken.items() if count > 1]:
        raise ModelError(f"The name {twice[0]} would stand for two things. Choose another with names=.")
    return symbols


def _facts_of_group(parameter: sp.Symbol, unit: sp.Expr) -> dict[str, bool]:
    """Dividing by a unit keeps a parameter's sign, but a whole number does not stay whole."""
    facts: dict[str, bool] = parameter.assumptions0
    if parameter.is_rational and unit != 1:
        return {fact: True for fact in _SIGN_FACTS if facts.get(fact)}
    return facts


@dataclass(frozen=True)
class _ChangeOfUnits:
    model: Model
    time: sp.Symbol
    scales: Formulas  # X for each state and T for time, in the original parameters
    groups: Formulas  # each new parameter, in the original ones
    to_groups: Formulas  # each original parameter's new symbol, or 1 if it is removed

    def scaled_rates(self) -> Formulas:
        """Return (T/X) f(X x', T t', p), in the groups. The variables keep their names."""
        scales = {variable: scale.xreplace(self.to_groups) for variable, scale in self.scales.items()}
        substitution = self.to_groups | {variable: variable * scale for variable, scale in scales.items()}
        equations = zip(self.model.states, self.model.rhs, strict=True)
        return {state: rate.xreplace(substitution) * scales[self.time] / scales[state] for state, rate in equations}

    def verify(self, rates: Formulas) -> None:
        """Undo the substitution in the new rates, and demand the old ones exactly."""
        inverse = self.groups | {variable: variable / scale for variable, scale in self.scales.items()}
        for state, original in zip(self.model.states, self.model.rhs, strict=True):
            restored = rates[state].xreplace(inverse) * self.scales[state] / self.scales[self.time]
            if not _is_zero(self.model, restored - original):
                raise ModelError(
                    f"The scaled rate of {state} could not be shown to equal the original. Choose other scales."
                )

    def result(self, rates: Formulas) -> Scaling:
        """Carry the assumptions, reference values and starting states over to the scaled model."""
        model, used = self.model, sp.Tuple(*rates.values()).free_symbols
        groups = {symbol: group for symbol, group in self.groups.items() if symbol in used}
        assumptions = (each.xreplace(self.to_groups) for each in model.assumptions if self._survives_scaling(each))
        starts = {state: start / self.scales[state] for state, start in model.initial.items()}
        scaled = Model(
            rates,
            [each for each in assumptions if each.free_symbols and each.free_symbols <= used],
            values=self._at_reference_values(groups),
            initial=self._at_reference_values(starts),
            name=model.name and f"{model.name}, scaled",
            real=model.real_states,
        )
        return Scaling(model, scaled, SymbolMap(groups), SymbolMap(self.scales))

    def is_free_of_units(self, expression: sp.Expr) -> bool:
        return _is_zero(self.model, self._rescaled(expression) - expression)

    def _rescaled(self, expression: sp.Expr) -> sp.Expr:
        """Divide each parameter by its unit."""
        return expression.xreplace(self.to_groups).xreplace(self.groups)

    def _survives_scaling(self, relation: sp.Basic) -> bool:
        """A relation is true in all units or none if scaling only multiplies its margin by a positive number."""
        margin = relation.lhs - relation.rhs
        yardstick = relation.rhs or relation.lhs.as_ordered_terms()[0]
        if not self.is_free_of_units(margin / yardstick):
            return False
        # The yardstick may itself mix units, as r*(K - h) does, and then scaling can change its sign.
        multiplier = _factored(self.model, self._rescaled(yardstick) / yardstick)
        return bool(multiplier.is_positive or sp.factor(multiplier).is_positive)

    def _at_reference_values(self, formulas: Formulas) -> Formulas:
        """Evaluate the formulas, and leave out those that the reference values do not settle."""
        values = {symbol: formula.xreplace(self.model.values) for symbol, formula in formulas.items()}
        return {symbol: value for symbol, value in values.items() if value.is_number and value.is_finite}


def _factored(model: Model, expression: sp.Expr) -> sp.Expr:
    """Tell sympy the signs, and factor inside each function and power, so that it takes positive units out."""
    signs = model._signs.stand_ins(model.parameters) | model._domain.stand_ins(model.states, POSITIVE)
    factored = expression.xreplace(signs).replace(
        lambda node: not (node.is_Atom or node.is_Add or node.is_Mul),
        lambda node: node.func(*map(sp.factor, node.args)),
    )
    return sp.expand_log(factored) if factored.has(sp.log) else factored


def _is_zero(model: Model, expression: sp.Expr) -> bool:
    """Tell whether an expression can be shown to vanish for all positive states."""
    difference = cancelled(_factored(model, expression))
    # A unit does not come out of min or max, but does come out of their forms with abs.
    return bool(difference == 0 or sp.simplify(difference.rewrite(sp.Abs)) == 0)
