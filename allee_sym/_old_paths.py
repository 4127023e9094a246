"""The private modules that pickles of version 1 name. They no longer exist, so stand-ins answer for them."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

_NAMES = {
    "algebra._decide": "Method",
    "algebra._krawczyk": "_isolated_root",
    "algebra._roots": "PolynomialRoot",
    "analysis._branches": "Branch",
    "analysis._centre_manifold": "NormalForm",
    "analysis._claims": "Claim Finding",
    "analysis._counts": "Count",
    "analysis._critical": "Bifurcation",
    "analysis._equilibria": "equilibria",
    "analysis._equilibrium": "_member",
    "analysis._geometry": "Nullclines",
    "analysis._kinds": "Kind",
    "analysis._locus": "Undecided",
    "analysis._regimes": "Region",
    "analysis._scaling": "Scaling",
    "analysis._thresholds": "Thresholds",
    "analysis._verdict": "Status Verdict",
    "model._display": "Formula Listed",
    "model._model": "_restored",
    "model._symbol_map": "Assignment SymbolMap",
    "numerics._euler": "Recurrence",
    "numerics._run": "Run",
    "numerics._runs": "Runs",
    "numerics._stochastic": "RandomRuns",
    "report": "",  # with no stand-in, Python would look for this package and fail
    "report._audit": "Audit",
    "report._blocks": "Equations Facts Heading Paragraph Table Theorem",
    "report._report": "Report",
    "studies._basins": "Basins",
    "studies._crosscheck": "Check Crosscheck",
    "studies._cycles": "Cycles",
    "studies._diagram": "Diagram",
    "studies._fates": "Fates",
    "studies._shooting": "Cycle",
    "studies._tipping": "Tip",
}


def _find(names: list[str], name: str) -> Any:
    if name not in names:
        raise AttributeError(name)
    return import_module("allee_sym.pickles._version_1").find(name)


def answer_for_old_paths() -> None:
    for path, names in _NAMES.items():
        stand_in = ModuleType(f"allee_sym.{path}")
        vars(stand_in)["__getattr__"] = partial(_find, names.split())
        sys.modules.setdefault(stand_in.__name__, stand_in)
