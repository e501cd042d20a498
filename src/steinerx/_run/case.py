"""The lower side of the gap: a tree of cases, each a set of networks with a bound of its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .._adapt.sequence import MeshSequence
from .._base.types import Floats
from .._certificate.evidence import Evidence
from .._model.demand import Paths
from .._model.layout import Layout
from .._model.stage import Stage
from .relax import Relaxed
from .restriction import Reach

_HINTS = 60  # more would slow the search's table of distances


@dataclass(frozen=True, eq=False)
class Witness:
    """A mesh with potentials, as arrays of the evidence.

    ``value`` is what the checker found for them, as it takes it back. ``bound`` is that in the input's units.
    """

    arrays: Evidence
    value: float
    bound: float


@dataclass(frozen=True, eq=False)
class Solve:
    """A relaxation that was solved to its end, for paths of these masses."""

    stage: Stage
    relaxed: Relaxed
    mass: Floats

    @property
    def energies(self) -> Floats:
        return self.relaxed.density * self.stage.mesh.measures

    def hints(self) -> Floats:
        """Points spread evenly over the energy."""
        total = np.cumsum(self.energies)
        cells = np.searchsorted(total, total[-1] * (np.arange(_HINTS) + 0.5) / _HINTS)
        return self.stage.mesh.centres[np.unique(cells)]


@dataclass(frozen=True, eq=False)
class Case:
    """The networks that carry ``paths``. With None it is all networks, bounded by the cost of transport.

    Attributes:
        branches: cases among which one holds a best network of this one.
        layout: the best network known in this case, and ``rivals`` others that nearly tie with it.
        due: whether it has yet to be solved on its present meshes.
        stage: the mesh for that.
        trail: the cells and the gap of each solve.
        refusal: why the checker refused the last potentials, if it did.
    """

    paths: Paths | None
    meshes: MeshSequence
    branches: tuple["Case", ...] = ()
    layout: Layout | None = None
    rivals: tuple[Layout, ...] = ()
    reach: Reach = field(default_factory=Reach)
    due: bool = True
    stage: Stage | None = None
    witness: Witness | None = None
    last: Solve | None = None
    trail: tuple[tuple[int, float], ...] = ()
    refusal: str = ""
    notes: tuple[str, ...] = ()

    @property
    def bound(self) -> float:
        """From its own witness, in the input's units."""
        return self.witness.bound if self.witness else 0.0

    @property
    def unresolved(self) -> float:
        """The share of the last solve's energy that its cells were too coarse to charge for."""
        if self.last is None:
            return 0.0
        return self.meshes.unresolved(np.bincount(self.last.stage.parent, self.last.energies))

    def __iter__(self) -> Iterator["Case"]:
        """This case, and all below it."""
        yield self
        for branch in self.branches:
            yield from branch

    def leaves(self) -> list["Case"]:
        return [case for case in self if not case.branches]

    def mapped(self, change: Callable[["Case"], "Case"]) -> "Case":
        """The tree with each case changed, from the top down."""
        changed = change(self)
        return replace(changed, branches=tuple(branch.mapped(change) for branch in changed.branches))

    @property
    def is_solved(self) -> bool:
        return not any(case.due for case in self)

    @property
    def witnesses(self) -> list[Witness]:
        return [case.witness for case in self if case.witness]

    def least(self) -> Solve:
        """The leaves' relaxation of least energy, which is that of the whole problem."""
        solves = [leaf.last for leaf in self.leaves() if leaf.last]
        return min(solves, key=lambda solve: solve.relaxed.energy)
