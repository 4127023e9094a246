"""Tests of a theorem about trajectories, by simulation. Each gives True or False, or None if it cannot tell."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.expressions import compiled
from allee_sym.algebra.runtime import mp
from allee_sym.analysis.dynamics import Case, Property, PropertyName as Name
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.model.display import Star
from allee_sym.numerics.floats import Floats
from allee_sym.studies.checking._claimed import UNDEFINED, Claimed, Numbers, is_real
from allee_sym.studies.checking._draws import Draws
from allee_sym.studies.checking._endings import Ending, Fate, Flow

Trial = tuple[str, bool, Numbers]  # the part of the property, whether it passed, and the parameters with the start
_SPREADS = (0.5, 1.5, 2.5, 3.5)  # of a start's logarithm
_SAME, _POINTS_FOR_V = 1e-5, 12
_NOT_EVALUATED = (*UNDEFINED, NameError, NotImplementedError)  # the last two, for a function with no numerical form


def label_of(claim: Property) -> str:
    subject = f"[{claim.subject._index}]" if isinstance(claim.subject, Equilibrium) else claim.subject
    return claim.name if subject is None else f"{claim.name}({subject})"


def check_property(claim: Property, samples: int, seed: int) -> Iterator[Trial]:
    """Yield the trials that floating point settles, at values that meet the property's condition."""
    draws, random, count = Draws(claim.model, seed), np.random.default_rng(seed), len(claim.model.parameters)
    rows: list[Floats] = []
    with suppress(*_NOT_EVALUATED):
        rows = draws.meeting(claim.condition, samples)
    target = Claimed(claim.subject) if rows and isinstance(claim.subject, Equilibrium) else None
    for row in rows:
        with np.errstate(all="ignore"):
            trials = list(_Trials(claim, Flow(claim.model, row[:count], row[count:]), target, random))
        yield from (
            (part, bool(passed), [*row[:count], *start]) for part, passed, start in trials if passed is not None
        )


