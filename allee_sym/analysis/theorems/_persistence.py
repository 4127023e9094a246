"""Persistence, by average Lyapunov functions.

The theorem is Hutson's, in "A theorem on average Liapunov functions". Let solutions approach a compact set, in which
P = 0 is invariant. If P'/P has a positive mean along each recurrent orbit there, then P is eventually bounded away from
zero. For a group of stages, P is their sum, and the mean is their leading eigenvalue: see Hofbauer and Schreiber,
"Robust permanence for interacting structured populations".
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from allee_sym.algebra.expressions import as_written, determinant_of, lowest_terms
from allee_sym.analysis.theorems._facts import Facts, Values, compare, is_affine
from allee_sym.analysis.theorems._known import Check, Known, Shown, Step
from allee_sym.analysis.theorems._limit_sets import Elimination, faces, on_face
from allee_sym.analysis.theorems._plane import Dulac
from allee_sym.analysis.theorems._regularity import Grade, defined, regular
from allee_sym.analysis.theorems._wording import in_words, rate_of, solved_states
from allee_sym.model.display import Cell, Formula

Face = frozenset[sp.Symbol]


@dataclass(frozen=True)
class AtRest:
    """Some states are constant along each recurrent orbit, so their rates vanish there.

    That is so for a state that is monotone. It is also so for states that depend only on one another, and on states
    already at rest, if there is one of them, or two with no closed orbit, or any number whose flow is a contraction.
    """

    states: tuple[sp.Symbol, ...]
    dulac: Dulac | None = None

    def check(self, known: Known) -> Known:
        check, facts, states = Check(known, "plane", Shown.RECURRENT), known.limit, self.states
        held = set().union(*(facts.depends_on(known.rates[x]) for x in states)) & set(known.states)
        is_closed = held <= {*states, *known.at_rest}
        words: Cell = ()
        if self.dulac is not None:
            check.insist(self.dulac.pair == states, "the multiplier is for these states")
            words = self.dulac.excludes_cycles(check, known)
        elif len(states) == 1 and not is_closed:
            rate = known.rates[states[0]]
            check.insist(any(check.tries(facts, compare(rate, each)) for each in ("<=", ">=")), "a state is monotone")
        elif len(states) > 1:
            check.insist(is_closed, *in_words(states), " depend on no other state")
            region, rates = facts.convex_in(states), {x: facts.put(known.rates[x]) for x in states}
            check.need(region, defined(rates.values(), region) & regular(rates.values(), states, Grade.SMOOTH))
            for y in states:
                transfers = (compare(rates[x].diff(y), ">=") for x in states if x != y)
                check.need(
                    region, sp.And(*transfers, compare(sp.Add(*rates.values()).diff(y), "<")), "the flow contracts"
                )
            words = ("The flow of ", *in_words(states), " contracts the sum of their distances.")
        limit = facts.given(*(compare(known.rates[x], "==") for x in states))
        named = self.dulac.named if self.dulac else {}
        return check.concludes(*words, named=named, limit=limit, at_rest=known.at_rest.union(states))


@dataclass(frozen=True)
class AverageLyapunov:
    """P is the product of some states to the powers in `weights`, or else the sum of the states in `group`.

    `on_faces` gives, for the absent states of a face, the steps that show its recurrent orbits to be equilibria.
    """

    weights: Values = field(default_factory=dict)
    group: tuple[sp.Symbol, ...] = ()
    on_faces: Mapping[Face, Sequence[Step]] = field(default_factory=dict)

    def covers(self, absent: Face) -> bool:
        return absent >= set(self.group) if self.group else not absent.isdisjoint(self.weights)

    def check(self, known: Known) -> Known:
        check = Check(known, "persistence", Shown.LIMIT_SETS, Shown.UNIFORMLY)
        check.insist(Shown.LIMITS_ALONE not in known.shown, "the attractor is known")
        for each in [self.group] if self.group else [(x,) for x in self.weights]:
            without = known.space.where(dict.fromkeys(each, sp.S.Zero))
            check.insist(all(without.is_zero(known.rates[x]) for x in each), *in_words(each), " cannot arise anew")
        check.need(known.space, sp.And(*(compare(each, ">") for each in self.weights.values())), "powers are positive")
        check.insist(not sp.Tuple(*self.weights.values()).has(*known.states), "the powers are constant")
        formulas = [known.rates[x] for x in self.group] or [self.growth(known)]
        grade = Grade.SMOOTH if self.group else Grade.CONTINUOUS
        check.need(known.limit, defined(formulas, known.limit) & regular(formulas, known.states, grade), "continuity")
        reasons: list[Cell] = []
        for absent, facts in faces(known):
            if self.covers(absent):
                face = on_face(known, absent, facts)
                for step in self.on_faces.get(absent, ()):
                    check.insist(isinstance(step, AtRest | Elimination), "each step is about recurrent orbits")
                    face = step.check(face)
                reasons += self.repels(check, face, absent)
        function = sp.Add(*self.group) if self.group else sp.Mul(*(x**power for x, power in self.weights.items()))
        if self.group:
            words: Cell = ("Consider the boundary ", compare(function, "=="), ". ")
            limit = known.limit.given(compare(function, ">")) if self.group[1:] else known.limit.positive(self.group)
        else:
            growth = Formula((function, function, self.growth(known)), "(@)'/(@) = @", r"(@)'/(@) = @")
            growth = Formula(growth.parts, "@'/@ = @", "@'/@ = @") if function.is_Symbol else growth
            words, limit = ("We have ", growth, ". "), known.limit.positive(self.weights)
        words += tuple(piece for each in reasons for piece in (*each, " "))
        words += ("So ", function, " is an average Lyapunov function, and is eventually bounded away from zero.")
        return check.concludes(*words, named={"P": function}, limit=limit)

    def growth(self, known: Known) -> sp.Expr:
        """Return P'/P for a product."""
        return sp.Add(*(power * per_capita(known.rates[x], x) for x, power in self.weights.items()))

    def repels(self, check: Check, face: Known, absent: Face) -> list[Cell]:
        """Show that P'/P has a positive mean along each recurrent orbit of one face."""
        facts, present = face.limit, [x for x in face.states if x not in absent]
        moving = set(face.free) - face.at_rest
        where: Cell = ("Where only ", *in_words(present), " remain" + "s" * (len(present) == 1)) if present else ()
        steps = tuple(piece for line in face.lines for piece in (" ", *line.cell))
        if self.group:
            matrix = [[facts.put(face.rates[x].diff(y)) for y in self.group] for x in self.group]
            if facts.is_empty():
                return []
            held = set().union(*(facts.depends_on(each) for row in matrix for each in row))
            check.insist(held.isdisjoint(moving), "the recurrent orbits of a face are equilibria")
            claim, value = self._has_a_positive_eigenvalue(check, facts, matrix)
            check.need(facts, claim, *in_words(self.group), " can invade each equilibrium without them")
            value = value.xreplace(solved_states(facts, present)).applyfunc(as_written)
            result: Cell = ("they grow by the irreducible matrix ", value, ", which has a positive eigenvalue.")
            result = (
                result if self.group[1:] else (*self.group, " grows at the rate ", value[0], ", which is positive.")
            )
        else:
            value = as_written(facts.put(self.growth(face)))
            if is_averaged := bool(moving) and self.obeys_averages(face, moving):
                facts = facts.convex_in(moving).given(*(compare(face.rates[x], "==") for x in moving))
            if facts.is_empty():
                return []
            check.need(facts, compare(value, ">"), "the growth rate is positive at each equilibrium on the boundary")
            point = solved_states(facts, present)
            result = ("that rate is ", as_written(value.xreplace(point)), ", which is positive.")
            if point := {x: each for x, each in point.items() if value.has(x)}:
                result = (*in_words(compare(x, "==", each) for x, each in point.items()), ", so ", *result)
            if is_averaged:
                return [(*where, ", the means along an orbit solve the equations of equilibrium, and there ", *result)]
        if not present:
            return [("At the origin ", *result)]
        if moving:
            return [(*where, ", ", *result)]
        return [(*where, ", every recurrent orbit is an equilibrium.", *steps, " At such a point ", *result)]

    def obeys_averages(self, face: Known, moving: set[sp.Symbol]) -> bool:
        """Along a recurrent orbit x' and x'/x have mean zero, and the mean of an affine function is its value."""
        rates = {x: face.limit.put(face.rates[x]) for x in moving}
        options = ([rate, lowest_terms(rate / x)] for x, rate in rates.items())
        is_linear = all(any(is_affine(each, moving) for each in pair) for pair in options)
        return is_linear and is_affine(face.limit.put(self.growth(face)), moving)

    def _has_a_positive_eigenvalue(
        self, check: Check, facts: Facts, matrix: list[list[sp.Expr]]
    ) -> tuple[sp.Basic, sp.Basic]:
        """An irreducible A with no negative entry off its diagonal has one, unless -A is an M-matrix."""
        size = range(len(matrix))
        links = [(i, j) for i in size for j in size if i != j and check.tries(facts, compare(matrix[i][j], ">"))]
        check.insist(len(strongly_connected_components((list(size), links))) == 1, "the stages feed one another")
        *leading, whole = (determinant_of([[-each for each in row[: k + 1]] for row in matrix[: k + 1]]) for k in size)
        claim = sp.Or(compare(whole, "<"), *(compare(each, "<=") for each in leading))
        return claim, sp.ImmutableMatrix(matrix)


