"""That a mesh covers a convex set once and without cracks, so that P1 functions on it are continuous there.

A mesh with a slit or a hole would let the potentials jump, and prove a bound for another domain.
"""

from itertools import combinations
from math import prod

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..require import require
from ..tolerances import EPS, MESH_ROUNDING, ON_MESH
from .cells import across, barycentric, determinants, norm, orientations


def check_flat(points: Floats, cells: Ints, terminals: Floats) -> Floats:
    """The mesh covers a convex set round the terminals. No network gains by leaving that set.

    That set lies behind every open facet, so all its points are covered as often as any one of them.
    Returns how far each terminal has to go through the mesh to get into the set, if it is just outside.
    """
    require(points.shape[1] + 1 == cells.shape[1], "the certificate's mesh is not flat")
    corners = points.take(cells, axis=0)
    inner = corners[np.abs(determinants(corners[:, 1:] - corners[:, :1])).argmax()].mean(axis=0)
    is_between = (across(np.minimum, corners) <= inner) & (inner <= across(np.maximum, corners))
    near = corners[across(np.logical_and, is_between)]
    weights, slopes, _ = barycentric(near, np.broadcast_to(inner, (len(near), 1, len(inner))))
    doubt = 1e-9 + MESH_ROUNDING * np.ptp(near, axis=1).max(axis=1) * norm(slopes).max(axis=1)
    clear = weights[:, 0].min(axis=1) <= -doubt
    require((~clear).sum() == 1, "the certificate's mesh overlaps itself")

    orientation = orientations(corners)
    cell, side = np.nonzero(unmatched_facets(cells, orientation)[0])
    facets = corners[cell[:, None], other_corners(cells.shape[1])[side]]
    anchors, sides = facets[:, 0], facets[:, 1:] - facets[:, :1]
    normals = sides[:, 0, ::-1] * (1, -1) if len(inner) == 2 else np.cross(sides[:, 0], sides[:, 1])
    normals *= np.sign((normals * (inner - anchors)).sum(axis=1, keepdims=True))
    places = np.vstack([terminals, inner])
    depth = places @ normals.T - (anchors * normals).sum(axis=1)
    error = 4 * EPS * (np.abs(places) @ np.abs(normals).T + np.abs(anchors * normals).sum(axis=1))
    require(
        are_facing(corners[cell], side, orientation[cell], inner)
        and (depth[-1] > 1e-9 * norm(normals) + 2 * error[-1]).all()
        and (depth >= -ON_MESH * depth[-1]).all(),
        "the certificate's mesh does not cover the terminals' convex hull",
    )
    share = ((error - depth) / (depth[-1] - error[-1]))[:-1].max(axis=1, initial=0)
    return share * norm(terminals - inner)


def unmatched_facets(cells: Ints, orientation: Floats, patch: Ints | None = None) -> tuple[Bools, Ints]:
    """The facets without a cell of the same patch on their other side, and all facets' numbers."""
    require(orientation.all(), "the certificate's mesh has a flat cell")
    facet, sign = facets_of(cells)
    key = facet.ravel()
    if patch is not None:
        key = labels(np.stack([np.repeat(patch, cells.shape[1]), key], axis=1))
    balance = np.bincount(key, (sign * orientation[:, None]).ravel())
    return balance[key].reshape(cells.shape) != 0, facet


def facets_of(cells: Ints) -> tuple[Ints, Ints]:
    """A number for the facet opposite to each corner, and its sign in the cell's oriented boundary."""
    facets = cells[:, other_corners(cells.shape[1])]
    swaps = sum(facets[..., i] > facets[..., j] for i, j in combinations(range(facets.shape[2]), 2))
    if facets.shape[2] == 2:
        facets = np.stack([across(np.minimum, facets, 2), across(np.maximum, facets, 2)], axis=2)
    else:
        facets = np.sort(facets, axis=2)
    numbers = labels(facets.reshape(cells.size, -1)).reshape(cells.shape)
    return numbers, 1 - 2 * ((swaps + np.arange(cells.shape[1])) % 2)


def are_facing(corners: Floats, side: Ints, orientation: Floats, point: Floats) -> bool:
    """Whether each cell and the point lie on the same side of the facet opposite to the corner ``side``."""
    cones = corners.copy()
    cones[np.arange(len(side)), side] = point
    return np.array_equal(orientations(cones), orientation)


def other_corners(corners: int) -> Ints:
    return np.array([[i for i in range(corners) if i != k] for k in range(corners)])


def labels(rows: Ints) -> Ints:
    """The same number for equal rows."""
    sizes, bits = [int(column.max(initial=0)) + 1 for column in rows.T], len(rows).bit_length()
    if rows.min(initial=0) >= 0 and prod(sizes) < 2**62:  # one sort of one key is several times quicker
        key = np.ravel_multi_index(tuple(rows.T[::-1]), sizes[::-1])
        if prod(sizes) << bits >= 2**62:
            return np.unique(key, return_inverse=True)[1]
        key = np.sort(key << bits | np.arange(len(rows)))  # and so is a sort of keys that carry their row
        order, differs = key & (1 << bits) - 1, np.diff(key >> bits) != 0
    else:
        order = np.lexsort(rows.T)
        differs = (np.diff(rows[order], axis=0) != 0).any(axis=1)
    labels = np.zeros(len(rows), dtype=np.int64)
    labels[order[1:]] = np.cumsum(differs)
    return labels
