"""Fold, transcritical and Hopf conditions in symbolic parameters."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import sympy as sp

from allee_sym._errors import ModelError, TimeLimitError, UnsupportedError
from allee_sym.algebra.expressions import sign_relation
from allee_sym.algebra.polynomials import (
    POSITIVE,
    ZERO,
    Atom,
    Fraction,
    Polynomial,
    factors,
)
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, checkpoint, seconds_left, time_limit
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.points import Family, Starring
from allee_sym.analysis.thresholds._critical import Bifurcation, Critical, Event
from allee_sym.analysis.thresholds._crossings import Crossing, pairs, zeros
from allee_sym.analysis.thresholds._naming import NO_POINT, Name, checked_name, sides_of_switches
from allee_sym.analysis.thresholds._sides import Sides
from allee_sym.analysis.thresholds._threshold import Threshold
from allee_sym.model.display import Cell, Listed, Typeset
from allee_sym.model.values import is_undefined

Result = TypeVar("Result")
_LARGEST_ELIMINATED_AT_ONCE = 60  # terms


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
    The equations come from the characteristic polynomial. `Threshold.equation` has the equilibrium's coordinates
    eliminated, and `Threshold.starred`, which is often far shorter, keeps them. Each threshold is named for what
    happens at a generic point of it, once the normal form and the crossing have been checked at one. Otherwise it is
    "degenerate", and its `reason` says why.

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
        return Thresholds(tuple(each for where, part in parts for each in _found(equilibrium, part, where, timeout)))


def _family_of(equilibrium: Equilibrium) -> Family:
    if not isinstance(equilibrium, Equilibrium):
        raise ModelError("thresholds takes one equilibrium, such as equilibria(model).interior[0].")
    if not isinstance(equilibrium._locus, Family) or equilibrium.free:
        raise UnsupportedError("thresholds needs an isolated equilibrium of a model with symbolic parameters.")
    return equilibrium._locus


def _found(equilibrium: Equilibrium, family: Family, where: sp.Basic, timeout: float | None) -> list[Threshold]:
    critical, starring = Critical(family), _briefly(lambda: _starring(family))
    blank = Threshold(Bifurcation.DEGENERATE, None, equilibrium, None, family, _further=where, _timeout=timeout)

    found = list(_listed(blank, critical, critical.zero_eigenvalues))
    if found and starring and starring.ring is family.ring:
        found = _briefly(lambda: _with_zeros(found, critical, list(zeros(starring)))) or found

    found = list(_settled(found))

    crossings = _briefly(lambda: pairs(starring)) if starring else None
    if crossings == []:
        return found
    cycles = list(_listed(blank, critical, critical.imaginary_pairs, may_wait=len(crossings or ()) == 1))
    is_only_one = len(crossings or ()) == len(cycles) == 1
    if crossings and not is_only_one and starring and starring.ring is family.ring:
        cycles = _briefly(lambda: _matched(cycles, critical, crossings)) or cycles
    if not is_only_one:
        cycles = list(_settled(cycles))
    if crossings and len(crossings) == len(cycles) == 1:
        cycles = [replace(cycles[0], _crossing=crossings[0])]
    return [*found, *cycles]


def _starring(family: Family) -> Starring | None:
    starring = family.feasible_starring
    return starring if starring and starring.is_small else None


def _settled(found: Iterable[Threshold]) -> Iterator[Threshold]:
    """Work out the conditions of each threshold that has no starred form. They may prove that it is never met."""
    for each in found:
        if each._crossing is None and each._sides is None and each._event and each._surface is not None:
            each = replace(each, _sides=Sides(each._family, each._event, each._surface).written())
        if each._sides is not sp.false:
            yield each


def _briefly(work: Callable[[], Result]) -> Result | None:
    """Starred forms are a help, so they must not use up the time."""
    try:
        with time_limit(max(seconds_left(), 0) / 2, "Rewriting a threshold"):
            return work()
    except (TimeLimitError, ZeroDivisionError):
        checkpoint()
        return None


def _listed(
    blank: Threshold, critical: Critical, events: Sequence[Event], may_wait: bool = False
) -> Iterator[Threshold]:
    """`may_wait` says that the starred form has just one threshold here, so that a long one need not be split up."""
    family, seen = critical.family, []
    for event in events:
        is_long = may_wait and len(event.quantity) > _LARGEST_ELIMINATED_AT_ONCE
        if is_long and family.solved.nonlinear.levels:
            for name, _, further in _parts(family, event, event.quantity):
                yield replace(
                    blank, kind=name.kind, reason=name.reason, _event=event, _further=blank._further & further
                )
            continue
        for surface in critical.genuine(event):
            if surface in seen:
                continue
            unwritten = Sides(family, event, surface)
            sides = None if not family.nearby and unwritten.are_long() else unwritten.written()
            if sides is sp.false or (sides is None and unwritten.fail()):
                continue
            seen.append(surface)
            for name, part, further in _parts(family, event, surface):
                named = replace(blank, kind=name.kind, reason=name.reason, _event=event, _surface=part)
                yield replace(named, _sides=sides, _further=blank._further & further)


def _with_zeros(found: list[Threshold], critical: Critical, crossings: list[tuple[Crossing, bool]]) -> list[Threshold]:
    """Inside the feasible states a formula may have been divided by a state, so it says nothing of a face."""
    on_faces = _matched(found, critical, [each for each, is_face in crossings if is_face])
    inside = _matched(found, critical, [each for each, is_face in crossings if not is_face])
    return [face if face._surface in critical.exits else other for face, other in zip(on_faces, inside, strict=True)]


def _matched(found: list[Threshold], critical: Critical, crossings: Sequence[Crossing]) -> list[Threshold]:
    """Give a threshold the crossing that leads to its surface, if just one does and that one leads to no other's."""
    family = critical.family
    if any(each._surface is None for each in found):
        return found
    point = dict(enumerate(family.values))

    def reached(crossing: Crossing) -> list[Threshold]:
        pieces = factors(family.tower.remainder(Fraction.of(crossing.quantity).at(point).numerator))
        surfaces = [surface for each in pieces for surface in critical.genuine(Event(each))]
        return [each for each in found if each._surface in surfaces]

    leads = [(each, reached(each)) for each in crossings]

    def with_its_own(threshold: Threshold) -> Threshold:
        own = [(crossing, others) for crossing, others in leads if threshold in others]
        is_alone = len(own) == 1 and len(own[0][1]) == 1
        return replace(threshold, _crossing=own[0][0]) if is_alone else threshold

    return list(map(with_its_own, found))


def _parts(family: Family, event: Event, surface: Polynomial) -> Iterator[tuple[Name, Polynomial, sp.Basic]]:
    """A root that cannot be eliminated may meet a face on the same surface on which it folds. Each gets its name."""
    roots = family.roots if family.equations and event.square is None else ()
    on_faces = [
        (name, _in_parameters_on_face(family, surface, root), where & sign_relation(root, ZERO))
        for root in roots
        for name, where in _names(family, event, surface, root)
    ]
    positive = sp.And(*(sign_relation(root, family.model._domain.signs_of(root, POSITIVE)) for root in roots))
    is_a_face = any(surface == family.ring.variable(family.ring.index[root]) for root in roots)
    inside = [] if is_a_face else [(name, surface, where & positive) for name, where in _names(family, event, surface)]
    # A surface whose terms all have one sign can meet the feasible points on a face alone.
    meets_inside = not is_a_face and not (
        roots and family.admissible.narrowed(*family.feasible_clauses).rules_out(Atom((surface,), ZERO))
    )
    if not inside and (meets_inside or not on_faces):
        inside = [
            (
                Name.degenerate(NO_POINT),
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
