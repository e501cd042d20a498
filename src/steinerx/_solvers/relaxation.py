"""The problem that every solver takes, and the solution that it gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from .._base.types import Bools, Floats, Ints, Stop, never
from .._model.discretisation import Discretisation
from .._model.price import Price
from .._model.runs import Runs

MAX_GROUPS = 62  # a set of a cell's groups is the bits of one signed integer
MAX_GROUPS_ALL_SUBSETS = 16


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A discretisation with its paths. All but ``space`` is the same on every rank.

    Attributes:
        loads: (paths, sites), +1 at a path's source and -1 at its sink. Only the potential form takes
            them sparse.
        mass: of each path; the total is 1.
        price: concave, and 1 for that total.
        classes: (dofs, paths), a restriction of the potentials, or None for none. Paths with the same
            class at a dof have the same potential per unit of mass there. A class is any small number, and
            the class -1 has the potential zero. Only the potential form takes them.
        seeds: (sets, paths), sets of paths that are likely to share a line.
        start: (dofs, paths), potentials near the optimum, such as those of a coarser mesh.
    """

    space: Discretisation
    loads: Floats | csr_array
    mass: Floats
    price: Price
    classes: Runs | None = None
    seeds: Bools | None = None
    start: Runs | None = None

    def empty_solution(self) -> "Solution | None":
        """The solution if nothing has to flow, as when a coarse cell holds both ends of every path."""
        space, paths = self.space, len(self.mass)
        place = np.unique(space.probes, axis=0, return_inverse=True)[1].ravel()
        loads = coo_array(self.loads)
        if abs(csr_array((loads.data, (loads.row, place[loads.col])), shape=loads.shape)).max() > 1e-14:
            return None
        cells, dim, n = space.operator.shape
        potentials = Runs.separate(np.zeros((space.size, paths))) if space.divergence is None else None
        flux, values = Runs.separate(np.zeros((cells, paths, dim))), np.zeros((cells, paths, n))
        return Solution(
            0.0, 0.0, True, 0, potentials, np.zeros(cells), flux, values, np.ones(cells, dtype=int)
        )


@dataclass(frozen=True)
class Controls:
    """When to stop, and how to go about it.

    Attributes:
        tolerance: the relative distance from the optimum that counts as converged.
        enough: a bound at which the caller is content, converged or not.
        stop: polled on every rank at each step. It must give them all the same answer.
        progress: called on rank 0 about every second, with a guess at the share of the work that is done,
            and the bound so far.
    """

    tolerance: float = 1e-7
    enough: float = np.inf
    all_subsets: bool = False
    gamma: float = 1.0
    threads: int = 1
    stop: Stop = never
    progress: Callable[[float, float], None] | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's last iterate. The arrays over cells hold this rank's cells.

    Attributes:
        energy: the estimate of the optimum.
        bound: the dual value, scaled into feasibility by the exact oracle.
        finished: False where ``stop`` cut the solve short. Then the arrays over cells may be empty.
        potentials: (dofs, paths) on every rank, which attain ``bound``; only in the potential form.
        density: the energy per unit of measure in each cell.
        flux: (cells, paths, d), the cell averages.
        values: (cells, paths, n), the flux at the cells' dofs; only in the flux form.
        cones: how many sets of paths each cell ended with.
    """

    energy: float
    bound: float
    finished: bool
    iterations: int
    potentials: Runs | None
    density: Floats
    flux: Runs
    values: Floats | None
    cones: Ints

    @classmethod
    def unbegun(cls) -> "Solution":
        """Of a solve that was stopped while it was being set up. It has no fields."""
        no_flux = Runs.separate(np.zeros((0, 1)))
        return cls(0.0, 0.0, False, 0, None, np.zeros(0), no_flux, None, np.zeros(0, dtype=int))
