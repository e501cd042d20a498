"""Rasters from any source. Opening one reads only its header."""

from dataclasses import replace
from typing import Any

from ..._base.errors import InputError
from ..formats import identify
from ..systems import PLAIN, given_system, system_name, working_system
from .arrays import from_array, is_array_with_transform
from .gdal import from_dataset, from_file, is_dataset
from .model import Raster

__all__ = ["Raster", "is_raster", "open_raster"]


def is_raster(source: Any) -> bool:
    """Whether `open_raster` is the reader for this path or object."""
    if file := identify(source):
        return file.kind in ("raster", "grid")
    return is_dataset(source) or is_array_with_transform(source)


def open_raster(source: Any, crs_default: Any = None, *, name: str = "the given raster") -> Raster:
    """The raster in ``FILE`` or ``FILE:BAND``, an open rasterio dataset, or ``(array, transform)``.

    ``crs_default`` is the system of a source that declares none. ``name`` is what messages call an object.
    """
    default = given_system(crs_default)
    if file := identify(source):
        raster = from_file(file)
    elif is_dataset(source):
        raster = from_dataset(source, name)
    elif isinstance(source, tuple | list) and len(source) == 2:
        raster = from_array(source[0], source[1], name)
    else:
        raise InputError(
            f"{name} cannot be of type {type(source).__name__}; "
            "give a path, an open rasterio dataset, or (array, transform)"
        )
    if not raster.is_placed and default != PLAIN:
        raise InputError(
            f"{raster.name} has no georeferencing; if it is a map, export it with its position or keep its "
            "world file beside it, and if x is its column and y its row from the top, give --crs none"
        )
    system = (raster.crs or default) if raster.is_placed else None
    if system in (None, PLAIN):
        return replace(raster, crs=None)
    if working_system(system) != system:
        raise InputError(
            f"{raster.name} is in {system_name(system)}, whose angles are not degrees from Greenwich; "
            "reproject it, for example to EPSG:4326"
        )
    return replace(raster, crs=system)
