"""Relaxations with meshes of their own: one class for each kind of cells that an element lives on."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._adapt.band import graded_along
from .._adapt.sequence import MeshSequence
from .._base.types import Floats
from .._model.demand import Paths
from .._model.fields import Fields
from .._model.grid import Grid
from .._model.layout import Layout
from .._model.stage import Stage
from .capacity import size_of, solver_that_fits, step_seconds
from .case import Solve
from .prover import link_uses, loads_of, seeds_of
from .relax import Relaxed, Task, relax
from .setting import Setting


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A solved relaxation. ``energy`` is in the input's units, and ``fields`` are on a local mesh.

    ``indicator`` says, for each cell that its estimator could refine, how much that would be worth.
    """

    energy: float
    cells: int
    seconds: float
    solver: str | None
    fields: Fields | None = None
    indicator: Floats | None = None


class Estimator(ABC):
    """One mesh of a sequence, which gives the next."""

    @classmethod
    @abstractmethod
    def first(cls, setting: Setting, layout: Layout) -> Self:
        """The coarsest."""

    @abstractmethod
    def solve(self, setting: Setting, paths: Paths, layout: Layout, tolerance: float) -> Estimate | None:
        """For the paths of that layout. Returns None if stopped."""

    def refined(self, setting: Setting, estimate: Estimate) -> Self | None:
        """The next, if there is one."""
        return None


def estimate_of(setting: Setting, solve: Solve, indicator: Floats | None = None) -> Estimate:
    mesh, relaxed = solve.stage.mesh, solve.relaxed
    fields = Fields(
        shape="triangle" if mesh.dim == 2 else "tetra",
        points=mesh.points,
        cells=mesh.cells,
        density=relaxed.density,
        flux=relaxed.flux,
        mass=solve.mass,
        nodal=relaxed.nodal,
    )
    return _estimate(setting, relaxed, fields, indicator)


def _estimate(setting: Setting, relaxed: Relaxed, fields: Fields, indicator: Floats | None) -> Estimate:
    return Estimate(
        energy=float(relaxed.energy * setting.scale),
        cells=len(fields.cells),
        seconds=relaxed.seconds,
        solver=relaxed.solver,
        fields=fields,
        indicator=indicator,
    )


def _relax_paths(
    setting: Setting,
    *,
    mesh: Any,
    sites: Any,
    paths: Paths,
    layout: Layout,
    tolerance: float,
    metric: Floats | None = None,
) -> Relaxed:
    """Solve in the chosen element, with every path in every cell."""
    loads, mass = loads_of(setting.demand, paths)
    task = Task(
        element=setting.element.name,
        solver=solver_that_fits(
            setting, setting.element, np.full(len(mesh.cells), len(mass)), tolerance
        ).name,
        mesh=mesh,
        sites=sites,
        loads=loads,
        mass=mass,
        price=setting.demand.price,
        controls=setting.controls(tolerance),
        seeds=seeds_of(link_uses(layout, paths)),
        metric=metric,
    )
    return relax(setting.team, task)


@dataclass(frozen=True, eq=False)
class OnSimplices(Estimator):
    """Meshes without the network in them: its cuts would lock P2's divergence."""

    meshes: MeshSequence

    _LEAST_CELLS = 600  # on fewer, the energy is too far off to say where to refine
    _GROWTH = 1.6
    # A terminal's mass starts a cell's width from it, an error that nothing cancels; along a line most does.
    _TERMINAL_WEIGHT = 30
    _HALVINGS = (3, 2)  # of the first cells at the terminals, on a surface and in space
    _FIRST_STEP = (
        0.2  # of a step's allowance: the first estimate should come within a tenth of the time limit
    )

    @classmethod
    def first(cls, setting: Setting, layout: Layout) -> Self:
        chosen = setting.options.cells
        cells = chosen or max(setting.first_cells, cls._LEAST_CELLS)
        meshes = setting.domain.meshes(setting.sites, layout, cells)
        if chosen:
            return cls(meshes)
        if more := cls._cells_along(setting, layout, len(meshes.plain().mesh.cells)):
            meshes = graded_along(meshes, layout, more)
        return cls(meshes.sharpened(cls._HALVINGS[setting.domain.dim - 2]))

    @classmethod
    def _cells_along(cls, setting: Setting, layout: Layout, cells: int) -> int:
        """What the network needs for the element's accuracy, which saves the rounds that would find out.

        Fewer, where the first estimate would then come late; and none where the network is only a draft.
        """
        domain, element, paths = setting.domain, setting.element, len(layout.skeleton.paths)
        if domain.dim == 3 or domain.is_slow_to_search or setting.options.rounds == 0:
            return 0
        more = element.link_cells * len(layout.curves)
        while more > cells / 2:
            size = size_of(setting, element, np.full(cells + more, paths))
            if step_seconds(setting, element, size) <= cls._FIRST_STEP * setting.budget.step_seconds:
                return more
            more = 3 * more // 4
        return 0

    def solve(self, setting: Setting, paths: Paths, layout: Layout, tolerance: float) -> Estimate | None:
        stage: Stage = self.meshes.plain()
        relaxed = _relax_paths(
            setting,
            mesh=stage.mesh,
            sites=stage.sites,
            paths=paths,
            layout=layout,
            tolerance=tolerance,
            metric=stage.ground.mesh_metric(stage.mesh, stage.origins),
        )
        if not relaxed.finished:
            return None
        solve = Solve(stage, relaxed, paths.mass)
        weights = np.where(np.isin(stage.mesh.cells, stage.sites).any(axis=1), self._TERMINAL_WEIGHT, 1)
        return estimate_of(setting, solve, np.bincount(stage.parent, solve.energies * weights))

    def refined(self, setting: Setting, estimate: Estimate) -> Self:
        assert estimate.indicator is not None
        return type(self)(self.meshes.refined(estimate.indicator, self._GROWTH))


