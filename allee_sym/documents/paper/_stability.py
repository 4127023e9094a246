"""The theorem on local stability, proved by eigenvalues or by the Routh-Hurwitz criterion."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from allee_sym._errors import UndecidedError
from allee_sym.algebra.expressions import Unknown, as_written, lowest_terms
from allee_sym.analysis.certificates import Quest, routes, stability_quantities
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.points import Family, Point
from allee_sym.analysis.stability import Kind
from allee_sym.analysis.theorems import Facts, Known, compare, in_words, occurrence
from allee_sym.documents.markup import Block, Paragraph
from allee_sym.documents.paper._draft import Draft, capitalised, is_printable, reversed_in_words, sentences, unmarked
from allee_sym.documents.paper._equilibria import MOST_TREATED
from allee_sym.model.definition import Confined
from allee_sym.model.display import Cell, Formula, width
from allee_sym.model.values import substituted

_WIDEST_EIGENVALUE = 45
_STABLE = "locally asymptotically stable"


@dataclass(frozen=True)
class _Finding:
    statement: Cell = ()
    proof: Cell = ()


def stability_section(draft: Draft) -> Iterator[Block]:
    findings, count = [], len(draft.found)
    for index, each in enumerate(draft.found):
        name = "the stability of " + (draft.label(each).name if count <= MOST_TREATED else "some equilibria")
        with draft.budget.part(name, min(0.2, 1.5 / (count - index))):
            finding = _at_a_point(draft, each) if isinstance(each._locus, Point) else _Family(draft, each).finding()
            findings += [] if draft.rows[index].is_stated else [finding]
    stated = [each for each in findings if each.statement]
    if stated and count > MOST_TREATED:
        yield Paragraph(
            (draft.theorems["summary"], " gives the stability of each equilibrium, decided exactly from its Jacobian.")
        )
    elif stated:
        has_stars = any(
            isinstance(piece, Formula) and piece.starred and sp.Tuple(*piece.parts).has(*piece.starred)
            for each in stated
            for piece in each.statement
        )
        is_conditional = any(each._shown("exists") is not sp.true for each in draft.found)
        opening = (
            "Where the equilibria exist, their stability is as follows."
            if is_conditional
            else "The equilibria have the following stability.",
        )
        close = ("A star marks a coordinate of the equilibrium in question.",) if has_stars else ()
        yield draft.theorem(
            "stability",
            opening if stated[1:] else (),
            list(_without_repeats(draft, stated)),
            [each.statement for each in stated],
            close,
        )


def _without_repeats(draft: Draft, findings: list[_Finding]) -> Iterator[Cell]:
    """Two roots of one equation have the same Jacobian in starred coordinates, which is printed once."""
    names, first = [draft.name(each) for each in draft.found], dict[str, Cell]()
    for finding in findings:
        proof = finding.proof
        last = max((k for k, piece in enumerate(proof) if not isinstance(piece, str)), default=0)
        if last < 3 or proof[0] != "At " or not any(proof[1] == name for name in names):
            yield proof
        elif (key := repr(proof[2 : last + 1])) in first and proof[last + 1] == ".":
            yield ("At ", proof[1], " the formulas are those at ", *first[key], *proof[last + 1 :])
        else:
            first[key] = proof[1:2]
            yield proof


def _at_a_point(draft: Draft, point: Equilibrium) -> _Finding:
    name, row, kind = draft.name(point), draft.rows[point._index], point.kind
    row.stable = (point._kind_in_words(),)
    row.is_unstable = kind.is_hyperbolic and not point.stable
    if kind == Kind.UNDECIDED and point.attracting is None:
        draft.open_questions.append(("the stability of ", name))
        return _Finding()
    article = "" if kind == Kind.NON_HYPERBOLIC else "an " if kind.startswith("u") else "a "
    verdict = {True: "attracts all non-negative starts near it", False: "does not attract all starts near it"}
    what = [f"is {article}{kind}"] * (kind != Kind.UNDECIDED)
    what += (
        [verdict[point.attracting]]
        if point.attracting is not None and not kind.is_hyperbolic and kind != Kind.CENTER
        else []
    )
    proof: Cell = ()
    with suppress(UndecidedError):
        eigenvalues = point._shown("eigenvalues")
        proof = (
            "At ",
            name,
            " the eigenvalue" + ("s are " if len(eigenvalues) > 1 else " is "),
            *["about "] * eigenvalues.has(sp.Float),
            *in_words(eigenvalues),
            ".",
        )
    because: Cell = (
        ()
        if kind.is_hyperbolic
        else ("There " if proof else "At ", *(() if proof else (name, ", ")), f"{point.explanation}.")
    )
    return _Finding((name, f" {', and '.join(what)}."), sentences(proof, because))


class _Family:
    def __init__(self, draft: Draft, family: Equilibrium) -> None:
        self._draft, self._family, self._name = draft, family, draft.name(family)
        self._row, self._states = draft.rows[family._index], draft.model.states
        self._signs = Facts(Known.start(family.model).space.signs).positive(routes.present_at(family))

    def finding(self) -> _Finding:
        draft, family, name, row = self._draft, self._family, self._name, self._row
        if family.free:
            return self._of_a_continuum()
        condition = unmarked(family._shown("stable"))
        if condition.has(Unknown):
            row.stable = ("no Jacobian",) if not family._locus.has_jacobian else row.stable
            draft.open_questions.append(
                (
                    "the stability of ",
                    name,
                    *[", where the rates have no derivative"] * (row.stable == ("no Jacobian",)),
                )
            )
            return _Finding()
        proof = self._argument(condition)
        if condition is sp.true:
            row.stable = ("always",)
            return _Finding((name, f" is {_STABLE}."), proof)
        if condition is sp.false:
            return self._never(proof)
        if not is_printable(condition):
            row.stable = ("see text",)
            return _Finding((name, f" is {_STABLE} if the Routh-Hurwitz inequalities hold for its Jacobian."), proof)
        shown = draft.with_r0(condition, family._shown("exists"))
        row.stable = (draft.starred(shown),)
        statement: Cell = (name, f" is {_STABLE} if ", draft.starred(shown))
        weak = condition.replace(sp.Lt, lambda a, b: compare(a, "<=", b)).replace(
            sp.Gt, lambda a, b: compare(a, ">=", b)
        )
        if (reverse := reversed_in_words(shown)) and self._needs(weak):
            return _Finding((*statement, f", and unstable if {reverse}."), proof)
        return _Finding((*statement, ". Otherwise it has an eigenvalue whose real part is not negative."), proof)

    def _of_a_continuum(self) -> _Finding:
        condition = unmarked(self._family._shown("transversally_stable"))
        if condition.has(Unknown) or not is_printable(condition):
            self._draft.open_questions.append(("the stability of the continuum ", self._name))
            return _Finding()
        shown = Formula((condition,), starred=self._family._locus.roots)
        self._row.stable = (
            ("never",)
            if condition is sp.false
            else ("across it" + ", if " * (condition is not sp.true), *[shown] * (condition is not sp.true))
        )
        self._row.attracts = ("never",)
        when = {sp.true: (" everywhere",), sp.false: (" nowhere",)}.get(condition, (" exactly where ", shown))
        statement = ("The continuum ", self._name, " is linearly stable, in the directions across it,", *when, ".")
        eigenvalues = self._family._shown("eigenvalues")
        listed = (
            (" the eigenvalues are ", *in_words(eigenvalues))
            if is_printable(eigenvalues)
            else (" the Routh-Hurwitz criterion applies",)
        )
        return _Finding(
            statement, ("On ", self._name, *listed, ". One zero eigenvalue belongs to each direction along it.")
        )

    def _needs(self, condition: sp.Basic) -> bool:
        """Tell whether it is proved that an eigenvalue has a positive real part wherever a condition fails."""
        if self._family.model.real_states:
            return False
        family, occurs = self._family, occurrence(self._family)
        known = Known.start(family.model).assuming(*[unmarked(occurs)] * (not occurs.has(Unknown)))
        aimed = Quest(lambda: family._parent, False, family, sp.true).aim(known, family)
        if aimed is None:
            return False
        facts = aimed.space.given(
            *(compare(each, ">=") for each in stability_quantities(aimed.space, aimed.rates, aimed.target))
        )
        return bool(facts.prove(substituted(condition, aimed.target)))

    def _never(self, proof: Cell) -> _Finding:
        family, name, row = self._family, self._name, self._row
        if any(self._sign(rate) > 0 for rate in family.invasion.values()) or self._needs(sp.false):
            row.stable, row.is_unstable = ("never",), True
            is_saddle = (
                len(self._states) == 2
                and not isinstance(family.model, Confined)
                and self._sign(family._shown("det")) < 0
            )
            return _Finding((name, " is a saddle." if is_saddle else " is unstable."), proof)
        form = family.normal_form
        if form is not None and form.state is not None and form.coefficient != 0 and self._sign(form.coefficient) > 0:
            u, is_absent = form.state, family.point[form.state] == 0
            if is_absent or family.is_interior:
                row.stable, row.is_unstable = ("never",), True
                x = u if is_absent else sp.Symbol("u")
                flow = Formula(
                    (x, form.coefficient * x**form.order, x ** (form.order + 1)), "@' = @ + O(@)", "@' = @ + O(@)"
                )
                meaning: Cell = () if is_absent else (", where ", x, " is the change in ", u)
                return _Finding(
                    (name, " is unstable."),
                    (*proof, " On the centre manifold ", flow, *meaning, ", so small positive values of ", x, " grow."),
                )
        row.stable = ("not linearly",)
        return _Finding((name, " always has an eigenvalue whose real part is not negative."), proof)

    def _sign(self, quantity: sp.Expr) -> int:
        """Return the sign that the terms alone make plain, or 0."""
        return next((s for s in (1, -1) if not self._signs.given(compare(s * quantity, ">")).in_force), 0)

    def _argument(self, condition: sp.Basic) -> Cell:
        family, name, starred = self._family, self._name, self._draft.starred
        locus = family._locus
        own = locus.starring if isinstance(locus, Family) and locus.has_starred_criteria else None
        if own is None or isinstance(family.model, Confined):
            factors = (
                [[-each] for each in family._shown("eigenvalues")] if len(family.jacobian) == 1 else [self._charpoly()]
            )
        else:
            factors = [[self._shorter(own.express(each)) for each in factor] for factor in own.factors]
        roots, others = (
            [as_written(-each[0]) for each in factors if len(each) == 1],
            [each for each in factors if len(each) > 1],
        )
        matrix = sp.ImmutableMatrix(family.starred.jacobian) if others else sp.ImmutableMatrix([])
        if not is_printable(*roots, *(each for factor in others for each in factor)):
            criterion = ("the Routh-Hurwitz criterion ", self._draft.cite("gantmacher"))
            return (
                "At ",
                name,
                " the characteristic polynomial is too long to print. The result comes from ",
                *criterion,
                " and ",
                *self._draft.by_machine(),
                ".",
            )
        words: Cell = ("At ", name)
        if others and is_printable(matrix):
            words += (" the Jacobian is ", Formula((matrix,), "J = @", "J = @", self._states), ". ")
        else:
            words += (", " if others else " ",)
        needed, clauses = [-each for each in roots], []
        if roots:
            several = len(roots) > 1
            lead = (
                "the eigenvalue" + ("s are " if several else " is ")
                if not others
                else "it has the eigenvalue" + "s" * several + " "
            )
            clauses.append((lead, *in_words(map(starred, roots)), "."))
        for factor in others:
            cell, quantities = self._criterion(factor, is_whole=len(factors) == 1)
            clauses.append(cell)
            needed += quantities
        first, *rest = clauses
        words += sentences(capitalised(first) if words[-1] == ". " else first, *map(capitalised, rest))
        return sentences(words, self._reduction(needed, condition) if is_printable(condition) else ())

    def _charpoly(self) -> list[sp.Expr]:
        return list(self._family.starred.charpoly.all_coeffs()[1:])

    def _shorter(self, quantity: sp.Expr) -> sp.Expr:
        """Short coordinates are put in."""
        point = dict(self._family.point)
        if self._family._locus.roots or not quantity.has(*self._states):
            return quantity
        explicit = as_written(lowest_terms(quantity.xreplace(point)))
        is_short = all(width(point[x]) <= 9 for x in self._states if quantity.has(x)) and not self._family.is_interior
        return explicit if is_short or width(explicit) <= min(width(quantity), _WIDEST_EIGENVALUE) else quantity

    def _criterion(self, monic: Sequence[sp.Expr], is_whole: bool) -> tuple[Cell, list[sp.Expr]]:
        starred, order = self._draft.starred, len(monic)
        if order == 2:
            trace, det = as_written(-monic[0]), monic[1]
            whose = (
                ("its trace is ", " and its determinant is ")
                if is_whole
                else ("two more have the sum ", " and the product ")
            )
            return (whose[0], starred(trace), whose[1], starred(det), "."), list(monic)
        known = Known.start(self._family.model)
        letter = next(
            each
            for each in "acpz"
            if not any(
                symbol.name.startswith(each) and symbol.name[1:].lstrip("_").isdigit() for symbol in known.space.signs
            )
        )
        variable, names = known.letter("lambda", "xi", "z"), sp.symbols(f"{letter}1:{order + 1}")
        terms = [variable**order, *(a * variable ** (order - k) for k, a in enumerate(names, 1))]
        polynomial = Formula(tuple(terms), " + ".join("@" * len(terms)), " + ".join("@" * len(terms)))
        meanings = in_words(Formula.equation(a, each, self._states) for a, each in zip(names, monic, strict=True))
        padded = [sp.S.One, *names]
        hurwitz = sp.Matrix(order, order, lambda i, j: padded[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= order else 0)
        minors = [sp.expand(hurwitz[:k, :k].det()) for k in range(order - 1, 1, -2)]
        tests = in_words(compare(each, ">") for each in minors[::-1])
        words: Cell = (
            "its characteristic polynomial is " if is_whole else "the others are the roots of ",
            polynomial,
            ", where ",
            *meanings,
            ". ",
        )
        words += (
            "By the Routh-Hurwitz criterion ",
            self._draft.cite("gantmacher"),
            ", all roots have negative real parts exactly when the coefficients are positive and ",
            *tests,
            ".",
        )
        return words, [*monic, *(each.xreplace(dict(zip(names, monic, strict=True))) for each in minors)]

    def _reduction(self, quantities: Sequence[sp.Expr], condition: sp.Basic) -> Cell:
        """Say how the signs of these quantities lead to the stated condition."""
        signs, family = self._signs, self._family
        doubtful = [each for each in quantities if self._sign(each) <= 0]
        if condition is sp.false and any(each == 0 or self._sign(each) < 0 for each in doubtful):
            return ()
        if not doubtful:
            return ("All these signs are plain.",) if len(quantities) > len(self._states) else ()
        stated = set(signs.given(condition).in_force)
        if set(signs.given(*(compare(each, ">") for each in doubtful)).in_force) == stated:
            return (
                ("The condition follows from their signs.",)
                if len(quantities) > 1
                and len(doubtful) < len(quantities)
                and any(q.has(*self._states) for q in quantities)
                else ()
            )
        if not family._locus.roots:
            there = Facts(signs.signs, (unmarked(family._shown("exists")),)).where(dict(family.point))
            if set(there.given(*(compare(each, ">") for each in doubtful)).in_force) == set(
                there.given(condition).in_force
            ):
                return (
                    "Putting in the coordinates settles their signs."
                    if condition in (sp.true, sp.false)
                    else "Putting in the coordinates gives the condition.",
                )
        outcome = {sp.true: "the criterion always holds", sp.false: "the criterion never holds"}.get(
            condition, "the criterion is equivalent to the condition"
        )
        return ("With the equations of the equilibrium, ", *self._draft.by_machine(), f" shows that {outcome}.")
