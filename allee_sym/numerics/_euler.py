"""Euler's explicit method, as the bare recurrence: no logarithms and no error control."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from allee_sym.algebra._codegen import compiled
from allee_sym.algebra._roots import unused_name
from allee_sym.model._display import Cell, Formula, Typeset
from allee_sym.model._model import Model, require_model
from allee_sym.model._symbol_map import SymbolMap
from allee_sym.numerics._batch import Outcome
from allee_sym.numerics._inputs import Floats
from allee_sym.numerics._job import Job
from allee_sym.numerics._layout import Status


class Recurrence(Typeset, SymbolMap[sp.Expr]):
    """Each state's next value, in terms of the present ones."""

    def _rows(self) -> list[list[Cell]]:
        present = {state: sp.Symbol(f"{state.name}_n") for state in self}
        return [
            [(Formula((state, value.xreplace(present)), "@_(n+1) = @", "{@}_{n+1} = @"),)]
            for state, value in self.items()
        ]


def recurrence(model: Model, step: sp.Expr | str | float | None = None) -> Recurrence:
    """Return the step that `method="euler"` takes. By default its size is a new symbol, h."""
    require_model(model, "recurrence")
    size = (
        sp.Symbol(unused_name("h", (*model.states, *model.parameters)))
        if step is None
        else model._expression(step, "step")
    )
    return Recurrence((state, state + size * rate) for state, rate in zip(model.states, model.rhs, strict=True))


def euler(job: Job, starts: Floats, parameters: Floats, check: Callable[[], None]) -> Outcome:
    """Outputs between the steps lie on the straight lines that join them."""
    model, times, (n, runs) = job.model, job.times, starts.shape
    rates = compiled((model.time or sp.Dummy(), *model.states, *model.parameters), model.rhs, "numpy")
    h = times[-1] / job.steps
    places = times / h if h else np.zeros(len(times))
    ends = np.searchsorted(places, np.arange(1, job.steps + 1) + 1e-9, side="right")
    values, y, done = np.full((runs, len(times), n), np.nan), starts.copy(), 0
    invalid = ~(np.isfinite(starts) & (starts >= 0))
    status = np.where(invalid.any(axis=0), Status.BAD_START, Status.ARRIVED).astype(np.int8)
    time, culprit = np.where(invalid.any(axis=0), 0.0, times[-1]), invalid.argmax(axis=0).astype(np.int32)
    y[:, invalid.any(axis=0)] = np.nan
    with np.errstate(all="ignore"):
        for number, reached in enumerate(ends):
            check()
            new = np.array(
                [state + h * rate for state, rate in zip(y, rates(number * h, *y, *parameters), strict=True)]
            )
            for index in range(done, reached):
                fraction = min(places[index] - number, 1)
                values[:, index] = (y + fraction * (new - y) if fraction < 1 - 1e-9 else new).T
            if not 0 <= new.min() <= new.max() < np.inf:
                for failure, wrong in ((Status.EULER_NEGATIVE, new < 0), (Status.EULER_OVERFLOW, ~np.isfinite(new))):
                    now = wrong.any(axis=0) & (status < failure) & (status != Status.BAD_START)
                    status[now], time[now], culprit[now] = failure, (number + 1) * h, wrong.argmax(axis=0)[now]
            y, done = new, reached
    return Outcome(values, y.T, time, status, culprit, None, "Euler", {})
