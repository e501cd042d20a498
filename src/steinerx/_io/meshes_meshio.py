"""MSH, VTU and XDMF through meshio, which gets only files that are whole, and only their geometry."""

import io
import re
from collections.abc import Callable
from contextlib import redirect_stderr
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._domains.soup import Soup, refuse_too_many
from .._errors import InputError
from .meshes_plain import unix_lines


def read_msh(content: bytes, path: Path) -> Soup:
    import meshio

    header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])", content)
    if header is None or not content.lstrip().startswith(b"$"):
        raise ValueError("no header")
    text, version = header[2] == b"0", float(header[1])
    if text:
        content = re.sub(rb"\n\s+", b"\n", unix_lines(content))
    # meshio trips over physical groups that leave some cells out, and they mean nothing here.
    sections = []
    for name in (b"MeshFormat", b"Nodes", b"Elements"):
        start = content.index(b"$" + name)
        sections.append(content[start : content.index(b"$End" + name, start)] + b"$End" + name + b"\n")
    if text or version < 3:
        counts = sections[2][:200].split()
        refuse_too_many(int(counts[1 if version < 3 else 2]), path.name)
    elif version > 4:
        refuse_too_many(int.from_bytes(sections[2].split(b"\n", 1)[1][8:12], "little"), path.name)
    return _through_copy(meshio.gmsh.read, b"".join(sections), path)


def read_vtu(content: bytes, path: Path) -> Soup:
    import meshio

    if b"</VTKFile>" not in content[-4096:]:
        raise ValueError("cut short")
    markup, appended, data = content.lstrip().partition(b"<AppendedData")
    refuse_too_many(sum(map(int, re.findall(rb"NumberOfCells=[\"']\s*(\d+)", markup))), path.name)
    # Later versions differ only in cells that are not read, but meshio turns them away.
    markup = re.sub(rb"(<VTKFile[^>]*\sversion=)[\"'][^\"']*[\"']", rb'\1"1.0"', markup, count=1)
    markup = re.sub(rb"^<\?xml[^>]*>\s*", b"", markup).decode(errors="replace").encode()
    pieces = re.findall(rb"(?s)<Piece\b.*?</Piece>", markup)
    if len(pieces) < 2:
        return _through_copy(meshio.vtu.read, markup + appended + data, path)
    # Of several pieces meshio would keep the cells of the last alone.
    before, after = markup[: markup.index(b"<Piece")], markup.rpartition(b"</Piece>")[2] + appended + data
    soup = Soup(np.zeros((0, 3)))
    for piece in pieces:
        part = _through_copy(meshio.vtu.read, before + piece + after, path)
        soup.blocks += [(shape, cells + len(soup.points)) for shape, cells in part.blocks]
        soup.points, soup.curved = np.vstack([soup.points, part.points]), soup.curved + part.curved
    return soup


def read_xdmf(content: bytes, path: Path) -> Soup:
    """The first grid. Others, such as the tags and time steps that dolfinx writes, refer to the same mesh."""
    from meshio.xdmf.main import XdmfReader

    root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", content.decode(errors="replace")))
    grid = ElementTree.Element("Grid")
    for tag in ("Topology", "Geometry"):
        grid.append(next(root.iter(tag)))
    topology = grid[0]
    refuse_too_many(int(topology.get("NumberOfElements", "0")), path.name)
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
            item.text = str(heavy)
    single = ElementTree.Element("Xdmf")
    ElementTree.SubElement(single, "Domain").append(grid)
    return _quietly(lambda: XdmfReader(path).read_xdmf3(single), path)


def _through_copy(read: Callable[[Path], Any], content: bytes, path: Path) -> Soup:
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "mesh"
        copy.write_bytes(content)
        return _quietly(lambda: read(copy), path)


def _quietly(read: Callable[[], Any], path: Path) -> Soup:
    with redirect_stderr(io.StringIO()) as warnings:
        mesh = read()
    if "cannot handle" in " ".join(warnings.getvalue().split()):  # and it has left those cells out
        raise InputError(
            f"{path.name} has cells of a kind that is not supported; export triangles or tetrahedra"
        )
    return Soup.from_meshio(mesh, path.name)
