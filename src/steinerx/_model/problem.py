"""The terminals and their demand."""

from dataclasses import dataclass
from typing import Any

from .._base.types import Floats
from .demand import Demand


@dataclass(frozen=True)
class Problem:
    """One entry per input row, in the input's units.

    ``points`` has 2 or 3 finite columns; where ``geographic``, longitude and latitude in degrees.
    ``names`` are the user's, or the row numbers from 1. ``notes`` has a line for each choice that the
    reader made and that the user should see. ``crs`` is the system of the points, if it is known.
    """

    points: Floats
    names: tuple[str, ...]
    demand: Demand
    geographic: bool = False
    notes: tuple[str, ...] = ()
    crs: str | None = None
    maybe_degrees: bool = False  # they come from a layer without a system, and could be degrees
    is_geojson: bool = False  # and that layer is GeoJSON
    declared: str | None = None  # the system of their input, with its unit of heights
    shapes: Any = None  # if any row is a line or a polygon: an array of those, with None for each point
    # The metres in each coordinate's unit, by its title, until it has a system.
    units: tuple[float | None, ...] = ()
    mesh_crs: str | None = None  # the system of a mesh, if that distorts and ``crs`` is a local map
