"""Two states on their own: Dulac's criterion, and the theorem of Poincaré and Bendixson."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from allee_sym.algebra.expressions import lowest_terms, numerator_coefficients
from allee_sym.algebra.polynomials import POSITIVE
from allee_sym.analysis.theorems._facts import Facts, Values, compare
from allee_sym.analysis.theorems._known import Check, Known, Shown
from allee_sym.analysis.theorems._regularity import Grade, defined, regular
from allee_sym.analysis.theorems._target import satisfying, vanishing_at
from allee_sym.analysis.theorems._wording import in_words
from allee_sym.model.display import Cell, Formula, Star
from allee_sym.model.values import substituted

Pair = tuple[sp.Symbol, sp.Symbol]


@dataclass(frozen=True)
class Dulac:
    """If div(B*f) keeps its sign in a convex region, and vanishes on no open set, no closed curve consists of orbits.

    Such a curve would have an equilibrium inside or on it, so B may use that point's coordinates. With no `multiplier`
    there is no equilibrium. `quotient` may give div(B*f)/B in a form that shows its sign.
    """

    pair: Pair
    multiplier: sp.Expr | None
    quotient: sp.Expr | None = None
    sign: int = -1

    def excludes_cycles(self, check: Check, known: Known) -> Cell:
        _are_on_their_own(check, known, self.pair)
        facts, rates = planar_region(known, self.pair, self.multiplier is not None and self.multiplier.has(Star))
        if self.multiplier is None:
            check.need(facts.given(*(compare(each, "==") for each in rates.values())), sp.false, "no equilibrium")
            return ("A closed orbit of ", *in_words(self.pair), " would surround an equilibrium, and there is none.")
        name, formulas = known.letter("B", "D", "Phi"), [*rates.values(), *_bases(self.multiplier)]
        formulas += [each.exp for each in sp.Mul.make_args(self.multiplier) if each.is_Pow]
        check.need(facts, defined(formulas, facts) & regular(formulas, self.pair, Grade.SMOOTH), "all is smooth")
        check.need(facts, sp.And(*(compare(each, ">") for each in _bases(self.multiplier))), name, " is positive")
        quotient = divergence(self.multiplier, rates)
        shown = quotient if self.quotient is None else self.quotient
        check.insist(facts.is_zero(quotient - shown), "the divergence has the stated form")
        operator, word = ("<", "positive") if self.sign < 0 else (">", "negative")
        check.need(facts, compare(shown, operator + "="), f"the divergence is nowhere {word}")
        parts = numerator_coefficients(facts.put(shown), self.pair)
        somewhere = sp.Or(*(compare(each, "!=") for each in parts)) if parts is not None else compare(shown, operator)
        check.need(facts, somewhere, "the divergence does not vanish identically")
        words: Cell = ()
        if self.multiplier.has(Star) and not known.target:
            point = Formula.point([Star.of(x) for x in self.pair])
            words = ("A closed orbit would surround an equilibrium ", point, ". ")
        if self.multiplier == 1:
            words += ("The divergence of the rates of ", *in_words(self.pair), " is ", shown)
        else:
            words += ("Multiply the rates of ", *in_words(self.pair), " by ", compare(name, "==", self.multiplier))
            words += (". Their divergence becomes ", name, " times ", shown)
        criterion = "Bendixson's" if self.multiplier == 1 else "Dulac's"
        end = (
            f", which is nowhere {word} and vanishes on no open set. By {criterion} criterion there is no closed orbit."
        )
        return (*words, end)

    @property
    def named(self) -> dict[str, sp.Expr]:
        return {} if self.multiplier is None else {"B": self.multiplier}


def _are_on_their_own(check: Check, known: Known, pair: Pair) -> None:
    facts, rates = planar_region(known, pair, with_stars=False)
    held = set().union(*map(facts.depends_on, rates.values())) & set(known.states)
    check.insist(held <= {*pair, *known.at_rest}, *in_words(pair), " depend on no other state")


def planar_region(known: Known, pair: Pair, with_stars: bool) -> tuple[Facts, Values]:
    """Return a convex region that holds the invariant sets, and the rates there."""
    facts = known.limit.convex_in(pair)
    states = {x: each for x, each in facts.values.items() if x in known.states}
    rates = {x: Facts(facts.signs, (), states).put(known.rates[x]) for x in pair}
    if not with_stars or known.target:
        return facts, rates
    stars = {x: Star.of(x) for x in pair}
    inside = [substituted(each, stars) for each in facts.in_force if each.has(*pair)]
    facts = facts.with_symbols({stars[x]: facts.signs[x] for x in pair}).given(*inside)
    facts = satisfying(facts, [each.xreplace(stars) for each in rates.values()], known.states)
    is_inside = all(facts.signs[x] == POSITIVE for x in pair)
    return facts, vanishing_at(rates, stars, facts) if is_inside else rates


def _bases(multiplier: sp.Expr) -> list[sp.Expr]:
    return [each.as_base_exp()[0] if each.is_Pow else each for each in sp.Mul.make_args(multiplier)]


def divergence(multiplier: sp.Expr, rates: Values) -> sp.Expr:
    """Return div(B*f)/B, which is div(f) + (log B)'."""
    powers = (each.as_base_exp() if each.is_Pow else (each, 1) for each in sp.Mul.make_args(multiplier))
    logarithm = sp.Add(*(exponent * sp.log(base, evaluate=False) for base, exponent in powers))
    return sp.Add(*(rate.diff(x) + logarithm.diff(x) * rate for x, rate in rates.items()))


