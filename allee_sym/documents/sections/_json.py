"""A report as plain data. Formulas are text in the model format; a point with values has floats beside them."""

import math
from typing import TYPE_CHECKING, Any

import sympy as sp

from allee_sym._errors import TimeLimitError, UndecidedError, UnsupportedError
from allee_sym.analysis.bifurcations import SpecialPoint
from allee_sym.analysis.equilibria import Equilibria, Equilibrium
from allee_sym.analysis.points import Point, Undecided
from allee_sym.model.definition import Model
from allee_sym.model.text import source_text

if TYPE_CHECKING:
    from allee_sym.studies.checking import Crosscheck


def plain(value: Any) -> Any:
    """Return JSON's nearest equivalent. An undecided condition is null."""
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | sp.Tuple | sp.MatrixBase):
        return [plain(each) for each in (value.tolist() if isinstance(value, sp.MatrixBase) else value)]
    if isinstance(value, Undecided) or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if value is sp.true or value is sp.false:
        return bool(value)
    return source_text(value) if isinstance(value, sp.Basic) else value


def model_data(model: Model) -> dict[str, Any]:
    try:
        text = model.to_text()
    except UnsupportedError:
        text = None
    return {
        "name": model.name,
        "citation": model.citation,
        "equations": dict(zip(model.states, model.rhs, strict=True)),
        "parameters": model.parameters,
        "assumptions": model.assumptions,
        "values": model.values,
        "text": text,
    }


def analysis_data(equilibria: Equilibria, check: "Crosscheck | None") -> dict[str, Any]:
    try:
        unless = equilibria.unless
    except TimeLimitError:
        unless = None
    return {
        "at": equilibria.model.fixed,
        "complete": equilibria.complete,
        "reason": equilibria.reason,
        "unless": unless,
        "box": equilibria.box,
        **({"totals": equilibria.totals} if equilibria.totals else {}),
        "equilibria": [_equilibrium_data(each) for each in equilibria],
        "singular": _singular_data(equilibria),
        "crosscheck": None
        if check is None
        else {"ok": check.ok, "reason": check.reason, "checks": [vars(c) for c in check.checks]},
    }


def variation_data(result: Any) -> dict[str, Any]:
    """For a bifurcation diagram or a regime map."""
    data = {"ranges": result.ranges, "at": result.model.fixed, "reason": result.reason}
    data["points"] = list(map(_point_data, result.points))
    if hasattr(result, "regions"):
        return data | {
            "complete": result.complete,
            "certified": result.certified,
            "curves": [
                {"kind": str(each.kind), "equation": each.equation}
                | ({} if result.certified else {"arcs": [arc.tolist() for arc in each.arcs]})
                for each in result.curves
            ],
            "regions": [{"sample": each.sample, "summary": each._summary()} for each in result.regions],
        }
    columns = (result.parameter, *result.model.states)
    return data | {
        "certified": result.certified,
        "branches": [
            {"stable": each.stable, "values": {symbol: each[symbol].tolist() for symbol in columns}}
            for each in result.branches
        ],
        "cycles": [
            {
                "end": str(each.end),
                "points": list(map(_point_data, each.points)),
                "values": each.values.tolist(),
                **{name: [getattr(cycle, name) for cycle in each.cycles] for name in ("period", "stable", "range")},
            }
            for each in result.cycles
        ],
    }


def _point_data(point: SpecialPoint) -> dict[str, Any]:
    data = {"kind": str(point.kind), "certified": point.certified, "approx": point.approx()}
    if point.frequency is not None and point.lyapunov is not None:
        data |= {
            "criticality": point.criticality,
            "frequency": float(point.frequency),
            "lyapunov": float(point.lyapunov),
        }
    return data


def _singular_data(equilibria: Equilibria) -> list[dict[str, Any]] | None:
    names = ("point", "exists", "attracting", "attracts_some", "continuous", "explanation")
    try:
        return [{name: getattr(each, name) for name in names} for each in equilibria.singular]
    except TimeLimitError:
        return None


def _equilibrium_data(equilibrium: Equilibrium) -> dict[str, Any]:
    data: dict[str, Any] = {"dimension": equilibrium.dimension}
    for name in ("point", "defining", "exists", "stable", "jacobian", "trace", "det", "eigenvalues", "invasion"):
        try:
            data[name] = getattr(equilibrium, name)
        except (UndecidedError, TimeLimitError):
            data[name] = None
    if equilibrium.free:
        data |= {"free": equilibrium.free, "transversally_stable": equilibrium.transversally_stable}
    if isinstance(equilibrium._locus, Point):
        data |= {
            "approx": equilibrium.approx(),
            "kind": str(equilibrium.kind),
            "attracting": equilibrium.attracting,
            "explanation": equilibrium.explanation,
        }
    return data
