"""Numerical tests of one point of an equilibrium. Each gives an error, True or False, or None if it cannot tell."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from allee_sym._errors import AlleeError
from allee_sym.algebra.expressions import compiled
from allee_sym.algebra.real_roots import numeric_eigenvalues
from allee_sym.algebra.runtime import checkpoint, mp
from allee_sym.model.definition import Confined, Model
from allee_sym.numerics.simulation import simulate
from allee_sym.studies.checking._claimed import UNDEFINED, Claimed, Instance, Numbers, is_real, positive_zeros

TOLERANCE = 1e-9
_NEUTRAL, _CLEAR = 1e-35, 1e-12  # a real part between these, in relation to the Jacobian, decides nothing
_MOST_TURNS = 40  # radians of oscillation for each e-fold of growth or decay, in a run worth making
_STARTS_PER_FACE, _MOST_FACES = 6, 16
Outcome = tuple[str, bool, float | None]  # the check, whether it passed, and its error


class Dynamics:
    """A model's rates at given parameter values, with nothing taken from the exact analysis."""

    def __init__(self, model: Model, parameters: Numbers) -> None:
        self.model, self.parameters = model, parameters
        self._function = compiled((*model.parameters, *model.states), model.rhs, "mpmath")

    def rates(self, point: Numbers) -> list[Any]:
        return [mp.mpmathify(each) for each in self._function(*self.parameters, *point)]

    def residual(self, point: Numbers) -> float:
        """Return the largest rate, in relation to the rates a tenth of the way off."""
        try:
            here = self.rates(point)
        except UNDEFINED:
            return np.inf
        scale = mp.mpf(0)
        for index in range(len(point)):
            with suppress(*UNDEFINED):
                scale = max(scale, *map(abs, self.rates(_moved(point, index, _size(point, index) / 10))))
        largest = max(map(abs, here))
        return float(largest / (scale or 1)) if mp.isfinite(largest) else np.inf

    def jacobian(self, point: Numbers) -> Any:
        """Return the Jacobian by finite differences, or None if two step sizes disagree."""
        with suppress(*UNDEFINED):
            coarse, fine = (self._differences(point, mp.mpf(10) ** -digits) for digits in (15, 20))
            if all(map(is_real, fine)) and mp.mnorm(coarse - fine, 1) <= 1e-13 * mp.mnorm(fine, 1) + 1e-25:
                return fine
        return None

    def on_level_set(self, matrix: Any) -> Any:
        """Return the Jacobian in the states that conservation laws leave free."""
        model = self.model
        if not isinstance(model, Confined):
            return matrix

        def times(entry: Any, weight: Any) -> Any:
            return entry * compiled(model.parameters, (weight,), "mpmath")(*self.parameters)[0]

        return mp.matrix(model._within(matrix.tolist(), times))

    def _differences(self, point: Numbers, relative: Any) -> Any:
        columns = []
        for index, value in enumerate(point):
            step = relative * _size(point, index)
            # One-sided on a face, beyond which a rate may not be real; both formulas are of second order.
            stencil = {-1: -0.5, 1: 0.5} if value else {0: -1.5, 1: 2, 2: -0.5}
            terms = [mp.matrix(self.rates(_moved(point, index, k * step))) * w / step for k, w in stencil.items()]
            columns.append(list(sum(terms[1:], terms[0])))
        return mp.matrix(columns).T

    def zeros(self, seed: int, scale: Numbers) -> Iterator[list[Any]]:
        """Yield equilibria that Newton's method finds from random starts, on each face of the orthant."""
        random, order = np.random.default_rng(seed), len(scale)
        faces = list(product((True, False), repeat=order)) if 2**order <= _MOST_FACES else [(True,) * order]
        for face in faces:
            present = [index for index in range(order) if face[index]]

            def placed(values: Numbers, present: list[int] = present) -> list[Any]:
                return [values[present.index(i)] if i in present else mp.mpf(0) for i in range(order)]

            def on_face(values: Numbers, present: list[int] = present) -> list[Any]:
                rates = self.rates(placed(values, present))
                return [rates[index] / value for index, value in zip(present, values, strict=True)]

            spread = np.exp(random.normal(0, 1.5, (_STARTS_PER_FACE * len(present), len(present))))
            for zero in positive_zeros(on_face, spread * np.array(scale, float)[present]) if present else [[]]:
                if self.residual(placed(zero)) < 1e-40:
                    yield placed(zero)


