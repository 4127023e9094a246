"""One local model on a network of patches."""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError
from allee_sym.model.definition._model import Model, require_model
from allee_sym.model.display import Name

Links = dict[tuple[int, int], Any]  # the weight of movement from one patch to another, counted from 0
_MOST_PATCHES = 2000
_FORMS = 'Give "chain 4", "ring 5", a list of tuples (i, j) or (i, j, weight), a square matrix, or a networkx graph.'


def patches(
    model: Model, graph: Any, *, migration: Any = None, vary: Iterable[Name] | Mapping[Name, Sequence[Any]] = ()
) -> Model:
    """Return the model on a network. X in patch 1 is X_1, and it moves to patch j at migration * weight * X_1.

    Args:
        graph: "chain 4" or "ring 5"; a list of two-way links, as tuples (i, j) or (i, j, weight); a matrix whose
            entry [i][j] weighs movement from i to j; or a networkx graph. Patches are numbered from 1, and
            named ones in the order of their first appearance.
        migration: A name, number or expression, or a dict of them for the species that move. By default it is m.
        vary: Parameters that differ by patch, as a list, or a dict with each one's reference values.
    """
    require_model(model, "patches")
    count, links = _network(graph)
    varied = {model._parameter(name): name for name in ([vary] if isinstance(vary, str | sp.Symbol) else vary)}
    if migration is None and "m" in model:
        raise ModelError('The model already has an m. Name the migration rate, as in migration="D".')
    given = (
        migration
        if isinstance(migration, Mapping)
        else dict.fromkeys(model.states, "m" if migration is None else migration)
    )
    rates = {model._state(name): model._expression(rate, "migration") for name, rate in given.items()}
    weights = {pair: model._expression(weight, "A link's weight") for pair, weight in links.items()}
    if wrong := [each for each in (*rates.values(), *weights.values()) if each.is_negative]:
        raise ModelError(f"Migration rates and weights cannot be negative, but one is {wrong[0]}.")
    copies = [
        {s: sp.Symbol(f"{s.name}_{i + 1}", **s.assumptions0) for s in (*model.states, *varied)} for i in range(count)
    ]
    taken = {s.name for s in sp.Tuple(*model.parameters, *rates.values(), *weights.values()).free_symbols}
    if clashes := sorted(taken & {each.name for copy in copies for each in copy.values()}):
        raise ModelError(f"The name {clashes[0]} is needed for a patch's copy, but is already in use. Rename it.")
    terms = {copy[s]: [rate.xreplace(copy)] for copy in copies for s, rate in zip(model.states, model.rhs, strict=True)}
    for (source, target), weight in weights.items():
        for state, rate in rates.items():
            flow = (rate * weight * state).xreplace(copies[source])
            terms[copies[source][state]].append(-flow)
            terms[copies[target][state]].append(flow)
    values = {copy.get(p, p): value for copy in copies for p, value in model.values.items()}
    for parameter, name in varied.items() if isinstance(vary, Mapping) else ():
        listed = vary[name]  # type: ignore[index]
        if isinstance(listed, str) or not hasattr(listed, "__len__") or len(listed) != count:
            raise ModelError(f"{parameter} needs a list of {count} values, one for each patch, not {listed!r}.")
        values |= {copy[parameter]: value for copy, value in zip(copies, listed, strict=True)}
    return Model(
        {state: sp.Add(*parts) for state, parts in terms.items()},
        [each.xreplace(copy) for copy in copies for each in model.assumptions],
        values=values,
        initial={copy[state]: start.xreplace(copy) for copy in copies for state, start in model.initial.items()},
        name=model.name and f"{model.name} on {count} patches",
    )


def _network(graph: Any) -> tuple[int, Links]:
    if isinstance(graph, str | Integral):
        return _named(f"chain {graph}" if isinstance(graph, Integral) else str(graph))
    if hasattr(graph, "is_directed"):  # networkx
        return _from_edges(_in_order(graph.nodes), list(graph.edges(data="weight", default=1)), not graph.is_directed())
    rows = graph.tolist() if hasattr(graph, "tolist") else graph
    if not isinstance(rows, Sequence) or not rows or not all(isinstance(row, tuple | list) for row in rows):
        raise ModelError(f"That is not a graph. {_FORMS}")
    if all(isinstance(row, tuple) and len(row) in (2, 3) for row in rows):
        nodes = _in_order(node for row in rows for node in row[:2])
        if all(isinstance(node, Integral) for node in nodes) and nodes[-1] - nodes[0] >= len(nodes):
            raise ModelError("The links skip a patch's number. For a patch with no links, give a matrix.")
        return _from_edges(nodes, [(*row, 1)[:3] for row in rows], two_way=True)
    if any(len(row) != len(rows) or row[index] != 0 for index, row in enumerate(rows)):
        raise ModelError(f"A matrix of weights must be square, with zeros on its diagonal. {_FORMS}")
    return len(rows), {(i, j): each for i, row in enumerate(rows) for j, each in enumerate(row) if each != 0}


def _in_order(labels: Iterable[Any]) -> list[Any]:
    """Numbers rise. Names stay in the order in which they first appear."""
    nodes = list(dict.fromkeys(labels))
    numbered = [isinstance(node, Integral) for node in nodes]
    if any(numbered) and not all(numbered):
        raise ModelError("Label the patches all with numbers, or all with names.")
    return sorted(nodes) if all(numbered) else nodes


def _named(text: str) -> tuple[int, Links]:
    match = re.fullmatch(r"\s*(chain|ring)[\s:]*(\d{1,4})\s*", text.lower())
    if match is None or not 0 < int(match[2]) <= _MOST_PATCHES:
        raise ModelError(f'"{text}" is not a graph of 1 to {_MOST_PATCHES} patches. {_FORMS}')
    count = int(match[2])
    closing = [(count - 1, 0, 1)] if match[1] == "ring" and count > 2 else []
    return _from_edges(range(count), [*((i, i + 1, 1) for i in range(count - 1)), *closing], two_way=True)


def _from_edges(nodes: Sequence[Any], edges: Sequence[Sequence[Any]], two_way: bool) -> tuple[int, Links]:
    place = {node: index for index, node in enumerate(nodes)}
    links: Links = {}
    for source, target, weight in edges:
        for pair in ((place[source], place[target]), (place[target], place[source]))[: 1 + two_way]:
            if source == target or links.setdefault(pair, weight) != weight:
                raise ModelError(
                    f"The link from {source} to {target} is a loop, or has two weights. Use a matrix for one-way flows."
                )
    return len(nodes), links
