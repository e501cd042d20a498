"""The p1 relaxation of one coupling on ever finer meshes, whose potentials prove the bound."""

import numpy as np
from scipy.spatial import KDTree

from .._adapt.sequence import MeshSequence, Stage
from .._certificate.bound import witness_value
from .._certificate.evidence import Evidence
from .._demand import Paths
from .._domains.nearest import nearest
from .._errors import SolverError, VerificationError
from .._mesh import Mesh
from .._networks.layout import Layout
from .._types import Bools, Floats, Ints
from .outcome import Outcome, Witness, path_arrays
from .relax import Relaxed, Task, relax
from .restriction import Restriction, count_groups
from .setting import Setting

EXACT = 1e-7  # the solver's tolerance in the last round that the caller allows

_GROWTH = 2.2  # of the cells, from round to round
_LEAST_GROWTH = 1.3
_LONG_TRAIL = 64  # times the first mesh's cells, after which the rate of convergence is known
_HOPELESS = 5  # times the time limit
_CHECK_SECONDS = 1.5e-6  # for each cell and path


class Prover:
    """Bounds the networks that carry ``paths``, or with None all networks, by the transport cost.

    ``layout`` is the best network known for these paths, and ``last`` the last finished solve.
    """

    def __init__(
        self,
        setting: Setting,
        outcome: Outcome,
        paths: Paths | None,
        meshes: MeshSequence,
        layout: Layout | None,
    ) -> None:
        self.paths, self.layout = paths, layout
        self.loads, self.mass = loads_of(setting, paths)
        self.rivals: list[Layout] = []
        self.witness: Witness | None = None
        self.last: tuple[Stage, Relaxed] | None = None
        self._setting, self._outcome, self._meshes = setting, outcome, meshes
        self._restriction = None if paths is None else Restriction(setting, paths)
        self._price = self.mass.sum() ** outcome.alpha  # solvers take a total mass of 1
        self._refused = False  # whether the checker refused the last potentials
        self._trail: list[tuple[int, float]] = []  # each round's cells and gap

    @property
    def bound(self) -> float:
        return self.witness.bound if self.witness else 0.0

    @property
    def stalled(self) -> bool:
        """Whether refining has stopped closing the gap, or closes it too slowly ever to get there."""
        if self.last is None:
            return False
        (cells, gap), options = self._trail[-1], self._setting.options
        if gap < 10 * EXACT:
            return True
        earlier = [entry for entry in self._trail if 4 * entry[0] <= cells] or self._trail[:-6]
        if not earlier:
            return False
        cells_then, gap_then = earlier[-1]
        if gap_then - gap <= 0.2 * max(gap_then - options.gap, 0):
            return True
        if cells < _LONG_TRAIL * self._trail[0][0] or cells <= cells_then:
            return False
        # At this rate, with a time that grows as the cells to the power 1.5, in logarithms.
        growth = np.log(gap / max(options.gap, EXACT)) * np.log(cells / cells_then) / np.log(gap_then / gap)
        return bool(
            np.log(self.last[1].seconds + 1e-9) + 1.5 * growth > np.log(_HOPELESS * options.time_limit)
        )

    def stage(self) -> Stage:
        """This round's mesh."""
        return self._meshes.plain() if self.layout is None else self._meshes.embed(self.layout, self.rivals)

    def solve(self, stage: Stage, exact: bool) -> Relaxed:
        """Solve on that mesh, as far as is useful for closing the gap, or else ``exact``ly."""
        setting, gap, cost = self._setting, self._setting.options.gap, self._outcome.cost
        classes = seeds = None
        if self.layout is not None and self.paths is not None and self._restriction is not None:
            uses = link_uses(self.layout, self.paths)
            classes, seeds = (
                self._restriction.classes(stage, uses, self.layout.lengths),
                np.unique(uses.T, axis=0),
            )
        groups = count_groups(stage.mesh, classes, len(self.mass))
        setting.check_fits("p1", groups)
        checking = _CHECK_SECONDS * len(groups) * len(self.mass)
        setting.team.watch.reserve = setting.footprint("p1", groups).step_seconds + checking

        tolerance = float(np.clip(max(self._trail[-1][1] if self._trail else 0.01, gap) / 5, EXACT, 0.01))
        enough = cost * (1 - gap + 1e-6) / self._price
        task = Task(
            *("p1", setting.options.solver, stage.mesh, stage.sites),
            *(self.loads, self.mass / self.mass.sum(), setting.sites.demand.price),
            setting.controls(EXACT) if exact else setting.controls(tolerance, enough),
            classes=classes,
            seeds=seeds,
            start=self._start(stage.mesh),
            work=self._work(stage.mesh, groups),
            stretch=_sphere_stretch(stage.mesh) if setting.kind == "sphere" else None,
        )
        relaxed = relax(setting.team, task).scaled(self._price)
        if relaxed.bound > self.bound:
            self._submit(stage, relaxed)
        if relaxed.finished:
            self.last = stage, relaxed
            self._trail.append((len(stage.mesh.cells), 1 - self.bound / cost))
        return relaxed

    def refine(self) -> None:
        """Refine where the last solution spent its energy."""
        assert self.last is not None
        stage, relaxed = self.last
        if self._restriction and len(self._trail) > 1 and self._trail[-1][1] > 0.75 * self._trail[-2][1]:
            self._restriction.widen()  # the supports, and not the mesh, may be what holds the bound back
        # A round that the time limit cuts short is wasted, so grow less where the next would be.
        affordable = max(self._setting.team.watch.remaining, 0) / (1.5 * relaxed.seconds + 1e-3)
        growth = float(np.clip(affordable ** (2 / 3), _LEAST_GROWTH, _GROWTH))
        self._meshes.refine(np.bincount(stage.parent, relaxed.density * stage.mesh.measures), growth)

    def _submit(self, stage: Stage, relaxed: Relaxed) -> None:
        """Keep the potentials if the checker finds them better. Only its values are ever reported."""
        assert relaxed.potentials is not None
        sites, mesh = self._setting.sites, stage.mesh
        vertex = np.full(len(sites.place), stage.sites[0])
        vertex[sites.rows] = stage.sites
        arrays: Evidence = {
            "points": mesh.points,
            "cells": mesh.cells.astype(np.int32),
            "vertices": vertex[sites.place],
            "potentials": relaxed.potentials * self._price,
        }
        if mesh is self._outcome.surface:
            arrays["parents"] = np.arange(len(mesh.cells), dtype=np.int32)
        elif self._setting.kind in ("mesh", "smooth"):
            arrays["parents"] = self._meshes.base.parent[stage.parent].astype(np.int32)
        if self.paths is not None:
            arrays |= path_arrays("", self.paths, sites.rows)
        try:
            bound = witness_value(self._outcome.problem() | arrays, "")
        except VerificationError as error:
            if self._refused:
                raise SolverError(f"the checker refuses its potentials, because {error}") from None
            self._outcome.notes.append(f"the bound of one round was left out, because {error}")
            self._refused = True
            return
        self._refused = False
        if bound > self.bound:
            self.witness = Witness(arrays, bound)

    def _start(self, mesh: Mesh) -> Floats | None:
        """The last round's potentials on this mesh. They do not shorten an interior-point solve."""
        if self.last is None or self._setting.options.solver == "ipm":
            return None
        before, potentials = self.last[0].mesh, self.last[1].potentials
        assert potentials is not None
        cell, weights = nearest(before, mesh.points)
        return np.einsum("va,vaj->vj", weights, potentials[before.cells[cell]])

    def _work(self, mesh: Mesh, groups: Ints) -> Floats | None:
        """For balancing the ranks: the cones to expect in each cell, from the last round's nearby."""
        if self._setting.team.comm.size == 1:
            return None
        if self.last is None:
            return groups.astype(float) ** 2 + 0.1
        nearby = KDTree(self.last[0].mesh.centres).query(mesh.centres)[1]
        return self.last[1].cones[nearby].astype(float) + 0.1


