"""Open the nodes at which two links meet at too sharp an angle."""

from collections.abc import Callable

import numpy as np

from .._base.types import Bools, Floats, Ints, Stop, never
from .._model.layout import Skeleton
from .._model.price import Price
from .skeletons import from_walks, straightened

# The cosines of the angles between links at one node, given the links and whether each leaves the node.
Cosines = Callable[[Ints, Bools], Floats]
# Where a link parts from a node, given the link and whether it leaves. That may be on the border of a place.
Foot = Callable[[int, bool], Floats]


def unfolded(
    skeleton: Skeleton,
    price: Price,
    cosines: Cosines,
    slack: float,
    foot: Foot | None = None,
    stop: Stop = never,
) -> Skeleton:
    """Move the best two links of each crowded node to a twin of it, where they would pull the twin away.

    Their pull must beat the price of the new link by the share ``slack``. Without any such node, or at a
    stop, the result is ``skeleton`` itself. A twin starts at the links' ``foot``, or else at its node.
    """
    flow, ends, size = skeleton.flow(), skeleton.links.ravel(), len(skeleton.nodes)
    degree = np.bincount(ends, minlength=size)
    by_node = np.split(np.argsort(ends, kind="stable"), np.cumsum(degree))
    turning = _turning(skeleton)

    moved = ends.copy()
    twins: list[Floats] = []
    for node in np.flatnonzero(degree > np.where(np.arange(size) < skeleton.sites, 1, 3)):
        if stop():
            return skeleton
        links, leaving = by_node[node] // 2, by_node[node] % 2 == 0
        joint = price(flow[links, None] + flow[links])
        for i in np.flatnonzero(~leaving):
            for j in np.flatnonzero(leaving):
                # What turns from one of the two links into the other no longer visits the node.
                flows = flow[links[[i, j]]]
                rest = flows - turning.get((links[i], links[j]), 0.0)
                joint[i, j] = joint[j, i] = price(rest[rest > 1e-12 * flows]).sum()
        weight = price(flow[links])
        square = weight[:, None] ** 2 + weight**2 + 2 * np.outer(weight, weight) * cosines(links, leaving)
        excess = np.triu((np.sqrt(square.clip(0)) - joint) / np.minimum.outer(weight, weight), 1)
        if excess.max() > slack:
            pair = list(np.unravel_index(excess.argmax(), excess.shape))
            moved[by_node[node][pair]] = size + len(twins)
            twins.append(foot(links[pair[0]], leaving[pair[0]]) if foot else skeleton.nodes[node])
    if not twins:
        return skeleton

    paths, new_links = skeleton.paths, moved.reshape(-1, 2)
    walks = (
        [source, *new_links[route].ravel().tolist(), sink]
        for source, sink, route in zip(
            paths.source.tolist(), paths.sink.tolist(), skeleton.routes, strict=True
        )
    )
    nodes = np.vstack([skeleton.nodes, *twins])
    return straightened(from_walks(nodes, skeleton.sites, paths, walks))


def _turning(skeleton: Skeleton) -> dict[tuple[int, int], float]:
    """The mass that goes from one link straight into another."""
    routes, count = skeleton.routes, len(skeleton.links)
    turns = np.concatenate([route[:-1] * count + route[1:] for route in routes])
    turns, number = np.unique(turns, return_inverse=True)
    mass = np.bincount(number, np.repeat(skeleton.paths.mass, [len(route[1:]) for route in routes]))
    return {divmod(turn, count): turned for turn, turned in zip(turns.tolist(), mass.tolist(), strict=True)}
