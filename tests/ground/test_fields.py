"""Costs from a field on the cells of a mesh."""

import os
import shutil
import subprocess
import sys
from math import hypot, inf, nan, sqrt
from pathlib import Path

import meshio
import numpy as np
import pytest
import shapely
from domain_helpers import refusal, sheet, weighted_mesh
from made_meshes import grid
from scipy.optimize import minimize_scalar
from whole_runs import assert_optimal, solve

import steinerx as sx
from steinerx._read.meshes.objects import soup_from_object


def refracted(before, after, aside, cost):
    """The cheapest way across a plane border, from ground of cost 1 to ground of that cost."""

    def way(y):
        return hypot(before, y) + cost * hypot(after, aside - y)

    return minimize_scalar(way, bounds=(0, aside), method="bounded", options={"xatol": 1e-10}).fun


def two_grounds(points, cells, cost):
    return np.where(points[cells].mean(axis=1)[:, 0] > 0.5, cost, 1.0)


def repaired(points, cells, costs):
    return weighted_mesh(soup_from_object((np.array(points, dtype=float), cells), costs))


def test_a_field_in_a_file_on_a_folded_surface(tmp_path):
    points, quads = sheet(4, height=lambda x, y: abs(x - 0.5))
    data = {"price": [two_grounds(points, quads, 3)]}
    meshio.write(tmp_path / "roof.vtu", meshio.Mesh(points, [("quad", quads)], cell_data=data))
    result = solve([(0.1, 0.1), (0.8, 0.9)], tmp_path / "roof.vtu", cost="price", out=tmp_path / "out")
    assert_optimal(result, refracted(0.4 * sqrt(2), 0.3 * sqrt(2), 0.8, 3), digits=1e-7)
    assert sx.load(tmp_path / "out").verify().cost == pytest.approx(result.cost)
    assert "'price'" in refusal(solve, [(0.1, 0.1), (0.8, 0.9)], tmp_path / "roof.vtu", cost="other")


def test_a_field_in_a_volume():
    mesh = grid(2, 2, 2)
    costs = two_grounds(mesh.points, mesh.cells, 2)
    result = solve([(0.1, 0.2, 0.1), (0.8, 0.6, 0.9)], mesh, cost=costs, gap=0.02)
    assert_optimal(result, refracted(0.4, 0.3, hypot(0.4, 0.8), 2), digits=1e-6)
    assert "solid" in refusal(solve, mesh.points[:2], mesh, avoid=shapely.box(0.4, 0.4, 0.6, 0.6), crs="none")


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_unit_of_cost_does_not_matter(factor):
    mesh = grid(4, 4)
    result = solve([(0.1, 0.1), (0.8, 0.9)], mesh, cost=factor * two_grounds(mesh.points, mesh.cells, 3))
    assert_optimal(result, factor * refracted(0.4, 0.3, 0.8, 3), digits=1e-7)


def test_on_a_border_the_cheaper_cost_counts():
    mesh = grid(4, 4)
    for cost in (0.5, 2):
        result = solve([(0.5, 0.1), (0.5, 0.9)], mesh, cost=two_grounds(mesh.points, mesh.cells, cost))
        assert_optimal(result, 0.8 * min(cost, 1))


@pytest.mark.parametrize("forbidden", [nan, inf])
def test_forbidden_cells(forbidden):
    points, quads = sheet(4)
    on, costs = (points, quads), np.full((4, 4), 2.0)
    costs[1, :3] = forbidden
    ends = [(0, 0.5), (0.75, 0.5)]
    assert_optimal(solve(ends, on, cost=costs.ravel()), 2 * (0.25 + 2 * hypot(0.25, 0.25)))
    assert "'2' is on forbidden" in refusal(solve, [(0, 0), (0.3, 0.3)], on, cost=costs.ravel())
    gate = shapely.LineString([(0.4, 0.75), (0.4, 1)])
    assert "is cut off from terminal '2'" in refusal(
        solve, ends, on, cost=costs.ravel(), avoid=gate, crs="none"
    )
    assert "are on forbidden" in refusal(solve, ends, on, cost=np.full(16, forbidden))


