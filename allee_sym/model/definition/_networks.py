"""Read a weighted, directed graph of patches from any of the forms in which users give one."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

from allee_sym._errors import ModelError

_MOST_PATCHES = 2000
_FORMS = 'Give "chain 4", "ring 5", a list of tuples (i, j) or (i, j, weight), a square matrix, or a networkx graph.'

Link = tuple[Any, Any, Any]  # two labels and a weight


class Network(NamedTuple):
    """The number of patches, and the weight of movement from one to another. They are counted from 0."""

    size: int
    weights: dict[tuple[int, int], Any]


def network(graph: Any) -> Network:
    if isinstance(graph, Integral):
        return _from_name(f"chain {graph}")
    if isinstance(graph, str):
        return _from_name(graph)
    if hasattr(graph, "is_directed"):  # networkx, which need not be installed
        links = graph.edges(data="weight", default=1)
        return _from_links(_in_order(graph.nodes), links, two_way=not graph.is_directed())
    rows = graph.tolist() if hasattr(graph, "tolist") else graph
    if not isinstance(rows, Sequence) or not rows or not all(isinstance(row, tuple | list) for row in rows):
        raise ModelError(f"That is not a graph. {_FORMS}")
    # Three weighted links look like a 3 by 3 matrix. Links are tuples, and a matrix's rows are lists.
    if all(isinstance(row, tuple) and len(row) in (2, 3) for row in rows):
        return _from_tuples(rows)
    return _from_matrix(rows)


def _from_name(text: str) -> Network:
    match = re.fullmatch(r"\s*(?P<shape>chain|ring)[\s:]*(?P<size>\d{1,4})\s*", text.lower())
    if match is None or not 0 < int(match["size"]) <= _MOST_PATCHES:
        raise ModelError(f'"{text}" is not a graph of 1 to {_MOST_PATCHES} patches. {_FORMS}')
    labels = range(int(match["size"]))
    links = [(left, right, 1) for left, right in pairwise(labels)]
    if match["shape"] == "ring" and len(labels) > 2:  # a shorter ring is a chain
        links.append((labels[-1], 0, 1))
    return _from_links(labels, links, two_way=True)


def _from_tuples(rows: Sequence[Any]) -> Network:
    links = [(row[0], row[1], row[2] if len(row) == 3 else 1) for row in rows]
    labels = _in_order(label for link in links for label in link[:2])
    if isinstance(labels[0], Integral) and labels[-1] - labels[0] >= len(labels):
        raise ModelError("The links skip a patch's number. For a patch with no links, give a matrix.")
    return _from_links(labels, links, two_way=True)


def _from_matrix(rows: Sequence[Sequence[Any]]) -> Network:
    if any(len(row) != len(rows) or row[index] != 0 for index, row in enumerate(rows)):
        raise ModelError(f"A matrix of weights must be square, with zeros on its diagonal. {_FORMS}")
    weights: dict[tuple[int, int], Any] = {}
    for source, row in enumerate(rows):
        weights |= {(source, target): weight for target, weight in enumerate(row) if weight != 0}
    return Network(len(rows), weights)


def _from_links(labels: Sequence[Any], links: Iterable[Link], two_way: bool) -> Network:
    number = {label: index for index, label in enumerate(labels)}
    weights: dict[tuple[int, int], Any] = {}
    for source, target, weight in links:
        there, back = (number[source], number[target]), (number[target], number[source])
        for direction in (there, back) if two_way else (there,):
            if source == target or weights.get(direction, weight) != weight:
                raise ModelError(
                    f"The link from {source} to {target} is a loop, or has two weights. Use a matrix for one-way flows."
                )
            weights[direction] = weight
    return Network(len(labels), weights)


def _in_order(labels: Iterable[Any]) -> list[Any]:
    """Numbers rise. Names stay in the order in which they first appear."""
    distinct = list(dict.fromkeys(labels))
    numbered = [isinstance(label, Integral) for label in distinct]
    if any(numbered) and not all(numbered):
        raise ModelError("Label the patches all with numbers, or all with names.")
    return sorted(distinct) if all(numbered) else distinct
