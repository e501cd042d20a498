"""Ground with places, as a mesh on which each place is a tent of all but free triangles.

The tent stands on the edges that lie on the place, and its top is the place's site. So the search slides a
link's end along a border as it slides any crossing, and passes from part to part of a place.
"""

from dataclasses import replace

import numpy as np

from ..._base.types import Floats, Ints, Stop
from ..._model.layout import FREE, Layout, Skeleton
from ..._model.mesh import Mesh
from ..._model.places import Places
from ..._model.price import Price
from .geometry import WeightedGeometry
from .graph import NodeGraph
from .meshed import MeshGraph

_CHEAP = 1e-9  # of the least cost: a tent's, which is too little to move an optimum noticeably
_ON_PLACE = 2e-10  # in plan: how far the cut may leave a vertex from the border that it is on


class PlacesGeometry:
    """A mesh that is cut along the places. ``anchors`` has the site of each input row.

    A segment of a layout that runs within a place has the cell ``FREE`` less that place's name.
    """

    def __init__(self, mesh: Mesh, costs: Floats, positions: Floats, places: Places, anchors: Floats) -> None:
        outer = np.delete(np.arange(len(mesh.cells)), places.shapes.inside(mesh.centres)[1])
        ground = Mesh(mesh.points, mesh.cells[outer])
        feet = _feet(ground, places)
        self._names, self._anchors = np.array(list(feet)), anchors
        normal = _normal(positions)
        positions = np.pad(positions, ((0, 0), (0, 3 - positions.shape[1])))

        # Each place has two tops, since a vertex that touches it alone needs a triangle too.
        cells, codes, tops, named = [ground.cells], [outer], [], []
        for number, (name, (vertices, edges)) in enumerate(feet.items()):
            top, lone = len(positions) + 2 * number, np.setdiff1d(vertices, edges)
            tent = np.vstack([edges, np.c_[lone, np.full(len(lone), top + 1)]])
            cells.append(np.c_[tent, np.full(len(tent), top)])
            codes.append(np.full(len(tent), FREE - name))
            tops.append(_tops(positions[vertices], normal))
            named.append(_tops(np.pad(mesh.points[vertices], ((0, 0), (0, 1))), np.array([0, 0, 1.0])))
        self._codes, self._tops = np.concatenate(codes), np.array(named)[:, 0]
        self._costs = np.append(costs[outer], np.full(len(self._codes) - len(outer), _CHEAP * costs.min()))
        points = np.vstack([np.pad(mesh.points, ((0, 0), (0, 1))), *named])
        whole = Mesh(points, np.vstack(cells))
        self._geometry = _Tented(whole, self._costs, np.vstack([positions, *tops]), ground=len(outer))
        self._maps = _maps(whole, np.vstack([positions, *tops]), len(outer))
        self._raised = {
            anchors[name].tobytes(): top for name, top in zip(self._names, self._tops, strict=True)
        }

    def candidates(self, sites: Floats, hints: Floats, count: int, stop: Stop) -> tuple[Floats, Floats]:
        """Those on a tent are left out, but for the top of a place that is no site."""
        idle = np.setdiff1d(self._names, self._names[_among(self._anchors[self._names], sites)])
        hints = np.vstack([self._anchors[idle], hints]) if count else hints
        found, distances = self._geometry.candidates(self._up(sites), self._up(hints), count, stop)
        is_top = (found[:, None] == self._tops).all(axis=2)
        kept = (found[:, 2] == 0) | is_top.any(axis=1)
        points = np.where(
            is_top.any(axis=1)[:, None], self._anchors[self._names[is_top.argmax(1)]], found[:, :2]
        )
        return points[kept], distances[np.ix_(kept, kept)]

    def polish(self, skeleton: Skeleton, price: Price, stop: Stop, rough: bool = False) -> Layout:
        """A branch point on a tent goes to its place's site. Lengths leave the tents out."""
        raised = self._geometry.polish(replace(skeleton, nodes=self._up(skeleton.nodes)), price, stop, rough)
        nodes = raised.skeleton.nodes[:, :2].copy()
        nodes[: skeleton.sites] = skeleton.nodes[: skeleton.sites]
        curves, cells, lengths = [], [], []
        for link, curve in enumerate(raised.curves):
            own = raised.cells_of(link)
            codes, is_aloft, flat = self._codes[own], curve[:, 2] != 0, curve[:, :2].copy()
            is_paid = codes >= 0
            steps = np.einsum("sk,skx->sx", np.diff(flat, axis=0)[is_paid], self._maps[own[is_paid]])
            lengths.append(self._costs[own[is_paid]] @ np.linalg.norm(steps, axis=1))
            for end in (0, -1):
                node = skeleton.links[link, end]
                if is_aloft[end] and node >= skeleton.sites:
                    nodes[node] = self._anchors[FREE - codes[end]]
                flat[end], is_aloft[end] = nodes[node], False
            curves.append(flat[~is_aloft])
            cells.append(codes[~is_aloft[1:]])
        return Layout(replace(skeleton, nodes=nodes), tuple(curves), np.array(lengths), tuple(cells))

    def _up(self, points: Floats) -> Floats:
        """With a third coordinate, and the places' sites at their tops."""
        raised = [self._raised.get(point.tobytes(), (*point, 0.0)) for point in points]
        return np.reshape(raised, (-1, 3))