@dataclass(frozen=True)
class OnlyEquilibrium:
    """A compact invariant set in the plane holds an equilibrium, a cycle or a loop of orbits between equilibria.

    With one equilibrium, and no closed curve of orbits, it is therefore that point. Closed curves are ruled out by a
    multiplier, or else because the equilibrium is a sink on an edge.
    """

    dulac: Dulac

    def check(self, known: Known) -> Known:
        check, pair = Check(known, "plane", Shown.LIMIT_SETS), self.dulac.pair
        check.insist(bool(known.target), "there is an equilibrium")
        is_on_an_edge = self.dulac.multiplier is None
        words = self._on_an_edge(check, known) if is_on_an_edge else self.dulac.excludes_cycles(check, known)
        at_rest = known.limit.given(*(compare(known.rates[x], "==") for x in pair))
        for x in pair:
            check.need(at_rest, compare(x, "==", known.target[x]), "there is no other equilibrium")
            at_rest = at_rest.where({x: known.target[x]})
        point = Formula.point([known.target[x] for x in pair])
        words += () if is_on_an_edge else (" Nor is there a loop.",)
        words += (" The only equilibrium in this region is ", point, ". By the Poincaré-Bendixson theorem, ")
        limit = known.limit.where({x: known.target[x] for x in pair})
        return check.concludes(
            *words, *in_words(pair), " have these values on every limit set.", named=self.dulac.named, limit=limit
        )

    def _on_an_edge(self, check: Check, known: Known) -> Cell:
        """No cycle can surround a point on the edge of the region, and no orbit comes from a sink."""
        pair = self.dulac.pair
        check.insist(any(known.target[x] == 0 for x in pair), "the equilibrium is on an edge")
        facts, rates = planar_region(known, pair, with_stars=False)
        _are_on_their_own(check, known, pair)
        check.need(facts, defined(rates.values(), facts) & regular(rates.values(), pair, Grade.SMOOTH), "all is smooth")
        others = facts.given(*(compare(each, "==") for each in rates.values()))
        check.need(others.positive(pair), sp.false, "there is no other equilibrium")
        trace, det = (each.xreplace(known.target) for each in linear_part(rates))
        check.need(known.space, compare(trace, "<") & compare(det, ">"), "the equilibrium is stable")
        words: Cell = ("In the plane of ", *in_words(pair), " the equilibrium is a sink. It lies on an edge, so no ")
        return (*words, "cycle surrounds it.")


