"""A layer: geometries with their attributes and their coordinate system."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._base.values import listing
from ..systems import could_be_degrees, is_geographic, system_name, transform, unit_in_metres
from .polygons import long_sides, refuse_uncut, valid_geometry

# A straight side of length s bends by about s^2 / (8 x the Earth's radius) in another system. With these
# that is at most 2 m, and under a millionth of the layer's extent.
_LONGEST_SIDE = 10_000.0  # metres
_SIDES_ACROSS = 128
_MOST_ADDED_CORNERS = 2_000_000
_LARGEST = 1e100  # products of three coordinates must stay finite


@dataclass(frozen=True, eq=False)
class Layer:
    """One entry per feature, in ``geometries``, ``places`` and each of the ``columns``.

    Geometries are shapely's, as they were drawn, and None where a feature has none. A blank attribute is
    None. ``name``, ``format`` and ``places``, such as ``feature 3``, are for messages.
    """

    geometries: NDArray[np.object_]
    columns: dict[str, list[Any]]
    places: list[str]
    name: str
    format: str
    crs: str | None = None
    notes: tuple[str, ...] = ()
    from_gis: bool = True  # such sources often hold degrees without saying so
    absent: dict[str, str] = field(default_factory=dict)  # the first feature without each attribute, if any
    lost_attributes: str | None = None  # the missing file that would hold them

    def coordinates(self) -> Floats:
        """x and y of every vertex."""
        return shapely.get_coordinates(self.geometries)

    def take(self, rows: NDArray[Any]) -> "Layer":
        """The features with these indices, or where this mask is true."""
        chosen = np.arange(len(self.places))[rows].tolist()
        return replace(
            self,
            geometries=self.geometries[rows],
            columns={title: [values[row] for row in chosen] for title, values in self.columns.items()},
            places=[self.places[row] for row in chosen],
        )

    def parts(self) -> "Layer":
        """A feature for each point, line and polygon, with the attributes of the one that it is part of."""
        is_collection = shapely.get_type_id(self.geometries) >= shapely.GeometryType.MULTIPOINT
        is_collection &= ~shapely.is_empty(self.geometries)
        if not is_collection.any():
            return self
        parts, owners = shapely.get_parts(self.geometries[is_collection], return_index=True)
        rows = np.append(np.flatnonzero(~is_collection), np.flatnonzero(is_collection)[owners])
        order = np.argsort(rows, kind="stable")
        geometries = np.append(self.geometries[~is_collection], parts)[order]
        return replace(self.take(rows[order]), geometries=geometries).parts()

    def valid(self, *, keep_spikes: bool = False) -> "Layer":
        """With each polygon as all that its outline goes round, less its holes.

        A spike without width is dropped, or kept as a line beside its polygon.
        """
        geometries = self.geometries.copy()
        for row in np.flatnonzero(~shapely.is_valid(geometries) & ~shapely.is_missing(geometries)).tolist():
            where = f"{self.name}, {self.places[row]}"
            if is_geographic(self.crs):
                refuse_uncut(geometries[row], where)
            geometries[row] = valid_geometry(geometries[row], where, keep_spikes)
        return replace(self, geometries=geometries)

    def drawn(self) -> "Layer":
        """A feature for each point, line and polygon in plan, and a note on features that have none."""
        if not (np.abs(self.coordinates()) < _LARGEST).all():
            raise InputError(f"{self.name} has a coordinate that is not a finite, usable number; correct it")
        notes = self.notes
        if blanks := self.take(shapely.get_num_coordinates(self.geometries) == 0).places:
            notes += (f"left out {listing(blanks, 3)} of {self.name}, without a geometry",)
        parts = self.parts()
        parts = parts.take(shapely.get_num_coordinates(parts.geometries) > 0)
        return replace(parts, geometries=shapely.force_2d(parts.geometries), notes=notes)

    def of_dimension(self, *dimensions: int) -> "Layer":
        """The single points (0), lines (1) or polygons (2)."""
        parts = self.parts()
        geometries = parts.geometries
        return parts.take(
            np.isin(shapely.get_dimensions(geometries), dimensions) & ~shapely.is_empty(geometries)
        )

    def to(self, crs: str | None) -> "Layer":
        """The layer in another system, without heights. If it has no system, it is taken to be in that one.

        Sides are straight in the layer's own system, so they get vertices in between. In degrees, a layer
        across the antimeridian stays in one piece, with longitudes beyond 180.
        """
        if self.crs is None or crs is None or crs == self.crs or not len(self.coordinates()):
            return replace(self, crs=crs or self.crs)
        source = self.crs
        geometries = self.valid().geometries
        if side := self.longest_side():
            geometries = shapely.segmentize(geometries, side)
        points = shapely.get_coordinates(geometries)
        moved = transform(points, source, crs)
        if not np.isfinite(moved).all():
            raise InputError(
                f"{self.name} cannot be brought from {system_name(source)} into {system_name(crs)}; "
                "check its system, or clip it to the area of the terminals"
            )
        if is_geographic(crs):
            middle = (points.min(axis=0) + points.max(axis=0)) / 2
            longitude = moved[np.linalg.norm(points - middle, axis=1).argmin(), 0]
            if np.isfinite(centre := transform(middle[None], source, crs)[0, 0]):
                longitude = centre
            moved[:, 0] -= 360 * np.round((moved[:, 0] - longitude) / 360)
        geometries = shapely.set_coordinates(shapely.force_2d(geometries), moved)
        if is_geographic(crs) and len(torn := long_sides(geometries)[0]):
            raise InputError(
                f"{self.name}, {self.places[torn[0]]} goes round a pole or the Earth, so it cannot be "
                f"brought from {system_name(source)} into degrees; give all inputs in one system"
            )
        note = f"brought {self.name} from {system_name(source)} into {system_name(crs)}"
        return replace(self, geometries=geometries, crs=crs, notes=(*self.notes, note)).valid()

    def could_be_degrees(self) -> bool:
        """Whether the layer declares no system, and may well hold longitudes and latitudes."""
        return self.crs is None and self.from_gis and could_be_degrees(self.coordinates())

    def longest_side(self) -> float:
        """How long a side may be, to stay nearly straight in another system. The layer must have one."""
        assert self.crs is not None
        extent = float(np.linalg.norm(np.ptp(self.coordinates(), axis=0)))
        side = min(extent / _SIDES_ACROSS, _LONGEST_SIDE / unit_in_metres(self.crs))
        return float(max(side, np.nansum(shapely.length(self.geometries)) / _MOST_ADDED_CORNERS))


def geometry_array(geometries: list[Any]) -> NDArray[np.object_]:
    return np.fromiter(geometries, dtype=object, count=len(geometries))


def feature_places(count: int) -> list[str]:
    return [f"feature {number}" for number in range(1, count + 1)]