class _Trials:
    """The trials of one property at one set of parameter values."""

    def __init__(self, claim: Property, flow: Flow, target: Claimed | None, random: np.random.Generator) -> None:
        self._claim, self._flow, self._target, self._random = claim, flow, target, random
        self._states = claim.model.states
        self._parameters = [mp.mpf(repr(float(each))) for each in flow.parameters]
        self._attractor: Floats | None = None

    def __iter__(self) -> Iterator[tuple[str, bool | None, Floats]]:
        name, flow = self._claim.name, self._flow
        starts = self._levelled([flow.scale * np.exp(self._random.normal(0, s, len(flow.scale))) for s in _SPREADS])
        if name == Name.POSITIVE:
            visited = [flow.ending(each).path[-1] for each in (*starts[:1], *self._on_faces(starts[:1]))]
            points = self._on_faces([*starts, *visited])
            yield from (("statement", self._points_inward(each), each) for each in points)
            return
        if name in (Name.HAS_CYCLE, Name.NO_CYCLES):
            starts += self._levelled(self._beside_equilibria())
        if name == Name.HAS_CYCLE:
            starts += self._levelled([1e-3 * flow.scale, 1e3 * flow.scale])
        endings = [flow.ending(each) for each in starts]
        if name == Name.HAS_CYCLE:
            yield from (("statement", self._has_cycle(endings), start) for start in starts[:1])
        else:
            on_faces = [flow.ending(each) for each in self._on_faces(starts[:1])] if name == Name.BOUNDED else []
            yield from (("statement", self._agrees(each), each.path[0]) for each in (*endings, *on_faces))
        for each in endings:
            yield "region", self._ends_in_region(each), each.path[0]
            yield from (("V", self._descends(case, each), each.path[0]) for case in self._cases)

    def _levelled(self, points: list[Floats]) -> list[Floats]:
        return [each for each in map(self._flow.on_level_set, points) if each is not None]

    def _on_faces(self, points: list[Floats]) -> list[Floats]:
        """Put each state to zero in turn, and a few others with it."""
        order = len(self._states)
        kept = ((1 - each) * (self._random.random(order) > 0.2) for each in np.tile(np.eye(order), (len(points), 1)))
        return self._levelled([point * next(kept) for point in points for _ in range(order)])

    def _beside_equilibria(self) -> list[Floats]:
        """In the plane each cycle surrounds an equilibrium."""
        found = (Claimed(each) for each in self._claim._question.equilibria() if not each.free)
        points = (np.array(point, dtype=float) for each in found for point in self._points_of(each, self._flow.scale))
        return [each * np.exp(self._random.normal(0, 1e-3, len(each))) for each in points if each.all()]

    def _points_of(self, claimed: Claimed, near: Floats) -> list[Numbers]:
        instances = claimed.instances(self._parameters, [mp.mpf(each) for each in near])
        points = (each.point for each in instances if each.exists is not False and all(map(is_real, each.point)))
        return [[mp.re(each) for each in point] for point in points]

    def _precisely(self, expressions: tuple[sp.Basic, ...], point: Floats, stars: Numbers = ()) -> list[Any]:
        symbols = (*self._claim.model.parameters, *self._states, *map(Star.of, self._states[: len(stars)]))
        return compiled(symbols, expressions, "mpmath")(*self._parameters, *map(mp.mpf, point), *stars)

    def _points_inward(self, point: Floats) -> bool | None:
        """The integrator never goes below zero, so only the rates themselves can show that the flow does."""
        with suppress(*_NOT_EVALUATED):
            rates, nearby = (self._precisely(self._flow.written.rhs, each) for each in (point, 1.1 * point))
            noise = 1e-11 * max(map(abs, (*rates, *nearby)))
            if all(map(is_real, rates)):
                return all(rate >= -noise for rate, value in zip(rates, point, strict=True) if not value)
        return None

    def _agrees(self, ending: Ending) -> bool | None:
        name, fate, limit = self._claim.name, ending.fate, ending.limit
        if name == Name.EXTINCT:
            index = self._states.index(self._claim.subject)
            if not len(limit):  # the others may go on moving, or grow, without it
                own = ending.path[:, index]
                return True if own[len(own) // 2 :].max() < 1e-12 * own[0] else None
            return _firmly(not limit[:, index].any(), ending)
        if fate is Fate.UNSETTLED:
            return None
        if name == Name.BOUNDED:
            return fate is not Fate.ESCAPE
        if name == Name.NO_CYCLES:
            return _firmly(fate is not Fate.CYCLE, ending)
        if name == Name.PERMANENT:  # a floor that runs share needs an attractor, and not a family of neutral orbits
            return fate is not Fate.ESCAPE and bool(limit.all()) if ending.is_firm else None
        return self._converges(ending)

    def _converges(self, ending: Ending) -> bool | None:
        assert self._target is not None
        if ending.fate is not Fate.REST:
            return _firmly(False, ending)
        (limit,) = ending.limit
        if not self._target.instances(self._parameters, [mp.mpf(each) for each in limit]):
            return None
        if not any(_is_same(np.array(each, dtype=float), limit) for each in self._points_of(self._target, limit)):
            return _firmly(False, ending)
        # A family may have several points, and only one of them can attract everything.
        self._attractor = limit if self._attractor is None else self._attractor
        return _firmly(_is_same(self._attractor, limit), ending)

    def _has_cycle(self, endings: list[Ending]) -> bool | None:
        """In the plane, a cycle would keep the run from beside an equilibrium apart from those that start far off."""
        if any(each.fate is Fate.CYCLE for each in endings):
            return True
        is_one_sink = all(
            each.fate is Fate.REST and each.is_firm and _is_same(each.limit, endings[0].limit) for each in endings
        )
        return (
            False if is_one_sink and self._flow.dimension <= 2 and self._claim._question.equilibria().complete else None
        )

    def _ends_in_region(self, ending: Ending) -> bool | None:
        bounds = [each for each in sp.And.make_args(self._claim.region) if each is not sp.true]
        if not bounds or not len(ending.limit):
            return None
        sides = tuple(side for each in bounds for side in (each.lts, each.gts))
        with suppress(*_NOT_EVALUATED):
            values = np.array([self._flow.evaluate(sides, each) for each in ending.limit[::10]])
            low, high = values[:, ::2], values[:, 1::2]
            if np.isfinite(values).all():
                return _firmly((low - high <= _SAME * (abs(low) + abs(high))).all(), ending)
        return None

    @cached_property
    def _cases(self) -> list[Case]:
        """The proofs that apply at these values, and have a Lyapunov function."""
        found = []
        for case in self._claim._findings.cases:
            with suppress(*_NOT_EVALUATED):
                if "V" in case.certificate and self._flow.evaluate((case.condition,), self._flow.scale)[0] == 1:
                    found.append(case)
        return found

    def _descends(self, case: Case, ending: Ending) -> bool | None:
        """Test the sign of V' along a run. Its formula holds no integral, even if V does.

        Some proofs show that V falls on limit sets alone. Such a V may rise on the way to one, so that settles nothing.
        """
        function, points = case.certificate["V"], ending.limit if ending.fate is Fate.CYCLE else ending.path
        if ending.fate is Fate.REST:  # rounding decides the sign at the point itself
            points = points[abs(points - ending.limit).max(axis=1) > 1e-4 * ending.limit.max()]
        points = points[(points > 0).all(axis=1)]
        points = points if case.falls_everywhere or ending.fate is Fate.CYCLE else points[len(points) // 2 :]
        stars = self._points_of(self._target, self._flow.scale) if self._target and function.has(Star) else [[]]
        if not len(points) or len(stars) != 1 or (function.has(Star) and not stars[0]):
            return None
        terms = tuple(function.diff(x) * rate for x, rate in zip(self._states, self._flow.written.rhs, strict=True))
        with suppress(*_NOT_EVALUATED):
            values = [self._precisely(terms, each, stars[0]) for each in points[:: len(points) // _POINTS_FOR_V + 1]]
            if all(is_real(term) for each in values for term in each):
                falls = all(sum(each) <= 1e-6 * sum(map(abs, each)) + 1e-40 for each in values)
                return (
                    falls if falls or case.falls_everywhere or (ending.fate is Fate.CYCLE and ending.is_firm) else None
                )
        return None


def _firmly(agrees: Any, ending: Ending) -> bool | None:
    return True if agrees else False if ending.is_firm else None


def _is_same(first: Floats, second: Floats) -> bool:
    return bool(np.allclose(first, second, rtol=_SAME, atol=1e-9 * abs(second).max()))
