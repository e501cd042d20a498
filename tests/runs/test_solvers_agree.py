"""On one mesh, every solver finds the same optimum of the same relaxation."""

import numpy as np
import pytest
from made_meshes import grid
from whole_runs import IRRIGATION, OCTANT, SIMPLICIAL, on_sphere, solve

from steinerx._solvers.subsets import Subsets

TETRAHEDRON = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
PROBLEMS = {
    "plane": {"terminals": IRRIGATION[1:], "alpha": 0.5, "mass": [2, 1.25, 3, None], "cells": 150},
    "sphere": {"terminals": OCTANT, "on": "sphere", "cells": 200},
    "pairs": {"terminals": IRRIGATION[1:], "on": grid(6, 6), "pairs": [(0, 3), (2, 1), (1, 3)], "cells": 72},
    "space": {"terminals": TETRAHEDRON, "alpha": 0.2, "cells": 216},
}
# Up to three paths always get all their subsets, and with `p2` or `staggered` up to five do.
PATHS = 6
SCATTERED = np.random.default_rng(3).random((PATHS + 1, 3))
MANY_PATHS = {
    "plane": {"terminals": SCATTERED[:, :2], "alpha": 0.5, "mass": [2, 1, 3, 1.5, 1, 4, None], "cells": 60},
    "sphere": {"terminals": on_sphere(PATHS + 1, 0), "on": "sphere", "cells": 40},
    "pairs": {
        "terminals": SCATTERED[:, :2],
        "on": grid(4, 4),
        "pairs": [(0, 3), (2, 1), (1, 3), (4, 6), (5, 0), (2, 6)],
        "cells": 32,
    },
    "space": {"terminals": SCATTERED, "alpha": 0.2, "cells": 64},
}
CASES = [
    *(("plane", element) for element in [*SIMPLICIAL, "staggered"]),
    *((name, element) for name in ("sphere", "pairs") for element in SIMPLICIAL),
    *(("space", element) for element in ("p1", "rt", "staggered")),
]


@pytest.mark.parametrize(("name", "element"), CASES)
def test_ipm_agrees_with_conic(name, element):
    def energy(solver, subsets):
        return solve(
            **PROBLEMS[name], element=element, solver=solver, subsets=subsets, rounds=0
        ).relaxed_energy

    others = [energy("ipm", "active"), energy("ipm", "all"), energy("conic", "active")]
    assert others == pytest.approx([energy("conic", "all")] * 3, rel=1e-6)


@pytest.fixture
def solves(monkeypatch):
    """For each relaxation that is solved: its space, its `Subsets`, and how many cones it began with."""
    seen, begin = [], Subsets.__init__

    def record(sets, problem, *others, **keywords):
        begin(sets, problem, *others, **keywords)
        seen.append((problem.space, sets, len(sets.rows)))

    monkeypatch.setattr(Subsets, "__init__", record)
    return seen


def is_of(element, space):
    """Every run also solves `p1`, for its bound."""
    return (element == "p1") == (space.nodal is None and space.divergence is None)


def lazy_case(name, element, solver):
    is_quick = name == "plane" and (solver == "ipm" or element == "p1")
    return pytest.param(name, element, solver, marks=[] if is_quick else pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "element", "solver"), [lazy_case(*case, solver) for case in CASES for solver in ("ipm", "conic")]
)
def test_lazy_cones_reach_the_optimum_over_all_subsets(name, element, solver, solves):
    def run(solver, subsets):
        """The energy, and the mean number of cones in a cell at the start and at the end."""
        solves.clear()
        problem = MANY_PATHS[name] | {"rounds": 0, "time_limit": 3600}  # `conic` can take minutes
        result = solve(**problem, element=element, solver=solver, subsets=subsets)
        space, sets, first = [record for record in solves if is_of(element, record[0])][-1]
        return result.relaxed_energy, first / len(space.cells), len(sets.rows) / len(space.cells)

    optimum, first, last = run("ipm", "all")
    assert first == last == 2**PATHS - 1
    energy, first, last = run(solver, "active")
    assert first < last < 2**PATHS - 1
    assert energy == pytest.approx(optimum, rel=1e-6)


def test_auto_restricts_a_small_round_as_ipm_does():
    """Unrestricted, twenty terminals take several times as long, for the same gap."""
    problem = {"terminals": np.random.default_rng(0).random((20, 2)), "cells": 400, "gap": 0.05}
    chosen, forced = solve(**problem), solve(**problem, solver="ipm")
    assert chosen.solver == "ipm"
    assert chosen.lower_bound == pytest.approx(forced.lower_bound, rel=1e-9)
