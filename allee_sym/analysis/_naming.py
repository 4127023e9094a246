"""Name a threshold by its normal form, checked exactly at a point of it.

Each condition for a name is that something is not zero. On an irreducible surface, what holds at one point therefore
holds at all but a thin set of them.
"""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import sympy as sp

from allee_sym.algebra._matrices import characteristic
from allee_sym.algebra._polynomials import Polynomial
from allee_sym.algebra._signs import Signs
from allee_sym.algebra._spectrum import AmbiguousSign, spectrum
from allee_sym.analysis._arithmetic import Arithmetic, cancelled
from allee_sym.analysis._critical import Bifurcation, Event
from allee_sym.analysis._family import Family
from allee_sym.analysis._threshold_points import ThresholdPoint, Values, threshold_points
from allee_sym.analysis._unfolding import Unfolding, slopes
from allee_sym.model._switches import Jump, NotDefined, Resolver

_POINTS_TRIED = 3


class Name(NamedTuple):
    kind: Bifurcation
    reason: str | None = None  # why it is degenerate

    @classmethod
    def degenerate(cls, reason: str) -> "Name":
        return cls(Bifurcation.DEGENERATE, reason)


def checked_name(
    family: Family,
    event: Event,
    surface: Polynomial,
    draws: Iterable[Values] | None = None,
    zero: sp.Symbol | None = None,
) -> Name | None:
    """Return None if no point is found.

    Args:
        draws: Values for all the parameters but the one to solve for.
        zero: A root of equations that are not polynomial, to be taken at zero. Other such roots are positive.
    """
    varies = any(parameter.is_integer for parameter in family.model.parameters)  # whole numbers are never generic
    names = []
    for point in islice(threshold_points(family, event, surface, draws, zero), _POINTS_TRIED):
        try:
            names.append(_name_at(point, is_pair=event.square is not None))
        except (ZeroDivisionError, Jump, NotDefined):
            names.append(Name.degenerate("the rates are not smooth enough there for a normal form"))
        except AmbiguousSign:
            names.append(Name.degenerate("its normal form could not be checked"))
        if not varies and names[-1].reason is None:
            return names[-1]
    if varies and len(set(names)) > 1:
        return Name.degenerate("its kind depends on a whole number")
    return next(iter(names), None)


def _name_at(point: ThresholdPoint, is_pair: bool) -> Name:
    states, rates = point.model.states, _smooth_rates(point)
    jacobian = slopes(rates, states, point.field)
    found = spectrum(characteristic(jacobian), point.sign)
    if (found.zero, found.imaginary) not in ([(0, 2), (0, 0)] if is_pair else [(1, 0)]):
        return Name.degenerate("other eigenvalues are on the imaginary axis too")
    unfolding = Unfolding(rates, states, [point.along], Arithmetic(point.field, jacobian, cancelled, point.sign))
    if is_pair:  # a real pair that adds up to zero lies on the same surface, and shows as well that the sum changes
        return (
            Name(Bifurcation.HOPF) if unfolding.pair_crosses() else Name.degenerate("the pair's crossing speed is zero")
        )
    kind = unfolding.branching()
    return (
        Name.degenerate("the leading terms of its normal form vanish") if kind == Bifurcation.DEGENERATE else Name(kind)
    )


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
