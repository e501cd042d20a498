"""The solution of the last relaxation, as plain arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Ints
from .runs import Runs

_MOST_VECTORS = 20_000_000  # of the flux, for each cell and path: 320 MB in the plane, and a second to write
_RUN_ARRAYS = ("order", "start", "first", "values")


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
    flux: Runs
    mass: Floats
    nodal: Floats | None = None

    @property
    def is_large(self) -> bool:
        """Whether the flux is too large to be laid out for each cell and path."""
        return len(self.cells) * len(self.mass) > _MOST_VECTORS

    def flux_of(self, path: int) -> Floats:
        return self.flux.values[self.flux.find(np.arange(len(self.cells)), path)]

    def total_flux(self) -> Floats:
        """Summed over the paths, by mass."""
        return np.add.reduceat(self.flux.values * self.flux.totals(self.mass)[:, None], self.flux.start[:-1])

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Those of fields.npz."""
        arrays = {name: value for name, value in vars(self).items() if value is not None}
        if not self.is_large:
            return arrays | {"flux": np.asarray(self.flux)}
        flux = arrays.pop("flux")
        return arrays | {f"flux_run_{name}": getattr(flux, name) for name in _RUN_ARRAYS}

    @classmethod
    def from_arrays(cls, arrays: dict[str, NDArray[Any]]) -> "Fields":
        """The inverse of `arrays`. It does not check that they fit together."""
        flux = (
            Runs.separate(arrays["flux"])
            if "flux" in arrays
            else Runs(*(arrays[f"flux_run_{name}"] for name in _RUN_ARRAYS))
        )
        values = {name: arrays[name] for name in ("points", "cells", "density", "mass")}
        return cls(shape=str(arrays["shape"]), **values, flux=flux, nodal=arrays.get("nodal"))
