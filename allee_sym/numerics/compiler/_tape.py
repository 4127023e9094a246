"""A straight run of operations on doubles, each written once. A node is the place of an operation on the tape."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from allee_sym.numerics.compiler._operations import OPERATIONS

Node = int


class TooLong(Exception):
    """A tape would outgrow the length that was allowed."""


class Routine(NamedTuple):
    """A function of a time and a point. It computes `nodes` in order, and reads any others from a run's memory.

    Attributes:
        results: What it writes into its result.
        kept: What it leaves in the run's memory, as pairs of a place and a node.
    """

    nodes: Sequence[Node]
    results: Sequence[Node] = ()
    kept: Sequence[tuple[Node, Node]] = ()


class Tape:
    """Beside operations it holds constants, the time, the entries of a point, and cells of a run's memory.

    Attributes:
        steps: For each node, a name and its operands.
        delays: For each node, roughly how long after the point its value is known. It is 0 for what is fixed in a run.
    """

    def __init__(self) -> None:
        self.steps: list[tuple[Any, ...]] = []
        self.delays: list[int] = []
        self._nodes: dict[tuple[Any, ...], Node] = {}

    def __len__(self) -> int:
        return len(self.steps)

    def copy(self) -> "Tape":
        other = Tape()
        other.steps, other.delays, other._nodes = self.steps.copy(), self.delays.copy(), self._nodes.copy()
        return other

    def _leaf(self, step: tuple[Any, ...], delay: int) -> Node:
        node = self._nodes.setdefault(step, len(self.steps))
        if node == len(self.steps):
            self.steps.append(step)
            self.delays.append(delay)
        return node

    def constant(self, value: float) -> Node:
        return self._leaf(("constant", math.nan if math.isnan(value) else value + 0.0), 0)

    def time(self) -> Node:
        return self._leaf(("time",), 1)

    def point(self, index: int) -> Node:
        return self._leaf(("point", index), 1)

    def cell(self, is_fixed: bool = False) -> Node:
        return self._leaf(("cell", len(self.steps)), 0 if is_fixed else 1)

    def put(self, *step: Any) -> Node:
        """Return the node of an operation, given its name and its operands."""
        node = self._nodes.get(step)
        if node is None:
            delays = self.delays
            latest = max([delays[each] for each in step[1:]])
            node = self._nodes[step] = len(delays)
            self.steps.append(step)
            delays.append(latest and latest + OPERATIONS[step[0]].delay)
        return node

    def times(self, a: Node, b: Node) -> Node:
        for one, other in ((a, b), (b, a)):
            if self.steps[one] == ("constant", 1):
                return other
            if self.steps[one] == ("constant", -1):
                return self.put("neg", other)
        return self.put("mul", min(a, b), max(a, b))

    def plus(self, a: Node, b: Node) -> Node:
        """A product is fused only with what is fixed. A flow must be rounded alike where it leaves and arrives."""
        for product, other in ((b, a), (a, b)):
            if self.delays[product] and not self.delays[other] and self.steps[product][0] == "mul":
                return self.put("fma", *self.steps[product][1:], other)
        return self.put("add", min(a, b), max(a, b))

    def minus(self, a: Node, b: Node) -> Node:
        return self.plus(a, self.put("neg", b))

    def finite_or_zero(self, node: Node) -> Node:
        return self.put("if_less", self.put("abs", node), self.constant(math.inf), node, self.constant(0))

    def operands(self, node: Node) -> Sequence[Node]:
        step = self.steps[node]
        return step[1:] if step[0] in OPERATIONS else ()

    def needed(self, ends: Iterable[Node], is_fixed: bool = False) -> list[Node]:
        """Return in order the nodes that these rest on: either those that are fixed in a run, or the others."""
        found, waiting = set(ends), list(ends)
        while waiting:
            node = waiting.pop()
            if is_fixed or self.delays[node]:
                new = [each for each in self.operands(node) if each not in found]
                found.update(new)
                waiting += new
        return sorted(node for node in found if is_fixed != bool(self.delays[node]) and self.steps[node][0] != "cell")

    def routine(self, results: Sequence[Node], kept: Sequence[tuple[Node, Node]] = ()) -> Routine:
        return Routine(self.needed([*results, *(node for _, node in kept)]), results, kept)

    def preparation(self, routines: Iterable[Routine]) -> Routine:
        """Return the routine that leaves in a run's memory all that is fixed in these."""
        read: set[Node] = set()
        for routine in routines:
            read.update(routine.results, (node for _, node in routine.kept), *map(self.operands, routine.nodes))
        fixed = sorted(node for node in read if not self.delays[node])
        computed = [(node, node) for node in fixed if self.operands(node)]
        return Routine(self.needed(fixed, is_fixed=True), (), computed)
