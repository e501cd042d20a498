"""The relaxation in the element that the user chose, where that is not p1. It draws the fields."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .._demand import Paths
from .._errors import InputError
from .._fields import Fields
from .._mesh import Mesh
from .._networks.layout import Layout
from .._types import Floats
from .outcome import Outcome
from .prover import EXACT, link_uses, loads_of
from .relax import Relaxed, Task, relax
from .setting import Setting

_EXTRA_ROUNDS = 6  # at most, once the bound needs no more
# A terminal's mass starts a cell's width from it, an error that nothing cancels; along a line most does.
_TERMINAL_WEIGHT = 30
_TOLERANCE = 1e-4  # for a round that may not be the last


@dataclass(frozen=True, eq=False)
class Estimate:
    """A solved relaxation, in local units."""

    energy: float
    cells: int
    seconds: float
    fields: Fields | None


class Estimator(Protocol):
    """A relaxation with its own sequence of meshes."""

    accuracy: float  # within this share of the network's cost, its energy needs no more refinement

    def solve(self, paths: Paths, layout: Layout, tolerance: float) -> Estimate | None:
        """For the paths of that layout. Returns None if stopped."""

    def refine(self) -> bool:
        """Refine from the last solution, and say whether that was possible."""


def estimate_of(shape: str, mesh: Mesh, relaxed: Relaxed, mass: Floats) -> Estimate:
    fields = Fields(shape, mesh.points, mesh.cells, relaxed.density, relaxed.flux, mass, relaxed.nodal)
    return Estimate(relaxed.energy, len(mesh.cells), relaxed.seconds, fields)


def simplex_name(mesh: Mesh) -> str:
    return "triangle" if mesh.dim == 2 else "tetra"


def relax_paths(
    setting: Setting, mesh: object, sites: object, paths: Paths, layout: Layout, tolerance: float
) -> tuple[Relaxed, Floats]:
    """Solve in the chosen element, with every path in every cell. Also returns the paths' masses."""
    options, price = setting.options, setting.sites.demand.price
    loads, mass = loads_of(setting, paths)
    seeds = np.unique(link_uses(layout, paths).T, axis=0)
    task = Task(
        *(options.element, options.solver, mesh, sites, loads, mass / mass.sum(), price),
        setting.controls(tolerance),
        seeds=seeds,
    )
    setting.check_fits(options.element, np.full(len(task.mesh.cells), len(mass)))
    return relax(setting.team, task).scaled(float(price(mass.sum()))), mass


class Mixed:
    """`rt` and `p2`, on meshes without the network in them: its cuts would lock P2's divergence."""

    accuracy = 0.01

    def __init__(self, setting: Setting, layout: Layout) -> None:
        self._setting, chosen = setting, setting.options.cells
        self._meshes = setting.meshes(layout, chosen or max(setting.first_cells, 600))
        if chosen is None:
            self._meshes.sharpen(2)
        self._energy = np.zeros(0)

    def solve(self, paths: Paths, layout: Layout, tolerance: float) -> Estimate | None:
        base = self._meshes.base
        relaxed, mass = relax_paths(self._setting, base.mesh, base.sites, paths, layout, tolerance)
        self._energy = relaxed.density * base.mesh.measures
        self._energy[np.isin(base.mesh.cells, base.sites).any(axis=1)] *= _TERMINAL_WEIGHT
        return estimate_of(simplex_name(base.mesh), base.mesh, relaxed, mass) if relaxed.finished else None

    def refine(self) -> bool:
        self._meshes.refine(self._energy, 1.6)
        return True


class Scattered:
    """`knn`: the paper's graph of scattered points. It is solved once."""

    accuracy = np.inf

    def __init__(self, setting: Setting) -> None:
        self._setting = setting

    def solve(self, paths: Paths, layout: Layout, tolerance: float) -> Estimate | None:
        from .._graphs.knn import solve_knn

        options, watch = self._setting.options, self._setting.team.watch
        root, began = paths.sink[0] if np.ptp(paths.sink) == 0 else paths.source[0], watch.elapsed
        found = solve_knn(self._setting.sites.points, int(root), options.cells, options.neighbours, watch)
        return (
            None
            if found.value is None
            else Estimate(found.value, len(found.points), watch.elapsed - began, None)
        )

    def refine(self) -> bool:
        return False


class Estimates:
    """Steers the chosen element's estimator beside the bound, until its energy has settled."""

    def __init__(self, setting: Setting, outcome: Outcome) -> None:
        self._setting, self._outcome = setting, outcome
        self._estimator: Estimator | None = None
        self._due, self._extra_rounds = True, _EXTRA_ROUNDS
        assert outcome.layout is not None
        if setting.options.element == "staggered":
            from .grid import Staggered

            self._estimator = Staggered(setting)
        elif setting.options.element == "knn":
            self._estimator = Scattered(setting)
        elif setting.options.element != "p1":
            self._estimator = Mixed(setting, outcome.layout)

    @property
    def settled(self) -> bool:
        """Whether the estimate needs no round for its own sake."""
        return self._estimator is None or not self._extra_rounds or self._within(self._estimator.accuracy)

    def solve(self, in_p1: Estimate, exact: bool) -> Estimate | None:
        """This round's estimate, or None if it was cut short."""
        outcome, demand = self._outcome, self._setting.sites.demand
        if self._estimator is None:
            return in_p1
        if not self._due:
            assert outcome.estimate is not None
            return replace(outcome.estimate, seconds=0.0)
        assert outcome.layout is not None
        paths = demand.fixed_paths() or outcome.layout.skeleton.paths
        return self._estimator.solve(paths, outcome.layout, EXACT if exact else _TOLERANCE)

    def refine(self, alone: bool) -> None:
        """``alone`` says that the bound needs no more rounds."""
        if self._estimator is not None and self._due:
            self._extra_rounds -= alone
            self._due = not self._within(min(self._estimator.accuracy, self._setting.options.gap))
            self._due = self._due and self._estimator.refine()

    def _within(self, accuracy: float) -> bool:
        """Whether the energy is that near the cost, or a finer mesh would take the bound's time."""
        estimate, cost = self._outcome.estimate, self._outcome.cost
        assert estimate is not None
        too_slow = 6 * estimate.seconds > self._setting.team.watch.remaining
        return not self._due or too_slow or abs(estimate.energy - cost) <= accuracy * cost


def check_element(setting: Setting) -> None:
    """Refuse an element that cannot handle the problem."""
    element, demand = setting.options.element, setting.sites.demand
    if element in ("staggered", "knn") and setting.kind != "flat":
        raise InputError(f"the element {element} needs the plane or space; on this domain use p1, rt or p2")
    if element == "knn":
        paths = demand.fixed_paths()
        if demand.alpha or paths is None or (len(paths) and np.ptp(paths.sink) and np.ptp(paths.source)):
            raise InputError("the element knn solves only Steiner trees (alpha 0, one sink); use p1")
    if element == "p2" and setting.dim == 3:
        raise InputError(
            "the element p2 needs a surface or the plane; in three dimensions use p1, rt or staggered"
        )
    if element in ("rt", "p2") and setting.sites.given is not None:
        mesh = setting.sites.given[0]
        if element == "p2" and not mesh.is_oriented:
            raise InputError(
                "the element p2 needs an orientable manifold, and this mesh is not one; use p1 or rt"
            )
        if not mesh.is_joined_by_facets:
            raise InputError(
                "this mesh is not a manifold: parts touch only at corners, "
                f"which {element} cannot cross; use p1"
            )
