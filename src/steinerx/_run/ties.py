"""A relaxation in which the tied vertices of each place share their unknowns."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Ints
from .._model.discretisation import Discretisation
from .._model.runs import Runs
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

    def merged(self, problem: Relaxation) -> Relaxation:
        return replace(
            problem,
            space=self._space(problem.space),
            classes=_rows(problem.classes, self.leader),
            start=_rows(problem.start, self.leader),
        )

    def spread(self, solution: Solution) -> Solution:
        return replace(solution, potentials=_rows(solution.potentials, self.dof))

    def _space(self, space: Discretisation) -> Discretisation:
        """Corners with one unknown share their columns equally. A cell within a place has no gradient."""
        dofs = self.dof[space.dofs]
        same = dofs[:, :, None] == dofs[:, None, :]
        operator = space.operator @ (same / same.sum(axis=1, keepdims=True))
        operator[same.all(axis=(1, 2))] = 0
        return replace(
            space, operator=operator, dofs=dofs, size=len(self.leader), probes=self.dof[space.probes]
        )


def _rows[Table: np.ndarray | Runs | None](table: Table, rows: Ints) -> Table:
    if table is None:
        return table
    return table.take(rows) if isinstance(table, Runs) else table[rows]  # type: ignore[return-value]
