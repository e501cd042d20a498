"""Chambolle and Pock's primal-dual scheme with diagonal steps: the solver that factors nothing.

Each step is reflected and pulled towards an anchor (Halpern's iteration). A restart moves the anchor and
sets the step sizes anew. Between batches of steps the exact oracle renews the sets, and gives theta, the
worst ratio, so the bound  b . u / theta  is valid whenever the solve ends. All decisions rest on reduced
values and on counts of steps, so the ranks take them alike.
"""

from contextlib import closing

from ..relaxation import Controls, Relaxation, Solution
from ..solver import Solver
from ..unknowns import Unknowns
from .loop import Loop


def solve(problem: Relaxation, controls: Controls) -> Solution:
    """Solve the relaxation. Collective."""
    # Free constants do no harm here, while pinning one at a single dof adds a very slow mode.
    with closing(Unknowns(problem, pinned=False)) as unknowns:
        return Loop(problem, controls, unknowns).run()


SOLVER = Solver(
    name="pdhg",
    solve=solve,
    memory=lambda size: 300 * size.widths + 60 * size.cones,
    step_seconds=lambda size: size.newton_step_seconds,
    is_lean=True,
)
