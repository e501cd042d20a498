"""The two sides of the gap: the search for the network, and the provers that bound every coupling."""

from copy import copy
from dataclasses import replace

import numpy as np

from .._adapt.sequence import Stage, Subdivided
from .._certificate.bound import classical_bound
from .._certificate.couplings import MAX_COUPLINGS, MAX_SITES, all_couplings
from .._demand import Demand, Paths
from .._networks.layout import Layout
from .._networks.rivals import find_rivals
from .._networks.search import find_network
from .._types import Floats
from .estimate import Estimate, estimate_of, simplex_name
from .outcome import Outcome
from .prover import Prover
from .relax import Relaxed
from .setting import Setting

_MANY_PATHS = 12  # at alpha = 1, past this one potential serves them all
_HINTS = 60
_RIVALS_ROUND = 2  # most runs are over by then, and are spared the search
_SURFACE_ROUNDS = 4  # at most, for the triangulation of a smooth surface alone


class Bounds:
    """Keeps the best network and witnesses in ``outcome``.

    One relaxation bounds fixed paths. A free coupling takes one for each vertex of the transport
    polytope, and each is refined only while its bound is below the gap asked for.
    """

    def __init__(self, setting: Setting, outcome: Outcome, start: Layout | None) -> None:
        self._setting, self._outcome, self._watch = setting, outcome, setting.team.watch
        demand, given = setting.sites.demand, setting.sites.given
        meshes = setting.meshes(None, setting.first_cells) if setting.kind == "smooth" else None
        outcome.surface = meshes.base.mesh if meshes else None
        self._geometry = setting.geometry(given[0] if given else outcome.surface)
        outcome.layout = self._search(demand, start)
        meshes = meshes or setting.meshes(outcome.layout, setting.first_cells)

        paths, couplings = demand.fixed_paths(), []
        if demand.alpha == 1 and demand.pairs is None and (paths is None or len(paths) > _MANY_PATHS):
            paths = None
        elif paths is None and not (couplings := self._couplings()):
            outcome.notes.append(
                f"with more than {MAX_COUPLINGS} couplings or {MAX_SITES} sources and sinks, "
                "the bound is the weaker one from optimal transport"
            )
        if couplings and setting.kind == "smooth":  # all their bounds must hold for the same surface
            meshes = Subdivided(meshes.plain(), 0)
        self._moving = setting.kind == "smooth" and not couplings
        self._main = Prover(setting, outcome, paths, meshes, outcome.layout)
        self._provers = [Prover(setting, outcome, paths, copy(meshes), None) for paths in couplings] or [
            self._main
        ]
        self._due = list(dict.fromkeys([self._main, *self._provers]))
        self._searches = self._fruitless = 0
        self._surface_rounds = _SURFACE_ROUNDS

    @property
    def settled(self) -> bool:
        """Whether another round would be of no use."""
        return not self._wanted()

    def solve(self, exact: bool) -> Estimate | None:
        """One round. Returns the least of the relaxations, or None if it was cut short."""
        outcome, seconds = self._outcome, 0.0
        for prover in self._due:
            if self._watch():
                return None
            relaxed = self._solve_on_new_surface(exact) if self._moving else self._solve(prover, exact)
            seconds += relaxed.seconds
            if not relaxed.finished:
                return None
        least = min(self._provers, key=lambda prover: prover.last[1].energy if prover.last else np.inf)
        assert least.last is not None
        stage, relaxed = least.last
        if self._due and not outcome.is_certified and not self._moving:
            self._improve(stage, relaxed)
        return replace(
            estimate_of(simplex_name(stage.mesh), stage.mesh, relaxed, least.mass), seconds=seconds
        )

    def refine(self) -> None:
        self._due = self._wanted()
        self._surface_rounds -= self._outcome.is_certified
        for prover in self._due:
            if self._watch():
                return
            if prover is not self._main and prover.layout is None:  # it has survived the coarse round
                demand = replace(self._setting.sites.demand, pairs=prover.paths)
                prover.layout = self._search(demand, None)
                self._outcome.offer(prover.layout)
            prover.refine()
        if self._due == [self._main] and len(self._outcome.history) == _RIVALS_ROUND:
            self._find_rivals()

    def _find_rivals(self) -> None:
        """Only where geodesics have a formula and the sites are few, so that searching is cheap."""
        setting, outcome = self._setting, self._outcome
        if setting.kind in ("flat", "sphere") and setting.dim == 2 and len(setting.sites.rows) <= _MANY_PATHS:
            assert outcome.layout is not None
            gap, on_sphere = 1 - self._main.bound / outcome.cost, setting.kind == "sphere"
            self._main.rivals = find_rivals(
                self._geometry, outcome.layout, setting.sites.demand, gap, on_sphere, self._watch
            )

    def _couplings(self) -> list[Paths]:
        """The vertices that the terminals' distances alone do not rule out, and at least one."""
        problem, rows = self._outcome.problem(), self._setting.sites.rows.tolist()
        enough, ranked = self._outcome.cost * (1 - self._setting.options.gap), []
        for coupling in all_couplings(self._setting.sites.demand.supply) or []:
            bound = classical_bound(problem, {(rows[s], rows[t]): mass for (s, t), mass in coupling.items()})
            source, sink = np.array(list(coupling)).T
            ranked.append((bound, Paths(source, sink, np.array(list(coupling.values())))))
        ranked.sort(key=lambda entry: entry[0])
        return [paths for k, (bound, paths) in enumerate(ranked) if not k or bound < enough * (1 + 1e-6)]

    def _wanted(self) -> list[Prover]:
        outcome = self._outcome
        if self._moving and self._surface_rounds and self._surface_is_coarse():
            return [self._main]
        if outcome.is_certified:
            return []
        enough = outcome.cost * (1 - self._setting.options.gap)
        open_ = [prover for prover in self._provers if prover.bound < enough]
        # Nothing is gained by raising one bound above another that has stalled.
        ceiling = min((prover.bound for prover in open_ if prover.stalled), default=np.inf)
        return [prover for prover in open_ if prover.bound < ceiling]

    def _solve(self, prover: Prover, exact: bool) -> Relaxed:
        if prover is self._main:
            prover.layout = self._outcome.layout
        relaxed = prover.solve(prover.stage(), exact)
        self._outcome.witnesses = [
            p.witness for p in dict.fromkeys([self._main, *self._provers]) if p.witness
        ]
        return relaxed

    def _solve_on_new_surface(self, exact: bool) -> Relaxed:
        """Each triangulation is a surface of its own, so it needs its own network and its own bound."""
        outcome, prover = self._outcome, self._main
        before = outcome.surface, outcome.layout, outcome.witnesses
        stage, hints = prover.stage(), _hints(*prover.last) if prover.last else None
        self._geometry = self._setting.geometry(stage.mesh)
        outcome.surface, prover.witness = stage.mesh, None
        outcome.layout = prover.layout = self._search(self._setting.sites.demand, outcome.layout, hints)
        relaxed = prover.solve(stage, exact)
        outcome.witnesses = [prover.witness] if prover.witness else []
        if not relaxed.finished and outcome.history:
            outcome.surface, outcome.layout, outcome.witnesses = before
        return relaxed

    def _improve(self, stage: Stage, relaxed: Relaxed) -> None:
        """Search again, with the flux as a hint; ever more rarely while that finds nothing."""
        rounds = len(self._outcome.history)
        if not self._watch() and rounds + 1 >= 2**self._fruitless:
            self._searches += 1
            layout = self._search(self._setting.sites.demand, self._outcome.layout, _hints(stage, relaxed))
            self._fruitless = 0 if self._outcome.offer(layout) else self._fruitless + 1

    def _search(self, demand: Demand, start: Layout | None, hints: Floats | None = None) -> Layout:
        effort = 0 if hints is None else max(self._searches, 1)
        points = self._setting.sites.points
        return find_network(
            self._geometry, points, demand, hints=hints, start=start, effort=effort, stop=self._watch
        )

    def _surface_is_coarse(self) -> bool:
        """Whether the network, lifted to the true surface, changes length by a good part of the gap."""
        layout, domain = self._outcome.layout, self._setting.placement.domain
        assert layout is not None
        ends = np.concatenate(
            [np.stack([c[:-1], (c[:-1] + c[1:]) / 2, c[1:]], axis=1) for c in layout.curves]
        )
        lifted = domain.project(ends.reshape(-1, 3)).reshape(ends.shape)
        length = np.linalg.norm(np.diff(lifted, axis=1), axis=2).sum()
        return bool(abs(length / layout.lengths.sum() - 1) > max(self._setting.options.gap, 1e-3) / 4)


def _hints(stage: Stage, relaxed: Relaxed) -> Floats:
    """Points spread evenly over the relaxed solution's energy."""
    total = np.cumsum(relaxed.density * stage.mesh.measures)
    return stage.mesh.centres[
        np.unique(np.searchsorted(total, total[-1] * (np.arange(_HINTS) + 0.5) / _HINTS))
    ]
