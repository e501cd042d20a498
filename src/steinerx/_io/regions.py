"""GeoJSON polygons as one region."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .._domains.extent import LARGEST
from .._errors import InputError
from .meshes import label, read_domain_file

_MOST_CORNERS = 200_000


def read_region(path: Path) -> Any:
    """The union of a file's polygons, each less its holes, as a shapely geometry. Heights are ignored."""
    name = label(path)
    content = read_domain_file(path)
    try:
        # Only numbers and keywords matter, so names in a legacy code page do no harm.
        polygons = list(_polygons(json.loads(content.decode(errors="replace"), strict=False)))
        rings = [
            [np.array([at[:2] for at in ring], dtype=np.float64) for ring in rings] for rings in polygons
        ]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name} is not valid JSON at line {error.lineno}; it may be cut short or of another format, "
            "so export it again"
        ) from None
    except (TypeError, ValueError, KeyError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{name} is not GeoJSON: a polygon needs a list of rings, each of [x, y] points"
        ) from None
    if sum(len(ring) for polygon in rings for ring in polygon) > _MOST_CORNERS:
        raise InputError(f"{name} has more than the limit of {_MOST_CORNERS:,} corners; simplify it first")

    parts = []
    for number, polygon in enumerate(filter(None, rings), 1):
        shell, *holes = (
            _filled(ring, f"ring {k} of polygon {number} in {name}") for k, ring in enumerate(polygon, 1)
        )
        parts.append(shell.difference(shapely.union_all(holes)) if holes else shell)
    region = shapely.union_all(parts)
    if not region.area > 0:
        raise InputError(f"{name} has no polygon with an area; give a Polygon or a MultiPolygon")
    return shapely.normalize(shapely.remove_repeated_points(region))


def _polygons(item: Any) -> Iterator[Any]:
    match None if item is None else item["type"].strip().lower():
        case "polygon":
            yield item["coordinates"]
        case "multipolygon":
            yield from item["coordinates"]
        case "feature":
            yield from _polygons(item.get("geometry"))
        case "featurecollection" | "geometrycollection" as kind:
            for member in item["features" if kind == "featurecollection" else "geometries"]:
                yield from _polygons(member)


def _filled(ring: Any, name: str) -> Any:
    if ring.ndim != 2 or ring.shape[1] != 2 or len(np.unique(ring, axis=0)) < 3:
        raise InputError(f"{name} has fewer than three [x, y] corners; complete or remove it")
    if not (np.abs(ring) < LARGEST).all():
        raise InputError(f"{name} has a coordinate that is not a finite, usable number; correct it")
    polygon = shapely.Polygon(ring)
    if not polygon.is_valid:
        raise InputError(f"{name} is no simple outline: {shapely.is_valid_reason(polygon)}; redraw it there")
    return polygon
