"""Choose the parameters that scaling sets to 1, and so the unit of everything else.

Let the rows of W be the exponents of the model's scalings, and let the columns of some positive parameters form a
regular square block B. Then one scaling takes all those parameters to 1, and it divides symbol j by the product of
their powers in column j of B^-1 W. That product is the symbol's unit.

Every regular block of full size removes equally many parameters, so the choice is one of taste.
"""

from collections.abc import Collection, Sequence
from itertools import combinations, islice
from typing import NamedTuple

import sympy as sp

from allee_sym.analysis.scaling._symmetries import symmetries
from allee_sym.model.definition import Model

_BLOCKS_COMPARED = 600
_CUSTOMARY = ("k", "r")  # ecologists measure by the carrying capacity and the growth rate


class Units(NamedTuple):
    """The parameters that become 1, and the unit of each state, time and each parameter, as a product of them."""

    removed: list[sp.Symbol]
    of: dict[sp.Symbol, sp.Expr]


class _Choice(NamedTuple):
    removed: list[sp.Symbol]
    powers: sp.Matrix  # B^-1 W


def simplest_units(model: Model, favoured: Collection[sp.Symbol]) -> Units:
    """Remove as many parameters as can be, the favoured ones if possible."""
    symbols, exponents = symmetries(model)
    # Pivots come first in this order, so a good choice is among those compared however many there are.
    candidates = sorted(_fit_for_units(model), key=lambda each: (each not in favoured, _is_unusual(each)))
    choices = _choices(symbols, exponents, candidates)
    removed, powers = min(choices, key=lambda choice: _awkwardness(choice, favoured))
    units = {symbol: sp.Mul(*map(sp.Pow, removed, powers.col(index))) for index, symbol in enumerate(symbols)}
    return Units(removed, units)


def _fit_for_units(model: Model) -> list[sp.Symbol]:
    """A unit must be positive, at the reference values too."""
    signs = model._signs.stand_ins(model.parameters)
    return [each for each in model.parameters if signs[each].is_positive and model.values.get(each) != 0]


def _choices(symbols: Sequence[sp.Symbol], exponents: sp.Matrix, candidates: Sequence[sp.Symbol]) -> list[_Choice]:
    columns = [symbols.index(each) for each in candidates]
    pivots = [columns[index] for index in exponents[:, columns].rref()[1]]
    if not pivots:
        return [_Choice([], sp.zeros(0, len(symbols)))]
    # Keep only as many scalings as act independently on the candidates, so that the blocks are square.
    independent = list(exponents[:, columns].T.rref()[1])
    scalings = exponents[independent, :].to_DM().to_field()
    choices = []
    for chosen in (pivots, *islice(combinations(columns, len(pivots)), _BLOCKS_COMPARED)):
        block = scalings.extract(range(len(pivots)), chosen)
        if block.det():
            choices.append(_Choice([symbols[index] for index in chosen], (block.inv() * scalings).to_Matrix()))
    return choices


def _awkwardness(choice: _Choice, favoured: Collection[sp.Symbol]) -> tuple[int, ...]:
    """Count a choice's flaws, the worst first."""
    favoured_but_kept = sum(each not in choice.removed for each in favoured)
    roots = sum(not power.is_Integer for power in choice.powers)
    unusual = sum(map(_is_unusual, choice.removed))
    total_degree = sum(map(abs, choice.powers))
    return favoured_but_kept, roots, unusual, total_degree


def _is_unusual(parameter: sp.Symbol) -> bool:
    return parameter.name.lower() not in _CUSTOMARY
