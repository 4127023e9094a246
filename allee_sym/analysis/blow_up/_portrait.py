"""Put the quadrants round a point together, and say which starts tend to it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from allee_sym.analysis.blow_up._local import (
    U,
    V,
    as_ratio,
    in_quadrant,
    is_undefined_at,
    quadrants,
    sign_near_zero,
    times,
    without_roots,
)
from allee_sym.analysis.blow_up._newton import IN, OUT, Orbits, Side, resolved
from allee_sym.analysis.blow_up._signs import OutOfReach, Sign, sign_of_number

_LANDING, _RESTING = "landing", "resting"


@dataclass(frozen=True)
class Portrait:
    """`attracting`: all near feasible starts stay near and tend to it. `some`: an open set of them does."""

    attracting: bool | None
    some: bool | None
    explanation: str


def portrait(
    rates: Sequence[sp.Expr], states: Sequence[sp.Symbol], point: Sequence[sp.Expr], sign: Sign = sign_of_number
) -> Portrait:
    """Decide which feasible starts near a point tend to it. What cannot be decided is None, with the reason."""
    try:
        if len(states) == 1:
            return _on_a_line(rates, states, point, sign)
        if len(states) > 2:
            raise OutOfReach("blow-up is done only for one or two states")
        return _summary(list(_round(rates, states, point, sign)), is_interior=0 not in point)
    except OutOfReach as error:
        for index, state in enumerate(states):
            with suppress(OutOfReach):
                if _grows_alone(rates, states, point, index, sign):
                    return Portrait(
                        False, None, f"{state} grows away from it; the rest is not settled, because {error}"
                    )
        return Portrait(None, None, str(error))


def _grows_alone(
    rates: Sequence[sp.Expr], states: Sequence[sp.Symbol], point: Sequence[sp.Expr], index: int, sign: Sign
) -> bool:
    """Tell whether a run leaves the point along the line on which only this state changes."""
    line = dict(zip(states, point, strict=True)) | {states[index]: point[index] + U}
    along = [rate.xreplace(line) for rate in rates]
    if is_undefined_at(rates, line) or any(rate != 0 for other, rate in enumerate(along) if other != index):
        return False
    return sign_near_zero(along[index], sign) == OUT


def _on_a_line(rates: Sequence[sp.Expr], states: Sequence[sp.Symbol], point: Sequence[sp.Expr], sign: Sign) -> Portrait:
    sides = (1,) if point[0] == 0 else (1, -1)
    tends = [sign_near_zero(in_quadrant(rates, states, point, [side])[0], sign) == IN for side in sides]
    which = "all starts near it tend" if all(tends) else "starts on one side tend" if any(tends) else "no start tends"
    return Portrait(all(tends), any(tends), f"by the sign of the rate, {which} to it")


def _round(
    rates: Sequence[sp.Expr], states: Sequence[sp.Symbol], point: Sequence[sp.Expr], sign: Sign
) -> Iterator[Orbits]:
    """Yield the orbits that meet the point, in order round it."""
    for sides in quadrants(point):
        local = in_quadrant(rates, states, point, sides)
        whole, (m, n) = without_roots(local)
        if any(index > 1 and at != 0 for index, at in zip((m, n), point, strict=True)):
            raise OutOfReach("a root vanishes at positive starts near it, so runs may not be unique")
        (f, below_f), (g, below_g) = (as_ratio(rate, sign) for rate in whole)
        # Multiplying by both denominators changes time by a positive factor, and keeps the orbits.
        quadrant = resolved(times(f, below_g, (-m, 0), sp.S(n)), times(g, below_f, (0, -n), sp.S(m)), sign)
        ends = []
        for fixed, side in ((1, quadrant.first), (0, quadrant.last)):
            is_defined = not is_undefined_at(rates, {states[fixed]: point[fixed]})
            on_axis = [rate.xreplace({(U, V)[fixed]: sp.S.Zero}).xreplace({V: U}) for rate in local]
            flow = [sign_near_zero(on_axis[k], sign) for k in (1 - fixed, fixed)] if is_defined else None
            name = f"{states[fixed]} = 0"
            ends.append(_on_boundary(side, flow, name) if point[fixed] == 0 else _on_cut(side, flow))
        found = [*ends[0], *quadrant.inside, *ends[1]]
        yield from found if sides[0] == sides[1] else reversed(found)


def _on_cut(side: Side, flow: list[int] | None) -> list[Orbits]:
    """A line between two feasible quadrants."""
    if flow is None or not any(flow):
        raise OutOfReach(f"a line of {'equilibria' if flow else 'undefined rates'} passes through it")
    return [Orbits("curve", side.along)] if side.along else []


def _on_boundary(side: Side, flow: list[int] | None, name: str) -> list[Orbits]:
    """`side` is the flow just inside an axis. `flow` is that on it, along and across, if the rates are defined."""
    if flow is None:
        if side.across < 0:
            return [Orbits(f"runs near it reach {name}, where the rates are undefined", 0)]
        return [Orbits(f"beside {name}", side.along)] if side.along else []
    along, across = flow
    if across:
        return [] if across > 0 else [Orbits("runs near it leave the feasible states", 0)]
    if not along:
        return [Orbits(f"{_RESTING} {name}", OUT)]
    # With a root such as sqrt(x), runs reach the axis in a finite time, and then follow it.
    landing = [Orbits(f"{_LANDING} {name}", IN)] if side.across < 0 and along == IN else []
    return [Orbits(f"on {name}", along), *landing]


def _summary(found: list[Orbits], is_interior: bool) -> Portrait:
    if not found:
        raise OutOfReach("orbits turn round it, and blow-up cannot tell a centre from a focus")

    def places(word: str, direction: int) -> str:
        named = (shape.partition(" ") for shape, own in found if own == direction)
        return " or ".join(dict.fromkeys(place for first, _, place in named if first == word))

    doubt = next((shape for shape, direction in found if not direction), None)
    has_sector, landing = Orbits("sector", IN) in found, places(_LANDING, IN)
    leaves = any(direction == OUT for _, direction in found)
    if not leaves and doubt is None:
        return Portrait(True, True, "blow-up shows that all feasible starts near it stay near and tend to it")
    if not (leaves or has_sector or landing):
        raise OutOfReach(doubt)
    some = True if has_sector or landing else None if doubt else False
    facts = ["a sector of positive starts tends to it"] if has_sector else []
    if landing:
        facts.append(f"some positive starts reach {landing} in a finite time, and then tend to it")
    if some is False:
        curves = Orbits("curve", IN) in found
        facts.append(
            f"{'only positive starts on single curves tend' if curves else 'no positive start tends'} directly to it"
        )
    neighbours = pairwise([*found, found[0]] if is_interior else found)
    if any({one, other} == {Orbits("sector", IN), Orbits("sector", OUT)} for one, other in neighbours):
        facts.append("in an elliptic sector, starts move away before they return to it, so it is not stable")
    elif some and leaves and not places(_RESTING, OUT):
        facts.append("others move away")
    for word, direction, what in (("on", IN, "tend to it"), ("on", OUT, "move away"), (_RESTING, OUT, "are at rest")):
        if place := places(word, direction):
            facts.append(f"starts on {place} {what}")
    if doubt:
        facts.append(f"the rest is not settled, because {doubt}")
    return Portrait(False if leaves else None, some, "blow-up shows that " + "; ".join(facts))
