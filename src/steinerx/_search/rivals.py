"""Networks that cost about as little as the best one.

The relaxed flux takes any route that the mesh makes look cheap, and a route across cells looks cheaper
than one along edges. So the bound rises much sooner if these rivals are embedded too.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.types import Floats, Stop
from .._model.demand import Demand
from .._model.layout import Geometry, Layout
from .search import find_network

_TRIES = 12
_MOST = 6
_SHAKE = 0.03  # of the mean link: enough to break a tie, and to tip a near one


def find_rivals(
    geometry: Geometry,
    best: Layout,
    demand: Demand,
    *,
    within: float,
    project: Callable[[Floats], Floats],
    stop: Stop,
) -> list[Layout]:
    """Other networks within that share of the best one's cost, cheapest first: the best for shaken sites."""
    sites = best.skeleton.nodes[: best.skeleton.sites]
    random, found = np.random.default_rng(0), [best]
    for _ in range(_TRIES):
        if stop():
            break
        shaken = project(sites + _SHAKE * best.lengths.mean() * random.standard_normal(sites.shape))
        skeleton = find_network(geometry, shaken, demand, stop=stop).skeleton
        back = replace(skeleton, nodes=np.vstack([sites, skeleton.nodes[len(sites) :]]))
        layout = geometry.polish(back, demand.price, stop)
        if layout.cost(demand.price) <= best.cost(demand.price) * (1 + within) and not any(
            _same(layout, other) for other in found
        ):
            found.append(layout)
    return sorted(found[1:], key=lambda layout: layout.cost(demand.price))[:_MOST]


def _same(one: Layout, other: Layout) -> bool:
    """Whether each link of the one lies where a link of the other does."""
    ours, theirs = (layout.skeleton.nodes[layout.skeleton.links].mean(axis=1) for layout in (one, other))
    apart = np.linalg.norm(ours[:, None] - theirs, axis=2).min(axis=1)
    return bool((np.minimum(apart, one.lengths) < 1e-4 * one.lengths.mean()).all())
