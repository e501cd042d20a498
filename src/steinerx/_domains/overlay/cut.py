"""A mesh split along the features, without its forbidden cells, and opened along the lines."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..._base.errors import InputError, SolverError
from ..._base.types import Floats, Ints
from ..._certificate.evidence import Evidence
from ..._model.features import Features
from ..._model.mesh import Mesh, unique_rows
from ..._model.noding import ToInput, cross, place
from .. import statement
from ..delaunay import triangulate
from .contacts import INSIDE, Contacts, Unclear, blend, find_contacts, require_area, require_clear
from .fans import parted
from .search import factors_at, nearby

# The distances that count as none, tried in turn until one leaves no doubt: from below half the least
# gap between features (4e-12) down to a few dozen roundings (7e-15).
_TOLERANCES = (2.0**-38, 2.0**-41, 2.0**-44, 2.0**-47)


@dataclass(frozen=True, eq=False)
class Overlay:
    """The vertices are the base's own, then new ones, then copies. Those of forbidden ground are unused.

    Attributes:
        mesh: the cells that are allowed, in the order of their parents.
        parent, factor: each cell's base cell, and its cost per unit length.
        origin: the vertex that each one is a copy of across a line, or itself.
        dropped, dropped_parent: the forbidden cells, and their base cells.
        sources, weights: (new vertices, 3), each as a mean of base vertices.
        tolerance: the distance within which a vertex is on a feature.
    """

    mesh: Mesh
    parent: Ints
    factor: Floats
    origin: Ints
    dropped: Ints
    dropped_parent: Ints
    sources: Ints
    weights: Floats
    tolerance: float

    def interpolate(self, values: Floats) -> Floats:
        """Values at the base's vertices, with any further axes, at the vertices of this mesh."""
        return blend(values, self.sources, self.weights)[self.origin]

    def evidence(self) -> Evidence:
        return statement.cut(self)


def overlay(base: Mesh, features: Features, to_input: ToInput | None = None, walls: Any = ()) -> Overlay:
    """Cut triangles by the features, which in three coordinates are upright prisms over the first two.

    ``walls`` are cells of the base that are forbidden themselves.
    """
    if base.dim != 2:
        raise InputError("polygons and lines need a flat region or a surface, not a solid; leave them out")
    segment, cell = nearby(base, features)
    for tolerance in _TOLERANCES:
        contacts = find_contacts(base, features, segment, cell, tolerance)
        _refuse_upright(base, contacts.cell, to_input)
        try:
            return _cut(base, features, contacts, tolerance, walls)
        except Unclear as unclear:
            point = unclear.point
    raise SolverError(
        f"the mesh cannot be cut at {place(point, to_input)}, where polygons, lines or its own edges nearly "
        "coincide; snap them to each other there, or move them apart"
    )


def _refuse_upright(base: Mesh, touched: Ints, to_input: ToInput | None) -> None:
    if base.points.shape[1] == 3:
        a, b, c = base.points[base.cells[touched].T]
        normals = np.cross(b - a, c - a)
        # By rounding, a vertical cell may show a little of its area from above.
        upright = np.flatnonzero(abs(normals[:, 2]) <= 1e-9 * np.linalg.norm(normals, axis=1))
        if len(upright):
            where = place((a + b + c)[upright[0], :2] / 3, to_input)
            raise InputError(
                f"a polygon's border or a line meets a vertical face of the mesh near {where}; "
                "move it clear of that face, or tilt the face"
            )


def _cut(base: Mesh, features: Features, contacts: Contacts, tolerance: float, walls: Ints) -> Overlay:
    points = blend(base.points, contacts.sources, contacts.weights)
    plan = points[:, :2]
    links = _links(plan, contacts)
    cells, parent = _split(base, plan, contacts, links)

    touched = np.zeros(len(base.cells), dtype=bool)
    touched[contacts.cell] = True
    require_clear(plan, cells[touched[parent]], features, contacts, tolerance)

    factor = factors_at(features, (plan[cells[:, 0]] + plan[cells[:, 1]] + plan[cells[:, 2]]) / 3)
    kept = np.isfinite(factor) & ~np.isin(parent, walls)
    is_barred = features.is_barred[contacts.segment]
    cuts = contacts.vertex[links[is_barred[links[:, 0]]]]
    opened, origin = parted(cells[kept], len(points), contacts.vertex[is_barred], cuts)
    return Overlay(
        mesh=Mesh(points[origin], opened),
        parent=parent[kept],
        factor=factor[kept],
        origin=origin,
        dropped=cells[~kept],
        dropped_parent=parent[~kept],
        sources=contacts.sources,
        weights=contacts.weights,
        tolerance=tolerance,
    )