def test_a_negative_cost_is_refused_with_its_place():
    on = [(0, 0), (3, 0), (0, 3), (3, 3)], [(0, 1, 2), (1, 3, 2)]
    assert "at (2, 2) has the cost -1;" in refusal(solve, [(0, 0), (1, 0)], on, cost=[1, -1])


def test_other_components_leave_the_costs_in_order():
    points, quads = sheet(2)
    on = np.vstack([points - 2, points]), np.vstack([quads, quads + len(points)])
    result = solve([(0, 0.2, 0), (1, 0.2, 0)], on, cost=[9, 9, 9, 9, 1, 1, 3, 3])
    assert_optimal(result, 0.5 + 1.5)


def test_each_piece_of_a_repaired_surface_keeps_its_cost():
    points = [(0, 0), (1, 0), (1, 2), (0, 2), (1, 1), (2, 0), (2, 1), (2, 2), (3, 1), (3, 2), (2.5, 3)]
    cells = [[0, 1, 2, 3], [0, 0, 1], [1, 5, 6, 4], [4, 6, 7, 2], [1, 4, 2], [6, 8, 9, 10, 7]]
    mesh, costs, notes = repaired(points, cells, [1, 0, 2, 3, -1, 4])
    assert np.bincount(costs.astype(int), mesh.measures) == pytest.approx([0, 2, 1, 1, 1.5])
    x, y = mesh.centres.T
    assert np.array_equal(costs, np.select([x < 1, x > 2, y < 1], [1, 4, 2], 3))
    assert any("lay on their sides" in note for note in notes)


def test_each_piece_of_a_solid_keeps_its_cost():
    points = [(x, y, z) for x in range(3) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))]
    cells = [("quad", [[0, 1, 2, 3]]), ("hexahedron", [np.arange(4, 12), np.arange(8)])]
    mesh, costs, _ = weighted_mesh(soup_from_object(meshio.Mesh(points, cells), [0, 5, 7]))
    assert np.array_equal(costs, np.where(mesh.centres[:, 0] > 1, 5, 7))


@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_the_cells_changes_nothing(seed):
    random, mesh = np.random.default_rng(seed), grid(5, 5)
    terminals, costs, order = random.random((4, 2)), random.uniform(1, 3, 50), random.permutation(50)
    first = solve(terminals, mesh, cost=costs, alpha=seed / 2, rounds=0)
    other = solve(terminals, (mesh.points, mesh.cells[order]), cost=costs[order], alpha=seed / 2, rounds=0)
    assert (other.cost, other.lower_bound) == pytest.approx((first.cost, first.lower_bound), rel=1e-9)
    assert first.gap < 0.1


ON_RANKS = """
from mpi4py import MPI
from dolfinx import mesh
import numpy as np
import steinerx as sx

square = mesh.create_unit_square(MPI.COMM_WORLD, 4, 4)
cells = np.arange(square.topology.index_map(2).size_local, dtype=np.int32)
costs = np.where(mesh.compute_midpoints(square, 2, cells)[:, 0] > 0.5, 3.0, 1.0)
result = sx.solve([(0.1, 0.1), (0.8, 0.9)], square, cost=costs)
found = result.verify()
if MPI.COMM_WORLD.rank == 1:
    print(found.cost, found.lower_bound)
"""


@pytest.mark.slow
def test_a_field_on_a_mesh_that_two_ranks_share():
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    command = [mpiexec, "-n", "2", sys.executable, "-c", ON_RANKS]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, check=False)
    assert done.returncode == 0, done.stderr
    cost, bound = map(float, done.stdout.split())
    assert cost == pytest.approx(refracted(0.4, 0.3, 0.8, 3), rel=1e-7)
    assert 0.995 * cost <= bound <= cost
