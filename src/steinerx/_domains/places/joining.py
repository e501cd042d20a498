"""Which terminals are one place, where its site lies, and which ground the places join."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.types import Bools, Floats, Ints
from ..._model.mesh import Mesh
from ..._model.noding import groups
from ..._model.places import Geometries, Places
from ..._model.problem import Problem
from ..systems.lengths import noted
from ..terminals import named
from ..topology import components, labelled


def joined(problem: Problem) -> tuple[Problem, Places]:
    """The problem with a note on the terminals that touch, and the places in its units."""
    assert problem.shapes is not None
    is_shape = shapely.is_geometry(problem.shapes)
    shapes = np.where(is_shape, shapely.force_2d(problem.shapes), shapely.points(problem.points))
    parts, rows = shapely.get_parts(shapes, return_index=True)
    corners = shapely.get_coordinates(parts)
    # What drawing a point on a line can miss it by.
    reach = 1e-11 * np.ptp(corners, axis=0).max() + 4 * np.spacing(np.abs(corners).max())
    wide = np.flatnonzero(is_shape[rows])
    one, other = shapely.STRtree(parts).query(parts[wide], "dwithin", reach)
    leaders = groups(len(shapes), rows[wide[one]], rows[other])

    kept = np.isin(leaders[rows], leaders[is_shape])
    shared = np.bincount(leaders)[leaders] > 1
    note = f"joined {named(problem.names, shared)} for free to the lines or polygons that they touch"
    return noted(problem, note) if shared.any() else problem, Places(parts[kept], rows[kept], leaders)


def anchored(
    problem: Problem, places: Places, points: Floats, stands: Callable[[Floats], Bools], spacing: float
) -> Floats:
    """The points, with all rows of a place at one point of it that ``stands`` on allowed ground.

    That is a point terminal on it, or else its middle, or else a point of its border, tried at that spacing.
    """
    points = points.copy()
    for place in np.unique(places.owners):
        parts, rows = places.parts_of(place), places.leaders == place
        for candidates in (_middles(parts), shapely.get_coordinates(shapely.segmentize(parts, spacing))):
            if (is_good := stands(candidates)).any():
                points[rows] = candidates[is_good.argmax()]
                break
        else:
            raise InputError(
                f"no allowed ground touches {named(problem.names, rows)}; "
                "check the coordinates, or give that ground a cost"
            )
    return points


def _middles(parts: Geometries) -> Floats:
    order = np.argsort(shapely.get_dimensions(parts) > 0, kind="stable")
    return shapely.get_coordinates(shapely.point_on_surface(parts[order]))


def places_among(places: Places | None, rows: Bools) -> Places | None:
    """Those of these rows, if there are any."""
    if places is None or not (kept := rows[places.rows]).any():
        return None
    return replace(places, parts=places.parts[kept], rows=places.rows[kept])


def bridged(mesh: Mesh, places: Places | None) -> Ints:
    """A label for each cell. Cells that share a vertex or a place belong together."""
    label = components(mesh)
    if places is None or not len(label) or np.ptp(label) == 0:
        return label
    place, cell, _ = places.contacts(mesh)
    count = int(label.max()) + 1
    return labelled(count + len(places.leaders), label[cell], count + place)[label]
