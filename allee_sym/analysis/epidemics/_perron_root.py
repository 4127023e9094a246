"""A spectral radius that has no formula in real radicals."""

from typing import Any

import numpy as np
import sympy as sp

from allee_sym._stored import Stored


class PerronRoot(Stored, sp.Function):
    """The largest root of z^n + a1 z^(n-1) + ... + an, the characteristic polynomial of a non-negative matrix.

    Comparing it with a number gives the exact condition on the coefficients, which `verify` can decide.
    """

    is_real = True

    @classmethod
    def eval(cls, *coefficients: sp.Expr) -> sp.Expr | None:
        if all(each.is_Rational for each in coefficients):
            return next(reversed(sp.Poly([1, *coefficients], sp.Symbol("z")).real_roots()), None)
        return None

    @staticmethod
    def _imp_(*coefficients: Any) -> Any:
        """Evaluate on arrays, for `lambdify`."""
        rows = np.stack(np.broadcast_arrays(*coefficients), axis=-1).astype(float)
        finite = np.isfinite(rows).all(axis=-1)
        companion = np.zeros((*rows.shape, len(coefficients))) + np.eye(len(coefficients), k=-1)
        companion[..., 0, :] = np.where(finite[..., None], -rows, 0)
        return np.where(finite, np.linalg.eigvals(companion).real.max(axis=-1), np.nan)[()]

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        digits = prec // 3 + 10
        root = self.eval(*(sp.Rational(each.evalf(digits)) for each in self.args))
        return None if root is None else root._eval_evalf(prec)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -(self ** (len(self.args) - argindex)) / shifted(self.args, self)[1]

    def __lt__(self, bound: Any) -> sp.Basic:
        return sp.And(*(each > 0 for each in shifted(self.args, sp.sympify(bound))))

    def __le__(self, bound: Any) -> sp.Basic:
        return sp.And(*(each >= 0 for each in shifted(self.args, sp.sympify(bound))))

    def __gt__(self, bound: Any) -> sp.Basic:
        return sp.Or(*(each < 0 for each in shifted(self.args, sp.sympify(bound))))

    def __ge__(self, bound: Any) -> sp.Basic:
        return sp.Or(*(each <= 0 for each in shifted(self.args, sp.sympify(bound))))


def shifted(coefficients: Any, origin: Any) -> list[Any]:
    """Return the Taylor coefficients of a monic polynomial [a1, ..., an], lowest first and without the leading 1.

    No root lies to the right of the Perron root, so all of these are positive exactly when it is below `origin`.
    """
    rest, found = [1, *coefficients], []
    while len(rest) > 1:
        for index in range(1, len(rest)):
            rest[index] = rest[index] + origin * rest[index - 1]
        found.append(rest.pop())
    return found
