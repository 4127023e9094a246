"""Layers of a phase portrait that show what is proved: an absorbing region, and a Lyapunov function's level sets."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from scipy import integrate

from allee_sym._errors import ModelError, UndecidedError
from allee_sym.algebra.expressions import compiled
from allee_sym.analysis.dynamics import Case, Property, dynamics
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.model.display import Star
from allee_sym.model.values import substituted
from allee_sym.numerics.floats import Floats
from allee_sym.plot._scene import Scene
from allee_sym.plot._style import COLOURS

_GRID, _LEVELS, _FURTHEST = 300, 9, 4
_SHADE, _EDGE, _CONTOUR = "#FBF0D5", "#B8860B", COLOURS[3]


def absorbing_region(scene: Scene, given: object) -> list[sp.Expr]:
    """Return expressions that are not negative in the region; none if no region is asked for."""
    if given is False or given is None:
        return []
    if not (given is True or isinstance(given, Property)):
        raise ModelError(f"absorbing takes True, or a Property such as dynamics(model).bounded, not {given!r}.")
    claim = dynamics(scene.model).bounded if given is True else given
    for case in _cases(scene, claim, "absorbing"):
        if case.region:
            return [_at_values(scene, each.gts - each.lts) for each in case.region]
    raise UndecidedError("No absorbing region is proved at these values. Try other values, or leave out absorbing.")


def lyapunov_function(scene: Scene, given: object) -> sp.Expr | None:
    if given is False or given is None:
        return None
    if not (given is True or isinstance(given, Property)):
        function = _at_values(scene, scene.model._expression(given, "lyapunov"))
        if unknown := sorted(map(str, function.free_symbols - set(scene.model.states))):
            raise ModelError(f"lyapunov holds {unknown[0]}, which is neither a state nor a parameter with a value.")
        if not function.free_symbols:
            raise ModelError("lyapunov must depend on a state, or it has no level sets to draw.")
        return function
    for claim in _stability_claims(scene) if given is True else [given]:
        for case in _cases(scene, claim, "lyapunov"):
            if "V" in case.certificate:
                return _at_values(scene, case.certificate["V"].xreplace(_stars(scene, claim)))
    raise UndecidedError(
        "No Lyapunov function is proved at these values. Try other values, leave out lyapunov, or give it an "
        "expression of your own."
    )


def _stability_claims(scene: Scene) -> Iterator[Property]:
    theorems = dynamics(scene.model)
    return (theorems.globally_stable(each) for _, each in scene.points if each.attracting is not False)


def _at_values(scene: Scene, expression: sp.Basic) -> Any:
    return substituted(expression, scene.model.fixed)


def _cases(scene: Scene, claim: Property, keyword: str) -> list[Case]:
    """Return the proofs that hold at the figure's values."""
    rates = (_at_values(scene, rate) for rate in claim.model.rhs)
    if claim.model.states != scene.model.states or any(
        own != drawn and sp.cancel(own - drawn) != 0 for own, drawn in zip(rates, scene.model.rhs, strict=True)
    ):
        raise ModelError(f"{keyword} is a property of another model, or of other values. Take it from dynamics(model).")
    return [case for case in claim._findings.cases if case.condition.xreplace(scene.model.fixed) is sp.true]


def _stars(scene: Scene, claim: Property) -> dict[sp.Symbol, sp.Expr]:
    """An equilibrium that attracts every positive start is the only one that has just its species."""
    if not isinstance(claim.subject, Equilibrium):
        return {}
    point = next(place for place, _ in scene.points if tuple(place > 0) == tuple(claim.subject._locus.present))
    return {Star.of(x): sp.Rational(value) for x, value in zip(scene.model.states, point, strict=True)}


def widened(scene: Scene, region: list[sp.Expr], extent: Floats) -> Floats:
    """Bring the region's edge into view, unless it is so far out that the rest would shrink to a corner."""
    if not region:
        return extent
    grid = np.meshgrid(*(np.linspace(0, _FURTHEST * each, _GRID) for each in extent))
    inside = _margin(scene, region, *grid) >= 0
    reach = np.array([each[inside].max(initial=0) for each in grid])
    return np.where(reach < _FURTHEST * extent, np.maximum(extent, 1.1 * reach), extent)


def _margin(scene: Scene, region: list[sp.Expr], x: Floats, y: Floats) -> Floats:
    """Positive inside the region. Each side has its own units, so each is scaled before they are compared."""
    sides = scene.evaluate(region, x, y)
    return np.min(sides / np.maximum(np.nanmax(abs(sides), axis=(0, 1)), 1e-300), axis=-1)


def draw_region(ax: Axes, scene: Scene, region: list[sp.Expr], window: Floats) -> None:
    x, y = np.meshgrid(*(np.linspace(max(low, 0), high, _GRID) for low, high in window))
    margin = np.ma.masked_invalid(_margin(scene, region, x, y))
    ax.contourf(x, y, margin, levels=[0, 2], colors=[_SHADE], zorder=0.5).set_gid("absorbing")
    if margin.min() < 0 < margin.max():
        ax.contour(x, y, margin, levels=[0], colors=[_EDGE], linewidths=1.2, zorder=1.2)
    ax.fill([], [], facecolor=_SHADE, edgecolor=_EDGE, label="absorbing region")


def draw_level_sets(ax: Axes, scene: Scene, function: sp.Expr, window: Floats) -> None:
    """Levels are chosen by the area below them, so that they are evenly spaced however steeply the function grows."""
    axes = [np.linspace(max(low, 1e-4 * high), high, _GRID) for low, high in window]
    x, y = np.meshgrid(*axes)
    values = np.ma.masked_invalid(_on_grid(scene, function, x, y))
    if not values.count():
        raise ModelError("lyapunov has no real value in view. Check the expression, or choose another box.")
    levels = np.unique(np.quantile(values.compressed(), np.linspace(0.1, 0.93, _LEVELS) ** 2))
    ax.contour(x, y, values, levels, colors=[_CONTOUR], linewidths=0.9, linestyles="-", zorder=1.4).set_gid("lyapunov")
    ax.plot([], [], color=_CONTOUR, linewidth=0.9, label="level sets of $V$")


def _on_grid(scene: Scene, function: sp.Expr, x: Floats, y: Floats) -> Floats:
    """An integral up to one state is worked out once for each line of the grid."""
    states, known = scene.model.states, {}
    for each in function.atoms(sp.Integral):
        (variable, low, high), *others = (sp.Tuple(*limit, None, None)[:3] for limit in each.limits)
        if others or high not in states or not low.is_number or each.function.free_symbols - {variable}:
            raise ModelError("An integral in lyapunov must run from a number up to a state. Write it that way.")
        integrand = compiled((variable,), (each.function,), "numpy")
        ends, places = np.unique((x, y)[states.index(high)], return_inverse=True)
        areas = [integrate.quad(lambda u, f=integrand: f(u)[0], float(low), end, full_output=1)[0] for end in ends]
        known[each] = np.array(areas)[places].reshape(x.shape)
    names = {each: sp.Dummy() for each in known}
    with np.errstate(all="ignore"):
        (values,) = compiled((*states, *names.values()), (function.xreplace(names),), "numpy")(x, y, *known.values())
    return np.where(np.imag(values) == 0, np.real(values), np.nan)
