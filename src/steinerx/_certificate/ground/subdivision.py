"""That a mesh is another one with its cells split, and so covers the same domain without cracks."""

from itertools import combinations

import numpy as np

from ..._base.types import Floats, Ints
from ..kernel.cells import across, barycentric, orientations
from ..kernel.cover import are_facing, facets_of, labels, other_corners, unmatched_facets
from ..require import indices, require
from ..tolerances import EPS, MESH_ROUNDING, ON_MESH
from .near import farthest_from

_NOT_SPLIT = "the certificate's mesh is not a subdivision of the domain"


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
    require((depth >= -ON_MESH).all() and (off <= ON_MESH).all(), _NOT_SPLIT)

    # The children fill their parent once, keep its corners, and are open only along its facets.
    filled = np.bincount(parent, np.abs(np.linalg.det(weights)), minlength=len(domain_cells))
    reached = np.zeros(domain_cells.shape, dtype=bool)
    np.logical_or.at(reached, parent, same.any(axis=1))
    require((np.abs(filled - 1) < 1e-3).all() and reached.all(), _NOT_SPLIT)
    seen, centres = _from_above(inner, outer)
    orientation = orientations(seen)
    open_facets, facet = unmatched_facets(cells, orientation, parent)
    cell, side = np.nonzero(open_facets)
    on_facet = cell[:, None], other_corners(cells.shape[1])[side]
    away = np.abs(depth[on_facet]).max(axis=1)
    nearest = away.argmin(axis=1)
    require((away.min(axis=1) <= ON_MESH).all(), _NOT_SPLIT)

    # The rim of the children goes once round the centre, so it hides no cut, flap or island, however thin.
    split = ~kept.all(axis=1)
    rim, aside = cell[split[cell]], np.maximum(-weights.min(axis=(1, 2)), 0)
    np.maximum.at(aside, cell, away.min(axis=1) * steepness[cell, nearest])
    size = np.ptp(outer, axis=1).max(axis=1)
    condition = size * steepness.max(axis=1)
    require(are_facing(seen[rim], side[split[cell]], orientation[rim], centres[rim]), _NOT_SPLIT)
    require((aside + 4 * EPS * condition < 0.05)[split].all(), _NOT_SPLIT)

    # Each piece of a facet of the domain belongs to all the cells round that facet.
    domain_facet = facets_of(domain_cells)[0]
    along = domain_facet[parent[cell], nearest]
    piece = labels(np.stack([along, facet[cell, side]], axis=1))
    require((np.bincount(piece)[piece] == np.bincount(domain_facet.ravel())[along]).all(), _NOT_SPLIT)
    if cells.shape[1] == 4:
        require(_hinges_are_shared(cells, parent, depth, domain_cells), _NOT_SPLIT)

    # In a needle the weights overstate the drift, which is then measured as a distance.
    drift, rounding = aside * size + off.max(axis=1), MESH_ROUNDING * np.abs(outer).max(axis=(1, 2))
    again = drift > rounding
    drift[again] = farthest_from(outer[again], inner[again])
    sides = outer[cell[:, None], other_corners(cells.shape[1])[nearest]]
    np.maximum.at(drift, cell[again[cell]], farthest_from(sides[again[cell]], inner[on_facet][again[cell]]))
    return drift, rounding


def _from_above(inner: Floats, outer: Floats) -> tuple[Floats, Floats]:
    """The children, and their parents' centres; triangles in space along the axis nearest to the normal."""
    centres = across(np.add, outer) / outer.shape[1]
    if outer.shape[1] > outer.shape[2]:
        return inner, centres
    normals = np.cross(outer[:, 1] - outer[:, 0], outer[:, 2] - outer[:, 0])
    axes = other_corners(3)[np.abs(normals).argmax(axis=1)]
    return np.take_along_axis(inner, axes[:, None], axis=2), np.take_along_axis(centres, axes, axis=1)


def _hinges_are_shared(cells: Ints, parent: Ints, depth: Floats, domain_cells: Ints) -> bool:
    """Where tetrahedra meet along an edge and no facets join them, they have the same vertices on it."""
    ends = np.array(list(combinations(range(4), 2)))
    sides = ends[::-1]  # an edge lies in the facets that are opposite to the other two corners
    edge = labels(np.sort(domain_cells[:, ends], axis=2).reshape(-1, 2)).reshape(-1, 6)
    around, facet = np.bincount(edge.ravel()), facets_of(domain_cells)[0]
    # Round an edge, each fan of cells that does not close has two facets on the boundary.
    lone = (np.bincount(facet.ravel())[facet] == 1)[:, sides].sum(axis=2)
    hinge = np.bincount(edge.ravel(), lone.ravel()) > 2
    near = np.flatnonzero(hinge[edge].any(axis=1)[parent])
    on_edge = (np.abs(depth[near][:, :, sides]) <= ON_MESH).all(axis=3)
    cell, corner, k = np.nonzero(on_edge & hinge[edge[parent[near]]][:, None])
    cell = near[cell]
    found = np.unique(np.stack([edge[parent[cell], k], cells[cell, corner], parent[cell]], axis=1), axis=0)
    place = labels(found[:, :2])
    return bool((np.bincount(place)[place] == around[found[:, 0]]).all())
