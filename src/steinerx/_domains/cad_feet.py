"""Nearest points on the trimmed faces of a gmsh model."""

from typing import Any

import numpy as np

from .._base.types import Floats, Ints


class Feet:
    """The nearest point found so far to each point, in the coordinates of the gmsh model."""

    def __init__(self, points: Floats, guess: Floats) -> None:
        self.points, self.found = points, guess
        self.distance = np.full(len(points), np.inf)

    def offer(self, which: Ints, found: Floats) -> None:
        distance = np.linalg.norm(found - self.points[which], axis=1)
        nearer = distance < self.distance[which]
        self.distance[which[nearer]], self.found[which[nearer]] = distance[nearer], found[nearer]

    def try_face(self, gmsh: Any, face: int, which: Ints) -> tuple[Ints, Floats]:
        """Gives the points whose foot is trimmed away from the face, and their least distance from it."""
        found, at = closest(gmsh, 2, face, self.points[which])
        gap = np.linalg.norm(found - self.points[which], axis=1)
        inside = gap < self.distance[which]
        inside[inside] = [gmsh.model.isInside(2, face, pair, parametric=True) for pair in at[inside].tolist()]
        self.offer(which[inside], found[inside])
        return which[~inside], np.nan_to_num(gap[~inside])

    def try_rim(self, gmsh: Any, face: int, which: Ints) -> None:
        if not len(which):
            return
        points = self.points[which]
        curves = [tag for _, tag in gmsh.model.getBoundary([(2, face)], combined=False, oriented=False)]
        for curve in curves:
            for corner in gmsh.model.getAdjacencies(1, curve)[1]:
                self.offer(which, np.broadcast_to(gmsh.model.getValue(0, corner, []), points.shape))
        for curve in curves:
            low, high = np.reshape(gmsh.model.getBoundingBox(1, curve), (2, 3))
            near = np.linalg.norm(points - np.clip(points, low, high), axis=1) < self.distance[which]
            if near.any():
                self.offer(which[near], closest(gmsh, 1, curve, points[near])[0])


def closest(gmsh: Any, dim: int, tag: int, points: Floats) -> tuple[Floats, Floats]:
    """Feet on an untrimmed surface or on a curve, and their parameters; NaN where gmsh finds none."""
    try:
        found, at = gmsh.model.getClosestPoint(dim, tag, points.ravel())
        return np.reshape(found, (len(points), 3)), np.reshape(at, (len(points), dim))
    except Exception:  # one point without a foot fails the whole call
        if len(points) == 1:
            return np.full((1, 3), np.nan), np.full((1, dim), np.nan)
        found, at = zip(*(closest(gmsh, dim, tag, half) for half in np.array_split(points, 2)), strict=True)
        return np.vstack(found), np.vstack(at)
