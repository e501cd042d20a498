"""A lattice with costs and heights as the domain. Its points are those of the lattice's chart."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely

from ..._adapt.cover import Covered, Cut
from ..._adapt.insert import insert_exactly
from ..._adapt.nearest import nearest
from ..._adapt.sequence import MeshSequence
from ..._adapt.tied import Tied
from ..._base.threads import in_pieces
from ..._base.types import Bools, Floats, Ints
from ..._certificate.evidence import Evidence
from ..._certificate.ground.separation import before_gaps, shore
from ..._model.features import Features
from ..._model.fields import Fields
from ..._model.frame import Frame
from ..._model.ground import CellCosts, for_search
from ..._model.lattice import Lattice
from ..._model.layout import Geometry, Layout
from ..._model.mesh import Mesh
from ..._model.places import Places
from ..._model.stage import Stage
from ..._search.weighted import LatticeGeometry, WeightedGeometry
from ..._search.weighted.coned import PlacesGeometry
from ..._search.weighted.surroundings import triangles_between
from .. import statement
from ..base import Division, Domain
from ..overlay import Overlay, overlay
from ..places.joining import bridged, places_among
from ..sites import Sites
from ..topology import components, labelled
from .grid import PixelGrid
from .landing import squares_join

_MANY_TRIANGLES = 400_000  # from which on a search takes over two seconds
_CELLS_AT_A_TIME = 20_000  # for a thread, and few enough for its cache


@dataclass(eq=False, kw_only=True)
class RasterDomain(Domain):
    """Without features the search runs on the lattice itself, and else on its cut mesh.

    Attributes:
        lattice: the ground, for the search and the meshes. Nodes without a height have some finite one.
        grid: where its squares lie on the map.
        is_open: whether the ground goes on, unread, to the north, south, west and east. A bound takes all
            that is out there to be free.
        to_frame: takes points of the chart to those of a network, in ``frame``.
        arrays: the costs, the heights and their place on the map, as the certificate states them.
        terminals, features, places: in the chart.
    """

    kind = "raster"
    dim = 2

    lattice: Lattice
    grid: PixelGrid
    is_open: Bools
    frame: Frame
    to_frame: Callable[[Floats], Floats]
    description: str
    arrays: Evidence
    terminals: Floats
    features: Features | None
    places: Places | None

    def __post_init__(self) -> None:
        costs, features = self.lattice.costs, self.features
        self._has_free_ground = not costs.all() or (features is not None and not features.sides.all())
        self.is_slow_to_search = costs.size > _MANY_TRIANGLES
        self.is_searched_roughly = self.lattice.true is not None or self._has_free_ground
        self._searched: tuple[bytes, Geometry, Stage | None] | None = None

    @cached_property
    def ground(self) -> CellCosts:  # type: ignore[override]
        """By the lattice's triangles, or by the cells that the polygons and lines cut them into."""
        costs = self.lattice.costs.ravel()
        if self.features is None:
            return CellCosts(costs)
        triangles, cut = self._whole_cut
        return CellCosts(costs[triangles[cut.parent]] * cut.factor)

    @cached_property
    def _whole_cut(self) -> tuple[Ints, Overlay]:
        """The allowed triangles and their cut. With places, of many only those about the terminals."""
        lattice, places = self.lattice, self.places
        allowed = np.flatnonzero(np.isfinite(lattice.costs))
        if places is not None and len(allowed) > 20_000:
            outlines = [
                shapely.get_coordinates(
                    [
                        shapely.Point(self.terminals[row]),
                        *shapely.segmentize(places.parts_of(row), lattice.step),
                    ]
                )
                for row in np.unique(places.leaders)
            ]
            triangles = triangles_between(lattice, outlines)
            cut = self._overlay(lattice.mesh_of(triangles)[0])
            # Unless the polygons and lines force a wider way.
            if not np.ptp(bridged(cut.mesh, places)[nearest(cut.mesh, self.terminals)[0]]):
                return triangles, cut
        return allowed, self._overlay(lattice.mesh_of(allowed)[0])

    def _overlay(self, mesh: Mesh, walls: Any = ()) -> Overlay:
        assert self.features is not None
        return overlay(mesh, self.features, lambda chart: self.grid.to_map(chart / self.lattice.step), walls)

    def _reached(self, mesh: Mesh, sites: Floats) -> Ints:
        """The cells that a network can reach from the sites."""
        label = bridged(mesh, self.places)
        return np.flatnonzero(np.isin(label, label[nearest(mesh, sites)[0]]))

    def geometry(self, sites: Sites) -> Geometry:
        return self._search_space(sites)[0]

    def _search_space(self, sites: Sites) -> tuple[Geometry, Stage | None]:
        """The geometry, and its mesh if it has one. Both are kept for the next search."""
        if self._searched is None or self._searched[0] != sites.points.tobytes():
            self._searched = sites.points.tobytes(), *self._new_search_space(sites)
        return self._searched[1:]

    def _new_search_space(self, sites: Sites) -> tuple[Geometry, Stage | None]:
        if self.features is None:
            return LatticeGeometry(replace(self.lattice, costs=for_search(self.lattice.costs))), None
        whole = self._whole_cut[1].mesh
        kept = self._reached(whole, sites.points)
        mesh, parent, vertices = insert_exactly(Mesh(whole.points, whole.cells[kept]), sites.points, 1e-14)
        stage = Stage(mesh, vertices, parent, origins=kept[parent])
        costs, lifted = for_search(self.ground.costs[kept[parent]]), self.lattice.lift(mesh.points)
        if self.places is None:
            return WeightedGeometry(mesh, costs, lifted), stage
        return PlacesGeometry(mesh, costs, lifted, self.places, sites.terminals), stage

    def _origins(self, sites: Sites, cells: Ints) -> Ints:
        """The ground's cell for each of these of the geometry."""
        stage = self._search_space(sites)[1] if len(sites.rows) else None
        return cells.copy() if stage is None or stage.origins is None else stage.origins[cells]

    def _costs_in(self, sites: Sites, cells: Ints) -> Floats:
        return self.ground.costs[self._origins(sites, cells)]

    def pinches(self) -> Floats:
        """The points at which the polygons and lines part the ground."""
        if self.features is None:
            return np.zeros((0, 2))
        cut = self._whole_cut[1]
        return cut.mesh.points[cut.origin != np.arange(len(cut.origin))]

    def division(self, points: Floats) -> Division | None:
        lattice, cut = self.lattice, None
        if self.features is not None:
            triangles, cut = self._whole_cut
            mesh, labels = cut.mesh, bridged(cut.mesh, self.places)
        elif squares_join(np.isfinite(lattice.costs), squares := lattice.triangle_at(points) // 2):
            return None
        else:
            triangles, mesh, labels = _shores(lattice, squares)
        (x, y), (height, width) = mesh.points.T, np.array(lattice.shape) * lattice.step
        is_outer = (np.stack([y, height - y, x, width - x])[self.is_open] <= 1e-9).any(axis=0)
        return Division(
            cells=labels,
            rows=labels[nearest(mesh, points)[0]],
            leading_out=np.unique(labels[is_outer[mesh.cells].any(axis=1)]),
            arrays=statement.parts_patch(triangles, points, cut),
        )

    def part(self, cells: Bools, rows: Bools) -> Domain:
        """Each part has the whole raster and its cut, and keeps to what its sites can reach."""
        part = copy(self)
        part.places = places_among(self.places, rows)
        return part

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        assert layout is not None
        cut = None if self.features is None else partial(self._cut_cover, sites.points)
        meshes = Covered.first(
            lattice=self.lattice, is_open=self.is_open, layout=layout, cut=cut, cells=cells
        )
        if self.places or self._has_free_ground:
            return Tied.of(meshes, self.places, sites.rows, layout)
        return meshes

    def _cut_cover(self, sites: Floats, cover: Mesh, walls: Ints) -> Cut:
        cut = self._overlay(cover, walls)
        kept = self._reached(cut.mesh, sites)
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
        return np.clip(points, 0, np.array(self.lattice.shape[::-1]) * self.lattice.step)

    def lift(self, points: Floats) -> Floats:
        return self.to_frame(points)

    def evidence(self) -> Evidence:
        arrays = super().evidence() | self.arrays
        return arrays if self.features is None else arrays | self.features.evidence()

    def locate(self, *, sites: Sites, ends: Floats, cells: Ints) -> tuple[Ints | None, Evidence]:
        """The checker gets a patch of the lattice round the network, and each edge's cell in that.

        The patch also holds each terminal, as no paid edge need come near an outlet or the site of a place.
        """
        lattice, origins = self.lattice, self._origins(sites, cells)
        stubs, middles = np.flatnonzero(cells < 0), ends.mean(axis=1)
        stops = lattice.triangle_at(np.vstack([sites.terminals, sites.true.terminals]))
        if self.features is None:
            if len(stubs):
                near = self._allowed_round(lattice.triangle_at(middles[stubs]))
                origins[stubs] = near[nearest(lattice.mesh_of(near)[0], middles[stubs])[0]]
            patch = self._allowed_round(np.append(origins, stops))
            return origins, statement.network_patch(patch) | statement.edge_cells(
                np.searchsorted(patch, origins)
            )

        triangles, whole = self._whole_cut
        if len(stubs):
            origins[stubs] = nearest(whole.mesh, middles[stubs])[0]
        patch = self._allowed_round(np.append(triangles[whole.parent[origins]], stops))
        cut = self._overlay(lattice.mesh_of(patch)[0])
        # A point just inside each edge's cell finds the same side of a border or a line in the patch.
        inside = middles + 1e-3 * (whole.mesh.points[whole.mesh.cells[origins]].mean(axis=1) - middles)
        return origins, statement.network_patch(patch, cut) | statement.edge_cells(
            nearest(cut.mesh, inside)[0]
        )

    def _allowed_round(self, triangles: Ints) -> Ints:
        """The allowed triangles of these triangles' squares, and of the squares that touch those."""
        lattice = self.lattice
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
        size = np.array(self.lattice.shape[::-1]) * self.lattice.step
        corners = self.lift(np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * size)
        slopes = np.array([(-1, 1, -1, 1), (-1, -1, 1, 1)]) @ corners / (2 * size[:, None])
        return (chart - self.project(chart)) @ slopes


def _shores(lattice: Lattice, squares: Ints) -> tuple[Ints, Mesh, Ints]:
    """The allowed triangles next to forbidden ones and in these squares, their mesh, and their parts."""
    is_allowed = np.isfinite(lattice.costs)
    is_shown = shore(is_allowed)
    is_shown.reshape(-1, 2)[squares] = is_allowed.reshape(-1, 2)[squares]
    triangles = np.flatnonzero(is_shown)
    mesh = lattice.mesh_of(triangles)[0]
    labels, before = components(mesh), before_gaps(triangles, is_allowed)
    return triangles, mesh, labelled(labels.max() + 1, labels[before], labels[before + 1])[labels]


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
