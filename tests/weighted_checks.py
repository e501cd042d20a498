"""Made ground, and checks of a layout on it that share no code with the search."""

from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from steinerx._model.demand import Demand
from steinerx._model.lattice import Lattice
from steinerx._model.price import PowerLaw
from steinerx._search.search import find_network
from steinerx._search.weighted import LatticeGeometry, WeightedGeometry


def raster(costs, axes=((1, 0), (0, 1))):
    """The lattice of pixels with these costs, whose columns and rows run along the axes."""
    row, column = np.mgrid[: costs.shape[0] + 1, : costs.shape[1] + 1]
    return Lattice(
        np.dstack([column, row]) @ np.array(axes, float), np.repeat(costs[..., None], 2, axis=2) * 1.0
    )


def to_last(count, alpha=0.0):
    return Demand(PowerLaw(alpha), np.r_[np.ones(count - 1), 1.0 - count])


def solve_on_lattice(lattice, pixels, demand=None, **options):
    """The checked layout and its cost, for sites in (column, row)."""
    sites, demand = np.array(pixels, float) * lattice.step, demand or to_last(len(pixels))
    layout = find_network(LatticeGeometry(lattice), sites, demand, **options)
    mesh, positions = lattice.mesh_of(np.arange(lattice.costs.size))
    check(layout, sites, mesh, lattice.costs.ravel(), positions)
    return layout, layout.cost(demand.price)


def solve_on_mesh(mesh, costs, vertices, demand=None, positions=None, **options):
    sites, demand = mesh.points[vertices], demand or to_last(len(vertices))
    layout = find_network(WeightedGeometry(mesh, costs, positions), sites, demand, **options)
    check(layout, sites, mesh, costs, mesh.points if positions is None else positions)
    return layout, layout.cost(demand.price)


def _barycentric(mesh, cells, points):
    corners = mesh.points[mesh.cells[cells]]
    sides = corners[:, 1:] - corners[:, :1]
    along = np.einsum("nx,nxk->nk", points - corners[:, 0], np.linalg.pinv(sides))
    weights = np.c_[1 - along.sum(axis=1), along]
    assert weights.min() > -1e-8
    assert abs(np.einsum("nk,nkx->nx", weights, corners) - points).max() < 1e-9
    return weights


def check(layout, sites, mesh, costs, positions):
    """Each segment lies in its cell, the cells hang together, and the lengths are the exact integrals."""
    skeleton, at_node = layout.skeleton, {}
    assert np.array_equal(skeleton.nodes[: len(sites)], sites)
    for link, curve, cells, length in zip(
        skeleton.links, layout.curves, layout.cells, layout.lengths, strict=True
    ):
        assert np.array_equal(curve[[0, -1]], skeleton.nodes[link])
        assert len(cells) == len(curve) - 1
        assert np.diff(curve, axis=0).any(axis=1).all()
        starts, ends = _barycentric(mesh, cells, curve[:-1]), _barycentric(mesh, cells, curve[1:])
        chords = np.einsum("nk,nkx->nx", ends - starts, positions[mesh.cells[cells]])
        assert np.isfinite(length)
        assert abs(costs[cells] @ np.linalg.norm(chords, axis=1) - length) < 1e-9 * length
        first, last = (
            [set(row[w > 1e-8]) for row, w in zip(mesh.cells[cells], ws, strict=True)]
            for ws in (starts, ends)
        )
        assert first[1:] == last[:-1]
        assert at_node.setdefault(link[0], first[0]) == first[0]
        assert at_node.setdefault(link[1], last[-1]) == last[-1]
        for cell, face in zip(cells, map(set.union, first, last), strict=True):
            if len(face) <= mesh.dim and len(mesh.cells) < 5000:
                assert costs[cell] == costs[np.isin(mesh.cells, list(face)).sum(axis=1) == len(face)].min()


def fine_distances(mesh, costs, parts):
    """A function that gives the distances from a vertex in the graph with ``parts`` pieces on each edge."""
    edges, of_cell = mesh.edges
    shares = np.arange(1, parts)[:, None] / parts
    inner = mesh.points[edges[:, :1]] * (1 - shares) + mesh.points[edges[:, 1:]] * shares
    points = np.vstack([mesh.points, inner.reshape(-1, mesh.points.shape[1])])
    numbers = len(mesh.points) + of_cell[..., None] * (parts - 1) + np.arange(parts - 1)
    nodes = np.sort(np.c_[mesh.cells, numbers.reshape(len(costs), -1)], axis=1)
    pairs = nodes[:, list(combinations(range(nodes.shape[1]), 2))]
    weights = (costs[:, None] * np.linalg.norm(points[pairs[..., 0]] - points[pairs[..., 1]], axis=2)).ravel()
    order = np.argsort(weights)
    keys = (pairs[..., 0] * len(points) + pairs[..., 1]).ravel()
    keep = order[np.unique(keys[order], return_index=True)[1]]
    graph = coo_array(
        (weights[keep], pairs.reshape(-1, 2)[keep].T.astype(np.int32)), (len(points),) * 2
    ).tocsr()
    return lambda vertex: dijkstra(graph, directed=False, indices=vertex)
