"""The theorem on bifurcations."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.expressions import Unknown, as_written, lowest_terms
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.theorems import Facts, Known, compare, in_words
from allee_sym.analysis.thresholds import Bifurcation, Threshold, thresholds
from allee_sym.documents.markup import Block
from allee_sym.documents.paper._draft import Draft, is_printable, sentences, unmarked
from allee_sym.model.display import Cell, Formula, width

_WIDEST_SOLVED, _WIDEST_IN_A_PROOF, _MOST_FAMILIES = 45, 70, 8
_KINDS = {
    Bifurcation.FOLD: "saddle-node",
    Bifurcation.TRANSCRITICAL: "transcritical",
    Bifurcation.PITCHFORK: "pitchfork",
    Bifurcation.HOPF: "Hopf",
}


def bifurcations_section(draft: Draft) -> Iterator[Block]:
    families = [
        each for each in draft.found if not each.free and each._locus.has_jacobian and each.exists is not sp.false
    ]
    groups: dict[object, list[Threshold]] = {}
    if len(families) > _MOST_FAMILIES:
        draft.open_questions.append(("the bifurcations, which were not sought among so many equilibria",))
        return
    for index, family in enumerate(families):
        with draft.budget.part(
            f"the bifurcations of {draft.label(family).name}", min(0.1, 1 / (len(families) - index))
        ):
            for each in thresholds(family, timeout=None if seconds_left() > 1e9 else max(seconds_left(), 0)):
                equation, conditions, _ = each._shown
                is_shared = each.kind != Bifurcation.HOPF and not equation.has(*draft.model.states)
                key = frozenset({lowest_terms(equation.lhs - equation.rhs), lowest_terms(equation.rhs - equation.lhs)})
                groups.setdefault((each.kind, key, None if is_shared else index), []).append(each)
    parts, proofs, long, unnamed = [], [], [], []
    kinds: set[Bifurcation] = set()
    draft.data["thresholds"] = []
    for group in groups.values():
        own = group[0]
        equation, conditions, _ = own._shown
        names = [draft.label(each._equilibrium).name for each in group]
        draft.data["thresholds"].append(
            {
                "kind": str(own.kind),
                "equilibria": names,
                "equation": unmarked(equation),
                "conditions": unmarked(conditions),
            }
        )
        if not own._is_named:
            unnamed.append(draft.name(own._equilibrium))
            continue
        if not is_printable(equation, conditions) or conditions.has(Unknown):
            long.append((f"a {_KINDS.get(own.kind, 'degenerate')} threshold of ", draft.name(own._equilibrium)))
            continue
        statement, proof = _hopf(draft, own) if own.kind == Bifurcation.HOPF else _zero(draft, group)
        kinds.add(own.kind)
        parts.append(statement)
        proofs.append(proof)
    if unnamed:
        draft.open_questions.append(("some possible bifurcations of ", *in_words(dict.fromkeys(unnamed))))
    if long:
        draft.open_questions.append(
            (*in_words(long), ", which is too long to state" if len(long) == 1 else ", which are too long to state")
        )
    if parts:
        opening = ("The equilibria bifurcate as follows.",) if parts[1:] else ()
        method: Cell = ()
        close: Cell = ()
        if kinds - {Bifurcation.DEGENERATE}:
            method = (
                "The kinds follow from the normal forms on the centre manifolds ",
                draft.cite("kuznetsov"),
                ", whose coefficients were shown by computer algebra not to vanish identically.",
            )
            subject = "Each kind is that" if parts[1:] else "This is the kind"
            close = (f"{subject} at generic values of the other parameters.",)
        yield draft.theorem("bifurcations", opening, [sentences(*dict.fromkeys(proofs), method)], parts, close)


def _place(draft: Draft, threshold: Threshold, has_conditions: bool = True) -> tuple[Cell, dict[sp.Symbol, sp.Expr]]:
    """Return where it is, solved for one parameter if that is short."""
    equation, conditions, if_feasible = threshold._shown
    is_short = not equation.has(*draft.model.states) and width(equation) <= _WIDEST_SOLVED
    solved = dict(threshold.solved) if is_short else {}
    words: Cell = (draft.starred(equation),)
    if draft.reproduction is not None and not equation.has(*draft.model.states):
        r0 = draft.reproduction._symbol
        sides = (draft.with_r0(compare(equation.lhs, each, equation.rhs)) for each in "<>")
        if {getattr(each, "lhs", None) for each in sides} == {r0}:
            words, is_short = (compare(r0, "==", 1),), False
    if is_short and solved and width(*solved.values()) <= width(equation) + 8:
        words = tuple(compare(p, "==", each) for p, each in solved.items())
    provisos = [
        *[("the point is feasible",)] * (if_feasible and threshold._equilibrium._shown("exists") is not sp.true),
        *[(draft.starred(conditions),)] * (conditions is not sp.true and has_conditions),
    ]
    return (*words, *((", provided that ", *in_words(provisos)) if provisos else ())), solved


def _with_provisos(draft: Draft, group: list[Threshold], place: Cell) -> Cell:
    """State a threshold once, though each equilibrium has its own condition for reaching it."""
    sharing: dict[sp.Basic, list[Formula]] = {}
    for each in group:
        sharing.setdefault(unmarked(each._shown[1]), []).append(draft.name(each._equilibrium))
    who = [
        (*in_words(names, " or "), *(() if condition is sp.true else (" if it has ", draft.starred(condition))))
        for condition, names in sorted(sharing.items(), key=lambda pair: pair[0] is not sp.true)
    ]
    kind = _KINDS[group[0].kind]
    return (f"There is a {kind} bifurcation at ", *place, ". It involves ", *in_words(who, ", and "), ".")


def _zero(draft: Draft, group: list[Threshold]) -> tuple[Cell, Cell]:
    own = min(group, key=lambda each: sum(each._equilibrium._locus.present))
    names = [draft.name(each._equilibrium) for each in group]
    place, solved = _place(draft, own)
    if own.kind == Bifurcation.DEGENERATE:
        names = [draft.name(own._equilibrium)]
        statement = (
            *names,
            f" has {'imaginary eigenvalues' if own._is_pair else 'a zero eigenvalue'} at ",
            *place,
            f". We give this threshold no name, since {own.reason}.",
        )
    elif len(names) == 2 and _meet(group[0]._equilibrium, group[1]._equilibrium, solved):
        statement = (*in_words(names), f" meet in a {_KINDS[own.kind]} bifurcation at ", *place, ".")
    elif len(names) > 1 and len({unmarked(each._shown[1]) for each in group}) > 1:
        taking_existence = [each for each in group if each._shown[2]]
        place = _place(draft, (taking_existence or group)[0], has_conditions=False)[0]
        statement = _with_provisos(draft, group, place)
    else:
        is_doubtful = not own._shown[2] and [each for each in group if each._shown[2]]
        place = _place(draft, is_doubtful[0])[0] if is_doubtful else place
        statement = (
            *in_words(names),
            " undergoes" if len(names) == 1 else " undergo",
            f" a {_KINDS[own.kind]} bifurcation at ",
            *place,
            ".",
        )
    draft.headlines.append((_KINDS.get(own.kind, "threshold"), (*in_words(names), " at ", *place)))
    family = own._equilibrium
    rates = family.invasion.items() if solved and not family._locus.roots else ()
    for x, rate in (pair for pair in rates if width(pair[1]) <= _WIDEST_IN_A_PROOF and pair[1].is_rational_function()):
        if lowest_terms(rate.xreplace(solved)) == 0:
            return statement, (
                "At ",
                draft.name(family),
                " the growth rate of ",
                x,
                " is the eigenvalue ",
                rate,
                ", which passes through zero.",
            )
    return statement, (
        "At a zero eigenvalue the Jacobian's determinant vanishes. "
        "With the equations of the equilibrium, that gives the threshold.",
    )


def _meet(first: Equilibrium, second: Equilibrium, solved: dict[sp.Symbol, sp.Expr]) -> bool:
    """Tell whether one family's point lies in the other on the threshold."""
    for one, other in ((first, second), (second, first)):
        if solved and not one._implicit_roots:
            point = {x: each.xreplace(solved) for x, each in one.point.items()}
            gaps = [*other.defining, *(each - x for x, each in other.point.items())]
            if all(lowest_terms(each.xreplace(solved).xreplace(point)) == 0 for each in gaps):
                return True
    return False


