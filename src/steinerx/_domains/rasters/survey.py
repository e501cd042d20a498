"""One window of the ground, read, with the terminals on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._model.lattice import CORNERS
from ..._model.problem import Problem
from ..inputs import Inputs, Shapes
from ..terminals import subject
from .grid import PixelGrid
from .landing import NEAR, Footing
from .measure import Measure, measure_on
from .shapes import shapes_on
from .ways import is_wide_enough
from .window import Window


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """``grid`` is the window's own, and ``shapes`` and the terminals' ``places`` are on it.

    ``apron`` is how many squares the user's raster reaches beyond a closed side.
    """

    window: Window
    grid: PixelGrid
    costs: Floats | None
    heights: Floats | None
    measure: Measure
    shapes: Shapes
    places: Floats
    apron: float
    snap: bool

    @staticmethod
    def of(
        inputs: Inputs,
        window: Window,
        grid: PixelGrid,
        costs: Floats | None = None,
        heights: Floats | None = None,
    ) -> "Survey":
        """With the squares that are off the map forbidden."""
        measure = measure_on(grid, inputs.problem.crs, inputs.options.lengths)
        apron = 0.5 if costs is None and heights is not None else 0.0
        if measure.off_map is not None:
            costs = np.where(measure.off_map, np.inf, 1 if costs is None else costs)
        return Survey(
            window=window,
            grid=grid,
            costs=costs,
            heights=heights,
            measure=measure,
            shapes=shapes_on(grid, inputs.shapes),
            places=grid.locate(inputs.problem.points),
            apron=apron,
            snap=inputs.options.snap,
        )

    @cached_property
    def is_open(self) -> tuple[bool, ...]:
        """The window's open sides, but for those that the region does not reach."""
        if self.shapes.region is None or self.shapes.region.geometry.is_empty:
            return self.window.is_open
        rows, columns = self.grid.shape
        west, north, east, south = self.shapes.region.geometry.bounds
        reaches = (north <= NEAR, south >= rows - NEAR, west <= NEAR, east >= columns - NEAR)
        return tuple(all(side) for side in zip(self.window.is_open, reaches, strict=True))

    @cached_property
    def triangle_costs(self) -> Floats:
        """(rows, columns, 2): each square's cost, or infinity in a triangle with a corner without height."""
        rows, columns = self.grid.shape
        both = np.ones((rows, columns, 2)) if self.costs is None else np.stack([self.costs] * 2, axis=2)
        if self.heights is not None and (missing := np.isnan(self.heights)).any():
            for half, corners in enumerate(CORNERS):
                for column, row in corners:
                    both[:, :, half][missing[row : row + rows, column : column + columns]] = np.inf
        return both

    @cached_property
    def footing(self) -> Footing:
        return Footing(self.grid, np.isfinite(self.triangle_costs), self.shapes)

    @cached_property
    def landed(self) -> Floats:
        """The terminals on allowed ground, with NaN for those that are not."""
        inside = np.clip(self.places, 0, self.grid.shape[::-1])
        on_apron = (np.abs(inside - self.places) <= self.apron + NEAR).all(axis=1)
        return self.footing.land(np.where(on_apron[:, None], inside, self.places), snap=self.snap)

    @cached_property
    def moves(self) -> Floats:
        """How far each terminal moved, in plan."""
        steps = self.landed - self.places
        moves = np.zeros(len(steps))
        for row in np.flatnonzero(steps.any(axis=1)):
            moves[row] = np.linalg.norm(self.grid.metric(self.places[row] + steps[row] / 2) @ steps[row])
        return moves

    def is_too_narrow(self) -> bool:
        """Whether a wider window might give a better network or a better bound."""
        if not any(self.is_open):
            return False
        if np.isnan(self.landed).any():
            return self.snap
        rows, columns = self.grid.shape
        column, row = self.places.T
        room = np.array([row, rows - row, column, columns - column])[list(self.is_open)].min(axis=0)
        if (np.linalg.norm(self.landed - self.places, axis=1) > np.maximum(room, 1)).any():
            return True
        parts, lead_out = self.footing.parts(self.landed, self.is_open)
        if len(np.unique(parts[lead_out])) > 1:
            return True
        return not is_wide_enough(self.footing, self.triangle_costs, self.landed, self.is_open)

    def refuse_stranded(self, problem: Problem, description: str) -> None:
        """Refuse terminals that are on forbidden ground or on a line."""
        if (lost := np.isnan(self.landed[:, 0])).any():
            if self.snap:
                raise InputError(f"all of {description} is forbidden; check its no-data and the layers")
            raise InputError(
                f"{subject(problem, lost)} on forbidden ground{self._cause(self.places[lost])}; "
                "check the coordinates, or give --snap to move to the nearest allowed place"
            )
        if (on_line := self.footing.on_lines(self.landed)).any():
            raise InputError(
                f"{subject(problem, on_line)} exactly on a line that may not be crossed; "
                "move to the side that is meant"
            )

    def _cause(self, places: Floats) -> str:
        region = self.shapes.region
        if region is not None and not shapely.intersects_xy(region.geometry, places).any():
            return f", outside the region {region.name}"
        if shapely.intersects_xy(self.shapes.forbidden, places).all():
            return ", inside a polygon"
        if (self.footing.triangles_at(places) < 0).all():
            return ", where there is no data or the class is forbidden"
        return ""
