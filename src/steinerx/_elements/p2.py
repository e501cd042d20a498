"""Continuous P2 vector fields v, with the paper's tangency and divergence constraints.

In each cell K, with n the averaged normal at the nodes, nu the averaged conormal of each edge e, and x
measured from the centroid:

    tangency        sum_nodes (v . n) s = 0         for every quadratic s
    boundary flux   int_e (v . nu) r ds             for linear r. With r = 1 it sums to the cell's load,
                                                    and on the domain's boundary it is 0 for every r
    divergence      int_K div v q dx = 0            for linear q of mean 0, except in a terminal's cell
    average         int_dK (v . nu) (x . phi) ds    for constant phi

Both cells of an edge see the same flux, so mass is conserved exactly on a curved mesh too. Where div v is
constant and the mesh flat, the last form is int_K v . phi dx; written with the fluxes, it also pays in full
for crossing a crease. Tangency is eliminated: each node has two unknowns, which span that form's null space.

On a boundary edge the paper sets only the total flux to zero. That lets mass leave at one end and return
at the other, and so travel along the boundary for nothing. Here the flux's first moment is zero too.
"""

from typing import Any

import numpy as np
import ufl
from mpi4py import MPI

from .._base.types import Floats, Ints
from .._model.discretisation import Discretisation
from .._model.mesh import Mesh
from .blocks import assemble, broken_space, coefficient
from .element import Cells, Element
from .frames import cell_frames, unit
from .sources import source_cells

# The vertices, then the midpoint opposite to each. Edge k runs from vertex _NEXT[k] to vertex _LAST[k].
_NODES = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0.5], [0, 0.5], [0.5, 0]])
_EDGES, _NEXT, _LAST = [0, 1, 2], [1, 2, 0], [2, 0, 1]
_AT_NODES = {"quadrature_rule": "custom", "quadrature_points": _NODES, "quadrature_weights": np.ones(6)}


def forms(mesh: Any) -> dict[str, ufl.Form]:
    """The constraints in each cell. The solver joins v across cells, through ``dofs``."""
    coordinates = mesh.geometry.dim
    vectors = broken_space(mesh, "Lagrange", 2, components=coordinates)
    constants = broken_space(mesh, "Lagrange", 0, components=coordinates)
    v = ufl.TrialFunction(vectors)
    s = ufl.TestFunction(broken_space(mesh, "Lagrange", 2))
    r = ufl.TestFunction(broken_space(mesh, "Lagrange", 1, components=3))  # a component for each edge
    q = ufl.TestFunction(broken_space(mesh, "Lagrange", 1))
    phi = ufl.TestFunction(constants)
    n = coefficient(vectors, "n")
    nu = [coefficient(constants, f"nu{e}") for e in _EDGES]
    x = ufl.SpatialCoordinate(mesh)

    tangency = ufl.dot(v, n) * s * ufl.dx(metadata=_AT_NODES)
    boundary_flux = sum(ufl.dot(v, nu[e]) * r[e] * ufl.ds(e) for e in _EDGES)
    divergence = ufl.div(v) * q * ufl.dx
    average = sum(ufl.dot(v, nu[e]) * ufl.dot(x, phi) * ufl.ds(e) for e in _EDGES)

    constraints = {"boundary_flux": boundary_flux, "divergence": divergence, "average": average}
    return constraints if coordinates == 2 else constraints | {"tangency": tangency}


