"""The equations of the equilibria on one face, in floating point, and Newton's method on them."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import sympy as sp
from scipy.optimize import root

from allee_sym.algebra.expressions import compiled
from allee_sym.algebra.runtime import checkpoint
from allee_sym.model.definition import Model
from allee_sym.model.values import derivatives, per_capita
from allee_sym.numerics.continuation import Face, Node, is_invariant, on_face
from allee_sym.numerics.floats import Floats

_VALUES, _TRIES, _MOST_STATES_FOR_FACES = 60, 6, 4


class Sheet:
    """The equations on one face, in the present states and then the parameter, each over its size."""

    def __init__(self, model: Model, face: Face, sizes: Floats) -> None:
        self._kept = np.array([*face, True])
        self._sizes = sizes[self._kept]
        symbols = [s for s, kept in zip((*model.states, *model.parameters), self._kept, strict=True) if kept]
        pairs = zip(model.states, on_face(model, face, model.rhs), strict=True)
        # Without its state as a factor, a rate stays regular where the branch meets a smaller face.
        rates = [per_capita(rate, state) or rate for state, rate in pairs if state in symbols]
        slopes = derivatives(rates, symbols).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
        self._function = compiled(tuple(symbols), (*rates, *slopes, sp.S.Zero), "numpy")

    def __call__(self, place: Floats) -> tuple[Floats, Floats]:
        found, n = np.array(self._function(*place * self._sizes), dtype=float), len(place) - 1
        return found[:n], found[n:-1].reshape(n, n + 1) * self._sizes

    def scaled(self, whole: Floats) -> Floats:
        return whole[self._kept] / self._sizes

    def whole(self, node: Node) -> Floats:
        found = np.zeros(len(self._kept))
        found[self._kept] = node.place * self._sizes
        return found


def newton_seeds(model: Model, side: tuple[float, float]) -> Iterator[Floats]:
    """Yield equilibria, with the parameter last, that Newton's method reaches from scattered starts."""
    n, draws = len(model.states), np.random.default_rng(0)
    faces = product((True, False), repeat=n) if n <= _MOST_STATES_FOR_FACES else [(True,) * n]
    for face in (each for each in faces if is_invariant(model, each)):
        sheet = Sheet(model, face, np.ones(n + 1))
        for value in side[0] + (side[1] - side[0]) * (np.arange(_VALUES) + 0.4871) / _VALUES:
            checkpoint()
            for start in draws.normal(0, 2, (_TRIES if any(face) else 1, sum(face))):
                if (logarithms := _solved(sheet, start, value) if any(face) else start) is not None:
                    place = np.append(np.zeros(n), value)
                    place[:-1][list(face)] = np.exp(logarithms)
                    yield place


def _solved(sheet: Sheet, start: Floats, value: float) -> Floats | None:
    def equations(logarithms: Floats) -> tuple[Floats, Floats]:
        residual, slopes = sheet(np.append(np.exp(logarithms), value))
        return residual, slopes[:, :-1] * np.exp(logarithms)

    with np.errstate(all="ignore"):
        found = root(equations, start, jac=True, options={"maxfev": 40, "factor": 1}).x
        residual, slopes = equations(found)
        if not (abs(found).max() < 25 and np.isfinite(slopes).all() and np.linalg.cond(slopes) < 1e10):
            return None
        return found if abs(np.linalg.solve(slopes, residual)).max() < 1e-7 else None
