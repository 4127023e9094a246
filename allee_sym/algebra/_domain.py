"""Where an expression, as written, is real and finite."""

from collections.abc import Callable, Iterator

import sympy as sp

from allee_sym.algebra._signs import NONNEGATIVE, NONZERO, POSITIVE, Signs

Condition = tuple[sp.Expr, Signs]


class NotHolding(sp.logic.boolalg.BooleanFunction):
    """True where a condition is false or is not defined. sympy's Not is true only where it is false."""


def domain(expression: sp.Expr, allows_zero_base: Callable[[sp.Expr], bool]) -> Iterator[Condition]:
    """Yield the conditions, inner ones first. `allows_zero_base` judges an exponent that is not a whole number."""
    if isinstance(expression, sp.CRootOf):
        return
    if isinstance(expression, sp.Piecewise):
        # A branch needs to be defined only where it is taken. Elsewhere 1 stands in, which meets any condition.
        taken = [(1, condition) for _, condition in expression.args]
        for index, (value, condition) in enumerate(expression.args):
            for quantity, signs in domain(value, allows_zero_base):
                yield sp.Piecewise(*taken[:index], (quantity, condition), (1, True)), signs
        yield sp.Piecewise(*taken, (0, True)), NONZERO
        return
    for part in expression.args:
        yield from domain(part, allows_zero_base)
    if isinstance(expression, sp.log):
        yield expression.args[0], POSITIVE
    elif isinstance(expression, sp.tan):
        yield sp.cos(expression.args[0]), NONZERO
    elif expression.is_Pow and not expression.exp.is_Integer:
        yield expression.base, NONNEGATIVE if allows_zero_base(expression.exp) else POSITIVE
    elif expression.is_Pow and expression.exp < 0:
        yield expression.base, NONZERO
