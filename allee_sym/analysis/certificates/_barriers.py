"""Find parameter values just past a Hopf point in the plane, and a curve there that solutions cross one way only.

Near a focus there is a polynomial V = V2 + V3 + V4 in the deviations with V' = mu*V2 + kappa*V2**2 + ..., as in
Lyapunov's own method. If mu and kappa differ in sign, a level curve beyond V = -mu/kappa has a cycle inside it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import factorial

import numpy as np
import sympy as sp

from allee_sym.algebra.prover import Floats
from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.certificates._cloud import Cloud, Numbers
from allee_sym.analysis.theorems import Barrier, Facts, Known, Values, compare, linear_part, satisfying
from allee_sym.model.display import Star

_ROWS, _HOPF_POINTS_TRIED, _BEYOND = 600, 6, 4.0
_POWERS = [(i, j) for i in range(4) for j in range(4 - i)]


@dataclass(frozen=True)
class _Form:
    function: Floats  # coefficients, by the powers of the relative deviations
    mu: float
    kappa: float


def near_hopf_points(known: Known, outward_only: bool) -> Iterator[tuple[dict[sp.Symbol, sp.Expr], Barrier]]:
    """Yield rational values of the parameters, each with a barrier that may hold there."""
    states, parameters = known.states, known.model.parameters
    stars = {x: Star.of(x) for x in states}
    trace, det = (each.xreplace(stars) for each in linear_part(known.rates))
    facts = Facts(known.space.signs, tuple(known.model.assumptions)).with_symbols(
        dict.fromkeys(stars.values(), frozenset({1}))
    )
    facts = satisfying(facts, [*(each.xreplace(stars) for each in known.rates.values()), trace], states)
    cloud = Cloud(facts.given(compare(det, ">")), rows=_ROWS)
    weak = (
        sp.And(*known.given)
        .replace(sp.Lt, lambda a, b: compare(a, "<=", b))
        .replace(sp.Gt, lambda a, b: compare(a, ">=", b))
    )
    series = [
        [rate.diff(states[0], i).diff(states[1], j).xreplace(stars) for i, j in _POWERS]
        for rate in known.rates.values()
    ]
    rows = (
        cloud.table([*parameters, *stars.values()])[cloud.throughout(cloud.numbers.holds(weak))] if cloud.rows else []
    )
    symbols, tried = [*parameters, *stars.values()], 0
    for row in sorted(rows, key=lambda each: abs(np.log(abs(each))).sum()):
        checkpoint()
        form = _normal_form(series, symbols, row)
        if form is not None and abs(form.kappa) > 1e-9 and (form.kappa > 0 or not outward_only):
            yield from _nearby(known, series, symbols, row)
            if (tried := tried + 1) == _HOPF_POINTS_TRIED:
                return


def _nearby(
    known: Known, series: Sequence, symbols: Sequence[sp.Symbol], row: Floats
) -> Iterator[tuple[dict, Barrier]]:
    count = len(known.model.parameters)
    for index in range(count):
        start = np.array([*(float(f"{each:.2g}") for each in row[:count]), *row[count:]])
        hopf = _on_the_threshold(series, symbols, start, index)
        for digits, direction in product(range(1, 8), (1, -1)) if np.isfinite(hopf).all() else ():
            moved = [f"{each:.2g}" for each in hopf[:count]]
            moved[index] = f"{hopf[index] * (1 + direction * 10.0**-digits):.{digits + 2}g}"
            there = _equilibrium(series, symbols, np.array([*map(float, moved), *hopf[count:]]))
            if Numbers(dict(zip(symbols, there, strict=True)), {}).holds(sp.And(*known.given)):
                form, values = (
                    _normal_form(series, symbols, there),
                    dict(zip(symbols, map(sp.Rational, moved), strict=False)),
                )
                if form and form.mu * form.kappa < 0 and (barrier := _barrier(known, values, there[count:], form)):
                    yield values, barrier
                    return


def _on_the_threshold(series: Sequence, symbols: Sequence[sp.Symbol], row: Floats, index: int) -> Floats:
    """Move one parameter until the trace vanishes, by the secant method."""

    from scipy.optimize import root_scalar  # slow to import, and seldom needed

    def trace(value: float) -> float:
        row[index] = value
        rates = _taylor(series, symbols, _equilibrium(series, symbols, row))
        return float(rates[0, 1, 0] + rates[1, 0, 1])

    result = root_scalar(
        trace, x0=row[index], x1=row[index] * 1.001, method="secant", maxiter=12, xtol=1e-14, rtol=1e-11
    )
    return row if result.converged else row * np.nan


def _taylor(series: Sequence, symbols: Sequence[sp.Symbol], row: Floats) -> Floats:
    """Return the rates' series in the relative deviations."""
    numbers, (x, y), found = Numbers(dict(zip(symbols, row, strict=True)), {}), row[-2:], np.zeros((2, 4, 4))
    for k, (derivatives, own) in enumerate(zip(series, (x, y), strict=True)):
        for (i, j), each in zip(_POWERS, derivatives, strict=True):
            found[k, i, j] = numbers(each) * x**i * y**j / (factorial(i) * factorial(j) * own)
    return np.nan_to_num(found)


