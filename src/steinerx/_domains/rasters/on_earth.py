"""A lattice of longitudes and latitudes, to carry polygons and lines on the Earth."""

from dataclasses import replace

import numpy as np

from ..._base.types import Floats
from ..._model.options import Options
from ..._model.problem import Problem
from .. import earth
from ..extent import box_corners
from .grid import PixelGrid
from .shapes import Shapes
from .survey import Survey
from .window import Window, gathered, window_in_box, window_over

_SQUARES = 64  # along each side, about
_LARGEST = 1.0  # degrees: such a chord is 1e-5 shorter than its arc
_LEAST_MARGIN = 1e-5  # degrees, or about a metre
_MOST_STRETCH = 4  # of a square, where a region or a box is long and thin
_TURN = 360.0


def survey_earth(problem: Problem, shapes: Shapes, options: Options) -> tuple[Survey, list[str]]:
    """The survey of the box, of the region, or else of the first window that is wide enough; and notes."""
    notes = ["laid the ground on the Earth as flat triangles; lengths are in km"]
    points = problem.points[:, :2]
    earth_grid = _whole_earth(np.full(2, _LARGEST))
    terminals = earth_grid.to_map(gathered(earth_grid, earth_grid.locate(points)))
    bounds = None
    if (region := shapes.region) is not None:
        geometry = earth.in_degrees(region.geometry, region.name)
        shapes = replace(shapes, region=replace(region, geometry=geometry))
        bounds = np.reshape(earth.in_one_piece(geometry).bounds, (2, 2))

    def survey(grid: PixelGrid, window: Window) -> Survey:
        own = grid.part(window.corner, window.shape)
        return Survey(
            window=window,
            grid=own,
            costs=None,
            heights=None,
            shapes=shapes.on(own),
            places=own.locate(points),
            apron=0.0,
            snap=options.snap,
        )

    def over(wanted: Floats, terminals: Floats) -> Survey:
        grid = _grid_for(np.vstack([wanted, terminals]))
        places = grid.to_grid(np.vstack([wanted, terminals]))
        return survey(grid, window_over(grid, np.vstack([places - 1, places + 1]), grid.to_grid(terminals)))

    if options.box is not None:
        grid = _grid_for(box_corners(options.box)[:, :2])
        return survey(grid, window_in_box(grid, options.box, problem, grid.to_grid(terminals))), notes
    if bounds is not None and np.ptp(bounds[:, 0]) < _TURN:
        turns = np.round((points[:, 0] - bounds[:, 0].mean()) / _TURN)
        return over(bounds, points - np.outer(turns, (_TURN, 0))), notes

    widths = _degree_widths(terminals)
    margin = max(1.5 * (np.ptp(terminals, axis=0) * widths).max(), _LEAST_MARGIN)
    while True:
        found = over(np.vstack([terminals - margin / widths, terminals + margin / widths]), terminals)
        if margin >= _TURN or not found.is_too_narrow():
            return found, notes
        margin *= 2


def _degree_widths(points: Floats) -> Floats:
    """The length of a degree to the east and to the north amid the points, where that to the north is 1."""
    middle = (points[:, 1].min() + points[:, 1].max()) / 2
    return np.array([np.cos(np.radians(np.clip(middle, -89, 89))), 1.0])


def _grid_for(points: Floats) -> PixelGrid:
    """The grid that has about the right number of squares over the box round the points."""
    widths = _degree_widths(points)
    sides = np.ptp(points, axis=0) * widths
    sides = np.maximum(sides, max(sides.max() / _MOST_STRETCH, _LEAST_MARGIN)) / widths
    return _whole_earth(np.minimum(2.0 ** np.round(np.log2(sides / _SQUARES)), _LARGEST))


def _whole_earth(square: Floats) -> PixelGrid:
    """The sides of the square are powers of two, so that no node is rounded."""
    width, height = square
    transform = np.array([[width, 0, -180], [0, -height, 90]])
    return PixelGrid((round(180 / height), round(_TURN / width)), transform, geographic=True, goes_round=True)
