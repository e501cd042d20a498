"""Drawing the free stretches of a network within their places."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..._base.types import Floats
from ..._model.layout import FREE, Layout
from ..._model.places import Places


def within_places(layout: Layout, places: Places) -> Layout:
    """With each free segment as a polyline in its place. From one part to another it stays a chord."""
    ways: dict[int, _Ways] = {}
    curves, cells = [], []
    for link, curve in enumerate(layout.curves):
        codes, pieces = layout.cells_of(link), [point[None] for point in curve]
        for segment in np.flatnonzero(codes <= FREE):
            place = FREE - int(codes[segment])
            ways[place] = ways.get(place) or _Ways(shapely.union_all(places.parts_of(place)))
            bends = ways[place].between(curve[segment], curve[segment + 1])
            pieces[segment + 1] = np.vstack([bends, curve[segment + 1]])
        curves.append(np.vstack(pieces))
        cells.append(np.repeat(codes, [len(piece) for piece in pieces[1:]]))
    return replace(layout, curves=tuple(curves), cells=tuple(cells))


class _Ways:
    """The sides of a place's triangles, and the segments of its lines, as a graph."""

    def __init__(self, shape: Any) -> None:
        parts = shapely.get_parts(shape)
        dimension = shapely.get_dimensions(parts)
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(parts[dimension == 2]))
        corners, line = shapely.get_coordinates(parts[dimension == 1], return_index=True)
        segments = np.stack([corners[:-1], corners[1:]], axis=1)[line[:-1] == line[1:]]
        # A segment counts as a triangle with a corner twice.
        faces = np.vstack(
            [shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3], segments[:, [0, 1, 1]]]
        )
        self._tree = shapely.STRtree(np.append(triangles, shapely.linestrings(segments)))
        self._points, index = np.unique(faces.reshape(-1, 2), axis=0, return_inverse=True)
        self._faces = index.reshape(-1, 3)
        sides = np.unique(self._faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=0).astype(np.int32)
        lengths = np.linalg.norm(self._points[sides[:, 0]] - self._points[sides[:, 1]], axis=1)
        self._graph = csr_array((lengths, tuple(sides.T)), shape=(len(self._points),) * 2)

    def between(self, start: Floats, end: Floats) -> Floats:
        """The bends of a way from one point of the place to another."""
        first, last = (self._corners_round(point) for point in (start, end))
        if first & last:
            return self._points[list(first & last)[:1] if first != last else []]
        away, before, _ = dijkstra(
            self._graph, directed=False, indices=list(last), min_only=True, return_predecessors=True
        )
        path = [min(first, key=away.__getitem__)]
        if away[path[0]] == np.inf:
            return self._points[:0]
        while before[path[-1]] >= 0:
            path.append(before[path[-1]])
        return self._points[path]

    def _corners_round(self, point: Floats) -> set[int]:
        return set(self._faces[self._tree.nearest(shapely.Point(point))].tolist())
