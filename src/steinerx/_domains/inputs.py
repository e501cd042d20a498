"""All that the user gave, opened and in the coordinate system of the run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from .._base.types import Floats
from .._model.features import Features, features_from
from .._model.noding import ToInput
from .._model.options import Options
from .._model.places import Geometries, Places
from .._model.problem import Problem
from .sources import Sources


@dataclass(frozen=True)
class Region:
    """A shapely geometry, and its name in messages."""

    geometry: Any
    name: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Shapes:
    """Valid shapely geometries that a base is cut by.

    Attributes:
        polygons, costs: each polygon has a factor on lengths, which is infinite if it is forbidden.
        lines: may not be crossed.
        region: all outside it is forbidden.
        creases: the borders of the places. They change no cost, but meshes have to follow them.
        is_closed: whether no network passes where two obstacles touch at a point.
    """

    polygons: Geometries
    costs: Floats
    lines: Geometries
    region: Region | None
    is_closed: bool
    creases: tuple[Any, ...] = ()

    @property
    def is_empty(self) -> bool:
        """Whether they leave the ground as it is."""
        return not (len(self.polygons) or len(self.lines) or self.region)

    @property
    def geometries(self) -> list[Any]:
        return [*self.polygons, *self.lines, *([self.region.geometry] if self.region else [])]

    @cached_property
    def forbidden(self) -> Any:
        return shapely.union_all([shapely.Polygon(), *self.polygons[np.isinf(self.costs)]])

    def creased(self, borders: Geometries, box: Any) -> "Shapes":
        """With those parts of the borders that lie in the box."""
        lines = shapely.get_parts(shapely.intersection(borders, box))
        return replace(self, creases=tuple(lines[shapely.length(lines) > 0]))

    def features(self, to_local: Callable[[Floats], Floats], to_input: ToInput) -> Features:
        """As one drawing, in local coordinates. ``to_input`` takes those to the user's, for messages."""
        return features_from(
            polygons=list(zip(shapely.transform(self.polygons, to_local), self.costs.tolist(), strict=True)),
            lines=list(shapely.transform(self.lines, to_local)),
            region=self.region and shapely.transform(self.region.geometry, to_local),
            to_input=to_input,
            creases=[shapely.transform(line, to_local) for line in self.creases],
            is_closed=self.is_closed,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """What a base is made from, and cut by.

    Attributes:
        places: the terminals that are lines and polygons, if any are.
        on_lattice: whether the base is a lattice: that of the rasters, or one that carries true lengths.
        heights: the z that was given for terminals on a terrain, which has its own.
    """

    problem: Problem
    options: Options
    sources: Sources
    shapes: Shapes
    places: Places | None = None
    on_lattice: bool = False
    heights: Floats | None = None

    @property
    def has_features(self) -> bool:
        """Whether costs, things to avoid or places were given."""
        return self.sources.has_ground or self.places is not None
