"""A report as plain data. Formulas are text in the model format; a point with values has floats beside them."""

import math
from typing import TYPE_CHECKING, Any

import sympy as sp

from allee_sym._errors import TimeLimitError, UndecidedError
from allee_sym.analysis._equilibria import Equilibria
from allee_sym.analysis._equilibrium import Equilibrium
from allee_sym.analysis._locus import Point, Undecided
from allee_sym.model._model import Model
from allee_sym.model._notation import source_text

if TYPE_CHECKING:
    from allee_sym.studies._crosscheck import Crosscheck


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
    return {
        "name": model.name,
        "citation": model.citation,
        "equations": dict(zip(model.states, model.rhs, strict=True)),
        "parameters": model.parameters,
        "assumptions": model.assumptions,
        "values": model.values,
        "text": model.to_text(),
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
        "equilibria": [_equilibrium_data(each) for each in equilibria],
        "crosscheck": None
        if check is None
        else {"ok": check.ok, "reason": check.reason, "checks": [vars(c) for c in check.checks]},
    }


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
