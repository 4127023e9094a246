"""Cycles of a model that is held to a level set. For any other model these change nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from allee_sym.model.definition import Confined, Model
from allee_sym.studies.attractors import Cycle


def held_by_present(model: Model, present: Sequence[bool]) -> Model:
    """Put the return to the level set into the rates of states that are present, so that absent ones stay absent."""
    return model._held_by(present) if isinstance(model, Confined) else model


def within_level_set(cycle: Cycle) -> Cycle:
    """Leave out the multipliers that belong to the return to the level set."""
    model, multipliers = cycle.model, cycle.multipliers
    if not isinstance(model, Confined):
        return cycle
    for speed in range(model._decay, model._decay + len(model._laws)):
        multipliers = np.delete(multipliers, np.argmin(abs(multipliers - np.exp(-speed * cycle.period))))
    return replace(cycle, multipliers=multipliers)
