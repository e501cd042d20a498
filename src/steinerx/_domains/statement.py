"""How a certificate states the ground. No other module of this package names one of its arrays."""

from typing import Any

import numpy as np

from .._base.types import Bools, Floats, Ints
from .._certificate.evidence import Evidence
from .._certificate.ground.ellipsoid import Ellipsoid
from .._model.frame import Frame
from .._model.layout import FREE
from .._model.mesh import Mesh


def framed(kind: str, frame: Frame) -> Evidence:
    """What every domain has: the checker's name for it, and its local coordinates."""
    return {
        "kind": np.array(kind),
        "origin": np.asarray(frame.origin, dtype=float),
        "scale": np.array(float(frame.scale)),
    }


def true_lengths(ellipsoid: Ellipsoid | None = None, table: Floats | None = None) -> Evidence:
    """On an ellipsoid, or by a table of a map's metric. With neither, lengths are those on the map."""
    if table is not None:
        return {"metric_table": table}
    return {} if ellipsoid is None else {"earth_axes": np.array([ellipsoid.major, ellipsoid.minor])}


def torus(major: float, minor: float) -> Evidence:
    return {"surface_radii": np.array([major, minor], dtype=float)}


def height(expression: str, corners: Floats) -> Evidence:
    return {"surface_height": np.array(expression), "surface_box": corners}


def model(longest_edge: float, stretch: Floats) -> Evidence:
    """How a CAD model differs from its triangulation."""
    return {"surface_reach": np.array(longest_edge), "surface_stretch": stretch}


def mesh(points: Floats, cells: Ints, costs: Floats | None) -> Evidence:
    """The domain itself."""
    arrays: Evidence = {"domain_points": points, "domain_cells": cells.astype(np.int32)}
    return arrays if costs is None else arrays | {"domain_costs": costs}


def region(corners: Floats, rings: Ints) -> Evidence:
    """The polygons that the mesh fills."""
    return {"region_points": corners, "region_rings": rings}


def region_chart(chart: Mesh, vertex: Ints) -> Evidence:
    """A region's mesh in degrees, and the vertex on the Earth for each of its points."""
    return {
        "region_chart_points": chart.points,
        "region_chart_cells": chart.cells.astype(np.int32),
        "region_chart_vertices": vertex.astype(np.int32),
    }


def closed_corners(origin: Ints) -> Evidence:
    """The vertex that each one of a region's mesh is a copy of."""
    return {"closed_origin": origin}


def body(corners: Floats) -> Evidence:
    """The convex part of the plane that was meshed."""
    return {"body_points": corners}


def base(uncut: Mesh, costs: Floats) -> Evidence:
    """The mesh before it was cut."""
    return {"base_points": uncut.points, "base_cells": uncut.cells.astype(np.int32), "base_costs": costs}


def cut(overlay: Any) -> Evidence:
    """For an `Overlay`."""
    return {
        "overlay_points": overlay.mesh.points,
        "overlay_cells": overlay.mesh.cells,
        "overlay_parent": overlay.parent,
        "overlay_origin": overlay.origin,
        "overlay_dropped": overlay.dropped,
        "overlay_dropped_parent": overlay.dropped_parent,
        "overlay_tolerance": np.array(overlay.tolerance),
    }


def kept(is_kept: Bools) -> Evidence:
    """Which cells of the cut mesh are the domain's."""
    return {"domain_origins": np.flatnonzero(is_kept).astype(np.int32)}


def terminals(points: Floats) -> Evidence:
    return {"terminals": points}


def raster(
    *, transform: Floats, radius: float, is_open: Bools, costs: Floats | None, heights: Floats | None
) -> Evidence:
    """The squares of a window. ``radius`` is that of the sphere that degrees lie on, and else 0."""
    arrays = {
        "raster_transform": transform.ravel(),
        "raster_radius": np.array(radius),
        "raster_open": is_open,
    }
    values = {"raster_costs": costs, "raster_heights": heights}
    return arrays | {name: array for name, array in values.items() if array is not None}


def edge_cells(cells: Ints) -> Evidence:
    """The cell that holds each edge of the network."""
    return {"edge_cells": cells}


def network_patch(triangles: Ints, overlay: Any = None) -> Evidence:
    """The triangles of a lattice round the network, and their cut."""
    return {"patch_triangles": triangles} | _prefixed("patch", overlay)


def parts_patch(triangles: Ints, points: Floats, overlay: Any = None) -> Evidence:
    """The triangles of a lattice that show its parts, the rows' points on them, and their cut."""
    return {"parts_triangles": triangles, "parts_points": points} | _prefixed("parts", overlay)


def parts(rows: Ints, cells: Ints) -> Evidence:
    """The part of each row and each cell."""
    return {"parts_rows": rows, "parts_cells": cells}


def free_edges(points: Floats, cells: Ints) -> Evidence:
    """Which edges of a network run within a place, from its points and its edges' cells."""
    free = np.flatnonzero(cells <= FREE)
    return {"places_network": points, "places_free_edges": free, "places_free_rows": FREE - cells[free]}


def _prefixed(prefix: str, overlay: Any) -> Evidence:
    return {} if overlay is None else {f"{prefix}_{name}": array for name, array in cut(overlay).items()}
