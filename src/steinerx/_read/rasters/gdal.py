"""GeoTIFF, ESRI ASCII and open datasets, through rasterio."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.errors import InputError, doubt
from ..._base.types import Floats
from ..._base.values import quote
from ..gis import local_file, needing_gis, printed
from ..height_units import named_unit
from ..systems import declared_system
from .ascii_grid import AsciiGrid, is_ascii_grid
from .model import Raster, Window

SUFFIXES = (".tif", ".tiff", ".geotiff", ".gtiff", ".asc")

type Opener = Callable[[], AbstractContextManager[Any]]

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_dataset(source: Any) -> bool:
    return hasattr(source, "read_masks") and hasattr(source, "transform")


def from_dataset(dataset: Any, name: str) -> Raster:
    """The raster in a dataset that the caller keeps open."""

    def opened() -> AbstractContextManager[Any]:
        if dataset.closed:
            raise InputError(f"{name} is a closed dataset; keep it open during the call, or give its path")
        return nullcontext(dataset)

    return _describe(opened, None, name)


def from_file(path: str, band: str | None) -> Raster:
    """The raster in a file, which is open only while it is read."""
    name = printed(path)
    file, head = local_file(path)
    if not (head.startswith(_TIFF) or is_ascii_grid(head)):
        raise InputError(f"{name} is neither a GeoTIFF nor an ESRI ASCII grid; export it as a GeoTIFF")
    _check_mask_file(file)
    with needing_gis(name):
        import rasterio
    if head.startswith(_TIFF):
        return _describe(partial(rasterio.open, file, driver="GTiff"), band, name)
    grid = AsciiGrid(file, head, name)
    raster = _describe(grid.opened, band, name)
    grid.check(raster.shape)
    return raster


def _check_mask_file(file: Path) -> None:
    """GDAL opens the mask beside a raster with any driver at all."""
    for other in file.parent.iterdir():
        if other.name.lower() == f"{file.name}.msk".lower() and not local_file(str(other))[1].startswith(
            _TIFF
        ):
            raise InputError(f"the mask {printed(str(other))} is not a TIFF file; remove it")


@contextmanager
def _reading(opened: Opener, name: str) -> Iterator[Any]:
    from rasterio.errors import CRSError, RasterioError

    try:
        with warnings.catch_warnings(action="ignore"), opened() as dataset:
            yield dataset
    except (RasterioError, CRSError, OSError, UnicodeError) as error:
        raise InputError(f"{name} is cut short or damaged; copy or export it again") from error


def _describe(opened: Opener, choice: str | None, name: str) -> Raster:
    with _reading(opened, name) as dataset:
        band = _choose_band(dataset, choice, name)
        if dataset.dtypes[band - 1].startswith("complex"):
            raise InputError(f"{name} holds complex numbers; give a raster of real ones")
        declared = dataset.crs.to_wkt() if dataset.crs else None
        crs, notes = declared_system(declared, name)
        a, b, c, d, e, f = map(float, tuple(dataset.transform)[:6])
        if (a, b, c, d, e, f) == (1, 0, 0, 0, 1, 0):
            if dataset.gcps[0] or dataset.rpcs:
                raise InputError(f"{name} is placed by control points; warp it to a grid first")
            remedy = "export it with its position, or keep its world file beside it"
            notes += (doubt(f"{name} has no georeferencing, so x is the column and y the row; {remedy}"),)
        unit, metres = named_unit(dataset, band, crs)
        return Raster(
            shape=(dataset.height, dataset.width),
            transform=(a, b, c, d, e, f),
            name=name if choice is None else f"{name}:{band}",
            stored=partial(_read, opened, band, name),
            crs=crs,
            notes=notes,
            scale=float(dataset.scales[band - 1]),
            offset=float(dataset.offsets[band - 1]),
            unit=unit,
            unit_in_metres=metres,
        )


def _colours(dataset: Any) -> dict[int, str]:
    return {band: colour.name for band, colour in enumerate(dataset.colorinterp, 1)}


def _choose_band(dataset: Any, choice: str | None, name: str) -> int:
    """The band with that number or description, or else the only one that is not transparency."""
    colours = _colours(dataset)
    if choice is not None:
        for band, description in enumerate(dataset.descriptions, 1):
            if choice.strip() in (str(band), description):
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
    with _reading(opened, name) as dataset:
        values = dataset.read(band, window=window, out_dtype=np.float64)
        values[dataset.read_masks(band, window=window) == 0] = np.nan
        # GDAL's mask is only one of three: a stored mask, the no-data value, or the transparency.
        if (nodata := dataset.nodatavals[band - 1]) is not None:
            values[values == nodata] = np.nan
        for other, colour in _colours(dataset).items():
            if colour == "alpha" and other != band:
                values[dataset.read(other, window=window) == 0] = np.nan
    return values
