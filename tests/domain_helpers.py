"""Small problems, meshes and measurements for the tests of domains."""

from pathlib import Path

import numpy as np
import pytest

from steinerx._base.errors import InputError
from steinerx._domains import place
from steinerx._model.demand import Demand
from steinerx._model.options import Options
from steinerx._model.price import PowerLaw
from steinerx._model.problem import Problem

EXAMPLES = Path(__file__).parents[1] / "meshes"

CUBE_POINTS = np.array(
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1.0]]
)
CUBE_QUADS = np.array([[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]])
CUBE_TRIANGLES = np.vstack([CUBE_QUADS[:, :3], CUBE_QUADS[:, [0, 2, 3]]])


def put(points, on=None, geographic=False, **options):
    """Place terminals named t1, t2 and so on, of which the last is the sink."""
    points = np.array(points, dtype=float)
    names = tuple(f"t{k + 1}" for k in range(len(points)))
    return place(
        Problem(
            points, names, Demand(PowerLaw(0), np.append(np.ones(len(names) - 1), 1 - len(names))), geographic
        ),
        on,
        Options(**{"crs": "none"} | options),
    )


def landed(placement):
    return placement.domain.frame.to_input(placement.points)


def refusal(call, *args, **keywords):
    """The message of the InputError that a call must raise, which is one line."""
    with pytest.raises(InputError) as caught:
        call(*args, **keywords)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def sheet(n, height=lambda x, y: 0 * x):
    """Points and quads of an n by n grid over the unit square."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, n + 1)] * 2, indexing="ij"))
    first = np.arange((n + 1) ** 2).reshape(n + 1, n + 1)[:-1, :-1].ravel()
    return np.c_[x, y, height(x, y)], np.c_[first, first + n + 1, first + n + 2, first + 1]


def scrambled(points, cells, seed=0):
    """The same cells shuffled, rotated, half of them flipped, and with no vertex shared."""
    rng = np.random.default_rng(seed)
    rows = [np.roll(row, rng.integers(len(row)))[:: rng.choice([1, -1])] for row in rng.permutation(cells)]
    return points[np.concatenate(rows)], np.arange(np.size(cells)).reshape(np.shape(cells))


def facet_counts(mesh):
    return np.bincount(mesh.facets[1].ravel())


def boundary_measure(mesh):
    corners = mesh.points[mesh.facets[0][facet_counts(mesh) == 1]]
    sides = corners[:, 1:] - corners[:, :1]
    return np.sqrt(np.linalg.det(sides @ sides.transpose(0, 2, 1))).sum() / (mesh.dim - 1)


def euler(mesh):
    return len(mesh.points) - len(mesh.edges[0]) + len(mesh.cells)


def is_wound_consistently(mesh):
    directed = np.stack([mesh.cells, np.roll(mesh.cells, 1, axis=1)], axis=2).reshape(-1, 2)
    return len(np.unique(directed, axis=0)) == len(directed)


def edge_lengths(mesh):
    return np.linalg.norm(np.subtract(*mesh.points[mesh.edges[0].T]), axis=1)
