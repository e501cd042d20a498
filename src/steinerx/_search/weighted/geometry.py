"""The two geometries of weighted ground. They differ only in their graph and in how they name points."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..._base.errors import InputError
from ..._base.threads import each
from ..._base.types import Floats, Ints, Stop
from ..._model.lattice import Lattice
from ..._model.layout import Layout, Skeleton
from ..._model.mesh import Mesh
from ..._model.price import Price
from .cells import (
    Spots,
    Tiles,
    around,
    cells_of_lattice,
    cells_of_mesh,
    interpolated,
    name_of,
    reversed_strand,
    spots_at,
    spots_on,
)
from .geodesics import with_geodesics
from .graph import NodeGraph
from .meshed import MeshGraph
from .parts import Parts, first_equal, parts_of
from .relax import FINE, ROUGH, Fineness, Strands, relaxed
from .routing import UnreachableError, place_loose, strand_between
from .stencil import StencilGraph
from .strands import snap
from .table import CUT_OFF, DistanceTable, extended, table_of

# Each hint costs a small sweep.
_MOST_HINTS = 300
# Up to this many triangles, a lattice can afford nodes between its own.
_SMALL_LATTICE = 20_000
# The bytes of strands that are remembered from one polish to the next.
_MEMORY = 100_000_000


class _Geometry(ABC):
    """It remembers its work between calls, so one instance serves one thread at a time."""

    def __init__(self, cells: Tiles) -> None:
        self._cells = cells
        self._prepared: tuple[bytes, NodeGraph, Spots] | None = None
        self._tables: dict[bool, DistanceTable] = {}
        self._forget()

    def _forget(self) -> None:
        self._polished: dict[bytes, Spots] = {}  # the spot of each branch point, by its coordinates
        self._strands: dict[tuple[bytes, bytes], Spots] = {}
        self._parts = Parts(self._cells)
        self._remembered, self._was_hurried = 0, False

    @abstractmethod
    def _new_graph(self, sites: Floats, stop: Stop) -> NodeGraph: ...

    @abstractmethod
    def _locate(self, sites: Floats) -> Spots: ...

    @abstractmethod
    def _coordinates(self, spots: Spots) -> Floats: ...

    def _refined(self, part: Strands, stop: Stop) -> Strands:
        """A better start for the fine stage, where the ground has one."""
        return part

    def _prepare(self, sites: Floats, stop: Stop) -> tuple[NodeGraph, Spots]:
        """The graph for these sites, and their spots."""
        key = sites.tobytes()
        if self._prepared is None or self._prepared[0] not in (key, b"hurried" + key if stop() else key):
            spots, graph = self._locate(sites), self._new_graph(sites, stop)
            self._prepared, self._tables = (b"hurried" + key if stop() else key, graph, spots), {}
        return self._prepared[1:]

    def candidates(self, sites: Floats, hints: Floats, count: int, stop: Stop) -> tuple[Floats, Floats]:
        """The sites, about ``count`` more places and the hints, and their distances in the graph."""
        graph, spots = self._prepare(sites, stop)
        table = self._tables.get(count > 0) or table_of(graph, spots, count, stop)
        if not stop():
            self._tables[count > 0] = table
        if len(hints) and count:
            # Known branch points come first among the hints, and are at most about as many as the sites.
            rest = hints[len(sites) :]
            hints = np.vstack([hints[: len(sites)], rest[:: 1 + len(rest) // _MOST_HINTS]])
            table = extended(graph, table, graph.nearest(hints), stop)
        return np.vstack([sites, graph.coordinates(table.nodes[len(sites) :])]), table.distances

    def polish(self, skeleton: Skeleton, price: Price, stop: Stop, rough: bool = False) -> Layout:
        """Make each link a cheapest path, and move the free nodes to a local minimum of the cost.

        A node that no polish has placed before first goes to the best node of the graph in a wide range.
        """
        if not len(skeleton.links):
            return Layout(skeleton, (), np.zeros(0), ())
        return self._polished_together([skeleton], price, stop, (ROUGH,) if rough else (ROUGH, FINE))[0]

    def drafts(self, skeletons: Sequence[Skeleton], price: Price, stop: Stop) -> list[Layout]:
        return self._polished_together(skeletons, price, stop, (ROUGH,))

    def _polished_together(
        self, skeletons: Sequence[Skeleton], price: Price, stop: Stop, stages: tuple[Fineness, ...]
    ) -> list[Layout]:
        if self._remembered > _MEMORY or (self._was_hurried and not stop()):
            self._forget()
        prepared = self._prepare(skeletons[0].nodes[: skeletons[0].sites], stop)

        def drawn(skeleton: Skeleton) -> Strands | None:
            if skeleton is not skeletons[0] and stop():
                return None
            for stranded in (False, True):
                with suppress(UnreachableError):
                    return self._drawn(*prepared, skeleton, _weights(skeleton, price), stop, stranded)
            raise InputError(CUT_OFF)

        pairs = zip(skeletons, each(drawn, skeletons), strict=True)
        drawings = [(skeleton, drawing) for skeleton, drawing in pairs if drawing]
        prepared[0].rest()
        places = [(drawing, *place) for _, drawing in drawings for place in parts_of(drawing)]
        parts = [part for *_, part in places]
        for stage in stages:
            parts = self._relaxed(parts, stage, stop)
        for (drawing, nodes, links, _), part in zip(places, parts, strict=True):
            drawing.nodes[nodes] = part.nodes
            for link, strand in zip(links, part.strands, strict=True):
                drawing.strands[link] = strand
        self._was_hurried = stop()
        return [self._layout(skeleton, drawing) for skeleton, drawing in drawings]

    def _drawn(
        self, graph: NodeGraph, spots: Spots, skeleton: Skeleton, weights: Floats, stop: Stop, stranded: bool
    ) -> Strands:
        """From known strands and the graph's paths. ``stranded`` free nodes start at the nearest site."""
        sites, links = skeleton.nodes[: skeleton.sites], np.asarray(skeleton.links, np.int64)
        guesses = np.r_[np.full(len(sites), -1), graph.nearest(skeleton.nodes[len(sites) :])]
        nodes = np.concatenate([spots, graph.spots(guesses[len(sites) :])])
        for k, point in enumerate(skeleton.nodes[len(sites) :], len(sites)):
            if stranded:
                guesses[k] = spots["face"][np.linalg.norm(sites - point, axis=1).argmin(), 0]
                nodes[k] = spots_at(guesses[k : k + 1])[0]
            elif point.tobytes() in self._polished:
                nodes[k], guesses[k] = self._polished[point.tobytes()], -1
        strands = place_loose(graph, nodes, guesses, links, weights, stop)
        others = [link for link in range(len(links)) if link not in strands]
        found = each(lambda link: self._strand(graph, nodes[links[link]], stop), others)
        strands |= dict(zip(others, found, strict=True))
        return Strands(nodes, len(sites), links, weights, [strands[link] for link in range(len(links))])

    def _strand(self, graph: NodeGraph, ends: Spots, stop: Stop) -> Spots:
        """Always found from the same end, so that it does not matter which thread asks first."""
        names = name_of(ends[0]), name_of(ends[1])
        if names not in self._strands and (names[::-1] in self._strands or names[1] < names[0]):
            return reversed_strand(self._strand(graph, ends[::-1].copy(), stop))
        if names not in self._strands:
            self._strands[names] = strand_between(graph, ends, stop)
        return self._strands[names]

    def _relaxed(self, parts: list[Strands], stage: Fineness, stop: Stop) -> list[Strands]:
        """Those that are not known yet are shared out among the threads."""
        twins = first_equal(parts)
        recalled = {k: self._parts.recall(parts[k], stage) for k in sorted(set(twins))}
        results = {k: known for k, known in recalled.items() if known}
        new = [k for k in recalled if k not in results]
        starts = [self._refined(parts[k], stop) if stage is FINE else parts[k] for k in new]
        found = each(lambda start: relaxed(self._cells, start, stage, stop), starts)
        for k, result in zip(new, found, strict=True):
            if not stop():
                self._parts.keep(parts[k], stage, result)
            self._remembered += sum(strand.nbytes for strand in result.strands)
            results[k] = result
        return [results[k] for k in twins]

    def _layout(self, skeleton: Skeleton, drawing: Strands) -> Layout:
        """The drawing in the caller's coordinates, by which it is also remembered."""
        nodes = self._coordinates(drawing.nodes)
        # A site keeps its own digits, and so does a branch point that has come to rest on it.
        given = skeleton.nodes[: drawing.sites]
        exact = {name_of(spot): point for spot, point in zip(drawing.nodes, given, strict=False)}
        nodes = np.array(
            [exact.get(name_of(spot), point) for spot, point in zip(drawing.nodes, nodes, strict=True)]
        )
        self._polished |= {point.tobytes(): spot for point, spot in zip(nodes, drawing.nodes, strict=True)}
        curves = []
        for strand, link in zip(drawing.strands, drawing.links, strict=True):
            self._strands[name_of(strand[0]), name_of(strand[-1])] = strand
            curves.append(self._coordinates(strand))
            curves[-1][[0, -1]] = nodes[link]
        cells = tuple(strand["cell"][:-1].copy() for strand in drawing.strands)
        return Layout(replace(skeleton, nodes=nodes), tuple(curves), drawing.lengths(self._cells), cells)


