"""From rasters, or from longitude and latitude, to a `RasterGround` with the terminals on it."""

from .shapes import Shapes
from .site import Site, site_on_earth, site_on_rasters

__all__ = ["Shapes", "Site", "site_on_earth", "site_on_rasters"]
