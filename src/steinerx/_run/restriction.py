"""How far to restrict a relaxation's potentials, so that its steps fit the time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from .._adapt.supports import Hierarchy
from .._base.breaks import heed
from .._base.errors import TooLarge
from .._base.threads import in_pieces
from .._base.types import Ints
from .._elements.p1 import ELEMENT as P1
from .._model.demand import Paths
from .._model.layout import Layout
from .._model.mesh import Mesh
from .._model.runs import Runs
from .._model.stage import Stage
from .._solvers import grouping
from .._solvers.relaxation import MAX_GROUPS
from .capacity import size_of, step_seconds
from .setting import Setting

_UNRESTRICTED = 12  # paths, up to which a run of one round solves the relaxation itself
_CHEAP_STEP = 0.01  # seconds: below this, a restriction saves nothing worth having
_REACH = 1.4  # costs a random plane problem about 0.1% of its bound
_USEFUL_REACH = 1.0  # below this the restriction costs more than a finer mesh gains
_LEAST_REACH = 0.2
_FIRST_STEP = 0.06  # of a step's allowance: the first round should end within a tenth of the time limit
_CELLS_AT_A_TIME = 20_000  # for a thread
_WIDER, _NARROWER = 1.3, 1.12  # each changes the groups in a cell by about its square


@dataclass(frozen=True)
class Reach:
    """How far a case's supports extend, and the ``floor`` that coarser meshes have set for that."""

    now: float = _REACH
    floor: float = 0.0

    def widened(self) -> "Reach":
        return replace(self, now=self.now * _WIDER)


@dataclass(frozen=True, eq=False)
class Supports:
    """Classes of that many ``paths`` at the vertices of a mesh. Without any, each path is its own."""

    mesh: Mesh
    paths: int
    classes: Runs | None = None

    @cached_property
    def groups(self) -> Ints:
        """How many each cell has."""
        if self.classes is None:
            return np.full(len(self.mesh.cells), self.paths)
        ranks, cells = grouping.ranked(self.classes)[0], self.mesh.cells
        counts = in_pieces(lambda piece: np.diff(grouping.grouped(ranks, piece)[1]), cells, _CELLS_AT_A_TIME)
        return np.concatenate(counts)


def restrict(
    setting: Setting, *, stage: Stage, paths: Paths, uses: csr_array, layout: Layout, reach: Reach
) -> tuple[Supports, Reach]:
    """For paths that make these ``uses`` of the layout's links. Also returns the reach that fitted.

    Raises:
        TooLarge: this mesh would need narrower supports than a coarser one had, to no gain.
    """
    mesh, budget, price = stage.mesh, setting.budget, setting.demand.price

    def fits(supports: Supports, seconds: float) -> bool:
        heed()
        size = size_of(setting, P1, supports.groups)
        return size.most_groups <= MAX_GROUPS and step_seconds(setting, P1, size) <= seconds

    whole = setting.options.rounds == 0 and len(paths) <= _UNRESTRICTED
    # The most accurate solver judges: a first-order one has cheap steps here too, but needs many more.
    separate = Supports(mesh, len(paths))
    unrestricted = size_of(setting, P1, separate.groups)
    is_cheap = len(paths) <= MAX_GROUPS and setting.solvers[0].step_seconds(unrestricted) <= _CHEAP_STEP
    if whole or len(paths) < 3 or setting.all_subsets or is_cheap:
        return separate, replace(reach, floor=_USEFUL_REACH)

    hierarchy = Hierarchy(
        stage=stage,
        paths=paths,
        price=price,
        uses=uses,
        layout=layout,
        straight=setting.domain.has_formula,
        widest=reach.now,
    )

    def within(reach: float, share: float = 1.0) -> Supports:
        return replace(separate, classes=hierarchy.classes(reach, share))

    now, is_first_of_several = reach.now, not reach.floor and setting.options.rounds != 0
    while is_first_of_several and now >= _USEFUL_REACH:
        if fits(supports := within(now), _FIRST_STEP * budget.step_seconds):
            return supports, replace(reach, floor=_USEFUL_REACH)
        now /= _NARROWER
    if is_first_of_several and fits(supports := within(now), budget.step_seconds):
        return supports, replace(reach, floor=now)
    while not fits(supports := within(now), budget.step_seconds):
        if not reach.floor and now <= _USEFUL_REACH and fits(supports, budget.only_round_step_seconds):
            break  # a fine input mesh leaves no coarser choice, so it may take all the time
        if now <= reach.floor:
            raise TooLarge(
                f"{len(mesh.cells):,} cells would be too slow for the time limit; raise it to go on"
            )
        if now < _LEAST_REACH:  # tell apart only the dearest clusters
            share = 1.0
            while share * len(paths) > 1 and not fits(supports, budget.step_seconds):
                share *= 0.8
                supports = within(now, share)
            break
        now /= _NARROWER
    return supports, Reach(now, floor=min(now, _USEFUL_REACH))


def grounded(classes: Ints | Runs | None, stage: Stage, paths: int) -> Ints | Runs | None:
    """The classes, with zero potentials where the stage asks for them."""
    if not len(stage.grounded):
        return classes
    runs = grouping.separate(len(stage.mesh.points), paths) if classes is None else Runs.of(classes)
    return runs.with_rows(stage.grounded, np.full((len(stage.grounded), paths), -1))
