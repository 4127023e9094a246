"""The Verdict result."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import sympy as sp

from allee_sym._errors import UndecidedError
from allee_sym._stored import Stored
from allee_sym.algebra.prover import Method
from allee_sym.analysis.points import readable
from allee_sym.model.display import Assignment, Cell, Formula, Typeset, joined


class Status(Stored, StrEnum):
    """The outcome of checking a claim. Each member equals its text, as in `verdict.status == "proved"`.

    Attributes
    ----------
    PROVED
        The claim holds wherever its hypotheses do, apart from the verdict's `excluded` cases.
    REFUTED
        The claim fails, at the verdict's counterexample.
    UNDECIDED
        Neither could be shown, or nothing satisfies the hypotheses.

    Examples
    --------
    >>> import allee_sym as al
    >>> al.verify(al.models.strong_allee, "A < K").status == "refuted"
    True
    """

    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True, repr=False)
class Verdict(Typeset):
    """What `verify` found out about a claim.

    A verdict is true if proved and false if refuted. `bool` of an undecided one raises `UndecidedError`.

    Attributes
    ----------
    status : Status
        "proved", "refuted" or "undecided".
    reason : str
        What a proof rests on, or why there is none.
    counterexample : Assignment or None
        Exact values at which the claim fails. They can be passed whole to `Model.at` and `simulate`.
    excluded : tuple of sympy.Basic
        Cases that a proof leaves out, because the claim or the equilibrium's formulas are not defined there.
    vacuous : bool
        Whether it was proved that nothing satisfies the hypotheses. The status is then "undecided".
    method : str or None
        For a proof, whether exact algebra was enough or the decision procedure was needed.
    proof : sequence of str
        For a proved `Property`, the steps of its proof. They typeset themselves in a notebook.
    witness : str
        For a refuted `Property`, what goes wrong at the counterexample.

    Examples
    --------
    >>> import allee_sym as al
    >>> model = al.models.weak_allee
    >>> coexistence = al.equilibria(model).interior[0]
    >>> verdict = al.verify(coexistence, coexistence.stable)  # is coexistence always stable?
    >>> verdict.status
    'refuted'
    >>> al.equilibria(model.at(verdict.counterexample)).interior[0].stable
    False
    """

    status: Status
    reason: str
    counterexample: Assignment | None = None
    excluded: tuple[sp.Basic, ...] = ()
    vacuous: bool = False
    method: Method | None = None
    proof: Sequence[str] = ()
    witness: str = ""

    def __bool__(self) -> bool:
        if self.status == Status.UNDECIDED:
            raise UndecidedError(f"The claim is undecided: {self.reason}. Look at .status instead.")
        return self.status == Status.PROVED

    def require(self) -> None:
        """Insist that the claim was proved, as a test would.

        Raises
        ------
        AssertionError
            If it was refuted or is undecided. The message has the whole counterexample, which `assert` may cut short.

        Examples
        --------
        >>> import allee_sym as al
        >>> model = al.Model.parse("N' = r*N*(1 - N/K)")
        >>> al.verify(model, model.rhs[0] < 0, given="N > K").require()
        """
        __tracebackhide__ = True
        if self.status != Status.PROVED:
            raise AssertionError(repr(self))

    def _detail(self) -> Cell:
        if not self.counterexample:
            return (self.reason,)
        return (
            "at ",
            *joined([Formula.equation(symbol, readable(value)) for symbol, value in self.counterexample.items()], ", "),
            *[f", where {self.witness}"] * bool(self.witness),
        )

    def _rows(self) -> list[list[Cell]]:
        return [[(f"{self.status}{' ' if self.counterexample else ': '}", *self._detail())]]


def combined(verdicts: Sequence[Verdict]) -> Verdict:
    """Return the verdict on all the parts of a claim: a refutation, or else a doubt, or else a proof."""
    failing = [each for status in (Status.REFUTED, Status.UNDECIDED) for each in verdicts if each.status == status]
    if failing or len(verdicts) == 1:
        return (failing or verdicts)[0]
    excluded = tuple(dict.fromkeys(case for each in verdicts for case in each.excluded))
    reason = ", and ".join(dict.fromkeys(each.reason for each in verdicts))
    method = Method.NLSAT if any(each.method == Method.NLSAT for each in verdicts) else Method.ALGEBRA
    proof = tuple(step for each in verdicts for step in each.proof)
    return Verdict(Status.PROVED, reason, excluded=excluded, method=method, proof=proof)


class Theorem(Typeset):
    """A statement that is no condition on numbers, and that decides itself when `verify` asks."""

    def _verdict(self, subject: Any, given: Any, certificate: Any) -> Verdict:
        raise NotImplementedError

    def _statement(self) -> Cell:
        raise NotImplementedError
