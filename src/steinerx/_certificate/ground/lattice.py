"""The ground of a raster: squares in rows and columns, each cut from north-east to south-west.

A place is named by its *chart* coordinates, which are (column, row) x ``step``. Triangle ``half`` of a square
has the number 2 (row x columns + column) + half, and the north-western one comes first.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._base.types import Floats, Ints
from ..kernel.cells import across, norm
from ..kernel.inequality import Each
from ..require import given, require
from ..tolerances import EPS, UNDERFLOW
from ..values import Domain
from .metric import metric_of
from .near import spread

_CORNERS = np.array([[(0, 0), (1, 0), (0, 1)], [(1, 1), (0, 1), (1, 0)]])
_RIM = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
_GRAIN = 2.0**20  # a cover's corners are whole multiples of a pixel over this, so that their sums are exact
_TRIANGLES_AT_A_TIME = 1 << 16


class Lattice:
    """The triangles of a domain's raster, and what a step across each costs."""

    def __init__(self, domain: Domain) -> None:
        raster = given(domain.raster, "raster")
        self._origin, self._scale = domain.origin, float(domain.scale)
        self._transform, self._heights, self._costs = raster.transform, raster.heights, raster.pixel_costs
        self._radius, self.is_open = float(raster.radius), raster.is_open
        self.rows, self.columns = self._costs.shape
        self.step = 0.5 ** (max(self._costs.shape) - 1).bit_length()
        self._check_place()
        self.metric = metric_of(domain, self.size)

    def _check_place(self) -> None:
        coordinates = 2 if self._heights is None and not self._radius else 3
        require(len(self._origin) == coordinates, "the certificate's raster is malformed")
        a, b = self._transform[:2]
        if self._radius:  # or else two places of the chart would be one on the Earth
            longitude, latitude = self._plan(_RIM * self.size).T
            goes_round = np.ptp(longitude) >= 360 - abs(a) / 2
            is_cut = self.is_open[2:].all() and not b and np.ptp(longitude) <= 360 + 1e-11
            require(
                (np.abs(latitude) < 90).all() and (not goes_round or is_cut),
                "the certificate's raster meets itself, at a pole or round the Earth",
            )

    @property
    def size(self) -> Ints:
        return np.array([self.columns, self.rows])

    @property
    def cost_range(self) -> tuple[float, float]:
        """The least and the largest cost that is not forbidden, for a unit of length between local points."""
        least, largest = self.metric.stretch if self.metric else (1.0, 1.0)
        dearest = self._costs.max(where=self._costs < np.inf, initial=0)
        return float(least * self._costs.min()), float(largest * dearest)

    @property
    def extent(self) -> float:
        """Its size in plan, in local units."""
        span = np.ptp(self._plan(_RIM * self.size), axis=0).max()
        return float(span * (np.radians(self._radius) or 1) / self._scale)

    @property
    def relief(self) -> float:
        """The range of its heights, in local units."""
        heights = np.zeros(1) if self._heights is None else self._heights.ravel()
        return float((np.fmax.reduce(heights) - np.fmin.reduce(heights)) / self._scale)

    def apart(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """For close local points: their distance in plan, and the most that it can be in the chart."""
        shortest = np.linalg.svd(self._transform.reshape(2, 3)[:, :2], compute_uv=False)[1]
        if self._radius:
            latitude = np.abs(self._plan(_RIM * self.size)[:, 1]).max()
            shortest *= np.radians(self._radius) * np.cos(np.radians(latitude)) / 4  # for depths and chords
        plan = norm((first - second)[:, : 3 if self._radius else 2])
        return plan, (plan + self.blur) * self._scale * self.step / shortest

    @property
    def blur(self) -> float:
        """How far two programs may differ on where a node is on the Earth, by their sines. In local units."""
        return (64 if self.metric else 16) * EPS * self._radius / self._scale

    @property
    def rounding(self) -> float:
        """Of a position in plan, in local units."""
        farthest = self._radius or np.abs(self._plan(_RIM * self.size)).max()
        return float(32 * EPS * (farthest / self._scale + self.extent))

    def _plan(self, nodes: Floats | Ints) -> Floats:
        a, b, c, d, e, f = self._transform
        column, row = nodes[..., 0], nodes[..., 1]
        return np.stack([a * column + b * row + c, d * column + e * row + f], axis=-1)

    def positions(self, nodes: Ints) -> Floats:
        """The local coordinates of the nodes (column, row)."""
        return self._placed(nodes, self._heights_at(nodes))

    def _placed(self, pixels: Floats | Ints, height: Floats) -> Floats:
        points = self._plan(pixels)
        if self._radius:
            longitude, latitude = np.moveaxis(np.radians(points), -1, 0)
            ring = np.cos(latitude)
            outward = np.stack(
                [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], axis=-1
            )
            points = (self._radius + height)[..., None] * outward
        elif self._heights is not None:
            points = np.concatenate([points, height[..., None]], axis=-1)
        return (points - self._origin) / self._scale

    def _heights_at(self, nodes: Ints) -> Floats:
        """A node without a height is put at zero."""
        return np.zeros(nodes.shape[:-1]) if self._heights is None else np.nan_to_num(self._at(nodes))

    def _at(self, nodes: Ints) -> Floats:
        assert self._heights is not None
        return self._heights[nodes[..., 1], nodes[..., 0]]

    def nodes_of(self, triangles: Ints) -> Ints:
        """(triangles, 3, 2): the corner at the right angle, the one in its row, and the one in its column."""
        square, half = np.divmod(triangles, 2)
        return np.stack(np.divmod(square, self.columns)[::-1], axis=1)[:, None] + _CORNERS[half]

    def costs_of(self, triangles: Ints) -> Floats:
        """Infinite where forbidden."""
        costs = self._costs[np.divmod(triangles // 2, self.columns)]
        if self._heights is None:
            return costs
        return np.where(np.isnan(self._at(self.nodes_of(triangles))).any(axis=1), np.inf, costs)

    def lift(self, chart: Floats) -> Floats:
        """The local coordinates of points of the chart. With true lengths, degrees lie on the sphere."""
        if not (self.metric and self._radius):
            return self.lift_flat(chart)
        heights = self._interpolated(chart, lambda nodes: self._heights_at(nodes)[..., None])
        return self._placed(chart / self.step, heights[:, 0])

    def lift_flat(self, chart: Floats) -> Floats:
        """The same on the flat triangles between the nodes."""
        return self._interpolated(chart, self.positions)

    def _interpolated(self, chart: Floats, values_at: Callable[[Ints], Floats]) -> Floats:
        pixels = chart / self.step
        require(((pixels >= -1e-9) & (pixels <= self.size + 1e-9)).all(), "a point lies outside the raster")
        square = np.clip(np.floor(pixels), 0, self.size - 1).astype(np.int64)
        nodes = square[:, None] + _CORNERS[((pixels - square).sum(axis=1) > 1).astype(int)]
        corners, along = values_at(nodes), (pixels - nodes[:, 0]) * (nodes[:, 1, :1] - nodes[:, 0, :1])
        return corners[:, 0] + np.einsum("nk,nkx->nx", along, corners[:, 1:] - corners[:, :1])

    def sag(self, points: Floats) -> Floats:
        """The step from where `lift` puts the place of each local point to where `lift_flat` puts it."""
        if not (self.metric and self._radius):
            return np.zeros_like(points)
        x, y, z = (points * self._scale + self._origin).T
        degrees = np.degrees(np.c_[np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        degrees[:, 0] -= 360 * np.round((degrees[:, 0] - self._plan(self.size / 2)[0]) / 360)
        transform = self._transform.reshape(2, 3)
        pixels = (degrees - transform[:, 2]) @ np.linalg.inv(transform[:, :2]).T
        chart = np.clip(pixels, 0, self.size) * self.step
        return self.lift_flat(chart) - self.lift(chart)

    def on_map(self, chart: Floats) -> Floats:
        """The map's coordinates of points of the chart."""
        return self._plan(chart / self.step)

    def depths(self, chart: Floats) -> Floats:
        """(open sides, points): how far within each open side these points of the chart are."""
        (x, y), (width, height) = chart.T, self.size * self.step
        return np.stack([y, height - y, x, width - x])[self.is_open]

    def open_nodes(self) -> Ints:
        """The nodes on the sides beyond which the ground goes on."""
        across, down = np.arange(self.columns + 1), np.arange(self.rows + 1)
        sides: list[tuple[Ints | int, Ints | int]] = [
            (across, 0),
            (across, self.rows),
            (0, down),
            (self.columns, down),
        ]
        nodes = [np.stack(np.broadcast_arrays(*side), axis=1) for side in sides]
        return np.vstack(
            [np.zeros((0, 2), dtype=np.int64), *(nodes[k] for k in np.flatnonzero(self.is_open))]
        )

    def fits(self, corners: Floats, roots: Floats, each: Each = map) -> Floats:
        """For each cell, the largest f such that a step s costs at least f |R s| in all its triangles.

        ``roots`` holds each cell's R, which is upper triangular. f is infinite where all are forbidden.
        """
        entries = roots[:, (0, 0, 1), (0, 1, 1)].T.copy()
        if self._heights is None and (self.metric or not self._radius):
            return self._flat_fits(corners, entries, each)
        return self._curved_fits(corners, entries, each)

    def least_steps(self, corners: Floats) -> Floats:
        """For each cell, a matrix S such that no step s of the chart in it is shorter in plan than |S s|."""
        if self.metric is None:
            steps = self._transform.reshape(1, 2, 3)[..., :2]
        else:
            pixels = corners / self.step
            steps = self.metric.least_steps(across(np.minimum, pixels), across(np.maximum, pixels))
        return steps / (self._scale * self.step)

    def _flat_fits(self, corners: Floats, entries: Floats, each: Each) -> Floats:
        """All triangles of a cell have the same sides, so only the cheapest counts."""
        east, south = self.least_steps(corners).T
        stretch = _least_stretch(east, south, entries)
        # The pieces are for threads to share. They are few, because each reads all the costs.
        pieces = np.array_split(corners, min(1 + len(corners) // _TRIANGLES_AT_A_TIME, 16))
        costs = np.concatenate([*each(partial(self._cheapest, np.append(self._costs, np.inf)), pieces)])
        return _charged(costs, stretch)

    def _curved_fits(self, corners: Floats, entries: Floats, each: Each) -> Floats:
        """Every triangle that a cell meets is measured."""
        fits = np.full(len(corners), np.inf)
        cell, first, end = self._overlaps(corners)
        if not len(cell):
            return fits

        # With true lengths the plan's steps are each cell's own, and the triangles add only their rises.
        plan = self.least_steps(corners).T if self.metric else np.zeros((2, 0, len(corners)))

        def in_band(runs: Ints) -> Floats:
            own = cell[runs]
            return self._least_in_runs(first[runs], end[runs], entries.take(own, 1), plan.take(own, 2))

        band = np.cumsum(end - first) // _TRIANGLES_AT_A_TIME
        bands = np.split(np.arange(len(cell)), np.flatnonzero(np.diff(band)) + 1)
        np.minimum.at(fits, cell, np.concatenate([*each(in_band, bands)]))
        return fits

    def _cheapest(self, costs: Floats, corners: Floats) -> Floats:
        """The least cost that each cell meets, of the squares' ``costs`` in one row with one to spare."""
        cell, first, end = self._overlaps(corners)
        least, squares = np.full(len(corners), np.inf), np.stack([first // 2, (end + 1) // 2], axis=1).ravel()
        np.minimum.at(least, cell, np.minimum.reduceat(costs, squares)[::2])
        return least

    def _least_in_runs(self, first: Ints, end: Ints, entries: Floats, plan: Floats) -> Floats:
        """The f of each run of triangles, for an R with these ``entries``. The runs lie in a few rows."""
        width = 2 * self.columns
        top, bottom = first.min() // width, (end.max() - 1) // width + 1
        steps, costs = self._band(top, bottom)
        run, triangle = spread(first - top * width, end - top * width)
        east, south = np.concatenate([plan.take(run, 2), steps.take(triangle, 2)], axis=1)
        stretch = _least_stretch(east, south, entries.take(run, 1))
        return np.minimum.reduceat(_charged(costs[triangle], stretch), np.cumsum(end - first) - (end - first))

    def _band(self, top: int, bottom: int) -> tuple[Floats, Floats]:
        """For the triangles of these rows: where a unit step of the chart leads along a row and along a
        column, as (2, coordinates, triangles), and their costs."""
        nodes = np.stack(np.meshgrid(np.arange(self.columns + 1), np.arange(top, bottom + 1)), axis=2)
        positions = self._heights_at(nodes)[..., None] / self._scale if self.metric else self.positions(nodes)
        corners = _at_corners(np.moveaxis(positions, 2, 0))
        costs = np.repeat(self._costs[top:bottom].ravel(), 2)
        if self._heights is not None:
            costs[np.logical_or.reduce(_at_corners(np.isnan(self._heights[top : bottom + 1])))] = np.inf
        return (np.stack(corners[1:]) - corners[0]) / self.step, costs

    def _overlaps(self, corners: Floats) -> tuple[Ints, Ints, Ints]:
        """Cells, each with a run of triangles from a first to an end, in the triangles' order. Among them
        are all whose interiors meet.

        Interiors are apart if the two ranges of x, of y, of x + y or of x - y are. So in each row a cell
        meets one run of triangles.
        """
        pixels = corners / self.step
        require(
            np.array_equal(pixels * _GRAIN, np.round(pixels * _GRAIN)) and np.abs(pixels).max() < 2**30,
            "the certificate's cover does not follow the pixels",
        )
        x, y = np.ascontiguousarray(pixels.T)
        (left, right), (top, bottom), (low_sum, high_sum), (low_difference, high_difference) = (
            (np.floor(values.min(axis=0)).astype(np.int64), np.ceil(values.max(axis=0)).astype(np.int64))
            for values in (x, y, x + y, x - y)
        )
        cell, row = spread(np.maximum(top, 0), np.minimum(bottom, self.rows))
        first = np.maximum.reduce(
            [2 * np.maximum(left[cell], 0), 2 * (low_difference[cell] + row), 2 * (low_sum[cell] - row) - 1]
        )
        end = np.minimum.reduce(
            [
                2 * np.minimum(right[cell], self.columns),
                2 * (high_difference[cell] + row + 1),
                2 * (high_sum[cell] - row) - 1,
            ]
        )
        runs, before = np.flatnonzero(first < end), 2 * self.columns * row
        runs = runs[np.argsort((before + first)[runs])]
        return cell[runs], (before + first)[runs], (before + end)[runs]


def _at_corners(values: np.ndarray) -> list[np.ndarray]:
    """From values at the nodes, (..., rows, columns), those at each of the triangles' three corners."""
    rows, columns = values.shape[-2] - 1, values.shape[-1] - 1
    halves = (
        np.stack([values[..., y : y + rows, x : x + columns] for x, y in corner], axis=-1)
        for corner in _CORNERS.transpose(1, 0, 2)
    )
    return [corner.reshape(*values.shape[:-2], -1) for corner in halves]


def _least_stretch(east: Floats, south: Floats, entries: Floats) -> Floats:
    """The least |s_1 east + s_2 south| / |R s|, for R's three entries by rows. Triangles run last."""
    first = east / entries[0]
    second = (south - first * entries[1]) / entries[2]
    # In the axes of R a triangle's Gram matrix is (xx, xy, yy), whose least eigenvalue is wanted.
    xx, xy, yy = (np.einsum("xn,xn->n", *pair) for pair in [(first,) * 2, (first, second), (second,) * 2])
    return np.sqrt(np.maximum((xx + yy) * (0.5 - 1e-13) - np.hypot((xx - yy) / 2, xy) - UNDERFLOW, 0))


def _charged(costs: Floats, stretch: Floats) -> Floats:
    """Forbidden ground charges without limit."""
    return costs * np.where(costs < np.inf, stretch, 1.0)
