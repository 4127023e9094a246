"""Why a run failed, in words."""

from typing import SupportsIndex, SupportsInt

from allee_sym.model.definition import Model
from allee_sym.numerics.systems import Status

_MESSAGES = {
    Status.NEGATIVE: "{state} reaches zero at {when} while still falling, so the model leaves the non-negative states. "
    'End the run there with stop="{state} <= 0", or make the loss vanish with the population.',
    Status.UNBOUNDED: "{state} blows up near {when}. End the run before then, or limit its growth.",
    Status.SINGULAR: "The run cannot get past {when}, where a rate has a pole or stops being real. End it before then.",
    Status.UNDEFINED: "The rates are not defined at {when}: the states are at a pole, or outside a function's domain.",
    Status.BAD_START: "The start of {state} must be a finite number, and not negative.",
    Status.TOO_MANY_STEPS: "The run took too many steps to reach {when}. Shorten it, or loosen rtol.",
    Status.CHATTERING: "Near {when} the rates switch back and forth too often to follow, as where a run is held on two "
    "thresholds at once. Smooth a switch, as with (1 + tanh((x - level)/width))/2, or end the run before then.",
    Status.BAD_PULSE: "The pulse at {when} would make {state} negative or undefined. Bound it, as in max(..., 0).",
    Status.EULER_NEGATIVE: "Euler's recurrence takes {state} below zero at {when}. Use more steps.",
    Status.EULER_OVERFLOW: "Euler's recurrence overflows in {state} at {when}. Use more steps.",
}


def failure_message(model: Model, status: SupportsInt, time: float, culprit: SupportsIndex) -> str:
    """Return the reason, or nothing for a run that ended well."""
    return _MESSAGES.get(int(status), "").format(state=model.states[culprit], when=f"t = {time:.6g}")
