"""Fold, transcritical and Hopf conditions in symbolic parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import ModelError, UnsupportedError
from allee_sym.algebra.expressions import requirements, sign_relation
from allee_sym.algebra.polynomials import (
    NEGATIVE,
    NONNEGATIVE,
    POSITIVE,
    ZERO,
    Atom,
    Fraction,
    Polynomial,
    degree,
    evident_sign,
    factors,
    linear_root,
    variables,
)
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.equilibria import Equilibrium, equilibria
from allee_sym.analysis.points import Family
from allee_sym.analysis.thresholds._critical import Bifurcation, Critical, Event
from allee_sym.analysis.thresholds._naming import Name, checked_name, sides_of_switches
from allee_sym.model.display import Cell, Formula, Listed, SymbolMap, Typeset, briefly_shown
from allee_sym.model.values import is_undefined, substituted


@dataclass(frozen=True, repr=False, eq=False)
class Threshold(Typeset):
    """A condition on the parameters at which an equilibrium bifurcates, as `thresholds` lists it.

    Attributes
    ----------
    kind : Bifurcation
        "fold", "transcritical", "pitchfork", "hopf" or "degenerate".
    equation : sympy.Eq
        The threshold itself. It holds parameters only, unless the equilibrium's own equation is not a polynomial.
    conditions : condition
        What must hold there too: the point is feasible, the pair is imaginary, and this is the root meant.
    frequency : sympy.Expr or None
        For an imaginary pair of eigenvalues, its imaginary part. Small cycles have the period 2π/frequency.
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
    equation: sp.Basic
    conditions: sp.Basic
    frequency: sp.Expr | None
    _equilibrium: Equilibrium
    _surface: Polynomial
    reason: str | None = None

    @cached_property
    def solved(self) -> SymbolMap[sp.Expr]:
        """The equation solved for one parameter, ready for `Model.at`; empty if it is linear in none."""
        family, surface = _family_of(self._equilibrium), self._surface
        generators = family.ring.generators
        inside = sp.Tuple(*(generators[v] for v in variables(surface) if not generators[v].is_Symbol))
        linear = (v for v in variables(surface) if generators[v] in family.model.parameters and degree(surface, v) == 1)
        options = [(v, linear_root(surface, v)) for v in linear if not inside.has(generators[v])]
        if not options or not variables(surface).isdisjoint(family.setting.states):
            return SymbolMap()

        def cost(option: tuple[int, Fraction]) -> tuple[Any, ...]:
            variable, value = option
            doubts = sum(not evident_sign(part, family.signs) for part in (value.numerator, value.denominator))
            return doubts, len(value.numerator) + len(value.denominator), variable

        variable, value = min(options, key=cost)
        return SymbolMap({generators[variable]: family.writer.fraction(value)})

    @cached_property
    def _on_it(self) -> Equilibrium | None:
        if self.kind != Bifurcation.HOPF or not self.solved:
            return None
        own = self._equilibrium
        found = equilibria(own.model.at(self.solved), timeout=own._timeout)
        alike = (each for each in found if each._locus.present == own._locus.present and not each.defining)
        return next((each for each in alike if each.lyapunov is not None), None)

    @property
    def lyapunov(self) -> sp.Expr | None:
        """The first Lyapunov coefficient on a Hopf threshold, with `solved` put in, or None.

        It needs `solved`, and a closed form for the equilibrium. See `NormalForm.lyapunov` for its scaling.
        """
        return None if self._on_it is None else self._on_it.lyapunov

    @cached_property
    def supercritical(self) -> sp.Basic | None:
        """The condition for `lyapunov` to be negative, or None if there is no such coefficient.

        The cycle then grows gradually from the equilibrium as that loses stability, and is stable if the other
        eigenvalues have negative real parts.
        """
        if self._on_it is None or self._on_it.normal_form is None:
            return None
        coefficient, family = self._on_it.normal_form.coefficient, self._on_it._locus
        if not (isinstance(family, Family) and family.ring.covers(coefficient)):
            return coefficient < 0
        with time_limit(self._equilibrium._timeout, "Shortening a condition"):
            return family.condition([family.clause(family.ring.fraction(coefficient), NEGATIVE)], family.region)

    def _rows(self) -> list[list[Cell]]:
        roots = self._equilibrium._implicit_roots
        side = () if self.conditions is sp.true else (", if ", Formula((self.conditions,), starred=roots))
        why = () if self.reason is None else (f"; {self.reason}",)
        return [[(f"{self.kind._in_words()}:",), (Formula((self.equation,), starred=roots), *side, *why)]]