def linear_part(rates: Values) -> tuple[sp.Expr, sp.Expr]:
    """Return the trace and determinant of the Jacobian of two rates."""
    (a, b), (c, d) = ([rate.diff(x) for x in rates] for rate in rates.values())
    return a + d, a * d - b * c


@dataclass(frozen=True)
class TrappedCycle:
    """If solutions stay in a compact part of the open quadrant, whose equilibria all repel, there is a cycle."""

    def check(self, known: Known) -> Known:
        check = Check(known, "plane", Shown.LIMIT_SETS, Shown.UNIFORMLY)
        check.insist(len(known.free) == 2 and Shown.LIMITS_ALONE not in known.shown, "solutions approach a plane")
        pair, limit = (known.free[0], known.free[1]), known.limit
        for x in known.states:
            check.need(limit, compare(x, ">"), x, " is bounded away from zero")
            check.insist(x in pair or limit.is_zero(known.derivative(x - limit.values[x])), "the plane is invariant")
        check.need(limit, regular(known.rates.values(), known.states, Grade.SMOOTH), "the rates are smooth")
        trace, det = linear_part(planar_region(known, pair, with_stars=False)[1])
        at_rest = limit.given(*(compare(known.rates[x], "==") for x in pair))
        check.need(at_rest, compare(det, ">") & compare(trace, ">"), "every positive equilibrium is a source")
        return check.concludes(
            "So all positive solutions enter one compact trapping region, in which every state is positive. At any "
            "equilibrium there, the Jacobian has a positive trace and determinant, so it is a source and lies in no "
            "other limit set. By the Poincaré-Bendixson theorem, the region holds a periodic orbit."
        )


@dataclass(frozen=True)
class Barrier:
    """Solutions cross the curve `function` = 0 one way only. It lies inside a `box`, and goes round the box's centre.

    So the region within it holds an equilibrium. If those there all lead the other way, it also holds a cycle.
    """

    function: sp.Expr
    box: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
    is_outward: bool

    def check(self, known: Known) -> Known:
        check, sign, rates = Check(known, "plane"), 1 if self.is_outward else -1, known.rates.values()
        check.insist(len(known.states) == len(self.box) == 2 and not known.space.in_force, "there are two free states")
        check.insist(all(0 < low < high for low, high in self.box.values()), "the box is inside the quadrant")
        sides = (
            compare(x, each, end) for x, ends in self.box.items() for each, end in zip((">=", "<="), ends, strict=True)
        )
        box, centre = known.space.given(*sides), {x: sum(ends) / 2 for x, ends in self.box.items()}
        check.need(
            box, defined([*rates, self.function], box) & regular([*rates, self.function], known.states, Grade.SMOOTH)
        )
        check.need(box.where(centre), compare(self.function, "<"), "the curve goes round the centre")
        for x, end in ((x, end) for x, ends in self.box.items() for end in ends):
            check.need(box.where({x: end}), compare(self.function, ">"), "the curve is inside the box")
        on_curve = box.given(compare(self.function, "=="))
        check.need(on_curve, compare(sign * known.derivative(self.function), ">"), "solutions cross one way")
        trace, det = linear_part(known.rates)
        at_rest = box.given(*(compare(each, "==") for each in rates))
        check.need(at_rest, compare(det, ">") & compare(sign * trace, "<"), "equilibria lead the other way")
        return check.concludes(
            f"solutions cross a small closed curve {'outwards' if self.is_outward else 'inwards'} round a "
            f"{'sink' if self.is_outward else 'source'}, so there is a cycle between them"
        )


