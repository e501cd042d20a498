"""Rosenberg and others' problems with soft and solid obstacles."""

import csv

from ..case import Case
from ..page import table
from ..report import Cases, Report, Runs, Setup, Target, number, share, whole_runs

_FEW = 25  # terminals


def _known(setup: Setup) -> dict[str, tuple[int, float]]:
    """The terminals and the best known cost of each."""
    with (setup.folder("obstacles") / "best.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))[: 1 if setup.quick else None]
    return {row["name"]: (int(row["terminals"]), float(row["best_known"])) for row in rows}


def cases(setup: Setup) -> Cases:
    folder, found = setup.folder("obstacles"), {}
    for name in _known(setup):
        files = {"terminals": str(folder / f"{name}.csv"), "cost": str(folder / f"{name}.geojson")}
        found[name] = Case(files | {"crs": "none", "corners": "open", "gap": 0.01}, 6)
    return found


def report(setup: Setup, runs: Runs) -> Report:
    known = _known(setup)
    excess = [runs[name].cost / best - 1 for name, (_, best) in known.items()]
    few = [runs[name] for name, (count, _) in known.items() if count <= _FEW]
    targets = [
        Target(
            "each costs at most 0.05% more than the best known",
            f"at most {share(max(excess), signed=True)}",
            all(each <= 5e-4 for each in excess),
            runs.values(),
        ),
        Target(
            f"those of up to {_FEW} terminals are certified to 1%",
            f"{sum(run.certified for run in few)} of {len(few)}",
            all(run.certified for run in few),
            few,
        ),
    ]
    row = [
        f"{sum(run.certified for run in runs.values())} of {len(runs)}",
        f"{share(min(excess), signed=True)} to {share(max(excess), signed=True)}",
        number(max(run.solve_seconds for run in runs.values())),
    ]
    summary = table(("certified to 1%", "cost against the best known", "longest, s"), [row])
    best = {name: cost for name, (_, cost) in known.items()}
    return Report(targets, [whole_runs(runs, best, "best known")], summary=summary)
