"""Tables of terminals. Each format becomes rows of cells, which `grid` turns into a `Table`."""

import os
from collections.abc import Sequence
from typing import Any

from ..._errors import InputError
from ..text import read_bytes
from .arrays import from_memory
from .delimited import read_delimited
from .geojson import read_geojson
from .model import MAX_TABLE_BYTES, Table
from .workbook import read_workbook

_DOMAINS = (".msh", ".obj", ".stl", ".ply", ".off", ".vtu", ".vtk", ".xdmf", ".step", ".brep")
_OTHER_TABLES = (".xls", ".xlsb", ".ods", ".numbers", ".shp", ".gpkg", ".kml", ".parquet")


def read_table(terminals: Any, on: object = None, names: Sequence[object] = ()) -> Table:
    """The terminals in a file, by its extension, or in memory, where ``names`` serve in messages."""
    if not isinstance(terminals, str | bytes | os.PathLike):
        return from_memory(terminals, names=names)
    path = os.fsdecode(terminals)
    extension = os.path.splitext(path)[1].lower()
    if extension in (".stp", ".gr"):
        return _read_stp_points(path)
    if extension in _DOMAINS:
        raise InputError(f"{path} is a domain, not a table of terminals; give it with --on, after the table")
    if extension in _OTHER_TABLES:
        raise InputError(f"{path}: {extension} files cannot be read; save the table as CSV, .xlsx or GeoJSON")
    content = read_bytes(path, limit=MAX_TABLE_BYTES)
    if extension in (".xlsx", ".xlsm"):
        return read_workbook(content, path)
    if extension in (".geojson", ".json"):
        return read_geojson(content, path, on)
    return read_delimited(content, path)


def _read_stp_points(path: str) -> Table:
    from ..stp import read_stp

    instance = read_stp(path)
    if len(instance.edges) or instance.coordinates is None:
        raise InputError(f"{path} is a graph, not a set of points; it needs coordinates and no edges")
    return from_memory(instance.coordinates[instance.terminals], path)
