"""That a mesh covers the domain once and without cracks, so that P1 functions on it are continuous there.

A mesh with a slit or a hole would let the potentials jump, and prove a bound for another domain.
"""

from itertools import combinations
from math import prod

import numpy as np

from .._base.types import Bools, Floats, Ints
from .cells import across, barycentric, determinants, farthest_from, orientations
from .evidence import EPS, indices, norm, require

_ON = 1e-11  # the farthest that a vertex may be from its place, locally; what is not rounding is charged
_ROUNDING = 64 * EPS  # of the coordinates: what repeated splitting, and measuring it, can add up to
_NOT_SPLIT = "the certificate's mesh is not a subdivision of the domain"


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
    doubt = 1e-9 + _ROUNDING * np.ptp(near, axis=1).max(axis=1) * norm(slopes).max(axis=1)
    clear = weights[:, 0].min(axis=1) <= -doubt
    require((~clear).sum() == 1, "the certificate's mesh overlaps itself")

    orientation = orientations(corners)
    cell, side = np.nonzero(_unmatched(cells, orientation)[0])
    facets = corners[cell[:, None], _others(cells.shape[1])[side]]
    anchors, sides = facets[:, 0], facets[:, 1:] - facets[:, :1]
    normals = sides[:, 0, ::-1] * (1, -1) if len(inner) == 2 else np.cross(sides[:, 0], sides[:, 1])
    normals *= np.sign((normals * (inner - anchors)).sum(axis=1, keepdims=True))
    places = np.vstack([terminals, inner])
    depth = places @ normals.T - (anchors * normals).sum(axis=1)
    error = 4 * EPS * (np.abs(places) @ np.abs(normals).T + np.abs(anchors * normals).sum(axis=1))
    require(
        _face(corners[cell], side, orientation[cell], inner)
        and (depth[-1] > 1e-9 * norm(normals) + 2 * error[-1]).all()
        and (depth >= -_ON * depth[-1]).all(),
        "the certificate's mesh does not cover the terminals' convex hull",
    )
    share = ((error - depth) / (depth[-1] - error[-1]))[:-1].max(axis=1, initial=0)
    return share * norm(terminals - inner)


def check_sphere(points: Floats, cells: Ints) -> Floats:
    """The mesh covers the unit sphere, seen from its centre. Returns each cell's stretch.

    The radial map from the sphere to a cell stretches by at most |x|^2 / (the distance to its plane).
    """
    a, b, c = points[cells].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    volumes = (normals * a).sum(axis=1)
    orientation = orientations(np.stack([a, b, c, np.zeros_like(a)], axis=1))
    open_facets = _unmatched(cells, orientation)[0]
    radii = norm(points)[cells]
    spread = radii.prod(axis=1) + sum(
        (u * v).sum(axis=1) * radii[:, k] for k, (u, v) in enumerate([(b, c), (c, a), (a, b)])
    )
    turns = np.arctan2(np.abs(volumes), spread).sum() / (2 * np.pi)
    require(
        not open_facets.any() and abs(turns - 1) < 0.01 and ((radii > 0.1) & (radii < 10)).all(),
        "the certificate's mesh does not cover the sphere",
    )
    return radii.max(axis=1) ** 2 * norm(normals) / np.abs(volumes)


def check_split(
    points: Floats, cells: Ints, parent: Ints, domain_points: Floats, domain_cells: Ints
) -> tuple[Floats, Floats]:
    """The mesh is the domain's own, with each cell split into those that name it as their ``parent``.

    Returns how far each cell's vertices may be from their places, and how much of that rounding explains.
    """
    require(np.array_equal(points[: len(domain_points)], domain_points), _NOT_SPLIT)
    parent = indices(parent, len(domain_cells), "the parent cells")
    children = np.bincount(parent, minlength=len(domain_cells))
    require(cells.shape == (len(parent), domain_cells.shape[1]) and children.all(), _NOT_SPLIT)
    # A cell that is its parent needs no look, unless it shares an edge with one that is not.
    stirred = np.zeros(len(domain_points), dtype=bool)
    stirred[domain_cells[parent[(children[parent] > 1) | (cells != domain_cells[parent]).any(axis=1)]]] = True
    near = stirred[domain_cells].sum(axis=1) >= 2
    among, (drift, rounding) = near[parent], np.zeros((2, len(cells)))
    whole = points.take(cells[~among], axis=0)
    require(orientations(_from_above(whole, whole)[0]).all(), "the certificate's mesh has a flat cell")
    if among.any():
        drift[among], rounding[among] = _check_children(
            points, cells[among], (np.cumsum(near) - 1)[parent[among]], domain_points, domain_cells[near]
        )
    return drift, rounding


