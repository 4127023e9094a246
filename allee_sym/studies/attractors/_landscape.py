"""A model at given values, with its isolated equilibria in floating point."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from allee_sym._errors import IncompleteWarning, ModelError, TimeLimitError
from allee_sym._warnings import silenced
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, checkpoint, seconds_left
from allee_sym.analysis.equilibria import Equilibrium, equilibria, jacobian
from allee_sym.analysis.points import require_autonomous
from allee_sym.model.definition import Model
from allee_sym.model.display import Name, entries_for
from allee_sym.numerics.floats import Floats
from allee_sym.numerics.simulation import lambdify

_USUAL_TIME_SCALE = 2.0


def with_values(model: Model, parameters: Mapping[Name, Any] | None, subject: str = "A figure") -> Model:
    """Return the model with `parameters` put in, and the reference values for the rest."""
    given = entries_for(parameters, model.parameters)
    valued = model.at(model.values | {model._parameter(name): value for name, value in given.items()})
    if missing := [p.name for p in valued.parameters if any(rate.has(p) for rate in valued.rhs)]:
        raise ModelError(f'{subject} needs a value for {", ".join(missing)}. Pass parameters={{"{missing[0]}": ...}}.')
    return valued


@dataclass(frozen=True)
class Rest:
    equilibrium: Equilibrium
    place: Floats
    jacobian: Floats

    @property
    def is_smooth(self) -> bool:
        return bool(np.isfinite(self.jacobian).all())


class Landscape:
    def __init__(
        self,
        model: Model,
        parameters: Mapping[Name, Any] | None,
        function: str,
        timeout: float | None = DEFAULT_TIMEOUT,
    ) -> None:
        require_autonomous(model, function)
        checkpoint()
        self.model = with_values(model, parameters, function).without_events()
        self.equilibria = equilibria(self.model, timeout=_share_of_time_left(timeout))
        slopes = lambdify(self.model, jacobian(self.model))
        places = ((each, each.approx()) for each in self.equilibria if not each.free)
        self.points = [Rest(each, np.array(list(at.values())), np.real(slopes(at))) for each, at in places]

    @property
    def extent(self) -> Floats:
        """A size for each state."""
        largest = np.max([np.zeros(len(self.model.states)), *(abs(each.place) for each in self.points)], axis=0)
        return np.where(largest > 0, largest, largest.max() or 1)

    @property
    def time_scale(self) -> float:
        """One of the longer times that the eigenvalues set."""
        spectra = (abs(np.linalg.eigvals(each.jacobian)) for each in self.points if each.is_smooth)
        scales = [1 / modulus for moduli in spectra for modulus in moduli if modulus > 1e-6 * moduli.max()]
        return float(np.quantile(scales, 0.8)) if scales else _USUAL_TIME_SCALE


def _share_of_time_left(timeout: float | None) -> float | None:
    """Within a study's own time limit, keep half for the runs."""
    half = max(seconds_left(), 0) / 2
    return timeout if half == np.inf else min(half, np.inf if timeout is None else timeout)


def end_time(t: Any, function: str) -> float | None:
    """Return the length of the runs that the user asked for, if any."""
    if t is not None and not (isinstance(t, Real) and not t < 0 and t <= 1e300):
        raise ModelError(f"In {function}, t is how long to run: one positive number, not {t!r}.")
    return float(t) if t else None


def time_scale(model: Model, parameters: Mapping[Name, Any] | None) -> float:
    """Return a guide to how long runs should be, from whichever equilibria are quick to find."""
    if model.time is not None:
        raise ModelError("The rates depend on time, so say how long to run with t=.")
    with silenced(IncompleteWarning):
        try:
            return Landscape(model, parameters, "A run", timeout=3).time_scale
        except TimeLimitError:
            return _USUAL_TIME_SCALE
