"""From the user's rasters and layers to the ground of a run, without solving."""

import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from domain_helpers import inputs_of
from pyproj import CRS, Transformer
from scipy.ndimage import label

from steinerx import InputError
from steinerx._base import stack
from steinerx._base.errors import doubts
from steinerx._cli.arguments import parse
from steinerx._domains import gather, lay_out
from steinerx._domains.parts import divide
from steinerx._domains.rasters import on_rasters, values
from steinerx._domains.systems.lengths import EARTH_RADIUS
from steinerx._model.options import Landscape
from steinerx._model.price import PowerLaw
from steinerx._read.options import make_options
from steinerx._read.problem import make_problem

UTM = "EPSG:32632"
X, Y = 500_000, 5_000_000
INSIDE = [(0.5, 0.25), (3.5, 2.75)]
ACROSS = [(X + 15, Y - 15), (X + 65, Y - 45)]


def arguments(terminals, on=None, cost=None, classes=None, avoid=None, **options):
    problem = make_problem(terminals, price=PowerLaw(0), on=on, crs=options.get("crs"))
    return problem, Landscape(on, cost, classes, avoid), make_options(**options)


def laid(terminals, **keywords):
    """The site, with all notes, and the terminals and the features' corners on the map."""
    problem, site = lay_out(*arguments(terminals, **keywords))
    stated = {name: site.domain.arrays.get("raster_" + name) for name in ("costs", "heights", "transform")}
    ground, transform = SimpleNamespace(**vars(site.domain) | stated), site.domain.grid.transform

    def on_map(chart):
        return chart / ground.lattice.step @ transform[:, :2].T + transform[:, 2]

    return SimpleNamespace(
        ground=ground,
        grid=site.points / ground.lattice.step,
        on_map=on_map(site.points),
        in_space=ground.frame.to_input(site.domain.lift(site.points)),
        corners=ground.features and on_map(ground.features.points),
        move=site.largest_move,
        notes=problem.notes + site.notes,
        crs=problem.crs,
    )


def shapes_of(terminals=INSIDE, **keywords):
    return inputs_of(*arguments(terminals, **{"crs": "none"} | keywords)).shapes


def unit(array):
    """Pixels of size 1, with the origin in the south-west."""
    return np.array(array, dtype=float), (1, 0, 0, 0, -1, len(array))


def degrees(*points):
    return dict(zip(("lon", "lat"), np.array(points, dtype=float).T, strict=True))


def reprojected(points, source, target):
    return np.column_stack(
        Transformer.from_crs(source, target, always_xy=True).transform(*np.array(points).T)
    )


@pytest.fixture
def tiff(tmp_path):
    rasterio = pytest.importorskip("rasterio")

    def write(array, transform=(10, 0, X, 0, -10, Y), crs=UTM, name="raster.tif", nodata=None, **tags):
        array = np.array(array, ndmin=3)
        count, height, width = array.shape
        profile = {"count": count, "height": height, "width": width, "dtype": array.dtype, "nodata": nodata}
        with rasterio.open(
            tmp_path / name, "w", transform=rasterio.Affine(*transform), crs=crs, **profile
        ) as dataset:
            dataset.write(array)
            for tag, value in tags.items():
                setattr(dataset, tag, [value])
        return tmp_path / name

    return write


def collection(*features, crs=None):
    document = {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "geometry": shape.__geo_interface__, "properties": properties}
            for shape, properties in features
        ],
    }
    return document | ({"crs": {"type": "name", "properties": {"name": crs}}} if crs else {})


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("flip", [(), (0,), (1,), (0, 1)])
def test_row_zero_is_north_and_column_zero_west_however_they_are_stored(flip, transposed):
    costs = np.arange(1.0, 13).reshape(3, 4)
    a, c = (-2, 8) if 1 in flip else (2, 0)
    e, f = (1, 0) if 0 in flip else (-1, 3)
    stored = np.flip(costs, flip)
    raster = (stored.T, np.array([0, a, c, e, 0, f])) if transposed else (stored, (a, 0, c, 0, e, f))
    if transposed:
        raster = raster[0], SimpleNamespace(to_gdal=None, **dict(zip("abcdef", raster[1], strict=True)))
    site = laid(INSIDE, cost=raster)
    assert np.array_equal(site.ground.costs, costs)
    assert site.ground.transform.tolist() == [2, 0, 0, 0, -1, 3]
    assert np.array_equal(site.in_space, INSIDE)


