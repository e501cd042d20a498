"""The lower side of the gap: a tree of cases, each a set of networks with a bound of its own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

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
from .tuning import TUNING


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
class Ansatz:
    """What a case's potentials are made of: a mesh of a sequence, with a network along its edges.

    Attributes:
        stage: that mesh.
        layout: the best network known in the case, and ``rivals`` others that nearly tie with it.
        cuts: those that get a potential. ``uncut_bound`` is the bound before the latest of them.
        mesh_gap: the gap that the mesh is expected to leave, however tight the relaxation.
    """

    meshes: MeshSequence
    stage: Stage
    layout: Layout | None = None
    rivals: tuple[Layout, ...] = ()
    cuts: Bools | None = None
    uncut_bound: float = 0.0
    mesh_gap: float | None = None


@dataclass(frozen=True, eq=False)
class Solve:
    """A case's relaxation, solved for paths of these masses and in about these ``bytes``.

    Attributes:
        reach: that of the potentials' supports.
        trail: the cells and the gap of the case's last solve on each mesh, this one too.
        is_refused: whether the checker refused its potentials.
    """

    ansatz: Ansatz
    relaxed: Relaxed
    mass: Floats
    reach: Reach
    opened: Opened | None = None
    bytes: float = 0.0
    trail: tuple[tuple[int, float], ...] = ()
    is_refused: bool = False

    @property
    def stage(self) -> Stage:
        return self.ansatz.stage

    @cached_property
    def unresolved(self) -> float:
        """The share of the energy that the cells were too coarse to charge for."""
        return self.ansatz.meshes.unresolved(self.relaxed.energies(self.stage))

    def hints(self) -> Floats:
        """Points spread evenly over the energy."""
        total = np.cumsum(self.relaxed.density * self.stage.mesh.measures)
        cells = np.searchsorted(total, total[-1] * (np.arange(TUNING.hints) + 0.5) / TUNING.hints)
        return self.stage.mesh.centres[np.unique(cells)]


@dataclass(frozen=True, eq=False)
class Case:
    """The networks that carry ``paths``. With None it is those that have one of the ``plans``, or else all.

    Attributes:
        last: the last solve that came to its end.
        branches: the cases in which ``pair`` is full and is not. One holds a best network of this case.
    """

    ansatz: Ansatz
    paths: Paths | None = None
    plans: Plans | None = None
    witness: Witness | None = None
    last: Solve | None = None
    pair: tuple[int, int] | None = None
    branches: tuple["Case", ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def bound(self) -> float:
        """From its own witness, in the input's units."""
        if self.witness:
            return self.witness.bound
        return np.inf if self.plans is not None and self.plans.is_empty else 0.0

    def __iter__(self) -> Iterator["Case"]:
        """This case, and all below it."""
        yield self
        for branch in self.branches:
            yield from branch

    def leaves(self) -> list["Case"]:
        return [case for case in self if not case.branches]

    def with_changes(self, changes: Mapping["Case", "Case"]) -> "Case":
        """The tree with each case replaced by what it became, and so on for those."""
        if (changed := changes.get(self, self)) is not self:
            return changed.with_changes(changes)
        return replace(self, branches=tuple(branch.with_changes(changes) for branch in self.branches))

    @property
    def witnesses(self) -> list[Witness]:
        """Those that the leaves rest on, each once."""
        return list(
            {id(leaf.witness.stated): leaf.witness for leaf in self.leaves() if leaf.witness}.values()
        )

    def weakest_solve(self) -> Solve:
        """The last relaxation on the way to the leaf of least bound, which stands for the whole problem."""
        solve = self._weakest()[1]
        assert solve is not None
        return solve

    def _weakest(self) -> tuple[float, Solve | None]:
        if not self.branches:
            return self.bound, self.last
        bound, solve = min((branch._weakest() for branch in self.branches), key=lambda found: found[0])
        return bound, solve or self.last
