"""Domains on a lattice: that of the user's rasters, or one that carries true lengths."""
