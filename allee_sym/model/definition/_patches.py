"""One local model on a network of patches.

With local rates f, a per-capita migration rate m and a weight w_ij on the link from patch i to patch j,

    x_i' = f(x_i) - sum_j w_ij m x_i + sum_j w_ji m x_j.

This is diffusion on a graph, as in Levin, "Dispersion and Population Interactions". Each flow is taken from one patch
and added to another, so migration keeps every species' total, and it never drives an empty patch negative. A rate or a
weight that holds states or varied parameters is evaluated in the patch that is left.

The total is one of individuals only if the states are numbers, or densities in patches of equal size.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError
from allee_sym.model.definition._model import Model, require_model
from allee_sym.model.definition._networks import network
from allee_sym.model.display import Name

Patch = dict[sp.Symbol, sp.Symbol]  # one patch's copy of each state and of each varied parameter


def patches(
    model: Model, graph: Any, *, migration: Any = None, vary: Iterable[Name] | Mapping[Name, Sequence[Any]] = ()
) -> Model:
    """Put a copy of a model in each patch of a network, and link them by migration.

    The state X in patch 1 is called X_1. It moves to each linked patch at the rate `migration * weight * X_1`, where
    the weight is the link's. What leaves one patch arrives in the other.

    Parameters
    ----------
    model : Model
        What happens within one patch.
    graph : str, int, list, matrix or networkx graph
        Which patches are linked. Give `"chain 4"` or `"ring 5"`; a number, for a chain; a list of two-way links, as
        tuples `(i, j)` or `(i, j, weight)`; an array or a list of lists, whose entry `[i][j]` weighs movement from i
        to j; or a networkx graph. The result numbers the patches from 1: numbered ones in rising order, and named
        ones in the order of their first appearance.
    migration : str, number, formula or dict, optional
        The per-capita rate of movement along a link of weight 1, or a dict of rates for the species that move. A rate
        that holds states takes them from the patch that is left. If none is given, all species move at a new rate m.
    vary : list or dict, optional
        The parameters that differ by patch, so that K becomes K_1, K_2 and so on. A dict gives each one's reference
        values too, as a list with one for each patch.

    Returns
    -------
    Model
        An ordinary model, with the states of patch 1 first. Every patch has the local model's assumptions, reference
        values and starting states.

    Raises
    ------
    ModelError
        If the graph cannot be read, a rate or a weight is negative, or a name that is needed is already in use.

    Notes
    -----
    Migration conserves the sum of each state over the patches. So the states should be numbers of individuals, or
    densities in patches of equal size.

    Examples
    --------
    >>> import allee_sym as al
    >>> local = al.Model.parse("N' = r*N*(1 - N/K)")
    >>> pair = al.patches(local, "chain 2", vary=["K"])
    >>> pair.rhs[0]
    -N_1*m + N_1*r*(1 - N_1/K_1) + N_2*m

    A source keeps a sink occupied. Patch 2 cannot support a population alone, but it is fed by a one-way flow.

    >>> local = al.Model.parse("N' = N*(b - 1 - N)")
    >>> river = al.patches(local, [[0, 1], [0, 0]], migration=1, vary=["b"]).at(b_1=3, b_2="1/2")
    >>> [round(float(e.point["N_2"]), 3) for e in al.equilibria(river) if e.stable]
    [0.781]
    """
    require_model(model, "patches")
    size, given_weights = network(graph)
    varied = _varied_parameters(model, vary)
    rates = _migration_rates(model, migration)
    weights = {link: model._expression(weight, "A link's weight") for link, weight in given_weights.items()}
    movement = [*rates.values(), *weights.values()]
    if negative := [each for each in movement if each.is_negative]:
        raise ModelError(f"Migration rates and weights cannot be negative, but one is {negative[0]}.")

    copies = [_patch((*model.states, *varied), number) for number in range(1, size + 1)]
    _require_unused_names(copies, [*model.parameters, *movement])
    values = _reference_values(model, copies)
    if isinstance(vary, Mapping):
        for parameter, name in varied.items():
            values |= _values_by_patch(parameter, vary[name], copies)
    return Model(
        _coupled_rates(model, copies, rates, weights),
        [assumption.xreplace(patch) for patch in copies for assumption in model.assumptions],
        values=values,
        initial={patch[state]: start.xreplace(patch) for patch in copies for state, start in model.initial.items()},
        name=model.name and f"{model.name} on {size} patches",
        real=[patch[state] for patch in copies for state in model.real_states],
        events=[
            (time.xreplace(patch), {patch[state]: new.xreplace(patch) for state, new in changes.items()})
            for time, changes in model.events
            for patch in copies
        ],
        auxiliary={
            f"{name}_{number}": formula.xreplace(patch)
            for number, patch in enumerate(copies, 1)
            for name, formula in model.auxiliary.items()
        },
    )


def _coupled_rates(
    model: Model,
    copies: Sequence[Patch],
    migration_rates: Mapping[sp.Symbol, sp.Expr],
    weights: Mapping[tuple[int, int], sp.Expr],
) -> dict[sp.Symbol, sp.Expr]:
    """Return local growth, less emigration, plus immigration."""
    terms = {}  # added once at the end, since sympy sorts a sum anew for each term
    for patch in copies:
        for state, local_rate in zip(model.states, model.rhs, strict=True):
            terms[patch[state]] = [local_rate.xreplace(patch)]
    for (i, j), weight in weights.items():
        source, target = copies[i], copies[j]
        for state, rate in migration_rates.items():
            flow = (rate * weight * state).xreplace(source)
            terms[source[state]].append(-flow)
            terms[target[state]].append(flow)
    return {state: sp.Add(*parts) for state, parts in terms.items()}


def _varied_parameters(model: Model, vary: Iterable[Name]) -> dict[sp.Symbol, Name]:
    """Return each parameter with the user's name for it."""
    names = [vary] if isinstance(vary, str | sp.Symbol) else vary
    return {model._parameter(name): name for name in names}


def _migration_rates(model: Model, migration: Any) -> dict[sp.Symbol, sp.Expr]:
    """Return the per-capita rate of each species that moves."""
    if migration is None:
        if "m" in model:
            raise ModelError('The model already has an m. Name the migration rate, as in migration="D".')
        migration = "m"
    by_state = migration if isinstance(migration, Mapping) else dict.fromkeys(model.states, migration)
    return {model._state(name): model._expression(rate, "migration") for name, rate in by_state.items()}


def _patch(symbols: Iterable[sp.Symbol], number: int) -> Patch:
    return {symbol: sp.Symbol(f"{symbol.name}_{number}", **symbol.assumptions0) for symbol in symbols}


def _require_unused_names(copies: Sequence[Patch], in_use: Sequence[sp.Expr]) -> None:
    taken = {symbol.name for symbol in sp.Tuple(*in_use).free_symbols}
    needed = {symbol.name for patch in copies for symbol in patch.values()}
    if clashes := taken & needed:
        raise ModelError(f"The name {min(clashes)} is needed for a patch's copy, but is already in use. Rename it.")


def _reference_values(model: Model, copies: Sequence[Patch]) -> dict[sp.Symbol, Any]:
    """Each copy of a varied parameter starts with the local model's value."""
    return {patch.get(parameter, parameter): value for patch in copies for parameter, value in model.values.items()}


def _values_by_patch(parameter: sp.Symbol, values: Any, copies: Sequence[Patch]) -> dict[sp.Symbol, Any]:
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(copies):
        raise ModelError(f"{parameter} needs a list of {len(copies)} values, one for each patch, not {values!r}.")
    return {patch[parameter]: value for patch, value in zip(copies, values, strict=True)}
