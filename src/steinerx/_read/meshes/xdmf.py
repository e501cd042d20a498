"""XDMF files through meshio, which gets one grid at a time, and no more of it than is needed."""

import io
import re
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from .objects import from_meshio
from .reading import Reading, cell_values, cut_short, damaged, other_format, require_cell_field
from .soup import refuse_too_many


def read_xdmf(content: bytes, path: Path, field: str | None) -> Reading:
    """The first grid. Others, such as the tags and time steps that dolfinx writes, refer to the same mesh."""
    if b"<Xdmf" not in content[:65536]:
        raise other_format(path.name, "an XDMF file")
    if b"</Xdmf>" not in content[-65536:]:
        raise cut_short(path.name)
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", content.decode(errors="replace")))
    except ElementTree.ParseError as error:
        raise damaged(path.name, f"its XML is faulty ({error})") from None
    topology, geometry = root.find(".//Topology"), root.find(".//Geometry")
    if topology is None or geometry is None:
        raise damaged(path.name, "it has no grid with a Topology and a Geometry")
    refuse_too_many(int(topology.get("NumberOfElements", "0")), path.name)
    mesh = _read_grid([topology, geometry], path)
    if field is None:
        return from_meshio(mesh, path.name, None)

    grid, attribute = _find_attribute(root, field, path.name)
    own = grid.find("Topology")
    tagged = _read_grid([topology if own is None else own, geometry, attribute], path)
    return from_meshio(mesh, path.name, [_carried(tagged, field, block, path.name) for block in mesh.cells])


def _find_attribute(root: ElementTree.Element, field: str, source: str) -> tuple[Any, Any]:
    """The attribute of this name on cells, and the grid that has it."""
    on_cells, on_points = dict[str, list[Any]](), set()
    for grid in root.iter("Grid"):
        for attribute in grid.findall("Attribute"):
            if attribute.get("Center") == "Cell":
                on_cells.setdefault(attribute.get("Name", ""), []).append((grid, attribute))
            elif attribute.get("Center", "Node") == "Node":
                on_points.add(attribute.get("Name", ""))
    require_cell_field(field, on_cells, on_points, source)
    if len(on_cells[field]) > 1:
        raise InputError(f"the cell field {field!r} of {source} has several time steps; save only one")
    return on_cells[field][0]


def _carried(tagged: Any, field: str, block: Any, source: str) -> Floats:
    """The field on a block of the mesh. Tags come with a list of their own cells, in any order."""
    found = np.full(len(block.data), np.nan)
    for own, data in zip(tagged.cells, tagged.cell_data[field], strict=True):
        if own.type == block.type:
            rows = np.sort(np.vstack([own.data, block.data]), axis=1)
            index = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
            table = np.full(len(rows), np.nan)
            table[index[: len(own.data)]] = cell_values(data, len(own.data), source, field)
            found = np.where(np.isnan(found), table[index[len(own.data) :]], found)
    return found


def _read_grid(parts: list[ElementTree.Element], path: Path) -> Any:
    from meshio.xdmf.main import XdmfReader

    grid = ElementTree.Element("Grid")
    grid.extend(parts)
    for item in grid.iter("DataItem"):
        if item.get("Format", "XML") == "XML":  # the default precision would round text to 7 digits
            item.attrib |= {"Format": "XML", "Precision": "8"}
            continue
        name = (item.text or "").strip()
        heavy = path.parent / (name.rpartition(":")[0] if item.get("Format") == "HDF" else name)
        if not heavy.is_file():
            raise InputError(
                f"{path.name} keeps its numbers in {heavy.name!r}, which is missing; put it beside it"
            )
        if item.get("Format") == "Binary":
            item.text = str(heavy.absolute())
    single = ElementTree.Element("Xdmf")
    ElementTree.SubElement(single, "Domain").append(grid)
    with redirect_stderr(io.StringIO()) as warnings:
        mesh = XdmfReader(path).read_xdmf3(single)
    if "cannot handle" in " ".join(warnings.getvalue().split()):  # and it has left those cells out
        raise InputError(
            f"{path.name} has cells of a kind that is not supported; export triangles or tetrahedra"
        )
    return mesh