def test_a_rotated_terrain_has_its_nodes_at_the_centres():
    heights = np.random.default_rng(0).random((5, 6))
    transform = np.array([[3.0, 1, 700], [2, -4, 900]])
    centres = np.array([[1.5, 2.5, 1], [4.5, 0.5, 1]]) @ transform.T
    site = laid(centres, on=(heights, transform.ravel()))
    assert site.ground.lattice.shape == (4, 5)
    assert site.grid.tolist() == [[1, 2], [4, 0]]
    assert np.allclose(site.in_space, np.c_[centres, heights[[2, 0], [1, 4]]], rtol=1e-14)


def test_no_data_forbids_just_the_triangles_that_touch_it():
    heights = np.zeros((5, 5))
    heights[2, 2] = np.nan
    lattice = laid([(0.5, 0.5), (4.5, 4.5)], on=unit(heights)).ground.lattice
    forbidden = np.argwhere(np.isinf(lattice.costs)).tolist()
    assert forbidden == [[1, 1, 1], [1, 2, 0], [1, 2, 1], [2, 1, 0], [2, 1, 1], [2, 2, 0]]
    assert np.isfinite(lattice.positions).all()


@pytest.mark.parametrize("at_once", [10**6, 16])
def test_heights_are_interpolated_on_the_terrain_under_the_costs(at_once, monkeypatch):
    monkeypatch.setattr(values, "_AT_ONCE", at_once)
    x, y = np.meshgrid(np.arange(0.25, 4, 0.5), np.arange(2.75, 0, -0.5))
    terrain = 1 + 2 * x - y + x * y, (0.5, 0, 0, 0, -0.5, 3)
    ground = laid(INSIDE, on=terrain, cost=unit(np.ones((3, 5)))).ground
    centres, between = terrain[0], ground.heights[2:-1:2, 2:16:2]
    assert np.allclose(ground.heights[1::2, 1:16:2], centres)
    assert np.allclose(between, (centres[:-1, 1:] + centres[1:, :-1]) / 2)  # from north-east to south-west
    assert np.isinf(ground.lattice.costs[:, 16:]).all() and np.isfinite(ground.lattice.costs[:, :16]).all()


def test_a_terrain_in_degrees_is_brought_under_projected_costs(tiff):
    longitude = 8.9 + 0.01 * (np.arange(20) + 0.5)
    terrain = tiff(np.tile(1000 * longitude, (30, 1)), (0.01, 0, 8.9, 0, -0.01, 45.3), "EPSG:4326", "dem.tif")
    terminals = reprojected(ACROSS, UTM, "EPSG:4326")
    site = laid(degrees(*terminals), on=terrain, cost=tiff(np.ones((6, 8))))
    assert site.crs == UTM
    assert np.allclose(site.in_space, np.c_[ACROSS, 1000 * terminals[:, 0]], rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("crs", "tags", "height", "doubted"),
    [
        (UTM, {"scales": 0.5, "offsets": 7.0}, 57, False),
        (UTM, {"units": "ft"}, 30.48, False),
        ("EPSG:2263", {"units": "metre"}, 100 * 3937 / 1200, False),
    ],
)
def test_heights_come_in_the_unit_of_lengths(tiff, crs, tags, height, doubted):
    x, y = (X, Y) if crs == UTM else (1_000_000, 200_000)
    terrain = tiff(np.full((6, 8), 100, dtype="int16"), (10, 0, x, 0, -10, y), crs, **tags)
    site = laid([(x + 15, y - 15), (x + 55, y - 35)], on=terrain)
    assert np.allclose(site.ground.heights, height)
    assert bool(doubts(site.notes)) == doubted


