"""The reference solver: the paper's conic programme, handed to Clarabel on one rank.

With all subsets it is one solve. With the active ones it is the paper's variable selection: start from
the seeds and the sets that bind at the starting potentials, solve, let the oracle name the sets that
are missing, and repeat until there are none.
"""

from contextlib import closing
from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse

from .._base.errors import SolverError
from .._base.types import Floats
from .progress import Progress
from .relaxation import Controls, Relaxation, Solution
from .solver import Solver
from .subsets import Subsets
from .unknowns import Unknowns

_NEAR = 0.95  # sets above this share of their price join along with the violated ones
_BATCH = 4  # for each cell and solve


@dataclass(frozen=True)
class _Answer:
    value: float
    finished: bool
    iterations: int
    shared: Floats  # the potentials, or in the flux form the flux, at the unknowns
    p: Floats
    flux: Floats  # times the measure, for each group
    psi: Floats  # the same for each set


def solve(problem: Relaxation, controls: Controls) -> Solution:
    """Solve the relaxation, whose communicator must have one rank."""
    with closing(Unknowns(problem)) as unknowns:
        sets = Subsets(problem, unknowns, controls)
        progress = Progress(controls, unknowns.comm, unknowns.size)
        if problem.start is not None and not controls.all_subsets:
            sets.grow(unknowns.to_cells(unknowns.restrict(problem.start)), _NEAR, _BATCH)
        iterations, floor = 0, 1 + controls.tolerance
        while True:
            answer = _solve_with(problem, controls, unknowns, sets)
            iterations += answer.iterations
            ratio, missing = sets.worst(answer.p, floor, 1)
            progress.offer(answer.shared, answer.value, sets.theta(ratio, floor))
            finished = answer.finished and (not missing.any() or progress.bound >= controls.enough)
            if finished or not answer.finished or progress.poll():
                break
            sets.grow(answer.p, _NEAR, _BATCH)

        has_potentials = problem.space.divergence is None
        return Solution(
            energy=max(answer.value, progress.bound),  # as in `ipm`, the dual value is the more accurate
            bound=progress.bound,
            finished=finished,
            iterations=iterations,
            potentials=unknowns.potentials(progress.potentials) if has_potentials else None,
            density=sets.density(answer.psi),
            flux=unknowns.averages(answer.flux),
            values=None if has_potentials else unknowns.at_dofs(answer.shared),
            cones=sets.counts,
        )


def _solve_with(problem: Relaxation, controls: Controls, unknowns: Unknowns, sets: Subsets) -> _Answer:
    """One conic programme in (t_J, psi_J) for each set, and the flux v.

    Each psi_J is scaled to the mass that crosses its cell, so that all entries are near 1 on any mesh.
    """
    space, dim, count = problem.space, unknowns.operator.shape[1], len(sets.cones.shares)
    size = space.measures ** (1 / dim)
    group_size = np.repeat(np.repeat(size, np.diff(unknowns.groups)), dim)
    operator = _matrix(unknowns, unknowns.operator)
    if space.divergence is None:
        mean, load = sparse.identity(len(group_size)), unknowns.load(problem.loads)
        divergence = -operator.T @ sparse.diags(group_size)
    else:
        scale = np.median(size) ** (1 - dim)
        mean = _matrix(unknowns, unknowns.operator * (scale * space.measures / size)[:, None, None])
        divergence = _matrix(unknowns, space.divergence * scale)
        load = unknowns.cell_load(problem.loads).ravel()
    divergence = sparse.csr_matrix(divergence)
    divergence.eliminate_zeros()
    rows = np.flatnonzero(np.diff(divergence.indptr))

    cell = np.repeat(np.arange(len(size)), sets.counts)
    bits = np.unpackbits(
        sets.cones.shares.astype("<i8").view(np.uint8).reshape(-1, 8), axis=1, bitorder="little"
    )
    which, group = np.nonzero(bits)
    membership = sparse.csr_matrix(
        (np.ones(len(which)), (unknowns.groups[cell[which]] + group, which)), (len(unknowns.mass), count)
    )
    sums = sparse.kron(membership, sparse.eye(dim, dim + 1, k=1))
    constraints = sparse.bmat(
        [[sums, -mean], [None, divergence[rows]], [-sparse.identity(count * (dim + 1)), None]], format="csc"
    )
    right = np.concatenate([np.zeros(len(group_size)), load[rows], np.zeros(count * (dim + 1))])
    costs = np.zeros(constraints.shape[1])
    costs[: count * (dim + 1) : dim + 1] = sets.cones.price * size[cell]
    equalities = len(group_size) + len(rows)
    cones = [clarabel.ZeroConeT(equalities)] + [clarabel.SecondOrderConeT(dim + 1)] * count

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, controls.threads
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = min(controls.tolerance, 1e-7) / 1000
    if space.divergence is not None:
        settings.static_regularization_constant = 1e-7  # the rows of A are dependent
    no_quadratic = sparse.csc_matrix((len(costs), len(costs)))
    solver = clarabel.DefaultSolver(no_quadratic, costs, constraints, right, cones, settings)
    solver.set_termination_callback(lambda _: bool(controls.stop()))
    answer = solver.solve()
    x, multipliers = np.array(answer.x), np.array(answer.z[:equalities])
    if "Infeasible" in str(answer.status) or not np.isfinite(x).all() or not np.isfinite(multipliers).all():
        raise SolverError(f"Clarabel ended with {answer.status}; try --solver ipm")

    psi, v = np.split(x, [count * (dim + 1)])
    u = np.zeros(len(load))
    u[rows] = -multipliers[len(group_size) :]
    if space.divergence is None:
        shared, p = u, unknowns.to_cells(u)
    else:
        shared, p = v * scale, np.zeros((len(unknowns.mass), 3))
        p[:, :dim] = (multipliers[: len(group_size)] / group_size).reshape(-1, dim)
    psi = size[cell, None] * psi.reshape(count, -1)[:, 1:]
    flux = (mean @ v * group_size).reshape(-1, dim)
    finished = "Callback" not in str(answer.status)
    return _Answer(float(load @ u), finished, answer.iterations, shared, p, flux, psi)


def _matrix(unknowns: Unknowns, blocks: Floats) -> sparse.csr_matrix:
    """`Unknowns.to_cells` as a sparse matrix."""
    values = np.repeat(blocks, np.diff(unknowns.groups), axis=0) * unknowns.share[:, None]
    columns = np.broadcast_to(np.maximum(unknowns.slot, 0)[:, None], values.shape)
    rows = np.repeat(np.arange(values.shape[0] * values.shape[1]), values.shape[2])
    return sparse.csr_matrix(
        (values.ravel(), (rows, columns.ravel())), (len(values) * values.shape[1], unknowns.size)
    )


SOLVER = Solver(
    name="conic",
    solve=solve,
    memory=lambda size: 40 * size.factor_entries + 3000 * size.cones,
    step_seconds=lambda size: size.newton_step_seconds,
    is_parallel=False,
)