class _Tented(WeightedGeometry):
    """The first ``ground`` cells are no tents. Only they get samples, most densely about sites and tents."""

    def __init__(self, mesh: Mesh, costs: Floats, positions: Floats, ground: int) -> None:
        super().__init__(mesh, costs, positions)
        self._ground, self._feet = ground, mesh.points[mesh.cells[ground:, 0]]

    def _new_graph(self, sites: Floats, stop: Stop) -> NodeGraph:
        job = np.vstack([sites[sites[:, 2] == 0], self._feet])
        return MeshGraph(self._cells, self._points, job, stop, self._ground)


def _among(points: Floats, others: Floats) -> np.ndarray:
    return (points[:, None] == others).all(axis=2).any(axis=1)


def _feet(ground: Mesh, places: Places) -> dict[int, tuple[Ints, Ints]]:
    """For each place that touches the ground, the vertices and the edges that lie on it."""
    owner, cell, _ = places.contacts(ground)
    feet = {}
    for name in np.unique(owner).tolist():
        edges = Mesh(ground.points, ground.cells[np.unique(cell[owner == name])]).edges[0]
        ends = ground.points[edges]
        probes = np.concatenate([ends, ends.mean(axis=1, keepdims=True)], axis=1).reshape(-1, 2)
        is_on = places.shapes.hold(np.full(len(probes), name), probes, _ON_PLACE).reshape(-1, 3)
        if is_on[:, :2].any():
            feet[name] = np.unique(edges[is_on[:, :2]]), edges[is_on.all(axis=1)]
    return feet


def _normal(positions: Floats) -> Floats:
    """Of the plane that the ground is nearest to."""
    if positions.shape[1] == 2:
        return np.array([0, 0, 1.0])
    return np.linalg.eigh(np.cov(positions.T))[1][:, 0]


def _tops(feet: Floats, normal: Floats) -> Floats:
    """Two points above the feet, as high as those are wide."""
    middle = (feet.min(axis=0) + feet.max(axis=0)) / 2
    height = max(float(np.linalg.norm(feet - middle, axis=1).max()), 1e-4)
    return middle + height * np.array([2 * normal, 2 * normal + np.roll(normal, 1) / 3])


def _maps(mesh: Mesh, positions: Floats, count: int) -> Floats:
    """For the first cells, the matrix that takes a step in plan, as a row, to the step on the ground."""
    cells = mesh.cells[:count]
    flat, laid = (each[cells[:, 1:]] - each[cells[:, :1]] for each in (mesh.points[:, :2], positions))
    return np.linalg.solve(flat, laid)
