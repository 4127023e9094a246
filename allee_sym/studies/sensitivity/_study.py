"""Sample the inputs, work out the output at each sample, and estimate the indices."""

from collections.abc import Callable, Mapping
from contextlib import closing
from numbers import Integral, Real
from typing import Any

import numpy as np
import sympy as sp

from allee_sym._errors import IncompleteWarning, ModelError, TimeLimitError, UnsupportedError
from allee_sym._warnings import warn
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, checkpoint, time_limit
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Name, SymbolMap, entries_for
from allee_sym.numerics.floats import Floats, Progress, ProgressLine, as_floats, require_room
from allee_sym.studies.sensitivity._indices import METHODS
from allee_sym.studies.sensitivity._output import Output
from allee_sym.studies.sensitivity._ranges import distributions
from allee_sym.studies.sensitivity._result import Sensitivity

_FEWEST_SPARE = 8  # samples, beyond one for each input
_FIRST_BLOCK = 256  # samples
_NOISE_PER_RTOL, _ROUNDING = 10, 1e-14


def sensitivity(
    model: Model,
    output: Any,
    ranges: Mapping[Name, Any],
    t: float | None = None,
    *,
    method: str = "sobol",
    samples: int = 4096,
    seed: int = 0,
    confidence: float = 0.95,
    parameters: Mapping[Name, Any] | None = None,
    initial: Mapping[Name, Any] | None = None,
    pulses: Any = None,
    rtol: float = 1e-8,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    timeout: float | None = 4 * DEFAULT_TIMEOUT,
) -> Sensitivity:
    """Find which inputs an output depends on most, as they all vary over their ranges, independently.

    Parameters
    ----------
    model : Model
        The model.
    output : str, sympy expression, condition or ReproductionNumber
        A formula in the parameters, such as R0, or in the states too, such as `"X + Y"`. A condition such as `"X > 1"`
        counts as 1 where it holds and 0 elsewhere.
    ranges : mapping
        For each parameter that varies, `(low, high)` for a uniform range, or a distribution from `scipy.stats`. A
        state's name stands for its start.
    t : float, optional
        The time at which the states are taken.
    method : str, optional
        "sobol" divides the output's variance among the inputs. "prcc" gives partial rank correlation coefficients on a
        Latin hypercube, which have a sign, but suit only an output that rises or falls steadily with each input.
    samples : int, optional
        How many samples to take. A power of two is best. With k inputs, "sobol" makes k + 2 runs for each.
    seed : int, optional
        The same seed gives the same result.
    confidence : float, optional
        The level of the intervals.
    parameters : mapping, optional
        Values for the other parameters, in place of the reference values.
    initial : mapping, optional
        Starts for the other states, in place of the reference start.
    pulses : list of pairs, optional
        Sudden changes in every run, as for `simulate`.
    rtol : float, optional
        The relative error allowed in each step of a run.
    threads : int, optional
        How many threads make the runs. If it is left out, one for each core.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Workers to use in place of threads.
    progress : bool or callable, optional
        Whether to show progress, as for `ensemble`.
    timeout : float or None, optional
        Seconds allowed, or None for no limit.

    Returns
    -------
    Sensitivity
        The indices and their intervals, with every run's inputs and output.

    Raises
    ------
    ModelError
        If a range reaches values that the model does not allow, the output does not vary, or nearly all runs fail.
    TimeLimitError
        If time runs out before the first 256 samples are done.

    Warns
    -----
    IncompleteWarning
        If some runs fail, or time runs out. The indices then rest on the other samples.

    See Also
    --------
    reproduction_number : R0, with its exact elasticities at one point.

    Examples
    --------
    Early on, a population's size depends on its growth rate. Later only the carrying capacity matters.

    >>> import allee_sym as al
    >>> logistic = al.Model.parse("N' = r*N*(1 - N/K); N(0) = 1")
    >>> for t in (2, 30):
    ...     s = al.sensitivity(logistic, "N", {"r": (0.5, 1), "K": (50, 150)}, t=t)
    ...     print(f"{s.total['r']:.2f} {s.total['K']:.2f}")
    1.00 0.00
    0.00 1.00
    """
    require_model(model, "sensitivity")
    quantity, quantiles = Output(model, output, t), distributions(model, ranges)
    method = _checked_options(method, samples, seed, confidence, len(quantiles))
    if not quantity.is_simulated and (starts := [each for each in quantiles if each in model.states]):
        raise ModelError(f"A range for {starts[0]} is of its start, on which {quantity.shown} does not depend.")
    held = _held(model, parameters, initial, quantiles)
    per_sample = METHODS[method].runs(len(quantiles))
    size = int(samples) * per_sample
    require_room(size * (4 * len(quantiles) + 8), f"{size:,} runs", "Take fewer samples.")
    points = METHODS[method].design(len(quantiles), int(samples), int(seed))
    for index, function in enumerate(quantiles.values()):
        points[..., index] = function(points[..., index])

    def inputs(block: Floats) -> tuple[dict[Name, Any], dict[Name, Any]]:
        given = held | dict(zip(quantiles, block.reshape(-1, len(quantiles)).T, strict=True))
        return {s: v for s, v in given.items() if s not in model.states}, {
            s: given[s] for s in model.states if s in given
        }

    def evaluate(block: Floats, report: Callable[[int, int], None]) -> tuple[Floats, str]:
        options = {"pulses": pulses, "rtol": rtol, "threads": threads, "executor": executor, "progress": report}
        return quantity(*inputs(block), len(block) * per_sample, **options)

    quantity.check(*inputs(points))
    with np.errstate(all="ignore"):
        with time_limit(timeout, "The sensitivity analysis"):
            values, reason, notes = _in_blocks(evaluate, points, progress)
        points = points[: len(values)]
        is_whole = ~np.isnan(values).any(axis=1)
        notes += _failures(values, points, list(quantiles), reason)
        _require_variation(values[is_whole], quantity, _NOISE_PER_RTOL * rtol if quantity.is_simulated else _ROUNDING)
        found = METHODS[method].estimates(points[is_whole], values[is_whole], confidence)
    for note in notes:
        warn(note, IncompleteWarning)
    return Sensitivity(
        model,
        quantity.shown,
        quantity.name,
        quantity.t,
        method,
        float(confidence),
        int(is_whole.sum()),
        SymbolMap(zip(quantiles, points.reshape(-1, len(quantiles)).T, strict=True)),
        values.ravel(),
        (*notes, *found.doubts),
        found.indices,
        found.p_values,
    )


