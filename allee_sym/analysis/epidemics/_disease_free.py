"""Find the equilibria without infection, and choose one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from allee_sym._errors import IncompleteWarning, ModelError, ModelWarning, UndecidedError, UnsupportedError
from allee_sym._warnings import silenced
from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.epidemics._premises import Premises, compared, put, reads_as_positive, tidy
from allee_sym.analysis.equilibria import Equilibrium, equilibria
from allee_sym.model.definition import Model
from allee_sym.model.display import plain_text
from allee_sym.model.values import derivatives, is_undefined


@dataclass(frozen=True)
class DiseaseFree:
    """An equilibrium without infection. `stable` is judged among the uninfected states, and across a continuum."""

    point: dict[sp.Symbol, sp.Expr]
    exists: sp.Basic = sp.true
    stable: sp.Basic = sp.true
    defining: tuple[sp.Expr, ...] = ()
    free: tuple[sp.Symbol, ...] = ()
    on_continuum: bool = False

    def at(self, values: Mapping[sp.Symbol, sp.Expr]) -> "DiseaseFree":
        """Return the part of a continuum where some free states have these values."""
        return replace(
            self,
            point={state: value.xreplace(values) for state, value in self.point.items()},
            exists=sp.sympify(self.exists.xreplace(values)),
            stable=sp.sympify(self.stable.xreplace(values)),
            defining=tuple(each.xreplace(values) for each in self.defining),
            free=tuple(state for state in self.free if state not in values),
        )

    def premises(self, model: Model) -> Premises:
        return Premises(model, positive=self.free).given(self.exists, *(compared(g, "==") for g in self.defining))


def require_invariance(model: Model, infected: Sequence[sp.Symbol]) -> None:
    """Refuse a model in which infection can arise from none."""
    for state, rate in zip(model.states, model.rhs, strict=True):
        left = put(model, rate, dict.fromkeys(infected, sp.S.Zero))
        if is_undefined(left):
            raise UnsupportedError(f"The rate of {state} is not defined when none is infected. Check infected.")
        if state in infected and tidy(left) != 0:
            raise UnsupportedError(
                f"The disease-free set is not invariant: with none infected, {state}' = {plain_text(left)}. List "
                "every state that carries infection and no other, and switch off imported cases with model.at(...)."
            )


def chosen(model: Model, infected: Sequence[sp.Symbol], new: Sequence[sp.Expr], wanted: Any) -> DiseaseFree:
    """Return the one that the user asks for, or else the only one that can be stable and can be infected."""
    jacobian = derivatives(model.rhs, infected)
    found = [each for each in _all(model, infected) if not is_undefined(put(model, jacobian, each.point))]
    if not found:
        raise UnsupportedError(
            "There is no disease-free equilibrium at which the rates have derivatives, so R0 is not defined. "
            "If the population grows without bound, write the model in fractions."
        )
    values = _values(model, wanted)
    matching = [each.at({s: values[s] for s in each.free if s in values}) for each in found]
    matching = [
        each
        for each in matching
        if each.exists is not sp.false and all(is_same(each.point[s], value) for s, value in values.items())
    ]
    if not matching:
        raise ModelError(f"disease_free matches no disease-free equilibrium. They are {_listed(found)}.")
    matching = [each for each in matching if each.stable is not sp.false] or matching
    gains = derivatives(new, infected)
    matching = [each for each in matching if any(entry != 0 for entry in gains.xreplace(each.point))] or matching
    matching = [each for each in matching if any(value != 0 for value in each.point.values())] or matching
    if len(matching) > 1:
        first = matching[0].point
        telling = ", ".join(f'"{s}": "{v}"' for s, v in first.items() if any(e.point[s] != v for e in matching))
        raise ModelError(
            f"There are {len(matching)} disease-free equilibria, each with its own R0: {_listed(matching)}. "
            f"Choose one, as in disease_free={{{telling}}}."
        )
    return _wholly_susceptible(model, jacobian, matching[0])


def is_same(first: sp.Expr, second: sp.Expr) -> bool:
    return first == second or tidy(first - second) == 0


def _all(model: Model, infected: Sequence[sp.Symbol]) -> list[DiseaseFree]:
    """Solve for the uninfected states alone, which is far quicker than solving the whole model."""
    healthy = dict.fromkeys(infected, sp.S.Zero)
    rates = {s: put(model, rate, healthy) for s, rate in zip(model.states, model.rhs, strict=True) if s not in healthy}
    if not rates:
        return [DiseaseFree(dict.fromkeys(model.states, sp.S.Zero))]
    used = sp.Tuple(*rates.values()).free_symbols
    with silenced(ModelWarning), silenced(IncompleteWarning):
        found = equilibria(
            Model(rates, [a for a in model.assumptions if a.free_symbols & used], real=model._real_among(rates)),
            timeout=None,
        )
    checkpoint()
    if not found.complete and not found:
        raise UndecidedError(f"No disease-free equilibrium was found, because {found.reason}. Give more values.")
    return [
        DiseaseFree(
            {state: each.point.get(state, sp.S.Zero) for state in model.states},
            each._plain("exists"),
            each._plain("transversally_stable"),
            tuple(each.defining) if each._implicit_roots else (),
            each.free,
            bool(each.free),
        )
        for each in found
    ]


def _values(model: Model, wanted: Any) -> dict[sp.Symbol, sp.Expr]:
    if isinstance(wanted, Equilibrium):
        if wanted.model.states != model.states:
            raise ModelError("disease_free is an equilibrium of a model with other states.")
        return {state: value for state, value in wanted.point.items() if state not in wanted.free}
    if wanted is not None and not isinstance(wanted, Mapping):
        raise ModelError(f'disease_free is an equilibrium, or a dict such as {{"S": "K"}}, not {wanted!r}.')
    values = {model._state(s): model._expression(v, "disease_free") for s, v in (wanted or {}).items()}
    values = {state: value.xreplace(model.fixed) for state, value in values.items()}
    if any(value.is_negative for value in values.values()):
        raise ModelError("disease_free has a negative value, but states are non-negative.")
    return values


def _wholly_susceptible(model: Model, jacobian: sp.Matrix, point: DiseaseFree) -> DiseaseFree:
    """On a continuum, empty the states that infection only fills, such as the recovered."""
    for state in point.free:
        row = [entry for entry in jacobian.row(model.states.index(state)) if entry != 0]
        if row and all(reads_as_positive(model, entry) for entry in row):
            emptied = point.at({state: sp.S.Zero})
            if emptied.exists is not sp.false and any(value != 0 for value in emptied.point.values()):
                point = point if is_undefined(jacobian.xreplace(emptied.point)) else emptied
    return point


def _listed(points: Sequence[DiseaseFree]) -> str:
    return "; ".join("(" + ", ".join(f"{s} = {plain_text(v)}" for s, v in p.point.items()) + ")" for p in points)
