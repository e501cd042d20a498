"""What all parts of a run share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.types import Stop
from .._domains.base import Domain, Placement
from .._domains.sites import Sites
from .._elements import element_named
from .._elements.element import Cells, Element
from .._model.budget import Budget
from .._model.demand import Demand
from .._model.options import Options
from .._model.price import Price
from .._model.problem import Problem
from .._model.tick import Tick
from .._solvers import AUTO, AUTOMATIC, solver_named
from .._solvers.relaxation import Controls
from .._solvers.solver import Solver
from .team import Team


@dataclass(frozen=True, eq=False)
class Setting:
    """A problem placed on its domain, with the options and the ranks to solve it with."""

    problem: Problem
    placement: Placement
    sites: Sites
    options: Options
    team: Team
    minorant: Price | None = None  # fitted to this problem, where the price is not concave
    tick: Callable[[Tick], object] | None = None  # told about every second how the run is getting on

    @property
    def domain(self) -> Domain:
        return self.placement.domain

    @property
    def scale(self) -> float:
        """The input's units in a local one."""
        return self.domain.frame.scale

    @cached_property
    def demand(self) -> Demand:
        """Among the sites, at the concave price that bounds are proven with. The sites have the true one."""
        return replace(self.sites.demand, price=self.minorant or self.sites.demand.price.minorant)

    @property
    def budget(self) -> Budget:
        return self.team.budget

    @property
    def stop(self) -> Stop:
        """Says so at Ctrl-C and at the time limit."""
        return self.team.budget

    @property
    def element(self) -> Element:
        return element_named(self.options.element)

    @property
    def solvers(self) -> list[Solver]:
        """The one that the user chose, or those that `auto` chooses from."""
        return [
            solver_named(name)
            for name in (AUTOMATIC if self.options.solver == AUTO else [self.options.solver])
        ]

    @property
    def all_subsets(self) -> bool:
        return self.options.subsets == "all"

    @property
    def first_cells(self) -> int:
        """The size of the bound's first mesh."""
        if self.options.cells is not None and self.element.cells in (Cells.WITNESS, Cells.SIMPLICES):
            return self.options.cells
        count = len(self.demand.supply)
        if count > 20:  # refining places the cells better, and a crowd's first bound should come early
            count = min(20 + (count - 20) // 4, max(100, count // 10))
        if self.demand.fixed_paths() is None and self.domain.is_open_space:
            count //= 3  # most couplings fall on any mesh
        return self.domain.first_cells(count)

    def controls(self, tolerance: float, enough: float = np.inf) -> Controls:
        return Controls(
            tolerance=tolerance,
            enough=enough,
            all_subsets=self.all_subsets,
            gamma=self.options.gamma,
            threads=self.team.threads,
        )
