"""Vector layers from any source. shapely is imported only once a layer is read."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..._base.errors import InputError
from ..gis import printed, split_choice
from ..systems import PLAIN, given_system
from ..text import decode, read_bytes
from .detect import holds_geometries

if TYPE_CHECKING:
    from .model import Layer

GEOJSON_SUFFIXES = (".geojson", ".json")
GDAL_SUFFIXES = (".gpkg", ".shp")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".wkt")


def is_layer(source: Any) -> bool:
    """Whether `read_layer` is the reader for this path or object. No file is opened."""
    if isinstance(source, str | bytes | os.PathLike):
        return layer_suffix(source) in (*GEOJSON_SUFFIXES, *GDAL_SUFFIXES, *TABLE_SUFFIXES)
    return holds_geometries(source)


def layer_suffix(source: str | bytes | os.PathLike[str]) -> str:
    """The suffix of the file in ``FILE`` or ``FILE:LAYER``, in lower case."""
    return os.path.splitext(split_choice(source, (".gpkg",))[0])[1].lower()


def read_layer(source: Any, crs_default: Any = None, *, name: str = "the given layer") -> "Layer":
    """The features in a file or an object.

    ``crs_default`` is the system of a source that declares none. ``name`` is what messages call an object.
    """
    default = given_system(crs_default)
    if isinstance(source, str | bytes | os.PathLike):
        layer = _read_file(source)
    else:
        from .memory import from_object

        layer = from_object(source, name)
    system = layer.crs or default
    if system == PLAIN:
        return replace(layer, crs=None, from_gis=False)
    return replace(layer, crs=system)


def _read_file(source: str | bytes | os.PathLike[str]) -> "Layer":
    path, choice = split_choice(source, (".gpkg",))
    name, suffix = printed(path), layer_suffix(source)
    if suffix in GDAL_SUFFIXES:
        from .gdal import read_geopackage, read_shapefile

        return read_geopackage(path, choice) if suffix == ".gpkg" else read_shapefile(path)
    if suffix in GEOJSON_SUFFIXES:
        from .geojson import read_geojson

        return read_geojson(read_bytes(path), name)
    if suffix in TABLE_SUFFIXES:
        from .wkt import from_wkt_rows, split_rows

        return from_wkt_rows(split_rows(decode(read_bytes(path), name)[0], name)[0], name)
    raise InputError(
        f"{name} is no known kind of layer; give GeoJSON, a GeoPackage, a Shapefile, or CSV with a WKT column"
    )