@pytest.mark.parametrize("west", [178, -182])
def test_a_terrain_across_the_antimeridian_lies_on_the_earth(west):
    terrain = np.full((4, 4), 2000.0), (1, 0, west, 0, -1, 12)
    site = laid(degrees((178.5, 10.5), (-179.5, 9.5)), on=terrain, crs="EPSG:4326")
    assert site.grid.tolist() == [[0, 1], [2, 2]]
    longitude, latitude = np.radians([[178.5, -179.5], [10.5, 9.5]])
    unit_vectors = np.c_[
        np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    ]
    assert np.allclose(site.in_space, (EARTH_RADIUS + 2) * unit_vectors, rtol=0, atol=1e-9)


def assert_whole_blocks(ground):
    rows, columns = ground.lattice.shape
    for size, is_open in ((rows, ground.is_open[1]), (columns, ground.is_open[3])):
        assert not is_open or 16 * (size & -size) >= max(rows, columns)


@pytest.mark.parametrize("keyword", ["on", "cost"])
@pytest.mark.parametrize("columns", [180, 181])
def test_a_raster_round_the_earth_is_cut_far_from_the_terminals(keyword, columns):
    raster = np.tile(1.0 + np.arange(columns) % 180, (90, 1)), (2, 0, -180, 0, -2, 90)
    site = laid(degrees((171, 5), (-175, -5)), crs="EPSG:4326", **{keyword: raster})
    ground = site.ground
    assert ground.is_open[2:].all() and ground.lattice.shape[1] <= 180
    assert_whole_blocks(ground)
    assert np.ptp(site.grid[:, 0]) == 7 and site.grid[:, 0].min() > 60
    stored = ground.costs if keyword == "cost" else 1000 * ground.heights
    assert np.allclose(stored[10, site.grid[:, 0].astype(int)], [176, 3])
    assert abs(ground.transform[5]) < 90


def test_classes_are_looked_up_in_the_precision_of_the_raster():
    cover = np.array([[0.1, 0, 7, 7], [7, np.nan, -3, 7], [7, 7, 7, 7]], dtype="float32"), (1, 0, 0, 0, -1, 3)
    ground = laid(INSIDE, cost=cover, classes={0.1: 2, 0: 3, 7: 4, -3: None, 99: 1}).ground
    assert ground.costs[:2].tolist() == [[2, 3, 4, 4], [4, np.inf, np.inf, 4]]


def test_terminals_stay_put_unless_rounding_or_forbidden_ground_moves_them():
    costs = np.ones((3, 4))
    costs[1, 1] = np.nan
    given = [(3 + 1e-7, 0.3), (2 + 1e-9, 2.3), (1 + 1e-7, 1.4), (4 + 1e-7, 2.2), (0.1, 0.1 + 1e-9)]
    site = laid(given, cost=unit(costs))
    assert site.on_map[:4, 0].tolist() == [3 + 1e-7, 2, 1, 4]
    assert site.grid[4].sum() == 3
    assert site.move == pytest.approx(1e-7)


def test_a_terminal_in_the_outer_half_pixel_moves_in_and_one_with_a_height_drops():
    site = laid([(0.1, 1.5, 5), (2.5, 2.5, 9)], on=unit(np.full((3, 4), 5)))
    assert site.in_space.tolist() == [[0.5, 1.5, 5], [2.5, 2.5, 5]]
    assert site.move == pytest.approx(0.4)
    assert any("dropped terminal '2'" in note for note in site.notes)


