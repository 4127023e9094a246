"""The operations that a tape may hold, as vector code. The compiler and the interpreter share it, so they agree."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from llvmlite import ir

from allee_sym.numerics.compiler._lanes import INTEGER, Lanes, Machine, Repeated

LIBRARY_FUNCTIONS = ("log", "sin", "cos", "tan", "atan", "tanh", "sinh", "cosh", "asin", "acos")
_ROUNDER = 1.5 * 2**52 + 1023  # adding it leaves the nearest integer, with an exponent's bias, in the lowest bits
# A Chebyshev fit of (exp(r) - 1 - r)/r^2 on |r| <= log(2)/2, lowest power first.
_EXP_TAIL = (
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662404,
    0.008333333333330055,
    0.0013888888917258759,
    0.00019841269863088255,
    2.4801521225986432e-05,
    2.7557268406190795e-06,
    2.7620121717381933e-07,
    2.51004110820149e-08,
)


class Operation(NamedTuple):
    operands: int
    write: Callable[..., Lanes]  # of a machine and the operands
    delay: int = 1  # roughly, in additions


def exp(machine: Machine, x: Lanes) -> Lanes:
    """exp(x) = 2^k exp(r), inline, since a call to the C library for each lane would cost more than all the rest.

    The relative error is below (2 + |x|/2)*2^-52, as if x had been rounded.
    The result is 0 below x = -708.8, and infinite above 709.5, where the bits of 2^k are those of 0 and infinity.
    """
    x = machine.smaller(machine.lift(709.7), machine.larger(machine.lift(-709), x))
    shifted = machine.fma(x, 1 / math.log(2), _ROUNDER)
    k = shifted - _ROUNDER
    r = machine.fma(k, -math.log(2), x)
    integers = ir.VectorType(INTEGER, machine.lanes)
    bits = machine.builder.shl(machine.builder.bitcast(shifted.value, integers), Repeated(INTEGER(52), machine.lanes))
    two_to_k = machine.emit("bitcast", bits, machine.vector)
    # Estrin's scheme pairs the terms, so that few operations wait for each other.
    terms, square = (1, 1, *_EXP_TAIL), r * r
    pairs = [machine.fma(high, r, low) for low, high in zip(terms[::2], terms[1::2], strict=True)]
    low, middle, high = (machine.fma(b, square, a) for a, b in zip(pairs[::2], pairs[1::2], strict=True))
    fourth = square * square
    return machine.fma(machine.fma(high, fourth, middle), fourth * two_to_k, low * two_to_k)


def _plain(function: Callable[..., Lanes]) -> Callable[..., Lanes]:
    return lambda _, *operands: function(*operands)


def _intrinsic(name: str) -> Callable[..., Lanes]:
    return lambda machine, *operands: machine.intrinsic(name, *operands)


OPERATIONS = {
    "add": Operation(2, _plain(operator.add)),
    "mul": Operation(2, _plain(operator.mul)),
    "div": Operation(2, _plain(operator.truediv), 4),
    "neg": Operation(1, _plain(operator.neg)),
    "abs": Operation(1, _plain(abs)),
    "fma": Operation(3, Machine.fma),
    "if_less": Operation(4, lambda m, a, b, then, otherwise: m.where(a < b, then, otherwise)),
    "if_equal": Operation(4, lambda m, a, b, then, otherwise: m.where(a.equals(b), then, otherwise)),
    "exp": Operation(1, exp, 10),
    "sqrt": Operation(1, Machine.sqrt, 5),
    "pow": Operation(2, _intrinsic("pow"), 20),
    **{name: Operation(1, _intrinsic(name)) for name in ("floor", "ceil")},
    **{name: Operation(2, _intrinsic(name)) for name in ("maximum", "minimum")},
    **{name: Operation(1, _intrinsic(name), 15) for name in LIBRARY_FUNCTIONS},
}
