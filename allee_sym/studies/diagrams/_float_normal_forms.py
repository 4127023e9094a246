"""Name a special point from its derivatives in floating point, by Kuznetsov's projection formulas."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import eig

from allee_sym.algebra.expressions import compiled
from allee_sym.analysis.bifurcations import Oscillation
from allee_sym.analysis.thresholds import Bifurcation
from allee_sym.model.definition import Model
from allee_sym.model.values import derivatives
from allee_sym.numerics.floats import Floats

_SMALL = 1e-6


class Expansion:
    """Derivatives by the states, at a place that holds the states and then the parameters that vary."""

    def __init__(self, model: Model, parameters: Sequence[sp.Symbol]) -> None:
        self._model, self._parameters = model, parameters
        self._entries = [model.rhs]
        self._functions: dict[int, Any] = {}
        self.is_smooth = True

    def _tensor(self, order: int, place: Floats) -> Floats:
        model = self._model
        while len(self._entries) <= order:
            slopes = derivatives(self._entries[-1], model.states).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
            self._entries.append(tuple(slopes))
        if order not in self._functions:
            self._functions[order] = compiled((*model.states, *self._parameters), self._entries[order], "numpy")
        with np.errstate(all="ignore"):
            found = np.array(self._functions[order](*place), dtype=float)
            if not np.isfinite(found).all():  # as with sqrt(x) at 0, so look from just inside
                self.is_smooth = False
                found = np.nan_to_num(np.array(self._functions[order](*np.where(place, place, 1e-40)), dtype=float))
        return found.reshape((len(model.states),) * (order + 1))

    def eigenvalues(self, place: Floats) -> Any:
        return np.linalg.eigvals(self._tensor(1, place))

    def named(self, place: Floats, sizes: Floats, turns: bool) -> tuple[Bifurcation, Oscillation | None]:
        matrix = self._tensor(1, place)
        values, lefts, rights = eig(matrix, left=True)
        states = np.where(place > 1e-6 * sizes, place, np.minimum(sizes, place[: len(matrix)].max() or np.inf))[
            : len(matrix)
        ]
        second, third = (reduce(np.matmul, [states] * k, abs(self._tensor(k, place))) / states for k in (2, 3))
        rate = max(second.max(), third.max() / 10)  # the size of the nonlinear terms, against which "zero" is judged
        swiftest = abs(matrix * states / states[:, None]).max()
        (critical,) = np.nonzero(abs(values.real) < _SMALL * max(abs(values).max(), rate, 1e-3))
        if len(critical) not in (1, 2) or (
            len(critical) == 2 and abs(values[critical[0]].imag) < _SMALL**0.5 * swiftest
        ):
            return Bifurcation.DEGENERATE, None
        index = max(critical, key=lambda each: values[each].imag)
        q, p = rights[:, index], lefts[:, index].conj() / (lefts[:, index].conj() @ rights[:, index])

        def form(*vectors: Any) -> Floats:
            return reduce(np.matmul, vectors, self._tensor(len(vectors), place))

        if len(critical) == 2:
            omega, identity = float(values[index].imag), np.eye(len(q))
            terms = np.array(
                [
                    p @ form(q, q, q.conj()),
                    -2 * p @ form(q, np.linalg.solve(matrix, form(q, q.conj()))),
                    p @ form(q.conj(), np.linalg.solve(2j * omega * identity - matrix, form(q, q))),
                ]
            )
            lyapunov = float(terms.sum().real / (2 * omega))
            sign = int(np.sign(lyapunov)) * bool(abs(terms.sum().real) > _SMALL * abs(terms).sum())
            return Bifurcation.HOPF, Oscillation(lambda: (sp.Float(omega), sp.Float(lyapunov)), sign)
        length = np.linalg.norm(q / states)
        if abs(p @ form(q, q)) / length > 100 * _SMALL * rate:
            return Bifurcation.FOLD if turns else Bifurcation.TRANSCRITICAL, None
        bent = np.linalg.solve(matrix + np.outer(q, p), form(q, q))
        cubic = abs(p @ form(q, q, q) - 3 * p @ form(q, bent)) / length**2
        return Bifurcation.PITCHFORK if cubic > 100 * _SMALL * rate else Bifurcation.DEGENERATE, None
