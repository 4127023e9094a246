"""A report's findings in about one screen."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from allee_sym.analysis.points import has_values
from allee_sym.documents.markup import Block, Equations, Facts, Heading, Paragraph, Table
from allee_sym.documents.paper._draft import Draft
from allee_sym.documents.paper._illustration import points_table, tally
from allee_sym.documents.paper._regimes import Regime
from allee_sym.model.display import Cell, values_cell

if TYPE_CHECKING:
    from allee_sym.studies.checking import Crosscheck

_MOST_EQUATIONS, _MOST_FAMILIES, _MOST_POINTS, _MOST_HEADLINES = 6, 5, 7, 9


def _more(items: Sequence[object], most: int, what: str) -> list[Block]:
    return [Paragraph((f"  and {len(items) - most} more {what}",))] if len(items) > most else []


def _when(cell: Cell) -> Cell:
    return cell if isinstance(cell[0], str) else ("if ", *cell)


def summary(
    draft: Draft, regimes: Sequence[Regime], checks: Mapping[str, "Crosscheck"], left_open: Cell
) -> Iterator[Block]:
    model, found = draft.model, draft.found
    yield Heading(1, (model.name or "Model",))
    yield Equations(model._equations()[:_MOST_EQUATIONS])
    yield from _more(model.states, _MOST_EQUATIONS, "equations")
    yield Paragraph(
        ("Assuming ", *found.model._assumed(), *(("; ", *values_cell(model.fixed)) if model.fixed else ()), ".")
    )
    yield Heading(2, ("Equilibria",))
    is_numeric = has_values(found.model)
    for label, row in list(zip(draft.labels, draft.rows, strict=True))[
        : _MOST_POINTS if is_numeric else _MOST_FAMILIES
    ]:
        heading = (label.symbol, " = ", *row.point, *((", ", *label.words) if label.words else ()))
        attracts = [("globally stable", _when(row.attracts))] * (row.attracts != ("never",))
        if is_numeric:
            yield Paragraph((*heading, ": ", *row.stable, *["; globally stable"] * (row.attracts == ("always",))))
        else:
            yield Paragraph(heading)
            yield Facts([("exists", _when(row.exists)), ("stable", _when(row.stable)), *attracts])
    yield from _more(found, _MOST_POINTS if is_numeric else _MOST_FAMILIES, "equilibria")
    if not found.complete:
        yield Paragraph((f"There may be {'other ' if found else ''}equilibria: {found.reason}.",))
    elif not found:
        yield Paragraph(("There is none.",))
    if draft.headlines:
        yield Heading(2, ("Other results",))
        yield Facts(draft.headlines[:_MOST_HEADLINES])
        yield from _more(draft.headlines, _MOST_HEADLINES, "results")
    if regimes and not is_numeric and regimes[0].found:
        there = regimes[0].found
        yield Heading(
            2, ("At ", *values_cell({p: each for p, each in there.model.fixed.items() if p in found.model.parameters}))
        )
        yield Table(points_table(draft, there)[1 : _MOST_POINTS + 1])
        yield from _more(there, _MOST_POINTS, "equilibria")
    yield Heading(2, ("Notes",))
    yield from [Paragraph(("The analysis leaves the model's timed events aside.",))] * bool(model.events)
    trials, failures = tally(checks)
    yield from map(
        Paragraph, failures[:3] or [(f"All {trials} numerical checks agree with the formulas.",)] * bool(trials)
    )
    yield from [Paragraph(left_open)] * bool(left_open)
    yield Paragraph((f"The full report has {draft.counts['Theorem']} theorems with their proofs.",))
