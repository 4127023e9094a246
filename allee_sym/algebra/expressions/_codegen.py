"""Python functions from sympy expressions."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Literal

import sympy as sp

from allee_sym.algebra.expressions._domain import NotHolding, Unknown
from allee_sym.algebra.real_roots import with_decimal_roots
from allee_sym.algebra.runtime import mp

_CONSTANT_DIGITS = 80


def compiled(
    symbols: tuple[sp.Symbol, ...], expressions: tuple[sp.Basic, ...], library: Literal["numpy", "math", "mpmath"]
) -> Callable[..., list[Any]]:
    """Return a function of the symbols, in order, that gives the expressions' values as a list."""
    return _compiled(symbols, expressions, library, mp.context if library == "mpmath" else None)


@lru_cache(maxsize=256)
def _compiled(
    symbols: tuple[sp.Symbol, ...], expressions: tuple[sp.Basic, ...], library: str, context: Any
) -> Callable[..., list[Any]]:
    # lambdify runs the code that it writes, so no name that a user chose may reach it.
    safe = {s: sp.Symbol(f"_v{index}", **s.assumptions0) for index, s in enumerate(symbols)}
    prepared = [_with_plain_constants(each, library).xreplace(safe) for each in expressions]
    modules = {"numpy": ["scipy", "numpy"], "math": ["math"], "mpmath": ["mpmath"]}[library]
    function = sp.lambdify(list(safe.values()), prepared, modules, cse=True, docstring_limit=0)
    if context is not None:
        names = function.__globals__
        names |= {name: getattr(context, name) for name in function.__code__.co_names if hasattr(context, name)}
    return function


def as_float(number: sp.Expr) -> float:
    """Return a real constant as a float, or NaN if it is not real."""
    if number.is_Rational and max(abs(number.p), number.q).bit_length() < 1000:
        return float(number.p / number.q)
    value = complex(with_decimal_roots(number, 20))
    return value.real if value.imag == 0 else math.nan


def _with_plain_constants(expression: sp.Basic, library: str) -> sp.Basic:
    """Evaluate the numbers that have no counterpart in a numerical library."""
    expression = with_decimal_roots(expression, _CONSTANT_DIGITS)
    if expression.has(NotHolding, Unknown):  # floats only suggest, so the nearest that they can say will do
        expression = expression.replace(NotHolding, sp.Not).xreplace(dict.fromkeys(expression.atoms(Unknown), sp.true))
    ours = {
        node: node.evalf(_CONSTANT_DIGITS)
        for node in sp.preorder_traversal(expression)
        if type(node).__module__.startswith("allee_sym") and node.is_number
    }
    if library == "numpy":  # it cannot take the root or log of an integer that needs more than 64 bits
        ours |= {n: sp.Float(n, 20) for n in expression.atoms(sp.Integer) if abs(n) > 2**62}
    return expression.xreplace(ours)
