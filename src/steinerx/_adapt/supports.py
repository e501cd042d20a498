"""Potentials with local support: the `classes` of a relaxation, which keep its blocks small.

Any potentials give a valid bound, so they may be restricted at will. The paths are clustered into a
hierarchy, and each merge is a distinction that only matters near its terminals: within ``reach`` times
the distance at which the clusters merge.

- In a Steiner tree the clusters are those of Kruskal's algorithm, as in dual ascent on a graph. Of two
  that meet, the smaller one's potential has done its work, and is zero further out.
- Otherwise paths are clustered by how much their routes differ. Further out, two clusters share one
  potential per unit of mass, as they do on the trunk that carries them both.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from .._base.types import Bools, Floats, Ints
from .._model.demand import Paths
from .._model.ground import mean_factors
from .._model.price import Price
from .._model.stage import Stage
from .split import edge_lengths


class Hierarchy:
    """The merges of the paths on one mesh. ``uses`` says which links, of these ``lengths``, each follows."""

    def __init__(
        self,
        *,
        stage: Stage,
        paths: Paths,
        price: Price,
        uses: Bools,
        lengths: Floats,
        straight: bool,
    ) -> None:
        self._paths = len(paths)
        # For each merge: the path that gives way, the one it yields to (or -1), and the least reach
        # at which each vertex still tells them apart.
        self._merges: list[tuple[int, int, Floats]] = []
        sites, distance = stage.sites, _distances(stage, straight)
        one_sink = np.ptp(paths.sink) == 0
        if price.is_constant and (one_sink or np.ptp(paths.source) == 0):
            ends = (
                np.append(paths.source, paths.sink[0]) if one_sink else np.append(paths.sink, paths.source[0])
            )
            self._grow_moats(distance[ends], distance[np.ix_(ends, sites[ends])])
        else:
            varying = [distance[end] for end in (paths.source, paths.sink) if np.ptp(end)]
            weighted = uses * lengths
            apart = weighted.sum(axis=1)[:, None] + weighted.sum(axis=1) - 2 * weighted @ uses.T
            self._bundle(np.minimum.reduce(varying), apart)

    def classes(self, reach: float) -> Ints:
        """(vertices, paths), as `Relaxation` takes them."""
        classes = np.tile(np.arange(self._paths, dtype=np.int16)[:, None], len(self._merges[0][2]))
        for path, leader, needed in reversed(self._merges):
            classes[path] = np.where(needed <= reach, path, classes[leader] if leader >= 0 else -1)
        return np.ascontiguousarray(classes.T)

    def _grow_moats(self, distance: Floats, apart: Floats) -> None:
        """Single linkage. The last terminal is the root, whose cluster never gives way."""
        leader, size = np.arange(len(apart)), np.append(np.ones(len(apart) - 1), np.inf)
        for one, other, height in _linkage(apart, np.minimum):
            small, large = (one, other) if size[one] <= size[other] else (other, one)
            self._merges.append((leader[small], -1, distance[small] / height))
            distance[one] = np.minimum(distance[one], distance[other])
            leader[one], size[one] = leader[large], size[one] + size[other]

    def _bundle(self, distance: Floats, apart: Floats) -> None:
        """Complete linkage, so a merge is never higher than the next one above it."""
        for one, other, height in _linkage(apart, np.maximum):
            distance[one] = np.minimum(distance[one], distance[other])
            self._merges.append((other, one, distance[one] / height))


def _linkage(apart: Floats, combine: np.ufunc) -> Iterator[tuple[int, int, float]]:
    """Merge the two nearest clusters until one is left. The merged one keeps the lower number."""
    apart = np.minimum(apart, apart.T).astype(float)
    np.fill_diagonal(apart, np.inf)
    for _ in range(len(apart) - 1):
        one, other = divmod(int(apart.argmin()), len(apart))
        yield one, other, max(apart[one, other], 1e-12)
        apart[one] = apart[:, one] = combine(apart[one], apart[other])
        apart[other] = apart[:, other] = apart[one, one] = np.inf


def _distances(stage: Stage, straight: bool) -> Floats:
    """From each site to each vertex: in a straight line, or along the edges at the ground's cost."""
    mesh = stage.mesh
    if straight:
        return cdist(mesh.points[stage.sites], mesh.points)
    lengths, (edges, of_cell) = edge_lengths(mesh), mesh.edges
    if (metric := stage.metric) is not None:
        cheapest = np.full(len(edges), np.inf)
        np.minimum.at(cheapest, of_cell, mean_factors(metric)[:, None])
        lengths *= cheapest
    graph = coo_matrix((lengths, edges.T), (len(mesh.points),) * 2)
    return dijkstra(graph.tocsr(), directed=False, indices=stage.sites)
