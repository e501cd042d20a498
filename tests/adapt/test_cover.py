"""The meshes of a raster's chart."""

from dataclasses import replace

import numpy as np
import pytest

from steinerx._adapt.cover import Covered
from steinerx._adapt.survey import survey
from steinerx._certificate.kernel.cover import check_flat
from steinerx._model.demand import Demand
from steinerx._model.lattice import Lattice
from steinerx._model.price import PowerLaw
from steinerx._search.flat import FlatGeometry
from steinerx._search.search import find_network

SIDE = 32
ENDS = np.array([[0.1, 0.52], [0.9, 0.52]])


def noisy_terrain(seed):
    row, column = np.mgrid[: SIDE + 1, : SIDE + 1]
    heights = 3 * np.random.default_rng(seed).random(row.shape)
    lattice = Lattice(np.stack([column, row, heights], axis=2), np.ones((SIDE, SIDE, 2)))
    layout = find_network(FlatGeometry(), ENDS, Demand(PowerLaw(0), np.array([1.0, -1])))
    layout = replace(layout, curves=(np.linspace(*ENDS, 50),))
    return Covered.first(lattice=lattice, is_open=np.zeros(4, bool), layout=layout, cut=None, cells=200)


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_terrain_is_fitted_by_about_its_own_triangles(seed):
    meshes = noisy_terrain(seed)
    while meshes.unresolved(meshes.mesh.measures) > 1e-6:
        meshes = meshes.refined(meshes.mesh.measures, 1.1)
    mesh = meshes.mesh
    assert len(mesh.cells) < 1.15 * 2 * SIDE**2  # bisection alone needs three cells for a pixel
    assert check_flat(mesh.points, mesh.cells, np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])).max() < 1e-14
    assert mesh.measures.sum() == 1
    assert meshes.forms == pytest.approx(survey(meshes.lattice, mesh.corners())[0], rel=1e-12)


def test_cells_of_equal_energy_are_refined_beside_the_network_first():
    meshes = noisy_terrain(0)
    while meshes.unresolved(meshes.mesh.measures) > 0.3:
        meshes = meshes.refined(meshes.mesh.measures, 1.1)
    mesh = meshes.refined(meshes.mesh.measures, 1.2).mesh
    new = mesh.points[len(meshes.mesh.points) :]
    assert np.mean(np.abs(new[:, 1] - 0.52) < 0.1) > 0.25


def test_a_route_that_the_flux_has_left_is_still_refined():
    def along(meshes, y):
        return meshes.mesh.measures * np.where(np.abs(meshes.mesh.centres[:, 1] - y) < 0.12, 1, 1e-6)

    meshes = noisy_terrain(0)
    left = meshes.refined(along(meshes, 0.15), 1.1)
    new = left.refined(along(left, 0.85), 1.5).mesh.points[len(left.mesh.points) :]
    assert np.mean(new[:, 1] < 0.3) > 0.2
    assert np.mean(new[:, 1] > 0.7) > 0.2