def _equilibrium(series: Sequence, symbols: Sequence[sp.Symbol], row: Floats) -> Floats:
    for _ in range(4):
        f = _taylor(series, symbols, row)
        row[-2:] *= 1 - np.linalg.lstsq(np.stack([f[:, 1, 0], f[:, 0, 1]], axis=1), f[:, 0, 0], rcond=None)[0]
    return row


def _times(first: np.ndarray, second: Floats) -> Floats:
    """Multiply two series, up to the fourth power of each variable."""
    found = np.zeros((9, 9))
    for (i, j), each in np.ndenumerate(second):
        found[i : i + 5, j : j + 5] += each * first
    return found[:5, :5]


def _change(function: Floats, rates: Floats) -> Floats:
    slopes = (np.polynomial.polynomial.polyder(np.pad(function, (0, 1)), axis=axis)[:5, :5] for axis in (0, 1))
    return np.sum([_times(slope, rate) for slope, rate in zip(slopes, rates, strict=True)], axis=0)


def _normal_form(series: Sequence, symbols: Sequence[sp.Symbol], row: Floats) -> _Form | None:
    rates = _taylor(series, symbols, row)
    rates[:, 0, 0] = 0
    (a, c), (b, d) = rates[:, 1, 0], rates[:, 0, 1]
    if (a - d) ** 2 + 4 * b * c >= 0:
        return None
    function, kappa = np.zeros((5, 5)), 0.0
    function[2, 0], function[1, 1], function[0, 2] = np.array([c, d - a, -b]) / (c - b)
    square = _times(function, function)
    for degree in (3, 4):
        places = tuple(np.array([(i, degree - i) for i in range(degree + 1)]).T)
        units = np.eye(25).reshape(5, 5, 5, 5)[places]
        columns = [
            (_change(unit, rates) - (a + d) * unit * (degree == 3) - 2 * (a + d) * unit * (degree == 4))[places]
            for unit in units
        ]
        # With degree 4, multiples of V2**2 are at resonance, and kappa takes their place.
        system = np.column_stack(columns if degree == 3 else [-square[places], *columns[1:]])
        solution = np.linalg.lstsq(system, -_change(function, rates)[places], rcond=None)[0]
        kappa, function[places] = solution[0], solution if degree == 3 else [0, *solution[1:]]
    return _Form(function, a + d, kappa)


def _barrier(known: Known, values: Values, point: Floats, form: _Form) -> Barrier | None:
    """Return the level curve in short rationals, if it seems to be crossed one way."""
    level, quadratic = -_BEYOND * form.mu / form.kappa, form.function
    size = 4 * quadratic[2, 0] * quadratic[0, 2] - quadratic[1, 1] ** 2
    reach = [1.5 * np.sqrt(4 * level * each / size) for each in (quadratic[0, 2], quadratic[2, 0])]
    if not max(reach) < 0.5:
        return None
    centre = [sp.Rational(f"{each:.9g}") for each in point]
    u, v = (x / middle - 1 for x, middle in zip(known.states, centre, strict=True))
    function = sum(sp.Rational(f"{c:.7g}") * u**i * v**j for (i, j), c in np.ndenumerate(form.function)) - sp.Rational(
        f"{level:.2g}"
    )
    halves = [middle * sp.Rational(f"{each:.2g}") for middle, each in zip(centre, reach, strict=True)]
    box = {x: (middle - half, middle + half) for x, middle, half in zip(known.states, centre, halves, strict=True)}
    grid = np.meshgrid(*(np.linspace(float(low), float(high), 120) for low, high in box.values()))
    numbers = Numbers(
        dict(zip(known.states, grid, strict=True)) | {p: np.float64(each) for p, each in values.items()}, {}
    )
    heights, is_near = numbers(function), abs(numbers(function)) < level / 10
    is_closed = min(heights[[0, -1]].min(), heights[:, [0, -1]].min()) > 0
    is_one_way = is_near.any() and (form.kappa * numbers(known.derivative(function))[is_near] > 0).all()
    return Barrier(function, box, form.kappa > 0) if is_closed and is_one_way else None
