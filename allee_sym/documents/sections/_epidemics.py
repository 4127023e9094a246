"""The reproduction number, as blocks of a document and as data."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from allee_sym.analysis.epidemics import ReproductionNumber
from allee_sym.documents.markup import Block, Facts, Heading, Paragraph, Table
from allee_sym.documents.sections._sections import _matrix


def reproduction_section(result: ReproductionNumber, values: Mapping[sp.Symbol, sp.Expr]) -> Iterator[Block]:
    yield Heading(2, ("Reproduction number",))
    facts = [("", result._heading(result.value))]
    if result.value.free_symbols and result.value.free_symbols <= set(values):
        holds = all(each.subs(values) is sp.true for each in result.hypotheses.values())
        unsure = ("the hypotheses are not known to hold there",)
        facts.append(("at the values", result._heading(result.value.subs(values)) if holds else unsure))
    matrices = [*_matrix("F", result.F, (), "F"), *_matrix("V", result.V, (), "V")]
    yield Facts([*facts, *matrices, *result._facts()])
    yield from reproduction_table(result)


def reproduction_table(result: ReproductionNumber) -> Iterator[Block]:
    if table := result._table():
        yield Table(table)
    yield from map(Paragraph, result._notes())


def reproduction_data(result: ReproductionNumber) -> dict[str, Any]:
    return {
        name: getattr(result, name)
        for name in ("infected", "value", "F", "V", "new", "point", "hypotheses", "backward")
    }
