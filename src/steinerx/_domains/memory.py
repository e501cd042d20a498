"""From a mesh in a file or in memory, or from what a reader gives, to a repaired mesh."""

import os
from typing import TYPE_CHECKING, Any

from .._base.types import Floats
from .._model.mesh import Mesh

if TYPE_CHECKING:
    from .._read.meshes.reading import Field, Reading


def gather_domain(on: Any, field: "Field" = None) -> Any:
    """A dolfinx mesh as plain arrays with its cells' values, whole on every rank; anything else unchanged.

    A dolfinx Function brings its own mesh. Collective over the communicator of that mesh.
    """
    from .._read.meshes.objects import gather_dolfinx, is_dolfinx_function, is_dolfinx_mesh

    if on is None and is_dolfinx_function(field):
        on = field.function_space.mesh
    return gather_dolfinx(on, field) if is_dolfinx_mesh(on) else on


def read_mesh(path: str | os.PathLike[str]) -> tuple[Mesh, tuple[str, ...]]:
    """Triangles, or tetrahedra if the file has volume cells, and one line for each repair."""
    from .._read.meshes.files import read_soup

    return repaired(read_soup(path))


def mesh_from_object(on: Any) -> tuple[Mesh, tuple[str, ...]]:
    """The repaired mesh, and a line for each repair."""
    from .._read.meshes.objects import soup_from_object

    return repaired(soup_from_object(on))


def repaired(reading: "Reading") -> tuple[Mesh, tuple[str, ...]]:
    """The mesh, with the notes of its reader and then those of the repair."""
    mesh, _, notes = weighted_mesh(reading)
    return mesh, notes


def weighted_mesh(reading: "Reading") -> tuple[Mesh, Floats, tuple[str, ...]]:
    """The same with each cell's value in the field that was read, which is infinite where it had none."""
    from .repair import repair

    mesh, costs, notes = repair(reading.soup, reading.source, reading.values)
    return mesh, costs, (*reading.notes, *notes)
