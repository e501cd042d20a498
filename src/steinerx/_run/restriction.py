"""How far to restrict a relaxation's potentials, so that its steps fit the time."""

import numpy as np

from .._adapt.sequence import Stage
from .._adapt.supports import Hierarchy
from .._demand import Paths
from .._errors import TooLarge
from .._mesh import Mesh
from .._solvers.relaxation import MAX_GROUPS
from .._types import Bools, Floats, Ints
from .setting import Setting

_UNRESTRICTED = 12  # paths, up to which a run of one round solves the relaxation itself
_CHEAP_STEP = 0.01  # seconds: below this, a restriction saves nothing worth having
_LONGEST_STEP = 3.0  # seconds, under any but very long time limits: a step cannot be interrupted
_STEPS = 50  # that the time limit should have room for
_STEPS_OF_ONE_ROUND = 40

_REACH = 1.4  # costs a random plane problem about 0.1% of its bound
_USEFUL_REACH = 1.0  # below this the restriction costs more than a finer mesh gains
_LEAST_REACH = 0.2


class Restriction:
    """The reach of one prover's supports, which widens while the bound is slow to rise."""

    def __init__(self, setting: Setting, paths: Paths) -> None:
        self._setting, self._paths = setting, paths
        self._reach, self._floor = _REACH, 0.0
        limit = setting.options.time_limit
        self._budget = min(max(limit / _STEPS, 0.3), max(_LONGEST_STEP, limit / 1000))

    def widen(self) -> None:
        self._reach *= 1.3

    def classes(self, stage: Stage, uses: Bools, lengths: Floats) -> Ints | None:
        """For a network whose links have these ``lengths`` and are used so by the paths.

        Raises:
            TooLarge: this mesh would need narrower supports than a coarser one had, to no gain.
        """
        setting, paths, mesh = self._setting, self._paths, stage.mesh
        whole = setting.options.rounds == 0 and len(paths) <= _UNRESTRICTED
        if whole or len(paths) < 3 or setting.options.subsets == "all" or self._fits(mesh, None, _CHEAP_STEP):
            self._floor = _USEFUL_REACH
            return None
        alpha, straight = setting.sites.demand.alpha, setting.kind in ("flat", "sphere")
        hierarchy = Hierarchy(mesh, stage.sites, paths, alpha, uses, lengths, straight)
        while not self._fits(mesh, classes := hierarchy.classes(self._reach), self._budget):
            first_and_narrow = not self._floor and self._reach <= _USEFUL_REACH
            if first_and_narrow and self._fits(
                mesh, classes, setting.options.time_limit / _STEPS_OF_ONE_ROUND
            ):
                break  # a fine input mesh leaves no coarser choice, so it may take all the time
            if self._reach <= self._floor:
                raise TooLarge(
                    f"{len(mesh.cells):,} cells would be too slow for the time limit; raise it to go on"
                )
            if self._reach < _LEAST_REACH:
                classes = self._dearest(mesh, classes, uses @ lengths * paths.mass**alpha)
                break
            self._reach /= 1.12
        self._floor = min(self._reach, _USEFUL_REACH)
        return classes

    def _dearest(self, mesh: Mesh, classes: Ints, worth: Floats) -> Ints:
        """Keep only the dearest paths' potentials: a network for all paths also carries those."""
        order, count = np.argsort(-worth, kind="stable"), len(worth)
        while count > 1 and not self._fits(mesh, classes, self._budget):
            count = int(0.8 * count)
            classes = np.where(np.isin(classes, order[count:]), -1, classes).astype(np.int16)
        return classes

    def _fits(self, mesh: Mesh, classes: Ints | None, seconds: float) -> bool:
        needs = self._setting.footprint("p1", count_groups(mesh, classes, len(self._paths)))
        return needs.groups <= MAX_GROUPS and needs.step_seconds <= seconds


def count_groups(mesh: Mesh, classes: Ints | None, paths: int) -> Ints:
    """The groups in each cell. The classes nest, so a path starts one where it leads a class at a corner."""
    if classes is None:
        return np.full(len(mesh.cells), paths)
    leads = np.packbits(classes == np.arange(paths), axis=1)
    return np.bitwise_count(np.bitwise_or.reduce(leads[mesh.cells], axis=1)).sum(axis=1, dtype=np.int64)
