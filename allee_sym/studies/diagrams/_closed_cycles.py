"""Cycles of a model that is held to a level set. For any other model these change nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from allee_sym.model.definition import Confined, Model
from allee_sym.studies.attractors import Cycle


def held_by_present(model: Model, present: Sequence[bool]) -> Model:
    """Put the return to the level set into the rates of states that are present, so that absent ones stay absent."""
    if not isinstance(model, Confined) or all(present[index] for index in model._eliminated):
        return model
    return Confined._of(model._original, model._laws, model._eliminable(present))


def within_level_set(cycle: Cycle) -> Cycle:
    """Leave out the multipliers that belong to the return to the level set."""
    model, multipliers = cycle.model, cycle.multipliers
    if not isinstance(model, Confined):
        return cycle
    nearest = np.argsort(abs(multipliers - np.exp(-model._decay * cycle.period)))[: len(model._laws)]
    return replace(cycle, multipliers=np.delete(multipliers, nearest))
