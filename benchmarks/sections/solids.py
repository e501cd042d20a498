"""Terminals in space."""

from ..case import Case
from ..report import Cases, Report, Runs, Setup, Target, by_set, share, whole_runs


def cases(setup: Setup) -> Cases:
    settings = {"gap": 0.02, "time_limit": 20} | ({"rounds": 0} if setup.quick else {})
    return {file.stem: Case({"terminals": str(file)} | settings, 12) for file in setup.optima("solids")}


def report(setup: Setup, runs: Runs) -> Report:
    optima = {file.stem: optimum for file, optimum in setup.optima("solids").items()}
    good = sum(
        abs(run.cost / optima[name] - 1) <= 1e-5 and run.bound <= optima[name] for name, run in runs.items()
    )
    claim = "each solid gets its optimum as cost (within 1e-5), and a valid bound"
    targets = [Target(claim, f"{good} of {len(runs)}", good == len(runs), runs.values())]
    if run := runs.get("tetrahedron"):
        targets.append(Target("the tetrahedron's gap is at most 2%", share(run.gap), run.gap <= 0.02, [run]))
    return Report(targets, [whole_runs(runs, optima)], summary=by_set(runs, runs))
