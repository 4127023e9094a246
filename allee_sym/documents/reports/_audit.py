"""The table of verdicts on a paper's claims."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from allee_sym._errors import ModelError, UnknownNameError, suggestion
from allee_sym._files import csv_text
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT
from allee_sym.analysis.claims import Claim, Finding, Status, finding
from allee_sym.documents.markup import Block, Document, Paragraph, Table
from allee_sym.documents.sections import plain
from allee_sym.model.display import Cell, Style, Typeset, cell_text


@dataclass(frozen=True, repr=False)
class Audit(Document, Typeset, Sequence[Finding]):
    """The findings on some claims, in order, as `audit` returns them.

    Index it by position, or by a claim's id. It is true if `ok`, and prints as a table.

    Attributes
    ----------
    findings : tuple of Finding
        Each claim with its verdict.

    Examples
    --------
    >>> import allee_sym as al
    >>> model = al.Model.parse("N' = r*N*(1 - N/K)")
    >>> result = al.audit([al.Claim("always-grows", model, "r*N*(1 - N/K) > 0")])
    >>> print(result.ok, result["always-grows"].status)
    False refuted
    """

    findings: tuple[Finding, ...]
    _SUFFIXES = (*Document._SUFFIXES, ".csv")

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return self.findings[key]
        for each in self.findings:
            if each.id == key:
                return each
        raise UnknownNameError(f'There is no claim "{key}". {suggestion(key, (each.id for each in self), "claims")}')

    def __len__(self) -> int:
        return len(self.findings)

    @property
    def ok(self) -> bool:
        """Whether every claim is proved."""
        return all(each.status == Status.PROVED for each in self)

    def __bool__(self) -> bool:
        return self.ok

    def require(self) -> None:
        """Insist that every claim is proved, as in a test suite.

        Raises
        ------
        AssertionError
            If any is not. The message gives each counterexample or reason.

        Examples
        --------
        No density grows faster than rK/4, the maximum sustainable yield, so this passes in silence.

        >>> import allee_sym as al
        >>> model = al.Model.parse("N' = r*N*(1 - N/K)")
        >>> al.audit([al.Claim("yield", model, "r*N*(1 - N/K) <= r*K/4")]).require()
        """
        __tracebackhide__ = True
        if not self.ok:
            raise AssertionError("\n".join(f"{f.id} is {f.verdict!r}" for f in self if f.status != Status.PROVED))

    def to_json(self) -> str:
        """Write the findings as JSON.

        Returns
        -------
        str
            A list with an object for each claim. Its keys are "id", "status", "claim", "reason", "counterexample",
            "excluded" and "correction".

        Examples
        --------
        >>> import allee_sym as al
        >>> import json
        >>> claim = al.Claim("yield", al.Model.parse("N' = r*N*(1 - N/K)"), "r*N*(1 - N/K) <= r*K/4")
        >>> json.loads(al.audit([claim]).to_json())[0]["status"]
        'proved'
        """
        return json.dumps(plain([_data(each) for each in self]), indent=2) + "\n"

    def to_csv(self) -> str:
        """Write the findings as CSV text.

        Returns
        -------
        str
            A header, and then a row for each claim and for each correction.

        Examples
        --------
        >>> import allee_sym as al
        >>> claim = al.Claim("yield", al.Model.parse("N' = r*N*(1 - N/K)"), "r*N*(1 - N/K) <= r*K/4")
        >>> print(al.audit([claim]).to_csv(), end="")
        id,status,claim,reason,counterexample
        yield,proved,...
        """
        rows = (row for each in self for row in _csv_rows(each, each.id))
        return csv_text([("id", "status", "claim", "reason", "counterexample"), *rows])

    def _style(self) -> Style:
        return Style({state for each in self for state in each.claim._model.states})

    def _table(self) -> list[list[Cell]]:
        return [[("id",), ("verdict",), ("claim",)], *(row for each in self for row in each._rows())]

    def _totals(self) -> Cell:
        counts = Counter(each.status for each in self)
        return (", ".join(f"{counts[status]} {status}" for status in Status) + ".",)

    def _blocks(self) -> list[Block]:
        return [Table(self._table()), Paragraph(self._totals())]

    def _rows(self) -> list[list[Cell]]:
        return [*self._table(), [self._totals()]]


def _csv_rows(found: Finding, name: str) -> Iterator[tuple[str, ...]]:
    values = ", ".join(f"{symbol} = {value}" for symbol, value in plain(found.verdict.counterexample or {}).items())
    yield name, str(found.status), cell_text(found.claim._wording()), found.verdict.reason, values
    if found.correction is not None:
        yield from _csv_rows(found.correction, f"{name}/correction")


def _data(found: Finding) -> dict[str, Any]:
    return {
        "id": found.id,
        "status": str(found.status),
        "claim": cell_text(found.claim._wording()),
        "reason": found.verdict.reason,
        "counterexample": found.verdict.counterexample,
        "excluded": found.verdict.excluded,
        "correction": None if found.correction is None else _data(found.correction),
    }


def audit(claims: Iterable[Claim] | Mapping[str, Claim], *, timeout: float | None = DEFAULT_TIMEOUT) -> Audit:
    """Decide each of a list of claims, and gather the verdicts in a table.

    A claim is proved, refuted or undecided. If it is refuted and has a correction, that is decided too.

    Parameters
    ----------
    claims : iterable of Claim, or mapping
        The claims, each with its own id. Of a mapping, such as `papers.claims` returns, the values are taken.
    timeout : float or None, optional
        Seconds allowed for each claim in turn, or None for no limit. At the limit a claim is undecided.

    Returns
    -------
    Audit
        A finding for each claim, in order.

    Raises
    ------
    ModelError
        If an item is not a `Claim`, or two have the same id.

    See Also
    --------
    verify : Decide one statement.

    Examples
    --------
    A fished stock is stable while effort is below its growth rate. It does not always stay above half its carrying
    capacity.

    >>> import allee_sym as al
    >>> stock = al.equilibria(al.Model.parse("N' = r*N*(1 - N/K) - E*N")).interior[0]
    >>> claims = [al.Claim("stable", stock, stock.stable, "E < r"), al.Claim("plentiful", stock, "N > K/2")]
    >>> for finding in al.audit(claims):
    ...     print(finding.id, finding.status)
    stable proved
    plentiful refuted
    """
    listed = list(
        claims.values() if isinstance(claims, Mapping) else claims if isinstance(claims, Iterable) else [claims]
    )
    for claim in listed:
        if not isinstance(claim, Claim):
            raise ModelError(f"audit takes a list of Claims, but one is {claim!r}.")
    for name, count in Counter(claim.id for claim in listed).items():
        if count > 1:
            raise ModelError(f'Two claims have the id "{name}". Give each its own.')
    return Audit(tuple(finding(claim, timeout) for claim in listed))
