"""The signs that a formula shows term by term. `plain_signs` asks sympy, which takes many times longer.

A sign is 1 for what is not negative, -1 for what is not positive, 0 for zero, and None where none shows.
"""

import math
from collections.abc import Iterable, Mapping

import sympy as sp

from allee_sym.numerics.systems._factors import per_head

Sign = int | None
StandIns = Mapping[sp.Symbol, sp.Symbol]  # symbols that carry what is assumed of the model's own


def plain_sign(node: sp.Expr, signs: StandIns) -> Sign:
    if node.is_Rational:
        return int(node.p > 0) - int(node.p < 0)
    if (node.is_Add or node.is_Mul) and not node.is_number:
        return (_of_sum if node.is_Add else _of_product)(plain_sign(each, signs) for each in node.args)
    if node.is_Pow and not node.is_number:
        if node.exp.is_Integer and node.exp.p % 2 == 0:
            return 1
        base = plain_sign(node.base, signs)
        return base if base == 1 or node.exp.is_Integer else None
    if isinstance(node, sp.exp):
        return 1
    known = signs.get(node, node) if node.is_Symbol else node.xreplace(signs)
    return 1 if known.is_nonnegative else -1 if known.is_nonpositive else None


def inflow_sign(rate: sp.Expr, state: sp.Symbol, signs: StandIns) -> Sign:
    """Return the sign of the terms that do not have the state as a factor, once products are multiplied out."""
    if rate.is_Add or rate.is_Mul:
        return (_of_sum if rate.is_Add else _of_product)(inflow_sign(each, state, signs) for each in rate.args)
    if rate == state or (rate.args and state in rate.free_symbols and per_head(rate, state) is not None):
        return 0
    return plain_sign(rate, signs)


def _of_sum(signs: Iterable[Sign]) -> Sign:
    found = set(signs) - {0} or {0}
    return found.pop() if len(found) == 1 else None


def _of_product(signs: Iterable[Sign]) -> Sign:
    found = list(signs)
    known = [each for each in found if each is not None]
    return math.prod(known) if 0 in known or len(known) == len(found) else None
