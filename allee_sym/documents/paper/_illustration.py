"""The numerical illustration: the values, one figure for each regime, and how the formulas were checked."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import sympy as sp

from allee_sym.algebra.expressions import Unknown, as_float, truth_at
from allee_sym.algebra.matrices import AmbiguousSign
from allee_sym.analysis.dynamics import Property, PropertyName
from allee_sym.analysis.equilibria import Equilibria, Equilibrium
from allee_sym.analysis.points import Point, readable
from allee_sym.analysis.theorems import in_words
from allee_sym.documents.markup import Block, Paragraph, Picture, Table
from allee_sym.documents.paper._draft import Draft, capitalised, sentences
from allee_sym.documents.paper._equilibria import MOST_TREATED
from allee_sym.documents.paper._regimes import Regime
from allee_sym.model.display import Cell, Formula, rounded, values_cell, width

if TYPE_CHECKING:
    from allee_sym.studies.checking import Crosscheck

_FIGURES = {1: "phase_line", 2: "phase_portrait"}
_MOST_DRAWN_STATES, _WIDEST_EXACT = 12, 4


def figure_name(found: Equilibria, index: int) -> str:
    """A portrait of a closed model would show every level set at once."""
    kind = "time_series" if found.totals else _FIGURES.get(len(found.model.states), "time_series")
    return kind + (f"_{index + 1}" if index else "")


def family_of(draft: Draft, point: Equilibrium) -> Equilibrium | None:
    """Return the one family that a point at some values belongs to, as far as floating point can tell."""
    if point._parent is draft.found:
        return point
    fitting = [
        each
        for each in draft.found
        if each._locus.absent == point._locus.absent and bool(each.free) == bool(point.free)
    ]
    if len(fitting) > 1 and not point.free:
        values = {**point.model.fixed, **{x: sp.Float(each) for x, each in point.approx().items()}}

        def gap(family: Equilibrium) -> float:
            gaps = [
                abs(as_float((each - x).xreplace(values))) / (abs(float(values[x])) or 1)
                for x, each in family.point.items()
            ]
            for equation in family.defining:
                terms = [as_float(each.xreplace(values)) for each in sp.Add.make_args(equation)]
                gaps += [abs(sum(terms)) / (sum(map(abs, terms)) or 1)] if terms[1:] else []
            return max(each if each == each else 1.0 for each in gaps)

        fitting = [each for each in fitting if gap(each) < 1e-6]
    return fitting[0] if len(fitting) == 1 else None


def points_table(draft: Draft, found: Equilibria) -> list[list[Cell]]:
    rows: list[list[Cell]] = [[(), (Formula.point(found.model.states),), ("Kind",)]]
    for each in found:
        family = family_of(draft, each)
        name: Cell = () if family is None else (draft.name(family),)
        if isinstance(each._locus, Point):
            exact = [readable(value) for value in each._shown("point")]
            is_short = all(value.is_Rational and width(value) <= 1 for value in exact)
            place = exact if is_short else [rounded(value, 4) for value in each.approx().values()]
            rows.append([name, (Formula.point(place),), (each._kind_in_table(),)])
        else:
            rows.append([name, each._coordinates(), ("continuum",)])
    return rows


def illustration(
    draft: Draft, regimes: Sequence[Regime], picked: Sequence[sp.Symbol], proved: Sequence[Property], has_more: bool
) -> Iterator[Block]:
    first, model = regimes[0].found, draft.found.model
    values = {p: first.model.fixed[p] for p in model.parameters if p in first.model.fixed}
    are_drawn = len(model.states) <= _MOST_DRAWN_STATES
    figures = [draft.numbered("Figure", f"regime-{index + 1}") for index in range(len(regimes) * are_drawn)]
    words: Cell = ()
    table = None
    if values:
        whose = "all" if len(picked) == len(values) else "some"
        words = ("We take ", *values_cell(values), ".")
        words += (" These values were picked for illustration only.",) if picked and whose == "all" else ()
        words += (
            (" Of these, ", *in_words(picked), f" {'were' if picked[1:] else 'was'} picked for illustration only.")
            if picked and whose == "some"
            else ()
        )
        r0 = draft.reproduction
        if r0 is not None and r0.value.free_symbols <= set(values) and _holds(sp.And(*r0.hypotheses.values()), values):
            words += (" Then ", *r0._heading(r0.value.subs(values)), ".")
        if 0 < len(first) <= 3 * MOST_TREATED:
            table = draft.numbered("Table", "values")
            words += (" ", table, " lists the equilibria there.")
    if figures:
        shown = {"phase_line": "the phase line", "phase_portrait": "the phase portrait"}.get(
            figure_name(first, 0), "a solution"
        )
        words = sentences(words, (figures[0], f" shows {shown}."))
        if figures[1:]:
            others: Cell = (
                (figures[1], " shows another regime")
                if len(figures) == 2
                else (figures[1], " to " if figures[3:] else " and ", figures[-1], " show other regimes")
            )
            words += (" ", *others, " that the theorems distinguish.")
        words += (" There are more regimes, which we do not draw.",) * has_more
    if not first.complete and first is not draft.found:
        words += (f" At these values there may be other equilibria: {first.reason}.",)
    yield from [Paragraph(words)] * bool(words)
    if table is not None:
        yield Table(
            points_table(draft, first),
            ("The equilibria at the values of ", figures[0], ".") if figures else ("The equilibria at these values.",),
            table,
        )
    outcomes = [_outcome(draft, each.found, proved) for each in regimes[: len(figures)]]
    for index, (regime, reference, outcome) in enumerate(zip(regimes, figures, outcomes, strict=False)):
        where: Cell = (
            ("With ", *values_cell(regime.changed))
            if regime.changed
            else ("At the values in the text",)
            if values
            else ()
        )
        caption = (*where, ", ", *outcome, ".") if where else (*capitalised(outcome), ".")
        families = [family_of(draft, each) for each in regime.found]
        if outcomes.count(outcome) > 1 and all(each is not None for each in families):
            names = [draft.name(each) for each in dict.fromkeys(families) if each is not None]
            caption += (" The equilibria are " if families[1:] else " The only equilibrium is ", *in_words(names), ".")
        yield Picture(None, caption, figure_name(regime.found, index), reference)
    draft.data["regimes"] = [
        {"at": each.found.model.fixed, "equilibria": [{"point": e.point, "stable": e.stable} for e in each.found]}
        for each in regimes
    ]


def _holds(condition: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    with suppress(AmbiguousSign):
        return (
            not condition.has(Unknown) and condition.free_symbols <= set(values) and bool(truth_at(condition, values))
        )
    return False


def _outcome(draft: Draft, found: Equilibria, proved: Sequence[Property]) -> Cell:
    """Say what the theorems give at these values."""
    holding = [each for each in proved if _holds(each.condition, found.model.fixed)]
    for each in (each for each in holding if isinstance(each.subject, Equilibrium)):
        if (theorem := draft.rows[each.subject._index].theorem) is not None:  # type: ignore[union-attr]
            return (draft.name(each.subject), " attracts all positive starts (", theorem, ")")  # type: ignore[arg-type]
    stable = [
        family_of(draft, each)
        for each in found
        if isinstance(each._locus, Point) and each.exists and each.stable is sp.true
    ]
    names: list[Cell] = [
        (draft.name(each),)
        if stable.count(each) == 1
        else (f"{_NUMBERS.get(stable.count(each), 'several')} points of ", draft.name(each))
        for each in dict.fromkeys(stable)
        if each
    ]
    families = [family_of(draft, each) for each in found]
    if len(stable) == 1 and stable[0] is not None and families.count(stable[0]) > 1:
        names = [("one of the points ", *names[0])]
    if not stable and any(each.free for each in found):
        words: Cell = ("there is a continuum of equilibria",)
    elif not stable:
        words = ("no equilibrium is linearly stable",)
    elif None in stable or len(names) > 4:
        words = (f"{len(stable)} of the equilibria {'are' if stable[1:] else 'is'} stable",)
    else:
        words = (*in_words(names), " are stable" if stable[1:] else " is the only stable equilibrium")
    words += (" (", draft.theorems["stability"], ")") if "stability" in draft.theorems else ()
    if any(each.name == PropertyName.HAS_CYCLE for each in holding) and "cycle" in draft.theorems:
        words += (", and there is a cycle (", draft.theorems["cycle"], ")")
    return words


_NUMBERS = {2: "two", 3: "three", 4: "four"}


def tally(checks: Mapping[str, "Crosscheck"]) -> tuple[int, list[Cell]]:
    """Return the number of numerical comparisons, and a note for each check that failed."""
    trials = sum(check.trials for each in checks.values() for check in each.checks)
    return trials, [note for each in checks.values() for note in each._notes()[: len(each.failures)]]


def methods(draft: Draft, checks: Mapping[str, "Crosscheck"]) -> Cell:
    words: Cell = ("The results were derived in exact arithmetic with allee_sym ", draft.cite("allee-sym"), ".")
    trials, failures = tally(checks)
    if failures:
        return sentences(words, ("A numerical check disagrees with a formula.",), *failures)
    if trials:
        at = " at random parameter values, on both sides of the thresholds" if "symbolic" in checks else ""
        words += (
            f" The formulas for the equilibria and their stability were tested against numerical eigenvalues "
            f"and simulations{at}. All {trials} comparisons agree.",
        )
    return words
