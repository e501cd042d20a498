"""Meshes that are fine along a network without holding it, for a flux that is expected to follow it."""

import numpy as np
from scipy.spatial import KDTree

from .._base.types import Floats
from .._model.layout import Layout
from .sequence import MeshSequence

_BAND = 0.03  # of a link's mean length: about as far as a coarse flux spreads from it
_PASSES = 4  # a coarse mesh cannot tell where the band is


def graded_along(meshes: MeshSequence, layout: Layout, cells: int) -> MeshSequence:
    """With about that many more cells, beside the network's links.

    Or as it is, if the links are shorter than its cells: meshing anew cannot follow so steep a grading.
    """
    length = float(np.mean([_arc_lengths(curve)[-1] for curve in layout.curves]))
    if length**2 < np.median(meshes.plain().mesh.measures):
        return meshes
    width = _BAND * length
    network = KDTree(np.vstack([_evenly(curve, width) for curve in layout.curves]))
    wanted = len(meshes.plain().mesh.cells) + cells
    for left in range(_PASSES, 0, -1):
        stage = meshes.plain()
        mesh = stage.mesh
        squares = width**2 + mesh.measures / 2
        density = np.exp(-(network.query(mesh.centres)[0] ** 2) / squares) / np.sqrt(squares)
        growth = (wanted / len(mesh.cells)) ** (1 / left)
        meshes = meshes.graded(np.bincount(stage.parent, density * mesh.measures), growth)
    return meshes


def _arc_lengths(curve: Floats) -> Floats:
    return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(curve, axis=0), axis=1)))


def _evenly(curve: Floats, spacing: float) -> Floats:
    """Points along the curve, at most that far apart."""
    lengths = _arc_lengths(curve)
    places = np.linspace(0, lengths[-1], 2 + int(lengths[-1] / spacing))
    return np.stack([np.interp(places, lengths, axis) for axis in curve.T], axis=1)