def _weights(skeleton: Skeleton, price: Price) -> Floats:
    """Of the links, up to 1. One that costs nothing should still be short."""
    weights = price(skeleton.flow())
    return np.maximum(weights / (weights.max() or 1.0), 1e-9)


class WeightedGeometry(_Geometry):
    """A mesh with a cost per unit length in each cell, and sites at its vertices.

    Points are named in the mesh's own coordinates. Lengths are measured between ``positions``, if given.
    """

    def __init__(self, mesh: Mesh, costs: Floats, positions: Floats | None = None) -> None:
        super().__init__(cells_of_mesh(mesh, costs, mesh.points if positions is None else positions))
        self._points = np.asarray(mesh.points, float)

    def _new_graph(self, sites: Floats, stop: Stop) -> NodeGraph:
        return MeshGraph(self._cells, self._points, sites, stop)

    def _locate(self, sites: Floats) -> Spots:
        used = np.flatnonzero(np.diff(self._cells.start))
        tree = KDTree(self._points[used], balanced_tree=False, compact_nodes=False)
        return spots_at(used[tree.query(sites)[1]])

    def _coordinates(self, spots: Spots) -> Floats:
        return interpolated(spots, self._points[spots["face"]])


class LatticeGeometry(_Geometry):
    """A raster, in chart coordinates, with sites anywhere on allowed ground."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._graph: NodeGraph | None = None
        if lattice.costs.size > _SMALL_LATTICE:
            super().__init__(cells_of_lattice(lattice))
        else:
            mesh, positions = lattice.mesh_of(np.arange(lattice.costs.size))
            super().__init__(cells_of_mesh(mesh, lattice.costs.ravel(), positions))

    def _forget(self) -> None:
        super()._forget()
        self._settled: list[Floats] = []

    def _new_graph(self, sites: Floats, stop: Stop) -> NodeGraph:
        if not self._cells.columns:
            return MeshGraph(self._cells, self._chart(np.arange(len(self._cells.positions))), sites, stop)
        self._graph = self._graph or StencilGraph(self._lattice, self._cells)
        return self._graph

    def _locate(self, sites: Floats) -> Spots:
        lattice = self._lattice
        corners = lattice.nodes_of(lattice.triangle_at(sites))
        along = (sites / lattice.step - corners[:, 0]) * (corners[:, 1, :1] - corners[:, 0, :1])
        weights, faces = np.c_[1 - along.sum(axis=1), along], corners @ np.array([1, lattice.shape[1] + 1])
        order = np.argsort(faces, axis=1)
        spots = spots_on(np.take_along_axis(faces, order, 1), np.take_along_axis(weights, order, 1))
        for k in range(len(spots)):
            # A site that rounding alone keeps from a side or a corner is on it.
            snap(self._cells.positions, spots[k], 1e-10, np.inf)
            if weights[k].min() < -1e-6 or not len(around(self._cells, spots[k])):
                raise InputError(
                    f"terminal {k + 1} is on forbidden ground; move it, or give that ground a cost"
                )
        return spots

    def _refined(self, part: Strands, stop: Stop) -> Strands:
        return with_geodesics(self._lattice, self._cells, part, self._settled, stop)

    def _chart(self, vertices: Ints) -> Floats:
        return np.stack(np.divmod(vertices, self._lattice.shape[1] + 1)[::-1], axis=-1) * self._lattice.step

    def _coordinates(self, spots: Spots) -> Floats:
        return interpolated(spots, self._chart(spots["face"]))
