"""Name a threshold by its normal form, checked exactly at a point of it.

Each condition for a name is that something is not zero. On an irreducible surface, what holds at one point therefore
holds at all but a thin set of them.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import sympy as sp

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.expressions import Case, Condition, in_every_case
from allee_sym.algebra.matrices import AmbiguousSign, characteristic, spectrum
from allee_sym.algebra.polynomials import NEGATIVE, POSITIVE, Polynomial, Signs
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
from allee_sym.analysis.points import Arithmetic, Family, cancelled
from allee_sym.analysis.thresholds._critical import Bifurcation, Event
from allee_sym.analysis.thresholds._threshold_points import ThresholdPoint, Values, threshold_points
from allee_sym.analysis.thresholds._unfolding import Unfolding, slopes
from allee_sym.model.definition import Model
from allee_sym.model.domains import Jump, NotDefined, Resolver
from allee_sym.model.values import per_capita

_POINTS_TRIED = 3
UNCHECKED = "its normal form could not be checked"
NO_POINT = "no point of it was found at which to check its normal form"


class Name(NamedTuple):
    kind: Bifurcation
    reason: str | None = None  # why it is degenerate

    @classmethod
    def degenerate(cls, reason: str) -> "Name":
        return cls(Bifurcation.DEGENERATE, reason)


_SEVERAL = Name.degenerate("other eigenvalues are on the imaginary axis too")
_VANISHING = Name.degenerate("the leading terms of its normal form vanish")


def checked_name(
    family: Family,
    event: Event,
    surface: Polynomial,
    draws: Iterable[Values] | None = None,
    zero: sp.Symbol | None = None,
    within: Sequence[Condition] = (),
) -> Name | None:
    """Return None if no point is found.

    Args:
        draws: Values for all the parameters but the one to solve for.
        zero: A root of equations that are not polynomial, to be taken at zero. Other such roots are positive.
        within: Conditions on the point's parameters.
    """
    varies = any(parameter.is_integer for parameter in family.model.parameters)  # whole numbers are never generic
    found = threshold_points(family, event, surface, draws, zero, within)
    names = []
    try:
        with time_limit(max(seconds_left(), 0) / 3, "Checking a normal form"):
            for point in islice(found, _POINTS_TRIED):
                names.append(_name_or_obstacle(point, is_pair=event.square is not None))
                if not varies and names[-1].reason is None:
                    return names[-1]
    except TimeLimitError:
        checkpoint()
        return Name.degenerate(f"{UNCHECKED} in the time allowed")
    if varies and len(set(names)) > 1:
        return Name.degenerate("its kind depends on a whole number")
    return next(iter(names), None)


def sides_of_switches(model: Model) -> list[list[Condition]]:
    """Return the open sets of parameters on which each switch in the parameters alone keeps to one formula."""
    parts = sp.Tuple(*model.rhs).atoms(sp.Abs, sp.sign, sp.Min, sp.Max, sp.Heaviside, sp.Piecewise)
    switches = sorted(parts, key=sp.default_sort_key)

    def resolve(case: Case) -> None:
        def side(edge: sp.Expr, options: Sequence[Signs]) -> Signs | None:
            if edge.has(*model.states):
                return None
            sign = min(case.among(edge, (POSITIVE, NEGATIVE))) if edge != 0 else 0
            return next(option for option in options if sign in option)

        for each in switches:
            with suppress(Jump, NotDefined):
                Resolver({}, side)(each)

    return [list(taken.items()) for taken, _ in in_every_case(resolve, model._domain.possible_signs)]


def _name_or_obstacle(point: ThresholdPoint, is_pair: bool) -> Name:
    try:
        return (None if is_pair else _on_a_half_line(point)) or _name_at(point, is_pair)
    except (ZeroDivisionError, Jump, NotDefined):
        return Name.degenerate("the rates are not smooth enough there for a normal form")
    except AmbiguousSign:
        return Name.degenerate(UNCHECKED)


def _on_a_half_line(point: ThresholdPoint) -> Name | None:
    """Name the invasion of a state that is under a root, so that it cannot be negative. Return None if this is not one.

    With x = u**q the rates are smooth. The normal form u' = u*(m + c*u**k) is then transcritical for any k.
    """
    states, rates = point.model.states, _smooth_rates(point)
    roots = [each for each in sp.Tuple(*rates).atoms(sp.Pow) if each.exp.is_Rational and not each.exp.is_Integer]
    for index, state in enumerate(states):
        vanishing = [each for each in roots if each.base.has(state) and not point.sign_of(each.base)]
        growth = per_capita(rates[index], state) if vanishing and not point.sign_of(state) else None
        if growth is None or point.sign_of(growth):
            continue
        root, order = sp.Dummy(positive=True), math.lcm(*(each.exp.q for each in vanishing))
        changed = (
            sp.expand_power_base(each.xreplace({state: root**order}))
            for each in (*rates[:index], growth, *rates[index + 1 :])
        )
        smooth = [each.xreplace({root: state}) for each in changed]
        smooth[index] *= state
        unfolding = _unfolding(point, smooth, is_pair=False)
        if unfolding is None:
            return _SEVERAL
        highest = order * math.ceil(max(2, *(each.exp for each in vanishing))) + 1
        return Name(Bifurcation.TRANSCRITICAL) if unfolding.exchanges_stability(highest) else _VANISHING
    return None


def _unfolding(point: ThresholdPoint, rates: Sequence[sp.Expr], is_pair: bool) -> Unfolding | None:
    """Return None if there are more eigenvalues on the imaginary axis than the threshold's own."""
    jacobian = slopes(rates, point.model.states, point.field)
    found = spectrum(characteristic(jacobian), point.sign)
    if (found.zero, found.imaginary) not in ([(0, 2), (0, 0)] if is_pair else [(1, 0)]):
        return None
    return Unfolding(rates, point.model.states, [point.along], Arithmetic(point.field, jacobian, cancelled, point.sign))


def _name_at(point: ThresholdPoint, is_pair: bool) -> Name:
    unfolding = _unfolding(point, _smooth_rates(point), is_pair)
    if unfolding is None:
        return _SEVERAL
    if is_pair:  # a real pair that adds up to zero lies on the same surface, and shows as well that the sum changes
        return (
            Name(Bifurcation.HOPF) if unfolding.pair_crosses() else Name.degenerate("the pair's crossing speed is zero")
        )
    kind = unfolding.branching()
    return _VANISHING if kind == Bifurcation.DEGENERATE else Name(kind)


def _smooth_rates(point: ThresholdPoint) -> list[sp.Expr]:
    """A switch on a face takes the side on which its state is positive."""
    model = point.model

    def side(edge: sp.Expr, options: Sequence[Signs]) -> Signs | None:
        sign = point.sign_of(edge)
        if not sign and edge.has(*model.states, point.along):
            return next(option for option in options if 1 in option) if edge in model.states else None
        return next(option for option in options if sign in option)

    resolver = Resolver({p: value for p, value in point.values.items() if p in model.parameters}, side)
    rates = list(map(resolver, model.rhs))
    if any(point.sign_of(quantity) not in signs for quantity, signs in resolver.conditions):
        raise NotDefined
    if any(each.has(*model.states, point.along) for each in sp.Tuple(*rates).atoms(sp.Abs)):
        raise Jump
    return rates
