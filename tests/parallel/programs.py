"""Programs for mpiexec: `programs.py NAME` runs one, and each rank reports as a line of JSON."""

import json
import os
import signal
import sys
from dataclasses import replace

import numpy as np
from mpi4py import MPI

import steinerx as sx

WORLD = MPI.COMM_WORLD
POINTS = np.random.default_rng(5).random((6, 2))
OCTANT = np.vstack([np.eye(3), [(-0.6, 0, 0.8)]])


def energies():
    found = {}
    for element in ("p1", "rt", "p2", "staggered"):
        points, on = (POINTS[:4], None) if element == "staggered" else (OCTANT, "sphere")
        found[element] = sx.solve(points, on, alpha=0.4, element=element, cells=225, rounds=0).relaxed_energy
    adaptive = sx.solve(POINTS, gap=0.003)
    one_cell = ([(0, 0), (1, 0), (0, 1)], [(0, 1, 2)])
    tiny = sx.solve([(0, 0), (1, 0)], one_cell, cells=1, rounds=0, element="rt")
    return found | {
        "conic": sx.solve(POINTS[:3], solver="conic", cells=100, rounds=0).relaxed_energy,
        "adaptive": [int(adaptive.status == "certified"), adaptive.verify().cost, len(adaptive.flux)],
        "tiny": tiny.verify().lower_bound,
    }


def own_share():
    from steinerx._solvers import ipm

    held, solve = [], ipm.solve

    def counted(problem, controls):
        held.append(len(problem.space.cells))
        return solve(problem, controls)

    ipm.SOLVER = replace(ipm.SOLVER, solve=counted)
    return [sx.solve(POINTS, cells=600, rounds=0).history[0]["cells"], *held]


def without_rank_zero():
    """Rank 0 never loads PETSc."""
    comm = WORLD.Split(int(WORLD.rank == 0))
    cost = sx.solve(POINTS, comm=comm).verify().cost if WORLD.rank else None
    comm.Free()
    return cost


def refused():
    try:
        return sx.solve([(1, 0, 0), (0, 5, 0)], "sphere", names=["near", "far"])
    except sx.InputError as error:
        return str(error)


def interrupted():
    """Ctrl-C reaches only the last rank, in the middle of the second round."""
    from steinerx._solvers import ipm

    steps, step = iter(range(10**6)), ipm.CentralPath._step

    def counted(self):
        if next(steps) == 20 and WORLD.rank == WORLD.size - 1:
            os.kill(os.getpid(), signal.SIGINT)
        return step(self)

    ipm.CentralPath._step = counted
    result = sx.solve(POINTS, gap=0)
    return [result.status, result.verify().lower_bound > 0]


def interrupted_in_setting_up():
    """Ctrl-C reaches only the last rank, at each of the second round's first polls in turn."""
    from unittest.mock import patch

    from steinerx._run.team import Team

    stop, ends = Team._stop_together, []

    def solve(at):
        ended, polls = [], iter(range(10**6))

        def polled(team):
            comm = team.comm
            if comm.bcast(bool(ended)) and next(polls) == at and comm.rank == comm.size - 1:
                os.kill(os.getpid(), signal.SIGINT)
            return stop(team)

        with patch.object(Team, "_stop_together", polled):
            return sx.solve(POINTS, gap=0, cells=100, solver="admm", progress=ended.append)

    for at in range(22):
        result = solve(at)
        ends.append([result.status, len(result.history), result.verify().lower_bound > 0])
    return ends


def time_limit():
    result = sx.solve(np.random.default_rng(0).random((30, 2)), gap=0, time_limit=2)
    return [result.status, result.verify().lower_bound > 0]


def failure():
    from steinerx._solvers import ipm

    if WORLD.rank == 1:
        ipm.Subsets = lambda *_: 1 / 0
    return sx.solve(POINTS).cost


if __name__ == "__main__":
    reports = WORLD.gather({name: globals()[name]() for name in sys.argv[1:]})
    if reports:
        print(json.dumps(reports))
