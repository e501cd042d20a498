"""A rough model of a relaxation's time and memory, to size it before it is solved.

It sees only the problem, never the clock, so that a run takes the same steps on any machine.
"""

from dataclasses import dataclass

import numpy as np

from .._errors import TooLarge
from .._solvers.relaxation import MAX_GROUPS, MAX_GROUPS_ALL_SUBSETS
from .._types import Ints
from .memory import available_memory

# The unknowns on a line across the mesh, for each path, relative to p1.
_SEPARATOR = {"p1": 1.0, "rt": 1.3, "p2": 4.0, "staggered": 2.0}
_FLOPS = 4e10  # a second, in the factorisation
_CONE_SECONDS = 2e-7  # an iteration


@dataclass(frozen=True)
class Footprint:
    """One relaxation's needs: bytes in all, seconds for one interior-point step, and the largest block."""

    cells: int
    memory: float
    step_seconds: float
    groups: int


def footprint(element: str, solver: str, all_subsets: bool, dim: int, groups: Ints) -> Footprint:
    """For that many groups of paths in each cell."""
    k = groups[groups > 0].astype(float)
    cells, separator = max(len(k), 1), _SEPARATOR[element]
    square, cube = (k**2).sum() / cells * separator**2, (k**3).sum() / cells * separator**3
    cones = (2.0 ** np.minimum(k, 64) if all_subsets else np.minimum(2.0 ** np.minimum(k, 8), 4 * k)).sum()
    if dim == 2:
        entries, flops = 1.4 * cells * np.log2(cells + 1) * square, 9 * cells**1.5 * cube
    else:
        entries, flops = 0.9 * cells ** (4 / 3) * square, 0.25 * cells**2 * cube
    memory = {
        "ipm": 14 * entries + 150 * cells * square + 300 * cones,
        "conic": 40 * entries + 3000 * cones,
        "pdhg": 300 * k.sum() * separator + 60 * cones,
    }[solver]
    seconds = flops / _FLOPS + _CONE_SECONDS * (cones + dim * cells * square)
    return Footprint(len(groups), memory, seconds, int(k.max(initial=0)))


def check_fits(needs: Footprint, solver: str, all_subsets: bool, share: float) -> None:
    """Raise `TooLarge` unless this machine can hold its ``share`` of the relaxation."""
    most = MAX_GROUPS_ALL_SUBSETS if all_subsets else MAX_GROUPS
    if needs.groups > most:
        remedy = "--subsets active" if all_subsets else "--element p1"
        raise TooLarge(f"these settings take at most {most} paths, not {needs.groups}; use {remedy}")
    if needs.memory * share > (free := available_memory()):
        remedy = "" if solver == "pdhg" else "--solver pdhg, "
        raise TooLarge(
            f"{needs.cells:,} cells would need about {needs.memory * share / 1e9:.3g} GB, "
            f"and {free / 1e9:.3g} GB is free; "
            f"use {remedy}fewer --cells, or more MPI ranks on more machines"
        )
