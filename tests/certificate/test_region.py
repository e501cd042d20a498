"""A mesh that is not the region of its polygons does not pass."""

import json

import numpy as np
import pytest
import shapely
from flat import check_region

import steinerx as sx
from steinerx._certificate.ground.region import check_outline, ring_sides
from steinerx._domains.inputs import Region
from steinerx._domains.meshes.region import region_domain

HOLED = shapely.box(0, 0, 9, 9).difference(shapely.box(4, 2, 4.01, 7))


def evidence_of(polygons, geographic):
    return region_domain(Region(polygons, "given"), 6371.0088 * geographic, 2, False)[0].evidence()


@pytest.fixture(scope="module", params=[False, True], ids=["plane", "earth"])
def honest(request):
    return evidence_of(HOLED, request.param)


def drop_a_cell(e):
    e["domain_cells"] = e["domain_cells"][1:]


def repeat_a_cell(e):
    e["domain_cells"] = np.vstack([e["domain_cells"], e["domain_cells"][:1]])


def cut_a_cell_loose(e):
    count = len(e["domain_points"])
    e["domain_points"] = np.vstack([e["domain_points"], e["domain_points"][e["domain_cells"][0]]])
    e["domain_cells"][0] = count + np.arange(3)


def stretch_the_mesh(e):
    e["domain_points"] *= 1 + 1e-9


def move_a_corner(e):
    e["region_points"][-1] += 1e-9


def hide_the_wall(e):
    e["region_points"], e["region_rings"] = e["region_points"][:4], e["region_rings"][:2]


def add_a_wall(e):
    e["region_points"] = np.vstack([e["region_points"], [(1, 1), (1, 2), (2, 1)]])
    e["region_rings"] = np.r_[e["region_rings"], len(e["region_points"])]


def turn_the_wall_inside_out(e):
    e["region_points"][4:] = e["region_points"][:3:-1].copy()


def join_the_rings(e):
    e["region_rings"] = e["region_rings"][[0, -1]]


def lose_a_number(e):
    e["region_points"][0, 0] = np.nan


@pytest.mark.parametrize(
    "forge",
    [
        *(drop_a_cell, repeat_a_cell, cut_a_cell_loose, stretch_the_mesh, move_a_corner),
        *(hide_the_wall, add_a_wall, turn_the_wall_inside_out, join_the_rings, lose_a_number),
    ],
)
def test_forgeries(honest, forge):
    evidence = {name: array.copy() for name, array in honest.items()}
    check_region(evidence)
    forge(evidence)
    with pytest.raises(sx.VerificationError):
        check_region(evidence)


def test_a_side_may_be_divided_but_not_bent():
    corners, cells = np.array([(0, 0), (2, 0), (1, 1.0)]), np.array([(0, 3, 2), (3, 1, 2)])
    sides = ring_sides(np.array([0, 3]), 3)
    check_outline(np.vstack([corners, (1, 0)]), cells, corners, sides)
    with pytest.raises(sx.VerificationError, match="strays"):
        check_outline(np.vstack([corners, (1, 1e-12)]), cells, corners, sides)


def test_the_banks_of_the_antimeridian_must_match():
    ring = [(-180, 0), (180, 0), (180, 0.5), (-180, 0.5), (-180, 0.2)]
    with pytest.raises(sx.InputError, match="crack along the antimeridian"):
        evidence_of(shapely.Polygon(ring), geographic=True)


@pytest.mark.filterwarnings("ignore::steinerx.InputWarning")
def test_verify_reads_the_polygons(tmp_path):
    (tmp_path / "r.geojson").write_text(json.dumps(shapely.geometry.mapping(HOLED)))
    sx.solve([(3, 4), (5, 4)], on=tmp_path / "r.geojson", crs="none", rounds=0, out=tmp_path / "out")
    evidence = dict(np.load(tmp_path / "out" / "certificate.npz"))
    hide_the_wall(evidence)
    np.savez(tmp_path / "out" / "certificate.npz", **evidence)
    with pytest.raises(sx.VerificationError, match="not the region"):
        sx.load(tmp_path / "out").verify()
