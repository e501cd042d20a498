"""Closing the ways of no width between pixels.

Where two barrier pixels and two cheap ones meet crosswise, a network could slip through the common corner.
A *plug* stops that: the barrier's cost in the part of the cheap pixels next to the corner. A plug of half a
pixel lies in the notch between the two barrier pixels, which no cheapest way enters but to cross.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..._base.types import Bools, Floats, Ints

_BARRIER = 10  # a pixel that is so many times dearer than those beside it is a barrier, as a forbidden one is
_THIN = 5  # steps: a pixel that is so far from any wide part of its kind belongs to a thin line
_AT_A_TIME = 20_000  # corners
# The (row, column) of the pixels round a node, from the north-western one, with opposite ones side by side.
_DIAGONALS = np.array([[(0, 0), (1, 1)], [(0, 1), (1, 0)]])


@dataclass(frozen=True, eq=False)
class Gaps:
    """Attributes:
    nodes: (gaps, 2), the (row, column) of each corner that is to be closed.
    pixels: (gaps, 2, 2), those of its two cheap pixels. The first can better spare a plug.
    costs: the lesser of its two barriers'.
    """

    nodes: Ints
    pixels: Ints
    costs: Floats


def find_gaps(costs: Floats, corners: str) -> Gaps:
    """``corners`` is the option. With "auto", a corner stays open where the cheap pixels are thin."""
    found = [] if corners == "open" else [_gaps_along(costs, side, corners == "auto") for side in (0, 1)]
    none = (np.zeros((0, 2), np.int64), np.zeros((0, 2, 2), np.int64), np.zeros(0))
    return Gaps(*map(np.concatenate, zip(none, *found, strict=True)))


def _gaps_along(costs: Floats, diagonal: int, spares_corridors: bool) -> tuple[Ints, Ints, Floats]:
    """Those whose cheap pixels lie on this diagonal."""
    rows, columns = costs.shape
    cheap, dear = (
        [costs[row : rows - 1 + row, column : columns - 1 + column] for row, column in _DIAGONALS[k]]
        for k in (diagonal, 1 - diagonal)
    )
    low, high = np.maximum(*cheap), np.minimum(*dear)
    first = np.argwhere((high > low) & (high >= _BARRIER * low))
    low, high = low[*first.T], high[*first.T]

    least = np.where(high < np.inf, np.maximum(_BARRIER * low, np.finfo(float).tiny), np.inf)
    ways, barriers = np.zeros((2, len(first), 2), dtype=np.int64)
    for start in range(0, len(first), _AT_A_TIME):
        some = slice(start, start + _AT_A_TIME)
        is_barrier = _round_corners(costs, first[some]) >= least[some, None, None]
        ways[some], barriers[some] = _thinness(~is_barrier, diagonal), _thinness(is_barrier, 1 - diagonal)

    is_closed = np.ones(len(first), dtype=bool)
    if spares_corridors:  # wide barriers that merely are dear stay as they are
        is_closed = barriers.sum(axis=1) >= np.maximum(ways.sum(axis=1), high < np.inf)
    pixels = first[:, None] + _DIAGONALS[diagonal]
    order = np.lexsort((-costs[pixels[..., 0], pixels[..., 1]], ways), axis=1)
    pixels = np.take_along_axis(pixels, order[..., None], axis=1)
    return first[is_closed] + 1, pixels[is_closed], high[is_closed]


def _round_corners(costs: Floats, first: Ints) -> Floats:
    """The pixels round each corner, from its north-western one. Beyond the rim all is forbidden."""
    steps, (rows, columns) = np.arange(-_THIN, _THIN + 2), costs.shape
    row, column = first[:, 0, None, None] + steps[:, None], first[:, 1, None, None] + steps
    is_inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    return np.where(is_inside, costs[row.clip(0, rows - 1), column.clip(0, columns - 1)], np.inf)


def _thinness(is_kind: Bools, diagonal: int) -> Ints:
    """For the two middle pixels on the diagonal: the steps within their kind to a block of 2 x 2 of it."""
    blocks = is_kind[:, 1:, 1:] & is_kind[:, 1:, :-1] & is_kind[:, :-1, 1:] & is_kind[:, :-1, :-1]
    reached, steps = np.zeros_like(is_kind), np.zeros((len(is_kind), 2), dtype=np.int64)
    for row, column in np.ndindex(2, 2):
        reached[:, row : row + blocks.shape[1], column : column + blocks.shape[2]] |= blocks
    for _ in range(_THIN):
        steps += ~reached[:, *(_THIN + _DIAGONALS[diagonal]).T]
        before = np.pad(reached, ((0, 0), (1, 1), (1, 1)))
        beside = before[:, 2:, 1:-1] | before[:, :-2, 1:-1] | before[:, 1:-1, 2:] | before[:, 1:-1, :-2]
        reached |= is_kind & beside
    return steps


def plugged(costs: Floats, gaps: Gaps, split: Ints, terminals: Floats) -> tuple[Floats, Bools]:
    """The costs of the squares, where each pixel is ``split`` into so many rows and columns of them.

    No plug buries one of the ``terminals``, which are (row, column) in pixels, or hides from it a way out of
    its pixel. Also returns those that keep a gap between forbidden pixels from being closed.
    """
    squares = costs if split.max() == 1 else costs.repeat(split[0], axis=0).repeat(split[1], axis=1)
    is_in_the_way = np.zeros(len(terminals), dtype=bool)
    if not len(gaps.nodes):
        return squares, is_in_the_way
    size, outward = -(-split // 2), 2 * (gaps.pixels - gaps.nodes[:, None]) + 1
    is_held = np.zeros(gaps.pixels.shape[:2], dtype=bool)
    near = KDTree(terminals).sparse_distance_matrix(KDTree(gaps.nodes), 1, np.inf, "ndarray")
    terminal, gap = near["i"], near["j"]
    depth = (terminals[terminal] - gaps.nodes[gap])[:, None] * outward[gap]
    holds = ((depth >= 0) & (depth < 1)).all(axis=2) & ((depth * split / size).sum(axis=2) < 2)
    np.logical_or.at(is_held, gap, holds)
    is_in_the_way[terminal[holds.any(axis=1) & is_held[gap].all(axis=1) & (gaps.costs[gap] == np.inf)]] = True

    is_plug = ~is_held | is_held.all(axis=1, keepdims=True)
    if split.min() == 1:  # a plug is then as wide as a pixel, and one is enough
        is_plug[:, 1] &= ~is_plug[:, 0]
    gap, side = np.nonzero(is_plug)
    first = gaps.nodes[gap] * split - size * (outward[gap, side] < 0)
    for offset in np.ndindex(*size):
        np.maximum.at(squares, tuple((first + offset).T), gaps.costs[gap])
    return squares, is_in_the_way
