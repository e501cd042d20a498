"""That no network can pass between the parts of a domain.

Each cell and each row has the label of its part, or -1 for ground on which no terminal sends or takes
anything. Whatever touches has the same label, so the label cannot change along a network.
"""

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..require import given, require
from ..tolerances import NEAR, ON_PART
from ..values import Parts, Problem, Routes
from .near import farthest_from, in_boxes
from .place_shapes import PlaceShapes
from .raster import OnRaster

_JOINED = "the certificate's parts are joined"


def check_separation(problem: Problem, parts: Parts, routes: Routes) -> None:
    """For a problem whose ground and demand have been checked."""
    domain, of_row, of_cell = problem.domain, parts.rows, parts.cells
    require(domain.kind in ("mesh", "weighted", "raster"), "this kind of domain cannot have parts")
    loaded = np.flatnonzero(
        np.abs(problem.supply) + (0 if problem.capacities is None else problem.capacities)
    )
    if problem.pairs:
        loaded = np.union1d(loaded, [problem.pairs.source, problem.pairs.sink])
    require(
        np.array_equal(of_row, of_row[problem.site])
        and np.array_equal(of_row[routes.source], of_row[routes.sink])
        and (of_row[loaded] >= 0).all(),
        "the certificate's parts do not fit its terminals",
    )
    if domain.kind == "raster":
        points, cells, terminals = _raster_mesh(problem, parts, loaded)
    else:
        mesh = given(domain.mesh, "mesh of the domain")
        points, cells, terminals = mesh.points, mesh.cells, problem.terminals
    require(of_cell.shape == (len(cells),), "the certificate's parts do not fit its cells")

    of_vertex = np.zeros(len(points), dtype=of_cell.dtype)
    of_vertex[cells] = of_cell[:, None]
    require((of_vertex[cells] == of_cell[:, None]).all(), _JOINED)
    if domain.places:
        place, cell, _ = PlaceShapes(domain.places, problem.site).contacts(points, cells)
        require(np.array_equal(of_row[place], of_cell[cell]), _JOINED)

    row, cell = in_boxes(points[cells], terminals, loaded, np.full(len(terminals), ON_PART))
    is_on = farthest_from(points[cells[cell]], terminals[row, None]) <= ON_PART
    require(
        np.isin(loaded, row[is_on & (of_cell[cell] == of_row[row])]).all(), "a terminal is not on its part"
    )


def _raster_mesh(problem: Problem, parts: Parts, loaded: Ints) -> tuple[Floats, Ints, Floats]:
    """The points and cells of a patch that shows what is joined, and the terminals, all in the chart."""
    raster = OnRaster(problem.domain, problem.terminals, problem.solved_terminals)
    lattice, features, patch = (
        raster.lattice,
        problem.domain.features,
        given(parts.patch, "patch of its parts"),
    )
    triangles, labels, terminals = patch.triangles, parts.cells, given(parts.points, "points of its parts")
    by_row = np.arange(2 * lattice.size.prod()).reshape(lattice.rows, -1)
    is_allowed = np.array([lattice.costs_of(row) < np.inf for row in by_row]).reshape(lattice.rows, -1, 2)
    needed = is_allowed if features else shore(is_allowed)
    require(np.isin(np.flatnonzero(needed), triangles).all(), "the certificate's parts leave out ground")
    points, cells, _ = raster.patch(patch)
    require(terminals.shape == (len(problem.supply), 2), "the certificate's parts do not fit its terminals")
    raster.confirm_terminals(terminals[loaded], loaded)

    if not features:
        before = before_gaps(triangles, is_allowed)
        require(np.array_equal(labels[before], labels[before + 1]), _JOINED)
    is_outer = (lattice.depths(points) <= NEAR).any(axis=0)
    leading_out = np.unique(labels[is_outer[cells].any(axis=1)])
    require((leading_out >= 0).sum() <= 1, f"{_JOINED} beyond the raster's window, for all that it shows")
    return points, cells, terminals


def shore(is_allowed: Bools) -> Bools:
    """The allowed triangles (rows, columns, 2) of the squares that touch the rim or a forbidden square.

    The others are *inland*. Two whole squares, one above the other, are joined on the shore further west.
    So the shore and the inland stretches of each row join all that the allowed ground joins.
    """
    is_whole = np.pad(is_allowed[..., 0] & is_allowed[..., 1], 1)
    in_row = is_whole[:, :-2] & is_whole[:, 1:-1] & is_whole[:, 2:]
    return is_allowed & ~(in_row[:-2] & in_row[1:-1] & in_row[2:])[..., None]


def before_gaps(triangles: Ints, is_allowed: Bools) -> Ints:
    """In a sorted list of triangles that holds the shore: those that an inland stretch joins to the next."""
    return np.flatnonzero((np.diff(triangles) > 1) & is_allowed.ravel()[triangles[:-1] + 1])
