"""The choice between exact algebra and numerical continuation."""

from collections.abc import Callable
from math import inf, prod
from typing import Literal, TypeVar

from allee_sym._errors import TimeLimitError, UnsupportedError
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
from allee_sym.analysis.points import VectorField
from allee_sym.model.definition import Model

Method = Literal["auto", "exact", "numerical"]
Result = TypeVar("Result")
NOT_RATIONAL = "the rates are not rational"
_SHARES = ((40, 1 / 4), (1000, 1 / 20))  # up to so many complex equilibria, the algebra has this part of the time


def exactly(model: Model, method: Method, attempt: Callable[[VectorField], Result]) -> Result | str:
    """Return what the exact method finds within its share of the time, or else why numerics must stand in."""
    if method not in ("auto", "exact", "numerical"):
        raise UnsupportedError(f'method must be "auto", "exact" or "numerical", not {method!r}.')
    if method == "numerical":
        return 'method is "numerical"'
    whole = seconds_left()
    try:
        with time_limit(whole if method == "exact" else whole * _SHARES[0][1], "The exact method"):
            field = VectorField(model)
            if field.ring.kernels and method == "exact":
                raise UnsupportedError('The exact method needs rational rates. Leave out method="exact".')
            if field.ring.kernels:
                return NOT_RATIONAL
            if method == "exact" or whole == inf:
                return attempt(field)
            share = next((share for most, share in _SHARES if _bezout(field) <= most), None)
            if share is None:
                return "the equations are of too high a degree for exact algebra"
            with time_limit(whole * share, "The exact method"):
                return attempt(field)
    except TimeLimitError:
        if method == "exact":
            raise
    checkpoint()
    return "exact algebra was too slow"


def _bezout(field: VectorField) -> int:
    """Bezout's bound on the equilibria with every state present, which is a rough guide to the algebra's cost."""
    degrees = (
        [sum(map(int, (powers[s] for s in field.states))) for powers in r.numerator.monoms()] for r in field.rates
    )
    return prod(max(1, max(each) - min(each)) for each in degrees if each)
