"""Coordinate systems, units of height and true lengths."""
