"""The geometry of a domain that is a given mesh."""

from dataclasses import replace
from math import dist

import numpy as np

from ..._base.types import Floats, Stop
from ..._model.layout import Layout, Skeleton
from ..._model.mesh import Mesh
from ..._model.price import Price
from ..space import padded
from .samples import distances, spread
from .slide import Slide
from .space import MeshSpace, Place
from .tetrahedra import TetrahedronSpace
from .triangles import TriangleSpace


class MeshGeometry:
    """Distances and geodesics in a connected mesh, with terminals at its vertices.

    It keeps working memory between calls, so one instance serves one thread at a time.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._space: MeshSpace = TriangleSpace(mesh) if mesh.dim == 2 else TetrahedronSpace(mesh)
        self._coordinates = mesh.points.shape[1]
        self._sites: dict[bytes, Place] = {}

    def candidates(self, sites: Floats, hints: Floats, count: int, stop: Stop) -> tuple[Floats, Floats]:
        """The sites, the hints on the mesh and about ``count`` more places, and their distances."""
        given = [self._site(point) for point in padded(sites)]
        given += [self._space.move(self._space.locate(point)[0], np.zeros(3)) for point in padded(hints)]
        places = given + spread(self._space, given, len(sites), count, stop)
        points = self._cropped(np.array([place.point for place in places]))
        return points, distances(self._space, places, stop)

    def polish(self, skeleton: Skeleton, price: Price, stop: Stop, rough: bool = False) -> Layout:
        """Make each link a shortest path, and slide the free nodes to a local minimum of the cost."""
        if not len(skeleton.links):
            return Layout(skeleton, (), np.zeros(0))
        links, weights = np.asarray(skeleton.links, dtype=np.int64), price(skeleton.flow())
        places = self._places(skeleton, weights, stop)
        drawing = Slide(self._space, places, skeleton.sites, links, weights, stop, rough).run()
        nodes = self._cropped(np.array([place.point for place in drawing.places]))
        curves = tuple(self._cropped(_without_repeats(curve.points)) for curve in drawing.curves)
        lengths = np.array([np.linalg.norm(np.diff(curve, axis=0), axis=1).sum() for curve in curves])
        return Layout(replace(skeleton, nodes=nodes), curves, lengths)

    def _cropped(self, points: Floats) -> Floats:
        return np.ascontiguousarray(points[:, : self._coordinates])

    def _site(self, point: Floats) -> Place:
        key = point.tobytes()
        if key not in self._sites:
            space = self._space
            self._sites[key] = space.at_vertex(space.nearest_corner(space.locate(point)[0])[0])
        return self._sites[key]

    def _places(self, skeleton: Skeleton, weights: Floats, stop: Stop) -> list[Place]:
        """Each node on the mesh. Where several sheets are about as near, on the one that suits its links."""
        space, nodes, sites = self._space, padded(skeleton.nodes), skeleton.sites
        places = [self._site(point) for point in nodes[:sites]]
        places += [space.locate(point)[0] for point in nodes[sites:]]
        error = max(dist(place.point, point) for place, point in zip(places, nodes, strict=True))
        doubts = {}
        for node in range(sites, len(nodes)):
            options = [places[node]] if stop() else space.locate(nodes[node], 3 * error + 1e-9)
            options = [space.move(option, np.zeros(3)) for option in options[:4]]
            places[node] = options[0]
            if len(options) > 1:
                doubts[node] = options
        while doubts and not stop():
            settled: dict[int, list[tuple[Place, float]]] = {node: [] for node in doubts}
            for (a, b), weight in zip(skeleton.links.tolist(), weights, strict=True):
                for node, other in ((a, b), (b, a)):
                    if node in doubts and other not in doubts:
                        settled[node].append((places[other], weight))
            node = max(doubts, key=lambda node: len(settled[node]))
            options = doubts.pop(node)
            costs = [
                sum(weight * space.shortest(option, end, stop, True).length for end, weight in settled[node])
                for option in options
            ]
            places[node] = options[int(np.argmin(costs))]
        return places


def _without_repeats(points: Floats) -> Floats:
    """The polyline without segments that are mere rounding, but with both of its ends."""
    inner = points[1:-1]
    keep = np.abs(inner - points[:-2]).max(axis=1) > 1e-14
    keep &= np.abs(inner - points[-1]).max(axis=1) > 1e-14
    return np.concatenate([points[:1], inner[keep], points[-1:]])