@dataclass(frozen=True, repr=False)
class Thresholds(Typeset, Sequence[Threshold]):
    """An equilibrium's thresholds, as a sequence of `Threshold`. Its properties pick out those of one kind.

    Examples
    --------
    >>> import allee_sym as al
    >>> coexistence = al.equilibria(al.models.weak_allee).interior[0]
    >>> found = al.thresholds(coexistence)
    >>> [each.kind for each in found]
    ['transcritical', 'hopf']
    >>> found.transcritical[0].equation  # where the predator can just invade
    Eq(C2*K, b)
    """

    _items: tuple[Threshold, ...]

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def __len__(self) -> int:
        return len(self._items)

    def _of(self, kind: Bifurcation) -> tuple[Threshold, ...]:
        return Listed(each for each in self if each.kind == kind)

    fold = property(lambda self: self._of(Bifurcation.FOLD), doc="Where two equilibria meet and vanish.")
    transcritical = property(lambda self: self._of(Bifurcation.TRANSCRITICAL), doc="Where two equilibria cross.")
    pitchfork = property(lambda self: self._of(Bifurcation.PITCHFORK), doc="Where two further equilibria branch off.")
    hopf = property(lambda self: self._of(Bifurcation.HOPF), doc="Where a cycle is born.")
    degenerate = property(lambda self: self._of(Bifurcation.DEGENERATE), doc="Those that could not be named.")

    def _rows(self) -> list[list[Cell]]:
        return [row for each in self for row in each._rows()] or [[("No threshold.",)]]


def thresholds(equilibrium: Equilibrium, *, timeout: float | None = DEFAULT_TIMEOUT) -> Thresholds:
    """Find the conditions on symbolic parameters at which an equilibrium bifurcates.

    An equilibrium bifurcates where an eigenvalue of its Jacobian crosses the imaginary axis. With a zero eigenvalue it
    meets other equilibria, in a fold, a transcritical bifurcation or a pitchfork. With an imaginary pair a cycle is
    born, in a Hopf bifurcation.

    Parameters
    ----------
    equilibrium : Equilibrium
        One entry of `equilibria(model)`, for a model that still has symbolic parameters.
    timeout : float or None, optional
        Seconds allowed. None lifts the limit.

    Returns
    -------
    Thresholds
        A sequence of `Threshold`. One that is proved never to be met by a feasible point is left out.

    Raises
    ------
    UnsupportedError
        If every parameter has a value, or the equilibrium is a continuum.
    TimeLimitError
        If time runs out.

    See Also
    --------
    bifurcations : The diagram in one parameter, with values for the others.
    regimes : The map in two parameters.

    Notes
    -----
    The equations come from the characteristic polynomial, with the equilibrium's coordinates eliminated. Each is named
    for what happens at a generic point that satisfies it, once the normal form and the crossing have been checked at
    one. Otherwise it is "degenerate", and its `reason` says why.

    Examples
    --------
    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = r*N*(1 - N/K) - H")
    >>> _, stock = al.equilibria(fishery)
    >>> (collapse,) = al.thresholds(stock)
    >>> print(collapse.kind, collapse.solved)
    fold {H: K*r/4}

    The stock collapses once the catch H exceeds `r*K/4`, the maximum sustainable yield.
    """
    family = _family_of(equilibrium)
    with time_limit(timeout, "Working out the thresholds"):
        parts = family.smooth_parts() or [(sp.true, family)]
        return Thresholds(tuple(each for where, part in parts for each in _found(equilibrium, Critical(part), where)))


def _family_of(equilibrium: Equilibrium) -> Family:
    if not isinstance(equilibrium, Equilibrium):
        raise ModelError("thresholds takes one equilibrium, such as equilibria(model).interior[0].")
    if not isinstance(equilibrium._locus, Family) or equilibrium.free:
        raise UnsupportedError("thresholds needs an isolated equilibrium of a model with symbolic parameters.")
    return equilibrium._locus


def _found(equilibrium: Equilibrium, critical: Critical, where: sp.Basic) -> Iterator[Threshold]:
    family, seen = critical.family, []
    signs_of_roots = {sign_relation(root, NONNEGATIVE): sp.true for root in family.roots if family.equations}
    for event in (*critical.zero_eigenvalues, *critical.imaginary_pairs):
        frequency = None if event.square is None else sp.sqrt(family.express(event.square)).xreplace(family.closed)
        for surface in critical.genuine(event):
            conditions = _side_conditions(family, event, surface)
            if conditions is sp.false or (frequency is None, surface) in seen:
                continue
            seen.append((frequency is None, surface))
            conditions = substituted(conditions, family.closed).xreplace(signs_of_roots) & where
            for (kind, reason), part, further in _parts(family, event, surface):
                equation = briefly_shown(family.writer.relation(Atom((part,), ZERO)))
                yield Threshold(kind, equation, conditions & further, frequency, equilibrium, part, reason)


