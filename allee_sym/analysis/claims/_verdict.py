"""The Verdict result."""

from dataclasses import dataclass
from enum import StrEnum

import sympy as sp

from allee_sym._errors import UndecidedError
from allee_sym.algebra.prover import Method
from allee_sym.analysis.points import readable
from allee_sym.model.display import Assignment, Cell, Formula, Typeset, joined


class Status(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True, repr=False)
class Verdict(Typeset):
    """What `verify` found. It is true if proved and false if refuted; `bool` of an undecided one raises.

    Attributes:
        status: "proved", "refuted" or "undecided".
        reason: What a proof rests on, or why there is none.
        counterexample: Exact values at which the claim fails. They can be passed whole to `at` and `simulate`.
        excluded: Cases that a proof leaves out, because the claim or the equilibrium's formulas are not defined there.
        vacuous: Whether it was proved that nothing satisfies the hypotheses. The status is then "undecided".
        method: For a proof, whether exact algebra was enough or the decision procedure was needed.
    """

    status: Status
    reason: str
    counterexample: Assignment | None = None
    excluded: tuple[sp.Basic, ...] = ()
    vacuous: bool = False
    method: Method | None = None

    def __bool__(self) -> bool:
        if self.status == Status.UNDECIDED:
            raise UndecidedError(f"The claim is undecided: {self.reason}. Look at .status instead.")
        return self.status == Status.PROVED

    def require(self) -> None:
        """Raise AssertionError unless proved, with the whole counterexample, which `assert` may cut short."""
        __tracebackhide__ = True
        if self.status != Status.PROVED:
            raise AssertionError(repr(self))

    def _detail(self) -> Cell:
        if not self.counterexample:
            return (self.reason,)
        return (
            "at ",
            *joined([Formula.equation(symbol, readable(value)) for symbol, value in self.counterexample.items()], ", "),
        )

    def _rows(self) -> list[list[Cell]]:
        return [[(f"{self.status}{' ' if self.counterexample else ': '}", *self._detail())]]
