"""Show that a statement holds nowhere in a box, by halving the box until Taylor's theorem fixes enough signs."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from allee_sym.algebra.polynomials import (
    FALSE,
    TRUE,
    Atom,
    Polynomial,
    Statement,
    conjuncts,
    distinct,
    generator,
    mapped,
    variables,
    variables_of,
)
from allee_sym.algebra.runtime import checkpoint

_MOST_VARIABLES, _MOST_BOXES = 2, 6000
Box = dict[int, tuple[Any, Any]]  # each variable's centre and radius


def is_empty_in_its_box(statement: Statement) -> bool:
    """True only if the statement bounds each variable by numbers, and no point within them satisfies it."""
    box = _box(statement)
    waiting = [] if box is None else [(box, statement)]
    for _ in range(_MOST_BOXES if waiting else 0):
        checkpoint()
        box, open_part = waiting.pop()
        open_part = mapped(open_part, lambda atom, box=box: _within(atom, box))  # type: ignore[misc]
        if open_part == TRUE:
            return False
        if open_part != FALSE:
            halves = (
                [(v, (centre + side * radius / 2, radius / 2)) for side in (-1, 1)]
                for v, (centre, radius) in box.items()
            )
            waiting += [(dict(each), open_part) for each in product(*halves)]
        if not waiting:
            return True
    return False


def _box(statement: Statement) -> Box | None:
    used = sorted(variables_of(statement))
    ends: dict[tuple[int, int], Any] = {}
    for atom in conjuncts(statement) if 0 < len(used) <= _MOST_VARIABLES else ():
        if isinstance(atom, Atom) and len(atom.factors) == 1 and len(atom.signs - {0}) == 1:
            (line,) = atom.factors
            if line.total_degree() == 1 and len(variables(line)) == 1 and len(line) == 2:
                slope, constant = line.coeffs()
                ends[min(variables(line)), min(atom.signs - {0}) * (1 if slope > 0 else -1)] = -constant / slope
    if not used or any((v, side) not in ends for v in used for side in (1, -1)):
        return None
    return {v: ((ends[v, 1] + ends[v, -1]) / 2, abs(ends[v, -1] - ends[v, 1]) / 2) for v in used}


def _within(atom: Atom, box: Box) -> Statement:
    for each in distinct(atom.factors):
        if sign := _sign_throughout(each, box):
            atom = atom.divided(each, sign)
    return atom if atom.factors else TRUE if 1 in atom.signs else FALSE


def _sign_throughout(polynomial: Polynomial, box: Box) -> int:
    """On [-1, 1] the constant term decides, if it outweighs all the others."""
    images: Sequence[Polynomial] = [
        generator(polynomial, v) * box[v][1] + box[v][0] if v in box else generator(polynomial, v)
        for v in range(polynomial.context().nvars())
    ]
    moved = polynomial.compose(*images)
    *others, last = moved.coeffs() or [0]
    has_constant = bool(moved) and not any(moved.monoms()[-1])
    return (1 if last > 0 else -1) if has_constant and abs(last) > sum(map(abs, others)) else 0
