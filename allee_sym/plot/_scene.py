"""What a figure of a model is made from. Nothing here draws."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._errors import ModelError, SimulationError, UnsupportedError
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT
from allee_sym.analysis.equilibria import Equilibria
from allee_sym.analysis.points import require_autonomous
from allee_sym.analysis.stability import Kind
from allee_sym.model.definition import Model
from allee_sym.model.display import Name
from allee_sym.numerics.floats import Floats, as_floats
from allee_sym.numerics.simulation import lambdify, simulate
from allee_sym.studies.attractors import Landscape, time_scale

Box = Mapping[Name, tuple[float, float]]
_OUTPUTS, _OFFSET = 3000, 1e-4


class Scene:
    """A model at given values, with its equilibria."""

    def __init__(
        self, model: Model, parameters: Mapping[Name, Any] | None, timeout: float | None = DEFAULT_TIMEOUT
    ) -> None:
        self.landscape = Landscape(model, parameters, "A figure", timeout)
        self.model, self.equilibria = self.landscape.model, self.landscape.equilibria
        # Runs use the model with its parameters left in, which compiles once for all their values.
        fixed = self.model.fixed
        self.general = (
            model.without_events() if all(p in fixed and fixed[p].is_number for p in model.parameters) else self.model
        )
        self.values = {p: float(fixed.get(p, 1)) for p in self.general.parameters}
        self.duration = _duration(self.landscape.time_scale)
        self.points = [(each.place, each.equilibrium) for each in self.landscape.points]
        initial = self.model.initial
        self.start = np.array(list(initial.values()), dtype=float) if len(initial) == len(model.states) else None

    def evaluate(self, expression: Any, *grids: Floats) -> Floats:
        """Return an expression's values on grids of the states, with NaN where it is not real."""
        values = lambdify(self.model, expression)(dict(zip(self.model.states, grids, strict=True)))
        return np.where(np.isfinite(values) & (np.imag(values) == 0), np.real(values), np.nan)

    def extent(self, further: Sequence[Floats] = ()) -> Floats:
        """Return the largest size of each state among the equilibria and starts, or 0."""
        known = [point for point, _ in self.points] + ([] if self.start is None else [self.start])
        return np.max([np.zeros(len(self.model.states)), *map(abs, known), *map(abs, further)], axis=0)

    @property
    def lowest(self) -> Floats:
        return np.where(self.model._is_real, -np.inf, 0)

    def window(self, default: Floats, box: Box | None) -> Floats:
        """Return a low and a high for each state."""
        window = np.column_stack([np.maximum(-np.array(default, dtype=float), self.lowest), default])
        if not isinstance(box, Mapping | None):
            raise ModelError(f'box gives the range of a state, as in {{"{self.model.states[0]}": (0, 5)}}.')
        for name, given in (box or {}).items():
            state = self.model._state(name)
            side = as_floats(self.model, given, f"The box for {state}")
            if np.shape(side) != (2,) or not -np.inf < side[0] < side[1] < np.inf:
                raise ModelError(f"The box for {state} must be a pair (low, high) with low < high, not {given!r}.")
            window[self.model.states.index(state)] = side
        return window

    def path(self, start: Floats, duration: float) -> Floats:
        """Return a trajectory, cut short if it blows up, meets a pole or leaves the orthant."""
        times = duration * np.linspace(0, 1, _OUTPUTS) ** 2  # the start is where things change quickly
        try:
            initial = dict(zip(self.model.states, start, strict=True))
            return simulate(self.general, initial, times, parameters=self.values, rtol=1e-7).values
        except SimulationError as error:
            return error.run.values

    def manifolds(self, window: Floats) -> Iterator[tuple[bool, Floats]]:
        """Yield each branch of each saddle's manifolds, and whether it is stable. Those along an axis are left out."""
        states, sizes = self.model.states, np.diff(window)[:, 0]
        scaled, (direction, *units) = _scaled(self.general)
        far = sp.Or(*(state > 3 for state in states), *(state < -3 for state in self.model.real_states))
        reach = abs(window).max(axis=1)
        values = {p: v for p, v in (*self.values.items(), *zip(units, reach, strict=True)) if p in scaled}
        for rest in (each for each in self.landscape.points if each.equilibrium.kind == Kind.SADDLE):
            rates, vectors = map(np.real, np.linalg.eig(rest.jacobian))  # a saddle's are real, whatever their type
            for (rate, vector), side in product(zip(rates, vectors.T, strict=True), (1, -1)):
                start = rest.place + side * _OFFSET * vector / np.linalg.norm(vector / sizes)
                if (start > self.lowest + 1e-9 * _OFFSET * sizes).all():
                    times = np.linspace(0, 10 / abs(rate) + 15 * self.landscape.time_scale, 4 * _OUTPUTS)
                    initial = dict(zip(states, start / reach, strict=True))
                    try:
                        run = simulate(scaled, initial, times, parameters=values | {direction: np.sign(rate)}, stop=far)
                    except SimulationError as error:
                        run = error.run
                    yield bool(rate < 0), run.values * reach


@lru_cache(maxsize=8)
def _scaled(model: Model) -> tuple[Model, list[sp.Symbol]]:
    """Return the model with parameters for time's direction and the states' units, so that it compiles only once."""
    direction = sp.Symbol("direction of time", real=True)
    units = {state: sp.Symbol(f"unit of {state}") for state in model.states}
    stretched = {state: unit * state for state, unit in units.items()}
    rates = {s: direction * r.xreplace(stretched) / units[s] for s, r in zip(model.states, model.rhs, strict=True)}
    return Model(rates, real=model.real_states), [direction, *units.values()]


def nearby_start(equilibria: Equilibria) -> dict[sp.Symbol, Any]:
    """Return the reference start, or else one a little way from the equilibrium with the most species."""
    model, points = equilibria.model, [each for each in equilibria if not each.free and each.exists]
    place = points[-1].approx() if points else dict.fromkeys(model.states, 1)
    return {state: 0.7 * place[state] or 0.1 for state in model.states} | model.initial


def require_states(model: Model, count: int, function: str) -> None:
    require_autonomous(model, function)
    if len(model.states) != count:
        instead = {1: "phase_line", 2: "phase_portrait"}.get(len(model.states), "time_series")
        raise UnsupportedError(
            f"{function} draws models with {'one state' if count == 1 else 'two states'}, but this one has "
            f"{len(model.states)}. Use plot.{instead}."
        )


def typical_duration(model: Model) -> float:
    """Return a time in which a model with values settles or goes round several times, judged by its eigenvalues."""
    return 100.0 if model.time is not None else _duration(time_scale(model, None))


def _duration(scale: float) -> float:
    return float(f"{50 * scale:.1g}")