@pytest.mark.parametrize("seed", range(6))
def test_snap_finds_the_nearest_allowed_place(seed):
    random = np.random.default_rng(seed)
    costs = np.ones((12, 12))
    costs[:, : random.integers(3, 8)] = costs[: random.integers(3, 8)] = np.nan
    lake = shapely.Point(random.uniform((20, 3), (30, 7))).buffer(4, 2)
    row, column = np.nonzero(np.isfinite(costs))
    allowed = shapely.union_all(shapely.box(3 * column, 11 - row, 3 * column + 3, 12 - row)) - lake
    given = np.vstack([lake.centroid.coords, random.uniform(-30, 60, (4, 2))])
    site = laid(given, cost=(costs, (3, 0, 0, 0, -1, 12)), avoid=lake, snap=True)
    distances = shapely.distance(allowed, shapely.points(given))
    assert np.allclose(np.linalg.norm(site.on_map - given, axis=1), distances)
    assert shapely.distance(allowed, shapely.points(site.on_map)).max() < 1e-12
    assert site.move == pytest.approx(distances.max())


def test_cells_that_meet_at_a_point_are_connected():
    assert laid([(0.5, 1.5), (1.5, 0.5)], cost=unit([[1, np.nan], [np.nan, 1]])).move == 0
    assert laid([(0.5, 0.5), (1.5, 1.5)], cost=unit([[np.nan, 1], [1, np.nan]])).move == 0


@pytest.mark.parametrize("corners", ["open", "closed"])
@pytest.mark.parametrize("seed", range(40))
def test_terminals_are_cut_off_exactly_where_no_chain_of_touching_pixels_joins_them(seed, corners):
    random = np.random.default_rng(seed)
    is_allowed = random.random((7, 9)) < 0.55
    pixels = random.choice(np.argwhere(is_allowed), 3, replace=False)
    parts = label(is_allowed, np.ones((3, 3)) if corners == "open" else None)[0][tuple(pixels.T)]
    terminals, cost = pixels[:, ::-1] + 0.5, (np.where(is_allowed, 1, np.nan), (1, 0, 0, 0, 1, 0))
    laid_out = lay_out(*arguments(terminals, cost=cost, crs="none", corners=corners))
    if np.ptp(parts):
        with pytest.raises(InputError, match="cut off from"):
            divide(*laid_out)
    else:
        assert (divide(*laid_out), laid_out[1].largest_move) == (([], {}), 0)


WALL = unit([[1, np.nan, 1, 1]] * 3)
FLAT = unit(np.ones((3, 4)))
SQUARE = shapely.box(1, 1, 2, 2)
MESH = ([(0, 0), (4, 0), (0, 3), (4, 3)], [(0, 1, 2), (1, 3, 2)])


