"""What a figure of a model is made from. Nothing here draws."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._errors import ModelError, SimulationError, UnsupportedError
from allee_sym.analysis._field import require_autonomous
from allee_sym.analysis._kinds import Kind
from allee_sym.model._model import Model
from allee_sym.model._symbol_map import Name
from allee_sym.numerics._inputs import Floats
from allee_sym.numerics._lambdify import lambdify
from allee_sym.numerics._simulate import simulate
from allee_sym.studies._landscape import Landscape, time_scale

Limits = Mapping[Name, tuple[float, float]]
_OUTPUTS, _OFFSET = 3000, 1e-4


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
        self.landscape = Landscape(model, parameters, "A figure")
        self.model, self.equilibria = self.landscape.model, self.landscape.equilibria
        self.points = [(each.place, each.equilibrium) for each in self.landscape.points]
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

    def manifolds(self, window: Floats) -> Iterator[tuple[bool, Floats]]:
        """Yield each branch of each saddle's manifolds, and whether it is stable. Those along an axis are left out."""
        states, sizes = self.model.states, np.diff(window)[:, 0]
        backwards = Model({state: -rate for state, rate in zip(states, self.model.rhs, strict=True)})
        far = sp.Or(*(state > 3 * float(high) for state, high in zip(states, window[:, 1], strict=True)))
        for rest in (each for each in self.landscape.points if each.equilibrium.kind == Kind.SADDLE):
            rates, vectors = np.linalg.eig(rest.jacobian)
            for (rate, vector), side in product(zip(rates, vectors.T, strict=True), (1, -1)):
                start = rest.place + side * _OFFSET * vector / np.linalg.norm(vector / sizes)
                if (start > 1e-9 * _OFFSET * sizes).all():
                    times = np.linspace(0, 10 / abs(rate) + 15 * self.landscape.time_scale, 4 * _OUTPUTS)
                    initial = dict(zip(states, start, strict=True))
                    try:
                        run = simulate(self.model if rate > 0 else backwards, initial, times, stop=far)
                    except SimulationError as error:
                        run = error.run
                    yield bool(rate < 0), run.values


def typical_duration(model: Model) -> float:
    """Return a time in which a model with values settles or goes round several times, judged by its eigenvalues."""
    if model.time is not None:
        return 100.0
    return float(f"{50 * time_scale(model, None):.1g}")
