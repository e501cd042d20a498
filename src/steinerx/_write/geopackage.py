"""The network as a GeoPackage, with the layers ``network``, ``terminals`` and perhaps ``places``."""

import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._base.files import MARK
from .._read.systems import as_wkt

_TEXTS = ("name", "from_name", "to_name", "size")
_BRANCH_FIELDS = ("from_name", "to_name", "flow", "length", "cost")
_TERMINAL_FIELDS = ("name", "mass")


def can_write_geopackage() -> bool:
    """Whether the gis extra is installed."""
    return find_spec("pyogrio") is not None


def write_geopackage(features: list[dict[str, Any]], crs: str, file: BinaryIO) -> None:
    """Write the features of network.geojson."""
    places = [feature for feature in features if "place" in feature["properties"]]
    features = [feature for feature in features if "place" not in feature["properties"]]
    points = [feature for feature in features if feature["geometry"]["type"] == "Point"]
    lines = [feature for feature in features if feature["geometry"]["type"] != "Point"]
    heights = " Z" if len(points[0]["geometry"]["coordinates"]) == 3 else ""
    is_cut = any(feature["geometry"]["type"] == "MultiLineString" for feature in lines)
    line_type = "MultiLineString" if is_cut else "LineString"
    size = ("size",) if lines and "size" in lines[0]["properties"] else ()
    with tempfile.TemporaryDirectory() as folder:  # SQLite writes only to a file of its own
        path = Path(folder, "network.gpkg")
        _write_layer(path, "network", lines, line_type + heights, _BRANCH_FIELDS + size, crs)
        _write_layer(path, "terminals", points, "Point" + heights, _TERMINAL_FIELDS, crs)
        if places:
            _write_layer(path, "places", places, "Unknown", _TERMINAL_FIELDS, crs)
        file.write(path.read_bytes())


def _write_layer(
    path: Path, layer: str, features: list[dict[str, Any]], kind: str, fields: tuple[str, ...], crs: str
) -> None:
    from pyogrio.raw import write
    from shapely.geometry import shape

    columns = [
        np.array([feature["properties"][field] for feature in features], object if field in _TEXTS else float)
        for field in fields
    ]
    write(
        path,
        geometry=np.array([shape(feature["geometry"]).wkb for feature in features], dtype=object),
        field_data=columns,
        fields=fields,
        layer=layer,
        driver="GPKG",
        geometry_type=kind,
        promote_to_multi=kind.startswith("Multi"),
        crs=as_wkt(crs),  # GDAL would take other text for the name of a file, or an address
        dataset_options={"VERSION": "1.2"},  # older GIS warn of a later one
        layer_options={"DESCRIPTION": MARK},
    )
