"""Results as theorem statements. A statement carries every hypothesis that its result rests on."""

from collections.abc import Iterator, Sequence, ValuesView
from itertools import compress
from typing import Any

import sympy as sp

from allee_sym._errors import UnsupportedError
from allee_sym.analysis.claims import (
    Claim,
    Finding,
    Question,
    Status,
    as_statement,
    finding,
    further_symbols,
    with_roots_bound,
)
from allee_sym.analysis.equilibria import Count, Distinct, Equilibria, Equilibrium
from allee_sym.analysis.points import Point, Undecided
from allee_sym.analysis.stability import Kind
from allee_sym.analysis.thresholds import Threshold, Thresholds
from allee_sym.documents.markup import Block, Paragraph, Theorem, unused_letter
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Style, joined, values_cell


def theorems(anything: Any, style: Style) -> Iterator[Block]:
    listed = list(anything) if isinstance(anything, Sequence | ValuesView) else [anything]
    if isinstance(anything, Equilibria):
        yield _of_equilibria(anything, style)
    elif listed and all(isinstance(each, Equilibrium) for each in listed):
        yield _of_equilibria(listed, style)
    elif isinstance(anything, Thresholds) and not listed:
        yield Paragraph(("There is no threshold.",))
    elif listed and all(isinstance(each, Threshold) for each in listed):
        yield _of_thresholds(listed)
    elif listed and all(isinstance(each, Claim | Finding) for each in listed):
        for each in listed:
            yield from _of_finding(each if isinstance(each, Finding) else finding(each), each.id)
    else:
        given = "an empty list" if not listed else type(anything).__name__
        raise UnsupportedError(f"Theorems are of equilibria, thresholds, claims or an audit, not {given}.")


def labels(equilibria: Sequence[Equilibrium], style: Style) -> list[Formula]:
    """Name each equilibrium by its place in the whole list, as E_0, E_1 and so on."""
    symbols = [
        symbol for each in equilibria[:1] for symbol in (*each.model.states, *each.model.parameters, *each.model.fixed)
    ]
    letter = unused_letter("EPFMT", symbols, style)
    return [Formula((sp.Symbol(f"{letter}_{each._index}"),)) for each in equilibria]


def _setting(model: Model, excluded: Sequence[sp.Basic]) -> Cell:
    values = ("; ", *values_cell(model.fixed)) if model.fixed else ()
    apart = (" Leave aside the case", "s " if excluded[1:] else " ", *joined(excluded, ", and "), ".")
    return ("Let ", *model._assumed(), *values, ".", *(apart if excluded else ()))


def _of_equilibria(listed: Sequence[Equilibrium], style: Style) -> Theorem:
    whole: Equilibria = listed if isinstance(listed, Equilibria) else listed[0]._parent
    if any(each._parent is not whole for each in listed):
        raise UnsupportedError("One theorem takes equilibria from one call of equilibria.")
    parts = [_behaviour(each, label) for each, label in zip(listed, labels(listed, style), strict=True)]
    close: Cell = ()
    if listed is whole:
        kind = f"{'other ' if listed else ''}{'feasible' if whole._feasible else 'real'}"
        doubt = f"There may be other equilibria: {whole.reason}."
        close = (f"There is no {kind} equilibrium." if whole.complete else doubt,)
    opening = _setting(whole.model, whole.unless)
    return Theorem("", opening, parts, close) if len(parts) > 1 else Theorem("", joined([opening, *parts, close], " "))


def _behaviour(equilibrium: Equilibrium, label: Formula) -> Cell:
    is_rounded = equilibrium._shown("point").has(sp.Float)
    place: Cell = (label, " ≈ " if is_rounded else " = ", *equilibrium._coordinates())
    if isinstance(equilibrium._locus, Point):
        feasible = "" if equilibrium.exists else ", which is not feasible,"
        return ("The equilibrium ", *place, feasible, f" {_kind(equilibrium)}.")
    is_implicit = bool(equilibrium.defining or equilibrium.free)
    subject = ("A real point ", *place, ",") if is_implicit else ("The point ", *place)
    exists = _sentence(equilibrium, "exists", subject, _feasible(equilibrium))
    condition = equilibrium._shown("exists")
    if condition is sp.false:
        return exists
    name = "transversally_stable" if equilibrium.free else "stable"
    stability = "linearly stable across the continuum" if equilibrium.free else "linearly stable"
    there = "It" if condition is sp.true else "In that case it"
    shown = sp.Tuple(condition, equilibrium._shown(name))
    stars = (
        (" A star marks a coordinate of the point.",)
        if shown.has(*set(equilibrium._stars) - set(equilibrium._implicit_roots))
        else ()
    )
    return (*exists, " ", *_sentence(equilibrium, name, (there,), (stability,)), *stars)


def _feasible(equilibrium: Equilibrium) -> Cell:
    """Where a coordinate falls to zero, the point belongs to the family with one species fewer."""
    present = list(compress(equilibrium.model.states, equilibrium._locus.present))
    if equilibrium.free or not present:
        return ("a feasible equilibrium",)
    return ("an equilibrium with ", *joined([*present[:-1], sp.Gt(present[-1], 0, evaluate=False)], ", "))


def _kind(point: Equilibrium) -> str:
    if point.kind == Kind.UNDECIDED:
        settled = {True: "attracts all feasible starts near it, and ", False: "is not attracting, and ", None: ""}
        return f"{settled[point.attracting]}is of a kind that is undecided: {point.explanation}"
    article = "" if point.kind == Kind.NON_HYPERBOLIC else "an " if point.kind.startswith("u") else "a "
    attracts = {True: ", and attracts all feasible starts near it", False: ", and is not attracting", None: ""}
    return f"is {article}{point.kind}{'' if point.kind.is_hyperbolic else attracts[point.attracting]}"


