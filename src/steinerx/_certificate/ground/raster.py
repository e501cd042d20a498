"""Ground from rasters, at their full resolution.

A witness lives in the raster's chart, on a *cover* whose cells may span many pixels. Each cell states a
matrix R, and is held to charging no step more than the cheapest triangle that it overlaps would. Where the
raster was read only in a window, the potentials are zero on its open sides: all beyond them is taken as free.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..._base.types import Floats, Ints
from ..kernel.cells import norm
from ..kernel.cover import check_flat
from ..kernel.inequality import Fit, Loaded
from ..require import given, indices, require
from ..tolerances import CLEAR_OF_LINES, EPS, NEAR, ON_RASTER
from ..values import Mesh, Patch, Proof
from .base import Drawn, Ground
from .lattice import Lattice
from .mesh import costs_along
from .overlay import check_clear_of_lines, check_overlay, check_whole_parts, dearest_near
from .sheets import parents_of
from .subdivision import check_split


class OnRaster(Ground):
    """Terrains and cost rasters, with any polygons and lines on them."""

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.domain)

    @cached_property
    def _cost_range(self) -> tuple[float, float]:
        least, largest = self.lattice.cost_range
        factors = np.append(self.domain.features.sides if self.domain.features else (), 1.0)
        return least * float(factors.min()), largest * float(factors[factors < np.inf].max())

    @property
    def largest_cost(self) -> float:  # type: ignore[override]
        return self._cost_range[1]

    @property
    def is_plane(self) -> bool:  # type: ignore[override]
        return not self.lattice.is_open.any()

    def check(self) -> None:
        self._refuse_mesh()
        require(self._cost_range[0] >= 0, "a cost of the certificate's ground is negative")
        require(  # the frame fits the raster to within a factor, so that local tolerances are small
            self.lattice.extent + self.lattice.relief > 1 / 16 and (np.abs(self.terminals) < 16).all(),
            "the certificate's coordinates are not local",
        )

    def least_costs(self, a: Floats, b: Floats) -> Floats:
        """Along the chord, or out of the window and back into it."""
        return self._cost_range[0] * np.minimum(norm(a - b), self._way_out(a) + self._way_out(b))

    @cached_property
    def _rim(self) -> tuple[Floats, float]:
        """The nodes on the open sides, and how far a point of those sides can be from the nearest one."""
        nodes = self.lattice.open_nodes()
        positions, follows = self.lattice.positions(nodes), np.abs(np.diff(nodes, axis=0)).sum(axis=1) == 1
        return positions, float(norm(np.diff(positions, axis=0))[follows].max(initial=0))

    @cached_property
    def _ways_out(self) -> dict[bytes, float]:
        return {}

    def _way_out(self, points: Floats) -> Floats:
        rim, spacing = self._rim
        if not len(rim):
            return np.full(points.shape[:-1], np.inf)
        known, flat = self._ways_out, points.reshape(-1, points.shape[-1])
        for point in flat:
            if point.tobytes() not in known:
                known[point.tobytes()] = max(float(norm(rim - point).min()) - spacing, 0.0)
        return np.reshape([known[point.tobytes()] for point in flat], points.shape[:-1])

    def fit(self, witness: Loaded) -> Fit:
        lattice, features, stated = self.lattice, self.domain.features, given(witness.stated.cover, "cover")
        points, roots = stated.points, stated.roots
        cells = indices(stated.cells, len(points), "the cover's cells")
        require(
            witness.points.shape[1:] == points.shape[1:] == (2,)
            and roots.shape == (len(cells), 2, 2)
            and (roots[:, 1, 0] == 0).all()
            and ((np.einsum("cii->ci", roots) > 0).all(axis=1) | ~roots.any(axis=(1, 2))).all(),
            "the certificate's cover is malformed",
        )
        cover = points.take(cells, axis=0)
        rim = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * lattice.size * lattice.step
        is_paid, fits = roots[:, 0, 0] > 0, np.zeros(len(roots))  # a cell that charges nothing fits anywhere
        fits[is_paid], _ = witness.both(
            partial(lattice.fits, cover[is_paid], roots[is_paid], witness.each),
            partial(check_flat, points, cells, rim),
        )
        roots = roots * np.minimum(fits, 1)[:, None, None]
        require((roots[is_paid, 0, 0] > 0).all(), "a cell of the certificate's cover does not fit its pixels")
        self._check_open_sides(witness, cover)

        parents, places = parents_of(witness.stated), witness.points[witness.vertex[witness.used]]
        off, doubt = self._off_terminals(places, self.terminals[witness.used])
        if features:
            overlay = given(witness.stated.overlay, "overlay")
            walls = indices(() if stated.walls is None else stated.walls, len(cells), "the cover's walls")
            require((fits[walls] == np.inf).all(), "the certificate's mesh leaves out ground that is allowed")
            points, cells, parent, factor = check_overlay(points, cells, overlay, features, walls)
            kept, parents = np.unique(indices(parents, len(cells), "the parent cells"), return_inverse=True)
            check_whole_parts(cells, kept)
            cells, roots = cells[kept], roots[parent[kept]] * factor[kept, None, None]
            check_clear_of_lines(features, places, doubt)
            _check_clear_of_corners(points[overlay.origin != np.arange(len(points))], places, doubt)
            doubt += overlay.tolerance

        # A forbidden cell may be as dear as it likes, so even a step of rounding into one has to be paid for.
        steepness = np.abs(roots).sum(axis=(1, 2))
        split, dearest = witness.both(
            partial(check_split, witness.points, witness.cells, parents, points, cells),
            partial(dearest_near, points.take(cells, axis=0), steepness, places, doubt),
        )
        (drift, rounding), steepest = split, float(steepness.max())
        is_free = steepness == 0
        roots[is_free] = np.eye(2)
        return Fit(
            stretch=_inverses(roots).take(parents, axis=0),
            is_free=is_free[parents],
            detours=off * self.largest_cost + doubt * dearest,
            drift=drift * steepest,
            rounding=rounding * steepest,
        )

    def _off_terminals(self, places: Floats, terminals: Floats) -> tuple[Floats, Floats]:
        """How far each place of the chart is from its terminal: in local units, and at most in the chart."""
        lattice = self.lattice
        lifted = lattice.lift(places)
        off, (in_plan, in_chart) = norm(lifted - terminals), lattice.apart(lifted, terminals)
        rounding = 16 * EPS * (1 + np.abs(self.domain.origin).max() / self.domain.scale)
        require(
            (off <= ON_RASTER + rounding).all()
            and (in_plan <= ON_RASTER * lattice.extent + lattice.rounding).all(),
            "a terminal is not a vertex",
        )
        return off, in_chart + 4 * EPS

    def _check_open_sides(self, witness: Loaded, cover: Floats) -> None:
        """The potentials are zero along them, so they may be zero everywhere beyond."""
        lattice, wrong = self.lattice, "the potentials are not zero where the raster's window ends"
        for side in np.flatnonzero(lattice.is_open):
            axis, is_far = 1 - side // 2, side % 2
            edge, outward = lattice.size[axis] * lattice.step * is_far, 2 * is_far - 1
            require(((cover[..., axis] - edge) * outward <= 0).all(), wrong)
            beyond = np.flatnonzero((witness.points[:, axis] - edge) * outward >= -NEAR)
            require(witness.potentials.are_zero(beyond), wrong)

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        metric = self.lattice.metric
        return metric.lengths(starts, ends) if metric else super().lengths(starts, ends)

    def factors(self, network: Drawn) -> Floats:
        """The network lies on a *patch* of the lattice's triangles, cut by the polygons and lines."""
        if not len(network.edges):
            return np.zeros(0)
        lattice, domain, certificate = self.lattice, self.domain, network.certificate
        chart, cells, costs = self.patch(given(certificate.patch, "patch"))
        on_patch = replace(
            certificate.problem,
            domain=replace(domain, mesh=Mesh(points=lattice.lift_flat(chart), cells=cells)),
            terminals=self.terminals + lattice.sag(self.terminals),
            stand_ins=self.stand_ins + lattice.sag(self.stand_ins),
        )
        certificate = replace(certificate, problem=on_patch, proof=Proof(), parts=None)
        points = network.points + lattice.sag((network.points - domain.origin) / domain.scale) * domain.scale
        return costs_along(replace(network, certificate=certificate, points=points), costs, lattice.blur)

    def confirm_terminals(self, places: Floats, rows: Ints) -> None:
        """These rows lie at these places of the chart, each clearly on one side of any line."""
        doubt = self._off_terminals(places, self.terminals[rows])[1]
        if self.domain.features:
            check_clear_of_lines(self.domain.features, places, doubt)

    def patch(self, patch: Patch) -> tuple[Floats, Ints, Floats]:
        """The points of the chart, the cells and their costs."""
        lattice, features = self.lattice, self.domain.features
        triangles = indices(patch.triangles, 2 * int(lattice.size.prod()), "the patch's triangles")
        costs = lattice.costs_of(triangles)
        require(
            (np.diff(triangles) > 0).all() and (costs < np.inf).all(), "the network enters forbidden ground"
        )
        used, corners = np.unique(lattice.nodes_of(triangles) @ (1, lattice.columns + 1), return_inverse=True)
        chart = np.stack(np.divmod(used, lattice.columns + 1)[::-1], axis=1) * lattice.step
        cells: Ints = corners.reshape(-1, 3)
        if features:
            chart, cells, parent, factor = check_overlay(chart, cells, patch.overlay, features)
            costs = costs[parent] * factor
        return chart, cells, costs


def _inverses(roots: Floats) -> Floats:
    """Of upper triangular matrices of order 2."""
    inverses = np.zeros_like(roots)
    inverses[:, 0, 0], inverses[:, 1, 1] = 1 / roots[:, 0, 0], 1 / roots[:, 1, 1]
    inverses[:, 0, 1] = -roots[:, 0, 1] * inverses[:, 1, 1] * inverses[:, 0, 0]
    return inverses


def _check_clear_of_corners(closed: Floats, places: Floats, doubts: Floats) -> None:
    """A terminal at a closed corner has no side of its own."""
    for place, doubt in zip(places, doubts, strict=True) if len(closed) else ():
        require(norm(closed - place).min() > CLEAR_OF_LINES + doubt, "a terminal lies on a line")
