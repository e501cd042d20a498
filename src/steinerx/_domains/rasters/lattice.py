"""A survey's costs and heights as a lattice in space, and as the domain."""

from dataclasses import replace

import numpy as np
import shapely

from ..._base.types import Floats
from ..._certificate.boundary import stated_lattice
from ..._model.lattice import Lattice, TrueLengths
from ..._model.places import Places
from .. import statement
from ..extent import frame_around
from ..systems.lengths import mean_radius
from .domain import RasterDomain
from .grid import PixelGrid
from .measure import Measure
from .survey import Survey


def lattice_domain(survey: Survey, places: Places | None, description: str) -> RasterDomain:
    """The ``places`` are in the columns and rows of the survey."""
    grid, heights, measure, shapes = survey.grid, survey.heights, survey.measure, survey.shapes
    radius = mean_radius(measure.ellipsoid) if measure.ellipsoid and grid.geographic else 0.0
    known = None if heights is None else np.nan_to_num(heights, nan=np.nanmin(heights))
    axes = _on_map(grid, known, radius)
    frame = frame_around(np.array([[axis.min() for axis in axes], [axis.max() for axis in axes]]))
    costs = np.ones(grid.shape) if survey.costs is None and heights is None else survey.costs
    is_open = np.array(survey.is_open)
    arrays = measure.arrays | statement.raster(
        transform=grid.transform, radius=radius, is_open=is_open, costs=costs, heights=heights
    )

    if measure.ellipsoid is None:
        local = [(axis - origin) / frame.scale for axis, origin in zip(axes, frame.origin, strict=True)]
        lattice = Lattice(np.stack(np.broadcast_arrays(*local), axis=2), survey.triangle_costs)
        to_frame = lattice.lift
    else:
        stated = stated_lattice(arrays | statement.framed(RasterDomain.kind, frame))
        positions = _in_space(grid, known, measure, frame.scale)
        relief = np.zeros((*positions.shape[:2], 0)) if known is None else known[..., None] / frame.scale
        lattice = Lattice(positions, survey.triangle_costs, TrueLengths(stated.least_steps, relief))
        to_frame = stated.lift

    step, features = lattice.step, None
    if not shapes.is_empty or shapes.creases:
        features = shapes.features(lambda at: at * step, lambda chart: grid.to_map(chart / step))
    return RasterDomain(
        lattice=lattice,
        grid=grid,
        is_open=is_open,
        frame=frame,
        to_frame=to_frame,
        description=description,
        arrays=arrays,
        terminals=survey.landed * step,
        features=features,
        places=places and replace(places, parts=shapely.transform(places.parts, lambda at: at * step)),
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
