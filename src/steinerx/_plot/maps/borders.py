"""The polygons and lines of the ground, in the plan."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._base.types import Bools, Floats
from ..._certificate.evidence import Evidence
from ..raster import spans


@dataclass(frozen=True, eq=False)
class Borders:
    """``ends`` is (segments, 2, 2). The rest is as in `Features`, with the plan's left and right."""

    ends: Floats
    sides: Floats
    is_line: Bools
    outside: float

    @classmethod
    def of(cls, evidence: Evidence, to_plan: Callable[[Floats], Floats]) -> "Borders":
        if "feature_points" not in evidence:
            return cls(np.zeros((0, 2, 2)), np.zeros((0, 2)), np.zeros(0, dtype=bool), 1.0)
        origin, *units = to_plan(np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)]))
        is_mirrored = np.linalg.det(np.array(units) - origin) < 0
        ends = to_plan(evidence["feature_points"])[evidence["feature_segments"]]
        sides = evidence["feature_sides"].reshape(len(ends), 2)[:, :: -1 if is_mirrored else 1]
        return cls(
            ends, sides, evidence["feature_is_line"].reshape(len(ends)), float(evidence["feature_outside"])
        )

    def factors(self, x: Floats, y: Floats) -> Floats:
        """The factor on an even grid: each row comes from the far west, and changes at every border."""
        if not len(self.ends):
            return np.full((len(y), len(x)), self.outside)
        levels = np.unique(np.append(self.sides, self.outside))
        left, right = np.searchsorted(levels, self.sides).T
        (x0, y0), (x1, y1) = ((self.ends - (x[0], y[0])) / (x[1] - x[0])).transpose(1, 2, 0)
        segment, row = spans(np.minimum(y0, y1), np.maximum(y0, y1), len(y))
        crossing = x0[segment] + (row - y0[segment]) / (y1 - y0)[segment] * (x1 - x0)[segment]
        jumps = np.zeros((len(y), len(x) + 1), dtype=np.int64)
        column = np.clip(np.ceil(crossing), 0, len(x)).astype(np.int64)
        np.add.at(jumps, (row, column), np.where(y1 > y0, right - left, left - right)[segment])
        return levels.take(np.searchsorted(levels, self.outside) + jumps.cumsum(axis=1)[:, :-1], mode="clip")

    def outlines(self) -> list[Floats]:
        return _joined(self.ends[~self.is_line])

    def barriers(self) -> list[Floats]:
        return _joined(self.ends[self.is_line])


def places_of(evidence: Evidence, to_plan: Callable[[Floats], Floats]) -> list[tuple[list[Floats], bool]]:
    """The terminals that are lines and polygons: the curves of each part, and whether it is filled."""
    if "places_points" not in evidence:
        return []
    import shapely

    from ..._model.places import stated_shapes

    shapes = stated_shapes(evidence | {"places_points": to_plan(evidence["places_points"])})
    parts = shapely.orient_polygons(shapely.get_parts(list(shapes.values())))
    return [
        ([shapely.get_coordinates(curve) for curve in (*shapely.get_rings(part),) or [part]], part.area > 0)
        for part in parts
    ]


def _joined(ends: Floats) -> list[Floats]:
    """Segments as polylines."""
    if not len(ends):
        return []
    import shapely

    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(ends)))
    return [shapely.get_coordinates(line) for line in lines]
