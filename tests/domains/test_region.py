import json
from dataclasses import replace

import numpy as np
import pytest
from domain_helpers import boundary_measure, euler, landed, put, refusal


def square(x, y, side):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def collection(*geometries):
    return {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": g} for g in geometries]}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "région.GeoJSON"
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8-sig")
        return path

    return save


HOLED = polygon(square(0, 0, 4), square(1, 1, 1))


@pytest.mark.parametrize(
    ("content", "area", "outline"),
    [
        (HOLED, 15, 20),
        ({"type": "Feature", "geometry": HOLED}, 15, 20),
        (collection(None, {"type": "Point", "coordinates": [0, 0]}, HOLED), 15, 20),
        ({"type": "MultiPolygon", "coordinates": [[square(0, 0, 4)], [square(9, 9, 1)]]}, 16, 16),
        (collection(polygon(square(0, 0, 2)), polygon(square(2, 1, 2))), 8, 14),
        (polygon(square(0, 0, 5), square(1, 1, 2), square(2, 2, 2)), 18, 32),
        (polygon(square(0, 0, 4), square(1, 1, 1), square(2, 2, 1)), 14, 24),
        (polygon(square(0, 0, 4), [[2, 0], [3, 1], [1, 1]]), 15, 18 + 8**0.5),
        (polygon([[0, 0, 7], [0, 1, 7], [0, 1, 7], [1, 1, 7], [1, 0, 7]]), 1, 4),
    ],
)
def test_regions(saved, content, area, outline):
    placement = put([[0.25, 0.5]], saved(content))
    mesh, scale = placement.domain.mesh, placement.domain.frame.scale
    assert landed(placement).tolist() == [[0.25, 0.5]]
    assert mesh.measures.sum() * scale**2 == pytest.approx(area)
    assert boundary_measure(mesh) * scale == pytest.approx(outline)


@pytest.mark.parametrize(("scale", "offset"), [(1e-4, 0), (1e6, 0), (1, 4e6)])
def test_any_scale_and_offset(saved, scale, offset):
    rings = (np.array(HOLED["coordinates"]) * scale + offset).tolist()
    domain = put([[offset, offset]], saved(polygon(*rings))).domain
    assert domain.mesh.measures.sum() * domain.frame.scale**2 == pytest.approx(15 * scale**2)
    assert euler(domain.mesh) == 0


def test_a_terminal_in_an_obstacle(saved):
    assert "'t1'" in refusal(put, [[1.3, 1.5]], saved(HOLED))
    assert landed(put([[1.3, 1.5]], saved(HOLED), snap=True))[0] == pytest.approx([1, 1.5])


def test_geographic_terminals_put_the_region_on_the_earth(saved):
    placement = put([[11, 51]], saved(polygon(square(10, 50, 4))), geographic=True)
    exact = 6371.0088**2 * np.radians(4) * (np.sin(np.radians(54)) - np.sin(np.radians(50)))
    domain = placement.domain
    on_sphere = replace(domain.mesh, points=domain.frame.to_input(domain.lift(domain.mesh.points)))
    assert on_sphere.measures.sum() == pytest.approx(exact, rel=1e-4)
    x, y, z = domain.frame.to_input(domain.lift(placement.points))[0]
    assert np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]) == pytest.approx([11, 51], abs=1e-5)
    assert "degrees" in refusal(put, [[11, 51]], saved(polygon(square(5e5, 4e6, 9))), geographic=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (json.dumps(HOLED)[:40], "line 1"),
        ("[" * 100_000, "not GeoJSON"),
        ([1, 2], "not GeoJSON"),
        (polygon([0, 1, 2]), "not GeoJSON"),
        ({"type": "LineString", "coordinates": [[0, 0], [1, 1]]}, "no polygon"),
        (polygon([[0, 0], [1, 1]]), "no polygon"),
        (polygon([[0, 0], [1, 1], [float("nan"), 0]]), "finite"),
    ],
    ids=range(8),
)
def test_refusals(saved, content, cause):
    assert cause in refusal(put, [[0, 0]], saved(content))
