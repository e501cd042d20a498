"""How far to restrict a relaxation's potentials, so that its steps fit the time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._adapt.supports import Hierarchy
from .._base.errors import TooLarge
from .._base.stopping import check_stop
from .._base.threads import in_pieces
from .._base.types import Ints
from .._elements.p1 import ELEMENT as P1
from .._model.layout import Layout
from .._model.mesh import Mesh
from .._model.runs import Runs
from .._model.stage import Stage
from .._solvers import grouping
from .._solvers.relaxation import MAX_GROUPS
from .capacity import size_of, step_seconds
from .setting import Setting
from .sharing import Sharing
from .tuning import TUNING

_CELLS_AT_A_TIME = 20_000  # for a thread


@dataclass(frozen=True)
class Reach:
    """How far a case's supports extend, and the ``floor`` that coarser meshes have set for that."""

    now: float
    floor: float = 0.0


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

    def with_classes(self, vertices: Ints, rows: Ints) -> "Supports":
        """With these rows of classes at some vertices."""
        if not len(vertices):
            return self
        classes = self.classes or grouping.separate(len(self.mesh.points), self.paths)
        return replace(self, classes=classes.with_rows(vertices, rows))


def restrict(
    setting: Setting, stage: Stage, sharing: Sharing, layout: Layout | None, reach: Reach
) -> tuple[Supports, Reach]:
    """The widest supports along the layout that fit, and their reach.

    Raises:
        TooLarge: this mesh would need narrower supports than a coarser one had, to no gain.
    """
    mesh, budget, paths = stage.mesh, setting.budget, sharing.shape
    separate = Supports(mesh, len(sharing.mass))
    if layout is None or paths is None:
        return separate, reach

    def fits(supports: Supports, seconds: float) -> bool:
        check_stop()
        size = size_of(setting, P1, supports.groups)
        return size.most_groups <= MAX_GROUPS and step_seconds(setting, P1, size) <= seconds

    whole = setting.options.rounds == 0 and len(paths) <= TUNING.unrestricted_paths
    # The most accurate solver judges: a first-order one has cheap steps here too, but needs many more.
    seconds = setting.solvers[0].step_seconds(size_of(setting, P1, separate.groups))
    is_cheap = len(paths) <= MAX_GROUPS and seconds <= TUNING.cheap_step
    if whole or len(paths) < 3 or setting.all_subsets or is_cheap:
        return separate, replace(reach, floor=TUNING.useful_reach)

    hierarchy = Hierarchy(
        stage=stage,
        paths=paths,
        price=setting.demand.price,
        uses=sharing.uses(layout),
        layout=layout,
        straight=setting.domain.has_formula,
        widest=reach.now,
    )

    def within(reach: float, share: float = 1.0) -> Supports:
        return replace(separate, classes=hierarchy.classes(reach, share))

    now, is_first_of_several = reach.now, not reach.floor and setting.options.rounds != 0
    while is_first_of_several and now >= TUNING.useful_reach:
        if fits(supports := within(now), TUNING.first_step * budget.step_seconds):
            return supports, replace(reach, floor=TUNING.useful_reach)
        now /= TUNING.narrowing
    if is_first_of_several and fits(supports := within(now), budget.step_seconds):
        return supports, replace(reach, floor=now)
    while not fits(supports := within(now), budget.step_seconds):
        if not reach.floor and now <= TUNING.useful_reach and fits(supports, budget.only_round_step_seconds):
            break  # a fine input mesh leaves no coarser choice, so it may take all the time
        if now <= reach.floor:
            raise TooLarge(
                f"{len(mesh.cells):,} cells would be too slow for the time limit; raise it to go on"
            )
        if now < TUNING.least_reach:  # tell apart only the dearest clusters
            share = 1.0
            while share * len(paths) > 1 and not fits(supports, budget.step_seconds):
                share *= 0.8
                supports = within(now, share)
            break
        now /= TUNING.narrowing
    return supports, Reach(now, floor=min(now, TUNING.useful_reach))
