"""A raster of terminals as a layer: each patch of pixels is a place."""

from collections import defaultdict
from typing import Any

import numpy as np
import shapely
from shapely.affinity import affine_transform
from shapely.geometry import shape

from ..._base.errors import InputError
from ..layers.model import Layer, geometry_array
from .model import Raster

_AT_ONCE = 16_000_000  # pixels


def as_patches(raster: Raster, most: int) -> Layer:
    """A feature for each value other than 0 and no-data. If there is only one, a feature for each patch."""
    if not raster.is_placed:
        raise InputError(f"{raster.name} has no georeferencing; export it with its position")
    by_value = {value: shapely.union_all(pieces) for value, pieces in sorted(_pieces(raster, most).items())}
    places, names = list(by_value.values()), [f"{value:.0f}" for value in by_value]
    if len(places) == 1:
        # Pixels that share only a corner are in one patch too.
        halos = shapely.get_parts(places[0].buffer(0.25, join_style="mitre"))
        pieces = shapely.get_parts(places[0])
        patch, piece = shapely.STRtree(pieces).query(halos, "contains")
        places = list(shapely.multipolygons(pieces[piece], indices=patch))
        places.sort(key=lambda place: (place.bounds[1], place.bounds[0]))
        names = [str(number) for number in range(1, len(places) + 1)]
    a, b, c, d, e, f = raster.transform
    geometries = geometry_array([affine_transform(place.simplify(0), (a, b, d, e, c, f)) for place in places])
    notes = (*raster.notes, *raster.nodata_notes())
    patches = [f"patch {name}" for name in names]
    return Layer(geometries, {"name": names}, patches, raster.name, "raster", raster.crs, notes)


def _pieces(raster: Raster, most: int) -> dict[float, list[Any]]:
    """The polygons of each value, in columns and rows."""
    from rasterio import Affine
    from rasterio.features import shapes

    rows, columns = raster.shape
    pieces, strip = defaultdict(list), max(1, _AT_ONCE // columns)
    for first in range(0, rows, strip):
        values = np.nan_to_num(raster.read(((first, min(first + strip, rows)), (0, columns))), copy=False)
        is_terminal = values != 0
        distinct = np.unique(values[is_terminal])
        if (distinct % 1).any() or len(distinct) > most or (is_terminal.all() and strip >= rows):
            raise InputError(
                f"{raster.name} is no raster of terminals, which has up to {most:,} whole numbers amid 0 or "
                "no-data; if it holds heights or costs, give it with --on or --cost, after the terminals"
            )
        for polygon, value in shapes(values, is_terminal, transform=Affine.translation(0, first)):
            pieces[value].append(shape(polygon))
    return pieces