@dataclass(frozen=True, eq=False)
class OnGrid(Estimator):
    """The paper's refinement of a quadtree or an octree."""

    grid: Grid

    _FIRST_SIDE = (32, 8)  # cells along a side, in the plane and in space
    _MARGIN = 0.1  # of the terminals' extent
    _USED = 0.95  # the busiest cells that hold this share of the energy are split
    _UNUSED = 1e-3  # the idlest cells that hold this share may merge

    @classmethod
    def first(cls, setting: Setting, layout: Layout) -> Self:
        points, options, dim = setting.sites.points, setting.options, setting.domain.dim
        if options.box is None:
            middle = (points.min(axis=0) + points.max(axis=0)) / 2
            half = (0.5 + cls._MARGIN) * np.ptp(points, axis=0).max()
            low, high = middle - half, middle + half
        else:
            low, high = setting.domain.frame.to_local(np.reshape(options.box, (-1, 2)).T)
        side = max(round(options.cells ** (1 / dim)), 2) if options.cells else cls._FIRST_SIDE[dim - 2]
        return cls(Grid.uniform(low, high, side))

    def solve(self, setting: Setting, paths: Paths, layout: Layout, tolerance: float) -> Estimate | None:
        grid = self.grid
        holders = grid.locate(setting.sites.points)
        relaxed = _relax_paths(
            setting, mesh=grid, sites=holders, paths=paths, layout=layout, tolerance=tolerance
        )
        if not relaxed.finished:
            return None
        points, cells = grid.corners()
        fields = Fields(
            shape="quad" if grid.dim == 2 else "hexahedron",
            points=points,
            cells=cells,
            density=relaxed.density,
            flux=relaxed.flux,
            mass=paths.mass,
        )
        return _estimate(setting, relaxed, fields, relaxed.density * grid.measures)

    def refined(self, setting: Setting, estimate: Estimate) -> Self:
        grid, energy = self.grid, estimate.indicator
        assert energy is not None
        order = np.argsort(energy / grid.width ** (grid.dim - 1), kind="stable")
        below = np.empty(len(order))
        below[order] = np.cumsum(energy[order]) / (energy.sum() + 1e-300)
        used = below > 1 - self._USED
        used[grid.locate(setting.sites.points)] = True
        return type(self)(grid.adapted(used, below < self._UNUSED))


class OnGraph(Estimator):
    """The paper's graph of scattered points. It is solved once."""

    @classmethod
    def first(cls, setting: Setting, layout: Layout) -> Self:
        return cls()

    def solve(self, setting: Setting, paths: Paths, layout: Layout, tolerance: float) -> Estimate | None:
        from .._graphs.knn import solve_knn

        options, budget = setting.options, setting.budget
        root, began = paths.sink[0] if np.ptp(paths.sink) == 0 else paths.source[0], budget.elapsed
        found = solve_knn(setting.sites.points, int(root), options.cells, options.neighbours, budget)
        if found.value is None:
            return None
        return Estimate(
            energy=float(found.value * setting.scale * setting.demand.price(1.0)),
            cells=len(found.points),
            seconds=budget.elapsed - began,
            solver=None,
        )
