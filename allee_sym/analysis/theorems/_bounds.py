"""Positivity, and bounds by differential inequalities."""

from dataclasses import dataclass, field

import sympy as sp

from allee_sym.algebra.expressions import as_written, lowest_terms, rational_factors, requirements
from allee_sym.algebra.polynomials import NONNEGATIVE, POSITIVE
from allee_sym.analysis.theorems._facts import Facts, Values, compare
from allee_sym.analysis.theorems._known import Check, Known, Shown
from allee_sym.analysis.theorems._regularity import Grade, defined, regular
from allee_sym.analysis.theorems._wording import in_words, rate_of
from allee_sym.model.display import Cell, Formula

LEVEL = sp.Dummy("level")  # the argument of a comparison function


@dataclass(frozen=True)
class Positivity:
    """Nagumo's theorem: no solution of Lipschitz equations leaves the orthant, if no rate points out of it.

    A state whose own rate is undefined at zero must have x' >= x*L, for an L in `floors` that is continuous there.
    """

    floors: Values = field(default_factory=dict)

    def check(self, known: Known) -> Known:
        check, rates = Check(known, "positivity"), known.rates.values()
        domain = known.space.given(defined(rates, known.space))
        check.need(domain, regular(rates, known.states, Grade.CONTINUOUS), "the rates have no jump")
        inflows = {}
        for x, rate in known.rates.items():
            face, others = known.space.where({x: sp.S.Zero}), [y for y in known.states if y != x]
            if face.positive(others).prove(defined([rate], face)):
                check.need(
                    face.given(defined([rate], face)), compare(rate, ">="), "the rate of ", x, " is not negative at 0"
                )
                inflows[x] = as_written(face.put(rate))
            else:
                _cannot_reach_zero(check, known, x, self.floors, known.space.positive(others))
        fed = {x: each for x, each in inflows.items() if not known.space.is_zero(each)}
        at_zero = [(rate_of(x, "=", each), " when ", compare(x, "==")) for x, each in fed.items()]
        closed = [x for x in inflows if x not in fed]
        words: Cell = ()
        if closed:
            several = len(closed) > 1
            words = ("The rate" + "s" * several + " of ", *in_words(closed))
            words += (" vanish with their own states. ",) if several else (" vanishes with ", closed[0], ". ")
        if fed:
            words += ("We have ", *in_words(at_zero), f", which {'are' if len(fed) > 1 else 'is'} not negative. ")
        if singular := [x for x in known.states if x not in inflows]:
            floors = in_words(rate_of(x, ">=", x * self.floors[x]) for x in singular)
            words += ("Since ", *floors, ", zero is never reached by ", *in_words(singular, " or "), ". ")
        conclusion = "So no solution leaves the non-negative orthant, by Nagumo's theorem."
        if not domain.prove(regular(rates, known.states, Grade.LIPSCHITZ)):
            conclusion += " On its boundary the rates may not be Lipschitz, and solutions need not be unique."
        return check.concludes(*words, conclusion, shown=[Shown.POSITIVE])


def _cannot_reach_zero(check: Check, known: Known, x: sp.Symbol, floors: Values, where: Facts) -> None:
    check.insist(x in floors, x, " cannot reach zero")
    is_continuous = defined([floors[x]], where) & regular([floors[x]], known.states, Grade.CONTINUOUS)
    check.need(where, is_continuous, "the least growth rate of ", x, " is continuous")
    check.need(
        known.space.positive(known.states), compare(known.rates[x], ">=", x * floors[x]), x, " cannot reach zero"
    )


