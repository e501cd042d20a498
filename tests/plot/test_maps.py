import sys
from dataclasses import replace

import numpy as np
import pytest
import shapely
from made_ground import EARTH, among, on_earth, on_raster
from made_results import fork, grid, make_fields, make_result
from matplotlib.image import imread
from matplotlib.text import Text

import steinerx as sx
from steinerx._model.features import features_from

NORTH_UP = (100, 0, 500_000, 0, -100, 4_004_000)  # for 40 rows
ACROSS = [(500_200, 4_000_200), (503_800, 4_003_800)]


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def painted(axes):
    """The x, the y and the colour of each pixel of the ground."""
    pixels, (left, right, bottom, top) = np.asarray(axes.images[0].get_array()), axes.images[0].get_extent()
    rows, columns = pixels.shape[:2]
    step = (right - left) / columns
    assert rows * step == pytest.approx(top - bottom, abs=step)
    return *np.meshgrid(
        left + step * (np.arange(columns) + 0.5), bottom + step * (np.arange(rows) + 0.5)
    ), pixels


def costs_shown(result):
    """What the key says of each pixel. That is NaN off the map, and infinite in a colour of no class."""
    axes = result.plot().axes[0]
    (key,), (x, y, pixels) = axes.child_axes, painted(axes)
    costs = np.where(pixels[..., 3] == 0, np.nan, np.inf)
    for share, label in zip(key.get_yticks(), key.get_yticklabels(), strict=True):
        colour = np.array(key.collections[-1].to_rgba(share))
        costs[np.abs(pixels - 255 * colour).max(axis=2) < 1] = float(label.get_text())
    return x, y, costs


def colour_at(axes, place):
    x, y, pixels = painted(axes)
    return pixels.reshape(-1, 4)[np.argmin(np.hypot(x - place[0], y - place[1]))].tolist()


def scale_bar(axes):
    return axes.artists[0].size_bar.get_children()[0].get_width()


