"""Use first integrals to show that a point is a centre."""

from collections.abc import Mapping, Sequence

import sympy as sp

from allee_sym.algebra.expressions import exact_sign, value_at
from allee_sym.algebra.matrices import characteristic
from allee_sym.analysis.points import Point
from allee_sym.analysis.stability._first_integrals import first_integrals
from allee_sym.model.definition import Model


class Conservation:
    """The first integrals that are analytic at one point."""

    def __init__(self, point: Point) -> None:
        self._model = point.model
        self._place = dict(zip(point.model.states, point.coordinates(), strict=True))

    def integrals(self, held: Mapping[sp.Symbol, sp.Expr] | None = None) -> list[sp.Expr]:
        """Return those of the model, or of its restriction to an invariant set on which some states are `held`."""
        pairs = zip(self._model.states, self._model.rhs, strict=True)
        model = (
            Model({state: rate.xreplace(held) for state, rate in pairs if state not in held}) if held else self._model
        )
        found = (self._real_here(each) for each in first_integrals(model, timeout=None))
        return [each for each in found if self._is_analytic(each)]

    def closing_orbits_in(self, plane: Sequence[tuple[sp.Expr, sp.Expr]], square: sp.Expr) -> sp.Expr | None:
        """Return an integral that is not constant on the centre manifold, which therefore cannot be a focus.

        The manifold is tangent to the eigenvector a + i*omega*b, given as pairs (a, b), and `square` is omega^2.
        """
        # A state that cannot change from its value here, such as an absent species, confines the manifold.
        held = {
            state: self._place[state]
            for state, rate, direction in zip(self._model.states, self._model.rhs, plane, strict=True)
            if direction == (0, 0) and sp.expand(rate.xreplace({state: self._place[state]})) == 0
        }
        a, b = (sp.Matrix(column) for column in zip(*plane, strict=True))
        for integral in self.integrals(held):
            hessian = self._hessian(integral)
            if len(plane) - len(held) == 2 or exact_sign((a.T * hessian * a + square * b.T * hessian * b)[0]):
                return integral
        return None

    def with_strict_extremum(self) -> sp.Expr | None:
        """Return an integral with a definite Hessian. At a regular Jacobian its gradient is zero."""
        for integral in self.integrals():
            signs = [exact_sign(each) for each in characteristic(self._hessian(integral).tolist())]
            if signs in ([1] * len(signs), [(-1) ** (index + 1) for index in range(len(signs))]):
                return integral
        return None

    def _hessian(self, integral: sp.Expr) -> sp.Matrix:
        return sp.hessian(integral, self._model.states).xreplace(self._place)

    def _real_here(self, integral: sp.Expr) -> sp.Expr:
        """log(-f) has the same derivative as log(f)."""

        def is_log_of_negative(node: sp.Expr) -> bool:
            return isinstance(node, sp.log) and exact_sign(node.args[0].xreplace(self._place)) < 0

        return integral.replace(is_log_of_negative, lambda node: sp.log(-node.args[0]))

    def _is_analytic(self, integral: sp.Expr) -> bool:
        bases = (power.base for power in integral.atoms(sp.Pow) if not power.exp.is_Integer)
        return value_at(integral, self._place) is not None and all(exact_sign(b.xreplace(self._place)) for b in bases)
