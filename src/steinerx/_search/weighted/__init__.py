"""Networks on ground whose cost varies by place: a mesh with a cost in each cell, or a raster."""

from .geometry import LatticeGeometry, WeightedGeometry

__all__ = ["LatticeGeometry", "WeightedGeometry"]