@dataclass(frozen=True)
class Comparison:
    """If W' <= phi(W) for W > M, and phi is negative there, then W <= max(W(0), M) and limsup W <= M.

    `function` is W, a weighted sum of states, and `rate` is phi, in LEVEL. phi(W) - W' is the sum of `parts`, none of
    them negative. All may use the symbols of earlier bounds, which stand for any number beyond their limits. With
    `side` = -1 everything is reversed, for a positive lower bound. With no `bound`, W never increases.
    """

    function: sp.Expr
    bound: sp.Expr | None
    rate: sp.Expr = sp.S.Zero
    parts: tuple[sp.Expr, ...] = ()
    side: int = 1

    def check(self, known: Known) -> Known:
        check, facts, function = Check(known, "bounds", Shown.POSITIVE), known.cascade, self.function
        beyond, within = (">", "<=") if self.side > 0 else ("<", ">=")
        weights = {x: function.diff(x) for x in known.states if function.has(x)}
        is_linear = not sp.Tuple(*weights.values()).has(*known.states)
        is_a_sum = is_linear and facts.is_zero(function - sum(w * x for x, w in weights.items()))
        check.insist(is_a_sum, function, " is a weighted sum of states")
        check.need(facts, sp.And(*(compare(each, ">") for each in weights.values())), "the weights are positive")
        there = facts.given(defined(known.rates.values(), facts))
        check.insist(self.bound is not None or self.side > 0, "a lower bound has a value")
        if self.bound is not None:
            check.insist(not sp.Tuple(self.bound, self.rate).has(*known.states), "the bound holds no state")
            check.need(facts, compare(self.bound, ">=" if self.side > 0 else ">"), "the bound is positive")
            check.need(facts, regular([self.bound], list(known.bounds), Grade.CONTINUOUS), "the bound is continuous")
            levels = facts.with_symbols({LEVEL: POSITIVE if self.side > 0 else NONNEGATIVE}).given(
                compare(LEVEL, beyond, self.bound)
            )
            check.need(levels, regular([self.rate], [LEVEL], Grade.CONTINUOUS), "the comparison is continuous")
            check.need(levels, compare(self.side * self.rate, "<"), "the comparison leads back to the bound")
            there = there.given(compare(function, beyond, self.bound))
        rate = self.rate.xreplace({LEVEL: function}) if self.bound is not None else sp.S.Zero
        gap = self.side * (rate - known.derivative(function))
        check.insist(not self.parts or facts.is_zero(gap - sum(self.parts)), "the parts add up")
        for part in self.parts or [gap]:
            check.need(there, compare(part, ">="), rate_of(function, within, rate))

        symbol = known.letter(*(f"{'M' if self.side > 0 else 'm'}{k}" for k in range(1, 99)))
        changes = self._consequences(known, symbol, weights)
        name = function if function.is_Symbol else known.letter("W", "U", "Z")
        named = {} if function.is_Symbol else {"W": function}
        named |= {symbol.name: changes["bounds"][symbol]} if symbol in changes["bounds"] else {}
        return check.concludes(*self._words(known, name, symbol, facts.is_zero(gap)), named=named, **changes)

    def _consequences(self, known: Known, symbol: sp.Symbol, weights: Values) -> dict:
        within, own = ("<=", ">=") if self.side > 0 else (">=", "<=")
        cascade = known.cascade.with_symbols({symbol: POSITIVE}).given(compare(self.function, within, symbol))
        bounds, limit = dict(known.bounds), known.limit
        if self.bound is not None:
            cascade = cascade.given(compare(symbol, own, self.bound))
            # The bound is continuous in the earlier ones, so their limits can be put in.
            if (value := self.bound.xreplace(known.bounds)).free_symbols <= set(known.model.parameters):
                Check(known, "bounds").need(known.space, compare(value, ">="), "the bound has a limit")
                bounds[symbol], limit = value, limit.bounded_by(compare(self.function, within, value))
        bounded = known.bounded.union(weights if self.side > 0 else ())
        return {"cascade": cascade, "bounds": bounds, "limit": limit, "bounded": bounded}

    def _words(self, known: Known, name: sp.Symbol, symbol: sp.Symbol, is_exact: bool) -> Cell:
        words: Cell = () if name == self.function else ("Put ", compare(name, "==", self.function), ". ")
        start = Formula((name,), "@(0)", "@(0)")
        if self.bound is None:
            change = rate_of(name, "=", lowest_terms(known.derivative(self.function)))
            return (*words, "Then ", change, " is not positive, so ", name, " stays below ", symbol, " = ", start, ".")
        if known.space.prove(compare(self.function, "==", self.bound)):
            return ("On the level set, ", compare(self.function, "==", self.bound), ". Call this ", symbol, ".")
        relation = "=" if is_exact else "<=" if self.side > 0 else ">="
        comparison = rate_of(name, relation, self.rate.xreplace({LEVEL: name}))
        beyond = compare(name, ">" if self.side > 0 else "<", self.bound)
        text, latex = ("limsup @ <=", r"\limsup @ \leq") if self.side > 0 else ("liminf @ >=", r"\liminf @ \geq")
        result = Formula((name, symbol, self.bound), f"{text} @ = @", f"{latex} @ = @")
        sign = "negative" if self.side > 0 else "positive"
        if earlier := sorted(sp.Tuple(self.bound, self.rate).free_symbols & set(known.bounds), key=str):
            words += ("With ", *in_words(earlier), " relaxed by any margin, the bounds above hold from some time on. ")
            words += ("Then for ", beyond, " we have ", comparison, f", which is {sign}. ")
            return (*words, "As the margin shrinks, ", result, ".")
        return (*words, "For ", beyond, " we have ", comparison, f", which is {sign}. Hence ", result, ".")


