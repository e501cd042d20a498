"""Whether a path holds a raster or a layer. Its suffix says so where it can, and else its content."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from .._base.errors import InputError
from .gdal import can_open, layer_names
from .gis import chosen, head_of, is_address, is_virtual, printed, require_local, split_choice, unpacked

type Kind = Literal["raster", "grid", "layer", "geojson", "table"]  # a grid is an ESRI ASCII grid

_SUFFIXES: dict[Kind | None, str] = {
    "raster": ".tif .tiff .geotiff .gtiff .cog .img .nc .hgt .grd .jp2 .bil .dem .png .vrt",
    "grid": ".asc",
    "layer": ".gpkg .shp .gdb .fgb .gml .kml .kmz .dxf .gpx .mif .gmt",
    "geojson": ".geojson .geojsonl .geojsons .json",
    "table": ".csv .tsv .txt .wkt",
    None: ".msh .obj .stl .ply .off .vtk .vtu .vtp .vts .vtr .vti .xdmf .step .stp .brep .xlsx .xlsm .ods",
}
_SIDECARS = ".shx .dbf .prj .cpg .qix .sbn .sbx .xml .xsd .gfs .ovr .msk .aux .rrd .hdr .mid .map .pdf .jpg"
_GRID = r"\W*(?:ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize)\s+[-+.\d]"


@dataclass(frozen=True)
class GisFile:
    """``choice`` is a layer, a variable or a band. ``name`` is for messages."""

    path: Path
    choice: str | None
    name: str
    kind: Kind


def identify(source: Any, *, as_terminals: bool = False) -> GisFile | None:
    """The raster or the layer that ``FILE`` or ``FILE:CHOICE`` names, and None for anything else.

    GDAL takes a table of x, y and z for a raster. ``as_terminals`` leaves it a table.
    """
    if not isinstance(source, str | bytes | os.PathLike):
        return None
    text, choice = split_choice(source)
    path, name = Path(text).absolute(), printed(text)
    is_archive = path.suffix.lower() in (".zip", ".shz", ".gz")
    if is_address(text) or is_archive:
        head_of(text)  # says why, if it cannot be read
    if is_archive:
        return _member(unpacked(path, name), choice, name)
    kind = _kind(path, choice, name, as_terminals)
    return kind and GisFile(path, choice, name, kind)


def _kind(path: Path, choice: str | None, name: str, as_terminals: bool) -> Kind | None:
    suffix = path.suffix.lower()
    by_suffix = [kind for kind, suffixes in _SUFFIXES.items() if suffix in suffixes.split()]
    usual = by_suffix[0] if by_suffix else None
    if os.path.isdir(path):
        return "raster" if suffix == ".zarr" or os.path.isfile(path / "hdr.adf") else usual
    if by_suffix == [None] or not os.path.isfile(path):
        return usual
    head = head_of(path, name)
    text = head.replace(b"\0", b"").decode("ascii", "ignore")  # whatever its encoding
    if re.match(_GRID, text, re.IGNORECASE):
        return "grid"
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return "raster"
    is_json = re.match(r'\W*\{\s*"', text) is not None
    if (usual == "geojson" or (is_json and '"type"' in text)) and not _is_other_json(text):
        return "geojson"
    if is_virtual(head[:1024]):
        return "layer" if "<OGRVRTDataSource" in text else "raster"
    if usual in ("raster", "layer") and suffix != ".gpkg":
        return usual
    is_rows = not re.match(r"\s*(?:[<{!]|north:)", text)
    if is_rows and usual == "table" and (as_terminals or "(" in text):
        return "table"
    if is_rows and as_terminals and b"\0" not in head:
        return None
    require_local(path, name)
    return _by_gdal(path, choice, name, usual) or usual


def _is_other_json(text: str) -> bool:
    """Whether it is JSON-FG, TopoJSON or ESRI's JSON, which are for GDAL."""
    others = r'"type"\s*:\s*"Topology"|"esriGeometry|"wkid"'
    return '"coordRefSys"' in text or ('"FeatureCollection"' not in text and bool(re.search(others, text)))


def _by_gdal(path: Path, choice: str | None, name: str, usual: Kind | None) -> Kind | None:
    """A file that has both layers and rasters is a layer, unless the choice is none of its layers."""
    layers: list[str] = []
    with suppress(InputError):
        layers = [] if usual == "table" else [layer.casefold() for layer in layer_names(path, name)]
    if layers and (choice is None or choice.casefold() in layers):
        return "layer"
    if can_open(path):
        return "raster"
    return "layer" if layers else None


def _member(folder: Path, choice: str | None, name: str) -> GisFile:
    """The only raster or layer of an archive, or the one that ``MEMBER`` or ``MEMBER:CHOICE`` names."""
    found = {}
    for path in sorted(folder.rglob("*")):
        member = path.relative_to(folder)
        is_part = any(parent.suffix.lower() in (".gdb", ".zarr") for parent in member.parents)
        if is_part or path.name.startswith(".") or path.suffix.lower() in _SIDECARS.split():
            continue
        with suppress(InputError):
            if kind := _kind(path, choice, name, as_terminals=False):
                found[member] = GisFile(path, choice, name, kind)
    found = {member: file for member, file in found.items() if file.kind != "table"} or found
    if len(found) == 1:
        member, file = found.popitem()
        return replace(file, choice=None) if choice in (member.stem, member.name) else file
    stems = [member.stem for member in found]
    members = {str(one) if stems.count(one.stem) > 1 else one.stem: file for one, file in found.items()}
    first, _, rest = (choice or "").partition(":")
    member_name = chosen(list(members), first or None, name, "file")
    return replace(members[member_name], choice=rest or None, name=f"{name}:{printed(member_name)}")
