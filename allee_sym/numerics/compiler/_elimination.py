"""Gaussian elimination of a sparse matrix, written out on a tape.

The pivots are the diagonal entries, in Markowitz's order: next comes the one that makes the least work. They are chosen
from the pattern alone, so all lanes do the same. That is safe for the matrix I/(h gamma) - J of an implicit step: a bad
pivot spoils the step, which is refused, and at a shorter step the diagonal dominates.
"""

import heapq
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from allee_sym.algebra.runtime import checkpoint
from allee_sym.numerics.compiler._tape import Node, Tape, TooLong


class _Pivot(NamedTuple):
    row: int
    reciprocal: Node
    below: dict[int, Node]  # by row, the multiple of the pivot's row that is added to it
    beside: dict[int, Node]  # by column, the rest of the pivot's row, over minus the pivot


class Factors:
    """The LU factors of a matrix, given its rows. Each row has its diagonal entry.

    Attributes:
        kept: The cells in which the factors must be left for `solution`, each with its value.

    Raises:
        TooLong: If elimination takes more than `most` operations.
    """

    def __init__(self, tape: Tape, matrix: Sequence[Mapping[int, Node]], most: int) -> None:
        self._tape = tape
        self.kept: list[tuple[Node, Node]] = []
        self._pivots: list[_Pivot] = []
        rows = [dict(row) for row in matrix]
        for index, others in _markowitz_order([set(row) for row in matrix], most):
            checkpoint()
            self._eliminate(index, others, rows)

    def _eliminate(self, index: int, others: set[int], rows: list[dict[int, Node]]) -> None:
        tape, top = self._tape, rows[index]
        reciprocal = tape.put("div", tape.constant(1), top.pop(index))
        opposite = tape.put("neg", reciprocal)
        below = {row: tape.times(rows[row].pop(index), opposite) for row in sorted(others)}
        for column, entry in top.items():
            for row, multiple in below.items():
                old = rows[row].get(column)
                rows[row][column] = (
                    tape.times(multiple, entry) if old is None else tape.put("fma", multiple, entry, old)
                )
        beside = {column: tape.times(entry, opposite) for column, entry in top.items()}
        cells = ({place: self._keep(node) for place, node in each.items()} for each in (below, beside))
        self._pivots.append(_Pivot(index, self._keep(reciprocal), *cells))

    def _keep(self, node: Node) -> Node:
        self.kept.append((self._tape.cell(), node))
        return self.kept[-1][0]

    def solution(self, right: Sequence[Node]) -> list[Node]:
        """Return x such that the matrix times x is `right`, by forward and then backward substitution."""
        tape, x = self._tape, list(right)
        for pivot in self._pivots:
            for row, multiple in pivot.below.items():
                x[row] = tape.put("fma", multiple, x[pivot.row], x[row])
        for pivot in reversed(self._pivots):
            x[pivot.row] = tape.times(pivot.reciprocal, x[pivot.row])
            for column in sorted(pivot.beside, key=lambda column: tape.delays[x[column]]):
                x[pivot.row] = tape.put("fma", pivot.beside[column], x[column], x[pivot.row])
        return x


def _markowitz_order(rows: list[set[int]], most: int) -> list[tuple[int, set[int]]]:
    """Return the pivots in order, each with the later rows that have an entry in its column."""
    columns: list[set[int]] = [set() for _ in rows]
    for index, row in enumerate(rows):
        row.discard(index)
        for column in row:
            columns[column].add(index)

    def work(index: int) -> tuple[int, int]:
        return len(rows[index]) * len(columns[index]), index

    order: dict[int, set[int]] = {}
    waiting = sorted(map(work, range(len(rows))))
    while waiting:
        cost, index = heapq.heappop(waiting)
        if index in order or (cost, index) != work(index):
            continue
        if (most := most - cost) < 0:
            raise TooLong
        order[index] = columns[index]
        for these, those in ((rows, columns), (columns, rows)):
            for other in those[index]:
                these[other] |= these[index]
                these[other] -= {index, other}
        for other in rows[index] | columns[index]:
            heapq.heappush(waiting, work(other))
    return list(order.items())
