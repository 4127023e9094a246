"""The exact Jacobian of a tape, by the chain rule. Entries that are always zero are never written."""

from collections.abc import Sequence
from functools import reduce

from allee_sym.algebra.runtime import checkpoint
from allee_sym.numerics.compiler._tape import Node, Tape, TooLong

Gradient = dict[int, Node]  # by the number of a variable


def gradients(tape: Tape, ends: Sequence[Node], variables: Sequence[Node], most: int) -> list[Gradient]:
    """Return each end's derivatives by the variables, on whichever branches are in force.

    An infinite slope, as of sqrt(x) at zero, counts as zero, so that it does not spoil the others.

    Raises:
        TooLong: If there are more than `most` derivatives, counting those of every part.
    """
    found = {node: {index: tape.constant(1)} for index, node in enumerate(variables)}
    for node in tape.needed(ends):
        if node not in found and any(parts := [found.get(each, {}) for each in tape.operands(node)]):
            checkpoint()
            found[node] = _chained(tape, node, parts)
            most -= len(found[node])
            if most < 0:
                raise TooLong
    return [{index: tape.finite_or_zero(slope) for index, slope in found.get(end, {}).items()} for end in ends]


def _chained(tape: Tape, node: Node, parts: Sequence[Gradient]) -> Gradient:
    name, *operands = tape.steps[node]
    if name in ("floor", "ceil"):
        return {}
    if name in ("if_less", "if_equal", "maximum", "minimum"):
        test = (name, *operands[:2]) if len(parts) == 4 else ("if_less", *operands[:: 1 if name == "minimum" else -1])
        zero, (then, otherwise) = tape.constant(0), parts[-2:]
        return {index: tape.put(*test, then.get(index, zero), otherwise.get(index, zero)) for index in then | otherwise}
    terms: dict[int, list[Node]] = {}
    for place, part in enumerate(parts):
        if part:
            slope = _partial(tape, node, place)
            for index, inner in part.items():
                terms.setdefault(index, []).append(tape.times(slope, inner))
    return {index: reduce(tape.plus, each) for index, each in terms.items()}


def _partial(tape: Tape, node: Node, place: int) -> Node:
    """Return an operation's derivative by one of its operands."""
    name, x, *others = tape.steps[node]
    put, times, one = tape.put, tape.times, tape.constant(1)

    def reciprocal(value: Node) -> Node:
        return tape.finite_or_zero(put("div", one, value))

    match name, place:
        case ("add", _) | ("fma", 2):
            return one
        case "mul" | "fma", _:
            return (others[0], x)[place]
        case "div", 0:
            return put("div", one, others[0])
        case "div", 1:
            return put("neg", times(node, put("div", one, others[0])))
        case "pow", 0:
            return tape.finite_or_zero(times(others[0], put("pow", x, tape.minus(others[0], one))))
        case "pow", 1:
            return tape.finite_or_zero(times(node, put("log", x)))
    return {
        "neg": lambda: tape.constant(-1),
        "abs": lambda: put("if_less", x, tape.constant(0), tape.constant(-1), one),
        "exp": lambda: node,
        "log": lambda: reciprocal(x),
        "sqrt": lambda: reciprocal(tape.plus(node, node)),
        "sin": lambda: put("cos", x),
        "cos": lambda: put("neg", put("sin", x)),
        "tan": lambda: tape.plus(one, times(node, node)),
        "sinh": lambda: put("cosh", x),
        "cosh": lambda: put("sinh", x),
        "tanh": lambda: tape.minus(one, times(node, node)),
        "asin": lambda: reciprocal(put("sqrt", tape.minus(one, times(x, x)))),
        "acos": lambda: put("neg", reciprocal(put("sqrt", tape.minus(one, times(x, x))))),
        "atan": lambda: reciprocal(tape.plus(one, times(x, x))),
    }[name]()
