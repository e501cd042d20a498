"""Networks of exact geodesics on a mesh of triangles or tetrahedra."""

from .geometry import MeshGeometry

__all__ = ["MeshGeometry"]
