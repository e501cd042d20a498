"""The relaxation in the element that the user chose. It gives the relaxed energy and the fields.

With p1 that is the bound's own relaxation. Any other element has meshes of its own, which are refined beside
the bound's until its energy has settled.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._adapt.band import graded_along
from .._base.types import Floats, Ints
from .._elements.element import Cells
from .._model.fields import Fields
from .._model.grid import Grid
from .._model.layout import Layout
from .capacity import size_of, solver_that_fits, step_seconds
from .relax import Relaxed, Task, relax
from .setting import Setting
from .sharing import Sharing
from .state import State
from .tuning import TUNING

_SHAPES = {(3, 2): "triangle", (3, 3): "triangle", (4, 3): "tetra", (4, 2): "quad", (8, 3): "hexahedron"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A solved relaxation. ``energy`` is in the input's units, and ``fields`` are on a local mesh."""

    energy: float
    cells: int
    seconds: float
    solver: str | None
    fields: Fields | None = None


class Estimation:
    """The estimates of a run, one for each round. ``state`` is that of the last."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self._extra_rounds, self._is_finest = setting, 0, False
        self._is_exact = False
        self.state: State | None = None
        self._last: Estimate | None = None
        kinds = {Cells.SIMPLICES: self._on_simplices, Cells.GRID: self._on_grid, Cells.GRAPH: self._on_graph}
        self._finer = kinds[setting.element.cells]() if setting.element.cells in kinds else None

    def after(self, state: State, is_last: bool) -> Estimate | None:
        """For a round that ends in this state. None if the stop cuts it short."""
        before, self.state, self._is_exact = self.state, state, is_last
        has_new_bound = before is None or state.rounds > before.rounds
        self._extra_rounds += not has_new_bound
        found = None
        if self._finer is None and has_new_bound:
            assert state.cases is not None
            solve = state.cases.weakest_solve()
            found = self._estimate(solve.relaxed, solve.mass, solve.stage.mesh.points, solve.stage.mesh.cells)
        elif self._finer is not None and (before is None or self._lags(before)):
            found = next(self._finer, None)
            if found is None and self._setting.stop():
                return None
            self._is_finest = found is None
        self._last = found or (self._last and replace(self._last, seconds=0.0))
        return self._last

    @property
    def is_settled(self) -> bool:
        """Whether the estimate needs no round for its own sake."""
        if self._finer is None or self._extra_rounds >= TUNING.extra_rounds:
            return True
        return not self._may_gain(self._setting.element.accuracy)

    def _lags(self, before: State) -> bool:
        """Beyond its element's accuracy, the estimate keeps pace with the bound.

        Where the rounds are counted it does not wait for the bound: one left out could not be made up.
        """
        options = self._setting.options
        pace = 1 - before.bound / before.best.cost if options.rounds is None else 0.0
        return self._may_gain(min(self._setting.element.accuracy, max(options.gap, pace)))

    def _may_gain(self, accuracy: float) -> bool:
        """Whether it is further than that from the cost, and a finer mesh would leave the bound its time."""
        assert self._last is not None and self.state is not None
        self._is_finest |= 6 * self._last.seconds > self._setting.budget.remaining
        return not self._is_finest and abs(self._last.energy / self.state.best.cost - 1) > accuracy

    @property
    def _layout(self) -> Layout:
        assert self.state is not None
        return self.state.best.layout

    @property
    def _sharing(self) -> Sharing:
        demand = self._setting.demand
        return Sharing.of_paths(demand, demand.fixed_paths() or self._layout.skeleton.paths)

    def _relax(self, mesh: Any, sites: Any, metric: Floats | None = None) -> Relaxed | None:
        """For the best network's paths, each with a field in every cell. None if stopped."""
        setting, element, sharing = self._setting, self._setting.element, self._sharing
        # A solver's energy is some ten times nearer than its tolerance, and so far nearer than the mesh's.
        rough = min(max(setting.options.gap / 2, 1e-4), element.accuracy / 5)
        tolerance = TUNING.exact if self._is_exact else rough
        groups = np.full(len(mesh.cells), len(sharing.mass))
        task = Task(
            element=element.name,
            solver=solver_that_fits(setting, element, groups, tolerance).name,
            mesh=mesh,
            sites=sites,
            loads=sharing.loads,
            mass=sharing.mass,
            price=setting.demand.price,
            controls=setting.controls(tolerance),
            seeds=sharing.seeds(self._layout),
            metric=metric,
        )
        relaxed = relax(setting.team, task)
        return relaxed if relaxed and relaxed.finished else None

    def _estimate(self, relaxed: Relaxed, mass: Floats, points: Floats, cells: Ints) -> Estimate:
        shape = _SHAPES[cells.shape[1], points.shape[1]]
        return Estimate(
            energy=float(relaxed.energy * self._setting.scale),
            cells=len(cells),
            seconds=relaxed.seconds,
            solver=relaxed.solver,
            fields=Fields(shape, points, cells, relaxed.density, relaxed.flux, mass, relaxed.nodal),
        )

    def _on_simplices(self) -> Iterator[Estimate]:
        """Meshes without the network in them: its cuts would lock P2's divergence."""
        setting, layout, chosen = self._setting, self._layout, self._setting.options.cells
        cells = chosen or max(setting.first_cells, TUNING.least_estimate_cells)
        meshes = setting.domain.meshes(setting.sites, layout, cells)
        if not chosen:
            if more := _cells_along(setting, layout, len(meshes.plain().mesh.cells)):
                meshes = graded_along(meshes, layout, more)
            meshes = meshes.sharpened(3 if setting.domain.dim == 2 else 2)
        while True:
            stage = meshes.plain()
            mesh = stage.mesh
            if not (relaxed := self._relax(mesh, stage.sites, stage.ground.mesh_metric(mesh, stage.origins))):
                return
            yield self._estimate(relaxed, self._sharing.mass, mesh.points, mesh.cells)
            weights = np.where(np.isin(mesh.cells, stage.sites).any(axis=1), TUNING.terminal_weight, 1)
            energies = np.bincount(stage.parent, relaxed.density * mesh.measures * weights)
            meshes = meshes.refined(energies, TUNING.estimate_growth)

    def _on_grid(self) -> Iterator[Estimate]:
        """The paper's refinement of a quadtree or an octree."""
        grid, points = _first_grid(self._setting), self._setting.sites.points
        while relaxed := self._relax(grid, grid.locate(points)):
            yield self._estimate(relaxed, self._sharing.mass, *grid.corners())
            energy = relaxed.density * grid.measures
            order = np.argsort(energy / grid.width ** (grid.dim - 1), kind="stable")
            below = np.empty(len(order))  # the share of the energy in each cell and in all idler ones
            below[order] = np.cumsum(energy[order]) / (energy.sum() + 1e-300)
            is_split, may_merge = below > 0.05, below < 1e-3
            is_split[grid.locate(points)] = True
            grid = grid.adapted(is_split, may_merge)

    def _on_graph(self) -> Iterator[Estimate]:
        """The paper's graph of scattered points. It is solved once."""
        from .._graphs.knn import solve_knn

        setting, options, paths = self._setting, self._setting.options, self._sharing.paths
        assert paths is not None
        root, began = paths.sink[0] if np.ptp(paths.sink) == 0 else paths.source[0], setting.budget.elapsed
        found = solve_knn(setting.sites.points, int(root), options.cells, options.neighbours, setting.budget)
        if found.value is not None:
            yield Estimate(
                energy=float(found.value * setting.scale * setting.demand.price(1.0)),
                cells=len(found.points),
                seconds=setting.budget.elapsed - began,
                solver=None,
            )


