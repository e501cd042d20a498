"""A network as a graph of geodesics, and what its search needs from a geometry."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from .._base.types import Floats, Ints, Stop
from .demand import Paths
from .price import Price

# A segment within a terminal that is a line or a polygon has this for its cell, less that terminal's row.
FREE = -2


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Nodes joined by directed links, and the links that each path follows, in order.

    The first ``sites`` nodes are the terminals, which never move; the others are free branch
    points. Every link is on some route. Opposite flows between two nodes are two links.
    """

    nodes: Floats
    sites: int
    links: Ints
    paths: Paths
    routes: tuple[Ints, ...]

    def flow(self) -> Floats:
        """The mass on each link."""
        flow = np.zeros(len(self.links))
        for route, mass in zip(self.routes, self.paths.mass, strict=True):
            np.add.at(flow, route, mass)
        return flow


@dataclass(frozen=True, eq=False)
class Layout:
    """A skeleton drawn in a domain.

    ``curves[k]`` is the polyline of link k, from its first node to its second, both included. Each
    of its segments lies in the domain: on a mesh in one cell, on the sphere as a chord of at most
    0.004 radians. ``lengths[k]`` is its length, on the sphere that of the arc, and on weighted ground the
    integral of the ground's cost along it. ``cells[k]``, where a geometry gives it, has each segment's cell.
    """

    skeleton: Skeleton
    curves: tuple[Floats, ...]
    lengths: Floats
    cells: tuple[Ints, ...] | None = None

    def cells_of(self, link: int) -> Ints:
        """The cell of each segment of a link, or -1 where the geometry gives none."""
        return np.full(len(self.curves[link]) - 1, -1) if self.cells is None else self.cells[link]

    def cost(self, price: Price) -> float:
        return float(price(self.skeleton.flow()) @ self.lengths)


class Geometry(Protocol):
    """Distances and geodesics in one domain, in its local coordinates."""

    def candidates(self, sites: Floats, hints: Floats, count: int, stop: Stop) -> tuple[Floats, Floats]:
        """Places to branch at, and the matrix of distances between them, good to about 1%.

        They are the sites, the hints (moved onto the domain), and about ``count`` more, spread over
        the part of the domain that a good network could use.
        """

    def polish(self, skeleton: Skeleton, price: Price, stop: Stop, rough: bool = False) -> Layout:
        """Make each link a shortest path, and slide the free nodes to a local minimum of the cost.

        Links and routes stay as they are, so a link may end with length zero. The cost is good to
        1e-7, or where ``rough`` to 1e-4. The layout is valid however early ``stop`` comes.
        """


@runtime_checkable
class Drafting(Protocol):
    """A geometry that is quicker at several skeletons together than at each in turn."""

    def drafts(self, skeletons: Sequence[Skeleton], price: Price, stop: Stop) -> list[Layout]:
        """A rough polish of each, for the same sites. After a stop, only of some, but always the first."""
