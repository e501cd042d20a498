"""GeoPackages and Shapefiles, through pyogrio."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from ..._base.errors import InputError
from ..._base.values import listing, quote
from ..gis import local_file, needing_gis, printed, sidecar
from ..systems import declared_system
from .model import Layer, feature_places

_SQLITE = b"SQLite format 3\0"
_SHAPEFILE = (9994).to_bytes(4, "big")
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg", ".gpkg-wal")


def read_geopackage(path: str, choice: str | None) -> Layer:
    """The layer ``choice``, or the only one that has geometries."""
    name = printed(path)
    file, head = local_file(path)
    if not head.startswith(_SQLITE):
        raise InputError(f"{name} is not a GeoPackage; correct its extension, or export it again")
    with needing_gis(name):
        from pyogrio import list_layers
    with _opening(file, name) as plain:
        layers = [str(layer) for layer, kind in list_layers(plain) if kind is not None]
        chosen = _choose(layers, choice, name)
        return _read(plain, chosen, name if choice is None else f"{name}:{printed(chosen)}", "GeoPackage")


def _choose(layers: list[str], choice: str | None, name: str) -> str:
    if not layers:
        raise InputError(f"{name} has no layer of points, lines or polygons; check that it is the right file")
    matches = [layer for layer in layers if choice is None or layer.casefold() == choice.casefold()]
    if len(matches) == 1:
        return matches[0]
    fault = "several layers" if choice is None else f"no layer {quote(choice)}, but"
    names = listing([quote(layer) for layer in layers], 20)
    raise InputError(f"{name} has {fault}: {names}; choose one, as in {name}:{printed(layers[0])}")


def read_shapefile(path: str) -> Layer:
    name = printed(path)
    file, head = local_file(path)
    if not head.startswith(_SHAPEFILE):
        raise InputError(f"{name} is not a Shapefile; correct its extension, or export it again")
    if sidecar(file, ".shx") is None:
        raise InputError(f"{name} lacks its index {printed(file.stem)}.shx; copy that into the same folder")
    for part in filter(None, (file, sidecar(file, ".shx"), sidecar(file, ".dbf"))):
        _refuse_cut_short(part)
    with _opening(file, name) as plain:
        layer = _read(plain, None, name, "Shapefile")
    notes = list(layer.notes)
    if layer.crs is None:
        notes.append(f"{name} has no readable .prj file, so it declares no coordinate system")
    if sidecar(file, ".dbf") is None:
        notes.append(f"{name} has no .dbf file, so it has no attributes")
    columns = layer.columns
    if sidecar(file, ".cpg") is None:
        columns = {_as_utf8(title): list(map(_as_utf8, values)) for title, values in columns.items()}
        if not all(str(value).isascii() for values in columns.values() for value in values):
            notes.append(f"{name} has no .cpg file; if its names look wrong, add one with their encoding")
    return replace(layer, columns=columns, notes=tuple(notes))


def _refuse_cut_short(part: Path) -> None:
    """GDAL would give the missing features no geometry, or leave them out, and report nothing."""
    _, head = local_file(str(part))
    if part.suffix.lower() == ".dbf":
        fields = (head[4:8], head[8:10], head[10:12])
        records, header_size, record_size = (int.from_bytes(field, "little") for field in fields)
        size = header_size + records * record_size
    else:
        size = 2 * int.from_bytes(head[24:28], "big")  # in words of 16 bits
    if part.stat().st_size < size:
        raise InputError(f"{printed(str(part))} is cut short; copy or export the Shapefile again")


def _as_utf8(value: Any) -> Any:
    """Without a .cpg file, text comes as Latin-1. What is valid UTF-8 was hardly meant so."""
    if isinstance(value, str):
        with suppress(UnicodeError):
            return value.encode("latin-1").decode()
    return value


@contextmanager
def _opening(file: Path, name: str) -> Iterator[Path]:
    """The file under a path that pyogrio takes literally, with its failures as one line."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if re.search(r"[!#?;]", str(file)) is None and str(file).isprintable():
                yield file
                return
            with tempfile.TemporaryDirectory() as folder:  # it would read these as parts of an address
                for part in filter(None, (file, *(sidecar(file, suffix) for suffix in _COMPANIONS))):
                    shutil.copyfile(part, Path(folder, "layer" + part.suffix))
                yield Path(folder, "layer" + file.suffix)
    except InputError:
        raise
    except UnicodeError:
        raise InputError(
            f"the text in {name} is not in the encoding that it declares; export it again"
        ) from None
    except (RuntimeError, OSError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{name} is damaged or cut short; copy or export it again") from error


def _read(file: Path, layer: str | None, name: str, format: str) -> Layer:
    with needing_gis(name):
        from pyogrio.raw import read
    about, _, binaries, fields = read(file, layer=layer, datetime_as_string=True)
    geometries = shapely.from_wkb(binaries, on_invalid="raise")
    columns = {
        str(title): [None if value != value else value for value in values.tolist()]  # a null comes as NaN
        for title, values in zip(about["fields"], fields, strict=True)
    }
    crs, notes = declared_system(about["crs"], name)
    return Layer(geometries, columns, feature_places(len(geometries)), name, format, crs, notes)
