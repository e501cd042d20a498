"""What a solver says of itself, and the size of a relaxation, by which it says what it costs.

The models see only the problem, never the clock, so that a run takes the same steps on any machine.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import log2
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # the command line reads this module, and answers --help without numpy
    from .._base.types import Floats, Ints

_FLOPS = 4e10  # a second, in a factorisation; measured against the formulas below
_CONE_SECONDS = 2e-7  # for a cone or a block's entry, in one interior-point step


@dataclass(frozen=True, kw_only=True)
class Size:
    """Sums over the cells in which some potential varies, for a *width* k: groups x the element's separator.

    Attributes:
        most_groups: in any one cell.
        widths, squares, cubes: the sums of k, k^2 and k^3.
        cones: how many to expect.
    """

    dim: int
    cells: int
    most_groups: int
    widths: float
    squares: float
    cubes: float
    cones: float

    @property
    def factor_entries(self) -> float:
        """Of the Newton matrix's Cholesky factor, under nested dissection."""
        fill = 1.4 * log2(self.cells + 1) if self.dim == 2 else 0.9 * self.cells ** (1 / 3)
        return fill * self.squares

    @property
    def newton_step_seconds(self) -> float:
        flops = (9 * self.cells**0.5 if self.dim == 2 else 0.25 * self.cells) * self.cubes
        return flops / _FLOPS + _CONE_SECONDS * (self.cones + self.dim * self.squares)


@dataclass(frozen=True, kw_only=True)
class Solver:
    """Attributes:
    solve: from a `Relaxation` and its `Controls` to a `Solution`.
    memory: the bytes that it needs on all ranks together.
    step_seconds: for a fortieth or so of a solve, on one rank.
    slowdown: how many times longer a solve takes at a tolerance than it does at 1%.
    cell_work: each cell's share of a step, from its groups; None if that follows its cones.
    is_parallel: whether all ranks take part, and not rank 0 alone.
    takes_start: whether the potentials of a coarser mesh shorten its solve.
    is_lean: whether it factors nothing, so that no other needs less memory.
    needs_potentials: whether it takes only the potential form.
    """

    name: str
    solve: Callable[[Any, Any], Any]
    memory: Callable[[Size], float]
    step_seconds: Callable[[Size], float]
    slowdown: Callable[[float], float] = lambda tolerance: 1.0
    cell_work: "Callable[[Ints], Floats] | None" = None
    is_parallel: bool = True
    takes_start: bool = True
    is_lean: bool = False
    needs_potentials: bool = False