@dataclass(frozen=True)
class Centre:
    """Near a point with det J > 0, a first integral that is constant on no open set leaves only closed orbits."""

    integral: sp.Expr

    def check(self, known: Known) -> Known:
        check, name = Check(known, "plane"), known.letter("H", "E", "U")
        check.insist(len(known.states) == 2 and bool(known.target), "there are two states and an equilibrium")
        at, pair = known.space.where(known.target), (known.states[0], known.states[1])
        slopes = [self.integral.diff(x) for x in pair]
        formulas = [self.integral, *known.rates.values()]
        analytic = defined(formulas, at) & regular(formulas, pair, Grade.SMOOTH)
        check.need(at, analytic & sp.And(*(compare(x, ">") for x in pair)), "all is smooth at a positive equilibrium")
        check.insist(known.space.is_zero(known.derivative(self.integral)), name, " is conserved")
        curved = sp.Or(*(compare(each.diff(x), "!=") for each in slopes for x in pair))
        check.need(at, curved, name, " is not constant")
        check.need(at, compare(linear_part(known.rates)[1], ">"), "the Jacobian's determinant is positive")
        return check.concludes(
            "The function ",
            compare(name, "==", self.integral),
            " is constant along solutions, and on no open set. The Jacobian's determinant is positive at the "
            "equilibrium, which can be neither a node nor a focus. So it is a centre, surrounded by periodic orbits.",
            named={"H": self.integral},
        )


@dataclass(frozen=True)
class ToTheBoundary:
    """With no positive equilibrium, a bounded solution in the plane tends to an equilibrium on an axis.

    An orbit that came back to a transversal would enclose an equilibrium, so a limit set holds equilibria only. They
    are isolated, so it is one. That is not one at which an absent species grows. All others have the `goal`.
    """

    goal: Values

    def check(self, known: Known) -> Known:
        check = Check(known, "plane", Shown.LIMIT_SETS)
        check.insist(len(known.free) == len(known.states) == 2, "there are two states")
        at_rest = known.limit.given(*(compare(each, "==") for each in known.rates.values()))
        check.need(at_rest.positive(known.states), sp.false, "there is no positive equilibrium")
        reached = sp.And(*(compare(x, "==", each) for x, each in self.goal.items()))
        growth: dict[sp.Symbol, sp.Expr] = {}
        for x, y in (known.states, known.states[::-1]):
            axis = known.space.where({x: sp.S.Zero})
            parts = numerator_coefficients(axis.put(known.rates[y]), [y])
            check.need(known.space, sp.Or(*(compare(each, "!=") for each in parts or ())), "equilibria are isolated")
            if axis.is_zero(known.rates[x]) and regular([known.rates[x]], [x], Grade.SMOOTH) is sp.true:
                growth[x] = lowest_terms(axis.put(known.rates[x].diff(x)))
        invading: set[sp.Symbol] = set()
        for absent in ([known.states[0]], [known.states[1]], known.states):
            facts = at_rest.positive(set(known.states) - set(absent)).where(dict.fromkeys(absent, sp.S.Zero))
            repels = sp.Or(*(compare(growth[x], ">") for x in absent if x in growth))
            check.need(facts, reached | repels, "every other equilibrium on the axes can be invaded")
            invading |= set() if facts.prove(reached) else set(absent)
        rates = in_words((x, " grows at the rate ", each) for x, each in growth.items() if x in invading)
        opening = (
            "There is no positive equilibrium, and so no closed orbit. By the Poincaré-Bendixson theorem each solution "
            "tends to an equilibrium on an axis."
        )
        words: Cell = (
            f"{opening} At those that do not have ",
            reached,
            ", an absent species increases when rare",
            *((" (", *rates, ")") if rates else ()),
            ", so no positive solution tends to them.",
        )
        words = words if invading else (f"{opening} All of those have ", reached, ".")
        return check.concludes(*words, limit=known.limit.where(self.goal), shown=[Shown.LIMITS_ALONE])
