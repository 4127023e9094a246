"""The result of one simulation."""

from dataclasses import dataclass

import sympy as sp

from allee_sym.model._display import Cell, Formula, Typeset, joined
from allee_sym.model._model import Model
from allee_sym.model._symbol_map import Name, SymbolMap
from allee_sym.numerics._inputs import Floats


@dataclass(frozen=True, repr=False, eq=False)
class Run(Typeset):
    """One trajectory. `run["X"]` is a state's value at each time in `run.t`.

    Attributes:
        values: Every state at every time, with shape (times, states).
        parameters: The values that were used.
        method: The integrator that ran.
    """

    model: Model
    t: Floats
    values: Floats
    parameters: SymbolMap[float]
    method: str

    def __getitem__(self, state: Name) -> Floats:
        return self.values[:, self.model.states.index(self.model._state(state))]

    __iter__ = None

    @property
    def final(self) -> SymbolMap[float]:
        """Each state at the last time."""
        return SymbolMap(zip(self.model.states, self.values[-1].tolist(), strict=True))

    def _rows(self) -> list[list[Cell]]:
        ends = [Formula.equation(state, sp.Float(value, 8)) for state, value in self.final.items()]
        return [
            [
                (
                    f"A run of {len(self.t)} times by {self.method}, ending at t = {self.t[-1]:g} with ",
                    *joined(ends, ", "),
                )
            ]
        ]
