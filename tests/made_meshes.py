"""Small meshes with known shortest networks, and a check that a layout keeps to its mesh."""

from itertools import pairwise, permutations, product

import numpy as np

from steinerx._model.demand import Paths
from steinerx._model.layout import Skeleton
from steinerx._model.mesh import Mesh


def welded(*meshes):
    """The union of meshes, with coincident vertices merged and unused ones dropped."""
    corners = np.concatenate([mesh.points[mesh.cells] for mesh in meshes])
    points = corners.reshape(-1, corners.shape[2])
    _, first, index = np.unique(points.round(9) + 0.0, axis=0, return_index=True, return_inverse=True)
    return Mesh(points[first], index.reshape(corners.shape[:2]))


def grid(*counts, keep=None, to=None):
    """The unit square or cube in simplices, those whose centres pass ``keep``, mapped by ``to``."""
    origins = np.array(list(product(*map(range, counts))))
    steps = [
        np.vstack([np.zeros(len(counts)), order]).cumsum(0) for order in permutations(np.eye(len(counts)))
    ]
    corners = (origins[:, None, None] + np.array(steps)).reshape(-1, len(counts) + 1, len(counts)) / counts
    if keep is not None:
        corners = corners[keep(*corners.mean(axis=1).T)]
    points = corners.reshape(-1, len(counts))
    if to is not None:
        points = np.column_stack(np.broadcast_arrays(*to(*points.T))).astype(float)
    return welded(Mesh(points, np.arange(len(points)).reshape(len(corners), -1)))


def skin(mesh):
    """The boundary of a volume."""
    facets, index = mesh.facets
    return welded(Mesh(mesh.points, facets[np.bincount(index.ravel()) == 1]))


def shuffled(mesh, seed):
    """The same mesh with its vertices, its cells and each cell's corners in a random order."""
    random = np.random.default_rng(seed)
    order = random.permutation(len(mesh.points))
    cells = random.permuted(np.argsort(order)[random.permutation(mesh.cells)], axis=1)
    return Mesh(mesh.points[order], cells)


def tree(sites, free=(), links=((0, 1),), masses=None):
    """The skeleton in which all terminals send to the last one, along links that point towards it."""
    onward = {a: (k, b) for k, (a, b) in enumerate(links)}
    sink, routes = len(sites) - 1, []
    for node in range(sink):
        route = []
        while node != sink:
            link, node = onward[node]
            route.append(link)
        routes.append(np.array(route))
    paths = Paths(np.arange(sink), np.full(sink, sink), np.ones(sink) if masses is None else np.array(masses))
    return Skeleton(np.array([*sites, *free], dtype=float), len(sites), np.array(links), paths, tuple(routes))


def fork(sites, start, masses=None):
    """Three terminals joined at one free node."""
    return tree(sites, [start], [(0, 3), (1, 3), (3, 2)], masses)


def assert_on_mesh(layout, mesh):
    """Each segment lies in a cell, and the cells of consecutive segments share the point between them."""
    corners = mesh.points[mesh.cells]
    low, high = (corners.min(axis=1) - 1e-9).T.copy(), (corners.max(axis=1) + 1e-9).T.copy()
    gradients = np.linalg.pinv(corners[:, 1:] - corners[:, :1])
    slopes = np.linalg.norm(np.concatenate([gradients.sum(2, keepdims=True), gradients], axis=2), axis=1)

    def supports(point):
        """For each cell that holds the point, the vertices that carry it."""
        near = np.flatnonzero(((low <= point[:, None]) & (point[:, None] <= high)).all(axis=0))
        offset = point - corners[near, 0]
        weights = np.einsum("ci,cij->cj", offset, gradients[near])
        off = offset - np.einsum("cj,cji->ci", weights, corners[near, 1:] - corners[near, :1])
        heights = np.column_stack([1 - weights.sum(axis=1), weights]) / slopes[near]
        inside = (heights.min(axis=1) > -1e-12) & (np.linalg.norm(off, axis=1) < 1e-12)
        return {c: set(mesh.cells[c][h > 1e-10]) for c, h in zip(near[inside], heights[inside], strict=True)}

    for link, curve, length in zip(layout.skeleton.links, layout.curves, layout.lengths, strict=True):
        assert np.array_equal(curve[[0, -1]], layout.skeleton.nodes[link])
        assert abs(np.linalg.norm(np.diff(curve, axis=0), axis=1).sum() - length) < 1e-12
        held = [supports(point) for point in curve]
        cells = set(held[0])
        for here, there in pairwise(held):
            cells = {
                c for c in here.keys() & there.keys() if any(here[b] <= set(mesh.cells[c]) for b in cells)
            }
            assert cells
