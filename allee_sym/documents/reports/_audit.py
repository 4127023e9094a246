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
    """The findings on some claims, in order. Index it by position, or by a claim's id. It is true if `ok`."""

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
        """Raise AssertionError, with each counterexample or reason, unless every claim is proved."""
        __tracebackhide__ = True
        if not self.ok:
            raise AssertionError("\n".join(f"{f.id} is {f.verdict!r}" for f in self if f.status != Status.PROVED))

    def to_json(self) -> str:
        """Return a JSON list with an object for each claim."""
        return json.dumps(plain([_data(each) for each in self]), indent=2) + "\n"

    def to_csv(self) -> str:
        """Return CSV with a row for each claim, and for each correction."""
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
    """Decide each claim, and the correction of each that is refuted. `timeout` applies to each in turn."""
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
