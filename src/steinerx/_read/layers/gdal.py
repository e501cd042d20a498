"""Layers in the formats that GDAL reads, through pyogrio."""

import json
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError
from ..cut_short import is_cut_short
from ..formats import GisFile
from ..gdal import layers_with_geometries, linked, reading_layers
from ..gis import (
    chosen,
    damaged,
    printed,
    require_local,
    sidecar,
)
from ..systems import declared_system
from .model import Layer, feature_places

# Attributes that GDAL adds to every feature of a format, and that say nothing about the ground or a terminal.
_STYLE = {
    "LIBKML": "id timestamp begin end altitudeMode tessellate extrude visibility drawOrder icon",
    "GML": "gml_id",
    "DXF": "PaperSpace SubClasses Linetype EntityHandle Text",
}


def read_features(file: GisFile) -> Layer:
    """The chosen layer, or the only one that has geometries."""
    name = file.name
    for part in require_local(file.path, name):
        _require_whole(part)
    with reading_layers(name) as pyogrio, linked(file.path) as link:
        layers = layers_with_geometries(pyogrio, link)
        if len(layers) > 1 and file.choice is None:  # GPX, for one, always has five
            layers = [
                one for one in layers if pyogrio.read_info(link, one, force_feature_count=True)["features"]
            ]
        title = chosen(layers, file.choice, name, "layer")
        about = pyogrio.read_info(link, title)
        _, _, binaries, fields = pyogrio.raw.read(link, layer=title, datetime_as_string=True)
        geometries = shapely.from_wkb(binaries, on_invalid="fix")
    if any(binaries[shapely.is_missing(geometries)]):
        raise InputError(f"{name} has a geometry that is not whole; check it, and export the layer again")
    driver = about["driver"]
    columns = {
        str(field): [None if value != value else value for value in values.tolist()]  # a null comes as NaN
        for field, values in zip(about["fields"], fields, strict=True)
    }
    name = name if file.choice is None else f"{name}:{printed(title)}"
    crs, notes = declared_system(about["crs"], name)
    kept = {field: values for field, values in columns.items() if field not in _STYLE.get(driver, "").split()}
    layer = Layer(geometries, kept, feature_places(len(geometries)), name, driver, crs, notes)
    if driver == "DXF":  # labels come as points, and the frames of printed sheets as lines
        is_label = np.array(columns["Text"], dtype=bool) & (shapely.get_dimensions(geometries) == 0)
        return layer.take(~is_label & ~np.array(columns["PaperSpace"], dtype=bool))
    return _as_shapefile(layer, file.path) if driver == "ESRI Shapefile" else layer


def linearised(text: str, name: str) -> Any:
    """Well-known text with chords in place of its arcs, or None if it is no geometry."""
    with reading_layers(name) as pyogrio, tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "curve.csv")
        table.write_text(f"WKT,id\n{json.dumps(' '.join(text.split()))},1\n")
        return shapely.from_wkb(pyogrio.raw.read(table)[2][0], on_invalid="fix")


def _as_shapefile(layer: Layer, file: Path) -> Layer:
    """With what follows from the companions that it lacks."""
    name, notes, columns = layer.name, list(layer.notes), layer.columns
    if layer.crs is None:
        notes.append(f"{name} has no readable .prj file, so it declares no coordinate system")
    if sidecar(file, ".cpg") is None:
        columns = {_as_utf8(title): list(map(_as_utf8, values)) for title, values in columns.items()}
        if not all(str(value).isascii() for values in columns.values() for value in values):
            notes.append(f"{name} has no .cpg file; if its names look wrong, add one with their encoding")
    lost = None if sidecar(file, ".dbf") else f"{printed(file.stem)}.dbf"
    return replace(layer, columns=columns, notes=tuple(notes), lost_attributes=lost)


def _require_whole(file: Path) -> None:
    parts = [file]
    if file.suffix.lower() == ".shp":
        if (index := sidecar(file, ".shx")) is None:
            name, stem = printed(file.name), printed(file.stem)
            raise InputError(f"{name} lacks its index {stem}.shx; copy that into the same folder")
        parts += filter(None, (index, sidecar(file, ".dbf")))
    for part in filter(is_cut_short, parts):
        raise damaged(printed(part.name))


def _as_utf8(value: Any) -> Any:
    """Without a .cpg file, text comes as Latin-1. What is valid UTF-8 was hardly meant so."""
    if isinstance(value, str):
        with suppress(UnicodeError):
            return value.encode("latin-1").decode()
    return value
