"""What the sections of one paper share: names, numbering, citations, and the list of what is left open."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.expressions import Unknown
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.epidemics import ReproductionNumber
from allee_sym.analysis.equilibria import Equilibria, Equilibrium, is_marked
from allee_sym.analysis.theorems import compare
from allee_sym.documents.markup import Reference, Theorem
from allee_sym.documents.paper._budget import Budget
from allee_sym.documents.paper._names import Label
from allee_sym.documents.paper._references import WORKS
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Piece, width

WIDEST_PRINTED = 260  # symbols. A longer formula cannot be checked by hand, and is left to the appendix.
_LONGEST_COMPARISON = 1.0
BY_MACHINE = "the decision procedure"


@dataclass
class Row:
    """What the summary says of one equilibrium."""

    point: Cell = ()
    exists: Cell = ("not decided",)
    stable: Cell = ("not decided",)
    attracts: Cell = ("not decided",)
    is_unstable: bool = False
    is_stated: bool = False  # whether the theorem on R0 has given its local stability
    theorem: Reference | None = None  # on its global stability


@dataclass
class Draft:
    model: Model  # as it was written
    found: Equilibria
    labels: list[Label]
    reproduction: ReproductionNumber | None
    budget: Budget
    rows: list[Row] = field(default_factory=list)
    theorems: dict[str, Reference] = field(default_factory=dict)
    cited: set[str] = field(default_factory=set)
    open_questions: list[Cell] = field(default_factory=list)
    headlines: list[tuple[str, Cell]] = field(default_factory=list)  # for the terminal
    data: dict[str, Any] = field(default_factory=dict)  # for JSON
    counts: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.rows = [Row() for _ in self.found]
        self._prefix = re.sub(r"[^a-z0-9]+", "-", (self.model.name or "model").lower()).strip("-")[:30] or "model"

    def numbered(self, kind: str, key: str) -> Reference:
        self.counts[kind] += 1
        return Reference(kind, self.counts[kind], f"{self._prefix}:{key}")

    def theorem(
        self, key: str, opening: Cell, proof: Sequence[Cell], parts: Sequence[Cell] = (), close: Cell = ()
    ) -> Theorem:
        self.theorems[key] = self.numbered("Theorem", key)
        if len(parts) == 1:
            opening, parts, close = sentences(opening, parts[0], close), (), ()
        return Theorem("", opening, parts, close, tuple(each for each in proof if each), self.theorems[key])

    def cite(self, key: str) -> Reference:
        self.cited.add(key)
        return Reference("citation", WORKS[key][0], key)

    def by_machine(self) -> Cell:
        is_first = "jovanovic" not in self.cited
        return (BY_MACHINE, *((" for real arithmetic ", self.cite("jovanovic")) if is_first else ()))

    def label(self, equilibrium: Equilibrium) -> Label:
        return self.labels[equilibrium._index]

    def name(self, equilibrium: Equilibrium) -> Formula:
        return self.label(equilibrium).symbol

    def starred(self, formula: sp.Basic) -> Formula:
        """Return a formula in which each state stands for its value at an equilibrium."""
        return Formula((unmarked(formula),), starred=self.model.states)

    def with_r0(self, condition: sp.Basic, given: sp.Basic = sp.true) -> sp.Basic:
        """Return a condition in terms of R0, as far as that is proved to be the same."""
        result, condition = self.reproduction, unmarked(condition)
        if result is None or any(each is not sp.true for each in result.hypotheses.values()):
            return condition
        if not condition.free_symbols or sp.Tuple(condition, given).has(Unknown, *self.model.states):
            return condition
        premises = result._premises.given(unmarked(given))
        with suppress(TimeLimitError), time_limit(_LONGEST_COMPARISON, "The comparison with R0"):
            if (shorter := result._in_terms_of_r0(condition, premises)) is not condition:
                return shorter
            if result._in_terms_of_r0(sp.Not(condition).to_nnf(False), premises) == compare(result._symbol, ">", 1):
                return compare(result._symbol, "<=", 1)
        checkpoint()
        return condition


def unmarked(formula: sp.Basic) -> sp.Basic:
    return (
        formula.replace(is_marked, lambda each: each.unmarked)
        if isinstance(formula, sp.logic.boolalg.Boolean)
        else formula
    )


def is_printable(*formulas: sp.Basic) -> bool:
    return width(sp.Tuple(*formulas)) <= WIDEST_PRINTED


def sentences(*cells: Cell) -> Cell:
    """Join the cells that are not empty, with spaces."""
    return tuple(piece for each in cells if each for piece in (" ", *each))[1:]


def capitalised(cell: Cell) -> Cell:
    first: Piece = cell[0]
    return (first[:1].upper() + first[1:], *cell[1:]) if type(first) is str else cell


def reversed_in_words(condition: sp.Basic) -> str | None:
    """Return how to say that a strict condition fails strictly, if that is simple."""
    clauses = sp.And.make_args(condition)
    if not all(isinstance(each, sp.Lt | sp.Gt) for each in clauses):
        return None
    return ("the inequality", "either inequality", "one of these inequalities")[
        min(len(clauses), 3) - 1
    ] + " is reversed"
