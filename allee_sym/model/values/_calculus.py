"""Derivatives and per-capita rates, which both the exact and the numerical half need."""

from collections.abc import Sequence

import sympy as sp


def derivatives(rates: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> sp.Matrix:
    """Return the matrix of partial derivatives, with every symbol taken as real."""
    if not any(rate.has(sp.Abs, sp.sign) for rate in rates):
        return sp.Matrix([[rate.diff(symbol) for symbol in symbols] for rate in rates])
    everything = sp.Tuple(*rates, *symbols).free_symbols
    real = {symbol: sp.Dummy(symbol.name, real=True) for symbol in everything}
    # A quotient of real symbols might be infinite, so sympy would still split it into re and im.
    smooth = [rate.replace(sp.Abs, _RealAbs).xreplace(real) for rate in rates]
    matrix = sp.Matrix([[rate.diff(real[symbol]) for symbol in symbols] for rate in smooth])
    return matrix.xreplace({dummy: symbol for symbol, dummy in real.items()}).replace(_RealAbs, sp.Abs)


class _RealAbs(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.sign(self.args[0])


def per_capita(rate: sp.Expr, state: sp.Symbol) -> sp.Expr | None:
    """Return rate/state without a division by the state, if the state is a factor of every term."""
    if rate == state or rate == 0:
        return rate / state
    if rate.is_Add:
        parts = [per_capita(term, state) for term in rate.args]
        return None if None in parts else sp.Add(*parts)
    if rate.is_Pow and rate.exp.is_number and rate.exp >= 1:
        base = per_capita(rate.base, state)
        return None if base is None else base * rate.base ** (rate.exp - 1)
    for index, factor in enumerate(rate.args if rate.is_Mul else ()):
        if factor.has(state) and (rest := per_capita(factor, state)) is not None:
            return sp.Mul(*rate.args[:index], rest, *rate.args[index + 1 :])
    return None
