"""Reading as much of the rasters as a run needs."""

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._model.options import Options
from ..._model.problem import Problem
from ..._read.rasters import Raster
from ..height_units import height_factor
from ..sources import Sources
from .grid import PixelGrid, Pixels
from .landing import NEAR
from .shapes import Shapes
from .survey import Survey, subject
from .values import heights_at_centres, heights_at_corners, read_costs, undeclared_no_data
from .window import Window, gathered, window_in_box, window_over

_WHOLE = 1_100_000  # pixels: a raster of this size is read whole, in a moment
_MOST = 30_000_000  # pixels in a window, whose lattice takes about 50 bytes for each
_LEAST_MARGIN = 64  # pixels
_REMEDY = "check the coordinates and their system, which --crs names"


def survey_rasters(
    problem: Problem, sources: Sources, shapes: Shapes, options: Options
) -> tuple[Survey, list[str]]:
    """The survey of the first window that is wide enough, or else of the widest; and notes."""
    costs, terrain = (Pixels(raster) if raster else None for raster in (sources.costs, sources.terrain))
    pixels = costs or terrain
    assert pixels is not None
    factor, notes = height_factor(terrain.raster, problem.crs) if terrain else (1.0, [])
    if terrain and min(terrain.grid.shape) < 2:
        raise InputError(f"{terrain.raster.name} has a single row or column; a terrain needs two of each")
    grid = pixels.grid if costs else pixels.grid.between_centres()
    if not options.snap:
        _refuse_outside(problem, pixels)
    if shapes.region is not None and shapely.is_empty(shapes.region_on(pixels.grid)):
        raise InputError(f"the region {shapes.region.name} does not overlap {pixels.raster.name}; {_REMEDY}")

    for window in _windows(problem, grid, options, pixels.raster):
        own, heights, marks = grid.part(window.corner, window.shape), None, []
        if terrain is not None:
            heights = (
                heights_at_corners(terrain, own, problem.crs)
                if costs
                else heights_at_centres(terrain, window)
            )
            if costs and np.isnan(heights).all():
                raise InputError(
                    f"{terrain.raster.name} does not overlap {costs.raster.name} here; {_REMEDY}"
                )
            marks = undeclared_no_data(heights, terrain.raster.name)
        survey = Survey(
            window=window,
            grid=own,
            costs=read_costs(costs, window, sources.classes) if costs else None,
            heights=None if heights is None else heights * factor,
            shapes=shapes.on(own),
            places=own.locate(problem.points[:, :2]),
            apron=0.0 if costs else 0.5,
            snap=options.snap,
        )
        if options.box is not None or not survey.is_too_narrow():
            break
    return survey, [*notes, *marks, *_window_notes(survey, pixels.raster)]


def _refuse_outside(problem: Problem, pixels: Pixels) -> None:
    reach = np.array(pixels.grid.shape[::-1]) / 2
    outside = (np.abs(pixels.grid.locate(problem.points[:, :2]) - reach) > reach + NEAR).any(axis=1)
    if outside.any():
        corners = pixels.raster.corners()
        (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
        extent = f"which spans x from {west:.9g} to {east:.9g} and y from {south:.9g} to {north:.9g}"
        if outside.all():
            raise InputError(f"the terminals do not overlap {pixels.raster.name}, {extent}; {_REMEDY}")
        raise InputError(
            f"{subject(problem, outside)} outside {pixels.raster.name}, {extent}; "
            "check the coordinates, or give --snap to move to the nearest allowed place"
        )


def _windows(problem: Problem, grid: PixelGrid, options: Options, raster: Raster) -> list[Window]:
    """Ever wider windows, up to the whole grid or the limit."""
    places = gathered(grid, grid.locate(problem.points[:, :2]))
    rows, columns = grid.shape
    places = (
        np.clip(places, (-np.inf, 0), (np.inf, rows)) if grid.goes_round else places.clip(0, (columns, rows))
    )
    if options.box is not None:
        windows = [window_in_box(grid, options.box, problem, places)]
        cause, remedy = "the box holds", "give a smaller one"
    else:
        spread = float(np.ptp(places, axis=0).max())
        first = max(grid.shape) if rows * columns <= _WHOLE else max(spread, _LEAST_MARGIN)
        windows = _widening(grid, places, first)
        cause, remedy = "the terminals span", "solve nearer ones apart"
    if windows[0].size > _MOST:
        raise InputError(
            f"{cause} {windows[0].size:,} pixels of {raster.name}, and a run can take {_MOST:,}; "
            f"resample it to larger pixels, or {remedy}"
        )
    return windows


def _widening(grid: PixelGrid, places: Floats, margin: float) -> list[Window]:
    def around(margin: float) -> Window:
        return window_over(grid, np.vstack([places - margin, places + margin]), places)

    windows = []
    while (window := around(margin)).size <= _MOST:
        windows.append(window)
        if margin >= max(grid.shape):
            return list(dict.fromkeys(windows))
        margin *= 2
    while margin >= 1 and around(margin).size > _MOST:
        margin *= 0.9
    if windows and around(margin).size <= windows[-1].size:
        return windows
    return [*windows, around(margin)]


def _window_notes(survey: Survey, raster: Raster) -> list[str]:
    if not any(survey.window.is_open):
        return []
    rows, columns = survey.grid.shape
    return [
        f"read a window of {columns:,} x {rows:,} pixels of {raster.name}; "
        "the bound holds for the whole raster, and --box sets another window"
    ]
