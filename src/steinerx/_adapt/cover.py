"""Meshes of a raster's chart that are fine only where the bound needs the pixels.

A cell charges what the cheapest of its pixels does, so a bound on any such mesh holds for the raster itself.
Bisection keeps the cells' sides along rows, columns and diagonals, where they come to fit the pixels exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from .._base.threads import both, in_pieces
from .._base.types import Bools, Floats, Ints
from .._model.ground import CellCosts
from .._model.lattice import Lattice
from .._model.layout import Layout
from .._model.mesh import Mesh
from .._model.stage import Stage
from .diagonals import Crosswise
from .embed import embed_exactly
from .insert import insert_exactly
from .sequence import Bisecting
from .split import bisect
from .survey import survey

# These six were tuned together, on land cover and on a steep terrain.
_PIXEL_ERROR = 0.001  # what a cell's own size counts for beside its roughness
_SPREAD = 0.6  # the power of the energy's density: the flux moves on from refined cells to those beside them
_TOIL = 0.75  # the power of a cell's width that it takes to resolve it: most roughness is the pixels' own
_MEMORY = 0.6  # the share of earlier rounds in the traffic: the flux returns to routes that it has left
_FORESEEN = 0.25  # of the energy: so much more is expected beside the network, once its rivals are resolved
_BAND = 0.07  # of a link's length: straying that far costs about 1% of it
_NEARLY_RESOLVED = 1 / 3  # of the energy: while the cells lose more, the flux stays far from the network
_FINEST = 2.0**-16  # pixels: the checker takes corners down to 2^-20
_WALL = 4  # crossing one forbidden pixel costs as much as crossing the raster that many times


@dataclass(frozen=True, eq=False)
class Cut:
    """A cover cut by polygons and lines: the part that holds the sites, and the arrays that show it.

    ``origins`` numbers its cells in those arrays. ``factors`` has the polygons' cost for each such number.
    """

    mesh: Mesh
    parent: Ints
    origins: Ints
    parents_by_origin: Ints
    factors: Floats
    evidence: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False, kw_only=True)
class Covered(Bisecting):
    """Attributes:
    is_open: the sides of the lattice on which the potentials are zero: north, south, west, east.
    cut: cuts a mesh by the ground's polygons and lines, if it has any, and leaves out the given cells.
    forms, roughness: for each cell of the ``cover``, as `survey` gives them.
    layout: the network that was embedded last.
    traffic: the energy's density in each cell, as a running mean over the rounds.
    """

    lattice: Lattice
    is_open: Bools
    sites: Floats
    cut: Callable[[Mesh, Ints], Cut] | None
    cover: Mesh
    forms: Floats
    roughness: Floats
    layout: Layout
    traffic: Floats

    @classmethod
    def first(
        cls,
        *,
        lattice: Lattice,
        is_open: Bools,
        layout: Layout,
        cut: Callable[[Mesh, Ints], Cut] | None,
        cells: int,
    ) -> Self:
        """About that many cells, most of them near the network."""
        mesh, skeleton = _squares(lattice, is_open), layout.skeleton
        forms, roughness = survey(lattice, mesh.corners())
        meshes = cls(
            lattice=lattice,
            is_open=is_open,
            sites=skeleton.nodes[: skeleton.sites],
            cut=cut,
            cover=mesh,
            forms=forms,
            roughness=roughness,
            layout=layout,
            traffic=np.zeros(len(mesh.cells)),
        )
        network = KDTree(np.vstack(layout.curves))
        width = 0.1 * float(np.ptp(meshes.sites, axis=0).max())
        while len((mesh := meshes.mesh).cells) < 0.8 * cells:
            away = np.maximum(network.query(mesh.centres)[0] - np.sqrt(mesh.measures), 0)
            meshes = meshes._grown_along((width + away) ** -3, min(cells / len(mesh.cells), 2), toil=0)
            if len(meshes.mesh.cells) == len(mesh.cells):
                break
        return meshes

    @property
    def mesh(self) -> Mesh:
        return self.cover

    @cached_property
    def _plain(self) -> Stage:
        mesh, roots = self.mesh, self._roots()
        evidence: dict[str, Any] = {
            "cover_points": mesh.points,
            "cover_cells": mesh.cells.astype(np.int32),
            "cover_roots": roots,
        }
        parent: Ints = np.arange(len(mesh.cells))
        origins = parent
        if self.cut is not None:
            # A line that ends on forbidden pixels can part the mesh only if those are not in it.
            cut = self.cut(mesh, walls := np.flatnonzero(np.isnan(self.forms[:, 0])))
            evidence |= {"cover_walls": walls} if len(walls) else {}
            mesh, parent, origins, evidence = cut.mesh, cut.parent, cut.origins, evidence | cut.evidence
            roots = roots[cut.parents_by_origin] * cut.factors[:, None, None]
        mesh, step, sites = insert_exactly(mesh, self.sites, tolerance=1e-14)
        stage = Stage(mesh, sites, parent[step], origins[step], ground=CellCosts(roots), evidence=evidence)
        return self._grounded(stage)

    def plain(self) -> Stage:
        return self._plain

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        return self._grounded(self._plain.split(*embed_exactly(self._plain.mesh, layout)))

    def following(self, layout: Layout) -> Self:
        return self if layout is self.layout else replace(self, layout=layout)

    def refined(self, energy: Floats, growth: float) -> Self:
        measures = self.mesh.measures
        density = np.pad(energy, (0, len(measures) - len(energy))) / measures
        expected = traffic = _MEMORY * self.traffic + (1 - _MEMORY) * density
        if self.unresolved(energy) < _NEARLY_RESOLVED:
            beside = self._beside_network()
            expected = traffic + _FORESEEN * energy.sum() * beside / (beside @ measures + 1e-300)
        return replace(self, traffic=traffic)._grown_along(expected**_SPREAD, growth, _TOIL)

    def _beside_network(self) -> Floats:
        """A density that falls off from each link within its band, and is the same in all along each."""
        mesh, curves = self.mesh, [curve[:: 1 + len(curve) // 64] for curve in self.layout.curves]
        lengths = [np.linalg.norm(np.diff(curve, axis=0), axis=1).sum() for curve in curves]
        widths = _BAND * np.repeat([*lengths, 0.0], [*map(len, curves), 1])  # the last is for no neighbour
        network = KDTree(np.vstack(curves))
        query = partial(network.query, eps=0.3, distance_upper_bound=3 * widths.max())
        found = in_pieces(query, mesh.centres, 50_000)
        away, nearest = map(np.concatenate, zip(*found, strict=True))
        squares = widths[nearest] ** 2 + mesh.measures
        return np.exp(-(away**2) / squares) / np.sqrt(squares)

    def _grown_along(self, density: Floats, growth: float, toil: float) -> Self:
        """Bisect where  density x measure x loss / width^toil  is largest.

        A cell loses a share of its energy to its pixels, and to its own size.
        """

        def scores(meshes: Self, parent: Ints) -> Floats:
            widths = meshes._widths
            losses = (np.minimum(meshes.roughness, 1) + _PIXEL_ERROR * np.sqrt(widths)) * (widths > _FINEST)
            return (density[parent] * meshes.mesh.measures + 1e-300) * losses / np.maximum(widths, 1) ** toil

        return self._grown(growth, 0.25, scores)[0]

    def unresolved(self, energy: Floats) -> float:
        return float(energy @ np.minimum(self.roughness[: len(energy)], 1) / energy.sum())

    @cached_property
    def _widths(self) -> Floats:
        """Of the cells, in pixels."""
        return np.sqrt(2 * self.mesh.measures) / self.lattice.step

    def _bisected(self, marked: Bools) -> tuple[Self, Ints]:
        step, is_rough = self.lattice.step, self.roughness > _PIXEL_ERROR
        marked = marked & (self._widths > _FINEST)
        mesh, parent = bisect(self.mesh, Crosswise.among(self.mesh, is_rough, step).passed_on(marked))
        forms, roughness = self.forms.take(parent, axis=0), self.roughness[parent]
        is_new = np.bincount(parent)[parent] > 1
        if not self.lattice.is_level:  # or else a pixel's triangles cost the same
            mesh, turned = Crosswise.among(mesh, is_rough[parent], step).turned()
            is_new[turned] = True
        # Whatever comes next needs the edges, which are one thread's work.
        _, surveyed = both(
            lambda: mesh.edges, partial(survey, self.lattice, mesh.corners(np.flatnonzero(is_new)))
        )
        forms[is_new], roughness[is_new] = surveyed
        return replace(
            self, cover=mesh, forms=forms, roughness=roughness, traffic=self.traffic[parent]
        ), parent

    def _roots(self) -> Floats:
        """The upper triangular R with R^T R = each cell's form. A forbidden cell is merely very dear."""
        is_wall = np.isnan(self.forms[:, 0])
        is_paid = self.forms[:, 0] != 0
        traces = self.forms[is_paid & ~is_wall][:, [0, 2]].mean(axis=1)
        traces = traces if len(traces) else np.ones(1)
        wall = max((_WALL * max(self.lattice.shape)) ** 2 * float(np.median(traces)), 4 * traces.max())
        xx, xy, yy = np.where(is_wall[:, None], (wall, 0, wall), self.forms)[is_paid].T
        roots = np.zeros((len(self.forms), 4))
        roots[is_paid] = np.c_[np.sqrt(xx), xy / np.sqrt(xx), np.zeros(len(xx)), np.sqrt(yy - xy**2 / xx)]
        return roots.reshape(-1, 2, 2)

    def _grounded(self, stage: Stage) -> Stage:
        (x, y), (rows, columns) = stage.mesh.points.T / self.lattice.step, self.lattice.shape
        inward = np.stack([y, rows - y, x, columns - x])[self.is_open] * self.lattice.step
        return replace(stage, grounded=np.flatnonzero((inward <= 1e-9).any(axis=0)))


def _squares(lattice: Lattice, is_open: Bools) -> Mesh:
    """Squares whose side is a power of two, each cut as the pixels are. They end on the open sides."""
    side = 1 << max((max(lattice.shape) // 8).bit_length() - 1, 0)  # at least 8 along the longer side
    for count in np.array(lattice.shape)[is_open[1::2]].tolist():
        side = min(side, count & -count)
    rows, columns = (-(-count // side) for count in lattice.shape)
    points = np.stack(np.meshgrid(np.arange(columns + 1), np.arange(rows + 1)), axis=2).reshape(-1, 2)
    north_west = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).reshape(-1, 1)
    cells = north_west + np.array([0, 1, columns + 1, columns + 2, columns + 1, 1])
    return Mesh(points.astype(float) * side * lattice.step, cells.reshape(-1, 3))
