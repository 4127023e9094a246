"""A paper's claims, and the findings on them."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError
from allee_sym.algebra.prover import Method
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.claims._verdict import Status, Theorem, Verdict, combined
from allee_sym.analysis.claims._verify import verify
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Name, Typeset, joined

_SHORT_NAMES = {Method.ALGEBRA: "algebra", Method.NLSAT: "nlsat"}


@dataclass(frozen=True, repr=False, eq=False)
class Claim(Typeset):
    """Something that a paper asserts, in a form that `audit` can decide.

    Each argument is kept as an attribute of the same name.

    Parameters
    ----------
    id : str
        A short name, such as "theorem-2".
    subject : Model or Equilibrium
        What the claim is about, as for `verify`.
    statement : condition, str, Property or list of them
        What is claimed, as for `verify`.
    given : condition, str or list of them, optional
        Its hypotheses.
    over : list of str or sympy.Symbol, optional
        Further symbols that it ranges over.
    text : str, optional
        The claim in words. Without it, tables show the formulas.
    also : list of Claim, optional
        Further parts of the same claim, about other subjects or under other hypotheses.
    correction : Claim, optional
        What is true instead, to be checked if this claim is refuted.
    certificate : expression, str or mapping, optional
        The paper's own Lyapunov function or the like, as for `verify`.

    Examples
    --------
    >>> import allee_sym as al
    >>> e = al.equilibria(al.models.logistic_prey).interior[0]
    >>> claim = al.Claim("lemma 1", e, e.stable, text="Coexistence is stable wherever it exists")
    >>> al.audit([claim])
    id       verdict            claim
    lemma 1  proved by algebra  Coexistence is stable wherever it exists
    1 proved, 0 refuted, 0 undecided.
    """

    id: str
    subject: Model | Equilibrium
    statement: Any
    given: Any = True
    _: KW_ONLY
    over: Sequence[Name] = ()
    text: str = ""
    also: Sequence["Claim"] = ()
    correction: "Claim | None" = None
    certificate: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not isinstance(self.subject, Model | Equilibrium):
            raise ModelError(
                'A Claim takes a name, a Model or Equilibrium, and a statement: Claim("det", e, e.det > 0).'
            )
        parts = [*self.also] if isinstance(self.also, list | tuple) else [None]
        if not all(isinstance(each, Claim) for each in (*parts, self.correction or self)):
            raise ModelError(f'In the claim "{self.id}": also takes a list of Claims, and correction takes one.')

    def verify(self, timeout: float | None = DEFAULT_TIMEOUT) -> Verdict:
        """Decide every part of the claim. One refuted part refutes the whole.

        Parameters
        ----------
        timeout : float or None, optional
            Seconds allowed for all the parts together. None lifts the limit.

        Returns
        -------
        Verdict
            That of a refuted part, or else of an undecided one, or else a proof. The correction is not checked.

        Examples
        --------
        >>> import allee_sym as al
        >>> model = al.Model.parse("N' = r*N*(1 - N/K) - h*N")
        >>> al.Claim("overharvest", model, model.rhs[0] < 0, given=["h > r", "N > 0"]).verify().status
        'proved'
        """
        with time_limit(timeout, "verify"):
            options: dict[str, Any] = {"over": self.over, "certificate": self.certificate, "timeout": timeout}
            verdicts = [verify(self.subject, self.statement, self.given, **options)]
            for part in self.also:
                if verdicts[-1].status != Status.REFUTED:
                    verdicts.append(part.verify(timeout))
        return combined(verdicts)

    @property
    def _model(self) -> Model:
        return self.subject if isinstance(self.subject, Model) else self.subject.model

    @property
    def _starred(self) -> tuple[sp.Symbol, ...]:
        return self.subject._implicit_roots if isinstance(self.subject, Equilibrium) else ()

    def _wording(self) -> Cell:
        """The author's words, or else everything that is claimed, with its hypotheses."""
        if self.text:
            return (self.text,)

        def listed(conditions: Any) -> Cell:
            parts = conditions if isinstance(conditions, list | tuple) else [conditions]
            shown = (
                each._statement()
                if isinstance(each, Theorem)
                else Formula((each,), starred=self._starred)
                if isinstance(each, sp.Basic)
                else str(each)
                for each in parts
            )
            return joined(shown, "; ")

        place = ("At ", *self.subject._coordinates(), ": ") if isinstance(self.subject, Equilibrium) else ()
        given = () if self.given is True else ("if " if place else "If ", *listed(self.given), ", then ")
        return joined([(*place, *given, *listed(self.statement)), *(each._wording() for each in self.also)], ". Also: ")

    def _rows(self) -> list[list[Cell]]:
        return [[(f"{self.id}: ", *self._wording())]]


@dataclass(frozen=True, repr=False)
class Finding(Typeset):
    """A claim with its verdict: one entry of an `Audit`.

    Attributes
    ----------
    claim : Claim
        What was asserted.
    verdict : Verdict
        What was found.
    correction : Finding or None
        The finding on the claim's correction, if the claim was refuted and has one.

    Examples
    --------
    >>> import allee_sym as al
    >>> e = al.equilibria(al.models.weak_allee).interior[0]
    >>> mended = al.Claim("mended", e, e.stable, given="C2*K < 2*b")
    >>> (finding,) = al.audit([al.Claim("theorem 1", e, e.stable, correction=mended)])
    >>> finding.id, finding.status, finding.correction.status
    ('theorem 1', 'refuted', 'proved')
    """

    claim: Claim
    verdict: Verdict
    correction: "Finding | None" = None

    @property
    def id(self) -> str:
        """The claim's short name."""
        return self.claim.id

    @property
    def status(self) -> Status:
        """The verdict's status: "proved", "refuted" or "undecided"."""
        return self.verdict.status

    def _rows(self) -> list[list[Cell]]:
        return self._table(self.id)

    def _table(self, name: str) -> list[list[Cell]]:
        verdict = self.verdict
        is_algebraic = verdict.method and not verdict.proof
        status = f"proved by {_SHORT_NAMES[verdict.method]}" if verdict.method and is_algebraic else str(self.status)
        rows = [[(name,), (status,), self.claim._wording()]]
        if verdict.counterexample:
            rows.append([(), (), ("Fails ", *verdict._detail())])
        elif verdict.excluded:
            rows.append([(), (), ("Unless ", *joined(verdict.excluded, " or "))])
        elif self.status == Status.UNDECIDED or verdict.witness:
            rows.append([(), (), (verdict.reason[0].upper() + verdict.reason[1:],)])
        return rows + (self.correction._table("  correction") if self.correction else [])


def finding(claim: Claim, timeout: float | None = DEFAULT_TIMEOUT) -> Finding:
    try:
        verdict = claim.verify(timeout)
    except ModelError as error:
        raise ModelError(f'In the claim "{claim.id}": {error}') from None
    corrected = claim.correction if verdict.status == Status.REFUTED else None
    return Finding(claim, verdict, None if corrected is None else finding(corrected, timeout))