@pytest.mark.parametrize(
    ("terminals", "keywords", "message"),
    [
        ([*INSIDE, (2.5, 1)], {"cost": WALL}, "terminal '1' is cut off from terminals '2', '3'"),
        ([(1.5, 1), (3, 1)], {"cost": WALL}, "terminal '1' is on forbidden ground, where there is no data"),
        (
            [(3, 1), (1.5, 1.5)],
            {"cost": FLAT, "avoid": SQUARE},
            "terminal '2' is on forbidden ground, inside",
        ),
        ([(1.5, 1.5), (3, 1)], {"cost": FLAT, "on": SQUARE}, "terminal '2' .* outside the region"),
        (INSIDE, {"cost": FLAT, "avoid": shapely.LineString([(0, 0), (2, 1)])}, "'1' is exactly on a line"),
        (
            INSIDE,
            {"cost": FLAT, "avoid": shapely.LineString([(2.2, -1), (2.3, 9)])},
            "is cut off from terminal '2'",
        ),
        ([(1, 1), (9, 1)], {"cost": FLAT}, "terminal '2' is outside the cost raster"),
        ([(7, 1), (9, 1)], {"on": FLAT}, "the terminals do not overlap the given terrain"),
        (
            INSIDE,
            {"cost": FLAT, "avoid": shapely.box(7, 7, 8, 8)},
            "to avoid does not overlap the cost raster",
        ),
        (INSIDE, {"cost": FLAT, "on": shapely.box(27, 7, 28, 8)}, "region .* does not overlap"),
        (INSIDE, {"cost": FLAT, "on": (FLAT[0], (1, 0, 50, 0, -1, 3))}, "terrain does not overlap"),
        (INSIDE, {"cost": unit([[1, 1, 0, 1]] * 3)}, r"cost 0 in the pixel at \(2.5, 2.5\).* 2 more"),
        (INSIDE, {"cost": unit([[1, 2, 3, 4]] * 3), "classes": {1: 1, 3: 1}}, "the classes 2 and 4, which"),
        (INSIDE, {"on": FLAT, "classes": {1: 1}}, "--classes gives costs to the values of a raster"),
        (INSIDE, {"on": unit([[1, 2, 3, 4]])}, "single row"),
        (INSIDE, {"cost": SQUARE}, r"no attribute 'cost'; give \(polygon, cost\) pairs"),
        (INSIDE, {"cost": collection((SQUARE, {"price": 2}))}, "no attribute 'cost', only 'price'"),
        (INSIDE, {"cost": (SQUARE, -1)}, "row 1: the cost is -1"),
        (INSIDE, {"cost": (SQUARE, "dear")}, "'dear', which is not a number"),
        (INSIDE, {"cost": (SQUARE, "1,500")}, "could be 1.5 or 1500"),
        (INSIDE, {"cost": (SQUARE.boundary, 2)}, "no area to cost"),
        (INSIDE, {"cost": "slope"}, "not a known kind of cost"),
        (INSIDE, {"cost": np.ones((3, 4))}, r"needs a mesh .* \(array, transform\)"),
        (INSIDE, {"avoid": [SQUARE, shapely.Point(0, 0)]}, "row 2 is a point"),
        (INSIDE, {"avoid": FLAT}, "give a raster with --cost"),
        (INSIDE, {"on": MESH, "cost": FLAT}, "cannot be laid on a mesh"),
        (INSIDE, {"on": "z=x*y", "avoid": SQUARE}, "a height function; give the terrain as a raster"),
        (INSIDE, {"on": "torus", "avoid": SQUARE}, "a torus"),
        (INSIDE, {"on": "part.step", "avoid": SQUARE}, "a CAD surface"),
        (np.eye(3), {"on": "sphere", "avoid": SQUARE}, "a sphere; give the terminals as longitude"),
        (np.eye(3), {"avoid": SQUARE}, "the terminals lie in space"),
        (INSIDE, {"cost": FLAT, "box": (0, 2, 0, 2)}, "the box does not contain terminal '2'"),
        (degrees((9, 45), (9, 46)), {"cost": (FLAT[0], (10, 0, X, 0, -10, Y))}, "name its system with --crs"),
        (degrees((9, 89.9), (9, 6)), {"avoid": SQUARE}, "too near a pole"),
    ],
)
def test_bad_input_gets_one_line(terminals, keywords, message):
    with pytest.raises(InputError, match=message) as caught:
        divide(*lay_out(*arguments(terminals, **keywords)))
    assert "\n" not in str(caught.value)


def test_several_bands_and_a_missing_extra_are_named(tiff, monkeypatch):
    path = tiff([np.ones((6, 8)), np.full((6, 8), 2.0)])
    with pytest.raises(InputError, match="2 bands; choose one"):
        laid(ACROSS, cost=path)
    assert (laid(ACROSS, cost=f"{path}:2").ground.costs == 2).all()
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match="gis extra"):
        laid(ACROSS, cost=path)


def test_zero_that_is_declared_no_data_is_forbidden_in_a_file_and_in_an_open_dataset(tiff):
    import rasterio

    path = tiff(1 - np.eye(6, 8, 4, dtype="uint8"), nodata=0)
    with rasterio.open(path) as dataset:
        for source in (path, dataset):
            assert np.array_equal(
                np.isinf(laid(ACROSS, cost=source, corners="open").ground.costs), np.eye(6, 8, 4)
            )


