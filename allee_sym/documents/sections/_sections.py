"""The blocks of a report."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from allee_sym._errors import TimeLimitError, UndecidedError
from allee_sym.analysis.equilibria import Equilibria, Equilibrium, Nullclines
from allee_sym.analysis.points import Point
from allee_sym.documents.markup import Block, Facts, Heading, Paragraph, Table
from allee_sym.model.display import Cell, Formula, joined, rounded, values_cell, width

if TYPE_CHECKING:
    from allee_sym.analysis.bifurcations import Regimes
    from allee_sym.studies.checking import Crosscheck
    from allee_sym.studies.diagrams import Diagram

_WIDEST_MATRIX = 60


def geometry_sections(nullclines: Nullclines | str, jacobian: sp.Matrix) -> Iterator[Block]:
    yield Heading(2, ("Nullclines",))
    if isinstance(nullclines, str):
        yield Paragraph((nullclines,))
    else:
        yield Facts([("", (*rate, *branches)) for rate, branches in nullclines._rows()])
    yield Heading(2, ("Jacobian",))
    yield Facts(_matrix("", sp.ImmutableMatrix(jacobian), ()))


def equilibria_section(
    title: str, equilibria: Equilibria, introduction: Cell = (), names: Sequence[str] = ()
) -> Iterator[Block]:
    yield Heading(2, (title,))
    if introduction:
        yield Paragraph(introduction)
    for index, each in enumerate(equilibria):
        yield Heading(
            3,
            (
                f"[{index}] ",
                *([f"{names[index]}: "] if names else []),
                Formula.point(each.model.states),
                " = ",
                *each._coordinates(),
            ),
        )
        yield Facts(list(_details(each)))
    if equilibria.complete and equilibria:
        yield Paragraph(("This list is complete.",))
    yield from map(Paragraph, equilibria._notes())
    yield from map(Paragraph, _singular_points(equilibria))


def _singular_points(equilibria: Equilibria) -> Iterator[Cell]:
    try:
        found = equilibria.singular
    except TimeLimitError as error:
        yield (str(error),)
        return
    for each in found:
        facts = (part for label, cell in each._summary() for part in (f" {label.capitalize()}: ", *cell, "."))
        yield ("The rates are undefined at ", *each._coordinates(), ", so it is a singular point.", *facts)


def equilibria_table(
    equilibria: Sequence[Equilibrium], labels: Sequence[Formula] = (), decimals: bool = False
) -> Table:
    are_points = all(isinstance(each._locus, Point) for each in equilibria)
    head: list[Cell] = [(), (Formula.point(equilibria[0].model.states),)]
    rows = [[*head, ("Kind",)] if are_points else [*head, ("Exists",), ("Stable",)]]
    for index, each in enumerate(equilibria):
        if are_points:
            verdicts: list[Cell] = [(each._kind_in_table(),)]
        elif each.free:
            verdicts = [each._condition("exists"), ("transversally: ", *each._condition("transversally_stable"))]
        else:
            occurs = each._occurrence() if each._implicit_roots else ()
            verdicts = [
                (*each._condition("exists"), *(("; occurs ", *occurs) if occurs else ())),
                each._condition("stable"),
            ]
        if decimals and are_points:
            place: Cell = (Formula.point([rounded(value, 5) for value in each.approx().values()]),)
        else:
            place = each._coordinates()
        rows.append([(labels[index] if labels else f"[{index}]",), place, *verdicts])
    return Table(rows)


def check_section(title: str, check: "Crosscheck") -> Iterator[Block]:
    yield Heading(2, (title,))
    if table := check._table():
        yield Table(table)
    yield from map(Paragraph, check._notes())


def variation_section(title: str, result: "Diagram | Regimes") -> Iterator[Block]:
    yield Heading(2, (title,))
    sides = ((parameter, " from ", low, " to ", high) for parameter, (low, high) in result.ranges.items())
    values = (", at ", *values_cell(result.model.fixed)) if result.model.fixed else ()
    yield Paragraph(("For ", *joined(sides, " and "), *values, "."))
    for name, rows in result._sections():
        if rows:
            yield Heading(3, (name,))
            yield Facts([("", (*first, ": ", *second)) for first, second in rows])
    yield from map(Paragraph, result._notes())


def _details(equilibrium: Equilibrium) -> Iterator[tuple[str, Cell]]:
    if isinstance(equilibrium._locus, Point):
        yield from ((name, equilibrium._condition(name)) for name in ("exists", "stable"))
    yield from equilibrium._summary()
    if isinstance(equilibrium._locus, Point) and not equilibrium.kind.is_hyperbolic:
        yield "because", (equilibrium.explanation,)
    try:
        yield from _matrix("Jacobian", equilibrium._shown("jacobian"), equilibrium._stars)
        for name, label in (("trace", "trace"), ("det", "determinant")):
            yield label, (equilibrium._math(equilibrium._shown(name)),)
        eigenvalues = equilibrium._shown("eigenvalues")
        if width(eigenvalues) <= _WIDEST_MATRIX:  # longer ones say less than the trace and determinant do
            yield "eigenvalues", joined(map(equilibrium._math, eigenvalues), ", ")
        absent = (equilibrium.model.states[index] for index in equilibrium._locus.absent)
        rates = [
            (state, ": ", equilibrium._math(rate))
            for state, rate in zip(absent, equilibrium._shown("invasion"), strict=True)
        ]
        if rates:
            yield "invasion", joined(rates, "; ")
    except (UndecidedError, TimeLimitError) as error:
        yield "note", (str(error),)


def _matrix(
    label: str, matrix: sp.ImmutableMatrix, starred: tuple[sp.Symbol, ...], letter: str = "J"
) -> list[tuple[str, Cell]]:
    """Return a matrix whole if it fits on a line, and else its non-zero entries one by one."""
    if (
        sum(max(map(width, matrix.col(j))) + 2 + 4 * matrix.col(j).has(sp.Float) for j in range(matrix.cols))
        <= _WIDEST_MATRIX
    ):
        return [(label, (Formula((matrix,), starred=starred),))]
    entries = matrix_entries(matrix, starred, letter)
    return [(label if index == 0 or not label else " ", (entry,)) for index, entry in enumerate(entries)]


def matrix_entries(matrix: sp.ImmutableMatrix, starred: tuple[sp.Symbol, ...], letter: str = "J") -> list[Formula]:
    return [
        Formula((entry,), f"{letter}[{i + 1},{j + 1}] = @", f"{letter}_{{{i + 1},{j + 1}}} = @", starred)
        for (i, j), entry in sorted(matrix.todok().items())
    ]
