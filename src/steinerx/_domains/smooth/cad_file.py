"""STEP and BREP files as faces that share their edges."""

import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._read.child import read_in_child
from ..._read.meshes.files import label, read_domain_file
from ..._read.meshes.reading import cut_short, damaged, other_format
from ..._read.step_units import length_units
from ..mesher import MeshingError, gmsh_model


def import_shapes(gmsh: Any, content: bytes, kind: str) -> None:
    """Add the shapes of a `brep` or `step` file. This reader, unlike `gmsh.open`, never runs a script."""
    with TemporaryDirectory() as folder:
        copy = Path(folder) / f"shapes.{kind}"
        copy.write_bytes(content)
        gmsh.model.occ.importShapes(str(copy), highestDimOnly=True, format=kind)
    gmsh.model.occ.synchronize()


def export_shapes(gmsh: Any) -> bytes:
    """The shapes of the model as a `brep` file, since no model outlives its use."""
    gmsh.model.occ.synchronize()
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "shapes.brep"
        gmsh.write(str(copy))
        return copy.read_bytes()


def read_surface(path: Path, terminals: Floats) -> tuple[bytes, str | None]:
    """The surface as a `brep` file in the terminals' unit, without the walls between solids that touch.

    Also gives the name of that unit, unless the file names none, or only the millimetre.
    """
    content = read_domain_file(path).replace(b"\r\n", b"\n").strip()
    if path.suffix.lower() == ".brep":
        kind = "brep"
        begun = b"CASCADE Topology" in content[:200]
        ended = re.search(rb"\*\s+[-+ie]1 \d+(\s+0)?$", content[-200:]) is not None
    else:
        kind = "step"
        begun = b"ISO-10303-21" in content[:2000].upper()
        ended = b"END-ISO-10303-21" in content[-2000:].upper()
    if not begun:
        raise other_format(label(path), f"a {kind.upper()} file")
    if not ended:
        raise cut_short(label(path))
    seconds = 30 + len(content) / 10_000  # bytes a second: far below the usual speed
    shapes = read_in_child(_read, content, suffix=f".{kind}", source=label(path), seconds=seconds)
    units = length_units(content) if kind == "step" else {}
    if set(units.values()) <= {1.0}:
        return shapes, None
    with gmsh_model() as gmsh:  # gmsh has converted the file's lengths to millimetres
        import_shapes(gmsh, shapes, "brep")
        unit = _unit_of(terminals, np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), units)
    with gmsh_model() as gmsh:
        gmsh.option.setNumber("Geometry.OCCScaling", 1 / units.get(unit, 1.0))
        import_shapes(gmsh, shapes, "brep")
        return export_shapes(gmsh), unit


def _unit_of(terminals: Floats, box: Floats, units: dict[str, float]) -> str:
    """The file's unit, unless it puts the terminals far from the model's box, and a smaller one inside it.

    Far means nearer to the ratio of the units than to 1, so that a mistyped terminal changes no unit.
    """
    low, high = box[:, : terminals.shape[1]]
    size = np.linalg.norm(high - low)

    def distance(millimetres: float) -> float:
        points = terminals * millimetres
        return float(np.linalg.norm(points - points.clip(low, high), axis=1).max() / size)

    largest, *others = sorted(units, key=units.__getitem__, reverse=True)
    for name in (*others, "millimetre"):
        length = units.get(name, 1.0)
        if distance(length) < 0.02 and distance(units[largest]) > np.sqrt(units[largest] / length):
            return name
    return largest


def _read(copy: Path, source: str) -> bytes:
    try:
        return _convert(copy.read_bytes(), copy.suffix.removeprefix("."), source)
    except MeshingError:
        raise damaged(source, "OpenCASCADE finds its shapes faulty") from None


def _convert(content: bytes, kind: str, source: str) -> bytes:
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        import_shapes(gmsh, content + b"\n", kind)
        if not occ.getEntities(2):
            raise InputError(f"{source} has no surfaces; export it with its faces or solids")
        solids = occ.getEntities(3)
        if len(solids) > 1:
            occ.fuse(solids[:1], solids[1:])
        if solids:
            occ.remove(occ.getEntities(3))
        elif len(faces := occ.getEntities(2)) > 1:
            occ.fragment(faces[:1], faces[1:])
        shapes = export_shapes(gmsh)
    # Some damage shows only in use. An error is for the parent to meet and report; a crash is not.
    with gmsh_model() as gmsh:
        import_shapes(gmsh, shapes, "brep")
        for face in gmsh.model.getEntities(2):
            gmsh.model.occ.getMass(*face)
        with suppress(Exception):
            gmsh.model.mesh.generate(2)
    return shapes
