"""20, 50 and 200 terminals in the plane."""

from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ..case import Case
from ..problems import scattered
from ..report import (
    Cases,
    Report,
    Runs,
    Setup,
    Target,
    by_set,
    digits,
    number,
    profile_plot,
    share,
    whole_runs,
)

_SETS = {"estein20": (0.01, 120), "estein50": (0.03, 600)}  # the gap, and the time limit
_CROWD = "200 at random"
_RETURN = 5  # seconds after the limit, by which a run has promised its result


def _crowd_limit(setup: Setup) -> float:
    return 5 if setup.quick else 30


def cases(setup: Setup) -> Cases:
    found = {
        file.stem: Case({"terminals": str(file), "gap": gap, "time_limit": limit}, 5)
        for name, (gap, limit) in _SETS.items()
        for file in setup.optima("or-library", f"{name}-")
    }
    limit = _crowd_limit(setup)
    return found | {_CROWD: Case({"terminals": scattered(200), "time_limit": limit}, limit + _RETURN)}


def report(setup: Setup, runs: Runs) -> Report:
    optima: dict[str, float] = {}
    targets = []
    for name, (gap, limit) in _SETS.items():
        optima |= {file.stem: optimum for file, optimum in setup.optima("or-library", f"{name}-").items()}
        own = [run for label, run in runs.items() if label.startswith(name)]
        good = sum(run.certified and run.seconds <= limit and run.peak <= 4000 for run in own)
        seconds, peak = max(run.seconds for run in own), max(run.peak for run in own)
        claim = f"all {name} problems are certified to {gap:.0%} within {limit} s and 4 GB"
        measured = f"{good} of {len(own)}, in at most {number(seconds)} s and {number(peak)} MB"
        targets.append(Target(claim, measured, good == len(own), own))
    excess = [runs[name].cost / optimum - 1 for name, optimum in optima.items()]
    crowd, limit_used = runs[_CROWD], _crowd_limit(setup)
    half_tree = minimum_spanning_tree(cdist(scattered(200), scattered(200))).sum() / 2
    targets += [
        Target(
            "their costs are within 0.1% of the published optima",
            f"at most {share(max(excess), signed=True)}",
            all(abs(each) <= 1e-3 for each in excess),
            [runs[name] for name in optima],
        ),
        Target(
            f"200 terminals return a network and a verified bound within {_RETURN} s of the time limit",
            f"after {number(crowd.solve_seconds)} s of {limit_used}, with a gap of {share(crowd.gap)}",
            crowd.solve_seconds <= limit_used + _RETURN,
            [crowd],
        ),
        Target(
            "that bound is no worse than half the spanning tree",
            f"{digits(crowd.bound)} against {digits(half_tree)}",
            crowd.bound >= half_tree * (1 - 1e-9),
            [crowd],
        ),
    ]
    return Report(
        targets,
        [whole_runs(runs, optima)],
        {"Seconds by phase": profile_plot(runs)},
        summary=by_set(runs, [*_SETS, _CROWD]),
    )