def _hopf(draft: Draft, threshold: Threshold) -> tuple[Cell, Cell]:
    family, name = threshold._equilibrium, draft.name(threshold._equilibrium)
    place, solved = _place(draft, threshold)
    is_planar = family.jacobian.rows == 2
    proof: Cell = (
        "At the Hopf point of ",
        name,
        " the trace vanishes" if is_planar else " the last Hurwitz determinant vanishes",
    )
    frequency = threshold.starred.frequency
    if frequency and width(frequency) <= _WIDEST_IN_A_PROOF:
        omega = Known.start(family.model).letter("omega", "nu")
        proof += (", and the frequency is ", Formula.equation(omega, frequency, draft.model.states))
    proof += (".",)
    for p in solved if is_planar and not family._locus.roots else ():
        speed = as_written(lowest_terms(family.trace.diff(p).xreplace(solved) / 2))
        if speed != 0 and width(speed) <= _WIDEST_IN_A_PROOF:
            proof += (" The real part of the eigenvalues crosses zero at the speed ", speed, " as ", p, " increases.")
    direction, evidence = _direction(draft, threshold)
    draft.headlines.append(("Hopf", (name, " at ", *place, *((";", *direction) if direction else ()))))
    if not direction:
        draft.open_questions.append(("the direction of the Hopf bifurcation of ", name))
    return (name, " undergoes a Hopf bifurcation at ", *place, *((". It is", *direction) if direction else ()), "."), (
        *proof,
        *evidence,
    )


