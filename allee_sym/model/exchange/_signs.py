"""Which states of a file can be negative. The formats do not say, so it is read off the rates at the file's values.

A state counts as not negative if it starts so, no event can make it negative, and its rate is not negative where it
is zero and the other such states are not negative. Floats suffice: the answer only sets a default, which the model
shows, and a run that proves it wrong ends with an error.
"""

import math
from collections.abc import Iterator, Mapping
from functools import reduce
from random import Random

import sympy as sp

from allee_sym.model.text import Declaration

Range = tuple[float, float]
_ANY, _HALF_LINE, _ZERO = (-math.inf, math.inf), (0.0, math.inf), (0.0, 0.0)
_BOUNDED = {sp.sin: (-1, 1), sp.cos: (-1, 1), sp.Heaviside: (0, 1), sp.Abs: _HALF_LINE, sp.cosh: (1, math.inf)}
_RISING = {
    sp.exp: lambda x: math.exp(min(x, 700)) if x < math.inf else x,
    sp.log: lambda x: math.log(x) if x > 0 else -math.inf,
    sp.tanh: math.tanh,
    sp.atan: math.atan,
    sp.erf: math.erf,
    sp.sign: lambda x: (x > 0) - (x < 0),
    sp.floor: lambda x: x // 1 if math.isfinite(x) else x,
    sp.ceiling: lambda x: -(-x // 1) if math.isfinite(x) else x,
}
_MOST_OPERATIONS_EXPANDED, _SAMPLES = 150, 300


def real_states(said: Declaration) -> list[sp.Symbol]:
    known: dict[sp.Basic, Range] = {p: (float(value),) * 2 for p, value in said.values.items()}
    real = {x for x, start in said.initial.items() if _range(start, known)[0] < 0}
    while True:
        known |= dict.fromkeys(real, _ANY)
        falling = {
            x for x, rate in said.equations.items() if x not in real and _can_be_negative(rate, known | {x: _ZERO})
        }
        falling |= {x for _, new in said.events for x in new if x not in real and _can_be_negative(new[x], known)}
        if not falling:
            return [x for x in said.equations if x in real]
        real |= falling


def _can_be_negative(formula: sp.Expr, known: Mapping[sp.Basic, Range]) -> bool:
    """Terms that cancel, as in a*y - a*p*y, are collected only if the first look is not enough."""
    if _range(formula, known)[0] >= 0:
        return False
    exact = {each: sp.Rational(known[each][0]) for each in formula.free_symbols if len(set(known.get(each, _ANY))) == 1}
    try:
        valued = formula.xreplace({each: sp.Float(value) if value else value for each, value in exact.items()})
    except (TypeError, ValueError, ZeroDivisionError):  # a comparison of what is undefined at zero
        return True
    is_short = sp.count_ops(valued) <= _MOST_OPERATIONS_EXPANDED
    if _range(valued, known)[0] >= 0 or (is_short and _range(sp.expand_mul(valued), known)[0] >= 0):
        return False
    return not is_short or any(_range(valued, point)[0] < 0 for point in _samples(valued, known))


def _samples(formula: sp.Expr, known: Mapping[sp.Basic, Range]) -> Iterator[dict[sp.Basic, Range]]:
    """Ranges are too wide for a term such as 1 - y/(K + y), so try points, of ever more different sizes."""
    draws, symbols = Random(0), sorted(formula.free_symbols, key=str)
    for count in range(_SAMPLES):
        decades = 1 + 14 * count / _SAMPLES
        signs = (draws.choice((-1, 1)) if known.get(each) == _ANY else 1 for each in symbols)
        yield {
            each: (sign * 10 ** draws.uniform(-decades, decades),) * 2
            for each, sign in zip(symbols, signs, strict=True)
        }


def _range(node: sp.Basic, known: Mapping[sp.Basic, Range]) -> Range:
    if node.is_Symbol:
        return known.get(node, _HALF_LINE)
    if node.is_Atom:
        return (float(node),) * 2 if node.is_real else _ANY
    if isinstance(node, sp.Piecewise):
        lows, highs = zip(*(_range(value, known) for value, _ in node.args), strict=True)
        return min(lows), max(highs)
    if node.func in _BOUNDED:
        return _BOUNDED[node.func]
    parts = [_range(each, known) for each in node.args]
    lows, highs = zip(*parts, strict=True)
    if node.is_Add:
        low, high = sum(lows), sum(highs)
        return low if low == low else -math.inf, high if high == high else math.inf
    if node.is_Mul:
        return reduce(_times, parts)
    if node.is_Pow:
        return _power(parts[0], parts[1])
    if node.func in (sp.Min, sp.Max):
        return (min(lows), min(highs)) if node.func is sp.Min else (max(lows), max(highs))
    if node.func in _RISING:
        return _RISING[node.func](lows[0]), _RISING[node.func](highs[0])
    return (0.0, highs[1]) if node.func is sp.Mod and lows[1] >= 0 else _ANY


def _times(first: Range, second: Range) -> Range:
    """A state that is zero outweighs whatever it multiplies."""
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)


def _power(base: Range, exponent: Range) -> Range:
    is_whole = exponent[0] == exponent[1] and exponent[0] % 1 == 0
    if base[0] < 0 and is_whole and (exponent[0] % 2 or base[1] > 0):
        return _ANY if exponent[0] % 2 else _HALF_LINE
    size = sorted(map(abs, base)) if is_whole else [max(each, 0.0) for each in base]
    low, high = _times((_RISING[sp.log](size[0]), _RISING[sp.log](size[1])), exponent)
    return _RISING[sp.exp](low), _RISING[sp.exp](high)
