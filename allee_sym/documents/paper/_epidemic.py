"""The basic reproduction number."""

from collections.abc import Iterator

import sympy as sp

from allee_sym.algebra.expressions import Unknown
from allee_sym.analysis.theorems import compare, in_words
from allee_sym.documents.markup import Block, Paragraph
from allee_sym.documents.paper._draft import Draft, is_printable
from allee_sym.model.display import Cell, Formula


def reproduction_section(draft: Draft) -> Iterator[Block]:
    result = draft.reproduction
    assert result is not None
    r0, model = result._symbol, draft.model
    own = next((each for each in draft.found if result._is_disease_free(each)), None)
    place = Formula.point(list(result.point.values())) if own is None or own.free else draft.name(own)
    gains = [(term, " in ", x) for x, term in result.new.items() if term != 0]
    several = len(result.infected) > 1
    words: Cell = ("The infected state" + ("s are " if several else " is "), *in_words(result.infected), ". ")
    words += (
        ("We count ", *in_words(gains), " as new infections. ") if gains and is_printable(*result.new.values()) else ()
    )
    if is_printable(result.F, result.V):
        f, v = (
            sp.Symbol(next(each for each in choices if each not in model))
            for choices in (("F", "G", "Phi"), ("V", "T", "Psi"))
        )
        shown = [each if several else each[0] for each in (result.F, result.V)]
        words += (
            "At ",
            place,
            " new infections and transitions have the derivatives ",
            Formula.equation(f, shown[0]),
            " and ",
            Formula.equation(v, shown[1]),
            ". ",
        )
        radius: Cell = (
            ("the spectral radius of ", Formula((f, v), "@*@^-1", "@ @^{-1}")) if several else ("their ratio",)
        )
    else:
        radius = ("the spectral radius of the next-generation matrix at ", place)
    heading = result._heading(result.value) if is_printable(result.value) else (r0,)
    yield Paragraph(
        (
            *words,
            "The basic reproduction number ",
            draft.cite("van-den-driessche"),
            " is ",
            *radius,
            ", namely ",
            *heading,
            ".",
        )
    )
    draft.headlines.insert(0, ("threshold", heading))

    hypotheses = sp.And(*result.hypotheses.values())
    if hypotheses is sp.false or hypotheses.has(Unknown):
        doubts = (name for name, each in result.hypotheses.items() if each is sp.false or each.has(Unknown))
        yield Paragraph(("It is not shown that ", *in_words(doubts), ", so ", r0, " need not be a threshold."))
        return
    if own is None or own.free or not result.value.free_symbols:
        return
    setting: Cell = () if hypotheses is sp.true else ("Let ", hypotheses, ". ")
    statement = (
        *setting,
        place,
        " is locally asymptotically stable if ",
        compare(r0, "<", 1),
        ", and unstable if ",
        compare(r0, ">", 1),
        ".",
    )
    proof: Cell = (
        "New infections are not negative, the transitions form a non-singular M-matrix, and without disease ",
        place,
    )
    proof += (" is stable. So the theorem of van den Driessche and Watmough applies.",)
    backward, at_one = result.backward, compare(r0, "==", 1)
    if backward.has(Unknown) or not is_printable(backward):
        draft.open_questions.append(("the direction of the bifurcation at ", at_one))
    else:
        when = {sp.true: (" is backward.",), sp.false: (" is not backward.",)}.get(
            backward, (" is backward if ", backward, ".")
        )
        statement += (" The bifurcation at ", at_one, *when)
        proof += (
            " The direction is the sign of the quadratic term on the centre manifold ",
            draft.cite("castillo-chavez"),
            ", which was found by ",
            *draft.by_machine(),
            ".",
        )
        draft.headlines.insert(1, ("backward", ({sp.true: "always", sp.false: "never"}.get(backward, backward),)))
    draft.rows[own._index].is_stated = hypotheses is sp.true
    yield draft.theorem("threshold", statement, [proof])
