"""The inputs of a study, and how each is distributed."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._errors import ModelError
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import Floats, as_floats

Quantiles = Callable[[Floats], Floats]
_EDGE = 2.0**-53  # a quantile of 0 may be infinite


def distributions(model: Model, ranges: Any) -> dict[sp.Symbol, Quantiles]:
    """Return the quantile function of each parameter or start."""
    if not isinstance(ranges, Mapping) or not ranges:
        raise ModelError('sensitivity needs a range for each input that varies, as in {"K": (1, 5), "b": (0.5, 2)}.')
    found = {}
    for name, given in ranges.items():
        symbol = model._find(name, (*model.parameters, *model.states), "name")
        if symbol in found:
            raise ModelError(f"There are two ranges for {symbol}. Keep one.")
        quantiles = getattr(given, "ppf", None) or getattr(given, "icdf", None)
        found[symbol] = _checked(symbol, quantiles) if quantiles else _uniform(model, symbol, given)
    return found


def _uniform(model: Model, symbol: sp.Symbol, given: Any) -> Quantiles:
    is_pair = isinstance(given, tuple | list | np.ndarray) and np.shape(np.array(given, dtype=object)) == (2,)
    if not is_pair or any(map(np.ndim, given)):
        raise ModelError(
            f"The range of {symbol} must be (low, high), or a distribution such as scipy.stats.lognorm(0.5), not "
            f"{given!r}."
        )
    low, high = (as_floats(model, end, f"An end of the range of {symbol}") for end in given)
    if not -np.inf < low < high < np.inf:
        raise ModelError(
            f"The range of {symbol} runs from {low:g} to {high:g}, but its ends must be finite, with the lower first. "
            "To hold it at one value, leave it out of the ranges."
        )
    return lambda shares: low + (high - low) * shares


def _checked(symbol: sp.Symbol, quantiles: Callable[..., Any]) -> Quantiles:
    try:
        quartiles = np.array([float(quantiles(share)) for share in (0.25, 0.75)])
    except (TypeError, ValueError):
        quartiles = np.full(2, np.nan)
    if not np.isfinite(quartiles).all():
        raise ModelError(
            f"The distribution of {symbol} gives no numbers. Give it valid parameters, one number each, as in "
            "scipy.stats.gamma(2, scale=0.5)."
        )
    return lambda shares: np.asarray(quantiles(np.maximum(shares, _EDGE)), dtype=float)
