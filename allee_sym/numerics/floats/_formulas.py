"""Python functions of formulas, whatever steps and jumps they hold."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import sympy as sp

from allee_sym._errors import UnsupportedError
from allee_sym.algebra.expressions import compiled
from allee_sym.numerics.floats._switches import JUMPS

Library = Literal["numpy", "math"]
_STAIRS = (sp.floor, sp.ceiling, sp.sign)


@lru_cache(maxsize=1024)
def numeric(
    symbols: tuple[sp.Symbol, ...], expressions: tuple[sp.Basic, ...], library: Library = "numpy"
) -> Callable[..., list[Any]]:
    """Return a function of the symbols that gives the expressions' values as a list, or say what numpy lacks."""
    plain = tuple(map(_plain, expressions))
    function = _function(symbols, plain, library)
    if function is None:
        calls = sorted(sp.Tuple(*plain).atoms(sp.Function, sp.Derivative, sp.Sum), key=sp.count_ops)
        lacking = next((each for each in calls if _function(symbols, (each,), library) is None), None)
        raise UnsupportedError(
            f"{'A function in these formulas' if lacking is None else lacking.func} has no numerical form in numpy or "
            "scipy. Write it with other functions."
        )
    return function


def _function(symbols: tuple[sp.Symbol, ...], expressions: tuple[sp.Basic, ...], library: Library) -> Any:
    try:
        function = compiled(symbols, expressions, library)
        if library == "numpy":  # a name that numpy lacks, or a function of scalars alone, shows only in a call
            with np.errstate(all="ignore"):
                function(*np.ones((len(symbols), 2)))
    except (NotImplementedError, NameError, TypeError, ValueError):
        return None
    except ArithmeticError:
        pass
    return function


def _plain(expression: sp.Basic) -> sp.Basic:
    """Rewrite what numpy lacks. The slope of a step is zero, except at the step, where there is none."""
    if not expression.has(*JUMPS, sp.DiracDelta):
        return expression

    def rewritten(node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.frac):
            return node.args[0] - sp.floor(node.args[0])
        if isinstance(node, sp.SingularityFunction):
            return node.rewrite(sp.Piecewise)
        if isinstance(node, sp.DiracDelta):
            return sp.Piecewise((sp.nan, sp.Eq(node.args[0], 0)), (0, True))
        if isinstance(node, sp.Derivative) and isinstance(node.expr, _STAIRS):
            (inside,) = node.expr.args
            edge = inside if isinstance(node.expr, sp.sign) else inside - sp.floor(inside)
            return sp.Piecewise((sp.nan, sp.Eq(edge, 0)), (0, True))
        if isinstance(node, sp.Derivative) and isinstance(node.expr, sp.Mod | sp.frac):
            value, period = (*node.expr.args, sp.S.One)[:2]
            return _plain((value - period * sp.floor(value / period)).diff(*node.variables))
        if isinstance(node, sp.Subs):
            return rewritten(node.expr).xreplace(dict(zip(node.variables, map(rewritten, node.point), strict=True)))
        return node

    special = (sp.Subs, sp.Derivative, sp.DiracDelta, sp.frac, sp.SingularityFunction)
    while (new := expression.xreplace({node: rewritten(node) for node in expression.atoms(*special)})) != expression:
        expression = new
    return expression


def stacked(values: list[Any], shape: tuple[int, ...]) -> Any:
    """Return the values, some of which may be scalars, as one array of floats. What is not real is NaN."""
    result = np.empty((len(values), *shape))
    for index, value in enumerate(values):
        is_complex = isinstance(value, complex) or (isinstance(value, np.ndarray) and value.dtype.kind == "c")
        result[index] = np.where(value.imag == 0, value.real, np.nan) if is_complex else value
    return result