def _parts(family: Family, event: Event, surface: Polynomial) -> Iterator[tuple[Name, Polynomial, sp.Basic]]:
    """A root that cannot be eliminated may meet a face on the same surface on which it folds. Each gets its name."""
    roots = family.roots if family.equations and event.square is None else ()
    on_faces = [
        (name, _in_parameters_on_face(family, surface, root), where & sign_relation(root, ZERO))
        for root in roots
        for name, where in _names(family, event, surface, root)
    ]
    positive = sp.And(*(sign_relation(root, POSITIVE) for root in roots))
    is_a_face = any(surface == family.ring.variable(family.ring.index[root]) for root in roots)
    inside = [] if is_a_face else [(name, surface, where & positive) for name, where in _names(family, event, surface)]
    # A surface whose terms all have one sign can meet the feasible points on a face alone.
    meets_inside = not is_a_face and not (
        roots and family.admissible.narrowed(*family.feasible_clauses).rules_out(Atom((surface,), ZERO))
    )
    if not inside and (meets_inside or not on_faces):
        inside = [
            (
                Name.degenerate("no point of it was found at which to check its normal form"),
                surface,
                positive if meets_inside else sp.true,
            )
        ]
    yield from (*inside, *on_faces)


def _names(
    family: Family, event: Event, surface: Polynomial, zero: sp.Symbol | None = None
) -> list[tuple[Name, sp.Basic]]:
    """Return the name on each side of the switches in the parameters, or the one name that all sides share."""
    sides = [(checked_name(family, event, surface, None, zero, each), each) for each in sides_of_switches(family.model)]
    if len({name for name, _ in sides}) == 1 and sides[0][0]:
        return [(sides[0][0], sp.true)]
    return [(name, sp.And(*(sign_relation(*each) for each in side))) for name, side in sides if name]


def _in_parameters_on_face(family: Family, surface: Polynomial, root: sp.Symbol) -> Polynomial:
    """With its root at zero, a family's own equation or the surface is a condition on the parameters."""
    for equation in (*family.equations, family.ring.expanded(surface)):
        rest = equation.xreplace({root: sp.S.Zero})
        rest = rest.xreplace({each: sp.S.Zero for each in rest.atoms(sp.Pow) if each.base == 0})
        if rest != 0 and not is_undefined(rest) and family.ring.covers(rest):
            found = [plain for each in factors(family.ring.fraction(rest).numerator) for plain in family.plainest(each)]
            return found[0] if len(found) == 1 else surface
    return surface


def _closure(clause: Atom, family: Family, surface: Polynomial) -> Atom:
    """Let a strict inequality reach the surface, or a root reach zero. In rational rates it marks a pole."""
    roots = [family.ring.variable(family.ring.index[root]) for root in family.roots if family.equations]
    reaches = surface in clause.factors or all(each in roots for each in clause.factors)
    return Atom(clause.factors, clause.signs | ZERO) if reaches and family.nearby else clause


def _is_infinite_on(family: Family, surface: Polynomial) -> bool:
    ring = family.ring
    needed = (each for value in family.coordinates() for each in requirements(value) if 0 not in each.signs)
    quantities = (
        ring.fraction(each.quantity) for each in needed if each.unless is sp.false and ring.covers(each.quantity)
    )
    return any(surface in family.plainest(part) for each in quantities if each for part in factors(each.numerator))


def _side_conditions(family: Family, event: Event, surface: Polynomial) -> sp.Basic:
    """A branch meets another where a strict inequality fails, so only a Hopf point keeps those."""
    if family.nearby and _is_infinite_on(family, surface):
        return sp.false
    if event.square is None:
        clauses = [_closure(each, family, surface) for each in family.real_clauses]
        clauses += [family.clause(value, NONNEGATIVE) for value in family.values]
    else:
        clauses = [*family.feasible_clauses, family.clause(event.square, POSITIVE)]
    which_root = family.clause(Fraction.of(event.quantity), ZERO)
    return family.condition([*clauses, which_root], family.admissible.narrowed(Atom((surface,), ZERO)))
