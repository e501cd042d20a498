"""A surface on a page: small enough for a browser, and with lines that stay clear of it."""

import base64
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..._base.types import Floats
from ..._model.mesh import unique_rows
from ..scene.cells import normals, unit_normals
from ..scene.values import Surface

_MOST_ROWS = 240_000  # vertices and triangles together, at 12 or 13 bytes each


class PageSurface:
    def __init__(self, surface: Surface) -> None:
        self._surface, grain = _coarsened(surface)
        points, triangles = self._surface.points, self._surface.triangles
        self._steps = (0.004 + grain / 2) * unit_normals(points, triangles)
        self._centres = KDTree(points[triangles].mean(axis=1))

    def on_both_sides(self, line: Floats, height: float) -> list[Floats]:
        """A surface has no known outside. So a line is lifted off both sides, and one copy is hidden."""
        if not self._surface.hides:
            return [line]
        steps = height * self._steps[self._centres.query(line)[1]]
        is_flipped = np.append(False, (steps[1:] * steps[:-1]).sum(axis=1) < 0)  # by the triangles' winding
        steps *= np.cumprod(np.where(is_flipped, -1, 1))[:, None]
        return [line + steps, line - steps]

    def content(self, rotation: Floats) -> dict[str, Any]:
        """The arrays of plotly's mesh, and the colour for each value of its intensity."""
        surface = self._surface
        colours, shade = unique_rows(np.round(255 * surface.colours).astype(np.int64))
        arrays = {
            name: _typed(column, "f4")
            for name, column in zip("xyz", (surface.points @ rotation).T, strict=True)
        }
        arrays |= {
            name: _typed(column, "u4") for name, column in zip("ijk", surface.triangles.T, strict=True)
        }
        return {
            "arrays": arrays | {"intensity": _typed(shade, "u2")},
            "colours": [to_hex(colour / 255) for colour in colours],
            "opacity": surface.opacity,
        }


def _coarsened(surface: Surface) -> tuple[Surface, float]:
    """The surface with the vertices in each cube of a grid merged, as far as needed, and the cubes' size."""
    coarse, size = surface, 0.0
    while (rows := len(coarse.points) + len(coarse.triangles)) > _MOST_ROWS:
        if size:
            size *= 1.1 * np.sqrt(rows / _MOST_ROWS)
        else:  # a surface has about three rows for each square of that size, and more where it is tilted
            area = np.linalg.norm(normals(surface.points, surface.triangles), axis=1).sum() / 2
            size = min(np.sqrt(4 * area / _MOST_ROWS), np.ptp(surface.points, axis=0).max() / 200)
        cube = unique_rows(((surface.points - surface.points.min(axis=0)) / size).astype(np.int64))[1]
        sums = np.column_stack([np.bincount(cube, column) for column in surface.points.T])
        triangles = cube[surface.triangles]
        kept = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        points = sums / np.bincount(cube)[:, None]
        coarse = replace(surface, points=points, triangles=triangles[kept], colours=surface.colours[kept])
    return coarse, size


def _typed(values: NDArray[Any], kind: str) -> dict[str, str]:
    """plotly's form of a typed array."""
    return {"dtype": kind, "bdata": base64.b64encode(values.astype("<" + kind).tobytes()).decode()}
