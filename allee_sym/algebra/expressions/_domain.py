"""Where an expression, as written, is real and finite.

A power b**e is real if b > 0, if b = 0 and e >= 0, or if b < 0 and e is a whole number.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from allee_sym.algebra.polynomials import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    OPERATOR_OF_SIGNS,
    POSITIVE,
    ZERO,
    Signs,
)

Condition = tuple[sp.Expr, Signs]
_SYMPY_NAMES = {
    POSITIVE: "positive",
    NEGATIVE: "negative",
    ZERO: "zero",
    NONNEGATIVE: "nonnegative",
    NONPOSITIVE: "nonpositive",
    NONZERO: "nonzero",
    ANY: "real",
}


class NotHolding(sp.logic.boolalg.BooleanFunction):
    """True where a condition is false or is not defined. sympy's Not is true only where it is false."""


class Unknown(sp.logic.boolalg.Boolean, sp.Atom):
    """A condition that may be true or false."""


class Requirement(NamedTuple):
    """`quantity` must have one of `signs`, except where `unless` holds."""

    quantity: sp.Expr
    signs: Signs
    unless: sp.Basic = sp.false

    def condition(self) -> sp.Basic:
        return sp.Or(sign_relation(self.quantity, self.signs), self.unless)


def sign_relation(quantity: sp.Expr, signs: Signs) -> sp.Basic:
    return sp.true if signs == ANY else sp.Rel(quantity, 0, OPERATOR_OF_SIGNS[signs], evaluate=False)


def is_whole(number: sp.Expr) -> sp.Basic:
    if number.is_integer is not None:
        return sp.true if number.is_integer else sp.false
    return sp.Eq(number, sp.floor(number, evaluate=False), evaluate=False)


def is_fractional_power(node: sp.Basic) -> bool:
    """Tell whether this is a power whose exponent is anything but a written whole number."""
    return bool(node.is_Pow and not node.exp.is_Integer)


def requirements(expression: sp.Basic, stand_ins: Mapping[sp.Symbol, sp.Expr] | None = None) -> Iterator[Requirement]:
    """Yield the requirements, inner ones first. `stand_ins` give signs, by which some on powers can be left out."""
    if isinstance(expression, sp.CRootOf):
        return
    if isinstance(expression, sp.Piecewise):
        earlier: list[sp.Basic] = []
        for value, condition in expression.args:
            not_taken = sp.Or(*earlier, sp.false if condition is sp.true else NotHolding(condition))
            yield from (r._replace(unless=r.unless | not_taken) for r in requirements(value, stand_ins))
            earlier.append(condition)
        if sp.true not in earlier:
            yield Requirement(sp.S.Zero, NONZERO, sp.Or(*earlier))
        return
    for part in expression.args:
        yield from requirements(part, stand_ins)
    if is_fractional_power(expression):
        yield from _of_power(expression.base, expression.exp, stand_ins or {})
    else:
        yield from (Requirement(*each) for each in own_conditions(expression.func, expression.args))


def own_conditions(function: type, arguments: tuple[sp.Expr, ...]) -> list[Condition]:
    """Return what a function, or a whole power, needs of its arguments."""
    if function is sp.Pow:
        return [(arguments[0], NONZERO)] if arguments[1].is_negative else []
    if function is sp.Mod:
        return [(arguments[1], NONZERO)]
    if function in (sp.log, sp.acosh):
        return [(arguments[0], POSITIVE) if function is sp.log else (arguments[0] - 1, NONNEGATIVE)]
    if function in (sp.tan, sp.sec, sp.cot, sp.csc):
        return [((sp.cos if function in (sp.tan, sp.sec) else sp.sin)(arguments[0]), NONZERO)]
    if function in (sp.asin, sp.acos, sp.atanh):
        return [(1 - arguments[0] ** 2, POSITIVE if function is sp.atanh else NONNEGATIVE)]
    return []


def _of_power(base: sp.Expr, exponent: sp.Expr, stand_ins: Mapping[sp.Symbol, sp.Expr]) -> Iterator[Requirement]:
    if exponent.is_Rational:
        yield Requirement(base, NONNEGATIVE if exponent > 0 else POSITIVE)
        return
    of_base, of_exponent = plain_signs(base, stand_ins), plain_signs(exponent, stand_ins)
    if -1 in of_base and not exponent.is_integer:
        yield Requirement(base, NONNEGATIVE, is_whole(exponent))
    if 0 in of_base and -1 in of_exponent:
        yield Requirement(base, NONZERO, sp.false if of_exponent == NEGATIVE else sign_relation(exponent, NONNEGATIVE))


def stand_in(symbol: sp.Symbol, signs: Signs) -> sp.Dummy:
    """Return a symbol that tells sympy these signs."""
    whole = {fact: True for fact in ("integer", "even", "odd") if symbol.assumptions0.get(fact)}
    return sp.Dummy(symbol.name, **{_SYMPY_NAMES[signs]: True}, **whole)


def plain_signs(expression: sp.Expr, stand_ins: Mapping[sp.Symbol, sp.Expr]) -> Signs:
    """Return the signs that an expression may have, as far as sympy can tell at a glance."""
    value = expression.xreplace(stand_ins)
    return next((signs for signs, name in _SYMPY_NAMES.items() if getattr(value, f"is_{name}")), ANY)
