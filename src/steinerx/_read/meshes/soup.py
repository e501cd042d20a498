"""A mesh as a file or a library gives it: any cells, in any state."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats, Ints
from ..._model.frame import LARGEST

MAX_CELLS = 5_000_000

# The shape of each kind of cell, and where its corners are among its nodes.
_SHAPES = {
    "triangle": ("polygon", [0, 1, 2]),
    "quad": ("polygon", [0, 1, 2, 3]),
    "quadrilateral": ("polygon", [0, 1, 2, 3]),
    "pixel": ("polygon", [0, 1, 3, 2]),
    "tetra": ("tetra", [0, 1, 2, 3]),
    "tetrahedron": ("tetra", [0, 1, 2, 3]),
    "pyramid": ("pyramid", [0, 1, 2, 3, 4]),
    "wedge": ("wedge", [0, 1, 2, 3, 4, 5]),
    "hexahedron": ("hexahedron", [0, 1, 2, 3, 4, 5, 6, 7]),
    "voxel": ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),
}


@dataclass
class Soup:
    """Points and blocks of equal cells. ``curved`` counts, by shape, those with more nodes than corners."""

    points: Floats
    blocks: list[tuple[str, Ints]] = field(default_factory=list)
    curved: Counter[str] = field(default_factory=Counter)

    def add(self, kind: str, nodes: Any, source: str) -> None:
        """Add cells of one kind, a row of nodes each. Points and lines bound no area and are left out."""
        if kind in ("vertex", "line", "curve", "empty") or not len(nodes):
            return
        if kind not in (*_SHAPES, "polygon", "strip"):
            raise InputError(f"{source} has cells of the kind {kind}; export triangles or tetrahedra")
        nodes = np.asarray(nodes).astype(np.int64)
        shape, corners = _SHAPES.get(kind, ("polygon", [0, 1, 2]))
        if nodes.ndim != 2 or nodes.shape[1] < len(corners):
            raise InputError(
                f"{source} has a {kind} with too few corners; it may be cut short, export it again"
            )
        if kind == "polygon":
            self.blocks.append((shape, nodes))
        elif kind == "strip":
            triangles = np.lib.stride_tricks.sliding_window_view(nodes, 3, axis=1).copy()
            triangles[:, 1::2] = triangles[:, 1::2, ::-1]
            self.blocks.append((shape, triangles.reshape(-1, 3)))
        else:
            self.blocks.append((shape, nodes[:, corners]))
            self.curved[shape] += len(nodes) if nodes.shape[1] > len(corners) else 0

    def check(self, source: str) -> None:
        """Refuse what no repair can mend."""
        count = sum(len(cells) for _, cells in self.blocks)
        if not count:
            raise InputError(
                f"{source} has no faces or volume cells; export the mesh with its cells "
                "(gmsh saves only those in physical groups, if there are any)"
            )
        refuse_too_many(count, source)
        if self.points.ndim != 2 or self.points.shape[1] not in (2, 3):
            raise InputError(f"the points of {source} need 2 or 3 coordinates each")
        usable = (np.abs(self.points) < LARGEST).all(axis=1)
        for _, cells in self.blocks:
            if cells.size and (cells.min() < 0 or cells.max() >= len(self.points)):
                raise InputError(
                    f"{source} has a cell with a vertex that is not among its {len(self.points)} points; "
                    "check how they are numbered, or export it again"
                )
            if not usable[cells].all():
                vertex = cells[~usable[cells]][0]
                raise InputError(f"point {vertex + 1} of {source} is not a finite, usable number; correct it")


def refuse_too_many(cells: int, source: str) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{source} has {cells:,} cells, more than the limit of {MAX_CELLS:,}; simplify it first"
        )
