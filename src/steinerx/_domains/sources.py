"""The first step: what the user gave as the domain and its ground, told apart and opened."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely

from .._base.errors import InputError
from .._base.values import quote
from .._model.frame import LARGEST
from .._model.options import Landscape, Options
from .._model.problem import Problem
from .._read.layers import is_layer, read_layer
from .._read.layers.detect import is_geometry, is_wkt
from .._read.layers.ground import avoided_shapes, cost_shapes
from .._read.layers.model import Layer
from .._read.meshes.objects import gather_dolfinx, is_dolfinx_function, is_dolfinx_mesh
from .._read.rasters import Raster, is_raster, open_raster
from .._read.systems import PLAIN, given_system
from .._read.table.classes import read_classes
from .terminals import named

type Kind = Literal["open", "sphere", "torus", "height", "cad", "mesh", "region", "terrain"]

# The kinds that take no ground: what messages call each, and what to give in its place.
SMOOTH = {
    "sphere": ("a sphere", "give the terminals as longitude and latitude, and drop --on"),
    "torus": ("a torus", "give it as a mesh, with the cost as a cell field"),
    "height": ("a height function", "give the terrain as a raster or a mesh"),
    "cad": ("a CAD surface", "give it as a mesh"),
}


@dataclass(frozen=True, kw_only=True)
class Sources:
    """Of a raster, only the header is read, and of a mesh or a CAD model nothing.

    Attributes:
        kind: of the domain. It is "open" if none was named.
        on: the radii of a sphere or a torus, the expression of a height function, or a path or a mesh.
        has_ground: whether costs or things to avoid were given, even empty ones.
        field: the name of a cell field of the mesh, or its values.
        layers: polygons and lines, each with a ``cost``, which is infinite where they are to be avoided.
    """

    kind: Kind
    on: Any
    has_ground: bool
    terrain: Raster | None
    region: Layer | None
    costs: Raster | None
    classes: dict[float, float] | None
    field: Any
    layers: tuple[Layer, ...]

    @property
    def rasters(self) -> list[Raster]:
        """The first one gives the squares."""
        return [raster for raster in (self.costs, self.terrain) if raster is not None]


def gather(landscape: Landscape) -> Landscape:
    """With a dolfinx mesh as plain arrays, whole on every rank and with its cells' costs. Collective."""
    on, field = landscape.on, landscape.cost if _is_field(landscape.cost) else None
    if on is None and field is not None and is_dolfinx_function(field):
        on = field.function_space.mesh
    return replace(landscape, on=gather_dolfinx(on, field) if is_dolfinx_mesh(on) else on)


def open_sources(problem: Problem, landscape: Landscape, options: Options) -> Sources:
    """Refuses the mixtures that no base can take, before anything is read."""
    if np.abs(problem.points).max() > LARGEST:
        raise InputError(f"coordinates exceed {LARGEST:g}; use larger units")
    cost, avoided = _pairs_as_columns(landscape.cost), _avoided(landscape)
    has_ground = cost is not None or landscape.classes is not None or bool(avoided)
    kind, on = _kind_of(landscape.on)
    if (kind, on) == ("sphere", None) and problem.geographic and (has_ground or problem.shapes is not None):
        kind = "open"  # the Earth needs no name
    if problem.shapes is not None:
        _refuse_places(problem, kind, has_ground, options.element)
    if has_ground:
        _refuse_ground(kind, cost, landscape.classes)

    crs = PLAIN if given_system(options.crs) == PLAIN else None  # any other is settled with all inputs
    layers = [cost_shapes(read_layer(cost, crs, name="the cost layer"))] if is_layer(cost) else []
    layers += [avoided_shapes(read_layer(source, crs, name=name)) for source, name in avoided]
    terrain = open_raster(on, crs, name="the given terrain") if kind == "terrain" else None
    costs = open_raster(cost, crs, name="the cost raster") if is_raster(cost) else None
    classes = _classes(landscape.classes, costs)
    # The option is for rasters that declare no value. Where all declare one, it names a second.
    all_declare = all(raster.nodata is not None for raster in (terrain, costs) if raster)
    return Sources(
        kind=kind,
        on=on,
        has_ground=has_ground,
        terrain=terrain and _with_nodata(terrain, options.nodata, all_declare, {}),
        region=read_layer(on, crs, name="the given polygons") if kind == "region" else None,
        costs=costs and _with_nodata(costs, options.nodata, all_declare, classes or {}),
        classes=classes,
        field=cost if _is_field(cost) else None,
        layers=tuple(layers),
    )


def _kind_of(on: Any) -> tuple[Kind, Any]:
    """The kind of domain that ``on`` names, and `Sources.on`."""
    text = on if isinstance(on, str) else ""
    shape, colon, radii = (part.strip() for part in text.lower().partition(":"))
    variable, equals, expression = (part.strip() for part in text.partition("="))
    if on is None:
        return "open", None
    if shape == "sphere":
        return "sphere", _radii(radii, "one positive radius", "sphere:2.5") if colon else None
    if shape == "torus":
        return "torus", _radii(radii, "two positive radii", "torus:1,0.4") if colon else (1, 0.4)
    if is_raster(on):
        return "terrain", on
    if is_layer(on):
        return "region", on
    if equals and variable.lower() == "z":
        return "height", expression
    if not isinstance(on, str | os.PathLike):
        return "mesh", on
    from .._read.meshes.files import MESH_SUFFIXES

    path = Path(os.path.expanduser(on))
    if path.suffix.lower() in (".step", ".stp", ".brep"):
        return "cad", path
    if path.suffix.lower() in MESH_SUFFIXES:
        return "mesh", path
    raise InputError(
        f"{str(path)[:200]!r} is not a known domain; give sphere, sphere:R, torus, torus:R,r, z=EXPRESSION, "
        f"or a file with a mesh, a CAD model, a raster or polygons ({', '.join(MESH_SUFFIXES)}, .step, "
        ".brep, and what GDAL reads, with the gis extra)"
    )


