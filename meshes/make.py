"""Make the example geometries and their terminals: `.venv/bin/python meshes/make.py [FOLDER]`."""

import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import gmsh
import numpy as np
import rasterio
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter

occ = gmsh.model.occ

OUTLINE = [(0, 0), (4, 0), (4, 3), (0, 3)]
OBSTACLES = [
    [(0.8, 0.7), (1.5, 0.7), (1.5, 1.9), (0.8, 1.9)],
    [(2.2, 1.7), (3.3, 1.9), (2.6, 2.6)],
    [(2.7 + 0.45 * np.cos(t), 0.85 + 0.45 * np.sin(t)) for t in np.arange(12) * np.pi / 6],
]


@contextmanager
def model(size: float) -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    try:
        yield
    finally:
        gmsh.finalize()


def write_table(path: Path, terminals: dict[str, ArrayLike]) -> None:
    rows = np.array(list(terminals.values()), dtype=float).round(10) + 0.0
    lines = [",".join(["name", *"xyz"[: rows.shape[1]]])]
    lines += [
        ",".join([name, *(f"{x:.10g}" for x in row)]) for name, row in zip(terminals, rows, strict=True)
    ]
    path.write_text("\n".join(lines) + "\n")


def write_surface(path: Path, near: dict[str, ArrayLike], height: Callable | None = None) -> None:
    """Mesh the faces of the model, and put a terminal on the vertex nearest to each given place."""
    occ.synchronize()
    gmsh.model.mesh.generate(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = coordinates.reshape(-1, 3)
    if height is not None:
        points[:, 2] = height(points[:, 0], points[:, 1])
    points = points.round(8) + 0.0
    _, triangles = gmsh.model.mesh.getElementsByType(2)

    # One plain surface, without the points and curves of the geometry.
    gmsh.model.add("triangles")
    surface = gmsh.model.addDiscreteEntity(2)
    gmsh.model.mesh.addNodes(2, surface, tags, points.ravel())
    gmsh.model.mesh.addElementsByType(surface, 2, [], triangles)
    gmsh.write(str(path.with_suffix(".msh")))

    places = np.array(list(near.values()), dtype=float)
    seen = points[:, : places.shape[1]]
    nearest = np.linalg.norm(seen - places[:, None], axis=2).argmin(axis=1)
    write_table(path.with_suffix(".csv"), dict(zip(near, seen[nearest], strict=True)))


def sphere(path: Path) -> None:
    def at(latitude: float, longitude: float) -> tuple[float, float, float]:
        north, east = np.radians([latitude, longitude])
        return np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)

    # At alpha = 0.5 the network has three branch points, all on one side of the sphere.
    places = [(8, -54), (34, -24), (50, 18), (24, 44), (-52, -6)]
    with model(0.14):
        occ.addSphere(0, 0, 0, 1)
        write_surface(path, {name: at(*place) for name, place in zip("abcde", places, strict=True)})


def torus(path: Path) -> None:
    def at(around: float, tube: float) -> tuple[float, float, float]:
        ring = 1 + 0.4 * np.cos(tube)
        return ring * np.cos(around), ring * np.sin(around), 0.4 * np.sin(tube)

    with model(0.13):
        occ.addTorus(0, 0, 0, 1, 0.4)
        write_surface(path, {"a": at(-1.5, 0.9), "b": at(-0.3, 0.1), "c": at(0.9, 0.3), "d": at(2.1, 1.3)})


def pretzel(path: Path) -> None:
    """A plate with three holes and rounded edges: a surface of genus 3."""
    with model(0.19):
        plate = [(3, occ.addCylinder(0, 0, -0.3, 0, 0, 0.6, 2.1))]
        turns = np.pi / 2 + np.arange(3) * 2 * np.pi / 3
        holes = [(3, occ.addCylinder(1.05 * np.cos(t), 1.05 * np.sin(t), -1, 0, 0, 2, 0.42)) for t in turns]
        body, _ = occ.cut(plate, holes)
        occ.synchronize()
        rims = [tag for _, tag in gmsh.model.getEntities(1) if gmsh.model.getType(1, tag) == "Circle"]
        occ.fillet([body[0][1]], rims, [0.24])
        near = {"a": (0.3, 1.9, 0.3), "b": (-1.7, -0.8, 0.3), "c": (1.5, -1.2, 0.3), "d": (1.7, 0.9, 0.3)}
        write_surface(path, near)


