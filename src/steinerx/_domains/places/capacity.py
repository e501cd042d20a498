"""A line or a polygon with a capacity, through which a network would send more than that.

The capacity may limit what the terminal takes, or all that flows in it. The solver takes the first reading. A
network that also keeps to the second is the answer to both, and any other is refused.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.types import Bools, Floats
from ..._model.demand import NO_PATHS
from ..._model.layout import FREE, Layout
from ..._model.noding import groups
from ..._model.places import Places
from ..._model.problem import Problem
from ..sites import Sites


def refuse_overloaded(problem: Problem, places: Places, sites: Sites, layout: Layout | None) -> None:
    """For a layout among these sites."""
    capacity = problem.demand.capacity
    if capacity is None:
        return
    total = np.abs(problem.demand.supply).sum()
    for row in np.unique(places.rows[shapely.get_dimensions(places.parts) > 0]).tolist():
        if not 0 < capacity[row] < total:
            continue
        rest = places.parts[(places.owners == places.leaders[row]) & (places.rows != row)]
        visits = _visits(row, capacity > 0, places, sites, layout)
        flow = sum(mass for mass, entries, exits in visits if not _are_joined(entries, exits, rest))
        if flow > capacity[row] + 1e-10 * total:
            raise InputError(
                f"{flow:.6g} would flow in terminal {problem.names[row]!r}, whose capacity of "
                f"{capacity[row]:.6g} may limit all of that or only its own share; for its share, give it a "
                "mass of 0 and the capacity to a point on it; for all, give that point in its place"
            )


def _visits(
    row: int, is_blank: Bools, places: Places, sites: Sites, layout: Layout | None
) -> Iterator[tuple[float, Any, Any]]:
    """Each mass that comes to the row's place, and the other geometries where it may enter and leave that."""
    place = places.leaders[row]

    def terminal(end: int) -> Any:
        """The blanks of one place stand in for each other."""
        fellows = is_blank & (places.leaders == place) if is_blank[end] else np.arange(len(is_blank)) == end
        return places.parts[fellows[places.rows] & (places.rows != row)]

    passages = dict[tuple[int, int], Floats]()
    if layout is not None:
        moves = sites.moves(layout.skeleton.paths)
        for (start, end, _), route in zip(moves, layout.skeleton.routes, strict=True):
            segments = np.vstack([np.hstack([layout.curves[k][:-1], layout.curves[k][1:]]) for k in route])
            is_within = np.concatenate([layout.cells_of(link) for link in route]) == FREE - place
            passages[start, end] = segments[is_within].reshape(-1, 2)
    for source, sink, mass in sites.coupling(layout.skeleton.paths if layout else NO_PATHS):
        starts, ends = places.leaders[source] == place, places.leaders[sink] == place
        points = passages.get((sites.place[source], sites.place[sink]), ())
        if starts or ends or len(points):
            points = shapely.points(points if len(points) else sites.terminals[[row]])
            yield mass, terminal(source) if starts else points[:1], terminal(sink) if ends else points[-1:]


def _are_joined(entries: Any, exits: Any, rest: Any) -> bool:
    """With room for how far the search may leave a point from a place's border."""
    shapes = np.concatenate([entries, exits, rest])
    labels = groups(len(shapes), *shapely.STRtree(shapes).query(shapes, "dwithin", 1e-7))
    return bool(np.isin(labels[: len(entries)], labels[len(entries) : len(entries) + len(exits)]).any())