@dataclass(frozen=True)
class Ceilings:
    """If the flow enters each box {W_i <= s*M_i} with s > 1, then solutions tend to the box {W_i <= M_i}.

    On a compact invariant set the largest of the ratios W_i/M_i has a maximum, where its derivative vanishes. So
    that maximum is at most 1. The boxes are also invariant, which bounds the states among the W_i.
    """

    ceilings: Values

    def check(self, known: Known) -> Known:
        is_first = Shown.LIMIT_SETS not in known.shown
        check = Check(known, "bounds" if is_first else "limit", Shown.POSITIVE)
        facts, rates = known.space if is_first else known.limit, known.rates.values()
        if is_first:
            smooth = defined(rates, facts) & regular(rates, known.states, Grade.LIPSCHITZ)
            check.need(facts, smooth, "the rates are Lipschitz on the closed orthant")
        scale, tops = sp.Dummy("scale"), self.ceilings
        check.insist(not sp.Tuple(*tops.values()).has(*known.states), "the ceilings hold no state")
        check.need(facts, sp.And(*(compare(each, ">") for each in tops.values())), "the ceilings are positive")
        box = facts.with_symbols({scale: POSITIVE}).given(*(compare(x, "<=", (1 + scale) * tops[x]) for x in tops))
        for x, top in tops.items():
            side = box.where({x: (1 + scale) * top})
            check.need(side, compare(known.rates[x], "<"), x, " falls when it is above ", top)
        inside = [compare(x, "<=", top) for x, top in tops.items()]
        if len(tops) == 1:
            words: Cell = ("The rate of ", *tops, " is negative above ", *tops.values())
        else:
            ratios = in_words(x / top for x, top in tops.items())
            words = ("The largest of ", *ratios, " decreases whenever it is above 1")
        words += (", so in the limit ", *in_words(inside), ".")
        if not is_first:
            return check.concludes(*words, limit=known.limit.given(*inside))
        cascade, bounds = known.cascade, {}
        for x, top in tops.items():
            symbol = sp.Symbol(next(n for k in range(1, 99) if (n := f"M{k}") not in {s.name for s in cascade.signs}))
            cascade = cascade.with_symbols({symbol: POSITIVE}).given(
                compare(x, "<=", symbol), compare(symbol, ">=", top)
            )
            bounds[symbol] = top
        return check.concludes(
            *words,
            " Write ",
            *in_words(compare(symbol, "==", top) for symbol, top in bounds.items()),
            ".",
            named={symbol.name: top for symbol, top in bounds.items()},
            cascade=cascade,
            bounds={**known.bounds, **bounds},
            limit=known.limit.given(*inside),
            bounded=known.bounded.union(tops),
        )


@dataclass(frozen=True)
class Boundedness:
    """A solution that is bounded exists for ever, unless it meets a point where the rates are undefined.

    Such points may lie only where some states are zero. Each of those states has x' >= x*L, for the L in `floors`,
    which is continuous on the closed orthant. So it cannot reach zero in a finite time.
    """

    floors: Values

    def check(self, known: Known) -> Known:
        check, space = Check(known, "bounds", Shown.POSITIVE), known.space
        check.insist(known.bounded == set(known.states), "every state has a bound")
        inside = space.positive(known.states)
        check.need(inside, defined(known.rates.values(), inside), "the rates are defined at all positive states")
        for x in (delicate := singular_states(known)):
            _cannot_reach_zero(check, known, x, self.floors, space)
        words: Cell = ()
        if delicate:
            floors = in_words(rate_of(x, ">=", x * self.floors[x]) for x in delicate)
            words = ("Since ", *floors, ", no solution reaches a point where the rates are undefined. ")
        is_uniform = set(known.cascade.signs) - set(space.signs) <= set(known.bounds)
        end = ", and approach the region that these bounds define." if is_uniform else "."
        shown = [Shown.BOUNDED, *[Shown.UNIFORMLY] * is_uniform]
        return check.concludes(
            *words, f"So solutions exist for all time{' and' if end == '.' else ','} are bounded{end}", shown=shown
        )


def singular_states(known: Known) -> list[sp.Symbol]:
    """Return the states whose absence can leave a rate undefined. No rate may be undefined for another reason."""
    found: set[sp.Symbol] = set()
    check = Check(known, "bounds")
    for need in {each for rate in known.rates.values() for each in requirements(rate)}:
        if need.quantity.has(*known.states) and not known.space.prove(need.condition()):
            for factor in rational_factors(need.quantity):
                if not known.space.prove(compare(factor, "!=")):
                    check.insist(_is_a_sum_of_one_sign(factor, known), factor, " vanishes only with its states")
                    found |= factor.free_symbols
    return [x for x in known.states if x in found]


def _is_a_sum_of_one_sign(factor: sp.Expr, known: Known) -> bool:
    if not factor.is_polynomial(*known.states):
        return False
    parts = sp.Poly(factor, *known.states).coeffs()
    return any(all(known.space.prove(compare(sign * each, ">=")) for each in parts) for sign in (1, -1))


@dataclass(frozen=True)
class LimitSets:
    """Bounded solutions have compact invariant limit sets, if the rates are Lipschitz in the region they approach."""

    def check(self, known: Known) -> Known:
        check, rates = Check(known, "limit", Shown.BOUNDED), known.rates.values()
        domain: Facts = known.space.given(defined(rates, known.space))
        check.need(domain, regular(rates, known.states, Grade.LIPSCHITZ), "the rates are Lipschitz")
        check.need(known.limit, defined(rates, known.limit), "the rates are defined where solutions end up")
        return check.concludes(shown=[Shown.LIMIT_SETS])
