"""The exact optimum of a small flat problem, by a conic programme for every tree shape.

It shares no code with the package.
"""

import clarabel
import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist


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


def sphere_optimum(points, mass, alpha):
    """The same for three or four terminals on the unit sphere, by zooming in from a lattice all over it."""
    count, costs = len(points), []
    lattice = np.vstack([points, _fibonacci(700)])
    for edges in shapes(count):
        flow = np.array([abs(_mass_behind(edges, mass, a, b)) for a, b in edges])
        weights = np.where(flow > 0, flow**alpha, 0)
        table = _tree_costs(points, edges, weights, lattice)
        for _ in range(4):  # the best few basins
            best = np.unravel_index(table.argmin(), table.shape)
            costs.append(_zoom(points, edges, weights, lattice[list(best)]))
            table[np.ix_(*(_arcs(lattice[[k]], lattice)[0] < 0.5 for k in best))] = np.inf
    return min(costs)


def _zoom(points, edges, weights, forks):
    square = np.stack(np.meshgrid(*[np.linspace(-1, 1, 5)] * 2), axis=2).reshape(-1, 2)
    for radius in 0.3 * 0.85 ** np.arange(70):
        square = square @ [[0.6, 0.8], [-0.8, 0.6]]  # turned, to find a narrow way down from a terminal
        near = np.vstack([points, *(fork + radius * square @ np.linalg.svd([fork])[2][1:] for fork in forks)])
        near /= np.linalg.norm(near, axis=1, keepdims=True)
        table = _tree_costs(points, edges, weights, near)
        forks = near[list(np.unravel_index(table.argmin(), table.shape))]
    return table.min()


def _tree_costs(points, edges, weights, places):
    """The cost for each choice of places, with an axis for each of the one or two forks."""
    count, total = len(points), 0.0
    for (a, b), weight in zip(map(sorted, edges), weights, strict=True):
        if a >= count:
            total = total + weight * _arcs(places, places)
        else:
            shape = [-1 if fork == b else 1 for fork in range(count, 2 * count - 2)]
            total = total + weight * _arcs(points[[a]], places).reshape(shape)
    return total


def _arcs(first, second):
    return 2 * np.arctan2(cdist(first, second), cdist(first, -second))


def _fibonacci(count):
    height, turn = np.linspace(-1, 1, count), np.arange(count) * np.pi * (3 - 5**0.5)
    return np.c_[np.sqrt(1 - height**2)[:, None] * np.c_[np.cos(turn), np.sin(turn)], height]
