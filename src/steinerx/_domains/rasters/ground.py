"""A window's costs and heights as a lattice in space."""

import numpy as np

from ..._base.types import Floats
from ..._model.frame import Frame
from ..._model.lattice import CORNERS, Lattice
from ..extent import frame_around
from ..shapes import EARTH_RADIUS
from .grid import PixelGrid


def triangle_costs(shape: tuple[int, int], costs: Floats | None, heights: Floats | None) -> Floats:
    """(rows, columns, 2): each square's cost, or infinity in a triangle with a corner that has no height."""
    rows, columns = shape
    both = np.ones((rows, columns, 2)) if costs is None else np.stack([costs, costs], axis=2)
    if heights is not None and (missing := np.isnan(heights)).any():
        for half, corners in enumerate(CORNERS):
            for column, row in corners:
                both[:, :, half][missing[row : row + rows, column : column + columns]] = np.inf
    return both


def lattice_on(grid: PixelGrid, costs: Floats, heights: Floats | None) -> tuple[Lattice, Frame]:
    """The lattice with these costs of triangles, and the frame that its positions are in."""
    rows, columns = grid.shape
    a, b, c, d, e, f = grid.transform.ravel()
    row, column = np.arange(rows + 1.0)[:, None], np.arange(columns + 1.0)
    x = a * column + b * row + c if b else a * column + c
    y = d * column + e * row + f if d else e * row + f
    if heights is not None:
        heights = np.nan_to_num(heights, nan=np.nanmin(heights))
    if grid.geographic:
        from scipy.special import cosdg, sindg  # exact on the equator and on the date line

        radius = EARTH_RADIUS if heights is None else EARTH_RADIUS + heights
        axes = [radius * (cosdg(y) * cosdg(x)), radius * (cosdg(y) * sindg(x)), radius * sindg(y)]
    else:
        axes = [x, y] if heights is None else [x, y, heights]
    frame = frame_around(np.array([[axis.min() for axis in axes], [axis.max() for axis in axes]]))
    positions = np.empty((rows + 1, columns + 1, len(axes)))
    for index, axis in enumerate(axes):
        positions[..., index] = (axis - frame.origin[index]) / frame.scale
    return Lattice(positions, costs), frame