def _radii(text: str, wanted: str, example: str) -> tuple[float, ...]:
    with suppress(ValueError):
        radii = tuple(map(float, text.split(",")))
        if len(radii) == len(example.split(",")) and all(1 / LARGEST < each < LARGEST for each in radii):
            return radii
    raise InputError(f"{text[:40]!r} is not {wanted}; write, for example, {example}")


def _refuse_places(problem: Problem, kind: Kind, has_ground: bool, element: str) -> None:
    which = named(problem.names, shapely.is_geometry(problem.shapes))
    if element != "p1":
        raise InputError(f"only the element p1 takes lines and polygons as {which}; drop --element")
    heights = np.append(problem.points[:, 2:], shapely.get_coordinates(problem.shapes, include_z=True)[:, 2])
    # Heights are ignored on a map and on given ground. Elsewhere they would be meant.
    are_meant = kind == "open" and not (has_ground or problem.crs or problem.is_geojson)
    if kind in SMOOTH:
        where, remedy = "on a smooth surface", "give points, or the terrain as a raster"
    elif kind == "mesh":
        where, remedy = "on a mesh", "give points, or the ground as a raster or as polygons"
    elif are_meant and len(np.unique(heights[~np.isnan(heights)])) > 1:
        where, remedy = "in space", "drop the z coordinates, or give a terrain with --on"
    else:
        return
    raise InputError(f"a line or a polygon cannot be a terminal {where}, as {which} would be; {remedy}")


def _refuse_ground(kind: Kind, cost: Any, classes: Any) -> None:
    if kind in SMOOTH:
        raise InputError("--cost and --avoid cannot be laid on {}; {}".format(*SMOOTH[kind]))
    if classes is not None and not is_raster(cost):
        raise InputError("--classes gives costs to the values of a raster; name that with --cost, or drop it")
    if is_raster(cost) and kind == "mesh":
        raise InputError(
            "a cost raster cannot be laid on a mesh; give the terrain as a raster too, "
            "or the cost as polygons or as a cell field of the mesh"
        )
    if _is_field(cost) and kind != "mesh":
        if isinstance(cost, str | bytes | os.PathLike):
            raise InputError(
                f"{quote(os.fsdecode(cost))} is missing, damaged or not a known kind of cost; give polygons, "
                "a raster that GDAL reads (with the gis extra), or a cell field of the mesh in --on"
            )
        raise InputError(
            f"cost of type {type(cost).__name__} needs a mesh in on=; "
            "otherwise give (array, transform), an open rasterio dataset, or polygons"
        )


def _classes(table: Any, costs: Raster | None) -> dict[float, float] | None:
    if table is None and costs is not None and costs.has_palette:
        raise InputError(
            f"{costs.name} has a palette, so its values may be codes of classes; give their costs with "
            "--classes TABLE or, if the values are the costs, give --classes none"
        )
    if table is None or (isinstance(table, str) and table.strip().lower() == "none"):
        return None
    return read_classes(table)


def _with_nodata(
    raster: Raster, option: float | str | None, all_declare: bool, classes: dict[float, float]
) -> Raster:
    """A value that has a cost in the table of classes is no-data only if the option names it."""
    if isinstance(option, str):  # none: so 0 is not no-data either
        return replace(raster, untagged=(), declares_nodata=raster.nodata != 0)
    usual = tuple(value for value in raster.untagged if value not in classes)
    if option is None or not (raster.nodata is None or all_declare):
        return replace(raster, untagged=usual)
    with np.errstate(over="ignore"):
        named = (option, float(np.float32(option)))
    return replace(raster, untagged=(*usual, *named), declares_nodata=option != 0)


def _is_field(cost: Any) -> bool:
    """Whether the cost can only be a field on the cells of a mesh."""
    return not (cost is None or is_raster(cost) or is_layer(_pairs_as_columns(cost)))


def _pairs_as_columns(cost: Any) -> Any:
    """A (polygon, cost) pair, or a list of them, as a table. Anything else stays as it is."""
    pairs = [cost] if _is_pair(cost) else cost
    if not (isinstance(pairs, list | tuple) and pairs and all(map(_is_pair, pairs))):
        return cost
    return {"geometry": [shape for shape, _ in pairs], "cost": [value for _, value in pairs]}


def _is_pair(item: Any) -> bool:
    return (
        isinstance(item, list | tuple)
        and len(item) == 2
        and is_geometry(item[0])
        and not is_geometry(item[1])
    )


def _avoided(landscape: Landscape) -> list[tuple[Any, str]]:
    """Each source, with its name in messages. A list of bare geometries is one source."""
    avoid = landscape.avoid
    if avoid is None:
        return []
    is_list = isinstance(avoid, list | tuple) and not is_raster(avoid)
    if is_list and avoid and all(item is None or is_geometry(item) or is_wkt(item) for item in avoid):
        is_list = False
    sources = avoid if is_list else [avoid]
    if any(map(is_raster, sources)):
        raise InputError("--avoid takes polygons and lines; give a raster with --cost, where no-data forbids")
    if len(sources) == 1:
        return [(sources[0], "the layer to avoid")]
    return [(source, f"layer {number} to avoid") for number, source in enumerate(sources, 1)]
