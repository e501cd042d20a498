"""The estimator of `--element staggered`: the paper's refinement of a quadtree or octree."""

import numpy as np

from .._adapt.quadtree import Grid
from .._demand import Paths
from .._fields import Fields
from .._networks.layout import Layout
from .estimate import Estimate, relax_paths
from .setting import Setting

_FIRST_CELLS = {2: 32**2, 3: 8**3}
_MARGIN = 0.1  # of the terminals' extent
_USED = 0.95  # the busiest cells that hold this share of the energy are split
_UNUSED = 1e-3  # the idlest cells that hold this share may merge


class Staggered:
    accuracy = 0.005

    def __init__(self, setting: Setting) -> None:
        self._setting, points, options = setting, setting.sites.points, setting.options
        if options.box is None:
            middle = (points.min(axis=0) + points.max(axis=0)) / 2
            half = (0.5 + _MARGIN) * np.ptp(points, axis=0).max()
            low, high = middle - half, middle + half
        else:
            low, high = setting.placement.domain.frame.to_local(np.reshape(options.box, (-1, 2)).T)
        count = max(round((options.cells or _FIRST_CELLS[setting.dim]) ** (1 / setting.dim)), 2)
        self._grid, self._energy = Grid.uniform(low, high, count), np.zeros(0)

    def solve(self, paths: Paths, layout: Layout, tolerance: float) -> Estimate | None:
        grid = self._grid
        holders = grid.locate(self._setting.sites.points)
        relaxed, mass = relax_paths(self._setting, grid, holders, paths, layout, tolerance)
        if not relaxed.finished:
            return None
        self._energy = relaxed.density * grid.measures
        fields = Fields(
            "quad" if grid.dim == 2 else "hexahedron", *grid.corners(), relaxed.density, relaxed.flux, mass
        )
        return Estimate(relaxed.energy, len(grid.cells), relaxed.seconds, fields)

    def refine(self) -> bool:
        grid = self._grid
        order = np.argsort(self._energy / grid.width ** (grid.dim - 1), kind="stable")
        below = np.empty(len(order))
        below[order] = np.cumsum(self._energy[order]) / (self._energy.sum() + 1e-300)
        used = below > 1 - _USED
        used[grid.locate(self._setting.sites.points)] = True
        self._grid = grid.adapted(used, below < _UNUSED)
        return True
