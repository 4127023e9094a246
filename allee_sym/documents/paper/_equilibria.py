"""The theorem that lists the equilibria, with the elimination that an author would show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import groupby

import sympy as sp

from allee_sym.algebra.expressions import Unknown, as_written, factored, lowest_terms, numerator_terms
from allee_sym.analysis.certificates import routes
from allee_sym.analysis.equilibria import Equilibria, Equilibrium, SingularPoint
from allee_sym.analysis.points import Point
from allee_sym.analysis.solvers import BoxedPoint, EnclosedPoint
from allee_sym.analysis.theorems import Facts, Known, compare, in_words, rate_of
from allee_sym.documents.markup import Block, Paragraph
from allee_sym.documents.paper._draft import Draft, capitalised, is_printable, sentences, unmarked
from allee_sym.model.display import Cell, Formula, width
from allee_sym.model.values import is_undefined

MOST_TREATED = 12  # equilibria. With more, the table alone lists them.
_WIDEST_IN_A_POINT, _WIDEST_STEP = 9, 60


@dataclass(frozen=True)
class _Solving:
    """Each step solves one equation, named by its source, for one state."""

    steps: list[tuple[Cell, sp.Symbol, sp.Expr]]
    left: list[tuple[Cell, sp.Expr]]


def point_of(equilibrium: Equilibrium) -> tuple[Formula, list[sp.Symbol]]:
    """Return the point with a star for each long coordinate, and the states that have one."""
    states, values = equilibrium.model.states, equilibrium._shown("point")
    long = [
        x
        for x, each in zip(states, values, strict=True)
        if each.has(*set(states) - set(equilibrium.free)) or width(each) > _WIDEST_IN_A_POINT
    ]
    return Formula.point([x if x in long else each for x, each in zip(states, values, strict=True)], tuple(long)), long


def fill_points(draft: Draft) -> None:
    for each, row in zip(draft.found, draft.rows, strict=True):
        row.point = (point_of(each)[0],)
        if isinstance(each._locus, Point):
            row.exists = ("yes" if each.exists else "no",)


def equilibria_section(draft: Draft) -> Iterator[Block]:
    found = draft.found
    treated = list(found) if len(found) <= MOST_TREATED else []
    solved = {key: _solve(draft, key) for key in dict.fromkeys(tuple(routes.present_at(each)) for each in treated)}
    parts = [_statement(draft, each, solved[tuple(routes.present_at(each))]) for each in treated]
    kind = _kind_sought(found)
    aside = (
        in_words(map(unmarked, found.unless), ", and ")
        if is_printable(*found.unless)
        else ("that the appendix of a full report lists",)
    )
    setting: Cell = ("Leave aside the case" + "s" * (len(found.unless) > 1) + " ", *aside, ".") if found.unless else ()
    if not treated and (found or found.complete):
        count = f"{'exactly' if found.complete else 'at least'} {len(found)}" if found else "no"
        are_points = all(isinstance(each._locus, Point) for each in found)
        noun = "equilibria" if are_points else "families of equilibria"
        listed = (", which ", draft.theorems["summary"], " lists") if found else ()
        statement = ("System ", draft.theorems["model"], f" has {count} {kind} {noun}", *listed, ".")
        yield draft.theorem("equilibria", sentences(setting, statement), [(_by_computer(draft),)])
    elif treated:
        opening = (
            "System ",
            draft.theorems["model"],
            " has the following equilibria." if parts[1:] or treated[0].free else " has this equilibrium.",
        )
        close = (f"There is no other {kind} equilibrium.",) if found.complete else ()
        yield draft.theorem("equilibria", sentences(setting, opening), list(_proof(draft, solved)), parts, close)
    if not found.complete:
        yield Paragraph((f"There may be {'other ' if found else ''}equilibria: {found.reason}.",))
    for each in found.singular:
        yield Paragraph(_singular(each))


def _kind_sought(found: Equilibria) -> str:
    if not found._feasible or all(found.model._is_real):
        return "real"
    return "feasible" if found.model.real_states else "non-negative"


def _allowed(draft: Draft) -> str:
    return "real and feasible" if draft.model.real_states else "real and positive"


def _by_computer(draft: Draft) -> str:
    if any(isinstance(each._locus, BoxedPoint | EnclosedPoint) for each in draft.found):
        return "Each point was shown to be an equilibrium, exactly or by an enclosure in interval arithmetic."
    if not draft.found.complete:
        return "Computer algebra shows that these solve the equations exactly."
    return "The equations were solved exactly, with computer algebra."


def _singular(point: SingularPoint) -> Cell:
    words: Cell = ("The rates are undefined at ", *point._coordinates(), ". ")
    answer = sp.sympify(point.attracts_some)
    if answer is None or answer.has(Unknown):
        return (*words, "Whether solutions can tend to that point is not decided.")
    words += (f"{'No' if answer is sp.false else 'A'} region of positive starts tends to that point",)
    if answer in (sp.true, sp.false):
        return (*words, f": {point.explanation}.")
    return (*words, " if and only if ", answer, ": this was found by blowing the point up.")


def _statement(draft: Draft, equilibrium: Equilibrium, solving: _Solving) -> Cell:
    point, long = point_of(equilibrium)
    label, row = draft.label(equilibrium), draft.rows[equilibrium._index]
    is_rounded = equilibrium._shown("point").has(sp.Float)
    words: Cell = capitalised((*label.phrase[:-1], _named(label.symbol, point, is_rounded and not long)))
    if equilibrium.free:
        words = (
            "The points ",
            _named(label.symbol, point, False),
            ", for any ",
            *in_words(equilibrium.free),
            ", form a continuum",
        )
    formulas = _coordinates(draft, equilibrium, long, solving)
    if isinstance(equilibrium._locus, Point):
        return (
            *words,
            *((", where ", *in_words(formulas)) if formulas else ()),
            "." if equilibrium.exists else ", which is not feasible.",
        )
    roots = equilibrium._implicit_roots
    exists = draft.with_r0(equilibrium._shown("exists"))
    if roots:
        return (*words, *_implicit(draft, equilibrium, formulas, exists))
    where: Cell = (" Here ", *in_words(formulas), ".") if formulas else ()
    if exists.has(Unknown) or not is_printable(exists):
        row.exists = ("see text",)
        return (*words, f" exists wherever its coordinates are {_allowed(draft)}.", *where)
    row.exists = ("always",) if exists is sp.true else ("never",) if exists is sp.false else (draft.starred(exists),)
    if equilibrium.free:
        return (*words, *(() if exists is sp.true else (". They are feasible where ", exists)), ".", *where)
    when = {sp.true: (" always exists.",), sp.false: (" is never feasible.",)}.get(exists)
    return (*words, *(when or (" exists if and only if ", draft.starred(exists), ".")), *where)


def _named(name: Formula, point: Formula, is_rounded: bool) -> Formula:
    text, latex = (" ≈ ", r" \approx ") if is_rounded else (" = ", " = ")
    return Formula(point.parts, name.text + text + point.text, name.latex + latex + point.latex, point.starred)


def _coordinates(draft: Draft, equilibrium: Equilibrium, long: Sequence[sp.Symbol], solving: _Solving) -> list[Formula]:
    """A coordinate is often shorter in terms of the others. Those come first."""
    states = draft.model.states
    values = dict(zip(states, equilibrium._shown("point"), strict=True))
    chained = {x: formula for _, x, formula in solving.steps} if not isinstance(equilibrium._locus, Point) else {}
    chosen = {x: min(values[x], chained.get(x, values[x]), key=width) for x in long if values[x] != x}
    try:
        order = _in_order(chosen)
    except CycleError:
        chosen = {x: values[x] for x in chosen}
        order = _in_order(chosen)
    starred = tuple(x for x in states if x not in equilibrium.free)
    return [Formula.equation(x, chosen[x], starred) for x in order if is_printable(chosen[x])]


def _in_order(formulas: dict[sp.Symbol, sp.Expr]) -> list[sp.Symbol]:
    needs = {x: [y for y in formulas if each.has(y)] for x, each in formulas.items()}
    return list(TopologicalSorter(needs).static_order())


def _implicit(draft: Draft, equilibrium: Equilibrium, formulas: Sequence[Formula], exists: sp.Basic) -> Cell:
    roots, row = [draft.starred(x) for x in equilibrium._implicit_roots], draft.rows[equilibrium._index]
    equations = [Formula((each,), "@ = 0", "@ = 0", draft.model.states) for each in equilibrium.defining]
    given = in_words(equations) if is_printable(*equilibrium.defining) else ("equations too long to print here",)
    words: Cell = (" has ", *in_words(roots), " given by ", *given)
    words += ((", and ", *in_words(formulas)) if formulas else ()) + (".",)
    if exists is not sp.true and not exists.has(Unknown) and is_printable(exists):
        words += (" Each real solution with ", draft.starred(exists), " gives one such point.")
    row.exists = ("see text",)
    condition, is_exact = (sp.false, False) if equilibrium.free else equilibrium._counting.brief_occurrence
    if condition is not sp.false and is_printable(condition):
        shown = draft.with_r0(condition)
        row.exists = ("always",) if shown is sp.true else (shown,) if is_exact else ("at least if ", shown)
        when: Cell = () if shown is sp.true else (" if and only if " if is_exact else " if ", shown)
        words += (" There is " + "always " * (shown is sp.true) + "at least one", *when, ".")
    return words


def _solve(draft: Draft, present: Sequence[sp.Symbol]) -> _Solving:
    """Take an equation that is linear in a state, with as few states as can be, and put the result into the others."""
    known = Known.start(draft.found.model)
    facts, zeros = Facts(known.space.signs).positive(present), {x: sp.S.Zero for x in known.states if x not in present}
    face = known.space.where(zeros)
    sources: list[tuple[Cell, sp.Expr]] = [
        ((rate_of(x, "=", sp.S.Zero),), face.put(known.rates[x])) for x in known.states
    ]
    sources += [((each,), face.put(each.lhs - each.rhs)) for each in draft.found.totals]
    left = [(name, _essential(each, facts)) for name, each in sources if not is_undefined(each)]
    steps: list[tuple[Cell, sp.Symbol, sp.Expr]] = []
    while options := [
        (len(each.free_symbols & set(present)), width(each), index, order)
        for index, (_, each) in enumerate(left)
        for order, x in enumerate(present)
        if _is_solvable(each, x, facts, present)
    ]:
        *_, index, order = min(options)
        (name, equation), x = left.pop(index), present[order]
        formula = _root(equation, x)
        own = _essential(dict(sources)[name], facts)
        unknown = set(present)  # a shorter formula may use only states that are fully known, or it would be circular
        for _, y, each in (*steps, *steps[::-1]):
            unknown -= set() if each.has(*unknown) else {y}
        is_direct = _is_solvable(own, x, facts, present) and not own.has(*unknown - {x})
        steps.append((name, x, min(formula, _root(own, x), key=width) if is_direct else formula))
        left = [(name, _essential(each.xreplace({x: formula}), facts)) for name, each in left]
        if not is_printable(formula, *(each for _, each in left)):
            break
    return _Solving(steps, [(name, each) for name, each in left if each != 0])


def _root(equation: sp.Expr, x: sp.Symbol) -> sp.Expr:
    parts = numerator_terms(equation, [x]) or {}
    return as_written(lowest_terms(-parts[0,] / parts[1,]))


def _essential(equation: sp.Expr, facts: Facts) -> sp.Expr:
    """Drop the denominator, and the factors that plainly cannot vanish."""
    scale, powers = factored(equation)
    kept = (each for each, count in powers if count > 0 and sp.false not in facts.given(compare(each, "==")).in_force)
    return sp.S.Zero if scale == 0 else sp.Mul(*kept)


def _is_solvable(equation: sp.Expr, x: sp.Symbol, facts: Facts, states: Sequence[sp.Symbol]) -> bool:
    parts = numerator_terms(equation, [x]) if equation.has(x) and not equation.is_Mul else None
    if not parts or set(parts) != {(0,), (1,)}:
        return False
    return not parts[1,].has(*states) or any(_essential(each, facts) == 1 for each in parts.values())


def _proof(draft: Draft, solved: dict[tuple[sp.Symbol, ...], _Solving]) -> Iterator[Cell]:
    known, found = Known.start(draft.found.model), draft.found
    factoring = [x for x, rate in known.rates.items() if {(x, 1), (x, 2)}.intersection(factored(rate)[1])]
    words: Cell = ()
    if factoring:
        subject: Cell = (
            ("Each state",)
            if len(factoring) == len(known.states) > 1
            else (*["Each of "] * (len(factoring) > 1), *in_words(factoring))
        )
        words = (*subject, " is a factor of its own rate, so we consider in turn which states vanish.")
    cases, is_by_hand = [], True
    for present, group in groupby(
        sorted(found, key=lambda each: list(solved).index(tuple(routes.present_at(each)))),
        key=lambda each: tuple(routes.present_at(each)),
    ):
        families, solving = list(group), solved[present]
        is_by_hand &= len(solving.left) <= 1
        cases.append(_case(draft, present, families, solving))
    ends: list[Cell] = []
    if found.complete and len(solved) < 2 ** len(known.states) and len(known.states) > 1:
        other = "There is no other" if draft.model.real_states else "No other choice gives a"
        ends.append((f"{other} {_kind_sought(found)} solution.",))
    conditions = [each._shown("exists") for each in found if not isinstance(each._locus, Point)]
    if any(each not in (sp.true, sp.false) for each in conditions):
        is_plain = all(_is_plainly_feasible(each, known) for each in found if not isinstance(each._locus, Point))
        how: Cell = () if is_plain else (", and were reduced to this form by ", *draft.by_machine())
        ends.append((f"The conditions say that the coordinates are {_allowed(draft)}", *how, "."))
    if not is_by_hand or found.box is not None:
        ends.append((_by_computer(draft),))
    yield sentences(words, *cases, *ends)


def _is_plainly_feasible(equilibrium: Equilibrium, known: Known) -> bool:
    """Tell whether the stated condition is just the sign of each factor of the coordinates."""
    if equilibrium._locus.roots:
        return False
    signs = Facts(known.space.signs)
    stated = signs.given(unmarked(equilibrium._shown("exists")))
    return set(stated.in_force) == set(
        signs.given(*(compare(each, ">") for each in equilibrium.point.values() if each != 0)).in_force
    )


def _case(draft: Draft, present: Sequence[sp.Symbol], families: Sequence[Equilibrium], solving: _Solving) -> Cell:
    absent = [x for x in draft.model.states if x not in present]
    names = in_words(draft.name(each) for each in families)
    if not present:
        return (
            (f"If {'all' if absent[2:] else 'both'} states vanish, we have ", *names, ".")
            if absent[1:]
            else (compare(absent[0], "=="), " gives ", *names, ".")
        )
    zeros = Formula(tuple(absent), " = ".join("@" * len(absent)) + " = 0", " = ".join("@" * len(absent)) + " = 0")
    opening: Cell = (
        ("If ", zeros, " and the rest " + "are" * (len(present) > 1) + "is" * (len(present) == 1) + " not zero, ")
        if absent
        else ("If no state is zero, ",)
    )
    if absent and len(present) == 1:
        opening = ("If ", zeros, " and ", compare(present[0], "!="), ", ")
    if draft.model.real_states:  # the formulas may hold where one of them is zero too
        opening = ("If ", zeros, ", ") if absent else ("In general, ",)
    clauses: list[Cell] = [
        (*name, " gives ", compare(x, "==", formula) if width(formula) <= _WIDEST_STEP else x)
        for name, x, formula in solving.steps
    ]
    is_defined = any(each._implicit_roots for each in families)
    for name, equation in solving.left if len(solving.left) == 1 else ():
        shown = as_written(equation)
        result: Cell = ("the equation stated",) if is_defined or not is_printable(shown) else (compare(shown, "=="),)
        clauses.append((*name, " becomes ", *result))
    if len(solving.left) > 1:
        clauses.append(("the " + "other " * bool(clauses) + "equations are solved by elimination",))
    if not clauses:
        return (*(("If ", zeros, ", ") if absent else opening), "all the rates vanish, which gives ", *names, ".")
    return (*opening, *in_words(clauses, ", and then "), ". This gives " if solving.left else ". This is ", *names, ".")