def loads_of(setting: Setting, paths: Paths | None) -> tuple[Floats, Floats]:
    """The loads (paths, sites) and the masses of a relaxation."""
    supply = setting.sites.demand.supply
    if paths is None:
        mass = np.abs(supply).sum(keepdims=True) / 2
        return supply[None] / mass, mass
    sites = np.eye(len(supply))
    return sites[paths.source] - sites[paths.sink], paths.mass


def link_uses(layout: Layout, paths: Paths) -> Bools:
    """(paths, links): which links each of these paths follows in the layout."""
    drawn, routes = layout.skeleton.paths, layout.skeleton.routes
    route_of = dict(zip(zip(drawn.source, drawn.sink, strict=True), routes, strict=True))
    uses = np.zeros((len(paths), len(layout.lengths)), dtype=bool)
    for j, ends in enumerate(zip(paths.source, paths.sink, strict=True)):
        uses[j, route_of.get(ends, [])] = True
    return uses


def _sphere_stretch(mesh: Mesh) -> Floats:
    """How much steeper a potential can be on the unit sphere than on each cell inscribed in it."""
    a, b, c = mesh.points[mesh.cells].transpose(1, 0, 2)
    return 2 * mesh.measures / np.abs((np.cross(b - a, c - a) * a).sum(axis=1))
