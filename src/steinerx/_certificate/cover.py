"""That a mesh covers the domain once and without cracks, so that P1 functions on it are continuous there.

A mesh with a slit or a hole would let the potentials jump, and prove a bound for another domain.
"""

from itertools import combinations

import numpy as np

from .._types import Bools, Floats, Ints
from .evidence import indices, require

_ON = 1e-11  # a distance, in the local coordinates, that counts as none


def check_flat(points: Floats, cells: Ints, terminals: Floats) -> None:
    """The mesh covers a convex set round the terminals. No network gains by leaving that set.

    That set lies behind every open facet, so all its points are covered as often as any one of them.
    """
    require(points.shape[1] + 1 == cells.shape[1], "the certificate's mesh is not flat")
    corners = points[cells]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1])
    inner = corners[np.abs(volumes).argmax()].mean(axis=0)
    near = corners[((corners.min(axis=1) <= inner) & (inner <= corners.max(axis=1))).all(axis=1)]
    weights = barycentric(near, np.broadcast_to(inner, (len(near), 1, len(inner))))[0]
    require((weights[:, 0] > -1e-9).all(axis=1).sum() == 1, "the certificate's mesh overlaps itself")

    cell, side = np.nonzero(_unmatched(cells, np.sign(volumes), np.zeros(len(cells), dtype=np.int64))[0])
    facets = corners[cell[:, None], _others(cells.shape[1])[side]]
    anchors, sides = facets[:, 0], facets[:, 1:] - facets[:, :1]
    normals = sides[:, 0, ::-1] * (1, -1) if len(inner) == 2 else np.cross(sides[:, 0], sides[:, 1])
    normals *= np.sign((normals * (corners[cell, side] - anchors)).sum(axis=1, keepdims=True))
    depth = np.vstack([terminals, inner]) @ normals.T - (anchors * normals).sum(axis=1)
    require(
        (depth[-1] > 1e-9 * np.linalg.norm(normals, axis=1)).all() and (depth >= -_ON * depth[-1]).all(),
        "the certificate's mesh does not cover the terminals' convex hull",
    )


def check_sphere(points: Floats, cells: Ints) -> Floats:
    """The mesh covers the unit sphere, seen from its centre. Returns each cell's stretch.

    The radial map from the sphere to a cell stretches by at most |x|^2 / (the distance to its plane).
    """
    a, b, c = points[cells].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    volumes = (normals * a).sum(axis=1)
    open_facets = _unmatched(cells, np.sign(volumes), np.zeros(len(cells), dtype=np.int64))[0]
    radii = np.linalg.norm(points, axis=1)[cells]
    spread = radii.prod(axis=1) + sum(
        (u * v).sum(axis=1) * radii[:, k] for k, (u, v) in enumerate([(b, c), (c, a), (a, b)])
    )
    turns = np.arctan2(np.abs(volumes), spread).sum() / (2 * np.pi)
    require(
        not open_facets.any() and abs(turns - 1) < 0.01, "the certificate's mesh does not cover the sphere"
    )
    return radii.max(axis=1) ** 2 * np.linalg.norm(normals, axis=1) / np.abs(volumes)


def check_split(points: Floats, cells: Ints, parent: Ints, domain_points: Floats, domain_cells: Ints) -> None:
    """The mesh is the domain's own, with each cell split into those that name it as their ``parent``."""
    wrong = "the certificate's mesh is not a subdivision of the domain"
    require(np.array_equal(points[: len(domain_points)], domain_points), wrong)
    parent = indices(parent, len(domain_cells), "the parent cells")
    corners = domain_cells[parent]
    weights, slopes, off = barycentric(domain_points[corners], points[cells])
    same = cells[:, :, None] == corners[:, None, :]
    kept = same.any(axis=2)
    weights[kept], off[kept] = same[kept], 0.0
    depth = weights / np.linalg.norm(slopes, axis=2)[:, None]
    require((depth >= -_ON).all() and (off <= _ON).all(), wrong)

    # The children fill their parent once, keep its corners, and are open only along its facets.
    shares = np.linalg.det(weights)
    filled = np.bincount(parent, np.abs(shares), minlength=len(domain_cells))
    reached = np.zeros(domain_cells.shape, dtype=bool)
    np.logical_or.at(reached, parent, same.any(axis=1))
    require((np.abs(filled - 1) < 1e-3).all() and reached.all(), wrong)
    open_facets, facet = _unmatched(cells, np.sign(shares), parent)
    cell, side = np.nonzero(open_facets)
    away = np.abs(depth[cell[:, None], _others(cells.shape[1])[side]]).max(axis=1)
    require((away.min(axis=1) <= _ON).all(), wrong)

    # Each piece of a facet of the domain belongs to all the cells round that facet.
    domain_facet = _facets(domain_cells)[0]
    along = domain_facet[parent[cell], away.argmin(axis=1)]
    piece = _labels(np.stack([along, facet[cell, side]], axis=1))
    require((np.bincount(piece)[piece] == np.bincount(domain_facet.ravel())[along]).all(), wrong)
    if cells.shape[1] == 4:
        require(_hinges_are_shared(cells, parent, depth, domain_cells), wrong)


