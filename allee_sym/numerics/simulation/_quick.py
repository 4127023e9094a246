"""Begin one plain run with as little Python as can be, since that would take longer than most runs do."""

import math
from bisect import bisect_right

import numpy as np

from allee_sym.algebra.runtime import checkpoint
from allee_sym.numerics.kernels import kernel
from allee_sym.numerics.simulation._batch import EXPLICIT, STIFF, Begun, as_densities
from allee_sym.numerics.simulation._floors import set_floors
from allee_sym.numerics.simulation._run import Run
from allee_sym.numerics.systems import (
    CURSOR,
    STATUS,
    STEPS_WORTH_A_CHANGE,
    STIFFNESS,
    VARIABLES,
    Job,
    Status,
    Stiffness,
    coordinates,
    margins,
)

_NEVER = np.array([np.inf])


def begun(job: Job, starts: list[float], parameters: list[float]) -> Begun | None:
    """Take a run through one call of the kernel, exactly as a batch would. Return None if it is not a plain run."""
    end, n = job.times.item(-1), len(starts)
    if job.method != "auto" or job.stop is not None or job.pulses or job.model.events or end == 0:
        return None
    if not (min(starts) >= 0 and sum(starts) < math.inf):
        return None
    system = coordinates(job.model)
    integrator = kernel(system, margins(system, None).least, 1)
    if integrator is None:
        return None
    times = np.concatenate((job.times, _NEVER))
    done = bisect_right(times.data, 0)
    head = [0.0, 0.0, end, done, Status.RUNNING, 0.0, Stiffness.NEVER, STEPS_WORTH_A_CHANGE]
    column = np.array([*head, *starts, *[0.0] * n, *parameters, *[0.0] * len(system.leeway)], float)
    table, y = column[:, None], column[VARIABLES : VARIABLES + n]
    if not system.is_all_logarithmic:
        set_floors(system, job, y[:, None], table[VARIABLES + n : VARIABLES + 2 * n], table)
    if 0 in starts:
        if system.is_hidden_pole(0, y, column[VARIABLES + 2 * n :]):
            return None
        with np.errstate(divide="ignore"):
            np.log(y, out=y, where=system.logarithmic)
    elif system.is_all_logarithmic:
        np.log(y, y)
    else:
        np.log(y, out=y, where=system.logarithmic)
    values = np.empty((1, len(job.times), n))
    values[0, :done] = y
    checkpoint()
    integrator.advance(table, range(1), times, values, job.rtol, job.max_step)
    return Begun(system, integrator, table, values)


def finished(job: Job, run: Begun) -> Run | None:
    """Return the run if it has arrived. Otherwise a batch must take it on."""
    (system, _, table, _), variables, model = run, run.values[0], job.model
    if table.item(STATUS) != Status.ARRIVED:
        return None
    n, column = len(model.states), table[:, 0]
    variables[int(table.item(CURSOR)) :] = column[VARIABLES : VARIABLES + n]
    values = as_densities(variables, system.logarithmic, model)
    method = EXPLICIT if table.item(STIFFNESS) == Stiffness.NEVER else f"{EXPLICIT}, then {STIFF}"
    parameters = column[VARIABLES + 2 * n :][: len(model.parameters)]
    return Run(model, job.times, values, method, False, parameters, variables, system.logarithmic)
