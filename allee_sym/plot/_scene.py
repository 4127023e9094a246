"""What a figure of a model is made from. Nothing here draws."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from allee_sym._errors import ModelError, SimulationError, UnsupportedError
from allee_sym.analysis._equilibria import equilibria
from allee_sym.analysis._field import require_autonomous
from allee_sym.analysis._geometry import jacobian
from allee_sym.model._model import Model
from allee_sym.model._symbol_map import Name, entries_for
from allee_sym.numerics._inputs import Floats
from allee_sym.numerics._lambdify import lambdify
from allee_sym.numerics._simulate import simulate

Limits = Mapping[Name, tuple[float, float]]
_OUTPUTS = 3000


def with_values(model: Model, parameters: Mapping[Name, Any] | None) -> Model:
    """Return the model with `parameters` put in, and the reference values for the rest."""
    given = entries_for(parameters, model.parameters)
    valued = model.at(model.values | {model._parameter(name): value for name, value in given.items()})
    if missing := [p.name for p in valued.parameters if any(rate.has(p) for rate in valued.rhs)]:
        raise ModelError(f'A figure needs a value for {", ".join(missing)}. Pass parameters={{"{missing[0]}": ...}}.')
    return valued


class Scene:
    """A model at given values, with its equilibria."""

    def __init__(self, model: Model, parameters: Mapping[Name, Any] | None, function: str, states: int) -> None:
        require_autonomous(model, function)
        if len(model.states) != states:
            instead = {1: "phase_line", 2: "phase_portrait"}.get(len(model.states), "time_series")
            raise UnsupportedError(
                f"{function} draws models with {'one state' if states == 1 else 'two states'}, but this one has "
                f"{len(model.states)}. Use plot.{instead}."
            )
        self.model = with_values(model, parameters)
        self.equilibria = equilibria(self.model)
        self.points = [(np.array(list(e.approx().values())), e) for e in self.equilibria if not e.free]
        initial = self.model.initial
        self.start = np.array(list(initial.values()), dtype=float) if len(initial) == states else None

    def evaluate(self, expression: Any, *grids: Floats) -> Floats:
        """Return an expression's values on grids of the states, with NaN where it is not real."""
        values = lambdify(self.model, expression)(dict(zip(self.model.states, grids, strict=True)))
        return np.where(np.isfinite(values) & (np.imag(values) == 0), np.real(values), np.nan)

    def extent(self, further: Sequence[Floats] = ()) -> Floats:
        """Return the largest value of each state among the equilibria and starts, or 0."""
        known = [point for point, _ in self.points] + ([] if self.start is None else [self.start])
        return np.max([np.zeros(len(self.model.states)), *known, *further], axis=0)

    def window(self, default: Floats, limits: Limits | None) -> Floats:
        """Return a low and a high for each state."""
        window = np.array([(0, high) for high in default], dtype=float)
        for name, side in (limits or {}).items():
            state = self.model._state(name)
            if np.shape(side) != (2,) or not -np.inf < side[0] < side[1] < np.inf:
                raise ModelError(f"The limits of {state} must be a pair (low, high) with low < high, not {side!r}.")
            window[self.model.states.index(state)] = side
        return window

    def path(self, start: Floats, duration: float) -> Floats:
        """Return a trajectory, cut short if it blows up, meets a pole or leaves the orthant."""
        times = duration * np.linspace(0, 1, _OUTPUTS) ** 2  # the start is where things change quickly
        try:
            return simulate(self.model, dict(zip(self.model.states, start, strict=True)), times, rtol=1e-7).values
        except SimulationError as error:
            return error.run.values


def typical_duration(model: Model) -> float:
    """Return a time in which a model with values settles or goes round several times, judged by its eigenvalues."""
    if model.time is not None:
        return 100.0
    slopes = lambdify(model, jacobian(model))
    scales = []
    for each in equilibria(model, timeout=5):
        matrix = None if each.free else slopes(each.approx())
        if matrix is not None and np.isfinite(matrix).all():
            moduli = abs(np.linalg.eigvals(matrix))
            scales += [1 / modulus for modulus in moduli if modulus > 1e-6 * moduli.max()]
    return float(f"{50 * np.quantile(scales, 0.8):.1g}") if scales else 100.0
