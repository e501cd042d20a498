"""The ground that a certificate states, seen from above.

Its *plan* coordinates are x and y. For degrees they are the latitude, and the longitude shrunk as it is at
the network, without a jump at the antimeridian. So a step looks equally long in every direction.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._base.errors import VerificationError
from ..._base.types import Bools, Floats
from ..._model.diagram import is_flat, lon_lat
from ..._model.record import Record
from ..._read.systems import unit_in_metres
from ..camera import Camera
from ..raster import rasterise
from .borders import Borders, places_of
from .relief import slopes_of


@dataclass(frozen=True, eq=False)
class Sample:
    """The ground at the pixels of a window, with row 0 at the bottom. NaN is off the map.

    Attributes:
        costs: infinite where forbidden.
        heights: in the land's ``height_unit``.
        slopes: (rows, columns, 2), the rise per unit length to the east and to the north.
    """

    window: Camera
    costs: Floats
    heights: Floats | None = None
    slopes: Floats | None = None


class Land(ABC):
    """What a map needs to know of the ground.

    Attributes:
        extent: the least and the largest plan coordinates, as two rows.
        radius: of the Earth where the plan is in degrees, and otherwise 0.
        squeeze: the plan's x for a degree of longitude.
        grain: the size of a raster's pixel in the plan.
    """

    extent: Floats
    radius, squeeze, grain = 0.0, 1.0, 0.0

    def __init__(self, result: Record) -> None:
        self._evidence, self._crs = result._evidence, result.crs
        self.borders = Borders.of(result._evidence, self._features_in_plan)
        self.places = places_of(result._evidence, self._features_in_plan)

    def plan(self, points: Floats) -> Floats:
        """Of points in the input's units."""
        return points[:, :2]

    @property
    def unit(self) -> str:
        """Of lengths, or nothing where it is unknown."""
        if self.radius or self._crs is None:
            return "km" if self.radius else ""
        return {1.0: "m", 1000.0: "km", 0.3048: "ft"}.get(round(unit_in_metres(self._crs), 4), "")

    @property
    def height_unit(self) -> str:
        return "m" if self.radius else self.unit

    @property
    def stride(self) -> float:
        """The length of a unit step in the plan."""
        return float(np.radians(self.radius)) or 1.0

    @abstractmethod
    def sample(self, window: Camera, columns: int) -> Sample:
        """The window in that many columns of square pixels."""

    @abstractmethod
    def _features_in_plan(self, points: Floats) -> Floats:
        """Of the corners of polygons and lines, as the certificate has them."""


class PlaneLand(Land):
    """The whole plane, with polygons and lines."""

    extent = np.array([(-np.inf, -np.inf), (np.inf, np.inf)])

    def _features_in_plan(self, points: Floats) -> Floats:
        return points[:, :2] * self._evidence["scale"] + self._evidence["origin"][:2]

    def sample(self, window: Camera, columns: int) -> Sample:
        return Sample(window, self.borders.factors(*window.pixel_centres(columns)))


class MeshLand(PlaneLand):
    """A flat mesh with a cost in each cell, as it was before any polygons and lines cut it."""

    def __init__(self, result: Record) -> None:
        super().__init__(result)
        mesh = "base_" if "base_points" in self._evidence else "domain_"
        self._points = self._features_in_plan(self._evidence[mesh + "points"])
        self._cells, costs = self._evidence[mesh + "cells"], self._evidence[mesh + "costs"]
        self._costs = np.append(costs, np.nan)  # the last is for pixels in no cell
        corners = self._points[self._cells].reshape(len(costs), 3, 2)
        self.extent = np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])

    def sample(self, window: Camera, columns: int) -> Sample:
        points = window.view(np.pad(self._points, ((0, 0), (0, 1))))
        cell = rasterise(points, self._cells, window.aspect, columns).nearest
        return Sample(window, self._costs[cell] * super().sample(window, columns).costs)


