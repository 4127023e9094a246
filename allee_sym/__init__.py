"""Exact, complete analysis of population models, checked by simulation.

The names listed here are public, with those in `allee_sym.models`, `.papers` and `.plot`. All else is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from allee_sym._errors import (
    AlleeError,
    FileError,
    FitWarning,
    IncompleteWarning,
    MissingExtraError,
    ModelError,
    ModelWarning,
    ParseError,
    SimulationError,
    TimeLimitError,
    UndecidedError,
    UnknownNameError,
    UnsupportedError,
)
from allee_sym.analysis._critical import Bifurcation
from allee_sym.analysis._equilibria import Equilibria, equilibria
from allee_sym.analysis._equilibrium import Equilibrium
from allee_sym.analysis._first_integrals import first_integrals
from allee_sym.analysis._geometry import eliminant, jacobian, nullclines
from allee_sym.analysis._kinds import Kind
from allee_sym.analysis._special_point import SpecialPoint
from allee_sym.model._model import Model
from allee_sym.report._report import Report, report  # the function takes the place of the subpackage's name

# These load on first use, to keep the import quick. numpy, scipy and matplotlib take longer than sympy does.
_LAZY = {
    "Audit": "report._audit",
    "Basins": "studies._basins",
    "Claim": "analysis._claims",
    "Crosscheck": "studies._crosscheck",
    "Cycle": "studies._shooting",
    "Cycles": "studies._cycles",
    "Diagram": "studies._diagram",
    "Fates": "studies._fates",
    "Fit": "studies._fit",
    "RandomRuns": "numerics._stochastic",
    "Regimes": "analysis._regimes",
    "Run": "numerics._run",
    "Runs": "numerics._runs",
    "Scaling": "analysis._scaling",
    "Thresholds": "analysis._thresholds",
    "Tip": "studies._tipping",
    "Verdict": "analysis._verdict",
    "audit": "report._audit",
    "basins": "studies._basins",
    "bifurcations": "studies._diagram",
    "crosscheck": "studies._crosscheck",
    "cycles": "studies._cycles",
    "ensemble": "numerics._ensemble",
    "explore": "interactive._explore",
    "fates": "studies._fates",
    "fit": "studies._fit",
    "lambdify": "numerics._lambdify",
    "latex": "report._manuscript",
    "models": "models",
    "nondimensionalize": "analysis._scaling",
    "papers": "papers",
    "patches": "model._patches",
    "plot": "plot",
    "recurrence": "numerics._euler",
    "regimes": "analysis._regimes",
    "simulate": "numerics._simulate",
    "stochastic": "numerics._stochastic",
    "thresholds": "analysis._thresholds",
    "tipping": "studies._tipping",
    "verify": "analysis._verify",
}

if _TYPE_CHECKING:
    from allee_sym import models, papers, plot
    from allee_sym.analysis._claims import Claim
    from allee_sym.analysis._regimes import Regimes, regimes
    from allee_sym.analysis._scaling import Scaling, nondimensionalize
    from allee_sym.analysis._thresholds import Thresholds, thresholds
    from allee_sym.analysis._verdict import Verdict
    from allee_sym.analysis._verify import verify
    from allee_sym.interactive._explore import explore
    from allee_sym.model._patches import patches
    from allee_sym.numerics._ensemble import ensemble
    from allee_sym.numerics._euler import recurrence
    from allee_sym.numerics._lambdify import lambdify
    from allee_sym.numerics._run import Run
    from allee_sym.numerics._runs import Runs
    from allee_sym.numerics._simulate import simulate
    from allee_sym.numerics._stochastic import RandomRuns, stochastic
    from allee_sym.report._audit import Audit, audit
    from allee_sym.report._manuscript import latex
    from allee_sym.studies._basins import Basins, basins
    from allee_sym.studies._crosscheck import Crosscheck, crosscheck
    from allee_sym.studies._cycles import Cycles, cycles
    from allee_sym.studies._diagram import Diagram, bifurcations
    from allee_sym.studies._fates import Fates, fates
    from allee_sym.studies._fit import Fit, fit
    from allee_sym.studies._shooting import Cycle
    from allee_sym.studies._tipping import Tip, tipping

__version__ = "0.1.0"
__all__ = [
    "AlleeError",
    "Audit",
    "Basins",
    "Bifurcation",
    "Claim",
    "Crosscheck",
    "Cycle",
    "Cycles",
    "Diagram",
    "Equilibria",
    "Equilibrium",
    "Fates",
    "FileError",
    "Fit",
    "FitWarning",
    "IncompleteWarning",
    "Kind",
    "MissingExtraError",
    "Model",
    "ModelError",
    "ModelWarning",
    "ParseError",
    "RandomRuns",
    "Regimes",
    "Report",
    "Run",
    "Runs",
    "Scaling",
    "SimulationError",
    "SpecialPoint",
    "Thresholds",
    "TimeLimitError",
    "Tip",
    "UndecidedError",
    "UnknownNameError",
    "UnsupportedError",
    "Verdict",
    "audit",
    "basins",
    "bifurcations",
    "crosscheck",
    "cycles",
    "eliminant",
    "ensemble",
    "equilibria",
    "explore",
    "fates",
    "first_integrals",
    "fit",
    "jacobian",
    "lambdify",
    "latex",
    "models",
    "nondimensionalize",
    "nullclines",
    "papers",
    "patches",
    "plot",
    "recurrence",
    "regimes",
    "report",
    "simulate",
    "stochastic",
    "thresholds",
    "tipping",
    "verify",
]


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _import_module(f"{__name__}.{_LAZY[name]}")
    value = globals()[name] = module if _LAZY[name] == name else getattr(module, name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
