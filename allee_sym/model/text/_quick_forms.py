"""Sums and products exactly as sympy would make them, several times sooner where nothing in them combines."""

from collections.abc import Sequence
from functools import cmp_to_key

import sympy as sp

_SYMPYS_ORDER = cmp_to_key(sp.Basic.compare)


def product_of(factors: Sequence[sp.Expr]) -> sp.Expr:
    number, parts = sp.S.One, []
    for part in (part for each in factors for part in (each.args if each.is_Mul else (each,))):
        if not part.is_Rational:
            parts.append(part)
        elif part is not sp.S.One:
            number = part if number is sp.S.One else number * part
    bases = {part.base if part.is_Pow and part.exp.is_Integer else part for part in parts}
    is_multiplied_out = len(parts) == 1 and parts[0].is_Add and number is not sp.S.One
    if len(bases) < len(parts) or number is sp.S.Zero or is_multiplied_out or not all(map(_is_inert, bases)):
        return sp.Mul(*factors)
    return sp.Mul._from_args([number] * (number is not sp.S.One) + sorted(parts, key=_SYMPYS_ORDER), True)


def sum_of(terms: Sequence[sp.Expr]) -> sp.Expr:
    parts = [part for each in terms for part in (each.args if each.is_Add else (each,))]
    numbers, others = ([part for part in parts if part.is_Rational is wanted] for wanted in (True, False))
    rests = {part.as_coeff_Mul()[1] for part in others}
    is_plain = all(each.is_Symbol or (each.is_Mul and not each.is_number) for each in rests)
    if len(numbers) > 1 or sp.S.Zero in numbers or len(rests) < len(others) or not is_plain:
        return sp.Add(*terms)
    return sp.Add._from_args(numbers + sorted(others, key=_SYMPYS_ORDER), True)


def reciprocal_of(divisor: sp.Expr) -> sp.Expr:
    return sp.Pow(divisor, -1, evaluate=False) if _is_inert(divisor) else 1 / divisor


def _is_inert(base: sp.Expr) -> bool:
    return bool(base.is_Symbol or (base.is_Add and not base.is_number))
