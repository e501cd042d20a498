"""Ground that is drawn as a map: terrains, cost rasters, and flat ground with polygons, lines or costs."""
