"""Forged overlays. Most are honest overlays of other features, so only the features can give them away."""

import numpy as np
import pytest
import shapely
from flat import check_overlay
from overlay_cases import square
from shapely import LineString, box

from steinerx._base.errors import VerificationError
from steinerx._certificate.ground.near import near_pairs
from steinerx._domains.overlay import overlay
from steinerx._model.features import features_from
from steinerx._model.mesh import Mesh

INF = np.inf
BASE = square(4)
LAKE, FIELD = (box(0.1, 0.1, 0.3, 0.4), INF), (box(0.6, 0.55, 0.9, 0.8), 3)
FENCE = LineString([(0.2, 0.4), (0.4, 0.7), (0.4, 1)])
FEATURES = features_from([LAKE, FIELD], [FENCE])


def honest(features=FEATURES, base=BASE):
    return {name: values.copy() for name, values in overlay(base, features).evidence().items()}


def refused(arrays, why, features=FEATURES, base=BASE):
    with pytest.raises(VerificationError, match=why):
        check_overlay(base.points, base.cells, arrays, features.evidence())


def test_the_factors_come_from_the_features():
    cheaper = features_from([LAKE, (FIELD[0], 0.5)], [FENCE])
    points, cells, _, factor = check_overlay(BASE.points, BASE.cells, honest(), cheaper.evidence())
    inside = shapely.contains_xy(FIELD[0], *points[cells].mean(axis=1).T)
    assert np.array_equal(factor, np.where(inside, 0.5, 1))


@pytest.mark.parametrize(
    ("polygons", "lines", "why"),
    [
        ([(LAKE[0], 2), FIELD], [FENCE], "covers forbidden"),
        ([LAKE, (FIELD[0], INF)], [FENCE], "leaves out"),
        ([LAKE], [FENCE], "passes through"),
        ([LAKE, (box(0.6, 0.55, 0.9 + 1e-10, 0.8), 3)], [FENCE], "passes through"),
        ([LAKE, FIELD], [], "passes through"),
        ([LAKE, FIELD], [FENCE, LineString([(0.75, 0), (0.75, 0.25)])], "crack"),
        ([LAKE, FIELD], [LineString([(0.2, 0.4), (0.4, 0.7), (0.4, 1 - 1e-10)])], "passes through"),
    ],
)
def test_an_overlay_of_other_features(polygons, lines, why):
    refused(honest(features_from(polygons, lines)), why)


@pytest.mark.parametrize(
    "hidden",
    [box(0.8, 0.05, 0.8 + 1e-9, 0.05 + 1e-9), box(0.55, -1, 0.55 + 1e-10, 2), box(0.5, -1, 0.5 + 1e-10, 2)],
    ids=["in one cell", "between centres", "beside edges"],
)
def test_a_small_obstacle_cannot_be_ignored(hidden):
    refused(honest(), "passes through", features_from([LAKE, FIELD, (hidden, INF)], [FENCE]))


def test_each_copy_of_a_vertex_is_needed():
    origin = honest()["overlay_origin"]
    copies = np.flatnonzero(origin != np.arange(len(origin)))
    assert len(copies) > 4
    for copy in copies:
        arrays = honest()
        arrays["overlay_cells"][arrays["overlay_cells"] == copy] = origin[copy]
        refused(arrays, "joined across")


def test_no_vertex_may_be_doubled_again():
    arrays = honest()
    cells, origin, points = (arrays[f"overlay_{name}"] for name in ("cells", "origin", "points"))
    for vertex in np.flatnonzero(np.bincount(cells.ravel()) > 1):
        forged = cells.copy()
        forged.flat[np.argmax(cells == vertex)] = len(points)
        more = {"overlay_cells": forged, "overlay_points": np.vstack([points, points[vertex]])}
        refused(arrays | more | {"overlay_origin": np.append(origin, origin[vertex])}, "crack")
        refused(arrays | more | {"overlay_origin": np.append(origin, len(points))}, "subdivision")


def test_a_pinch_may_not_be_closed():
    pinch = [(box(0, 0.25, 0.5, 0.5), INF), (box(0.5, 0.5, 1, 0.75), INF)]
    refused(
        honest(features_from(pinch, [LineString([(0.25, 0.5), (0.75, 0.5)])])), "crack", features_from(pinch)
    )


