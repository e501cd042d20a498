"""Small problems, meshes and measurements for the tests of domains."""

from pathlib import Path

import numpy as np
import pytest

from steinerx._base.errors import InputError
from steinerx._domains import lay_out
from steinerx._domains.repair import repair
from steinerx._domains.sources import open_sources
from steinerx._domains.systems.alignment import in_one_system
from steinerx._model.demand import Demand
from steinerx._model.options import Landscape, Options
from steinerx._model.price import PowerLaw
from steinerx._model.problem import Problem
from steinerx._read.meshes.files import read_soup
from steinerx._read.meshes.objects import soup_from_object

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
    demand = Demand(PowerLaw(0), np.append(np.ones(len(names) - 1), 1 - len(names)))
    options = Options(**{"crs": "EPSG:4326" if geographic else "none"} | options)
    return lay_out(Problem(points, names, demand, geographic), Landscape(on), options)[1]


def inputs_of(problem, landscape, options):
    """The first two steps of the pipeline."""
    return in_one_system(problem, open_sources(problem, landscape, options), options)


def weighted_mesh(reading):
    """The repaired mesh, its costs, and the notes of its reader and of the repair."""
    mesh, costs, notes = repair(reading.soup, reading.source, reading.values)
    return mesh, costs, (*reading.notes, *notes)


def read_mesh(path):
    return weighted_mesh(read_soup(path))[::2]


def mesh_from_object(on):
    return weighted_mesh(soup_from_object(on))[::2]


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
