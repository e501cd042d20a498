"""Where the features' segments meet the cells of a mesh, as seen from above.

A vertex within a tolerance of a segment is on it. A corner within it of a vertex is that vertex, and else
within it of an edge is moved onto that edge. Each answer depends on the vertex or the edge alone, so the
cells round them agree. A cell about as thin as the tolerance may still be on neither side of a segment.
"""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats, Ints
from ..._model.features import Features
from ..._model.mesh import Mesh, unique_rows
from ..._model.noding import cross, foot

INSIDE = 3  # in place of the number of a side
ROUNDING = 5e-16  # of a distance, in coordinates of size 1


class Unclear(Exception):
    """Something at ``point`` is neither clearly on a feature nor clearly off it."""

    def __init__(self, point: Floats) -> None:
        self.point = point


@dataclass(frozen=True, eq=False)
class Contacts:
    """A row for each vertex, old or new, that a segment has in a cell. Side k runs from corner k onwards.

    Attributes:
        segment, cell, vertex: of each row. New vertices are numbered after the mesh's own.
        side: the side that a new vertex is on, or INSIDE; -1 for an old one.
        along: the order of the vertices on a side or inside.
        sources, weights: (new vertices, 3), each as a mean of old ones.
    """

    segment: Ints
    cell: Ints
    vertex: Ints
    side: Ints
    along: Floats
    sources: Ints
    weights: Floats


def find_contacts(base: Mesh, features: Features, segment: Ints, cell: Ints, tolerance: float) -> Contacts:
    """The contacts among these pairs of a segment and a cell."""
    plan, corners, ends = base.points[:, :2], base.cells[cell].astype(np.int64), features.segments[segment]
    at, tips = plan[corners], features.points[ends]
    start, end = tips[:, :1], tips[:, 1:]
    onwards = np.roll(corners, -1, axis=1)
    low, high = np.minimum(corners, onwards), np.maximum(corners, onwards)
    p, q = plan[low], plan[high]

    is_tip = [np.linalg.norm(at - tip, axis=2) <= tolerance for tip in (start, end)]
    on = (foot(at, start, end)[1] <= tolerance) | is_tip[0] | is_tip[1]
    met = on | np.roll(on, -1, axis=1)  # the sides that the segment has met already

    # New vertices: the pair, the side, the share of the way from its lesser end, and what makes it.
    found = []
    for k, tip in enumerate((start, end)):
        share, distance = foot(tip, p, q)
        at_side = distance <= tolerance - ROUNDING  # so that its foot there is within the tolerance
        on_side = at_side & ~is_tip[k] & ~np.roll(is_tip[k], -1, axis=1)
        met |= on_side
        pair, side = np.nonzero(on_side)
        found.append((pair, side, share[pair, side], ends[pair, k]))
        areas = cross(np.roll(at, -1, axis=1) - at, tip - at)
        inside = ((areas > 0).all(axis=1) | (areas < 0).all(axis=1)) & ~at_side.any(axis=1)
        # In a cell that is flat from above, the signs of the areas are noise.
        inside &= ((at.min(axis=1) < tip[:, 0]) & (tip[:, 0] < at.max(axis=1))).all(axis=1)
        pair = np.flatnonzero(inside & ~is_tip[k].any(axis=1))
        found.append((pair, np.full(len(pair), INSIDE), np.zeros(len(pair)), ends[pair, k]))

    before, after = cross(end - start, p - start), cross(end - start, q - start)
    clear = np.minimum(abs(before), abs(after)) > tolerance / 2 * np.linalg.norm(end - start, axis=2)
    crossed = ~met & clear & (before * after < 0) & (cross(q - p, start - p) * cross(q - p, end - p) < 0)
    pair, side = np.nonzero(crossed)
    share = before[crossed] / (before - after)[crossed]
    found.append((pair, side, share, len(features.points) + segment[pair]))

    pair, side, share, maker = map(np.concatenate, zip(*found, strict=True))
    inner, corner = side == INSIDE, side % INSIDE
    sources = np.where(
        inner[:, None], corners[pair], np.stack([low[pair, corner], *[high[pair, corner]] * 2], axis=1)
    )
    weights = np.stack([1 - share, share, np.zeros(len(share))], axis=1)
    weights[inner] = _weights(at[pair[inner]], features.points[maker[inner]])
    distinct, new = unique_rows(np.c_[maker, sources])
    distinct_weights = np.empty((len(distinct), 3))
    distinct_weights[new] = weights
    along = np.where(inner, maker, np.where(corners[pair, corner] == low[pair, corner], share, -share))

    old_pair, corner = np.nonzero(on)
    pair = np.concatenate([old_pair, pair])
    return Contacts(
        segment=segment[pair],
        cell=cell[pair],
        vertex=np.concatenate([corners[old_pair, corner], len(plan) + new]),
        side=np.concatenate([np.full(len(corner), -1), side]),
        along=np.concatenate([np.zeros(len(corner)), along]),
        sources=distinct[:, 1:],
        weights=distinct_weights,
    )


