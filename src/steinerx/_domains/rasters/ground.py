"""A window's costs and heights as a lattice in space."""

import numpy as np

from ..._base.types import Bools, Floats
from ..._certificate.lattice import Lattice as StatedLattice
from ..._model.lattice import CORNERS, Lattice, TrueLengths
from ..._model.raster_ground import RasterGround
from ..extent import frame_around
from ..lengths import mean_radius
from .grid import PixelGrid
from .measure import Measure


def triangle_costs(shape: tuple[int, int], costs: Floats | None, heights: Floats | None) -> Floats:
    """(rows, columns, 2): each square's cost, or infinity in a triangle with a corner that has no height."""
    rows, columns = shape
    both = np.ones((rows, columns, 2)) if costs is None else np.stack([costs, costs], axis=2)
    if heights is not None and (missing := np.isnan(heights)).any():
        for half, corners in enumerate(CORNERS):
            for column, row in corners:
                both[:, :, half][missing[row : row + rows, column : column + columns]] = np.inf
    return both


def ground_on(
    grid: PixelGrid, *, costs: Floats | None, heights: Floats | None, measure: Measure, is_open: Bools
) -> RasterGround:
    """The ground of a window, as yet without features or a description."""
    radius = mean_radius(measure.ellipsoid) if measure.ellipsoid and grid.geographic else 0.0
    known = None if heights is None else np.nan_to_num(heights, nan=np.nanmin(heights))
    axes = _on_map(grid, known, radius)
    frame = frame_around(np.array([[axis.min() for axis in axes], [axis.max() for axis in axes]]))
    arrays = measure.arrays | {
        "raster_transform": grid.transform.ravel(),
        "raster_radius": np.array(radius),
        "raster_open": is_open,
    }
    if costs is not None or heights is None:
        arrays["raster_costs"] = np.ones(grid.shape) if costs is None else costs
    if heights is not None:
        arrays["raster_heights"] = heights

    triangles = triangle_costs(grid.shape, costs, heights)
    if measure.ellipsoid is None:
        local = [(axis - origin) / frame.scale for axis, origin in zip(axes, frame.origin, strict=True)]
        lattice = Lattice(np.stack(np.broadcast_arrays(*local), axis=2), triangles)
        lift = lattice.lift
    else:
        stated = StatedLattice(arrays | {"origin": frame.origin, "scale": np.array(frame.scale)})
        positions = _in_space(grid, known, measure, frame.scale)
        relief = np.zeros((*positions.shape[:2], 0)) if known is None else known[..., None] / frame.scale
        lattice, lift = Lattice(positions, triangles, TrueLengths(stated.least_steps, relief)), stated.lift
    return RasterGround(
        arrays=arrays, transform=grid.transform, is_open=is_open, frame=frame, lattice=lattice, lift=lift
    )


def _on_map(grid: PixelGrid, heights: Floats | None, radius: float) -> list[Floats]:
    """Each coordinate that the nodes have in a result. In degrees they lie on a sphere of that radius."""
    rows, columns = grid.shape
    a, b, c, d, e, f = grid.transform.ravel()
    row, column = np.arange(rows + 1.0)[:, None], np.arange(columns + 1.0)
    x = a * column + b * row + c if b else a * column + c
    y = d * column + e * row + f if d else e * row + f
    if not radius:
        return [x, y] if heights is None else [x, y, heights]
    x, y, out = np.radians(x), np.radians(y), radius if heights is None else radius + heights
    return [out * np.cos(y) * np.cos(x), out * np.cos(y) * np.sin(x), out * np.sin(y)]


def _in_space(grid: PixelGrid, heights: Floats | None, measure: Measure, scale: float) -> Floats:
    """Where the nodes lie over the ellipsoid, seen from the middle one, in units of ``scale``."""
    from scipy.interpolate import make_interp_spline

    def at_nodes(values: Floats) -> Floats:
        for axis in (1, 0):
            spline = make_interp_spline(np.linspace(0, 1, values.shape[axis]), values, axis=axis)
            values = spline(np.linspace(0, 1, grid.shape[axis] + 1))
        return np.ascontiguousarray(values)

    assert measure.ellipsoid is not None and measure.normals is not None
    feet = measure.ellipsoid.positions(measure.normals)
    positions = at_nodes((feet - feet[len(feet) // 2, feet.shape[1] // 2]) / scale)
    if heights is not None:
        positions += at_nodes(measure.normals / scale) * (heights - np.median(heights))[..., None]
    return positions
