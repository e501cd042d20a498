import basix.ufl
import numpy as np
import pytest
import ufl
from grids import scattered
from mpi4py import MPI

import steinerx as sx
from steinerx._elements import fenics, p1, p2, rt, staggered
from steinerx._elements.sources import source_cells
from steinerx._model.discretisation import Discretisation
from steinerx._model.grid import Grid
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._solvers import ipm
from steinerx._solvers.relaxation import Controls, Relaxation

LOADS = np.array([[1.0, 0, -1], [0, 1, -1]])


def solve(space, alpha=0.5):
    return ipm.solve(Relaxation(space, LOADS, np.array([0.3, 0.7]), PowerLaw(alpha)), Controls())


def whole(element, mesh, sites=(4, 5, 6)):
    return element.discretise(MPI.COMM_SELF, mesh, np.arange(len(mesh.cells)), np.array(sites))


@pytest.mark.parametrize("dim", [2, 3])
def test_p1_has_the_gradient_of_a_linear_function(dim):
    mesh, slope = scattered(20, dim), np.arange(1.0, dim + 1)
    space = whole(p1, mesh)
    assert np.einsum("cdn,cn->cd", space.operator, (mesh.points @ slope)[space.dofs]) == pytest.approx(
        np.tile(slope, (len(mesh.cells), 1))
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_hybridised_rt_is_the_conforming_space(dim):
    import dolfinx

    mesh = scattered(30, dim)
    native = fenics.dolfinx_mesh(mesh.points, mesh.cells, fenics.SHAPES[dim])
    space = dolfinx.fem.functionspace(native, basix.ufl.element("RT", native.basix_cell(), 1))
    v, cells = ufl.TestFunction(space), np.argsort(native.topology.original_cell_index).astype(np.int32)
    centroid = np.full((1, dim), 1 / (dim + 1))
    mean, div = (dolfinx.fem.Expression(e, centroid).eval(native, cells)[:, 0] for e in (v, ufl.div(v)))
    dofs = space.dofmap.list[cells].astype(np.int64)
    inner = np.bincount(dofs.ravel())[dofs] == 2
    conforming = Discretisation(
        *(MPI.COMM_SELF, np.arange(len(cells)), mesh.measures, None),
        operator=mean * inner[:, None],
        dofs=np.where(inner, dofs, -1),
        size=dofs.max() + 1,
        probes=source_cells(mesh, np.array([8, 9, 10]))[:, None],
        divergence=(div * mesh.measures[:, None] * inner)[:, None],
    )
    assert solve(whole(rt, mesh, (8, 9, 10))).energy == pytest.approx(solve(conforming).energy, rel=1e-6)


@pytest.mark.parametrize("element", [p1, rt, p2])
def test_a_tilted_plane_gives_the_flat_energy(element):
    mesh = scattered(60)
    axes = np.linalg.qr(np.random.default_rng(1).standard_normal((3, 2)))[0]
    tilted = Mesh(mesh.points @ axes.T + 0.3, mesh.cells)
    assert solve(whole(element, tilted)).energy == pytest.approx(solve(whole(element, mesh)).energy, rel=1e-6)


def test_p2_does_not_carry_mass_along_the_boundary_for_nothing():
    result = sx.solve([(0, 0), (1, 0), (0, 1), (1, 2)], element="p2", cells=600, rounds=0)
    assert result.relaxed_energy == pytest.approx(result.cost, rel=0.05)


@pytest.mark.parametrize("dim", [2, 3])
def test_staggered_flux_is_conserved_across_hanging_faces(dim):
    grid, random = Grid.uniform(np.zeros(dim), np.arange(1.0, dim + 1), 4), np.random.default_rng(0)
    for _ in range(2):
        grid = grid.adapted(random.random(len(grid.cells)) < 0.2, np.zeros(len(grid.cells), dtype=bool))
    space = whole(staggered, grid, (0, 10, len(grid.cells) - 1))
    outflow = np.einsum("cn,cn->c", space.divergence[:, 0], random.standard_normal(space.size)[space.dofs])
    assert outflow.sum() == pytest.approx(0, abs=1e-12)
    balance = np.einsum("cn,cjn->jc", space.divergence[:, 0], solve(space).values)
    expected = np.zeros_like(balance)
    expected[:, space.probes[:, 0]] = LOADS
    assert balance == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("element", "nodes"), [(p1, np.eye(3)), (rt, (1 - np.eye(3)) / 2)])
def test_a_needle_on_a_surface_keeps_its_gradient(element, nodes):
    corners = np.array([(0.1, 0.2, 0.3), (0.9, 0.5, 0.7), (0.9, 0.5, 0.7 + 2e-8)])
    space, slope = whole(element, Mesh(corners, np.array([[0, 1, 2]])), (0, 1, 2)), np.array([1.0, 2, 3])
    assert space.operator[0] @ (nodes @ corners @ slope) == pytest.approx(space.frames[0] @ slope, rel=1e-6)


def test_p2_with_a_terminal_in_a_corner_cell():
    """Such a cell has a tangential unknown that no constraint and no average depends on."""
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    result = sx.solve(square, alpha=0.5, pairs=list("aabb"), element="p2", rounds=0, cells=50)
    assert result.notes == ()
    assert result.relaxed_energy == pytest.approx(2, rel=0.2)
