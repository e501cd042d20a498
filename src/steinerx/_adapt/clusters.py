"""Hierarchies of the paths. Each cluster is a distinction that only matters near some terminals.

- In a Steiner tree the clusters are those of Kruskal's algorithm, as in dual ascent on a graph. Of two
  that meet, the smaller one's potential has done its work, and is zero further out.
- Otherwise paths are clustered by how much their routes differ. Further out, two clusters share one
  potential per unit of mass, as they do on the trunk that carries them both.
"""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.sparse import csr_array

from .._base.types import Floats, Ints
from .._model.demand import Paths

_TINY = 1e-12  # the least radius


@dataclass(frozen=True, eq=False, kw_only=True)
class Clusters:
    """Cluster k holds the paths ``order[low[k]:high[k]]``. Any two are nested or apart.

    Attributes:
        sites, radii: for each cluster, the balls in which it is told apart, at a reach of 1.
        shares_rest: whether the paths that no cluster tells apart at a place share a potential, or have none.
    """

    order: Ints
    low: Ints
    high: Ints
    sites: list[Ints]
    radii: list[Floats]
    shares_rest: bool


def moats(ends: Ints, joins: Ints, heights: Floats) -> Clusters:
    """Single linkage of the sites ``ends``, along the ``joins`` between them, which have these lengths.

    The last is the root, whose cluster never gives way.
    """
    root = len(ends) - 1
    leader, members = list(range(len(ends))), [[k] for k in range(len(ends))]
    paths, sites, radii = [], [], []
    for join in np.argsort(heights, kind="stable"):
        small, large = sorted((leader[k] for k in joins[join]), key=lambda k: (k == root, len(members[k]), k))
        if small == large:
            continue
        paths.append(small)
        sites.append(ends[members[small]])
        radii.append(np.full(len(members[small]), max(heights[join], _TINY)))
        for member in members[small]:
            leader[member] = large
        members[large] += members[small]
    low = np.array(paths, dtype=np.int64)
    return Clusters(order=np.arange(root), low=low, high=low + 1, sites=sites, radii=radii, shares_rest=False)


def bundles(paths: Paths, uses: csr_array, lengths: Floats) -> Clusters:
    """Complete linkage, so a merge is never higher than the next one above it.

    ``uses`` says which links, of these ``lengths``, each path follows.
    """
    count, own = len(paths), uses @ lengths
    shared = uses.multiply(lengths).tocsr() @ uses.T.tocsr()
    apart = [own[j] + own[j + 1 :] - 2 * shared[[j]].toarray()[0, j + 1 :] for j in range(count - 1)]
    merges = linkage(np.maximum(np.concatenate(apart), _TINY), "complete")
    order = leaves_list(merges).astype(np.int64)
    low = np.argsort(order).tolist()
    high = [position + 1 for position in low]
    ends = np.stack([end[order] for end in (paths.source, paths.sink) if np.ptp(end)], axis=1)
    sites, radii = [], []
    for left, right, height, _ in merges:
        low.append(low[int(left)])
        high.append(high[int(right)])
        sites.append(ends[low[-1] : high[-1]].ravel())
        radii.append(np.full(len(sites[-1]), height))
    right = merges[:, 1].astype(int)
    return Clusters(
        order=order,
        low=np.array(low)[right],
        high=np.array(high)[right],
        sites=sites,
        radii=radii,
        shares_rest=True,
    )
