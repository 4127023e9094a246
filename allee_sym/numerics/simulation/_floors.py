"""The absolute error that is allowed in each state."""

import numpy as np

from allee_sym.numerics.floats import Floats
from allee_sym.numerics.systems import NO_FLOOR, Coordinates, Job

_ATOL_PER_RTOL = 1e-4
_LAG_PER_RTOL = 20  # how far from the true time a state may seem to reach zero, as a share of that time


def set_floors(system: Coordinates, job: Job, densities: Floats, floors: Floats, parameters: Floats) -> None:
    """Fill in the floors, and the system's leeway, which ends its parameters. Each array has a column for each run.

    Zero marks a logarithm. A negative floor is dropped once its state has risen above it, or rises gently.
    """
    if system.is_all_logarithmic:
        return
    unit, is_present = job.rtol * _ATOL_PER_RTOL, densities > 0
    largest = densities.max(axis=0)
    largest[~(largest > 0)] = 1
    floors[:] = job.atol or unit * largest
    if system.leeway:
        parameters[-2], parameters[-1] = min(_LAG_PER_RTOL * job.rtol, 1e-5), floors[0]
    if job.atol is None:
        least = np.where(is_present, densities, largest).min(axis=0)
        rising = np.minimum(-unit * least, -NO_FLOOR)
        np.copyto(floors, np.where(is_present, NO_FLOOR, rising), where=system.inflow[:, None])
        if system.model.real_states:  # its size has nothing to do with that of the others
            own = unit * np.where(is_present, densities, np.minimum(least, 1))
            np.copyto(floors, own, where=np.array(system.model._is_real)[:, None])
    floors[system.logarithmic] = 0
