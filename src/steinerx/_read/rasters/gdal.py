"""Raster files and open datasets, through rasterio."""

from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._base.values import quote
from ..cut_short import is_cut_short
from ..formats import GisFile
from ..gdal import Opener, raster_dataset, reading_raster
from ..gis import chosen, damaged, printed, require_local
from ..height_units import named_unit
from ..systems import declared_system
from .ascii_grid import plain_grid
from .model import Raster, Window


def is_dataset(source: Any) -> bool:
    return hasattr(source, "read_masks") and hasattr(source, "transform")


def from_dataset(dataset: Any, name: str) -> Raster:
    """The raster in a dataset that the caller keeps open."""

    def opened() -> AbstractContextManager[Any]:
        if dataset.closed:
            raise InputError(f"{name} is a closed dataset; keep it open during the call, or give its path")
        return nullcontext(dataset)

    return _describe(opened, None, name)


def from_file(file: GisFile) -> Raster:
    """The raster in a file, which is open only while it is read. The choice is ``[VARIABLE:][BAND]``."""
    name, band = file.name, file.choice
    parts = require_local(file.path, name)
    if file.kind == "grid":
        # By default GDAL rounds these to single precision.
        return _describe(partial(raster_dataset, plain_grid(file.path, name), DATATYPE="Float64"), band, name)
    if any(map(is_cut_short, parts)):
        raise damaged(name)
    opened = partial(raster_dataset, file.path)
    with reading_raster(opened, name) as dataset:
        variables = {address.rpartition(":")[2].lstrip("/"): address for address in dataset.subdatasets}
        if variables and not dataset.count:
            first, _, rest = (band or "").partition(":")
            variable = chosen(list(variables), first or None, name, "variable")
            opened, band, name = (
                partial(raster_dataset, variables[variable]),
                rest or None,
                f"{name}:{variable}",
            )
    return _describe(opened, band, name)


def _describe(opened: Opener, choice: str | None, name: str) -> Raster:
    with reading_raster(opened, name) as dataset:
        band = _choose_band(dataset, choice, name)
        if dataset.dtypes[band - 1].startswith("complex"):
            raise InputError(f"{name} holds complex numbers; give a raster of real ones")
        declared = dataset.crs.to_wkt() if dataset.crs else None
        crs, notes = declared_system(declared, name)
        a, b, c, d, e, f = map(float, tuple(dataset.transform)[:6])
        is_placed = (a, b, c, d, e, f) != (1, 0, 0, 0, 1, 0)
        if not is_placed and (dataset.gcps[0] or dataset.rpcs):
            raise InputError(f"{name} is placed by control points; warp it to a grid first")
        nodata = dataset.nodatavals[band - 1]
        unit, metres = named_unit(dataset, band, crs)
        return Raster(
            shape=(dataset.height, dataset.width),
            transform=(a, b, c, d, e, f),
            name=name if choice is None else f"{name}:{band}",
            stored=partial(_read, opened, band, name),
            nodata=nodata,
            declares_nodata=nodata not in (None, 0),
            is_placed=is_placed,
            has_palette=_has_palette(dataset, band),
            crs=crs,
            notes=notes,
            scale=float(dataset.scales[band - 1]),
            offset=float(dataset.offsets[band - 1]),
            unit=unit,
            unit_in_metres=metres,
        )


def _colours(dataset: Any) -> dict[int, str]:
    return {band: colour.name for band, colour in enumerate(dataset.colorinterp, 1)}


def _has_palette(dataset: Any, band: int) -> bool:
    """Black and white are no palette: GDAL gives them to any band of one bit."""
    if _colours(dataset)[band] != "palette":
        return False
    return [colour[:3] for colour in dataset.colormap(band).values()] != [(0, 0, 0), (255, 255, 255)]


def _choose_band(dataset: Any, choice: str | None, name: str) -> int:
    """The band with that number or description, or else the only one that is not transparency."""
    colours = _colours(dataset)
    if choice is not None:
        for band, description in enumerate(dataset.descriptions, 1):
            variable = dataset.count == 1 and dataset.tags(band).get("NETCDF_VARNAME")
            if choice.strip() in (str(band), description, variable):
                return band
        raise InputError(f"{name} has no band {quote(choice)}; give a number from 1 to {dataset.count}")
    bands = [band for band, colour in colours.items() if colour != "alpha"]
    if len(bands) == 1:
        return bands[0]
    remedy = f"choose one, as in {printed(dataset.name) if name.startswith('the ') else name}:1"
    if {"red", "green", "blue"} <= set(colours.values()):
        raise InputError(
            f"{name} is an RGB picture, whose colours are no heights or costs; "
            f"export the values themselves or, if a band holds them, {remedy}"
        )
    raise InputError(f"{name} has {len(bands)} bands; {remedy}")


def _read(opened: Opener, band: int, name: str, window: Window) -> Floats:
    with reading_raster(opened, name) as dataset:
        values = dataset.read(band, window=window, out_dtype=np.float64)
        values[dataset.read_masks(band, window=window) == 0] = np.nan
        # GDAL's mask is only one of three: a stored mask, the no-data value, or the transparency.
        if (nodata := dataset.nodatavals[band - 1]) is not None:
            values[values == nodata] = np.nan
        for other, colour in _colours(dataset).items():
            if colour == "alpha" and other != band:
                values[dataset.read(other, window=window) == 0] = np.nan
    return values
