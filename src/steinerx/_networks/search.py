"""Find the cheapest network: propose topologies in a fast model of the domain, then polish the best."""

from dataclasses import replace

import numpy as np

from .._demand import Demand
from .._types import Floats, Stop, never
from .flat import FlatGeometry
from .layout import Geometry, Layout
from .skeletons import contracted, from_forest
from .space import FLAT, SPHERE, TABLE, continuous_space, padded, table_space
from .sphere import SphereGeometry
from .trees import TreeSearch, cost_of, forest_of


def find_network(
    geometry: Geometry,
    sites: Floats,
    demand: Demand,
    *,
    hints: Floats | None = None,
    start: Layout | None = None,
    effort: int = 0,
    stop: Stop = never,
) -> Layout:
    """The cheapest network found, which is no worse than ``start``."""
    count, alpha, paths = len(sites), demand.alpha, demand.fixed_paths()
    if isinstance(geometry, FlatGeometry | SphereGeometry):
        space = continuous_space(FLAT if isinstance(geometry, FlatGeometry) else SPHERE)
        points = padded(sites)
    else:
        places, table = geometry.candidates(sites, sites[:0] if hints is None else hints, 600, stop)
        space, points = table_space(table), padded(np.arange(count)[:, None])
    zero = 0.0 if paths else min(1e-12 * demand.supply.clip(0).sum(), 0.5 * abs(demand.supply).min())
    order = np.argsort(-abs(demand.supply), kind="stable")
    search = TreeSearch(space, points[order], demand.supply[order], alpha, zero)
    random = np.random.default_rng(effort)
    first = search.spanning(alpha**2)
    tree = min((search.run(first, 300 * count, 0.1, random, stop) for _ in range(4)), key=cost_of)
    forest = forest_of(tree)
    nodes = (
        places[forest.points[:, 0].astype(int)] if space.kind == TABLE else forest.points[:, : sites.shape[1]]
    )
    nodes[:count] = sites
    names = np.r_[order, count : len(nodes)]
    layout = geometry.polish(from_forest(nodes, names[forest.links], demand.supply, paths, zero), alpha, stop)
    layout = geometry.polish(contracted(layout, 1e-7 * layout.lengths.max()), alpha, stop)
    if start is not None:
        nodes = np.vstack([sites, start.skeleton.nodes[count:]])
        start = geometry.polish(replace(start.skeleton, nodes=nodes), alpha, stop)
        return min(start, layout, key=lambda layout: layout.cost(alpha))
    return layout
