"""Dealing a mesh's cells out to the ranks."""

from itertools import combinations, product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from .._base.types import Bools, Floats, Ints

_SAMPLE = 50_000  # cells, on which the cut is chosen: they share the work out to within about 0.5%
_LEEWAY = 0.01  # of the work, to either side of a straight cut: a wider band takes longer than it saves


def partition(
    centres: Floats, widths: Floats, work: Floats, ranks: int, rank: int, vertices: Ints | None = None
) -> Ints:
    """One rank's cells, in order, by recursive bisection into equal work.

    Given each cell's ``vertices``, the cuts of a large mesh wind through its coarse cells.
    """
    cells = np.arange(len(centres))
    while ranks > 1 and len(cells):
        lower, some = ranks // 2, cells[:: 1 + len(cells) // _SAMPLE]
        across = _narrowest(centres[some], widths[some], work[some], lower / ranks)
        places, share = (centres @ across)[cells], lower / ranks
        if len(some) == len(cells):
            order, cut = _cut(places, work[cells], share)
            is_lower = np.argsort(order) < cut
        else:
            sample, leeway = centres[some] @ across, 0 if vertices is None else _LEEWAY
            low, high = (_level(sample, work[some], share + aside) for aside in (-leeway, leeway))
            is_lower = places < low
            if vertices is not None:
                is_lower = _least_seam(vertices.take(cells, axis=0), is_lower, places >= high)
        cells = cells[is_lower if rank < lower else ~is_lower]
        ranks, rank = (lower, rank) if rank < lower else (ranks - lower, rank - lower)
    return cells


def _cut(places: Floats, work: Floats, share: float) -> tuple[Ints, int]:
    """The order of the places, and how many of them have that share of the work."""
    order = np.argsort(places, kind="stable")
    total = np.cumsum(work[order])
    return order, int(np.searchsorted(total, total[-1] * share, side="right"))


def _level(places: Floats, work: Floats, share: float) -> float:
    """The place below which that share of the work lies."""
    order, cut = _cut(places, work, share)
    return float(places[order[min(cut, len(order) - 1)]])


def _narrowest(centres: Floats, widths: Floats, work: Floats, share: float) -> Floats:
    """Of the axes and the diagonals, the normal of the cut that meets the fewest cells.

    On a graded mesh that is often not the widest axis, whose cut may run along a refined corridor.
    """
    dim = centres.shape[1]
    steps = [np.array(step) for step in product((-1, 0, 1), repeat=dim) if step > (0,) * dim]

    def met(normal: Floats) -> int:
        places = centres @ normal
        return int(np.count_nonzero(np.abs(places - _level(places, work, share)) <= widths))

    return min((step / np.linalg.norm(step) for step in steps), key=met)


def _least_seam(cells: Ints, is_lower: Bools, is_upper: Bools) -> Bools:
    """The lower side, once the cells on neither are dealt out so that the sides share the fewest vertices.

    Those are a minimum cut in a network where each vertex is an arc of capacity 1, from its inlet to its
    outlet.
    """
    band, (in_lower, in_upper) = ~is_lower & ~is_upper, np.zeros((2, cells.max() + 1), dtype=bool)
    in_lower[cells.compress(is_lower, axis=0)] = in_upper[cells.compress(is_upper, axis=0)] = True
    vertices, corners = np.unique(cells[band], return_inverse=True)
    corners, count = corners.reshape(-1, cells.shape[1]), len(vertices)
    inlets, outlets, source, sink = np.arange(count), count + np.arange(count), 2 * count, 2 * count + 1
    one, other = (
        corners[:, ends].ravel() for ends in np.transpose([*combinations(range(cells.shape[1]), 2)])
    )
    arcs: list[tuple[Ints | int, Ints | int]] = [
        (inlets, outlets),
        (outlets[one], inlets[other]),
        (outlets[other], inlets[one]),
        (source, inlets[in_lower[vertices]]),
        (outlets[in_upper[vertices]], sink),
    ]
    ends = np.hstack([np.broadcast_arrays(*pair) for pair in arcs]).astype(np.int32)
    capacity = np.where(np.arange(ends.shape[1]) < count, 1, 2).astype(np.int32)
    network = coo_array((capacity, tuple(ends)), shape=(sink + 1, sink + 1)).tocsr()
    room = network - maximum_flow(network, source, sink).flow
    is_reached = np.zeros(sink + 1, dtype=bool)
    is_reached[breadth_first_order(room > 0, source, return_predecessors=False)] = True
    is_lower = is_lower.copy()
    is_lower[band] = is_reached[outlets[corners]].any(axis=1)
    return is_lower
