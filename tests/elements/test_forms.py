"""The blocks that dolfinx assembles from each element's forms, against what they must be."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from grids import scattered
from made_meshes import shuffled
from mpi4py import MPI

import steinerx as sx
from steinerx._elements import blocks, p1, p2, rt
from steinerx._model.mesh import Mesh

SITES = np.array([8, 9, 10])


def discretise(element, mesh, cells=None):
    cells = np.arange(len(mesh.cells)) if cells is None else cells
    return element.discretise(MPI.COMM_SELF, mesh, cells, SITES % len(mesh.points))


def curved(count):
    flat = scattered(count)
    x, y = flat.points.T
    return Mesh(np.column_stack([x, y, y * np.sin(3 * x)]), flat.cells)


def slope_error(element, mesh):
    """How far the operator is from the gradient of a linear potential, given at the element's nodes."""
    space, slope = discretise(element, mesh), np.arange(1.0, mesh.points.shape[1] + 1)
    nodes = mesh.points if element is p1 else mesh.points[mesh.facets[0]].mean(axis=1)
    gradients = np.einsum("cdn,cn->cd", space.operator, (nodes @ slope)[space.dofs])
    return np.abs(gradients - space.frames @ slope).max()


@pytest.mark.parametrize("element", [p1, rt])
@pytest.mark.parametrize("mesh", [scattered(600), curved(600), scattered(200, 3)], ids=["2", "2.5", "3"])
def test_gradients_are_exact_over_several_batches_and_on_any_winding(element, mesh):
    assert len(mesh.cells) > 2 * blocks._BATCH
    assert slope_error(element, shuffled(mesh, 0)) < 1e-9


@pytest.mark.parametrize("element", [p1, rt])
@pytest.mark.parametrize("widths", [(1, 1e-8), (1, 1e-8, 0), (1, 1e-8, 1e-8), (1, 1, 1e-8)], ids=str)
def test_needles_and_slivers_keep_their_gradients(element, widths):
    """Rounding the potential alone costs 1e-16 / width. Squaring the aspect ratio would cost every digit."""
    random, vertices, coordinates = np.random.default_rng(0), np.count_nonzero(widths) + 1, len(widths)
    shape = np.eye(vertices, coordinates, k=-1) + 0.2 * random.random((50, vertices, coordinates))
    turns = np.linalg.qr(random.normal(size=(50, coordinates, coordinates)))[0]
    points = ((shape * widths) @ turns).reshape(-1, coordinates)
    cells = random.permuted(np.arange(len(points)).reshape(50, vertices), axis=1)
    assert slope_error(element, Mesh(points, cells)) < 1e-5


@pytest.mark.parametrize("element", [p1, rt, p2])
@pytest.mark.parametrize("share", [slice(0), slice(3, None, 7)], ids=["none", "some"])
def test_a_rank_gets_the_blocks_of_its_own_cells(element, share):
    mesh = curved(300)
    whole, part = discretise(element, mesh), discretise(element, mesh, np.arange(len(mesh.cells))[share])
    for name in ("operator", "frames", "dofs", *(["divergence"] if element is p2 else [])):
        np.testing.assert_allclose(getattr(part, name), getattr(whole, name)[share], atol=1e-12, strict=True)


def test_threads_do_not_disturb_each_other():
    meshes = [scattered(2000, seed=seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(lambda mesh: slope_error(p1, mesh), meshes)) < 1e-9


def p2_field(mesh):
    """The space, a random field's unknowns in each cell, and its vectors at each cell's six nodes."""
    space = discretise(p2, mesh)
    values = np.random.default_rng(0).normal(size=space.size)[space.dofs]
    return space, values, space.nodal(None, values[:, None], np.zeros((1, 3)))[:, :, 0]


def test_p2_has_the_divergence_and_mean_of_a_quadratic_field():
    """(x^2, xy) has the divergence 3x, and (x^2, -2xy) has none."""
    mesh = scattered(30)
    space = discretise(p2, mesh)
    x, y = np.vstack([mesh.points, mesh.points[mesh.facets[0]].mean(axis=1)]).T
    rows = np.einsum("crn,cn->cr", space.divergence, np.column_stack([x * x, x * y]).ravel()[space.dofs])
    assert rows[:, 0] == pytest.approx(3 * mesh.centres[:, 0] * mesh.measures)
    slopes = 3 * (x[mesh.cells[:, 1:]] - x[mesh.cells[:, :1]]) * mesh.measures[:, None] / 2
    slopes[space.probes[:, 0]] = 0
    assert rows[:, 1:3] == pytest.approx(slopes)

    solenoidal = np.column_stack([x * x, -2 * x * y]).ravel()[space.dofs]
    at_midpoints = solenoidal.reshape(-1, 6, 2)[:, 3:]  # a rule that is exact for quadratics
    assert np.einsum("cdn,cn->cd", space.operator, solenoidal) == pytest.approx(at_midpoints.mean(axis=1))


def test_p2_is_continuous_and_tangent_on_a_curved_mesh():
    mesh = curved(60)
    _, _, vectors = p2_field(mesh)
    nodes = np.hstack([mesh.cells, len(mesh.points) + mesh.facets[1]])
    shared = np.zeros((nodes.max() + 1, 3))
    shared[nodes] = vectors
    assert vectors == pytest.approx(shared[nodes], abs=1e-13)
    assert np.einsum("nx,nx->n", shared, p2._normals(mesh, nodes)) == pytest.approx(0, abs=1e-13)
    assert np.linalg.norm(shared, axis=1).mean() > 1


def test_p2_loses_mass_only_through_the_boundary_of_a_curved_mesh():
    space, values, _ = p2_field(curved(60))
    rows = np.einsum("crn,cn->cr", space.divergence, values)
    assert rows[:, 0].sum() == pytest.approx(rows[:, 3:6].sum(), abs=1e-12)
    assert abs(rows[:, 0].sum()) > 0.01


@pytest.mark.parametrize("element", ["p1", "rt", "p2"])
def test_the_flux_outlives_the_communicator_of_its_run(element):
    terminals, comm = np.array([(0, 0), (1, 0.3)]), MPI.COMM_SELF.Dup()
    result = sx.solve(terminals, element=element, cells=200, rounds=0, comm=comm)
    comm.Free()
    (flux,) = result.flux
    assert MPI.Comm.Compare(flux.function_space.mesh.comm, MPI.COMM_SELF) == MPI.CONGRUENT
    assert np.isfinite(flux.x.array).all()
    assert np.abs(flux.x.array).max() > 0