def _links(plan: Floats, contacts: Contacts) -> Ints:
    """The pairs of contacts between which a segment runs through a cell or along its side, by cell."""
    order = np.lexsort((contacts.segment, contacts.cell))
    same = (np.diff(contacts.cell[order]) == 0) & (np.diff(contacts.segment[order]) == 0)
    links = np.stack([order[:-1][same], order[1:][same]], axis=1)
    edge = unique_rows(np.c_[contacts.cell[links[:, 0]], np.sort(contacts.vertex[links], axis=1)])[1]
    third = order[2:][same[:-1] & same[1:]]
    shared = links[np.bincount(edge)[edge] > 1, 0]
    if len(unclear := np.concatenate([third, shared])):
        raise Unclear(plan[contacts.vertex[unclear[0]]])
    return links


def _split(base: Mesh, plan: Floats, contacts: Contacts, links: Ints) -> tuple[Ints, Ints]:
    """All cells, split where they have new vertices, and their parents."""
    new = np.flatnonzero(contacts.side >= 0)
    new = new[np.unique(contacts.cell[new] * len(plan) + contacts.vertex[new], return_index=True)[1]]
    split = np.unique(contacts.cell[new])
    require_area(plan[base.cells[split]])

    # A slot is a vertex of one cell. Those on its rim come first, in their order round it.
    cell = np.concatenate([split.repeat(3), contacts.cell[new]])
    side = np.concatenate([np.tile(np.arange(3), len(split)), contacts.side[new]])
    order = np.lexsort((np.concatenate([np.full(3 * len(split), -np.inf), contacts.along[new]]), side, cell))
    cell, rim = cell[order], np.flatnonzero(side[order] != INSIDE)
    vertex = np.concatenate([base.cells[split].ravel(), contacts.vertex[new]])[order]
    first = np.searchsorted(cell, cell)
    onwards = np.where(np.diff(cell[rim], append=-1) == 0, rim + 1, first[rim])

    is_split = np.zeros(len(base.cells), dtype=bool)
    is_split[split] = True
    links = links[is_split[contacts.cell[links[:, 0]]]]
    keys = cell * len(plan) + vertex
    by_key = np.argsort(keys)
    slots = by_key[np.searchsorted(keys[by_key], contacts.cell[links] * len(plan) + contacts.vertex[links])]
    triangles = _triangles(plan[vertex], np.vstack([np.c_[rim, onwards], slots]), np.unique(first))
    a, b, c = plan[base.cells[cell[triangles[:, 0]]].T]
    triangles = np.where(cross(b - a, c - a)[:, None] < 0, triangles[:, ::-1], triangles)  # as their parents

    parent = np.concatenate([np.flatnonzero(~is_split), cell[triangles[:, 0]]])
    order = np.argsort(parent, kind="stable")
    return np.vstack([base.cells[~is_split], vertex[triangles]])[order], parent[order]


def _triangles(points: Floats, edges: Ints, starts: Ints) -> Ints:
    """For each cell by itself, as a surface may overhang. ``starts`` has the first point of each."""
    edges, starts = edges[np.argsort(edges[:, 0], kind="stable")], np.append(starts, len(points))
    limits = np.c_[starts, np.searchsorted(edges[:, 0], starts)].tolist()
    found = [np.zeros((0, 3), dtype=np.int64)]
    for (start, low), (end, high) in pairwise(limits):
        try:
            found.append(start + triangulate(points[start:end], edges[low:high] - start))
        except RuntimeError:
            raise Unclear(points[start]) from None
    return np.vstack(found)
