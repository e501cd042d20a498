"""The best places in a table for the branch points of a tree.

Round holes and handles the cost has many local minima, which the annealing's settling does not leave.
"""

from collections.abc import Iterator

import numpy as np

from .._base.types import Floats, Ints
from .anneal import Tree
from .space import Space, kernel

# A place is a local minimum if it beats this many of its nearest.
_NEIGHBOURS = 10


def best_places(table: Floats, tree: Tree) -> Ints:
    """The place of each node in the cheapest tree of this shape, by dynamic programming from the leaves."""
    places, order = tree["x"].astype(np.int64), [int(tree["left"][0])]
    parent, left, right, weight = (tree[name].tolist() for name in ("parent", "left", "right", "weight"))
    for v in order:
        order += [left[v], right[v]] if right[v] >= 0 else []
    below: dict[int, Floats] = {}  # the cost of a node's subtree, for each place of the node
    hanging: dict[int, Floats] = {}  # the same with the node's link, for each place of its parent
    for v in reversed(order):
        if right[v] < 0:
            hanging[v] = weight[v] * table[places[v]]
        else:
            below[v] = hanging.pop(left[v]) + hanging.pop(right[v])
            if parent[v]:
                hanging[v] = _extended(table, weight[v], below[v], np.argsort(below[v]))
    for v in order:
        if v in below:
            places[v] = (below[v] + weight[v] * table[places[parent[v]]]).argmin()
    return places


@kernel
def _extended(table: Floats, weight: float, cost: Floats, order: Ints) -> Floats:
    """The least cost[k] + weight * table[k, j] for each j. A place reached for less has nothing to add."""
    least = np.full(len(cost), np.inf)
    for k in order:
        if cost[k] < least[k]:
            for j in range(len(cost)):
                least[j] = min(least[j], cost[k] + weight * table[k, j])
    return least


def other_places(space: Space, tree: Tree, count: int) -> Iterator[Ints]:
    """The nodes' places with one branch point in another local minimum, up to ``count`` for each."""
    places = tree["x"].astype(np.int64)
    for v in np.flatnonzero(tree["right"] >= 0):
        children = [tree["left"][v], tree["right"][v]]
        cost = tree["weight"][[v, *children]] @ space.table[places[[tree["parent"][v], *children]]]
        minima = np.flatnonzero(cost < cost[space.steps[:, :_NEIGHBOURS]].min(axis=1, initial=np.inf))
        minima = minima[minima != places[v]]
        for place in minima[np.argsort(cost[minima], kind="stable")[:count]]:
            yield np.where(np.arange(len(places)) == v, place, places)