HEADER = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -1\n"
GRID = HEADER + "1 2 3 4\n5 -1 null 8\n9 1e1 1.5 2\n"


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_an_ascii_grid_in_any_encoding_keeps_its_system(tmp_path, encoding):
    pytest.importorskip("rasterio")
    (tmp_path / "grid.asc").write_text(GRID, encoding=encoding, newline="\r\n")
    (tmp_path / "grid.prj").write_text(CRS(UTM).to_wkt("WKT1_ESRI"))
    site = laid(INSIDE, cost=tmp_path / "grid.asc")
    assert site.ground.costs.tolist() == [[1, 2, 3, 4], [5, np.inf, np.inf, 8], [9, 10, 1.5, 2]]
    assert CRS(site.crs).to_epsg() == 32632


@pytest.mark.parametrize(
    ("text", "message"),
    [(GRID.replace("null", "*"), r"'\*' among its values"), (GRID + "1 2 3\n", "15 values for 4 x 3 pixels")],
)
def test_an_ascii_grid_is_not_misread(tmp_path, text, message):
    pytest.importorskip("rasterio")
    (tmp_path / "grid.asc").write_text(text)
    with pytest.raises(InputError, match=message):
        laid(INSIDE, on=tmp_path / "grid.asc")


def test_the_cells_of_a_dolfinx_mesh_keep_their_costs():
    stack.require()
    from dolfinx import mesh
    from mpi4py import MPI

    square = mesh.create_unit_square(MPI.COMM_SELF, 3, 3)
    costs = 1 + mesh.compute_midpoints(square, 2, np.arange(18, dtype=np.int32))[:, 0]
    problem, landscape, options = arguments([(0.1, 0.2), (0.9, 0.7)], on=square, cost=costs)
    domain = lay_out(problem, gather(landscape), options)[1].domain
    assert np.allclose(domain.ground.costs, 1 + domain.frame.to_input(domain.mesh.centres)[:, 0])


def test_costs_of_polygons_as_people_write_them(tmp_path):
    cells = [2, "2.5", " 3 ", None, "", "null", "NaN", "inf"]
    path = tmp_path / "zones.geojson"
    tiles = ((shapely.box(k, 0, k + 1, 1), {"COST ": cell}) for k, cell in enumerate(cells))
    path.write_text(json.dumps(collection(*tiles)))
    assert shapes_of(cost=path).costs.tolist() == [2, 2.5, 3] + 5 * [np.inf]


def test_avoid_is_one_source_or_several():
    line = shapely.LineString([(0, 1), (1, 2)])
    for avoid in (
        [SQUARE, line],
        [collection((SQUARE, {})), [line]],
        shapely.GeometryCollection([SQUARE, line]),
    ):
        shapes = shapes_of(avoid=avoid, cost=[(SQUARE, 3)])
        assert shapes.costs.tolist() == [3, np.inf] and list(shapes.lines) == [line]
    assert parse(["solve", "a.csv", "--avoid", "b.shp", "--avoid", "c.shp"]).avoid == ["b.shp", "c.shp"]


def test_layers_come_into_the_system_of_the_costs(tiff):
    corners = [(X + 21, Y - 22), (X + 43, Y - 24), (X + 32, Y - 47)]
    lake = collection((shapely.Polygon(reprojected(corners, UTM, "EPSG:4326")), {}), crs="EPSG:4326")
    site = laid(ACROSS, cost=tiff(np.ones((6, 8))), avoid=lake)
    assert shapely.distance(shapely.LinearRing(corners), shapely.points(site.corners)).max() < 1e-3
    assert set(site.ground.features.sides.ravel()) == {1, np.inf}


def test_reprojecting_opens_no_gap_between_features_that_touch():
    south, north = shapely.box(8, 45, 10, 45.5), shapely.box(8.3, 45.5, 9.1, 46)
    fence = shapely.LineString([(9.77, 45.5), (9.8, 46)])
    shapes = shapes_of(
        [(X, Y), (X + 900, Y)],
        crs=UTM,
        cost=collection((south, {"cost": 2}), (north, {"cost": 3}), crs="EPSG:4326"),
        avoid=collection((fence, {}), crs="EPSG:4326"),
    )
    (south, north), (fence,) = shapes.polygons, shapes.lines
    assert south.touches(north) and (south & north).length > 62_000
    assert south.touches(fence)


