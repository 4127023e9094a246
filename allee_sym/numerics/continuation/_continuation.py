"""Follow the curve on which m equations in m + 1 unknowns hold, by pseudo-arclength continuation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from allee_sym.algebra.runtime import checkpoint
from allee_sym.numerics.floats import Floats

Equations = Callable[[Floats], tuple[Floats, Floats]]  # the residual and its Jacobian, in unknowns of size about 1
_SMALLEST_STEP, _TOLERANCE, _STRAIGHT = 1e-8, 1e-10, 0.97


@dataclass(frozen=True)
class Node:
    place: Floats
    tangent: Floats
    jacobian: Floats
    effort: int


def corrected(equations: Equations, guess: Floats, normal: Floats, tries: int = 8, reach: float = 1) -> Node | None:
    """Solve within the plane through `guess` across `normal`, moving by at most `reach` at a time."""
    place, last = guess, np.eye(len(guess))[-1]
    for effort in range(tries):
        with np.errstate(all="ignore"):
            residual, jacobian = equations(place)
        if not (np.isfinite(residual).all() and np.isfinite(jacobian).all()):
            return None
        try:
            change, tangent = np.linalg.solve(np.vstack([jacobian, normal]), np.array([[*-residual, 0], last]).T).T
        except np.linalg.LinAlgError:
            return None
        size = float(np.linalg.norm(change))
        if size < 10 * _TOLERANCE or np.linalg.norm(residual) < _TOLERANCE * 1e-2 * min(1, abs(jacobian).max()):
            return Node(place + change * (size < 1e-6), tangent / np.linalg.norm(tangent), jacobian, effort)
        place = place + change * min(1, reach / size)
    return None


def followed(equations: Equations, node: Node, longest: Callable[[Node], float]) -> Iterator[Node]:
    """Yield the nodes after this one, until no step succeeds."""
    step = longest(node) / 2
    while step > _SMALLEST_STEP:
        checkpoint()
        guess = node.place + step * node.tangent
        new = corrected(equations, guess, node.tangent, reach=step)
        if new is None or new.tangent @ node.tangent < _STRAIGHT or np.linalg.norm(new.place - guess) > step / 3:
            step /= 2
        else:
            yield (node := new)
            step = min(step * (1.6 if new.effort <= 3 else 1), longest(node))


def bracketed(
    equations: Equations, before: Node, after: Node, is_before: Callable[[Node], bool], width: float = 1e-13
) -> tuple[Node, Node]:
    """Bisect for the nodes on either side of the place where a test stops holding."""
    normal = before.tangent
    while normal @ (after.place - before.place) > width * (1 + abs(before.place).max()):
        middle = corrected(equations, (before.place + after.place) / 2, normal)
        if middle is None or not normal @ before.place < normal @ middle.place < normal @ after.place:
            break
        before, after = (middle, after) if is_before(middle) else (before, middle)
    return before, after
