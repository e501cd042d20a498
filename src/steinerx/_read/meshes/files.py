"""Mesh files of every format, as plain arrays."""

import codecs
import json
import os
import stat
import warnings
from pathlib import Path

from ..._base.errors import InputError, SolverError
from . import msh as meshes_gmsh
from . import plain as meshes_plain
from . import ply as meshes_ply
from . import vtk_files as meshes_vtk
from . import xdmf as meshes_xdmf
from .reading import Reading, damaged

MAX_BYTES = 2 * 1024**3

_READERS_WITH_FIELDS = {
    ".msh": meshes_gmsh.read_msh,
    ".ply": meshes_ply.read_ply,
    ".vtk": meshes_vtk.read_legacy,
    **dict.fromkeys(meshes_vtk.XML_KINDS, meshes_vtk.read_xml),
    ".xdmf": meshes_xdmf.read_xdmf,
}
_PLAIN_READERS = {".obj": meshes_plain.read_obj, ".stl": meshes_plain.read_stl, ".off": meshes_plain.read_off}
MESH_SUFFIXES = (*_PLAIN_READERS, *_READERS_WITH_FIELDS)


def read_soup(path: str | os.PathLike[str], field: str | None = None) -> Reading:
    """The cells as the file has them, and their values in the cell field of this name."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in MESH_SUFFIXES:
        raise InputError(f"{label(path)} is not a mesh file; use one of {', '.join(MESH_SUFFIXES)}")
    content = read_domain_file(path)
    if field is not None and suffix in _PLAIN_READERS:
        raise InputError(
            f"{label(path)} has no cell field {field!r}, as no {suffix} file has; use .vtu or .msh"
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if suffix in _PLAIN_READERS:
                reading = _PLAIN_READERS[suffix](content, path)
            else:
                reading = _READERS_WITH_FIELDS[suffix](content, path, field)
    except (InputError, SolverError):
        raise
    except (Exception, SystemExit) as error:  # parsers fail on damaged files in every possible way
        raise damaged(label(path), f"it breaks the rules of the {suffix} format ({error})") from error
    reading.source = label(path)
    reading.drop_cells_without_height()
    return reading


def label(path: Path) -> str:
    """A path as it appears in a one-line message."""
    return str(path) if str(path).isprintable() else repr(str(path))


def read_domain_file(path: Path) -> bytes:
    """The bytes of a file within the size limit. Text with a byte-order mark comes as plain UTF-8."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{label(path)} is not a file; give the path of the domain's file")
        if status.st_size > MAX_BYTES:
            raise InputError(f"{label(path)} is larger than the limit of 2 GB; simplify it first")
        content = path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {label(path)}: {cause}; check the path") from None
    # A binary STL file is known by its length or by a run of zeros, as its header may hold anything.
    if len(content) != 84 + 50 * int.from_bytes(content[80:84], "little") and bytes(4) not in content[:84]:
        encoding = json.detect_encoding(content).removesuffix("-sig")
        content = content.removeprefix(codecs.BOM_UTF8)
        if encoding != "utf-8":  # which may go on with binary data
            content = content.decode(encoding, errors="replace").encode()
    if not content or content.isspace():
        raise InputError(f"{label(path)} is empty; export it again")
    return content
