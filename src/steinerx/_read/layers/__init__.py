"""Vector layers from any source. shapely is imported only once a layer is read."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..._base.errors import InputError
from ..formats import GisFile, identify
from ..gis import head_of, printed
from ..systems import PLAIN, given_system
from ..text import decode, read_bytes
from .detect import holds_geometries

if TYPE_CHECKING:
    from .model import Layer


def is_layer(source: Any) -> bool:
    """Whether `read_layer` is the reader for this path or object."""
    if file := identify(source):
        return file.kind in ("layer", "geojson", "table")
    return holds_geometries(source)


def read_layer(source: Any, crs_default: Any = None, *, name: str = "the given layer") -> "Layer":
    """The features in a file or an object.

    ``crs_default`` is the system of a source that declares none. ``name`` is what messages call an object.
    """
    default = given_system(crs_default)
    if file := identify(source):
        layer = read_file(file)
    elif isinstance(source, str | bytes | os.PathLike):
        head_of(os.fsdecode(source))  # says why, if there is no such file
        raise InputError(
            f"{printed(os.fsdecode(source))} is damaged, or no known kind of layer; give GeoJSON, CSV with a "
            "column of WKT or, with the gis extra, any layer that GDAL reads"
        )
    else:
        from .memory import from_object

        layer = from_object(source, name)
    system = layer.crs or default
    if system == PLAIN:
        return replace(layer, crs=None, from_gis=False)
    return replace(layer, crs=system)


def read_file(file: GisFile) -> "Layer":
    if file.kind == "layer":
        from .gdal import read_features

        return read_features(file)
    if file.choice is not None:
        raise InputError(f"{file.name} has only one layer; drop :{printed(file.choice)}")
    content = read_bytes(file.path if os.path.exists(file.path) else file.name)
    if file.kind == "geojson":
        from .geojson import read_geojson

        return read_geojson(content, file.name)
    from .wkt import from_wkt_rows, split_rows

    return from_wkt_rows(split_rows(decode(content, file.name)[0], file.name)[0], file.name)