def _sentence(equilibrium: Equilibrium, name: str, subject: Cell, quality: Cell) -> Cell:
    condition = equilibrium._shown(name)
    if isinstance(condition, Undecided):
        return (*subject, " may or may not be ", *quality, f": {condition.reason}.")
    if unknown := sorted(condition.atoms(Undecided), key=str):
        sure, perhaps = (condition.xreplace(dict.fromkeys(unknown, each)) for each in (sp.false, sp.true))
        holds = (" is ", *quality, " if ", equilibrium._math(sure), ", and only if ", equilibrium._math(perhaps))
        if sure is sp.false or perhaps is sp.true:
            needed, part = (" only if ", perhaps) if sure is sp.false else (" if ", sure)
            holds = (" is ", *quality, needed, equilibrium._math(part))
        return (*subject, *holds, f". The rest is undecided: {unknown[0].reason}.")
    if condition in (sp.true, sp.false):
        return (*subject, f" is {'always' if condition else 'never'} ", *quality, ".")
    return (*subject, " is ", *quality, " if and only if ", equilibrium._math(condition), ".")


def _of_thresholds(listed: Sequence[Threshold]) -> Theorem:
    """The kind of bifurcation is that at a generic point, so the statement itself is about eigenvalues."""
    equilibrium, parts = listed[0]._equilibrium, []
    states = tuple(equilibrium.model.states)
    for each in listed:
        spectrum = "a pair of imaginary eigenvalues" if each._is_pair else "a zero eigenvalue"
        equation, conditions, if_feasible = each._shown
        formulas = [Formula((c,), starred=states) for c in (equation, conditions) if c is not sp.true]
        where = joined([*["the point is feasible"] * if_feasible, *formulas], " and ")
        kind = each.reason or f"generically a {each.kind._in_words()} bifurcation"
        parts.append((f"has {spectrum} where ", *where, f" ({kind})."))
    has_stars = any(formula.has(*states) for each in listed for formula in (each._shown[0], each._shown[1]))
    close = ("A star marks a coordinate of the point.",) if has_stars else ()
    opening = _setting(equilibrium.model, equilibrium._parent.unless)
    return Theorem("", (*opening, " The Jacobian at ", *equilibrium._coordinates()), parts, close)


def _of_finding(found: Finding, title: str) -> Iterator[Block]:
    """Only what is proved becomes a theorem, and it is stated in the formulas that were proved."""
    if found.status == Status.PROVED:
        parts = list(_parts(found.claim))
        words = [f"{found.claim.text.rstrip('.')}. In full:"] if found.claim.text else []
        excluded = found.verdict.excluded
        close = ("This leaves aside ", *joined(excluded, ", and "), ".") if excluded else ()
        if parts[1:]:
            yield Theorem(title, tuple(words or ["All of these hold."]), parts, close)
        else:
            yield Theorem(title, joined([*words, *parts, close], " "))
        return
    outcome = (
        "fails "
        if found.verdict.counterexample
        else "is refuted: "
        if found.status == Status.REFUTED
        else "is undecided: "
    )
    yield Paragraph((f"The claim {title} (", *found.claim._wording(), f") {outcome}", *found.verdict._detail(), "."))
    if found.correction is not None:
        yield from _of_finding(found.correction, f"{title}, corrected")


def _parts(claim: Claim) -> Iterator[Cell]:
    model, further = claim._model, further_symbols(claim._model, claim.over)
    given = sp.true if claim.given is True else as_statement(model, claim.given, "The hypothesis", further)
    listed = claim.statement if isinstance(claim.statement, list | tuple) else [claim.statement]
    formulas = [as_statement(model, each, "The claim", further) for each in listed]
    asked = Question(model, claim.subject if isinstance(claim.subject, Equilibrium) else None, sp.And(*formulas), given)
    for question in with_roots_bound(asked):
        yield _statement(question, formulas if question.claim == asked.claim else [question.claim], further)
    for part in claim.also:
        yield from _parts(part)


def _statement(question: Question, formulas: Sequence[sp.Basic], further: Sequence[sp.Symbol]) -> Cell:
    model, subject, given = question.model, question.equilibrium, question.given
    starred = () if subject is None else subject._implicit_roots
    cell: Cell = ("Take ", *joined(model._equations(), ", "), ". ", *_setting(model, ()))
    for symbol in further:
        sign = model._signs.relation(symbol)
        cell += (" Let ", symbol, " be real.") if sign is None else (" Let ", sign, ".")
    if subject is not None:
        cell += (" Let ", Formula.point(model.states), " = ", *subject._coordinates(), " be ", *_feasible(subject), ".")
    conclusions = [Formula((each,), starred=starred) for each in formulas if each is not sp.true]
    for total in question.both.atoms(Distinct):
        cell += (" Let ", total, " be the number of different feasible equilibria.")
    for count in sorted(sp.Tuple(given, *formulas).atoms(Count), key=str):
        points = count.equilibrium
        cell += (
            " Let ",
            count,
            " be the number of points ",
            *points._coordinates(),
            ", each ",
            *_feasible(points),
            ".",
        )
    cell += (" Then ",) if given is sp.true else (" If ", Formula((given,), starred=starred), ", then ")
    return (
        *cell,
        *(joined(conclusions, "; ") or ("the claim holds: its condition was already true as it was given",)),
        ".",
    )
