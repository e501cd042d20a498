"""STEP and BREP files as faces that share their edges.

OpenCASCADE crashes or spins on damaged files and prints what it dislikes, so a child process reads them.
"""

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from .._errors import InputError, SolverError
from .._signals import surviving_broken_pipes
from .mesher import export_shapes, gmsh_model, import_shapes

_NO_FACES, _NO_GMSH = 3, 4  # exit statuses of the child


def read_surface(path: Path) -> tuple[bytes, tuple[str, ...]]:
    """The surface as a `brep` file, without the walls between solids that touch, and any notes."""
    from .._io.meshes import label, read_domain_file

    content = read_domain_file(path).replace(b"\r\n", b"\n").strip()
    notes: tuple[str, ...] = ()
    if path.suffix.lower() == ".brep":
        kind = "brep"
        ended = re.search(rb"\*\s+[-+ie]1 \d+(\s+0)?$", content[-200:])
        whole = b"CASCADE Topology" in content[:200] and ended is not None
    else:
        kind = "step"
        whole = b"ISO-10303-21" in content[:2000].upper() and b"END-ISO-10303-21" in content[-2000:].upper()
        if not re.search(rb"\.MILLI\.\s*,\s*\.METRE\.", content) or re.search(rb"(?i)'(inch|foot)'", content):
            notes += ("converted the lengths of the STEP file to millimetres",)

    if whole:
        seconds = 30 + len(content) / 10_000
        command = [sys.executable, "-P", "-m", __name__, kind]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        try:
            with surviving_broken_pipes():
                child = subprocess.run(
                    command, input=content, capture_output=True, timeout=seconds, env=environment
                )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"{label(path)} could not be read in {seconds:.0f} s; export it again, or export a mesh"
            ) from None
        if child.returncode == 0:
            return child.stdout, notes
        if child.returncode == _NO_FACES:
            raise InputError(f"{label(path)} has no surfaces; export it with its faces or solids")
        if child.returncode == _NO_GMSH:
            raise SolverError(child.stderr.decode(errors="replace").strip().splitlines()[-1])
    raise InputError(
        f"{label(path)} is not a readable {kind.upper()} file; it may be cut short, damaged or of another "
        "format, so export it again"
    )


def _convert(content: bytes, kind: str) -> bytes:
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        import_shapes(gmsh, content + b"\n", kind)
        if not occ.getEntities(2):
            sys.exit(_NO_FACES)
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


def _main() -> None:
    with os.fdopen(os.dup(1), "wb") as result:
        os.dup2(2, 1)
        try:
            result.write(_convert(sys.stdin.buffer.read(), sys.argv[1]))
        except SolverError as error:
            sys.stderr.write(f"{error}\n")
            sys.exit(_NO_GMSH if type(error) is SolverError else 1)


if __name__ == "__main__":
    _main()
