"""A relaxation in which the tied vertices of each place share their unknowns."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Ints
from .._model.discretisation import Discretisation
from .._solvers.relaxation import Relaxation, Solution


@dataclass(frozen=True, eq=False)
class Merging:
    """``dof`` has the unknown of each vertex, and ``leader`` a vertex for each unknown: a site, if any is."""

    dof: Ints
    leader: Ints

    @classmethod
    def of(cls, ties: Ints, sites: Ints) -> "Merging":
        leader, dof = np.unique(ties, return_inverse=True)
        leader[dof[sites]] = sites
        return cls(dof, leader)

    def space(self, space: Discretisation) -> Discretisation:
        """A cell may then have one unknown at several corners."""
        return replace(space, dofs=self.dof[space.dofs], size=len(self.leader), probes=self.dof[space.probes])

    def merged(self, problem: Relaxation) -> Relaxation:
        return replace(
            problem,
            space=self.space(problem.space),
            classes=None if problem.classes is None else problem.classes[self.leader],
            start=None if problem.start is None else problem.start[self.leader],
        )

    def spread(self, solution: Solution) -> Solution:
        if solution.potentials is None:
            return solution
        return replace(solution, potentials=solution.potentials[self.dof])
