"""A result's network with a position for every node, as exports and pictures need it."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from .._base.errors import VerificationError
from .._base.types import Floats, Ints
from .._certificate.values import FreeEdges
from .record import Record


@dataclass(frozen=True, eq=False)
class Diagram:
    """``edges`` and ``terminals`` are rows of ``points``, which has 2 or 3 columns, on graphs too."""

    points: Floats
    edges: Ints
    flow: Floats
    lengths: Floats
    costs: Floats
    terminals: Ints
    names: tuple[str, ...]
    supply: Floats  # of each terminal: positive at a source, negative at a sink
    schematic: bool  # the positions are made up, for a graph without coordinates
    free: dict[int, int] = field(default_factory=dict)  # the row of the place that each free edge runs in

    def port_names(self) -> dict[int, str]:
        """`node_names`, and the name of its place for each point of a free edge."""
        names = self.node_names()
        for edge, row in self.free.items():
            names |= dict.fromkeys(self.edges[edge].tolist(), names[self.terminals[row]])
        return names

    def node_names(self) -> dict[int, str]:
        """The name of each point that has terminals."""
        names: dict[int, list[str]] = {}
        for node, name in zip(self.terminals.tolist(), self.names, strict=True):
            names.setdefault(node, []).append(name)
        return {node: ", ".join(here) for node, here in names.items()}

    def chains(self) -> list[list[int]]:
        """The edges but for the free ones, in runs of one flow that pass no terminal and no junction."""
        starts, ends = self.edges.T
        count = len(self.points)
        passing = (np.bincount(starts, minlength=count) == 1) & (np.bincount(ends, minlength=count) == 1)
        passing[self.terminals] = passing[self.edges[list(self.free)]] = False
        leaving = np.zeros(count, dtype=np.int64)
        leaving[starts] = np.arange(len(starts))
        continues = passing[ends] & (self.flow[leaving[ends]] == self.flow)
        following = np.where(continues, leaving[ends], -1).tolist()
        is_later = np.isin(np.arange(len(starts)), following)
        chains, seen = [], set(self.free)
        # The later edges are tried too, or a closed loop would be missed.
        for edge in np.argsort(is_later, kind="stable").tolist():
            chain = []
            while edge >= 0 and edge not in seen:
                seen.add(edge)
                chain.append(edge)
                edge = following[edge]
            if chain:
                chains.append(chain)
        return chains

    def nodes_along(self, chain: list[int]) -> Ints:
        return np.append(self.edges[chain[0], 0], self.edges[chain, 1])


def make_diagram(result: Record) -> Diagram:
    network, count = result.network, len(result.names)
    rows = np.array(network._vertices(), dtype=object) if network._rows is None else network._rows
    points = network.points
    if points is not None and points.shape[1] not in (2, 3):
        points = None
    shipped = [row for source, sink, _ in result.coupling for row in (source, sink)]
    limit = np.inf if points is None else len(points)
    if not (
        len(network.edges) == len(network.flow) == len(network.lengths) == len(network.costs)
        and (network.sizes is None or len(network.sizes) == len(network.flow))
        and 0 < count == len(network.terminals) == len(rows) - 2 * len(network.edges)
        and all(type(row) is int and 0 <= row < limit for row in rows.tolist())
        and all(0 <= row < count for row in shipped)
        and np.all(network.flow > 0)
    ):
        raise VerificationError("the result is damaged: the arrays of its network do not fit together")
    rows = rows.astype(np.int64)
    if network._rows is not None or points is None:
        used, rows = np.unique(rows, return_inverse=True)
        points = None if points is None else points[used]
    terminals, edges = rows[:count], rows[count:].reshape(-1, 2)
    supply = np.zeros(count)
    for source, sink, mass in result.coupling:
        supply[source] += mass
        supply[sink] -= mass
    schematic = points is None
    if points is None:
        points = _spread_out(int(rows.max()) + 1, edges, int(terminals[np.argmin(supply)]))
    return Diagram(
        points=points,
        edges=edges,
        flow=network.flow,
        lengths=network.lengths,
        costs=network.costs,
        terminals=terminals,
        names=result.names,
        supply=supply,
        schematic=schematic,
        free=_free_edges(result),
    )


def _free_edges(result: Record) -> dict[int, int]:
    if (free := result._stated(FreeEdges)) is None:
        return {}
    edges, rows = free.edges, free.rows
    limits = ((edges, len(result.network.edges)), (rows, len(result.names)))
    if edges.shape != rows.shape or not all(np.isin(each, np.arange(count)).all() for each, count in limits):
        raise VerificationError("the result is damaged: its free edges do not fit its network")
    return dict(zip(edges.tolist(), rows.tolist(), strict=True))


def backdrop(result: Record) -> tuple[str, Floats, Ints] | None:
    """The shape, points and cells of the last mesh, or else of the domain, if the result has either."""
    if result._fields is not None:
        return result._fields.shape, result._fields.points, result._fields.cells
    with suppress(VerificationError, IndexError, KeyError):  # damage is for `verify` to name
        if (domain := result._domain) and domain.mesh:
            points, cells = domain.mesh.points * domain.scale + domain.origin, domain.mesh.cells
            if points[cells].size and points.shape[1] in (2, 3):
                return {3: "triangle", 4: "tetra"}[cells.shape[1]], points, cells
    return None


def is_flat(result: Record) -> bool:
    """Whether the problem has two coordinates, or lies on a mesh whose third one is constant."""
    points = result.network.points
    if points is None or points.shape[1] != 3:
        return True
    mesh = backdrop(result)
    return mesh is not None and bool(np.all(mesh[1][:, 2:] == mesh[1][0, 2:]))


def is_map(result: Record) -> bool:
    """Whether GeoJSON can hold the network."""
    points = result.network.points
    return points is not None and points.shape[1] in (2, 3) and (result.geographic or is_flat(result))


def lon_lat(points: Floats) -> Floats:
    """Longitude and latitude in degrees, of points on a sphere about the origin."""
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def _spread_out(count: int, edges: Ints, root: int) -> Floats:
    """Positions with edges of length 1. Each branch gets a wedge by its leaves, so a tree has no crossing."""
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for start, end in edges.tolist():
        neighbours[start].append(end)
        neighbours[end].append(start)
    points, parent, right = np.zeros((count, 2)), {}, 0.0
    for top in (root, *range(count)):
        if top in parent:
            continue
        parent[top], order = top, [top]
        for node in order:
            for child in neighbours[node]:
                if child not in parent:
                    parent[child] = node
                    order.append(child)
        leaves = dict.fromkeys(order, 0)
        for node in reversed(order[1:]):
            leaves[node] = leaves[node] or 1
            leaves[parent[node]] += leaves[node]
        free = {top: 0.0}  # the angle at which the unused part of each node's wedge begins
        for node in order[1:]:
            wedge = 2 * np.pi * leaves[node] / leaves[top]
            free[node] = free[parent[node]]
            free[parent[node]] += wedge
            angle = free[node] + wedge / 2
            points[node] = points[parent[node]] + (np.cos(angle), np.sin(angle))
        tree = points[order] - points[order].mean(axis=0)
        points[order] = tree @ np.linalg.eigh(tree.T @ tree)[1][:, ::-1]  # its longer way across the page
        points[order, 0] += right - points[order, 0].min()
        right = points[order, 0].max() + 1
    return points