class RasterLand(Land):
    """A terrain, a cost raster, or both."""

    def __init__(self, result: Record) -> None:
        evidence = result._evidence
        self.radius, self._heights = float(evidence["raster_radius"]), evidence.get("raster_heights")
        if "raster_costs" in evidence:
            self._costs = evidence["raster_costs"]
        else:
            self._costs = np.broadcast_to(1.0, np.array(evidence["raster_heights"].shape) - 1)
        rows, columns = self._costs.shape
        if self._heights is not None and self._heights.shape != (rows + 1, columns + 1):
            raise ValueError("the heights are not at the corners of the costs")
        transform = evidence["raster_transform"].reshape(2, 3)
        if self.radius:
            self._meridian = transform[0] @ (columns / 2, rows / 2, 1)
            latitudes = lon_lat(np.asarray(result.network.points))[:, 1]
            self.squeeze = float(np.cos(np.radians((latitudes.min() + latitudes.max()) / 2)))
        self._corner = transform[:, 2] * (self.squeeze, 1)
        self._steps = transform[:, :2].T * (self.squeeze, 1)  # to the next column, and to the next row
        self._per_plan = np.linalg.inv(self._steps)
        self.grain = float(np.linalg.norm(self._steps, axis=1).min())
        corners = self._corner + np.array([(0, 0), (columns, 0), (0, rows), (columns, rows)]) @ self._steps
        self.extent = np.array([corners.min(axis=0), corners.max(axis=0)])
        super().__init__(result)

    def plan(self, points: Floats) -> Floats:
        if not self.radius:
            return points[:, :2]
        lon, lat = lon_lat(points).T
        return np.column_stack(
            [(self._meridian + (lon - self._meridian + 180) % 360 - 180) * self.squeeze, lat]
        )

    def _features_in_plan(self, points: Floats) -> Floats:
        pixels_per_chart = 2 ** (max(self._costs.shape) - 1).bit_length()
        return self._corner + points * pixels_per_chart @ self._steps

    def sample(self, window: Camera, columns: int) -> Sample:
        x, y = window.pixel_centres(columns)
        east, north = x - self._corner[0], (y - self._corner[1])[:, None]
        places = np.array([east * self._per_plan[0, k] + north * self._per_plan[1, k] for k in (1, 0)])
        shape = np.array(self._costs.shape)[:, None, None]
        is_on_map = ((places >= 0) & (places <= shape)).all(axis=0)
        places = np.clip(places, 0, shape)

        # Only the squares in the window are looked at, and ``skip`` of them fall into one pixel.
        squares = np.minimum(places.astype(np.int64), shape - 1)
        first, last = squares.min(axis=(1, 2), keepdims=True), squares.max(axis=(1, 2), keepdims=True)
        (top, left), (bottom, right) = first.ravel(), last.ravel() + 1
        skip = float(2 * window.half_width / columns / self.grain)
        costs, squares = self._costs[top:bottom, left:right], squares - first
        heights = None if self._heights is None else self._heights[top : bottom + 1, left : right + 1]

        shown = np.where(_forbidden(costs, heights, skip)[*squares], np.inf, costs[*squares])
        shown = np.where(is_on_map, shown * self.borders.factors(x, y), np.nan)
        if heights is None:
            return Sample(window, shown)
        level, by_index = slopes_of(heights, places - first, max(int(skip), 1))
        level[~is_on_map] = np.nan
        slopes = by_index[..., ::-1] @ self._per_plan.T / self.stride
        return Sample(window, shown, level * (1000 if self.radius else 1), slopes)


def _forbidden(costs: Floats, heights: Floats | None, skip: float) -> Bools:
    """The forbidden squares, widened so that no wall falls between samples that are ``skip`` apart."""
    forbidden = np.isinf(costs)
    if heights is not None:
        gaps = np.isnan(heights)
        forbidden |= gaps[:-1, :-1] | gaps[:-1, 1:] | gaps[1:, :-1] | gaps[1:, 1:]
    for _ in range(int(np.ceil(skip)) - 1):
        forbidden[1:] |= forbidden[:-1]
        forbidden[:, 1:] |= forbidden[:, :-1]
    return forbidden


def read_land(result: Record) -> Land | None:
    """None where the result is not drawn as a map."""
    kind = str(result._evidence.get("kind"))
    try:
        if kind == "raster":
            return RasterLand(result)
        if kind == "weighted" and is_flat(result):
            return PlaneLand(result) if "body_points" in result._evidence else MeshLand(result)
        return None
    except (KeyError, IndexError, TypeError, ValueError):
        raise VerificationError(
            "the result is damaged: the arrays of its ground do not fit together"
        ) from None
