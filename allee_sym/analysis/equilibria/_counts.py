"""The number of points in a family or a list, as a symbol. The results import this, so they are typed Any."""

from typing import Any

import sympy as sp

from allee_sym.model.definition import Model
from allee_sym.model.values import substituted


class Count(sp.AtomicExpr):
    """How many distinct feasible points an equilibrium has. It depends on the parameters; `verify` can bound it."""

    is_integer = is_nonnegative = is_commutative = True
    equilibrium: Any
    where: sp.Basic = sp.true  # only the points at which this holds are counted

    def __new__(cls, equilibrium: Any, where: sp.Basic = sp.true) -> "Count":
        count = super().__new__(cls)
        count.equilibrium, count.where = equilibrium, where
        return count

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.equilibrium, self.where

    @property
    def model(self) -> Model:
        return self.equilibrium.model

    @property
    def condition(self) -> sp.Basic:
        """What the parameters and the implicit roots satisfy at a point that counts."""
        return sp.And(self.equilibrium._plain("exists"), substituted(self.where, self.equilibrium.point))

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.equilibrium._index, id(self.equilibrium), self.where

    def _sympystr(self, _printer: Any) -> str:
        return f"count[{self.equilibrium._index}]"

    def _latex(self, _printer: Any) -> str:
        return rf"\operatorname{{count}}_{{{self.equilibrium._index}}}"


class Distinct(sp.AtomicExpr):
    """How many different feasible points a list of equilibria has."""

    is_integer = is_nonnegative = is_commutative = True
    equilibria: Any

    def __new__(cls, equilibria: Any) -> "Distinct":
        count = super().__new__(cls)
        count.equilibria = equilibria
        return count

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.equilibria,)

    @property
    def model(self) -> Model:
        return self.equilibria.model

    def _hashable_content(self) -> tuple[int]:
        return (id(self.equilibria),)

    def _sympystr(self, _printer: Any) -> str:
        return "distinct"

    def _latex(self, _printer: Any) -> str:
        return r"\operatorname{distinct}"