def _check_children(
    points: Floats, cells: Ints, parent: Ints, domain_points: Floats, domain_cells: Ints
) -> tuple[Floats, Floats]:
    outer, inner = domain_points[domain_cells[parent]], points[cells]
    weights, slopes, off = barycentric(outer, inner)
    same = cells[:, :, None] == domain_cells[parent][:, None, :]
    kept = same.any(axis=2)
    weights[kept], off[kept] = same[kept], 0.0
    steepness = np.linalg.norm(slopes, axis=2)
    depth = weights / steepness[:, None]
    require((depth >= -_ON).all() and (off <= _ON).all(), _NOT_SPLIT)

    # The children fill their parent once, keep its corners, and are open only along its facets.
    filled = np.bincount(parent, np.abs(np.linalg.det(weights)), minlength=len(domain_cells))
    reached = np.zeros(domain_cells.shape, dtype=bool)
    np.logical_or.at(reached, parent, same.any(axis=1))
    require((np.abs(filled - 1) < 1e-3).all() and reached.all(), _NOT_SPLIT)
    seen, centres = _from_above(inner, outer)
    orientation = orientations(seen)
    open_facets, facet = _unmatched(cells, orientation, parent)
    cell, side = np.nonzero(open_facets)
    on_facet = cell[:, None], _others(cells.shape[1])[side]
    away = np.abs(depth[on_facet]).max(axis=1)
    nearest = away.argmin(axis=1)
    require((away.min(axis=1) <= _ON).all(), _NOT_SPLIT)

    # The rim of the children goes once round the centre, so it hides no cut, flap or island, however thin.
    split = ~kept.all(axis=1)
    rim, aside = cell[split[cell]], np.maximum(-weights.min(axis=(1, 2)), 0)
    np.maximum.at(aside, cell, away.min(axis=1) * steepness[cell, nearest])
    size = np.ptp(outer, axis=1).max(axis=1)
    condition = size * steepness.max(axis=1)
    require(_face(seen[rim], side[split[cell]], orientation[rim], centres[rim]), _NOT_SPLIT)
    require((aside + 4 * EPS * condition < 0.05)[split].all(), _NOT_SPLIT)

    # Each piece of a facet of the domain belongs to all the cells round that facet.
    domain_facet = _facets(domain_cells)[0]
    along = domain_facet[parent[cell], nearest]
    piece = labels(np.stack([along, facet[cell, side]], axis=1))
    require((np.bincount(piece)[piece] == np.bincount(domain_facet.ravel())[along]).all(), _NOT_SPLIT)
    if cells.shape[1] == 4:
        require(_hinges_are_shared(cells, parent, depth, domain_cells), _NOT_SPLIT)

    # In a needle the weights overstate the drift, which is then measured as a distance.
    drift, rounding = aside * size + off.max(axis=1), _ROUNDING * np.abs(outer).max(axis=(1, 2))
    again = drift > rounding
    drift[again] = farthest_from(outer[again], inner[again])
    sides = outer[cell[:, None], _others(cells.shape[1])[nearest]]
    np.maximum.at(drift, cell[again[cell]], farthest_from(sides[again[cell]], inner[on_facet][again[cell]]))
    return drift, rounding


def _from_above(inner: Floats, outer: Floats) -> tuple[Floats, Floats]:
    """The children, and their parents' centres; triangles in space along the axis nearest to the normal."""
    centres = across(np.add, outer) / outer.shape[1]
    if outer.shape[1] > outer.shape[2]:
        return inner, centres
    normals = np.cross(outer[:, 1] - outer[:, 0], outer[:, 2] - outer[:, 0])
    axes = _others(3)[np.abs(normals).argmax(axis=1)]
    return np.take_along_axis(inner, axes[:, None], axis=2), np.take_along_axis(centres, axes, axis=1)


def _face(corners: Floats, side: Ints, orientation: Floats, point: Floats) -> bool:
    """Whether each cell and the point lie on the same side of the facet opposite to the corner ``side``."""
    cones = corners.copy()
    cones[np.arange(len(side)), side] = point
    return np.array_equal(orientations(cones), orientation)


def _hinges_are_shared(cells: Ints, parent: Ints, depth: Floats, domain_cells: Ints) -> bool:
    """Where tetrahedra meet along an edge and no facets join them, they have the same vertices on it."""
    ends = np.array(list(combinations(range(4), 2)))
    sides = ends[::-1]  # an edge lies in the facets that are opposite to the other two corners
    edge = labels(np.sort(domain_cells[:, ends], axis=2).reshape(-1, 2)).reshape(-1, 6)
    around, facet = np.bincount(edge.ravel()), _facets(domain_cells)[0]
    # Round an edge, each fan of cells that does not close has two facets on the boundary.
    lone = (np.bincount(facet.ravel())[facet] == 1)[:, sides].sum(axis=2)
    hinge = np.bincount(edge.ravel(), lone.ravel()) > 2
    near = np.flatnonzero(hinge[edge].any(axis=1)[parent])
    on_edge = (np.abs(depth[near][:, :, sides]) <= _ON).all(axis=3)
    cell, corner, k = np.nonzero(on_edge & hinge[edge[parent[near]]][:, None])
    cell = near[cell]
    found = np.unique(np.stack([edge[parent[cell], k], cells[cell, corner], parent[cell]], axis=1), axis=0)
    place = labels(found[:, :2])
    return bool((np.bincount(place)[place] == around[found[:, 0]]).all())


def _others(corners: int) -> Ints:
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


def _facets(cells: Ints) -> tuple[Ints, Ints]:
    """A number for the facet opposite to each corner, and its sign in the cell's oriented boundary."""
    facets = cells[:, _others(cells.shape[1])]
    swaps = sum(facets[..., i] > facets[..., j] for i, j in combinations(range(facets.shape[2]), 2))
    if facets.shape[2] == 2:
        facets = np.stack([across(np.minimum, facets, 2), across(np.maximum, facets, 2)], axis=2)
    else:
        facets = np.sort(facets, axis=2)
    numbers = labels(facets.reshape(cells.size, -1)).reshape(cells.shape)
    return numbers, 1 - 2 * ((swaps + np.arange(cells.shape[1])) % 2)


def _unmatched(cells: Ints, orientation: Floats, patch: Ints | None = None) -> tuple[Bools, Ints]:
    """The facets without a cell of the same patch on their other side, and all facets' numbers."""
    require(orientation.all(), "the certificate's mesh has a flat cell")
    facet, sign = _facets(cells)
    key = facet.ravel()
    if patch is not None:
        key = labels(np.stack([np.repeat(patch, cells.shape[1]), key], axis=1))
    balance = np.bincount(key, (sign * orientation[:, None]).ravel())
    return balance[key].reshape(cells.shape) != 0, facet
