"""The lower side of the gap: a tree of cases, each a set of networks with a bound of its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .._adapt.sequence import MeshSequence
from .._base.types import Bools, Floats
from .._certificate import values
from .._certificate.plans.cases import CaseRates
from .._model.demand import Paths
from .._model.layout import Layout
from .._model.plans import Plans
from .._model.stage import Stage
from .relax import Relaxed
from .restriction import Reach

_HINTS = 60  # more would slow the search's table of distances


@dataclass(frozen=True, eq=False)
class Witness:
    """A mesh with potentials, as the certificate states them.

    ``value`` is what the checker found for them, as it takes it back. ``bound`` is that in the input's units.
    One for a set of plans has ``rates``, and ``tolls`` turn those into the bound of the case that holds it.
    """

    stated: values.Witness
    value: float
    bound: float
    rates: CaseRates | None = None
    tolls: Floats | None = None


@dataclass(frozen=True, eq=False)
class Opened:
    """What a relaxation says whose plan is an unknown.

    Attributes:
        amounts: its plan.
        cuts: those that had a potential. The ``useful`` ones gained by it, and ``wanted`` others would.
    """

    amounts: Floats
    cuts: Bools
    useful: Bools
    wanted: Bools


@dataclass(frozen=True, eq=False)
class Solve:
    """A relaxation that was solved to its end, for paths of these masses and in about these ``bytes``."""

    stage: Stage
    relaxed: Relaxed
    mass: Floats
    opened: Opened | None = None
    bytes: float = 0.0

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
    """The networks that carry ``paths``. With None it is those that have one of the ``plans``, or else all.

    Attributes:
        branches: the cases in which ``pair`` is full and is not. One holds a best network of this case.
        cuts: those that get a potential. ``uncut_bound`` is the bound before the latest of them.
        blur: the gap that its mesh is expected to leave, however tight the relaxation.
        layout: the best network known in this case, and ``rivals`` others that nearly tie with it.
        due: whether it has yet to be solved on its present meshes.
        stage: the mesh for that.
        trail: the cells and the gap of the last solve on each mesh.
        refusal: why the checker refused the last potentials, if it did.
    """

    paths: Paths | None
    meshes: MeshSequence
    plans: Plans | None = None
    pair: tuple[int, int] | None = None
    branches: tuple["Case", ...] = ()
    cuts: Bools | None = None
    uncut_bound: float = 0.0
    blur: float | None = None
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
        if self.witness:
            return self.witness.bound
        return np.inf if self.plans is not None and self.plans.is_empty else 0.0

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
        """Those that the leaves rest on, each once."""
        return list(
            {id(leaf.witness.stated): leaf.witness for leaf in self.leaves() if leaf.witness}.values()
        )

    def least(self) -> Solve:
        """The last relaxation on the way to the leaf of least bound, which stands for the whole problem."""
        solve = self._weakest()[1]
        assert solve is not None
        return solve

    def _weakest(self) -> tuple[float, Solve | None]:
        if not self.branches:
            return self.bound, self.last
        bound, solve = min((branch._weakest() for branch in self.branches), key=lambda found: found[0])
        return bound, solve or self.last
