"""Gaussian elimination over any field with an exact test for zero."""

from collections.abc import Callable, Sequence

from allee_sym.algebra.matrices._matrices import Matrix, Number
from allee_sym.algebra.runtime import checkpoint

IsZero = Callable[[Number], bool]


def echelon(matrix: Matrix, is_zero: IsZero) -> dict[int, list[Number]]:
    """Return the rows of the reduced echelon form, by their pivot's column."""
    waiting = [list(row) for row in matrix]
    done: dict[int, list[Number]] = {}
    for column in range(len(waiting[0]) if waiting else 0):
        checkpoint()
        index = next((i for i, row in enumerate(waiting) if not is_zero(row[column])), None)
        if index is None:
            continue
        chosen = waiting.pop(index)
        pivot = [entry / chosen[column] for entry in chosen]
        for row in (*waiting, *done.values()):
            if scale := row[column]:
                row[:] = [entry - scale * unit for entry, unit in zip(row, pivot, strict=True)]
        done[column] = pivot
    return done


def null_space(matrix: Matrix, one: Number, is_zero: IsZero) -> dict[int, list[Number]]:
    """Return a basis. Each vector is 1 in the column that is its key, and 0 in all later ones."""
    rows = echelon(matrix, is_zero)
    columns = range(len(matrix[0]))
    return {
        free: [one if c == free else -rows[c][free] if c in rows and c < free else one * 0 for c in columns]
        for free in columns
        if free not in rows
    }


def solve(matrix: Matrix, target: Sequence[Number], is_zero: IsZero) -> list[Number]:
    """Solve a regular square system."""
    rows = echelon([[*row, value] for row, value in zip(matrix, target, strict=True)], is_zero)
    return [rows[column][-1] for column in range(len(target))]
