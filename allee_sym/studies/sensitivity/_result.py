"""The result of a sensitivity analysis."""

from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._errors import UnsupportedError
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, SymbolMap, Typeset
from allee_sym.numerics.floats import Floats

TITLES = {"first": "first-order", "total": "total", "prcc": "PRCC"}


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Typeset):
    """How much an output depends on each input, as `sensitivity` returns it.

    Attributes
    ----------
    model : Model
        The model.
    output : sympy.Basic
        The formula or condition that was studied.
    name : str or None
        "R0", if that is what it is.
    t : float or None
        The time at which it was taken, if it needs one.
    method : str
        "sobol" or "prcc".
    confidence : float
        The level of the intervals.
    samples : int
        How many samples the indices rest on. Those with a failed run are not among them.
    inputs : SymbolMap
        Each input's value in every run.
    values : numpy.ndarray
        The output of every run, with NaN where it failed.
    notes : tuple of str
        Failed runs, and other reasons to doubt the indices.

    Examples
    --------
    >>> import allee_sym as al
    >>> model = al.Model.parse("N' = a + b - N")
    >>> s = al.sensitivity(model, "a + b", {"a": (0, 1), "b": (0, 2)})
    >>> round(s.first["b"], 2), s.runs, s.failed
    (0.8, 16384, 0)
    """

    model: Model
    output: sp.Basic
    name: str | None
    t: float | None
    method: str
    confidence: float
    samples: int
    inputs: SymbolMap[Floats]
    values: Floats
    notes: tuple[str, ...]
    _indices: dict[str, Floats]  # for each kind, rows of estimates, lower bounds and upper bounds
    _p_values: Floats | None

    @property
    def first(self) -> SymbolMap[float]:
        """The first-order Sobol indices: the share of the output's variance that each input causes by itself."""
        return self._by_input(self._indices["first"][0] if self.method == "sobol" else None, "first", "sobol")

    @property
    def total(self) -> SymbolMap[float]:
        """The total Sobol indices, which also count what an input causes together with others."""
        return self._by_input(self._indices["total"][0] if self.method == "sobol" else None, "total", "sobol")

    @property
    def prcc(self) -> SymbolMap[float]:
        """The partial rank correlation coefficients, between -1 and 1."""
        return self._by_input(self._indices["prcc"][0] if self.method == "prcc" else None, "prcc", "prcc")

    @property
    def p_values(self) -> SymbolMap[float]:
        """For each PRCC, the two-sided p-value of the t test that it is zero."""
        return self._by_input(self._p_values, "p_values", "prcc")

    @property
    def intervals(self) -> MappingProxyType[str, SymbolMap[tuple[float, float]]]:
        """The confidence intervals, by the kind of index and then by input, as in `intervals["total"]["K"]`."""
        return MappingProxyType(
            {
                kind: SymbolMap(zip(self.inputs, zip(*rows[1:].tolist(), strict=True), strict=True))
                for kind, rows in self._indices.items()
            }
        )

    @property
    def runs(self) -> int:
        """How many times the output was worked out."""
        return len(self.values)

    @property
    def failed(self) -> int:
        """How many of those failed."""
        return int(np.isnan(self.values).sum())

    def _by_input(self, numbers: Any, name: str, method: str) -> SymbolMap[float]:
        if numbers is None:
            raise UnsupportedError(f'This study used method="{self.method}". For {name}, use method="{method}".')
        return SymbolMap(zip(self.inputs, numbers.tolist(), strict=True))

    def _ranked(self) -> list[tuple[int, sp.Symbol]]:
        """Return the inputs with their places, the one that matters most first."""
        sizes = abs(self._indices["total" if self.method == "sobol" else "prcc"][0])
        return sorted(enumerate(self.inputs), key=lambda pair: -sizes[pair[0]])

    def _name(self, symbol: sp.Symbol) -> Cell:
        return (symbol, "(0)") if symbol in self.model.states else (symbol,)

    def _rows(self) -> list[list[Cell]]:
        when = "" if self.t is None else f" at t = {self.t:g}"
        title = "Sobol indices of " if self.method == "sobol" else "Partial rank correlations of "
        level = f"{100 * self.confidence:g}% interval"
        rows: list[list[Cell]] = [
            [(title, sp.Symbol(self.name) if self.name else self.output, f"{when}, from {self.runs:,} runs")],
            [("input",), *((text,) for kind in self._indices for text in (TITLES[kind], level))],
        ]
        for index, symbol in self._ranked():
            rows.append([self._name(symbol)])
            for each in self._indices.values():
                value, low, high = (f"{round(number, 3) + 0.0:.3f}" for number in each[:, index].tolist())
                rows[-1] += [(value,), (f"{low} to {high}",)]
        return rows + [[(note,)] for note in self.notes]