def hills(path: Path) -> None:
    def height(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return 0.6 * np.exp(-8 * ((x + 0.25) ** 2 + y**2)) + 0.4 * np.exp(
            -12 * ((x - 0.5) ** 2 + (y - 0.4) ** 2)
        )

    with model(0.06):
        occ.addRectangle(-1, -1, 0, 2, 2)
        near = {"farm": (-0.8, -0.6), "mill": (-0.7, 0.7), "mine": (0.8, 0.8), "town": (0.7, -0.6)}
        write_surface(path, near, height)


def punctured(path: Path) -> None:
    rings = [
        np.round([*ring, ring[0]], 6).tolist() for ring in (OUTLINE, *(hole[::-1] for hole in OBSTACLES))
    ]
    path.with_suffix(".geojson").write_text(json.dumps({"type": "Polygon", "coordinates": rings}) + "\n")
    with model(0.2):
        loops = []
        for ring in rings:
            corners = [occ.addPoint(x, y, 0) for x, y in ring[:-1]]
            loops.append(occ.addCurveLoop([occ.addLine(a, b) for a, b in pairwise([*corners, corners[0]])]))
        occ.addPlaneSurface(loops)
        write_surface(path, {"a": (0.3, 1.2), "b": (1.6, 2.7), "c": (3.7, 2.5), "d": (3.6, 0.4)})


def bracket(path: Path) -> None:
    """An angle with a hole in each leg, in millimetres."""
    with model(5):
        angle, _ = occ.fuse([(3, occ.addBox(0, 0, 0, 60, 40, 8))], [(3, occ.addBox(0, 0, 0, 8, 40, 45))])
        holes = [(3, occ.addCylinder(36, 20, -1, 0, 0, 10, 9)), (3, occ.addCylinder(-1, 20, 28, 10, 0, 0, 7))]
        occ.cut(angle, holes)
        occ.synchronize()
        step = path.with_suffix(".step")
        gmsh.write(str(step))
    # The header would otherwise hold the time of the run.
    header = "FILE_NAME('bracket','',(''),(''),'','gmsh','');"
    step.write_text(re.sub(r"(?s)FILE_NAME\(.*?\);", header, step.read_text(), count=1))
    write_table(
        path.with_suffix(".csv"), {"a": (54, 8, 8), "b": (52, 34, 8), "c": (8, 32, 40), "d": (8, 6, 36)}
    )


def valley(path: Path) -> None:
    """A made-up valley of 4 by 3 km in UTM zone 32: heights, land cover with its costs, and a reserve."""
    pixel, west, south = 25, 520_000, 5_300_000
    x, y = np.meshgrid((np.arange(160) + 0.5) * pixel / 1000, (np.arange(120)[::-1] + 0.5) * pixel / 1000)
    random = np.random.default_rng(4)

    def noise(pixels: float) -> np.ndarray:
        field = gaussian_filter(random.normal(size=x.shape), pixels)
        return field / field.std()

    def bump(east: float, north: float, width: float) -> np.ndarray:
        return np.exp(-((x - east) ** 2 + (y - north) ** 2) / width**2)

    from_river = np.abs(y - 1.35 - 0.35 * np.sin(1.7 * x + 0.4) - 0.08 * np.sin(5 * x))
    slope = 1 - np.exp(-((from_river / 0.6) ** 2))
    hills = 330 * bump(1.5, 2.5, 0.5) + 240 * bump(3.0, 0.35, 0.45) + 22 * noise(7) + 4 * noise(2)
    heights = 400 + 12 * x + slope * (110 + hills)

    cover = np.where(noise(6) + (heights - 560) / 70 > 0, 2, 1)
    cover[(bump(0.9, 0.9, 0.3) + bump(3.2, 1.75, 0.25)) * (1 + 0.2 * noise(2)) > 0.4] = 3
    cover[(from_river < 0.16 + 0.06 * noise(4)) & (np.abs(x - 2.1) < 0.75 + 0.1 * noise(3))] = 4
    cover[from_river < 0.035] = 5
    classes = {"field": 1, "forest": 2.5, "village": 6, "marsh": 4, "river": 12}
    rows = [f"{number},{cost},{name}" for number, (name, cost) in enumerate(classes.items(), 1)]
    path.with_name("valley_costs.csv").write_text("\n".join(["class,cost,name", *rows]) + "\n")

    place = rasterio.Affine(pixel, 0, west, 0, -pixel, south + pixel * len(x))
    layout = {"width": 160, "height": 120, "count": 1, "crs": "EPSG:32632", "transform": place}
    for name, values in (
        ("valley", heights.round(1).astype("float32")),
        ("valley_cover", cover.astype("uint8")),
    ):
        file = path.with_name(f"{name}.tif")
        with rasterio.open(
            file, "w", driver="GTiff", dtype=values.dtype, compress="deflate", **layout
        ) as raster:
            raster.write(values, 1)

    ring = np.array([(1300, 500), (1700, 450), (1800, 750), (1550, 1050), (1250, 900), (1300, 500)])
    reserve = {"type": "Polygon", "coordinates": [(ring + np.array([west, south])).tolist()]}
    layer = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}},
        "features": [{"type": "Feature", "properties": {"name": "reserve"}, "geometry": reserve}],
    }
    path.with_name("valley_reserve.geojson").write_text(json.dumps(layer) + "\n")
    wells = {"west spring": (310, 2540), "high spring": (2030, 2760), "east spring": (3720, 2610)}
    wells |= {"south well": (2330, 320), "mill well": (3690, 930), "waterworks": (340, 420)}
    write_table(path.with_suffix(".csv"), {name: (west + a, south + b) for name, (a, b) in wells.items()})


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for example in (sphere, torus, pretzel, hills, punctured, bracket, valley):
        example(folder / example.__name__)