def _cells_along(setting: Setting, layout: Layout, cells: int) -> int:
    """What the network needs for the element's accuracy, which saves the rounds that would find out.

    Fewer, where the first estimate would then come late; and none where the network is only a draft.
    """
    domain, element, paths = setting.domain, setting.element, len(layout.skeleton.paths)
    if domain.dim == 3 or domain.is_slow_to_search or setting.options.rounds == 0:
        return 0
    more = element.link_cells * len(layout.curves)
    while more > cells / 2:
        size = size_of(setting, element, np.full(cells + more, paths))
        if step_seconds(setting, element, size) <= TUNING.first_estimate_step * setting.budget.step_seconds:
            return more
        more = 3 * more // 4
    return 0


def _first_grid(setting: Setting) -> Grid:
    """In the box that was asked for, or in a cube with a tenth of the terminals' extent to spare."""
    points, options, dim = setting.sites.points, setting.options, setting.domain.dim
    if options.box is None:
        middle, half = (points.min(axis=0) + points.max(axis=0)) / 2, 0.6 * np.ptp(points, axis=0).max()
        low, high = middle - half, middle + half
    else:
        low, high = setting.domain.frame.to_local(np.reshape(options.box, (-1, 2)).T)
    side = max(round(options.cells ** (1 / dim)), 2) if options.cells else 32 if dim == 2 else 8
    return Grid.uniform(low, high, side)
