"""One threshold, in the parameters alone and in the equilibrium's own coordinates."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import TimeLimitError
from allee_sym.algebra.polynomials import (
    NEGATIVE,
    ZERO,
    Atom,
    Fraction,
    Polynomial,
    degree,
    evident_sign,
    linear_root,
    product,
    variables,
)
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, checkpoint, time_limit
from allee_sym.analysis.equilibria import Equilibrium, equilibria
from allee_sym.analysis.points import Family, Undecided
from allee_sym.analysis.thresholds._critical import Bifurcation, Critical, Event
from allee_sym.analysis.thresholds._crossings import Crossing, Site
from allee_sym.analysis.thresholds._direction import Direction
from allee_sym.analysis.thresholds._naming import NO_POINT, UNCHECKED
from allee_sym.analysis.thresholds._sides import Sides
from allee_sym.model.display import Cell, Formula, SymbolMap, Typeset, briefly_shown, joined, width

_LARGEST_SHOWN = 60  # terms
# Up to these widths a formula in the parameters is shown, since it says more than a starred one.
_SHORT, _READABLE = 28, 90


@dataclass(frozen=True, repr=False)
class StarredThreshold(Typeset):
    """A threshold in which each state's symbol stands for its value at the equilibrium: `Threshold.starred`.

    It takes for granted that the equilibrium exists, or is just leaving the feasible states. If no such form was found,
    the attributes are those of the threshold itself.

    Attributes
    ----------
    equation : sympy.Eq
        The threshold.
    conditions : condition
        What must hold there too, such as that a pair of eigenvalues is imaginary and not real.
    frequency : sympy.Expr or None
        For an imaginary pair of eigenvalues, its imaginary part.

    Examples
    --------
    >>> import allee_sym as al
    >>> budworm = al.Model.parse("u' = r*u*(1 - u/q) - u^2/(1 + u^2)")
    >>> (outbreak,) = al.thresholds(al.equilibria(budworm).interior[0])
    >>> outbreak.starred.equation
    Eq(r*u*(2*q - 3*u), q + r)
    """

    equation: sp.Basic
    conditions: sp.Basic
    frequency: sp.Expr | None
    _states: tuple[sp.Symbol, ...]

    def _rows(self) -> list[list[Cell]]:
        return [[_stated(self.equation, self.conditions, self._states)]]


@dataclass(frozen=True, repr=False, eq=False)
class Threshold(Typeset):
    """A condition on the parameters at which an equilibrium bifurcates, as `thresholds` lists it.

    It is displayed in the parameters alone if that is short, and otherwise as `starred`. Long formulas are worked out
    when they are first used, within the `timeout` that `thresholds` was given.

    Attributes
    ----------
    kind : Bifurcation
        "fold", "transcritical", "pitchfork", "hopf" or "degenerate".
    reason : str or None
        Why the kind is "degenerate".

    Examples
    --------
    >>> import allee_sym as al
    >>> coexistence = al.equilibria(al.models.weak_allee).interior[0]
    >>> (hopf,) = al.thresholds(coexistence).hopf
    >>> print(hopf.solved)  # the carrying capacity at which cycles begin
    {K: b*(2*A*C2 + b)/(A*C2**2)}
    >>> hopf.supercritical
    2*A*C2 > b
    """

    kind: Bifurcation
    reason: str | None
    _equilibrium: Equilibrium
    _surface: Polynomial | None  # None until the roots have been eliminated, if that is slow
    # A pickle that lacks the rest holds `equation`, `conditions` and `frequency` instead.
    _part: Family | None = None
    _event: Event | None = None
    _further: sp.Basic = sp.true
    _sides: sp.Basic | None = None  # the conditions other than `_further`, if they are known
    _crossing: Crossing | None = None
    _timeout: float | None = DEFAULT_TIMEOUT

    def _limit(self, what: str) -> AbstractContextManager[None]:
        return time_limit(self._timeout, f"Working out a threshold's {what}")

    @property
    def _family(self) -> Family:
        family = self._part or self._equilibrium._locus
        assert isinstance(family, Family)
        return family

    # ---- in the parameters

    @cached_property
    def _eliminated(self) -> Polynomial:
        if self._surface is not None:
            return self._surface
        assert self._event is not None
        with self._limit("equation"):
            return product(Critical(self._family).genuine(self._event), self._event.quantity)

    @cached_property
    def equation(self) -> sp.Basic:
        """The threshold itself. It holds parameters only, unless the equilibrium's own equation is not a polynomial."""
        with self._limit("equation"):
            return briefly_shown(self._family.writer.relation(Atom((self._eliminated,), ZERO)))

    @cached_property
    def conditions(self) -> sp.Basic:
        """What must hold there too: the point is feasible, the pair is imaginary, and this is the root meant."""
        if self._sides is not None:
            return self._sides & self._further
        assert self._event is not None
        with self._limit("conditions"):
            return Sides(self._family, self._event, self._surface).written() & self._further

    @cached_property
    def frequency(self) -> sp.Expr | None:
        """For an imaginary pair of eigenvalues, its imaginary part. Small cycles have the period 2π/frequency."""
        if self._event is None or self._event.square is None:
            return None
        with self._limit("frequency"):
            return sp.sqrt(self._family.express(self._event.square)).xreplace(self._family.closed)

    @property
    def _is_named(self) -> bool:
        """False if it counts as degenerate only because its normal form is not known."""
        return not (self.reason or "").startswith((UNCHECKED, NO_POINT))

    @property
    def _is_pair(self) -> bool:
        return self.frequency is not None if self._event is None else self._event.square is not None

    @cached_property
    def solved(self) -> SymbolMap[sp.Expr]:
        """The equation solved for one parameter, ready for `Model.at`; empty if it is linear in none."""
        family = self._family
        with self._limit("equation"):
            return SymbolMap({family.ring.generators[v]: family.writer.fraction(f) for v, f in self._solved().items()})

    def _solved(self) -> dict[int, Fraction]:
        family, surface = self._family, self._eliminated
        generators = family.ring.generators
        inside = sp.Tuple(*(generators[v] for v in variables(surface) if not generators[v].is_Symbol))
        linear = (v for v in variables(surface) if generators[v] in family.model.parameters and degree(surface, v) == 1)
        options = [(v, linear_root(surface, v)) for v in linear if not inside.has(generators[v])]
        if not options or not variables(surface).isdisjoint(family.setting.states):
            return {}

        def cost(option: tuple[int, Fraction]) -> tuple[Any, ...]:
            variable, value = option
            doubts = sum(not evident_sign(part, family.signs) for part in (value.numerator, value.denominator))
            return doubts, len(value.numerator) + len(value.denominator), variable

        return dict([min(options, key=cost)])

    # ---- in the equilibrium's own coordinates

    @cached_property
    def _site(self) -> Site | None:
        starring = self._crossing and self._family.feasible_starring
        return Site(starring, self._crossing) if starring and self._crossing else None

    @cached_property
    def starred(self) -> StarredThreshold:
        """The threshold as an author writes it, with each state's symbol standing for its value at the equilibrium."""
        site, states = self._site, tuple(self._family.model.states)
        if site is None:
            return StarredThreshold(self.equation, self.conditions, self.frequency, states)
        with self._limit("starred form"):
            return StarredThreshold(site.equation, site.conditions & self._further, site.frequency(), states)

    # ---- the direction of a Hopf bifurcation

    @cached_property
    def _direction(self) -> Direction | None:
        if self.kind != Bifurcation.HOPF or self._site is None:
            return None
        return Direction(self._site, self._family, {} if self._family.solved.nonlinear.levels else self._solved())

    @cached_property
    def _on_it(self) -> Equilibrium | None:
        """Without a starred form, a closed form on the threshold may still give the direction."""
        if self.kind != Bifurcation.HOPF or self._equilibrium._implicit_roots or not self.solved:
            return None
        own = self._equilibrium
        found = equilibria(own.model.at(self.solved), timeout=own._timeout)
        alike = (each for each in found if each._locus.present == own._locus.present and not each.defining)
        return next((each for each in alike if each.lyapunov is not None), None)

    @cached_property
    def lyapunov(self) -> sp.Expr | None:
        """The first Lyapunov coefficient on a Hopf threshold, or None if no formula for it was found.

        Where the equilibrium has a closed form on the threshold, it is in the parameters,
        with `solved` put in. Otherwise each state's symbol
        stands for its value at the equilibrium. See `NormalForm.lyapunov` for its scaling.
        """
        with self._limit("Lyapunov coefficient"):
            found = None if self._direction is None else self._direction.lyapunov()
        is_exact = self._direction is not None and self._family.ring is self._direction.ring
        is_final = is_exact and found is not None and not found.has(*self._family.model.states)
        if is_final or (found is None and self._family.roots) or self._on_it is None:
            return briefly_shown(found)
        return self._on_it.lyapunov

    @cached_property
    def supercritical(self) -> sp.Basic | None:
        """The condition on a Hopf threshold for `lyapunov` to be negative, or None for another kind.

        The cycle then grows gradually from the equilibrium as that loses stability, and is stable if the other
        eigenvalues have negative real parts. It is `sympy.true` or `sympy.false` if that is proved for the whole
        threshold, and None if no formula is within reach. Where `lyapunov` holds a state's symbol, so may
        this.
        """
        if self.kind != Bifurcation.HOPF:
            return None
        try:
            with self._limit("direction"):
                found = self._direction.supercritical() if self._direction else self._by_closed_form()
                if found is not None and found.has(*self._family.model.states) and self._on_it is not None:
                    found = self._by_closed_form()  # in the parameters alone
        except TimeLimitError:
            checkpoint()
            return None
        return None if found is None or isinstance(found, Undecided) else briefly_shown(found)

    def _by_closed_form(self) -> sp.Basic | None:
        if self._on_it is None or self._on_it.normal_form is None:
            return None
        coefficient, family = self._on_it.normal_form.coefficient, self._on_it._locus
        if not (isinstance(family, Family) and family.ring.covers(coefficient)):
            return coefficient < 0
        return family.condition([family.clause(family.ring.fraction(coefficient), NEGATIVE)], family.region)

    # ---- display

    @cached_property
    def _shown(self) -> tuple[sp.Basic, sp.Basic, bool]:
        """The equation and conditions that read best, and whether they take the point's existence for granted."""
        if self._site is None:
            return self.equation, self.conditions, False
        is_small = self._surface is not None and len(self._surface) <= _LARGEST_SHOWN
        plain = _width(self.equation, self.conditions) if is_small and self._sides is not None else None
        if plain is not None and plain <= _SHORT:
            return self.equation, self.conditions, False
        with self._limit("starred form"):
            equation, conditions = self._site.equation, self._site.conditions & self._further
        if is_small and not self._is_pair and width(self.equation) <= _READABLE:
            # An invasion's starred equation is only that a state is zero, so it serves to say which root is meant.
            has_roots = bool(self._family.solved.nonlinear.levels)
            equation, conditions = self.equation, conditions & equation if has_roots else conditions
        elif is_small and self._is_pair and not self._family.solved.nonlinear.levels:
            equation = min(self.equation, equation, key=width)
        if plain is not None and plain <= _width(equation, conditions):
            return self.equation, self.conditions, False
        return equation, conditions, True

    def _rows(self) -> list[list[Cell]]:
        equation, conditions, if_feasible = self._shown
        why = () if self.reason is None else (f"; {self.reason}",)
        return [
            [
                (f"{self.kind._in_words()}:",),
                (*_stated(equation, conditions, self._family.model.states, if_feasible), *why),
            ]
        ]


def _width(equation: sp.Basic, conditions: sp.Basic) -> int:
    return width(equation) + width(conditions)


def _stated(equation: sp.Basic, conditions: sp.Basic, states: Sequence[sp.Symbol], if_feasible: bool = False) -> Cell:
    stated, needed = (Formula((each,), starred=tuple(states)) for each in (equation, conditions))
    sides = [*["feasible"] * if_feasible, *[needed] * (conditions is not sp.true)]
    return (stated, ", if ", *joined(sides, " and ")) if sides else (stated,)
