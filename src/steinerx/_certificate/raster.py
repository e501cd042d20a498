"""Ground from rasters, at their full resolution.

A witness lives in the raster's chart, on a *cover* whose cells may span many pixels. Each cell states a
matrix R, and is held to charging no step more than the cheapest triangle that it overlaps would. Where the
raster was read only in a window, the potentials are zero on its open sides: all beyond them is taken as free.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._base.types import Bools, Floats, Ints
from .bundles import potentials_of
from .cover import check_flat, check_split
from .evidence import EPS, Evidence, indices, norm, require, witness_loads
from .ground import Drawn, Fit, Ground, Witnessed, stated_costs
from .lattice import Lattice
from .overlay import check_overlay, dearest_near

_LOCAL = 16  # the frame fits the raster to within this factor, so that local tolerances are small
_ON_VERTEX = 1e-12  # of the raster's size, beyond the rounding of the input's coordinates
_CLEAR_OF_LINES = 1e-11  # in the chart: nearer to a line than this, a terminal's side is in doubt


class Raster(Ground):
    """Terrains and cost rasters, with any polygons and lines on them."""

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self.evidence)

    @cached_property
    def _cost_range(self) -> tuple[float, float]:
        least, largest = self._lattice.cost_range
        factors = np.append(self.evidence.get("feature_sides", ()), 1.0)
        return least * float(factors.min()), largest * float(factors[factors < np.inf].max())

    @property
    def largest_cost(self) -> float:  # type: ignore[override]
        return self._cost_range[1]

    @property
    def is_plane(self) -> bool:  # type: ignore[override]
        return not self._lattice.is_open.any()

    def check_form(self) -> None:
        self._refuse_mesh()
        require(self._cost_range[0] >= 0, "a cost of the certificate's ground is negative")
        require(
            self._lattice.extent + self._lattice.relief > 1 / _LOCAL
            and (np.abs(self.evidence["terminals"]) < _LOCAL).all(),
            "the certificate's coordinates are not local",
        )

    def least_costs(self, a: Floats, b: Floats) -> Floats:
        """Along the chord, or out of the window and back into it."""
        return self._cost_range[0] * np.minimum(norm(a - b), self._way_out(a) + self._way_out(b))

    @cached_property
    def _rim(self) -> tuple[Floats, float]:
        """The nodes on the open sides, and how far a point of those sides can be from the nearest one."""
        nodes = self._lattice.open_nodes()
        positions, follows = self._lattice.positions(nodes), np.abs(np.diff(nodes, axis=0)).sum(axis=1) == 1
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

    def fit(self, witness: Witnessed) -> Fit:
        evidence, lattice, name = self.evidence, self._lattice, witness.name
        points, roots = evidence[name + "cover_points"], evidence[name + "cover_roots"]
        cells = indices(evidence[name + "cover_cells"], len(points), "the cover's cells")
        require(
            points.dtype == roots.dtype == np.float64
            and witness.points.shape[1:] == points.shape[1:] == (2,)
            and roots.shape == (len(cells), 2, 2)
            and np.isfinite(roots).all()
            and (roots[:, 1, 0] == 0).all()
            and ((np.einsum("cii->ci", roots) > 0).all(axis=1) | ~roots.any(axis=(1, 2))).all(),
            "the certificate's cover is malformed",
        )
        cover = points.take(cells, axis=0)
        rim = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * lattice.size * lattice.step
        is_paid, fits = (
            roots[:, 0, 0] > 0,
            np.zeros(len(roots)),
        )  # a cell that charges nothing fits any pixels
        fits[is_paid], _ = witness.both(
            partial(lattice.fits, cover[is_paid], roots[is_paid], witness.each),
            partial(check_flat, points, cells, rim),
        )
        roots = roots * np.minimum(fits, 1)[:, None, None]
        require((roots[is_paid, 0, 0] > 0).all(), "a cell of the certificate's cover does not fit its pixels")
        self._check_open_sides(witness, cover)

        parents, places = evidence[name + "parents"], witness.points[witness.vertex[witness.used]]
        off, doubt = self._off_terminals(places, evidence["terminals"][witness.used])
        if "feature_points" in evidence:
            walls = indices(evidence.get(name + "cover_walls", ()), len(cells), "the cover's walls")
            require((fits[walls] == np.inf).all(), "the certificate's mesh leaves out ground that is allowed")
            points, cells, parent, factor = check_overlay(
                points, cells, _under(evidence, name), evidence, walls
            )
            kept, parents = np.unique(indices(parents, len(cells), "the parent cells"), return_inverse=True)
            _require_whole_parts(cells, kept)
            cells, roots = cells[kept], roots[parent[kept]] * factor[kept, None, None]
            self._require_clear_of_lines(
                places, doubt, points[evidence[name + "overlay_origin"] != np.arange(len(points))]
            )
            doubt += evidence[name + "overlay_tolerance"]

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
        lattice = self._lattice
        lifted = lattice.lift(places)
        off, (in_plan, in_chart) = norm(lifted - terminals), lattice.apart(lifted, terminals)
        rounding = 16 * EPS * (1 + np.abs(self.evidence["origin"]).max() / self.evidence["scale"])
        require(
            (off <= _ON_VERTEX + rounding).all()
            and (in_plan <= _ON_VERTEX * lattice.extent + lattice.rounding).all(),
            "a terminal is not a vertex",
        )
        return off, in_chart + 4 * EPS

    def _check_open_sides(self, witness: Witnessed, cover: Floats) -> None:
        """The potentials are zero along them, so they may be zero everywhere beyond."""
        lattice, wrong = self._lattice, "the potentials are not zero where the raster's window ends"
        potentials = potentials_of(
            self.evidence, witness.name, witness_loads(self.evidence, witness.name).mass
        )
        for side in np.flatnonzero(lattice.is_open):
            axis, is_far = 1 - side // 2, side % 2
            edge, outward = lattice.size[axis] * lattice.step * is_far, 2 * is_far - 1
            require(((cover[..., axis] - edge) * outward <= 0).all(), wrong)
            beyond = np.flatnonzero((witness.points[:, axis] - edge) * outward >= -1e-10)
            require(potentials.are_zero(beyond), wrong)

    def _require_clear_of_lines(self, places: Floats, doubts: Floats, pinches: Floats) -> None:
        """A terminal on a line, or at a closed corner, has no side of its own."""
        evidence = self.evidence
        for place, doubt in zip(places, doubts, strict=True) if len(pinches) else ():
            require(norm(pinches - place).min() > _CLEAR_OF_LINES + doubt, "a terminal lies on a line")
        lines = evidence["feature_points"][evidence["feature_segments"][evidence["feature_is_line"]]]
        for place, doubt in zip(places, doubts, strict=True) if len(lines) else ():
            way, arm = lines[:, 1] - lines[:, 0], place - lines[:, 0]
            along = np.clip((arm * way).sum(axis=1) / (way * way).sum(axis=1), 0, 1)
            apart = norm(arm - along[:, None] * way).min()
            require(apart > _CLEAR_OF_LINES + doubt, "a terminal lies on a line")

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        metric = self._lattice.metric
        return metric.lengths(starts, ends) if metric else super().lengths(starts, ends)

    def factors(self, network: Drawn) -> Floats:
        """The network lies on a *patch* of the lattice's triangles, cut by the polygons and lines."""
        if not len(network.edges):
            return np.zeros(0)
        evidence, lattice = self.evidence, self._lattice
        chart, cells, costs = self.patch("patch_")
        patch = {"domain_points": lattice.lift_flat(chart), "domain_cells": cells, "witnesses": np.array(0)}
        for name in {"terminals", "stand_ins"} & evidence.keys():
            patch[name] = evidence[name] + lattice.sag(evidence[name])
        sag = lattice.sag((network.points - evidence["origin"]) / evidence["scale"])
        network = replace(network, points=network.points + sag * evidence["scale"])
        return stated_costs(evidence | patch, network, costs, lattice.blur)

    def confirm_terminals(self, places: Floats, rows: Ints) -> None:
        """These rows lie at these places of the chart, each clearly on one side of any line."""
        doubt = self._off_terminals(places, self.evidence["terminals"][rows])[1]
        if "feature_points" in self.evidence:
            self._require_clear_of_lines(places, doubt, places[:0])

    def patch(self, prefix: str) -> tuple[Floats, Ints, Floats]:
        """The points of the chart, the cells and their costs, for the arrays whose names start so."""
        evidence, lattice = self.evidence, self._lattice
        triangles = indices(
            evidence[prefix + "triangles"], 2 * int(lattice.size.prod()), "the patch's triangles"
        )
        costs = lattice.costs_of(triangles)
        require(
            (np.diff(triangles) > 0).all() and (costs < np.inf).all(), "the network enters forbidden ground"
        )
        used, corners = np.unique(lattice.nodes_of(triangles) @ (1, lattice.columns + 1), return_inverse=True)
        chart = np.stack(np.divmod(used, lattice.columns + 1)[::-1], axis=1) * lattice.step
        cells: Ints = corners.reshape(-1, 3)
        if "feature_points" in evidence:
            chart, cells, parent, factor = check_overlay(chart, cells, _under(evidence, prefix), evidence)
            costs = costs[parent] * factor
        return chart, cells, costs


def _inverses(roots: Floats) -> Floats:
    """Of upper triangular matrices of order 2."""
    inverses = np.zeros_like(roots)
    inverses[:, 0, 0], inverses[:, 1, 1] = 1 / roots[:, 0, 0], 1 / roots[:, 1, 1]
    inverses[:, 0, 1] = -roots[:, 0, 1] * inverses[:, 1, 1] * inverses[:, 0, 0]
    return inverses


def _under(evidence: Evidence, prefix: str) -> Evidence:
    return {name.removeprefix(prefix): array for name, array in evidence.items() if name.startswith(prefix)}


def _require_whole_parts(cells: Ints, kept: Ints) -> None:
    """No network can pass between the cells that are kept and the others."""
    is_kept: Bools = np.zeros(len(cells), dtype=bool)
    is_kept[kept] = True
    require(
        not np.isin(cells[~is_kept], cells[kept]).any(),
        "the certificate's mesh leaves out ground that is allowed",
    )
