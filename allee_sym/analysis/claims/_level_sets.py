"""Tell when a claim about a closed model speaks of one of its level sets."""

from typing import Any

import sympy as sp

from allee_sym._errors import ModelError
from allee_sym.analysis.equilibria import Count, Distinct, is_marked, owners_of_formulas
from allee_sym.model.definition import Confined, Model


def model_meant(model: Model, typed: sp.Basic, may_change: bool) -> Model:
    """Return the model on a level set if the claim's formulas come from there, and else the model itself."""
    nodes: list[Any] = list(sp.preorder_traversal(typed))
    sources = [each._origin.equilibrium.model for each in nodes if is_marked(each)]
    sources += [each.model for each in nodes if isinstance(each, Count | Distinct)]
    related = [each for each in sources if _whole(each).rhs == _whole(model).rhs]
    if not related and may_change and not isinstance(model, Confined):
        owners = owners_of_formulas(typed, model)
        related = [each[-1].model for each in owners if all(isinstance(one.model, Confined) for one in each)]
    if all(each.rhs == model.rhs for each in related):
        return model
    if len({each.rhs for each in related}) > 1 or isinstance(model, Confined) or not may_change:
        raise ModelError(
            "The claim mixes equilibria of different level sets, or those found with and without totals=True. Take "
            "them all from one call of equilibria."
        )
    held = related[0]
    if held.assumptions == model.assumptions:
        return held
    return Confined._of(model, held._laws, held._eliminated)


def _whole(model: Model) -> Model:
    return model._original if isinstance(model, Confined) else model
