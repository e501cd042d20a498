"""GDAL, through rasterio and pyogrio: imported late, kept off the network, and failing in one line."""

import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .gis import companions, damaged, head_of, is_virtual

type Opener = Callable[[], AbstractContextManager[Any]]

# GDAL's settings while it reads. The first three make a request fail before any connection is opened,
# should a format name an address in a way that `require_local` does not know.
_SETTINGS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://none",
    "GDAL_HTTPS_PROXY": "offline://none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GDAL_ONE_BIG_READ": "NO",  # or what is missing from a raw raster is read as zeros
    "GML_DOWNLOAD_SCHEMA": "NO",
    "OGR_ARC_STEPSIZE": "1",  # degrees: a chord is then 1.3e-5 shorter than its arc
}
# These drivers are clients of a service, or follow a list of addresses.
_REMOTE_DRIVERS = (
    "DAAS EEDA EEDAI GDALG GTI HTTP KMLSUPEROVERLAY NGW OGCAPI PLMOSAIC STACIT STACTA WCS WMS WMTS"
)


@contextmanager
def _needing_gis(name: str) -> Iterator[None]:
    """Around the import of pyogrio or rasterio, which the input ``name`` needs."""
    try:
        yield
    except ImportError:
        raise InputError(
            f'reading {name} needs the gis extra; install it with pip install "steinerx[gis]"'
        ) from None


def can_open(path: Path) -> bool:
    with suppress(InputError), reading_raster(partial(raster_dataset, path), path.name):
        return True
    return False


@contextmanager
def raster_dataset(path: Path | str, **options: str) -> Iterator[Any]:
    import rasterio

    with rasterio.Env(**_SETTINGS) as environment:
        drivers = [driver for driver in environment.drivers() if driver not in _REMOTE_DRIVERS.split()]
        with rasterio.DatasetReader(path, driver=drivers, **options) as dataset:
            yield dataset


@contextmanager
def reading_raster(opened: Opener, name: str) -> Iterator[Any]:
    with _needing_gis(name):
        from rasterio import errors

    try:
        with warnings.catch_warnings(action="ignore"), opened() as dataset:
            yield dataset
    except (errors.RasterioError, errors.CRSError, OSError, UnicodeError) as error:
        raise damaged(name) from error


def layer_names(path: Path, name: str) -> list[str]:
    with reading_layers(name) as pyogrio, linked(path) as link:
        return layers_with_geometries(pyogrio, link)


def layers_with_geometries(pyogrio: Any, path: Path) -> list[str]:
    return [str(layer) for layer, kind in pyogrio.list_layers(path) if kind is not None]


@contextmanager
def linked(file: Path) -> Iterator[Path]:
    """The file and its companions in a scratch folder.

    GDAL writes beside some formats when it reads them, and pyogrio takes some signs in a path for an address.
    """
    with tempfile.TemporaryDirectory() as folder:
        if is_virtual(head_of(file)):  # it names other files from where it lies
            Path(folder, "folder").symlink_to(file.parent)
            yield Path(folder, "folder", file.name)
            return
        stem = re.sub(r"[!#?;:\x00-\x1f]", "_", file.stem)
        for part in companions(file):
            Path(folder, stem + part.name.removeprefix(file.stem)).symlink_to(part)
        yield Path(folder, stem + file.suffix)


@contextmanager
def reading_layers(name: str) -> Iterator[Any]:
    """pyogrio with our settings, and with its failures as one line. The caller's settings are put back."""
    with _needing_gis(name):
        import pyogrio
        import shapely
    before = {option: pyogrio.get_gdal_config_option(option) for option in _SETTINGS}
    pyogrio.set_gdal_config_options(_SETTINGS)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    except InputError:
        raise
    except UnicodeError:
        raise InputError(
            f"the text in {name} is not in the encoding that it declares; export it again"
        ) from None
    except (RuntimeError, OSError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        raise damaged(name) from error
    finally:
        pyogrio.set_gdal_config_options(before)
