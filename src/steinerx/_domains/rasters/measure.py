"""How lengths are measured on a grid: on the map, or on the ellipsoid of its coordinate system."""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..._base.types import Bools, Floats
from ..._certificate.evidence import Evidence
from ..._certificate.ground.ellipsoid import Ellipsoid
from ..._certificate.ground.metric import eigenvalues
from .. import statement
from ..systems.lengths import MOST_DISTORTION, distortion_of, ellipsoid_of, map_note, projection_of, true_note
from ..terminals import on_unit_sphere
from .grid import PixelGrid


@dataclass(frozen=True, eq=False)
class Measure:
    """The lengths on the map, unless there is an ``ellipsoid``.

    Attributes:
        arrays: state the true lengths in a certificate.
        normals: (rows, columns, 3), the ellipsoid's on an even grid over the raster.
        off_map: the squares that a projection gives no place on the ellipsoid, if there are any.
    """

    ellipsoid: Ellipsoid | None = None
    arrays: Evidence = field(default_factory=dict)
    normals: Floats | None = None
    off_map: Bools | None = None
    notes: tuple[str, ...] = ()


def measure_on(grid: PixelGrid, crs: str | None, lengths: str) -> Measure:
    """``lengths`` is the option."""
    if grid.geographic:
        ellipsoid = ellipsoid_of(crs, lengths)
        return Measure(ellipsoid, statement.true_lengths(ellipsoid), _normals(_spanning(grid, 256)))
    if crs is None or lengths == "map":
        return Measure()

    projection = projection_of(crs)
    for cells in (4, 8, 16, 32, 64, 128, 256, 512):
        points = _spanning(grid, cells)
        table = projection.grams(points)
        if _interpolation_error(table) <= 1e-6:  # of the square of a length
            break
    if (distortion := distortion_of(table)) <= MOST_DISTORTION:
        return Measure(notes=(map_note(distortion),))

    is_off = ~(eigenvalues(table)[0] > 1e-12)
    nearest = tuple(distance_transform_edt(is_off, return_distances=False, return_indices=True))
    return Measure(
        projection.ellipsoid,
        arrays=statement.true_lengths(table=table[nearest]),
        normals=_normals(projection.degrees(points)[nearest]),
        off_map=_squares_near(is_off, grid) if is_off.any() else None,
        notes=(true_note(projection),),
    )


def _spanning(grid: PixelGrid, cells: int) -> Floats:
    """x and y of an even grid from rim to rim, with that many cells along the longer side."""
    rows, columns = (
        np.linspace(0, size, max(-(-cells * size // max(grid.shape)), 4) + 1) for size in grid.shape
    )
    return grid.to_map(np.stack(np.meshgrid(columns, rows), axis=2))


def _normals(degrees: Floats) -> Floats:
    return on_unit_sphere(degrees.reshape(-1, 2)).reshape(*degrees.shape[:2], 3)


def _interpolation_error(table: Floats) -> float:
    """A linear interpolant is off by an eighth of the second difference. NaN if a part is off the map."""
    size = table[..., :1] + table[..., 2:]
    down, across = np.diff(table, 2, axis=0) / size[1:-1], np.diff(table, 2, axis=1) / size[:, 1:-1]
    return float(np.abs(down).max() + np.abs(across).max()) / 4


def _squares_near(is_off: Bools, grid: PixelGrid) -> Bools:
    """The squares whose centres lie in a cell of the table that has such a corner."""
    touched = is_off[1:, 1:] | is_off[1:, :-1] | is_off[:-1, 1:] | is_off[:-1, :-1]
    rows, columns = (
        ((np.arange(size) + 0.5) * cells / size).astype(np.int64)
        for size, cells in zip(grid.shape, touched.shape, strict=True)
    )
    return touched[np.ix_(rows, columns)]
