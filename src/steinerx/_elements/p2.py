"""Continuous P2 vector fields, with the paper's tangency and divergence constraints.

Tangency at the vertices and edge midpoints, against averaged normals, is built in: each node has two
unknowns, along two tangents. The divergence is linear in a cell. Its slope is zero, except in a
terminal's cell, and its mean comes from edge fluxes along the averaged conormal. Both cells of an
edge then see the same flux, so mass is conserved exactly on a curved mesh too. The cell
average comes from the same fluxes, so that crossing a crease is paid for in full.

On a boundary edge the paper sets only the total flux to zero. That lets mass leave at one end and return
at the other, and so travel along the boundary for nothing. Here the flux's first moment is zero too.
"""

from typing import Any

import numpy as np
import ufl
from mpi4py import MPI

from .._discretisation import Discretisation
from .._mesh import Mesh
from .._types import Floats, Ints
from .fenics import Patch, broken_argument
from .sources import source_cells

# The vertices, then the midpoint opposite to each.
_NODES = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0.5], [0, 0.5], [0.5, 0]])
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def _value_and_divergence(mesh: Any) -> tuple[Any, Floats]:
    v = broken_argument(mesh, "Lagrange", 2, shape=(mesh.geometry.dim,))
    return ufl.as_vector([*(v[k] for k in range(mesh.geometry.dim)), ufl.div(v)]), _NODES


def discretise(comm: MPI.Intracomm, mesh: Mesh, cells: Ints, sites: Ints) -> Discretisation:
    """Assemble this rank's ``cells``, for terminals at the vertices ``sites``. Collective.

    The mesh must be a consistently wound manifold of triangles.
    """
    patch = Patch(comm, mesh, cells)
    count, coordinates = len(cells), mesh.points.shape[1]
    edges, cell_edges = mesh.facets
    nodes = np.hstack([mesh.cells, len(mesh.points) + cell_edges])
    tangents = _tangents(mesh, nodes)[nodes[cells]]
    table = patch.tabulate(_value_and_divergence).reshape(count, 6, coordinates + 1, 6, coordinates)
    table = np.einsum("cpvnx,cntx->cpvnt", table, tangents).reshape(count, 6, coordinates + 1, 12)
    value, divergence = table[:, :, :-1], table[:, :3, -1]

    simpson = (value[:, _NEXT] + 4 * value[:, 3:] + value[:, _LAST]) / 6
    conormals = _conormals(mesh)[cells]
    outflow = np.einsum("cex,cexn->cen", conormals, simpson)
    tilt = np.einsum("cex,cexn->cen", conormals, value[:, _NEXT] - value[:, _LAST]) / 6
    on_boundary = np.bincount(cell_edges.ravel())[cell_edges[cells]] == 1
    holders = source_cells(mesh, sites)
    measures = mesh.measures[cells]
    slopes = (divergence[:, 1:] - divergence[:, :1]) * (measures * ~np.isin(cells, holders))[:, None, None]
    rows = [outflow.sum(axis=1, keepdims=True), slopes / 2]
    if len(edges) * 2 > cell_edges.size:
        rows += [outflow * on_boundary[:, :, None], tilt * on_boundary[:, :, None]]

    # With a constant divergence, the integral of v is that of (x - centre) v . conormal round the cell.
    arms = mesh.points[mesh.cells[cells]] - mesh.centres[cells, None]
    integral = np.einsum("cex,cen->cxn", arms[:, _NEXT], outflow + tilt) / 2
    integral += np.einsum("cex,cen->cxn", arms[:, _LAST], outflow - tilt) / 2

    def nodal(_: Floats, values: Floats | None, loads: Floats) -> Floats:
        assert values is not None
        return np.einsum("cjnt,cntx->cnjx", values.reshape(count, len(loads), 6, 2), tangents)

    return Discretisation(
        comm=comm,
        cells=cells,
        measures=measures,
        frames=patch.frames,
        operator=patch.frames @ integral / measures[:, None, None],
        dofs=(2 * nodes[cells, :, None] + np.arange(2)).reshape(count, 12),
        size=2 * (len(mesh.points) + len(edges)),
        probes=holders[:, None],
        divergence=np.concatenate(rows, axis=1),
        nodal=nodal,
    )


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _average(directions: Floats, index: Ints, weights: Floats) -> Floats:
    """The mean direction for each index; one of the directions where they cancel, as on a fold."""
    total = np.zeros((index.max() + 1, directions.shape[1]))
    np.add.at(total, index, directions * weights[:, None])
    cancelled = np.linalg.norm(total, axis=1) < 1e-6 * np.bincount(index, weights)
    total[index[cancelled[index]]] = directions[cancelled[index]]
    return _unit(total)


def _tangents(mesh: Mesh, nodes: Ints) -> Floats:
    """Two orthonormal tangents at each node, from the angle-weighted normal."""
    if mesh.points.shape[1] == 2:
        return np.broadcast_to(np.eye(2), (nodes.max() + 1, 2, 2))
    corners = mesh.points[mesh.cells]
    ahead, behind = corners[:, _NEXT] - corners, corners[:, _LAST] - corners
    angles = np.arctan2(2 * mesh.measures[:, None], np.einsum("ckx,ckx->ck", ahead, behind))
    normals = np.repeat(_unit(np.cross(ahead[:, 0], behind[:, 0])), 6, axis=0)
    normals = _average(normals, nodes.ravel(), np.hstack([angles, np.ones_like(angles)]).ravel())
    first = _unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    return np.stack([first, np.cross(normals, first)], axis=1)


def _conormals(mesh: Mesh) -> Floats:
    """Each cell's outward conormals times the edge lengths, opposite in the two cells of an edge."""
    corners = mesh.points[mesh.cells]
    along, arm = corners[:, _LAST] - corners[:, _NEXT], corners[:, _NEXT] - corners
    lengths = np.linalg.norm(along, axis=2, keepdims=True)
    own = _unit(arm - along * np.einsum("ckx,ckx->ck", arm, along)[..., None] / lengths**2)
    edge = mesh.facets[1]
    sign = np.where(mesh.cells[:, _NEXT] < mesh.cells[:, _LAST], 1.0, -1.0)[..., None]
    shared = _average((own * sign).reshape(edge.size, -1), edge.ravel(), np.ones(edge.size))
    return shared[edge] * sign * lengths