def _weights(corners: Floats, points: Floats) -> Floats:
    """Barycentric weights. Elimination with pivots gives the points back even in a thin triangle."""
    sides = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    shares = np.linalg.solve(sides, (points - corners[:, 0])[..., None])[..., 0]
    return np.c_[1 - shares.sum(axis=1), shares]


def blend(values: Floats, sources: Ints, weights: Floats) -> Floats:
    """The values, followed by their means. A value that is the same at all sources stays exact."""
    first = values[sources[:, 0]]
    rises = values[sources[:, 1:]] - first[:, None]
    return np.concatenate([values, first + np.einsum("nk,nk...->n...", weights[:, 1:], rises)])


def _heights(corners: Floats) -> Floats:
    """The least height of each triangle."""
    sides = np.roll(corners, -1, axis=1) - corners
    return abs(cross(sides[:, 0], sides[:, 1])) / np.linalg.norm(sides, axis=2).max(axis=1)


def require_area(corners: Floats) -> None:
    flat = np.flatnonzero(~(_heights(corners) > 8 * ROUNDING))
    if len(flat):
        raise Unclear(corners[flat[0]].mean(axis=0))


def require_clear(
    plan: Floats, cells: Ints, features: Features, contacts: Contacts, tolerance: float
) -> None:
    """Each thin cell has its centre on its own side of the segments at its corners, and grazes no tip.

    A height of over three times its corners' offsets from a segment keeps the centre clear. Four is safe.
    """
    require_area(plan[cells])
    cells = cells[_heights(plan[cells]) <= 4 * tolerance + 8 * ROUNDING]
    if not len(cells):
        return
    order = np.argsort(contacts.vertex)
    first, last = (np.searchsorted(contacts.vertex[order], cells.ravel() + k) for k in (0, 1))
    corner = np.repeat(np.arange(cells.size), last - first)
    contact = order[first[corner] + np.arange(len(corner)) - np.searchsorted(corner, corner)]
    corners, tips = plan[cells[corner // 3]], features.points[features.segments[contacts.segment[contact]]]
    start, end = tips[:, :1], tips[:, 1:]

    offset = foot(corners, start, end)[1]
    on = offset <= tolerance
    clear = ~on.all(axis=1)
    for tip in (start, end):
        apart = np.linalg.norm(corners - tip, axis=2)
        is_tip = apart <= tolerance
        offset = np.where(is_tip, apart, offset)
        at_side = foot(tip, corners, np.roll(corners, -1, axis=1))[1] <= tolerance - ROUNDING
        clear &= (is_tip.sum(axis=1) < 2) & (is_tip | np.roll(is_tip, -1, axis=1) | ~at_side).all(axis=1)

    stout = _heights(corners) > 4 * (offset * on).max(axis=1) + 8 * ROUNDING
    aside = cross(end - start, corners - start) / np.linalg.norm(end - start, axis=2)
    lean = aside.sum(axis=1, keepdims=True)
    leaning = ((on | (np.sign(lean) * aside > tolerance)) & (abs(lean) > 8 * ROUNDING)).all(axis=1)
    unclear = np.flatnonzero(~(clear & (stout | leaning)))
    if len(unclear):
        raise Unclear(corners[unclear[0], corner[unclear[0]] % 3])
