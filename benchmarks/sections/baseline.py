"""`ipm` against the paper's formulation on a general conic solver, on the same mesh."""

from contextlib import suppress
from statistics import median

from ..case import Case
from ..page import table
from ..problems import scattered
from ..report import Cases, Report, Runs, Setup, Skip, Target, digits, number, whole_runs

_BASELINE = {"solver": "conic", "subsets": "all"}


def _sizes(setup: Setup) -> tuple[int, int, int]:
    """The fewer terminals, the more, and the cells."""
    return (4, 6, 300) if setup.quick else (6, 10, 1300)


def _optima(setup: Setup) -> dict[str, float]:
    with suppress(Skip):
        return {file.stem: optimum for file, optimum in setup.optima("or-library", "estein10-").items()}
    return {}


def cases(setup: Setup) -> Cases:
    fewer, more, cells = _sizes(setup)
    found = {}
    for count, seconds in ((fewer, 6), (more, 240)):
        problem = {"terminals": scattered(count), "cells": cells, "rounds": 0, "time_limit": 900}
        found[f"ipm, {count}"] = Case(problem, 4, preload=True)
        found[f"baseline, {count}"] = Case(problem | _BASELINE, seconds, preload=True)
    for name in _optima(setup):
        found[name] = Case({"terminals": str(setup.folder("or-library") / f"{name}.csv"), "gap": 0.005}, 2.5)
    return found


def report(setup: Setup, runs: Runs) -> Report:
    fewer, more, _ = _sizes(setup)
    pairs = {count: (runs[f"ipm, {count}"], runs[f"baseline, {count}"]) for count in (fewer, more)}
    targets = []
    for (count, (ipm, conic)), factor in zip(pairs.items(), (5, 40), strict=True):
        speedup = conic.solver_seconds / ipm.solver_seconds
        times = f"{number(ipm.solver_seconds)} s against {number(conic.solver_seconds)} s"
        claim = f"`ipm` is {factor} times faster than the baseline at {count} terminals"
        targets.append(Target(claim, f"{number(speedup)} times ({times})", speedup >= factor, (ipm, conic)))
    ipm, conic = pairs[more]
    differences = [abs(ours.energy / theirs.energy - 1) for ours, theirs in pairs.values()]
    targets += [
        Target(
            f"`ipm` takes at most a fifth of the baseline's memory at {more} terminals",
            f"{number(ipm.peak / conic.peak)} of it ({number(ipm.peak)} MB against {number(conic.peak)} MB; "
            f"without the libraries, {number(ipm.growth)} MB against {number(conic.growth)} MB)",
            5 * ipm.peak <= conic.peak,
            (ipm, conic),
        ),
        Target(
            "the two agree to 1e-6",
            " and ".join(f"{difference:.1e}" for difference in differences),
            all(difference <= 1e-6 for difference in differences),
            [run for pair in pairs.values() for run in pair],
        ),
    ]
    header = ("solver, terminals", "cells", "relaxed energy", "solver, s", "peak, MB", "growth, MB")
    rows = [
        [
            name,
            number(run.cells),
            digits(run.energy),
            *map(number, (run.solver_seconds, run.peak, run.growth)),
        ]
        for name, run in runs.items()
        if "," in name
    ]
    if not (optima := _optima(setup)):
        return Report(targets, [table(header, rows), "The whole runs need or-library/ in STEINERX_DATA."])

    whole = {name: runs[name] for name in optima}
    process = median(run.seconds for run in whole.values())
    good = sum(run.certified and abs(run.cost / optima[name] - 1) <= 1e-5 for name, run in whole.items())
    targets += [
        Target(
            "a whole estein10 run to 0.5% takes, in the median, under a twentieth of that baseline solve",
            f"1/{number(conic.solver_seconds / process)} ({number(process)} s from the start of Python)",
            20 * process < conic.solver_seconds and all(run.certified for run in whole.values()),
            [conic, *whole.values()],
        ),
        Target(
            "all estein10 problems are certified to 0.5%, with the optimum as cost (within 1e-5)",
            f"{good} of {len(whole)}",
            good == len(whole),
            whole.values(),
        ),
    ]
    return Report(targets, [table(header, rows), whole_runs(whole, optima)])
