"""Characteristic polynomials and block structure, for entries from any field."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from sympy.utilities.iterables import strongly_connected_components

from allee_sym.algebra.runtime import checkpoint

Number: TypeAlias = Any  # anything with +, -, * and /
Matrix: TypeAlias = Sequence[Sequence[Number]]


def characteristic(matrix: Matrix) -> list[Number]:
    """Return [a1, ..., an] with det(zI - matrix) = z^n + a1 z^(n-1) + ... + an, by Berkowitz's method.

    It never divides, so it suits polynomials and intervals alike.
    """
    found: list[Number] = []
    for order, row in enumerate(matrix):
        checkpoint()
        column = [matrix[i][order] for i in range(order)]
        weights = [-row[order]]
        for step in range(order):
            if step:
                column = [dot(matrix[i][:order], column) for i in range(order)]
            weights.append(-dot(row[:order], column))
        found = polynomial_product(found, weights)[: order + 1]
    return found


def polynomial_product(left: Sequence[Number], right: Sequence[Number]) -> list[Number]:
    """Multiply two monic polynomials, each given without its leading 1."""
    result = []
    for index in range(len(left) + len(right)):
        terms = [each[index] for each in (left, right) if index < len(each)]
        terms += [a * right[index - 1 - i] for i, a in enumerate(left[:index]) if index - 1 - i < len(right)]
        result.append(sum(terms[1:], terms[0]))
    return result


def determinant(matrix: Matrix) -> Number:
    last = characteristic(matrix)[-1]
    return -last if len(matrix) % 2 else last


def diagonal_blocks(matrix: Matrix, is_zero: Callable[[Number], bool]) -> list[list[int]]:
    """Return the index sets of the blocks that a reordering puts on the diagonal of a block-triangular matrix."""
    indices = list(range(len(matrix)))
    edges = [(i, j) for i in indices for j in indices if i != j and not is_zero(matrix[i][j])]
    return sorted(sorted(block) for block in strongly_connected_components((indices, edges)))


def submatrix(matrix: Matrix, indices: Sequence[int]) -> list[list[Number]]:
    return [[matrix[i][j] for j in indices] for i in indices]


def hurwitz_determinant(coefficients: Sequence[Number], order: int) -> Number:
    """Return the leading minor of this order of the Hurwitz matrix of a monic polynomial [a1, ..., an]."""
    zero = coefficients[0] * 0
    padded = [zero + 1, *coefficients]

    def entry(index: int) -> Number:
        return padded[index] if 0 <= index < len(padded) else zero

    return determinant([[entry(2 * j - i + 1) for j in range(order)] for i in range(order)])


def imaginary_pair(monic: Sequence[Number]) -> tuple[Number, Number]:
    """Return what vanishes when two roots of [a1, ..., an] add up to zero, and what is then minus their square."""
    order = len(monic)
    minors = [hurwitz_determinant(monic, k) if k > 0 else monic[0] * 0 + 1 for k in range(order - 3, order)]
    return minors[2], monic[-1] * minors[0] / minors[1] if minors[1] else monic[-1] * 0


def dot(left: Sequence[Number], right: Sequence[Number]) -> Number:
    terms = [a * b for a, b in zip(left, right, strict=True)]
    return sum(terms[1:], terms[0])
