"""Scenes that are maps: of rasters, and of flat ground with costs, polygons or lines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from matplotlib.colors import to_rgba_array

from ..._base.types import Bools, Floats
from ..._model.diagram import Diagram, lon_lat
from ..._model.record import Record
from ..._read.systems import unit_in_metres
from .. import style
from ..depth import Grid
from . import keys, relief
from .camera import bounds, padded
from .flat import field_backdrop
from .ground import Ground
from .land import Sample, sample
from .values import Backdrop, Frame, Label, Lines, Pixels
from .wording import number


class Map:
    """With ``pans``, all the ground that one can pan to lies under the part round the network."""

    def __init__(self, record: Record, ground: Ground, diagrams: Sequence[Diagram], pans: bool) -> None:
        self._ground, self._pans = ground, pans
        self._painted: dict[Grid, tuple[Backdrop, Pixels, Lines]] = {}
        self._radius = ground.raster.radius if ground.raster else 0.0
        unit, squeeze = "", 1.0
        if self._radius:
            unit, squeeze = "km", np.cos(np.radians(bounds(lon_lat(diagrams[0].points))[:, 1].mean()))
        elif record.crs is not None:
            unit = {1.0: "m", 1000.0: "km", 0.3048: "ft"}.get(round(unit_in_metres(record.crs), 4), "")
        self._squeeze = np.array([squeeze, 1])
        self._extent = _extent(ground) * self._squeeze
        window = self._window(np.vstack([self.place(diagram.points) for diagram in diagrams]))
        scale = float(np.radians(self._radius)) or 1.0
        self.frame = Frame(window, unit=unit, scale=scale, squeeze=squeeze, in_degrees=bool(self._radius))

    def place(self, points: Floats) -> Floats:
        """Longitudes go on without a jump at the antimeridian."""
        if not self._radius:
            return points[:, :2]
        (lon, lat), west = lon_lat(points).T, self._extent[:, 0].mean() / self._squeeze[0] - 180
        return np.column_stack([west + (lon - west) % 360, lat]) * self._squeeze

    def backdrop(self, record: Record, view: str, grid: Grid) -> Backdrop:
        """The ground is painted once, for all panels."""
        if grid not in self._painted:
            grids = [*self._surroundings(), grid] if self._pans else [grid]
            samples = [sample(self._ground, each, self.frame.squeeze) for each in grids]
            painted = _painted(samples, "m" if self._radius else self.frame.unit)
            self._painted[grid] = painted, _hatching(np.isinf(samples[-1].costs)), self._features()
        shown, hatching, features = self._painted[grid]
        if view != "network":
            field = field_backdrop(record, view, self.place, grid)
            paler = shown.images[-1][0] // np.array([1, 1, 1, 2], dtype=np.uint8)  # half as opaque
            pixels = paler if view == "mesh" else hatching
            shown = replace(field, images=[*field.images, (pixels, grid.window)], swatches=shown.swatches)
        return replace(shown, lines=[*shown.lines, *features])

    def _window(self, network: Floats) -> Floats:
        """The network with a margin, and with the polygons and lines unless it would be lost among them."""
        ground, (least, most) = self._ground, self._extent
        box = bounds(np.vstack([network, shapely.get_coordinates(ground.places) * self._squeeze]))
        both, margin = bounds(np.vstack([box, ground.borders.reshape(-1, 2) * self._squeeze])), 0.13
        if len(ground.borders) and np.ptp(both, axis=0).max() < 2 * np.ptp(box, axis=0).max():
            box, margin = both, margin / 2
        size, room = np.ptp(box, axis=0), most - least
        size += 2 * margin * (size.max() or np.nan_to_num(room.max(), posinf=1.0))
        if ground.raster:  # the smallest network still shows a dozen pixels of its surroundings
            size = np.maximum(size, 12 * room.max() / max(ground.raster.costs.shape))
        size = np.maximum(size, size[::-1] * (0.9, 0.55))
        size = np.where(size > 0.88 * room, room, size)  # no sliver of the ground is cut off
        low = np.maximum(np.minimum(box.mean(axis=0) - size / 2, most - size), least)
        return padded(np.array([low, low + size]), 0.25, 1.25)

    def _surroundings(self) -> list[Grid]:
        whole = self._extent
        if np.isinf(whole).any():
            box = bounds(np.vstack([self.frame.window, self._ground.borders.reshape(-1, 2)]))
            whole = box + np.array([[-0.5], [0.5]]) * np.ptp(box, axis=0).max()
        if np.all(np.ptp(whole, axis=0) <= 1.001 * np.ptp(self.frame.window, axis=0)):
            return []
        return [Grid(padded(whole, 0.25, 1), style.MOST_PIXELS // 2)]

    def _features(self) -> Lines:
        ground, shapes = self._ground, []
        for pen, chosen in ((style.BORDER, ~ground.is_barrier), (style.BARRIER, ground.is_barrier)):
            if chosen.any():
                lines = shapely.line_merge(shapely.multilinestrings(ground.borders[chosen]))
                shapes.append((pen, shapely.get_parts(lines)))
        parts = shapely.orient_polygons(shapely.get_parts(ground.places))
        shapes.append((replace(style.PLACE, fill=style.PLACE_FILL), shapely.get_rings(parts)))
        shapes.append((style.PLACE, parts[shapely.area(parts) == 0]))
        return [
            (pen, [shapely.get_coordinates(curve) * self._squeeze for curve in curves])
            for pen, curves in shapes
            if len(curves)
        ]


def _extent(ground: Ground) -> Floats:
    if ground.raster:
        rows, columns = ground.raster.costs.shape
        corners = np.array([(0, 0, 1), (columns, 0, 1), (0, rows, 1), (columns, rows, 1)])
        return bounds(corners @ ground.raster.transform.T)
    if ground.mesh:
        return bounds(ground.mesh[0][ground.mesh[1].ravel()])
    return np.array([(-np.inf, -np.inf), (np.inf, np.inf)])


def _painted(samples: Sequence[Sample], height_unit: str) -> Backdrop:
    """One meaning of colours and shades for all samples. The relief is scaled to the last."""
    costs, last = np.concatenate([each.costs.ravel() for each in samples]), samples[-1]
    by_cost = keys.cost_key(costs)
    by_height = None if last.heights is None else keys.height_key(last.heights, height_unit)
    steeper = 1.0 if last.slopes is None else relief.exaggeration(last.slopes)
    shown = Backdrop(
        images=[(_image(each, by_cost, by_height, steeper), each.grid.window) for each in samples],
        key=by_cost or by_height,
        swatches=[pen for pen, cost in ((style.FREE, 0), (style.FORBIDDEN, np.inf)) if cost in costs],
    )
    if last.heights is None or by_height is None:
        return shown
    contours = relief.contours(last.heights, last.grid)
    remarks = [f"contours every {number(np.diff(list(contours))[0], 4)} {height_unit}".strip()]
    if steeper > 1:
        remarks.append(f"relief shaded as if {number(steeper)} times as high")
    longest = {level: max(lines, key=len) for level, lines in contours.items() if lines}
    labels = [
        Label(line[len(line) // 2], number(level), 6, colour=style.CONTOUR.colour)
        for level, line in longest.items()
        if by_cost and len(line) > 40  # heights are written where the colours are taken by costs
    ]
    lines = [line for lines in contours.values() for line in lines]
    return replace(shown, lines=[(style.CONTOUR, lines)], labels=labels, remarks=remarks)


def _image(ground: Sample, by_cost: keys.Key | None, by_height: keys.Key | None, steeper: float) -> Pixels:
    if by_cost:
        colours = by_cost.colours(ground.costs)
    elif by_height and ground.heights is not None:
        colours = by_height.colours(ground.heights)
    else:
        colours = np.full((*ground.costs.shape, 3), style.COSTS(0.0)[:3])
    colours[ground.costs == 0] = to_rgba_array(style.FREE.colour)[0, :3]
    if ground.slopes is not None:
        colours = relief.shaded(colours, steeper * ground.slopes)
    image = np.full((*ground.costs.shape, 4), 255, dtype=np.uint8)
    image[..., :3] = 255 * colours + 0.5
    image[np.isnan(ground.costs)] = (255, 255, 255, 0)
    forbidden = np.isinf(ground.costs)
    image[forbidden] = _hatching(forbidden)[forbidden]
    return image


def _hatching(forbidden: Bools) -> Pixels:
    """Stripes within a dark rim, which makes specks show too. Clear elsewhere."""
    rows, columns = forbidden.shape
    pitch = max(columns // 110, 4)
    is_stripe = (np.arange(columns) - np.arange(rows)[:, None]) % pitch < max(pitch // 4, 1)
    around = np.pad(forbidden, 1, mode="edge")
    is_inner = around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:]
    inks = to_rgba_array(["#ffffff00", str(style.FORBIDDEN.fill), style.FORBIDDEN.colour])
    return np.round(255 * inks).astype(np.uint8)[forbidden * (1 + (is_stripe | ~is_inner))]