def discretise(comm: MPI.Intracomm, mesh: Mesh, cells: Ints, sites: Ints) -> Discretisation:
    """Assemble this rank's ``cells``, for terminals at the vertices ``sites``.

    The mesh must be a consistently wound manifold of triangles.
    """
    count = len(cells)
    edges, cell_edges = mesh.facets
    nodes = np.hstack([mesh.cells, len(mesh.points) + cell_edges])
    corners, measures = mesh.points[mesh.cells[cells]], mesh.measures[cells]
    frames = cell_frames(corners)
    normals = _normals(mesh, nodes)[nodes[cells]]
    nu0, nu1, nu2 = _conormals(mesh)[cells].transpose(1, 0, 2)
    blocks = assemble(forms, corners - mesh.centres[cells, None], n=normals, nu0=nu0, nu1=nu1, nu2=nu2)
    if "tangency" in blocks:
        tangents = _null_space(blocks["tangency"], normals)
    else:
        tangents = np.broadcast_to(np.eye(2), (count, 6, 2, 2))

    def on_tangents(block: Floats) -> Floats:
        """The block for two unknowns at each node, in place of one for each coordinate."""
        by_node = block.reshape(count, block.shape[1], 6, corners.shape[2])
        return np.einsum("crnx,cntx->crnt", by_node, tangents, optimize=True).reshape(*block.shape[:2], 12)

    # The test functions are combinations of the barycentric coordinates b. On an edge r is 1 for the
    # outflow, and b_next - b_last for the tilt. q = 6 (b_k - b_0) gives |K| (div v_k - div v_0) / 2.
    moments = on_tangents(blocks["boundary_flux"]).reshape(count, 3, 3, 12)
    outflow = moments[:, _NEXT, _EDGES] + moments[:, _LAST, _EDGES]
    tilt = moments[:, _NEXT, _EDGES] - moments[:, _LAST, _EDGES]
    divergence = on_tangents(blocks["divergence"])
    slopes = 6 * (divergence[:, 1:] - divergence[:, :1])

    holders = source_cells(mesh, sites)
    rows = [outflow.sum(axis=1, keepdims=True), slopes * ~np.isin(cells, holders)[:, None, None]]
    on_boundary = np.bincount(cell_edges.ravel())[cell_edges] == 1
    if on_boundary.any():
        rows += [outflow * on_boundary[cells, :, None], tilt * on_boundary[cells, :, None]]

    def nodal(_: Floats, values: Floats | None, loads: Floats) -> Floats:
        assert values is not None
        return np.einsum("cjnt,cntx->cnjx", values.reshape(count, len(loads), 6, 2), tangents)

    return Discretisation(
        comm=comm,
        cells=cells,
        measures=measures,
        frames=frames,
        operator=frames @ on_tangents(blocks["average"]) / measures[:, None, None],
        dofs=(2 * nodes[cells, :, None] + np.arange(2)).reshape(count, 12),
        size=2 * (len(mesh.points) + len(edges)),
        probes=holders[:, None],
        divergence=np.concatenate(rows, axis=1),
        nodal=nodal,
    )


def _null_space(tangency: Floats, normals: Floats) -> Floats:
    """Two orthonormal vectors at each node that the tangency form takes to zero, (cells, nodes, 2, 3).

    Row k involves node k alone. All the cells of a node start from the same axis, and so find the same pair.
    """
    row = unit(np.einsum("cnnx->cnx", tangency.reshape(-1, 6, 6, 3)))
    first = unit(np.cross(row, np.eye(3)[np.abs(normals).argmin(axis=2)]))
    return np.stack([first, np.cross(row, first)], axis=2)


def _average(directions: Floats, index: Ints, weights: Floats) -> Floats:
    """The mean direction for each index; one of the directions where they cancel, as on a fold."""
    total = np.zeros((index.max() + 1, directions.shape[1]))
    np.add.at(total, index, directions * weights[:, None])
    cancelled = np.linalg.norm(total, axis=1) < 1e-6 * np.bincount(index, weights)
    total[index[cancelled[index]]] = directions[cancelled[index]]
    return unit(total)


def _normals(mesh: Mesh, nodes: Ints) -> Floats:
    """The angle-weighted normal at each node; zero in the plane, where every vector is tangent."""
    if mesh.points.shape[1] == 2:
        return np.zeros((nodes.max() + 1, 2))
    corners = mesh.points[mesh.cells]
    ahead, behind = corners[:, _NEXT] - corners, corners[:, _LAST] - corners
    angles = np.arctan2(2 * mesh.measures[:, None], np.einsum("ckx,ckx->ck", ahead, behind))
    normals = np.repeat(unit(np.cross(ahead[:, 0], behind[:, 0])), 6, axis=0)
    return _average(normals, nodes.ravel(), np.hstack([angles, np.ones_like(angles)]).ravel())


def _conormals(mesh: Mesh) -> Floats:
    """Each cell's outward unit conormals, opposite in the two cells of an edge."""
    corners = mesh.points[mesh.cells]
    along, arm = corners[:, _LAST] - corners[:, _NEXT], corners[:, _NEXT] - corners
    lengths = np.linalg.norm(along, axis=2, keepdims=True)
    own = unit(arm - along * np.einsum("ckx,ckx->ck", arm, along)[..., None] / lengths**2)
    edge = mesh.facets[1]
    sign = np.where(mesh.cells[:, _NEXT] < mesh.cells[:, _LAST], 1.0, -1.0)[..., None]
    shared = _average((own * sign).reshape(edge.size, -1), edge.ravel(), np.ones(edge.size))
    return shared[edge] * sign


ELEMENT = Element(
    name="p2",
    cells=Cells.SIMPLICES,
    discretise=discretise,
    separator=4.0,
    accuracy=0.01,
    link_cells=360,
    has_potentials=False,
    largest_dim=2,
    needs_facets=True,
    needs_orientation=True,
)
