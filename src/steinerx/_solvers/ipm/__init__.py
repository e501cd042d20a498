"""The primal-dual interior-point method: the accurate solver. `path` has the algorithm."""

from contextlib import closing
from dataclasses import replace

from ..._base.errors import SolverError
from ..relaxation import Controls, Relaxation, Solution
from ..solver import Solver
from ..subsets import Subsets
from ..unknowns import Unknowns
from .algebra import STATE
from .forms import FluxForm, PotentialForm
from .path import CentralPath, Settings
from .stiffness import Stiffness


def solve(problem: Relaxation, controls: Controls) -> Solution:
    """Solve the relaxation. Collective."""
    space, has_potentials = problem.space, problem.space.divergence is None
    if not has_potentials and len(problem.mass) <= 5:  # with so dear a factor, steps count more than cones
        controls = replace(controls, all_subsets=True)
    with closing(Unknowns(problem)) as unknowns, closing(Stiffness(unknowns, controls.threads)) as stiffness:
        form = (PotentialForm if has_potentials else FluxForm)(problem, unknowns, stiffness)
        sets = Subsets(problem, unknowns, controls, STATE)
        path = CentralPath(form, sets, controls, _settings(unknowns, controls.tolerance))
        path.follow()
        finished = not path.progress.is_stopped
        if finished and path.error > 0.5:
            raise SolverError(
                f"{path.steps} Newton steps did not converge; try --solver pdhg, or check PETSC_OPTIONS"
            )
        flux, values = form.finish(path.flux(), conserve=finished and space.nodal is not None)
        return Solution(
            energy=path.estimate,
            bound=path.progress.bound,
            finished=finished,
            iterations=path.steps,
            potentials=unknowns.potentials(path.progress.potentials) if has_potentials else None,
            density=sets.density(path.psi),
            flux=unknowns.averages(flux),
            values=values,
            cones=sets.counts,
        )


def _settings(unknowns: Unknowns, tolerance: float) -> Settings:
    """Gondzio's correctors save a quarter of the steps.

    That pays where a factorisation costs many solves, and at the last digits, where steps are short.
    """
    is_large_solid = unknowns.operator.shape[1] == 3 and unknowns.total > 4000
    is_dear = is_large_solid or unknowns.space.divergence is not None
    return Settings(correctors=3 if is_dear or tolerance < 1e-5 else 0)


SOLVER = Solver(
    name="ipm",
    solve=solve,
    memory=lambda size: 14 * size.factor_entries + 150 * size.squares + 300 * size.cones,
    step_seconds=lambda size: size.newton_step_seconds,
    takes_start=False,  # measured to cost more steps than it saves
)