def _checked_options(method: Any, samples: Any, seed: Any, confidence: Any, inputs: int) -> str:
    if (name := str(method).lower()) not in METHODS:
        raise UnsupportedError(f'The method of a sensitivity analysis is "sobol" or "prcc", not {method!r}.')
    for option, count, least in (("samples", samples, inputs + _FEWEST_SPARE), ("seed", seed, 0)):
        if not (isinstance(count, Integral) and int(count) >= least):
            raise ModelError(f"{option} must be a whole number, and at least {least}, not {count!r}.")
    if not (isinstance(confidence, Real) and 0 < float(confidence) < 1):
        raise ModelError(f"confidence must lie between 0 and 1, as 0.95 does, not {confidence!r}.")
    return name


def _held(model: Model, parameters: Any, initial: Any, varied: Mapping[sp.Symbol, Any]) -> dict[sp.Symbol, float]:
    held = {model._parameter(name): value for name, value in entries_for(parameters, model.parameters).items()}
    held |= {model._state(name): value for name, value in entries_for(initial, model.states).items()}
    numbers = {symbol: as_floats(model, value, symbol.name) for symbol, value in held.items() if symbol not in varied}
    for symbol in (each for each, value in numbers.items() if np.ndim(value)):
        raise ModelError(f"{symbol} must be held at one number. To vary it, give it a range.")
    return numbers


def _in_blocks(
    evaluate: Callable[[Floats, Callable[[int, int], None]], tuple[Floats, str]], points: Floats, progress: Progress
) -> tuple[Floats, str, list[str]]:
    """Return the outputs by sample, the reason for the first failure, and a note if time ran out.

    Each block doubles the samples, so that what is done at a time limit is a balanced design too.
    """
    values, reason, done, per_sample = np.empty(points.shape[:2]), "", 0, points.shape[1]
    with closing(ProgressLine(progress, values.size)) as line:

        def report(runs: int, _: int) -> None:
            line.update(done * per_sample + runs)

        try:
            while done < len(points):
                checkpoint()
                end = min(max(2 * done, _FIRST_BLOCK), len(points))
                found, why = evaluate(points[done:end], report)
                values[done:end], reason, done = found.reshape(-1, per_sample), reason or why, end
        except TimeLimitError as error:
            if not done:
                raise
            return values[:done], reason, [f"Only {done:,} of the {len(points):,} samples were taken. {error}"]
    return values, reason, []


def _failures(values: Floats, points: Floats, symbols: list[sp.Symbol], reason: str) -> list[str]:
    has_failed = np.isnan(values)
    if not has_failed.any():
        return []
    where = ", ".join(f"{symbol} = {value:.4g}" for symbol, value in zip(symbols, points[has_failed][0], strict=True))
    counted = f"{has_failed.sum():,} of the {values.size:,} runs failed, the first at {where}. {reason}"
    lost = int(has_failed.any(axis=1).sum())
    if len(values) - lost < len(symbols) + _FEWEST_SPARE:
        raise ModelError(f"{counted} Too few samples are left. Narrow the ranges.")
    return [
        f"{counted} The indices leave out the {lost:,} of {len(values):,} samples that hold such a run, and so are "
        "biased. Narrow the ranges."
    ]


def _require_variation(values: Floats, quantity: Output, noise: float) -> None:
    """Indices of rounding errors would look like any others."""
    if np.ptp(values[:, :2]) <= noise * abs(values[:, :2]).max():
        raise ModelError(
            f"The output {quantity.shown} is {values[0, 0]:.6g} all over these ranges, to within the error of working "
            "it out, so there is no variation to explain. Vary other inputs, or take another output or time."
        )
