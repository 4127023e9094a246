"""Guess rational solutions of an encoded statement from floating-point samples."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from allee_sym.algebra.expressions import compiled
from allee_sym.algebra.polynomials import Statement
from allee_sym.algebra.prover._encoding import Encoding
from allee_sym.algebra.prover._samples import Floats, Samples


def promising_values(
    encoding: Encoding, statement: Statement, symbols: Sequence[sp.Symbol], count: int
) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Yield values of the symbols from up to `count` samples that seem to satisfy the statement, nearest to 1 first."""
    ring = encoding.ring
    meanings = [encoding.meaning(variable) for variable in range(ring.spare)]
    plain = [variable for variable, meaning in enumerate(meanings) if meaning.is_Symbol]
    derived = [variable for variable in range(ring.spare) if variable not in plain]

    def derive(points: Floats) -> None:
        function = compiled(tuple(meanings[v] for v in plain), tuple(meanings[v] for v in derived), "numpy")
        with np.errstate(all="ignore"):
            for variable, values in zip(derived, function(*points[:, plain].T), strict=True):
                points[:, variable] = np.where(np.imag(values) == 0, np.real(values), np.nan)

    samples = Samples(encoding.signs, encoding.tower.levels, derive if derived else lambda _: None)
    rows = samples.points[samples.satisfy(statement)][:, [ring.index[symbol] for symbol in symbols]]
    return rounded_rows(rows, symbols, count)


def rounded_rows(rows: Floats, symbols: Sequence[sp.Symbol], count: int) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Yield a spread of the rows as rationals, beginning with the nearest to 1."""
    order = np.argsort(abs(np.log(abs(rows))).sum(axis=1), kind="stable")
    for rank, row in enumerate(rows[order[:: max(1, len(order) // count)][: count if symbols else 1]]):
        digits = 8 if rank % 2 else 3
        yield {symbol: sp.Rational(f"{value:.{digits}g}") for symbol, value in zip(symbols, row, strict=True)}
