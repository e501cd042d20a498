"""That no network can pass between the parts of a domain.

Each cell and each row has the label of its part, or -1 for ground on which no terminal sends or takes
anything. Whatever touches has the same label, so the label cannot change along a network.
"""

import numpy as np

from .._base.types import Bools, Floats, Ints
from .cells import farthest_from
from .evidence import Evidence, require, site_of_row
from .lattice import Lattice
from .place_shapes import PlaceShapes
from .places import has_places
from .raster import Raster
from .sheets import in_boxes

_ON_CELL = 1e-12  # in local units, and below the distance that a terminal keeps from a line
_JOINED = "the certificate's parts are joined"


def check_separation(evidence: Evidence) -> None:
    """For evidence whose form has been checked."""
    require(evidence["kind"] in ("mesh", "weighted", "raster"), "this kind of domain cannot have parts")
    of_row, of_cell = evidence["parts_rows"], evidence["parts_cells"]
    loaded = np.flatnonzero(np.abs(evidence["supply"]) + evidence.get("capacities", 0))
    loaded = np.union1d(loaded, [evidence.get(name, loaded) for name in ("pair_source", "pair_sink")])
    require(
        np.array_equal(of_row, of_row[site_of_row(evidence)])
        and np.array_equal(of_row[evidence["route_source"]], of_row[evidence["route_sink"]])
        and (of_row[loaded] >= 0).all(),
        "the certificate's parts do not fit its terminals",
    )
    if evidence["kind"] == "raster":
        points, cells, terminals = _raster_mesh(evidence, loaded)
    else:
        points, cells, terminals = evidence["domain_points"], evidence["domain_cells"], evidence["terminals"]
    require(of_cell.shape == (len(cells),), "the certificate's parts do not fit its cells")

    of_vertex = np.zeros(len(points), dtype=of_cell.dtype)
    of_vertex[cells] = of_cell[:, None]
    require((of_vertex[cells] == of_cell[:, None]).all(), _JOINED)
    if has_places(evidence):
        place, cell, _ = PlaceShapes(evidence).contacts(points, cells)
        require(np.array_equal(of_row[place], of_cell[cell]), _JOINED)

    row, cell = in_boxes(points[cells], terminals, loaded, np.full(len(terminals), _ON_CELL))
    is_on = farthest_from(points[cells[cell]], terminals[row, None]) <= _ON_CELL
    require(
        np.isin(loaded, row[is_on & (of_cell[cell] == of_row[row])]).all(), "a terminal is not on its part"
    )


def _raster_mesh(evidence: Evidence, loaded: Ints) -> tuple[Floats, Ints, Floats]:
    """The points and cells of a patch that shows what is joined, and the terminals, all in the chart."""
    raster, lattice = Raster(evidence), Lattice(evidence)
    triangles, labels, terminals = (evidence[f"parts_{name}"] for name in ("triangles", "cells", "points"))
    by_row = np.arange(2 * lattice.size.prod()).reshape(lattice.rows, -1)
    is_allowed = np.array([lattice.costs_of(row) < np.inf for row in by_row]).reshape(lattice.rows, -1, 2)
    needed = is_allowed if "feature_points" in evidence else shore(is_allowed)
    require(np.isin(np.flatnonzero(needed), triangles).all(), "the certificate's parts leave out ground")
    points, cells, _ = raster.patch("parts_")
    require(
        terminals.shape == (len(evidence["supply"]), 2), "the certificate's parts do not fit its terminals"
    )
    raster.confirm_terminals(terminals[loaded], loaded)

    if "feature_points" not in evidence:
        before = before_gaps(triangles, is_allowed)
        require(np.array_equal(labels[before], labels[before + 1]), _JOINED)
    (x, y), (width, height) = points.T, lattice.size * lattice.step
    is_outer = (np.stack([y, height - y, x, width - x])[lattice.is_open] <= 1e-10).any(axis=0)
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
