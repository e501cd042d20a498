"""Cutting a mesh of triangles by polygons and lines."""

from .cut import Overlay, overlay

__all__ = ["Overlay", "overlay"]
