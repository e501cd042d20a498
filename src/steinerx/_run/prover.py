"""The p1 relaxation of one coupling on ever finer meshes, whose potentials prove the bound."""

import os
from dataclasses import dataclass, field

import numpy as np

from .._adapt.sequence import MeshSequence, Stage
from .._adapt.supports import Hierarchy
from .._certificate.bound import witness_value
from .._demand import Paths
from .._errors import VerificationError
from .._mesh import Mesh
from .._networks.layout import Layout
from .._solvers.relaxation import MAX_GROUPS
from .._types import Bools, Floats, Ints
from .outcome import Outcome, Witness, path_arrays
from .relax import Relaxed, Task, relax
from .setting import Setting

EXACT = 1e-7  # the solver's tolerance on a mesh that the caller has asked for

_CHEAP_STEP = float(
    os.environ.get("CS", 0.01)
)  # seconds: below this, restricting the potentials saves nothing worth having
_LONGEST_STEP = 3.0  # seconds: a step cannot be interrupted
_STEPS = 120  # that the time limit should have room for
_LEAST_REACH = 0.3


@dataclass(eq=False)
class Prover:
    """Bounds the networks that carry ``paths``, or with None all networks, by the transport cost."""

    setting: Setting
    outcome: Outcome
    paths: Paths | None
    meshes: MeshSequence
    layout: Layout | None = None  # the best network known for these paths
    witness: Witness | None = None
    last: tuple[Stage, Relaxed] | None = None
    reach: float = float(os.environ.get("RE", 1.5))
    trail: list[tuple[int, float]] = field(default_factory=list)  # cells and relative gap, by round

    @property
    def bound(self) -> float:
        return self.witness.bound if self.witness else 0.0

    @property
    def mass(self) -> Floats:
        return demand_of(self.setting, self.paths)[1]

    def stage(self) -> Stage:
        """This round's mesh."""
        return self.meshes.plain() if self.layout is None else self.meshes.embed(self.layout)

    def solve(self, stage: Stage, exact: bool) -> Relaxed:
        """Solve on that mesh, as far as is useful for closing the gap, or else ``exact``ly."""
        setting, gap, alpha = self.setting, self.setting.options.gap, self.setting.sites.demand.alpha
        loads, mass = demand_of(setting, self.paths)
        unit, cost = mass.sum() ** alpha, self.outcome.cost
        uses = None if self.layout is None or self.paths is None else link_uses(self.layout, self.paths)
        classes = self._classes(stage, uses, exact)
        groups = _groups(stage.mesh, classes, len(mass))
        setting.check_fits("p1", groups)
        open_gap = self.trail[-1][1] if self.trail else 0.01
        tolerance = float(np.clip(max(open_gap, gap) * float(os.environ.get("TL", 0.2)), EXACT, 0.01))
        task = Task(
            *("p1", setting.options.solver, stage.mesh, stage.sites, loads, mass / mass.sum(), alpha),
            setting.controls(EXACT) if exact else setting.controls(tolerance, cost * (1 - gap + 1e-6) / unit),
            classes=classes,
            seeds=None if uses is None else np.unique(uses.T, axis=0),
            work=self._work(stage, groups),
            stretch=_sphere_stretch(stage.mesh) if setting.kind == "sphere" else None,
        )
        relaxed = relax(setting.team, task).scaled(unit)
        if os.environ.get("DBG"):
            print(
                f"   cells {len(groups)} groups {groups.mean():.1f} max {groups.max()} cones {relaxed.cones.mean():.1f} its {relaxed.iterations} t {relaxed.seconds:.2f} model {setting.footprint('p1', groups).step_seconds * relaxed.iterations:.2f} gap {1 - relaxed.bound / cost:.5f} en {1 - relaxed.energy / cost:.5f} reach {self.reach:.2f}"
            )
        if relaxed.bound > self.bound:
            self._submit(stage, relaxed)
        if relaxed.finished:
            self.last = stage, relaxed
            self.trail.append((len(stage.mesh.cells), 1 - self.bound / cost))
        return relaxed

    def refine(self) -> None:
        """Refine where the last solution spent its energy."""
        assert self.last is not None
        stage, relaxed = self.last
        if len(self.trail) > 1 and self.trail[-1][1] > 0.8 * self.trail[-2][1]:
            self.reach *= 1.3  # the supports, and not the mesh, may be what holds the bound back
        energy = np.bincount(stage.parent, relaxed.density * stage.mesh.measures)
        # A round that the time limit cuts short is wasted, so grow less where the next would be.
        affordable = self.setting.team.watch.remaining / (1.5 * relaxed.seconds + 1e-3)
        self.meshes.refine(
            energy, float(np.clip(max(affordable, 0) ** (2 / 3), 1.25, float(os.environ.get("GR", 1.8))))
        )

    @property
    def stalled(self) -> bool:
        """Whether four times the cells have closed under a fifth of what was left to close."""
        if not self.trail:
            return False
        (cells, gap), target = self.trail[-1], self.setting.options.gap
        earlier = [then for size, then in self.trail if 4 * size <= cells] or [
            then for _, then in self.trail[:-7]
        ]
        return gap < 10 * EXACT or (bool(earlier) and earlier[-1] - gap < 0.2 * (earlier[-1] - target))

    def _submit(self, stage: Stage, relaxed: Relaxed) -> None:
        """Keep the potentials if the checker finds them better. Only its values are ever reported."""
        assert relaxed.potentials is not None
        sites, mesh = self.setting.sites, stage.mesh
        vertex = np.full(len(sites.place), stage.sites[0])
        vertex[sites.rows] = stage.sites
        arrays = {
            "points": mesh.points,
            "cells": mesh.cells.astype(np.int32),
            "vertices": vertex[sites.place],
            "potentials": relaxed.potentials * self.mass.sum() ** sites.demand.alpha,
        }
        if mesh is self.outcome.surface:
            arrays["parents"] = np.arange(len(mesh.cells), dtype=np.int32)
        elif self.setting.kind in ("mesh", "smooth"):
            arrays["parents"] = self.meshes.base.parent[stage.parent].astype(np.int32)
        if self.paths is not None:
            arrays |= path_arrays("", self.paths, sites.rows)
        try:
            bound = witness_value(self.outcome.problem() | arrays, "")
        except VerificationError as error:
            self.outcome.notes.append(f"the bound of one round was left out, because {error}")
            return
        if bound > self.bound:
            self.witness = Witness(arrays, bound)

    def _classes(self, stage: Stage, uses: Bools | None, exact: bool) -> Ints | None:
        """The restriction of the potentials: none if that is cheap, else as wide as time allows."""
        setting, paths, mesh = self.setting, self.paths, stage.mesh
        if paths is None or len(paths) < 3 or setting.options.subsets == "all":
            return None
        budget = min(max(setting.options.time_limit / _STEPS, 0.3), _LONGEST_STEP)

        def fits(classes: Ints | None, seconds: float) -> bool:
            needs = setting.footprint("p1", _groups(mesh, classes, len(paths)))
            return needs.groups <= MAX_GROUPS and needs.step_seconds <= seconds

        if fits(None, _LONGEST_STEP if exact else _CHEAP_STEP):
            return None
        if uses is None or self.layout is None:
            return None
        straight = setting.kind in ("flat", "sphere")
        alpha = setting.sites.demand.alpha
        hierarchy = Hierarchy(mesh, stage.sites, paths, alpha, uses, self.layout.lengths, straight)
        while not fits(classes := hierarchy.classes(self.reach), budget):
            if self.reach < _LEAST_REACH:
                return self._fewer_paths(
                    classes, uses @ self.layout.lengths * paths.mass**alpha, lambda c: fits(c, budget)
                )
            self.reach /= 1.15
        return classes

    @staticmethod
    def _fewer_paths(classes: Ints, worth: Floats, fits) -> Ints:
        """Keep the potentials of only the dearest classes: a network for all paths also carries those."""
        order = np.argsort(-worth, kind="stable")
        count = len(order)
        while count > 1 and not fits(classes):
            count = int(0.8 * count)
            classes = np.where(np.isin(classes, order[count:]), -1, classes).astype(np.int16)
        return classes

    def _work(self, stage: Stage, groups: Ints) -> Floats | None:
        """The cones to expect in each cell, from those that the last round had nearby."""
        if self.setting.team.comm.size == 1:
            return None
        if self.last is None:
            return groups + 0.1
        from scipy.spatial import KDTree

        return self.last[1].cones[KDTree(self.last[0].mesh.centres).query(stage.mesh.centres)[1]] + 0.1


