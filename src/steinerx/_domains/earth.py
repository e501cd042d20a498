"""A region in degrees on the Earth: the antimeridian, the poles, and which side of a wall a terminal is on.

The region is meshed in longitude and latitude. That mesh, the *chart*, decides what is connected.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from .._adapt.nearest import evaluate, nearest
from .._base.errors import InputError, doubt
from .._base.types import Bools, Floats, Ints
from .._model.mesh import Mesh
from .._model.problem import Problem
from .._read.layers.model import Layer
from .._read.layers.polygons import CUT_AT_ANTIMERIDIAN, long_sides, long_way_round
from .._read.systems import is_geographic, transform
from .terminals import named, on_unit_sphere

_ROUNDING = 1e-12  # degrees: 0.1 micrometres
_SEAM_ROUNDING = 1e-9  # degrees: how far a change of coordinates may leave a cut from the antimeridian


def in_degrees(region: Any, name: str) -> Any:
    """The region, with its west and east ends exactly one turn apart if they are nearly so."""
    west, south, east, north = region.bounds
    if south < -90 or north > 90 or west < -360 or east > 360 or east - west > 360 + _SEAM_ROUNDING:
        raise InputError(
            f"the terminals have longitude and latitude, but the region {name} is not in degrees, or goes "
            "round the Earth more than once; give both in the same coordinates"
        )
    if east - west < 360 - _SEAM_ROUNDING:
        return region
    seam = round(west * 2**40) / 2**40 if abs(west - round(west)) > _SEAM_ROUNDING else round(west)

    def onto_seam(points: Floats) -> Floats:
        points = points.copy()
        for bank in (seam, seam + 360):
            points[np.abs(points[:, 0] - bank) <= 2 * _SEAM_ROUNDING, 0] = bank
        return points

    return shapely.transform(region, onto_seam)


def in_one_piece(region: Any) -> Any:
    """Join what was cut at the antimeridian, by moving parts one turn, unless they go round the Earth."""
    parts = shapely.get_parts(region)
    west, _, east, _ = shapely.bounds(parts).T
    order = np.argsort(west)
    gaps = west[order][1:] - np.maximum.accumulate(east[order])[:-1]
    if east.max() - west.min() != 360 or not (gaps > _SEAM_ROUNDING).any():
        return region
    western, eastern = np.split(order, [gaps.argmax() + 1])
    moved, turn = (western, 360) if east[western].max() <= 0 else (eastern, -360)
    parts[moved] = shapely.transform(parts[moved], lambda points: points + np.array([turn, 0]))
    return shapely.union_all(parts)


def antimeridian_notes(problem: Problem, region: Any, name: str) -> tuple[str, ...]:
    """A side over more than half a turn was probably meant to go the short way, across 180 degrees."""
    if not len(sides := long_sides([region])[1]):
        return ()
    west, east = sides[0]
    cause, remedy = long_way_round(f"the region {name}", sides[0]), CUT_AT_ANTIMERIDIAN
    at = _in_chart(problem.points, region.bounds[0])
    beyond = ((at[:, 0] < west) | (at[:, 0] > east)) & ~shapely.intersects_xy(region, at)
    if beyond.any():
        raise InputError(f"{cause} and leaves out {named(problem.names, beyond)}; {remedy}")
    return (doubt(f"{cause}; {remedy}"),)


def uncut_notes(problem: Problem, layers: Sequence[Layer]) -> list[str]:
    """The same for the ground's layers, and for terminals that are lines or polygons."""
    notes = []
    for layer in layers:
        if not is_geographic(layer.crs):
            continue
        rows, sides = long_sides(layer.geometries)
        for row, side in zip(rows[:1], sides[:1], strict=True):
            cause = long_way_round(f"{layer.name}, {layer.places[row]}", side)
            if np.isinf(layer.columns["cost"][row]):
                _refuse_covered(problem, layer.take(np.array([row])), cause)
            notes.append(doubt(f"{cause}; {CUT_AT_ANTIMERIDIAN}"))
    return notes + [doubt(f"{cause}; {CUT_AT_ANTIMERIDIAN}") for cause in uncut_places(problem)]


def uncut_places(problem: Problem) -> list[str]:
    """How the first terminal with a side over more than half a turn is read, if there is one."""
    if problem.shapes is None or not problem.geographic:
        return []
    rows, sides = long_sides(problem.shapes)
    return [long_way_round(f"terminal {problem.names[row]!r}", sides[0]) for row in rows[:1]]


def _refuse_covered(problem: Problem, feature: Layer, cause: str) -> None:
    assert problem.crs is not None and feature.crs is not None
    (shape,) = feature.geometries
    at = _in_chart(transform(problem.points, problem.crs, feature.crs), shape.bounds[0])
    if shape.area > 0 and (covered := shapely.contains_xy(shape, at)).any():
        raise InputError(f"{cause} and covers {named(problem.names, covered)}; {CUT_AT_ANTIMERIDIAN}")


def seam_points(region: Any, size: float) -> Floats | None:
    """Points that give both banks of the seam the same vertices, so close that no mesher adds more."""
    west, south, east, north = region.bounds
    if east - west != 360:
        return None
    corners = shapely.get_coordinates(region)
    stops = np.unique(np.r_[corners[np.isin(corners[:, 0], (west, east)), 1], south, north])
    line = shapely.segmentize(shapely.linestrings(np.zeros_like(stops), stops), 0.9 * size)
    latitudes = shapely.get_coordinates(line)[:, 1]
    points = np.c_[np.repeat([west, east], len(latitudes)), np.tile(latitudes, 2)]
    return points[shapely.intersects_xy(region, points)]


def laid_on_earth(chart: Mesh, radius: float) -> tuple[Mesh, Ints, Bools]:
    """The mesh in km, its vertex for each point of the chart, and which of the chart's cells it has."""
    longitude, latitude = chart.points.T
    west = longitude.min()
    meridian = np.where((longitude - west == 360) | (np.abs(latitude) == 90), west, longitude)
    places, vertex = np.unique(np.c_[meridian, latitude], axis=0, return_inverse=True)
    cells = vertex.ravel()[chart.cells]
    proper = (cells != np.roll(cells, 1, axis=1)).all(axis=1)
    return Mesh(radius * on_unit_sphere(places), cells[proper]), vertex.ravel(), proper


def on_their_side(degrees: Floats, region: Any, chart: Mesh, radius: float) -> Floats:
    """The terminals in km. Chords stray from a wall, so one near it is put where the chart has it."""
    mesh, vertex, proper = laid_on_earth(chart, radius)
    points = radius * on_unit_sphere(degrees)
    at = _in_chart(degrees, region.bounds[0])
    foot = evaluate(Mesh(chart.points, chart.cells[proper]), *nearest(mesh, points))
    crosses = ~shapely.covers(region, shapely.linestrings(np.stack([at, foot], axis=1)))
    astray = crosses & shapely.dwithin(region, shapely.points(at), _ROUNDING)
    if astray.any():
        points[astray] = evaluate(Mesh(mesh.points, vertex[chart.cells]), *nearest(chart, at[astray]))
    return points


def _in_chart(degrees: Floats, west: float) -> Floats:
    """The same places, with longitudes in the turn that starts at ``west``."""
    turns = np.floor((degrees[:, 0] - west + _ROUNDING) / 360)
    return np.c_[degrees[:, 0] - 360 * turns, degrees[:, 1]]
