"""MSH files of every version, read by gmsh.

gmsh runs a file that it does not recognise as a script, and then merges `FILE.opt` too. So it gets only a
private copy, which begins with the very bytes by which it knows a mesh.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats, Ints
from ..child import read_in_child
from .reading import Reading, cut_short, damaged, other_format, require_cell_field, unix_lines

_KINDS = {"point": "vertex", "prism": "wedge"}  # where gmsh's name for a cell is not ours
_BYTES_PER_SECOND = 100_000  # a hundredth of gmsh's usual speed


def read_msh(content: bytes, path: Path, field: str | None) -> Reading:
    content = re.sub(rb"(?s)\A\s*(?:\$Comments\b.*?\$EndComments\s*)*", b"", content)
    header = re.match(rb"\$MeshFormat\s+[\d.]+\s+([01])|\$NOD\s", content)
    if header is None:
        raise other_format(path.name, "a gmsh MSH file")
    if header[1] != b"1":
        content = re.sub(rb"\n\s+", b"\n", unix_lines(content)) + b"\n"
    last_heading = content[content.rfind(b"\n$") + 1 :][:100].upper()
    if not last_heading.startswith(b"$END"):
        raise cut_short(path.name)
    if b"$EndElements" not in content and b"$ENDELM" not in content:
        raise InputError(f"{path.name} ends before its cells; it is cut short, or was saved before meshing")
    seconds = 30 + len(content) / _BYTES_PER_SECOND
    return read_in_child(_read, content, suffix=".msh", source=path.name, seconds=seconds, field=field)


def _read(copy: Path, source: str, field: str | None) -> Reading:
    import gmsh

    gmsh.initialize(interruptible=False, readConfigFiles=False)
    try:
        gmsh.merge(str(copy))
        return _from_model(gmsh, source, field)
    except Exception as error:
        if type(error) is not Exception:  # gmsh raises the bare class, and nothing else does
            raise
        raise damaged(source, "gmsh says: " + str(error).replace(str(copy), source)) from None


def _from_model(gmsh: Any, source: str, field: str | None) -> Reading:
    node_tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    reading = Reading.of_points(coordinates.reshape(-1, 3), source)
    data = None if field is None else _element_data(gmsh, field, source)
    for code, tags, nodes in zip(*gmsh.model.mesh.getElements(), strict=True):
        kind = gmsh.model.mesh.getElementProperties(code)[0].split()[0].lower()
        values = None
        if data is not None:
            values = np.append(data[1], np.nan)[_positions(tags, among=data[0])]
        reading.add(_KINDS.get(kind, kind), _positions(nodes, among=node_tags).reshape(len(tags), -1), values)

    declared = gmsh.model.getNumberOfPartitions()
    if declared > 1 and (present := _partitions_with_cells(gmsh)) < declared:
        raise InputError(
            f"{source} has cells of only {present} of its {declared} partitions, so the domain may be this "
            "part or the whole mesh; save the whole in one file, or this part without partitions"
        )
    return reading


def _positions(tags: Ints, among: Ints) -> Ints:
    """The index of each tag, or -1. Tags may have gaps and come in any order."""
    if not len(among):
        return np.full(len(tags), -1)
    order = np.argsort(among)
    found = order[np.searchsorted(among[order], tags).clip(max=len(among) - 1)]
    return np.where(among[found] == tags, found, -1)


def _partitions_with_cells(gmsh: Any) -> int:
    partitions = set()
    for entity in gmsh.model.getEntities(gmsh.model.getDimension()):
        if len(gmsh.model.mesh.getElementTypes(*entity)):
            partitions.update(gmsh.model.getPartitions(*entity))
    return len(partitions)


def _element_data(gmsh: Any, field: str, source: str) -> tuple[Ints, Floats]:
    """The tags of the cells that have a value in this field, and their values."""
    on_cells, on_points = dict[str, list[Any]](), set()
    for view in gmsh.view.getTags():
        name = gmsh.view.option.getString(view, "Name")
        for step in range(int(gmsh.view.option.getNumber(view, "NbTimeStep"))):
            kind, tags, values, _, _ = gmsh.view.getHomogeneousModelData(view, step)
            if kind == "ElementData" and len(tags):
                on_cells.setdefault(name, []).append((tags, values))
            elif len(tags):
                on_points.add(name)
    require_cell_field(field, on_cells, on_points, source)
    tags, values = map(np.concatenate, zip(*on_cells[field], strict=True))
    if len(values) != len(np.unique(tags)):
        raise InputError(
            f"the cell field {field!r} of {source} has several components or time steps; "
            "save one number for each cell"
        )
    return tags, values