def _hinges_are_shared(cells: Ints, parent: Ints, depth: Floats, domain_cells: Ints) -> bool:
    """Where tetrahedra meet along an edge and no facets join them, they have the same vertices on it."""
    ends = np.array(list(combinations(range(4), 2)))
    sides = ends[::-1]  # an edge lies in the facets that are opposite to the other two corners
    edge = _labels(np.sort(domain_cells[:, ends], axis=2).reshape(-1, 2)).reshape(-1, 6)
    around, facet = np.bincount(edge.ravel()), _facets(domain_cells)[0]
    # Round an edge, each fan of cells that does not close has two facets on the boundary.
    lone = (np.bincount(facet.ravel())[facet] == 1)[:, sides].sum(axis=2)
    hinge = np.bincount(edge.ravel(), lone.ravel()) > 2
    near = np.flatnonzero(hinge[edge].any(axis=1)[parent])
    on_edge = (np.abs(depth[near][:, :, sides]) <= _ON).all(axis=3)
    cell, corner, k = np.nonzero(on_edge & hinge[edge[parent[near]]][:, None])
    cell = near[cell]
    found = np.unique(np.stack([edge[parent[cell], k], cells[cell, corner], parent[cell]], axis=1), axis=0)
    place = _labels(found[:, :2])
    return bool((np.bincount(place)[place] == around[found[:, 0]]).all())


def barycentric(corners: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """For cells (c, corners, x) and points (c, k, x): the weights, their gradients, and how far off."""
    axes, inverse = cell_axes(corners)
    slopes = (axes @ inverse.transpose(0, 2, 1)).transpose(0, 2, 1)
    arms = points - corners[:, :1]
    weights = arms @ slopes.transpose(0, 2, 1)
    off = np.linalg.norm(arms - arms @ axes @ axes.transpose(0, 2, 1), axis=2)
    return (
        np.concatenate([1 - weights.sum(axis=2, keepdims=True), weights], axis=2),
        np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1),
        off,
    )


def cell_axes(corners: Floats) -> tuple[Floats, Floats]:
    """Q and R^-1 of each cell's sides from its first corner: orthonormal axes, and the map from them."""
    axes, sides = np.linalg.qr((corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1))
    require((np.einsum("cii->ci", sides) != 0).all(), "the certificate's mesh has a flat cell")
    return axes, np.linalg.inv(sides)


def _others(corners: int) -> Ints:
    return np.array([[i for i in range(corners) if i != k] for k in range(corners)])


def _labels(rows: Ints) -> Ints:
    """The same number for equal rows."""
    order = np.lexsort(rows.T)
    labels = np.zeros(len(rows), dtype=np.int64)
    labels[order[1:]] = np.cumsum((np.diff(rows[order], axis=0) != 0).any(axis=1))
    return labels


def _facets(cells: Ints) -> tuple[Ints, Ints]:
    """A number for the facet opposite to each corner, and its sign in the cell's oriented boundary."""
    facets = cells[:, _others(cells.shape[1])]
    swaps = np.triu(facets[..., :, None] > facets[..., None, :]).sum(axis=(2, 3))
    numbers = _labels(np.sort(facets, axis=2).reshape(cells.size, -1)).reshape(cells.shape)
    return numbers, 1 - 2 * ((swaps + np.arange(cells.shape[1])) % 2)


def _unmatched(cells: Ints, orientation: Floats, patch: Ints) -> tuple[Bools, Ints]:
    """The facets without a cell of the same patch on their other side, and all facets' numbers."""
    facet, sign = _facets(cells)
    key = _labels(np.stack([np.repeat(patch, cells.shape[1]), facet.ravel()], axis=1))
    balance = np.bincount(key, (sign * orientation[:, None]).ravel())
    return balance[key].reshape(cells.shape) != 0, facet
