"""The Starred result. An Equilibrium holds one, so that is typed Any."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import sympy as sp

from allee_sym._errors import UndecidedError
from allee_sym.algebra.matrices import Matrix, characteristic, determinant
from allee_sym.algebra.polynomials import Fraction
from allee_sym.analysis.points import Family, Locus, Place, starring
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Cell, Formula, Typeset, briefly_shown, width


@dataclass(frozen=True, repr=False, eq=False)
class Starred(Typeset):
    """An equilibrium's formulas in its own coordinates, as a paper prints them.

    Each state's symbol stands for its value at the equilibrium, which a paper marks with a star. The equilibrium's
    equations have been used to shorten each formula, so it is true there and need not be elsewhere.

    Examples
    --------
    >>> import allee_sym as al
    >>> m = al.Model.parse("x' = x*(1 - x) - x*y/(a + x); y' = y*(delta - beta*y/x)")
    >>> e = al.equilibria(m).interior[0]
    >>> e.starred.jacobian[1, 1]
    -delta
    >>> e.starred.stable
    a*delta + 2*x**2 + x*(a + delta - 1) > 0
    """

    _equilibrium: Any

    @property
    def model(self) -> Model:
        """The model."""
        return self._equilibrium.model

    @property
    def jacobian(self) -> sp.Matrix:
        """The Jacobian."""
        return sp.Matrix(self._equilibrium._starred("jacobian"))

    @property
    def trace(self) -> sp.Expr:
        """The Jacobian's trace."""
        return self._equilibrium._starred("trace")

    @property
    def det(self) -> sp.Expr:
        """The Jacobian's determinant."""
        return self._equilibrium._starred("det")

    @property
    def charpoly(self) -> sp.Poly:
        """The characteristic polynomial, `det(lambda*I - J)`."""
        return briefly_shown(self._equilibrium._as_polynomial(self._equilibrium._starred("charpoly")))

    @property
    def stable(self) -> sp.Basic:
        """A condition that is proved equivalent to `stable`, wherever the equilibrium exists."""
        return self._equilibrium._starred("stable")

    def _rows(self) -> list[list[Cell]]:
        own = self._equilibrium
        stability: list[Cell] = [("stable:",), own._in_words(self.stable, "stable")]
        try:
            matrix = self.jacobian.tolist()
        except UndecidedError as error:
            return [[(str(error),)], stability]
        rows: list[list[Cell]] = [[(f"{name}:",), (own._math(getattr(self, name)),)] for name in ("trace", "det")]
        entries = [[(own._math(*row, template=f"[{', '.join('@' * len(row))}]"),)] for row in matrix]
        labelled: list[list[Cell]] = [[("" if index else "Jacobian:",), *row] for index, row in enumerate(entries)]
        heading: Cell = ("At ", Formula.point(self.model.states, self.model.states), ":")
        return [[heading], *labelled, *rows, stability]


_FROM_THE_JACOBIAN: dict[str, Callable[[Matrix, Callable[[Fraction], sp.Expr]], Any]] = {
    "jacobian": lambda matrix, express: sp.ImmutableMatrix([list(map(express, row)) for row in matrix]),
    "trace": lambda matrix, express: express(reduce(add, (row[index] for index, row in enumerate(matrix)))),
    "det": lambda matrix, express: express(determinant(matrix)),
    "charpoly": lambda matrix, express: sp.Tuple(*map(express, characteristic(matrix))),
}


def starred_formula(locus: Locus, name: str, plain: Callable[[], Any]) -> Any:
    """Return a field in the equilibrium's own coordinates, or the `plain` one where there is no such form."""
    if name == "stable":
        return _stability(locus, plain())
    if isinstance(locus, Family):
        own = locus.starring
    else:
        feasible = locus.exists() is sp.true
        place = Place(locus.present, locus.surely_present if feasible else (), feasible)
        own = starring(locus.model, locus.rates, place) if locus.has_jacobian else None
    if own is None:
        return plain()
    ring, matrix = own.ring, own.jacobian
    if isinstance(locus.model, Confined):
        matrix = locus.model._within(matrix, lambda entry, weight: entry * ring.fraction(weight))
    return _FROM_THE_JACOBIAN[name](matrix, own.express)


def _stability(locus: Locus, plain: sp.Basic) -> sp.Basic:
    """A family may be one root among several, and so be settled where the equations alone are not."""
    if plain in (sp.true, sp.false) or not (
        isinstance(locus, Family) and locus.has_starred_criteria and locus.starring
    ):
        return plain
    return min(sp.And(*map(locus.starring.written, locus.starred_criteria)), plain, key=width)
