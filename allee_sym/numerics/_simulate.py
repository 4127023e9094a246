"""Simulate one run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from allee_sym._errors import ModelError, SimulationError, UnsupportedError, suggestion
from allee_sym.algebra._codegen import compiled
from allee_sym.model._model import Model, require_model
from allee_sym.model._symbol_map import Assignment, Name, SymbolMap
from allee_sym.numerics._coordinates import coordinates
from allee_sym.numerics._inputs import Floats, output_times, parameter_values, start_values
from allee_sym.numerics._run import Run
from allee_sym.numerics._scipy_path import METHODS, RunFailure, integrate_with_scipy

_ATOL_PER_RTOL = 1e-4


def simulate(
    model: Model,
    initial: Mapping[Name, Any] | None = None,
    t: Any = 100.0,
    *,
    parameters: Mapping[Name, Any] | None = None,
    rtol: float = 1e-8,
    atol: float | None = None,
    method: str = "auto",
) -> Run:
    """Integrate from time 0. Missing starts and parameters come from the model's reference values.

    Args:
        initial: The start of each state.
        t: An end time, for 1,001 evenly spaced outputs, or the sorted times wanted.
        parameters: Values in place of the reference values.
        rtol: The relative error allowed in each step.
        atol: The absolute error allowed in states that are not integrated as logarithms. By default it is
            rtol/10,000 of the largest start.
        method: "auto", or a method of scipy's `solve_ivp`.

    Raises:
        SimulationError: The run blew up, met a pole, or took a state below zero. The message gives the time.
    """
    require_model(model, "simulate")
    if isinstance(initial, Assignment) and parameters is None:
        parameters = initial
    values = parameter_values(model, parameters)
    starts = start_values(model, initial, values)
    for symbol, array in (*values.items(), *zip(model.states, starts, strict=True)):
        if array.ndim:
            raise ModelError(f"simulate makes one run, so {symbol} must be one number, not an array.")
    start, times = np.array(starts), output_times(t)
    numbers = [float(value) for value in values.values()]
    _check_start(model, start, numbers)
    if not 1e-13 <= rtol < 1 or not (atol is None or atol > 0):
        raise ModelError(f"rtol must lie between 1e-13 and 1, and atol must be positive, not {rtol} and {atol}.")
    atol = atol or rtol * _ATOL_PER_RTOL * (float(start.max()) or 1.0)
    system = coordinates(model, tuple((start == 0).tolist()))
    for name in _methods(method):
        try:
            outputs = integrate_with_scipy(system, start, numbers, times, name, rtol, atol)
        except RunFailure as failure:
            error = SimulationError(failure_message(model, failure), time=failure.time)
            if failure.cause != "singular":
                break
        else:
            times.flags.writeable = outputs.flags.writeable = False
            return Run(model, times, outputs, SymbolMap(zip(values, numbers, strict=True)), name)
    raise error


def _methods(method: str) -> tuple[str, ...]:
    if method == "auto":
        return "LSODA", "Radau"  # LSODA is quick, but gives up where a trial step is undefined
    if chosen := tuple(name for name in METHODS if name.lower() == str(method).lower()):
        return chosen
    raise UnsupportedError(f'There is no method "{method}". {suggestion(str(method), ("auto", *METHODS), "methods")}')


def _check_start(model: Model, start: Floats, parameters: list[float]) -> None:
    for state, value in zip(model.states, start, strict=True):
        if not 0 <= value < np.inf:
            raise ModelError(f"The start of {state} is {value:g}, but must be finite and not negative.")
    if not start.all():  # a state that is held at zero would hide a pole there
        time = () if model.time is None else (model.time,)
        function = compiled((*model.states, *model.parameters, *time), model.rhs, "numpy")
        with np.errstate(all="ignore"):
            rates = function(*start, *map(np.float64, parameters), *np.zeros(len(time)))
        if not np.isfinite(np.array(rates, dtype=float)).all():
            raise SimulationError(failure_message(model, RunFailure("undefined", 0)))


def failure_message(model: Model, failure: RunFailure) -> str:
    state, when = None if failure.state is None else model.states[failure.state], f"t = {failure.time:.6g}"
    return {
        "undefined": "The rates are not defined at the start, which is a pole or outside a function's domain. "
        "Choose another start.",
        "unbounded": f"{state} blows up near {when}. End the run before then, or limit its growth.",
        "negative": f"{state} reaches zero at {when} while still falling, so the model leaves the non-negative "
        "states. End the run before then, or make the loss vanish with the population.",
        "singular": f"The run cannot get past {when}, where a rate has a pole or stops being real. "
        "End the run before then.",
        "too many steps": f"The run took a million steps to reach {when}. Shorten it, or loosen rtol.",
    }[failure.cause]