@pytest.fixture(autouse=True)
def no_display(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    for variable in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(variable, raising=False)


def test_classes_lie_in_their_place_and_have_swatches(tmp_path):
    costs = np.ones((40, 40))
    costs[:15, :15], costs[25:, 25:], costs[32:, :4] = 7, 2.5, np.inf
    figure = on_raster(ACROSS, NORTH_UP, costs=costs, crs="EPSG:32618").plot(tmp_path / "a.png")
    axes, image = figure.axes[0], imread(tmp_path / "a.png")[::-1]
    places = [(500_700, 4_003_300), (503_300, 4_001_000), (502_000, 4_003_300)]
    pixels = axes.transData.transform(places) * 200 / figure.dpi
    dear, middling, cheap = (image[int(y), int(x), :3].sum() for x, y in pixels)
    assert dear < middling < cheap
    (key,) = axes.child_axes
    assert [label.get_text() for label in key.get_yticklabels()] == ["1", "2.5", "7"]
    assert {"forbidden", "cost per unit length", "1 km"} <= texts(figure)
    assert scale_bar(axes) == pytest.approx(1000)


@pytest.mark.parametrize("transform", [(2, 0, 5, 0, -3, 90), (2, 0, 5, 0, 3, 0), (2, 1, 5, 1, -2, 60)])
def test_any_transform_places_costs_and_polygons_alike(transform):
    costs = 1 + np.arange(600.0).reshape(20, 30) % 4
    features = features_from([(shapely.box(4 / 32, 2 / 32, 10 / 32, 7 / 32), 1000)])
    result = on_raster([(5, 0), (90, 90)], transform, costs=costs, features=features)
    x, y, shown = costs_shown(result)
    a, b, c, d, e, f = transform
    column, row = np.floor(np.linalg.solve([[a, b], [d, e]], [(x - c).ravel(), (y - f).ravel()]))
    factor = np.where((column >= 4) & (column < 10) & (row >= 2) & (row < 7), 1000, 1)
    inside = (column >= 0) & (column < 30) & (row >= 0) & (row < 20)
    expected = np.where(inside, (1 + (30 * row + column) % 4) * factor, np.nan)
    assert 1000 in expected
    assert np.isclose(shown.ravel(), expected, equal_nan=True).mean() > 0.999  # but for pixels on a border


def test_polygons_with_holes_and_overlaps_have_their_costs(tmp_path):
    ring = shapely.Point(0.5, 0.5).buffer(0.4) - shapely.Point(0.5, 0.5).buffer(0.2)
    wedge = shapely.Polygon([(0, 0.6), (0.6, 0.7), (0.1, 1)])
    result = among([(ring, 0.5), (wedge, np.inf)], [shapely.LineString([(0.7, 0), (0.9, 0.6)])])
    x, y, shown = costs_shown(result)
    inside = [shapely.contains_xy(shape, x / 10 - 1, y / 10) for shape in (wedge, ring)]
    np.testing.assert_array_equal(shown, np.select(inside, [np.inf, 0.5], 1))
    assert {"barrier", "forbidden", "0.5"} <= texts(result.plot(tmp_path / "a.png"))


def test_the_cells_of_a_flat_mesh_have_their_costs():
    points, cells = grid(4)
    evidence = {"domain_points": points, "domain_cells": cells, "scale": np.array(2.0), "origin": np.zeros(2)}
    evidence["domain_costs"] = np.where(points[cells, 0].mean(axis=1) > 0.5, 3.0, 1.0)
    evidence["domain_cells"], evidence["domain_costs"] = cells[1:], evidence["domain_costs"][1:]
    result = make_result([(-2, 2), (2, -2)], [(0, 1)], [1], [0, 1], kind="weighted", evidence=evidence)
    x, y, shown = costs_shown(result)
    expected = np.select([(x < -1) & (y < x), x > 1], [np.nan, 3], 1)
    np.testing.assert_array_equal(shown[abs(x - y) > 1e-9], expected[abs(x - y) > 1e-9])


@pytest.mark.parametrize("column", range(2000, 2004))
def test_a_wall_of_one_pixel_survives_a_small_picture(column):
    costs = np.full((1000, 4000), 2.0)
    costs[:, column] = np.inf
    result = on_raster([(10, 10), (3990, 990)], (1, 0, 0, 0, -1, 1000), costs=costs)
    assert np.isinf(costs_shown(result)[2]).any(axis=1).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rest", [[1], [1, 5], np.linspace(1, 2, 40), np.geomspace(0.01, 100, 40), [0]])
def test_free_ground_has_a_colour_of_its_own(rest):
    costs = np.resize(np.array(rest, dtype=float), (40, 40))
    costs[20] = 0
    figure = on_raster(ACROSS, NORTH_UP, costs=costs).plot()
    axes = figure.axes[0]
    (swatch,) = (each for each in figure.legends[0].legend_handles if each.get_label() == "cost 0")
    _, y, pixels = painted(axes)
    is_free = np.abs(pixels - 255 * np.array(swatch.get_facecolor())).max(axis=2) < 1
    np.testing.assert_array_equal(is_free, (abs(y - 4_001_950) < 50) | (max(rest) == 0))
    assert len(axes.child_axes) == (max(rest) > 1)


@pytest.mark.filterwarnings("error")
def test_forbidden_ground_stays_so_where_it_meets_free_ground():
    costs = np.full((32, 32), 2.0)
    costs[:, :8], costs[:, 8:16] = 0, np.inf
    features = features_from([(shapely.box(0, 0, 0.25, 1), np.inf), (shapely.box(0.25, 0, 0.5, 1), 7)])
    features = replace(features, sides=np.where(features.sides == 7, 0, features.sides))
    result = on_raster([(1, 1), (31, 31)], (1, 0, 0, 0, -1, 32), costs=costs, features=features)
    x, _, shown = costs_shown(result)
    np.testing.assert_array_equal(shown, np.where(x < 16, np.inf, 2))
    assert "cost 0" not in texts(result.plot())


@pytest.mark.parametrize("height", [0.3, 30, 3000])
def test_a_hill_of_any_height_is_lit_from_the_north_west(height):
    x, y = np.meshgrid(*[np.linspace(-2, 2, 41)] * 2)
    heights = height * np.exp(-(x**2) - y**2)
    axes = on_raster(ACROSS, NORTH_UP, heights=heights, costs=np.full((40, 40), 2)).plot().axes[0]
    places = [(501_500, 4_002_500), (500_010, 4_000_010), (502_500, 4_001_500)]
    lit, level, shaded = (colour_at(axes, place)[2] for place in places)
    assert lit - 5 > level > shaded + 30


def test_degrees_have_their_aspect_across_the_antimeridian(tmp_path):
    east = np.tile(np.arange(101.0), (51, 1))  # kilometres of height, by hundredths
    places, transform = [(179.2, 59.8), (-179.2, 60.2)], (0.02, 0, 179, 0, -0.02, 60.5)
    result = on_raster(places, transform, heights=east / 100, radius=EARTH, crs="EPSG:4326")
    figure = result.plot(tmp_path / "a.png")
    axes = figure.axes[0]
    source, sink = sorted(tuple(axes.transData.transform(line.get_xydata()[0])) for line in axes.lines)
    across, up = np.subtract(sink, source)
    assert across / up == pytest.approx(1.6 * 0.5 / 0.4)
    assert {"179.5\u00b0E", "180\u00b0", "179.5\u00b0W", "20 km", "height (m)"} <= texts(figure)
    assert np.radians(scale_bar(axes)) * EARTH == pytest.approx(20)
    assert "contours every 100 m;  relief shaded as if 50 times as high" in texts(figure)  # a slope of 0.9%


def test_the_map_is_cropped_to_the_job(tmp_path):
    result = on_raster([(400, 500), (450, 530)], (1, 0, 0, 0, -1, 1000), costs=np.ones((1000, 1000)))
    left, right = result.plot(tmp_path / "a.png").axes[0].get_xlim()
    assert 380 < left < 400 < 450 < right < 470


def test_density_and_mesh_are_drawn_on_a_map_in_degrees(tmp_path):
    points, cells = grid(5)
    fields = replace(make_fields(points, cells), points=on_earth(np.add(points, (180, 10))))
    places, transform = [(179.3, 9.3), (-179.3, 10.7)], (0.1, 0, 179, 0, -0.1, 11)
    result = on_raster(places, transform, costs=np.full((20, 20), 2), radius=EARTH, _fields=fields)
    _, density, mesh, _ = result.plot(tmp_path / "a.png", view="all").axes
    assert painted(density)[2][..., 3].mean() > 0.99 * 255
    x = mesh.patches[0].get_path().vertices[:, 0]
    np.testing.assert_allclose((x.min(), x.max()), mesh.get_xlim())
    assert [bar.get_ylabel() for bar in density.child_axes] == ["energy density"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("heights", [None, np.zeros((2, 2)), np.array([[0.0, 1], [2, np.nan]])])
def test_a_lone_terminal_on_one_pixel_is_drawn(heights, tmp_path):
    result = on_raster([(0.2, 0.8)], (1, 0, 0, 0, -1, 1), costs=np.ones((1, 1)), heights=heights)
    result.plot(tmp_path / "a.png")
    assert imread(tmp_path / "a.png").shape[1] > 500


def test_damaged_ground_gets_one_line(tmp_path):
    result = on_raster(ACROSS, NORTH_UP, costs=np.ones((40, 40)), heights=np.ones((3, 3)))
    with pytest.raises(sx.VerificationError, match="ground"):
        result.plot(tmp_path / "a.png")
    assert result._repr_html_().endswith("</table>")


def test_a_price_takes_the_place_of_alpha(tmp_path):
    result = replace(fork(), alpha=None, price="$x^$.csv")
    assert "the plane,  price $x^$.csv,  certified" in texts(result.plot(tmp_path / "a.png"))
