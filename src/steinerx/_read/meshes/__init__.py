"""Mesh files and objects, as a `Soup` of cells that the domains repair."""
