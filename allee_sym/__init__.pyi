# The public names. Each loads on first use, which keeps the import quick.

from . import models as models, papers as papers, pickles as pickles, plot as plot
from ._errors import (
    AlleeError as AlleeError,
    FileError as FileError,
    FitWarning as FitWarning,
    IncompleteWarning as IncompleteWarning,
    MissingExtraError as MissingExtraError,
    ModelError as ModelError,
    ModelWarning as ModelWarning,
    ParseError as ParseError,
    SimulationError as SimulationError,
    TimeLimitError as TimeLimitError,
    UndecidedError as UndecidedError,
    UnknownNameError as UnknownNameError,
    UnsupportedError as UnsupportedError,
)
from .analysis.bifurcations import Regimes as Regimes, SpecialPoint as SpecialPoint
from .analysis.claims import Claim as Claim, Verdict as Verdict, verify as verify
from .analysis.dynamics import Dynamics as Dynamics, Property as Property, dynamics as dynamics
from .analysis.epidemics import ReproductionNumber as ReproductionNumber, reproduction_number as reproduction_number
from .analysis.equilibria import (
    Equilibria as Equilibria,
    Equilibrium as Equilibrium,
    eliminant as eliminant,
    equilibria as equilibria,
    jacobian as jacobian,
    nullclines as nullclines,
)
from .analysis.scaling import Scaling as Scaling, nondimensionalize as nondimensionalize
from .analysis.stability import Kind as Kind, first_integrals as first_integrals
from .analysis.thresholds import Bifurcation as Bifurcation, Thresholds as Thresholds, thresholds as thresholds
from .documents.reports import Audit as Audit, Report as Report, audit as audit, latex as latex, report as report
from .interactive._explore import explore as explore
from .model.definition import Model as Model, patches as patches
from .numerics.simulation import (
    RandomRuns as RandomRuns,
    Run as Run,
    Runs as Runs,
    ensemble as ensemble,
    lambdify as lambdify,
    recurrence as recurrence,
    simulate as simulate,
    stochastic as stochastic,
)
from .studies.attractors import (
    Basins as Basins,
    Cycle as Cycle,
    Cycles as Cycles,
    Fates as Fates,
    Tip as Tip,
    basins as basins,
    cycles as cycles,
    fates as fates,
    tipping as tipping,
)
from .studies.checking import Crosscheck as Crosscheck, crosscheck as crosscheck
from .studies.diagrams import Diagram as Diagram, bifurcations as bifurcations, regimes as regimes
from .studies.fitting import Fit as Fit, fit as fit
from .studies.sensitivity import Sensitivity as Sensitivity, sensitivity as sensitivity

__version__: str
