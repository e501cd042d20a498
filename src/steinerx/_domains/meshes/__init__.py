"""Domains that are a mesh: the user's own, that of a region, or that of the plane with features."""
