"""The forms of runs, and of the studies made of them."""

from typing import Any

from allee_sym.numerics.simulation import NumericFunction, RandomRuns, Recurrence, Run, Runs
from allee_sym.pickles._form import Form, attributes, call, mapping, record
from allee_sym.studies.attractors import Basins, Cycle, Cycles, Fates, Tip
from allee_sym.studies.checking import Check, Crosscheck
from allee_sym.studies.data import Observations
from allee_sym.studies.diagrams import CycleBranch, Diagram, Raster
from allee_sym.studies.fitting import Fit, Problem
from allee_sym.studies.sensitivity import Sensitivity


def _problem_fields(problem: Problem) -> dict[str, Any]:
    held = zip(problem.symbols, problem._fixed.tolist(), problem.free, strict=True)
    return attributes(problem, "model data is_log") | {"fixed": {s: value for s, value, free in held if not free}}


FORMS = [
    call("function", NumericFunction, "_model _entries _shape _keys"),
    mapping("recurrence", Recurrence),
    record("run", Run, "model t values method stopped _parameters _variables _logarithmic"),
    record("runs", Runs, "model t values end_time initial parameters method by_scipy _last _status _culprit"),
    record("random runs", RandomRuns, "model t values extinction_times seed step _has_threshold"),
    record("cycle", Cycle, "model period multipliers stable range t values"),
    record("cycles", Cycles, "model _items reason"),
    record("basins", Basins, "model grid labels attractors t"),
    record("fates", Fates, "model grid labels names t"),
    record("tip", Tip, "parameter value below above"),
    record("cycle branch", CycleBranch, "parameter start values cycles points end"),
    record("diagram", Diagram, "model parameter ranges branches points certified reason _timeout", "cycles"),
    record("raster", Raster, "model parameters sides runs portraits paths"),
    record("check", Check, "equilibrium name trials failures error counterexample"),
    record("crosscheck", Crosscheck, "checks straddled untested reason untested_properties"),
    record("observations", Observations, "times values doubts clock"),
    Form("fitting problem", Problem, _problem_fields, Problem),
    record("fit", Fit, "values initial errors ssr unidentified converged method scale notes _problem"),
    record(
        "sensitivity",
        Sensitivity,
        "model output name t method confidence samples inputs values notes _indices _p_values",
    ),
]
