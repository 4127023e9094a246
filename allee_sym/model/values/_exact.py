"""Turn the numbers that people type into the exact numbers that they mean."""

import math
import numbers
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

import sympy as sp
from sympy.logic.boolalg import BooleanFunction

from allee_sym._errors import ModelError
from allee_sym.model.values._floats import meant_by, simple_quotient
from allee_sym.model.values._size_limits import MAX_DIGITS, too_many_digits

_DIGITS_IN_A_FLOAT = 15
_BITS_IN_A_FLOAT = 53
_ARITHMETIC, _LEAVES = (sp.Add, sp.Mul, sp.Pow), (sp.Symbol, sp.Rational)
_UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo)


def exact(value: object, subject: str) -> sp.Expr:
    """Return a number or expression without floats. `subject` names it in errors."""
    if isinstance(value, sp.Rational) or (isinstance(value, sp.Expr) and is_arithmetic(value) and not value.is_number):
        return value
    if type(value) is float and math.isfinite(value):
        return _from_float(value)
    if isinstance(value, sp.Expr) and not (value.is_Matrix or value.has(sp.Lambda, sp.Order)):
        result = without_floats(value)
    elif isinstance(value, numbers.Rational) and not isinstance(value, bool):
        result = sp.Rational(int(value.numerator), int(value.denominator))
    elif isinstance(value, Decimal):
        result = sp.Rational(*value.as_integer_ratio()) if value.is_finite() else sp.nan
    elif hasattr(value, "_mpf_"):
        result = without_floats(sp.sympify(value, strict=True))
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = _from_float(float(str(value)))  # str gives a float32 its own shortest decimal
    else:
        raise ModelError(f"{subject} must be one real number or a sympy expression, not {value!r}.")
    if is_not_real(result):
        raise ModelError(f"{subject} is {result}, which is not a finite real quantity.", about=subject)
    return result


def is_arithmetic(expression: sp.Basic) -> bool:
    """Tell whether an expression holds only symbols, fractions, sums, products and powers. Most do."""
    waiting = [expression]
    while waiting:
        if type(node := waiting.pop()) in _ARITHMETIC:
            waiting += node.args
        elif not isinstance(node, _LEAVES):
            return False
    return True


def symbols_in(expression: sp.Basic) -> set[sp.Symbol]:
    """Return the free symbols, several times more quickly than sympy does."""
    found, waiting = set(), [expression]
    while waiting:
        if type(node := waiting.pop()) in _ARITHMETIC:
            waiting += node.args
        elif node.is_Symbol:
            found.add(node)
        elif not node.is_Number:
            found |= node.free_symbols
    return found


def is_negative(value: sp.Expr) -> bool:
    """Tell whether a value is plainly negative. sympy takes long to say so of each new fraction."""
    return bool(value.p < 0 if value.is_Rational else value.is_negative)


def as_typed(number: sp.Expr) -> sp.Expr:
    """Return a fraction as a decimal for display, if that is short and exactly the same."""
    is_short = number.is_Rational and not number.is_Integer and 10**6 % number.q == 0 and abs(number) < 10**6
    return sp.Float(number, _DIGITS_IN_A_FLOAT) if is_short else number


def is_undefined(expression: sp.Basic) -> bool:
    """Tell whether a division by zero, or the like, has left its mark."""
    return bool(expression.has(*_UNDEFINED))


def is_not_real(value: sp.Expr) -> bool:
    """Tell whether an expression is plainly infinite, undefined or complex."""
    return bool(value.has(*_UNDEFINED, sp.I)) or bool(value.is_number and value.is_real is False)


def without_floats(expression: sp.Basic) -> sp.Basic:
    """Replace each float in an expression by the rational that was meant."""
    floats = expression.atoms(sp.Float)
    return substituted(expression, {number: _from_sympy_float(number) for number in floats}) if floats else expression


def _from_sympy_float(number: sp.Float) -> sp.Expr:
    if number._prec == _BITS_IN_A_FLOAT and 1e-300 < abs(float(number)) < 1e300:
        return _from_float(float(number), computed=True)
    if abs(Decimal(str(number)).adjusted()) > MAX_DIGITS:
        raise too_many_digits()
    shown = sp.Rational(*Decimal(str(number)).as_integer_ratio())
    if _BITS_IN_A_FLOAT < number._prec < 1000 and 1e-300 < abs(float(number)) < 1e300:
        held = sp.Rational(number)
        return sp.Rational(simple_quotient(Fraction(held.p, held.q), 2.0**-number._prec, 4) or shown)
    return shown


def _from_float(value: float, computed: bool = False) -> sp.Expr:
    return sp.Rational(meant_by(value, computed=computed)) if math.isfinite(value) else sp.nan


def substituted(formula: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """Substitute without letting sympy decide an inequality, as it would from floats or from a symbol's sign."""
    if isinstance(formula, sp.Rel):
        sides = [side.xreplace(values) for side in formula.args]
        # Neither true nor false where the substitution itself meets a pole.
        undefined = any(side.has(sp.nan, sp.zoo) for side in sides)
        if not undefined and sides == list(formula.args):
            return formula
        return formula.func(*((sp.Pow(0, -1, evaluate=False), 0) if undefined else sides), evaluate=False)
    if isinstance(formula, BooleanFunction) and formula.has(*values):
        return formula.func(*(substituted(part, values) for part in formula.args))
    return formula if isinstance(formula, BooleanFunction) else formula.xreplace(values)
