"""How an equilibrium is displayed."""

import math
from typing import TYPE_CHECKING, Any

import sympy as sp

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.equilibria._fields import CONDITIONS, FORMULAS
from allee_sym.analysis.points import Locus, Point, Undecided, readable
from allee_sym.analysis.stability import Kind
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Typeset, joined, width

_WIDEST_SPELLED_OUT = 70
_WIDEST_LEFT_IN_PARAMETERS = 25  # a short condition says more in the parameters than a shorter one does with stars
_STARRED = ("jacobian", "trace", "det", "stable")


class Shown(Typeset):
    """The part of Equilibrium that chooses the form in which each field reads best, and words it."""

    model: Model
    _locus: Locus
    _timeout: float | None
    _replaced: dict[str, Any]

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...  # the fields are Equilibrium's

    def _shown(self, name: str) -> Any:
        """Return a field as it reads best: with closed forms put in if short, and long numbers as decimals."""
        if isinstance(self._locus, Point) and name not in CONDITIONS:
            with time_limit(self._timeout, f"Working out an equilibrium's {name}"):
                return readable(FORMULAS[name](self._locus.for_display()))
        formula = self._plain(name)
        room = _WIDEST_LEFT_IN_PARAMETERS * (len(self.model.states) ** 2 / 2 if name == "jacobian" else 1)
        if name == "point" or width(formula) <= room:
            return formula
        options = [formula if width(formula) <= _WIDEST_SPELLED_OUT else self._formula(name)]
        if name not in self._replaced and not self.free:
            if name in _STARRED:
                options.append(self._formula(f"starred {name}"))
            elif name == "exists" and not self._implicit_roots:
                options = [min(formula, self._plain("occurs"), key=_width_if_decided)]
        return min(options, key=_width_if_decided)

    def _occurrence(self) -> Cell:
        """Say when an implicit family has a feasible point, as far as that can be said briefly."""
        try:
            with time_limit(self._timeout, "Counting"):
                condition, is_exact = self._counting.brief_occurrence
        except TimeLimitError:
            checkpoint()
            return ()
        if is_exact:
            return self._in_words(condition, "occurs")
        is_telling = condition is not sp.false and width(condition) <= _WIDEST_SPELLED_OUT
        return ("at least if ", self._math(condition), " (sufficient, not necessary)") if is_telling else ()

    def _math(self, *parts: sp.Basic, template: str = "@") -> Formula:
        return Formula(parts, template, template, self._stars)

    @property
    def _stars(self) -> tuple[sp.Symbol, ...]:
        return (*self._locus.roots, *(s for s in self.model.states if s not in (*self._locus.roots, *self.free)))

    def _coordinates(self) -> Cell:
        cell: Cell = (Formula.point(self._shown("point"), self._locus.roots),)
        if not isinstance(self._locus, Point) and self.defining:
            cell += (" where ", *joined([self._math(each, template="@ = 0") for each in self.defining], " and "))
        return (*cell, " for any ", *joined(self.free, ", ")) if self.free else cell

    def _condition(self, name: str) -> Cell:
        return self._in_words(self._shown(name), name)

    def _in_words(self, condition: sp.Basic, name: str) -> Cell:
        if isinstance(condition, Undecided):
            return (str(condition),)
        if condition in (sp.true, sp.false):
            if isinstance(self._locus, Point):
                words = "yes", "no"
            else:
                words = "for every real root" if name == "exists" and self.defining else "always", "never"
            return (words[condition is sp.false],)
        return ("if ", self._math(condition))

    def _kind_in_words(self) -> str:
        if (
            self.kind.is_hyperbolic
            or self.kind == Kind.CENTER
            or (self.kind == Kind.UNDECIDED and self.attracting is None)
        ):
            return str(self.kind)
        return f"{self.kind}, " + {True: "attracting", False: "not attracting", None: "not settled"}[self.attracting]

    def _kind_in_table(self) -> str:
        return self._kind_in_words() + ("" if self.exists else " (not feasible)")

    def _summary(self) -> list[tuple[str, Cell]]:
        if isinstance(self._locus, Point):
            return [("kind", (self._kind_in_words(),)), *([] if self.exists else [("feasible", ("no",))])]
        stability = "transversally_stable" if self.free else "stable"
        occurs = self._occurrence() if self._implicit_roots and not self.free else ()
        return [
            ("exists", self._condition("exists")),
            *([("occurs", occurs)] if occurs else []),
            (stability.replace("_", " "), self._condition(stability)),
        ]

    def _rows(self) -> list[list[Cell]]:
        heading = [(Formula.point(self.model.states), " = ", *self._coordinates())]
        return [heading, *([(f"  {label}:",), cell] for label, cell in self._summary())]


def _width_if_decided(formula: sp.Basic) -> float:
    return math.inf if isinstance(formula, Undecided) else width(formula)
