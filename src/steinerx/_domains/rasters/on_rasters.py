"""Reading as much of the rasters as a run needs."""

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.types import Floats, Ints
from ..._model.options import Options
from ..._model.problem import Problem
from ..._read.rasters import Raster
from ..inputs import Inputs
from ..systems.heights import height_factor
from ..terminals import subject
from .corners import find_gaps, plugged
from .grid import PixelGrid, Pixels
from .landing import NEAR
from .shapes import region_on, rounded
from .survey import Survey
from .values import heights_at_centres, heights_at_corners, read_costs, terrain_split
from .window import Window, gathered, window_in_box, window_over

_WHOLE = 1_100_000  # pixels: a raster of this size is read whole, in a moment
_MOST = 30_000_000  # pixels in a window, whose lattice takes about 50 bytes for each
_HALVED = 160_000  # squares: so many are split in four, for plugs of half a pixel
_REMEDY = "check the coordinates and their system, which --crs names"


def survey_rasters(inputs: Inputs) -> tuple[Survey, list[str]]:
    """The survey of the first window that is wide enough, or else of the widest; and notes."""
    problem, sources, options, region = inputs.problem, inputs.sources, inputs.options, inputs.shapes.region
    costs, terrain = (Pixels(raster) if raster else None for raster in (sources.costs, sources.terrain))
    pixels = costs or terrain
    assert pixels is not None
    factor, notes = height_factor(terrain.raster, problem.crs) if terrain else (1.0, [])
    if terrain and min(terrain.grid.shape) < 2:
        raise InputError(f"{terrain.raster.name} has a single row or column; a terrain needs two of each")
    grid = pixels.grid if costs else pixels.grid.between_centres()
    if not options.snap:
        _refuse_outside(problem, pixels)
    if region is not None and region_on(pixels.grid, region).geometry.is_empty:
        raise InputError(f"the region {region.name} does not overlap {pixels.raster.name}; {_REMEDY}")

    split = terrain_split(grid, terrain, problem) if costs and terrain else np.ones(2, dtype=np.int64)
    for window in _windows(problem, grid, options, pixels.raster, int(split.prod())):
        own, squares, heights = grid.part(window.corner, window.shape), None, None
        if costs is not None:
            values = read_costs(costs, window, sources.classes)
            own, squares = _with_corners_closed(problem, own, values, split, options.corners)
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
        survey = Survey.of(inputs, window, own, squares, None if heights is None else heights * factor)
        if options.box is not None or not survey.is_too_narrow():
            break
    marks = [note for raster in sources.rasters for note in raster.nodata_notes()]
    return survey, [*notes, *marks, *_window_notes(survey, pixels.raster)]


def _with_corners_closed(
    problem: Problem, pixels: PixelGrid, costs: Floats, split: Ints, corners: str
) -> tuple[PixelGrid, Floats]:
    """The grid of the squares that the pixels are split into, and their costs."""
    gaps = find_gaps(costs, corners)
    if len(gaps.nodes) and costs.size * split.prod() <= _HALVED:
        split = split * (1 + split % 2)
    is_point = np.ones(len(problem.points), dtype=bool)
    if problem.shapes is not None:  # any rows beyond these only span the lines and polygons
        is_point = np.isin(np.arange(len(is_point)), np.flatnonzero(~shapely.is_geometry(problem.shapes)))
    terminals = rounded(pixels.locate(problem.points[is_point]), pixels.shape)
    squares, is_in_the_way = plugged(costs, gaps, split, terminals[:, ::-1])
    if is_in_the_way.any():
        is_point[is_point] = is_in_the_way
        raise InputError(
            f"{subject(problem, is_point)} at a corner where two forbidden pixels touch, which is closed; "
            "move away from it, or give --corners open to pass through"
        )
    return pixels.split(split), squares


def _refuse_outside(problem: Problem, pixels: Pixels) -> None:
    reach = np.array(pixels.grid.shape[::-1]) / 2
    outside = (np.abs(pixels.grid.locate(problem.points) - reach) > reach + NEAR).any(axis=1)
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


def _windows(problem: Problem, grid: PixelGrid, options: Options, raster: Raster, split: int) -> list[Window]:
    """Ever wider windows, up to the whole grid or the limit. Each pixel counts as ``split`` squares."""
    most = _MOST // split
    places = gathered(grid, grid.locate(problem.points))
    rows, columns = grid.shape
    places = (
        np.clip(places, (-np.inf, 0), (np.inf, rows)) if grid.goes_round else places.clip(0, (columns, rows))
    )
    if options.box is not None:
        windows = [window_in_box(grid, options.box, problem, places)]
        cause, remedy = "the box holds", "give a smaller one"
    else:
        spread = float(np.ptp(places, axis=0).max())
        first = max(grid.shape) if rows * columns * split <= _WHOLE else max(spread, 64 / split**0.5)
        windows = _widening(grid, places, first, most)
        cause, remedy = "the terminals span", "solve nearer ones apart"
    if windows[0].size > most:
        raise InputError(
            f"{cause} {windows[0].size:,} pixels of {raster.name}, and a run can take {most:,}; "
            f"resample it to coarser pixels, as with gdalwarp -tr WIDTH HEIGHT, or {remedy}"
        )
    return windows


def _widening(grid: PixelGrid, places: Floats, margin: float, most: int) -> list[Window]:
    def around(margin: float) -> Window:
        return window_over(grid, np.vstack([places - margin, places + margin]), places)

    windows = []
    while (window := around(margin)).size <= most:
        windows.append(window)
        if margin >= max(grid.shape):
            return list(dict.fromkeys(windows))
        margin *= 2
    while margin >= 1 and around(margin).size > most:
        margin *= 0.9
    if windows and around(margin).size <= windows[-1].size:
        return windows
    return [*windows, around(margin)]


def _window_notes(survey: Survey, raster: Raster) -> list[str]:
    if not any(survey.window.is_open):
        return []
    rows, columns = survey.window.shape
    return [
        f"read a window of {columns:,} x {rows:,} pixels of {raster.name}; "
        "the bound holds for the whole raster, and --box sets another window"
    ]
