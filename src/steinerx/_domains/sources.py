"""What the user gave as the domain and its ground, told apart and opened."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.values import quote
from .._model.options import Landscape
from .._read.layers import is_layer, read_layer
from .._read.layers.detect import is_geometry, is_wkt
from .._read.layers.ground import avoided_shapes, cost_shapes
from .._read.layers.model import Layer
from .._read.rasters import Raster, is_raster, open_raster
from .._read.table.classes import read_classes


@dataclass(frozen=True, kw_only=True)
class Sources:
    """At most one of ``terrain``, ``region`` and ``mesh`` is given. Of a raster, only the header is read.

    Attributes:
        mesh: a path or an object, as it was given.
        field: the name of a cell field of the mesh, or its values.
        layers: polygons and lines, each with a ``cost``, which is infinite where they are to be avoided.
    """

    terrain: Raster | None
    region: Layer | None
    mesh: Any
    costs: Raster | None
    classes: dict[float, float] | None
    field: Any
    layers: tuple[Layer, ...]

    @property
    def rasters(self) -> list[Raster]:
        """The first one gives the squares."""
        return [raster for raster in (self.costs, self.terrain) if raster is not None]


def open_sources(landscape: Landscape, crs: Any, nodata: float | str | None = None) -> Sources:
    """``crs`` and ``nodata`` are the options, for sources that declare none."""
    on, cost = landscape.on, _pairs_as_columns(landscape.cost)
    mesh = None if is_raster(on) or is_layer(on) else on
    if landscape.classes is not None and not is_raster(cost):
        raise InputError("--classes gives costs to the values of a raster; name that with --cost, or drop it")
    if is_raster(cost) and mesh is not None:
        raise InputError(
            "a cost raster cannot be laid on a mesh; give the terrain as a raster too, "
            "or the cost as polygons or as a cell field of the mesh"
        )
    if is_field(cost) and mesh is None:
        if isinstance(cost, str | bytes | os.PathLike):
            raise InputError(
                f"{quote(os.fsdecode(cost))} is missing, damaged or not a known kind of cost; give polygons, "
                "a raster that GDAL reads (with the gis extra), or a cell field of the mesh in --on"
            )
        raise InputError(
            f"cost of type {type(cost).__name__} needs a mesh in on=; "
            "otherwise give (array, transform), an open rasterio dataset, or polygons"
        )
    layers = [cost_shapes(read_layer(cost, crs, name="the cost layer"))] if is_layer(cost) else []
    layers += [avoided_shapes(read_layer(source, crs, name=name)) for source, name in _avoided(landscape)]
    terrain = open_raster(on, crs, name="the given terrain") if is_raster(on) else None
    costs = open_raster(cost, crs, name="the cost raster") if is_raster(cost) else None
    classes = _classes(landscape.classes, costs)
    # The option is for rasters that declare no value. Where all declare one, it names a second.
    all_declare = all(raster.nodata is not None for raster in (terrain, costs) if raster)
    return Sources(
        terrain=terrain and _with_nodata(terrain, nodata, all_declare, {}),
        region=read_layer(on, crs, name="the given polygons") if is_layer(on) else None,
        mesh=mesh,
        costs=costs and _with_nodata(costs, nodata, all_declare, classes or {}),
        classes=classes,
        field=cost if is_field(cost) else None,
        layers=tuple(layers),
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


def is_field(cost: Any) -> bool:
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
