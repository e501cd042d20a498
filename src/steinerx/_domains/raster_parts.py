"""The connected parts of a raster's allowed ground."""

import numpy as np
from scipy import ndimage

from .._adapt.nearest import nearest
from .._base.types import Floats, Ints
from .._certificate.evidence import Evidence
from .._certificate.separation import before_gaps, shore
from .._model.lattice import Lattice
from .._model.mesh import Mesh
from .._model.raster_ground import RasterGround
from .base import Division
from .topology import components, groups


def pixel_division(raster: RasterGround, points: Floats) -> Division | None:
    """For a raster without polygons and lines. None if whole squares join the points, as is usual."""
    lattice = raster.lattice
    is_allowed, squares = np.isfinite(lattice.costs), lattice.triangle_at(points) // 2
    if is_allowed.all():
        return None
    joined = ndimage.label(is_allowed[..., 0] & is_allowed[..., 1])[0].ravel()[squares]
    if joined.all() and not np.ptp(joined):
        return None

    is_shown = shore(is_allowed)
    is_shown.reshape(-1, 2)[squares] = is_allowed.reshape(-1, 2)[squares]
    triangles = np.flatnonzero(is_shown)
    mesh = lattice.mesh_of(triangles)[0]
    labels, before = components(mesh), before_gaps(triangles, is_allowed)
    labels = groups(labels.max() + 1, labels[before], labels[before + 1])[labels]
    return patch_division(raster, points, triangles=triangles, mesh=mesh, labels=labels, cut={})


def patch_division(
    raster: RasterGround, points: Floats, *, triangles: Ints, mesh: Mesh, labels: Ints, cut: Evidence
) -> Division:
    """From the labels of a mesh of these triangles. ``cut`` has the arrays of their overlay, if any."""
    arrays = {f"parts_{name}": array for name, array in cut.items()}
    is_outer = (_depths(raster.lattice, mesh.points)[raster.is_open] <= 1e-9).any(axis=0)
    return Division(
        cells=labels,
        rows=labels[nearest(mesh, points)[0]],
        leading_out=np.unique(labels[is_outer[mesh.cells].any(axis=1)]),
        arrays=arrays | {"parts_triangles": triangles, "parts_points": points},
    )


def _depths(lattice: Lattice, points: Floats) -> Floats:
    """How far each point of the chart is from the north, south, west and east sides."""
    (x, y), (height, width) = points.T, np.array(lattice.shape) * lattice.step
    return np.stack([y, height - y, x, width - x])
