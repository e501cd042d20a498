"""The parts of a network that meet only at sites. Each is relaxed alone, and only once."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..._base.types import Ints
from .cells import Tiles, name_of, points_of
from .relax import FINE, Fineness, Strands

# Parts of one shape are drafts of the same network if their nodes are this near, as a share of a mean link.
_SAME_BASIN = 0.02


def parts_of(drawing: Strands) -> Iterator[tuple[Ints, Ints, Strands]]:
    """Each part's nodes, its links, and its own drawing."""
    count, sites = len(drawing.links), drawing.sites
    link, end = np.nonzero(drawing.links >= sites)
    size = count + len(drawing.nodes)
    touching = coo_array((np.ones(len(link)), (link, count + drawing.links[link, end])), (size, size))
    labels = connected_components(touching, directed=False)[1][:count]
    for label in np.unique(labels):
        links = np.flatnonzero(labels == label)
        nodes, first, ends = np.unique(drawing.links[links], return_index=True, return_inverse=True)
        # In the order in which the links meet them, the nodes of equal shapes have equal numbers.
        order = np.lexsort((first, nodes >= sites))
        yield (
            nodes[order],
            links,
            Strands(
                nodes=drawing.nodes[nodes[order]],
                sites=int((nodes < sites).sum()),
                links=np.argsort(order)[ends],
                weights=drawing.weights[links],
                strands=[drawing.strands[k] for k in links],
            ),
        )


def first_equal(parts: list[Strands]) -> list[int]:
    """For each part, the first with the same shape, prices and nodes."""
    firsts: dict[bytes, int] = {}
    return [firsts.setdefault(_key(part, len(part.nodes)), k) for k, part in enumerate(parts)]


class Parts:
    """The parts that have been relaxed."""

    def __init__(self, cells: Tiles) -> None:
        self._cells = cells
        self._results: dict[tuple[Fineness, bytes], Strands] = {}
        self._finished: dict[bytes, list[Strands]] = {}

    def keep(self, part: Strands, stage: Fineness, result: Strands) -> None:
        for drawing in (part, result):
            self._results[stage, _key(drawing, len(part.nodes))] = result
        if stage is FINE:
            self._finished.setdefault(_key(part, part.sites), []).append(result)

    def recall(self, part: Strands, stage: Fineness) -> Strands | None:
        """What became of this part, or a finished one that is almost the same and no dearer."""
        cells, key = self._cells, _key(part, len(part.nodes))
        if known := self._results.get((FINE, key)) or self._results.get((stage, key)):
            return known
        points = points_of(cells, part.nodes)
        reach = _SAME_BASIN * np.linalg.norm(np.diff(points[part.links], axis=1), axis=2).mean()
        for other in self._finished.get(_key(part, part.sites), []) if stage is FINE else []:
            near = np.linalg.norm(points_of(cells, other.nodes) - points, axis=1).max() <= reach
            if near and other.cost(cells) <= part.cost(cells):
                return other
        return None


def _key(part: Strands, nodes: int) -> bytes:
    """The part's shape and prices, and the places of so many of its nodes."""
    return b"".join([*map(name_of, part.nodes[:nodes]), part.links.tobytes(), part.weights.tobytes()])