@dataclass(frozen=True)
class AttractingBoundary:
    """The theorem reversed: the origin repels, and near the rest of the boundary the states' product shrinks."""

    def check(self, known: Known) -> Known:
        check = Check(known, "persistence", Shown.LIMIT_SETS, Shown.UNIFORMLY)
        check.insist(Shown.LIMITS_ALONE not in known.shown, "the attractor is known")
        growth = [per_capita(rate, x) for x, rate in known.rates.items()]
        check.need(known.space, defined(growth, known.space) & regular(growth, known.states, Grade.SMOOTH))
        origin = known.space.where(dict.fromkeys(known.states, sp.S.Zero))
        check.insist(not any(each.has(*known.states) for each in known.space.in_force), "there is no level set")
        check.need(origin, sp.And(*(compare(each, ">") for each in growth)), "the origin repels")
        inverse = AverageLyapunov(dict.fromkeys(known.states, sp.S.NegativeOne))
        for absent, facts in faces(known):
            if len(absent) < len(known.states):
                inverse.repels(check, on_face(known, absent, facts), absent)
        return check.concludes(
            sp.Mul(*known.states), " shrinks on average near the boundary, which attracts some starts"
        )


def per_capita(rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Return rate/x, term by term if each holds x."""
    terms = [each / x for each in sp.Add.make_args(rate)]
    return lowest_terms(rate / x) if any(1 / x in sp.Mul.make_args(each) for each in terms) else sp.Add(*terms)


@dataclass(frozen=True)
class SlowInvasion:
    """A state persists although its growth rate is zero at the origin, as under a weak Allee effect.

    Without it the others die out exponentially. Then P = x*exp(-c*(sum of the others)) increases near the origin for
    large c, and the origin is an isolated invariant set that attracts no solution with x > 0. The theorem is that of
    Butler, Freedman and Waltman, in "Uniformly persistent systems".
    """

    state: sp.Symbol

    def check(self, known: Known) -> Known:
        check, x = Check(known, "persistence", Shown.LIMIT_SETS, Shown.UNIFORMLY), self.state
        check.insist(len(known.free) == len(known.states) and Shown.LIMITS_ALONE not in known.shown, "nothing is fixed")
        growth = {y: lowest_terms(known.rates[y] / y) for y in known.states}
        smooth = defined(growth.values(), known.space) & regular(growth.values(), known.states, Grade.SMOOTH)
        check.need(known.space, smooth, "each growth rate is smooth")
        face, others = known.space.where({x: sp.S.Zero}), [y for y in known.states if y != x]
        for y in others:  # each in turn, as a chain collapses from its base
            check.need(face, compare(growth[y], "<"), y, " dies out without ", x)
            face = face.where({y: sp.S.Zero})
        slope = lowest_terms(face.put(growth[x].diff(x)))
        check.need(face, compare(growth[x], ">=") & compare(slope, ">"), x, " grows when it is rare")
        words: Cell = ("Without ", x, ", all else dies out exponentially. " if others else " nothing is left. ")
        words += (
            "At the origin the growth rate of ",
            x,
            " is not negative, and has the slope ",
            slope,
            " in ",
            x,
            ". ",
        )
        if others:
            weight = known.letter("c", "k", "q")
            words += ("So for large ", weight, " the function ", x * sp.exp(-weight * sp.Add(*others)), " increases ")
            words += ("near the origin, which therefore attracts no positive solution. ",)
        words += ("By the theorem of Butler, Freedman and Waltman, ", x, " is eventually bounded away from zero.")
        return check.concludes(*words, limit=known.limit.positive([x]))


@dataclass(frozen=True)
class SingularRepeller:
    """A state persists although the rates divide by it, as in the models of Leslie and Gower.

    For a smooth U, let (log x + U)' >= R + S/x, with R and S continuous and S >= 0. If R or S is positive wherever
    x = 0, then log x + U grows at a fixed rate while x is small. Since U is bounded, x cannot stay small, nor get much
    smaller. U is the `correction`, R the `rest` and S the `pole`.
    """

    state: sp.Symbol
    correction: sp.Expr
    rest: sp.Expr
    pole: sp.Expr

    def check(self, known: Known) -> Known:
        check, x, space = Check(known, "persistence", Shown.BOUNDED, Shown.UNIFORMLY), self.state, known.space
        check.insist(Shown.LIMIT_SETS not in known.shown, "only bounds are known so far")
        rest, pole, formulas = self.rest, self.pole, [self.correction, self.rest, self.pole]
        change = known.rates[x] / x + known.derivative(self.correction)
        domain = space.positive([x]).given(defined(known.rates.values(), space))
        check.need(domain, compare(change, ">=", rest + pole / x), "the growth rate has this lower bound")
        check.need(space, defined(formulas, space) & regular(formulas, known.states, Grade.SMOOTH), "continuity")
        check.need(space, compare(pole, ">="), "the pole is not negative")
        face = known.limit.where({x: sp.S.Zero})
        check.need(face.given(compare(pole, "==")), compare(rest, ">"), x, " grows when it is rare")
        function, part = sp.log(x) + self.correction, known.letter("R", "Q", "Z")
        if pole == 0:
            words: Cell = ("We have ", rate_of(function, ">=", rest), ", which is positive at ", compare(x, "=="), ". ")
        else:
            words = ("We have ", rate_of(function, ">=", pole / x + part), ", where ", part, " is continuous. At ")
            words += (compare(x, "=="), " it equals ", lowest_terms(face.put(rest)), ", which is positive wherever ")
            words += (pole, " vanishes. ")
        words += ("So ", function, " grows at a fixed rate while ", x, " is small, and ", x, " is eventually bounded ")
        named = {"P": x * sp.exp(self.correction)}
        return check.concludes(*words, "away from zero.", named=named, limit=known.limit.positive([x]))
