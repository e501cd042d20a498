"""Long moves of a branch point, or of the point at which a link refracts, with its straight arms."""

from itertools import pairwise

import numpy as np

from ..._base.types import Floats, Ints
from ..space import padded
from .cells import (
    Spots,
    Tiles,
    around,
    corners_of,
    cost_along,
    joined,
    points_of,
    reversed_strand,
)
from .chords import ANYWHERE, cut, normal_of

# A joint whose arms have fewer segments moves as quickly by passing vertices.
_LONG_ARM = 12


def move_joints(
    cells: Tiles, nodes: Spots, sites: int, links: Ints, weights: Floats, strands: list[Spots], gain: float
) -> None:
    """Move each joint that may save the share ``gain`` of its arms. This changes nodes and strands."""
    arms = []
    for strand in strands:
        parts, pulled = _arms(cells, strand, gain)
        for k in pulled:
            if moved := _moved(cells, [reversed_strand(parts[k - 1]), parts[k]], np.ones(2), gain):
                parts[k - 1], parts[k] = reversed_strand(moved[0]), moved[1]
        arms.append(parts)
    for node in range(sites, len(nodes)):
        own, arriving = np.nonzero(links == node)
        ends = list(zip(own.tolist(), arriving.tolist(), strict=True))
        outward = [reversed_strand(arms[link][-1]) if end else arms[link][0] for link, end in ends]
        if max(map(len, outward)) > _LONG_ARM and (moved := _moved(cells, outward, weights[own], gain)):
            nodes[node] = moved[0][0]
            for (link, end), arm in zip(ends, moved, strict=True):
                arms[link][-end] = reversed_strand(arm) if end else arm
    strands[:] = map(joined, arms)


def _arms(cells: Tiles, strand: Spots, gain: float) -> tuple[list[Spots], Ints]:
    """The strand in parts, and those that start at a joint which Snell's law pulls along its edge.

    Those parts, the ones before them, the first and the last are arms: of one cost, and not bent at a vertex.
    """
    if len(strand) == 2:
        return [strand], np.zeros(0, np.int64)
    points, rates = points_of(cells, strand), cells.costs[strand["cell"][:-1]]
    headings = _unit(np.diff(points, axis=0))
    bent = (strand["face"][1:-1, 1] < 0) & ((headings[1:] * headings[:-1]).sum(axis=1) < 1 - 1e-9)
    at = np.r_[0, 1 + np.flatnonzero(bent | (np.diff(rates) != 0)), len(strand) - 1]

    faces, rates, sizes = strand["face"][at[1:-1]], rates[at[:-1]], np.diff(at)
    edges = _unit(cells.positions[faces[:, 1]] - cells.positions[faces[:, 0]])
    pulls = np.diff(rates[:, None] * _unit(np.diff(points[at], axis=0)), axis=0)
    pulled = (pulls * edges).sum(axis=1) ** 2 > gain * rates[1:] * rates[:-1]
    pulled = np.r_[
        False, pulled & (faces[:, 1] >= 0) & (np.maximum(sizes[1:], sizes[:-1]) >= _LONG_ARM), False
    ]
    needed = np.convolve(pulled, np.ones(3))[1:-1] > 0
    needed[:2] = needed[-2:] = True
    return [strand[first : last + 1] for first, last in pairwise(at[needed])], np.flatnonzero(pulled[needed])


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)


def _moved(cells: Tiles, arms: list[Spots], weights: Floats, gain: float) -> list[Spots]:
    """Cheaper arms from a new joint to the same far ends, or none."""
    joint = arms[0][0]
    star = around(cells, joint)
    even = len(star) > 1 and np.ptp(cells.costs[star]) == 0
    face = np.array(corners_of(cells, star[0])) if even else joint["face"]
    corners = padded(cells.positions[face[face >= 0]])
    if len(corners) == 1:
        return []
    here = padded(points_of(cells, arms[0][:1]))[0]
    ends = padded(points_of(cells, np.concatenate([arm[-1:] for arm in arms])))
    rates = weights * cells.costs[[arm["cell"][0] for arm in arms]]
    step = _newton_step(ends - here, rates, corners[1:] - corners[0], gain)
    if step is None:
        return []
    before = sum(weight * cost_along(cells, arm) for weight, arm in zip(weights, arms, strict=True))
    normals = [normal_of(cells, arm) for arm in arms]
    for share in (1.0, 0.25):
        way = cut(cells, joint, tuple(here + share * step), ANYWHERE, normals[0], np.inf)
        moved, left = [], before * (1 - 1e-12)
        for arm, end, weight, normal in zip(arms, ends, weights, normals, strict=True) if len(way) else ():
            new = cut(cells, way[-1], tuple(end), arm[-1], normal, left / weight)
            if not len(new):
                break
            moved.append(new)
            left -= weight * cost_along(cells, new)
        if len(moved) == len(arms):
            return moved
    return []


def _newton_step(ends: Floats, rates: Floats, axes: Floats, gain: float) -> Floats | None:
    """A step along the axes from the origin that lowers sum rate |end - x|, if any is worth taking."""
    lengths = np.linalg.norm(ends, axis=1)
    if not lengths.min() > 0:
        return None
    along, stiffness = (ends / lengths[:, None]) @ axes.T, rates / lengths
    force = rates @ along
    matrix = (1 + 1e-6) * stiffness.sum() * (axes @ axes.T) - (along.T * stiffness) @ along
    if not np.linalg.det(matrix) > 0:
        return None
    step, cost = np.linalg.solve(matrix, force) @ axes, rates @ lengths
    if (rates / lengths) @ ends @ step < 0.1 * gain * cost:
        return None
    for _ in range(12):
        if rates @ np.linalg.norm(ends - step, axis=1) < cost:
            return step
        step = step / 2
    return None
