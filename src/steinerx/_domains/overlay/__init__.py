"""Cutting a mesh of triangles by polygons and lines."""

from .around import body_around, mesh_around
from .cut import Overlay, overlay
from .search import factors_at

__all__ = ["Overlay", "body_around", "factors_at", "mesh_around", "overlay"]