def demand_of(setting: Setting, paths: Paths | None) -> tuple[Floats, Floats]:
    """The loads (paths, sites) and the masses of a relaxation."""
    supply = setting.sites.demand.supply
    if paths is None:
        mass = np.abs(supply).sum(keepdims=True) / 2
        return supply[None] / mass, mass
    sites = np.eye(len(supply))
    return sites[paths.source] - sites[paths.sink], paths.mass


def link_uses(layout: Layout, paths: Paths) -> Bools:
    """(paths, links): which links each of these paths follows in the layout."""
    skeleton = layout.skeleton
    routes = dict(
        zip(zip(skeleton.paths.source, skeleton.paths.sink, strict=True), skeleton.routes, strict=True)
    )
    uses = np.zeros((len(paths), len(skeleton.links)), dtype=bool)
    for j, ends in enumerate(zip(paths.source, paths.sink, strict=True)):
        uses[j, routes.get(ends, [])] = True
    return uses


def _groups(mesh: Mesh, classes: Ints | None, paths: int) -> Ints:
    """The groups in each cell: a path starts one where it leads a class at some corner."""
    if classes is None:
        return np.full(len(mesh.cells), paths)
    leads = np.packbits(classes == np.arange(paths), axis=1)
    return np.bitwise_count(np.bitwise_or.reduce(leads[mesh.cells], axis=1)).sum(axis=1, dtype=np.int64)


def _sphere_stretch(mesh: Mesh) -> Floats:
    """How much steeper a potential can be on the unit sphere than on each cell inscribed in it."""
    return 2 * mesh.measures / np.abs(np.linalg.det(mesh.points[mesh.cells]))
