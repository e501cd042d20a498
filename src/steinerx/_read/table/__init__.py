"""Tables of terminals. Each format becomes rows of cells, which `grid` turns into a `Table`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..._base.errors import InputError
from ..._base.values import quote
from ..formats import identify
from ..layers import is_layer, read_layer
from ..layers.detect import is_geoframe
from ..masses import is_none
from ..text import read_bytes
from .arrays import from_memory, titles_of
from .files import read_delimited, read_workbook
from .header import is_header
from .model import MAX_TABLE_BYTES, Table

_DOMAINS = (".msh", ".obj", ".stl", ".ply", ".off", ".vtu", ".vtk", ".xdmf", ".step", ".brep")
_OTHER_TABLES = (".xls", ".xlsb", ".ods", ".numbers", ".parquet")


def read_table(
    terminals: Any, on: object = None, names: Sequence[object] = (), mass: str | None = None
) -> Table:
    """The terminals in a file, by its extension, or in memory, where ``names`` serve in messages.

    ``mass`` is the title of the column or the attribute that holds the masses, or ``none`` for no masses.
    """
    if is_none(mass):
        table = read_table(terminals, on, names)
        return replace(table, mass=[None] * len(table.mass), capacity=None, mass_unit=None, other_masses=None)
    if isinstance(terminals, str | bytes | os.PathLike):
        table = _read_file(os.fsdecode(terminals), on, mass)
    else:
        table = _read_object(terminals, on, names, mass)
    if mass is not None and all(value is None for value in table.mass):
        raise InputError(f"the terminals have no value under {quote(mass)}; name the column with the masses")
    return table


def _read_object(terminals: Any, on: object, names: Sequence[object], mass: str | None) -> Table:
    has_coordinates = is_header(titles_of(terminals) or ())
    if (has_coordinates and not is_geoframe(terminals)) or not is_layer(terminals):
        return from_memory(terminals, names=names, mass=mass)
    from .features import from_layer

    layer = read_layer(terminals, name="terminals")
    if has_coordinates and not all(getattr(one, "geom_type", "") == "Point" for one in layer.geometries):
        return from_memory(terminals, names=names, mass=mass)
    return from_layer(layer, on, mass)


def _read_file(path: str, on: object, mass: str | None) -> Table:
    extension = os.path.splitext(path)[1].lower()
    if extension in (".stp", ".gr"):
        return _read_stp_points(path)
    if extension in _DOMAINS:
        raise InputError(f"{path} is a domain, not a table of terminals; give it with --on, after the table")
    if extension in _OTHER_TABLES:
        raise InputError(f"{path}: {extension} files cannot be read; save the table as CSV, .xlsx or GeoJSON")
    if (file := identify(path, as_terminals=True)) and file.kind != "table":
        from .features import read_features

        return read_features(file, on, mass)
    content = read_bytes(file.path if file and file.path.is_file() else path, limit=MAX_TABLE_BYTES)
    if extension in (".xlsx", ".xlsm"):
        return read_workbook(content, path, on, mass)
    return read_delimited(content, path, on, mass)


def _read_stp_points(path: str) -> Table:
    from ..stp import read_stp

    instance = read_stp(path)
    if len(instance.edges) or instance.coordinates is None:
        raise InputError(f"{path} is a graph, not a set of points; it needs coordinates and no edges")
    table = from_memory(instance.coordinates[instance.terminals], path)
    return replace(table, notes=(*instance.notes, *table.notes), other_masses=instance.other_masses)
