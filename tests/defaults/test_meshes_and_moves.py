"""A mesh or a CAD model is read in one way or refused, and no terminal moves far unasked."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from domain_helpers import EXAMPLES, put, refusal, sheet

import steinerx as sx
from steinerx._base import stack

DOUBTS = Path(__file__).parent / "samples" / "doubts"
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def cost(terminals, **keywords):
    return sx.solve(terminals, gap=1, **keywords).cost


def test_one_part_of_a_split_mesh_is_refused():
    assert "1 of its 2 partitions" in refusal(cost, DOUBTS / "part.csv", on=DOUBTS / "part_1.msh")


def test_a_terminal_leaves_a_hole_only_when_asked():
    terminals, region = DOUBTS / "in_hole.csv", DOUBTS / "big.geojson"
    assert "--snap" in refusal(cost, terminals, on=region)
    assert cost(terminals, on=region, snap=True) == pytest.approx(1000)


@pytest.mark.parametrize(
    ("near", "far", "keywords"),
    [
        ((1.0001, 0.5), (1.015, 0.5), {"on": (SQUARE, [(0, 1, 2), (0, 2, 3)])}),
        ((0.67, 0.67), (0.6731, 0.6731), {"on": shapely.Polygon([(0, 0), (4 / 3, 0), (0, 4 / 3)])}),
        ((0.9, 0.5, 0.915), (1.015, 0.5, 1.015), {"on": sheet(2, lambda x, y: x)}),
    ],
    ids=["mesh", "two decimals", "surface"],
)
def test_rounding_passes_and_a_longer_move_does_not(near, far, keywords):
    start = (0,) * len(near)
    assert 0 < sx.solve([start, near], gap=1, **keywords).largest_move < 0.011
    assert "more than rounding" in refusal(cost, [start, far], **keywords)


def test_on_the_earth_flat_triangles_are_no_move_but_a_hole_is():
    land = {"on": shapely.box(0, 40, 20, 60) - shapely.box(10, 50, 11, 51), "crs": 4326}
    assert cost([(5.31, 45.41), (5.31, 45.42)], **land) == pytest.approx(1.111, rel=5e-3)
    assert "more than rounding" in refusal(cost, [(9.99, 50.5), (10.005, 50.5)], **land)


def test_duplicate_cells_must_agree_on_their_cost():
    mesh = (SQUARE, [(0, 1, 2), (0, 2, 3), (2, 1, 0)])
    assert "the costs 2 and 5" in refusal(cost, [(0, 0), (1, 0)], on=mesh, cost=[2, 3, 5])
    assert cost([(0, 0), (1, 0)], on=mesh, cost=[2, 3, 2]) == pytest.approx(2)


def test_a_gap_that_may_be_a_seam_or_a_slit_is_refused():
    def tube(gap):
        points, quads = sheet(8)
        turn = (2 * np.pi - gap) * points[:, 0]
        return np.c_[np.cos(turn), np.sin(turn), points[:, 1]], quads

    ends = tube(0)[0][[9, 63]]  # one side of the octagon from the gap, each way
    side = 2 * np.sin(np.pi / 8)
    assert "seams or slits" in refusal(cost, ends, on=tube(1e-8))
    assert cost(ends, on=tube(0)) == pytest.approx(2 * side)
    assert cost(ends, on=tube(1e-5)) == pytest.approx(6 * side, rel=1e-4)


def test_terminals_are_in_the_unit_of_a_step_file(tmp_path):
    path = tmp_path / "metres.step"
    path.write_bytes((EXAMPLES / "bracket.step").read_bytes().replace(b".MILLI.,.METRE.", b"$,.METRE."))
    terminals = np.array([(54, 8, 8), (50, 11, 8)])
    result = sx.solve(terminals, on=path, gap=1)
    assert (result.cost, result.largest_move) == pytest.approx((5, 0), abs=1e-6)
    assert "by the metre" in result.domain
    in_millimetres = put(1000 * terminals, path)
    assert in_millimetres.largest_move < 1e-6 and "millimetre" in in_millimetres.domain.description
    assert "--snap" in refusal(put, [(54, 8, 8), (500, 11, 8)], path)


def test_a_dg0_function_is_a_cost():
    stack.require()
    from dolfinx import fem, mesh
    from mpi4py import MPI

    square, other = (mesh.create_unit_square(MPI.COMM_SELF, 4, 4) for _ in range(2))
    function, ends = fem.Function(fem.functionspace(square, ("DG", 0))), [(0, 0.4), (1, 0.4)]
    function.interpolate(lambda x: np.where(x[0] < 0.25, 3, 1))
    assert cost(ends, on=square, cost=function) == pytest.approx(1.5)
    assert cost(ends, cost=function) == pytest.approx(1.5)
    for on in (other, (SQUARE, [(0, 1, 2)])):
        assert "its own mesh" in refusal(cost, ends, on=on, cost=function)
    linear = fem.Function(fem.functionspace(square, ("Lagrange", 1)))
    assert '("DG", 0)' in refusal(cost, ends, on=square, cost=linear)
