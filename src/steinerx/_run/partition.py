"""Dealing a mesh's cells out to the ranks."""

from itertools import product

import numpy as np

from .._base.types import Floats, Ints

_SAMPLE = 50_000  # cells, on which the cut is chosen: they share the work out to within about 0.5%


def partition(centres: Floats, widths: Floats, work: Floats, ranks: int, rank: int) -> Ints:
    """One rank's cells, in order, by recursive bisection into equal work."""
    cells = np.arange(len(centres))
    while ranks > 1 and len(cells):
        lower, some = ranks // 2, cells[:: 1 + len(cells) // _SAMPLE]
        across = _narrowest(centres[some], widths[some], work[some], lower / ranks)
        order, cut = _cut(centres[some] @ across, work[some], lower / ranks)
        if len(some) == len(cells):
            is_lower = np.argsort(order) < cut
        else:
            is_lower = (centres @ across)[cells] < centres[some[order[cut]]] @ across
        cells = cells[is_lower if rank < lower else ~is_lower]
        ranks, rank = (lower, rank) if rank < lower else (ranks - lower, rank - lower)
    return cells


def _cut(places: Floats, work: Floats, share: float) -> tuple[Ints, int]:
    """The order of the places, and how many of them have that share of the work."""
    order = np.argsort(places, kind="stable")
    total = np.cumsum(work[order])
    return order, int(np.searchsorted(total, total[-1] * share, side="right"))


def _narrowest(centres: Floats, widths: Floats, work: Floats, share: float) -> Floats:
    """Of the axes and the diagonals, the normal of the cut that meets the fewest cells.

    On a graded mesh that is often not the widest axis, whose cut may run along a refined corridor.
    """
    dim = centres.shape[1]
    steps = [np.array(step) for step in product((-1, 0, 1), repeat=dim) if step > (0,) * dim]

    def met(normal: Floats) -> int:
        places = centres @ normal
        order, cut = _cut(places, work, share)
        at = places[order[min(cut, len(order) - 1)]]
        return int(np.count_nonzero(np.abs(places - at) <= widths))

    return min((step / np.linalg.norm(step) for step in steps), key=met)
