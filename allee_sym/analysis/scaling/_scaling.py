"""Remove parameters by the model's scaling symmetries."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, UnsupportedError
from allee_sym.analysis.equilibria import Equilibria, Equilibrium
from allee_sym.analysis.points import cancelled, has_values
from allee_sym.analysis.scaling._symmetries import symmetries
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Cell, Formula, Listed, Name, SymbolMap, Typeset, joined, name_of
from allee_sym.model.text import TIME
from allee_sym.model.values import substituted

_CHOICES_COMPARED = 600


@dataclass(frozen=True, repr=False, eq=False)
class Scaling(Typeset):
    """A model without units.

    Attributes:
        model: The scaled model. Its states keep their names, and its parameters are named as in `groups`.
        groups: Each new parameter in terms of the original ones.
        scales: The unit of each state and of the time t: the original is this times the scaled one.
    """

    original: Model
    model: Model
    groups: SymbolMap[sp.Expr]
    scales: SymbolMap[sp.Expr]

    def back(self, result: Any) -> Any:
        """Return a formula, a condition, an equilibrium's point or a run in the original variables and parameters.

        A formula keeps its value, so divide an eigenvalue by `scales["t"]`. A run must be at the reference values.
        """
        if isinstance(result, Equilibrium) and result.defining and not has_values(result.model):
            raise UnsupportedError("This equilibrium has no closed form. Map its equations with back(e.defining).")
        if isinstance(result, Equilibrium | Mapping):
            point = result.point if isinstance(result, Equilibrium) else result
            states = map(self.model._state, point)
            return SymbolMap((s, self.scales[s] * self.back(v)) for s, v in zip(states, point.values(), strict=True))
        if hasattr(result, "_rescaled"):
            if (
                any(
                    abs(value - float(self.model.values.get(p, "nan"))) > 1e-12 * abs(value)
                    for p, value in result.parameters.items()
                )
                or result.model != self.model
            ):
                raise ModelError("Only a run of the scaled model at its reference values can be mapped back.")
            sizes = [each.xreplace(self.original.values) for each in self.scales.values()]
            if not all(each.is_number and each.is_positive for each in sizes):
                raise ModelError(
                    "To map a run back, the original model needs positive reference values for its scales."
                )
            return result._rescaled(self.original, list(map(float, sizes)))
        if isinstance(result, list | tuple | Equilibria):
            return (list if isinstance(result, list) else Listed)(map(self.back, result))
        if isinstance(result, Typeset):
            raise UnsupportedError(
                f"back takes a formula, a condition, equilibria or a run, not {type(result).__name__}."
            )
        if isinstance(result, str) and re.search("[<=>≤≥≠]", result):
            result = self.model._condition(result, "That")
        formula = result if isinstance(result, sp.Basic | sp.MatrixBase) else self.model._expression(result, "That")
        undone = {**self.groups, **{variable: variable / scale for variable, scale in self.scales.items()}}
        named = {each.name: value for each, value in undone.items()}
        return substituted(formula, {s: named[s.name] for s in formula.free_symbols if s.name in named})

    def _rows(self) -> list[list[Cell]]:
        units = ((variable, " in units of ", scale) for variable, scale in self.scales.items())
        groups = joined([Formula.equation(*pair) for pair in self.groups.items()], ", ")
        rows: list[list[Cell]] = [[(each,)] for each in self.model._equations()]
        return [*rows, [joined(units, ", ")], *([[groups]] if groups else [])]


def nondimensionalize(
    model: Model, scales: Mapping[Name, Any] | None = None, *, names: Mapping[Name, str] | None = None
) -> Scaling:
    """Rescale the states and time so that as few parameters remain as scaling allows.

    Args:
        scales: The units wanted for some states or for time, as in {"X": "K", "t": "1/r"}.
        names: What to call the group that stands for a parameter. By default, A's is Ahat, or A if it is A alone.
    """
    require_model(model, "nondimensionalize")
    symbols, exponents = symmetries(model)
    variables, signs = symbols[: len(model.states) + 1], model._signs.stand_ins(model.parameters)
    wanted = {
        variables[-1] if name_of(name) == TIME else model._state(name): model._expression(scale, f"The scale of {name}")
        for name, scale in (scales or {}).items()
    }
    for variable, scale in wanted.items():
        if not scale.free_symbols <= set(model.parameters) or not scale.xreplace(signs).is_positive:
            raise ModelError(f"The scale of {variable} must be plainly positive and made of parameters, not {scale}.")
    removable = [p for p in model.parameters if signs[p].is_positive and model.values.get(p) != 0]
    removed, powers = _choice(symbols, exponents, removable, wanted)
    unit = {s: sp.Mul(*(p**e for p, e in zip(removed, powers.col(i), strict=True))) for i, s in enumerate(symbols)}
    new = _group_symbols(model, removed, {p: p.name for p in model.parameters if unit[p] == 1}, names or {})
    groups = {new[p]: p / unit[p] for p in new}
    to_groups = new | dict.fromkeys(removed, sp.S.One)
    chosen = {v: wanted.get(v, unit[v]) for v in variables}
    stretch = {v: scale.xreplace(to_groups) for v, scale in chosen.items()}
    moved = to_groups | {v: v * stretch[v] for v in variables}
    rates = {
        s: r.xreplace(moved) * stretch[variables[-1]] / stretch[s] for s, r in zip(model.states, model.rhs, strict=True)
    }

    def is_free_of_units(expression: sp.Expr) -> bool:
        return _is_zero(model, expression.xreplace(to_groups).xreplace(groups) - expression)

    for variable, scale in wanted.items():
        if not is_free_of_units(scale / unit[variable]):
            raise ModelError(f"{scale} does not have the units of {variable}, which are those of {unit[variable]}.")
    _verify(model, rates, groups, chosen)
    used = sp.Tuple(*rates.values()).free_symbols
    values = {g: each.xreplace(model.values) for g, each in groups.items() if g in used}
    starts = {s: (start / chosen[s]).xreplace(model.values) for s, start in model.initial.items()}
    kept = (
        each.xreplace(to_groups)
        for each in model.assumptions
        if is_free_of_units((each.lhs - each.rhs) / (each.rhs or each.lhs.as_ordered_terms()[0]))
    )
    scaled = Model(
        rates,
        [each for each in kept if each.free_symbols and each.free_symbols <= used],
        values={g: value for g, value in values.items() if value.is_number and value.is_finite},
        initial={s: start for s, start in starts.items() if start.is_number and start.is_finite},
        name=model.name and f"{model.name}, scaled",
    )
    return Scaling(model, scaled, SymbolMap((g, each) for g, each in groups.items() if g in used), SymbolMap(chosen))


def _choice(
    symbols: Sequence[sp.Symbol], exponents: sp.Matrix, positive: list[sp.Symbol], wanted: Mapping[sp.Symbol, sp.Expr]
) -> tuple[list[sp.Symbol], sp.Matrix]:
    """Choose the parameters to set to 1, and return each symbol's unit as their powers. Simple units are best."""
    favoured = sp.Tuple(*wanted.values()).free_symbols
    positive = sorted(positive, key=lambda p: (p not in favoured, p.name.lower() not in ("k", "r")))
    columns = [symbols.index(p) for p in positive]
    pivots = exponents[:, columns].rref()[1]
    if not pivots:
        return [], sp.zeros(0, len(symbols))
    rows = exponents[list(exponents[:, columns].T.rref()[1]), :].to_DM().to_field()
    options = []
    for chosen in (tuple(columns[i] for i in pivots), *islice(combinations(columns, len(pivots)), _CHOICES_COMPARED)):
        square = rows.extract(range(len(pivots)), chosen)
        if square.det():
            powers, removed = (square.inv() * rows).to_Matrix(), [symbols[i] for i in chosen]
            roots = sum(not each.is_Integer for each in powers)
            unusual = sum(p.name.lower() not in ("k", "r") for p in removed)
            options.append(((len(favoured - set(removed)), roots, unusual, sum(map(abs, powers))), removed, powers))
    return min(options, key=lambda option: option[0])[1:]


