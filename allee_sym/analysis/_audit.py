"""A paper's claims, and the table of their verdicts."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, UnknownNameError, suggestion
from allee_sym.algebra._limits import DEFAULT_TIMEOUT
from allee_sym.analysis._equilibrium import Equilibrium
from allee_sym.analysis._verdict import Status, Verdict
from allee_sym.analysis._verify import verify
from allee_sym.model._display import Cell, Typeset
from allee_sym.model._model import Model
from allee_sym.model._symbol_map import Name


@dataclass(frozen=True, repr=False, eq=False)
class Claim(Typeset):
    """Something that a paper asserts. `subject`, `statement`, `given` and `over` are as for `verify`.

    Attributes:
        id: A short name, such as "theorem-2".
        text: The claim in words.
        also: Further parts of the same claim, about other subjects or under other hypotheses.
        correction: What is true instead, to be checked if this is refuted.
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

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not isinstance(self.subject, Model | Equilibrium):
            raise ModelError(
                'A Claim takes a name, a Model or Equilibrium, and a statement: Claim("det", e, e.det > 0).'
            )

    def verify(self, timeout: float | None = DEFAULT_TIMEOUT) -> Verdict:
        """Decide every part. One refuted part refutes the claim."""
        verdicts = [verify(self.subject, self.statement, self.given, over=self.over, timeout=timeout)]
        for part in self.also:
            if verdicts[-1].status != Status.REFUTED:
                verdicts.append(part.verify(timeout))
        failing = [each for status in (Status.REFUTED, Status.UNDECIDED) for each in verdicts if each.status == status]
        if failing:
            return failing[0]
        reasons = dict.fromkeys(verdict.reason for verdict in verdicts)
        return Verdict(
            Status.PROVED, ", and ".join(reasons), excluded=tuple(c for each in verdicts for c in each.excluded)
        )

    def _wording(self) -> Cell:
        return (self.text or (self.statement if isinstance(self.statement, sp.Basic) else str(self.statement)),)

    def _rows(self) -> list[list[Cell]]:
        return [[(f"{self.id}: ", *self._wording())]]


@dataclass(frozen=True, repr=False)
class Finding(Typeset):
    """A claim with its verdict. `correction` is the finding on its correction, if it was refuted and has one."""

    claim: Claim
    verdict: Verdict
    correction: "Finding | None" = None

    @property
    def id(self) -> str:
        return self.claim.id

    @property
    def status(self) -> Status:
        return self.verdict.status

    def _cells(self, correcting: bool = False) -> Iterator[list[Cell]]:
        name = "  correction" if correcting else self.id
        yield [(name,), (str(self.status),), (*self.claim._wording(), " (", *self._short_detail(), ")")]
        if self.correction:
            yield from self.correction._cells(correcting=True)

    def _short_detail(self) -> Cell:
        return ("fails ", *self.verdict._detail()) if self.verdict.counterexample else self.verdict._detail()

    def _rows(self) -> list[list[Cell]]:
        return list(self._cells())


@dataclass(frozen=True, repr=False)
class Audit(Typeset, Sequence[Finding]):
    """The findings on some claims, in order. Index it by position, or by a claim's id."""

    findings: tuple[Finding, ...]

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return self.findings[key]
        for finding in self.findings:
            if finding.id == key:
                return finding
        raise UnknownNameError(f'There is no claim "{key}". {suggestion(key, (f.id for f in self), "claims")}')

    def __len__(self) -> int:
        return len(self.findings)

    @property
    def ok(self) -> bool:
        """Whether every claim is proved."""
        return all(finding.status == Status.PROVED for finding in self)

    def __bool__(self) -> bool:
        return self.ok

    def require(self) -> None:
        """Raise AssertionError, with each counterexample or reason, unless every claim is proved."""
        __tracebackhide__ = True
        if not self.ok:
            raise AssertionError("\n".join(f"{f.id} is {f.verdict!r}" for f in self if f.status != Status.PROVED))

    def _totals(self) -> str:
        counts = Counter(finding.status for finding in self)
        return ", ".join(f"{counts[status]} {status}" for status in Status) + "."

    def _rows(self) -> list[list[Cell]]:
        return [*(row for finding in self for row in finding._cells()), [(self._totals(),)]]


def audit(claims: Iterable[Claim] | Mapping[str, Claim], *, timeout: float | None = DEFAULT_TIMEOUT) -> Audit:
    """Decide each claim, and the correction of each that is refuted. `timeout` applies to each in turn."""
    listed = list(claims.values() if isinstance(claims, Mapping) else [claims] if isinstance(claims, Claim) else claims)
    for claim in listed:
        if not isinstance(claim, Claim):
            raise ModelError(f"audit takes a list of Claims, but one is {claim!r}.")
    for name, count in Counter(claim.id for claim in listed).items():
        if count > 1:
            raise ModelError(f'Two claims have the id "{name}". Give each its own.')
    return Audit(tuple(_finding(claim, timeout) for claim in listed))


def _finding(claim: Claim, timeout: float | None) -> Finding:
    try:
        verdict = claim.verify(timeout)
    except ModelError as error:
        raise ModelError(f'In the claim "{claim.id}": {error}') from None
    corrected = claim.correction if verdict.status == Status.REFUTED else None
    return Finding(claim, verdict, None if corrected is None else _finding(corrected, timeout))
