"""A terrain or a cost raster as the domain. Its points are those of the lattice's chart."""

from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._adapt.cover import Covered, Cut
from .._adapt.insert import insert_exactly
from .._adapt.nearest import nearest
from .._adapt.sequence import MeshSequence
from .._adapt.tied import Tied
from .._base.threads import in_pieces
from .._base.types import Bools, Floats, Ints
from .._certificate.evidence import Evidence
from .._model.fields import Fields
from .._model.ground import CellCosts, for_search
from .._model.layout import Geometry, Layout
from .._model.mesh import Mesh
from .._model.raster_ground import RasterGround
from .._model.stage import Stage
from .base import Division, Domain
from .overlay import Overlay, overlay
from .raster_parts import patch_division, pixel_division
from .sites import Sites
from .topology import components

_ON_SIDE = 1e-14  # in the chart: a site that is nearer to a side is put onto it
_MANY_TRIANGLES = 400_000  # from which on a search takes over two seconds
_CELLS_AT_A_TIME = 20_000  # for a thread, and few enough for its cache


class RasterDomain(Domain):
    """Without polygons and lines the search runs on the lattice itself, and else on its cut mesh."""

    kind = "raster"
    dim = 2

    def __init__(self, raster: RasterGround) -> None:
        self.raster, self.frame, self.description = raster, raster.frame, raster.description
        self.is_slow_to_search = raster.lattice.costs.size > _MANY_TRIANGLES
        self.is_searched_roughly = raster.lattice.true is not None or self.has_free_ground
        self._searched: tuple[bytes, Geometry, Stage | None] | None = None

    @cached_property
    def has_free_ground(self) -> bool:
        features = self.raster.features
        return not self.raster.lattice.costs.all() or (features is not None and not features.sides.all())

    @cached_property
    def ground(self) -> CellCosts:  # type: ignore[override]
        """By the lattice's triangles, or by the cells that the polygons and lines cut them into."""
        costs = self.raster.lattice.costs.ravel()
        if self.raster.features is None:
            return CellCosts(costs)
        triangles, cut = self._whole_cut
        return CellCosts(costs[triangles[cut.parent]] * cut.factor)

    @cached_property
    def _whole_cut(self) -> tuple[Ints, Overlay]:
        triangles = np.flatnonzero(np.isfinite(self.raster.lattice.costs))
        return triangles, self._overlay(self.raster.lattice.mesh_of(triangles)[0])

    def _overlay(self, mesh: Mesh, walls: Any = ()) -> Overlay:
        assert self.raster.features is not None
        return overlay(mesh, self.raster.features, self._on_map, walls)

    def _on_map(self, chart: Floats) -> Floats:
        transform = self.raster.transform
        return chart / self.raster.lattice.step @ transform[:, :2].T + transform[:, 2]

    def geometry(self, sites: Sites) -> Geometry:
        return self._search_space(sites)[0]

    def _search_space(self, sites: Sites) -> tuple[Geometry, Stage | None]:
        """The geometry, and its mesh if it has one. Both are kept for the next search."""
        from .._search.weighted import LatticeGeometry

        key, lattice = sites.points.tobytes(), self.raster.lattice
        if self._searched is None or self._searched[0] != key:
            if self.raster.features is None:
                self._searched = key, LatticeGeometry(replace(lattice, costs=for_search(lattice.costs))), None
            else:
                whole = self._whole_cut[1].mesh
                kept = _part_with(whole, self._parts(whole), sites.points)
                mesh, parent, vertices = insert_exactly(
                    Mesh(whole.points, whole.cells[kept]), sites.points, _ON_SIDE
                )
                stage = Stage(mesh, vertices, parent, origins=kept[parent])
                geometry = self._geometry_on(mesh, for_search(self.ground.costs[kept[parent]]), sites)
                self._searched = key, geometry, stage
        return self._searched[1:]

    def _costs_in(self, sites: Sites, cells: Ints) -> Floats:
        stage = self._search_space(sites)[1]
        return self.ground.costs[cells if stage is None or stage.origins is None else stage.origins[cells]]

    def _geometry_on(self, mesh: Mesh, costs: Floats, sites: Sites) -> Geometry:
        from .._search.weighted import WeightedGeometry

        return WeightedGeometry(mesh, costs, self.raster.lattice.lift(mesh.points))

    def _parts(self, mesh: Mesh) -> Ints:
        """A label for each cell, which is the same where a network can pass between two."""
        return components(mesh)

    def pinches(self) -> Floats:
        """The points at which the polygons and lines part the ground."""
        if self.raster.features is None:
            return np.zeros((0, 2))
        cut = self._whole_cut[1]
        return cut.mesh.points[cut.origin != np.arange(len(cut.origin))]

    def division(self, points: Floats) -> Division | None:
        if self.raster.features is None:
            return pixel_division(self.raster, points)
        triangles, cut = self._whole_cut
        labels = self._parts(cut.mesh)
        return patch_division(
            self.raster, points, triangles=triangles, mesh=cut.mesh, labels=labels, cut=cut.evidence()
        )

    def part(self, cells: Bools, rows: Bools) -> Domain:
        """Each part has the whole raster, and keeps to what its sites can reach."""
        return copy(self)

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        assert layout is not None
        raster = self.raster
        cut = None if raster.features is None else partial(self._cut_cover, sites.points)
        meshes = Covered.first(
            lattice=raster.lattice, is_open=raster.is_open, layout=layout, cut=cut, cells=cells
        )
        return (
            Tied.of(meshes, self.places, sites.rows, layout)
            if self.places or self.has_free_ground
            else meshes
        )

    def _cut_cover(self, sites: Floats, cover: Mesh, walls: Ints) -> Cut:
        cut = self._overlay(cover, walls)
        kept = _part_with(cut.mesh, self._parts(cut.mesh), sites)
        return Cut(
            mesh=Mesh(cut.mesh.points, cut.mesh.cells[kept]),
            parent=cut.parent[kept],
            origins=kept,
            parents_by_origin=cut.parent,
            factors=cut.factor,
            evidence=cut.evidence(),
        )

    def first_cells(self, sites: int) -> int:
        return 2000 + 60 * sites

    def project(self, points: Floats) -> Floats:
        lattice = self.raster.lattice
        return np.clip(points, 0, np.array(lattice.shape[::-1]) * lattice.step)

    def lift(self, points: Floats) -> Floats:
        return self.raster.lift(points)

    def evidence(self) -> Evidence:
        raster = self.raster
        arrays = super().evidence() | raster.arrays
        return arrays if raster.features is None else arrays | raster.features.evidence()

    def locate(self, *, sites: Sites, ends: Floats, cells: Ints) -> tuple[Ints | None, Evidence]:
        """The checker gets a patch of the lattice round the network, and each edge's cell in that.

        The patch also holds each terminal, as no paid edge need come near an outlet or the site of a place.
        """
        lattice, stage = self.raster.lattice, self._search_space(sites)[1] if len(sites.rows) else None
        stubs, middles = np.flatnonzero(cells < 0), ends.mean(axis=1)
        stops = lattice.triangle_at(np.vstack([sites.terminals, sites.true.terminals]))
        if self.raster.features is None:
            origins = cells.copy()
            if len(stubs):
                near = self._allowed_round(lattice.triangle_at(middles[stubs]))
                origins[stubs] = near[nearest(lattice.mesh_of(near)[0], middles[stubs])[0]]
            patch = self._allowed_round(np.append(origins, stops))
            return origins, {"patch_triangles": patch, "edge_cells": np.searchsorted(patch, origins)}

        triangles, whole = self._whole_cut
        origins = cells.copy() if stage is None or stage.origins is None else stage.origins[cells]
        if len(stubs):
            origins[stubs] = nearest(whole.mesh, middles[stubs])[0]
        patch = self._allowed_round(np.append(triangles[whole.parent[origins]], stops))
        cut = self._overlay(lattice.mesh_of(patch)[0])
        # A point just inside each edge's cell finds the same side of a border or a line in the patch.
        inside = middles + 1e-3 * (whole.mesh.points[whole.mesh.cells[origins]].mean(axis=1) - middles)
        arrays = {f"patch_{name}": array for name, array in cut.evidence().items()}
        return origins, arrays | {"patch_triangles": patch, "edge_cells": nearest(cut.mesh, inside)[0]}

    def _allowed_round(self, triangles: Ints) -> Ints:
        """The allowed triangles of these triangles' squares, and of the squares that touch those."""
        lattice = self.raster.lattice
        row, column = np.divmod(np.unique(triangles // 2), lattice.shape[1])
        steps = np.array([-1, 0, 1])
        rows = np.clip(row[:, None, None] + steps[:, None], 0, lattice.shape[0] - 1)
        columns = np.clip(column[:, None, None] + steps, 0, lattice.shape[1] - 1)
        near = (2 * np.unique(rows * lattice.shape[1] + columns)[:, None] + (0, 1)).ravel()
        return near[np.isfinite(lattice.costs.ravel()[near])]

    def fields_in_input(self, fields: Fields) -> Fields:
        """Each cell is laid on the ground by its corners, and a flux is carried along by Piola's map."""
        chart = fields.points
        points = self.frame.to_input(self.lift(self.project(chart)) + self._beyond(chart))
        pieces = in_pieces(partial(_piola, chart, points), fields.cells, _CELLS_AT_A_TIME)
        piola, area = map(np.concatenate, zip(*pieces, strict=True))
        return replace(
            fields,
            points=points,
            density=fields.density * self.frame.scale / area,
            flux=fields.flux @ piola,
            nodal=None if fields.nodal is None else fields.nodal @ piola[:, None],
        )

    def _beyond(self, chart: Floats) -> Floats:
        """Where a cover overhangs the raster: the way on from its edge, at its mean slope."""
        size = np.array(self.raster.lattice.shape[::-1]) * self.raster.lattice.step
        corners = self.lift(np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * size)
        slopes = np.array([(-1, 1, -1, 1), (-1, -1, 1, 1)]) @ corners / (2 * size[:, None])
        return (chart - self.project(chart)) @ slopes


def _part_with(mesh: Mesh, label: Ints, sites: Floats) -> Ints:
    """The cells that a network can reach from the sites."""
    return np.flatnonzero(np.isin(label, label[nearest(mesh, sites)[0]]))


def _piola(chart: Floats, points: Floats, cells: Ints) -> tuple[Floats, Floats]:
    """For each cell, J / a and a: a row of the chart times J is a row on the ground, and areas grow by a.

    It is written out, as LAPACK would take several times longer on so many tiny matrices.
    """
    flat, laid = (at.take(cells.T[1:], axis=0) - at.take(cells[:, 0], axis=0) for at in (chart, points))
    (x0, y0), (x1, y1) = flat.transpose(0, 2, 1)[..., None]
    determinant = x0 * y1 - y0 * x1
    east, south = (y1 * laid[0] - y0 * laid[1]) / determinant, (x0 * laid[1] - x1 * laid[0]) / determinant
    squares = [np.einsum("cd,cd->c", *pair) for pair in ((east, east), (south, south), (east, south))]
    area = np.sqrt(squares[0] * squares[1] - squares[2] ** 2)
    return np.stack([east, south], axis=1) / area[:, None, None], area
