"""Rasters from any source. Opening one reads only its header."""

import os
from dataclasses import replace
from typing import Any

from ..._base.errors import InputError
from ..gis import split_choice
from ..systems import PLAIN, given_system, system_name, working_system
from .arrays import from_array, is_array_with_transform
from .gdal import SUFFIXES, from_dataset, from_file, is_dataset
from .model import Raster

__all__ = ["Raster", "is_raster", "open_raster"]


def is_raster(source: Any) -> bool:
    """Whether `open_raster` is the reader for this path or object. No file is opened."""
    if isinstance(source, str | bytes | os.PathLike):
        return split_choice(source, SUFFIXES)[0].lower().endswith(SUFFIXES)
    return is_dataset(source) or is_array_with_transform(source)


def open_raster(source: Any, crs_default: Any = None, *, name: str = "the given raster") -> Raster:
    """The raster in ``FILE`` or ``FILE:BAND``, an open rasterio dataset, or ``(array, transform)``.

    ``crs_default`` is the system of a source that declares none. ``name`` is what messages call an object.
    """
    default = given_system(crs_default)
    if isinstance(source, str | bytes | os.PathLike):
        raster = from_file(*split_choice(source, SUFFIXES))
    elif is_dataset(source):
        raster = from_dataset(source, name)
    elif isinstance(source, tuple | list) and len(source) == 2:
        raster = from_array(source[0], source[1], name)
    else:
        raise InputError(
            f"{name} cannot be of type {type(source).__name__}; "
            "give a path, an open rasterio dataset, or (array, transform)"
        )
    system = raster.crs or default
    if system in (None, PLAIN):
        return replace(raster, crs=None)
    if working_system(system) != system:
        raise InputError(
            f"{raster.name} is in {system_name(system)}, whose angles are not degrees from Greenwich; "
            "reproject it, for example to EPSG:4326"
        )
    return replace(raster, crs=system)