def _group_symbols(
    model: Model, removed: Sequence[sp.Symbol], unchanged: dict[sp.Symbol, str], names: Mapping[Name, str]
) -> dict[sp.Symbol, sp.Symbol]:
    given = unchanged | {model._parameter(name): name_of(new) for name, new in names.items()}
    if gone := [p for p in given if p in removed]:
        raise ModelError(f"{gone[0]} is scaled away, so it has no group to name. Choose other scales to keep it.")
    wider = model._signs.stand_ins(model._signs.widened)  # the bound that says so may not be free of units
    new = {
        p: sp.Symbol(given.get(p, f"{p.name}hat"), **wider.get(p, p).assumptions0)
        for p in model.parameters
        if p not in removed
    }
    taken = [TIME, *(each.name for each in (*model.states, *new.values()))]
    taken += [p.name for p in model.parameters if p.name.endswith("hat") and p.name not in given.values()]
    if twice := [name for name in taken if taken.count(name) > 1]:
        raise ModelError(f"The name {twice[0]} would stand for two things. Choose another with names=.")
    return new


def _verify(
    model: Model,
    rates: Mapping[sp.Symbol, sp.Expr],
    groups: Mapping[sp.Symbol, sp.Expr],
    scales: Mapping[sp.Symbol, sp.Expr],
) -> None:
    """Undo the substitution in the new rates, and demand the old ones exactly."""
    undone, period = {**groups, **{v: v / scale for v, scale in scales.items()}}, list(scales.values())[-1]
    for state, rate in zip(model.states, model.rhs, strict=True):
        if not _is_zero(model, rates[state].xreplace(undone) * scales[state] / period - rate):
            raise ModelError(
                f"The scaled rate of {state} could not be shown to equal the original. Choose other scales."
            )


def _is_zero(model: Model, expression: sp.Expr) -> bool:
    signs = model._signs.stand_ins(model.parameters) | {state: sp.Dummy(positive=True) for state in model.states}
    inside_out = expression.xreplace(signs).replace(
        lambda node: not node.is_Atom and not node.is_Add and not node.is_Mul,
        lambda node: node.func(*map(sp.factor, node.args)),
    )
    difference = cancelled(sp.expand_log(inside_out) if inside_out.has(sp.log) else inside_out)
    return bool(difference == 0 or sp.simplify(difference.rewrite(sp.Abs)) == 0)
