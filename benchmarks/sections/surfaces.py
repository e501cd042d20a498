"""Public meshes: a scan-like model, a CAD export and a terrain."""

import meshio
import numpy as np

from ..case import Case
from ..report import Cases, Report, Runs, Setup, Target, by_set, number, profile_plot, share, whole_runs

# The mesh, the length of the best tree that branches at its vertices, and the seconds to expect.
_PROBLEMS = {
    "spot-5": ("spot.obj", 3.053194, 6),
    "plate-4": ("plate_holes.STL", 427.506534, 6),
    "mountain-6": ("mountain.obj", 70.071190, 16),
}
_CROWD = "mountain-30"


def cases(setup: Setup) -> Cases:
    folder = setup.folder("meshes")
    found = {
        name: Case({"terminals": str(folder / f"{name}.csv"), "on": str(folder / mesh), "gap": 0.01}, seconds)
        for name, (mesh, _, seconds) in _PROBLEMS.items()
        if name == "plate-4" or not setup.quick
    }
    if not setup.quick:
        vertices = meshio.read(folder / "mountain.obj").points
        terminals = np.random.default_rng(0).choice(vertices, 30, replace=False).tolist()
        problem = {"terminals": terminals, "on": str(folder / "mountain.obj")}
        found[_CROWD] = Case(problem | {"alpha": 0.5, "gap": 0.02, "time_limit": 600}, 400)
    return found


def report(setup: Setup, runs: Runs) -> Report:
    ceilings = {name: ceiling for name, (_, ceiling, _) in _PROBLEMS.items() if name in runs}
    good = sum(runs[name].certified and runs[name].cost <= ceiling for name, ceiling in ceilings.items())
    claim = "spot, the plate and the mountain cost no more than their ceilings, with a gap of at most 1%"
    targets = [
        Target(claim, f"{good} of {len(ceilings)}", good == len(ceilings), map(runs.__getitem__, ceilings))
    ]
    if run := runs.get(_CROWD):
        claim = "30 terminals with alpha = 0.5 on the mountain are certified to 2% within 10 minutes"
        measured = f"{share(run.gap)} in {number(run.seconds)} s"
        targets.append(Target(claim, measured, run.certified and run.seconds <= 600, [run]))
    return Report(
        targets,
        [whole_runs(runs, ceilings, "ceiling")],
        {"Seconds by phase": profile_plot(runs)},
        summary=by_set(runs, runs),
    )
