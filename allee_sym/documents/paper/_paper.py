"""Put the sections of a paper together, in the field's order."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import sympy as sp

from allee_sym.analysis.epidemics import ReproductionNumber
from allee_sym.analysis.equilibria import Equilibria
from allee_sym.analysis.points import has_values
from allee_sym.analysis.theorems import in_words
from allee_sym.documents.markup import Bibliography, Block, Equations, Heading, Paragraph, Picture, Table
from allee_sym.documents.paper._bifurcations import bifurcations_section
from allee_sym.documents.paper._budget import Budget
from allee_sym.documents.paper._draft import Draft, sentences
from allee_sym.documents.paper._epidemic import reproduction_section
from allee_sym.documents.paper._equilibria import equilibria_section, fill_points
from allee_sym.documents.paper._global import Trajectories
from allee_sym.documents.paper._illustration import illustration, methods
from allee_sym.documents.paper._names import labels_of
from allee_sym.documents.paper._references import WORKS
from allee_sym.documents.paper._regimes import MOST_REGIMES, Picker, Regime, solved_at
from allee_sym.documents.paper._stability import stability_section
from allee_sym.documents.paper._summary import summary
from allee_sym.documents.sections import plain, variation_section
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, joined, values_cell

if TYPE_CHECKING:
    from allee_sym.studies.checking import Crosscheck

_NUMBERS = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve"]


@dataclass(frozen=True)
class Results:
    """What a report has worked out before its paper is written."""

    model: Model
    symbolic: Equilibria | None
    numeric: Equilibria | None
    reproduction: ReproductionNumber | None
    variation: Any


@dataclass(frozen=True)
class Paper:
    """The document, a summary of it for a screen, the regimes that its figures show, and its results as plain data."""

    blocks: tuple[Block, ...]
    summary: tuple[Block, ...]
    regimes: tuple[Equilibria, ...]
    data: Mapping[str, Any]


def write_paper(
    results: Results,
    budget: Budget,
    checked: Callable[[], Mapping[str, "Crosscheck"]],
    labels: Mapping[Any, str],
    words: Mapping[Any, str],
) -> Paper:
    """`checked` runs the numerical checks, which come last and take what time is left."""
    found = results.numeric if results.symbolic is None else results.symbolic
    assert found is not None
    infected = results.reproduction.infected if results.reproduction else ()
    draft = Draft(results.model, found, labels_of(found, infected, labels, words), results.reproduction, budget)
    draft.theorems |= {"model": draft.numbered("equation", "model"), "summary": draft.numbered("Table", "summary")}
    fill_points(draft)
    trajectories = Trajectories(draft)
    body: list[Block] = []

    def add(title: str, blocks: Iterable[Block], name: str | None = None, share: float = 1.0) -> None:
        """Theorems that were finished stay, even if their section runs out of time."""
        written: list[Block] = []
        with budget.part(name or title.lower(), share):
            for each in blocks:
                written.append(each)
        body.extend([Heading(2, (title,), is_numbered=True), *written] if written else [])

    add("Positivity and boundedness", trajectories.first_section())
    add("Equilibria", equilibria_section(draft), "the conditions for existence", 0.35)
    if results.reproduction is not None:
        add("The basic reproduction number", reproduction_section(draft), share=0.3)
    add("Local stability", stability_section(draft))
    add("Bifurcations", _bifurcations(draft, results))
    add("Global dynamics", trajectories.last_section(), share=0.8)
    place = len(body)
    regimes, picked = _regimes(draft, results, trajectories)
    regimes, undrawn = regimes[:MOST_REGIMES], regimes[MOST_REGIMES:]
    add(
        "Numerical illustration",
        illustration(draft, regimes, picked, trajectories.proved, bool(undrawn)) if regimes else (),
        share=0.5,
    )
    checks = checked()
    if left_open := _what_is_open(draft):
        is_titled = any(isinstance(each, Heading) and each.text == ("Global dynamics",) for each in body)
        body[place:place] = [
            *[Heading(2, ("Global dynamics",), is_numbered=True)] * (not is_titled),
            Paragraph(left_open),
        ]
    body += [
        *[Heading(2, ("Methods",), is_numbered=True)] * (not regimes),
        Paragraph(methods(draft, checks)),
        _bibliography(draft),
    ]
    data = draft.data | {
        "names": [{"name": each.name, "words": "".join(map(str, each.words))} for each in draft.labels],
        "omitted": list(budget.omitted),
    }
    return Paper(
        (*_opening(draft), *body),
        tuple(summary(draft, regimes, checks, _what_is_open(draft))),
        tuple(each.found for each in regimes),
        plain(data),
    )


def _opening(draft: Draft) -> Iterator[Block]:
    model, held = draft.model, draft.found.model
    yield Heading(1, (model.name or "Analysis of the model",), is_numbered=True)
    yield Heading(2, ("The model",), is_numbered=True)
    yield Paragraph(("We study the system",))
    yield Equations(
        [Formula((x, rate), "@' = @", "@' = @") for x, rate in zip(model.states, model.rhs, strict=True)],
        draft.theorems["model"],
    )
    others = [p for p in held.parameters if held._signs(p) != {1}]
    count = len(held.parameters)
    if others or not count or model.real_states:
        setting: Cell = ("with ", *held._assumed(), ".")
    else:
        which = (
            "the parameter is"
            if count == 1
            else "both parameters are"
            if count == 2
            else f"all {_NUMBERS[count] if count < len(_NUMBERS) else count} parameters are"
        )
        setting = (f"where the state{'s are' if model.states[1:] else ' is'} not negative and {which} positive.",)
        setting += (" We assume ", *in_words(held.assumptions), ".") if held.assumptions else ()
        setting += (
            (" The system conserves a total, and we keep to ", *in_words(draft.found.totals), ".")
            if draft.found.totals
            else ()
        )
    fixed: Cell = ("We have put ", *values_cell(model.fixed), ".") if model.fixed else ()
    source: Cell = (f"The model is from {model.citation}.",) if model.citation else ()
    pointer: Cell = (draft.theorems["summary"], " sums up its equilibria.") if draft.found else ()
    events: Cell = ()
    if model.events:
        events = (
            "The model also has timed events: ",
            *joined(model._event_cells(), "; "),
            ". The analysis is of the system between them.",
        )
    yield Paragraph(sentences(setting, fixed, events, source, pointer))
    if draft.found:
        head: list[Cell] = [(), ("Point",), ("Exists",), ("Locally stable",), ("Globally stable",)]
        rows = [
            [
                (label.symbol, *((", ", *label.words) if label.words else ())),
                row.point,
                row.exists,
                row.stable,
                row.attracts,
            ]
            for label, row in zip(draft.labels, draft.rows, strict=True)
        ]
        caption: Cell = ("The equilibria ", Formula.point(model.states), " of system ", draft.theorems["model"], ".")
        if has_values(held):
            head[3] = ("Kind",)
            head, rows = [*head[:2], *head[3:]], [[*row[:2], *row[3:]] for row in rows]
        else:
            caption += (" Local stability is that of the linearisation, where the point exists.",)
        yield Table([head, *rows], caption, draft.theorems["summary"])


def _bifurcations(draft: Draft, results: Results) -> Iterator[Block]:
    if not has_values(draft.found.model):
        yield from bifurcations_section(draft)
    if results.variation is not None:
        name = "regime_map" if hasattr(results.variation, "regions") else "bifurcation_diagram"
        title, figure = name.replace("_", " "), draft.numbered("Figure", name.replace("_", "-"))
        _, setting, *rest = variation_section("", results.variation)
        assert isinstance(setting, Paragraph)
        yield Paragraph((*setting.text[:-1], ", ", figure, f" shows the {title}."))
        yield from rest
        yield Picture(None, (f"The {title} in ", *in_words(results.variation.ranges), "."), name, figure, is_wide=True)
        draft.headlines += [(title, (f"{len(results.variation.points)} special points; see the full report",))]


def _regimes(draft: Draft, results: Results, trajectories: Trajectories) -> tuple[list[Regime], list[sp.Symbol]]:
    """Return the regimes, the first at the user's values, and the parameters that had none."""
    model = draft.found.model
    regimes = [] if results.numeric is None else [Regime(results.numeric, {})]
    known = dict(model.values) if results.numeric is None else dict(results.numeric.model.fixed)
    if model.parameters and draft.found:
        with draft.budget.part("the choice of values for the figures", 0.4):
            picker = Picker(
                draft.found,
                [each.condition for each in trajectories.proved if each.subject is None and each.name == "has_cycle"],
            )
            base = picker.first_values(known)
            if base is not None and not regimes and (first := solved_at(model, base)) is not None:
                regimes.append(Regime(first, {}))
            for each in picker.others(base, regimes[0].found) if base is not None and regimes else ():
                regimes.append(each)
    return regimes, [p for p in model.parameters if p not in known]


def _what_is_open(draft: Draft) -> Cell:
    undecided: Cell = ()
    if draft.open_questions:
        undecided = (
            "We have not settled ",
            *in_words(draft.open_questions, ", or " if draft.open_questions[2:] else ", nor "),
            ".",
        )
    omitted: Cell = ()
    if draft.budget.omitted:
        limit = f"The time limit of {draft.budget.seconds:g} s"
        omitted = (f"{limit} was too short to finish ", *in_words(draft.budget.omitted, " or "), ".")
    return sentences(undecided, omitted)


def _bibliography(draft: Draft) -> Bibliography:
    version = import_module("allee_sym").__version__
    return Bibliography(
        [(key, WORKS[key][0], WORKS[key][1].format(version=version)) for key in WORKS if key in draft.cited]
    )
