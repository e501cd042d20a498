"""One small problem on a coarse and on a fine mesh of the same terrain."""

import meshio
import numpy as np

from ..case import Case
from ..report import Cases, Report, Runs, Setup, Target, number, whole_runs

_TERMINALS = [[-0.8, -0.6], [-0.7, 0.7], [0.8, 0.8], [0.7, -0.6]]


def cases(setup: Setup) -> Cases:
    found = {}
    for side, seconds in ((16, 3), (50, 4)) if setup.quick else ((32, 4), (100, 6), (320, 50)):
        file = setup.scratch / f"terrain-{side}.vtu"
        _terrain(side).write(file)
        found[f"{2 * side**2:,} triangles"] = Case(
            {"terminals": _TERMINALS, "on": str(file), "gap": 0.01}, seconds
        )
    return found


def report(setup: Setup, runs: Runs) -> Report:
    coarse, *_, fine = runs.values()
    target = Target(
        "a fine input mesh does not make a small problem slow (taken as 100 times the triangles "
        "in at most 10 times the time)",
        f"{number(fine.seconds / coarse.seconds)} times "
        f"({number(fine.seconds)} s against {number(coarse.seconds)} s)",
        fine.seconds <= 10 * coarse.seconds and coarse.certified and fine.certified,
        (coarse, fine),
    )
    return Report([target], [whole_runs(runs)])


def _terrain(side: int) -> meshio.Mesh:
    x, y = (grid.ravel() for grid in np.meshgrid(*[np.linspace(-1, 1, side + 1)] * 2))
    corner = np.arange(len(x)).reshape(side + 1, -1)[:-1, :-1].reshape(-1, 1)
    halves = np.array([(0, 1, side + 2), (0, side + 2, side + 1)])
    triangles = np.vstack([corner + half for half in halves])
    return meshio.Mesh(
        np.column_stack([x, y, 0.3 * np.sin(3 * x) * np.cos(2 * y)]), [("triangle", triangles)]
    )
