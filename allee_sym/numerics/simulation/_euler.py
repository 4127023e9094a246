"""Euler's explicit method, as the bare recurrence: no logarithms and no error control."""

from collections.abc import Callable, Iterator
from itertools import islice, pairwise

import numpy as np
import sympy as sp

from allee_sym._errors import ModelWarning
from allee_sym._warnings import warn
from allee_sym.algebra.real_roots import unused_name
from allee_sym.algebra.runtime import checkpoint
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Cell, Formula, SymbolMap, Typeset
from allee_sym.numerics.floats import Floats, numeric
from allee_sym.numerics.integrators import first_switch
from allee_sym.numerics.simulation._batch import Outcome
from allee_sym.numerics.systems import Job, Status, System, coordinates

_MOST_SWITCHES = 300  # that are compared with the steps


class Recurrence(Typeset, SymbolMap[sp.Expr]):
    """Each state's next value in terms of the present ones, as `recurrence` returns it.

    It is a read-only mapping from states, or their names, to sympy expressions.

    Examples
    --------
    >>> import allee_sym as al
    >>> al.recurrence(al.Model.parse("N' = r*N"))
    N_(n+1) = N_n*h*r + N_n
    """

    def _rows(self) -> list[list[Cell]]:
        present = {state: sp.Symbol(f"{state.name}_n") for state in self}
        return [
            [(Formula((state, value.xreplace(present)), "@_(n+1) = @", "{@}_{n+1} = @"),)]
            for state, value in self.items()
        ]


def recurrence(model: Model, step: sp.Expr | str | float | None = None) -> Recurrence:
    """Return the step that Euler's method takes, as a formula for each state.

    Euler's method adds the rate, times the step's size, to the present state. This is the recurrence that `simulate`
    follows with `method="euler"`.

    Parameters
    ----------
    model : Model
        The model.
    step : number, str or sympy.Expr, optional
        The step's size. If it is left out, a new symbol: `h`, unless the model uses that name.

    Returns
    -------
    Recurrence
        A mapping from each state to its next value.

    Examples
    --------
    With a step of 1, logistic growth becomes the discrete logistic model.

    >>> import allee_sym as al
    >>> print(al.recurrence(al.Model.parse("N' = r*N*(1 - N/K)"), 1)["N"])
    N*r*(1 - N/K) + N
    """
    require_model(model, "recurrence")
    size = (
        sp.Symbol(unused_name("h", (*model.states, *model.parameters)))
        if step is None
        else model._expression(step, "step")
    )
    return Recurrence((state, state + size * rate) for state, rate in zip(model.states, model.rhs, strict=True))


def warn_of_a_missed_dose(job: Job, start: Floats, parameters: Floats) -> None:
    """The recurrence sees the rates only at its steps. Say so if, at these values, they do more between two."""
    if job.model.time is None or not job.times[-1] or not (system := coordinates(job.model)).switches:
        return
    h, values = job.times[-1] / job.steps, np.append(parameters, np.zeros(len(system.leeway)))
    with np.errstate(all="ignore"):
        y = np.where(start > 0, start, 1)
        y = np.where(system.logarithmic, np.log(y), y)
        for low, high in pairwise(islice(_switch_times(system, y, values, job.times[-1]), _MOST_SWITCHES)):
            number = np.floor(low / h)
            if 1e-12 * high < high - low and high < (number + 1) * h:
                times = np.array([number * h, (low + high) / 2, (number + 1) * h])
                before, within, after = system.evaluate(system.rates, times, y, values).T
                excess = np.maximum(within - np.maximum(before, after), np.minimum(before, after) - within)
                if (excess > 0.1 * np.maximum(abs(before), abs(after))).any():
                    message = f"Euler's steps of {h:g} pass over a change in the rates near t = {low:g}."
                    warn(f"{message} Use more steps, or the default method.", ModelWarning)
                    return


def _switch_times(system: System, y: Floats, parameters: Floats, end: float) -> Iterator[float]:
    """Yield the times at which modes change while the states are held still."""
    time = 0.0
    while time < end:
        modes = system.modes_at(np.float64(time), y, parameters)
        if (found := first_switch(system, lambda _: y, time, end, parameters, modes, checkpoint)) is None:
            return
        yield (time := found[0])


def euler(job: Job, starts: Floats, parameters: Floats, check: Callable[[], None]) -> Outcome:
    """Outputs between the steps lie on the straight lines that join them."""
    model, times, (n, runs) = job.model, job.times, starts.shape
    rates = numeric((model.time or sp.Dummy(), *model.states, *model.parameters), model.rhs)
    h = times[-1] / job.steps
    places = times / h if h else np.zeros(len(times))
    values, y, done = np.full((runs, len(times), n), np.nan), starts.copy(), 0
    lowest = np.where(model._is_real, -np.inf, 0)[:, None]
    invalid = ~(np.isfinite(starts) & (starts >= lowest))
    status = np.where(invalid.any(axis=0), Status.BAD_START, Status.ARRIVED).astype(np.int8)
    time, culprit = np.where(invalid.any(axis=0), 0.0, times[-1]), invalid.argmax(axis=0).astype(np.int32)
    y[:, invalid.any(axis=0)] = np.nan
    with np.errstate(all="ignore"):
        for number in range(job.steps):
            check()
            reached = int(places.searchsorted(number + 1 + 1e-9, side="right"))
            new = np.array(
                [
                    state + h * rate
                    for state, rate in zip(y, rates(np.float64(number * h), *y, *parameters), strict=True)
                ]
            )
            for index in range(done, reached):
                fraction = min(places[index] - number, 1)
                values[:, index] = (y + fraction * (new - y) if fraction < 1 - 1e-9 else new).T
            if not 0 <= new.min() <= new.max() < np.inf:
                for failure, wrong in (
                    (Status.EULER_NEGATIVE, new < lowest),
                    (Status.EULER_OVERFLOW, ~np.isfinite(new)),
                ):
                    now = wrong.any(axis=0) & (status < failure) & (status != Status.BAD_START)
                    status[now], time[now], culprit[now] = failure, (number + 1) * h, wrong.argmax(axis=0)[now]
            y, done = new, reached
    return Outcome(values, y.T, time, status, culprit, np.zeros(len(status), dtype=bool), None, "Euler", {})
