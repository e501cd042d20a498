"""Terminals that the benchmark and the gallery share, with their known optima."""

import numpy as np

type Points = list[list[float]]

POLYGONS = {3: ("triangle", 3.0), 4: ("square", 3.863703), 5: ("pentagon", 4.574329), 6: ("hexagon", 5.0)}
SPHERE: Points = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, -1, 0], [-1, 0, 0]]
SPHERE_LENGTHS = {3: 3 * float(np.arccos(3**-0.5)), 4: 4.436746, 5: 5.731900}  # the last two: best known


def polygon(corners: int, radius: float = 1.0) -> Points:
    """The corners of a regular polygon, the first at the top."""
    turns = 2 * np.pi * np.arange(corners) / corners
    return (radius * np.column_stack([-np.sin(turns), np.cos(turns)])).tolist()


def scattered(count: int, seed: int = 0) -> Points:
    """Uniformly in the unit square."""
    return np.random.default_rng(seed).random((count, 2)).tolist()
