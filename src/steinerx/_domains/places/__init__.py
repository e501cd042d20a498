"""Terminals that are lines or polygons."""
