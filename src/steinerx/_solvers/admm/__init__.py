"""The alternating direction method of multipliers: the solver whose cost grows about linearly.

Each step projects every cell's gradients onto its cones, and then solves one scalar Poisson problem for each
potential, which carries the news across the whole mesh. Between batches of steps the exact oracle renews the
sets and gives theta, the worst ratio of a repaired copy, so the bound  b . u / theta  is valid whenever the
solve ends. All decisions rest on reduced values and on counts of steps, so the ranks take them alike.
"""

from contextlib import ExitStack, closing
from dataclasses import replace
from math import inf, log2

from ..._base.errors import SolverError
from ..._base.stopping import check_stop, unless_stopped
from ..._base.types import Ints
from ..linalg.locality import in_bands
from ..linalg.mumps import FactorisationError
from ..relaxation import Controls, Relaxation, Solution
from ..solver import Size, Solver
from ..unknowns import Unknowns
from .loop import Loop
from .settings import CAUTIOUS, SETTINGS, Settings
from .splitting import Splitting

_GROUP_SECONDS, _PAIR_SECONDS = 1.2e-7, 2e-8  # in a step, for each of a cell's groups and each pair of them


def solve(problem: Relaxation, controls: Controls) -> Solution:
    """Solve a relaxation in the potential form. If that diverges or sticks, begin again. Collective."""
    if problem.space.divergence is not None:
        raise SolverError("the solver admm takes only the elements p1 and rt; use --solver ipm or pdhg")
    first, has_failed = _attempt(problem, controls, SETTINGS)
    if not has_failed:
        return first
    second, _ = _attempt(problem, controls, CAUTIOUS)
    if first.energy == second.energy == inf:
        raise SolverError("the steps of admm diverged; try --solver ipm")
    last = first if second.energy == inf else second
    best = max(second, first, key=lambda solution: solution.bound)
    energy, steps = max(last.energy, best.bound), first.iterations + second.iterations
    return replace(last, energy=energy, bound=best.bound, potentials=best.potentials, iterations=steps)


def _attempt(problem: Relaxation, controls: Controls, settings: Settings) -> tuple[Solution, bool]:
    """The solution, and whether the steps failed to come near the optimum."""
    with ExitStack() as stack:

        def set_up() -> tuple[Splitting, Ints]:
            space, places, dof_places = in_bands(problem.space)
            banded = replace(problem, space=space)
            check_stop()
            unknowns = stack.enter_context(closing(Unknowns(banded, places=dof_places)))
            check_stop()
            return stack.enter_context(closing(Splitting(banded, controls, unknowns, settings))), places

        if (ready := unless_stopped(controls.stop, set_up)) is None:
            return Solution.unbegun(), False
        form, places = ready
        loop = Loop(form, controls)
        try:
            found = loop.run()
        except FactorisationError as error:
            raise SolverError(f"the Poisson problem failed ({error}); try --solver pdhg") from None
    if not found.finished or controls.stop():
        return replace(found, finished=False), loop.has_failed
    density, flux, cones = found.density[places], found.flux[places], found.cones[places]
    return replace(found, density=density, flux=flux, cones=cones), loop.has_failed


def _factor_entries(size: Size) -> float:
    """Of the scalar Cholesky factors, under nested dissection."""
    return size.widths * (1.1 * log2(size.cells + 1) if size.dim == 2 else 0.9 * size.cells ** (1 / 3))


SOLVER = Solver(
    name="admm",
    solve=solve,
    memory=lambda size: 4 * _factor_entries(size) + 250 * size.widths + 60 * size.cones,
    step_seconds=lambda size: _GROUP_SECONDS * size.widths + _PAIR_SECONDS * size.squares,
    cell_work=lambda groups: _GROUP_SECONDS * (groups + 0.1) + _PAIR_SECONDS * groups**2,
    slowdown=lambda tolerance: (0.01 / tolerance) ** 0.7,
    needs_potentials=True,
)
