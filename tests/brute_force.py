"""The exact optimum of a small flat problem, by a conic programme for every tree shape.

It shares no code with the package.
"""

import clarabel
import numpy as np
from scipy import sparse


def optimum(points, mass, alpha):
    """The least cost of moving signed masses (sources positive), whoever serves whom.

    Some optimal network is a forest, and each forest is a full binary tree in which some edges have no
    length or no flow. There are 105 shapes for 6 terminals and 945 for 7.
    """
    points, mass = np.asarray(points, float), np.asarray(mass, float)
    points, mass = points[mass != 0], mass[mass != 0]
    if len(points) < 2:
        return 0.0
    size = np.ptp(points, axis=0).max() or 1.0
    points = (points - points.mean(axis=0)) / size
    costs = []
    for edges in shapes(len(points)):
        flow = np.array([abs(_mass_behind(edges, mass, a, b)) for a, b in edges])
        used = flow > 1e-12 * mass.clip(0).sum()
        costs.append(least_length(points, np.array(edges)[used], flow[used] ** alpha))
    return float(size * min(costs))


def shapes(leaves):
    """The edges of each tree whose other nodes, numbered after the leaves, have three neighbours."""
    trees = [[(0, 1)]]
    for leaf in range(2, leaves):
        fork = leaves + leaf - 2
        trees = [
            [*tree[:k], *tree[k + 1 :], (a, fork), (b, fork), (leaf, fork)]
            for tree in trees
            for k, (a, b) in enumerate(tree)
        ]
    return trees


def _mass_behind(edges, mass, node, origin):
    if node < len(mass):
        return mass[node]
    onward = [a + b - node for a, b in edges if node in (a, b) and origin not in (a, b)]
    return sum(_mass_behind(edges, mass, other, node) for other in onward)


def least_length(points, edges, weights):
    """The least weighted length of the edges, when the nodes numbered after the points are free."""
    fixed, dim = points.shape
    free = max(edges.max() + 1 - fixed, 0)
    # The unknowns are a length for each edge, then the free coordinates.
    matrix = np.zeros((len(edges), dim + 1, len(edges) + free * dim))
    offset = np.zeros((len(edges), dim + 1))
    for k, edge in enumerate(edges):
        matrix[k, 0, k] = -1
        for node, sign in zip(edge, (1, -1), strict=True):
            if node < fixed:
                offset[k, 1:] += sign * points[node]
            else:
                column = len(edges) + (node - fixed) * dim
                matrix[k, 1:, column : column + dim] = -sign * np.eye(dim)
    unknowns = matrix.shape[2]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((unknowns, unknowns)),
        np.r_[weights / weights.max(), np.zeros(free * dim)],
        sparse.csc_matrix(matrix.reshape(-1, unknowns)),
        offset.ravel(),
        [clarabel.SecondOrderConeT(dim + 1)] * len(edges),
        settings,
    ).solve()
    nodes = np.vstack([points, np.reshape(solution.x[len(edges) :], (free, dim))])
    return weights @ np.linalg.norm(nodes[edges[:, 0]] - nodes[edges[:, 1]], axis=1)
