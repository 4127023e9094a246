"""The equations of the equilibria on one face, in floating point, for a diagram."""

import numpy as np
import sympy as sp

from allee_sym.algebra.expressions import compiled
from allee_sym.model.definition import Model
from allee_sym.model.values import derivatives, per_capita
from allee_sym.numerics.continuation import Face, Node, on_face
from allee_sym.numerics.floats import Floats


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
