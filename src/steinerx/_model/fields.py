"""The solution of the last relaxation, as plain arrays."""

from dataclasses import dataclass

from .._base.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Fields:
    """Cell data on the mesh of the last relaxation, in the input's units.

    Attributes:
        shape: "triangle", "tetra", "quad" or "hexahedron", with vertices in VTK's order.
        density: the relaxed energy per unit area or volume, for each cell.
        flux: each path's mean flux in each cell, (cells, paths, coordinates), for a unit of mass.
        mass: the mass of each path.
        nodal: the same fields at each cell's interpolation nodes, (cells, nodes, paths,
            coordinates), for elements that are not constant in a cell.
    """

    shape: str
    points: Floats
    cells: Ints
    density: Floats
    flux: Floats
    mass: Floats
    nodal: Floats | None = None
