"""How often to apply noise."""

import numpy as np

from allee_sym._errors import SimulationError
from allee_sym.model.definition import Model
from allee_sym.numerics.floats import Floats, branch_slopes
from allee_sym.numerics.simulation._lambdify import lambdify
from allee_sym.numerics.simulation._simulate import simulate

_LEAST_STEPS, _SHARE_OF_TIME_SCALE = 1000, 0.1


def default_step(model: Model, start: Floats, values: Floats, sigmas: Floats, end: float) -> float:
    """Return a step that is short beside the run, the noise, and the time in which the rates answer a kick.

    Within a step a kick meets no restoring force, so a longer one would overstate the risk of extinction.
    """
    if not (end and sigmas.any()):
        return end / _LEAST_STEPS or 1
    parameters = dict(zip(model.parameters, values, strict=True))
    try:
        run = simulate(model, dict(zip(model.states, start, strict=True)), end, parameters=parameters, rtol=1e-5)
    except SimulationError as error:
        run = error.run
    at = parameters | {state: run[state] for state in model.states} | ({model.time: run.t} if model.time else {})
    slopes = np.nan_to_num(lambdify(model, branch_slopes(model.rhs, model.states))(at).real, posinf=0, neginf=0)
    # A state answers its own kick directly, and through each other state. Neither measure depends on units.
    answers = np.sqrt(abs(slopes * slopes.swapaxes(1, 2)).sum(axis=2))[:, sigmas > 0].max(axis=1)
    fastest = max(float(np.quantile(answers, 0.9)), float(sigmas.max() ** 2))
    return min(end / _LEAST_STEPS, _SHARE_OF_TIME_SCALE / fastest)
