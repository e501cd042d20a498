import io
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
from steinerx._plot import style, write_png
from steinerx._plot.maps import relief
from steinerx._plot.maps.chart import window_round
from steinerx._plot.maps.land import read_land

NORTH_UP = (100, 0, 500_000, 0, -100, 4_004_000)  # for 40 rows
ACROSS = [(500_200, 4_000_200), (503_800, 4_003_800)]


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def sampled(result, low, high, columns=200):
    window = window_round(np.array(low, dtype=float), np.array(high, dtype=float))
    return *np.meshgrid(*window.pixel_centres(columns)), read_land(result).sample(window, columns)


def scale_bar(axes):
    return sum(patch.get_width() for patch in axes.patches if patch.get_gid() == "scale")


def test_classes_lie_in_their_place_and_have_swatches(tmp_path):
    costs = np.ones((40, 40))
    costs[:15, :15], costs[25:, 25:], costs[32:, :4] = 7, 2.5, np.inf
    figure = on_raster(ACROSS, NORTH_UP, costs=costs, crs="EPSG:32618").plot(tmp_path / "a.png")
    axes, image = figure.axes[0], imread(tmp_path / "a.png")[::-1]
    places = [(500_700, 4_003_300), (503_300, 4_001_000), (502_000, 4_003_300)]
    pixels = axes.transData.transform(places) * style.DPI / figure.dpi
    dear, middling, cheap = (image[int(y), int(x), :3].sum() for x, y in pixels)
    assert dear < middling < cheap
    (key,) = axes.child_axes
    assert [label.get_text() for label in key.get_yticklabels()] == ["1", "2.5", "7"]
    assert {"forbidden", "cost per unit length", "1 km"} <= texts(figure)
    assert scale_bar(axes) == pytest.approx(1000)


@pytest.mark.parametrize("transform", [(2, 0, 5, 0, -3, 90), (2, 0, 5, 0, 3, 0), (2, 1, 5, 1, -2, 60)])
def test_any_transform_places_costs_and_polygons_alike(transform):
    costs = np.arange(1.0, 601).reshape(20, 30)
    features = features_from([(shapely.box(4 / 32, 2 / 32, 10 / 32, 7 / 32), 1000)])
    result = on_raster([(30, 50), (40, 55)], transform, costs=costs, features=features)
    x, y, sample = sampled(result, (0.01, 0.02), (100, 100))
    a, b, c, d, e, f = transform
    column, row = np.floor(np.linalg.solve([[a, b], [d, e]], [(x - c).ravel(), (y - f).ravel()]))
    factor = np.where((column >= 4) & (column < 10) & (row >= 2) & (row < 7), 1000, 1)
    inside = (column >= 0) & (column < 30) & (row >= 0) & (row < 20)
    np.testing.assert_array_equal(
        sample.costs.ravel(), np.where(inside, (30 * row + column + 1) * factor, np.nan)
    )


def test_polygons_with_holes_and_overlaps_have_their_costs(tmp_path):
    ring = shapely.Point(0.5, 0.5).buffer(0.4) - shapely.Point(0.5, 0.5).buffer(0.2)
    wedge = shapely.Polygon([(0, 0.6), (0.6, 0.7), (0.1, 1)])
    result = among([(ring, 0.5), (wedge, np.inf)], [shapely.LineString([(0.7, 0), (0.9, 0.6)])])
    x, y, sample = sampled(result, (9.013, -1.007), (21, 11))
    inside = [shapely.contains_xy(shape, x / 10 - 1, y / 10) for shape in (wedge, ring)]
    np.testing.assert_array_equal(sample.costs, np.select(inside, [np.inf, 0.5], 1))
    assert {"barrier", "forbidden", "0.5"} <= texts(result.plot(tmp_path / "a.png"))


def test_the_cells_of_a_flat_mesh_have_their_costs():
    points, cells = grid(4)
    evidence = {"domain_points": points, "domain_cells": cells, "scale": np.array(2.0), "origin": np.zeros(2)}
    evidence["domain_costs"] = np.where(points[cells, 0].mean(axis=1) > 0.5, 3.0, 1.0)
    result = make_result([(-1, 0), (2, 1)], [(0, 1)], [1], [0, 1], kind="weighted", evidence=evidence)
    x, y, sample = sampled(result, (-3, -3), (3, 3))
    np.testing.assert_array_equal(
        sample.costs, np.select([np.maximum(abs(x), abs(y)) > 2, x > 1], [np.nan, 3], 1)
    )


@pytest.mark.parametrize("column", range(700, 704))
def test_a_wall_of_one_pixel_survives_a_small_picture(column):
    costs = np.ones((1500, 1500))
    costs[:, column] = np.inf
    result = on_raster([(10, 10), (20, 20)], (1, 0, 0, 0, -1, 1500), costs=costs)
    assert np.isinf(sampled(result, (0, 0), (1500, 1500))[2].costs).any(axis=1).all()


@pytest.mark.parametrize("height", [0.3, 30, 3000])
def test_a_hill_of_any_height_is_lit_from_the_north_west(height):
    x, y = np.meshgrid(*[np.linspace(-2, 2, 41)] * 2)
    result = on_raster(ACROSS, NORTH_UP, heights=height * np.exp(-(x**2) - y**2))
    slopes = sampled(result, (500_000, 4_000_000), (504_000, 4_004_000))[2].slopes
    shade = relief.shaded(np.full((200, 200, 3), 0.7), relief.exaggeration(slopes) * slopes)[..., 0]
    assert shade[125, 75] > 0.75 > 0.55 > shade[75, 125]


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
    land = read_land(result)
    slopes = sampled(result, *land.extent)[2].slopes
    np.testing.assert_allclose(slopes[50, 100], (0.01 / (np.radians(0.01) * EARTH), 0), atol=1e-9)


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
    for axes, paths in ((density, density.collections[0].get_paths()), (mesh, [mesh.patches[0].get_path()])):
        corners = np.vstack([path.vertices for path in paths])
        np.testing.assert_allclose((corners[:, 0].min(), corners[:, 0].max()), axes.get_xlim())
    assert [bar.get_ylabel() for bar in density.child_axes] == ["energy density"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("heights", [None, np.zeros((2, 2)), np.array([[0.0, 1], [2, np.nan]])])
def test_a_lone_terminal_on_one_pixel_is_drawn(heights):
    file = io.BytesIO()
    result = on_raster([(0.2, 0.8)], (1, 0, 0, 0, -1, 1), costs=np.ones((1, 1)), heights=heights)
    write_png(result, file, hurry=True)
    assert imread(io.BytesIO(file.getvalue())).shape[1] > 500


def test_damaged_ground_gets_one_line(tmp_path):
    result = on_raster(ACROSS, NORTH_UP, costs=np.ones((40, 40)), heights=np.ones((3, 3)))
    with pytest.raises(sx.VerificationError, match="ground"):
        result.plot(tmp_path / "a.png")
    assert result._repr_html_().endswith("</table>")


def test_a_price_takes_the_place_of_alpha(tmp_path):
    result = replace(fork(), alpha=None, price="$x^$.csv")
    assert "the plane,  price $x^$.csv,  certified" in texts(result.plot(tmp_path / "a.png"))
