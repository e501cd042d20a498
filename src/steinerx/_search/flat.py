"""The plane and space, where links are straight."""

from dataclasses import replace

import numpy as np

from .._base.types import Floats, Stop
from .._model.layout import Layout, Skeleton
from .._model.price import Price
from .newton import slide


class FlatGeometry:
    """The plane or space, by the number of columns of the points."""

    def candidates(self, sites: Floats, hints: Floats, count: int, stop: Stop) -> tuple[Floats, Floats]:
        points = np.vstack([sites, hints.reshape(-1, sites.shape[1]), mixtures(sites, count)])
        return points, np.linalg.norm(points[:, None] - points, axis=-1)

    def polish(self, skeleton: Skeleton, price: Price, stop: Stop, rough: bool = False) -> Layout:
        weights = price(skeleton.flow())
        accuracy = 1e-6 if rough else 1e-11
        nodes = slide(skeleton.nodes, skeleton.sites, skeleton.links, weights, False, accuracy, stop)
        ends = nodes[skeleton.links]
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        return Layout(replace(skeleton, nodes=nodes), tuple(ends), lengths)


def mixtures(sites: Floats, count: int) -> Floats:
    """Points in the convex hull, each a random mean of three sites."""
    random = np.random.default_rng(0)
    corners = sites[random.integers(len(sites), size=(count, 3))]
    return np.einsum("ij,ijk->ik", random.dirichlet(np.ones(3), count), corners)