def test_a_narrow_gate_may_not_be_plugged_by_one_edge():
    def banks(gap):
        upper = shapely.Polygon([(0.4, 0.3), (0.9, 0.3 + gap), (0.9, 2), (0.4, 2)])
        return [(upper, INF), (box(0.4, -1, 0.9, 0.3), INF)]

    gate = features_from(banks(1e-10))
    base = Mesh(np.array([(0.3, 0), (0.41, 0), (0.41, 1), (0.3, 1)]), np.array([(0, 1, 2), (0, 2, 3)]))
    plugged = honest(features_from(banks(0), [LineString([(0.4, 0.3), (0.9, 0.3)])]), base)
    refused(plugged, "two borders", gate, base)
    assert len(check_overlay(base.points, base.cells, honest(gate, base), gate.evidence())[1]) > len(
        plugged["overlay_cells"]
    )


def test_a_line_of_one_edge_cannot_be_open():
    line = features_from(lines=[LineString([(0.25, 0.5), (0.5, 0.5)])])
    one_edge = type(line)(line.points[:2], np.array([[0, 1]]), line.sides[:1], line.is_line[:1], 1.0)
    refused(honest(features_from()), "joined across", one_edge)


@pytest.mark.parametrize(("bulge", "why"), [(1e-12, "too thin"), (9e-12, "subdivision")])
def test_no_sliver_leads_between_an_obstacle_and_the_rim(bulge, why):
    base, features = square(1), features_from([(box(0, 0, 1, 1), INF)])
    arrays = honest(features, base)
    arrays["overlay_points"] = np.vstack([base.points, (0.5, -bulge), (0.5, bulge)])
    arrays["overlay_origin"] = np.arange(6)
    arrays["overlay_cells"], arrays["overlay_parent"] = np.array([(0, 4, 5), (4, 1, 5)]), np.array([0, 0])
    arrays["overlay_dropped"] = np.array([(0, 5, 2), (5, 1, 2), (3, 2, 1)])
    arrays["overlay_dropped_parent"] = np.array([0, 0, 1])
    refused(arrays, why, features, base)


def test_no_cell_may_be_missing_or_doubled():
    arrays = honest()
    count = len(arrays["overlay_cells"])
    for cell in range(0, count, 3):
        for rows in (np.delete(np.arange(count), cell), np.append(np.arange(count), cell)):
            refused(arrays | {k: arrays[k][rows] for k in ("overlay_cells", "overlay_parent")}, "subdivision")


@pytest.mark.parametrize(
    ("name", "change", "why"),
    [
        ("tolerance", lambda value: 1000 * value, "tolerance"),
        ("tolerance", lambda value: 0 * value, "tolerance"),
        ("points", lambda value: value.astype(np.float32), "double precision"),
        ("points", lambda value: value * np.nan, "finite"),
        ("points", lambda value: value + 1e-13, "subdivision"),
        ("origin", lambda value: np.minimum(value, 30), "original"),
        ("parent", lambda value: value[::-1], "subdivision"),
        ("parent", lambda value: value[1:], "do not fit"),
        ("cells", lambda value: value - 1, "out of range"),
        ("cells", lambda value: value[:, ::-1], "subdivision"),
        ("dropped_parent", lambda value: value + 1, "subdivision"),
    ],
)
def test_a_changed_array(name, change, why):
    arrays = honest()
    refused(arrays | {f"overlay_{name}": change(arrays[f"overlay_{name}"])}, why)


@pytest.mark.parametrize(
    ("name", "change", "why"),
    [
        ("points", lambda value: value * np.nan, "malformed"),
        ("segments", lambda value: value - 1, "out of range"),
        ("sides", lambda value: -value, "out of range"),
        ("sides", lambda value: np.vstack([value[:1, ::-1], value[1:]]), "do not close"),
        ("is_line", lambda value: value[1:], "malformed"),
        ("is_line", lambda value: value & False, "crack"),
        ("outside", lambda value: 2 * value, "out of range"),
    ],
)
def test_changed_features(name, change, why):
    features = FEATURES.evidence()
    features[f"feature_{name}"] = change(features[f"feature_{name}"])
    with pytest.raises(VerificationError, match=why):
        check_overlay(BASE.points, BASE.cells, honest(), features)


@pytest.mark.parametrize("seed", range(6))
def test_no_near_pair_is_missed(seed):
    rng = np.random.default_rng(seed)
    mesh = square(16)
    plan = mesh.points ** (1 + seed % 3)
    ends = rng.integers(-4, 21, (60, 2, 2)) / 16 if seed % 2 else rng.normal(0.5, 0.6, (60, 2, 2))
    ends = ends[(ends[:, 0] != ends[:, 1]).any(axis=1)]
    found = {pair for batch in near_pairs(plan, mesh.cells, ends) for pair in zip(*batch, strict=True)}
    tree = shapely.STRtree(shapely.linestrings(ends))
    assert set(zip(*tree.query(shapely.polygons(plan[mesh.cells]), "dwithin", 2e-11), strict=True)) <= found