def check_instance(claimed: Claimed, instance: Instance, with_run: bool) -> Iterator[Outcome]:
    """Test everything that an equilibrium's formulas say of one point."""
    dynamics = Dynamics(claimed.equilibrium.model, instance.parameters)
    real = all(map(is_real, instance.point))
    point = [mp.re(each) for each in instance.point]
    residual = dynamics.residual(point) if real else np.inf
    if real and isinstance(model := dynamics.model, Confined):  # the rates as the user wrote them must vanish too
        known = dict(zip(model.parameters, instance.parameters, strict=True))
        whole = Dynamics(model._original, [known.get(each, mp.mpf(1)) for each in model._original.parameters])
        residual = max(residual, whole.residual(point))
    feasible = real and dynamics.model._is_feasible(point)
    if instance.exists:
        yield "residual", residual <= TOLERANCE, residual
    if instance.exists is not None:
        yield "existence", feasible if instance.exists else not (feasible and residual <= 1e-40), None
    if not (instance.exists and feasible and residual <= TOLERANCE) or (matrix := dynamics.jacobian(point)) is None:
        return
    in_all_states, matrix = matrix, dynamics.on_level_set(matrix)
    order, norm = matrix.rows, mp.mnorm(matrix, 1) + mp.mpf(1e-20)
    eigenvalues = numeric_eigenvalues(matrix)
    expected = {"jacobian": list(matrix), "trace": [sum(eigenvalues)], "det": [mp.fprod(eigenvalues)]}
    for name, values in expected.items():
        if (found := claimed.value(name, instance)) is not None:
            floor = 1e-6 * norm if name != "det" else 1e-12 * norm**order
            errors = (abs(a - b) / (abs(b) + floor) for a, b in zip(found, values, strict=False))
            error = float(max(errors)) if len(found) == len(values) else np.inf
            yield name, error <= 1e3 * TOLERANCE, error
    if (found := claimed.value("eigenvalues", instance)) is not None:
        error = _spectral_distance(found, eigenvalues, norm)
        yield "eigenvalues", error <= TOLERANCE, error
    transverse = sorted(eigenvalues, key=abs)[claimed.equilibrium.dimension :]
    growth = max(map(mp.re, transverse), default=-norm) / norm
    if instance.stable is not None and not _NEUTRAL < abs(growth) < _CLEAR:
        yield "stability", instance.stable == (growth < -_NEUTRAL), None
    if with_run and instance.stable is not None and abs(growth) > _CLEAR and not claimed.equilibrium.free:
        returned = _returns(dynamics, point, np.array(in_all_states.tolist(), dtype=float))
        if returned is not None:
            yield "perturbed run", returned == instance.stable, None


def _spectral_distance(found: Numbers, expected: Numbers, norm: Any) -> float:
    """Compare power sums, which unlike the eigenvalues themselves are not sensitive where two coincide."""
    if len(found) != len(expected):
        return np.inf
    sums = (sum(a**k - b**k for a, b in zip(found, expected, strict=True)) / norm**k for k in range(1, len(found) + 1))
    return float(max(map(abs, sums)))


def _returns(dynamics: Dynamics, point: Numbers, matrix: Any) -> bool | None:
    """Simulate from a small push along the leading eigenvector, and tell whether the run comes back."""
    eigenvalues, vectors = np.linalg.eig(matrix)
    leading = int(np.argmax(eigenvalues.real))
    rate = abs(eigenvalues[leading].real)
    if abs(eigenvalues.imag).max() > _MOST_TURNS * rate or rate < 1e-7 * abs(eigenvalues).max():
        return None
    centre = np.array(point, dtype=float)
    sizes = np.array([float(_size(point, index)) for index in range(len(point))])
    direction = vectors[:, leading].real / sizes
    direction = np.where(abs(direction) > 1e-12 * abs(direction).max(), direction, 0) / abs(direction).max()
    direction *= -1 if (direction[centre == 0] < 0).any() else 1
    if (direction[centre == 0] < 0).any():
        return None
    for push in (1e-4, 1e-5, 1e-6, 1e-7):
        # The run may go twenty times further than the push, and must stay where the linear terms rule.
        far = 20 * push * direction * sizes
        curvature = np.array(dynamics.rates([p + d for p, d in zip(point, far, strict=True)]), float) - matrix @ far
        if abs(np.linalg.pinv(vectors)[leading] @ curvature) < 0.05 * rate * np.linalg.norm(far):
            break
    else:
        return None
    model = dynamics.model
    start = dict(zip(model.states, centre + push * direction * sizes, strict=True))
    values = dict(zip(model.parameters, map(float, dynamics.parameters), strict=True))
    try:
        run = simulate(model.without_events(), start, np.linspace(0, 3 / rate, 200), parameters=values, rtol=1e-11)
    except AlleeError:
        checkpoint()
        return None
    amplitude = abs((run.values - centre) @ np.linalg.pinv(vectors)[leading])
    change = amplitude[-1] / amplitude[0]
    return True if change < 0.5 else False if change > 2 else None


def _size(point: Numbers, index: int) -> Any:
    return abs(point[index]) or min((abs(each) for each in point if each), default=mp.mpf(1))


def _moved(point: Numbers, index: int, step: Any) -> list[Any]:
    return [value + step if i == index else value for i, value in enumerate(point)]
