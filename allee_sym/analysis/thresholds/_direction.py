"""Whether a Hopf bifurcation is supercritical.

The equilibrium's equations and the Hopf equation are solved for whichever states and parameters occur linearly. The
Lyapunov coefficient is then a fraction in the remaining variables, with no root in it, and its sign is often plain.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.matrices import HopfPoint, diagonal_blocks, submatrix
from allee_sym.algebra.polynomials import (
    NEGATIVE,
    NONZERO,
    TRUE,
    Atom,
    Fraction,
    Level,
    Polynomial,
    Statement,
    Tower,
    distinct,
    linear_root,
    term_count,
    tidied,
    variables,
)
from allee_sym.analysis.points import Family, Undecided
from allee_sym.analysis.thresholds._crossings import Site
from allee_sym.model.display import width

_CHARTS_TRIED = 4
_LARGEST_JACOBIAN, _LARGEST_CONDITION, _LARGEST_IN_PARAMETERS = 70, 1500, 60  # terms
_ALWAYS_READABLE = 30  # in width


class Direction:
    """`family` is the equilibrium in parameters. `solved` may give one of them on the threshold, in the same ring."""

    def __init__(self, site: Site, family: Family, solved: Mapping[int, Fraction]) -> None:
        self._starring, self._family, self._solved = site.starring, family, solved
        self.ring = site.starring.ring
        assert site.crossing.square is not None
        self._square = site.crossing.square

    @cached_property
    def _states(self) -> list[int]:
        """Absent species play no part if they stay absent and the pair is not theirs."""
        starring, present = self._starring, self._family.present
        absent = [state for state, here in enumerate(present) if not here]
        blocks = diagonal_blocks(submatrix(starring.jacobian, absent), lambda entry: not entry)
        if any(starring.rates[state] for state in absent) or any(block[1:] for block in blocks):
            return list(range(len(present)))
        return [state for state, here in enumerate(present) if here]

    @cached_property
    def _chart(self) -> tuple[dict[int, Fraction], list[Level]]:
        """Values for some variables, and the ways to reduce a formula by an equation that they leave unsolved."""
        charts = self._starring.variety.charts[:_CHARTS_TRIED]
        for chart in charts:
            if not chart.unsolved:
                return chart.values, []
            # The search for charts asks for a coefficient whose sign is evident. A proof will do as well.
            for level in self._levels(chart.unsolved, 1) if len(chart.unsolved) == 1 else ():
                rule = {level.variable: linear_root(level.polynomial, level.variable)}
                return {known: its.at(rule) for known, its in chart.values.items()} | rule, []
        return charts[0].values, list(self._levels(charts[0].unsolved, 2))

    def _levels(self, equations: Sequence[Polynomial], order: int) -> Iterator[Level]:
        options = (Level(variable, each) for each in equations for variable in sorted(variables(each)))
        for level in sorted((each for each in options if each.degree == order), key=lambda each: len(each.initial)):
            if self._is_nonzero(level.initial):
                yield level

    def _is_nonzero(self, quantity: Polynomial | Fraction) -> bool:
        return self._starring.variety.proves(Atom.of(quantity, NONZERO))

    @cached_property
    def _cubic(self) -> tuple[Fraction, Fraction, list[Fraction]] | str:
        """The radius's cubic coefficient as c and |q|^2, with some positive quantities; or why there is none."""
        starring, states = self._starring, self._states
        values = self._chart[0]
        matrix = [[entry.at(values) for entry in row] for row in submatrix(starring.jacobian, states)]
        if len(states) > 2 and sum(len(each.numerator) for row in matrix for each in row) > _LARGEST_JACOBIAN:
            return "the Lyapunov coefficient is too large to work out; give more parameters values"
        square = self._square.at(values)
        if len(states) == 2:  # the trace is zero, though the chart may not know it
            first = min(matrix[0][0], -matrix[1][1], key=lambda each: len(each.numerator))
            matrix[0][0], matrix[1][1] = first, -first
            square = -first * first - matrix[0][1] * matrix[1][0]
        point = HopfPoint(
            matrix, square, lambda rate, by: starring.partial(states[rate], [states[each] for each in by]).at(values)
        )
        entries = sorted(point.entries(), key=lambda pair: len(pair[1].numerator))
        sure = (place for place, part in entries if self._is_nonzero(part))
        place = next(sure, None)
        if place is None:
            return "no formula for the eigenvector could be proved to hold on the whole threshold"
        return (*point.cubic(place), point.positive_divisors(place))

    def lyapunov(self) -> sp.Expr | None:
        if isinstance(self._cubic, str):
            return None
        coefficient = self._cubic[0] / self._cubic[1]
        if self._has_plain_form:
            with suppress(ZeroDivisionError):
                top, square = (self._family.express(self._in_parameters(each)) for each in (coefficient, self._square))
                return top / sp.sqrt(square)
        return self._starring.express(coefficient) / sp.sqrt(self._starring.express(self._square))

    def supercritical(self) -> sp.Basic:
        if isinstance(self._cubic, str):
            return Undecided(self._cubic)
        starring, (cubic, _, positives) = self._starring, self._cubic
        for each in positives:  # a sum of squares is hard to recognise once it is multiplied out
            cubic = min(cubic, cubic * each, key=lambda option: len(option.numerator) + len(option.denominator))
        forms = [cubic]
        for level in self._chart[1] if len(cubic.numerator) <= _LARGEST_CONDITION else ():
            forms.append(Tower((level,)).reduced(cubic.numerator) / Fraction.of(cubic.denominator))
        clause = min((tidied(Atom.of(each, NEGATIVE), starring.signs) for each in forms), key=term_count)
        if term_count(clause) > _LARGEST_CONDITION:
            return Undecided(f"the Lyapunov coefficient has {term_count(clause)} terms; give more parameters values")
        if isinstance(clause, Atom):
            clause = self._without_known_signs(clause)
        if isinstance(clause, Atom):
            clause = starring.shortest_clause(clause)
        if not isinstance(clause, Atom):
            return sp.S(clause == TRUE)
        starred, plain = starring.relation(clause), self._plain(clause)
        return plain if plain is not None and width(plain) <= max(_ALWAYS_READABLE, 1.5 * width(starred)) else starred

    def _without_known_signs(self, clause: Atom) -> Statement:
        variety = self._starring.variety
        for each in distinct(clause.factors):
            sign = next((s for s in (1, -1) if variety.proves(Atom((each,), frozenset({s})))), None)
            clause = clause.divided(each, sign) if sign else clause
        return tidied(clause, self._starring.signs)

    # ---- in the parameters alone

    @property
    def _has_plain_form(self) -> bool:
        family = self._family
        return bool(self._solved) and family.ring is self._starring.ring and not family.solved.nonlinear.levels

    def _in_parameters(self, quantity: Fraction) -> Fraction:
        return quantity.at(dict(enumerate(self._family.values))).at(self._solved)

    def _plain(self, clause: Atom) -> sp.Basic | None:
        if not self._has_plain_form or term_count(clause) > _LARGEST_IN_PARAMETERS:
            return None
        starring = self._starring
        if not all(self._is_nonzero(each.denominator) for each in self._solved.values()):
            return None
        moved = tidied(clause.replaced(lambda each: self._in_parameters(Fraction.of(each))), starring.signs)
        if isinstance(moved, Atom) and term_count(moved) <= _LARGEST_IN_PARAMETERS:
            moved = self._without_known_signs(moved)
        return self._family.writer.relation(moved) if isinstance(moved, Atom) else sp.S(moved == TRUE)
