"""The unit sphere, where links are arcs of great circles."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from .._base.types import Floats, Stop
from .._model.layout import Layout, Skeleton
from .._model.price import Price
from .flat import mixtures
from .newton import slide
from .space import SPHERE, continuous_space, distances, heading

_LONGEST_CHORD = 0.004


class SphereGeometry:
    """The unit sphere about the origin."""

    def candidates(self, sites: Floats, hints: Floats, count: int, stop: Stop) -> tuple[Floats, Floats]:
        # The noise gives a direction to the centre, and spreads the means of antipodal sites.
        others = np.vstack([hints.reshape(-1, 3), mixtures(sites, count)])
        depth = np.maximum(1 - np.linalg.norm(others, axis=1, keepdims=True), 0)
        others += 0.3 * depth**4 * np.random.default_rng(1).normal(size=others.shape)
        points = np.vstack([sites, others / np.linalg.norm(others, axis=1, keepdims=True)])
        return points, 2 * np.arctan2(cdist(points, points), cdist(points, -points))

    def polish(self, skeleton: Skeleton, price: Price, stop: Stop, rough: bool = False) -> Layout:
        nodes = skeleton.nodes.astype(float)
        nodes[skeleton.sites :] /= np.linalg.norm(nodes[skeleton.sites :], axis=1, keepdims=True)
        weights = price(skeleton.flow())
        nodes = slide(nodes, skeleton.sites, skeleton.links, weights, True, 1e-6 if rough else 1e-11, stop)
        first, second = nodes[skeleton.links.T]
        lengths = distances(continuous_space(SPHERE), first, second)
        return Layout(replace(skeleton, nodes=nodes), tuple(map(_chords, first, second, lengths)), lengths)


def _chords(first: Floats, second: Floats, angle: float) -> Floats:
    angles = np.linspace(0, angle, math.floor(angle / _LONGEST_CHORD) + 2)[:, None]
    curve = np.cos(angles) * first + np.sin(angles) * np.array(heading(tuple(first), tuple(second)))
    curve[-1] = second
    return curve