def _direction(draft: Draft, threshold: Threshold) -> tuple[Cell, Cell]:
    coefficient = condition = None
    with (
        suppress(TimeLimitError),
        time_limit(draft.budget.share(0.07), "The direction"),
    ):
        coefficient, condition = threshold.lyapunov, threshold.supercritical
    checkpoint()
    if condition is None or condition.has(Unknown) or not is_printable(condition):
        return (), ()
    condition = unmarked(condition)
    if coefficient is not None and width(coefficient) <= 2 * _WIDEST_IN_A_PROOF:
        evidence: Cell = (
            " The first Lyapunov coefficient is ",
            draft.starred(coefficient),
            ", and the bifurcation is supercritical where that is negative.",
        )
    else:
        evidence = (
            " The sign of the first Lyapunov coefficient, which is too long to print, was found by ",
            *draft.by_machine(),
            ".",
        )
    if condition is sp.true:
        return (" supercritical",), evidence
    signs = Facts(Known.start(threshold._equilibrium.model).space.signs).positive(draft.model.states)
    opposite = (
        sp.true
        if condition is sp.false
        else condition.reversed.func(*condition.args, evaluate=False)
        if isinstance(condition, sp.Lt | sp.Gt)
        else None
    )
    is_subcritical = (
        opposite is not None
        and coefficient is not None
        and is_printable(coefficient)
        and signs.given(opposite).prove(compare(coefficient, ">"))
    )
    if condition is sp.false:
        return (" subcritical" if is_subcritical else " not supercritical",), evidence
    return (
        " supercritical if ",
        draft.starred(condition),
        *((", and subcritical if ", draft.starred(opposite)) if is_subcritical else ()),
    ), evidence