def test_polygons_in_degrees_get_a_lattice_across_the_antimeridian():
    halves = [shapely.box(179.5, 9, 180, 12), shapely.box(-180, 9, -179.5, 12)]
    site = laid(degrees((179, 10), (-179, 11)), avoid=halves)
    assert site.ground.is_open.all() and (site.ground.costs == 1).all()
    assert_whole_blocks(site.ground)
    assert 32 <= min(site.ground.lattice.shape) <= max(site.ground.lattice.shape) <= 128
    assert np.allclose(site.on_map % 360, [(179, 10), (181, 11)])
    assert np.allclose(np.ptp(site.corners, axis=0), (1, 3))
    assert not (site.ground.features.sides == np.inf).all(axis=1).any()


def test_a_lattice_in_degrees_widens_round_a_long_line_and_ends_with_a_region():
    terminals, fence = degrees((9.9, 50), (10.1, 50)), shapely.LineString([(10, 48), (10, 53)])
    ground = laid(terminals, avoid=fence).ground
    assert ground.transform[5] + ground.transform[4] * ground.lattice.shape[0] < 48
    site = laid(terminals, avoid=fence, on=shapely.box(-40, 10, 60, 70))
    assert not site.ground.is_open.any() and np.abs(site.ground.transform[[0, 4]]).max() == 1
    assert site.ground.features.outside == np.inf


def vast(value=1.0):
    return np.broadcast_to(value, (20_000, 20_000)), (1, 0, 0, 0, -1, 20_000)


@pytest.mark.parametrize("keyword", ["on", "cost"])
@pytest.mark.parametrize("first", [(9000, 7000), (3, 19_700), (19_780, 2)])
def test_a_large_raster_is_read_in_a_window(keyword, first):
    terminals = np.add(first, [(0, 0), (200, 90)])
    site = laid(terminals, **{keyword: vast()})
    assert max(site.ground.lattice.shape) <= 700
    assert np.array_equal(site.on_map, terminals)
    assert site.ground.is_open.tolist() == [True, first[1] > 2, first[0] > 3, first[0] < 19_000]
    assert_whole_blocks(site.ground)
    assert any("window" in note for note in site.notes)


@pytest.mark.parametrize("wall", [np.nan, 1000.0, "line"])
def test_the_window_widens_until_it_holds_the_way_round(wall):
    costs, avoid = np.ones((1200, 1200), dtype="float32"), None
    if wall == "line":
        avoid = shapely.LineString([(600.3, 450), (600.3, 750)])
    else:
        costs[450:750, 590:610] = wall
    ground = laid([(580, 600), (620, 600)], cost=(costs, (1, 0, 0, 0, -1, 1200)), avoid=avoid).ground
    assert 300 < ground.lattice.shape[0] < 1200


def test_only_the_window_is_checked_and_a_box_sets_it():
    cover = np.ones((1200, 1200), dtype="uint8")
    cover[0, 0] = 9
    keywords = {"cost": (cover, (1, 0, 0, 0, -1, 1200)), "classes": {1: 5}}
    ground = laid([(580, 600), (620, 600)], box=(500, 700, 550, 650), **keywords).ground
    assert ground.lattice.shape == (112, 208) and ground.transform[[2, 5]].tolist() == [500, 650]
    with pytest.raises(InputError, match="the class 9,"):
        laid([(580, 600), (620, 600)], box=(0, 700, 550, 1200), **keywords)


def test_past_the_limit_nothing_is_read():
    with pytest.raises(InputError, match=r"the terminals span .* a run can take 30,000,000"):
        laid([(10, 10), (9000, 9000)], cost=vast(0.0))


def test_the_widest_window_is_within_the_limit(monkeypatch):
    monkeypatch.setattr(on_rasters, "_MOST", 50_000)
    rows, columns = laid([(900, 900), (1050, 1050)], cost=vast()).ground.lattice.shape
    assert 150**2 < rows * columns <= 50_000
