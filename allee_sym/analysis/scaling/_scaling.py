"""A scaled model, and the way back from its results to the original units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, UnsupportedError
from allee_sym.analysis.equilibria import Equilibria, Equilibrium
from allee_sym.analysis.points import has_values
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Listed, Name, SymbolMap, Typeset, joined
from allee_sym.model.values import substituted

_ROUNDING = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class Scaling(Typeset):
    """A model without units, as `nondimensionalize` returns it.

    Attributes
    ----------
    original : Model
        The model that was scaled.
    model : Model
        The scaled model. Its states keep their names, and its parameters are named as in `groups`. It has the
        reference values and starting states that follow from the original's.
    groups : mapping
        Each new parameter as a formula in the original ones.
    scales : mapping
        The unit of each state and of the time t: the original is this times the scaled one.

    Examples
    --------
    >>> import allee_sym as al
    >>> scaling = al.nondimensionalize(al.Model.parse("N' = r*N*(1 - N/K)*(N/A - 1)"), {"N": "K"})
    >>> scaling.scales["N"], scaling.scales["t"]
    (K, 1/r)

    Only the Allee threshold's share of the carrying capacity is left.

    >>> scaling.groups["Ahat"]
    A/K
    """

    original: Model
    model: Model
    groups: SymbolMap[sp.Expr]
    scales: SymbolMap[sp.Expr]

    def back(self, result: Any) -> Any:
        """Express a result about the scaled model in the original variables and parameters.

        Parameters
        ----------
        result : formula, condition, Equilibrium, dict or Run
            A formula or a condition, in sympy or as text; an equilibrium, or a dict of states; a run at the scaled
            model's reference values; or a list of any of these, such as `equilibria` returns.

        Returns
        -------
        formula, condition, mapping or Run
            The same thing in the original terms. An equilibrium gives its point, and a list gives one entry for each.

        Raises
        ------
        ModelError
            If a run is not at the reference values, or the original model has no values for its units.
        UnsupportedError
            If an equilibrium has no closed form, or the result is of another kind.

        Notes
        -----
        Points and runs regain their units. A formula keeps its value, since its units are not known: divide an
        eigenvalue by `scales["t"]` to get a rate in the original time.

        Examples
        --------
        The scaled fishery has equilibria only while hhat is at most 1/4, so the largest sustainable yield is r*K/4.

        >>> import allee_sym as al
        >>> scaling = al.nondimensionalize(al.Model.parse("N' = r*N*(1 - N/K) - h"))
        >>> scaling.back("hhat <= 1/4")
        h/(K*r) <= 1/4
        >>> scaling.back({"N": "1/2"})["N"]
        K/2
        """
        if isinstance(result, Equilibrium):
            if result.defining and not has_values(result.model):
                raise UnsupportedError("This equilibrium has no closed form. Map its equations with back(e.defining).")
            return self._point_back(result.point)
        if isinstance(result, Mapping):
            return self._point_back(result)
        if hasattr(result, "_rescaled"):  # a Run, which this floor cannot import
            return self._run_back(result)
        if isinstance(result, list):
            return list(map(self.back, result))
        if isinstance(result, tuple | Equilibria):
            return Listed(map(self.back, result))
        if isinstance(result, Typeset):
            raise UnsupportedError(
                f"back takes a formula, a condition, equilibria or a run, not {type(result).__name__}."
            )
        return self._formula_back(self._parsed(result))

    def _point_back(self, point: Mapping[Name, Any]) -> SymbolMap[sp.Expr]:
        scaled = {self.model._state(name): value for name, value in point.items()}
        return SymbolMap((state, self.scales[state] * self.back(value)) for state, value in scaled.items())

    def _run_back(self, run: Any) -> Any:
        # Other values of the groups would not say which of the original parameters had changed.
        if run.model != self.model or self._departs_from_reference(run.parameters):
            raise ModelError("Only a run of the scaled model at its reference values can be mapped back.")
        sizes = [scale.xreplace(self.original.values) for scale in self.scales.values()]
        if not all(size.is_number and size.is_positive for size in sizes):
            raise ModelError("To map a run back, the original model needs positive reference values for its scales.")
        return run._rescaled(self.original, list(map(float, sizes)))

    def _departs_from_reference(self, parameters: Mapping[sp.Symbol, float]) -> bool:
        """A group that has no reference value may take any."""
        reference = self.model.values
        return any(
            abs(value - float(reference[group])) > _ROUNDING * abs(value)
            for group, value in parameters.items()
            if group in reference
        )

    def _parsed(self, formula: Any) -> Any:
        if isinstance(formula, sp.Basic | sp.MatrixBase):
            return formula
        if isinstance(formula, str) and re.search("[<=>≤≥≠]", formula):
            return self.model._condition(formula, "That")
        return self.model._expression(formula, "That")

    def _formula_back(self, formula: Any) -> Any:
        """Write each group out, and each scaled variable as the original over its unit."""
        # By name, since the user's own symbols may carry other assumptions.
        meanings = {symbol.name: group for symbol, group in self.groups.items()}
        meanings |= {variable.name: variable / scale for variable, scale in self.scales.items()}
        known = (symbol for symbol in formula.free_symbols if symbol.name in meanings)
        return substituted(formula, {symbol: meanings[symbol.name] for symbol in known})

    def _rows(self) -> list[list[Cell]]:
        units = ((variable, " in units of ", scale) for variable, scale in self.scales.items())
        groups = joined([Formula.equation(*pair) for pair in self.groups.items()], ", ")
        rows: list[list[Cell]] = [[(each,)] for each in self.model._equations()]
        return [*rows, [joined(units, ", ")], *([[groups]] if groups else [])]
