"""A lattice that carries true lengths where there is no raster: in degrees, or on a map that distorts."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..extent import box_corners, near_meridian
from ..inputs import Inputs, Region
from ..systems.degrees import in_degrees, in_one_piece
from ..systems.lengths import Projection, projection_of
from .grid import PixelGrid
from .survey import Survey
from .window import Window, gathered, window_in_box, window_over

_SQUARES = 64  # along each side, about
_LARGEST = 1.0  # degrees: the search takes squares to be flat, which then costs it about 1e-5
_LEAST_MARGIN = 1e-5  # degrees, or about a metre


def survey_earth(inputs: Inputs) -> Survey:
    """The survey of the box, of the region, or else of the first window that is wide enough."""
    problem, box, region = inputs.problem, inputs.options.box, inputs.shapes.region
    points = problem.points
    terminals, bounds, turn = points, None, 360.0
    if not problem.geographic:
        assert problem.crs is not None
        projection = projection_of(problem.crs)
        turn = 2 * np.pi * projection.ellipsoid.major
        bounds = None if region is None else np.reshape(region.geometry.bounds, (2, 2))
        if region is None:
            _refuse_cut_map(projection, points)
    else:
        earth_grid = _whole_earth(np.full(2, _LARGEST))
        terminals = earth_grid.to_map(gathered(earth_grid, earth_grid.locate(points)))
        if region is not None:
            geometry = in_degrees(region.geometry, region.name)
            inputs = replace(inputs, shapes=replace(inputs.shapes, region=Region(geometry, region.name)))
            bounds = np.reshape(in_one_piece(geometry).bounds, (2, 2))
    grid_for = _grid_in_degrees if problem.geographic else partial(_grid_on_map, turn=turn)

    def survey(grid: PixelGrid, window: Window) -> Survey:
        return Survey.of(inputs, window, grid.part(window.corner, window.shape))

    def over(wanted: Floats, terminals: Floats) -> Survey:
        grid = grid_for(np.vstack([wanted, terminals]))
        places = grid.to_grid(np.vstack([wanted, terminals]))
        return survey(grid, window_over(grid, np.vstack([places - 1, places + 1]), grid.to_grid(terminals)))

    if box is not None:
        grid = grid_for(box_corners(box)[:, :2])
        return survey(grid, window_in_box(grid, box, problem, grid.to_grid(terminals)))
    if bounds is not None and not problem.geographic:
        return over(bounds, points)
    if bounds is not None and np.ptp(bounds[:, 0]) < 360:
        return over(bounds, near_meridian(points, bounds[:, 0].mean()))

    widths = _degree_widths(terminals) if problem.geographic else np.ones(2)
    margin = max(1.5 * (np.ptp(terminals, axis=0) * widths).max(), _LEAST_MARGIN * turn / 360)
    while True:
        found = over(np.vstack([terminals - margin / widths, terminals + margin / widths]), terminals)
        if margin >= turn or not found.is_too_narrow():
            return found
        margin *= 2


def _refuse_cut_map(projection: Projection, terminals: Floats) -> None:
    """Between terminals over half a turn apart on the map, the short way may lead across its edge."""
    ends = terminals[np.append(terminals.argmin(axis=0), terminals.argmax(axis=0))].reshape(2, 2, 2)
    degrees = projection.degrees(np.linspace(ends[0], ends[1], 100))
    if not (np.ptp(np.unwrap(degrees[..., 0], axis=0, period=360), axis=0) <= 360 / 2).all():
        raise InputError(
            f"the shortest way between the terminals may leave the map in {projection.name}; "
            "give them as longitude and latitude for that way, or --lengths map to stay on the map"
        )


def _grid_on_map(points: Floats, turn: float) -> PixelGrid:
    """Squares over the box round the points, and far beyond it. ``turn`` is the length of the equator."""
    degree = turn / 360
    side = min(max(np.ptp(points, axis=0).max(), _LEAST_MARGIN * degree) / _SQUARES, _LARGEST * degree)
    side = 2.0 ** round(np.log2(side))
    (west, south), (east, north) = np.floor([points.min(axis=0) / side, points.max(axis=0) / side]).tolist()
    transform = side * np.array([[1, 0, west - _SQUARES], [0, -1, north + _SQUARES]])
    shape = int(north - south) + 2 * _SQUARES, int(east - west) + 2 * _SQUARES
    return PixelGrid(shape, transform, geographic=False)


def _degree_widths(points: Floats) -> Floats:
    """The length of a degree to the east and to the north amid the points, where that to the north is 1."""
    middle = (points[:, 1].min() + points[:, 1].max()) / 2
    return np.array([np.cos(np.radians(np.clip(middle, -89, 89))), 1.0])


def _grid_in_degrees(points: Floats) -> PixelGrid:
    """The grid that has about the right number of squares over the box round the points."""
    widths = _degree_widths(points)
    sides = np.ptp(points, axis=0) * widths
    sides = np.maximum(sides, max(sides.max() / 4, _LEAST_MARGIN)) / widths  # no square gets too oblong
    return _whole_earth(np.minimum(2.0 ** np.round(np.log2(sides / _SQUARES)), _LARGEST))


def _whole_earth(square: Floats) -> PixelGrid:
    """The sides of the square are powers of two, so that no node is rounded."""
    width, height = square
    transform = np.array([[width, 0, -180], [0, -height, 90]])
    return PixelGrid((round(180 / height), round(360 / width)), transform, geographic=True, goes_round=True)
