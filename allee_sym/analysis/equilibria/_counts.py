"""The number of points in a family or a list, as a symbol. The results import this, so they are typed Any."""

from typing import Any

import sympy as sp

from allee_sym._stored import Stored
from allee_sym.model.definition import Model
from allee_sym.model.values import substituted


class Count(Stored, sp.AtomicExpr):
    """How many distinct feasible points a family of equilibria has, as a sympy symbol.

    `Equilibrium.count` returns one. Its value depends on the parameters, and `verify` can bound it.

    Attributes
    ----------
    equilibrium : Equilibrium
        The family whose points are counted.
    where : condition
        Only the points at which this holds are counted.

    Examples
    --------
    >>> import allee_sym as al
    >>> model = al.models.logistic_prey
    >>> al.verify(model, al.equilibria(model).interior[0].count <= 1).status
    'proved'
    """

    is_integer = is_nonnegative = is_commutative = True
    equilibrium: Any
    where: sp.Basic = sp.true  # only the points at which this holds are counted

    def __new__(cls, equilibrium: Any, where: sp.Basic = sp.true) -> "Count":
        count = super().__new__(cls)
        count.equilibrium, count.where = equilibrium, where
        return count

    @property
    def model(self) -> Model:
        """The model whose equilibria are counted."""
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


class Distinct(Stored, sp.AtomicExpr):
    """How many different feasible points a list of equilibria has, as a sympy symbol.

    `Equilibria.distinct` returns one. A point at which two families meet counts once.

    Attributes
    ----------
    equilibria : Equilibria
        The list whose points are counted.

    Examples
    --------
    >>> import allee_sym as al
    >>> model = al.models.strong_allee
    >>> al.verify(model, al.equilibria(model).distinct >= 3, given="A < K").status
    'proved'
    """

    is_integer = is_nonnegative = is_commutative = True
    equilibria: Any

    def __new__(cls, equilibria: Any) -> "Distinct":
        count = super().__new__(cls)
        count.equilibria = equilibria
        return count

    @property
    def model(self) -> Model:
        """The model whose equilibria are counted."""
        return self.equilibria.model

    def _hashable_content(self) -> tuple[int]:
        return (id(self.equilibria),)

    def _sympystr(self, _printer: Any) -> str:
        return "distinct"

    def _latex(self, _printer: Any) -> str:
        return r"\operatorname{distinct}"
