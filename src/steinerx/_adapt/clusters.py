"""Hierarchies of the paths. Each cluster is a distinction that only matters near some terminals.

- In a Steiner tree the clusters are those of Kruskal's algorithm, as in dual ascent on a graph. Of two
  that meet, the smaller one's potential has done its work, and is zero further out.
- Otherwise paths are clustered by how much their routes differ. Further out, two clusters share one
  potential per unit of mass, as they do on the trunk that carries them both. Many paths in one tree are
  clustered by the pieces of that tree, which takes less time and less room for the same bound.
"""

from dataclasses import dataclass
from heapq import heapify, heappop, heappush

import numpy as np
from scipy.sparse import csr_array

from .._base.types import Floats, Ints
from .._model.demand import Paths
from .._model.layout import Layout

_TINY = 1e-12  # the least radius
# A piece's radius, in its height and in the terminals' spacing. Fitted to random terminals in the plane: for
# the same groups in a cell, they lose a third as much as radii that are in proportion to the height.
_HEIGHTS, _SPACINGS = 0.4, 0.8


@dataclass(frozen=True, eq=False, kw_only=True)
class Clusters:
    """Cluster k holds the paths ``order[low[k]:high[k]]``. Any two are nested or apart.

    Attributes:
        sites, radii: for each cluster, the balls in which it is told apart, at a reach of 1.
        shares_rest: whether the paths that no cluster tells apart at a place share a potential, or have none.
        junctions: for each cluster, where its paths meet, if they do.
    """

    order: Ints
    low: Ints
    high: Ints
    sites: list[Ints]
    radii: list[Floats]
    shares_rest: bool
    junctions: Floats | None = None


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
    from scipy.cluster.hierarchy import leaves_list, linkage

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


def pieces(paths: Paths, layout: Layout, spacing: Floats) -> Clusters | None:
    """The clusters of a tree that joins each path's own end to one root, or None for any other layout.

    A piece's *height* is the longest way from one of its terminals to where they all meet. ``spacing`` is how
    far each site is from the nearest others.
    """
    one_sink, skeleton = np.ptp(paths.sink) == 0, layout.skeleton
    leaves, roots = (paths.source, paths.sink) if one_sink else (paths.sink, paths.source)
    tails, heads = skeleton.links.T if one_sink else skeleton.links.T[::-1]
    others = np.delete(np.arange(len(skeleton.nodes)), roots[0])
    if np.ptp(roots) or not np.array_equal(np.sort(tails), others):
        return None
    tree = _Tree(tails, heads, layout.lengths, int(roots[0]))
    merges, order = tree.merges(leaves)

    position, leaves, depth = np.argsort(order), leaves[order], np.array(tree.depth)
    first, low, last, junction = np.array(merges).T
    first, low, high = position[first], position[low], position[last] + 1
    sites = [leaves[begin:end] for begin, end in zip(first, high, strict=True)]
    radii = [
        np.maximum(_HEIGHTS * (depth[ends].max() - depth[meeting]) + _SPACINGS * spacing[ends], _TINY)
        for ends, meeting in zip(sites, junction, strict=True)
    ]
    return Clusters(
        order=order,
        low=low,
        high=high,
        sites=sites,
        radii=radii,
        shares_rest=True,
        junctions=skeleton.nodes[junction],
    )


class _Tree:
    """Each node's ``parent``, and its distance from the root in length (``depth``) and in links."""

    def __init__(self, tails: Ints, heads: Ints, lengths: Floats, root: int) -> None:
        parent, depth, level = np.full(len(tails) + 1, root), *np.zeros((2, len(tails) + 1))
        parent[tails], depth[tails], level[tails] = heads, lengths, 1
        ancestor = parent
        for _ in range(len(tails).bit_length()):  # each pass doubles the way that has been summed
            depth, level, ancestor = depth + depth[ancestor], level + level[ancestor], ancestor[ancestor]
        self.root, self.parent, self.depth, self._level = (
            root,
            parent.tolist(),
            depth.tolist(),
            level.tolist(),
        )

    def merges(self, leaves: Ints) -> tuple[list[tuple[int, int, int, int]], Ints]:
        """Join pieces across their links, always the two that make the lowest piece.

        For each merge: the first path of the piece nearer to the root, the first and the last of the other,
        and the node where all meet. Also gives an order of the paths that keeps each piece together.
        """
        nodes = range(len(self.parent))
        top, junction, deepest = list(nodes), list(nodes), list(self.depth)  # a piece is known by its top
        members: list[list[int]] = [[] for _ in nodes]
        for path, leaf in enumerate(leaves.tolist()):
            members[leaf].append(path)

        def piece_of(node: int) -> int:
            while top[node] != node:
                top[node] = top[top[node]]
                node = top[node]
            return node

        heap, merges = [(0.0, node) for node in nodes if node != self.root], []
        heapify(heap)
        while heap:
            expected, piece = heappop(heap)
            host = piece_of(self.parent[piece])
            height = max(deepest[piece], deepest[host]) - self.depth[host]
            if height > expected:
                heappush(heap, (height, piece))
                continue
            if members[piece] and members[host]:
                junction[host] = self._meeting(junction[host], self.parent[piece])
                merges.append((members[host][0], members[piece][0], members[piece][-1], junction[host]))
            elif members[piece]:
                junction[host] = junction[piece]
            members[host] += members[piece]
            top[piece], deepest[host], members[piece] = host, max(deepest[piece], deepest[host]), []
        return merges, np.array(members[self.root])

    def _meeting(self, one: int, other: int) -> int:
        while one != other:
            one, other = (
                (self.parent[one], other)
                if self._level[one] > self._level[other]
                else (self.parent[other], one)
            )
        return one
